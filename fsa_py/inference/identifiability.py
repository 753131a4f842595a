"""Stage 3: the directions in which parameters can move without changing the fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fsa_py.core.arrays import Bools, Floats
from fsa_py.data.histories import Histories
from fsa_py.inference.links import Links
from fsa_py.inference.objective import Objective
from fsa_py.inference.predictor import predict
from fsa_py.inference.thresholds import THRESHOLDS
from fsa_py.likelihoods.model import Likelihood


@dataclass(frozen=True, eq=False)
class Ridge:
    """`directions`, (betas, m), along which the data say nothing at the point `beta`."""

    beta: Floats
    directions: Floats

    def slopes(self, function: Callable[[Floats], Floats]) -> Floats:
        """How each of a function's values changes along each direction, (values, m)."""
        return differences(function, self.beta, self.directions)

    def drift(self, function: Callable[[Floats], Floats]) -> Floats:
        """How far each of a function's values can move in a unit step along the ridge."""
        return np.asarray(np.linalg.norm(self.slopes(function), axis=1))

    def moves(self, function: Callable[[Floats], Floats], probability: Bools) -> Bools:
        """Which of a function's values change along the ridge, relative to their size."""
        size = distance_to_bound(function(self.beta), probability) + 0.01
        return self.drift(function) > THRESHOLDS.moves * size


def distance_to_bound(values: Floats, probability: Bools) -> Floats:
    """The distance from each value to 0, or for a probability to the nearer of 0 and 1."""
    return np.asarray(np.abs(np.where(probability, np.minimum(values, 1 - values), values)))


def differences(function: Callable[[Floats], Floats], beta: Floats, directions: Floats) -> Floats:
    """Central differences, (values, m), of a smooth function along each of m directions."""
    with np.errstate(all="ignore"):
        columns = [
            (function(beta + step) - function(beta - step)) / (2 * THRESHOLDS.slope_step)
            for step in THRESHOLDS.slope_step * directions.T
        ]
        return np.array(columns).T if columns else np.zeros((len(function(beta)), 0))


def confoundings(objective: Objective, flat: Ridge) -> int:
    """How many of these flat directions move some real; the others only run along a boundary."""
    if not flat.directions.size:
        return 0
    predictor, size = objective.predictor, len(objective.design.links)
    rows = np.arange(size)
    links = Links(objective.design.links, rows, 0 * rows)
    eta, change = (predictor.matrix[:size] @ each for each in (flat.beta[:, None], flat.directions))
    reals = links.reals(eta)
    movement = (links.chain(eta, reals, change) / (np.abs(reals) + 0.01))[predictor.free[:size]]
    sizes = np.linalg.svd(np.nan_to_num(movement), compute_uv=False)
    return int((sizes > THRESHOLDS.confounding).sum())


def structural_ridge(objective: Objective, start: Floats, firm: bool = False) -> Ridge | None:
    """The directions that leave every expected statistic unchanged, whatever the data.

    They are found at an arbitrary interior point near the first `start`, where no link is
    saturated and no two parameters are equal by chance. An individual covariate removes such a
    ridge only through the shape of its link, and not at all if it has no effect. So the ridge
    is that of animals at the mean covariates, unless the fit is `firm` in every direction.
    """
    if type(objective.likelihood).expected is Likelihood.expected or not len(start):
        return None
    theta = start + 0.02 * np.random.default_rng(0).standard_normal(len(start))
    if not objective.design.covariates:
        axes = _null_axes(objective, theta)
        return None if axes is None else Ridge(objective.basis @ theta, objective.basis @ axes)
    problem = objective.problem
    if firm or not isinstance(problem.data, Histories):
        return None
    matrix = predict(problem.design, objective.basis @ theta, problem.data.covariate_means()).matrix
    design = replace(problem.design, matrix=matrix, covariates={})
    plain = Objective(replace(problem, data=problem.data.pooled(), design=design))
    theta = plain.theta_of(objective.basis @ theta)
    if (axes := _null_axes(plain, theta)) is None:
        return None
    # Every animal is moved as the mean one is, which leaves the covariates without effect.
    first_row = np.unique(objective.equal, return_index=True)[1]
    eta = plain.coordinates.eta(np.c_[theta, axes])[plain.equal[first_row][objective.points.row]]
    betas = objective.basis @ objective.coordinates.project(eta)
    return Ridge(betas[:, 0], betas[:, 1:])


def _null_axes(objective: Objective, theta: Floats) -> Floats | None:
    """The directions of θ in which the expected statistics do not move, if the model has any."""
    n, step, parts = len(theta), THRESHOLDS.slope_step, []
    trials = np.vstack([theta + step * np.eye(n), theta - step * np.eye(n), theta])
    for part in objective.batches(len(trials)):
        values = objective.predictor.through_links(objective.coordinates.eta(trials[part].T))[0]
        if (statistics := objective.likelihood.expected(objective.points.spread(values))) is None:
            return None
        parts.append(statistics)
    expected = np.vstack(parts)
    expected = expected[:, expected[-1] != 0]
    slopes = (expected[:n] - expected[n:-1]) / (2 * step * np.abs(expected[-1]))
    if not slopes.size or not np.isfinite(slopes).all():
        return None
    _, sizes, axes = np.linalg.svd(np.linalg.qr(slopes.T, mode="r"))
    return np.asarray(axes[int((sizes > THRESHOLDS.redundant).sum()) :].T)
