"""Reals and derived quantities with their errors, by the delta method: V = J · vcv · Jᵀ."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.identifiability import differences, distance_to_bound
from fsa_py.inference.intervals import Z, logit_limits, lognormal_limits, normal_limits
from fsa_py.inference.objective import Objective
from fsa_py.inference.predictor import Predictor, predict
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.model import Quantity

_NEAR_EDGE = 1e-3
_HUGE = 1e6


@dataclass(frozen=True, eq=False)
class Values:
    """Estimates of m functions of the betas; every array is (m,) unless stated.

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
        se = np.sqrt((self.root**2).sum(axis=1) + self.variance)
        return np.where(self.unknown, np.nan, se)

    def limits(self, z: float = Z) -> tuple[Floats, Floats]:
        estimate, se = self.estimate, self.se
        limits = np.select(
            [self.scale == "logit", self.scale == "lognormal"],
            [logit_limits(estimate, se, z), lognormal_limits(estimate, se, self.floor, z)],
            np.array(normal_limits(estimate, se, z)),
        )
        return limits[0], limits[1]

    def inflated(self, chat: float) -> "Values":
        """With every variance multiplied by the overdispersion c-hat."""
        return replace(self, root=self.root * chat**0.5, variance=self.variance * chat)


def real_values(objective: Objective, fit: Estimate) -> Values:
    """Every real of the design, at the problem's covariate values."""
    problem = objective.problem
    design, size = problem.design, len(problem.design.links)
    probability, logit_scale, floor = np.ones(size, bool), np.ones(size, bool), np.zeros(size)
    floors = objective.likelihood.reported_floor()
    # A real that serves several cells is described by the first, as in MARK.
    for parameter in reversed(problem.model.parameters):
        rows: Ints = problem.indices[parameter.name]
        probability[rows] = parameter.probability
        logit_scale[rows] = parameter.probability or parameter.logit_limits
        for group in reversed(range(len(rows))):
            floor[rows[group]] = floors[parameter.name][group] if parameter.name in floors else 0

    predictor = Predictor(
        design, np.arange(size), np.zeros(size, np.int64), problem.covariate_values
    )

    span = _spans(problem)

    def compounded(beta: Floats) -> Floats:
        reals = predictor(beta)[0]
        return np.asarray(np.sign(reals) * np.abs(reals) ** span)

    at = predict(design, fit.beta, problem.covariate_values)
    root = at.jacobian @ covariance_root(fit.vcv)
    scale = np.where(logit_scale & (probability | (at.reals < 1)), "logit", "lognormal")
    with np.errstate(all="ignore"):
        error = np.linalg.norm(root, axis=1) * span * np.abs(at.reals) ** (span - 1)
    boundary, *doubts = _flags(compounded, error, fit, probability, scale, floor)
    boundary &= np.isnan(design.fixed)
    return Values(at.reals + floor, root, np.zeros(size), scale, floor, boundary, *doubts)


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
        np.minimum.at(span, rows.ravel(), np.broadcast_to(lengths, rows.shape).ravel())
    return np.where(np.isfinite(span), np.maximum(span, 1.0), 1.0)


def derived_values(objective: Objective, fit: Estimate) -> dict[str, tuple[Quantity, Values]]:
    """Each derived quantity, and its values group by group in one flat array."""

    def quantities(beta: Floats) -> dict[str, Quantity]:
        with np.errstate(all="ignore"):
            return objective.likelihood.derived(objective.reals(beta))

    def flattened(beta: Floats) -> Floats:
        return np.concatenate([each.values.ravel() for each in quantities(beta).values()])

    found = quantities(fit.beta)
    if not found:
        return {}

    def gathered(field: str) -> Floats:
        parts = (np.broadcast_to(getattr(q, field), q.values.shape) for q in found.values())
        return np.concatenate([part.ravel() for part in parts])

    # Differences are taken over unit steps in θ, since a step of one error can be enormous.
    axes = covariance_root(fit.vcv)
    length = np.linalg.norm(np.linalg.lstsq(objective.basis, axes, rcond=None)[0], axis=0)
    root = differences(flattened, fit.beta, axes / length) * length
    scale, floor = gathered("interval").astype(str), gathered("floor")
    error = np.linalg.norm(root, axis=1)
    flags = _flags(lambda beta: flattened(beta) - floor, error, fit, scale == "logit", scale, floor)
    values = Values(gathered("values"), root, gathered("variance"), scale, floor, *flags)
    ends = np.cumsum([each.values.size for each in found.values()])
    return {
        name: (each, _part(values, slice(end - each.values.size, end)))
        for (name, each), end in zip(found.items(), ends, strict=True)
    }


def covariance_root(vcv: Floats) -> Floats:
    """R, (betas, rank), with R Rᵀ = vcv, found on the correlations so that scale cannot matter."""
    se = np.sqrt(np.where(np.diag(vcv) > 0, np.diag(vcv), 1.0))
    spread, axes = np.linalg.eigh(vcv / np.outer(se, se))
    kept = spread > 1e-15 * len(se)
    return np.asarray(se[:, None] * axes[:, kept] * np.sqrt(spread[kept]))


def _part(values: Values, part: slice) -> Values:
    # Copies, since a strided view sums in another order than it does once pickled.
    return Values(**{name: array[part].copy() for name, array in vars(values).items()})


def _flags(
    function: Callable[[Floats], Floats],
    error: Floats,
    fit: Estimate,
    probability: Bools,
    scale: NDArray[np.str_],
    floor: Floats,
) -> tuple[Bools, Bools, Bools]:
    """Which of a function's values are on a boundary, confounded, and undetermined.

    A tiny estimate may be real, as with two recaptures from a million. It is on the
    boundary only if the likelihood is flat in its logarithm, or its `error` dwarfs it.
    The function gives a count's excess over its `floor`, and is tiny relative to that.
    """
    with np.errstate(all="ignore"):
        estimate = function(fit.beta)
        gap = distance_to_bound(estimate, probability)
        adrift = (fit.flat.drift(function) > 0.02 * gap) | (error > 30 * gap) | (gap < 1e-9)
        undetermined = fit.flat.moves(function, probability) | ~np.isfinite(estimate)
        unbounded = ~probability & ((estimate > _HUGE) & undetermined | np.isinf(estimate))
        at_edge = (gap < _NEAR_EDGE * np.maximum(floor, 1)) & adrift & (scale != "normal")
        undetermined &= ~at_edge
        confounded = undetermined & ~unbounded
        if fit.redundant is not None:
            confounded |= fit.redundant.moves(function, probability)
    return at_edge | unbounded, confounded, undetermined
