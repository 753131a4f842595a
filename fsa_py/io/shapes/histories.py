"""Capture histories from a file of any shape and format."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, doubt, question
from fsa_py.io.formats.frames import frame_grid
from fsa_py.io.formats.inp import InpFile
from fsa_py.io.reading import Column, Columns, Reading, Status, as_list
from fsa_py.io.shapes import captures, codes, dated, lists
from fsa_py.io.shapes.animals import from_strings, history_like
from fsa_py.io.shapes.encounters import cuts_histories, to_histories
from fsa_py.io.shapes.found import Found
from fsa_py.io.shapes.inp_groups import from_records
from fsa_py.io.shapes.marks import from_clips, from_tags
from fsa_py.io.shapes.wide import from_wide, mark_columns, series, state_series
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.account import account, facts
from fsa_py.io.tables.headers import to_table
from fsa_py.io.tables.keys import date_columns, named_tags, series_columns, tags_by_content
from fsa_py.io.tables.selection import prepared
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import Table

_DESCRIPTIONS = {
    "captures": "one row per capture",
    "lists": "a list of tags for each occasion",
    "dates": "a row of dates for each animal",
    "strings": "history strings",
    "wide": "a column for each occasion",
    "inp": ".inp records",
}
_OF_CAPTURES = ("date", "occasion", "sessions", "state", "recapture", "seen", "recovered")


@checked(sheet_name="sheet", delimiter="sep", dec="decimal")
def read_histories(
    path: Any,
    *,
    ch: Column | None = None,
    zfill: int | None = None,
    freq: Column | None = None,
    occasions: Sequence[Column] | str | None = None,
    ignore: Sequence[Column] | Column | None = None,
    lost: Status | None = None,
    tag: Column | None = None,
    date: Columns | None = None,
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
    **more: Any,
) -> pd.DataFrame:
    """Capture histories from a file of any format, or from a table in memory.

    The file may hold one row per capture, history strings, or a 0/1 column for
    each occasion, with or without frequencies. No option is needed unless the
    file is ambiguous, and then the message gives those of each reading. Columns
    are chosen by name, or by position from 1.

    Parameters
    ----------
    path
        The file; or a pandas, polars or pyarrow table.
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
        The yes/no column that marks losses on capture, or a column and its values: "fate=dead".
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
        animal lost on capture, count them as caught and released `"unmarked"`, or drop only
        the `"blank"` ones.
    groups, covariates
        For an .inp file: how many there are, or their names.
    sheet, encoding, sep, decimal, header
        As in `read_table`.
    **more
        The other roles and choices that `read` lists.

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
    given = {name: value for name, value in locals().items() if name not in ("path", "more")}
    return read_as(path, table_histories, Reading.of(given | more), inp_histories)


def inp_histories(records: InpFile, reading: Reading) -> pd.DataFrame:
    """`read_histories` of parsed .inp records."""
    found, record = from_records(records, reading)
    if reading.select or reading.exclude or reading.classes or reading.by:
        record = record[_select_records(found, records.name)]
    lines = np.array(records.lines)
    unused = np.bincount(record, minlength=len(lines)) == 0
    empty = ~records.values[:, : len(found.reading.groups)].any(axis=1)
    reasons = [("no animals", lines[empty]), ("not selected", lines[unused & ~empty])]
    entries = account({"histories": int((~unused).sum())}, reasons)
    frame, summary, details, more = _frame(codes.recoded(found, records.name), records.name)
    options = found.reading.given()
    frame.attrs["read"] = facts(
        records.name, summary, details, options, len(lines), entries, **more
    )
    return frame


def _select_records(found: Found, source: str) -> Any:
    """Apply the options that choose rows and classes to an .inp file's groups and covariates."""
    reading = found.reading
    asked = Reading(
        select=reading.select, exclude=reading.exclude, classes=reading.classes, by=reading.by
    )
    grid = frame_grid({"ch": found.ch, **found.covariates}, source)
    table, asked = prepared(to_table(grid, Reading()), asked)
    kept = table.lines - 1
    found.ch, found.freq = found.ch[kept], found.freq[kept]
    found.covariates = {
        name: table.values(name) if name in table.levels else values[kept]
        for name, values in found.covariates.items()
    }
    found.reading = reading.but(**asked.given())
    return kept


def table_histories(table: Table, reading: Reading) -> pd.DataFrame:
    """`read_histories` of one table; or for a closed population, counts if no histories fit."""
    found = _by_shape(table, reading)
    if isinstance(found, pd.DataFrame):
        return found
    table = found.table or table
    if found.reading.shape in ("strings", "wide") and len(found.ch):
        found = codes.recoded(found, table.source)
    frame, summary, details, more = _frame(found, table.source)
    frame.attrs["read"] = table.facts(
        summary, *details, reading=found.reading, used=found.used, **more
    )
    return frame


