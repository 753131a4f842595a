"""A known fault of FSA excuses its own difference, and no other."""

import copy
import functools
from pathlib import Path

import pandas as pd
import pytest

from fsa_py.crosscheck.comparing.calls import compare_call
from fsa_py.crosscheck.packages.fsa import PACKAGE
from fsa_py.crosscheck.records import Record, read_record
from fsa_py.crosscheck.replaying import replay_record

FIXTURES = Path(__file__).parents[2] / "fixtures" / "fsa"


@functools.cache
def replayed(name):
    """The last calls of a fixture, which are those on which FSA is at fault."""
    record = read_record(FIXTURES / f"{name}.jsonl")
    return replay_record(Record(record.script, record.r_version, record.calls[-30:]))


def spoiled(result):
    """Copies of a result, each wrong in one place."""
    if not isinstance(result, pd.DataFrame):
        for name in ("N", "sum.m", "m", "method"):
            wrong = copy.copy(result)
            wrong[name] = wrong[name] * 2
            yield wrong
        return
    yield result.rename(columns={result.columns[-1]: "other"})
    yield result.iloc[1:]
    for place in range(result.shape[1]):
        wrong = result.astype(object)
        cell = wrong.iat[0, place]
        wrong.iat[0, place] = cell + ("0" if isinstance(cell, str) else 7)
        yield wrong


@pytest.mark.parametrize(
    ("fixture", "entry"),
    [
        ("histories", "event-twice"),
        ("histories", "event-order"),
        ("histories", "event-empty"),
        ("closed", "confint-level"),
        ("closed", "schnabel-lost-counts"),
    ],
)
def test_another_difference_in_the_same_call_is_found(fixture, entry):
    excused = [each for each in replayed(fixture) if entry in each.faults]
    assert excused
    for each in excused:
        assert each
        for wrong in spoiled(each.python):
            assert not compare_call(each.call, PACKAGE.mirror(each.call.method), wrong), wrong
