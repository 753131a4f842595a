"""Fletcher's c-hat against MARK's output, and both estimators against simulated truth."""

import itertools
import json
import pickle
import re
import warnings
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from fsa_py import FsaWarning, InputError, batch, deck
from fsa_py.inference import dispersion
from fsa_py.inference.dispersion import fitted_captures, pearson
from fsa_py.likelihoods.captures import history_chances, simulate
from fsa_py.likelihoods.registry import MODELS
from fsa_py.rmark import bootstrap_chat, fletcher_chat, mark
from tests.corpus import CORPUS, needs_corpus
from tests.model_studies import FIRST_MODELS
from tests.rmark.studies import animals, as_table

RUNS = sorted(f"{path.parts[-3]}/{path.parts[-2]}" for path in CORPUS.glob("mark/*/*/mark.out"))


def fitted(table, model="CJS", **options):
    with warnings.catch_warnings(action="ignore"):
        return mark(table, model=model, output=False, **options)


def printed(run):
    """MARK's version, and a reader of its figures that gives None for one it lacks."""
    text = (CORPUS / "mark" / run / "mark.out").read_text(errors="replace")

    def figure(label):
        found = re.search(re.escape(label) + r" \{.*\} = *([-\d.E+]+)", text)
        return found and float(found[1])

    return float(re.search(r"Vers\. (\S+)", text)[1]), figure


@needs_corpus
@pytest.mark.parametrize("run", RUNS)
def test_figures_are_marks_at_marks_estimates(run):
    version, figure = printed(run)
    expected = json.loads((CORPUS / "mark" / run / "expected.json").read_text())
    problem = deck.read(CORPUS / "mark" / run / "deck.inp").job.problem
    beta = np.array([each["estimate"] for each in expected["beta"]])
    ours = pearson(problem, SimpleNamespace(beta=beta, rank=expected["npar_in_aic"]), as_mark=True)
    theirs = {
        "chi_square": figure("Pearson Chisquare"),
        "histories": figure("Possible Encounter Histories"),
        "df": figure("Pearson Chisquare df"),
        "observed_over_expected": figure("Sum(Observed/Expected)"),
        "s_bar": figure("s-bar"),
        "fletcher": figure("Fletcher chat") if version >= 10 else None,
    }
    data, captures = fitted_captures(problem, beta)
    y, chance = data.animals, np.exp(history_chances(data, captures).after_first)
    if problem.model.name == "POPAN" and version < 10:
        # These versions expected a whole group, not a cohort, in each cohort's histories.
        wrong = y / (np.bincount(data.group, y)[data.group] * chance)
        if ratio := theirs.pop("observed_over_expected"):
            assert wrong.sum() == pytest.approx(ratio, rel=1e-5)
        del theirs["chi_square"]
    elif data.covariates and (others := (data.groups - 1) * chance.sum()) > y @ (1 - chance):
        # MARK also expects each row once in every other group, which shows when groups are many.
        inflated = y @ ((1 - chance) ** 2 / chance) + others
        assert inflated == pytest.approx(theirs.pop("chi_square"), rel=1e-5)
        del theirs["fletcher"]
    elif version < 10 and figure("Fletcher chat"):
        earlier = ours.chi_square / ours.df * ours.histories / ours.observed_over_expected
        assert earlier == pytest.approx(figure("Fletcher chat"), rel=1e-5)
    for name, value in theirs.items():
        if value is not None:
            assert getattr(ours, name) == pytest.approx(value, rel=0 if name == "df" else 1e-5), (
                name
            )


@needs_corpus
@pytest.mark.parametrize("run", ["Live/dipper-09", "Live/ladyslipper-04", "POPAN/massasauga-01"])
def test_a_deck_fit_gives_marks_chat(run):
    with warnings.catch_warnings(action="ignore"):
        fit = deck.run(CORPUS / "mark" / run / "deck.inp")
    assert fletcher_chat(fit).chat == pytest.approx(printed(run)[1]("Fletcher chat"), rel=1e-5)


@pytest.fixture(scope="module")
def table():
    return as_table(animals(np.random.default_rng(1), 600, 5))


@pytest.fixture(scope="module")
def fit(table):
    return fitted(table)