def table_marks(table: Table, reading: Reading) -> pd.DataFrame:
    """The counts of marked and unmarked animals in a table with a row for each."""
    if reading.tag is None:
        return from_clips(table, reading)
    reading.allow(captures.OPTIONS, table.source, "one row per capture")
    rows = captures.read_captures(table, reading.but(purpose="closed"))
    return from_tags(replace(rows, reading=captures.check_flag(rows)))


def _by_shape(table: Table, reading: Reading) -> Found | pd.DataFrame:
    shape = reading.shape
    if shape not in (None, *_DESCRIPTIONS):
        raise ShapeError(f"{option('shape', shape)} is no shape of capture histories.")
    if shape == "dates":
        return _from_stacked(*dated.stacked(table, reading), reading)
    asked = any(getattr(reading, name) is not None for name in _OF_CAPTURES)
    if shape == "captures" or (asked and shape != "lists"):
        return _from_captures(table, reading)
    # Beside a column of histories, 0/1 columns only repeat it.
    if reading.occasions is None and (column := table.sole(names.HISTORY, "ch", reading.ch)):
        return from_strings(table, column, reading)
    if shape == "wide":
        return from_wide(table, reading)
    if (stacked := lists.stacked(table)) is not None:
        roles = {"occasion": lists.OCCASION, "tag": reading.tag or lists.tag_column(stacked)}
        stacked = stacked.settle(*roles.values())
        return _from_stacked(stacked, reading.but(**roles), reading.but(shape="lists"))
    marks = mark_columns(table, reading)
    if reading.occasions is None and not series(table, marks) and not state_series(table):
        dated.ask_if_dated(table, reading)
    if _is_captures(table, reading, marks):
        return _from_captures(table, reading)
    if reading.occasions is None and not series(table, marks):
        strings = [name for name in history_like(table) if names.key(name) not in names.KNOWN]
        if column := table.only(strings, "ch"):
            return _from_unnamed_strings(table, column, reading)
    if series(table, marks) or (len(marks) > 1 and reading.pool):
        return from_wide(table, reading)
    try:
        return from_wide(table, reading)
    except ShapeError as not_wide:
        try:
            return _from_captures(table, reading)
        except ShapeError as not_captures:
            # A message that lists readings is the more useful one.
            useful = "\n" in str(not_captures) or "For " in str(not_captures)
            useful = useful or "does not apply" in str(not_wide)
            raise (not_captures if useful else not_wide) from None


def _from_unnamed_strings(table: Table, column: str, reading: Reading) -> Found | pd.DataFrame:
    """Cells such as 10 and 11 may as well be months, unless some begin with 0."""
    texts = table.filled(column)
    if len(texts[0]) > 3 or any(text[0] != "1" for text in texts) or len(table.columns) < 3:
        return from_strings(table, column, reading)
    try:
        return _from_captures(table, reading)
    except ShapeError as error:
        raise question(
            f"{error}\nOr column {quoted(column)}, though no cell begins with 0, holds histories.",
            {"If it does": {"ch": column}},
            ShapeError,
        ) from None


def _from_stacked(table: Table, roles: Reading, reading: Reading) -> Found | pd.DataFrame:
    """The captures of a table that was restacked; `reading` is that of the file as it stands."""
    found = _from_captures(table, roles)
    if isinstance(found, Found) and found.table is not None:
        # The stacked table's roles have no names in the file, so they are found anew each time.
        found.reading = reading.but(untagged=found.reading.untagged)
        found.table = found.table.settle(*found.table.columns)
    return found


def _from_captures(table: Table, reading: Reading) -> Found | pd.DataFrame:
    reading.allow(f"{captures.OPTIONS} state states codes", table.source, "one row per capture")
    rows = captures.read_captures(table, reading)
    if cuts_histories(rows):
        # `fit` has always selected animals, and the other commands rows.
        by_animal = reading.purpose in ("survival", "model", "states")
        doubt(
            f"{table.source}: some animals have captures both within the selection and outside "
            "it. " + ("Each was judged by its first." if by_animal else "Those outside were cut."),
            {
                "To keep only the selected rows": {"select_by": "rows"},
                "To keep all captures of the animals selected at first": {"select_by": "animals"},
            },
        )
        if by_animal and table.whole is not None:
            return _from_captures(*prepared(table.whole, reading.but(select_by="animals")))
        rows = replace(rows, reading=rows.reading.but(select_by="rows"))
    if reading.purpose == "any" and reading.codes is None and len(rows.occasions.labels) == 2:
        reading = reading.but(purpose="closed")
        rows = replace(rows, reading=rows.reading.but(purpose="closed"))
    rows = replace(rows, reading=captures.check_flag(rows))
    unlinked = (rows.caught & rows.flagged & (rows.animal < 0)).any() or rows.reading.trust in (
        "flag",
        "either",
    )
    return from_tags(rows) if unlinked and reading.purpose == "closed" else to_histories(rows)


