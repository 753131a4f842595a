"""The joint model of marked and unmarked animals, with Poisson entries of mean Bⱼ.

The likelihood is that of `marked` times that of `unmarked_catches`. An animal leaves the
unmarked when it is marked or removed. Abundance is

    Nⱼ = uⱼ + Λⱼ (1 − pⱼ) + E mⱼ + Σᵢ E Mᵢⱼ,

with the means taken given all the counts, and its variance adds Λⱼ (1 − pⱼ) and the variances
of mⱼ and the Mᵢⱼ to the part that comes from the parameters.

An animal that sheds its mark rejoins the unmarked. That ties the two parts together, so it is
the one approximation here: such animals arrive as a Poisson number with the right mean.
"""

from dataclasses import replace

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import FsaWarning
from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.chains import Chains
from fsa_py.likelihoods.batch.population import PHI, P, WholePopulation
from fsa_py.likelihoods.batch.unmarked_catches import UnmarkedCatches
from fsa_py.likelihoods.model import Loglik, Model, Parameter, Quantity, Reals
from fsa_py.likelihoods.terms import (
    backward,
    flattened,
    forward,
    over_intervals,
    padded,
    takes_trials,
)

ENTRIES, SUPERPOPULATION = "B Net Births", "Superpopulation"


class Joint(WholePopulation):
    batched = True

    def __init__(self, data: BatchMarks) -> None:
        super().__init__(data)
        self.catches = UnmarkedCatches(data.unmarked, data.returned)
        self._sheds = data.retention != 1 or bool(data.retention_se)

    def _widths(self) -> dict[str, int]:
        occasions = self.data.occasions
        return {"Phi": occasions - 1, "p": occasions, "B": occasions}

    def chains(self) -> list[Chains]:
        return super().chains() + ([self.catches.chains] if self.catches.chains else [])

    def _kept(self, reals: Reals) -> tuple[Floats, Floats | float]:
        """The chance that a mark lasts each interval, and its derivative in the retention."""
        retention = reals.get("retention", np.full((1, 1), self.data.retention))
        return over_intervals(retention, self.data.intervals)

    def _rates(self, reals: Reals) -> tuple[Floats, Floats, Floats]:
        """φ, p, and the mean arrivals among the unmarked: entries, and any that shed a mark."""
        phi, arrivals = reals["Phi"] ** self.data.intervals, reals["B"]
        if self._sheds:
            kept = self._kept(reals)[0]
            arrivals = arrivals + padded(self._at_large(phi * kept) * phi * (1 - kept), 0.0)
        return phi, reals["p"], arrivals

    def _at_large(self, lasting: Floats) -> Floats:
        """The mean number of marked animals at the start of each interval."""
        return forward(lasting, self.data.released.astype(float))[..., :-1]

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        loglik, gradient = super().loglik(reals)
        phi, p, arrivals = self._rates(reals)
        found = self.catches.smooth(phi, p, arrivals)
        d_phi = found.d_phi
        if self._sheds:
            (kept, kept_slope), d_shed = self._kept(reals), found.d_entries[..., 1:]
            marked = self._at_large(phi * kept)
            d_marked = backward(phi * kept, padded(d_shed * phi * (1 - kept), after=0.0))[..., 1:]
            d_phi = d_phi + marked * (d_shed * (1 - kept) + d_marked * kept)
            if "retention" in reals:
                d_kept = marked * phi * (d_marked - d_shed)
                gradient["retention"] += (d_kept * kept_slope).sum(axis=-1, keepdims=True)
        gradient["Phi"] += d_phi * over_intervals(reals["Phi"], self.data.intervals)[1]
        gradient["p"] += found.d_p
        gradient["B"] = found.d_entries
        return loglik + found.loglik, gradient

    def start(self) -> dict[str, Floats | float]:
        """The entries at which the unmarked animals number their catch divided by p."""
        rough, data = super().start(), self.data
        present = (data.unmarked + 0.5) / rough["p"]
        left = (present - data.unmarked + data.returned)[:, :-1] * rough["Phi"] ** data.intervals
        return {**rough, "B": np.maximum(present - padded(left, 0.0), 0.1 * present)}

    def unmarked_moments(self, reals: Reals) -> tuple[Floats, Floats]:
        return self.catches.moments(*self._rates(reals))

    def expected(self, reals: Reals) -> Floats:
        catches = flattened(self.unmarked_moments(reals)[0])
        return np.concatenate([super().expected(reals), catches], axis=-1)

    def draw(self, reals: Reals, random: np.random.Generator) -> BatchMarks:
        """Data from a study that marked and removed the same shares of each unmarked catch."""
        data, (phi, p, arrivals) = self.data, self._rates(reals)
        taken = np.array([data.released, data.unmarked - data.returned])
        shares = np.divide(taken, data.unmarked, out=np.ones(taken.shape), where=data.unmarked > 0)
        caught, present = np.zeros_like(data.unmarked), random.poisson(arrivals)
        for j in range(data.occasions):
            caught[:, j] = random.binomial(present[:, j], p[:, j])
            taken[..., j] = np.rint(shares[..., j] * caught[:, j])
            if j < data.occasions - 1:
                present[:, j + 1] += random.binomial(present[:, j] - taken[1, :, j], phi[:, j])
        marks = self.draw_recaptures(reals, taken[0], random)
        return replace(marks, unmarked=caught, removed=taken[1] - taken[0])

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        phi, p, arrivals = self._rates(reals)
        found = self.catches.smooth(phi, p, arrivals)
        unseen = found.uncaught * (1 - p)
        unmarked = self.data.unmarked + unseen + found.missed
        total, variance = self.catches.superpopulation(found, phi, p, arrivals)
        total -= (arrivals - reals["B"]).sum(axis=-1, keepdims=True)
        fewest = self.catch.max(axis=1, keepdims=True) if self._sheds else self.catches.fewest
        return self.abundance(reals, unmarked, unseen + found.variance) | {
            ENTRIES: Quantity(reals["B"][..., 1:]),
            SUPERPOPULATION: Quantity(total, first=None, floor=fewest, variance=variance),
        }

    def realised(self, reals: Reals, random: np.random.Generator) -> dict[str, Floats]:
        phi, p, arrivals = self._rates(reals)
        unmarked, entered = self.catches.draw(phi, p, arrivals, random)
        if self._sheds:
            entered = random.binomial(entered, reals["B"] / np.where(arrivals > 0, arrivals, 1.0))
        entries = entered.astype(float)
        return self.drawn_abundance(reals, unmarked.astype(float), random) | {
            ENTRIES: entries[:, 1:],
            SUPERPOPULATION: entries.sum(axis=1, keepdims=True),
        }

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        return self.capture_warnings(reals)


BATCH_JOINT = Model(
    name="BatchJoint",
    data_type=None,
    parameters=(
        PHI,
        P,
        Parameter("B", "log", "occasions", formula="~time", default=0.0, probability=False),
    ),
    likelihood=Joint,
    family="batch marks and unmarked catches, given the numbers marked",
    losses=False,
)
