"""From the date or label of each capture to its occasion, and the time between occasions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.formats.cells import is_missing, is_number, number
from fsa_py.io.shapes.choices import Choices
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.dates import NO_YEAR, Dates, is_date, parse_dates
from fsa_py.io.tables.order import time_order
from fsa_py.io.tables.table import Table

_DAY_ZERO = np.datetime64("1899-12-30")  # of spreadsheets' serial dates
_MONDAY = np.datetime64("1970-01-05")


@dataclass(frozen=True, eq=False)
class Occasions:
    """The (captures,) `index` of each capture among `labels`, and the `intervals` in `unit`s."""

    index: Ints
    labels: list[str]
    intervals: list[float] | None = None
    unit: str | None = None


def column_dates(table: Table, columns: list[str], dayfirst: bool | None) -> Dates:
    """The day of each row, from one column of dates or from columns of year, month and day."""
    if len(columns) == 1:
        codes, texts = table.distinct(columns[0])
        texts = [_from_serial(text) for text in texts]
    else:
        rows = zip(*(table[name] for name in columns), strict=True)
        seen: dict[tuple[str, ...], int] = {}
        codes = np.array([seen.setdefault(row, len(seen)) for row in rows])
        texts = ["-".join(part.removesuffix(".0") for part in parts) for parts in seen]
    if any(wrong := [not is_date(text) for text in texts]):
        problem = "is not a date." if len(columns) == 1 else "makes no date with its neighbours."
        raise table.fault(columns[-1], np.array(wrong)[codes], problem)
    what = f"{table.source}, column {quoted(columns[0])}"
    return parse_dates(texts, dayfirst, what).astype("M8[D]")[codes]


def _from_serial(text: str) -> str:
    """A spreadsheet's count of days, from 1954 to 2064, as a date."""
    serial = re.fullmatch(r"([2-5]\d{4})(?:[.,]\d+)?", text)
    return str(_DAY_ZERO + int(serial[1])) if serial else text


def from_dates(table: Table, columns: list[str], choices: Choices) -> Occasions:
    """Occasions by day, week, month, year or breaks. A period with no capture is no occasion."""
    if choices.breaks is not None and choices.pool is not None:
        raise InputError(f"Give {option('pool', choices.pool)} or the breaks, not both.")
    days = column_dates(table, columns, choices.dayfirst)
    if choices.breaks is not None:
        return _between_breaks(table, columns[0], days, choices)
    default = "month" if len(columns) == 2 else "day"
    pool = match_arg(choices.pool or default, ("day", "week", "month", "year"), "pool")
    if pool == "week":
        if days.min() < np.datetime64(f"{NO_YEAR + 10}"):
            raise InputError(f"{table.source}: dates without a year cannot be pooled by week.")
        periods = days - (days - _MONDAY) % np.timedelta64(7, "D")
    else:
        periods = days.astype(f"M8[{pool[0].upper()}]")
    starts, index = np.unique(periods, return_inverse=True)
    intervals = np.diff(starts).astype(float) / (7 if pool == "week" else 1)
    return Occasions(index, _labels(starts), intervals.tolist(), pool)


def _between_breaks(table: Table, column: str, days: Dates, choices: Choices) -> Occasions:
    breaks = [] if choices.breaks is None or np.ndim(choices.breaks) != 1 else choices.breaks  # type: ignore[arg-type]
    starts = parse_dates(breaks, choices.dayfirst, "the breaks").astype("M8[D]")
    if len(starts) < 2 or (np.diff(starts).astype(int) <= 0).any():
        raise InputError("The breaks are the first date of each occasion: two or more, in order.")
    index = np.searchsorted(starts, days, side="right") - 1
    if (index < 0).any():
        raise table.fault(column, index < 0, f"is before the first break, {_labels(starts)[0]}.")
    if index.max() < len(starts) - 1:  # a last break that only closes the last occasion
        starts = starts[:-1]
    return Occasions(index, _labels(starts), np.diff(starts).astype(float).tolist(), "day")


def _labels(starts: Dates) -> list[str]:
    return [re.sub(r"^160\d-", "", text) for text in starts.astype(str).tolist()]


