"""Reals and derived quantities with their errors, by the delta method: V = J · vcv · Jᵀ."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.identifiability import Ridge, distance_to_bound, slope_step
from fsa_py.inference.intervals import Z, logit_limits, lognormal_limits, normal_limits
from fsa_py.inference.objective import Objective
from fsa_py.inference.predictor import Predictor, predict
from fsa_py.inference.problem import Problem
from fsa_py.inference.thresholds import THRESHOLDS
from fsa_py.likelihoods.model import Likelihood, Quantity
from fsa_py.likelihoods.terms import flattened

_CELLS = 200_000  # of a likelihood, over all the trial points of one call

Function = Callable[[Floats], Floats]
"""Betas, (trials, betas) → values, (trials, m)."""


@dataclass(frozen=True, eq=False)
class Values:
    """Estimates of m functions of the betas; every array is (m,) unless stated.

    Those of many fits made side by side have a leading axis, and no `vcv`.

    Attributes
    ----------
    root : (m, r)
        A square root of the covariance that comes from estimating the betas.
    variance
        What is added to that covariance's diagonal.
    scale
        Where limits are symmetric: "logit", "lognormal" (above `floor`) or "normal".
    boundary
        At an end of its range.
    confounded
        Other values would fit as well.
    undetermined
        The likelihood is flat in it, so it has no standard error.
    """

    estimate: Floats
    root: Floats
    variance: Floats
    scale: NDArray[np.str_]
    floor: Floats
    boundary: Bools
    confounded: Bools
    undetermined: Bools

    @property
    def vcv(self) -> Floats:
        return np.asarray(self.root @ self.root.T + np.diag(self.variance))

    @property
    def unknown(self) -> Bools:
        """Where no error can be given. With N in the likelihood a ridge slopes gently, so a
        confounded value may have curvature, and an error that looks sound."""
        return self.undetermined | self.confounded

    @property
    def known_vcv(self) -> Floats:
        """The covariance, with NaN wherever the standard error is."""
        return np.where(self.unknown | self.unknown[:, None], np.nan, self.vcv)

    @property
    def se(self) -> Floats:
        se = np.sqrt((self.root**2).sum(axis=-1) + self.variance)
        return np.where(self.unknown, np.nan, se)

    def limits(self, z: float = Z) -> tuple[Floats, Floats]:
        estimate, se = self.estimate, self.se
        limits = np.array(normal_limits(estimate, se, z))
        if (logit := self.scale == "logit").any():
            limits = np.where(logit, logit_limits(estimate, se, z), limits)
        if (lognormal := self.scale == "lognormal").any():
            limits = np.where(lognormal, lognormal_limits(estimate, se, self.floor, z), limits)
        return limits[0], limits[1]

    def inflated(self, chat: float) -> "Values":
        """With every variance multiplied by the overdispersion c-hat."""
        return replace(self, root=self.root * chat**0.5, variance=self.variance * chat)


def real_values(objective: Objective, fit: Estimate) -> Values:
    """Every real of the design, at the problem's covariate values."""
    problem = objective.problem
    at = predict(problem.design, fit.beta, problem.covariate_values)
    return judged_reals(problem, objective.likelihood, at.reals, at.jacobian @ fit.root, fit)


