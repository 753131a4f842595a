"""tables.xlsx: every table at full precision."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from fsa_py.reporting.findings import Findings
from fsa_py.results.prediction.keys import NUMBERS

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_CELL, _LONGEST_NAME, _WIDEST = 32_767, 31, 60


def summary(found: Findings) -> pd.DataFrame:
    """The headline figures, with the `kind` of each."""
    table = pd.DataFrame(found.headline, columns=["quantity", "of", *NUMBERS, "note", "kind"])
    table = table.rename(columns={"of": "group"}) if table["of"].any() else table.drop(columns="of")
    sites = pd.DataFrame([row.get("site", {}) for row in found.headline], table.index)
    return pd.concat(
        [sites.rename(columns=lambda n: f"{n} (site)" if n in table else n), table], axis=1
    )


def account(facts: Mapping[str, Any]) -> pd.DataFrame:
    """What became of the file's rows."""
    rows = [
        (
            each["what"],
            each["rows"],
            "used" if each["used"] else "left out",
            ", ".join(map(str, each["lines"])) + ", ..." * (0 < len(each["lines"]) < each["rows"]),
        )
        for each in facts["account"]
    ]
    return pd.DataFrame(rows, columns=["rows that are", "rows", "use", "lines"])


def sheets(found: Findings, facts: Mapping[str, Any] | None) -> dict[str, pd.DataFrame]:
    """The tables, under names that a sheet may have."""
    order = ("estimates", "models", "tests", "data", "workbook")
    tables = {"summary": summary(found).drop(columns="kind")}
    for table in sorted(found.tables, key=lambda each: order.index(each.section)):
        name = re.sub(r"[\[\]:*?/\\']", "_", _NOT_IN_XML.sub("", table.name))[:_LONGEST_NAME]
        if name.lower() in map(str.lower, tables):
            name = f"{name[: _LONGEST_NAME - 4]} {len(tables)}"
        tables[name] = table.frame.reset_index(drop=True)
    if facts is not None:
        tables["rows read"] = account(facts)
    return tables | {"warnings": pd.DataFrame({"warning": found.warnings})}


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(), Font(bold=True)
    book.remove(book.worksheets[0])
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for column, (title, values) in enumerate(table.items(), 1):
            cells = [_cell(each) for each in (str(title), *values.tolist())]
            for row, value in enumerate(cells, 1):
                cell = sheet.cell(row, column, value)
                if isinstance(value, str):
                    cell.data_type = "s"  # or else "=1+1" would be a formula, and "#N/A" an error
            sheet.cell(1, column).font = bold
            width = max(len(each) if isinstance(each, str) else 11 for each in cells)
            sheet.column_dimensions[get_column_letter(column)].width = min(width + 2, _WIDEST)
    book.save(path)


def _cell(value: Any) -> Any:
    if pd.isna(value) or value == "":
        return None
    if isinstance(value, float) and math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if isinstance(value, int | float):
        return value
    return _NOT_IN_XML.sub(" ", str(value))[:_LONGEST_CELL]
