"""Where the table lies in its grid: titles, the header, units, data, totals and footnotes."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Bools
from fsa_py.io.formats.cells import is_missing, is_number, mark, number
from fsa_py.io.formats.grid import Grid
from fsa_py.io.tables import names
from fsa_py.io.tables.dates import is_date

_TOP = 60  # the header lies within this many rows
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|sums?|summe|gesamt):?", re.IGNORECASE)
_RULE = re.compile(r":?[-=_*]{3}[-=_*+: ]*|```\w*")
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|[mck]?[mg]|h|hrs?|hours?|min|s|sec|days?|%|#|n|no\.?|count|number|fish|units?"
    r"|[dmy]{1,4}[-/.][dmy]{1,4}[-/.][dmy]{1,4}|-|",
    re.IGNORECASE,
)


def find_header(grid: Grid) -> tuple[int | None, int]:
    """The row of column names, if there is one, and the first row below any title.

    Rows count as data from the first that holds the same kinds of value as the
    foot of the table. The header is the likeliest of the well-filled rows above that.
    """
    kinds, used, usual = _foot(grid.cells)
    header, start = None, 0
    for index, row in enumerate(grid.cells[:_TOP].tolist()):
        filled = [cell for cell in row if cell]
        if _is_comment(row) or _RULE.fullmatch(filled[0]):
            start = index + 1
            continue
        counts = _may_be_replaced(grid, header, used) and _numbers_columns(
            row, grid.cells[index + 1 :]
        )
        if header is not None and not counts and _recurs(row, grid.cells[index + 1 :]):
            break
        if not counts and _is_data(row, kinds):
            # "Year, 2020" above a wider table is a title.
            if header is not None or not _is_remark(filled, len(used), grid, index, kinds):
                break
        elif header == index - 1 and _completes(grid.cells[index - 1].tolist(), row, kinds):
            header = index
        elif len(filled) > max(usual / 2, 1) or len(used) == 1 or counts:
            is_label = filled[0].endswith(":")
            if not is_label and (
                header is None or counts or _outranks(grid, index, header, kinds, used)
            ):
                header = index
        start = index + 1
    if header is None:
        return None, start if start < len(grid.cells) else 0
    return header, header + 1


def _recurs(row: list[str], below: NDArray[np.object_]) -> bool:
    """Whether most of a row's words come often in their columns, as names of columns do not."""
    words = [at for at, cell in enumerate(row) if cell]
    often = sum((below[:_TOP, at] == row[at]).sum() > _TOP / 5 for at in words)
    return bool(often >= len(words) / 2)


def _completes(upper: list[str], lower: list[str], kinds: dict[int, str]) -> bool:
    """Whether a row of words names the columns of values that the row above leaves blank."""
    blanks = [at for at in kinds if not upper[at]]
    words = all(lower[at] and _kind(lower[at]) != kinds[at] for at in blanks)
    return bool(blanks) and words and not _is_units(lower)


def _may_be_replaced(grid: Grid, header: int | None, used: list[int]) -> bool:
    """A row of numbers is data if the row above has named all but one of its columns."""
    return header is None or (grid.cells[header, used] == "").sum() > 1


def _outranks(grid: Grid, later: int, earlier: int, kinds: dict[int, str], used: list[int]) -> bool:
    """Whether a second row of words is the header, and not units or a mistyped first record."""
    rows = [grid.cells[at].tolist() for at in (earlier, later)]
    if _is_units(rows[1]):
        return False
    named = [len({row[at] for at in used} - {""}) for row in rows]
    known = [sum(names.key(cell) in names.KNOWN for cell in row) for row in rows]
    if not kinds:  # every row is words
        return named[1] >= named[0] and known[1] > known[0]
    apart = grid.lines[later] > grid.lines[later - 1] + 1
    overflows = grid.lengths[earlier] > grid.lengths[later] == grid.lengths[-1]
    if apart or overflows or known[1] > known[0]:
        return all(_kind(rows[1][at]) != kind for at, kind in kinds.items()) or known[1] > known[0]
    if named[1] != named[0]:
        return named[1] > named[0] and (known[1] == known[0] or named[1] > named[0] + 1)
    return known[1] == known[0] and (len(kinds) > 1 or len(used) == 1)


def data_rows(grid: Grid, header: int | None, start: int, keep_total: bool) -> Bools:
    """Which rows hold data, and not units, rules, comments, repeated headers or a footer."""
    cells = grid.cells
    keep = np.arange(len(cells)) >= start
    filled = cells != ""
    first = cells[np.arange(len(cells)), filled.argmax(axis=1)]
    for row in np.flatnonzero(keep & np.array([cell[0] in "#-=_*:`" for cell in first])):
        texts = cells[row].tolist()
        ruled = all(_RULE.fullmatch(cell) for cell in texts if cell)
        keep[row] = not (ruled or (_is_comment(texts) and filled[row].sum() == 1))
    if header is not None:
        again = np.flatnonzero(first == first[header])
        keep[again[(cells[again] == cells[header]).all(axis=1)]] = False
        if start < len(cells) and _is_units(cells[start].tolist()):
            keep[start] = False
    rows = np.flatnonzero(keep)
    rows = rows[: len(rows) - _footnotes(grid, rows)]
    if len(rows) > 1 and not keep_total and _is_total(cells, rows):
        rows = rows[:-1]
    return np.isin(np.arange(len(cells)), rows)


