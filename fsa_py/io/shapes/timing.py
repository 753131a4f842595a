"""The columns that say when each row was, and the occasions that they make."""

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import doubt, each_of, question
from fsa_py.io.reading import CHOICES, Reading, as_list
from fsa_py.io.shapes.pooling import Occasions, from_dates, from_labels, nested, overlaps, timed_by
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.dates import Dates
from fsa_py.io.tables.days import column_dates
from fsa_py.io.tables.keys import date_columns, holds_dates
from fsa_py.io.tables.table import Table

OPTIONS = "date occasion occasions sessions pool breaks"
_MOST_SITES = 200


def named_timing(table: Table, reading: Reading) -> Reading | None:
    """The reading with its `occasion` or `date`, if names or dates tell them.

    A column of occasions is preferred to one of dates, unless dates are asked for.
    """
    pooled = reading.pool is not None or reading.breaks is not None
    if reading.occasion is not None and pooled:
        raise InputError(
            f"Give {option('occasion', reading.occasion)}, or dates to pool; not both."
        )
    if reading.date is not None:
        return reading
    parts = [
        name for part in ("year", "month", "day") for name in table.find([part], settled=True)[:1]
    ]
    parts = [name for name in parts if name not in (reading.covariates or [])]
    parts = parts if [names.key(name) for name in parts[:2]] == ["year", "month"] else []
    dates, label = date_columns(table), reading.occasion
    if label is None and not pooled and not _pools_sessions(table, reading):
        label = _sole_label(table, table.find(names.OCCASION), dated=bool(dates or parts))
        if label is None and not dates and not parts:
            label = _sole_label(table, table.find(names.TIME), dated=False)
    if label is not None and reading.occasions is None and holds_dates(table, label):
        return reading.but(date=label, occasion=None)
    if label is not None:
        # A date that few rows have is that of something else, such as a death.
        dates = [name for name in dates if name != label and table.blank(name).mean() < 0.5]
        beside = dates[:1] or parts or table.find(["year"])[:1]
        return reading.but(occasion=label, date=None if label in beside else _one(beside))
    if dates or parts:
        return reading.but(date=table.only(dates, "date") or parts)
    return None


def _one(columns: list[str]) -> str | list[str] | None:
    return columns[0] if len(columns) == 1 else columns or None


def _pools_sessions(table: Table, reading: Reading) -> bool:
    return reading.sessions in CHOICES["pool"] and reading.sessions not in table.settled


def _sole_label(table: Table, named: list[str], dated: bool) -> str | None:
    """The one of these columns that divides the rows. One that is constant divides nothing."""
    named = [name for name in named if table.filled(name)]
    # Beside dates, a "sample" that differs in every row numbers the samples taken from animals.
    dividing = [
        name
        for name in named
        if len(table.filled(name)) > 1
        and not (dated and 20 < len(table.filled(name)) > len(table) / 2)
    ]
    if len(dividing) < 2:
        return next(iter(dividing or ([] if dated else named)), None)
    outer, inner = dividing[:2]
    raise question(
        f"{table.source}: any of the columns {listing(map(quoted, dividing))} could be the "
        "occasion.",
        {
            **each_of("occasion", dividing),
            f"For each {inner} within each {outer}": {"occasion": inner, "sessions": outer},
        },
    )


def find_occasions(table: Table, reading: Reading) -> tuple[Reading, Occasions]:
    """The occasions of a reading that has its `occasion` or `date`."""
    if reading.occasion is not None:
        reading, occasions = _labelled(table, reading)
    elif reading.occasions is not None:
        raise InputError(
            f"{table.source}: occasions made from dates are set by the pool or breaks."
        )
    else:
        occasions = from_dates(table, as_list(reading.date), reading)
    if reading.sessions is not None:
        occasions = nested(_sessions(table, reading), occasions)
    count = len(occasions.labels)
    limits.within(count, limits.OCCASIONS, f"occasions in {table.source}; pool the dates")
    return reading, occasions


def time_roles(table: Table, reading: Reading) -> list[str]:
    """The columns that make the occasions."""
    outer = (
        [] if reading.sessions is None or _pools_sessions(table, reading) else [reading.sessions]
    )
    return [*outer, *as_list(reading.occasion or reading.date)]


def _sessions(table: Table, reading: Reading) -> Occasions:
    plain = reading.but(occasions=None, breaks=None)
    if _pools_sessions(table, reading):
        if reading.date is None:
            raise InputError(
                f"{option('sessions', reading.sessions)}: {table.source} has neither such a column "
                "nor dates."
            )
        return from_dates(table, as_list(reading.date), plain.but(pool=reading.sessions))
    days = _days_beside(table, reading)
    sessions = from_labels(table, reading.sessions, plain, days)
    return _timed(sessions, reading.sessions, days, reading)


def _labelled(table: Table, reading: Reading) -> tuple[Reading, Occasions]:
    label, days = reading.occasion, _days_beside(table, reading)
    reading = reading if days is not None else reading.but(date=None)
    if reading.sessions is not None:  # the labels start again in each session
        return reading, from_labels(table, label, reading, None)
    occasions = from_labels(table, label, reading, days)
    if days is None and reading.purpose in ("model", "survival", "states"):
        _ask_of_numeric_dates(table.settle(label), reading, occasions)
    if days is not None and _overlap(table, reading, occasions, days):
        return reading, occasions
    return reading, _timed(occasions, label, days, reading)