def judged_reals(
    problem: Problem,
    likelihood: Likelihood,
    reals: Floats,
    root: Floats,
    fit: Estimate | None = None,
) -> Values:
    """Reals, (..., reals), with their scales and doubts; without a `fit` there is no ridge."""
    design, size = problem.design, len(problem.design.links)
    probability, logit_scale = np.ones((2, size), bool)
    floor, floors = np.zeros(reals.shape), likelihood.reported_floor()
    # A real that serves several cells is described by the first, as in MARK.
    for parameter in reversed(problem.model.parameters):
        rows: Ints = problem.indices[parameter.name]
        probability[rows] = parameter.probability
        logit_scale[rows] = parameter.probability or parameter.logit_limits
        by_group = floors.get(parameter.name, np.zeros(len(rows)))
        for group in reversed(range(len(rows))):
            floor[..., rows[group]] = by_group[..., group, None]

    span = _spans(problem)

    def compounded(betas: Floats) -> Floats:
        rows, values = np.arange(size), problem.covariate_values
        predictor = Predictor(design, rows, np.zeros(size, np.int64), values)
        reals = predictor.through_links(predictor.matrix @ betas.T)[0].T
        return np.asarray(np.sign(reals) * np.abs(reals) ** span)

    scale = np.where(logit_scale & (probability | (reals < 1)), "logit", "lognormal")
    with np.errstate(all="ignore"):
        error = np.linalg.norm(root, axis=-1) * span * np.abs(reals) ** (span - 1)
        centre = np.sign(reals) * np.abs(reals) ** span
    boundary, *doubts = _flags(compounded, centre, error, fit, probability, scale, floor)
    boundary &= np.isnan(design.fixed)
    return Values(reals + floor, root, np.zeros(reals.shape), scale, floor, boundary, *doubts)


def _spans(problem: Problem) -> Floats:
    """The power, at least 1, that takes each real over the shortest interval that it serves.

    Reals are judged at that power, so that the unit of time does not matter: a daily
    survival of 0.9995 is nowhere near a boundary if the occasions are a year apart.
    """
    span = np.full(len(problem.design.links), np.inf)
    for parameter in problem.model.parameters:
        lengths: Floats | float = 1.0
        if parameter.compounds:
            intervals = problem.dimensions.open_intervals(problem.data.intervals)
            lengths = intervals[parameter.cells(problem.dimensions).column]
        rows = problem.indices[parameter.name]
        np.minimum.at(span, rows.ravel(), np.full(rows.shape, lengths).ravel())
    return np.where(np.isfinite(span), np.maximum(span, 1.0), 1.0)


def derived_values(
    objective: Objective, fit: Estimate, names: Container[str] | None = None
) -> dict[str, tuple[Quantity, Values]]:
    """Each derived quantity, or those of `names`, with its values group by group in one array."""
    likelihood = objective.likelihood

    def chosen(found: dict[str, Quantity]) -> dict[str, Quantity]:
        return {name: each for name, each in found.items() if names is None or name in names}

    vouched = likelihood.batched or "derived" in vars(type(likelihood))
    together = vouched and getattr(likelihood.derived, "takes_trials", False)

    def at_once(betas: Floats) -> Floats:
        parts, size = [], _CELLS // objective.points.cells
        for start in range(0, len(betas), size):
            reals = objective.reals_of(betas[start : start + size])
            found = chosen(likelihood.derived(reals))
            parts.append(flattened(*(each.values for each in found.values())))
        return np.concatenate(parts)

    small = together and not objective.design.covariates and objective.points.cells < _CELLS
    return quantity_values(
        lambda beta: chosen(objective.derived(beta)), objective, fit, at_once if small else None
    )


def quantity_values(
    quantities: Callable[[Floats], dict[str, Quantity]],
    objective: Objective,
    fit: Estimate,
    at_once: Function | None = None,
) -> dict[str, tuple[Quantity, Values]]:
    """Any functions of the betas, with their errors. `at_once` is a faster way to their values."""
    with np.errstate(all="ignore"):
        found = quantities(fit.beta)
    if not found:
        return {}

    def one_by_one(betas: Floats) -> Floats:
        return np.array(
            [np.concatenate([x.values.ravel() for x in quantities(b).values()]) for b in betas]
        )

    function = at_once or one_by_one
    # Differences are taken over unit steps in θ, since a step of one error can be enormous.
    known = fit.root
    unit = np.linalg.norm(objective.basis, axis=1, keepdims=True) + np.finfo(float).tiny
    steps = np.linalg.lstsq(objective.basis / unit, known / unit, rcond=None)[0]
    length = np.linalg.norm(steps, axis=0)
    # Triangular steps leave the first betas alone, so a likelihood's cache of them stays valid.
    rotation, triangle = np.linalg.qr((known / length).T)
    with np.errstate(all="ignore"):
        root = slopes_at(function, fit.beta, triangle.T)[1] @ rotation.T * length
    return judged_quantities(found, root, fit, function)