def test_pearsons_statistic_is_the_sum_over_every_history(table, fit):
    (phi, p), counts, cells = fit.results.real["estimate"], table["ch"].value_counts(), []
    for history in map("".join, itertools.product("01", repeat=5)):
        if 0 <= (first := history.find("1")) < 4:
            chance = 0.0
            for last_alive in range(history.rfind("1"), 5):
                steps = [
                    phi * (p if x == "1" else 1 - p) for x in history[first + 1 : last_alive + 1]
                ]
                chance += np.prod(steps) * (1 - phi if last_alive < 4 else 1)
            cells.append(
                (counts.get(history, 0), chance * (table["ch"].str.find("1") == first).sum())
            )
    y, expected = np.transpose(cells)
    result = fletcher_chat(fit)
    assert result.chi_square == pytest.approx(((y - expected) ** 2 / expected).sum())
    assert (result.histories, result.df) == (len(y), len(y) - 4 - 2)
    s_bar = (y / expected - 1).sum() / (len(y) - 4)
    assert result.chat == pytest.approx(result.chi_square / result.df / (1 + s_bar))


@pytest.mark.parametrize("model", FIRST_MODELS)
def test_simulated_histories_have_the_chances_that_the_likelihood_gives(table, model):
    intervals = {} if MODELS[model].closed else {"time_intervals": [1, 0.5, 2, 1]}
    fit = fitted(table.assign(sex=["F", "M"] * 300), model, groups="sex", **intervals)
    data, captures = fitted_captures(fit.problem, fit.estimate.beta)
    many = replace(data, animals=data.animals * 1000)
    drawn = simulate(many, captures, np.random.default_rng(1))
    assert drawn.animals.sum() == 600_000
    assert chi2.sf(dispersion.deviance(drawn, captures), len(drawn.animals)) > 0.001
    if model not in ("POPAN", "Jolly", "Closed"):  # whose likelihoods also count the unseen
        chances = history_chances(data, captures)
        loglik = data.animals @ (chances.first + chances.after_first)
        assert -2 * loglik == pytest.approx(fit.results.lnl)


@pytest.mark.parametrize(("model", "like"), [("POPAN", "Jolly"), ("Closed", "Huggins")])
def test_formulations_of_one_model_have_one_deviance(table, model, like):
    parameters = {"p": {"formula": "~time", "share": True}}
    if model == "POPAN":
        parameters = {"pent": "~time"}
    others = {"Lambda": "~time"} if like == "Jolly" else parameters
    fits = (
        fitted(table, model, model_parameters=parameters),
        fitted(table, like, model_parameters=others),
    )
    a, b = (dispersion.deviance(*fitted_captures(f.problem, f.estimate.beta)) for f in fits)
    assert a == pytest.approx(b, rel=1e-3)


def test_simulation_keeps_dots_covariates_and_the_rate_of_loss(table):
    random = np.random.default_rng(2)
    dotted = table["ch"].where(table.index % 2 == 0, table["ch"].str[:4] + ".")
    study = pd.DataFrame({"ch": dotted, "freq": np.where(random.random(600) < 0.2, -500, 500)})
    fit = fitted(study.assign(size=table.index % 3), model_parameters={"Phi": "~size"})
    data, captures = fitted_captures(fit.problem, fit.estimate.beta)
    drawn = simulate(data, captures, random)
    for kept in (lambda d: d.codes[:, 4] < 0, lambda d: d.covariates["size"] == 2):
        assert drawn.animals @ kept(drawn) == data.animals @ kept(data)
    assert drawn.animals @ drawn.lost == pytest.approx(data.animals @ data.lost, rel=0.05)
    chances = history_chances(data, captures)
    assert -2 * data.animals @ chances.after_first == pytest.approx(fit.results.lnl)


def test_fletchers_chat_is_one_or_two_as_animals_move_singly_or_in_pairs():
    random = np.random.default_rng(4)
    studies = [as_table(animals(random, 300, 9)) for _ in range(15)]
    chats = [[fletcher_chat(fitted(s.assign(freq=n))).chat for n in (1, 2)] for s in studies]
    assert_allclose(np.mean(chats, axis=0), [1, 2], rtol=0.08)


def test_a_closed_population_mostly_unseen_has_chat_one_though_marks_is_far_above():
    random, chats = np.random.default_rng(5), []
    for _ in range(15):
        seen = random.random((1000, 6)) < 0.15
        fit = fitted(as_table(seen[seen.any(axis=1)]), "Closed")
        chats.append([fletcher_chat(fit, as_mark).chat for as_mark in (False, True)])
    ours, marks = np.mean(chats, axis=0)
    assert ours == pytest.approx(1, abs=0.15)
    assert marks > 3


