"""A row for each animal, with the date of its marking and those of its recaptures."""

import itertools
from dataclasses import replace

import numpy as np

from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, question
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.shapes.animals import history_like
from fsa_py.io.shapes.linking import firsts
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.days import column_dates
from fsa_py.io.tables.fates import death_hint
from fsa_py.io.tables.keys import could_be_tags, holds_dates, is_code, named_tags
from fsa_py.io.tables.statuses import levels_of
from fsa_py.io.tables.table import Table

DATE, ROW = "(date)", "(row)"


def ask_if_dated(table: Table, reading: Reading) -> None:
    """Stop if any recaptures can only be in further columns of dates.

    Such a column may as well be of births or deaths, so it is never taken unasked.
    """
    if len(columns := _date_columns(table)) < 2:
        return
    if set(history_like(table)) - set(named_tags(table)):
        return
    tag, blanks = _tag(table.settle(*columns), reading), [table.blank(x).sum() for x in columns]
    if tag is not None:
        tagged, animal = table.rows(~table.blank(tag)), table.distinct(tag)[0][~table.blank(tag)]
        animals = len(table.filled(tag))
        times = [columns[int(np.argmin(blanks))], *table.find(names.OCCASION | names.TIME)]
        moving = max(firsts(animal, tagged.distinct(name)[0]).sum() for name in times) - animals
        if moving > 0.02 * animals or (not any(blanks) and animals < len(tagged)):
            return
    elif not any(blanks):
        return
    dated: dict[str, object] = {"shape": "dates", "occasions": columns}
    readings = {"If each date is a capture": dated}
    if reading.pool is None and (breaks := _first_days(table, columns, reading)):
        readings["If each of those columns is one sample"] = dated | {"breaks": breaks}
    raise question(
        f"{table.source} seems to have a row for each animal, with its dates in columns "
        f"{listing(map(quoted, columns))}. Leave out any that is no capture, such as a birth.",
        readings,
        ShapeError,
    )


def stacked(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """The table with a row for each date, and the reading of that table."""
    given = reading.occasions
    columns = _date_columns(table) if given is None else table.select(given, "occasions")
    if len(columns) < 2:
        raise ShapeError(
            f"{table.source}: name the columns of dates, as in {option('occasions', ['A', 'B'])}."
        )
    tag = _tag(table.settle(*columns), reading)
    table = table.leave_out(np.all([table.blank(name) for name in columns], axis=0), "no date")
    row, place = np.nonzero(~np.column_stack([table.blank(name) for name in columns]))
    dates = np.column_stack([table[name] for name in columns])[row, place]
    rest = table.without(columns)
    cells = rest.cells[row]
    # A row's fate is that of its last capture; its other columns describe the animal.
    fates = [name for name in rest.free if death_hint(rest, levels_of(rest, name))]
    for name in [*fates, *as_list(reading.lost), *as_list(reading.recovered)]:
        cells[np.r_[np.diff(row) == 0, False], rest.columns.index(name)] = ""
    added = {DATE: dates} | ({} if tag else {ROW: table.lines[row].astype(str).astype(object)})
    long = replace(
        rest,
        columns=[*rest.columns, *added],
        cells=np.column_stack([cells, *added.values()]),
        lines=table.lines[row],
        height=table.height - len(table) + len(row),
    )
    if tag is not None:  # an animal with several rows has its date of marking in each
        again = ~firsts(long.distinct(tag)[0], long.distinct(DATE)[0]) & ~long.blank(tag)
        long = long.leave_out(again & (place == 0), "date given before")
    long = long.settle(*(name for name in long.columns if name not in fates))
    return long, reading.but(tag=tag or ROW, date=DATE, occasions=None)


def _date_columns(table: Table) -> list[str]:
    return [name for name in table.free if holds_dates(table, name)]


def _tag(table: Table, reading: Reading) -> str | None:
    if reading.tag is not None:
        return str(reading.tag)
    codes = [name for name in table.free if could_be_tags(table, name) and is_code(table, name)]
    many = [name for name in codes if len(table.filled(name)) > len(table) / 2]
    return next(iter([*named_tags(table), *many]), None)


def _first_days(table: Table, columns: list[str], reading: Reading) -> list[str]:
    """The day on which each column begins, if they follow one another and some span days."""
    try:
        days = [column_dates(table.rows(~table.blank(x)), [x], reading) for x in columns]
    except InputError:
        return []
    apart = all(a.max() < b.min() for a, b in itertools.pairwise(days))
    spread = any(each.min() < each.max() for each in days)
    return [str(each.min()) for each in days] if apart and spread else []
