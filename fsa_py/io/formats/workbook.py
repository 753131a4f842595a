"""Excel workbooks (.xlsx). Values are read as last saved; no formula or macro is run."""

import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from fsa_py.core import limits
from fsa_py.core.errors import InputError
from fsa_py.io.formats.grid import Grid, to_grid

# A formula that no spreadsheet has calculated has no value, and would read as a blank.
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def workbook_grids(data: bytes, name: str) -> dict[str, Callable[[], Grid]]:
    """For each sheet, a function that reads it."""
    import openpyxl

    with _reading(name):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile unpacks no more than a member declares.
            size = sum(member.file_size for member in archive.infolist())
            limits.within(size, limits.UNPACKED_BYTES, f"bytes in {name}, once unpacked")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {
        sheet.title: functools.partial(_grid, sheet, f"{name}, sheet '{sheet.title}'")
        for sheet in book.worksheets
    }


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """openpyxl meets damage with errors of any kind, and warns of styles that it drops."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"{name} is damaged, or is not an .xlsx workbook. Save it as .xlsx or CSV."
        ) from error


def _grid(sheet: Any, source: str) -> Grid:
    with _reading(source):
        with sheet._get_source() as xml:
            if formula := _UNCALCULATED.search(xml.read()):
                raise InputError(
                    f"{source}: the formula in {formula[1].decode()} has no saved value. "
                    "Open the workbook in a spreadsheet and save it."
                )
        sheet.reset_dimensions()  # some programs declare a wrong size
        return to_grid(_rows(sheet, source), source)


def _rows(sheet: Any, source: str) -> Iterator[tuple[int, list[str]]]:
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row) or 1
        limits.within(line, limits.TABLE_ROWS, f"or more rows in {source}")
        limits.within(cells, limits.TABLE_CELLS, f"or more cells in {source}")
        yield line, ["" if cell.value is None else _text(cell) for cell in row]


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if abs(value) >= 1e15:  # a spreadsheet keeps 15 digits, so a history or tag this long is lost
        return f"{value:.14E}"
    if value != int(value):
        return f"{value:.15g}"
    # A format such as 0000 is how a spreadsheet shows a history's leading zeros.
    shown = cell.number_format
    return str(int(value)).zfill(0 if shown.strip("0") else len(shown))
