"""Verdicts on doubtful fits by the real MARK, whose errors there are noise or 0."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fsa_py import deck
from fsa_py.crosscheck import Verdict
from fsa_py.crosscheck.comparing.calls import compare_call
from fsa_py.crosscheck.packages.rmark.models import MARK
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.replaying import saved
from fsa_py.rmark.restoring import with_figures
from tests.corpus import CORPUS, needs_corpus
from tests.crosscheck.spelling import value
from tests.crosscheck.test_mutations import FIGURES, flagged
from tests.deck.test_standin import records

pytestmark = [needs_corpus, pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")]


def as_rmark_reads(folder, results):
    mark = json.loads((folder / "expected.json").read_text())
    names = {"lnl": "neg2lnl", "n": "ess", "npar": "npar_in_aic", "AICc": "aicc"}
    figures = {name: mark[key] for name, key in names.items()} | {"deviance": mark["deviance"]}
    for name in ("beta", "real"):
        figures[name] = pd.DataFrame(mark[name], results[name].index)[FIGURES].astype(float)
    rows = records((folder / "mark.vcv").read_bytes())[5 : 5 + len(results.beta)]
    figures["beta.vcv"] = np.array([np.frombuffer(content, "<f8") for _, content in rows])
    arguments = {"adjust": value(False)}
    return Call("mark", "mark", "RMark", "", arguments, saved._as_r({"results": figures}))


@pytest.mark.parametrize(
    ("run", "verdict", "faults"),
    [
        ("Live/dipper-04", Verdict.SAME, set()),
        ("Closed/course-closed-03", Verdict.SAME, set()),
        ("PradRec/fossil-teeth-eo-05", Verdict.SAME, set()),
        ("Live/ladyslipper-05", Verdict.KNOWN_FAULT, {"mark-count"}),
        ("Live/lakefish-02", Verdict.KNOWN_FAULT, {"mark-count", "mark-singular-errors"}),
        ("Live/lakefish-04", Verdict.BETTER, set()),
    ],
)
def test_no_false_alarm_and_no_false_comfort(run, verdict, faults):
    fit = deck.run(CORPUS / "mark" / run / "deck.inp")
    call = as_rmark_reads(CORPUS / "mark" / run, fit.results)
    mirror = replace(MARK, view=saved._same_columns)
    compared = compare_call(call, mirror, fit)
    assert compared.verdict is verdict, compared
    assert verdict is Verdict.BETTER or set(compared.faults) == faults
    assert compare_call(call, mirror, flagged(fit)).verdict is Verdict.DIFFERENT


@pytest.mark.parametrize(("by", "verdict"), [(1, Verdict.KNOWN_FAULT), (1.0002, Verdict.DIFFERENT)])
def test_abundance_at_a_displaced_beta_is_known_and_nothing_else_is(by, verdict):
    folder = CORPUS / "more" / "mark" / "RDHuggins" / "pike-01"
    fit, mark = deck.run(folder / "deck.inp"), json.loads((folder / "expected.json").read_text())
    rows = pd.DataFrame(mark["derived"]["Population Estimates"]["rows"])[FIGURES]
    rows.loc[4, "estimate"] *= by
    # This run has no .vcv file, so all but the betas and N are ours.
    stated = with_figures(fit, fit.results)
    stated.results.beta["estimate"] = [each["estimate"] for each in mark["beta"]]
    stated.results.real["estimate"] = [each["estimate"] for each in mark["real"]]
    stated.results.derived["N Population Size"][FIGURES] = rows.to_numpy()
    compared = saved._compare_model(Call("mark", "mark", "RMark", ""), stated)
    assert compared.verdict is verdict, compared
    assert ("mark-displaced-beta" in compared.faults) == (by == 1)
