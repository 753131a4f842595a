"""The Cormack-Jolly-Seber model: survival and capture of marked animals, given their release.

Its likelihood is `recaptures` alone, with φⱼ = Phiⱼ ^ intervalⱼ. Each release
cohort has its own row of parameters, so they can depend on age.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.data.histories import IMPOSSIBLE, Histories
from fsa_py.likelihoods.captures import history_chances
from fsa_py.likelihoods.counts import count, saturated_histories
from fsa_py.likelihoods.model import Captures, Likelihood, Loglik, Model, Parameter, Reals
from fsa_py.likelihoods.recaptures import recaptures, rough_rates
from fsa_py.likelihoods.terms import backward, flattened, over_intervals, padded

PHI = Parameter("Phi", "logit", "intervals", by_cohort=True, default=1.0, compounds=True)


class CormackJollySeber(Likelihood):
    batched = True
    level_ridges = True

    def __init__(self, data: Histories) -> None:
        self.data = data
        self.counts = counts = count(data, by_cohort=True)
        self.patterns = counts.patterns
        self.sample_size = float((counts.caught - counts.lost)[:, :-1].sum())
        cells = PHI.cells(data.dimensions).of_cohorts((counts.first > 0).argmax(axis=1))
        self.cells = dict.fromkeys(("Phi", "p"), np.asfortranarray(cells))
        self._constant = 0.0
        if data.impossible is not None:
            self.counts = count(replace(data, animals=data.animals * ~data.impossible), True)
            self._constant = IMPOSSIBLE * float(data.animals @ data.impossible)

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        phi, phi_slope = over_intervals(reals["Phi"], self.counts.intervals)
        loglik, d_phi, d_p = recaptures(self.counts, phi, reals["p"])
        return loglik + self._constant, {"Phi": d_phi * phi_slope, "p": d_p}

    def pooled(self, equal: Mapping[str, Ints]) -> "CormackJollySeber":
        """A cohort joins an earlier one whose reals are the same from its release onwards."""
        counts = self.counts
        # A subclass may hold more by pattern than is merged here.
        if (
            counts.patterns.covariates
            or counts.sampled is not None
            or self._constant
            or type(self) is not CormackJollySeber
        ):
            return self
        group = counts.patterns.group
        reals = np.stack([equal[name][group[:, None], at] for name, at in self.cells.items()], 2)
        release = np.minimum((counts.first > 0).argmax(axis=1), counts.occasions - 1)
        kept: list[list[int]] = [[] for _ in range(counts.groups)]
        joins = np.arange(len(group))
        # Patterns come in order of release, so an earlier one has a cell wherever this one has.
        for pattern, (own, since) in enumerate(zip(group, release, strict=True)):
            same = (reals[kept[own], since:] == reals[pattern, since:]).all(axis=(1, 2))
            if same.any():
                joins[pattern] = kept[own][same.argmax()]
            else:
                kept[own].append(pattern)
        rows, which = np.unique(joins, return_inverse=True)
        pooled = copy.copy(self)
        pooled.counts = counts.merged(rows, which)
        pooled.patterns = pooled.counts.patterns
        pooled.cells = {name: np.asfortranarray(at[rows]) for name, at in self.cells.items()}
        return pooled

    def start(self) -> dict[str, float]:
        phi, p = rough_rates(self.counts)
        return {"Phi": phi, "p": p}

    def expected(self, reals: Reals) -> Floats | None:
        """Of an animal that is released, the chances of being seen next time and ever again.

        With them goes each p that a later capture can bear on.
        """
        counts = self.counts
        if counts.patterns.covariates or type(self) is not CormackJollySeber:
            return None
        phi = reals["Phi"] ** counts.intervals
        p = reals["p"] if counts.sampled is None else reals["p"] * counts.sampled[:, 1:]
        again = backward(phi * (1 - p), padded(phi * p, after=0.0))
        marked = counts.first.cumsum(axis=1)[:, :-1] > 0
        released = marked & ((counts.first[:, :-1] > 0) | (padded(p, before=0.0)[..., :-1] > 0))
        known = marked & (again[..., 1:] > 0)
        return flattened(released * phi * p, released * again[..., :-1], known * p)

    def captures(self, reals: Reals) -> Captures:
        return Captures(reals["Phi"] ** self.counts.intervals, reals["p"])

    def impossible(self, reals: Reals) -> Bools:
        return np.asarray(history_chances(self.data, self.captures(reals)).after_first == -np.inf)

    def saturated(self) -> tuple[float, int]:
        return saturated_histories(self.data, given_first=True)


CJS = Model(
    name="CJS",
    data_type="Live",
    parameters=(
        PHI,
        Parameter("p", "logit", "intervals", first=1, by_cohort=True, default=0.0),
    ),
    likelihood=CormackJollySeber,
    family="recaptures given release",
    symbols="01.",
)
