"""Stratified two-sample counts: their estimate, the tests of pooling, and poolings that work."""

import itertools
from dataclasses import dataclass

import numpy as np

from fsa_py.core.arrays import Bools, Floats
from fsa_py.estimators import closed, darroch
from fsa_py.estimators.darroch import Sizes

Pools = list[list[int]]
"""The original strata that make up each pooled one."""

FEWEST_RECAPTURES = 3
"""Chapman's estimate is low by about exp(−expected recaptures), which is 5% at this many."""

_MOST_CANDIDATES = 4


@dataclass(frozen=True, eq=False)
class Counts:
    """`marked` is (s,), `caught` is (t,) and includes the recaptures, `recaptured` is (s, t)."""

    marked: Floats
    caught: Floats
    recaptured: Floats

    @property
    def square(self) -> bool:
        return len(self.marked) == len(self.caught)

    @property
    def diagonal(self) -> bool:
        """Whether every recapture is in the stratum of its release."""
        return self.square and not (self.recaptured - np.diag(self.recaptured.diagonal())).any()

    def pooled(self, rows: Pools, columns: Pools) -> "Counts":
        by_row, by_column = _sums(rows, len(self.marked)), _sums(columns, len(self.caught))
        return Counts(
            by_row @ self.marked, by_column @ self.caught, by_row @ self.recaptured @ by_column.T
        )

    def whole(self) -> "Counts":
        """All strata as one."""
        return self.pooled([[*range(len(self.marked))]], [[*range(len(self.caught))]])


def _sums(pools: Pools, strata: int) -> Floats:
    return np.array([np.isin(np.arange(strata), pool) for pool in pools], float)


def sizes(counts: Counts, method: str) -> dict[str, Sizes]:
    """The "recovery" and "release" strata, or those of the two that the table can estimate."""
    a, n, m = counts.marked, counts.caught, counts.recaptured
    if method != "Darroch":
        return dict.fromkeys(("recovery", "release"), _separate(a, n, m.diagonal(), method))
    found = {}
    if len(a) >= len(n):
        found["recovery"] = darroch.recovery_sizes(a, n, m)
    if len(a) <= len(n):
        found["release"] = darroch.release_sizes(a, n, m)
    return found


def _separate(M: Floats, n: Floats, m: Floats, form: str) -> Sizes:
    added = closed.ADJUSTMENTS[form][1]
    return Sizes(
        closed.two_sample_estimate(M, n, m, form),
        np.diag(closed.two_sample_variance(M, n, m, form)),
        np.diag((n + added) / (m + added)),
        np.zeros(len(m), bool),
    )


def unidentified(counts: Counts, method: str) -> dict[str, Bools]:
    """The strata of each sample that leave the estimate undefined; empty if there are none."""
    a, n, m = counts.marked, counts.caught, counts.recaptured
    if method != "Darroch":
        found = {"release": m.diagonal() == 0 if method == "Petersen" else (a == 0) & (n > 0)}
    else:
        sides = {"release": m, "recovery": m.T}
        found = {side: darroch.dependent_rows(x) for side, x in sides.items() if len(x) <= len(x.T)}
    return {side: where for side, where in found.items() if where.any()}


def doubtful(counts: Counts, method: str, estimates: dict[str, Sizes]) -> dict[str, Bools]:
    """The strata with an inadmissible Darroch estimate, or too few recaptures for their own."""
    if method == "Darroch":
        found = {side: each.inadmissible for side, each in estimates.items()}
    else:
        m = counts.recaptured.diagonal()
        found = {
            "release": (m < FEWEST_RECAPTURES) & (m < np.maximum(counts.marked, counts.caught))
        }
    return {side: where for side, where in found.items() if where.any()}


def mending_pools(counts: Counts, method: str) -> tuple[Pools, Pools] | None:
    """Pools of rows and of columns that leave no stratum unidentified or doubtful, if any do.

    Each step joins a faulty stratum to a neighbour, or to another faulty one, choosing the join
    that leaves fewest faults. A square table stays square; in another, the shorter side is joined.
    """
    Pooling = tuple[Pools, Pools]
    s, t = counts.recaptured.shape

    def faults(pooling: Pooling, rough: bool = False) -> tuple[bool, list[int]]:
        pooled = counts.pooled(*pooling)
        found = list(unidentified(pooled, method).values())
        if not (undefined := bool(found)):
            if rough and s != t:
                found = [
                    darroch.likely_inadmissible(pooled.marked, pooled.caught, pooled.recaptured)
                ]
            else:
                found = list(doubtful(pooled, method, sizes(pooled, method)).values())
        return undefined, sorted({int(i) for each in found for i in np.flatnonzero(each)})

    def joined(pooling: Pooling, pair: tuple[int, int]) -> Pooling:
        rows, columns = pooling
        return _join(rows, *pair) if s <= t else rows, _join(columns, *pair) if t <= s else columns

    pooling: Pooling = [[i] for i in range(s)], [[j] for j in range(t)]
    undefined, faulty = faults(pooling)
    while faulty:
        left = min(map(len, pooling))
        if left == 1:
            return None
        pairs = [(i, i + 1) for at in faulty for i in (at - 1, at) if 0 <= i < left - 1]
        pairs = list(dict.fromkeys(pairs))[:_MOST_CANDIDATES]
        if undefined and method == "Darroch":
            pairs += itertools.islice(itertools.combinations(faulty, 2), _MOST_CANDIDATES)
        # A rectangular table's fit is slow, so it is made only when no fault is left to suspect.
        tried = [(*faults(x, rough=True), x) for x in (joined(pooling, pair) for pair in pairs)]
        undefined, faulty, pooling = min(tried, key=lambda each: (each[0], len(each[1])))
        if not faulty:
            undefined, faulty = faults(pooling)
    return pooling


def _join(pools: Pools, first: int, second: int) -> Pools:
    both = sorted(pools[first] + pools[second])
    return [both if at == first else pool for at, pool in enumerate(pools) if at != second]


def pooling_tables(counts: Counts) -> dict[str, Floats]:
    """The contingency tables of which any one, if homogeneous, justifies pooling all strata."""
    by_release, by_recovery = counts.recaptured.sum(axis=1), counts.recaptured.sum(axis=0)
    return {
        "mixing": np.column_stack([counts.recaptured, counts.marked - by_release]),
        "equal proportions": np.array([by_recovery, counts.caught - by_recovery]),
        "complete mixing": np.array([by_release, counts.marked - by_release]),
    }


def independence(table: Floats) -> tuple[float, int, float]:
    """Pearson's χ², its df and the least expected count, without empty rows and columns.

    A 2 × 2 table gets Yates's correction, as in R's `chisq.test`.
    """
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return np.nan, 0, np.nan
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    gap = np.abs(table - expected)
    if table.shape == (2, 2):
        gap = np.maximum(gap - 0.5, 0)
    df = (table.shape[0] - 1) * (table.shape[1] - 1)
    return float((gap**2 / expected).sum()), df, float(expected.min())


@np.errstate(all="ignore")
def limits(estimate: Floats, se: Floats, seen: Floats, z: float) -> tuple[Floats, Floats]:
    """Log-normal limits for the animals never seen, added to those `seen`.

    An estimate that does not exceed the number seen gets normal limits.
    """
    unseen = estimate - seen
    factor = np.exp(z * np.sqrt(np.log1p((se / unseen) ** 2)))
    above = unseen > 1e-9 * seen
    return (
        np.where(above, seen + unseen / factor, estimate - z * se),
        np.where(above, seen + unseen * factor, estimate + z * se),
    )