def from_labels(table: Table, column: str, choices: Choices, days: Dates | None) -> Occasions:
    """Occasions as a column names them. The rows' `days`, if known, can order any labels."""
    codes, texts = table.distinct(column)
    if any(blank := [is_missing(text) for text in texts]):
        raise table.fault(column, np.array(blank)[codes], "is not an occasion.")
    if choices.occasions is None and column not in table.levels:
        _check_kind(table, column)
    spelled = {_same(text): _plain(text) for text in reversed(texts)}
    keys = list(dict.fromkeys(map(_same, texts)))
    codes = _positions(texts, keys)[codes]
    if choices.occasions is not None:
        given = [choices.occasions] if isinstance(choices.occasions, str) else choices.occasions
        labels = [str(each) for each in given]
    else:
        labels = table.levels.get(column) or [spelled[key] for key in keys]
        labels = _in_order(table, column, labels, codes, choices, days)
    index = _positions(keys, [_same(label) for label in labels])[codes]
    if (index < 0).any():
        raise table.fault(column, index < 0, "is not one of the occasions given.")
    intervals, unit = label_intervals(labels, choices.dayfirst)
    values = [value for label in labels if (value := number(label)) is not None]
    if intervals is None and len(values) == len(labels) and (np.diff(values) > 0).all():
        intervals, unit = np.diff(values).tolist(), column
        if max(intervals, default=1) > 1 and names.key(column) in names.OCCASION:
            warn(
                f"{table.source}: the numbers in column {quoted(column)} skip some "
                f"({listing(labels, 20)}). If an occasion had no captures, list them all, as in "
                f"{option('occasions', [1, 2, 3])}.",
                DataWarning,
            )
    return Occasions(index, labels, intervals, unit)


def _check_kind(table: Table, column: str) -> None:
    """A word among numbers or dates is a slip, and must not become an occasion."""
    codes, texts = table.distinct(column)
    for kind, fits in (("number", is_number), ("date", is_date)):
        odd = ~np.array([fits(text) for text in texts])[codes]
        if 0 < odd.mean() < 0.5:
            raise table.fault(column, odd, f"is not a {kind}, as most of the occasions are.")


def _plain(label: str) -> str:
    return re.sub(r"^(\d+)[.,]0+$", r"\1", label)


def _same(label: str) -> str:
    """One spelling for 1, 01 and 1.0, and for either letter case."""
    label = _plain(label)
    return label.lstrip("0") or "0" if label.isdigit() else label.casefold()


def _positions(texts: Sequence[str], keys: list[str]) -> Ints:
    place = {key: at for at, key in enumerate(keys)}
    return np.array([place.get(_same(text), -1) for text in texts], np.int64)


def _in_order(
    table: Table, column: str, labels: list[str], codes: Ints, choices: Choices, days: Dates | None
) -> list[str]:
    what = f"{table.source}, column {quoted(column)}"
    if column in table.levels:
        # R sorts a factor's levels as text unless told otherwise; any other order was meant.
        as_text = labels == sorted(labels, key=str.casefold)
        order = time_order(labels, choices.dayfirst, what) if as_text else None
    elif days is not None:
        mean_day = np.bincount(codes, days.astype(float)) / np.bincount(codes)
        tied = len(set(mean_day)) < len(labels)
        order = time_order(labels, choices.dayfirst, what) if tied else list(np.argsort(mean_day))
    else:
        order = time_order(labels, choices.dayfirst, what)
    if order is not None:
        return [labels[at] for at in order]
    if column not in table.levels:
        doubt = f"{what}: the labels {listing(map(quoted, labels))} do not tell their order in time"
        advice = f"List them in order, as in {option('occasions', labels[:30])}."
        if (np.diff(codes) < 0).any():
            raise InputError(f"{doubt}. {advice}")
        warn(f"{doubt}, so the file's order was taken. {advice}", DataWarning)
    return labels


def label_intervals(
    labels: list[str], dayfirst: bool | None
) -> tuple[list[float] | None, str | None]:
    """The times between occasions labelled by dates or years, and their unit, if they tell."""
    years = [re.fullmatch(r"[A-Za-z_ ]*((?:19|20)\d\d)", label) for label in labels]
    try:
        steps, unit = np.diff(parse_dates(labels, dayfirst)) / np.timedelta64(1, "D"), "day"
    except InputError:  # not dates, or not plainly so: the order is enough to go on
        steps, unit = np.diff([float(year[1]) if year else np.nan for year in years]), "year"
    return (steps.tolist(), unit) if (steps > 0).all() else (None, None)
