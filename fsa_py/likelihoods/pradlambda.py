"""Pradel's model with the growth rate Lambda itself, which may not fall below Phi.

With losses on capture, Lambda is the growth of the animals that sampling leaves:
Nⱼ₊₁ = Nⱼ (1 − pⱼ lⱼ) λⱼ, where lⱼ is the observed share of the catch that was lost.
"""

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import FsaWarning
from fsa_py.data.histories import Histories
from fsa_py.likelihoods.jolly_seber import LAMBDA, PHI, P, no_negative_births, zero_birth_warnings
from fsa_py.likelihoods.model import Model, Pullback, Reals
from fsa_py.likelihoods.pradel import FAMILY, GivenCapture
from fsa_py.likelihoods.recaptures import rough_rates


class Growth(GivenCapture):
    batched = True
    parameters = (PHI, P, LAMBDA)

    def __init__(self, data: Histories) -> None:
        super().__init__(data)
        caught = self.counts.by_group(self.counts.caught)[:, :-1]
        self._loss_rate = (self.lost / np.where(caught > 0, caught, 1.0))[self.patterns.group]

    def growth(self, reals: Reals) -> tuple[Floats, dict[str, Floats | float]]:
        return reals["Lambda"], {"Lambda": 1.0}

    def loss_rate(self) -> Floats:
        return self._loss_rate

    def constraints(self, reals: Reals) -> tuple[Floats, Pullback]:
        return no_negative_births(reals, self.counts.intervals)

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        return super().fit_warnings(reals) + zero_birth_warnings(reals, self.counts.intervals)

    def start(self) -> dict[str, float]:
        phi, p = rough_rates(self.counts)
        return {"Phi": phi, "p": p, "Lambda": 1.0}


PRADLAMBDA = Model("Pradlambda", "PradLambda", Growth.parameters, Growth, FAMILY, mark_derived=2)
