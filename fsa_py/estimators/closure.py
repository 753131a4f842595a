"""Tests that a population is closed, from the capture histories of one group.

Stanley and Burnham (1999) compare the closed model with capture by time, Mt, with the
Jolly-Seber model, by way of the model with no recruitment (NR) or with no mortality (NM):

    NR vs JS   marked before i, or not, among those caught at i or later  ×  caught at i, or not
    NM vs JS   missed at i, or released at i, among the marked            ×  seen after i, or not
    Mt vs NR   Σ_i<k of Pearson's terms for r_i ~ Bin(R_i, λ_i) and n_i ~ Bin(T_i, τ_i)

Of n_i caught at i, R_i are released and r_i seen again, and T_i are caught at i or later. Under
Mt, λ_i = 1 − Π_j>i (1 − p_j) and τ_i = p_i/(1 − Π_j≥i (1 − p_j)). The overall statistic is
NR vs JS plus Mt vs NR, and Mt vs NM is what is left of it after NM vs JS.

Otis, Burnham, White and Anderson (1978) allow animals to differ, but not occasions. Then the
occasions of an animal's f captures are a random f of the k, and in an open population the span
from its first to its last is too short.
"""

from dataclasses import dataclass

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.estimators.contingency import TableTest, homogeneity, is_sparse


@dataclass(frozen=True, eq=False)
class StanleyBurnham:
    """`additions` (NR vs JS) and `losses` (NM vs JS) have a test for each inner occasion.

    `closed` is the χ² and df of Mt vs NR.
    """

    additions: list[TableTest]
    losses: list[TableTest]
    closed: tuple[float, int]


def _first_and_last(seen: Bools) -> tuple[Ints, Ints]:
    return seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)


def stanley_burnham(seen: Bools, animals: Ints, lost: Bools) -> StanleyBurnham:
    """The components. `seen` is (rows, occasions), with a capture in every row and column."""
    k, (first, last) = seen.shape[1], _first_and_last(seen)
    new, ending, removed = (
        np.bincount(at, weights, k).astype(np.int64)
        for at, weights in ((first, animals), (last, animals), (last, animals * lost))
    )
    n = animals @ seen
    marked, released, again = n - new, n - removed, n - ending
    at_large = np.cumsum(new - removed) - (new - removed)
    to_come = np.cumsum(ending[::-1])[::-1]
    new_later = new.sum() - np.cumsum(new)
    missed_then_seen = to_come - n - new_later
    missed = at_large - marked

    def tests(*cells: Ints) -> list[TableTest]:
        tables = np.stack(cells, axis=1).reshape(k, 2, 2)[1:-1]
        return [TableTest(x, 0.0, 0, "None") if is_sparse(x) else homogeneity(x) for x in tables]

    return StanleyBurnham(
        tests(marked, missed_then_seen, new, new_later),
        tests(missed_then_seen, missed - missed_then_seen, again, released - again),
        _closed_against_no_recruitment(n, removed, again, to_come),
    )


@np.errstate(all="ignore")
def _closed_against_no_recruitment(
    n: Ints, removed: Ints, again: Ints, to_come: Ints
) -> tuple[float, int]:
    if not again.any():
        return 0.0, 0
    p = _capture_by_time(n, np.cumsum(removed) - removed, int(to_come[0]))
    from_now = 1 - np.cumprod((1 - p)[::-1])[::-1]
    observed = np.r_[again[:-1], n[:-1]]
    trials = np.r_[(n - removed)[:-1], to_come[:-1]]
    chance = np.r_[from_now[1:], (p / from_now)[:-1]]
    variance = trials * chance * (1 - chance)
    used = variance > 1e-9
    pearson = ((observed - trials * chance)[used] ** 2 / variance[used]).sum()
    # Each occasion's capture probability is estimated, unless it is 1.
    df = int(used.sum() - (p < 1 - 1e-9).sum())
    return (float(pearson), df) if df > 0 else (0.0, 0)


def _capture_by_time(n: Ints, removed_before: Ints, distinct: int) -> Floats:
    """Mt's p_i = n_i/(N − those removed), at the N that maximises the full likelihood."""
    from scipy.optimize import brentq
    from scipy.special import digamma

    def slope(N: float) -> float:
        missed = np.maximum(1 - n / (N - removed_before), 1e-300)
        return float(digamma(N + 1) - digamma(N - distinct + 1) + np.log(missed).sum())

    low = high = float(distinct)
    while slope(high) > 0:  # it ends below 0, since there is a recapture
        low, high = high, 2 * high
    return np.asarray(n / ((brentq(slope, low, high) if high > low else low) - removed_before))


def otis(seen: Bools, animals: Ints) -> tuple[float, int]:
    """The statistic, standard normal if closed and negative if open, and the animals it rests on.

    For f captures, from 2 to k − 1, the span has mean (f − 1)(k + 1)/(f + 1) and variance
    2 (k − f)(f − 1)(k + 1)/((f + 2)(f + 1)²). The statistic sums the errors of the mean spans.
    """
    k, (first, last) = seen.shape[1], _first_and_last(seen)
    count, spans = (np.bincount(seen.sum(axis=1), animals * x, k + 1) for x in (1, last - first))
    f = np.flatnonzero(count[2:k]) + 2
    if not f.size:
        return np.nan, 0
    excess = spans[f] / count[f] - (f - 1) * (k + 1) / (f + 1)
    variance = 2 * (k - f) * (f - 1) * (k + 1) / ((f + 2) * (f + 1) ** 2 * count[f])
    return float(excess.sum() / np.sqrt(variance.sum())), int(count[f].sum())