def _is_captures(table: Table, reading: Reading, marks: list[str]) -> bool:
    tags = named_tags(table) if reading.tag is None else [str(reading.tag)]
    dates, labels = date_columns(table), table.find(names.OCCASION)
    sets = series(table, marks) or list(filter(None, [state_series(table)]))
    if not tags or not (dates or labels or table.find(names.TIME)):
        if sets or len(marks) < 2 or reading.occasions is not None:
            return False
        # Two yes/no columns make no histories of a table whose animals come again.
        when = (dates or labels or series_columns(table))[:3]
        return any(tags_by_content(table.settle(name), table.distinct(name)[0])[0] for name in when)
    repeats = len(table.filled(tags[0])) < len(table) * 0.98
    if not sets:
        alone = len(marks) < 2 and not set(history_like(table)) - set(tags)
        return (repeats and bool(dates or labels)) or alone
    if repeats and (dates or labels) and reading.occasions is None:
        raise question(
            f"{table.source} may have one row per capture, or a 0/1 column for each occasion.",
            {
                "For the first": {"occasion": labels[0]} if labels else {"date": dates[0]},
                "For the second": {"occasions": sets[0]},
            },
        )
    return False


def _frame(found: Found, source: str) -> tuple[pd.DataFrame, str, list[str], dict[str, Any]]:
    """The result; and its summary, details and other facts."""
    if len(found.ch) == 0:
        raise ShapeError(f"{source} holds no animal that was caught.")
    reading, animals = found.reading, float(np.abs(found.freq).sum())
    paired = reading.codes in codes.PAIRED
    count = len(found.ch[0]) // (1 + paired)
    limits.within(count, limits.OCCASIONS, f"occasions in {source}")
    limits.within(animals, limits.ANIMALS, f"animals in {source}")
    if len(found.ch[0]) < 2:
        raise InputError(f"{source} has only one occasion; a history needs at least two.")
    whole = (found.freq % 1 == 0).all()
    columns = {"ch": found.ch, "freq": found.freq.astype(np.int64) if whole else found.freq}
    # A covariate must not take the place of either.
    others = {f"{k}.1" if k in columns else k: v for k, v in found.covariates.items()}
    frame = pd.DataFrame(columns | others)

    details = list(found.details)
    frame.attrs.update(found.attrs, by=as_list(reading.by))
    plain = {None: "binary", "live": "binary", "known-fate-checks": "known-fate"}
    frame.attrs.setdefault("codes", plain.get(reading.codes, reading.codes))
    if found.occasions:
        frame.attrs["occasions"] = found.occasions
    if found.intervals:
        frame.attrs.update(time_intervals=found.intervals, time_unit=found.unit)
        if len(set(found.intervals)) > 1:
            steps = listing((f"{step:g}" for step in found.intervals), 12)
            details.append(f"Unequal intervals ({found.unit}): {steps}")
    if states := found.attrs.get("states"):
        mapping = (k if k == v else f"{v} for {k}" for k, v in states.items())
        details.append(
            f"States{f', from {reading.state}' * bool(reading.state)}: {listing(mapping, 26)}"
        )
    is_inp = reading.shape == "inp"
    groups = len(others["group"].categories) if is_inp and "group" in others else 1
    kept = [name for name in others if not is_inp or name != "group"]
    if reading.shape == "captures" and found.table is not None:
        details.append(found.table.unused(reading))
    elif kept:
        details.append(f"Other columns (not occasions): {listing(kept, 60)}")
    untagged = sum(found.attrs.get("untagged", ()))
    summary = f"{counted(animals, 'animal')}, {counted(count, 'occasion')}"
    summary += " of live and dead encounters" * paired
    if sessions := found.attrs.get("sessions"):
        summary += f" in {counted(len(set(sessions)), 'session')}"
    summary += f", {groups} groups" * (groups > 1) + f", {untagged:,} untagged" * bool(untagged)
    if gone := float(-found.freq[found.freq < 0].sum()) - untagged:
        summary += f", {gone:,.10g} lost on capture"
    shape = _DESCRIPTIONS[str(reading.shape)]
    numbers = {"animals": int(animals) if whole else animals, "occasions": count, "groups": groups}
    return frame, f"{summary} ({shape})", details, {"shape": shape, **numbers, "covariates": kept}
