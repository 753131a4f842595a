"""What the Jolly-Seber formulations share. They differ only in how animals enter.

With bⱼ the animals that enter just before occasion j, ψⱼ are alive and unmarked,

    ψ₁ = b₁,   ψⱼ₊₁ = ψⱼ (1 − pⱼ) φⱼ + bⱼ₊₁,

and ψⱼ pⱼ are first caught at j. After that an animal follows `recaptures`.
"""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
import scipy

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import BoundaryWarning, EstimateWarning, FsaWarning, listing
from fsa_py.data.histories import Histories
from fsa_py.likelihoods.counts import count, saturated_histories
from fsa_py.likelihoods.model import (
    Captures,
    Likelihood,
    Loglik,
    Parameter,
    Pullback,
    Quantity,
    Reals,
)
from fsa_py.likelihoods.recaptures import recaptures
from fsa_py.likelihoods.terms import backward, flattened, forward, log_term, never_seen, padded

PHI = Parameter("Phi", "logit", "intervals", default=1.0, compounds=True)
P = Parameter("p", "logit", "occasions", default=0.0)
LAMBDA = Parameter("Lambda", "log", "intervals", default=1.0, probability=False, compounds=True)
RECRUITMENT = Parameter("f", "log", "intervals", probability=False, logit_limits=True)

Gradients = Callable[[Floats], tuple[Floats, ...]]


class JollySeber(Likelihood):
    """The counts of a Jolly-Seber model, whose subclass names its `parameters`."""

    parameters: ClassVar[tuple[Parameter, ...]]

    def __init__(self, data: Histories) -> None:
        self.data = data
        self.counts = counts = count(data)
        self.patterns = counts.patterns
        self.cells = counts.whole_rows(self.parameters)
        self.sample_size = float(counts.caught.sum())
        self.groups = data.groups
        first = counts.by_group(counts.first)
        self.seen = first.sum(axis=1)
        self.lost = counts.by_group(counts.lost)[:, :-1]
        self.log_orderings = float(scipy.special.gammaln(first + 1).sum())

    def saturated(self) -> tuple[float, int]:
        return saturated_histories(self.data, given_first=False)

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        if self.counts.recaptured.any():
            return []
        return [
            EstimateWarning(
                "No animal was ever recaptured, so the data cannot tell a small population that "
                "was fully caught from a large one that was barely sampled. Do not use these "
                "estimates."
            )
        ]

    def superpopulation(
        self, entry: Floats, phi: Floats, p: Floats, f0: Floats
    ) -> tuple[Loglik, Floats, Floats, Floats, Floats]:
        """MARK's ln L for N = n + f0 animals, and its gradient in each argument.

        `entry` (patterns, occasions) sums to 1, and `f0` is (groups,). Per group,

            ln L = ln N! − ln f0! − Σ ln uⱼ! + Σ uⱼ ln(ψⱼ pⱼ) + f0 ln(1 − Σ ψⱼ pⱼ) + recaptures.
        """
        first, pull = first_captures(entry, phi, p)
        caught, d_first = log_term(self.counts.first, first)
        ever_caught = first[..., : self.groups, :].sum(axis=-1, keepdims=True)
        missing, d_f0, d_ever_caught = never_seen(self.seen, f0, ever_caught)
        d_first[..., : self.groups, :] += d_ever_caught
        d_entry, d_phi, d_p = pull(d_first)
        marked, more_phi, more_p = recaptures(self.counts, phi, p[..., 1:])
        d_p[..., 1:] += more_p
        return caught + missing + marked - self.log_orderings, d_entry, d_phi + more_phi, d_p, d_f0

    def captures_from(self, reals: Reals, entry: Floats) -> Captures:
        """`captures` when animals enter in proportion to `entry`, (patterns, occasions)."""
        phi = reals["Phi"] ** self.counts.intervals
        first, _ = first_captures(np.maximum(entry, 0.0), phi, reals["p"])
        return Captures(phi, reals["p"][:, 1:], first)

    def covariate_warnings(self) -> list[FsaWarning]:
        """The caveat of models that count animals never seen, whose covariates are unknown."""
        if not self.patterns.covariates:
            return []
        return [
            EstimateWarning(
                "Animals that were never caught have no individual covariates, and were given the "
                "means of those that were. Abundance and the covariate's effect are biased, "
                "whether it acts on capture or on survival, and abundance can be further off than "
                "with no covariate at all. Fit model CJS with the covariate, and estimate "
                "abundance with fsa_py.abundance(fit)."
            )
        ]


