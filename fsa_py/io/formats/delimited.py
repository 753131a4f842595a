"""Text in columns, separated by commas, semicolons, tabs, bars or spaces."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator

from fsa_py.core import limits
from fsa_py.core.errors import InputError
from fsa_py.io.formats.cells import is_number
from fsa_py.io.formats.grid import Grid, to_grid
from fsa_py.io.spelling import option, quoted

_SEPARATORS = "\t;|,"
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_LONGEST_LINE = 1_000_000


def delimited_grid(text: str, source: str, sep: str | None = None) -> Grid:
    """The cells of delimited text; the separator is found unless it is given."""
    limits.within(text.count("\n") - 1, limits.TABLE_ROWS, f"lines in {source}")
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.IGNORECASE):  # Excel's own hint
        text, sep = text[declared.end() :], sep or declared[1]
    sep = _separator(text, source) if sep is None else _SPELLED.get(sep, sep)
    if not isinstance(sep, str) or len(sep) != 1 or sep in '"\r\n':
        raise InputError(f"The separator is one character, as in {option('sep', ';')}.")
    limits.within(text.count(sep) * (sep != " "), limits.TABLE_CELLS, f"or more cells in {source}")
    lines = _lines(text, source)
    return to_grid(_rows(_with_comments(lines, sep), sep, source), source, sep)


def _with_comments(lines: Iterator[str], sep: str) -> Iterator[str]:
    """The lines, with each opening comment made one cell, unless it names the columns."""
    opening = []
    for line in lines:
        opening.append(line)
        if not line.startswith(("#", "//", "%")) and not line.isspace():
            break
    comments = [
        at for at, line in enumerate(opening) if re.match(r"(?:#+|//|%+)(?:\s|[A-Za-z]+ )", line)
    ]
    for at in comments:
        bare = opening[at].lstrip("#/% \t")
        heads, below = (next(_rows([each], sep, ""))[1] for each in (bare, opening[-1]))
        is_last = at == comments[-1] and len(heads) > 1
        if is_last and len(heads) == len(below) and any(map(is_number, below)):
            opening[at] = bare if sep == " " else opening[at]
        elif sep == " " or not is_last:
            opening[at] = '"' + opening[at].strip().replace('"', "'") + '"\n'
    return itertools.chain(opening, lines)


def _lines(text: str, source: str) -> Iterator[str]:
    for line in re.finditer(r".*\n|.+", text):
        if line.end() - line.start() > _LONGEST_LINE:
            limits.within(len(line[0]), _LONGEST_LINE, f"characters in one line of {source}")
        yield line[0]


def _rows(lines: Iterable[str], sep: str, source: str) -> Iterator[tuple[int, list[str]]]:
    if sep == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    line, width = 1, 1
    try:
        for row in reader:
            # A stray quote would silently swallow the rows that follow it.
            if reader.line_num > line and any(_holds_rows(cell, sep, width) for cell in row):
                raise csv.Error
            yield line, row
            line, width = reader.line_num + 1, len(row) or width
    except csv.Error:
        raise InputError(
            f'{source}, line {line}: a cell is far too long, or its quote (") is never closed.'
        ) from None


def _holds_rows(cell: str, sep: str, width: int) -> bool:
    later = cell.split("\n")[1:]
    if width == 1:
        return any(is_number(line) for line in later)
    return any(line.count(sep) >= width - 1 and re.search(r"\d", line) for line in later)


def _separator(text: str, source: str) -> str:
    """Of the characters that split most lines, the one that leaves the cleanest cells."""
    filled = (line.strip(" \n") for line in _lines(text, source) if not line.isspace())
    sample = list(itertools.islice((line for line in filled if line[:2] != "# "), 200))
    # What is quoted cannot be a separator.
    sample = re.sub(r'"[^"]*"', "q", "\n".join(sample)[:_LONGEST_LINE]).split("\n")
    # Titles have no separators, and a table's last line seldom is one.
    splits = {
        sep: sum(sep in line.rstrip("\t") for line in sample) + 2 * (sep in sample[-1].rstrip("\t"))
        for sep in _SEPARATORS
    }
    likely = [sep for sep in _SEPARATORS if splits[sep] > max(len(sample) / 3, 1)]
    if not likely:
        spaced = sum(" " in line.strip() for line in sample)
        return " " if spaced > len(sample) / 2 and " " in sample[-1].strip() else ","

    def untidy(sep: str) -> int:
        cells = (cell.strip() for line in sample for cell in line.split(sep))
        return sum(any(other in cell for other in likely) and not is_number(cell) for cell in cells)

    return min(likely, key=untidy)


def overlong_row(grid: Grid, row: int, header: int) -> InputError:
    """The error for a row with more cells than there are column names."""
    return InputError(
        f"{grid.source}, line {grid.lines[row]} has {grid.lengths[row]} cells, and the header "
        f"{grid.lengths[header]}. Name every column, and quote any cell that holds "
        f"{quoted(grid.sep)}."
    )
