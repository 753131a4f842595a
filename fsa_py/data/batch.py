"""Tables of batch marks, validated, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import InputError

LAYOUT = (
    "A table of batch marks has a row for each cohort and a column for each occasion, with "
    "releases on the diagonal, recaptures above it, and zeros or blanks below."
)


@dataclass(frozen=True, eq=False)
class BatchMarks:
    """What a batch-marking study saw.

    Attributes
    ----------
    counts : (groups, occasions, occasions)
        Cohort by occasion: releases on the diagonal and recaptures above it.
    unmarked : (groups, occasions)
        The unmarked animals caught, whether or not they were then marked.
    intervals : (occasions − 1,)
    retention, retention_se
        The chance that a mark lasts one unit of time, as another experiment measured it.
    removed : (groups, occasions)
        The unmarked animals caught and not released; None if there were none.
    """

    counts: Ints
    unmarked: Ints
    intervals: Floats
    retention: float = 1.0
    retention_se: float = 0.0
    removed: Ints | None = None

    @property
    def groups(self) -> int:
        return int(self.counts.shape[0])

    @property
    def occasions(self) -> int:
        return int(self.counts.shape[1])

    @property
    def released(self) -> Ints:
        """(groups, occasions)"""
        return np.diagonal(self.counts, axis1=1, axis2=2)

    @property
    def returned(self) -> Ints:
        """The animals released again with no mark, (groups, occasions)."""
        return self.unmarked - self.released - (0 if self.removed is None else self.removed)

    @property
    def catch(self) -> Ints:
        """All the animals caught, (groups, occasions)."""
        return np.asarray(self.unmarked + np.triu(self.counts, 1).sum(axis=1))


def as_grid(table: object, what: str) -> Floats:
    """A list of rows, an array or a DataFrame as numbers, with NaN for blanks."""
    if isinstance(table, str | bytes) or hasattr(table, "__fspath__"):
        raise InputError(f"{what} must hold counts, not text. Read a file with batch.read_table.")
    if isinstance(table, list | tuple):
        lengths = {len(row) for row in table if hasattr(row, "__len__")}
        if len(lengths) > 1:
            longest = max(lengths)
            row = next(n for n, r in enumerate(table, 1) if np.size(r) != longest)
            raise InputError(
                f"{what} is not square: row {row} has {np.size(table[row - 1])} cells and "
                f"another has {longest}. {LAYOUT}"
            )
    cells = np.asarray(table)
    if cells.ndim != 2 or not cells.size:
        raise InputError(f"{what} must have rows and columns of counts. {LAYOUT}")
    if cells.dtype.kind in "iuf":
        return cells.astype(float)
    grid = np.empty(cells.shape)
    for (row, column), cell in np.ndenumerate(np.asarray(table, dtype=object)):
        try:
            grid[row, column] = _number(cell)
        except (TypeError, ValueError):
            raise InputError(
                f"{what} has '{cell}' in row {row + 1}, column {column + 1}, where a count belongs."
            ) from None
    return grid


def _number(cell: Any) -> float:
    blank = cell.strip() in ("", "-", ".", "NA") if isinstance(cell, str) else pd.isna(cell)
    return np.nan if blank else float(cell)


def checked_table(table: object, what: str = "The table", catch_layout: bool = False) -> Ints:
    """The square table of counts; an error names the cell at fault.

    With `catch_layout` it names the cell by its place in extBatchMarking's layout.

    >>> checked_table([[21, 16], [None, 22]]).tolist()
    [[21, 16], [0, 22]]
    """
    grid = as_grid(table, what)
    rows, columns = grid.shape
    if rows != columns:
        advice = (
            " If the last occasion released nothing, add a last row of zeros; if the first "
            "column holds labels, drop it."
        )
        raise InputError(
            f"{what} is not square: it has {rows} rows and {columns} columns. {LAYOUT}"
            + (advice if columns == rows + 1 else "")
        )
    if rows < 2:
        raise InputError(f"{what} has one occasion; recaptures need at least two.")
    limits.within(rows, limits.OCCASIONS, "occasions")
    below, released = np.tri(rows, k=-1, dtype=bool), np.diag(grid)[:, None]
    # A cohort of none needs no zeros written in, and nothing depends on the last release.
    optional = below | ~(released > 0) & ~(grid > 0).any(axis=1, keepdims=True)
    blank, grid = np.isnan(grid), np.where(np.isnan(grid), 0.0, grid)

    def refuse(faulty: Bools, problem: str) -> None:
        if faulty.any():
            row, column = np.argwhere(faulty)[0]
            more = f" ({faulty.sum()} cells are like it.)" if faulty.sum() > 1 else ""
            detail = problem.format(count=f"{grid[row, column]:.12g}", of=f"{grid[row, row]:.12g}")
            place = (row + 1, 0 if row == column else column) if catch_layout else (row, column)
            raise InputError(
                f"{what}, row {place[0] + 1}, column {place[1] + 1} (cohort {row + 1}, occasion "
                f"{column + 1}): {detail}{more}"
            )

    refuse(~is_count(grid), "{count} is not a count; counts are whole and not negative.")
    refuse(
        below & (grid > 0),
        "{count} lies below the diagonal, before the cohort was released. " + LAYOUT + " A table "
        "with the catch in its first row and releases in its first column, as extBatchMarking "
        "has it, goes through batch.read_table first.",
    )
    refuse(
        blank & ~optional,
        "the count is blank. Write 0 if none were caught; for an occasion that was not sampled, "
        "write 0 and fix its p at 0.",
    )
    refuse(grid > np.diag(grid)[:, None], "{count} recaptures are more than the {of} released.")
    refuse(
        grid > limits.ANIMALS, f"{{count}} animals are too many; the limit is {limits.ANIMALS:,}."
    )
    return grid.astype(np.int64)


def is_count(values: Floats) -> Bools:
    return np.asarray(np.isfinite(values) & (values >= 0) & (values == np.floor(values)))


def by_occasion(given: object, occasions: int, what: str, done: str) -> Ints:
    """A count for each occasion, of the animals `done`, such as "caught"."""
    try:
        values = np.asarray(given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{what} must be the number {done} on each occasion.") from None
    if len(values) != occasions:
        raise InputError(f"{what} has {len(values)} values for {occasions} occasions.")
    for occasion, value in enumerate(values, 1):
        if not is_count(value):
            shown = "blank" if np.isnan(value) else f"{value:g}, which is not a count"
            raise InputError(f"{what} on occasion {occasion} is {shown}.")
        limits.within(value, limits.ANIMALS, f"animals {done} on occasion {occasion}")
    return values.astype(np.int64)


def unmarked_catch(counts: Ints, catch: object, what: str = "`catch`") -> Ints:
    """The unmarked animals in each occasion's total catch; by default, those released."""
    released, recaptures = np.diag(counts), np.triu(counts, 1).sum(axis=0)
    if catch is None:
        return released.copy()
    total = by_occasion(catch, len(counts), what, "caught")
    for occasion in np.flatnonzero(total < recaptures):
        raise InputError(
            f"{what} on occasion {occasion + 1} is {total[occasion]}, smaller than that occasion's "
            f"{recaptures[occasion]} recaptures (column {occasion + 1}). It is the whole catch, "
            "marked or not."
        )
    return np.asarray(total - recaptures)


