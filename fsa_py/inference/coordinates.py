"""The coordinates θ of the search, in which the scale and centre of a covariate do not matter."""

import copy
from functools import reduce
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, inverse_root
from fsa_py.inference.predictor import DENSE_CELLS
from fsa_py.inference.thresholds import THRESHOLDS

_BLOCK = 20_000  # rows that are made dense at a time


class Coordinates:
    """beta = B θ, such that the columns of X B are orthonormal under `weights` on the rows of X.

    Attributes
    ----------
    basis : (betas, dimensions)
        B. A unit step in θ moves the linear predictors η = X beta by about 1.
    aliased : (betas, m)
        The directions of beta that move no row that has a weight.
    condition
        Roughly the condition number of X, with its columns scaled and its aliases left out.
    """

    def __init__(self, matrix: Any, weights: Floats) -> None:
        self._weights = weights
        weighted = matrix * np.sqrt(weights)[:, None]
        gram = _dense(weighted.T @ weighted)
        scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1.0))[:, None]
        inverse, self.aliased = _inverse_root(gram / scale / scale.T), np.zeros((len(scale), 0))
        if inverse is None:
            sizes, axes = _singular_axes(weighted, scale)
            kept = sizes > THRESHOLDS.aliased * sizes.max(initial=1.0)
            inverse, self.aliased = axes[:, kept] / sizes[kept], axes[:, ~kept] / scale
        self.basis: Floats = inverse / scale
        self.condition = float(np.abs(inverse).max(initial=1.0))
        # With year³ the terms of X beta cancel to noise that no search can cross, so X B is
        # formed once. A large sparse X is faster left apart.
        rows, betas = matrix.shape
        small = rows * betas <= max(DENSE_CELLS, 2 * betas**2)
        joined = small or self.condition > THRESHOLDS.ill_conditioned
        self._factors = [matrix @ self.basis] if joined else [self.basis, matrix]
        self._transposed = [factor.T for factor in reversed(self._factors)]

    def eta(self, theta: Floats) -> Floats:
        """η, (rows,) or (rows, trials), at θ, (dimensions,) or (dimensions, trials)."""
        for factor in self._factors:
            theta = factor @ theta
        return theta

    def pull(self, gradient: Floats) -> Floats:
        """A gradient in η as one in θ."""
        for factor in self._transposed:
            gradient = factor @ gradient
        return gradient

    @property
    def jacobian(self) -> Floats:
        """∂η/∂θ, (rows, dimensions)."""
        return np.asarray(reduce(lambda inner, outer: outer @ inner, self._factors))

    def of_eta(self) -> "Coordinates":
        """Coordinates whose `eta` and `pull` take η itself for θ."""
        plain = copy.copy(self)
        plain._factors = plain._transposed = []
        return plain

    def project(self, eta: Floats) -> Floats:
        """The θ whose linear predictors lie nearest to `eta`."""
        return self.pull((np.where(self._weights > 0, eta.T, 0.0) * self._weights).T)


def _dense(matrix: Any) -> Floats:
    return np.asarray(matrix if isinstance(matrix, np.ndarray) else matrix.toarray())


def _inverse_root(gram: Floats) -> Floats | None:
    """R⁻¹ with Rᵀ R = `gram`, if that is well enough conditioned for Cholesky's method."""
    try:
        inverse = inverse_root(gram)
    except np.linalg.LinAlgError:
        return None
    return inverse if np.abs(inverse).max(initial=0) < THRESHOLDS.ill_conditioned else None


def _singular_axes(matrix: Any, scale: Floats) -> tuple[Floats, Floats]:
    """The singular values and right vectors of a matrix whose columns are divided by `scale`."""
    rows = matrix if isinstance(matrix, np.ndarray) else matrix.tocsr()
    triangle = np.zeros((len(scale), len(scale)))
    for start in range(0, rows.shape[0], _BLOCK):
        block = _dense(rows[start : start + _BLOCK]) / scale.T
        triangle = np.asarray(np.linalg.qr(np.vstack([block, triangle]), mode="r"))
    _, sizes, axes = np.linalg.svd(triangle)
    return sizes, axes.T
