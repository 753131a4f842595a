"""The options that act on any table before its shape is sought: roles, rows and classes."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, doubt
from fsa_py.io.formats.cells import clean, is_missing, is_number, label_key, mark
from fsa_py.io.reading import CHOICES, Reading, as_list, split_values
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables.mistyped import respelled
from fsa_py.io.tables.table import Table, choose_column

ANY = "*"  # as a value: every cell that is not blank
_ONE = "ch freq tag occasion state marked caught unmarked recaptured released"
_SEVERAL = "other_tag tags_within catch effort by covariates ignore fill"
_STATUSES = "lost recovered seen recapture new_marks"


def prepared(table: Table, reading: Reading) -> tuple[Table, Reading]:
    """The rows and columns to read, and the reading with every column under its exact name."""
    reading, roles = _by_name(table, reading)
    for column in reading.fill or []:
        table = filled_down(table, column)
    tally = reading.tally if isinstance(reading.tally, list) else []
    table = respelled(table, [*(reading.by or []), *tally, *(reading.select or ())], reading)
    table = replace(table, settled=frozenset(roles))
    if reading.select_by != "animals":
        whole = table
        table = table.leave_out(~selected(table, reading), "not selected")
        if len(table) < len(whole):
            levels = (
                {
                    name: [x for x in each if name not in reading.select or x in table.filled(name)]
                    for name, each in table.levels.items()
                }
                if reading.select
                else table.levels
            )
            table = replace(table, whole=whole, levels=levels)
    for column, breaks in (reading.classes or {}).items():
        classes = size_classes(_sizes(table, column), breaks)
        table = table.with_column(column, np.asarray(classes, object), list(classes.categories))
    return table.without(reading.ignore or []), reading


def _by_name(table: Table, reading: Reading) -> tuple[Reading, set[str]]:
    """Positions count in the whole table, so they become names before any column is dropped."""
    given = reading.given()
    named: dict[str, Any] = {k: table.column(given[k], k) for k in _ONE.split() if k in given}
    for name in given.keys() & _SEVERAL.split():
        nothing = as_list(given[name]) == ["none"] and "none" not in table.columns
        try:
            named[name] = [] if nothing else table.select(given[name], name)
        except ShapeError as error:
            if name != "by" or table.named:
                raise
            raise ShapeError(f"{error} A table without a header has no groups.") from None
    for name in given.keys() & _STATUSES.split():
        named[name] = _status(table, given[name], name, checked=reading.shape is None)
    if "date" in given:
        whole = isinstance(reading.date, str) and reading.date not in table.columns
        parts = split_values(reading.date) if whole else as_list(reading.date)
        dates = [table.column(part, "date") for part in parts]
        named["date"] = dates[0] if len(dates) == 1 else dates
    if "sessions" in given and (
        reading.sessions not in CHOICES["pool"] or table.find([reading.sessions])
    ):
        named["sessions"] = table.column(reading.sessions, "sessions")
    if not isinstance(reading.tally, bool | None):
        named["tally"] = table.select(reading.tally, "tally")
    if "classes" in given:
        named["classes"] = class_breaks(reading.classes, table.columns, table.source)
        named["by"] = list(dict.fromkeys([*named.get("by", []), *named["classes"]]))
    roles = {column for value in named.values() for column in as_list(value)}
    for name in given.keys() & {"select", "exclude"}:
        named[name] = column_values(given[name], table.columns, name, table.source)
    return reading.but(**named), roles


def column_values(
    given: Any, columns: list[str], argument: str, source: str
) -> dict[str, list[str]]:
    """Columns and their values, from a mapping or from texts such as "site=A,B"."""
    pairs = list(given.items()) if isinstance(given, Mapping) else []
    for text in map(str, [] if isinstance(given, Mapping) else as_list(given)):
        known = [name for name in columns if text.startswith(name + "=")]
        name = max(known, key=len) if known else text.partition("=")[0]
        pairs.append((name.strip(), split_values(text[len(name) + 1 :])))
    found: dict[str, list[str]] = {}
    for name, values in pairs:
        if not (texts := ["NA" if each is None else str(each) for each in as_list(values)]):
            example = {"length": [100, 200]} if argument == "classes" else {"stage": ["adult"]}
            raise InputError(f"Give a column and its values, as in {option(argument, example)}.")
        found.setdefault(choose_column(columns, name, argument, source), []).extend(texts)
    return found


def _status(table: Table, given: Any, argument: str, checked: bool) -> Any:
    if not isinstance(given, Mapping) and ("=" not in str(given) or given in table.columns):
        return table.column(given, argument)
    status = column_values(given, table.columns, argument, table.source)
    for column, values in status.items() if checked else ():
        _check_values(table, column, values, argument)
    return status


def _check_values(table: Table, column: str, values: list[str], argument: str) -> None:
    if absent := [value for value in values if not _holds(table, column, [value]).any()]:
        raise InputError(
            f"{option(argument, {column: absent})}: no row of {table.source} has that. "
            f"The values are {listing(sorted(table.filled(column)), 20)}."
        )


def _holds(table: Table, column: str, values: list[str]) -> Bools:
    wanted = {label_key(clean(value)) for value in values}
    codes, texts = table.distinct(column)
    keys = map(label_key, texts)
    return np.array([key in wanted or (ANY in wanted and key != "") for key in keys], bool)[codes]


def rows_where(table: Table, status: Any) -> Bools:
    """The rows in which a status says yes. A blank says no, and so does a status of None."""
    found = np.zeros(len(table), bool)
    if status is None or isinstance(status, Mapping):
        for column, values in (status or {}).items():
            found |= _holds(table, column, values)
        return found
    codes, texts = table.distinct(status)
    marks = [0 if is_missing(text) else mark(text) for text in texts]
    if None in marks:
        wrong = np.array([each is None for each in marks])[codes]
        example = f"{status}={table[status][wrong][0]}"
        advice = f"Name the values that mean yes, as in {quoted(example)}."
        raise table.fault(status, wrong, f"is neither 0 nor 1, neither yes nor no. {advice}")
    return np.array(marks, bool)[codes]


def selected(table: Table, reading: Reading) -> Bools:
    """The rows that `select` keeps and `exclude` does not drop."""
    keep = ~rows_where(table, reading.exclude)
    for column, values in (reading.select or {}).items():
        _check_values(table, column, values, "select")
        keep &= _holds(table, column, values)
    if not keep.any():
        raise InputError(f"No row of {table.source} is left by the selection.")
    return keep


def filled_down(table: Table, column: str) -> Table:
    """The table with each blank of a column standing for the value above it."""
    cells = table[column]
    above = np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))
    return table.with_column(column, cells[above])


def class_breaks(given: Any, columns: list[str], source: str) -> dict[str, list[float]]:
    """`classes`, as the rising bounds for each column."""
    found = {}
    for column, texts in column_values(given, columns, "classes", source).items():
        bounds = pd.to_numeric(pd.Series(texts), errors="coerce").to_numpy(float)
        if not np.isfinite(bounds).all() or (np.diff(bounds) <= 0).any():
            raise InputError(f"{option('classes', {column: texts})}: give rising numbers.")
        found[column] = bounds.tolist()
    return found


def _sizes(table: Table, column: str) -> Floats:
    """A column's numbers. A few notes among them, such as "escaped", are sizes unknown."""
    codes, texts = table.distinct(column)
    notes = np.array([not is_missing(text) and not is_number(text) for text in texts])[codes]
    if 0 < notes.mean() < 0.2:
        doubt(str(table.fault(column, notes, "is not a number, so its class is unknown.")), {})
        table = table.with_column(column, np.where(notes, "", table[column]))
    return table.numbers(column)


def size_classes(values: Floats, breaks: list[float]) -> "pd.Categorical[str]":
    """Each value's class, which includes its lower bound.

    >>> list(size_classes(np.array([99, 100, 200, np.nan]), [100, 200]))
    ['<100', '100-200', '200+', 'unknown']
    """
    between = (f"{low:g}-{high:g}" for low, high in itertools.pairwise(breaks))
    labels = [f"<{breaks[0]:g}", *between, f"{breaks[-1]:g}+", "unknown"]
    codes = np.where(np.isnan(values), len(labels) - 1, np.searchsorted(breaks, values, "right"))
    return pd.Categorical.from_codes(codes, pd.Index(labels)).remove_unused_categories()
