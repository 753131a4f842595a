"""The states over which `chains` are summed, and the forward and backward passes.

Only a window of states around the likeliest path is summed. The terms are L♮-concave in the
path, so by the four functions theorem the sum is log-concave in how far the windows are widened.
If their open edges hold a share ε of the sum, at most about Rε of it is left out.

In a wide window, only every h-th state is summed, and counts h times. Given its neighbours, xₜ
is a sum of Bernoulli variables with some variance v, so by Poisson's summation formula the
relative error is about 2 exp(−v (1 − cos 2π/h)) at most. With h near √v / 2 the cost does not
grow with the number of animals.

Every pass checks both bounds, and the windows grow wider and finer until they hold.
"""

import math
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.special import gammaln

from fsa_py.core.arrays import Floats, Ints
from fsa_py.likelihoods.batch.saddle import Cells, Saddle
from fsa_py.likelihoods.batch.transitions import SMALL, Move, dense, transition

LEFT_OUT = 1e-11
"""The most of a chain's sum, relatively, that may lie outside its windows."""

RARE = -9.0
"""Below this log-weight a count is summed directly, not found by difference."""

_REACH, _MARGIN = 9.0, 7.0  # a window's half-width: standard deviations, and states beyond them
_ALIAS_BUILT, _ALIAS_LEAST = 40.0, 30.0  # v (1 − cos 2π/h), when h is chosen and in every pass
_STRIDES = 2 ** np.arange(16)
_DAMPING = 1 - np.cos(2 * np.pi / _STRIDES[1:])
_FARTHEST = 5.0  # standard deviations by which a chain's cells may move, in all
_DRAWS = 10  # paths drawn from one choice of states
_RESCALE_EVERY = 8
_TABULATED = 2**15


@dataclass(frozen=True, eq=False)
class Expected:
    """ln S, and under the paths' weights, each (cells,): E e, E m, Var m and E(u − e)."""

    log_sum: float | Floats
    leavers: Floats
    missed: Floats
    variance: Floats
    rest: Floats | None


