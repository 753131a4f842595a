"""The calls of one R statement as a Python loop over a table of their inputs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.crosscheck.exporting.literals import as_csv, enclosed, literal, quoted
from fsa_py.crosscheck.exporting.stacking import KEY, Stacked, input_tables, stack
from fsa_py.crosscheck.exporting.workspace import Workspace, identifier, subscripts
from fsa_py.crosscheck.replaying.plans import FileArgument, Link

_TAKEN = {"scalar": ".iloc[0]", "list": ".tolist()", "series": ""}


class Loop:
    """Adds to `space` the lines that read a loop's inputs.

    `given` are each call's arguments, `earlier` the variable and key of every call in an
    earlier loop, and `spell` gives the source of a named value.

    Attributes
    ----------
    heading
        The `for` line, which sets `call` to each of the `keys`.
    arguments
        The source of each argument within the loop.
    """

    def __init__(
        self,
        space: Workspace,
        name: str,
        given: Sequence[Mapping[str, Any]],
        earlier: Mapping[int, tuple[str, int]],
        spell: Callable[[str, Any], str],
    ) -> None:
        self._space, self._name = space, name
        self.keys = list(range(1, len(given) + 1))
        self.heading = f"for call in range(1, {len(given) + 1}):"
        self.arguments = dict.fromkeys(given[0], "")
        varying: dict[str, list[Any]] = {}
        for argument in self.arguments:
            values = [each[argument] for each in given]
            if len(set(map(_identity, values))) == 1:
                self.arguments[argument] = spell(argument, values[0])
            else:
                varying[argument] = values

        # A result of an earlier loop is given by its key, which this loop takes over if it can.
        wrappers: dict[str, tuple[str, str]] = {}
        inherited = False
        for argument, values in list(varying.items()):
            if (source := _from_a_loop(values, earlier)) is None:
                continue
            variable, keys, path = source
            if not inherited and keys == sorted(set(keys)):
                self.keys, inherited = keys, True
                whole = sum(each == variable for each, _ in earlier.values()) == len(keys)
                self.heading = f"for call in {variable if whole else literal(keys)}:"
            wrappers[argument], varying[argument] = (f"{variable}[", f"]{path}"), keys
            if keys == self.keys:
                self.arguments[argument] = "call"
                del varying[argument]

        self._read(varying)
        for argument, values in varying.items():
            if not self.arguments[argument]:
                sources = zip(self.keys, (spell(argument, each) for each in values), strict=True)
                listed = space.new_name(f"{name}_{_column(argument)}", "values")
                entries = enclosed("{", (f"{key}: {source}" for key, source in sources), "}")
                space.lines.append(f"{listed} = {entries}")
                self.arguments[argument] = f"{listed}[call]"
        for argument, (before, after) in wrappers.items():
            self.arguments[argument] = before + self.arguments[argument] + after

    def _read(self, varying: Mapping[str, Sequence[Any]]) -> None:
        """Put in CSV files the arguments that they can hold exactly."""
        stacked: dict[str, Stacked] = {}
        arguments: dict[str, str] = {}
        for argument, values in varying.items():
            column = _column(argument)
            if column not in stacked and (cells := stack(column, values)) and as_csv(cells.cells):
                stacked[column], arguments[column] = cells, argument
        for place, (table, columns) in enumerate(input_tables(stacked, self.keys)):
            variable = self._space.table(table, f"{self._name}_inputs")
            rows = "rows"
            if place:
                groups = self._space.new_name(f"{variable}_by_call", "inputs")
                self._space.lines.append(f'{groups} = dict(list({variable}.groupby("{KEY}")))')
                rows = f"{groups}[call]"
            elif len(table) == len(self.keys) and {stacked[c].form for c in columns} == {"scalar"}:
                records = f'{variable}.set_index("{KEY}").to_dict("index").items()'
                self.heading = f"for call, row in {records}:"
                self.arguments |= {arguments[c]: f"row[{quoted(c)}]" for c in columns}
                continue
            else:
                self.heading = f'for call, rows in {variable}.groupby("{KEY}"):'
            for column in columns:
                self.arguments[arguments[column]] = _taken(rows, column, stacked[column])


def _taken(rows: str, column: str, stacked: Stacked) -> str:
    if stacked.form != "frame":
        return f"{rows}[{quoted(column)}]{_TAKEN[stacked.form]}"
    numbered = isinstance(stacked.cells.index, pd.RangeIndex)
    return f'{rows}.drop(columns="{KEY}")' + ".reset_index(drop=True)" * numbered


def _column(argument: str) -> str:
    return f"{KEY}_value" if argument == KEY else identifier(argument, "value")


def _identity(value: Any) -> object:
    """Something that two arguments share only if they are equal."""
    if isinstance(value, Link):
        return value.call, value.path, tuple((path, _identity(new)) for path, new in value.edits)
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return type(value), *((key, _identity(item)) for key, item in items)
    if isinstance(value, pd.DataFrame):
        return value.to_csv(), repr(value.dtypes.tolist())
    return value if isinstance(value, FileArgument) or type(value) is object else literal(value)


def _from_a_loop(
    values: Sequence[Any], earlier: Mapping[int, tuple[str, int]]
) -> tuple[str, list[int], str] | None:
    """The variable, keys and subscripts, if every value is the same part of one loop's results."""
    if not all(isinstance(x, Link) and not x.edits and x.call in earlier for x in values):
        return None
    if len({(earlier[each.call][0], each.path) for each in values}) > 1:
        return None
    keys = [earlier[each.call][1] for each in values]
    return earlier[values[0].call][0], keys, subscripts(values[0].path)


def results_table(name: str, results: Sequence[Any]) -> str | None:
    """The source of one table of a loop's results, if they are of a kind that makes one."""

    def are(kind: Any) -> bool:
        return all(isinstance(each, kind) for each in results)

    if are(pd.Series) and all(each.index.is_unique for each in results):
        return f'pd.DataFrame.from_dict({name}, orient="index").rename_axis("{KEY}")'
    if are(int | float | np.number):
        return f'pd.Series({name}).rename_axis("{KEY}")'
    if are(pd.DataFrame) and all(each.columns.is_unique for each in results):
        return f'pd.concat({name}, names=["{KEY}"])'
    if not are(pd.Series) and all(hasattr(each, "to_frame") for each in results):
        parts = f"{{call: {name}[call].to_frame() for call in {name}}}"
        return enclosed("pd.concat(", [parts, f'names=["{KEY}"]'], ")")
    return None
