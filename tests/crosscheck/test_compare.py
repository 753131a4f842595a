"""The comparer must see every kind of difference, and excuse only those declared."""

import math

import numpy as np
import pandas as pd
import pytest

from fsa_py.core.errors import InputError
from fsa_py.core.rlist import RList
from fsa_py.crosscheck.comparing.calls import compare_call
from fsa_py.crosscheck.mirrors import R_STOPS, Fault, Mirror, Optimum
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.tolerances import EXACT, OPTIMISED
from fsa_py.crosscheck.verdicts import Report, Verdict
from tests.crosscheck.spelling import double, frame, matrix, named, value

TABLE = frame({"N": double(10, None), "site": ["a", "b"]}, ["i=1", "i=2"])
FACTOR = {"integer": [2, 1], "attributes": {"levels": ["f", "m"], "class": "factor"}}


def table(**changes):
    return pd.DataFrame({"N": [10, np.nan], "site": ["a", "b"]} | changes, index=["i=1", "i=2"])


def compare(r, python, error=None, r_error=None, shown="", **declared):
    call = Call("f", "f", "p", "1", result=value(r), error=r_error, printed="N is 12.5\n")
    return compare_call(call, Mirror("f", "f", **declared), python, error, shown)


@pytest.mark.parametrize(
    ("r", "python"),
    [
        (1.0, 1 + 5e-9),
        (double("Inf", None, "NaN"), np.array([np.inf, np.nan, np.nan])),
        (TABLE, table()),
        (frame({"N": double(1, 2)}, 2), pd.DataFrame({"N": [1, 2]})),
        (frame({"N": double(1, 2)}, 2), pd.DataFrame({"N": [1, 2]}, index=[1, 2])),
        (matrix([1, 2], ["a"], ["x", "y"]), pd.DataFrame([[1, 2]], ["a"], ["x", "y"])),
        (named({"conf.level": 0.9, "labels": None}), RList({"conf.level": 0.9, "extra": 1})),
        (FACTOR, pd.Categorical(["m", "f"])),
        ({"language": ["~time + sex"]}, "~time+sex"),
    ],
)
def test_equal_results_are_the_same(r, python):
    assert compare(r, python).verdict is Verdict.SAME


@pytest.mark.parametrize(
    ("r", "python", "field"),
    [
        (1.0, 1 + 2e-8, ""),
        (1.0, "1", ""),
        ("1", 1, ""),
        (1.0, None, ""),
        (None, 1.0, ""),
        (double("Inf"), 1e308, ""),
        (double("Inf"), -math.inf, ""),
        (1e308, math.inf, ""),
        (double(None), 0, ""),
        (0.0, math.nan, ""),
        (double(1, 2), [1, 2, 3], ""),
        (double(1, 2), [2, 1], ""),
        (double(1, 2, names=["a", "b"]), [1, 2], "(names)"),
        (double(1, 2, names=["a", "b"]), pd.Series({"a": 1, "c": 2}), "(names)"),
        (TABLE, table(N=[10, 0]), "N"),
        (TABLE, table(site=["a", "B"]), "site"),
        (TABLE, table(extra=[1, 2]), "(column names)"),
        (TABLE, table()[["N"]], "(column names)"),
        (TABLE, table()[["site", "N"]], "(column names)"),
        (TABLE, table().reset_index(drop=True), "(row names)"),
        (TABLE, table().iloc[:1], ""),
        (frame({"N": double(1, 2)}, 2), pd.DataFrame({"N": [1, 2]}, index=[2, 1]), "(row names)"),
        (matrix([1, 2], ["a"], ["x", "y"]), np.array([[1, 2]]), ""),
        (double(1, 2, 3, 4, dim={"integer": [2, 2]}), np.array([[1, 2], [3, 4]]), "1"),
        (named({"a": named({"b": 1.0})}), {"a": {}}, "a$b"),
        ({"list": [1.0, 2.0]}, [1, 3], "2"),
        (FACTOR, pd.Categorical(["m", "f"], categories=["m", "f"]), "(levels)"),
        ({"language": ["~time"]}, "~Time", ""),
    ],
)
def test_each_difference_is_found_in_its_field(r, python, field):
    comparison = compare(r, python)
    assert comparison.verdict is Verdict.DIFFERENT
    assert not comparison
    assert comparison.mismatches[0].field == field


