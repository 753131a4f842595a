"""Sums over the hidden numbers alive, exact at any size.

A chain starts with R animals. In step t, eₜ leave and some may join, which leaves xₜ, of which
cₜ are known and mₜ = xₜ − cₜ missed. With weights a, b and g for each leaver, each one missed
and each place left under the step's cap uₜ, if it has one, the sum is

    S = R! Σ_paths (1 / x_T!) Π_t [aₜ^eₜ / eₜ! · gₜ^(uₜ − eₜ) / (uₜ − eₜ)!] [bₜ^mₜ xₜ! / mₜ!].

The first bracket depends on eₜ alone, so each step of the forward pass is a convolution.
Moving a factor exp(c eₜ) from one bracket into its neighbours changes nothing, and c is
chosen so that every bracket peaks on the likeliest path: nothing that matters underflows,
however surprising the data.

`windows` chooses the states to sum, and bounds the error of leaving out the rest.
"""

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.likelihoods.batch.saddle import Cells, Saddle, find_saddle
from fsa_py.likelihoods.batch.windows import RARE, Expected, Windows

LOG_ZERO = -80.0

# Trial points are those of a difference if they are this near, or this near and in opposite pairs.
_FORWARD, _CENTRAL = 1e-5, 1e-3
_WORTH_EXPANDING = 6  # distinct trial points
_WIDEST_EXPANDED = 500


class Chains:
    """The sum for some chains. It keeps its windows while they still pass the checks.

    The arguments of its methods are ln a, ln b and ln g, each (cells,); ln g is 0 in a step
    without a cap, or None if no step has one. A caller with thousands of sweeps to make sets
    `compiled`, which costs a second once.
    """

    def __init__(self, cells: Cells) -> None:
        self.cells, self.compiled = cells, False
        self._windows: Windows | None = None

    def expect(self, leave: Floats, hide: Floats, rest: Floats | None = None) -> Expected:
        """The weights may have a leading axis of trial points, and then so has each result."""
        if leave.ndim == 1:
            return self._swept(leave, hide, rest, None)[1]
        trials = np.stack([leave, hide] if rest is None else [leave, hide, rest], axis=1)
        # In a model with unmarked animals, most steps of a derivative leave the cohorts alone.
        distinct = {each.tobytes(): each for each in trials}
        if len(distinct) >= _WORTH_EXPANDING and (found := self._expanded(trials)):
            return found
        swept = {key: vars(self.expect(*each)).values() for key, each in distinct.items()}
        parts = zip(*(swept[each.tobytes()] for each in trials), strict=True)
        log_sum, leavers, missed, variance, left = map(np.array, parts)
        return Expected(log_sum, leavers, missed, variance, None if rest is None else left)

    def _expanded(self, trials: Floats) -> Expected | None:
        """The results at the points of a numerical derivative, from one sweep at their centre.

        ln S is the cumulant generating function of the path, so its second derivatives are the
        path's covariances. Differences of these results give those derivatives exactly.
        """
        centre, cells = trials.mean(axis=0), self.cells
        steps = trials - centre
        longest, ranked = np.abs(steps).max(), np.sort(steps, axis=0)
        paired = longest < _CENTRAL and np.abs(ranked + ranked[::-1]).max() < 10 * longest**2
        if not (paired or longest < _FORWARD) or centre.min() < RARE:
            return None
        capped = len(centre) == 3
        windows, at = self._swept(centre[0], centre[1], centre[2] if capped else None, None)
        if windows.width.max() > _WIDEST_EXPANDED:
            return None
        odds = steps[:, 0] - (steps[:, 2] if capped else 0.0)
        tilt = steps[:, 1] - odds + cells.after(odds)
        blocks = zip(np.split(tilt, cells.starts[1:], axis=1), windows.covariances(), strict=True)
        moved = np.hstack([own @ covariance for own, covariance in blocks])
        log_sum = at.log_sum + steps[:, 0] @ at.leavers + steps[:, 1] @ at.missed
        log_sum += (tilt * moved).sum(axis=1) / 2
        more, left = cells.before(moved, 0.0) - moved, None
        if at.rest is not None:
            log_sum += steps[:, 2] @ np.nan_to_num(at.rest, posinf=0.0)
            left = at.rest - more
        variance = np.broadcast_to(at.variance, moved.shape)
        return Expected(log_sum, at.leavers + more, at.missed + moved, variance, left)

    def draw(
        self, leave: Floats, hide: Floats, rest: Floats | None, random: np.random.Generator
    ) -> Ints:
        """One path x, (cells,), by backward sampling.

        Every h-th state holds the same share of the sum wherever the count begins, so a draw
        among states that begin at a random place is an exact draw among them all. That place
        is chosen anew every few draws, since new windows cost more than a draw.
        """
        phase, uniform = random.random((2, len(leave)))
        return self._swept(leave, hide, rest, phase)[0].sample(uniform)

    def _swept(
        self, leave: Floats, hide: Floats, rest: Floats | None, phase: Floats | None
    ) -> tuple[Windows, Expected]:
        windows, cells = self._windows, self.cells
        odds = leave if rest is None else leave - rest
        if windows:
            shift = _tilt(cells, windows.saddle, odds, hide) - windows.centred_at
            if windows.near(shift):
                if phase is not None and windows.strided and windows.draws_left < 1:
                    self._windows = windows = Windows(
                        cells, windows.saddle, windows.centred_at, 1.0, phase
                    )
                if found := windows.sweep(shift, leave, hide, rest, self.compiled):
                    return windows, found
        saddle = find_saddle(cells, odds, hide, windows.saddle.alive if windows else None)
        centred_at, widening = _tilt(cells, saddle, odds, hide), 1.0
        while True:
            self._windows = windows = Windows(cells, saddle, centred_at, widening, phase)
            if found := windows.sweep(np.zeros(len(leave)), leave, hide, rest, self.compiled):
                return windows, found
            widening *= 1.5


def stand_in_logs(weights: Floats, log_zero: float = LOG_ZERO) -> Floats:
    """The logs of weights, where 0 stands in as a weight so small that the sum never uses it.

    That also gives the one-sided derivative there.
    """
    return np.log(weights, out=np.full(weights.shape, log_zero), where=weights > 0)


def _tilt(cells: Cells, saddle: Saddle, odds: Floats, hide: Floats) -> Floats:
    """The log-weight of one more animal alive, once the kernels have taken their share."""
    moved = odds - saddle.log_leavers
    return hide - moved + cells.after(moved)
