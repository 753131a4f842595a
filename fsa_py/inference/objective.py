"""A problem's −2 ln L, as a function of its betas and of the search's coordinates θ."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fsa_py.core import progress
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError
from fsa_py.inference.by_group import GroupedHessian, grouped_hessian
from fsa_py.inference.coordinates import Coordinates
from fsa_py.inference.links import mlogit_sets
from fsa_py.inference.points import Points, distinct_reals, numbered
from fsa_py.inference.predictor import Predictor
from fsa_py.inference.problem import Design, Problem
from fsa_py.inference.thresholds import THRESHOLDS
from fsa_py.likelihoods.model import Likelihood, Loglik, Quantity, Reals

if TYPE_CHECKING:
    from fsa_py.inference.compiled import Evaluator

Penalty = Callable[[Reals, slice | int], tuple[Loglik, Reals] | None]
"""The reals of some of the trial points → what to add to their ln L and its gradient, if any."""

_CALL = 2_500  # cells whose arithmetic takes as long as NumPy's overhead in one evaluation
_BATCH = 40_000  # cells in one call, so that the working arrays stay in the processor's cache


class Objective:
    """The likelihood of a problem joined to its design.

    Attributes
    ----------
    likelihood
        The model's, with all its patterns. `reals` gives what its methods take.
    evaluator
        Compiled kernels that stand in for it when there are very many distinct animals.
    outline
        The likelihood itself, or with an evaluator that of a sample that spans the design.
    pooled
        The outline with as few patterns as the design allows; for the search.
    design, equal
        The problem's design with each distinct real once, and every real's row in it.
    work
        The arithmetic of one evaluation, in cells.
    points, predictor
        The distinct reals of the outline's patterns, and how betas give them.
    """

    def __init__(
        self, problem: Problem, likelihood: Likelihood | None = None, compiled: bool = True
    ) -> None:
        self.problem = problem
        self.likelihood = likelihood or problem.model.likelihood(problem.data)
        self.evaluator = _evaluator(problem, self.likelihood) if compiled else None
        self.outline = self.likelihood
        if self.evaluator:
            self.outline = problem.model.likelihood(self.evaluator.sample)
        self.design, self.equal = design, equal = distinct_reals(problem.design)
        indices = {name: equal[rows] for name, rows in problem.indices.items()}
        self.points = self._pooled_points = points = Points(design, indices, self.outline)
        covariates = self.outline.patterns.covariates
        self.predictor = Predictor(design, points.row, points.pattern, covariates)
        self.pooled = self.outline if design.covariates else self.outline.pooled(indices)
        if self.pooled is not self.outline:
            self._pooled_points = Points(design, indices, self.pooled)
        self._latest: tuple[Any, ...] = (None,)
        self.work = max(self._pooled_points.cells + self.pooled.cost, 1)

    def with_data(self, data: Any) -> "Objective":
        """The objective of other data, which shares all that depends on the design alone."""
        problem = replace(self.problem, data=data)
        likelihood, own = problem.model.likelihood(data), self.likelihood
        if (
            problem.design.covariates
            or type(likelihood) is not type(own)
            or type(likelihood).pooled is not Likelihood.pooled
            or likelihood.cost != own.cost
            or likelihood.cells.keys() != own.cells.keys()
            or not np.array_equal(data.intervals, self.problem.data.intervals)
            or not np.array_equal(likelihood.patterns.group, own.patterns.group)
            or not all(np.array_equal(likelihood.cells[name], at) for name, at in own.cells.items())
        ):
            return Objective(problem, likelihood)
        coordinates, other = self.coordinates, copy.copy(self)
        other.problem, other.coordinates, other._latest = problem, coordinates, (None,)
        vars(other).pop("grouped_hessian", None)
        other.likelihood = other.outline = other.pooled = likelihood
        return other

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": (None,)}

    def reals(self, beta: Floats) -> Reals:
        """The reals in the shape that the likelihood takes."""
        if self.evaluator:
            return self.evaluator.reals(beta)
        with np.errstate(all="ignore"):
            return self.points.spread(self.predictor(beta)[0])

    def reals_of(self, betas: Floats) -> Reals:
        """The outline's reals at each of `betas`, (trials, betas), with that leading axis."""
        predictor = self.predictor
        with np.errstate(all="ignore"):
            return self.points.spread(predictor.through_links(predictor.matrix @ betas.T)[0])

    def derived(self, beta: Floats) -> dict[str, Quantity]:
        with np.errstate(all="ignore"):
            if self.evaluator:
                return self.evaluator.derived(beta)
            return self.likelihood.derived(self.reals(beta))

    def value_and_gradient(self, beta: Floats) -> tuple[float, Floats]:
        """−2 ln L and its gradient; the value is +∞ where the data are impossible."""
        if self.evaluator:
            return self.evaluator.value_and_gradient(beta)
        with np.errstate(all="ignore"):
            values, pull = self.predictor(beta)
            loglik, gradient = self.pooled.loglik(self._pooled_points.spread(values))
            slope = pull(self._pooled_points.collect(gradient))
        return float(-2 * loglik) if np.isfinite(loglik) else np.inf, -2 * slope

    def neg2lnl(self, beta: object) -> float:
        """−2 ln L at the caller's betas."""
        return self.value_and_gradient(checked_betas(beta, self.problem.design, "beta"))[0]

    def evaluate(self, thetas: Floats, penalty: Penalty | None = None) -> tuple[Floats, Floats]:
        """−2 ln L, (trials,), and its gradient in θ at each of `thetas`, (trials, dimensions).

        The value is +∞ where the data are impossible, or the gradient is not finite.
        """
        values, gradients = np.empty(len(thetas)), np.empty(thetas.shape)
        for part in self.batches(len(thetas)):
            if self.evaluator:
                value, gradient = self.evaluator.value_and_gradient(self.basis @ thetas[part])
                values[part], gradients[part] = -value / 2, gradient @ self.basis / -2
                continue
            # Each stage of a search begins where the one before it ended.
            theta = thetas[part]
            if (key := (theta.ndim, theta.tobytes())) != self._latest[0]:
                reals, collect = self.at(theta)
                self._latest = key, reals, collect, *self.pooled.loglik(reals)
            _, reals, collect, loglik, slopes = self._latest
            if penalty and (more := penalty(reals, part)):
                loglik = loglik + more[0]
                slopes = slopes | {name: slopes.get(name, 0) + d for name, d in more[1].items()}
            values[part], gradients[part] = loglik, collect(slopes)
        values[~np.isfinite(values + gradients.sum(axis=1))] = -np.inf
        progress.tick(values := -2 * values)
        return values, -2 * gradients

    def at(self, theta: Floats) -> tuple[Reals, Callable[[Reals], Floats]]:
        """The reals of `pooled` at θ, and what turns a gradient in them into one in θ."""
        points, coordinates = self._pooled_points, self.coordinates
        values, chain = self.predictor.through_links(coordinates.eta(theta.T))
        return points.spread(values), lambda d: coordinates.pull(chain(points.collect(d))).T

    def batches(self, trials: int) -> list[slice | int]:
        """The trial points of each call; a lone one is an index, which leaves no trials axis."""
        if trials == 1:
            return [0]
        size = int(_BATCH // self.work) if self.pooled.batched and not self.evaluator else 1
        if min(size, trials) < 2:
            return list(range(trials))
        return [slice(start, start + size) for start in range(0, trials, size)]

    def cost(self, trials: int) -> float:
        """The time that `evaluate` takes, in units of the least that any call takes."""
        return len(self.batches(trials)) + trials * self.work / _CALL

    @cached_property
    def grouped_hessian(self) -> GroupedHessian | None:
        return grouped_hessian(self)

    @cached_property
    def kinds(self) -> Ints:
        """A number for each point, shared by those whose rows of the design matrix are equal."""
        return numbered(map(bytes, np.ascontiguousarray(self.design.matrix)))[self.points.row]

    @cached_property
    def coordinates(self) -> Coordinates:
        """Each distinct row of the design counts once, if it is free and the data bear on it."""
        used = mlogit_sets(self.design.links)[self.points.row] >= 0
        for points in self.points.of_cells.values():
            used[points] = True
        used &= self.predictor.free
        weights = used / np.maximum(np.bincount(self.kinds, used), 1)[self.kinds]
        return Coordinates(self.predictor.matrix, weights * self.leverage**2)

    @cached_property
    def spans(self) -> Floats:
        """The power, (points,), to which a real is raised over a typical interval."""
        spans = np.ones(len(self.points.row))
        for parameter in self.problem.model.parameters:
            if parameter.compounds and (lengths := self.problem.data.intervals).any():
                spans[self.points.of_cells.get(parameter.name, [])] = lengths[lengths > 0].mean()
        return spans

    @cached_property
    def leverage(self) -> Floats:
        """How far a unit of each η moves its rate over a whole interval, on the rate's own scale.

        On the log link that is the interval's length. The other links act as the log does only
        where a short interval takes the rate per unit of time near 0.
        """
        unbounded = np.isin([link.lower() for link in self.design.links], ("log", "identity"))
        return np.where(unbounded[self.points.row], self.spans, np.minimum(3 * self.spans, 1.0))

    @property
    def basis(self) -> Floats:
        """B, (betas, dimensions), where beta = B θ."""
        return self.coordinates.basis

    @property
    def aliased(self) -> Floats:
        """The directions of beta, (betas, m), that move no real on which the data bear."""
        return self.coordinates.aliased

    def theta_of(self, beta: Floats) -> Floats:
        return self.coordinates.project(self.predictor.matrix @ beta)

    def theta_near(self, reals: Mapping[str, Floats | float]) -> Floats:
        """The θ whose reals lie nearest to these, which broadcast to the likelihood's cells."""
        target, farthest = np.full(len(self.points.row), 1e-3), 30 / np.minimum(self.leverage, 1)
        for name, points in self.points.of_cells.items():
            target[points] = reals[name]
        with np.errstate(all="ignore"):
            eta = np.nan_to_num(self.predictor.links.predictors(target))
        return self.coordinates.project(np.clip(eta, -farthest, farthest))


def _evaluator(problem: Problem, likelihood: Likelihood) -> "Evaluator | None":
    if not problem.design.covariates:
        return None
    from fsa_py.inference.compiled import compiled_evaluator

    if (evaluator := compiled_evaluator(problem, likelihood)) is None:
        return None
    sample = Objective(replace(problem, data=evaluator.sample), compiled=False)
    return evaluator if sample.coordinates.condition < THRESHOLDS.too_ill_for_kernels else None


def checked_betas(beta: object, design: Design, argument: str) -> Floats:
    """One finite number for each column of the design."""
    try:
        values = np.asarray(beta, np.float64).ravel()
    except (TypeError, ValueError):
        raise InputError(f"`{argument}` must be numbers, one for each beta.") from None
    if len(values) != len(design.beta_labels):
        raise InputError(
            f"`{argument}` has {len(values)} values, but the model has "
            f"{len(design.beta_labels)} betas."
        )
    if not np.isfinite(values).all():
        raise InputError(f"`{argument}` holds a value that is missing or infinite.")
    return values
