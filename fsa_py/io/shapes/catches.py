"""Catch by pass, for removal and depletion estimates."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.core.files import PathLike
from fsa_py.io.formats.cells import is_missing, is_number
from fsa_py.io.shapes.choices import Column
from fsa_py.io.shapes.counts import row_order, time_column, whole_counts
from fsa_py.io.shapes.fish_rows import is_row_per_fish, tallied
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.order import checked_order, family
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import ShapeError, Table

_PASS_STEMS = (
    names.PASS | names.CATCH | names.OCCASION | {"", "p", "c", "n", "r", "x", "day", "date"}
)
_EFFORT_STEMS = names.EFFORT | {"e", "f"}


@checked()
def read_catches(
    path: PathLike,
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
    return read_as(
        path,
        lambda table: _catches(table, catch, effort, tally, dayfirst),
        sheet,
        encoding,
        sep,
        decimal,
        header,
    )


def _catches(
    table: Table, catch: object, effort: object, tally: object, dayfirst: bool | None
) -> pd.DataFrame:
    if effort is not None:
        efforts = table.select(effort, "effort")
    else:
        efforts = _numbered(table, _EFFORT_STEMS, dayfirst) or table.find(names.EFFORT)
    if tally is not False or (catch is None and is_row_per_fish(table)):
        counts = table.find(names.CATCH) if catch is None else table.select(catch, "catch")
        return _from_fish(table, table.only(counts, "catch"), efforts, tally)
    if catch is not None:
        catches = table.select(catch, "catch")
    else:
        catches = _catch_columns(table.without(efforts), dayfirst)
    if efforts and len(efforts) != len(catches) and (effort is not None or len(efforts) > 1):
        raise InputError(
            f"{table.source}: the columns of effort ({listing(efforts)}) do not pair with those "
            f"of catch ({listing(catches)}). Name them, as in {option('effort', efforts[:1])}."
        )
    efforts = efforts if len(efforts) == len(catches) else []
    rest = table.without([*catches, *efforts])
    build = _row_per_pass if len(catches) == 1 else _row_per_series
    frame, by = build(table, rest, catches, efforts, dayfirst)
    if catch is None and _count_series(frame, by) > 5 and frame["catch"].max() <= 1:
        raise ShapeError(
            f"{table.source} holds only 0 and 1, like capture histories. If those are catches, "
            f"give {option('catch', catches)}."
        )
    others = f"Other columns: {listing(rest.columns, 12)}" * bool(rest.columns)
    return _described(frame, table, by, catches, efforts, others)


def _from_fish(table: Table, count: str | None, efforts: list[str], tally: object) -> pd.DataFrame:
    series = None if isinstance(tally, bool) else table.select(tally, "tally")
    frame, by = tallied(table, series, count, table.only(efforts, "effort"))
    within = f"Counted by: {listing([*by, 'pass'], 12)}"
    return _described(frame, table, by, [count] if count else [], efforts, within)


def _count_series(frame: pd.DataFrame, by: list[str]) -> int:
    return len(frame[by].drop_duplicates()) if by else 1


def _described(
    frame: pd.DataFrame,
    table: Table,
    by: list[str],
    catches: list[str],
    efforts: list[str],
    detail: str,
) -> pd.DataFrame:
    series = _count_series(frame, by)
    frame.attrs["by"] = by
    frame.attrs["read"] = table.facts(
        f"{counted(frame['catch'].sum(), 'animal')} in {len(frame):,} passes"
        + f", {series:,} series" * (series > 1),
        f"Catch: {listing(catches, 30) or 'one fish a row'}"
        + f"; effort: {listing(efforts, 30)}" * bool(efforts),
        detail,
        shape="catch by pass",
        columns={"catch": catches, "effort": efforts},
    )
    return frame


def _numbered(table: Table, stems: frozenset[str], dayfirst: bool | None) -> list[str]:
    """The columns, such as pass1 to pass3, that number one of the stems."""
    families = defaultdict(list)
    for name in table.columns:
        if name not in table.unnamed and (stem := family(name)):
            words = [word for word in stem.split() if word not in ("#", "ordinal")]
            if all(word in stems for word in words or [""]):
                families[stem].append(name)
    sets = [members for members in families.values() if len(members) > 1]
    if len(sets) != 1:
        return []
    return [
        sets[0][at] for at in checked_order(sets[0], dayfirst, f"the columns of {table.source}")
    ]


def _catch_columns(table: Table, dayfirst: bool | None) -> list[str]:
    if columns := _numbered(table, _PASS_STEMS, dayfirst):
        return columns
    if column := table.sole(names.CATCH, "catch"):
        return [column]
    described = names.GROUPING | names.TIME | names.ID | names.TAG | names.TRAIT
    described |= names.MEASURED | names.DURATION
    numeric = [
        name
        for name in table.columns
        if any(map(is_number, table.filled(name))) and names.key(name) not in described
    ]
    numeric = [name for name in numeric if name != time_column(table)]
    if len(numeric) == 1 and (time_column(table) or len(table.columns) == 1 or not table.named):
        return numeric
    if not table.named and numeric and (len(table) == 1 or numeric != table.columns):
        return numeric
    raise ShapeError(
        f"{table.source} holds no catches that can be recognised among its columns "
        f"({listing(map(quoted, table.columns), 12)}). Name their column, as in "
        f"{option('catch', 'NAME')}, or one for each pass, as in {option('catch', 'FIRST:LAST')}."
    )


def _others(rest: Table, taken: Sequence[str]) -> pd.DataFrame:
    frame = rest.to_frame().reindex(range(len(rest)))
    return frame.rename(columns=lambda name: f"{name}.1" if name in taken else name)


def _row_per_pass(
    table: Table, rest: Table, catches: list[str], efforts: list[str], dayfirst: bool | None
) -> tuple[pd.DataFrame, list[str]]:
    frame = _others(rest, ("catch", "effort")).assign(catch=whole_counts(table, catches[0]))
    if efforts:
        frame["effort"] = table.numbers(efforts[0], blank=None)
    when = time_column(rest)
    frame.attrs["time"] = when
    by = series_columns(frame.drop(columns=["catch", "effort"], errors="ignore"), when)
    if when is not None and names.key(when) in names.PASS and frame[when].dtype.kind == "i":
        _warn_of_gaps(frame, when, by, table.source)
    return frame.iloc[row_order(rest, when, dayfirst)].reset_index(drop=True), by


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


def _row_per_series(
    table: Table, rest: Table, catches: list[str], efforts: list[str], dayfirst: bool | None
) -> tuple[pd.DataFrame, list[str]]:
    filled = np.array([[not is_missing(text) for text in table[name]] for name in catches])
    made = np.logical_or.accumulate(filled[::-1])[::-1]  # (passes, rows): this or a later one
    made[0] = True
    others = _others(rest, ("pass", "catch", "effort", "line"))
    by = telling_apart(others, others.columns.tolist(), []) if len(table) > 1 else []
    if by is None:
        others.insert(0, "line", table.lines)
        by = ["line"]
    passes = []
    for at, name in enumerate(catches):
        if made[at].any():
            rows = table.rows(made[at])
            one = others[made[at]].assign(**{"pass": at + 1}, catch=whole_counts(rows, name))
            passes.append(one.assign(effort=rows.numbers(efforts[at], None)) if efforts else one)
    frame = pd.concat(passes).sort_index(kind="stable").reset_index(drop=True)
    frame.attrs["time"] = "pass"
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
