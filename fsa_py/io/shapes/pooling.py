"""From the date or label of each capture to its occasion, and the time between occasions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import doubt, question
from fsa_py.io.formats.cells import is_missing, is_number, number
from fsa_py.io.reading import DateOrder, Reading, as_list
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.dates import NO_YEAR, Dates, is_date, parse_dates
from fsa_py.io.tables.days import column_dates
from fsa_py.io.tables.order import time_order
from fsa_py.io.tables.table import Table

_MONDAY = np.datetime64("1970-01-05")
_EVEN = 1.12  # the ratio of the longest month to the shortest


@dataclass(frozen=True, eq=False)
class Occasions:
    """The (captures,) `index` of each capture among `labels`, and the `intervals` in `unit`s.

    In a robust design, `sessions` names each occasion's session.
    """

    index: Ints
    labels: list[str]
    intervals: list[float] | None = None
    unit: str | None = None
    sessions: list[str] | None = None

    def only(self, kept: Bools) -> "Occasions":
        """Those occasions. A row of another goes to the last before it, or to −1."""
        at = np.flatnonzero(kept)
        times = np.cumsum([0, *(self.intervals or [])])
        return Occasions(
            (np.cumsum(kept) - 1)[self.index],
            [self.labels[each] for each in at],
            self.intervals and np.diff(times[at]).tolist(),
            self.unit,
            self.sessions and [self.sessions[each] for each in at],
        )


def from_dates(table: Table, columns: list[str], reading: Reading) -> Occasions:
    """Occasions by day, week, month, year or breaks. A period with no capture is no occasion."""
    if reading.breaks is not None and reading.pool is not None:
        raise InputError(f"Give {option('pool', reading.pool)} or the breaks, not both.")
    days = column_dates(table, columns, reading)
    if reading.breaks is not None:
        return _between_breaks(table, columns[0], days, reading)
    pool = reading.pool or ("month" if len(columns) == 2 else "day")
    if pool == "week":
        if days.min() < np.datetime64(f"{NO_YEAR + 10}"):
            raise InputError(f"{table.source}: dates without a year cannot be pooled by week.")
        periods = days - (days - _MONDAY) % np.timedelta64(7, "D")
    else:
        periods = days.astype(f"M8[{pool[0].upper()}]")
    starts, index = np.unique(periods, return_inverse=True)
    intervals = np.diff(starts.astype(np.int64)).astype(float) / (7 if pool == "week" else 1)
    return Occasions(index, _labels(starts), intervals.tolist(), pool)


def _between_breaks(table: Table, column: str, days: Dates, reading: Reading) -> Occasions:
    breaks = reading.breaks if np.ndim(reading.breaks) == 1 else []
    starts = parse_dates(breaks, reading.date_order, "the breaks").astype("M8[D]")
    if len(starts) < 2 or (np.diff(starts.astype(np.int64)) <= 0).any():
        raise InputError("The breaks are the first date of each occasion: two or more, in order.")
    index = np.searchsorted(starts, days, side="right") - 1
    if (index < 0).any():
        raise table.fault(column, index < 0, f"is before the first break, {_labels(starts)[0]}.")
    if index.max() < len(starts) - 1:  # a last break that only closes the last occasion
        starts = starts[:-1]
    return Occasions(
        index, _labels(starts), np.diff(starts.astype(np.int64)).astype(float).tolist(), "day"
    )


def _labels(starts: Dates) -> list[str]:
    return [re.sub(r"^160\d-", "", text) for text in starts.astype(str).tolist()]


def from_labels(table: Table, column: str, reading: Reading, days: Dates | None) -> Occasions:
    """Occasions as a column names them. The rows' `days`, if known, can order any labels."""
    codes, texts = table.distinct(column)
    if any(blank := [is_missing(text) for text in texts]):
        raise table.blank_fault(column, np.array(blank)[codes], "is not an occasion.")
    if reading.occasions is None and column not in table.levels:
        _check_kind(table, column)
    spelled = {_same(text): _plain(text) for text in reversed(texts)}
    keys = list(dict.fromkeys(map(_same, texts)))
    codes = _positions(texts, keys)[codes]
    if reading.occasions is not None:
        labels = [str(each) for each in as_list(reading.occasions)]
    else:
        labels = table.levels.get(column) or [spelled[key] for key in keys]
        labels = _in_order(table, column, labels, codes, reading, days)
    index = _positions(keys, [_same(label) for label in labels])[codes]
    if (index < 0).any():
        raise table.fault(column, index < 0, "is not one of the occasions given.")
    intervals, unit = label_intervals(labels, reading.date_order)
    values = [value for label in labels if (value := number(label)) is not None]
    if intervals is None and len(values) == len(labels) and (np.diff(values) > 0).all():
        intervals, unit = np.diff(values).tolist(), column
        if (
            max(intervals, default=1) > 1
            and names.key(column) in names.OCCASION
            and (reading.occasions is None)
        ):
            every = range(int(values[0]), int(values[-1]) + 1)
            short = values[-1] - values[0] < 60 and all(value.is_integer() for value in values)
            doubt(
                f"{table.source}: the numbers in column {quoted(column)} skip some "
                f"({listing(labels, 20)}). If an occasion had no captures, list them all.",
                {"With them": {"occasions": list(every)}, "Without": {"occasions": labels}}
                if short
                else {},
            )
    return Occasions(index, labels, intervals, unit)


