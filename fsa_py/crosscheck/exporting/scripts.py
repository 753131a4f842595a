"""A record as a Python script, in which each result feeds the next call by name."""

import contextlib
import functools
import inspect
import re
from collections.abc import Mapping, Sequence
from typing import Any

from fsa_py.crosscheck.exporting.literals import call_source, enclosed, quoted
from fsa_py.crosscheck.exporting.loops import Loop, results_table
from fsa_py.crosscheck.exporting.steps import Step, steps
from fsa_py.crosscheck.exporting.workspace import Workspace
from fsa_py.crosscheck.mirrors import Package
from fsa_py.crosscheck.records import Record
from fsa_py.crosscheck.replaying.plans import Plan, Planner, python_name
from fsa_py.crosscheck.values import Unsupported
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
    keys
        For each call in a loop, its key in that variable.
    left_out
        A line for each R statement whose calls it does not make.
    """

    def __init__(
        self, record: Record, done: Sequence[Comparison], packages: Sequence[Package], data: str
    ) -> None:
        self.variables: dict[int, str] = {}
        self.keys: dict[int, int] = {}
        self.left_out: list[str] = []
        self._done = done
        self._space = Workspace(m.python for package in packages for m in package.mirrors)
        self.files, self._lines = self._space.files, self._space.lines
        self._twins: dict[str, set[str]] = {}

        planner = Planner(packages)
        self._plans: dict[int, Plan] = {}
        for number, call in enumerate(record.calls):
            with contextlib.suppress(Unsupported):
                self._plans[number] = planner.plan(call)
        reasons = {n: each.summary for n, each in enumerate(done) if not self._is_made(n)}
        made = (plan for number, plan in self._plans.items() if number not in reasons)
        self._fed = {link.call for plan in made for link in plan.links}
        for step in steps(record.calls, self._plans, reasons):
            self._add(step, reasons.get(step[0]))
        self.text = self._whole(record, data)

    def _is_made(self, number: int) -> bool:
        plan, comparison = self._plans.get(number), self._done[number]
        draws = plan is not None and plan.mirror.draws and comparison.call.error is None
        return plan is not None and (comparison.returned or draws)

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

    def _add(self, step: Step, reason: str | None) -> None:
        call = self._done[step[0]].call
        times = f" ({len(step)} calls)" * (len(step) > 1)
        self._lines += [
            "",
            "# " + one_line(f"{call.place}: {call.source or call.function}") + times,
        ]
        if reason is None:
            try:
                return self._make(step)
            except Unsupported as unmade:
                reason = str(unmade)
        self._lines.append(f"# Left out ({one_line(reason)})")
        self.left_out.append(one_line(f"{call.place}: {call.function}{times}: {reason}"))
        return None

    def _make(self, step: Step) -> None:
        draws = self._plans[step[0]].mirror.draws
        unlike = (self._done[n] for n in step if self._done[n].verdict is not Verdict.SAME)
        for each in [] if draws else {(c.verdict, c.faults): c for c in unlike}.values():
            self._lines.append(f"# Compared with R: {one_line(each.summary)}")
        if len(step) > 1:
            return self._loop(step)
        (number,) = step
        arguments = self._arguments(number).items()
        source = self._call(number, {k: self._spell(number, k, value) for k, value in arguments})
        if draws:
            return self._lines.append(source)
        name = self._space.new_name(self._result_name(number), "result")
        self.variables[number] = self._space.results[number] = name
        self._lines.append(f"{name} = {source}")
        if number not in self._fed and self._done[number].python is not None:
            self._lines.append(f"print({name})")
        return None

    def _loop(self, step: Step) -> None:
        name = self._space.new_name(self._result_name(step[-1]), "results")
        given = [self._arguments(number) for number in step]
        earlier = {n: (self.variables[n], key) for n, key in self.keys.items()}
        loop = Loop(self._space, name, given, earlier, functools.partial(self._spell, step[0]))
        source = self._call(step[0], loop.arguments).replace("\n", "\n    ")
        if self._plans[step[0]].mirror.draws:
            self._lines += [loop.heading, f"    {source}"]
            return
        self._lines += [f"{name} = {{}}", loop.heading, f"    {name}[call] = {source}"]
        for number, key in zip(step, loop.keys, strict=True):
            self.variables[number], self.keys[number] = name, key
            self._space.results[number] = f"{name}[{key}]"
        results, shown = [self._done[number].python for number in step], name
        if table := results_table(name, results):
            shown = self._space.new_name(f"{name}_table", "table")
            self._lines.append(f"{shown} = {table}")
        if not self._fed.issuperset(step) and results[0] is not None:
            self._lines.append(f"print({shown})")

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

    def _arguments(self, number: int) -> dict[str, Any]:
        """A call's arguments by name. Those that have none are ..1, ..2 and so on."""
        plan = self._plans[number]
        named = {k: v for k, v in plan.named.items() if k in _PLOT_CHOICES or not plan.mirror.draws}
        return {f"..{place}": value for place, value in enumerate(plan.positional, 1)} | named

    def _spell(self, number: int, name: str, value: Any) -> str:
        symbols = {python_name(k): each for k, each in self._done[number].call.symbols.items()}
        return self._space.spell(value, "table" if name[:2] == ".." else symbols.get(name, name))

    def _call(self, number: int, sources: Mapping[str, str]) -> str:
        plan = self._plans[number]
        positional = [source for name, source in sources.items() if name.startswith("..")]
        named = {name: source for name, source in sources.items() if not name.startswith("..")}
        if plan.mirror.python.startswith("."):
            return call_source(positional[0] + plan.mirror.python, positional[1:], named)
        self._twins.setdefault(plan.package.module, set()).add(plan.mirror.python)
        first = next(iter(inspect.signature(plan.package.function(plan.mirror)).parameters), None)
        if not positional and first in named:
            positional = [named.pop(first)]
        return call_source(plan.mirror.python, positional, named)


def _import(module: str, names: set[str]) -> str:
    listed = enclosed("(", sorted(names), ")")
    return f"from {module} import " + (listed if "\n" in listed else listed[1:-1])
