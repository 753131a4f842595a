"""The verdict on one call that both languages have made."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fsa_py.core.errors import FsaWarning, InputError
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
    Package,
    as_declared,
)
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.values import Unsupported
from fsa_py.crosscheck.verdicts import Comparison, Verdict

FOLLOWS_BETTER = "follows from a better fit than R's; from R's fit, Python gives R's numbers"
FOLLOWS_FIT = "once given R's own fit, which differs only in arbitrary or negligible figures"


@dataclass(frozen=True)
class Outcome:
    """What came of a Python call. `printed` is None if that is not known."""

    result: Any
    error: Exception | None = None
    printed: str | None = None
    warnings: tuple[str, ...] = ()


def attempt(function: Any, positional: Sequence[Any], named: dict[str, Any]) -> Outcome:
    """Call quietly, keeping what it prints and the warnings about its result."""
    result, error, console = None, None, io.StringIO()
    with warnings.catch_warnings(record=True) as caught, contextlib.redirect_stdout(console):
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", FsaWarning)
        try:
            result = function(*positional, **named)
        except Exception as raised:  # a crash is a finding about this call; the rest go on
            error = raised
    said = dict.fromkeys(str(each.message) for each in caught)
    return Outcome(result, error, console.getvalue(), tuple(said))


def compare_outcome(
    call: Call, package: Package, mirror: Mirror, outcome: Outcome, written: bytes | None = None
) -> Comparison:
    """`compare_call`, with Python's warnings, and with what the package does not claim to do."""
    compared = compare_call(call, mirror, outcome.result, outcome.error, outcome.printed, written)
    if compared.verdict is Verdict.REFUSED and package.lacks and package.lacks(call):
        return Comparison(call, Verdict.UNSUPPORTED, compared.detail)
    return replace(compared, warnings=outcome.warnings)


def compare_call(
    call: Call,
    mirror: Mirror,
    result: Any,
    error: Exception | None = None,
    printed: str | None = None,
    written: bytes | None = None,
) -> Comparison:
    """The verdict on what Python made of a call that R has made."""
    case = Case(call, result, returned=error is None)
    found: list[Mismatch] = []
    if error is not None and not isinstance(error, InputError):
        failure = f"fails with {type(error).__name__}: {error}"
        found = [Mismatch(PYTHON_FAILS, call.error or "gives a result", failure, "outcome")]
    elif error is not None and call.error is None:
        refusal = Mismatch(PYTHON_STOPS, "gives a result", f"says: {error}", "outcome")
        return Comparison(call, Verdict.REFUSED, str(error), (refusal,))
    elif error is None and call.error is not None:
        found = [Mismatch(R_STOPS, f"says: {call.error}", "gives a result", "outcome")]
    elif error is None:
        with as_declared():
            r, python = mirror.view(call.result, result) if mirror.view else (call.result, result)
        found += mismatches(r, python, mirror)
        if mirror.printed and printed is not None:
            # Where R prints, Python may instead return an object that shows the same.
            shown = printed or ("" if result is None else str(result))
            found += printed_mismatches(call.printed, shown, mirror)
        if call.written and written is not None:
            found += _file_mismatches(call.written.content, written)
        if mirror.audit:
            # Results too unlike to be audited have mismatches already, which nothing can excuse.
            with contextlib.suppress(Unsupported), as_declared():
                found += mirror.audit(case)
    return judge(case, mirror, found)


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
    checked = replace(checked, python=own.python, returned=True, warnings=own.warnings)
    if not checked:
        return checked
    checked = replace(checked, explained=own.mismatches + own.explained)
    sources = {each.verdict: each for each in departures if each}
    if Verdict.BETTER in sources:
        return replace(checked, verdict=Verdict.BETTER, detail=FOLLOWS_BETTER)
    if fault := sources.get(Verdict.KNOWN_FAULT):
        return replace(checked, verdict=fault.verdict, detail=fault.detail, faults=fault.faults)
    return replace(checked, detail=checked.detail or FOLLOWS_FIT)
