"""Process variance: how much true values vary, beyond the sampling error of their estimates.

The estimates are θ ~ N(Xβ, D), with D = W + σ² I, where W is their sampling covariance. A second
random effect with design Z adds σ₂² ZZ′.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from fsa_py.core.arrays import Floats

_GRID = 15


def regression(theta: Floats, X: Floats, D: Floats) -> tuple[Floats, Floats]:
    """The generalised least-squares β, and its covariance."""
    weighted = np.linalg.solve(D, X)
    covariance = np.linalg.inv(X.T @ weighted)
    return covariance @ weighted.T @ theta, covariance


def moment_roots(theta: Floats, X: Floats, W: Floats, targets: Sequence[float]) -> Floats:
    """The σ² at which the weighted residual sum of squares equals each target.

    In the space of the residuals W has eigenvalues μ and θ has coordinates z, so that the sum is
    Σ z²/(μ + σ²). It falls from infinity at σ² = −min μ, and each root is unique.
    """
    from scipy.linalg import null_space
    from scipy.optimize import brentq

    basis = null_space(X.T)
    mu, vectors = np.linalg.eigh(basis.T @ W @ basis)
    squares, gaps = (theta @ basis @ vectors) ** 2, mu - mu[0]

    def root(target: float) -> float:
        def excess(shift: float) -> float:
            return float((squares / (gaps + shift)).sum() - target)

        high = 2 * squares.sum() / target
        low = high * 1e-18
        return brentq(excess, low, high, xtol=low, maxiter=300) if high and excess(low) > 0 else 0.0

    return np.array([root(target) - mu[0] for target in targets])


def shrinkage(X: Floats, W: Floats, variance: float) -> Floats:
    """Burnham's G = H + (I − H) X (X′D⁻¹X)⁻¹ X′D⁻¹, with H = σ D^(−1/2).

    The shrunken estimates Gθ vary about Xβ as much as the true values are estimated to.
    """
    values, vectors = np.linalg.eigh(W + variance * np.eye(len(W)))
    H, inverse = ((vectors * x) @ vectors.T for x in (np.sqrt(variance / values), 1 / values))
    fitted = X @ np.linalg.solve(X.T @ inverse @ X, X.T @ inverse)
    return np.asarray(H + (np.eye(len(W)) - H) @ fitted)


def negative_loglik(theta: Floats, X: Floats, D: Floats, restricted: bool) -> float:
    """Half of ln|D| + r′D⁻¹r + n ln 2π; if `restricted`, with ln|X′D⁻¹X| and n − p for n."""
    beta, covariance = regression(theta, X, D)
    residual = theta - X @ beta
    twice = np.linalg.slogdet(D)[1] + residual @ np.linalg.solve(D, residual)
    twice += (len(theta) - restricted * len(beta)) * np.log(2 * np.pi)
    return float(twice - restricted * np.linalg.slogdet(covariance)[1]) / 2


def likeliest_variances(
    theta: Floats,
    X: Floats,
    W: Floats,
    shapes: Floats,
    bounds: tuple[float, float],
    restricted: bool,
    start: Floats | None,
) -> Floats:
    """The variances of the (effects, n, n) `shapes` that maximise the likelihood.

    Their logarithms lie within `bounds`. On that scale the likelihood is flat towards the lower
    one, so the search starts from the best point of a grid.
    """
    from scipy.optimize import minimize

    def objective(logs: Floats) -> float:
        try:
            return negative_loglik(theta, X, W + np.tensordot(np.exp(logs), shapes, 1), restricted)
        except np.linalg.LinAlgError:
            return np.inf

    grid = itertools.product(np.linspace(*bounds, _GRID), repeat=len(shapes))
    points = [*map(np.array, grid), *([] if start is None else [np.clip(start, *bounds)])]
    best = min(points, key=objective)
    step = (bounds[1] - bounds[0]) / _GRID / 2 * np.where(best > np.mean(bounds), -1, 1)
    options = {"xatol": 1e-8, "fatol": 1e-12, "initial_simplex": [best, *(best + np.diag(step))]}
    box = [bounds] * len(shapes)
    return np.asarray(
        np.exp(minimize(objective, best, method="Nelder-Mead", bounds=box, options=options).x)
    )