def test_the_bootstrap_passes_a_true_model_and_finds_pairs_and_transients():
    random = np.random.default_rng(6)
    studies = [as_table(animals(random, 1500, 6)) for _ in range(8)]
    true, paired = (
        [bootstrap_chat(fitted(s.assign(freq=n)), 19, seed) for seed, s in enumerate(studies)]
        for n in (1, 2)
    )
    assert np.mean([each.chat for each in true]) == pytest.approx(1, abs=0.2)
    assert np.mean([each.chat for each in paired]) == pytest.approx(2, abs=0.4)
    assert sum(each.P <= 0.05 for each in true) <= 2
    assert sum(each.P <= 0.05 for each in paired) >= 7
    assert bootstrap_chat(fitted(as_table(animals(random, 1500, 6, transient=0.5))), 19).P == 0.05


@pytest.mark.parametrize("model", FIRST_MODELS)
def test_the_quick_refit_reaches_the_full_searchs_maximum(table, model):
    fit = fitted(table, model)
    data, captures = fitted_captures(fit.problem, fit.estimate.beta)
    drawn = simulate(data, captures, np.random.default_rng(np.random.SeedSequence(1).spawn(1)[0]))
    problem = replace(fit.problem, data=drawn)
    best = dispersion.deviance(*fitted_captures(problem, dispersion.estimate(problem).beta))
    assert bootstrap_chat(fit, 2, seed=1).replicates["deviance"][1] == pytest.approx(best, abs=0.01)


def test_a_seed_gives_one_result_on_any_number_of_cores(fit):
    serial, parallel, other = (bootstrap_chat(fit, 6, s, n) for s, n in ((3, 1), (3, 2), (4, 1)))
    assert serial.replicates.equals(parallel.replicates)
    assert serial.chat != other.chat
    assert serial.deviance == pytest.approx(fit.results.deviance)


def test_failed_refits_are_counted(fit, monkeypatch):
    maximum, turn = dispersion._maximum, itertools.count()

    def unreliable(*arguments):
        if (now := next(turn)) == 0:
            raise np.linalg.LinAlgError("singular")
        return maximum(*arguments)[0], now != 1

    monkeypatch.setattr(dispersion, "_maximum", unreliable)
    with pytest.warns(FsaWarning, match="2 of 6 refits failed"):
        result = bootstrap_chat(fit, 6)
    assert result.failed == 2
    assert result.replicates["reason"].tolist() == ["singular", "did not converge", *[""] * 4]


def test_what_cannot_be_estimated_is_refused(table, fit):
    sized = fitted(table.assign(size=table.index / 600), model_parameters={"Phi": "~size"})
    with pytest.warns(FsaWarning, match="does not measure fit"):
        fletcher_chat(sized)
    marks = batch.fit([[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]])
    saturated = fitted({"ch": ["11", "10"], "freq": [20, 30]})
    for call, message in [
        (lambda: bootstrap_chat(sized), "individual covariates size"),
        (lambda: fletcher_chat(fitted(table.assign(freq=[1, -1] * 300))), "loss on capture"),
        (lambda: bootstrap_chat(fitted(table.assign(freq=0.37))), "whole number"),
        (lambda: fletcher_chat(saturated), "none is left"),
        (lambda: fletcher_chat(marks), "chance of each encounter history"),
        (lambda: fletcher_chat(table), "must be a fit"),
        (lambda: bootstrap_chat(fit, reps=1), "`reps`"),
        (lambda: bootstrap_chat(fit, seed=-1), "`seed`"),
        (lambda: bootstrap_chat(fit, n_jobs=0), "`n_jobs`"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    with pytest.warns(FsaWarning, match="fits every simulated data set"):
        assert np.isnan(bootstrap_chat(saturated, 3).chat)


def test_results_print_plot_and_pickle(fit):
    for result in (fletcher_chat(fit), bootstrap_chat(fit, 5)):
        result = pickle.loads(pickle.dumps(result))
        result["model.name"] = "<b>"
        assert repr(result).isascii()
        assert "&lt;b&gt;" in result._repr_html_()
        assert result.to_frame()["chat"].item() == result.chat
        assert result.plot().get_ylabel()
