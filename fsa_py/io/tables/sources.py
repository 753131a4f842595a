"""From a file of any format to its tables. The content tells the format, not the name."""

import functools
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.core.files import PathLike
from fsa_py.io.formats.delimited import delimited_grid
from fsa_py.io.formats.grid import Grid
from fsa_py.io.formats.inp import InpFile, is_inp, parse_inp
from fsa_py.io.formats.rfile import is_r_file
from fsa_py.io.formats.rtables import r_sheets
from fsa_py.io.formats.text import decode, read_bytes
from fsa_py.io.formats.workbook import workbook_sheets
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables.table import ShapeError, Table, to_table

T = TypeVar("T")

_DECIMALS = {None: None, ".": "point", "point": "point", ",": "comma", "comma": "comma"}


@checked(sheet_name="sheet", delimiter="sep", dec="decimal")
def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> Table:
    """The table in a text file, workbook or R data file, with every cell as text.

    Parameters
    ----------
    path
        The file.
    sheet
        A workbook's sheet or an R file's object, by name or position from 1.
    encoding
        Of a text file that has no byte-order mark and is not UTF-8.
    sep
        What separates the columns, if it is not found by itself.
    decimal
        `"point"` or `"comma"`, for a file in which 1.234 could be either.
    header
        The line of the column names, from 1, or 0 if there are none.

    Returns
    -------
    Table
        Its `to_frame()` gives a DataFrame with numbers as numbers and 007 as text.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "fish.csv")
    >>> _ = file.write_text("Survey of 2020\\n\\ntag;mass\\n007;1,5\\n012;2,25\\n")
    >>> read_table(file).to_frame()
       tag  mass
    0  007  1.50
    1  012  2.25
    """
    return read_as(path, lambda table: table, sheet, encoding, sep, decimal, header)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A reader's many rows form no cycles, and searching them for some makes it superlinear."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_collector_paused()
def read_as(
    path: PathLike,
    interpret: Callable[[Table], T],
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    keep_total: bool = False,
    records: Callable[[InpFile], T] | None = None,
) -> T:
    """What `interpret` makes of the file's table.

    Of several sheets, the one is taken for which `interpret` raises no
    `ShapeError`; if several fit, the user is asked. A last row labelled "Total"
    is left out unless `keep_total`. An .inp file goes to `records`, if given.
    """
    if not isinstance(decimal, str | None) or decimal not in _DECIMALS:
        raise InputError(f"`decimal` is 'point' or 'comma', not {quoted(decimal)}.")
    if header is not None and (isinstance(header, bool) or not isinstance(header, int)):
        raise InputError("`header` is the line of the column names, from 1, or 0 for none.")
    data, name = read_bytes(path), Path(path).name
    if (grids := _packed_grids(data, name)) is None:
        text = decode(data, name, encoding)
        if records and sheet is None and sep is None and is_inp(text, name):
            return records(parse_inp(text, name))
        grids = {"": functools.partial(delimited_grid, text, name, sep)}
    if sheet is not None:
        chosen = _sheet(list(grids), sheet, name)
        grids = {chosen: grids[chosen]}

    outcomes: dict[str, T | InputError] = {}
    for title, grid in grids.items():
        try:
            outcomes[title] = interpret(to_table(grid(), header, _DECIMALS[decimal], keep_total))
        except InputError as error:
            outcomes[title] = error
    return _the_one(outcomes, name)


def _the_one(outcomes: dict[str, T | InputError], name: str) -> T:
    fitting = [title for title, outcome in outcomes.items() if not isinstance(outcome, ShapeError)]
    if len(fitting) > 1:
        raise InputError(
            f"{name} holds several tables that could be meant: {listing(map(quoted, fitting))}. "
            f"Choose one, as in {option('sheet', fitting[0])}."
        )
    if not fitting:
        reasons = [str(outcome) for outcome in outcomes.values()]
        raise ShapeError(" ".join(reasons[:4]) or f"{name} holds no table.")
    if isinstance(outcome := outcomes[fitting[0]], InputError):
        raise outcome
    return outcome


def _packed_grids(data: bytes, name: str) -> dict[str, Callable[[], Grid]] | None:
    """The sheets of a workbook or the tables of an R file; None for text."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return {title: sheet.read for title, sheet in workbook_sheets(data, name).items()}
    return {k: v.read for k, v in r_sheets(data, name).items()} if is_r_file(data) else None


def _sheet(titles: list[str], sheet: str | int, name: str) -> str:
    if titles == [""]:
        raise InputError(f"{option('sheet', sheet)}: {name} has no sheets.")
    text = str(sheet)
    if isinstance(sheet, str):
        alike = [title for title in titles if title.strip().casefold() == text.strip().casefold()]
        if alike:
            return text if text in alike else alike[0]
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(titles):
        return titles[int(text) - 1]
    hint = " Positions start at 1." if text == "0" else suggestion(text, titles)
    raise InputError(f"{option('sheet', sheet)}: {name} has no such sheet or object.{hint}")
