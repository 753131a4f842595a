"""From a grid to a table: its rows of data, and a distinct name for each column."""

import itertools

import numpy as np

from fsa_py.core.arrays import Bools
from fsa_py.core.errors import InputError
from fsa_py.io.doubts import ShapeError
from fsa_py.io.formats.delimited import overlong_row
from fsa_py.io.formats.grid import Grid
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import option
from fsa_py.io.tables.layout import data_rows, find_header
from fsa_py.io.tables.table import Table


def to_table(grid: Grid, reading: Reading) -> Table:
    """The table within a grid. The reading's `header` is the line of its names, or 0 for none."""
    header, decimal = reading.header, reading.decimal
    if len(grid.cells) == 0:
        raise ShapeError(f"{grid.source} is empty.")
    top: int | None
    if grid.named:
        top, keep = 0, np.arange(len(grid.cells)) > 0
    else:
        top, start = find_header(grid) if header is None else _given_header(grid, header)
        keep = data_rows(grid, top, start, reading.totals == "keep")
    if not keep.any():
        raise ShapeError(f"{grid.source} has no rows of data.")
    cells = grid.cells[keep]
    heads = [""] * cells.shape[1] if top is None else _heads(grid, top, keep)
    upper = _upper_row(grid, top)
    if _only_repeats(heads, upper):
        heads = [a if a == b else f"{a} {b}".strip() for a, b in zip(upper, heads, strict=True)]
    used = np.flatnonzero((cells != "").any(axis=0) | np.array([bool(head) for head in heads]))
    if top is None:  # with no names, an empty column between others still holds its place
        used = np.arange(used[0], used[-1] + 1)
    columns = _distinct_names([heads[at] or f"V{place}" for place, at in enumerate(used, 1)])
    skipped = [int(grid.lines[row]) for row in np.flatnonzero(~keep) if row != top]
    return Table(
        source=grid.source,
        columns=columns,
        cells=cells[:, used],
        lines=grid.lines[keep],
        named=top is not None,
        skipped=skipped,
        sep=grid.sep,
        decimal=decimal or (None if grid.sep else "point" if grid.named else None),
        unnamed=frozenset(name for name, at in zip(columns, used, strict=True) if not heads[at]),
        levels=grid.levels,
        height=len(grid.cells) - (top is not None),
        chosen={} if grid.named else {"sep": grid.sep, "header": _line(grid, top)},
        above={name: upper[at] for name, at in zip(columns, used, strict=True) if upper[at]},
    )


def _given_header(grid: Grid, header: int) -> tuple[int | None, int]:
    if header == 0:
        top, start = find_header(grid)
        return None, start if top is None else 0
    if not (at := np.flatnonzero(grid.lines == header)).size:
        raise InputError(f"{option('header', header)}: that line of {grid.source} is empty.")
    return int(at[0]), int(at[0]) + 1


def _line(grid: Grid, top: int | None) -> int:
    return 0 if top is None else int(grid.lines[top])


def _upper_row(grid: Grid, top: int | None) -> list[str]:
    """The upper row of a two-row header, with each label spread over the blanks after it."""
    if not top or grid.lines[top - 1] != grid.lines[top] - 1:
        return [""] * grid.cells.shape[1]
    row = grid.cells[top - 1]
    if (row != "").sum() < 2:
        return [""] * len(row)
    return list(itertools.accumulate(row, lambda left, text: text or left))


def _only_repeats(heads: list[str], upper: list[str]) -> bool:
    """Whether the names repeat, as seasons do under years, and the upper row tells them apart."""
    pairs = [(a, b) for a, b in zip(upper, heads, strict=True) if b]
    return len({b for _, b in pairs}) < len(pairs) == len(set(pairs))


def _heads(grid: Grid, top: int, keep: Bools) -> list[str]:
    heads: list[str] = grid.cells[top].tolist()
    if (
        top > 0
        and grid.lines[top - 1] == grid.lines[top] - 1
        and (grid.cells[top - 1] != "").sum() > 1
    ):
        # In a header of two rows, the upper names the columns that the lower leaves blank.
        heads = [head or above for head, above in zip(heads, grid.cells[top - 1], strict=True)]
        heads[grid.lengths[top] :] = [""] * (len(heads) - grid.lengths[top])
    length = grid.lengths[top]
    beyond = (grid.cells[:, length:] != "").any(axis=1) & keep
    if grid.sep is None or not beyond.any():
        return heads
    # R's write.table gives the column of row names no name.
    first = grid.cells[keep, 0]
    row_names = len(set(first)) == len(first) and (grid.sep != "," or first[0] == "1")
    if row_names and (grid.lengths[keep] == length + 1).all():
        return ["", *heads[:-1]]
    raise overlong_row(grid, int(beyond.argmax()), top)


def _distinct_names(heads: list[str]) -> list[str]:
    columns: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for head in heads:
        name = head
        while name in columns:
            repeats[head] = repeats.get(head, 0) + 1
            name = f"{head}.{repeats[head]}"
        columns[name] = None
    return list(columns)
