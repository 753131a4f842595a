"""Pradel's model with recruitment f, the new animals for each one present: λ = Phi + f."""

from fsa_py.core.arrays import Floats
from fsa_py.likelihoods.jolly_seber import PHI, RECRUITMENT, P
from fsa_py.likelihoods.model import Model, Reals
from fsa_py.likelihoods.pradel import FAMILY, GivenCapture
from fsa_py.likelihoods.recaptures import rough_rates


class Recruitment(GivenCapture):
    batched = True
    parameters = (PHI, P, RECRUITMENT)

    def growth(self, reals: Reals) -> tuple[Floats, dict[str, Floats | float]]:
        return reals["Phi"] + reals["f"], {"Phi": 1.0, "f": 1.0}

    def start(self) -> dict[str, float]:
        phi, p = rough_rates(self.counts)
        return {"Phi": phi, "p": p, "f": 1 - phi}


PRADREC = Model(
    "Pradrec", "PradRec", Recruitment.parameters, Recruitment, FAMILY, losses=False, mark_derived=2
)
