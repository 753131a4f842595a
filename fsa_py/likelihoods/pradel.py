"""The likelihood of Pradel's and of Link and Barker's models: the histories, given one capture.

Abundance cancels from it, so the population is scaled to start at 1 and grows by λⱼ:

    ln L = Σ uⱼ ln(ψⱼ pⱼ) − n ln Σ ψⱼ pⱼ + recaptures.

A formulation says only how its parameters give the growth per unit of time,
which is then raised to the length of each interval, as in MARK.
"""

from abc import abstractmethod

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.likelihoods.jolly_seber import (
    JollySeber,
    entries_from_growth,
    first_captures,
    growth_quantities,
)
from fsa_py.likelihoods.model import Captures, Loglik, Quantity, Reals
from fsa_py.likelihoods.recaptures import m_array, recaptures
from fsa_py.likelihoods.terms import flattened, log_term, over_intervals, takes_trials

FAMILY = "open population, given one capture"


class GivenCapture(JollySeber):
    @abstractmethod
    def growth(self, reals: Reals) -> tuple[Floats, dict[str, Floats | float]]:
        """λ per unit of time, (patterns, intervals), and its derivative in each parameter."""

    def loss_rate(self) -> Floats | float:
        """The share of the catch at each occasion whose loss slows the population's growth."""
        return 0.0

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        p, loss_rate = reals["p"], self.loss_rate()
        phi, phi_slope = over_intervals(reals["Phi"], self.counts.intervals)
        per_unit, partials = self.growth(reals)
        growth, growth_slope = over_intervals(per_unit, self.counts.intervals)
        entry, pull_entry = entries_from_growth(1.0, growth, phi, 1 - p[..., :-1] * loss_rate, 0.0)
        first, pull_first = first_captures(entry, phi, p)

        # A search may try negative births, which must not shrink the total without limit.
        possible = first > 0
        seen = self.counts.first.sum(axis=-1)
        caught, d_first = log_term(self.counts.first, first)
        given, d_given = log_term(seen, (first * possible).sum(axis=-1))
        d_entry, d_phi, d_p = pull_first(d_first - d_given[..., None] * possible)
        _, d_growth, entry_phi, d_spared = pull_entry(d_entry)
        marked, marked_phi, marked_p = recaptures(self.counts, phi, p[..., 1:])
        d_p[..., :-1] -= d_spared * loss_rate
        d_p[..., 1:] += marked_p

        gradient = {name: d_growth * growth_slope * slope for name, slope in partials.items()}
        gradient["Phi"] = gradient.get("Phi", 0.0) + (d_phi + entry_phi + marked_phi) * phi_slope
        return caught - given + marked, {**gradient, "p": d_p}

    def _whole_intervals(self, reals: Reals) -> tuple[Floats, Floats]:
        """λ and φ over each whole interval."""
        return self.growth(reals)[0] ** self.counts.intervals, reals["Phi"] ** self.counts.intervals

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        growth, phi = self._whole_intervals(reals)
        return growth_quantities(growth[..., : self.groups, :], phi[..., : self.groups, :])

    def _entry(self, reals: Reals) -> Floats:
        """The entries, (patterns, occasions), of a population that starts at 1."""
        p, (growth, phi) = reals["p"], self._whole_intervals(reals)
        spared = 1 - p[..., :-1] * self.loss_rate()
        return entries_from_growth(1.0, growth, phi, spared, 0.0)[0]

    def expected(self, reals: Reals) -> Floats | None:
        if self.patterns.covariates:
            return None
        # Without losses: chance differences in the groups' shares lost would tilt a ridge.
        p, (growth, phi) = reals["p"], self._whole_intervals(reals)
        entry, _ = entries_from_growth(1.0, growth, phi, np.ones_like(phi), 0.0)
        first, _ = first_captures(entry, phi, p)
        return flattened(first / first.sum(axis=-1, keepdims=True), m_array(phi, p[..., 1:]))

    def captures(self, reals: Reals) -> Captures:
        return self.captures_from(reals, self._entry(reals))
