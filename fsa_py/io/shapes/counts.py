"""Counts of a closed population's samples: Petersen's two, or Schnabel's many."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import listing
from fsa_py.io.doubts import ShapeError
from fsa_py.io.reading import Column, DateOrder, Reading, as_list
from fsa_py.io.shapes.count_roles import (
    ALL_ROLES,
    ROLES,
    find_roles,
    has_marks_at_first,
    settle_marks,
)
from fsa_py.io.shapes.histories import table_marks
from fsa_py.io.spelling import counted, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.keys import date_columns, named_tags
from fsa_py.io.tables.order import checked_order, rank
from fsa_py.io.tables.sources import joined_errors, read_as
from fsa_py.io.tables.table import Table
from fsa_py.io.tables.totals import without_totals


@checked()
def read_counts(
    path: Any,
    *,
    marked: Column | None = None,
    caught: Column | None = None,
    recaptured: Column | None = None,
    released: Column | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    **more: Any,
) -> pd.DataFrame:
    """A table of counts for `mrClosed`, under FSA's names.

    Parameters
    ----------
    path
        A row for each sample (Schnabel) or for each group (Petersen). Columns
        named M, n, m, R, or M, C, R, or in words, are found by themselves. Or a row
        for each animal caught, with a column that says whether it was a recapture.
    marked, caught, recaptured, released
        The columns of `M` (marked animals at large), `n` (caught), `m` (marked
        among those) and `R` (released with marks).
    dayfirst, sheet, encoding, sep, decimal, header
        As in `read_histories`.
    **more
        `unmarked`, `new_marks` and `lost` name further counts; the rest are as in `read`.

    Returns
    -------
    DataFrame
        The file's other columns, then those of `M`, `n`, `m` and `R` that it has.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "lakes.csv")
    >>> _ = file.write_text("Lake,Marked,Caught,Recaptured\\nLong,50,40,8\\n")
    >>> read_counts(file)
       Lake   M   n  m
    0  Long  50  40  8
    """
    given = {name: value for name, value in locals().items() if name not in ("path", "more")}
    return read_as(path, _counts_or_marks, Reading.of(given | more))


def _counts_or_marks(table: Table, reading: Reading) -> pd.DataFrame:
    try:
        return table_counts(table, reading)
    except ShapeError as not_counts:
        tags = named_tags(table) if reading.tag is None else []
        if len(tags) == 1 and len(table.filled(tags[0])) < (~table.blank(tags[0])).sum():
            table, reading = table.settle(*tags), reading.but(tag=tags[0])
        try:
            return table_marks(table, reading)
        except ShapeError as not_marks:
            raise joined_errors([not_counts, not_marks], "Or: ") from None


def table_counts(table: Table, reading: Reading) -> pd.DataFrame:
    """`read_counts` of a table with a row for each sample or group."""
    reading.allow(" ".join([*ALL_ROLES.values(), "occasion"]), table.source, "counts")
    if reading.shape not in (None, "counts") or dict in map(
        type, (reading.lost, reading.new_marks)
    ):
        raise ShapeError(f"Counts in columns does not apply to that reading of {table.source}.")
    columns = find_roles(table, reading)
    table = without_totals(table, list(dict.fromkeys(columns.values())), reading)
    counts = {letter: whole_counts(table, name, letter) for letter, name in columns.items()}
    # A first row with recaptures opens no census, so its marks cannot be left blank.
    if "M" in columns and counts["m"][0] > 0 and (blank := table.blank(columns["M"])).any():
        raise table.fault(columns["M"], blank, "is not a count; write 0 for none.")
    when = reading.occasion or time_column(table.settle(*columns.values()))
    if when is None and len(table) > 2 and counts["m"][0] == 0 and reading.shape is None:
        when = _numbering(table.settle(*columns.values()))
    order = row_order(table, when, reading.date_order)
    table = table.settle(*columns.values(), *as_list(when))
    counts = {letter: values[order] for letter, values in counts.items()}
    if "n" not in counts:
        counts["n"] = counts["u"] + counts["m"]
    settle_marks(table, reading, columns, counts, order, timed=when is not None)
    table = table.settle(*columns.values())
    if "R" not in counts and "a" in counts:
        counts["R"] = counts["a"] + counts["m"]
    elif "R" not in counts and "d" in counts and "M" not in counts:
        counts["R"] = counts["n"] - counts["d"]
    rest = table.without(columns.values())
    frame = rest.to_frame().reindex(order).reset_index(drop=True)
    frame = frame.rename(columns=lambda name: f"{name}.1" if name in ROLES else name)
    kept = [letter for letter in ROLES if letter in counts]
    frame = frame.assign(**{letter: counts[letter] for letter in kept})
    if reading.classes:  # the rows of one class are one sample
        keys = [*table.find(names.GROUPING), *reading.by, *as_list(when)]
        frame = frame.groupby(keys, observed=True, sort=False, as_index=False)[kept].sum()
    frame.attrs.update(time=when, by=reading.by or [])
    roles = {name: ALL_ROLES[letter] for letter, name in columns.items()}
    said = {name: "newly marked" if role == "new_marks" else role for name, role in roles.items()}
    named: dict[str, Any] = {ALL_ROLES[letter]: name for letter, name in columns.items()}
    frame.attrs["read"] = table.facts(
        f"{counted(len(table), 'row')} of counts",
        "Columns: " + listing(f"{name} ({role})" for name, role in said.items()),
        f"Other columns: {listing(rest.columns, 12)}" * bool(rest.columns),
        reading=reading.but(shape="counts", occasion=when, **named),
        used={"samples": len(table)},
        shape="counts",
        columns=said,
    )
    return frame


def _numbering(table: Table) -> str | None:
    """The column that numbers the samples of a census, whatever it is called."""
    for name in table.free:
        ranks = [rank(text) for text in table[name]] if len(table) <= limits.OCCASIONS else []
        if names.key(name) not in names.KNOWN and ranks == list(range(1, len(table) + 1)):
            return name
    return None


def accumulates(samples: pd.DataFrame) -> bool:
    """Whether a series' `M` can be the marks at large, each sample adding its unmarked catch.

    At a trap, each week's marks are a batch of their own, recaptured in that week.
    """
    if len(samples) < 2 or "M" not in samples:
        return len(samples) < 2 or bool(samples["m"].iloc[0] == 0)
    if samples["M"].iloc[0] == 0:
        return True
    added = np.diff(samples["M"].to_numpy())
    unmarked = (samples["n"] - samples["m"]).to_numpy()[:-1]
    return bool(
        (added >= -0.1 * samples["M"].to_numpy()[:-1]).all() and added.sum() > 0.3 * unmarked.sum()
    )


def whole_counts(table: Table, column: str, letter: str = "") -> Ints:
    """A column of counts. Those that a Schnabel census cannot need may be blank."""
    counts = table.numbers(column, counts=True)
    if letter and len(counts) > 1:
        spare = {"M": 0, "m": 0, "R": -1, "a": -1}.get(letter)
        # Only in a census does the first row precede all marking.
        if spare is not None and (spare == -1 or not has_marks_at_first(table)):
            counts[spare] = np.nan_to_num(counts[spare])
    counts = np.nan_to_num(counts) if letter == "d" else counts
    if np.isnan(counts).any():
        raise table.fault(column, np.isnan(counts), "is not a count; write 0 for none.")
    limits.within(counts.max(), limits.ANIMALS * 1000, f"animals in one cell of {table.source}")
    return counts.astype(np.int64)


def time_column(table: Table) -> str | None:
    """The column that says which sample or pass a row is."""
    ranks = (
        table.find(names.PASS | names.OCCASION),
        date_columns(table),
        table.find(["day", "night", "week", "time", "t", "i"]),
    )
    return next((name for each in ranks for name in each if table.filled(name)), None)


def row_order(table: Table, when: str | None, dayfirst: DateOrder) -> Ints:
    """The rows in order of time, as far as the column `when` settles it."""
    if when is None:
        return np.arange(len(table))
    codes, labels = table.distinct(when)
    order = checked_order(labels, dayfirst, f"{table.source}, column {quoted(when)}")
    return np.argsort(np.argsort(order)[codes], kind="stable")
