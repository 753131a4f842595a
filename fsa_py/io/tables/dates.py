"""Text to dates, in the spellings that people use.

Every text is read twice, day first and month first. The question of which is
meant is put to the user only when the dates themselves do not answer it.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.errors import InputError
from fsa_py.io.doubts import question
from fsa_py.io.reading import DateOrder
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables.months import ENGLISH, IN_DATES, MONTHS, unaccented

Dates = NDArray[np.datetime64]

# Dates such as 28-Mar are placed in a year that no study has; 29 February needs a leap year.
NO_YEAR = 1601
_NO_LEAP_YEAR = 1604

_TIME = re.compile(
    r"(?:t|,? (?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|[a-z]{3,4})? ?(?:[+-]\d\d(?::?\d\d)?)?$"
)
# A weekday, an ordinal's ending, and the X that R puts before a column name.
_DECORATION = re.compile(
    r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |(?<=\d)(?:st|nd|rd|th)\b(?: of)?|^x(?=\d)"
    r"|(?<=\d)er\b| del?(?= )"
)


class _Reading(NamedTuple):
    day_first: datetime | None
    month_first: datetime | None
    style: str = ""  # the separator, for spellings whose order is open
    year_first: datetime | None = None  # of a spelling such as 21-03-04


def is_date(text: str) -> bool:
    """Whether the text spells a date in either order.

    >>> is_date("28-Mar"), is_date("9/1/20"), is_date("y1998")
    (True, True, False)
    """
    return _read(text) is not None


def parse_dates(
    values: Iterable[object],
    dayfirst: DateOrder = None,
    what: str = "the dates",
    order_only: bool = False,
) -> Dates:
    """The moment that each value spells; `what` names the values in messages.

    With `order_only`, day first and month first may differ so long as they put
    the values in the same order. A time zone is ignored: a capture belongs to
    the day on which it was written down.

    >>> parse_dates(["13/1/20", "2/3/20", "2020-04-01"]).astype("M8[D]").astype(str).tolist()
    ['2020-01-13', '2020-03-02', '2020-04-01']
    """
    distinct: dict[object, int] = {}
    codes = [distinct.setdefault(value, len(distinct)) for value in values]
    texts = [str(value) for value in distinct]
    readings = []
    for value in distinct:
        if (reading := _read(value)) is None:
            raise InputError(f"In {what}, {quoted(value)} is not a date.")
        readings.append(reading)
    if dayfirst == "year":
        dayfirst = None
        readings = [_Reading(r.year_first, r.year_first) if r.year_first else r for r in readings]
    elif dayfirst is None:
        _check_year_last(texts, readings, what)
    day_first, month_first = _both_orders(texts, readings, dayfirst, what)
    differ = day_first != month_first
    if differ.any() and not (order_only and _same_order(day_first, month_first)):
        at = int(differ.argmax())
        raise question(
            f"In {what}, {quoted(texts[at])} could be {_spelled(day_first[at])} or "
            f"{_spelled(month_first[at])}. Give {option('dayfirst', True)} for the first, "
            f"or {option('dayfirst', False)} for the second.",
            {"Day first": {"dayfirst": True}, "Month first": {"dayfirst": False}},
        )
    return _in_one_year(month_first, texts, what)[codes]


def date_order(
    labels: Sequence[object], dayfirst: DateOrder = None, what: str = "the occasions"
) -> list[int] | None:
    """The indices that put the labels in date order, or None unless all are dates.

    >>> date_order(["10/1/20", "9/1/20"]), date_order(["spring", "autumn"])
    ([1, 0], None)
    """
    if not all(_read(label) for label in labels):
        return None
    dates = parse_dates(labels, dayfirst, what, order_only=True)
    return [int(index) for index in np.argsort(dates, kind="stable")]


def proven_order(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first, if dates such as 13/1/20 show it and none disagrees."""
    readings = [reading for text in texts if (reading := _read(text)) and reading.style]
    proofs = {r.month_first is None for r in readings if not (r.day_first and r.month_first)}
    return proofs.pop() if len(proofs) == 1 else None


def _check_year_last(texts: list[str], readings: list[_Reading], what: str) -> None:
    """21-03-04 may be 4 March 2021. That is doubted where it makes the study shorter."""
    short = [reading for reading in readings if reading.style]
    if len(short) < 2 or not all(reading.year_first for reading in short):
        return
    # The same day of each year, written with the usual separators.
    if short[0].style != "-" and len({text[:5] for text in texts}) == 1:
        return
    spans = {
        order: np.ptp(np.array(dates, "M8[D]"))
        for order in ("year_first", "day_first", "month_first")
        if all(dates := [getattr(reading, order) for reading in short])
    }
    if min(spans, key=spans.__getitem__) == "year_first":
        offers = {
            "year_first": ("Year first", {"yearfirst": True}),
            "day_first": ("Day first", {"dayfirst": True}),
            "month_first": ("Month first", {"dayfirst": False}),
        }
        raise question(
            f"In {what}, {quoted(texts[readings.index(short[0])])} may begin or end with its year.",
            dict(offers[order] for order in spans),
        )


