"""From a file of any format to its tables. The content tells the format, not the name."""

import functools
import gc
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing, suggestion, warn
from fsa_py.io.doubts import ShapeError, each_of, question
from fsa_py.io.formats.delimited import delimited_grid
from fsa_py.io.formats.frames import frame_grid, parquet_grid
from fsa_py.io.formats.grid import Sheet
from fsa_py.io.formats.inp import InpFile, is_inp, parse_inp
from fsa_py.io.formats.rfile import is_r_file
from fsa_py.io.formats.rtables import r_sheets
from fsa_py.io.formats.text import decoded, read_bytes
from fsa_py.io.formats.workbook import workbook_sheets
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables.headers import to_table
from fsa_py.io.tables.selection import prepared
from fsa_py.io.tables.table import Table

T = TypeVar("T")

_DECIMALS = {None: None, ".": "point", "point": "point", ",": "comma", "comma": "comma"}


@checked(sheet_name="sheet", delimiter="sep", dec="decimal")
def read_table(
    path: Any,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    **more: Any,
) -> Table:
    """The table in a file of any format, or in memory, with every cell as text.

    Parameters
    ----------
    path
        The file; or a pandas, polars or pyarrow table.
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
    **more
        `select`, `exclude`, `classes`, `ignore` and `fill`, as in `read`.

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
    options = {"sheet": sheet, "encoding": encoding, "sep": sep, "decimal": decimal}
    return read_as(path, _as_it_is, Reading.of(options | {"header": header} | more))


def _as_it_is(table: Table, reading: Reading) -> Table:
    reading.allow("", table.source, "a plain table")
    table.chosen.update(reading.but(sheet=None).given())
    return table


def read_as(
    source: Any,
    interpret: Callable[[Table, Reading], T],
    reading: Reading,
    records: Callable[[InpFile, Reading], T] | None = None,
) -> T:
    """What `interpret` makes of the table in a file or in memory.

    Of several sheets, the one is taken for which `interpret` raises no `ShapeError`;
    if several fit, the user is asked. An .inp file goes to `records`, if given.
    """
    # A reader's many rows form no cycles, and searching them for some makes it superlinear.
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return _read(source, interpret, _checked(reading), records)
    finally:
        if was_enabled:
            gc.enable()


def _checked(reading: Reading) -> Reading:
    decimal, header = reading.decimal, reading.header
    if not isinstance(decimal, str | None) or decimal not in _DECIMALS:
        raise InputError(f"`decimal` is 'point' or 'comma', not {quoted(decimal)}.")
    if header is not None and (isinstance(header, bool) or not isinstance(header, int)):
        raise InputError("`header` is the line of the column names, from 1, or 0 for none.")
    return reading.but(decimal=_DECIMALS[decimal])


def _read(
    source: Any,
    interpret: Callable[[Table, Reading], T],
    reading: Reading,
    records: Callable[[InpFile, Reading], T] | None,
) -> T:
    if not isinstance(source, str | os.PathLike):
        return interpret(*prepared(to_table(frame_grid(source), reading), reading))
    data, name = read_bytes(source), Path(source).name
    if (sheets := _packed_sheets(data, name)) is None:
        text, page = decoded(data, name, reading.encoding)
        reading = reading.but(encoding=page)
        plain = reading.sheet is None and reading.sep is None
        if records and (reading.shape == "inp" or (plain and is_inp(text, name))):
            return records(parse_inp(text, name), reading)
        sheets = {"": Sheet(functools.partial(delimited_grid, text, name, reading.sep))}

    def read(title: str) -> tuple[T, Table]:
        table = to_table(sheets[title].read(), reading)
        table.chosen["sheet"] = title or None
        return interpret(*prepared(table, reading)), table

    if reading.sheet is not None:
        return read(_sheet(list(sheets), reading.sheet, name))[0]
    hidden = [title for title, sheet in sheets.items() if sheet.hidden]
    try:
        return _the_one(read, [title for title in sheets if title not in hidden], name)
    except ShapeError as error:
        if not hidden:
            raise
        text = f"{error}\nHidden sheets were not read: {listing(map(quoted, hidden))}."
        raise question(text, each_of("sheet", hidden), ShapeError) from None


def _the_one(read: Callable[[str], tuple[T, Table]], titles: list[str], name: str) -> T:
    """The one sheet that fits. Only its warnings are given."""
    if len(titles) == 1:
        return read(titles[0])[0]
    fitting: dict[str, tuple[T | InputError, list[warnings.WarningMessage]]] = {}
    misfits, unnamed = [], []
    for title in titles:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result, table = read(title)
                fitting[title] = result, caught
                unnamed += [title] * ("by content" in table.chosen)
            except ShapeError as error:
                misfits.append(error)
            except InputError as error:
                fitting[title] = error, caught
    # A sheet whose names say what it holds outranks one that merely could be read so.
    likely = [title for title in fitting if title not in unnamed] or unnamed
    if len(likely) > 1:
        text = f"{name} holds several tables that could be meant: {listing(map(quoted, likely))}."
        raise question(text, each_of("sheet", likely, 12))
    if not likely:
        raise joined_errors(misfits[:4]) if misfits else ShapeError(f"{name} holds no table.")
    outcome, caught = fitting[likely[0]]
    if isinstance(outcome, InputError):
        raise outcome
    for each in caught:
        warn(str(each.message), each.category)  # type: ignore[arg-type]
    return outcome


def joined_errors(errors: list[ShapeError], joint: str = "") -> ShapeError:
    """One error of several. A message that ends in a command must end its line."""
    texts = list(dict.fromkeys(map(str, errors)))
    texts = [text for text in texts if "does not apply" not in text] or texts[:1]
    # Where some give whole readings, the others only stand in their way.
    texts = [text for text in texts if "\n" in text and joint] or texts
    return ShapeError((("\n" if any("\n" in text for text in texts) else " ") + joint).join(texts))


def _packed_sheets(data: bytes, name: str) -> dict[str, Sheet] | None:
    """The tables of a workbook, an R file or a Parquet file; None for text."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_sheets(data, name)
    if data.startswith(b"PAR1") and b"\0" in data:
        return {"": Sheet(functools.partial(parquet_grid, data, name))}
    return r_sheets(data, name) if is_r_file(data) else None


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
