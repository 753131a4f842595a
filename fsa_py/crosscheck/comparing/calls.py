"""The verdict on one call that both languages have made."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fsa_py.core.errors import InputError
from fsa_py.crosscheck.comparing.fields import mismatches, printed_mismatches
from fsa_py.crosscheck.comparing.judging import judge
from fsa_py.crosscheck.mirrors import (
    PYTHON_FAILS,
    PYTHON_STOPS,
    R_STOPS,
    WRITTEN,
    Case,
    Mirror,
    Mismatch,
    as_declared,
)
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.verdicts import Comparison, Verdict

FOLLOWS_BETTER = "follows from a better fit than R's; from R's fit, Python gives R's numbers"
FOLLOWS_ARBITRARY = "once given R's arbitrary figures for confounded or boundary parameters"


def attempt(
    function: Any, positional: Sequence[Any], named: dict[str, Any]
) -> tuple[Any, Exception | None, str]:
    """Call quietly: the result, the error that stopped it, and what it printed."""
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()) as console:
        warnings.simplefilter("ignore")
        try:
            return function(*positional, **named), None, console.getvalue()
        except Exception as error:  # a crash is a finding about this call; the rest go on
            return None, error, console.getvalue()


def compare_call(
    call: Call,
    mirror: Mirror,
    result: Any,
    error: Exception | None = None,
    printed: str | None = None,
    written: bytes | None = None,
) -> Comparison:
    """The verdict on what Python made of a call that R has made."""
    found: Any = []
    if isinstance(error, InputError) and call.error is None and "not supported" in str(error):
        return Comparison(call, Verdict.UNSUPPORTED, str(error))
    if error is not None and not isinstance(error, InputError):
        failure = f"fails with {type(error).__name__}: {error}"
        found = [Mismatch(PYTHON_FAILS, call.error or "gives a result", failure, "outcome")]
    elif error is not None and call.error is None:
        found = [Mismatch(PYTHON_STOPS, "gives a result", f"says: {error}", "outcome")]
    elif error is None and call.error is not None:
        found = [Mismatch(R_STOPS, f"says: {call.error}", "gives a result", "outcome")]
    elif error is None:
        with as_declared():
            r, python = mirror.view(call.result, result) if mirror.view else (call.result, result)
        found = mismatches(r, python, mirror)
        if mirror.printed and printed is not None:
            # Where R prints, Python may instead return an object that shows the same.
            shown = printed or ("" if result is None else str(result))
            found = itertools.chain(found, printed_mismatches(call.printed, shown, mirror))
        if call.written and written is not None:
            found = itertools.chain(found, _file_mismatches(call.written.content, written))
    return judge(Case(call, result, returned=error is None), mirror, found)


def _file_mismatches(r: bytes, python: bytes) -> Iterator[Mismatch]:
    lines = (side.decode(errors="replace").strip().splitlines() for side in (r, python))
    for row, (theirs, ours) in enumerate(itertools.zip_longest(*lines, fillvalue=""), 1):
        if theirs.split() != ours.split():
            yield Mismatch(WRITTEN, theirs, ours, row=row)


def departure(comparison: Comparison) -> Comparison | None:
    """The bare verdict on a result that rightly differs from R's, as will what is drawn from it."""
    if not (comparison and comparison.explained):
        return None
    return replace(comparison, explained=(), python=None)


def rechecked(
    own: Comparison, checked: Comparison, departures: Sequence[Comparison | None]
) -> Comparison:
    """The verdict on a call that differs on Python's `own` fits, once `checked` on R's figures."""
    if not own.returned:
        return own
    checked = replace(checked, python=own.python, returned=True)
    if not checked:
        return checked
    checked = replace(checked, explained=own.mismatches + own.explained)
    sources = {each.verdict: each for each in departures if each}
    if Verdict.BETTER in sources:
        return replace(checked, verdict=Verdict.BETTER, detail=FOLLOWS_BETTER)
    if fault := sources.get(Verdict.KNOWN_FAULT):
        return replace(checked, verdict=fault.verdict, detail=fault.detail, faults=fault.faults)
    return replace(checked, detail=checked.detail or FOLLOWS_ARBITRARY)
