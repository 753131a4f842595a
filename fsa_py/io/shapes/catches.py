"""Catch by pass, for removal and depletion estimates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.doubts import ShapeError, doubt, question
from fsa_py.io.reading import Column, Reading, as_list
from fsa_py.io.shapes.catch_columns import (
    EFFORT_STEMS,
    PASS_STEMS,
    column_numbers,
    column_series,
    find_catches,
    numbered,
)
from fsa_py.io.shapes.counts import row_order, time_column, whole_counts
from fsa_py.io.shapes.effort import ask_of_effort
from fsa_py.io.shapes.fish_rows import is_row_per_fish, pass_column, pass_numbers, tallied
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.order import family
from fsa_py.io.tables.selection import filled_down
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import Table
from fsa_py.io.tables.totals import is_total_column, without_totals


@checked()
def read_catches(
    path: Any,
    *,
    catch: Column | Sequence[Column] | None = None,
    effort: Column | Sequence[Column] | None = None,
    tally: bool | Column | Sequence[Column] = False,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    **more: Any,
) -> pd.DataFrame:
    """Catch by pass, for `removal` and `depletion`.

    Parameters
    ----------
    path
        A row for each pass; or a row for each site, with a column for each pass,
        where blanks at the end of a row are passes not made; or a row for each fish,
        with its `pass`; or just the catches.
    catch, effort
        The column of each; or their columns in order, or `"first:last"`.
    tally
        True if the rows are fish to be counted by pass, where that is not plain; or the
        columns, such as site and species, within which to count them.
    dayfirst, sheet, encoding, sep, decimal, header
        As in `read_histories`.
    **more
        `occasion` names the column of passes, and `occasions` lists their labels in order.
        With a row for each fish, `passes_made` is the number of passes at every site, also
        where the last caught nothing. The rest are as in `read`.

    Returns
    -------
    DataFrame
        A row for each pass, in order of time: the file's other columns, `catch`
        and any `effort`. `attrs["by"]` names the columns that tell one series
        from another, if the file has several.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "reaches.csv")
    >>> _ = file.write_text("Site,Pass 1,Pass 2,Pass 3\\nA,30,12,5\\nB,21,6,\\n")
    >>> read_catches(file)
      Site  pass  catch
    0    A     1     30
    1    A     2     12
    2    A     3      5
    3    B     1     21
    4    B     2      6
    """
    given = {name: value for name, value in locals().items() if name not in ("path", "more")}
    return read_as(path, table_catches, Reading.of(given | {"tally": tally or None} | more))


def table_catches(table: Table, reading: Reading) -> pd.DataFrame:
    """`read_catches` of one table."""
    reading.allow(
        "catch effort tally passes_made occasion occasions", table.source, "catch by pass"
    )
    if reading.shape not in (None, "passes", "series", "fish"):
        raise ShapeError(f"{option('shape', reading.shape)} is no shape of catch by pass.")
    efforts = reading.effort
    if efforts is None:
        efforts = numbered(table, EFFORT_STEMS, reading) or table.find(names.EFFORT)
    table = table.settle(*efforts)
    catches = reading.catch if reading.catch is not None else numbered(table, PASS_STEMS, reading)
    passes = None if len(catches) > 1 else pass_column(table, reading)
    if passes is not None:
        table, reading = _with_labels_filled(table, passes, reading)
    in_fish = reading.shape == "fish" or reading.tally not in (None, False)
    in_fish = in_fish or bool(reading.classes and passes and reading.shape is None)
    if in_fish or (reading.catch is None and is_row_per_fish(table, passes, reading)):
        return _from_fish(table, reading.but(occasion=passes, effort=efforts))
    reading.allow("catch effort tally occasion occasions", table.source, "no row for each fish")
    catches = catches or find_catches(table, passes, efforts, reading)
    if reading.catch is None and is_total_column(table, catches):
        catches = catches[:-1]
    if efforts and len(efforts) != len(catches) and (reading.effort or len(efforts) > 1):
        raise InputError(
            f"{table.source}: the columns of effort ({listing(efforts)}) do not pair with those "
            f"of catch ({listing(catches)}). Name them, as in {option('effort', efforts[:1])}."
        )
    if len(efforts) != len(catches):
        table, efforts = replace(table, settled=table.settled - set(efforts)), []
    table = without_totals(table.settle(*catches), [*catches, *efforts], reading)
    _ask_of_recaptures(table, reading)
    asked = reading
    reading = reading.but(catch=catches, effort=efforts)
    if len(catches) == 1:
        when = reading.occasion or (passes if passes in table.find(names.PASS) else None)
        when = when or time_column(table) or (passes if passes not in catches else None)
        table = table.settle(*as_list(when))
        reading = reading.but(shape="passes", occasion=when)
        frame, by = _row_per_pass(table, reading)
    else:
        reading = reading.but(shape="series")
        frame, by = _row_per_series(table, reading)
    if asked.catch is None and _count_series(frame, by) > 5 and frame["catch"].max() <= 1:
        text = f"{table.source} holds only 0 and 1, like capture histories."
        raise question(text, {"If those are catches": {"catch": catches}}, ShapeError)
    if asked.shape is not None and asked.by is not None:
        by = asked.by or [name for name in by if name == "line"]
    by = list(dict.fromkeys([*by, *(reading.classes or ())]))
    if not efforts and asked.effort is None:
        _check_effort(
            table.settle(*by), frame, list(dict.fromkeys([*by, *(asked.by or [])])), reading
        )
    rest = table.without([*catches, *efforts]).columns
    frame.attrs.pop("rows")
    return _described(frame, table, by, reading, f"Other columns: {listing(rest, 12)}" * bool(rest))


def _ask_of_recaptures(table: Table, reading: Reading) -> None:
    """A catch beside a count of recaptures was put back, so it depletes nothing."""
    for name in table.find(names.RECAPTURED):
        if (column_numbers(table, [name]) > 0).any():
            doubt(
                f"{table.source}: column {quoted(name)} counts recaptures, which a removal cannot "
                "have. Every animal caught was taken as removed.",
                {"If they were put back": {"command": "closed"}, "If not": reading.ignoring(name)},
            )


def _with_labels_filled(table: Table, passes: str, reading: Reading) -> tuple[Table, Reading]:
    """A site written only beside its first pass covers the others, as a merged cell does."""
    first = table[passes] == table[passes][0]
    if first.all() or first.sum() < 2:
        return table, reading
    columns = [
        name
        for name in table.columns
        if name not in (reading.catch or []) and ((table[name] != "") == first).all()
    ]
    for name in columns:
        table = filled_down(table, name)
    return table, reading.but(fill=[*(reading.fill or []), *columns] or None)


def _from_fish(table: Table, reading: Reading) -> pd.DataFrame:
    counts = table.find(names.CATCH) if reading.catch is None else reading.catch
    counts = [name for name in [table.only(counts, "catch")] if name]
    table.only(reading.effort, "effort")
    if reading.occasion is None and (named := table.find(names.OCCASION)):
        reading = reading.but(occasion=named[0])
    if reading.tally is True and reading.by and set(reading.by) - set(reading.classes or ()):
        reading = reading.but(tally=reading.by)
    reading = reading.but(catch=counts)
    table = table.settle(*counts, *as_list(reading.occasion))
    frame, by = tallied(table, reading)
    within = f"Counted by: {listing([*by, 'pass'], 12)}"
    unused = table.settle(*by).unused(reading)
    return _described(frame, table, by, reading.but(shape="fish", tally=by), within, unused)


def _count_series(frame: pd.DataFrame, by: list[str]) -> int:
    return len(frame[by].drop_duplicates()) if by else 1


def _described(
    frame: pd.DataFrame, table: Table, by: list[str], reading: Reading, *details: str
) -> pd.DataFrame:
    series, catches, efforts = _count_series(frame, by), reading.catch, reading.effort
    total, whole = frame["catch"].sum(), frame["catch"].dtype.kind == "i"
    frame.attrs["by"] = by
    groups = [name for name in dict.fromkeys([*(reading.by or []), *by]) if name in table.columns]
    frame.attrs["read"] = table.settle(*groups).facts(
        (counted(total, "animal") if whole else f"a catch of {total:,g}")
        + f" in {len(frame):,} passes"
        + f", {series:,} series" * (series > 1),
        f"Catch: {listing(catches, 30) or 'one fish a row'}"
        + f"; effort: {listing(efforts, 30)}" * bool(efforts)
        + f"; pass: {reading.occasion}" * bool(reading.occasion),
        *details,
        reading=reading.but(by=groups),
        used={
            {"fish": "captures", "series": "series"}.get(str(reading.shape), "passes"): len(table)
        },
        shape="catch by pass",
        columns={"catch": catches, "effort": efforts},
    )
    return frame


def _check_effort(table: Table, frame: pd.DataFrame, by: list[str], reading: Reading) -> None:
    rows = frame.attrs["rows"]
    if reading.shape == "series":
        sets = [each for each in column_series(table).values() if len(each) == len(reading.catch)]
        places = rows, frame["pass"].to_numpy() - 1
    else:
        sets = [[name] for name in table.free if names.key(name) not in names.KNOWN]
        places = rows, np.zeros(len(frame), np.int64)
    candidates = {tuple(each): column_numbers(table, each)[places] for each in sets}
    ask_of_effort(
        table.source, frame["catch"].to_numpy(float), _series(frame, by), candidates, reading
    )


def _series(frame: pd.DataFrame, by: list[str]) -> Ints:
    """Each row's series, as a number."""
    if not by:
        return np.zeros(len(frame), np.int64)
    return (
        frame.groupby(by, observed=True, dropna=False, sort=False)
        .ngroup()
        .to_numpy()
        .astype(np.int64)
    )


