"""The inputs of a loop's calls, as tables with a column `call`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

KEY = "call"


@dataclass(frozen=True)
class Stacked:
    """One argument of every call of a loop, as rows of a table.

    `form` is what each call is given: "scalar", "list", "series" or "frame".
    """

    form: str
    cells: pd.DataFrame
    lengths: tuple[int, ...]

    def shares_rows_with(self, other: "Stacked") -> bool:
        vectors = "frame" not in (self.form, other.form) and self.lengths == other.lengths
        return vectors and self.cells.index.equals(other.cells.index)


def stack(name: str, values: Sequence[Any]) -> Stacked | None:
    """The values of the argument `name` in one table, if they are of one kind."""
    if all(isinstance(each, pd.DataFrame) for each in values):
        return _frames(values)
    labelled = all(isinstance(each, pd.Series) for each in values)
    lists = [each.tolist() if labelled else each for each in values]
    scalars = not any(isinstance(each, list) for each in lists)
    lists = [each if isinstance(each, list) else [each] for each in lists]
    kinds = {type(cell) for each in lists for cell in each}
    if not all(lists) or not (kinds <= {int, float} or kinds in ({str}, {bool})):
        return None
    index = [label for each in values for label in each.index] if labelled else None
    cells = pd.DataFrame({name: [cell for each in lists for cell in each]}, index)
    form = "series" if labelled else "scalar" if scalars else "list"
    return Stacked(form, cells, tuple(map(len, lists)))


def _frames(tables: Sequence[pd.DataFrame]) -> Stacked | None:
    def outline(table: pd.DataFrame) -> list[tuple[Any, str, Any]]:
        kinds = ("number" if each.kind in "if" else each for each in table.dtypes)
        return [(name, str(kind), kind) for name, kind in zip(table, kinds, strict=True)]

    first = outline(tables[0])
    if KEY in tables[0] or any(each.empty or outline(each) != first for each in tables):
        return None
    numbered = [isinstance(each.index, pd.RangeIndex) for each in tables]
    # R numbers its rows from 1.
    parts = (t.set_axis(t.index + 1) if n else t for t, n in zip(tables, numbered, strict=True))
    cells = pd.concat(parts, ignore_index=all(numbered))
    if not all(numbered):
        cells.index = cells.index.map(str)
    return Stacked("frame", cells, tuple(map(len, tables)))


def input_tables(
    stacked: Mapping[str, Stacked], keys: Sequence[int]
) -> list[tuple[pd.DataFrame, list[str]]]:
    """As few tables as will hold the arguments, each with the names of those that it holds."""
    shared: list[list[str]] = []
    for name, each in sorted(stacked.items(), key=lambda item: item[1].form == "scalar"):
        for names in shared:
            host = stacked[names[0]]
            if each.shares_rows_with(host) or (each.form == "scalar" and host.form != "frame"):
                names.append(name)
                break
        else:
            shared.append([name])
    tables = []
    for names in shared:
        host = stacked[names[0]]
        table = host.cells.copy()
        for name in names[1:]:
            cells = stacked[name].cells.iloc[:, 0].to_numpy()
            table[name] = np.repeat(cells, host.lengths) if len(cells) < len(table) else cells
        table.insert(0, KEY, np.repeat(keys, host.lengths))
        tables.append((table, names))
    return tables
