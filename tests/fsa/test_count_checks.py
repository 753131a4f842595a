"""Counts arranged so that a plausible, wrong estimate would follow."""

import pandas as pd
import pytest

import fsa_py as fsa
from fsa_py import DataWarning, EstimateWarning, InputError, sampling

pytestmark = pytest.mark.filterwarnings("error::fsa_py.DataWarning")
SERIES = {"n": [20, 25, 30], "m": [0, 4, 9], "method": "Schnabel"}
SHUFFLED = pd.DataFrame({"site": "a", "pass": [2, 1, 3], "catch": [32, 60, 15], "effort": 1})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"M": [0, 20, 21]}, "only the new marks.*M = 0, 20, 41"),
        ({"M": [19, 21, 20]}, "only the new marks.*M = 0, 19, 40"),
        ({"R": [20, 41, 0]}, "released .* than were caught .* sample 2"),
        ({"R": [20, 21, 21]}, r"give R \+ m"),
    ],
)
def test_marks_counted_in_another_way(given, message):
    with pytest.warns(DataWarning, match=message):
        fsa.mrClosed(**SERIES, **given)


@pytest.mark.parametrize("given", [{"M": [0, 20, 41]}, {"M": [0, 20, 20]}, {"R": [19, 23, 0]}])
def test_sound_series_pass_quietly(given):
    assert fsa.mrClosed(**SERIES, **given).N > 0


@pytest.mark.parametrize("extra", ["year", "Total", "elevation"])
def test_a_column_among_the_passes(extra):
    wide = pd.DataFrame({"site": ["a"], extra: [2011], "p1": [50], "p2": [20], "p3": [5]})
    with pytest.raises(InputError, match=f"even {extra}"):
        fsa.removal(wide, by="site")
    with pytest.warns(DataWarning, match=f"even {extra}"):
        fsa.removal(wide.drop(columns="site"))


@pytest.mark.parametrize("names", ["first second last", "catch catch2 catch3", "1st 2nd 3rd"])
def test_passes_may_have_any_names(names):
    row = pd.Series([50, 20, 5], index=names.split())
    fit = fsa.removal(row)
    assert fit.est.equals(fsa.removal([50, 20, 5]).est)
    assert fit.catch.to_dict() == row.to_dict()


@pytest.mark.filterwarnings("ignore::fsa_py.EstimateWarning")
def test_rows_out_of_order():
    with pytest.warns(DataWarning, match="'pass' runs 2, 1, 3"):
        fsa.removal("~catch", SHUFFLED)
    with pytest.warns(DataWarning, match="'pass' runs 2, 1, 3"):
        fsa.depletion("catch~effort", SHUFFLED)
    with pytest.warns(EstimateWarning):
        assert "'pass' runs" in fsa.removal("~catch", SHUFFLED, by="site")["reason"][0]


def test_series_in_different_orders():
    marked = pd.Series({"a": 50, "b": 60})
    with pytest.warns(DataWarning, match="`M` and `n`.*by position"):
        fsa.mrClosed(marked, marked[::-1], [8, 9])


def test_a_frequency_column_in_any_case_is_used_and_a_count_is_asked_about():
    assert fsa.capHistSum({"ch": ["110", "011"], "Freq": [10, 20]}).caphist.sum() == 30
    with pytest.warns(DataWarning, match="'count' counts them"):
        fsa.capHistSum({"ch": ["110", "011"], "count": [10, 20]})


def test_one_tag_in_two_spellings():
    with pytest.warns(DataWarning, match="letter case or spaces"):
        fsa.capHistConvert({"tag": ["a1", "A1 "], "day": [1, 2]}, in_type="event", id="tag")


def test_text_is_no_truth_value():
    with pytest.raises(InputError, match="True or False"):
        sampling.srs([1, 2, 3], N=10, replace="FALSE")


def test_schnabel_keeps_the_counts_that_fsa_loses():
    # Schnabel is sum(n M)/(sum(m) + 1), and Schumacher-Eschmeyer sum(n M^2)/sum(m M).
    two = fsa.capHistSum({"ch": ["11", "10", "01"], "freq": [8, 42, 32]})
    assert pytest.approx(40 * 50 / 9) == fsa.mrClosed(two, method="Schnabel").N
    assert fsa.mrClosed(two, method="Schnabel", chapman_mod=False).N == 250
    blank = [0, 20, 41], [20, 25, 30], [None, 4, 9]
    with pytest.warns(DataWarning, match="taken as 0"):
        found = [fsa.mrClosed(*blank, method=name).N for name in ("Schnabel", "Schumacher")]
    assert found == pytest.approx([1730 / 14, 60430 / 449])
