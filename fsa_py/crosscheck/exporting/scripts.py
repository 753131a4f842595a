"""A record as a Python script, in which each result feeds the next call by name."""

import builtins
import inspect
import keyword
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from fsa_py.crosscheck.exporting.literals import as_csv, call_source, enclosed, literal, quoted
from fsa_py.crosscheck.mirrors import Package
from fsa_py.crosscheck.records import Record
from fsa_py.crosscheck.replaying.plans import REMOVED, FileArgument, Link, Plan, Planner
from fsa_py.crosscheck.values import RValue, Unsupported
from fsa_py.crosscheck.verdicts import Comparison, Verdict, one_line

_ASSIGNED = re.compile(r"([A-Za-z.][\w.]*)\s*(?:<<?-|=(?!=))")
_PLOT_CHOICES = ("what", "loess", "xlab", "ylab")  # the rest are about R's own graphics
# Each import, and the sign in the code that it is needed.
_IMPORTS = {
    "import copy": r"\bcopy\.",
    "import tempfile": r"OUTPUT /",
    "from pathlib import Path": r"(DATA|OUTPUT) /",
    "import matplotlib.pyplot as plt": r"\.plot\(",
    "import numpy as np": r"\bnp\.",
    "import pandas as pd": r"\bpd\.",
}


