"""What closed-population models share: first capture with chance p, recapture with chance c.

For the animals that were seen,

    ln L = Σⱼ uⱼ ln pⱼ + (not yet caught)ⱼ ln(1 − pⱼ) + mⱼ ln cⱼ + (marked, not caught)ⱼ ln(1 − cⱼ).

An animal lost on capture is counted up to that occasion.
"""

from typing import ClassVar

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.data.histories import Histories
from fsa_py.likelihoods.closed_session import first_capture, rough_capture
from fsa_py.likelihoods.counts import count
from fsa_py.likelihoods.model import Captures, Likelihood, Loglik, Parameter, Reals
from fsa_py.likelihoods.terms import bernoulli, flattened, padded

P = Parameter("p", "logit", "occasions", default=0.0)
C = Parameter("c", "logit", "intervals", first=1, formula=None, shares="p", default=0.0)


class ClosedCaptures(Likelihood):
    """The counts of a closed model, whose subclass names its `parameters`."""

    parameters: ClassVar[tuple[Parameter, ...]]

    def __init__(self, data: Histories) -> None:
        self.data = data
        self.counts = counts = count(data)
        self.patterns = counts.patterns
        self.cells = counts.whole_rows(self.parameters)
        self.seen = counts.first.sum(axis=1)
        self.sample_size = float(self.seen.sum() * data.occasions)
        self.sampled = 1.0 if counts.sampled is None else counts.sampled
        later = np.cumsum(counts.first[:, :0:-1], axis=1)[:, ::-1]
        self.not_yet_caught = padded(later, after=0.0) * self.sampled
        released = np.cumsum(counts.last_released, axis=1) - counts.last_released
        self.marked_not_caught = ((counts.missed + released) * self.sampled)[:, 1:]

    def histories(self, reals: Reals) -> tuple[Loglik, Reals]:
        """ln L of the histories seen, and its gradient in p and c."""
        first, d_p = bernoulli(self.counts.first, self.not_yet_caught, reals["p"])
        again, d_c = bernoulli(self.counts.recaptured[:, 1:], self.marked_not_caught, reals["c"])
        return first + again, {"p": d_p, "c": d_c}

    def rough_capture(self) -> float:
        return rough_capture(self.counts.recaptured, self.marked_not_caught)

    def first_and_again(self, reals: Reals, size: Floats | float) -> Floats:
        """Expected first captures from `size` animals, and the chances of recapture."""
        return flattened(size * first_capture(reals["p"] * self.sampled), reals["c"])

    def captures(self, reals: Reals) -> Captures:
        first = first_capture(reals["p"] * self.sampled)
        return Captures(np.ones_like(reals["c"]), reals["c"], first)