def _both_orders(
    texts: list[str], readings: list[_Reading], dayfirst: bool | None, what: str
) -> tuple[Dates, Dates]:
    """The dates under each answer to the question; equal where it is settled.

    A date such as 13/1/20 settles it for all that share its separator, since
    another separator may be another person's habit.
    """
    proof: dict[str, dict[bool, str]] = {reading.style: {} for reading in readings}
    for text, reading in zip(texts, readings, strict=True):
        if reading.day_first is None or reading.month_first is None:
            proof[reading.style].setdefault(reading.month_first is None, text)
    order = {}
    for style, found in proof.items():
        if len(found) == 2:
            raise InputError(
                f"In {what}, {quoted(found[True])} has the day first and {quoted(found[False])} "
                "the month first. Write them all one way, best as 2020-01-31."
            )
        order[style] = next(iter(found), dayfirst)
    open_styles = [style for style in order if style]
    if dayfirst is not None and open_styles and all(order[s] != dayfirst for s in open_styles):
        text = proof[open_styles[0]][not dayfirst]
        raise InputError(f"In {what}, {quoted(text)} does not fit {option('dayfirst', dayfirst)}.")
    first = [r.month_first if order[r.style] is False else r.day_first for r in readings]
    second = [r.day_first if order[r.style] else r.month_first for r in readings]
    return np.array(first, "M8[s]"), np.array(second, "M8[s]")


def _same_order(first: Dates, second: Dates) -> bool:
    ranks = [np.unique(dates, return_inverse=True)[1] for dates in (first, second)]
    return bool((ranks[0] == ranks[1]).all())


def _spelled(moment: np.datetime64) -> str:
    day = moment.astype(datetime)
    year = f" {day.year}" if day.year > _NO_LEAP_YEAR else ""
    return f"{day.day} {ENGLISH[day.month - 1].title()}{year}"


def _in_one_year(dates: Dates, texts: list[str], what: str) -> Dates:
    """Refuse dates without a year unless they plainly share one."""
    yearless = dates < np.datetime64(f"{_NO_LEAP_YEAR + 1}")
    if not yearless.any():
        return dates
    example = quoted(texts[int(yearless.argmax())])
    if not yearless.all():
        raise InputError(f"In {what}, {example} has no year, though others have. Add it.")
    if (dates >= np.datetime64(f"{_NO_LEAP_YEAR}")).any():
        dates = np.array([each.replace(year=_NO_LEAP_YEAR) for each in dates.tolist()], "M8[s]")
    days = (dates - dates.min()) / np.timedelta64(1, "D")
    across_new_year = 365 - days.max()
    if (np.diff(days) < 0).any() and across_new_year < np.diff(np.sort(days)).max():
        raise InputError(
            f"In {what}, dates such as {example} have no year, and may run across New Year. "
            "Add the year."
        )
    return dates


def _read(value: object) -> _Reading | None:
    # Dates held as such print in ISO form.
    if not isinstance(value, str | date | np.datetime64) or len(text := str(value)) > 60:
        return None
    text, clock = " ".join(unaccented(text.lower()).split()), timedelta()
    if time := _TIME.search(text):
        hour, minute, second = (int(part or 0) for part in time.groups()[:3])
        hour = hour % 12 + 12 * (time[4] == "p") if time[4] else hour
        text, clock = text[: time.start()], timedelta(hours=hour, minutes=minute, seconds=second)
    text = _DECORATION.sub("", text)
    if not re.fullmatch(r"[0-9a-z][0-9a-z ,./_-]*", text):
        return None
    first, second_way, style = _fields(text)
    days = [_day(fields) for fields in (first, second_way)]
    if not any(days):
        return None
    pairs = re.fullmatch(r"(\d\d)\D(\d\d)\D(\d\d)", text)
    days.append(_day((pairs[1], pairs[2], pairs[3])) if pairs else None)
    day_first, month_first, year_first = (day and day + clock for day in days)
    return _Reading(day_first, month_first, style, year_first)


_Fields = tuple[str, str, str] | None  # year (or ""), month, day


def _fields(text: str) -> tuple[_Fields, _Fields, str]:
    """The year, month and day if the day comes first, and if the month does."""
    parts = re.findall(r"\d+|[a-z]+", text)
    months = IN_DATES if len(parts) == 3 and text[0].isdigit() else MONTHS
    shape = "".join(
        "M" if part in months else "?" if part.isalpha() else "Y" if len(part) == 4 else "n"
        for part in parts
    )
    a, b, c = (*parts, "", "")[:3]
    separator = text[len(a) : len(a) + 1]
    if shape in ("nnY", "nnn") and int(a) <= 31:
        return (c, b, a), (c, a, b), separator
    if shape == "nn" and separator == "/":
        return ("", b, a), ("", a, b), separator
    if shape == "Mn" and separator == "-":  # a spreadsheet shows March 2020 as Mar-20
        return (b if len(b) == 2 else "?", a, "1"), ("", a, b), "month"
    fields = {
        "Ynn": (a, b, c),
        "YMn": (a, b, c),
        "nnn": (a, b, c),
        "nMY": (c, b, a),
        "nMn": (c, b, a),
        "MnY": (c, a, b),
        "Mnn": (c, a, b),
        "nM": ("", b, a),
        "Mn": ("", a, b),
        "MY": (b, a, "1"),
        "YM": (a, b, "1"),
        "Yn": (a, b, "1") if separator in "-/" else None,
        "nY": (b, a, "1") if separator in "-/" else None,
        "n": (a[:4], a[4:6], a[6:]) if len(a) == 8 else None,
    }.get(shape)
    return fields, fields, ""


def _day(fields: _Fields) -> datetime | None:
    if fields is None or len(fields[0]) not in (0, 2, 4) or len(fields[2]) > 2:
        return None
    month, day = IN_DATES.get(fields[1]) or int(fields[1]), int(fields[2])
    if not fields[0]:
        year = _NO_LEAP_YEAR if (month, day) == (2, 29) else NO_YEAR
    elif len(fields[0]) == 2:
        year = int(fields[0]) + (2000 if int(fields[0]) < 50 else 1900)
    elif not 1800 <= (year := int(fields[0])) < 2200:
        return None
    try:
        return datetime(year, month, day)
    except (ValueError, OverflowError):
        return None