def first_captures(entry: Floats, phi: Floats, p: Floats) -> tuple[Floats, Gradients]:
    """ψⱼ pⱼ, (patterns, occasions), and how weights on it pull back to the three arguments."""
    stays_unmarked = phi * (1 - p[..., :-1])
    psi = forward(stays_unmarked, entry)

    def pull(weight: Floats) -> tuple[Floats, ...]:
        d_entry = backward(stays_unmarked, weight * p)
        d_stays = d_entry[..., 1:] * psi[..., :-1]
        d_p = weight * psi
        d_p[..., :-1] -= d_stays * phi
        return d_entry, d_stays * (1 - p[..., :-1]), d_p

    return psi * p, pull


def entries_from_growth(
    initial: Floats | float, growth: Floats, phi: Floats, spared: Floats, removed: Floats | float
) -> tuple[Floats, Gradients]:
    """The entries, (patterns, occasions), of a population that starts at `initial` (patterns, 1).

    Sampling leaves Lⱼ = Nⱼ · sparedⱼ − removedⱼ animals, which grow to Nⱼ₊₁ = Lⱼ λⱼ,
    of which Lⱼ (λⱼ − φⱼ) are new. Weights pull back to the first four arguments.
    """
    inflow = padded(-removed * growth, before=0.0)
    inflow[..., :1] = initial
    size = forward(spared * growth, inflow)[..., :-1]
    left = size * spared - removed
    entry = padded(left * (growth - phi), before=0.0)
    entry[..., :1] = initial

    def pull(weight: Floats) -> tuple[Floats, ...]:
        d_births = weight[..., 1:]
        direct = d_births * (growth - phi)
        d_size = backward(spared * growth, padded(direct * spared, after=0.0))
        d_left = direct + d_size[..., 1:] * growth
        d_growth = (d_births + d_size[..., 1:]) * left
        return weight[..., :1] + d_size[..., :1], d_growth, -d_births * left, d_left * size

    return entry, pull


def no_negative_births(reals: Reals, intervals: Floats) -> tuple[Floats, Pullback]:
    """The constraint ln(λ / φ) ≥ 0 in each interval: a population keeps at least its survivors."""
    phi = np.maximum(reals["Phi"], np.finfo(float).tiny)

    def pull(weight: Floats) -> Reals:
        weight = weight.reshape(phi.shape) * intervals
        return {"Lambda": weight / reals["Lambda"], "Phi": -weight / phi}

    return flattened(np.log(reals["Lambda"] / phi) * intervals), pull


def zero_birth_warnings(reals: Reals, lengths: Floats) -> list[FsaWarning]:
    """Where that constraint binds, Lambda is on a boundary that its own value does not show."""
    births = np.log(reals["Lambda"] / reals["Phi"]) * np.where(lengths > 0, lengths, 1.0)
    intervals = np.flatnonzero((births < 1e-6).any(axis=0)) + 1
    if not len(intervals):
        return []
    return [
        BoundaryWarning(
            f"Lambda is on its boundary, Phi, in intervals {listing(intervals)}: recruitment is "
            "estimated as 0 there, and the standard errors take that as known."
        )
    ]


def growth_quantities(growth: Floats, phi: Floats) -> dict[str, Quantity]:
    """λ, f = λ − φ and seniority γ = φ / λ, each over the whole of an interval."""
    return {
        "Lambda Population Change": Quantity(growth),
        "log(Lambda) Population Change": Quantity(np.log(growth), interval="normal"),
        "f Recruitment": Quantity(np.maximum(growth - phi, 0.0)),
        "Gamma Seniority": Quantity(np.minimum(phi / growth, 1.0), first=1, interval="logit"),
    }


def abundance_quantities(entrants: Floats, phi: Floats, lost: Floats) -> dict[str, Quantity]:
    """Births, abundance and growth from the (groups, occasions) numbers of entrants.

    Nⱼ₊₁ = (Nⱼ − lostⱼ) φⱼ + Bⱼ. Gross births also count those that enter and die
    within one interval: with entry uniform in time, B*ⱼ = Bⱼ ln φⱼ / (φⱼ − 1)
    (Schwarz and Arnason, "A general methodology for the analysis of
    capture-recapture experiments in open populations").
    """
    births = entrants[..., 1:]
    size = forward(phi, entrants - padded(lost * phi, before=0.0))
    gross = births * np.where(phi == 1, 1.0, np.log(phi) / (phi - 1))
    gross[births == 0] = 0.0
    return {
        "B* Gross Births": Quantity(gross),
        "B Net Births": Quantity(births),
        "N Population Size": Quantity(size),
        "Gross N* Population Size": Quantity(
            entrants[..., :1] + gross.sum(axis=-1, keepdims=True), first=None
        ),
        **growth_quantities(size[..., 1:] / (size[..., :-1] - lost), phi),
    }
