"""A rectangle of text cells: what every format is turned into first."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsa_py.core import limits
from fsa_py.core.arrays import Ints
from fsa_py.io.formats.cells import clean


@dataclass(frozen=True, eq=False)
class Grid:
    """The rows of a file or sheet that are not empty.

    Attributes
    ----------
    source
        The file, and its sheet or object, as messages name them.
    cells : (rows, columns)
        Cleaned text; short rows are filled with "".
    lines : (rows,)
        Where each row stands in the file, from 1.
    lengths : (rows,)
        How many cells each row had before it was filled.
    sep
        What separated the cells of a text file; None for other formats.
    named
        Whether the first row is known to hold the column names, as in an R data frame.
    levels
        The levels of each column that R held as a factor.
    """

    source: str
    cells: NDArray[np.object_]
    lines: Ints
    lengths: Ints
    sep: str | None = None
    named: bool = False
    levels: Mapping[str, list[str]] = field(default_factory=dict)


class Sheet(NamedTuple):
    """One of a file's tables, which is read only when it is wanted."""

    read: Callable[[], Grid]
    hidden: bool = False


def within_limits(rows: int, width: int, source: str) -> None:
    """Refuse a table of known size before its cells are made."""
    limits.within(rows, limits.TABLE_ROWS, f"rows in {source}")
    limits.within(width, limits.TABLE_COLUMNS, f"columns in {source}")
    limits.within(rows * width, limits.TABLE_CELLS, f"cells in {source}")


class _Cleaned(dict[str, str]):
    """Each distinct text is cleaned, and held in memory, once."""

    def __missing__(self, cell: str) -> str:
        self[cell] = text = clean(cell)
        return text


def to_grid(rows: Iterable[tuple[int, Sequence[str]]], source: str, sep: str | None = None) -> Grid:
    """The grid of (line, cells) pairs, refused as soon as it passes a limit."""
    cleaned = _Cleaned().__getitem__
    flat: list[str] = []
    lines, lengths, width = [], [], 0
    for line, row in rows:
        cells = list(map(cleaned, row))
        if not any(cells):
            continue
        if len(cells) > width:
            # Formatting can stretch a sheet far beyond its last value.
            while len(cells) > limits.TABLE_COLUMNS and not cells[-1]:
                cells.pop()
            width = max(width, len(cells))
            limits.within(width, limits.TABLE_COLUMNS, f"columns in {source}")
        flat += cells
        lines.append(line)
        lengths.append(len(cells))
        if len(lines) * width > limits.TABLE_CELLS or len(lines) > limits.TABLE_ROWS:
            limits.within(len(lines), limits.TABLE_ROWS, f"or more rows in {source}")
            limits.within(len(lines) * width, limits.TABLE_CELLS, f"or more cells in {source}")
    table = np.full((len(lines), width), "", object)
    table[np.arange(width) < np.array(lengths, np.int64)[:, None]] = np.array(flat, object)
    return Grid(source, table, np.array(lines, np.int64), np.array(lengths, np.int64), sep)
