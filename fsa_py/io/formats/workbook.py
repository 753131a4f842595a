"""Workbooks (.xlsx, .xls, .ods). Values are read as last saved; no formula or macro is run.

openpyxl reads .xlsx, because it also gives number formats and error cells; calamine
reads the others.
"""

import functools
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from fsa_py.core import limits
from fsa_py.core.errors import InputError
from fsa_py.io.formats.frames import as_text
from fsa_py.io.formats.grid import Grid, Sheet, to_grid, within_limits

# A formula that no spreadsheet has calculated has no value, and would read as a blank.
# One whose saved result is the empty text has an empty value, and the type "str".
_UNCALCULATED = re.compile(
    rb"<c ([^>]*)>\s*<f\b(?:[^<>]*/>|[^<]*</f>)\s*(<v ?/>|<v></v>)?\s*</c>",
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_ESCAPE = re.compile(r"_x(00[0-7][0-9A-F])_")

_Rows = Iterable[tuple[int, list[str]]]
_Span = tuple[int, int, int]  # a merged cell's column from 0, and its first and last line


def workbook_sheets(data: bytes, name: str) -> dict[str, Sheet]:
    """The sheets of a workbook, by title."""
    with _reading(name):
        if data.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                # zipfile unpacks no more than a member declares.
                size = sum(member.file_size for member in archive.infolist())
                limits.within(size, limits.UNPACKED_BYTES, f"bytes in {name}, once unpacked")
                if not {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
                    return _xlsx_sheets(data, name)
        return _other_sheets(data, name)


@contextmanager
def _reading(name: str) -> Iterator[None]:
    """The libraries meet damage with errors of any kind, and warn of styles that they drop."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(
            f"{name} is damaged, protected by a password, or not a workbook. "
            "Save it as .xlsx or CSV."
        ) from error


def _xlsx_sheets(data: bytes, name: str) -> dict[str, Sheet]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    return {
        sheet.title: Sheet(
            functools.partial(_xlsx_grid, sheet, f"{name}, sheet '{sheet.title}'"),
            hidden=sheet.sheet_state != "visible",
        )
        for sheet in book.worksheets
    }


def _xlsx_grid(sheet: Any, source: str) -> Grid:
    from openpyxl.utils import range_boundaries

    with _reading(source):
        with sheet._get_source() as stream:
            xml = stream.read()
        for formula in _UNCALCULATED.finditer(xml) if b"<f" in xml else ():
            if formula[2] is None or b't="str"' not in formula[1]:
                cell = re.search(r'r="(\w+)"', formula[1].decode())
                raise InputError(
                    f"{source}: the formula in {cell[1] if cell else 'a cell'} has no saved value. "
                    "Open the workbook in a spreadsheet and save it."
                )
        bounds: list[Any] = [range_boundaries(ref.decode()) for ref in _MERGED.findall(xml)]
        del xml
        sheet.reset_dimensions()  # some programs declare a wrong size
        spans = [(left - 1, top, bottom) for left, top, _, bottom in bounds]
        return to_grid(_unmerged(_xlsx_rows(sheet, source), spans), source)


def _xlsx_rows(sheet: Any, source: str) -> _Rows:
    cells = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row) or 1
        limits.within(line, limits.TABLE_ROWS, f"or more rows in {source}")
        limits.within(cells, limits.TABLE_CELLS, f"or more cells in {source}")
        yield line, ["" if cell.value is None else _text(cell.value, cell) for cell in row]


def _other_sheets(data: bytes, name: str) -> dict[str, Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        sheet.name: Sheet(
            functools.partial(_other_grid, book, sheet.name, f"{name}, sheet '{sheet.name}'"),
            hidden=sheet.visible != SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    }


def _other_grid(book: Any, title: str, source: str) -> Grid:
    with _reading(source):
        sheet = book.get_sheet_by_name(title)
        within_limits(sheet.total_height, sheet.total_width, source)
        merged = sheet.merged_cell_ranges or []
        spans = [(left, top + 1, bottom + 1) for (top, left), (bottom, _) in merged]
        values = sheet.to_python(skip_empty_area=False)
        rows = ((line, list(map(_text, row))) for line, row in enumerate(values, 1))
        return to_grid(_unmerged(rows, spans), source)


def _unmerged(rows: _Rows, spans: list[_Span]) -> _Rows:
    """The rows, with each merged cell's text repeated down the rows that it covers.

    It is not repeated across columns, where it would turn a title into a header.
    """
    starting = defaultdict(list)
    for column, top, bottom in spans:
        if bottom > top:
            starting[top].append((column, bottom))
    covering: list[tuple[int, int, str]] = []
    for line, row in rows:
        covering = [span for span in covering if span[1] >= line]
        for column, _, text in covering if any(row) else ():
            row += [""] * (column + 1 - len(row))
            row[column] = text
        covering += [(at, end, row[at]) for at, end in starting.get(line, ()) if at < len(row)]
        yield line, row


def _text(value: object, cell: Any = None) -> str:
    if isinstance(value, str):
        return _ESCAPE.sub(lambda code: chr(int(code[1], 16)), value) if "_x" in value else value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return as_text(value)
    if abs(value) >= 1e15:  # a spreadsheet keeps 15 digits, so a history or tag this long is lost
        return f"{value:.14E}"
    if value != int(value):
        return f"{value:.15g}"
    # A format such as 0000 is how a spreadsheet shows a history's leading zeros.
    shown = "" if cell is None else cell.number_format
    return str(int(value)).zfill(0 if shown.strip("0") else len(shown))
