"""Where the likeliest numbers alive lie, given all of a cohort's recaptures.

With Stirling's formula, the log-probability of a path M₁ ≥ M₂ ≥ … is concave and
its Hessian tridiagonal, so Newton's method finds its peak for every cohort in one
banded solve a step. A weak barrier keeps the steps sound when the peak is on an edge.
Nothing here affects the value of the likelihood, only where it is summed.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dpttrf, dpttrs

from fsa_py.core.arrays import Bools, Floats, Ints

_MOST_STEPS = 500


@dataclass(frozen=True, eq=False)
class Cells:
    """The steps of some chains, end to end; each array is (cells,). A cohort is one chain.

    Attributes
    ----------
    released
        The number with which the cell's chain starts, which is never 0.
    caught
        How many of those alive after the step are known to be.
    first
        Whether the cell begins a chain.
    joined
        The animals added in the step.
    cap
        The most that can leave in the step, or −1 if there is no limit; None if no step has one.
    """

    released: Ints
    caught: Ints
    first: Bools
    joined: Ints | int = 0
    cap: Ints | None = None

    @cached_property
    def last(self) -> Bools:
        return np.append(self.first[1:], True)

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(self.first)

    @cached_property
    def cohort(self) -> Ints:
        return np.cumsum(self.first) - 1

    @cached_property
    def longest(self) -> int:
        return int(np.bincount(self.cohort).max())

    @cached_property
    def odd(self) -> Bools:
        """Whether the cell is the second of its chain, or the fourth, and so on."""
        return np.asarray((np.arange(len(self.first)) - self.starts[self.cohort]) % 2 == 1)

    @cached_property
    def most(self) -> Ints:
        """The most that can be alive."""
        joined = np.broadcast_to(self.joined, self.first.shape)
        total = np.cumsum(joined)
        return np.asarray(self.released + total - (total - joined)[self.starts][self.cohort])

    @cached_property
    def fewest(self) -> Ints:
        """The fewest that can be alive: for a cohort, its largest catch from here on."""
        base = self.most + self.cohort * (self.most.max() + 1)
        return np.asarray(np.maximum.accumulate((self.caught - base)[::-1])[::-1] + base)

    @cached_property
    def _previous(self) -> Ints:
        return np.arange(-1, len(self.first) - 1)

    @cached_property
    def _next(self) -> Ints:
        return np.roll(np.arange(len(self.first)), -1)

    def before(self, values: NDArray[Any], at_release: NDArray[Any] | float) -> NDArray[Any]:
        """Each cell's predecessor in its chain."""
        return np.where(self.first, at_release, values.take(self._previous, -1))

    def after(self, values: Floats) -> Floats:
        """Each cell's successor in its chain, and 0 for the last."""
        return np.where(self.last, 0.0, values.take(self._next, -1))

    def leavers(self, alive: NDArray[Any]) -> NDArray[Any]:
        """How many leave in each step of a path; in a cohort, the deaths."""
        return np.asarray(self.before(alive, self.released) + self.joined - alive)


@dataclass(frozen=True, eq=False)
class Saddle:
    """The peak, each (cells,).

    Attributes
    ----------
    alive, sd
        The number alive, and its spread.
    local_variance
        Its variance given the numbers alive before and after.
    log_leavers
        The log-weight of one leaver at which the step's kernel peaks on this path.
    """

    alive: Floats
    sd: Floats
    local_variance: Floats
    log_leavers: Floats


def find_saddle(cells: Cells, log_leave: Floats, log_hide: Floats, start: Floats | None) -> Saddle:
    """The peak, given the log-weights of a leaver and of one that stays and is missed."""
    # Counts may go this far below 0, which in all a chain's steps stays under half an animal.
    slack = 0.25 / cells.longest
    alive = _rough_path(cells, log_hide) if start is None else start
    inner = ~cells.last
    # One spare row, since LAPACK's wrapper refuses a system of one equation.
    diagonal, gradient = np.ones(len(alive) + 1), np.zeros(len(alive) + 1)
    for _ in range(_MOST_STEPS):
        leavers = cells.leavers(alive) + slack
        missed, total = alive - cells.caught + slack, alive + slack
        log_leavers, curve = _barrier(leavers, slack)
        if cells.cap is not None:
            rest = np.where(cells.cap < 0, np.inf, cells.cap - leavers + 2 * slack)
            log_rest, rest_curve = _barrier(rest, slack)
            log_leavers -= np.where(cells.cap < 0, 0.0, log_rest)
            curve += rest_curve
        log_missed, missed_curve = _barrier(missed, slack)
        pull, beside = log_leave - log_leavers, -cells.after(curve)
        diagonal[:-1] = missed_curve - inner / total + curve - beside
        gradient[:-1] = log_hide - log_missed + inner * np.log(total) - pull + cells.after(pull)
        pivots, factor, _ = dpttrf(diagonal, beside)
        step = dpttrs(pivots, factor, gradient)[0][:-1]
        leaver_step = cells.before(step, 0.0) - step
        log_leavers += curve * leaver_step
        shrinkage = np.maximum(-step / missed, -leaver_step / leavers)
        if cells.cap is not None:
            shrinkage = np.maximum(shrinkage, leaver_step / rest)
            leavers = np.minimum(leavers, rest)
        worst = np.maximum.reduceat(shrinkage, cells.starts)
        alive = alive + step * (0.9 / np.maximum(worst, 0.9))[cells.cohort]
        if _small(step, missed) and _small(leaver_step, leavers):
            break
    from_the_end = dpttrf(diagonal[::-1], beside[::-1])[0][::-1]
    precision = np.maximum((pivots + from_the_end - diagonal)[:-1], 1 / cells.most)
    return Saddle(alive, precision**-0.5, 1 / diagonal[:-1], log_leavers)


def _barrier(count: Floats, slack: float) -> tuple[Floats, Floats]:
    """The slope and the curvature of ln count!, steepened near 0."""
    share = slack / count
    return np.log(count) - share, (1 + share) / count


def _small(step: Floats, count: Floats) -> bool:
    return bool((step * step < 0.1 * count * np.minimum(count, 1.0)).all())


def _rough_path(cells: Cells, log_hide: Floats) -> Floats:
    """A path that is well inside every bound."""
    if cells.cap is not None:
        path, alive = np.empty(len(log_hide)), 0.0
        joined = np.broadcast_to(cells.joined, path.shape)
        for cell, cap in enumerate(np.where(cells.cap < 0, np.inf, cells.cap)):
            alive = cells.released[cell] if cells.first[cell] else alive
            path[cell] = alive = alive - min(alive / 3, cap / 2) + joined[cell]
        return path
    decay = np.cumsum(np.clip(log_hide / 2, -1.0, -0.05))
    share = np.exp(decay - np.append(0.0, decay)[cells.starts][cells.cohort])
    return np.asarray(cells.fewest + (cells.released - cells.fewest) * share)