def test_a_difference_shows_the_field_and_both_values():
    comparison = compare(named({"df": TABLE}), {"df": table(N=[10.5, 3])})
    assert comparison.detail == 'df$N["i=1"]: R 10, Python 10.5 (and 1 more)'
    assert comparison.to_frame().field.tolist() == ['df$N["i=1"]', 'df$N["i=2"]']


def test_a_tolerance_holds_for_its_field_alone():
    r, tolerances = named({"a": 1.0, "b": 1.0, "c": 1.0}), {"a": OPTIMISED, "c": EXACT}
    found = compare(r, {"a": 1.0005, "b": 1.0005, "c": 1 + 1e-10}, tolerances=tolerances)
    assert [mismatch.field for mismatch in found.mismatches] == ["b", "c"]


def test_a_known_fault_hides_no_other_difference():
    fault = Fault("entry", "one too many", "u", lambda _, m: m.row == 2 and m.r == m.python + 1)

    def verdict(u, v):
        return compare(named({"u": double(5, 5), "v": 5.0}), {"u": u, "v": v}, faults=(fault,))

    assert verdict([5, 4], 5).verdict is Verdict.KNOWN_FAULT
    assert "docs/differences.md#entry" in verdict([5, 4], 5).detail
    assert verdict([5, 5], 5).verdict is Verdict.SAME
    for u, v in [([5, 3], 5), ([4, 4], 5), ([5, 4], 4), (["a", "b"], 5)]:
        assert verdict(u, v).verdict is Verdict.DIFFERENT


@pytest.mark.parametrize(
    ("python", "verdict"),
    [
        ({"lnl": 9, "phi": 0.6, "n": 7}, Verdict.BETTER),
        ({"lnl": 11, "phi": 0.6, "n": 7}, Verdict.DIFFERENT),
        ({"lnl": 10, "phi": 0.6, "n": 7}, Verdict.DIFFERENT),
        ({"lnl": 9, "phi": 0.6, "n": 8}, Verdict.DIFFERENT),
        ({"lnl": 9, "n": 7}, Verdict.DIFFERENT),
        ({"lnl": -math.inf, "phi": 0.6, "n": 7}, Verdict.DIFFERENT),
        ({"lnl": math.nan, "phi": 0.6, "n": 7}, Verdict.DIFFERENT),
    ],
)
def test_only_a_lower_objective_lets_the_estimates_move(python, verdict):
    r = named({"lnl": 10.0, "phi": 0.5, "n": 7.0})
    assert compare(r, python, optimum=Optimum("lnl", ("phi",))).verdict is verdict


def test_refusals():
    refusal, anything = InputError("no"), Fault("any", "", "*", lambda *_: True)
    assert compare(None, None, refusal, "bad").verdict is Verdict.SAME
    assert compare(1.0, None, refusal).verdict is Verdict.REFUSED
    assert compare(None, 1.0, None, "bad").mismatches[0].field == R_STOPS
    crash = compare(None, None, KeyError("x"), "bad", faults=(anything,))
    assert crash.verdict is Verdict.DIFFERENT


def test_printed_output():
    assert compare(None, None, shown="N  is 12.50", printed="words")
    assert not compare(None, None, shown="M is 12.5", printed="words")
    assert compare(None, None, shown="M = 12.5", printed="numbers")
    assert not compare(None, None, shown="N is 12.6", printed="numbers")
    assert not compare(None, None, shown="", printed="numbers")


def test_a_report_needs_something_compared_and_nothing_different():
    same, different = compare(1.0, 1), compare(1.0, 2)
    assert Report([same])
    assert not Report([same, different])
    assert not Report()
    assert "Nothing could be compared" in repr(Report())


def test_text_from_a_record_stays_text():
    report = Report([compare("<script>\x1b[2J\né", "x")])
    assert "<script>" not in report._repr_html_() + report[0]._repr_html_()
    assert repr(report[0]).isascii()
    assert repr(report[0]).isprintable()
