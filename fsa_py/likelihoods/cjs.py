"""The Cormack-Jolly-Seber model: survival and capture of marked animals, given their release.

Its likelihood is `recaptures` alone, with φⱼ = Phiⱼ ^ intervalⱼ. Each release
cohort has its own row of parameters, so they can depend on age.
"""

import numpy as np

from fsa_py.data.histories import Histories
from fsa_py.likelihoods.counts import count, saturated_histories
from fsa_py.likelihoods.model import Captures, Likelihood, Model, Parameter, Reals
from fsa_py.likelihoods.recaptures import recaptures, rough_rates
from fsa_py.likelihoods.terms import over_intervals


class CormackJollySeber(Likelihood):
    def __init__(self, data: Histories) -> None:
        self.data = data
        self.counts = counts = count(data, by_cohort=True)
        self.patterns = counts.patterns
        self.sample_size = float((counts.caught - counts.lost)[:, :-1].sum())
        columns = data.occasions - 1
        cohort = np.minimum((counts.first > 0).argmax(axis=1), columns - 1)[:, None]
        # Before its release a cohort has no counts, so any of its cells will do there.
        since_release = np.maximum(np.arange(columns) - cohort, 0)
        cells = np.asfortranarray(cohort * columns - cohort * (cohort - 1) // 2 + since_release)
        self.cells = {"Phi": cells, "p": cells}

    def loglik(self, reals: Reals) -> tuple[float, Reals]:
        phi, phi_slope = over_intervals(reals["Phi"], self.counts.intervals)
        loglik, d_phi, d_p = recaptures(self.counts, phi, reals["p"])
        return loglik, {"Phi": d_phi * phi_slope, "p": d_p}

    def start(self) -> dict[str, float]:
        phi, p = rough_rates(self.counts)
        return {"Phi": phi, "p": p}

    def captures(self, reals: Reals) -> Captures:
        return Captures(reals["Phi"] ** self.counts.intervals, reals["p"])

    def saturated(self) -> tuple[float, int]:
        return saturated_histories(self.data, given_first=True)


CJS = Model(
    name="CJS",
    data_type="Live",
    parameters=(
        Parameter("Phi", "logit", "intervals", by_cohort=True, default=1.0, compounds=True),
        Parameter("p", "logit", "intervals", first=1, by_cohort=True, default=0.0),
    ),
    likelihood=CormackJollySeber,
    family="recaptures given release",
    symbols="01.",
)
