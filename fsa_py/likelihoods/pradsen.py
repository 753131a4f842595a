"""Pradel's model with seniority Gamma, the share of animals that are not new: λ = Phi / Gamma."""

from fsa_py.core.arrays import Floats
from fsa_py.likelihoods.jolly_seber import PHI, P
from fsa_py.likelihoods.model import Model, Parameter, Reals
from fsa_py.likelihoods.pradel import FAMILY, GivenCapture
from fsa_py.likelihoods.recaptures import rough_rates


class Seniority(GivenCapture):
    batched = True
    parameters = (PHI, P, Parameter("Gamma", "logit", "intervals", default=1.0, compounds=True))

    def growth(self, reals: Reals) -> tuple[Floats, dict[str, Floats | float]]:
        growth = reals["Phi"] / reals["Gamma"]
        return growth, {"Phi": 1 / reals["Gamma"], "Gamma": -growth / reals["Gamma"]}

    def start(self) -> dict[str, float]:
        phi, p = rough_rates(self.counts)
        return {"Phi": phi, "p": p, "Gamma": phi}


PRADSEN = Model(
    "Pradsen", "PradSen", Seniority.parameters, Seniority, FAMILY, losses=False, mark_derived=2
)
