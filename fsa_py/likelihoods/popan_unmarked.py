"""POPAN for studies in which some animals are counted and released with no tag.

Such an animal may be counted again, or tagged later, so the number of distinct animals seen is
not known. The likelihood is that of the tagged animals' recaptures, given release, times that of
`batch.unmarked_catches` for all the untagged animals caught, with mean entries N · pent. So here
N is the mean of a Poisson superpopulation. The number that did enter is the derived
"Superpopulation", whose limits are narrower.
"""

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.data.histories import Histories
from fsa_py.likelihoods.batch.joint import SUPERPOPULATION
from fsa_py.likelihoods.batch.unmarked_catches import UnmarkedCatches
from fsa_py.likelihoods.model import Loglik, Quantity, Reals
from fsa_py.likelihoods.popan import Popan, entry_shares
from fsa_py.likelihoods.recaptures import recaptures
from fsa_py.likelihoods.terms import over_intervals, takes_trials


class PopanWithUnmarked(Popan):
    """Its patterns are the groups, since an animal with no tag has no individual covariates."""

    batched = True

    def __init__(self, data: Histories) -> None:
        super().__init__(data)
        assert data.unmarked is not None
        caught = np.rint(self.counts.first).astype(np.int64) + data.unmarked
        self.catches = UnmarkedCatches(caught, data.unmarked)
        self.sample_size += float(data.unmarked.sum())

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        phi, phi_slope = over_intervals(reals["Phi"], self.counts.intervals)
        p, entry, size = reals["p"], entry_shares(reals["pent"]), self.seen[:, None] + reals["N"]
        found = self.catches.smooth(phi, p, size * np.maximum(entry, 0.0))
        marked, d_phi, d_later = recaptures(self.counts, phi, p[..., 1:])
        d_p, d_entries = found.d_p, found.d_entries
        d_p[..., 1:] += d_later
        return found.loglik + marked, {
            "Phi": (d_phi + found.d_phi) * phi_slope,
            "p": d_p,
            "pent": size * (d_entries[..., 1:] - d_entries[..., :1]),
            "N": (entry * d_entries).sum(axis=-1, keepdims=True),
        }

    def start(self) -> dict[str, Floats | float]:
        """With the superpopulation larger by as much as the first captures are."""
        rough, seen = super().start(), self.seen[:, None]
        ratio = self.catches.caught.sum(axis=1, keepdims=True) / np.maximum(seen, 1)
        return rough | {"N": (rough["N"] + seen) * np.maximum(ratio, 1) - seen}

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        entrants, phi = self._entrants(reals)
        rates = phi, reals["p"], entrants
        total, variance = self.catches.superpopulation(self.catches.smooth(*rates), *rates)
        entered = Quantity(total, first=None, floor=self.catches.fewest, variance=variance)
        return super().derived(reals) | {SUPERPOPULATION: entered}

    def captures(self, reals: Reals) -> None:
        """The histories alone do not describe these data."""

    def saturated(self) -> tuple[float, int]:
        return np.nan, 0
