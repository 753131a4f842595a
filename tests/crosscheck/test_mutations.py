"""Faults put into Python on purpose must be found, and R's stopping short must not be."""

import copy
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import fsa_py
from fsa_py import rmark
from fsa_py.cli import main
from fsa_py.crosscheck import Report, Verdict, read_record
from fsa_py.crosscheck.comparing.calls import compare_call
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.replaying import replay_record
from fsa_py.crosscheck.replaying.plans import find_mirror
from fsa_py.inference.objective import Objective
from fsa_py.results.fit import make_fit
from tests.crosscheck.spelling import call, double, frame, write_record
from tests.crosscheck.test_doubtful_fits import at, first_call, verdict

FIXTURES = Path(__file__).parents[2] / "fixtures"
FIGURES = ["estimate", "se", "lcl", "ucl"]


@cache
def fits():
    """The regular fit, the confounded fit, and the set of both."""
    record = read_record(FIXTURES / "rmark" / "fits_doubtful.jsonl")
    done = replay_record(replace(record, calls=record.calls[:5]))
    return {"regular": done[0], "confounded": done[1], "set": done[4]}


def judged(comparison, python):
    return compare_call(comparison.call, find_mirror(comparison.call, PACKAGES)[1], python)


def refitted(fit, **estimate):
    """A whole, self-consistent result from another estimate."""
    objective, wrong = Objective(fit.problem), replace(fit.estimate, **estimate)
    wrong = replace(wrong, neg2lnl=objective.neg2lnl(wrong.beta))
    return make_fit(objective, wrong, fit, quiet=True)


def edited(edit):
    def mutation(fit):
        fit = copy.deepcopy(fit)
        edit(fit.results)
        return fit

    return mutation


def flagged(fit):
    """Every real halved, its error times 7, and all of them said to be confounded."""
    fit = copy.deepcopy(fit)
    every = np.ones(len(fit.results.real), bool)
    fit.results.real[FIGURES] *= [0.5, 7, 0.5, 0.5]
    fit.results.real["note"], fit.results.confounded = "confounded", list(fit.results.real.index)
    fit.real_values = replace(fit.real_values, confounded=every, undetermined=every)
    return fit


def blank(table, columns):
    table[columns] = np.nan


MUTATIONS = {
    "halved and flagged": flagged,
    "no errors of reals": edited(lambda r: blank(r.real, FIGURES[1:])),
    "no errors of betas": edited(lambda r: blank(r.beta, FIGURES[1:])),
    "no limits": edited(lambda r: blank(r.real, FIGURES[2:])),
    "covariance too large": lambda fit: refitted(fit, vcv=fit.estimate.vcv * 1.1),
    "search stops short": lambda fit: refitted(fit, beta=fit.estimate.beta + 0.02),
    "claims a lower lnl": edited(lambda r: r.update(lnl=r.lnl - 1, AICc=r.AICc - 1)),
    "deviance": edited(lambda r: r.update(deviance=r.deviance + 0.01)),
    "one parameter fewer": edited(lambda r: r.update(npar=r.npar - 1, AICc=r.AICc - 2)),
    "degrees of freedom": edited(lambda r: r.update({"deviance.df": r.deviance_df + 1})),
}


@pytest.mark.parametrize("kind", ["regular", "confounded"])
@pytest.mark.parametrize("name", MUTATIONS)
def test_a_fault_in_a_fit_is_found(kind, name):
    compared = fits()[kind]
    assert judged(compared, refitted(compared.python))
    assert judged(compared, MUTATIONS[name](compared.python)).verdict is Verdict.DIFFERENT


def test_a_likelihood_that_is_too_low_is_no_better_optimum(monkeypatch):
    compared, right = fits()["regular"], Objective.value_and_gradient

    def lower(self, beta):
        value, gradient = right(self, beta)
        return value - 1, gradient

    monkeypatch.setattr(Objective, "value_and_gradient", lower)
    assert judged(compared, refitted(compared.python)).verdict is Verdict.DIFFERENT


def as_if_r_stopped(comparison, beta, name=""):
    """The changes that make R's results those of a search that ended at `beta`."""
    fit = comparison.python[name] if name else comparison.python
    results = refitted(fit, beta=beta).results
    figures = {part: [results[part]] for part in ("lnl", "deviance", "AICc")}
    figures |= {f"{t}${c}": results[t][c] for t in ("beta", "real") for c in FIGURES}
    prefix = f"{name}$results$" if name else "results$"
    return {prefix + path: lambda _, x=x: np.array(x, float) for path, x in figures.items()}


