"""stratified, against recapr's and SPAS's records and simulated truth."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import EstimateWarning, InputError, mrClosed, stratified
from fsa_py.estimators import strata
from fsa_py.estimators.mark_loss import Retention

RECORDED = Path(__file__).parent / "references" / "stratified.jsonl"
CASES = [json.loads(line) for line in RECORDED.read_text().splitlines()]
WEEKS = [100, 100, 100, 100], [200, 900, 1500, 300], [20, 10, 5, 15]


@pytest.mark.filterwarnings("error::fsa_py.FsaWarning")
@pytest.mark.parametrize("case", CASES)
def test_figures_are_those_of_spas_and_recapr(case):
    fit = stratified(case["marked"], case["caught"], case["recaptured"], method="Darroch")
    spas, side = case["SPAS"], "release" if len(fit.marked) <= len(fit.caught) else "recovery"
    # SPAS keeps an empty cell's expectation above exp(−12), which is the whole difference.
    assert_allclose(fit.total[:2], [spas["N"], spas["se"]], rtol=2e-6)
    assert_allclose(fit.to_frame(side).estimate, spas["strata"], rtol=2e-6)
    assert_allclose(fit.pooled[:2], [spas["pooled"], spas["pooled_se"]])
    assert_allclose(fit.tests.chi_square.get("fit", 0), spas["chi_square"], atol=2e-4)
    for number, name in enumerate(["mixing", "equal proportions", "complete mixing"], 1):
        theirs = [case["tests"][f"test{number}_{each}"] for each in ("Xsqd", "df", "pval")]
        assert_allclose(fit.tests.loc[name][:3], theirs, atol=1e-11)
    if recapr := case.get("recapr"):
        assert_allclose(fit.total[:2], [recapr["Nhat"], recapr["se_Nhat"]])
        assert_allclose(fit.to_frame("release").estimate, recapr["Nhat_strata1"])
        assert_allclose(fit.to_frame("recovery").estimate, recapr["Nhat_strata2"])


def test_strata_that_keep_their_animals_add_up():
    fit, apart = stratified(*WEEKS), mrClosed(*WEEKS, method="Chapman").to_frame()
    assert_allclose(fit.to_frame()[["estimate", "se"]], apart[["estimate", "se"]])
    assert_allclose(fit.total[:2], [apart.estimate.sum(), np.linalg.norm(apart.se)])
    assert stratified(*WEEKS[:2], np.diag(WEEKS[2])) == fit
    assert stratified(*WEEKS, method="Darroch").total.estimate == pytest.approx(42_000)
    assert not fit.pooling_safe
    assert stratified([100, 200], [500, 700], [20, 41]).pooling_safe


@pytest.mark.parametrize(
    ("moves", "first", "second", "kept"),
    [
        ([[0.7, 0.3], [0.2, 0.8]], [0.2, 0.5], [0.6, 0.3], 1),
        ([[0.7, 0.3], [0.2, 0.8]], [0.2, 0.5], [0.6, 0.3], 0.7),
        ([[0.8, 0.2], [0.5, 0.5], [0.1, 0.9]], [0.2, 0.5, 0.3], [0.6, 0.3], 0.7),
    ],
)
def test_each_stratums_error_is_its_spread_in_simulation(moves, first, second, kept):
    random, scores = np.random.default_rng(1), []
    sizes = np.array([6000, 4000, 5000][: len(moves)])
    for _ in range(250):
        marked = random.binomial(sizes, first)
        bearers = random.binomial(marked, kept)
        tagged, others = (random.multinomial(x, moves) for x in (bearers, sizes - bearers))
        m = random.binomial(tagged, second)
        caught = m.sum(axis=0) + random.binomial(others.sum(axis=0), second)
        known = kept + (kept < 1) * random.normal(0, 0.01)
        counts = strata.Counts(known * marked, caught * 1.0, m * 1.0)
        of_marks = Retention(known, (kept < 1) * 0.01**2).covariance(marked)
        truth, row = {"release": sizes, "recovery": (tagged + others).sum(axis=0)}, []
        for side, found in strata.sizes(counts, "Darroch").items():
            V, errors = found.with_marks(of_marks), found.estimate - truth[side]
            row += [*errors / np.sqrt(V.diagonal()), errors.sum() / np.sqrt(V.sum())]
        scores.append(row)
    assert_allclose(np.std(scores, axis=0), 1, atol=3 / np.sqrt(2 * 250))
    assert_allclose(np.mean(scores, axis=0), 0, atol=3.5 / np.sqrt(250))


@pytest.mark.parametrize("pool", ["2+3", " 2 + 3 ", [[2, 3]], [["3", "2"], [4]], list("abbc")])
def test_pooling_adds_the_counts(pool):
    expected = stratified([100, 200, 100], [200, 2400, 300], [20, 15, 15], labels=[1, "2+3", 4])
    assert stratified(*WEEKS, pool=pool) == expected


def test_labels_may_hold_the_signs_of_pooling_and_order_the_columns():
    fit = stratified(*WEEKS, labels=["<100", "100, wild", "200+", "300+"], pool="200++300+")
    assert fit.marked.tolist() == [100, 100, 200]
    table = pd.DataFrame([[0, 20], [10, 0]], ["up", "down"], ["down", "up"])
    fit = stratified([100, 100], [900, 200], table)
    assert fit.total.equals(stratified([100, 100], [200, 900], [20, 10]).total)


def mended(complaint, *counts, **options):
    """The fit with the pooling that a message offers, which must leave no stratum in doubt."""
    offered = dict(re.findall(r"(pool\w*)='([^']+)'", str(complaint)))
    assert offered
    fit = stratified(*counts, **options | offered)
    assert not any(rows.note.any() for rows in fit.strata.values())
    return fit


@pytest.mark.parametrize(
    ("caught", "recaptured", "named"),
    [
        ([500, 400, 400], [[40, 30, 2], [20, 15, 1], [0, 3, 20]], "release strata 1, 2"),
        ([500, 400, 400], [[40, 20, 2], [1, 5, 30], [20, 10, 1]], "release strata 1, 3"),
        ([500, 400, 400], [[40, 10, 0], [15, 45, 0], [2, 9, 0]], "recovery stratum 3"),
        ([500, 400, 400, 90], [[40, 10, 3, 0], [0, 0, 0, 0], [0, 9, 20, 8]], "release stratum 2"),
    ],
)
def test_a_singular_table_is_named_with_its_cure(caught, recaptured, named):
    with pytest.raises(InputError, match=f"singular.*{named}") as error:
        stratified([200, 300, 100], caught, recaptured)
    assert mended(error.value, [200, 300, 100], caught, recaptured).total.se > 0


@pytest.mark.parametrize(
    ("caught", "recaptured", "named"),
    [
        ([500, 100, 400], [[40, 30, 1], [15, 45, 3], [0, 3, 20]], "negative in release stratum 2"),
        ([500, 100, 40, 9], [[40, 20, 1, 0], [15, 45, 3, 0], [0, 3, 20, 4]], "above 1 in release"),
        ([500, 100, 400], [40, 1, 20], "fewer than 3 recaptures in stratum 2"),
    ],
)
@pytest.mark.filterwarnings("ignore::fsa_py.EstimateWarning")
def test_a_doubtful_stratum_is_named_with_its_cure(caught, recaptured, named):
    with pytest.warns(EstimateWarning, match=named) as caught_warnings:
        fit = stratified([200, 300, 100], caught, recaptured)
    assert fit.to_frame("release").note.any()
    mended(caught_warnings[0].message, [200, 300, 100], caught, recaptured)


def test_a_cure_keeps_the_pooling_already_asked_for():
    with pytest.warns(EstimateWarning, match=r"pool='1\+2,3\+4'|pool='1\+2\+3'"):
        stratified(*WEEKS[:2], [20, 10, 0, 15], pool="1+2")


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        (
            ([9, 9], [30, 30], [[4, -1], [0, 5]]),
            "negative .* release stratum 1, recovery stratum 2",
        ),
        (([9, 9], [30, 30], [[4, 1], [0.5, 5]]), "whole .* release stratum 2, recovery stratum 1"),
        (
            ([9, 9], [30, 30], [[4, None], [0, 5]]),
            "missing in release stratum 1, recovery stratum 2",
        ),
        (([9, 9], [30, 30], [[4, 1], [3, 8]]), "11 recaptures in release stratum 2, but only 9"),
        (([9, 9], [30, 5], [[4, 1], [3, 5]]), "6 recaptures in recovery stratum 2.*includes"),
        (([9, 9], [30, 30], [4, 12]), "12 recaptures in stratum 2"),
        (([9, -9], [30, 30], [4, 0]), "`marked` is negative .* stratum 2"),
        (([9, 0], [30, 30], [4, 0]), "no marked animals in stratum 2"),
        (([9, 9], [30, 30, 30], [4, 5]), "2 rows .* by 3 columns"),
        (([9, 9], [30, 30], [0, 0]), "no recaptures in any stratum"),
    ],
)
def test_impossible_counts_name_their_cell(counts, message):
    with pytest.raises(InputError, match=message):
        stratified(*counts)


def test_the_plot_marks_a_doubtful_stratum():
    with pytest.warns(EstimateWarning, match="fewer than 3 recaptures"):
        ax = stratified([100, 100], [900, 900], [1, 12]).plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["doubtful"]
