"""From what a user gives to validated batch marks, and from individual histories to a table."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.data.batch import BatchMarks, checked_table, is_count, labelled, unmarked_catch
from fsa_py.data.histories import parse_histories
from fsa_py.io.shapes.batch import long_columns, read_batch, split_groups, without_labels

Groups = str | Sequence[str] | None


def batch_marks(
    table: Any, catch: Any = None, time_intervals: Any = None, groups: Groups = None
) -> tuple[BatchMarks, pd.DataFrame | None]:
    """The data, and the factors that define their groups, one row for each."""
    tables = _by_group(table, groups)
    catches = _catches(catch, list(tables))
    if time_intervals is None:
        _warn_of_dates([table, *tables.values()])
    counts, unmarked = [], []
    for (label, each), given in zip(tables.items(), catches, strict=True):
        whose = "" if label is None else f" of group {label}"
        own = None
        if isinstance(each, pd.DataFrame):
            own = each.attrs.get("catch")
            each, row = without_labels(each)
            own = own if row is None else row
        counts.append(checked_table(each, f"The table{whose}"))
        unmarked.append(
            unmarked_catch(counts[-1], own if given is None else given, f"`catch`{whose}")
        )
        if (short := unmarked[-1] < np.diag(counts[-1])).any():
            warn(
                f"On occasions {listing(np.flatnonzero(short) + 1)}, more animals{whose} were "
                "released than were caught unmarked. Unless they were stocked, check that `catch` "
                "is the whole catch, recaptures included.",
                DataWarning,
            )
    if len(sizes := {len(each) for each in counts}) > 1:
        raise InputError(f"The groups' tables differ in their occasions: {listing(sorted(sizes))}.")
    intervals = _intervals(time_intervals, len(counts[0]))
    return BatchMarks(np.array(counts), np.array(unmarked), intervals), _factors(tables, groups)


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


def _catches(catch: Any, labels: list[Any]) -> list[Any]:
    if catch is None or (len(labels) == 1 and not isinstance(catch, Mapping)):
        return [catch] * len(labels)
    if isinstance(catch, Mapping) and set(catch) == set(labels):
        return [catch[label] for label in labels]
    if _depth(catch) == 2 and len(catch) == len(labels) and not isinstance(catch, pd.DataFrame):
        return list(catch)
    if labels == [None]:
        raise InputError("`catch` must be a list of the number caught on each occasion.")
    raise InputError(f"`catch` must be a dict with the catches of each group: {listing(labels)}.")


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
        Cohort by occasion. With losses, the total catch is in `attrs["catch"]`, where `fit`
        finds it. Any `attrs["time_intervals"]` of the histories is kept.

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
    return labelled(counts.astype(np.int64), None if marked.all() else animals @ seen)
