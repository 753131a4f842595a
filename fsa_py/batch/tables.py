"""From what a user gives to validated batch marks, and from individual histories to a table."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.data.batch import (
    BatchMarks,
    by_occasion,
    checked_table,
    is_count,
    labelled,
    unmarked_catch,
)
from fsa_py.data.histories import parse_histories
from fsa_py.io.shapes.batch import long_columns, read_batch, split_groups, without_labels

Groups = str | Sequence[str] | None

SLIP = 100
"""A catch that is this many times any other is probably mistyped."""


def batch_marks(
    table: Any,
    catch: Any = None,
    time_intervals: Any = None,
    groups: Groups = None,
    removed: Any = None,
    stocking: bool = True,
) -> tuple[BatchMarks, pd.DataFrame | None]:
    """The data, and the factors that define their groups, one row for each.

    With `stocking`, more animals may have been released than were caught.
    """
    tables = _by_group(table, groups)
    catches = _for_each_group(catch, list(tables), "catch", "caught")
    removals = _for_each_group(removed, list(tables), "removed", "removed")
    if time_intervals is None:
        _warn_of_dates([table, *tables.values()])
    groups_counts = list(map(_counts, tables, tables.values(), catches, removals))
    if len(sizes := {len(each[0]) for each in groups_counts}) > 1:
        raise InputError(f"The groups' tables differ in their occasions: {listing(sorted(sizes))}.")
    counts, unmarked, lost = map(np.array, zip(*groups_counts, strict=True))
    intervals = _intervals(time_intervals, counts.shape[1])
    data = BatchMarks(counts, unmarked, intervals, removed=lost if lost.any() else None)
    for label, group in zip(tables, range(data.groups), strict=True):
        _check_catches(data, group, _whose(label), stocking)
    return data, _factors(tables, groups)


def _whose(label: Any) -> str:
    return "" if label is None else f" of group {label}"


def _counts(label: Any, table: Any, catch: Any, removed: Any) -> tuple[Ints, Ints, Ints]:
    """One group's table, its unmarked catch, and those of it that were removed."""
    whose = _whose(label)
    if isinstance(table, pd.DataFrame):
        attrs = table.attrs
        table, row = without_labels(table)
        catch = next((each for each in (catch, row, attrs.get("catch")) if each is not None), None)
        removed = attrs.get("removed") if removed is None else removed
    counts = checked_table(table, f"The table{whose}")
    lost = np.zeros(len(counts), np.int64)
    if removed is not None:
        lost = by_occasion(removed, len(counts), f"`removed`{whose}", "removed")
    unmarked = unmarked_catch(counts, catch, f"`catch`{whose}")
    return counts, unmarked + lost * (catch is None), lost


def _check_catches(data: BatchMarks, group: int, whose: str, stocking: bool) -> None:
    released, unmarked, catch = data.released[group], data.unmarked[group], data.catch[group]
    removed = unmarked - released - data.returned[group]
    short = np.flatnonzero(data.returned[group] < 0)
    for at in short:
        if removed[at] or not stocking:
            raise InputError(
                f"`catch`{whose} on occasion {at + 1} is {catch[at]}, too few for its "
                f"{catch[at] - unmarked[at]} recaptures, the {released[at]} marked (row {at + 1}, "
                f"column {at + 1}) and the {removed[at]} removed. It is the whole catch."
                + (not removed[at])
                * " For stocked animals, use method='likelihood'."
            )
    if len(short):
        warn(
            f"On occasions {listing(short + 1)}, more animals{whose} were released than were "
            "caught unmarked. Unless they were stocked, check that `catch` is the whole catch, "
            "recaptures included.",
            DataWarning,
        )
    second, at = np.argsort(catch)[-2:]
    # One large release followed by small recaptures is a common design, and no slip.
    if catch[at] > SLIP * max(catch[second], released[at], 10):
        warn(
            f"`catch`{whose} on occasion {at + 1} is {catch[at]:,}, over {SLIP} times any other. "
            "Check that it is not mistyped.",
            DataWarning,
        )


def _warn_of_dates(tables: list[Any]) -> None:
    known = (each.attrs.get("time_intervals", ()) for each in tables if hasattr(each, "attrs"))
    if uneven := next((list(each) for each in known if len(set(each)) > 1), None):
        warn(
            f"The occasions of this table are unequally spaced ({listing(uneven)}), but every "
            "interval is taken as 1. Give time_intervals=table.attrs['time_intervals'].",
            DataWarning,
        )


def _by_group(table: Any, groups: Groups) -> dict[Any, Any]:
    """Each group's table by its label; a lone table has the label None."""
    if isinstance(table, Mapping) and all(_depth(each) == 1 for each in table.values()):
        table = pd.DataFrame(dict(table)) if table else []
    is_frame = isinstance(table, pd.DataFrame)
    if isinstance(table, str | os.PathLike) or (is_frame and (groups or long_columns(table))):
        table = read_batch(table, groups=groups)
    if isinstance(table, Mapping):
        return dict(table)
    if _depth(table) == 3:
        return dict(enumerate(table, 1))
    if groups:
        raise InputError(
            "With `groups`, give a dict with a table for each, as in {'F': f, 'M': m}."
        )
    return {None: table}


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + (_depth(value[0]) if value else 0)
    return 1 if isinstance(value, range) else int(getattr(value, "ndim", 0))


