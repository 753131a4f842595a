"""Coordinates for the betas in which a posterior is nearly normal.

Each coordinate t sets the linear predictor of one real, its *anchor*, so the scale of a covariate
does not matter. A probability near 0 or 1 has a long tail on the logit, which slows a sampler.
If it has a beta of its own, η = t √(c + t²/4), which is close to the logit of Φ(t).
"""

import numpy as np
from scipy.linalg import qr

from fsa_py.bayes.rows import Rows, orthonormal
from fsa_py.core.arrays import Bools, Floats

_C = 8 / np.pi


class Coordinates:
    """For the rows of a design, of which the points `logit` have that link."""

    def __init__(self, rows: Rows, logit: Bools) -> None:
        basis = orthonormal(rows.matrix)
        spanning, self.size = rows.matrix @ basis, basis.shape[1]
        anchors = qr(spanning.T, mode="r", pivoting=True)[1][: self.size]
        self._basis = basis @ np.linalg.inv(spanning[anchors])
        self._anchors, self._projection = rows.matrix[anchors], basis @ spanning.T
        own = np.bincount(rows.kind, (spanning**2).sum(axis=1))[rows.kind] > 1 - 1e-9
        self._bend = (own & logit)[anchors] / 4

    def beta(self, t: Floats) -> Floats:
        """From (size,) or (draws, size)."""
        return np.asarray(t * np.sqrt(_C + self._bend * t * t) @ self._basis.T)

    def pull(self, t: Floats, gradient: Floats) -> Floats:
        """A gradient in the betas as one in t."""
        bent = self._bend * t * t
        return np.asarray(gradient @ self._basis * (_C + 2 * bent) / np.sqrt(_C + bent))

    def log_jacobian(self, t: Floats) -> tuple[float, Floats]:
        """ln |∂β/∂t|, up to a constant, and its gradient."""
        bent = self._bend * t * t
        once, twice = _C + bent, _C + 2 * bent
        return float(np.log(twice**2 / once).sum()) / 2, self._bend * t * (4 / twice - 1 / once)

    def nearest_beta(self, eta: Floats) -> Floats:
        """The betas whose linear predictors lie nearest to `eta`, (points,)."""
        return self._projection @ eta

    def of(self, beta: Floats) -> Floats:
        eta = self._anchors @ beta
        return np.asarray(eta * np.sqrt(2 / (_C + np.sqrt(_C**2 + 4 * self._bend * eta**2))))
