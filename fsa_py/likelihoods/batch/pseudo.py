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
from fsa_py.likelihoods.batch.marked import BATCH, MarkedCohorts
from fsa_py.likelihoods.model import Loglik, Reals
from fsa_py.likelihoods.terms import bernoulli


class IndependentCounts(MarkedCohorts):
    def _recaptures(self, phi: Floats, p: Floats) -> tuple[Loglik, Floats, Floats]:
        alive = self.alive(phi)
        caught = self.recaptures.astype(float)
        value, d_chance = bernoulli(caught, self.released - caught, alive * p)
        later = self.square(d_chance * alive * p)[..., ::-1].cumsum(axis=2)[..., ::-1]
        d_phi = later[:, self.cohort, self.interval] / np.where(phi == 0, 1.0, phi)
        return value, d_phi, d_chance * alive

    def expected(self, reals: Reals) -> Floats:
        """The Q of every used cell, and then the retention if it has an error."""
        return np.append(self.chances(reals).caught[self.used], reals.get("retention", [])[:1])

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