def from_catch_layout(data: object, what: str = "`data`") -> tuple[Ints, Ints]:
    """The square table and the catch, from extBatchMarking's layout.

    There row 1 is each occasion's catch, and row i + 1 is cohort i with its release in
    column 1. The last occasion's release is not recorded, so it is 0 here.

    >>> table, catch = from_catch_layout([[25, 38, 41], [21, 16, 9], [22, 0, 15]])
    >>> table.tolist(), catch.tolist()
    ([[21, 16, 9], [0, 22, 15], [0, 0, 0]], [25, 38, 41])
    """
    grid = as_grid(data, what)
    size = len(grid)
    if grid.shape != (size, size) or size < 2:
        raise InputError(
            f"{what} is not square: it has {size} rows and {grid.shape[1]} columns. It needs a "
            "column for each occasion, a first row of total catches, and then a row for each "
            "cohort but the last, with the number released in column 1."
        )
    cohorts = np.arange(size - 1)
    early = np.tri(size - 1, size, dtype=bool) & (np.arange(size) > 0) & (np.abs(grid[1:]) > 0)
    if early.any():
        row, column = np.argwhere(early)[0]
        raise InputError(
            f"{what}, row {row + 2}, column {column + 1}: cohort {row + 1} cannot have "
            f"{grid[row + 1, column]:g} recaptures on occasion {column + 1}, which is not after "
            "its release."
        )
    square = np.zeros((size, size))
    square[:-1, 1:] = grid[1:, 1:]
    square[cohorts, cohorts] = grid[1:, 0]
    counts = checked_table(square, what, catch_layout=True)
    unmarked = unmarked_catch(counts, grid[0], f"The catch in row 1 of {what}")
    return counts, unmarked + np.triu(counts, 1).sum(axis=0)


def labelled(counts: Ints, catch: Any = None, labels: Sequence[Any] | None = None) -> pd.DataFrame:
    """A square table as users see it, with any total catch in its `attrs`."""
    index = pd.Index(range(1, len(counts) + 1) if labels is None else labels)
    table = pd.DataFrame(counts, index.rename("cohort"), index.rename("occasion"))
    if catch is not None:
        table.attrs["catch"] = [int(each) for each in catch]
    return table