def _others(table: Table, reading: Reading, taken: Sequence[str]) -> pd.DataFrame:
    frame = table.without([*reading.catch, *reading.effort]).to_frame().reindex(range(len(table)))
    return frame.rename(columns=lambda name: f"{name}.1" if name in taken else name)


def _catch(table: Table, column: str, weighed: bool) -> Any:
    """Counts; or beside an effort, weights, which Leslie's and DeLury's methods allow."""
    try:
        return whole_counts(table, column)
    except InputError:
        if weighed and ((weights := table.numbers(column, blank=None)) >= 0).all():
            return weights
        raise


def _row_per_pass(table: Table, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    when, others = reading.occasion, _others(table, reading, ("catch", "effort"))
    by = series_columns(others, when)
    frame = others.assign(catch=_catch(table, reading.catch[0], bool(reading.effort)))
    if reading.effort:
        frame["effort"] = table.numbers(reading.effort[0], blank=None)
    if when is not None and names.key(when) in names.PASS and frame[when].dtype.kind == "i":
        _warn_of_gaps(frame, when, by, table.source)
    if reading.occasions is not None and when is not None:
        order = np.argsort(pass_numbers(table, when, reading), kind="stable")
    else:
        order = row_order(table, when, reading.date_order)
        _check_order(table, frame["catch"].to_numpy(float), reading)
    frame = frame.iloc[order].reset_index(drop=True)
    frame.attrs.update(time=when, rows=order)
    return frame, by


def _check_order(table: Table, catch: Floats, reading: Reading) -> None:
    """Labels that do not tell their order are taken as listed, unless the catches then rise."""
    if (when := reading.occasion) is None:
        _ask_of_numbering(table, reading)
    if when is None or reading.effort or table.is_numeric(when):
        return
    codes, labels = table.distinct(when)
    if len(labels) > 12 or None not in map(family, labels):
        return
    means = np.bincount(codes, catch) / np.bincount(codes)
    if (np.diff(means) > 0).any():
        falling = [labels[at] for at in np.argsort(-means, kind="stable")]
        doubt(
            f"{table.source}: the passes {listing(map(quoted, labels))} were taken in the file's "
            "order, in which the catch does not fall.",
            {
                "If that is right": {"occasions": labels},
                "If the catch fell": {"occasions": falling},
            },
        )


def _ask_of_numbering(table: Table, reading: Reading) -> None:
    """Ask of a column that numbers the rows from 1, but not in the file's order."""
    in_order = np.arange(1, len(table) + 1)
    for name in table.free:
        if names.SAYS_CONDITIONS.search(names.key(name)):
            continue
        values = column_numbers(table, [name])[:, 0]
        if (np.sort(values) == in_order).all() and (values != in_order).any():
            doubt(
                f"{table.source}: the passes were taken in the file's order, though column "
                f"{quoted(name)} numbers them otherwise.",
                {"If it is the pass": {"occasion": name}, "If not": reading.ignoring(name)},
            )


def _warn_of_gaps(frame: pd.DataFrame, when: str, by: list[str], source: str) -> None:
    """A pass that caught nothing is often left out, which shifts the later ones."""
    series = frame[by].astype(str).agg(" / ".join, axis=1) if by else pd.Series("", frame.index)
    passes = frame[when].groupby(series).agg(["max", "nunique"])
    if len(gaps := passes.index[passes["max"] - min(frame[when].min(), 1) >= passes["nunique"]]):
        warn(
            f"{source}: some passes are missing{f' for {listing(gaps)}' if by else ''}, and the "
            "others were taken as consecutive. Add a row with 0 for a pass that caught nothing.",
            DataWarning,
        )


def _row_per_series(table: Table, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    catches, efforts = reading.catch, reading.effort
    filled = np.array([~table.blank(name) for name in catches])
    made = np.logical_or.accumulate(filled[::-1])[::-1]  # (passes, rows): this or a later one
    made[0] = True
    others = _others(table, reading, ("pass", "catch", "effort", "line"))
    by = telling_apart(others, others.columns.tolist(), []) if len(table) > 1 else []
    if by is None:
        others.insert(0, "line", table.lines)
        by = ["line"]
    passes = []
    for at, name in enumerate(catches):
        if made[at].any():
            rows = table.rows(made[at])
            one = others[made[at]].assign(
                **{"pass": at + 1}, catch=_catch(rows, name, bool(efforts))
            )
            passes.append(one.assign(effort=rows.numbers(efforts[at], None)) if efforts else one)
    frame = pd.concat(passes).sort_index(kind="stable")
    rows_used, frame = frame.index.to_numpy(), frame.reset_index(drop=True)
    frame.attrs.update(time="pass", rows=rows_used)
    return frame, by


def series_columns(labels: pd.DataFrame, when: str | None) -> list[str]:
    """The columns that split a table with a row for each sample into separate studies."""
    others = [name for name in labels.columns if name != when]
    if when is not None and labels[when].duplicated().any():
        return telling_apart(labels, others, [when]) or []
    named = [name for name in others if names.key(name) in names.GROUPING | {"year"}]
    return [name for name in named if 1 < labels[name].nunique() <= len(labels) / 2]


def telling_apart(
    labels: pd.DataFrame, candidates: list[str], given: list[str]
) -> list[str] | None:
    """The fewest likely columns that, with `given`, tell all rows apart; None if none do."""
    known = names.GROUPING | names.TIME | names.DATE | names.ID
    named = [name for name in candidates if names.key(name) in known]
    words = [n for n in candidates if n not in named and labels[n].dtype.kind not in "iuf"]
    chosen: list[str] = []
    for name in [*named, *words]:
        if labels[name].nunique() > 1:
            chosen.append(name)
            if not labels.duplicated([*chosen, *given]).any():
                return chosen
    return None
