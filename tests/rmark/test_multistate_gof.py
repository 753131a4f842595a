"""The multistate tests of fit, against R2ucare's records, the geese and simulated truth."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import EstimateWarning, InputError
from fsa_py.estimators.multistate_tests import TESTS, components, fit_mixture
from fsa_py.rmark import multistate_gof, process_data, release_gof
from tests.corpus import CORPUS, needs_corpus

RECORDED = Path(__file__).parent / "r2ucare" / "multistate.jsonl"
CASES = [json.loads(line) for line in RECORDED.read_text().splitlines()]


def multistate(case, **options):
    return process_data({"ch": case["ch"], "freq": case["freq"]}, model="Multistrata", **options)


def plain_pearson(table, states):
    """Pearson's statistic of a mixture, by plain EM on the multinomial probabilities."""
    mixed, bases = table[:-states], table[-states:]
    shares = np.full((len(mixed), states), 1 / states)
    futures = (bases + 1) / (bases + 1).sum(axis=1)[:, None]
    for _ in range(5000):
        split = shares[:, :, None] * futures * (mixed / (shares @ futures))[:, None]
        shares = split.sum(axis=2) / mixed.sum(axis=1)[:, None]
        futures = bases + split.sum(axis=0)
        futures /= futures.sum(axis=1)[:, None]
    expected = table.sum(axis=1)[:, None] * np.vstack([shares @ futures, futures])
    return ((table - expected) ** 2 / expected).sum()


@pytest.mark.filterwarnings("ignore:.*expected count below 2")
@pytest.mark.parametrize("case", CASES)
def test_components_are_r2ucares(case):
    found = multistate_gof(multistate(case))
    for name in TESTS:
        rows = found.components[found.components.test == name]
        ours = rows.groupby(["occasion", "state"])[["Chi.square", "df"]].sum()
        assert ours.df.tolist() == case[name]["df"]
        theirs = pd.to_numeric(pd.Series(case[name]["stat"]), errors="coerce").to_numpy()
        # R2ucare gives NaN where Fisher's P rounds to just above 1.
        gaps = np.nan_to_num(abs(ours["Chi.square"].to_numpy() - theirs))
        if not name.startswith("M"):
            assert gaps.max() < 1e-8
            continue
        # Its search for a mixture stops early, so plain EM decides where the two differ.
        assert gaps.max() < 0.2
        states = found.components.state.nunique() - 1
        for at in rows.index[gaps > 1e-3]:
            expected = plain_pearson(found.tables[at], states)
            assert rows["Chi.square"][at] == pytest.approx(expected, abs=1e-4)


def test_the_mixture_where_r2ucare_differs_most_is_likelier_than_its_own():
    table = np.array([[4, 3, 0, 4], [10, 2, 10, 10], [5, 2, 3, 6], [2, 14, 6, 14]], float)
    expected = fit_mixture(table[:1], table[1:])
    assert -2 * (table * np.log(expected / table.sum(axis=1)[:, None])).sum() < 236.518


@needs_corpus
def test_the_geese():
    """R2ucare's figures for Hestbeck's Canada geese."""
    geese = pd.read_csv(CORPUS / "more" / "printed" / "geese.csv", sep=";")
    ch = geese.iloc[:, :6].astype(str).sum(axis=1)
    found = multistate_gof(multistate({"ch": ch, "freq": geese.N}))
    assert found.table.df.tolist() == [12, 119, 20, 27, 19, 197]
    assert_allclose(found.table["Chi.square"][:3], [117.753, 302.769, 472.855], atol=5e-4)
    assert_allclose(found.table["Chi.square"][3:5], [68.22, 20.988], atol=0.05)
    assert found.chat == pytest.approx(982.6 / 197, abs=1e-3)


def test_chat_is_1_when_the_model_holds():
    random, total = np.random.default_rng(1), np.zeros(2)
    for _ in range(12):
        first, state = random.integers(0, 4, 2500), random.integers(1, 3, 2500)
        codes, alive = np.zeros((2500, 5), np.int8), np.ones(2500, bool)
        for j in range(5):
            alive &= (first >= j) | (random.random(2500) < 0.85)
            state = np.where(random.random(2500) < 0.15 * state, 3 - state, state)
            caught = alive & (first < j) & (random.random(2500) < 0.25 + 0.15 * state)
            codes[:, j] = state * (caught | (first == j))
        parts = components(codes, np.ones(2500, np.int64), np.zeros(2500, bool), 2)
        total += np.sum([(part.test.chi_square, part.test.df) for part in parts], axis=0)
    assert total[0] / total[1] == pytest.approx(1, abs=3 * np.sqrt(2 / total[1]))


def test_groups_add_up_and_an_unobservable_state_is_named():
    case = CASES[2]
    alone = multistate_gof(multistate(case)).table
    twice = {"ch": case["ch"] * 2, "freq": case["freq"] * 2}
    twice["sex"] = np.repeat(["F", "M"], len(case["ch"]))
    grouped = multistate_gof(process_data(twice, model="Multistrata", groups="sex"))
    assert_allclose(grouped.table.iloc[:, :2], 2 * alone.iloc[:, :2])
    with pytest.warns(EstimateWarning, match="state U"):
        found = multistate_gof(multistate(case, strata_labels=["1", "U", "2", "3"]))
    assert found.table.equals(alone)


def test_each_kind_of_data_is_sent_to_its_own_tests():
    with pytest.raises(InputError, match="multistate_gof"):
        release_gof(multistate(CASES[0]))
    ch = ["10101010", "10001100", "00101000"]
    with pytest.raises(InputError, match="release_gof"):
        multistate_gof(process_data(ch))
    with pytest.raises(InputError, match="live-dead"):
        release_gof(process_data(ch, model="Burnham"))
    with pytest.raises(InputError, match="closure_test"):
        release_gof(process_data(ch, model="Robust", time_intervals=[0, 1, 0, 1, 0, 1, 0]))
