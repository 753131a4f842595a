"""From the mismatches of a call to its verdict."""

import math
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

from fsa_py.crosscheck.mirrors import (
    PYTHON_FAILS,
    Case,
    Excuse,
    Fault,
    Mirror,
    Mismatch,
    Optimum,
    as_declared,
)
from fsa_py.crosscheck.values import Unsupported
from fsa_py.crosscheck.verdicts import Comparison, Verdict, describe


def judge(case: Case, mirror: Mirror, found: Iterable[Mismatch]) -> Comparison:
    """The verdict on a call, given every mismatch in it."""
    found = list(found)
    improved = _improvements(case, mirror, found)
    faults: dict[str, str] = {}
    explained, left, moved, arbitrary = [], [], False, 0
    for mismatch in found:
        if fault := next((f for f in mirror.faults if _excuses(f, case, mismatch)), None):
            faults[fault.entry] = fault.summary
        elif improved and mirror.optimum and _moves(mirror.optimum, case, mismatch):
            moved = True
        elif mirror.arbitrary and (excuse := _holds(mirror.arbitrary, case, mismatch)):
            arbitrary += excuse is not Excuse.NEGLIGIBLE
        else:
            left.append(mismatch)
            continue
        explained.append(mismatch)

    if left:
        more = f" (and {len(left) - 1} more)" if len(left) > 1 else ""
        verdict, detail = Verdict.DIFFERENT, describe(left[0]) + more
    elif moved:
        verdict, detail = Verdict.BETTER, describe(improved[0])
    elif faults:
        verdict = Verdict.KNOWN_FAULT
        detail = "; ".join(f"{text} (docs/differences.md#{key})" for key, text in faults.items())
    else:
        refused = case.call.error is not None
        verdict, detail = Verdict.SAME, "both refuse the call" if refused else apart(arbitrary)
    evidence = tuple(left), tuple(explained), tuple(faults)
    return Comparison(case.call, verdict, detail, *evidence, case.python, case.returned)


def apart(arbitrary: int) -> str:
    """What is said of two fits that are the same in all that the data determine."""
    figures = f"{arbitrary} arbitrary figure{'' if arbitrary == 1 else 's'}"
    return f"apart from {figures} of confounded or boundary parameters" if arbitrary else ""


def _excuses(fault: Fault, case: Case, mismatch: Mismatch) -> bool:
    return fnmatchcase(mismatch.field, fault.field) and bool(_holds(fault.when, case, mismatch))


def _holds(condition: Callable[[Case, Mismatch], object], case: Case, mismatch: Mismatch) -> object:
    try:
        with as_declared():
            return mismatch.field != PYTHON_FAILS and condition(case, mismatch)
    except Unsupported:
        return False  # the call has not the shape that the condition is about


def _improvements(case: Case, mirror: Mirror, found: Sequence[Mismatch]) -> list[Mismatch]:
    """The mismatches in what R minimised in which Python's is confirmed to be lower."""
    if (optimum := mirror.optimum) is None:
        return []
    gaps = (m for m in found if fnmatchcase(m.field, optimum.objective))
    numbers = (m for m in gaps if _is_number(m.r) and _is_number(m.python))
    return [m for m in numbers if -math.inf < m.python < m.r and _moves(optimum, case, m)]


def _moves(optimum: Optimum, case: Case, mismatch: Mismatch) -> bool:
    numeric = _is_number(mismatch.r) or _is_number(mismatch.python)
    moving = any(fnmatchcase(mismatch.field, each) for each in (optimum.objective, *optimum.moves))
    if not (mismatch.aspect == "value" and numeric and moving):
        return False
    return optimum.confirms is None or bool(_holds(optimum.confirms, case, mismatch))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