def _ask_of_numeric_dates(table: Table, reading: Reading, occasions: Occasions) -> None:
    """Ask of numbers that make dates, one occasion after another, whatever they are called."""
    if occasions.unit not in (None, reading.occasion):
        return
    few = {name: table.filled(name) for name in table.free if len(table.filled(name)) <= 366}
    few = {name: texts for name, texts in few.items() if texts and all(map(str.isdecimal, texts))}
    sets = [[name] for name, texts in few.items() if len(texts[0]) in (5, 8)]
    for three in zip(table.columns, table.columns[1:], table.columns[2:], strict=False):
        if set(three) <= few.keys():
            sets += [list(x) for x in (three, three[::-1]) if len(few[x[0]][0]) == 4]
    for columns in sets:
        try:
            days = column_dates(table, columns, reading).astype(np.int64)
        except InputError:
            continue
        spans = pd.Series(days).groupby(occasions.index).agg(["min", "max"]).to_numpy()
        if len(spans) > 2 and (spans[:-1, 1] < spans[1:, 0]).all():
            doubt(
                f"{table.source}: the numbers of {listing(map(quoted, columns))} may be dates. "
                "They were not used for the intervals.",
                {
                    "If they are": {"occasion": reading.occasion, "date": _one(columns)},
                    "If not": reading.ignoring(*columns),
                },
            )
            return


def _timed(occasions: Occasions, label: str, days: Dates | None, reading: Reading) -> Occasions:
    """Labels that are years, weeks or dates measure time themselves; others only count."""
    values = pd.to_numeric(pd.Series(occasions.labels), errors="coerce")
    measured = occasions.unit not in (None, label) or names.key(label) in names.TIME - {"time"}
    if days is None or _only_years(reading) or (measured and occasions.intervals):
        return occasions
    return occasions if values.between(1900, 2100).all() else timed_by(occasions, days)


def _only_years(reading: Reading) -> bool:
    return [names.key(name) for name in as_list(reading.date)] == ["year"]


def _days_beside(table: Table, reading: Reading) -> Dates | None:
    """The dates beside a column of occasions. They are only a help, so faults in them pass."""
    columns = as_list(reading.date)
    if not columns:
        return None
    try:
        if _only_years(reading):
            years = table.numbers(columns[0], blank=None, counts=True).clip(max=9999)
            return (years.astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]")
        return column_dates(table, columns, reading)
    except InputError as error:
        days = _in_the_labels_order(table, reading)
        if days is None and reading.purpose in ("model", "survival", "states"):
            doubt(f"The dates were not used for the intervals. {error}", {})
        return days


def _in_the_labels_order(table: Table, reading: Reading) -> Dates | None:
    """Dates that could be read either way, if only one way follows the numbered occasions."""
    if reading.date_order is not None or not table.is_numeric(reading.occasion or reading.sessions):
        return None
    order, fitting = np.argsort(table.numbers(reading.occasion or reading.sessions)), {}
    for dayfirst in (True, False):
        try:
            days = column_dates(table, as_list(reading.date), reading.but(dayfirst=dayfirst))
        except InputError:
            return None
        numbers = table.numbers(reading.occasion or reading.sessions)[order]
        spans = pd.Series(days.astype(np.int64)[order]).groupby(numbers).agg(["min", "max"])
        if (spans["max"].to_numpy()[:-1] <= spans["min"].to_numpy()[1:]).all():
            fitting[dayfirst] = days
    if len(fitting) != 1:
        return None
    table.chosen["dayfirst"], days = fitting.popitem()
    return days


def _overlap(table: Table, reading: Reading, occasions: Occasions, days: Dates) -> bool:
    """Whether occasions overlap in time, with a warning if they do."""
    if not (overlap := overlaps(occasions.index, days)).any():
        return False

    def in_order_within(columns: list[str]) -> bool:
        keys = pd.DataFrame({name: table.distinct(name)[0] for name in columns})
        groups = keys.groupby(columns).indices.values()
        return not any(overlaps(occasions.index[rows], days[rows]).any() for rows in groups)

    # Groups that are estimated apart need not share their dates, if no interval matters.
    by, apart = reading.by or [], reading.purpose in ("closed", "counted")
    if by and apart and in_order_within(by):
        return True
    at = np.unique(occasions.index)[int(overlap.argmax()) :][:2]
    pair, label = [quoted(occasions.labels[each]) for each in at], reading.occasion
    readings: dict[str, dict[str, object]] = {
        f"To estimate each {name} apart": {"by": [*by, name]}
        for name in table.find(names.GROUPING)
        if apart and len(table.filled(name)) <= _MOST_SITES and in_order_within([*by, name])
    }
    if _only_years(reading):
        readings["If its labels start again each year"] = {
            "occasion": label,
            "sessions": reading.date,
        }
    else:
        for pool in ("day", "month"):
            readings[f"For an occasion each {pool}"] = {
                "date": reading.date,
                "pool": pool,
                "occasion": None,
            }
    readings["If the labels are right"] = {
        "occasion": label,
        **reading.ignoring(*as_list(reading.date)),
    }
    doubt(
        f"{table.source}: occasions {' and '.join(pair)} of column {quoted(label)} overlap in "
        "time. If its labels start again at each site, read each site apart.",
        readings,
    )
    return True