@pytest.mark.parametrize(("errors", "expected"), [(0.02, Verdict.SAME), (0.2, Verdict.BETTER)])
def test_where_r_stopped_is_judged_in_standard_errors(errors, expected):
    compared = fits()["regular"]
    beta = compared.python.results.beta
    short = as_if_r_stopped(compared, (beta.estimate + [errors, -errors] * beta.se).to_numpy())
    assert verdict(compared, short) is expected
    assert verdict(compared, short | {"results$real$estimate": at(0, 1.01)}) is Verdict.DIFFERENT


def test_another_point_of_a_ridge_is_the_same_fit():
    compared = fits()["confounded"]
    phi, p = np.split(
        compared.python.results.real.estimate.to_numpy() * [1, 1, 1.1, 1, 1, 1 / 1.1], 2
    )
    eta = (np.log(each / (1 - each)) for each in (phi, p))
    beta = np.concatenate([each - each[0] * np.array([0, 1, 1]) for each in eta])
    assert verdict(compared, as_if_r_stopped(compared, beta)) is Verdict.SAME


@pytest.mark.parametrize(
    "also",
    [
        "constant$results$n",
        "constant$results$npar",
        "constant$results$deviance",
        "confounded$results$real$estimate",
        "model.table$npar",
        "model.table$weight",
    ],
)
@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
def test_a_better_optimum_excuses_only_what_follows_from_it(also):
    compared = fits()["set"]
    beta = compared.python["constant"].estimate.beta + 0.05
    table = rmark.model_table(
        {**compared.python.models, "constant": refitted(compared.python["constant"], beta=beta)}
    )
    short = as_if_r_stopped(compared, beta, "constant")
    for column in ("AICc", "DeltaAICc", "weight", "Deviance"):
        short[f"model.table${column}"] = lambda _, x=table[column]: x.to_numpy()
    assert verdict(compared, short) is Verdict.BETTER
    assert verdict(compared, short | {also: at(0)}) is Verdict.DIFFERENT


@pytest.mark.parametrize("model", ["model1", "model4"])
def test_batch_errors_that_are_all_missing_are_found(model):
    def wanted(each):
        return each.arguments["choiceModel"].values == (model,)

    record = read_record(FIXTURES / "batch" / "fits.jsonl")
    (compared,) = replay_record(replace(record, calls=(next(filter(wanted, record.calls)),)))
    assert compared
    wrong = copy.copy(compared.python)
    wrong.update({name: wrong[name] * np.nan for name in ("SE_phi", "SE_p", "SE_par")})
    assert judged(compared, wrong).verdict is Verdict.DIFFERENT


@pytest.mark.parametrize("message", ["`catch` is missing", "is negative", "is not supported"])
def test_no_message_excuses_a_refusal(message, monkeypatch):
    def refuses(*_, **__):
        raise fsa_py.InputError(message)

    record = first_call("fsa", lambda each: each.function == "removal" and not each.error)
    monkeypatch.setattr(fsa_py, "removal", refuses)
    (compared,) = replay_record(record)
    assert (compared.verdict, compared.detail) == (Verdict.REFUSED, message)
    assert not Report([fits()["regular"], compared])


def test_a_fish_caught_twice_is_refused_with_its_cause(tmp_path, capsys):
    table = frame({"a": double(1, 0, 1), "b": double(0, 1, 2), "c": double(1, 1, 0)}, 3)
    summed = call("capHistSum", {"df": table}, 1, package="FSA")
    other = call("is.CapHist", {"x": 1}, False, package="FSA")
    path = str(write_record(tmp_path / "a.jsonl", summed, other))
    assert main(["replay", path]) == 1
    assert "capHistSum: Python refuses: The column 'b'" in (said := capsys.readouterr().out)
    assert "clip(upper=1)" in said
    assert main(["export", path, "--out", str(tmp_path / "out")]) == 0
    assert "Left out a.R:1: capHistSum: Python refuses" in capsys.readouterr().out


def test_warnings_are_shown_and_weak_evidence_is_counted_apart():
    refused = replay_record(first_call("fsa", lambda each: each.error and each.function == "binCI"))
    report = Report([fits()["confounded"], *refused])
    assert "\n    Warning: " in repr(report)
    assert "confounded" in report.to_dict()["calls"][0]["warnings"][0]
    counts = {kind: count for kind, count in report.counts.items() if count}
    assert counts == {"same on fsa_py's own fit": 1, "refused by both": 1}
