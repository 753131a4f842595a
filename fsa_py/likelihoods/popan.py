"""POPAN: a superpopulation of N animals, each of which enters before one of the occasions.

pentⱼ is the chance of entering during interval j, and pent₀ = 1 − Σ pentⱼ that of
being there from the start. The parameter labelled N is estimated as f0, the
number never seen. `JollySeber.superpopulation` gives the likelihood.
"""

from collections.abc import Sequence

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import BoundaryWarning, FsaWarning, listing
from fsa_py.data.histories import Histories
from fsa_py.likelihoods.jolly_seber import PHI, JollySeber, P, abundance_quantities, first_captures
from fsa_py.likelihoods.model import (
    Captures,
    Loglik,
    Model,
    Parameter,
    Pullback,
    Quantity,
    Reals,
    Stacked,
)
from fsa_py.likelihoods.recaptures import m_array, rough_rates
from fsa_py.likelihoods.terms import flattened, over_intervals, padded, stack, takes_trials


class Popan(JollySeber):
    batched = True
    parameters = (
        PHI,
        P,
        Parameter("pent", "mlogit", "intervals", first=1, default=0.0),
        Parameter("N", "log", "once", probability=False),
    )

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        phi, phi_slope = over_intervals(reals["Phi"], self.counts.intervals)
        loglik, d_entry, d_phi, d_p, d_f0 = self.superpopulation(
            entry_shares(reals["pent"]), phi, reals["p"], reals["N"][..., : self.groups, 0]
        )
        d_n = np.zeros_like(reals["N"])
        d_n[..., : self.groups, 0] = d_f0
        d_pent = d_entry[..., 1:] - d_entry[..., :1]
        return loglik, {"Phi": d_phi * phi_slope, "p": d_p, "pent": d_pent, "N": d_n}

    def stacked(self, each: Sequence["Popan"]) -> Stacked | None:
        if type(self) is not Popan or self.counts.sampled is not None:
            return None
        names = ("first", "recaptured", "missed", "last_released", "survived")
        counts = stack([one.counts for one in each], *names)
        totals = stack(each, "seen", "lost", "log_orderings")

        def chosen(sets: Ints) -> Popan:
            found = totals(sets)
            found.counts = counts(sets)
            return found

        return chosen

    def constraints(self, reals: Reals) -> tuple[Floats, Pullback]:
        """pent₀ ≥ 0, which mlogit ensures only when no member of its set is fixed above 0."""
        pent = reals["pent"]
        return 1 - pent.sum(axis=-1), lambda w: {"pent": -w[..., None] * np.ones_like(pent)}

    def start(self) -> dict[str, Floats | float]:
        phi, p = rough_rates(self.counts)
        unmarked = (self.counts.by_group(self.counts.first) + 0.5) / p
        entrants = unmarked - padded(unmarked[:, :-1] * (1 - p) * phi**self.counts.intervals, 0.0)
        entrants = np.maximum(entrants, 0.2 * unmarked.mean(axis=1, keepdims=True))
        total = entrants.sum(axis=1, keepdims=True)
        f0 = np.maximum(total - self.seen[:, None], 1 + 0.05 * total)
        group = self.patterns.group
        return {"Phi": phi, "p": p, "pent": (entrants / total)[group, 1:], "N": f0[group]}

    def _entrants(self, reals: Reals) -> tuple[Floats, Floats]:
        """N · pent and φ for each group."""
        size = self.seen[..., None] + reals["N"][..., : self.groups, :]
        entry = np.maximum(entry_shares(reals["pent"][..., : self.groups, :]), 0.0)
        return size * entry, reals["Phi"][..., : self.groups, :] ** self.counts.intervals

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        return abundance_quantities(*self._entrants(reals), self.lost)

    def expected(self, reals: Reals) -> Floats | None:
        if self.patterns.covariates:
            return None
        entrants, phi = self._entrants(reals)
        first, _ = first_captures(entrants, phi, reals["p"])
        return flattened(first, m_array(phi, reals["p"][..., 1:]))

    def captures(self, reals: Reals) -> Captures | None:
        return self.captures_from(reals, entry_shares(reals["pent"]))

    def reported_floor(self) -> dict[str, Floats]:
        return {"N": self.seen}

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        empty = np.flatnonzero(entry_shares(reals["pent"][: self.groups])[:, 0] < 1e-6) + 1
        start = [
            BoundaryWarning(
                f"The entry probabilities sum to 1, a boundary, in group {listing(empty)}: no "
                "animal is estimated to have been present at the first occasion, and the standard "
                "errors take that as known."
            )
        ]
        return (
            super().fit_warnings(reals) + (start if len(empty) else []) + self.covariate_warnings()
        )


def entry_shares(pent: Floats) -> Floats:
    """pent₀, and then the pent of each interval."""
    entry = padded(pent, before=0.0)
    entry[..., 0] = 1 - pent.sum(axis=-1)
    return entry


def _likelihood(data: Histories) -> Popan:
    if data.unmarked is None:
        return Popan(data)
    from fsa_py.likelihoods.popan_unmarked import PopanWithUnmarked

    return PopanWithUnmarked(data)


POPAN = Model("POPAN", "POPAN", Popan.parameters, _likelihood, "open population", mark_derived=4)
