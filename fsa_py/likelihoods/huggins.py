"""Huggins's closed-population model: the histories, given that each animal was caught once.

With p* = 1 − Π(1 − pⱼ) for each animal, which may depend on its covariates,

    ln L = the histories seen − Σ ln p*,   N̂ = Σ 1 / p*,

and N̂ has the variance Σ (1 − p*) / p*² besides that from estimating p (Huggins,
"On the statistical analysis of capture experiments").
"""

import numpy as np

from fsa_py.core.arrays import Floats, Ints, sum_by
from fsa_py.likelihoods.closed_captures import C, ClosedCaptures, P
from fsa_py.likelihoods.closed_session import ever_caught
from fsa_py.likelihoods.counts import saturated_histories
from fsa_py.likelihoods.model import Loglik, Model, Quantity, Reals
from fsa_py.likelihoods.terms import log_term


class Conditional(ClosedCaptures):
    batched = True
    parameters = (P, C)

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        loglik, gradient = self.histories(reals)
        caught, slope = self._ever_caught(reals["p"])
        given, d_given = log_term(self.seen, caught)
        gradient["p"] -= d_given[..., None] * slope
        return loglik - given, gradient

    def _ever_caught(self, p: Floats) -> tuple[Floats, Floats]:
        caught, slope = ever_caught(p * self.sampled)
        return caught, slope * self.sampled

    def start(self) -> dict[str, float]:
        return dict.fromkeys(("p", "c"), self.rough_capture())

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        caught = self._ever_caught(reals["p"])[0]
        return horvitz_thompson(self.patterns.group, self.counts.groups, self.seen, caught)

    def expected(self, reals: Reals) -> Floats | None:
        if self.patterns.covariates:
            return None
        return self.first_and_again(reals, 1 / self._ever_caught(reals["p"])[0][..., None])

    def saturated(self) -> tuple[float, int]:
        return saturated_histories(self.data, given_first=False)


def horvitz_thompson(group: Ints, groups: int, seen: Floats, caught: Floats) -> dict[str, Quantity]:
    """N̂ of each group, from the `group`, the animals `seen` and the p* of every pattern.

    With a column for each session in those two, it has one too.
    """
    caught = np.where(seen > 0, np.minimum(caught, 1.0), 1.0)
    size, floor, variance = (
        sum_by(group, seen * each, groups).reshape(groups, -1)
        for each in (1 / caught, 1.0, (1 - caught) / caught**2)
    )
    first = None if seen.ndim == 1 else 0
    return {"N Population Size": Quantity(size, first, floor=floor, variance=variance)}


HUGGINS = Model(
    name="Huggins",
    data_type="Huggins",
    parameters=Conditional.parameters,
    likelihood=Conditional,
    family="closed population, given one capture",
    symbols="01.",
    closed=True,
    mark_derived=1,
)
