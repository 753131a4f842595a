"""Every real run of Program MARK in the corpus."""

import json
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln

from fsa_py import DataWarning, EstimateWarning, deck
from tests.corpus import CORPUS, needs_corpus

FOLDERS = {
    f"{path.parts[-3]}/{path.parts[-2]}": path.parent
    for path in CORPUS.glob("**/mark/*/*/deck.inp")
}
RUNS = sorted(FOLDERS)
DERIVED = {
    "Gross Birth+Immigration Estimates": "B* Gross Births",
    "Net Birth+Immigration Estimates": "B Net Births",
    "Population Estimates": "N Population Size",
    "Gross Population Estimates": "Gross N* Population Size",
    "Survival Estimates": "S Overall Survival",
    "Lambda Estimates": "Lambda Population Change",
    "log(Lambda) Estimates": "log(Lambda) Population Change",
}
# The runs in which MARK's count differs from ours, as (MARK's, ours). docs/validation.md says why.
OTHER_COUNTS = {
    "Closed/course-closed-01": (2, 1),
    "Live/ladyslipper-05": (2, 3),
    "Live/lakefish-02": (2, 1),
    "Live/rmark-example-02": (12, 13),
    "Live/peregrine-sin-07": (95, 96),
    "Robust/frog-01": (88, 89),
}
pytestmark = needs_corpus


def is_regular(mark):
    """Of full rank, with no real near the end of its range, by MARK's own account."""
    free = [real["estimate"] for real in mark["real"] if not real["fixed"]]
    return mark["npar_in_aic"] == len(mark["beta"]) and all(
        estimate > 1e-4 and abs(estimate - 1) > 1e-3 for estimate in free
    )


def column(rows, name):
    return np.array([row[name] for row in rows], float)


def assert_same_table(table, rows):
    # MARK prints seven decimals.
    assert_allclose(table.estimate, column(rows, "estimate"), rtol=1e-3, atol=1e-7)
    for name in ("se", "lcl", "ucl"):
        assert_allclose(table[name], column(rows, name), rtol=0.01, atol=1e-7, err_msg=name)


@pytest.mark.parametrize("run", RUNS)
def test_run(run):
    mark = json.loads((FOLDERS[run] / "expected.json").read_text())
    job = deck.read(FOLDERS[run] / "deck.inp")
    with warnings.catch_warnings(action="ignore"):
        results = job.run().results
    # MARK prints eight digits.
    within = max(0.002, 0.5 * 10 ** (np.floor(np.log10(abs(mark["neg2lnl"]))) - 7))
    at_marks_betas = job.neg2lnl(column(mark["beta"], "estimate"))
    assert at_marks_betas == pytest.approx(mark["neg2lnl"], abs=within)
    assert results.converged
    assert results.lnl <= mark["neg2lnl"] + within
    assert results.n == mark["ess"]
    saturated = mark["neg2lnl_saturated"]
    if run.startswith("RDHuggins"):  # MARK keeps a term that this likelihood does not have
        saturated += 2 * gammaln(job.objective.likelihood.seen.sum(axis=0) + 1).sum()
    assert results.lnl - results.deviance == pytest.approx(saturated, abs=0.002)
    assert results.deviance_df + results.npar == mark["deviance_df"] + mark["npar_in_aic"]
    if results.lnl < mark["neg2lnl"] - within:
        # A higher maximum has more that can be estimated, unless more is on a boundary there.
        assert results.npar + len(results.boundary) >= mark["npar_in_aic"]
    else:
        assert (mark["npar_in_aic"], results.npar) == OTHER_COUNTS.get(run, (results.npar,) * 2)
    if is_regular(mark):
        assert results.npar == mark["npar"]
        assert results.AICc == pytest.approx(mark["aicc"], abs=0.002)
        assert (results.confounded, results.boundary) == ([], [])
        assert_same_table(results.real, mark["real"])
        for title, table in mark["derived"].items():
            assert_same_table(results.derived[DERIVED[title]], table["rows"])


@pytest.mark.parametrize("run", ["Multistrata/peregrine-01", "Multistrata/pocket-mouse-04"])
def test_an_impossible_history_is_named(run):
    with pytest.warns(DataWarning, match="make these histories impossible: 0000"):
        deck.run(FOLDERS[run] / "deck.inp")


def test_abundance_by_session_in_huggins_form():
    """MARK 8.1 leaves its last beta, of the fifth session's p, a differencing step too low."""
    mark = json.loads((FOLDERS["RDHuggins/pike-01"] / "expected.json").read_text())
    job = deck.read(FOLDERS["RDHuggins/pike-01"] / "deck.inp")
    with warnings.catch_warnings(action="ignore"):
        results = job.run().results
    rows = mark["derived"]["Population Estimates"]["rows"]
    assert_same_table(results.derived["N Population Size"].iloc[:4], rows[:4])
    beta = column(mark["beta"], "estimate")
    beta[-1] -= 5e-4 * (1 + abs(beta[-1]))
    sizes = job.objective.derived(beta)["N Population Size"].values[0]
    assert_allclose(sizes, column(rows, "estimate"), rtol=1e-6)


def test_a_class_that_is_hardly_ever_caught_is_named():
    with pytest.warns(EstimateWarning, match="rests on class 2"):
        fit = deck.run(FOLDERS["HetClosed/course-het-01"] / "deck.inp")
    rows = [{"estimate": 600.82912, "se": 750.79429, "lcl": 207.10603, "ucl": 4509.2164}]
    assert_same_table(fit.results.derived["N Population Size"], rows)
