"""The counts of a stratified study as users give them: labelled, checked and pooled."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.core.rformat import as_character
from fsa_py.data.counts import as_floats, as_vector, fractional
from fsa_py.estimators.strata import Counts, Pools
from fsa_py.fsa.conventions import as_list, unlabelled

SIDES = ("release", "recovery")


@dataclass(frozen=True, eq=False)
class Strata:
    """Counts, and the labels of the "release" and "recovery" strata."""

    counts: Counts
    labels: dict[str, list[str]]

    def pooled(self, rows: Pools, columns: Pools) -> "Strata":
        labels = {
            side: ["+".join(self.labels[side][i] for i in pool) for pool in pools]
            for side, pools in zip(SIDES, (rows, columns), strict=True)
        }
        return Strata(self.counts.pooled(rows, columns), labels)

    def named(self, where: dict[str, Bools], sided: bool = True) -> str:
        """Such as "release strata 1, 2 and recovery stratum 3"."""
        return " and ".join(
            f"{side} " * sided
            + ("strata " if chosen.sum() > 1 else "stratum ")
            + listing(np.array(self.labels[side])[chosen])
            for side, chosen in where.items()
        )


def as_strata(marked: Any, caught: Any, recaptured: Any, labels: Any) -> Strata:
    """The counts, if they are possible."""
    a, n = as_vector(marked, "marked", missing=True), as_vector(caught, "caught", missing=True)
    m = as_floats(recaptured, "recaptured")
    by_cell = m.shape == (len(a), len(n))
    if not by_cell:
        if not (len(a) == len(n) == m.size and m.size in (*m.shape, 1)):
            raise InputError(
                f"`marked` has {len(a)} strata and `caught` has {len(n)}, so `recaptured` must be"
                f" a table of {len(a)} rows (releases) by {len(n)} columns (recoveries)"
                + f", or a vector of {len(a)}" * (len(a) == len(n))
                + f". Its shape is {m.shape}."
            )
        m = np.diag(m.ravel())
    table = recaptured if by_cell and isinstance(recaptured, pd.DataFrame) else None
    if by_cell:
        rows = _labels(len(a), marked=marked, recaptured=None if table is None else table.index)
        columns = _labels(
            len(n), caught=caught, recaptured=None if table is None else table.columns
        )
    else:
        rows = columns = _labels(len(a), marked=marked, caught=caught, recaptured=recaptured)
    if labels is not None:
        rows, columns = _given_labels(labels, len(a), len(n))
    for names in (rows, columns):
        if repeated := [name for name, times in Counter(names).items() if times > 1]:
            raise InputError(f"Several strata are named {listing(repeated)}; give each one name.")
    if by_cell and rows != columns and sorted(rows) == sorted(columns):
        order = [columns.index(name) for name in rows]
        n, m, columns = n[order], m[:, order], rows
    if by_cell:  # a blank before the diagonal is a recapture that could not have happened
        m[np.isnan(m) & np.tri(len(a), len(n), -1, bool)] = 0
    strata = Strata(Counts(a, n, m), {"release": rows, "recovery": columns})
    _check(strata, by_cell)
    return strata


def _labels(size: int, **sources: Any) -> list[str]:
    """The labels that the arguments carry, or 1, 2, ..."""
    found = {}
    for name, source in sources.items():
        index: Any = pd.Index(source) if isinstance(source, dict | pd.Index) else None
        index = source.index if isinstance(source, pd.Series) else index
        if index is not None and not unlabelled(index):
            found[name] = [as_character(label) for label in index]
    first = next(iter(found), "")
    for name, names in found.items():
        if names != found[first] and set(names) == set(found[first]):
            raise InputError(
                f"`{first}` and `{name}` name the same strata in different orders"
                f" ({listing(found[first])}; {listing(names)}). Put them in one order."
            )
    return found.get(first, [str(i + 1) for i in range(size)])


def _given_labels(labels: Any, s: int, t: int) -> tuple[list[str], list[str]]:
    given = as_list(labels)
    paired = len(given) == 2 and all(np.iterable(x) and not isinstance(x, str) for x in given)
    rows, columns = ([as_character(x) for x in each] for each in (given if paired else [given] * 2))
    if (len(rows), len(columns)) != (s, t):
        raise InputError(
            f"`labels` must name {s} release and {t} recovery strata: one list, or a pair of lists."
        )
    return rows, columns


def _check(strata: Strata, by_cell: bool) -> None:
    counts, (rows, columns) = strata.counts, strata.labels.values()
    release, recovery = (f"{side} stratum" if by_cell else "stratum" for side in SIDES)

    def cell(name: str, at: Any) -> str:
        if name == "recaptured" and by_cell:
            return f"{release} {rows[at[0]]}, {recovery} {columns[at[1]]}"
        return f"{recovery} {columns[at[0]]}" if name == "caught" else f"{release} {rows[at[0]]}"

    for name in ("marked", "caught", "recaptured"):
        values: Floats = getattr(counts, name)
        with np.errstate(invalid="ignore"):
            faults = {
                "missing": np.isnan(values),
                "negative": values < 0,
                "too large to be a count": values > 2**53,
                "not a whole number": fractional(values),
            }
        for fault, wrong in faults.items():
            if wrong.any():
                at: Any = tuple(np.argwhere(wrong)[0])
                shown = "" if fault == "missing" else f" ({values[at]:g})"
                raise InputError(f"`{name}` is {fault}{shown} in {cell(name, at)}.")
    for name, axis, hint in (
        ("marked", 1, ""),
        ("caught", 0, " `caught` includes the recaptures."),
    ):
        totals, seen = getattr(counts, name), counts.recaptured.sum(axis=axis)
        for at in np.flatnonzero(seen > totals):
            cells = counts.recaptured.take(at, axis=1 - axis)
            most = int(cells.argmax())
            largest = cell("recaptured", (at, most) if axis else (most, at))
            raise InputError(
                f"There are {seen[at]:g} recaptures in {cell(name, [at])}, but only"
                f" {totals[at]:g} animals were {name}."
                + f" The largest count is {cells[most]:g}, in {largest}." * by_cell
                + hint
            )


def as_pools(pool: Any, labels: list[str], argument: str) -> Pools:
    """The pools that `pool` names: "1+2,3+4", [[1, 2], [3, 4]], or a key for every stratum."""
    if isinstance(pool, str):
        # A label may itself hold a comma or a plus sign.
        word = "|".join([*map(re.escape, sorted(labels, key=len, reverse=True)), "[^,+]+?"])
        parts = re.findall(rf"\s*({word})\s*([,+]|$)", pool)
        pool = [[]]
        for name, joiner in parts:
            pool[-1].append(name)
            pool += [[]] * (joiner == ",")
    items = [] if pool is None else as_list(pool)
    if items and not any(np.iterable(x) and not isinstance(x, str) for x in items):
        if len(items) != len(labels):
            raise InputError(
                f"`{argument}` has {len(items)} keys for {len(labels)} strata. Give a key for"
                f" each, or the strata to join, as in {argument}='{'+'.join(labels[:2])}'."
            )
        keys = [as_character(x) for x in items]
        return [[i for i, key in enumerate(keys) if key == each] for each in dict.fromkeys(keys)]
    groups = [[as_character(name) for name in as_list(group)] for group in items]
    named = Counter(name for group in groups for name in group)
    for name, times in named.items():
        if name not in labels:
            raise InputError(
                f"`{argument}`: there is no stratum '{name}'.{suggestion(name, labels)}"
            )
        if times > 1:
            raise InputError(f"`{argument}` names stratum '{name}' more than once.")
    if items and all(len(group) < 2 for group in groups):
        raise InputError(f"`{argument}` joins nothing. Join strata as in '{'+'.join(labels[:2])}'.")
    groups += [[name] for name in labels if name not in named]
    return sorted(sorted(map(labels.index, group)) for group in groups if group)
