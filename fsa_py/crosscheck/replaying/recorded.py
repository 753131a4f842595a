"""Redo recorded calls in Python, with no R, and compare."""

import contextlib
import copy
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fsa_py.crosscheck.comparing.calls import attempt, compare_outcome, departure, rechecked
from fsa_py.crosscheck.comparing.fields import ABSENT, element
from fsa_py.crosscheck.mirrors import (
    Package,
    as_declared,
)
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import Call, Record
from fsa_py.crosscheck.replaying.plans import REMOVED, FileArgument, Link, Plan, Planner
from fsa_py.crosscheck.values import RValue, Unsupported
from fsa_py.crosscheck.verdicts import Comparison, Verdict

Adopt = Callable[[RValue, Any], Any] | None


def replay_record(record: Record, packages: Sequence[Package] = PACKAGES) -> list[Comparison]:
    """One comparison for each call of a record, in order.

    Examples
    --------
    >>> from fsa_py.crosscheck import EXAMPLE
    >>> from fsa_py.crosscheck.records import read_record
    >>> replay_record(read_record(EXAMPLE / "analysis.jsonl"))[1].verdict.name
    'SAME'
    """
    planner = Planner(packages)
    done: list[Comparison] = []
    for call in record.calls:
        try:
            done.append(_redo(call, planner.plan(call), done))
        except Unsupported as reason:
            done.append(Comparison(call, Verdict.UNSUPPORTED, str(reason)))
        if record.label and _holds_a_fit([call.result, *call.arguments.values()]):
            done[-1] = replace(done[-1], stand_in=True)
    return done


def _holds_a_fit(values: Iterable[RValue]) -> bool:
    lists = (value for value in values if value.type == "list" and not value.is_frame)
    return any("results" in each.elements or _holds_a_fit(each.values) for each in lists)


def _redo(call: Call, plan: Plan, done: Sequence[Comparison]) -> Comparison:
    if plan.mirror.draws:
        raise Unsupported("plots are not compared")
    own = _compare(call, plan, done)
    sources = [done[link.call] for link in plan.links]
    departures = list(map(departure, sources))
    # Figures that agree within their tolerance may still give a result that does not.
    if own or not (plan.package.adopt and sources and (all(sources) or any(departures))):
        return own
    return rechecked(own, _compare(call, plan, done, plan.package.adopt), departures)


def _compare(call: Call, plan: Plan, done: Sequence[Comparison], adopt: Adopt = None) -> Comparison:
    function = plan.package.function(plan.mirror)
    with contextlib.ExitStack() as stack:
        # Files named in a record are only ever made in a folder of our own.
        uses_files = plan.mirror.reads or plan.mirror.writes
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if uses_files else "")
        positional, named = _resolve([list(plan.positional), plan.named], done, folder, adopt)
        outcome = attempt(function, positional, named)
        written = (
            [file.read_bytes() for file in sorted(folder.iterdir())] if plan.mirror.writes else []
        )
    return compare_outcome(call, plan.package, plan.mirror, outcome, b"".join(written))


def _resolve(value: Any, done: Sequence[Comparison], folder: Path, adopt: Adopt) -> Any:
    """A planned argument, with Python's own objects and real files in their places."""
    if isinstance(value, dict):
        return {name: _resolve(item, done, folder, adopt) for name, item in value.items()}
    if isinstance(value, list):
        return [_resolve(item, done, folder, adopt) for item in value]
    if isinstance(value, FileArgument):
        if value.content is not None:
            (folder / value.name).write_bytes(value.content)
        return str(folder / value.name)
    if not isinstance(value, Link):
        return value
    earlier = done[value.call]
    found = _part(earlier.python, value.path)
    if found is ABSENT or found is None:
        return value.as_data(f"{earlier.call.function} at {earlier.call.place}")
    if value.edits:
        found = copy.deepcopy(found)
    for path, new in value.edits:
        holder = _part(found, path[:-1])
        try:
            if new is REMOVED:
                del holder[path[-1]]
            else:
                holder[path[-1]] = _resolve(new, done, folder, None)
        except (TypeError, KeyError, ValueError):
            raise Unsupported(f"the change made to {'$'.join(path)} cannot be redone") from None
    with as_declared():
        return adopt(value.value, found) if adopt else found


def _part(value: Any, path: Sequence[str]) -> Any:
    for name in path:
        value = element(value, name)
    return value