class Windows:
    """The states that are summed, all cells end to end, and what does not vary with the weights.

    States run upwards in a chain's first cell, downwards in its second, and so on.
    """

    def __init__(
        self,
        cells: Cells,
        saddle: Saddle,
        centred_at: Floats,
        widening: float,
        phase: Floats | None,
    ) -> None:
        self.cells, self.saddle, self.centred_at = cells, saddle, centred_at
        log_factorial = _tabulated().take if cells.most.max() < _TABULATED else _log_factorial
        level = np.searchsorted(widening * _ALIAS_BUILT / _DAMPING, saddle.local_variance)
        stride, self.strided = _STRIDES[level], bool(level.any())
        self.draws_left = 0 if phase is None else _DRAWS
        self.least_variance = np.append(0.0, _ALIAS_LEAST / _DAMPING)[level]
        centre = np.clip(np.rint(saddle.alive), cells.fewest, cells.most).astype(np.int64)
        reach = (widening * (_REACH * saddle.sd + _MARGIN)).astype(np.int64) + stride - 1
        low = np.maximum(centre - reach, cells.fewest)
        if phase is not None:
            low += (phase * stride).astype(np.int64)
        self.width = width = (np.minimum(centre + reach, cells.most) - low) // stride + 1
        high = low + stride * (width - 1)
        direction, origin = np.where(cells.odd, -1, 1), np.where(cells.odd, high, low)
        self.alive, self.starts, self.spans = _runs(origin, direction * stride, width)
        self.offset = (self.alive - centre.repeat(width)).astype(float)
        missed = self.alive - cells.caught.repeat(width)
        log_ways = log_factorial(self.alive) * (~cells.last).repeat(width) - log_factorial(missed)
        log_ways += centred_at.repeat(width) * self.offset
        self.log_weight, self.constant = _scaled(log_ways, self.starts, width)
        at_edge = np.zeros(len(missed))
        at_edge[self.starts + cells.odd * (width - 1)] = (low > cells.fewest) * cells.most
        at_edge[self.starts + ~cells.odd * (width - 1)] += (high < cells.most) * cells.most
        self.moments = np.array(
            [np.ones(len(missed)), self.offset, self.offset**2, missed, at_edge]
        )

        # A kernel spans every pair of states in its two windows.
        stride_before, width_before = cells.before(stride, stride), cells.before(width, 1)
        step = np.minimum(stride, stride_before)
        a, b = stride_before // step, stride // step
        length = a * (width_before - 1) + b * (width - 1) + 1
        self.leavers, starts, self.kernel_spans = _runs(
            cells.leavers(origin), -direction * step, length
        )
        self.central_leavers, self.central_missed = cells.leavers(centre), centre - cells.caught
        log_kernel = (self.leavers - self.central_leavers.repeat(length)).astype(float)
        log_kernel *= saddle.log_leavers.repeat(length)
        log_kernel -= np.where(self.leavers < 0, np.inf, log_factorial(np.maximum(self.leavers, 0)))
        if cells.cap is not None:
            rest = np.where(
                cells.cap.repeat(length) < 0, 0, cells.cap.repeat(length) - self.leavers
            )
            log_kernel -= _log_factorial(np.maximum(rest, -1))
        log_kernel, log_scale = _scaled(log_kernel, starts, length)
        kernel = np.exp(log_kernel)
        self.kernels = [kernel[span] for span in self.kernel_spans]
        layout = np.column_stack([a, width_before, b, width, self.starts, starts])
        self.shapes, self._flat = layout[:, :4].tolist(), (kernel, layout, cells.first)
        self.compilable = bool((width_before * width).max() <= 4 * SMALL)
        self.onward: list[Move] = [partial(np.correlate, each) for each in self.kernels]
        self.back = self.onward.copy()
        for cell in np.flatnonzero((a != b) | (width_before * width > SMALL)).tolist():
            self.onward[cell], self.back[cell] = transition(self.kernels[cell], *self.shapes[cell])
        self.constant += log_scale + math.log(2) * int(level.sum())
        self.constant += float(log_factorial(cells.released[cells.starts]).sum())
        self.ends = np.flatnonzero(cells.last)
        self.chains = list(map(range, cells.starts.tolist(), (self.ends + 1).tolist()))

    def near(self, shift: Floats) -> bool:
        """Whether this shift in the tilt moves the peak little enough to try them."""
        moved = np.abs(shift) * (self.saddle.sd + 0.5)
        return bool(np.add.reduceat(moved, self.cells.starts).max() < _FARTHEST)

    def sweep(
        self, shift: Floats, leave: Floats, hide: Floats, rest: Floats | None, compiled: bool
    ) -> Expected | None:
        """What `Chains.expect` returns, or None if these windows fail a check."""
        cells = self.cells
        weight = np.exp(self.log_weight + shift.repeat(self.width) * self.offset)
        backward, log_sum = self._both_ways(weight, compiled)
        self._weight, self._backward = weight, backward
        sums = np.add.reduceat(self.moments * (self.forward * backward), self.starts, axis=1)
        mean, square, missed, at_edges = sums[1:] / sums[0]
        if np.add.reduceat(at_edges, cells.starts).max() > LEFT_OUT:
            return None

        def directly(cell: int, count: Ints) -> float:
            before = np.ones(1) if cells.first[cell] else self.forward[self.spans[cell - 1]]
            ahead = weight[self.spans[cell]] * backward[self.spans[cell]]
            counted = transition(self.kernels[cell] * np.maximum(count, 0), *self.shapes[cell])[0]
            return float(counted(before) @ ahead / (self.onward[cell](before) @ ahead))

        leavers = self.central_leavers + cells.before(mean, 0.0) - mean
        # That difference loses the few deaths at φ near 1, which the gradient divides by 1 − φ.
        for cell in (leave < RARE).nonzero()[0].tolist():
            leavers[cell] = directly(cell, self.leavers[self.kernel_spans[cell]])
        log_sum += self.constant + np.log(sums[0, self.ends]).sum()
        log_sum += self.central_leavers @ leave + self.central_missed @ hide
        left = None
        if rest is not None and cells.cap is not None:
            left = np.where(cells.cap < 0, np.inf, cells.cap - leavers)
            for cell in (rest < RARE).nonzero()[0].tolist():
                left[cell] = directly(cell, cells.cap[cell] - self.leavers[self.kernel_spans[cell]])
            log_sum += (cells.cap - self.central_leavers) @ rest
        if self.strided and self._aliased(leavers, missed, left):
            return None
        return Expected(float(log_sum), leavers, missed, square - mean**2, left)

    def _aliased(self, leavers: Floats, missed: Floats, left: Floats | None) -> bool:
        """Whether some stride is too long for its state's variance given its neighbours."""
        cells, missed = self.cells, missed + 1
        curve = 1 / (leavers + 1) + (0 if left is None else 1 / (left + 1))
        curve += cells.after(curve) + 1 / missed - ~cells.last / (missed + cells.caught)
        return bool((curve * self.least_variance).max() > 1)

    def _both_ways(self, weight: Floats, compiled: bool) -> tuple[Floats, float]:
        """Set the forward messages. Give the backward ones, and the log of what was divided out."""
        self.forward = forward = np.empty_like(weight)
        backward, log_scale = np.ones_like(weight), 0.0
        if compiled and self.compilable:
            from fsa_py.kernels.chain_passes import both_ways

            return backward, both_ways(*self._flat, weight, forward, backward)
        onward, back, spans, multiply = self.onward, self.back, self.spans, np.multiply
        for chain in self.chains:
            span = spans[chain[0]]
            message = multiply(self.kernels[chain[0]], weight[span], forward[span])
            for step, cell in enumerate(chain[1:], 1):
                span = spans[cell]
                message = multiply(onward[cell](message), weight[span], forward[span])
                if step % _RESCALE_EVERY == 0:
                    total = message.sum()
                    message /= total
                    log_scale += np.log(total)
            message = backward[span]
            for step, cell in enumerate(chain[:0:-1], 1):
                message = back[cell](weight[spans[cell]] * message)
                if step % _RESCALE_EVERY == 0:
                    message /= message.sum()
                backward[spans[cell - 1]] = message
        return backward, log_scale

    def covariances(self) -> list[Floats]:
        """Each chain's covariance matrix of the numbers alive, under the last sweep's weights.

        Row s of the forward message carries E(xₛ − E xₛ; xₜ), and its last row the chances.
        """
        found = []
        for chain in self.chains:
            message, matrix = np.ones((len(chain) + 1, 1)), np.zeros((len(chain), len(chain)))
            for t, cell in enumerate(chain):
                span = self.spans[cell]
                message = message @ dense(self.kernels[cell], *self.shapes[cell])
                message *= self._weight[span]
                backward, offset = self._backward[span], self.offset[span]
                message /= message[-1] @ backward
                centred = offset - message[-1] @ (backward * offset)
                message[t] *= centred
                matrix[t, : t + 1] = message[: t + 1] @ (backward * centred)
            found.append(matrix + np.tril(matrix, -1).T)
        return found

    def sample(self, uniform: Floats) -> Ints:
        """A path drawn with the weights of the last sweep, from (cells,) uniform numbers."""
        self.draws_left -= 1
        chosen, shares = [0] * len(uniform), (1 - uniform).tolist()
        for chain in self.chains:
            for cell in reversed(chain):
                weight = self.forward[self.spans[cell]]
                if cell != chain[-1]:
                    a, width, b, _ = self.shapes[cell + 1]
                    start = b * chosen[cell + 1]
                    weight = (
                        weight * self.kernels[cell + 1][start : start + a * (width - 1) + 1 : a]
                    )
                total = np.add.accumulate(weight)
                chosen[cell] = int(total.searchsorted(shares[cell] * total[-1]))
        return np.asarray(self.alive.take(self.starts + np.array(chosen)))


def _runs(origin: Ints, step: Ints, length: Ints) -> tuple[Ints, Ints, list[slice]]:
    """Arithmetic progressions end to end, where each starts, and their slices."""
    ends = np.cumsum(length)
    starts = ends - length
    spans = list(map(slice, starts.tolist(), ends.tolist()))
    values = np.arange(ends[-1]) * step.repeat(length) + (origin - starts * step).repeat(length)
    return values, starts, spans


def _scaled(log_values: Floats, starts: Ints, length: Ints) -> tuple[Floats, float]:
    """The logs with each run's largest made 0, and the sum of all that was taken off."""
    peak = np.maximum.reduceat(log_values, starts)
    return log_values - peak.repeat(length), float(peak.sum())


def _log_factorial(counts: Ints) -> Floats:
    """ln n!, which is ∞ at −1."""
    return np.asarray(gammaln(counts + 1.0))


@cache
def _tabulated() -> Floats:
    return _log_factorial(np.arange(_TABULATED))
