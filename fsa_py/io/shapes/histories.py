"""Capture histories from a file of any shape and format."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing
from fsa_py.core.files import PathLike
from fsa_py.io.formats.inp import InpFile
from fsa_py.io.shapes.animals import from_strings, history_like
from fsa_py.io.shapes.captures import date_columns, from_captures, tag_columns
from fsa_py.io.shapes.choices import Choices, Column, Found
from fsa_py.io.shapes.inp_groups import from_records
from fsa_py.io.shapes.wide import from_wide, mark_columns, series
from fsa_py.io.spelling import counted, option
from fsa_py.io.tables import names
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import ShapeError, Table, facts


@checked(sheet_name="sheet", delimiter="sep", dec="decimal")
def read_histories(
    path: PathLike,
    *,
    ch: Column | None = None,
    zfill: int | None = None,
    freq: Column | None = None,
    occasions: Sequence[Column] | str | None = None,
    ignore: Sequence[Column] | Column | None = None,
    lost: Column | None = None,
    tag: Column | None = None,
    date: Column | None = None,
    occasion: Column | None = None,
    pool: str | None = None,
    breaks: Sequence[object] | None = None,
    dayfirst: bool | None = None,
    tag_case: str | None = None,
    untagged: str | None = None,
    groups: Sequence[object] | int | None = None,
    covariates: Sequence[str] | int | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> pd.DataFrame:
    """Capture histories from a text file, workbook, .inp file or R data file.

    The file may hold one row per capture, history strings, or a 0/1 column for
    each occasion, with or without frequencies. No option is needed unless the
    file is ambiguous, and then the error names the one that settles it. Columns
    are chosen by name, or by position from 1.

    Parameters
    ----------
    path
        The file.
    ch, zfill
        The column of history strings, and the length to which to restore their leading zeros.
    freq
        The column that counts the animals of each row.
    occasions
        The 0/1 columns in order, or `"first:last"`. With one row per capture, the
        labels of all occasions in order.
    ignore
        Columns to leave out.
    lost
        A yes/no column that marks losses on capture.
    tag, date, occasion
        With one row per capture: the column of tags, and that of dates or of occasions.
    pool, breaks
        Pool dates by `"day"`, `"week"` (from Monday), `"month"` or `"year"`, or
        give the first date of each occasion.
    dayfirst
        Whether 1/2/2020 is 1 February.
    tag_case
        `"ignore"` if a12 and A12 are one animal, `"keep"` if they are two.
    untagged
        Captures with a blank or placeholder tag: `"drop"` them, `"keep"` each as an
        animal lost on capture, or drop only the `"blank"` ones.
    groups, covariates
        For an .inp file: how many there are, or their names.
    sheet, encoding, sep, decimal, header
        As in `read_table`.

    Returns
    -------
    DataFrame
        `ch`, `freq` (negative for losses on capture), then the other columns; an
        .inp file's groups are in `group`. `attrs["read"]["text"]` says what was read.
        Where the file tells them, `attrs` also has the labels of the `"occasions"`,
        the `"time_intervals"` between them, and their `"time_unit"`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "captures.csv")
    >>> _ = file.write_text("Tag,Date\\n007,3 May 2021\\n012,20 May 2021\\n007,9 Aug 2021\\n")
    >>> fish = read_histories(file, pool="month")
    >>> fish
       ch  freq  Tag
    0  11     1  007
    1  10     1  012
    >>> fish.attrs["occasions"], fish.attrs["time_intervals"]
    (['2021-05', '2021-08'], [3.0])
    """
    given = locals()
    choices = Choices(**{each.name: given[each.name] for each in fields(Choices)})
    return read_as(
        path,
        lambda table: table_histories(table, choices),
        *(sheet, encoding, sep, decimal, header),
        records=lambda records: inp_histories(records, choices),
    )


def split_options(options: dict[str, Any]) -> tuple[Choices, dict[str, Any]]:
    """The options that concern histories, and the rest, which concern the file."""
    own = {each.name for each in fields(Choices)}
    rest = {name: value for name, value in options.items() if name not in own}
    return Choices(**{name: options[name] for name in own & set(options)}), rest


def inp_histories(records: InpFile, choices: Choices) -> pd.DataFrame:
    """`read_histories` of parsed .inp records."""
    return _frame(from_records(records, choices), records.name, None)


def table_histories(table: Table, choices: Choices) -> pd.DataFrame:
    """`read_histories` of one table."""
    # Positions count in the whole table, so they become names before any column is dropped.
    chosen = {
        name: getattr(choices, name) for name in ("ch", "freq", "lost", "tag", "date", "occasion")
    }
    named: dict[str, Any] = {k: table.column(v, k) for k, v in chosen.items() if v is not None}
    choices = replace(choices, **named)
    if choices.occasions is not None and not _is_captures(table, choices):
        choices = replace(choices, occasions=table.select(choices.occasions, "occasions"))
    if choices.ignore is not None:
        table = table.without(table.select(choices.ignore, "ignore"))
    return _frame(_by_shape(table, choices), table.source, table)


def _by_shape(table: Table, choices: Choices) -> Found:
    asks_captures = choices.date is not None or choices.occasion is not None
    asks_other = asks_captures or choices.occasions is not None
    # Beside a column of histories, 0/1 columns only repeat it.
    if not asks_other and (column := table.sole(names.HISTORY, "ch", choices.ch)):
        return from_strings(table, column, choices)
    if _is_captures(table, choices):
        return from_captures(table, choices)
    if choices.occasions is None and not series(table, mark_columns(table, choices)):
        strings = [name for name in history_like(table) if names.key(name) not in names.KNOWN]
        if column := table.only(strings, "ch"):
            return from_strings(table, column, choices)
    return from_wide(table, choices)


def _is_captures(table: Table, choices: Choices) -> bool:
    if any(each is not None for each in (choices.date, choices.occasion)):
        return True
    tags = tag_columns(table) if choices.tag is None else [str(choices.tag)]
    dated = bool(date_columns(table) or table.find(names.OCCASION))
    if not tags or not (dated or table.find(names.TIME)):
        return False
    marks = mark_columns(table, choices)
    repeats = len(table.filled(tags[0])) < len(table) * 0.98
    if not (sets := series(table, marks)):
        return (repeats and dated) or (len(marks) < 2 and not set(history_like(table)) - set(tags))
    if repeats and dated and choices.occasions is None:
        raise InputError(
            f"{table.source} may have one row per capture, or a 0/1 column for each occasion. Give "
            f"{option('date', 'NAME')} or {option('occasion', 'NAME')} for the first, or "
            f"{option('occasions', sets[0][:30])} for the second."
        )
    return False


def _frame(found: Found, source: str, table: Table | None) -> pd.DataFrame:
    if len(found.ch) == 0:
        raise ShapeError(f"{source} holds no animal that was caught.")
    count, animals = len(found.ch[0]), float(np.abs(found.freq).sum())
    limits.within(count, limits.OCCASIONS, f"occasions in {source}")
    limits.within(animals, limits.ANIMALS, f"animals in {source}")
    if count < 2:
        raise InputError(f"{source} has only one occasion; a history needs at least two.")
    whole = (found.freq % 1 == 0).all()
    columns = {"ch": found.ch, "freq": found.freq.astype(np.int64) if whole else found.freq}
    # A covariate must not take the place of either.
    others = {f"{k}.1" if k in columns else k: v for k, v in found.covariates.items()}
    frame = pd.DataFrame(columns | others)

    details = list(found.details)
    if found.occasions:
        frame.attrs["occasions"] = found.occasions
    if found.intervals:
        frame.attrs.update(time_intervals=found.intervals, time_unit=found.unit)
        if len(set(found.intervals)) > 1:
            steps = listing((f"{step:g}" for step in found.intervals), 12)
            details.append(f"Unequal intervals ({found.unit}): {steps}")
    groups = len(others["group"].categories) if table is None and "group" in others else 1
    if kept := [name for name in others if table is not None or name != "group"]:
        details.append(f"Other columns (not occasions): {listing(kept, 12)}")
    summary = f"{counted(animals, 'animal')}, {counted(count, 'occasion')}"
    summary += f", {groups} groups" * (groups > 1)
    if gone := float(-found.freq[found.freq < 0].sum()):
        summary += f", {gone:,.10g} lost on capture"
    numbers = {"animals": int(animals) if whole else animals, "occasions": count, "groups": groups}
    more = {"shape": found.shape, **numbers, "covariates": kept}
    summary += f" ({found.shape})"
    frame.attrs["read"] = (
        facts(source, summary, *details, **more)
        if table is None
        else table.facts(summary, *details, **more)
    )
    return frame
