"""From a recorded call to the Python call that redoes it. Replay runs a plan; export prints it.

An argument that equals an earlier result, a part of one, or an edited copy becomes a
`Link`, so that Python's own object feeds the next call, as R's did.
"""

import bisect
import itertools
import keyword
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fsa_py.crosscheck.mirrors import Mirror, Package, as_declared
from fsa_py.crosscheck.records import Call, File
from fsa_py.crosscheck.values import RValue, Unsupported, column, to_python

Path = tuple[str, ...]
REMOVED = object()
_PLAIN_CLASSES = {"list", "AsIs"}

# Elements that are a copy of the user's own input, and no product of the call.
_INPUTS = {"data", "group.covariates"}
# A record must never choose which of the user's files Python touches.
_PLACES = {"file", "filename", "out", "overwrite", "path", "prefix"}


@dataclass(frozen=True)
class Link:
    """The part at `path` of the result of call number `call` (from 0), after `edits`.

    An edit sets the element or column at its path, or drops it if the value is `REMOVED`.
    `value` is the whole argument as R had it.
    """

    call: int
    path: Path
    edits: tuple[tuple[Path, Any], ...]
    value: RValue

    def as_data(self, source: str) -> Any:
        """R's own value, for when Python has none. Only a table can stand in like that."""
        if self.value.type == "list" and not self.value.is_frame:
            raise Unsupported(f"it needs the result of {source}, which Python did not give")
        return to_python(self.value)


@dataclass(frozen=True)
class FileArgument:
    """A file that the call reads (with its content) or writes. `name` is safe to create."""

    name: str
    content: bytes | None


@dataclass(frozen=True)
class Plan:
    """A Python call. Its arguments are plain data, with links and files among them."""

    package: Package
    mirror: Mirror
    positional: tuple[Any, ...]
    named: dict[str, Any]

    @property
    def links(self) -> list[Link]:
        return list(_links([self.positional, self.named]))


def _links(value: Any) -> Iterator[Link]:
    if isinstance(value, Link):
        yield value
        yield from _links([new for _, new in value.edits])
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _links(item)


def find_mirror(call: Call, packages: Sequence[Package]) -> tuple[Package, Mirror]:
    """The declaration of the function that was called."""
    for package in packages:
        if package.name == call.package and (mirror := package.mirror(call.method)):
            if not call.mirrored:
                raise Unsupported("it was not mirrored when this was recorded; record it again")
            return package, mirror
    raise Unsupported(f"fsa_py does not mirror {call.package}::{call.method}")


class Planner:
    """Plans the calls of one record, each in the light of those before it."""

    def __init__(self, packages: Sequence[Package]) -> None:
        self._packages = packages
        self._count = 0
        self._results: dict[object, list[tuple[int, Path, RValue]]] = {}
        self._parts: dict[object, list[tuple[int, Path, RValue]]] = {}
        self._lists: dict[str, list[tuple[int, RValue]]] = {}  # by their first element's name
        self._statements: list[object] = []
        self._linked: dict[object, int] = {}  # the result that each statement last took

    def plan(self, call: Call) -> Plan:
        """The plan for the record's next call. Every call must be given, in order."""
        self._statements.append((call.place, call.source, call.method))
        try:
            return self._plan(call)
        finally:
            self._remember(call.result, ())
            self._count += 1

    def _plan(self, call: Call) -> Plan:
        package, mirror = find_mirror(call, self._packages)
        reads, writes, *ignored = map(python_name, (mirror.reads, mirror.writes, *mirror.ignored))
        named: dict[str, Any] = {}
        for given, value in call.arguments.items():
            name = python_name(given)
            if name and name in (reads, writes):
                named[name] = _file_argument(value, call.read if name == reads else None)
            elif name in ignored:
                continue
            elif name in _PLACES.difference(mirror.labels) or (
                name.startswith("..") and (reads or writes or ignored)
            ):
                raise Unsupported(f"its argument `{given}` could name a file")
            else:
                named[name] = self._argument(value)
        if mirror.arrange:
            variables = {name: self._argument(value) for name, value in call.variables.items()}
            with as_declared():
                named = mirror.arrange(named, variables)
        leading = [name for name in named if name.startswith("..")]
        if mirror.python.startswith("."):
            leading = list(dict.fromkeys([*list(named)[:1], *leading]))
            if not leading or not isinstance(named[leading[0]], Link):
                raise Unsupported("its object was not made by a recorded call")
        positional = tuple(named.pop(name) for name in leading)
        return Plan(package, mirror, positional, named)

    def _remember(self, value: RValue, path: Path) -> None:
        """Keep what a later argument may be: a result, or a table or object within one."""
        if len(value.attribute("dim")) == 2 or (
            value.type == "list" and (value.classes or not path)
        ):
            earlier = self._parts if path else self._results
            earlier.setdefault(_key(value), []).append((self._count, path, value))
        if value.is_frame or len(path) == 3:
            return
        if value.elements and not path:
            self._lists.setdefault(value.names[0], []).append((self._count, value))
        for name, part in value.elements.items():
            if name not in _INPUTS:
                self._remember(part, (*path, name))

    def _argument(self, value: RValue) -> Any:
        link = self._link(value)
        if link:
            return link
        if value.type != "list" or value.is_frame:
            return to_python(value)
        if not set(value.classes) <= _PLAIN_CLASSES:
            raise Unsupported(f"its {value.classes[0]} object was not made by a recorded call")
        if value.elements:
            return {name: self._argument(part) for name, part in value.elements.items()}
        return [self._argument(part) for part in value.values]

    def _link(self, value: RValue) -> Link | None:
        statement = self._statements[-1]
        for earlier in (self._results, self._parts):
            # Of equal results take the latest, or in a loop the next after the one last taken.
            alike = earlier.get(_key(value), [])
            last = self._linked.get(statement, self._count)
            after = bisect.bisect(alike, last, key=lambda each: each[0])
            for call, path, candidate in itertools.chain(alike[after:], reversed(alike)):
                # A table that a statement gives back is its input again, not a product.
                own = value.is_frame and self._statements[call] == statement
                if not own and candidate == value:
                    self._linked[statement] = call
                    return Link(call, path, (), value)
        if not value.elements or value.is_frame:
            return None
        lists = self._lists.get(value.names[0], [])
        kin = [(call, old) for call, old in lists[::-1][:50] if _is_edited(old, value)]
        if not kin:
            return None
        call, old = min(kin, key=lambda each: len(list(_changes(each[1], value, ()))))
        edits = tuple(
            (path, REMOVED if new is None else column(new) if is_column else self._argument(new))
            for path, new, is_column in _changes(old, value, ())
        )
        return Link(call, (), edits, value)


