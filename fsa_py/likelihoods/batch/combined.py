"""Marked and unmarked animals together (Cowen, Besbeas, Morgan and Schwarz 2017).

The likelihood is that of `marked` times that of `branching`, which share survival and capture.
N1 is the mean number present on the first occasion, and γₜ = fₜ · intervalₜ. Model-based
abundance is the expected number alive, marked or not, given all the counts.
"""

from dataclasses import replace

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import BoundaryWarning, EstimateWarning, FsaWarning
from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.branching import Unmarked, draw_unmarked, moments, smooth_unmarked
from fsa_py.likelihoods.batch.departures import capture_variation, departure_p_values
from fsa_py.likelihoods.batch.population import PHI, P, WholePopulation
from fsa_py.likelihoods.model import Loglik, Model, Parameter, Quantity, Reals
from fsa_py.likelihoods.terms import over_intervals

_SIZEABLE = 1 / 3  # of the unmarked, marked on an average occasion
_ANY_LEVEL, _STREAM_LEVEL = 0.005, 0.025  # together, 3% of sound fits get a warning
_INSTEAD = "Take survival and abundance from method='joint', or from method='likelihood'."


class MarkedAndUnmarked(WholePopulation):
    patience = 6

    def _widths(self) -> dict[str, int]:
        occasions = self.data.occasions
        return {"Phi": occasions - 1, "p": occasions, "N1": 1, "f": occasions - 1}

    def rates(self, reals: Reals) -> list[tuple[Floats, Floats, float, Floats]]:
        """Each group's φ, p, λ and γ."""
        phi, gamma = reals["Phi"] ** self.data.intervals, reals["f"] * self.data.intervals
        return list(zip(phi, reals["p"], reals["N1"][:, 0], gamma, strict=True))

    def _unmarked(self, reals: Reals) -> list[Unmarked]:
        groups = zip(self.data.unmarked, self.rates(reals), strict=True)
        return [smooth_unmarked(caught, *rates) for caught, rates in groups]

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        loglik, gradient = super().loglik(reals)
        groups, slope = self._unmarked(reals), over_intervals(reals["Phi"], self.data.intervals)[1]
        d_phi = np.array([each.d_phi for each in groups]) * slope
        gradient["Phi"] += d_phi
        gradient["p"] += [each.d_p for each in groups]
        gradient["N1"] = np.array([[each.d_initial] for each in groups])
        gradient["f"] = np.array([each.d_recruitment for each in groups]) * self.data.intervals
        return loglik + sum(each.loglik for each in groups), gradient

    def start(self) -> dict[str, Floats | float]:
        rough, intervals = super().start(), self.data.intervals
        size = (self.data.unmarked + 0.5) / rough["p"]
        growth = size[:, 1:].sum(axis=1, keepdims=True) / size[:, :-1].sum(axis=1, keepdims=True)
        recruitment = np.maximum(growth - np.mean(rough["Phi"] ** intervals), 0.05)
        return {**rough, "N1": size[:, :1], "f": recruitment / intervals.mean()}

    def catch_moments(self, reals: Reals) -> list[tuple[Floats, Floats]]:
        """Each group's mean unmarked catches, and their covariance matrix."""
        found = []
        for phi, p, initial, gamma in self.rates(reals):
            mean, covariance = moments(initial, phi, gamma)
            found.append((p * mean, np.outer(p, p) * covariance + np.diag(p * (1 - p) * mean)))
        return found

    def unmarked_moments(self, reals: Reals) -> tuple[Floats, Floats]:
        means, covariances = zip(*self.catch_moments(reals), strict=True)
        return np.array(means), np.array([np.diag(each) for each in covariances])

    def expected(self, reals: Reals) -> Floats:
        unmarked = [np.r_[m, np.diag(v), np.diag(v, 1)] for m, v in self.catch_moments(reals)]
        return np.concatenate([super().expected(reals), *unmarked])

    def draw(self, reals: Reals, random: np.random.Generator) -> BatchMarks:
        caught = np.zeros_like(self.data.unmarked)
        for group, (phi, p, initial, gamma) in enumerate(self.rates(reals)):
            alive = [random.poisson(initial)]
            for survival, births in zip(phi, gamma, strict=True):
                alive.append(
                    random.binomial(alive[-1], survival) + random.poisson(births * alive[-1])
                )
            caught[group] = random.binomial(alive, p)
        return replace(super().draw(reals, random), unmarked=caught)

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        mean, variance = np.swapaxes([(u.mean, u.variance) for u in self._unmarked(reals)], 0, 1)
        by_catch = {"N Horvitz-Thompson": self.horvitz_thompson(reals["p"])}
        return self.abundance(reals, mean, variance) | by_catch

    def realised(self, reals: Reals, random: np.random.Generator) -> dict[str, Floats]:
        groups = zip(self.data.unmarked, self.rates(reals), strict=True)
        unmarked = np.array([draw_unmarked(caught, *rates, random) for caught, rates in groups])
        return self.drawn_abundance(reals, unmarked, random)

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        found = super().fit_warnings(reals)
        recruits = (reals["f"] * self.data.intervals).max(axis=1) * reals["N1"][:, 0]
        if ((recruits > 0) & (recruits < 1e-2)).any():
            found.append(
                BoundaryWarning(
                    "Recruitment is at its boundary of 0: the unmarked catch falls at least as "
                    "fast as deaths explain. The combined model does not take newly marked animals "
                    "from the unmarked, so where marking depletes them it understates survival. "
                    + _INSTEAD
                )
            )
        elif (share := self._share_marked(reals).max()) > _SIZEABLE:
            found.append(
                EstimateWarning(
                    f"Marking took {share:.0%} of the unmarked animals on an average occasion, but "
                    "the combined model leaves them among the unmarked. So it understates "
                    "recruitment, and its abundance may be wrong by more than its limits, above "
                    f"all on the first occasion. {_INSTEAD}"
                )
            )
        if self._departs(reals):
            found.append(
                EstimateWarning(
                    "Model-based and Horvitz-Thompson abundance disagree by more than chance: the "
                    "unmarked catches do not rise and fall as they would if recruitment followed "
                    "the number unmarked. The combined model's abundance is then biased, and its "
                    f"limits too narrow. {_INSTEAD}"
                )
            )
        return found

    def _share_marked(self, reals: Reals) -> Floats:
        """Each group's releases over its unmarked animals, on the occasions that had a catch."""
        p, caught = reals["p"][:, :-1], self.data.unmarked[:, :-1]
        marked = np.minimum(self.data.released[:, :-1], caught)  # any more were stocked
        present = (caught / np.where(p > 0, p, 1.0)).sum(axis=1)
        return np.asarray(marked.sum(axis=1) / np.maximum(present, 1.0))

    def _departs(self, reals: Reals) -> bool:
        """Whether either test of `departures` rejects the model in some group."""
        chance, data = self.chances(reals).caught, self.data
        mean = self.released * chance
        recaptures = [
            self.by_occasion(each) for each in (self.recaptures - mean, mean, mean * (1 - chance))
        ]
        found = []
        for group, (catch, covariance) in enumerate(self.catch_moments(reals)):
            phi, p, _, gamma = self.rates(reals)[group]
            variation = capture_variation(*(each[group] for each in recaptures))
            covariance = covariance + np.diag(variation * catch**2)
            caught = data.unmarked[group].astype(float)
            found.append(
                departure_p_values(caught, catch, covariance, p, phi + gamma, data.intervals)
            )
        return bool((np.array(found) * data.groups < [_ANY_LEVEL, _STREAM_LEVEL]).any())


BATCH_COMBINED = Model(
    name="BatchCombined",
    data_type=None,
    parameters=(
        PHI,
        P,
        Parameter("N1", "log", "once", probability=False),
        Parameter("f", "log", "intervals", default=0.0, probability=False),
    ),
    likelihood=MarkedAndUnmarked,
    family="batch marks and unmarked catches",
    losses=False,
)