def identifier(text: str, fallback: str) -> str:
    """The nearest name to `text` that Python allows."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:40]
    return name if name[:1].isalpha() else f"{fallback}_{name}".rstrip("_")


class Script:
    """The script for one record.

    Attributes
    ----------
    text
        Its source.
    files
        The inputs that it reads from the folder `data`, by file name.
    variables
        For each call that it makes, by number from 0, the variable with the result.
    """

    def __init__(
        self, record: Record, done: Sequence[Comparison], packages: Sequence[Package], data: str
    ) -> None:
        self.files: dict[str, bytes] = {}
        self.variables: dict[int, str] = {}
        self._done = done
        self._lines: list[str] = []
        self._twins: dict[str, set[str]] = {}
        self._tables: dict[tuple[str, str], str] = {}
        self._edited: list[tuple[RValue, str]] = []
        self._taken = {*dir(builtins), *keyword.kwlist, "copy", "np", "pd", "plt", "tempfile"}
        self._taken |= {"Path", "DATA", "OUTPUT", *(m.python for p in packages for m in p.mirrors)}

        planner = Planner(packages)
        plans: dict[int, Plan] = {}
        for number, call in enumerate(record.calls):
            try:
                plans[number] = planner.plan(call)
            except Unsupported:
                continue
        self._fed = {link.call for plan in plans.values() for link in plan.links}
        for number, comparison in enumerate(done):
            self._add(number, comparison, plans.get(number))
        self.text = self._whole(record, data)

    def _whole(self, record: Record, data: str) -> str:
        code = "\n".join(line for line in self._lines if not line.startswith("#"))
        used = [line for line, sign in _IMPORTS.items() if re.search(sign, code)]
        standard = [line for line in used if " as " not in line]
        twins = [_import(module, names) for module, names in sorted(self._twins.items())]
        folders = [f"DATA = Path(__file__).parent / {quoted(data)}"] if self.files else []
        if "OUTPUT /" in code:
            folders.append("OUTPUT = Path(tempfile.mkdtemp())  # where the calls write their files")
        ending = ['if __name__ == "__main__":', "    plt.show()"] if ".plot(" in code else []
        title = [
            '"""An R analysis in Python, written by `fsa-py export`."""',
            "",
            f"# The calls and their inputs were recorded from {one_line(record.script)}.",
        ]
        others = [line for line in used if line not in standard]
        parts = (title, standard, others, twins, folders, self._lines[1:], ending)
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _add(self, number: int, comparison: Comparison, plan: Plan | None) -> None:
        call = comparison.call
        self._lines += ["", "# " + one_line(f"{call.place}: {call.source or call.function}")]
        draws = plan is not None and plan.mirror.draws and call.error is None
        if plan is None or not (comparison.returned or draws):
            self._lines.append(f"# Left out ({one_line(comparison.summary)})")
            return
        if comparison.verdict is not Verdict.SAME and not draws:
            self._lines.append(f"# Compared with R: {one_line(comparison.summary)}")
        try:
            source = self._call(plan, comparison)
        except Unsupported as reason:
            self._lines.append(f"# Left out ({one_line(str(reason))})")
            return
        if draws:
            self._lines.append(source)
            return
        name = self.variables[number] = self._new_name(self._result_name(number), "result")
        self._lines.append(f"{name} = {source}")
        if number not in self._fed and comparison.python is not None:
            self._lines.append(f"print({name})")

    def _result_name(self, number: int) -> str:
        """The R user's name for a result, as the statement or a later argument shows it."""
        call = self._done[number].call
        following = [each.call for each in self._done[number + 1 : number + 50]]
        ends_statement = not following or following[0].source != call.source
        if ends_statement and (assigned := _ASSIGNED.match(call.source)):
            return assigned[1]
        for later in following:
            for argument, symbol in later.symbols.items():
                if (
                    len(symbol) > 1
                    and call.result.type == "list"
                    and later.arguments.get(argument) == call.result
                ):
                    return symbol
        return f"{call.function}_result"

    def _new_name(self, wanted: str, fallback: str) -> str:
        name = stem = identifier(wanted, fallback)
        count = 1
        # Names of tables become names of files, where case may not count.
        while name in self._taken or f"{name}.csv".lower() in map(str.lower, self.files):
            count += 1
            name = f"{stem}_{count}"
        self._taken.add(name)
        return name

    def _call(self, plan: Plan, comparison: Comparison) -> str:
        symbols = {key.replace(".", "_"): name for key, name in comparison.call.symbols.items()}
        positional = [self._spell(value, "table") for value in plan.positional]
        named = {
            name: self._spell(value, symbols.get(name, name))
            for name, value in plan.named.items()
            if name in _PLOT_CHOICES or not plan.mirror.draws
        }
        if plan.mirror.python.startswith("."):
            return call_source(positional[0] + plan.mirror.python, positional[1:], named)
        self._twins.setdefault(plan.package.module, set()).add(plan.mirror.python)
        first = next(iter(inspect.signature(plan.package.function(plan.mirror)).parameters), None)
        if not positional and first in named:
            positional = [named.pop(first)]
        return call_source(plan.mirror.python, positional, named)

    def _spell(self, value: Any, name: str) -> str:
        """The source of an argument, after any lines that prepare it."""
        if isinstance(value, Link):
            return self._linked(value)
        if isinstance(value, FileArgument):
            return self._file(value)
        if isinstance(value, pd.DataFrame):
            return self._table(value, name)
        return literal(value, lambda inner: self._spell(inner, name))

    def _table(self, table: pd.DataFrame, wanted: str) -> str:
        csv = as_csv(table)
        key = (csv[0], str(csv[1])) if csv else (literal(table), "")
        if key not in self._tables:
            name = self._tables[key] = self._new_name(wanted, "table")
            source = key[0]
            if csv:
                self.files[f"{name}.csv"] = csv[0].encode()
                source = call_source("pd.read_csv", [f'DATA / "{name}.csv"'], csv[1])
            self._lines.append(f"{name} = {source}")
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
        if link.call not in self.variables:
            return self._spell(link.as_data("an earlier call"), "table")
        base = self.variables[link.call]
        if not link.edits:
            return base + _subscripts(link.path)
        for value, name in self._edited:
            if value == link.value:
                return name
        edits = [(p, new if new is REMOVED else self._spell(new, p[-1])) for p, new in link.edits]
        name = self._new_name(f"{base}_edited", "edited")
        self._lines.append(f"{name} = copy.deepcopy({base})")
        for path, new in edits:
            target = name + _subscripts(path)
            self._lines.append(f"del {target}" if new is REMOVED else f"{target} = {new}")
        self._edited.append((link.value, name))
        return name


def _import(module: str, names: set[str]) -> str:
    listed = enclosed("(", sorted(names), ")")
    return f"from {module} import " + (listed if "\n" in listed else listed[1:-1])


def _subscripts(path: Sequence[str]) -> str:
    return "".join(f"[{quoted(name)}]" for name in path)
