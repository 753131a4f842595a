"""The exact probability of batch-marked cohorts' recaptures, at any size.

A cohort's number alive is a hidden Markov chain: M₀ = R, Mⱼ ~ Bin(Mⱼ₋₁, φⱼ), and the
recaptures are rⱼ ~ Bin(Mⱼ, pⱼ). With deaths dⱼ = Mⱼ₋₁ − Mⱼ, equation 2 of Cowen, Besbeas,
Morgan and Schwarz (2014) is

    L = R! Σ_paths (1 / M_T!) Π_j [(1 − φⱼ)^dⱼ / dⱼ!] [φⱼ^Mⱼ C(Mⱼ, rⱼ) pⱼ^rⱼ (1 − pⱼ)^(Mⱼ − rⱼ)],

which is a sum of the kind that `chains` takes.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from fsa_py.core.arrays import Floats, Ints
from fsa_py.likelihoods.batch.chains import LOG_ZERO, Chains, stand_in_logs
from fsa_py.likelihoods.batch.saddle import Cells
from fsa_py.likelihoods.batch.windows import LEFT_OUT

_TINY = np.finfo(float).tiny


@dataclass(frozen=True, eq=False)
class Smoothed:
    """ln L, and given all the recaptures, each (cells,): the mean and variance of the number
    alive, and the derivatives of ln L."""

    loglik: float | Floats
    alive: Floats
    variance: Floats
    d_phi: Floats
    d_p: Floats


class Cohorts:
    """The likelihood of some cohorts.

    >>> cells = Cells(np.array([17]), np.array([4]), np.array([True]))
    >>> round(float(Cohorts(cells).smooth(np.array([0.8]), np.array([0.6])).loglik), 6)
    -3.662065
    """

    def __init__(self, cells: Cells) -> None:
        self.cells, self.chains = cells, Chains(cells)
        self._caught = cells.caught.astype(float)
        self._log_orderings = float(gammaln(self._caught + 1).sum())

    def smooth(self, phi: Floats, p: Floats) -> Smoothed:
        """Everything about the cohorts at φ and p, each for the cell's interval.

        They are (cells,), or (trials, cells), and then each result has that leading axis too.
        """
        chances, caught = np.array([phi, 1 - phi, p, 1 - p]), self._caught
        least = chances.min()
        if phi.ndim > 1 and not least > 0:
            keys = list(map(bytes, np.ascontiguousarray(np.hstack([phi, p]))))
            each = {
                key: vars(self.smooth(*at))
                for key, at in dict(zip(keys, zip(phi, p, strict=True), strict=True)).items()
            }
            return Smoothed(*map(np.array, zip(*(each[key].values() for key in keys), strict=True)))
        if not least >= 0 or (least == 0 and not _possible(self.cells, phi, p)):
            return Smoothed(-np.inf, *np.full((4, len(phi)), np.nan))
        log_zero = LOG_ZERO
        while True:
            logs = np.log(chances) if least > 0 else stand_in_logs(chances, log_zero)
            found = self.chains.expect(logs[1], logs[0] + logs[3])
            counts = np.empty(chances.shape)
            counts[0], counts[1] = found.missed + caught, found.leavers
            counts[2], counts[3] = caught, found.missed
            if least > 0 or not counts[chances == 0].sum() > LEFT_OUT:
                break
            log_zero *= 4
        scores = counts / np.maximum(chances if least > 0 else np.exp(logs), _TINY)
        loglik = found.log_sum + (logs[0] + logs[2]) @ caught - self._log_orderings
        d_phi, d_p = scores[::2] - scores[1::2]
        return Smoothed(loglik, counts[0], found.variance, d_phi, d_p)

    def draw(self, phi: Floats, p: Floats, random: np.random.Generator) -> Ints:
        """The numbers alive, (cells,), drawn given all the recaptures."""
        logs = stand_in_logs(np.array([phi, 1 - phi, p, 1 - p]))
        return self.chains.draw(logs[1], logs[0] + logs[3], None, random)


def _possible(cells: Cells, phi: Floats, p: Floats) -> bool:
    """Whether some path of numbers alive survives the probabilities that are exactly 0 or 1."""
    most = np.where(phi == 0, 0, np.where(p == 1, cells.caught, cells.released))
    low = high = 0
    for cell, caught in enumerate(cells.caught.tolist()):
        if cells.first[cell]:
            low = high = cells.released[cell]
        low, high = max(caught, low if phi[cell] == 1 else 0), min(high, most[cell])
        if low > high or (caught and p[cell] == 0):
            return False
    return True
