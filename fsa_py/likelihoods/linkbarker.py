"""Link and Barker's model: Pradel's with recruitment, and with losses on capture allowed.

Recruitment f is counted against the population as it would have been with no
losses, which then leave the first captures unchanged (Link and Barker, "Modeling
association among demographic parameters in analysis of open population
capture-recapture data"). A lost animal's history simply ends.

The derived rates are POPAN's, for the population that was really there: with the
entries scaled so that n animals are expected to be seen, Nⱼ₊₁ = (Nⱼ − lostⱼ) φⱼ + Bⱼ.
"""

import numpy as np

from fsa_py.core.errors import EstimateWarning, FsaWarning
from fsa_py.likelihoods.jolly_seber import abundance_quantities, first_captures
from fsa_py.likelihoods.model import Model, Quantity, Reals
from fsa_py.likelihoods.pradel import FAMILY
from fsa_py.likelihoods.pradrec import Recruitment
from fsa_py.likelihoods.terms import takes_trials

_MATERIAL = 0.02  # the relative difference between the two meanings of f that is worth a warning


class LinkBarker(Recruitment):
    batched = True

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        without_losses = super().derived(reals)
        if not self.lost.any():
            return without_losses
        reals = {name: values[..., : self.groups, :] for name, values in reals.items()}
        entry, (_, phi) = self._entry(reals), self._whole_intervals(reals)
        ever_caught = first_captures(entry, phi, reals["p"])[0].sum(axis=-1)
        scale = np.where(self.seen > 0, self.seen / ever_caught, 1.0)
        actual = abundance_quantities(entry * scale[..., None], phi, self.lost)
        return {name: actual[name] for name in without_losses}

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        found = super().fit_warnings(reals)
        if not self.lost.any():
            return found
        nominal, actual = (
            x["f Recruitment"].values for x in (super().derived(reals), self.derived(reals))
        )
        shortfall = np.nan_to_num(1 - nominal / actual).max()
        if shortfall > _MATERIAL:
            found.append(
                EstimateWarning(
                    "With losses on capture, the real parameter f counts recruits against the "
                    "population as it would have been had none been lost, so it is up to "
                    f"{shortfall:.0%} below the recruitment of the animals that were left. For "
                    "that, report the derived 'f Recruitment' with f by time, or use Pradlambda."
                )
            )
        return found


LINK_BARKER = Model(
    "LinkBarker", "LinkBarker", LinkBarker.parameters, LinkBarker, FAMILY, mark_derived=2
)
