"""The estimating equations of Huggins, Wang and Kearns (2010).

Each count is Bin(Rᵢ, Qᵢⱼ) on its own, with Qᵢⱼ = pᵢⱼ Π φ. Taking the counts as independent
gives the unbiased equations

    Σᵢⱼ (∂Qᵢⱼ/∂β) (rᵢⱼ − Rᵢ Qᵢⱼ) / (Qᵢⱼ (1 − Qᵢⱼ)) = 0,

whose root is the peak of a pseudo-likelihood. A cohort's counts are in truth correlated,
Cov(rᵢⱼ, rᵢₗ) = Rᵢ Qᵢₗ (pᵢⱼ − Qᵢⱼ) for j < l, and the sandwich covariance allows for that.
"""

from dataclasses import replace

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.marked import BATCH, MarkedCohorts
from fsa_py.likelihoods.model import Loglik, Quantity, Reals
from fsa_py.likelihoods.terms import bernoulli, takes_trials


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

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        return super().derived(reals)

    def expected(self, reals: Reals) -> Floats:
        """The Q of every used cell, and then the retention if it has an error."""
        retention = [reals["retention"][..., 0, :]] if "retention" in reals else []
        return np.concatenate([self.chances(reals).caught[..., self.used], *retention], axis=-1)

    def sandwich(self, reals: Reals, slopes: Floats) -> Floats:
        """A⁻¹ B A⁻¹ for m parameters, given the (statistics, m) derivatives of `expected`."""
        chances, cells = self.chances(reals), int(self.used.sum())
        q, released = chances.caught[self.used], self.released[self.used]
        spread = q * (1 - q)
        # What one more recapture in each cell adds to the estimating equations.
        score = slopes[:cells] / np.where(spread > 0, spread, np.inf)[:, None]
        bread = score.T @ (score * (released * spread)[:, None])
        if "retention" in reals:
            bread += np.outer(slopes[-1], slopes[-1]) / self.data.retention_se**2
        earlier = score * (chances.p[self.used] - q)[:, None]
        before = np.cumsum(earlier, axis=0) - earlier
        before -= before[np.arange(cells) - (self.interval - self.cohort)[np.nonzero(self.used)[1]]]
        cross = before.T @ (score * (released * q)[:, None])
        inverse = np.linalg.pinv(bread, hermitian=True)
        return np.asarray(inverse @ (bread + cross + cross.T) @ inverse)


BATCH_PSEUDO = replace(
    BATCH, name="BatchPseudo", likelihood=IndependentCounts, family="batch-mark pseudo-likelihood"
)
