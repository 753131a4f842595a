"""Tables as text, with no more digits than their errors justify."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.reporting.findings import Table
from fsa_py.results.prediction.keys import NUMBERS

DASH = "\N{EN DASH}"
_DECIMALS = {"AICc": 1, "QAICc": 1, "difference": 1, "-2 ln L": 1, "weight": 2, "statistic": 1}
_DECIMALS |= {"abundance": 0}


@dataclass(frozen=True)
class Shown:
    """A table's text; `numeric` says which columns are set to the right."""

    title: str
    caption: str
    columns: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    left_out: int = 0


def rounded(estimate: float, se: float, lcl: float, ucl: float, kind: str) -> list[str]:
    """All four to the second digit of the error, within reason. Animals are whole.

    >>> rounded(12345.6, 1234.5, 10149.0, 15017.2, "animals")
    ['12,300', '1,200', '10,100', '15,000']
    >>> rounded(0.56024, 0.02513, 0.5105, 0.6087, "probability")
    ['0.560', '0.025', '0.510', '0.609']
    """
    spread = se if se > 0 else (ucl - lcl) / 4
    # However wide the error, the estimate and its lower limit keep two digits of their own.
    sizes = [x for x in (spread, abs(estimate), lcl * (kind == "animals")) if 0 < x < math.inf]
    places = 1 - math.floor(math.log10(min(sizes))) if sizes else 0
    if not 0 < spread < math.inf:
        places += 1
    if kind == "animals":
        places = min(places, 0)
    elif kind == "probability":
        places = min(max(places, 2), 5)
    elif 0 < abs(estimate) < math.inf:
        places = min(places, 3 - math.floor(math.log10(abs(estimate))))
    texts = [_fixed(value, min(places, 12)) for value in (estimate, se, lcl, ucl)]
    if se > 0 and not round(se, places):
        texts[1] = f"< {_fixed(10.0**-places, places)}"
    return texts


def _fixed(value: float, places: int) -> str:
    if not math.isfinite(value):
        return "no limit" if value == math.inf else DASH
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}".replace("-", "\N{MINUS SIGN}")


def estimate_cells(row: Any, kind: str) -> list[str]:
    """The estimate, its error and its interval, without what its note says is meaningless."""
    note, numbers = row["note"], [float(row[name]) for name in NUMBERS]
    endless = "boundary" in note and kind == "animals" and not numbers[1] < numbers[0]
    if "confounded" in note or "no recaptures" in note or endless:
        return [DASH] * 3
    if "fixed" in note or ("boundary" in note and "profile" not in note):
        return [_fixed(numbers[0], 0 if kind == "animals" else 2), DASH, DASH]
    estimate, se, lower, upper = rounded(*numbers, kind)  # type: ignore[call-arg, arg-type]
    return [estimate, se, DASH if DASH in (lower, upper) else f"{lower} to {upper}"]


def shown(table: Table, most: int) -> Shown:
    """The first `most` rows of a table as the page shows them."""
    frame = table.frame.drop(columns=list(table.hidden), errors="ignore").head(most)
    columns: dict[str, list[str]] = {}
    numeric = []
    for name, column in frame.items():
        if name == "estimate" and "lcl" in frame:
            cells = [
                estimate_cells(row, row.get("kind", table.kind)) for row in frame.to_dict("records")
            ]
            for place, title in enumerate(("estimate", "standard error", "95% interval")):
                columns[title] = [each[place] for each in cells]
                numeric.append(True)
        elif name not in (*NUMBERS, "kind") and any(cells_of := _column(str(name), column)):
            columns[str(name)] = cells_of
            numeric.append(column.dtype.kind in "iuf")
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Shown(
        table.title, table.caption, list(columns), numeric, rows, len(table.frame) - len(frame)
    )


def _column(name: str, column: "pd.Series[Any]") -> list[str]:
    def cell(value: Any) -> str:
        if pd.isna(value):
            return ""
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            return str(value)
        if name == "P":
            return "< 0.001" if value < 0.001 else f"{value:.{3 if value < 0.1 else 2}f}"
        if name in _DECIMALS:
            return _fixed(float(value), _DECIMALS[name])
        return f"{value:,.7g}" if abs(float(value)) >= 10_000 else f"{value:.7g}"

    return [cell(value) for value in column.tolist()]