def _key(value: RValue, depth: int = 0) -> object:
    """A cheap digest that equal values share, and unequal ones seldom do."""
    if value.type != "list":
        return value.values[:16]
    return value.names, *(_key(part, depth + 1) for part in value.values[:8] if depth < 2)


def _is_edited(old: RValue, new: RValue) -> bool:
    """Whether `new` has all of `old`'s elements, and some vector among them intact."""
    kept = set(old.elements) <= set(new.elements)
    return kept and old.classes == new.classes and _share_a_vector(old, new)


def _share_a_vector(old: RValue, new: RValue) -> bool:
    if not old.elements:
        return len(old.values) > 1 and old == new
    after = new.elements
    return any(_share_a_vector(part, after[n]) for n, part in old.elements.items() if n in after)


def _changes(old: RValue, new: RValue, path: Path) -> Iterator[tuple[Path, RValue | None, bool]]:
    """(path, new value or None, whether it is a column) for each smallest part that changed."""
    before, after = old.elements, new.elements
    for name in before:
        if name not in after:
            yield (*path, name), None, new.is_frame
    for name, part in after.items():
        was = before.get(name)
        if was == part:
            continue
        if was is not None and not new.is_frame and _same_outline(was, part):
            yield from _changes(was, part, (*path, name))
        else:
            yield (*path, name), part, new.is_frame


def _same_outline(old: RValue, new: RValue) -> bool:
    """Whether setting and dropping elements can turn `old` into `new`, order and all."""
    kept = [name for name in old.elements if name in new.elements]
    same_rows = (old.row_count, old.row_names) == (new.row_count, new.row_names)
    in_order = bool(kept) and list(new.elements)[: len(kept)] == kept
    return in_order and same_rows and old.is_frame == new.is_frame


def python_name(name: str) -> str:
    """R's name for an argument, as Python spells it."""
    if name.startswith(".."):
        return name
    spelled = name.replace(".", "_")
    return spelled + "_" if keyword.iskeyword(spelled) else spelled


def _file_argument(value: RValue, read: File | None) -> FileArgument:
    if value.type != "character" or len(value.values) != 1:
        raise Unsupported("its file was given as a connection, not by name")
    name = re.split(r"[/\\]", read.name if read else str(value.values[0]))[-1]
    safe = re.sub(r"[^A-Za-z0-9._-]", "_", name)[-80:].strip(".")
    # Windows takes these names for devices, in any folder.
    reserved = re.match(r"(con|prn|aux|nul|com\d|lpt\d)?(\.|$)", safe, re.IGNORECASE)
    return FileArgument("file" * bool(reserved) + safe, read.content if read else None)
