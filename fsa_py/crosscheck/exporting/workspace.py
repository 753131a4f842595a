"""The lines, variables and data files of a script that is being written."""

import builtins
import keyword
import re
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from fsa_py.crosscheck.exporting.literals import as_csv, call_source, literal, quoted
from fsa_py.crosscheck.replaying.plans import REMOVED, FileArgument, Link
from fsa_py.crosscheck.values import RValue

_RESERVED = ("copy", "np", "pd", "plt", "tempfile", "Path", "DATA", "OUTPUT", "call", "row", "rows")


def identifier(text: str, fallback: str) -> str:
    """The nearest name to `text` that Python allows."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:40]
    return name if name[:1].isalpha() else f"{fallback}_{name}".rstrip("_")


class Workspace:
    """Spells arguments, adding any lines that prepare them.

    Attributes
    ----------
    files
        The inputs that the script reads from its folder of data, by file name.
    results
        For each call made so far, by number from 0, the expression for its result.
    """

    def __init__(self, functions: Iterable[str]) -> None:
        self.lines: list[str] = []
        self.files: dict[str, bytes] = {}
        self.results: dict[int, str] = {}
        self._tables: dict[tuple[str, str], str] = {}
        self._edited: list[tuple[RValue, str]] = []
        self._taken = {*dir(builtins), *keyword.kwlist, *_RESERVED, *functions}

    def new_name(self, wanted: str, fallback: str) -> str:
        name = stem = identifier(wanted, fallback)
        count = 1
        # Names of tables become names of files, where case may not count.
        while name in self._taken or f"{name}.csv".lower() in map(str.lower, self.files):
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name

    def spell(self, value: Any, name: str) -> str:
        """The source of an argument, after any lines that prepare it."""
        if isinstance(value, Link):
            return self._linked(value)
        if isinstance(value, FileArgument):
            return self._file(value)
        if isinstance(value, pd.DataFrame):
            return self.table(value, name)
        return literal(value, lambda inner: self.spell(inner, name))

    def table(self, table: pd.DataFrame, wanted: str) -> str:
        csv = as_csv(table)
        key = (csv[0], str(csv[1])) if csv else (literal(table), "")
        if key not in self._tables:
            name = self._tables[key] = self.new_name(wanted, "table")
            source = key[0]
            if csv:
                self.files[f"{name}.csv"] = csv[0].encode()
                source = call_source("pd.read_csv", [f'DATA / "{name}.csv"'], csv[1])
            self.lines.append(f"{name} = {source}")
        return self._tables[key]

    def _file(self, file: FileArgument) -> str:
        if file.content is None:
            return f"OUTPUT / {quoted(file.name)}"
        name = file.name
        while any(n.lower() == name.lower() and c != file.content for n, c in self.files.items()):
            name = f"{len(self.files)}_{name}"
        self.files[name] = file.content
        return f"DATA / {quoted(name)}"

    def _linked(self, link: Link) -> str:
        if link.call not in self.results:
            return self.spell(link.as_data("an earlier call"), "table")
        base = self.results[link.call]
        if not link.edits:
            return base + subscripts(link.path)
        for value, name in self._edited:
            if value == link.value:
                return name
        edits = [(p, new if new is REMOVED else self.spell(new, p[-1])) for p, new in link.edits]
        name = self.new_name(f"{base}_edited", "edited")
        self.lines.append(f"{name} = copy.deepcopy({base})")
        for path, new in edits:
            target = name + subscripts(path)
            self.lines.append(f"del {target}" if new is REMOVED else f"{target} = {new}")
        self._edited.append((link.value, name))
        return name


def subscripts(path: Sequence[str]) -> str:
    return "".join(f"[{quoted(name)}]" for name in path)