def _kind(cell: str) -> str:
    if is_number(cell) or re.fullmatch(r"[01.]{2,}", cell):
        return "number"
    return "mark" if mark(cell) is not None else "date" if is_date(cell) else "word"


def _foot(cells: NDArray[np.object_]) -> tuple[dict[int, str], list[int], float]:
    """The kind of each column of values, the columns in use, and the cells a row usually fills."""
    rows = [
        {column: _kind(cell) for column, cell in enumerate(row) if not is_missing(cell)}
        for row in cells[-_TOP:].tolist()
    ]
    valued = [row for row in rows if set(row.values()) - {"word"}]
    foot = valued[len(valued) // 2 :]
    kinds = {}
    for column in range(cells.shape[1]):
        seen = Counter(row[column] for row in foot if column in row)
        # The foot of a triangular table is mostly blank.
        seen = seen or Counter(row[column] for row in valued[1:] if column in row)
        if seen and (kind := seen.most_common(1)[0][0]) != "word":
            kinds[column] = kind
    foot = foot or rows[len(rows) // 2 :]
    return kinds, sorted(set(kinds).union(*foot)), float(np.median([len(row) for row in foot]))


def _is_data(row: Sequence[str], kinds: dict[int, str]) -> bool:
    fits = [_kind(row[at]) == kind for at, kind in kinds.items() if not is_missing(row[at])]
    return sum(fits) > len(fits) / 2


def _is_remark(
    filled: list[str], width: int, grid: Grid, index: int, kinds: dict[int, str]
) -> bool:
    """Whether a short row of values stands above a row of names."""
    if filled[0].endswith(":"):
        return True
    below = grid.cells[index + 1 : index + 10].tolist()
    named = any(sum(map(bool, row)) > len(filled) and not _is_data(row, kinds) for row in below)
    return len(filled) <= 2 and len(filled) < width and named


def _numbers_columns(row: Sequence[str], below: NDArray[np.object_]) -> bool:
    """Whether a row names its columns by numbers: 1, 2, 3, or years, or any rise above 0/1."""
    values = {at: value for at, cell in enumerate(row) if (value := number(cell)) is not None}
    if len(values) < 2 or len(below) == 0:
        return False
    series = list(values.values())
    has_word = any(cell and at not in values for at, cell in enumerate(row))
    if series == list(range(1, len(series) + 1)) and (has_word or len(series) > 2):
        return True
    if any(a >= b for a, b in itertools.pairwise(series)) or series[-1] <= 1:
        return False
    heads = [at for at, cell in enumerate(row) if cell and at not in values]
    over_numbers = any(np.mean([*map(is_number, below[:20, at])]) > 0.5 for at in heads)
    if over_numbers and series == list(range(2, len(series) + 2)):  # an m-array's occasions
        return True
    if all(value.is_integer() and 1900 <= value <= 2100 for value in series):
        return has_word or len(series) > 2
    under = set(below[:1000, list(values)].ravel())
    return all(is_missing(cell) or mark(cell) is not None for cell in under)


def _is_comment(row: Sequence[str]) -> bool:
    """A line such as `# checked twice`, and not a column named `# caught` or a tag `#12`."""
    filled = [cell for cell in row if cell]
    return bool(re.match(r"#+(?: |$)|#[A-Za-z]+ ", filled[0])) and len(filled) < max(len(row), 2)


def _is_units(row: Sequence[str]) -> bool:
    spelled = any(mark(cell) is None and not is_missing(cell) for cell in row)
    return all(_UNIT.fullmatch(cell) for cell in row) and (spelled or (len(row) > 1 and "-" in row))


def _footnotes(grid: Grid, rows: NDArray[np.intp]) -> int:
    """How many last rows are lone phrases, set off from the table by an empty line."""
    if len(rows) == 0 or (grid.cells[rows[0]] != "").sum() < 2:
        return 0
    found = 0
    for count in range(1, min(len(rows), _TOP)):
        filled = [cell for cell in grid.cells[rows[-count]] if cell]
        if len(filled) > 1 or " " not in filled[0] or _kind(filled[0]) != "word":
            break
        if grid.lines[rows[-count]] > grid.lines[rows[-count - 1]] + 1:
            found = count
    return found


def _is_total(cells: NDArray[np.object_], rows: NDArray[np.intp]) -> bool:
    """Whether the last row, alone in its column, is labelled as a total."""
    return any(
        _TOTAL.fullmatch(cell) and cell not in cells[rows[:-1], column]
        for column, cell in enumerate(cells[rows[-1]])
    )
