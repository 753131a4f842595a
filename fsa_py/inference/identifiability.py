"""Stage 3: the directions in which parameters can move without changing the fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fsa_py.core.arrays import Bools, Floats
from fsa_py.inference.links import row_links
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.local import Minimum, flatness
from fsa_py.inference.predictor import predict
from fsa_py.inference.thresholds import THRESHOLDS
from fsa_py.likelihoods.model import Likelihood


@dataclass(frozen=True, eq=False)
class Ridge:
    """`directions`, (betas, m), along which the data say nothing at the point `beta`."""

    beta: Floats
    directions: Floats

    def drift(self, function: Callable[[Floats], Floats]) -> Floats:
        """How far each of a function's values can move in a unit step along the ridge."""
        return np.asarray(np.linalg.norm(differences(function, self.beta, self.directions), axis=1))

    def moves(self, function: Callable[[Floats], Floats], probability: Bools) -> Bools:
        """Which of a function's values change along the ridge, relative to their size."""
        size = distance_to_bound(function(self.beta), probability) + 0.01
        return self.drift(function) > THRESHOLDS.moves * size


def distance_to_bound(values: Floats, probability: Bools) -> Floats:
    """The distance from each value to 0, or for a probability to the nearer of 0 and 1."""
    return np.asarray(np.abs(np.where(probability, np.minimum(values, 1 - values), values)))


def slope_step(beta: Floats) -> float:
    """The step of a difference. Vast betas, as of year³, cancel to noise and need a longer one."""
    noise = np.finfo(float).eps * np.abs(beta).max(initial=0)
    return float(min(max(noise ** (1 / 3), THRESHOLDS.slope_step), 1e-2))


def differences(function: Callable[[Floats], Floats], beta: Floats, directions: Floats) -> Floats:
    """Central differences, (values, m), of a smooth function along each of m directions."""
    step = slope_step(beta)
    with np.errstate(all="ignore"):
        columns = [function(beta + d) - function(beta - d) for d in step * directions.T]
        return np.array(columns).T / (2 * step) if columns else np.zeros((len(function(beta)), 0))


def confounded(objective: Objective, flat: Ridge) -> Floats:
    """Those `flat` directions, (betas, m), that move a real; the rest run along a boundary."""
    if not flat.directions.size:
        return flat.directions
    predictor, rows = objective.predictor, np.arange(len(objective.design.links))
    links, matrix = row_links(objective.design.links), predictor.matrix[: len(rows)]
    reals = links.reals(eta := matrix @ flat.beta[:, None])
    movement = links.chain(eta, reals, matrix @ flat.directions) / (np.abs(reals) + 0.01)
    movement = np.nan_to_num(movement[predictor.free[rows]])
    _, sizes, axes = np.linalg.svd(movement, full_matrices=False)
    return np.asarray(flat.directions @ axes[sizes > THRESHOLDS.confounding].T)


def flat_ridge(objective: Objective, minimum: Minimum) -> Ridge:
    """The directions without curvature at a minimum."""
    flat = minimum.curvature <= flatness(minimum.curvature)
    return Ridge(objective.basis @ minimum.theta, objective.basis @ minimum.axes[:, flat])


def structural_ridge(objective: Objective, start: Floats, firm: bool = False) -> Ridge | None:
    """The directions that leave every expected statistic unchanged, whatever the data.

    They are found at an arbitrary interior point near the first `start`, where no link is
    saturated and no two parameters are equal by chance. A fit that is `firm` in every direction
    is trusted to have learnt them from its individual covariates.
    """
    if not len(start):
        return None
    theta = start + 0.02 * _jitter(len(start))
    if objective.design.covariates:
        return None if firm else _ridge_without_covariates(objective, theta)
    axes = _null_axes(objective, theta)
    return None if axes is None else Ridge(objective.basis @ theta, objective.basis @ axes)


@lru_cache(maxsize=32)
def _jitter(dimensions: int) -> Floats:
    return np.random.default_rng(0).standard_normal(dimensions)


def _ridge_without_covariates(objective: Objective, theta: Floats) -> Ridge | None:
    """The ridge that there would be if every animal had the mean covariates.

    A covariate removes a ridge only through the shape of its link, and not at all if it has no
    effect, yet chance always lends it a little. Where ridges are level a fit finds them, and with
    them those that only the data make, as on an occasion when nothing was caught.
    """
    problem, beta = objective.problem, objective.basis @ theta
    matrix = predict(problem.design, beta, problem.data.covariate_means()).matrix
    design = replace(problem.design, matrix=matrix, covariates={})
    plain = Objective(replace(problem, data=problem.data.pooled(), design=design))
    theta = plain.theta_of(beta)
    axes, ridges = _null_axes(plain, theta), []
    level = axes is None or plain.likelihood.level_ridges
    if level and (minimum := Lagrangian(plain).finish(theta)).converged:
        flat = flat_ridge(plain, minimum)
        ridges.append(np.c_[flat.beta, confounded(plain, flat)])
    if axes is not None:
        ridges.append(plain.basis @ np.c_[theta, axes])
    if not ridges:
        return None
    betas = max(ridges, key=np.size)
    # Every animal is moved as the mean one is, which leaves the covariates without effect.
    rows = np.unique(objective.equal, return_index=True)[1][objective.points.row]
    betas = objective.basis @ objective.coordinates.project((matrix @ betas)[rows])
    return Ridge(betas[:, 0], betas[:, 1:])


def _null_axes(objective: Objective, theta: Floats) -> Floats | None:
    """The directions of θ in which the expected statistics do not move, if the model has any."""
    if (found := _sensitivities(objective, theta)) is None:
        return None
    sizes, axes = found
    rank = int((sizes > THRESHOLDS.redundant).sum())
    # What only a link's shape determines is lost at special points, and θ may be near one.
    if (sizes[rank:] > THRESHOLDS.surely_redundant).any():
        elsewhere = _sensitivities(objective, theta - 0.02 * _jitter(len(theta))[::-1]) or found
        rank = max(rank, int((elsewhere[0] > THRESHOLDS.redundant).sum()))
    return axes[rank:].T


def _sensitivities(objective: Objective, theta: Floats) -> tuple[Floats, Floats] | None:
    """The singular values of ∂ ln(expected statistics) / ∂θ, largest first, and their axes."""
    if type(objective.likelihood).expected is Likelihood.expected:
        return None
    if (centre := objective.pooled.expected(objective.at(theta)[0])) is None:
        return None
    # At an arbitrary point equal statistics are one function, which many cohorts may share.
    values, kept, copies = np.unique(centre, return_index=True, return_counts=True)
    n, step, moving = len(theta), THRESHOLDS.slope_step, values != 0
    kept, weights = kept[moving], np.sqrt(copies[moving]) / (2 * step * np.abs(values[moving]))

    def statistics(thetas: Floats) -> Floats:
        return np.asarray(objective.pooled.expected(objective.at(thetas)[0]))[..., kept]

    shifts, slopes = step * np.eye(n), np.empty((n, len(kept)))
    for part in objective.batches(n):
        slopes[part] = weights * (
            statistics(theta + shifts[part]) - statistics(theta - shifts[part])
        )
    if not slopes.size or not np.isfinite(slopes).all():
        return None
    _, sizes, axes = np.linalg.svd(np.linalg.qr(slopes.T, mode="r"))
    return np.asarray(sizes, float), np.asarray(axes, float)
