"""What the models of marked and unmarked animals share: both have one Phi and one p."""

from abc import abstractmethod

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.marked import ABUNDANCE, MarkedCohorts
from fsa_py.likelihoods.model import Loglik, Parameter, Quantity, Reals

PHI = Parameter("Phi", "logit", "intervals", default=1.0, compounds=True)
P = Parameter("p", "logit", "occasions", default=0.0)
MARKED, UNMARKED = "M Marked", "U Unmarked"


class WholePopulation(MarkedCohorts):
    """The marked cohorts, with rates by occasion; a subclass adds the unmarked catches."""

    def __init__(self, data: BatchMarks) -> None:
        super().__init__(data)
        self.sample_size = float(data.unmarked.sum())

    def _by_cell(self, reals: Reals) -> tuple[Floats, Floats]:
        return reals["Phi"][..., self.interval], reals["p"][..., self.interval + 1]

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        """The marked animals' part."""
        loglik, gradient = super().loglik(reals)
        gradient["Phi"] = self.by_occasion(gradient["Phi"])[..., 1:]
        gradient["p"] = self.by_occasion(gradient["p"])
        return loglik, gradient

    def capture(self, reals: Reals) -> Floats:
        return reals["p"]

    @abstractmethod
    def unmarked_moments(self, reals: Reals) -> tuple[Floats, Floats]:
        """The mean and variance of the unmarked catches, each (groups, occasions)."""

    def counts_and_moments(self, reals: Reals) -> tuple[Floats, Floats, Floats]:
        recaptures = super().counts_and_moments(reals)
        unmarked = self.data.unmarked.astype(float), *self.unmarked_moments(reals)
        observed, mean, variance = map(np.append, recaptures, unmarked)
        return observed, mean, variance

    def abundance(self, reals: Reals, unmarked: Floats, variance: Floats) -> dict[str, Quantity]:
        """The numbers alive given all the counts, from the mean and variance of the unmarked."""
        cohorts = self.cohorts.smooth(*self.cohort_rates(reals))
        marked = self.by_occasion(self.unpacked(cohorts.alive))
        spread = np.maximum(self.by_occasion(self.unpacked(cohorts.variance)), 0.0)
        catch, caught_unmarked = self.catch, self.data.unmarked.astype(float)
        recaptures, variance = (catch - caught_unmarked)[:, 1:], np.maximum(variance, 0.0)
        return {
            ABUNDANCE: Quantity(marked + unmarked, floor=catch, variance=spread + variance),
            UNMARKED: Quantity(unmarked, floor=caught_unmarked, variance=variance),
            MARKED: Quantity(marked[..., 1:], first=1, floor=recaptures, variance=spread[..., 1:]),
        }

    def drawn_abundance(
        self, reals: Reals, unmarked: Floats, random: np.random.Generator
    ) -> dict[str, Floats]:
        """One draw of what `abundance` estimates, from a draw of the unmarked."""
        marked = self.drawn_marked(reals, random)
        return {ABUNDANCE: marked + unmarked, UNMARKED: unmarked, MARKED: marked[:, 1:]}