def timed_by(occasions: Occasions, days: Dates) -> Occasions:
    """Numbered occasions with the days between their captures' mean dates, if those are uneven."""
    counts = np.bincount(occasions.index, minlength=len(occasions.labels))
    if len(counts) < 3 or not counts.all():
        return occasions
    steps = np.diff(np.bincount(occasions.index, days.astype(np.int64)) / counts).round(1)
    pace = steps / (occasions.intervals or 1)
    if steps.min() <= 0 or pace.max() <= _EVEN * pace.min():
        return occasions
    return replace(occasions, intervals=steps.tolist(), unit="day")


def overlaps(index: Ints, days: Dates) -> Bools:
    """For each occasion with captures but the last, whether it lasts into the next."""
    spans = pd.Series(days.astype(np.int64)).groupby(index).agg(["min", "max"])
    return np.greater(spans["max"].to_numpy()[:-1], spans["min"].to_numpy()[1:])


def nested(sessions: Occasions, within: Occasions) -> Occasions:
    """A robust design: each session's own occasions, with intervals of 0 between them."""
    size = len(within.labels)
    pairs, index = np.unique(sessions.index * size + within.index, return_inverse=True)
    session, own = np.divmod(pairs, size)
    times = np.cumsum([0, *(sessions.intervals or [1] * (len(sessions.labels) - 1))])
    of = [sessions.labels[at] for at in session]
    labels = [within.labels[at] for at in own]
    if len(set(labels)) < len(labels):
        labels = [f"{outer}-{inner}" for outer, inner in zip(of, labels, strict=True)]
    steps = np.diff(times[session]).astype(float).tolist()
    return Occasions(index, labels, steps, sessions.unit or "session", of)


def _check_kind(table: Table, column: str) -> None:
    """A word among numbers or dates is a slip, and must not become an occasion."""
    codes, texts = table.distinct(column)
    for kind, fits in (("number", is_number), ("date", is_date)):
        odd = ~np.array([fits(text) for text in texts])[codes]
        if 0 < odd.mean() < 0.5:
            raise table.blank_fault(column, odd, f"is not a {kind}, as most of the occasions are.")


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
    table: Table, column: str, labels: list[str], codes: Ints, reading: Reading, days: Dates | None
) -> list[str]:
    what = f"{table.source}, column {quoted(column)}"
    if column in table.levels:
        # R sorts a factor's levels as text unless told otherwise; any other order was meant.
        as_text = labels == sorted(labels, key=str.casefold)
        order = time_order(labels, reading.date_order, what) if as_text else None
    elif days is not None:
        mean_day = np.bincount(codes, days.astype(float)) / np.bincount(codes)
        tied = len(set(mean_day)) < len(labels)
        order = time_order(labels, reading.date_order, what) if tied else list(np.argsort(mean_day))
        # Labels that start again at each site, as days 1 to 3 do, have mean dates in any order.
        if not tied and overlaps(np.argsort(np.argsort(mean_day))[codes], days).any():
            order = time_order(labels, reading.date_order, what) or order
    else:
        order = time_order(labels, reading.date_order, what)
    if order is not None:
        return [labels[at] for at in order]
    if column not in table.levels:
        text = f"{what}: the labels {listing(map(quoted, labels))} do not tell their order in time"
        orders = {
            "In this order": {"occasions": labels},
            "Or reversed": {"occasions": labels[::-1]},
        }
        orders = orders if len(labels) <= 60 else {}
        if (np.diff(codes) < 0).any():
            raise question(f"{text}. List them in order.", orders)
        doubt(f"{text}, so the file's order was taken. To change it, list them.", orders)
    return labels


def label_intervals(
    labels: list[str], dayfirst: DateOrder
) -> tuple[list[float] | None, str | None]:
    """The times between occasions labelled by dates or years, and their unit, if they tell."""
    years = [re.fullmatch(r"[A-Za-z_ ]*((?:19|20)\d\d)", label) for label in labels]
    try:
        steps, unit = np.diff(parse_dates(labels, dayfirst)) / np.timedelta64(1, "D"), "day"
    except InputError:  # not dates, or not plainly so: the order is enough to go on
        steps, unit = np.diff([float(year[1]) if year else np.nan for year in years]), "year"
    return (steps.tolist(), unit) if (steps > 0).all() else (None, None)
