"""Removal data kept as one row for each fish, counted into catch by pass."""

import pandas as pd

from fsa_py.core import limits
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.shapes.counts import whole_counts
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.table import Table

_OF_ONE_FISH = names.MEASURED | names.TRAIT | names.TAG | names.ANIMAL
_OF_ONE_FISH |= {"note", "notes", "comment", "comments"}


def is_row_per_fish(table: Table) -> bool:
    """Whether passes repeat within every series, in a table that has no column of catch."""
    passes = table.find(names.PASS)
    if len(passes) != 1 or table.find(names.CATCH):
        return False
    others = [name for name in table.columns if not _describes_one_fish(table, name)]
    unknown = [name for name in others if names.key(name) not in names.KNOWN | names.PASS]
    numeric = [name for name in unknown if table.is_numeric(name)]
    keys = {name: table.distinct(name)[0] for name in others if name not in numeric}
    if not pd.DataFrame(keys).duplicated().any():
        return False
    if numeric:
        raise InputError(
            f"{table.source}: the same pass comes more than once. If each row is one fish, give "
            f"{option('tally', True)}; if a column is the catch, name it, as in "
            f"{option('catch', numeric[-1])}."
        )
    return True


def _describes_one_fish(table: Table, name: str) -> bool:
    key = names.key(name)
    numbers_rows = key in names.ID or name in table.unnamed
    return key in _OF_ONE_FISH or (numbers_rows and len(table.filled(name)) == len(table))


def tallied(
    table: Table, series: list[str] | None, count: str | None, effort: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each pass of each series, and the columns that tell the series apart.

    A row is one fish, or `count` of them. Each place had every pass up to the
    last that caught a fish of any species; a species absent from one has 0.
    """
    passes = next(iter(table.find(names.PASS) or table.find(names.OCCASION)), None)
    if passes is None:
        raise InputError(f"{table.source} has no column named 'pass' by which to count the fish.")
    number = whole_counts(table, passes)
    if (number < 1).any():
        raise table.fault(passes, number < 1, "is not a pass: they count from 1.")
    limits.within(number.max(), limits.OCCASIONS, f"passes in {table.source}")
    rest = table.without([name for name in (passes, count, effort) if name])
    by = _series(rest, pd.Series(number)) if series is None else series
    fish = pd.DataFrame({name: _labels(rest, name) for name in by} | {"pass": number})
    fish["catch"] = 1 if count is None else whole_counts(table, count)

    place = [name for name in by if names.key(name) != "species"]
    last = fish.groupby(place, observed=True)["pass"].transform("max") if place else number.max()
    made = fish[by].assign(last=last).drop_duplicates()
    frame = made.loc[made.index.repeat(made["last"]), by]
    frame["pass"] = frame.groupby(level=0).cumcount() + 1
    caught = fish.groupby([*by, "pass"], observed=True, as_index=False)["catch"].sum()
    frame = frame.merge(caught, how="left").fillna({"catch": 0}).astype({"catch": "int64"})
    if effort is not None:
        spent = fish[[*place, "pass"]].assign(effort=table.numbers(effort)).dropna()
        frame = frame.merge(spent.drop_duplicates([*place, "pass"]), how="left")
    if len(short := made[made["last"] < made["last"].max()].drop_duplicates(place or None)):
        where = listing(" / ".join(map(str, row)) for row in short[place].to_numpy())
        warn(
            f"{table.source}: {where} has no fish of pass {made['last'].max()}, which was taken "
            "as not made. If it was made, add a row for it with 0 in a column 'count', and give "
            f"{option('tally', True)}.",
            DataWarning,
        )
    frame.attrs["time"] = "pass"
    return frame, by


def _labels(table: Table, name: str) -> "pd.Series[str]":
    labels = pd.Series(table.values(name))
    if labels.isna().any():
        raise table.fault(name, labels.isna().to_numpy(), "does not say where the fish belongs.")
    return labels


def _series(table: Table, number: "pd.Series[int]") -> list[str]:
    """The columns that name the site, species and visit; others that vary are warned of."""
    varying = [
        name
        for name in table.columns
        if len(table.filled(name)) > 1 and not _describes_one_fish(table, name)
    ]
    by = [name for name in varying if names.key(name) in names.GROUPING | {"year"}]
    for name in varying:
        if names.key(name) in names.DATE | names.OCCASION | {"month", "season"}:
            # Passes made on successive days are one visit; a pass on two dates means two.
            visits = pd.Series(table[name]).groupby([number, *(table[each] for each in by)])
            by += [name] * bool(visits.nunique().max() > 1)
    known = names.DATE | names.OCCASION | names.TIME
    if pooled := [name for name in varying if name not in by and names.key(name) not in known]:
        warn(
            f"{table.source}: the fish were counted whatever their {listing(map(quoted, pooled))}."
            f" Name all the columns to count by, as in {option('tally', [*by, pooled[0]])}.",
            DataWarning,
        )
    return by
