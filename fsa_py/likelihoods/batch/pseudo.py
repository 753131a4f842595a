"""The estimating equations of Huggins, Wang and Kearns (2010).

Each count is Bin(Rᵢ, Qᵢⱼ) on its own, with Qᵢⱼ = pᵢⱼ Π φ. Taking the counts as independent
gives the unbiased equations

    Σᵢⱼ (∂Qᵢⱼ/∂β) (rᵢⱼ − Rᵢ Qᵢⱼ) / (Qᵢⱼ (1 − Qᵢⱼ)) = 0,

whose root is the peak of a pseudo-likelihood. A cohort's counts are in truth correlated,
Cov(rᵢⱼ, rᵢₗ) = Rᵢ Qᵢₗ (pᵢⱼ − Qᵢⱼ) for j < l, and the sandwich covariance allows for that.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.marked import BATCH, MarkedCohorts
from fsa_py.likelihoods.model import Loglik, Quantity, Reals, Stacked
from fsa_py.likelihoods.terms import bernoulli, stack, takes_trials


class IndependentCounts(MarkedCohorts):
    # Not `batched`: that would save little, and move where a search stops short of a boundary.

    def __init__(self, data: BatchMarks) -> None:
        super().__init__(data)
        self._caught = self.recaptures.astype(float)
        self._missed = self.released - self._caught

    def _recaptures(self, phi: Floats, p: Floats) -> tuple[Loglik, Floats, Floats]:
        alive = self.alive(phi)
        value, d_chance = bernoulli(self._caught, self._missed, alive * p)
        d_p = d_chance * alive
        later = self.triangle(self.square(d_p * p)[..., ::-1].cumsum(axis=-1)[..., ::-1])
        return value, later / (phi + (phi == 0)), d_p

    def stacked(self, each: Sequence[Any]) -> Stacked | None:
        if type(self) is not IndependentCounts or self.data.retention_se:
            return None
        counts = stack(each, "released", "catch", "_caught", "_missed")

        def chosen(sets: Ints) -> IndependentCounts:
            found: IndependentCounts = counts(sets)
            found.used = np.ones_like(self.used)  # an empty cohort adds nothing to any sum
            return found

        return chosen

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        return super().derived(reals)

    def expected(self, reals: Reals) -> Floats:
        """The Q of every used cell, and then the retention if it has an error."""
        retention = [reals["retention"][..., 0, :]] if "retention" in reals else []
        return np.concatenate([self.chances(reals).caught[..., self.used], *retention], axis=-1)

    def sandwich(self, reals: Reals, slopes: Floats) -> Floats:
        """A⁻¹ B A⁻¹ for m parameters, given the slopes, (..., statistics, m), of `expected`."""
        chances, cells = self.chances(reals), int(self.used.sum())
        q, p, released = (
            each[..., self.used, None] for each in (chances.caught, chances.p, self.released)
        )
        spread = q * (1 - q)
        # What one more recapture in each cell adds to the estimating equations.
        score = slopes[..., :cells, :] / np.where(spread > 0, spread, np.inf)
        bread = score.swapaxes(-1, -2) @ (score * (released * spread))
        if "retention" in reals:
            bread += np.outer(slopes[-1], slopes[-1]) / self.data.retention_se**2
        earlier = score * (p - q)
        before = np.cumsum(earlier, axis=-2) - earlier
        since_release = (self.interval - self.cohort)[np.nonzero(self.used)[1]]
        before -= before[..., np.arange(cells) - since_release, :]
        cross = before.swapaxes(-1, -2) @ (score * (released * q))
        inverse = np.linalg.pinv(bread, hermitian=True)
        return np.asarray(inverse @ (bread + cross + cross.swapaxes(-1, -2)) @ inverse)


BATCH_PSEUDO = replace(
    BATCH, name="BatchPseudo", likelihood=IndependentCounts, family="batch-mark pseudo-likelihood"
)