def judged_quantities(
    found: dict[str, Quantity],
    root: Floats,
    fit: Estimate | None = None,
    function: Function = np.asarray,
) -> dict[str, tuple[Quantity, Values]]:
    """Quantities with the `root`, (..., m, r), of their covariance, and their doubts.

    `function` gives their values along the ridges of a `fit`; without one there is no ridge.
    """

    def gathered(field: str) -> Floats:
        parts = (np.full(q.values.shape, getattr(q, field)) for q in found.values())
        return np.concatenate([part.reshape(*root.shape[:-2], -1) for part in parts], axis=-1)

    estimate, scale, floor = gathered("values"), gathered("interval").astype(str), gathered("floor")
    excess, logit, error = estimate - floor, scale == "logit", np.linalg.norm(root, axis=-1)
    flags = _flags(lambda betas: function(betas) - floor, excess, error, fit, logit, scale, floor)
    values = Values(estimate, root, gathered("variance"), scale, floor, *flags)
    sizes = [each.values.size // math.prod(root.shape[:-2]) for each in found.values()]
    return {
        name: (each, _part(values, slice(end - size, end)))
        for (name, each), size, end in zip(found.items(), sizes, np.cumsum(sizes), strict=True)
    }


def slopes_at(function: Function, beta: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """A function's values at `beta`, and their central differences, (values, directions)."""
    step, m = slope_step(beta), directions.shape[1]
    shifts = step * directions.T
    found = function(np.concatenate([beta[None], beta + shifts, beta - shifts]))
    return found[0], (found[1 : m + 1] - found[m + 1 :]).T / (2 * step)


def _part(values: Values, part: slice) -> Values:
    # Copies, since a strided view sums in another order than it does once pickled.
    at = (*[slice(None)] * (values.estimate.ndim - 1), part)
    return Values(**{name: array[at].copy() for name, array in vars(values).items()})


def _flags(
    function: Function,
    centre: Floats,
    error: Floats,
    fit: Estimate | None,
    probability: Bools,
    scale: NDArray[np.str_],
    floor: Floats,
) -> tuple[Bools, Bools, Bools]:
    """Which of a function's values, `centre`, are on a boundary, confounded, and undetermined.

    A tiny estimate may be real, as with two recaptures from a million. It is on the
    boundary only if the likelihood is flat in its logarithm, or its `error` dwarfs it.
    The function gives a count's excess over its `floor`, and is tiny relative to that.
    """

    def along(ridge: Ridge | None) -> tuple[Floats, Floats, Bools]:
        """The values, how far a unit step along the ridge takes them, and whether that counts."""
        if ridge is None or not ridge.directions.size:
            return centre, np.zeros(centre.shape), np.zeros(centre.shape, bool)
        values, slopes = slopes_at(function, ridge.beta, ridge.directions)
        drift, size = np.linalg.norm(slopes, axis=1), distance_to_bound(values, probability) + 0.01
        return values, drift, drift > THRESHOLDS.moves * size

    with np.errstate(all="ignore"):
        estimate, drift, moves = along(fit.flat if fit else None)
        gap = distance_to_bound(estimate, probability)
        loose = (drift > 0.02 * gap) | (error > 30 * gap) | (gap < 1e-9)
        undetermined = moves | ~np.isfinite(estimate)
        unbounded = ~probability & (
            (estimate > THRESHOLDS.huge) & undetermined | np.isinf(estimate)
        )
        at_edge = (gap < THRESHOLDS.near_edge * np.maximum(floor, 1)) & loose & (scale != "normal")
        undetermined &= ~at_edge
        confounded = undetermined & ~unbounded | along(fit.redundant if fit else None)[2]
    return at_edge | unbounded, confounded, undetermined
