"""Replay of saved RMark models: what passes, and that what is wrong does not."""

import json

import numpy as np
import pytest

from fsa_py import rmark
from fsa_py.cli import main
from fsa_py.crosscheck import EXAMPLE, Verdict, replay
from fsa_py.crosscheck.replaying import saved
from tests.corpus import CORPUS, needs_corpus
from tests.rmark.test_saved import SAVED, workspace


@needs_corpus
@pytest.mark.parametrize(
    ("path", "faults"),
    [
        ("rmark/trout_upper_2018.rds", {"rmark-two-counts"}),
        ("rmark/trout_middle_2018.rds", set()),
        ("more/saved/trout-closed-01.rds", {"mark-huggins-deviance", "mark-count"}),
        ("more/saved/multistate-sim-01.RData", set()),
    ],
)
def test_models_that_mark_fitted(path, faults, capsys):
    assert main(["replay", str(CORPUS / path), "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["counts"]["same"]
    assert not document["counts"]["not supported"]
    assert {entry for each in document["calls"] for entry in each["faults"]} == faults


def test_every_kind_of_model():
    others = {each.call.function: each.verdict for each in replay(SAVED) if not each}
    assert others == {"unsupported": Verdict.UNSUPPORTED}


def verdicts(monkeypatch, models):
    monkeypatch.setattr(saved, "load", lambda _: models)
    return {each.call.function: each for each in replay("edited.rds")}


def scale(table, row, column, by=1.02):
    table.iloc[row, list(table).index(column)] *= by


@pytest.mark.parametrize(
    ("edit", "field"),
    [
        (lambda r: scale(r.real, 0, "estimate", 1.002), "results$real$estimate"),
        (lambda r: scale(r.real, 1, "se"), "results$real$se"),
        (lambda r: scale(r.beta, 0, "ucl"), "results$beta$ucl"),
        (lambda r: r.update(n=r.n + 1), "results$n"),
        (lambda r: r.update(npar=3), "results$AICc"),
        (lambda r: r.update(lnl=r.lnl - 0.01), "results$lnl"),
        # Higher than ours, but not what its own betas give: no mere failure to converge.
        (lambda r: r.update(lnl=r.lnl + 1), "results$lnl"),
    ],
)
def test_a_wrong_figure_is_found(edit, field, monkeypatch):
    fit = rmark.load(EXAMPLE / "models.rds")["Phi.dot"]
    edit(fit.results)
    compared = verdicts(monkeypatch, {"m": fit})["m"]
    assert (compared.verdict, compared.mismatches[0].field) == (Verdict.DIFFERENT, field)


@pytest.mark.parametrize("row", [2, 3])
def test_even_a_confounded_real_must_follow_from_its_betas(row, monkeypatch):
    results = workspace().confounded.results
    monkeypatch.setitem(results, "real", results.real.copy())
    scale(results.real, row, "estimate")
    assert verdicts(monkeypatch, {"m": workspace().confounded})["m"].verdict is Verdict.DIFFERENT


@pytest.mark.parametrize("column", ["npar", "AICc", "weight"])
def test_a_wrong_model_table_is_found(column, monkeypatch):
    fits = rmark.load(EXAMPLE / "models.rds")
    scale(fits.model_table, 0, column, 2)
    compared = verdicts(monkeypatch, fits)
    assert [name for name, each in compared.items() if not each] == ["model.table"]


def test_a_table_made_with_other_options(monkeypatch):
    fits = rmark.adjust_chat(1.7, rmark.load(EXAMPLE / "models.rds"))
    fits.model_table = rmark.model_table(fits, use_lnl=True, use_AIC=True, sort=False)
    assert verdicts(monkeypatch, fits)["model.table"].verdict is Verdict.SAME


@pytest.mark.parametrize(("more", "verdict"), [(0, Verdict.KNOWN_FAULT), (1, Verdict.DIFFERENT)])
def test_marks_sample_size_for_a_survival_mixture(more, verdict, monkeypatch):
    random = np.random.default_rng(1)
    caught = random.random((400, 8)) < random.choice([0.2, 0.8], (400, 1))
    caught &= np.arange(8) < random.geometric(0.1, (400, 1))
    caught[:, 0] = True
    ch = ["".join(map(str, row)) for row in caught.astype(int)]
    fit = rmark.mark(ch, model="CJSMixture", model_parameters={"Phi": "~1"}, output=False)
    n = caught.sum() + more
    fit.results.update(n=n, AICc=fit.results.lnl + 8 + 40 / (n - 5))
    assert verdicts(monkeypatch, {"m": fit})["m"].verdict is verdict
