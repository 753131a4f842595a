"""Tables of batch marks, in the layouts in which they are kept."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, suggestion, warn
from fsa_py.data.batch import (
    LAYOUT,
    as_grid,
    checked_table,
    from_catch_layout,
    is_count,
    labelled,
    unmarked_catch,
)
from fsa_py.io.doubts import ShapeError
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import option
from fsa_py.io.tables import names
from fsa_py.io.tables.dates import date_order
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import Table

LAYOUTS = ("auto", "square", "catch", "long", "released")
_COHORT = frozenset({"cohort", "batch", "release", "releaseoccasion", "batchgroup"})
_LONG = {
    "cohort": _COHORT,
    "occasion": names.OCCASION | names.DATE | names.TIME | {"recaptureoccasion"},
    "count": names.COUNT | names.FREQUENCY | names.RECAPTURED | names.CATCH,
}
_DESCRIPTIONS = {
    "square": "releases on the diagonal",
    "catch": "catches in row 1 and releases in column 1",
    "long": "one row for each cohort and occasion",
    "released": "a column of releases before the recaptures",
}


@checked(sheet_name="sheet", delimiter="sep")
def read_batch(
    source: Any,
    layout: str = "auto",
    *,
    groups: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    **more: Any,
) -> Any:
    """The square table of batch marks in a file, a DataFrame or a list of rows.

    Parameters
    ----------
    source
        A text file, workbook or R data file; or the table itself.
    layout
        "square": cohort by occasion, with releases on the diagonal. A row labelled "catch"
        holds the total catches. "catch": extBatchMarking's, with the total catches in row 1 and
        the releases in column 1. "long": the columns `cohort`, `occasion` and `count`, where a
        cohort is named by its release occasion and its count there is the number released.
        "released": an m-array, with the releases and then the recaptures from occasion 2.
    groups
        The columns whose values split the rows into one table for each group.
    sheet, encoding, sep, decimal, header
        As in `io.read_table`.
    **more
        As in `io.read`.

    Returns
    -------
    DataFrame, or with `groups` a dict of them
        Total catches, if there are any, are in `attrs["catch"]`, where `batch.fit` finds them.

    Examples
    --------
    >>> cells = {"cohort": [1, 1, 1, 2, 2], "occasion": [1, 2, 3, 2, 3]}
    >>> read_batch(cells | {"count": [21, 16, 9, 22, 15]})
    occasion   1   2   3
    cohort
    1         21  16   9
    2          0  22  15
    3          0   0   0
    """
    layout = match_arg(layout, LAYOUTS, "layout")
    in_memory = not isinstance(source, str | os.PathLike)
    if in_memory and not more:
        frame = source if isinstance(source, pd.DataFrame) else _frame(source)
        return _interpret(frame, layout, groups, "The table")[0]
    given = {"sheet": sheet, "encoding": encoding, "sep": sep, "decimal": decimal, "header": header}
    given |= {"groups": groups, "layout": None if layout == "auto" else layout}  # type: ignore[dict-item]
    return read_as(source, table_batches, Reading.of(given | more))


def table_batches(table: Table, reading: Reading) -> Any:
    """`read_batch` of one table."""
    reading.allow("layout groups", table.source, "batch marks")
    named_long = long_columns(pd.DataFrame(columns=table.columns))
    if not (named_long or any(map(table.is_numeric, table.columns))):
        raise ShapeError(f"{table.source} holds no table of counts. {LAYOUT}")
    groups = [*table.select(reading.groups, "groups"), *(reading.by or [])]
    groups = list(dict.fromkeys(groups))
    # A column that the selection has made constant is no count.
    fixed = [n for n in reading.select or () if n in table.columns and len(table.filled(n)) == 1]
    cells = table.without([name for name in fixed if name not in groups])
    frame = cells.to_frame().set_axis(cells.columns if table.named else _numbers(cells), axis=1)
    if reading.classes and named_long:  # the rows of one class are one count
        keys = [*groups, named_long["cohort"], named_long["occasion"]]
        frame = frame.groupby(keys, observed=True, as_index=False)[[named_long["count"]]].sum()
    layout = match_arg(reading.layout or "auto", LAYOUTS, "layout")
    found, used = _interpret(frame, layout, groups or None, table.source)
    tables = list(found.values()) if groups else [found]
    summary = f"batch marks on {len(tables[0])} occasions, with {_DESCRIPTIONS[used]}"
    detail = f"Groups: {listing(found)}" if groups else ""
    reading = reading.but(shape="batch", layout=used, groups=groups or None, by=None)
    for each in tables:
        each.attrs["read"] = table.facts(summary, detail, reading=reading, layout=used)
    return found


def looks_like_batches(table: Table) -> bool:
    """Whether a table names cohorts, or its counts form a triangle."""
    if long_columns(pd.DataFrame(columns=table.columns)):
        return True
    numeric = [name for name in table.columns if table.is_numeric(name)]
    rows = len(table)
    if not 3 <= rows <= len(numeric) + 1 or len(numeric) > rows + 2:
        return False
    size = min(rows, len(numeric))
    empty = np.column_stack([table.blank(n) | (table[n] == "0") for n in numeric[-size:]])[:size]
    many = any(len(text) > 1 for name in numeric for text in table.filled(name))
    return many and size > 1 and bool(empty[np.tril_indices(size, -1)].all()) and not empty[0].all()


def _numbers(table: Table) -> range:
    return range(len(table.columns))


def _frame(source: Any) -> pd.DataFrame:
    if not isinstance(source, Mapping):
        return pd.DataFrame(as_grid(source, "The table"))
    try:
        return pd.DataFrame(dict(source))
    except ValueError:
        raise InputError("The columns of the table must be lists of one length.") from None


def long_columns(frame: pd.DataFrame) -> dict[str, Any] | None:
    """The columns of cohort, occasion and count, if the table has one of each."""
    found = {}
    for role, keys in _LONG.items():
        matches = [name for name in frame.columns if names.key(name) in keys]
        exact = [name for name in matches if names.key(name) == role]
        if len(exact or matches) != 1:
            return None
        found[role] = (exact or matches)[0]
    return found


def split_groups(frame: pd.DataFrame, groups: str | Sequence[str]) -> dict[Any, pd.DataFrame]:
    """The rows of each group, by its value or its tuple of values, without those columns."""
    columns = [groups] if isinstance(groups, str) else list(groups)
    for name in columns:
        if name not in frame.columns:
            raise InputError(f"There is no column '{name}'.{suggestion(name, frame.columns)}")
        if frame[name].isna().any():
            rows = np.flatnonzero(frame[name].isna()) + 1
            raise InputError(f"The group '{name}' is missing in rows {listing(rows)}.")
    parts = frame.groupby(columns if len(columns) > 1 else columns[0], observed=True)
    return {key: part.drop(columns=columns) for key, part in parts}


def _interpret(
    frame: pd.DataFrame, layout: str, groups: str | Sequence[str] | None, what: str
) -> tuple[Any, str]:
    """The table or tables, and the layout that they had."""
    parts = split_groups(frame, groups) if groups else {None: frame}
    titles = {key: f"{what}, group {key}" if groups else what for key in parts}
    columns = long_columns(next(iter(parts.values()))) if layout in ("auto", "long") else None
    if columns is not None:
        occasions, layout = _occasions(frame, columns, what), "long"
        tables = {key: _from_long(parts[key], columns, occasions, titles[key]) for key in parts}
    elif layout == "long":
        raise ShapeError(f"{what} needs one column each named cohort, occasion and count.")
    else:
        tables = {}
        for key, part in parts.items():
            tables[key], layout = _from_wide(part, layout, titles[key])
    return tables if groups else tables[None], layout


def without_labels(frame: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
    """The counts of a wide table without its columns of labels; and its row of catches, if any."""
    texts = [frame.index, *(frame.iloc[:, at] for at in range(min(2, frame.shape[1])))]
    is_catch = np.any([[names.key(cell) in names.CATCH for cell in each] for each in texts], axis=0)
    if is_catch.sum() == 1 and len(kept := _count_columns(frame[~is_catch])) == len(frame) - 1:
        return frame[~is_catch].iloc[:, kept], frame[is_catch].iloc[0, kept]
    return frame.iloc[:, _count_columns(frame)], None


def _count_columns(frame: pd.DataFrame) -> list[int]:
    """All the columns of a square table; of a wider one, those that are not labels or notes."""
    kept = list(range(frame.shape[1]))
    for at, (name, column) in enumerate(frame.items()):
        if len(kept) <= len(frame):
            break
        values = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)
        in_words = np.isnan(values).all() and column.notna().any()
        numbered = at == kept[0] and len(values) > 1 and (np.diff(values) == 1).all()
        if in_words or numbered or names.key(name) in ("cohort", "batch"):
            kept.remove(at)
    return kept


def _from_m_array(frame: pd.DataFrame) -> Floats | None:
    """The square table, if k − 1 cohorts have their releases and then a triangle of recaptures."""
    rows = len(frame)
    values = frame.apply(lambda x: pd.to_numeric(x.astype(object), errors="coerce")).to_numpy(float)
    numeric = (~np.isnan(values)).any(axis=0)
    values = np.nan_to_num(values[:, numeric])
    # A last column may add up each cohort's recaptures.
    if (
        rows > 1
        and values.shape[1] > rows + 1
        and (values[:, -1] == values[:, -rows - 1 : -1].sum(axis=1)).all()
    ):
        values = values[:, :-1]
    if rows < 2 or not 0 < values.shape[1] - rows <= 2:
        return None
    released, again = values[:, -rows - 1], values[:, -rows:]
    numbered = (np.diff(released) == 1).all() or names.key(
        frame.columns[numeric][-rows - 1]
    ) in _COHORT - {"release"}
    if numbered or np.tril(again, -1).any() or (again > released[:, None]).any():
        return None
    if values.shape[1] - rows == 2 and not (np.diff(values[:, 0]) > 0).all():
        return None
    square = np.zeros((rows + 1, rows + 1))
    square[:-1, 1:] = again
    square[np.arange(rows), np.arange(rows)] = released
    return square


def _from_wide(frame: pd.DataFrame, layout: str, what: str) -> tuple[pd.DataFrame, str]:
    if layout in ("auto", "released") and (square := _from_m_array(frame)) is not None:
        return labelled(checked_table(square, what)), "released"
    if layout == "released":
        raise ShapeError(f"{what} needs a column of releases, then one for each later occasion.")
    frame, catch = without_labels(frame)
    grid = as_grid(frame, what)
    # One stray count under the first release is a slip, not another layout.
    if layout == "catch" or (layout == "auto" and 2 * (grid[1:, 0] > 0).sum() >= len(grid)):
        counts, catch = from_catch_layout(grid, what)
        counts[-1, -1] = unmarked_catch(counts, catch)[-1]
        return labelled(counts, catch), "catch"
    counts = checked_table(grid, what)
    if catch is not None:
        catch = as_grid([list(catch)], f"The catch in {what}")[0]
        unmarked_catch(counts, catch, f"The catch in {what}")
    return labelled(counts, catch), "square"


def _occasions(frame: pd.DataFrame, columns: Mapping[str, Any], what: str) -> list[Any]:
    """The labels of the occasions, in order."""
    for name in columns.values():
        if frame[name].isna().any():
            rows = np.flatnonzero(frame[name].isna()) + 1
            raise InputError(f"{what} has no {name} in rows {listing(rows)} of its data.")
    column = frame[columns["occasion"]]
    labels = list(column.drop_duplicates())
    if column.dtype.kind in "iuf":
        if len(set(np.round(np.diff(sorted(labels)), 9))) > 1:
            warn(
                f"The occasions are unevenly spaced: {listing(sorted(labels), 20)}. Give their "
                f"spacing with {option('time_intervals', np.diff(sorted(labels)).tolist())}, or "
                "add a row with a count of 0 for each that is missing.",
                DataWarning,
            )
    elif isinstance(labels[0], str):
        if (order := date_order(labels)) is None:
            raise InputError(
                f"The order of the occasions in {what} is not known: {listing(labels)}. "
                "Number them, or give their dates."
            )
        return [labels[at] for at in order]
    return sorted(labels)


def _from_long(
    frame: pd.DataFrame, columns: Mapping[str, Any], occasions: list[Any], what: str
) -> pd.DataFrame:
    cohorts, place = frame[columns["cohort"]], pd.Index(occasions)
    row: Ints = place.get_indexer(pd.Index(cohorts.astype(object)))
    column: Ints = place.get_indexer(pd.Index(frame[columns["occasion"]].astype(object)))
    if (row < 0).all() and occasions[0] != 2 and cohorts.isin(range(1, len(place) + 1)).all():
        row = cohorts.to_numpy(np.int64) - 1
    if (row < 0).any():
        raise InputError(
            f"{what} has no release for cohort {cohorts[row < 0].iloc[0]}. Name each cohort by "
            "its release occasion, and give the number released as its count on that occasion."
        )

    def cell(faulty: Any) -> str:
        at = int(np.argmax(faulty))
        return f"{what}, cohort {cohorts.iloc[at]}, occasion {occasions[column[at]]}"

    count: Floats = pd.to_numeric(frame[columns["count"]], errors="coerce").to_numpy(float)
    if (odd := ~is_count(count)).any():
        raise InputError(f"{cell(odd)}: {frame[columns['count']][odd].iloc[0]} is not a count.")
    if (again := pd.Series(row * len(place) + column).duplicated()).any():
        raise InputError(
            f"{cell(again)}: there is more than one row. Add them up, or if they are groups, "
            f"name that column, as in {option('groups', 'site')}."
        )
    grid = np.zeros((len(place), len(place)))
    grid[row, column] = count
    return labelled(checked_table(grid, what), labels=occasions)
