"""The prior of the betas, which is stated on the reals.

With πᵣ the density that real r's prior gives its linear predictor ηᵣ,

    ln prior(β) = Σᵣ hᵣ ln πᵣ(ηᵣ),

where hᵣ is the leverage of the real's row of the design. A real with a beta of its own has a
leverage of 1, and so exactly its prior. Reals that share betas, as in an additive model or a
regression, share as much weight as they have betas. The prior is therefore proper, and is the
same however factors are coded and covariates scaled. An mlogit set is uniform on its simplex.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.bayes.distributions import Distribution, LogNormal, Uniform, distribution
from fsa_py.bayes.rows import Rows, leverage
from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import InputError, suggestion
from fsa_py.data.batch import BatchMarks
from fsa_py.inference.links import Links, link_kind, mlogit_sets
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.model import SIZES, Likelihood

COUNTS = (*SIZES, "B")
_COUNT_SDLOG, _RATE_SDLOG = 2.0, 1.5

# ln |∂real/∂η| and its derivative, from η and the real. The sine link keeps to one half-period.
_LOG_SLOPES: dict[str, Callable[[Floats, Floats], tuple[Floats, Any]]] = {
    "logit": lambda eta, x: (eta - 2 * np.logaddexp(0, eta), 1 - 2 * x),
    "log": lambda eta, _: (eta, 1.0),
    "identity": lambda eta, _: (0 * eta, 0.0),
    "sin": lambda eta, _: (np.log(np.cos(eta) * (np.abs(eta) < np.pi / 2)), -np.tan(eta)),
    "loglog": lambda eta, _: (-eta - np.exp(-eta), np.expm1(-eta)),
    "cloglog": lambda eta, _: (eta - np.exp(eta), -np.expm1(eta)),
}


class Prior:
    """The prior of one problem, with the user's `chosen` ones by parameter, real or beta.

    Attributes
    ----------
    table
        What each prior applies to, and its text.
    truncates
        Whether a chosen prior rules out values that the model allows.
    """

    def __init__(
        self, problem: Problem, likelihood: Likelihood, rows: Rows, chosen: Mapping[str, Any]
    ) -> None:
        design, betas = problem.design, list(problem.design.beta_labels)
        self._of_betas = [
            (np.array([betas.index(name)]), distribution(given, name))
            for name, given in chosen.items()
            if name in betas and name not in design.real_labels
        ]
        # A beta with a prior of its own takes no part in those of the reals.
        self._matrix = rows.matrix.copy()
        for column, _ in self._of_betas:
            self._matrix[:, column] = 0.0
        self._weight = leverage(self._matrix)
        self._links = Links(design.links, rows.row, rows.pattern)
        self._floor = rows.floors(problem, likelihood)
        stated = _of_reals(problem, rows, chosen, {betas[at[0]] for at, _ in self._of_betas})
        stated = [(name, at & (self._weight > 1e-12), each) for name, at, each in stated]
        self._of_reals = [(np.flatnonzero(at), each) for _, at, each in stated if at.any()]
        for at, each in self._of_reals:
            self._floor[at] *= not isinstance(each, LogNormal)  # a default is of f0, not N
        kinds = np.array([link_kind(link) for link in design.links])[rows.row]
        weighed = self._weight > 1e-12
        self._by_link = [
            (at, slope) for kind, slope in _LOG_SLOPES.items()
            if len(at := np.flatnonzero((kinds == kind) & weighed))
        ]  # fmt: skip
        self._simplex = _Simplex(mlogit_sets(design.links)[rows.row], rows, self._weight)
        texts = [
            (
                name,
                "uniform, summing to 1"
                if kinds[at][0] == "mlogit" and each == Uniform()
                else each.text,
            )
            for name, at, each in stated
            if at.any()
        ]
        texts += [(betas[at[0]], each.text) for at, each in self._of_betas]
        self.table = pd.DataFrame(texts, columns=["parameter", "prior"])
        self.truncates = any(np.isfinite(each.support).any() for _, each in self._of_betas) or any(
            each.support[0] > 0 or each.support[1] < np.where(rows.probability[at], 1, np.inf).max()
            for at, each in self._of_reals
        )

    def __call__(self, beta: Floats) -> tuple[float, Floats]:
        """The log-density, up to a constant, and its gradient."""
        eta, weight = self._matrix @ beta, self._weight
        reals, d_reals = self._links.reals(eta), np.zeros(len(eta))
        total = 0.0
        for at, each in self._of_reals:
            log, d_reals[at] = each(reals[at] + self._floor[at])
            total += float(weight[at] @ log)
        d_eta = self._links.chain(eta, reals, d_reals * weight)
        for at, log_slope in self._by_link:
            log, slope = log_slope(eta[at], reals[at])
            total += float(weight[at] @ log)
            d_eta[at] += weight[at] * slope
        total += self._simplex.add(eta, reals, d_eta)
        gradient = d_eta @ self._matrix
        for column, each in self._of_betas:
            log, slope = each(beta[column])
            total += log[0]
            gradient[column] += slope
        return float(total), gradient

    def within_support(self, reals: Floats) -> Floats:
        """Reals, (points,), moved to where their priors allow them."""
        reals = reals.copy()
        for at, each in self._of_reals:
            low, high = np.maximum(np.array(each.support)[:, None] - self._floor[at], 0.0)
            margin = 0.1 * np.where(np.isfinite(high), high - low, low)
            reals[at] = np.where(reals[at] <= low, low + margin, reals[at])
            reals[at] = np.where(reals[at] >= high, high - margin, reals[at])
        return reals

    def supported_betas(self, beta: Floats) -> Floats:
        """Betas, with the median of its prior for any that its prior does not allow."""
        beta = beta.copy()
        for column, each in self._of_betas:
            if not each.support[0] < beta[column[0]] < each.support[1]:
                beta[column] = each.frozen.median()
        return beta


class _Simplex:
    """Σ hᵢ ln xᵢ + h₀ ln(1 − Σ xᵢ) for each mlogit set, which is uniform when every h is 1.

    The implied member has the weight of the heaviest kind of member, so equal sets share theirs,
    and the total of a set whose members are all equal is uniform.
    """

    def __init__(self, sets: Ints, rows: Rows, weight: Floats) -> None:
        self.members = members = np.flatnonzero(sets >= 0)
        place = sets[members] * (rows.pattern.max() + 1) + rows.pattern[members]
        self.set, self.weight = np.unique(place, return_inverse=True)[1], weight[members]
        alike = np.unique(self.set * len(sets) + rows.kind[members], return_inverse=True)[1]
        self.total = np.zeros(self.set.max(initial=-1) + 1)
        np.maximum.at(self.total, self.set, np.bincount(alike, self.weight)[alike])
        self.total += np.bincount(self.set, self.weight)
        self.firsts = members[np.unique(self.set, return_index=True)[1]]

    def add(self, eta: Floats, reals: Floats, d_eta: Floats) -> float:
        """The log-density; its gradient is added to `d_eta`."""
        if not len(members := self.members):
            return 0.0
        d_eta[members] += self.weight - self.total[self.set] * reals[members]
        log_implied = np.log(reals[self.firsts]) - eta[self.firsts]
        return float(self.weight @ eta[members] + self.total @ log_implied)


def _of_reals(
    problem: Problem, rows: Rows, chosen: Mapping[str, Any], betas: set[str]
) -> list[tuple[str, Bools, Distribution]]:
    """Each prior's name, the points that have it, and its distribution."""
    names, labels = [each.name for each in problem.model.parameters], problem.design.real_labels
    for name in chosen.keys() - betas - {*names, *labels}:
        hint = suggestion(name, [*names, *problem.design.beta_labels, *labels])
        raise InputError(f"`priors`: the model has no parameter, real or beta '{name}'.{hint}")
    found: list[tuple[str, Bools, Distribution]] = []
    left = np.ones(len(rows.row), bool)
    for name in [*(each for each in chosen if each in labels and each not in names), *names]:
        if name in names:
            at = rows.parameter == names.index(name)
        else:  # the real, and all that must equal it
            at = np.isin(rows.kind, rows.kind[rows.row == list(labels).index(name)])
        if name in chosen:
            if not at.any():
                raise InputError(f"`priors`: {name} is fixed or shared, so it takes no prior.")
            prior: Distribution = distribution(chosen[name], name)
            if prior.support[1] <= 0 or (prior.support[0] >= 1 and rows.probability[at].all()):
                raise InputError(f"The prior for {name}, {prior.text}, allows none of its values.")
        else:
            prior = _default(problem, names.index(name))
        found.append((name, at & left, prior))
        left &= ~at
    return found


def _default(problem: Problem, number: int) -> Distribution:
    """Uniform for a probability. A count has the median of the animals seen, and a rate of 1."""
    parameter, data = problem.model.parameters[number], problem.data
    if parameter.probability:
        return Uniform()
    if parameter.name not in COUNTS:
        return LogNormal(0.0, _RATE_SDLOG)
    seen = (
        data.unmarked.mean() if isinstance(data, BatchMarks) else data.animals.sum() / data.groups
    )
    return LogNormal(float(np.log(max(seen, 1.0))), _COUNT_SDLOG)
