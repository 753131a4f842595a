"""The probability of `cohorts`, for the small cohorts of many data sets at once.

With qⱼ = 1 − φⱼ and q = 1 after the last interval, the sum over the numbers alive is

    L = q₁^R Π_j (pⱼ / (1 − pⱼ))^rⱼ Σ_paths Π_j C(Mⱼ₋₁, Mⱼ) · C(Mⱼ, rⱼ) xⱼ^Mⱼ,
    xⱼ = φⱼ (1 − pⱼ) qⱼ₊₁ / qⱼ.

Pascal's triangle holds no parameter, so one matrix product takes every cohort of every data set
through an interval. Every state is summed, at a cost of R² where `chains` has a fixed one.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaln

from fsa_py.core.arrays import Floats, Ints

MOST_RELEASED = 300

_STATES = 120_000  # in one pass, so that the messages stay in the processor's cache


class SmallCohorts:
    """Data sets' `released`, (sets, cohorts), and `recaptures`, (sets, cohorts, intervals)."""

    def __init__(self, released: Ints, recaptures: Ints) -> None:
        self.released, self.recaptures = released, recaptures
        self._alive = np.arange(released.max() + 1.0)
        log_pascal = _log_pascal(len(self._alive))
        self._pascal = np.exp(log_pascal)
        # For each interval ln C(M, r), (cohorts so far, sets, states).
        too_many = self._alive > released.T[..., None]
        self._log_ways = [
            np.where(too_many[: j + 1], -np.inf, log_pascal.T[caught[: j + 1]])
            for j, caught in enumerate(recaptures.T)
        ]

    def loglik(self, sets: Ints, phi: Floats, p: Floats) -> tuple[Floats, Floats, Floats]:
        """ln L, (trials,), and its derivatives in φ and p, each (trials, cohorts, intervals).

        ln L is NaN where a probability is 0 or 1, or where underflow may have lost a term. The
        deaths are found by difference, so near φ = 1 only the derivative in logit φ is accurate.
        """
        released, caught = self.released[sets], self.recaptures[sets]
        at_large = np.triu(np.ones(caught.shape[1:], bool))
        log_q, log_miss = np.log1p(-phi) * at_large, np.log1p(-p)
        log_x = np.log(phi) + log_miss - log_q
        log_x[..., :-1] += log_q[..., 1:]
        size = max(_STATES // (int(at_large.sum()) * len(self._alive)), 1)
        loglik, alive = np.empty(len(sets)), np.zeros(caught.shape)
        for start in range(0, len(sets), size):
            part = slice(start, start + size)
            loglik[part] = self._log_sum(sets[part], log_x[part].T, alive[part].T)
        loglik += (released * log_q.diagonal(0, 1, 2)).sum(axis=1)
        loglik += (caught * (np.log(p) - log_miss)).sum(axis=(1, 2))
        before = np.roll(alive, 1, axis=-1)
        before[:, np.eye(len(at_large), dtype=bool)] = released
        d_phi = alive / phi - (before - alive) / (1 - phi)
        return loglik, d_phi, caught / p - (alive - caught) / (1 - p)

    def _log_sum(self, sets: Ints, log_x: Floats, alive: Floats) -> Floats:
        """ln Σ_paths, having set `alive` to E M. It and ln x are (intervals, cohorts, trials)."""
        pascal, ones = self._pascal, np.ones(len(self._alive))
        log_sum, weights, reaching = np.zeros(len(sets)), [], []
        forward = np.empty((0, len(sets), len(ones)))
        for j, log_ways in enumerate(self._log_ways):
            weight = np.multiply(log_x[j, : j + 1, :, None], self._alive, order="C")
            weight += log_ways.take(sets, axis=1)
            peak = weight.max(axis=-1)
            np.exp(np.subtract(weight, peak[..., None], out=weight), out=weight)
            released = pascal[None, self.released[sets, j]]
            message = np.concatenate([_moved(forward, pascal), released])
            message *= weight
            total = message @ ones
            forward = message * (1 / total)[..., None]
            log_sum += (peak + np.log(total)).sum(axis=0)
            weights.append(weight)
            reaching.append(message)
        # No factor exceeds 1 but Pascal's, so a term that underflows is below 2^R · 1e-308.
        least, backward = 2.0 ** len(ones) * 1e-290, np.ones_like(forward)
        for j in reversed(range(len(weights))):
            chances = np.multiply(reaching[j], backward, out=reaching[j])
            total = chances @ ones
            alive[j, : j + 1] = chances @ self._alive / total
            log_sum[~(total > least).all(axis=0)] = np.nan
            backward = _moved(backward[:j] * weights[j][:j], pascal.T)
            backward *= (1 / (backward @ ones))[..., None]
        return log_sum


def _moved(messages: Floats, matrix: Floats) -> Floats:
    """`messages @ matrix` as one product, not one for each cohort."""
    return np.asarray((messages.reshape(-1, len(matrix)) @ matrix).reshape(messages.shape))


@lru_cache(maxsize=4)
def _log_pascal(size: int) -> Floats:
    """ln C(row, column), which is −∞ above the diagonal."""
    n, k = np.ogrid[:size, :size]
    return np.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(np.maximum(n - k + 1, 0)))
