"""Burnham's Jolly-Seber model: abundance N at the first occasion, and its growth.

    N₁ = N,   Nⱼ₊₁ = (Nⱼ − lostⱼ) λⱼ,   Bⱼ = (Nⱼ − lostⱼ)(λⱼ − φⱼ),

with λⱼ = Lambdaⱼ ^ intervalⱼ. The superpopulation is N₁ + Σ Bⱼ, and the likelihood is
then POPAN's. No link keeps births, or the number never seen, from going
negative. That is why the model is hard to fit, so both are constraints here,
and the search starts from the equivalent POPAN fit.
"""

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import FsaWarning
from fsa_py.likelihoods.jolly_seber import (
    LAMBDA,
    PHI,
    JollySeber,
    P,
    abundance_quantities,
    entries_from_growth,
    first_captures,
    no_negative_births,
    zero_birth_warnings,
)
from fsa_py.likelihoods.model import (
    Captures,
    Equivalent,
    Loglik,
    Model,
    Parameter,
    Pullback,
    Quantity,
    Reals,
)
from fsa_py.likelihoods.popan import POPAN
from fsa_py.likelihoods.recaptures import m_array, rough_rates
from fsa_py.likelihoods.terms import flattened, over_intervals, takes_trials


class Burnham(JollySeber):
    batched = True
    parameters = (PHI, P, LAMBDA, Parameter("N", "log", "once", probability=False))

    def _entrants(self, reals: Reals) -> tuple[Floats, Pullback]:
        phi, phi_slope = over_intervals(reals["Phi"], self.counts.intervals)
        growth, growth_slope = over_intervals(reals["Lambda"], self.counts.intervals)
        entrants, pull = entries_from_growth(
            reals["N"], growth, phi, np.ones_like(phi), self.lost[self.patterns.group]
        )

        def to_reals(weight: Floats) -> Reals:
            d_initial, d_growth, d_phi, _ = pull(weight)
            return {"Phi": d_phi * phi_slope, "Lambda": d_growth * growth_slope, "N": d_initial}

        return entrants, to_reals

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        phi, phi_slope = over_intervals(reals["Phi"], self.counts.intervals)
        entrants, pull = self._entrants(reals)
        total = entrants.sum(axis=-1, keepdims=True)
        entry, f0 = entrants / total, total[..., : self.groups, 0] - self.seen
        loglik, d_entry, d_phi, d_p, d_f0 = self.superpopulation(entry, phi, reals["p"], f0)
        d_entrants = (d_entry - (d_entry * entry).sum(axis=-1, keepdims=True)) / total
        d_entrants[..., : self.groups, :] += d_f0[..., None]
        gradient = pull(d_entrants)
        gradient["Phi"] += d_phi * phi_slope
        return np.where(f0.min(axis=-1) > -0.9, loglik, -np.inf), {**gradient, "p": d_p}

    def constraints(self, reals: Reals) -> tuple[Floats, Pullback]:
        births, pull_births = no_negative_births(reals, self.counts.intervals)
        entrants, pull_entrants = self._entrants(reals)

        def pull(weight: Floats) -> Reals:
            on_entrants = np.zeros_like(entrants)
            on_entrants[..., : self.groups, :] = weight[..., -self.groups :, None]
            gradient = pull_entrants(on_entrants)
            for name, more in pull_births(weight[..., : -self.groups]).items():
                gradient[name] += more
            return gradient

        unseen = entrants[..., : self.groups, :].sum(axis=-1) - self.seen
        return np.concatenate([births, unseen], axis=-1), pull

    def start(self) -> dict[str, Floats | float]:
        """A steady population, large enough to hold every animal that was seen."""
        phi, p = rough_rates(self.counts)
        size = np.maximum(self.counts.by_group(self.counts.caught).mean(axis=1) / p, self.seen)
        initial = size + self.lost.sum(axis=1) + 1
        return {"Phi": phi, "p": p, "Lambda": 1.0, "N": initial[self.patterns.group, None]}

    def equivalent(self) -> Equivalent:
        def translate(reals: Reals, derived: dict[str, Quantity]) -> Reals:
            growth = derived["Lambda Population Change"].values[self.patterns.group]
            initial = derived["N Population Size"].values[self.patterns.group, :1]
            per_unit = growth ** (1 / np.where(self.counts.intervals > 0, self.counts.intervals, 1))
            return {"Phi": reals["Phi"], "p": reals["p"], "Lambda": per_unit, "N": initial}

        return Equivalent(POPAN, ("Phi", "p"), translate)

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        entrants = np.maximum(self._entrants(reals)[0][..., : self.groups, :], 0.0)
        phi = reals["Phi"][..., : self.groups, :] ** self.counts.intervals
        return abundance_quantities(entrants, phi, self.lost)

    def expected(self, reals: Reals) -> Floats | None:
        if self.patterns.covariates:
            return None
        phi = reals["Phi"] ** self.counts.intervals
        first, _ = first_captures(self._entrants(reals)[0], phi, reals["p"])
        return flattened(first, m_array(phi, reals["p"][..., 1:]))

    def captures(self, reals: Reals) -> Captures:
        return self.captures_from(reals, self._entrants(reals)[0])

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        no_births = zero_birth_warnings(reals, self.counts.intervals)
        return super().fit_warnings(reals) + no_births + self.covariate_warnings()


JOLLY = Model("Jolly", "Jolly", Burnham.parameters, Burnham, "open population")
