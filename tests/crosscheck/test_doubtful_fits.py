"""Where fits may rightly differ from R's, nothing else is excused with them."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from fsa_py.crosscheck import Verdict
from fsa_py.crosscheck.comparing.calls import compare_call
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import read_record
from fsa_py.crosscheck.replaying import replay_record
from fsa_py.crosscheck.replaying.plans import find_mirror
from tests.crosscheck.spelling import double, value

FIXTURES = Path(__file__).parents[2] / "fixtures"


@cache
def record():
    return read_record(FIXTURES / "rmark" / "fits_doubtful.jsonl")


@cache
def replayed():
    """The calls about the confounded fit, by function."""
    return {each.call.function: each for each in replay_record(record())[1:6]}


def changed(r, path, change):
    """R's value with `change` applied to the numbers at `path`."""
    if not path:
        return replace(r, values=tuple(change(np.array(r.values, float)).tolist()))
    parts = r.elements
    name, _, rest = path.partition("$")
    parts[name] = changed(parts[name], rest, change)
    return replace(r, values=tuple(parts.values()))


def at(place, by=1.05):
    return lambda numbers: np.where(np.arange(len(numbers)) == place, numbers * by, numbers)


def verdict(comparison, changes):
    result = comparison.call.result
    for path, change in changes.items():
        result = changed(result, path, change)
    call = replace(comparison.call, result=result)
    return compare_call(call, find_mirror(call, PACKAGES)[1], comparison.python).verdict


def test_a_confounded_fit_and_its_printed_summary_raise_no_alarm():
    assert {each.verdict for each in replayed().values()} == {Verdict.SAME}
    assert "arbitrary" in replayed()["mark"].detail


@pytest.mark.parametrize(
    ("path", "place", "expected"),
    [
        ("real$estimate", 2, Verdict.DIFFERENT),  # the last Phi, but not what its betas give
        ("real$estimate", 1, Verdict.DIFFERENT),
        ("real$se", 0, Verdict.DIFFERENT),
        ("beta$estimate", 0, Verdict.DIFFERENT),
        ("beta.vcv", 0, Verdict.DIFFERENT),
        ("beta.vcv", 1, Verdict.DIFFERENT),
        ("AICc", 0, Verdict.DIFFERENT),
        ("lnl", 0, Verdict.DIFFERENT),  # higher than ours, but not what its betas give
    ],
)
def test_only_arbitrary_figures_are_set_aside(path, place, expected):
    assert verdict(replayed()["mark"], {f"results${path}": at(place)}) is expected


@pytest.mark.parametrize("place", [0, 2])
def test_an_average_is_checked_even_where_the_fit_is_confounded(place):
    calls = list(record().calls)
    number = calls.index(replayed()["model.average"].call)
    result = changed(calls[number].result, "estimates$se", at(place))
    calls[number] = replace(calls[number], result=result)
    assert replay_record(replace(record(), calls=calls))[number].verdict is Verdict.DIFFERENT


def test_a_fit_that_lost_its_covariate_is_a_known_fault_and_no_better_optimum():
    compared = replay_record(replace(record(), calls=record().calls[6:8]))
    assert [each.verdict for each in compared] == [Verdict.KNOWN_FAULT] * 2


def test_a_model_that_is_not_supported_is_not_called_different():
    call = record().calls[0]
    calls = (
        replace(call, arguments={**call.arguments, "model": value("Occupancy")}),
        replace(call, result=value("mark001.rda")),
    )
    compared = replay_record(replace(record(), calls=calls))
    assert [each.verdict for each in compared] == [Verdict.UNSUPPORTED] * 2
    assert "external=TRUE" in compared[1].detail


def test_a_covariance_near_zero_is_held_to_the_size_of_the_errors():
    compared = replayed()["get.real"]
    mirror = find_mirror(compared.call, PACKAGES)[1]
    r = value({"list": [double(400, 0.01, 0.01, 4e-4, dim={"integer": [2, 2]})]})
    call = replace(compared.call, result=replace(r, attributes={"names": value("vcv.real")}))
    assert compare_call(call, mirror, {"vcv.real": np.array([[400, 0.012], [0.012, 4e-4]])})
    assert not compare_call(call, mirror, {"vcv.real": np.array([[400, 0.01], [0.01, 4.5e-4]])})


def first_call(folder, wanted):
    for path in sorted((FIXTURES / folder).glob("*.jsonl")):
        whole = read_record(path)
        if call := next(filter(wanted, whole.calls), None):
            return replace(whole, calls=(call,))
    raise LookupError(folder)


def test_a_lower_batch_likelihood_is_not_taken_for_a_better_fit():
    one = first_call("batch", lambda call: call.function == "batchMarkOptim" and not call.error)
    (compared,) = replay_record(one)
    assert compared
    assert verdict(compared, {"ll": at(0)}) is Verdict.DIFFERENT


@pytest.mark.parametrize(("by", "expected"), [(1, Verdict.KNOWN_FAULT), (1.1, Verdict.DIFFERENT)])
def test_what_follows_from_a_known_fault(by, expected):
    one = first_call("fsa", lambda call: call.function == "removal" and "type" in call.arguments)
    (made,) = one.calls
    quoted = value(double(made.result.elements["est"].values[0] * by, names="No"))
    arguments = {"object": made.result, "parm": value("No")}
    coef = replace(made, function="coef", method="coef.removal", arguments=arguments, result=quoted)
    assert replay_record(replace(one, calls=(made, coef)))[1].verdict is expected
