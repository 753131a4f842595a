"""The Method B table of a Jolly-Seber study.

Its top counts the marked animals of each occasion (columns) by when they were
last caught (rows). Its bottom has the rows m, u, n and R: marked, unmarked,
caught and released.
"""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import counted, option
from fsa_py.io.tables import names
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import Table

_ROWS = {
    "m": {"m", "mi", "mt", "marked", "totalmarked", "recaptured", "recaptures"},
    "u": {"u", "ui", "ut", "unmarked", "totalunmarked"},
    "n": {"n", "ni", "nt", "caught", "totalcaught", "catch", "totalcatch"},
    "R": {"r", "ri", "rt", "s", "st", "released", "totalreleased"},
}
_ROW_OF = {spelling: row for row, spellings in _ROWS.items() for spelling in spellings}


@checked()
def read_method_b(
    path: Any,
    bottom: Any = None,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    **more: Any,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The top and bottom of a Method B table, for `mrOpen(top, bottom)`.

    Parameters
    ----------
    path
        The whole table, top above bottom; or a workbook or R file with the two
        parts apart; or the top alone.
    bottom
        The file of the bottom, if `path` holds only the top.
    sheet, encoding, sep, decimal, header
        As in `read_table`.
    **more
        As in `read`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "table.csv")
    >>> _ = file.write_text(",1,2,3\\n1,,4,2\\n2,,,5\\nm,0,4,7\\nu,20,16,9\\nR,20,19,0\\n")
    >>> top, bottom = read_method_b(file)
    >>> bottom.loc["n"].tolist()
    [20, 20, 16]
    """
    given = {"encoding": encoding, "sep": sep, "decimal": decimal, "header": header}
    reading = Reading.of(given | {"sheet": sheet} | more)
    if bottom is None:
        return read_as(path, lambda table, own: method_b(_with_bottom(table), path, own), reading)
    table = read_as(bottom, lambda table, _: _with_bottom(table), reading.but(sheet=None))
    return method_b(table, path, reading, top_sheet=reading.sheet)


def has_bottom(table: Table) -> bool:
    """Whether a table has the rows of a Method B table's bottom."""
    return _label_column(table) is not None


def _with_bottom(table: Table) -> Table:
    if not has_bottom(table):
        raise ShapeError(f"{table.source} has no rows labelled m, u, n and R.")
    return table


def method_b(
    table: Table, path: Any, reading: Reading, top_sheet: str | int | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Top and bottom; if the table is only the bottom, the top is sought in `path`."""
    reading.allow("", table.source, "a Method B table")
    if reading.by:
        raise InputError("Groups need capture histories; a Method B table has no groups.")
    labels = _label_column(_with_bottom(table))
    assert labels is not None
    kinds = np.array([_ROW_OF.get(names.key(text), "") for text in table[labels]])
    body = table.without([labels])
    lower = body.rows(kinds != "")
    columns = [name for name in body.columns if lower.is_numeric(name) or name not in body.unnamed]
    columns = [name for name in columns if lower.filled(name)]
    limits.within(len(columns), limits.OCCASIONS, f"occasions in {table.source}")
    bottom = _bottom(lower, columns, list(kinds[kinds != ""]))
    if (kinds == "").any():
        upper = body.rows(kinds == "")
        counts = _top(upper, columns, len(columns))
    else:
        apart = reading.but(sheet=top_sheet)
        counts = read_as(path, lambda each, _: _top_alone(each, bottom, table.source), apart)
        table.chosen.clear()  # the two parts need not share a header or a sheet
    index = pd.RangeIndex(1, len(columns) + 1)
    top = pd.DataFrame(counts, index=index, columns=index)
    top.attrs["read"] = table.facts(
        f"{counted(bottom.loc['u'].to_numpy().sum(), 'animal')}, "
        f"{counted(len(columns), 'occasion')} (a Method B table)",
        f"Occasion columns: {listing(columns, 30)}" * table.named,
        reading=reading.but(shape="method_b"),
        used={"of the top": int((kinds == "").sum()), "of the bottom": len(lower)},
        shape="a Method B table",
        occasions=len(columns),
    )
    return top, bottom


def _label_column(table: Table) -> str | None:
    for name in table.columns if len(table) <= limits.OCCASIONS + len(_ROWS) else []:
        found = [row for text in table[name] if (row := _ROW_OF.get(names.key(text)))]
        if len(found) == len(set(found)) >= 3 and "m" in found:
            return name
    return None


def _bottom(table: Table, columns: list[str], kinds: list[str]) -> pd.DataFrame:
    if len(columns) < 2 or "R" not in kinds:
        raise InputError(
            f"{table.source}: a Method B table has a column for each occasion, and a row R of "
            "the animals released."
        )
    counts = np.column_stack([table.numbers(name, counts=True) for name in columns])
    rows = dict(zip(kinds, counts, strict=True))
    # Nothing is marked before the first occasion, and the last release plays no part.
    rows["m"][0], rows["R"][-1] = np.nan_to_num([rows["m"][0], rows["R"][-1]])
    for at, name in enumerate(columns):
        if (blank := np.isnan(counts[:, at])).any():
            raise table.fault(name, blank, "is not a count.")
    rows.setdefault("u", rows.get("n", rows["m"]) - rows["m"])
    rows.setdefault("n", rows["u"] + rows["m"])
    limits.within(counts.max(), limits.ANIMALS, f"animals in one cell of {table.source}")
    whole = np.array([rows[kind] for kind in _ROWS], np.int64)
    return pd.DataFrame(whole, index=list(_ROWS), columns=pd.RangeIndex(1, len(columns) + 1))


def _top_alone(table: Table, bottom: pd.DataFrame, bottom_source: str) -> Floats:
    occasions = bottom.shape[1]
    if _label_column(table) or not occasions - 1 <= len(table.columns) <= occasions + 1:
        raise ShapeError(
            f"{table.source} is not the top that goes with the {occasions} occasions of "
            f"{bottom_source}. Put the top above the bottom, or give the top's file and "
            f"{option('bottom', 'FILE')}."
        )
    return _top(table, table.columns, occasions)


def _top(table: Table, columns: list[str], occasions: int) -> Floats:
    """The (occasions, occasions) counts, NaN on and below the diagonal."""
    if len(table) not in (occasions - 1, occasions):
        raise InputError(
            f"{table.source}: the top of a Method B table of {occasions} occasions has "
            f"{occasions - 1} or {occasions} rows, not {len(table)}."
        )
    top = np.full((occasions, occasions), np.nan)
    for at, name in enumerate(columns[1 - occasions :], 1):
        counts = table.numbers(name, counts=True)
        above = np.arange(len(table)) < at
        if (wrong := above & np.isnan(counts)).any():
            raise table.fault(name, wrong, "is not a count; write 0 for no recaptures.")
        if (wrong := ~above & (counts > 0)).any():
            raise table.fault(
                name, wrong, "is on or below the diagonal, where no recapture can be."
            )
        top[:at, at] = counts[:at]
    return top
