"""The posterior's mode and spread, from which a sampler starts with little to learn."""

import numpy as np
from scipy.optimize import minimize

from fsa_py.bayes.target import Target
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError

_STEP = 1e-5
_LEAST_CURVATURE = 0.1
_NEAR = 0.1  # the slack within which a constraint pushes the centre away
_TRIES = 200


def centre_and_root(target: Target, estimate: Floats) -> tuple[Floats, Floats]:
    """A point near the mode, and R, (size, size), with R Rᵀ near the posterior's covariance."""

    def barrier(y: Floats) -> float:
        slack = target.slack(y)
        return float(np.log(slack / (slack + _NEAR)).sum()) if (slack > 0).all() else -np.inf

    def cost(y: Floats) -> tuple[float, Floats]:
        if not np.isfinite(walls := barrier(y)):
            return np.inf, np.zeros(len(y))
        value, gradient = target.log_density(y)
        if walls < -1:  # otherwise no constraint is near
            slope = np.array([barrier(y + step) - walls for step in 1e-7 * np.eye(len(y))]) / 1e-7
            return -value - walls - 1, -gradient - np.where(np.isfinite(slope), slope, 0.0)
        return -value, -gradient

    def curvature(y: Floats) -> Floats:
        slope, matrix = cost(y)[1], np.eye(len(y))
        for at, step in enumerate(_STEP * np.eye(len(y))):
            for sign in (1, -1):
                value, moved = cost(y + sign * step)
                if np.isfinite(value):
                    matrix[at] = sign * (moved - slope) / _STEP
                    break
        return (matrix + matrix.T) / 2

    starts, random = target.starts(estimate), np.random.default_rng(0)
    values = [cost(each)[0] for each in starts]
    while not np.isfinite(values).any():
        if len(starts) > _TRIES:
            raise InputError(
                "No values were found that the priors, the model and the data all allow. "
                "Widen the priors."
            )
        starts.append(starts[len(starts) % 4] + random.normal(0, 0.5, target.size))
        values.append(cost(starts[-1])[0])
    start = starts[int(np.argmin(values))]
    target.measure_information(start)
    options = {"maxiter": 40, "gtol": 1e-2}
    centre = minimize(
        cost, start, jac=True, hess=curvature, method="trust-exact", options=options
    ).x
    spread, axes = np.linalg.eigh(curvature(centre))
    return centre, axes / np.sqrt(np.maximum(np.abs(spread), _LEAST_CURVATURE))