def _for_each_group(given: Any, labels: list[Any], name: str, done: str) -> list[Any]:
    if given is None or (len(labels) == 1 and not isinstance(given, Mapping)):
        return [given] * len(labels)
    if isinstance(given, Mapping) and set(given) == set(labels):
        return [given[label] for label in labels]
    if _depth(given) == 2 and len(given) == len(labels) and not isinstance(given, pd.DataFrame):
        return list(given)
    if labels == [None]:
        raise InputError(f"`{name}` must be a list of the number {done} on each occasion.")
    raise InputError(
        f"`{name}` must be a dict with the numbers {done} in each group: {listing(labels)}."
    )


def _factors(tables: Mapping[Any, Any], groups: Groups) -> pd.DataFrame | None:
    if list(tables) == [None]:
        return None
    names = [groups] if isinstance(groups, str) else list(groups or ["group"])
    rows = [label if isinstance(label, tuple) else (label,) for label in tables]
    if any(len(row) != len(names) for row in rows):
        raise InputError(
            "`groups` must name each part of the tables' keys, as in groups=['sex', 'site'] for "
            "the key ('F', 'upper')."
        )
    return pd.DataFrame(rows, columns=names)


def _intervals(given: Any, occasions: int) -> Floats:
    if given is None:
        return np.ones(occasions - 1)
    try:
        intervals = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError("`time_intervals` must be numbers.") from None
    if len(intervals) != occasions - 1:
        raise InputError(
            f"`time_intervals` has {len(intervals)} values; {occasions} occasions need "
            f"{occasions - 1}."
        )
    if not (np.isfinite(intervals) & (intervals > 0)).all():
        raise InputError(f"`time_intervals` must all be above 0, not {listing(intervals)}.")
    return intervals


@checked()
def collapse(histories: Any, freq: Any = None, groups: Groups = None) -> Any:
    """The table that these animals would have given with batch marks.

    Parameters
    ----------
    histories
        Strings such as "0110"; a table with a `ch` column and perhaps `freq`; or a matrix of
        0 and 1 with a row for each animal.
    freq
        How many animals each history stands for. A negative number were lost on their last
        capture: those lost at their first are in the catch, but not among the releases.
    groups
        Columns of the table; the result is then a dict with a table for each group.

    Returns
    -------
    DataFrame
        Cohort by occasion. With losses, `fit` finds the total catch in `attrs["catch"]` and
        those lost in `attrs["removed"]`. Any `attrs["time_intervals"]` of the histories is kept.

    Examples
    --------
    >>> collapse(["110", "101", "111", "011", "001"])
    occasion  1  2  3
    cohort
    1         3  2  2
    2         0  1  1
    3         0  0  1
    """
    if isinstance(histories, Mapping) and "ch" in histories:
        histories = pd.DataFrame(dict(histories))
    intervals = getattr(histories, "attrs", {}).get("time_intervals")
    if isinstance(histories, pd.DataFrame):
        histories = (
            histories if freq is None else histories.assign(freq=_freq(freq, len(histories)))
        )
        if groups:
            return {key: collapse(part) for key, part in split_groups(histories, groups).items()}
        freq = histories.get("freq")
        histories = histories.get("ch", histories.drop(columns="freq", errors="ignore"))
    elif groups:
        raise InputError("`groups` names columns, so `histories` must be a DataFrame.")
    seen = _seen(histories)
    freq = np.ones(len(seen), np.int64) if freq is None else _freq(freq, len(seen))
    table = _collapsed(seen, freq)
    if intervals is not None:
        table.attrs["time_intervals"] = list(intervals)
    return table


def _seen(histories: Any) -> Ints:
    """(rows, occasions) of 0 and 1."""
    if isinstance(histories, str) or not hasattr(histories, "__len__"):
        raise InputError("`histories` must be a list of strings such as '0110', or a table.")
    if _depth(histories) < 2:
        return (parse_histories(histories, "01.", "ch") > 0).astype(np.int64)
    cells = pd.DataFrame(histories)
    if not (binary := cells.isin([0, 1, "0", "1"])).all(axis=None):
        row, column = np.argwhere(~binary.to_numpy())[0]
        raise InputError(
            f"`histories` has {cells.iat[row, column]!r} in row {row + 1}, column "
            f"'{cells.columns[column]}'. Give only the 0/1 columns, or a `ch` column of strings."
        )
    return cells.to_numpy().astype(np.int64)


def _freq(freq: Any, rows: int) -> Ints:
    values = pd.to_numeric(pd.Series(np.ravel(freq)), errors="coerce").to_numpy(float)
    if len(values) != rows:
        raise InputError(f"`freq` has {len(values)} values for {rows} histories.")
    if (odd := ~is_count(np.abs(values))).any():
        raise InputError(
            f"`freq` is not a whole number in rows {listing(np.flatnonzero(odd) + 1)}."
        )
    return values.astype(np.int64)


def _collapsed(seen: Ints, freq: Ints) -> pd.DataFrame:
    captures, animals = seen.sum(axis=1), np.abs(freq)
    marked = (freq > 0) | (captures > 1)
    cohort = seen.argmax(axis=1)[marked]
    columns = (seen[marked] * animals[marked, None]).T
    counts = np.array([np.bincount(cohort, each, len(columns)) for each in columns]).T
    if removed := -freq[(freq < 0) & (captures > 1) & (seen[:, -1] == 0)].sum():
        warn(
            f"{removed} marked animals were lost on recapture. A table of batch marks cannot "
            "record that, so they will count as deaths and survival will be too low.",
            DataWarning,
        )
    table = labelled(counts.astype(np.int64), None if marked.all() else animals @ seen)
    if not marked.all():
        table.attrs["removed"] = (animals[~marked] @ seen[~marked]).tolist()
    return table
