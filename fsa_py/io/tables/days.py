"""A table's dates: in one column or three, as text or as a spreadsheet's count of days."""

import re

import numpy as np

from fsa_py.core.arrays import Ints
from fsa_py.io.doubts import question
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import quoted
from fsa_py.io.tables.dates import Dates, is_date, parse_dates, proven_order
from fsa_py.io.tables.table import Table

_DAY_ZERO = np.datetime64("1899-12-30")  # of spreadsheets' serial dates
_HELD = re.compile(r"(\d{4})-(\d\d)-(\d\d)( .*)?")  # how a date that a spreadsheet holds arrives
_TYPED = re.compile(r"(\d\d?)[./-](\d\d?)[./-]\d\d(?:\d\d)?( .*)?")


def column_dates(table: Table, columns: list[str], reading: Reading) -> Dates:
    """The day of each row, from one column of dates or from columns of year, month and day."""
    what = f"{table.source}, column {quoted(columns[0])}"
    if len(columns) == 1:
        codes, texts = table.distinct(columns[0])
        texts = [_from_serial(text) for text in texts]
    else:
        rows = zip(*(table[name] for name in columns), strict=True)
        seen: dict[tuple[str, ...], int] = {}
        codes = np.array([seen.setdefault(row, len(seen)) for row in rows])
        texts = ["-".join(part.removesuffix(".0") for part in parts) for parts in seen]
    if any(wrong := [not is_date(text) for text in texts]):
        if len(columns) == 1:
            raise table.blank_fault(columns[0], np.array(wrong)[codes], "is not a date.")
        raise table.fault(columns[-1], np.array(wrong)[codes], "makes no date with its neighbours.")
    if reading.swap_dates is None and len(columns) == 1:
        _ask_if_swapped(texts, codes, reading, what, in_workbook=table.sep is None)
    texts = [_swapped(text) for text in texts] if reading.swap_dates else texts
    days = parse_dates(texts, reading.date_order, what).astype("M8[D]")
    if not reading.yearfirst and (order := proven_order(texts[:2_000])) is not None:
        table.chosen["dayfirst"] = order
    return days[codes]


def _from_serial(text: str) -> str:
    """A spreadsheet's count of days, from 1954 to 2064, as a date."""
    serial = re.fullmatch(r"([2-5]\d{4})(?:[.,]\d+)?", text)
    return str(_DAY_ZERO + np.timedelta64(int(serial[1]), "D")) if serial else text


def _swapped(text: str) -> str:
    held = _HELD.fullmatch(text)
    return f"{held[1]}-{held[3]}-{held[2]}{held[4] or ''}" if held and held[3] <= "12" else text


def _ask_if_swapped(
    texts: list[str], codes: Ints, reading: Reading, what: str, in_workbook: bool
) -> None:
    """A spreadsheet that expects the other order swaps day and month wherever it can.

    It leaves the rest as text. So every date that it holds has a day up to 12, and
    every text has one above.
    """
    held = [match for text in texts if (match := _HELD.fullmatch(text))]
    typed = [match for text in texts if (match := _TYPED.fullmatch(text))]
    if not held or not typed or len(held) + len(typed) < len(texts):
        return
    if any(m[3] > "12" for m in held) or any(max(int(m[1]), int(m[2])) <= 12 for m in typed):
        return
    as_is, swapped = (
        parse_dates(each, reading.date_order, what) for each in (texts, map(_swapped, texts))
    )
    # Rows are mostly entered in order of time, and a study's dates lie close together.
    steps_back = [int((np.diff(d[codes].astype(np.int64)) < 0).sum()) for d in (as_is, swapped)]
    better = steps_back[1] < steps_back[0] or np.ptp(swapped) < np.ptp(as_is)
    if (as_is != swapped).any() and (better or (in_workbook and steps_back[1] == steps_back[0])):
        example = next(m[0] for m in held if m[2] != m[3])
        raise question(
            f"In {what}, the dates with a day above 12 are text ({quoted(typed[0][0])}) and the "
            f"others are not. A spreadsheet may have swapped their day and month, so that "
            f"{example[:10]} is really {_swapped(example)[:10]}.",
            {"To swap them back": {"swap_dates": True}, "If they are right": {"swap_dates": False}},
        )
