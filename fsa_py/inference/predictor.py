"""From betas to reals, through the design matrix, individual covariates and links."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.inference.expressions import evaluate
from fsa_py.inference.links import Links, row_links
from fsa_py.inference.problem import Design

DENSE_CELLS = 50_000


class Predictor:
    """The reals at a list of points, each a `row` of the design for one `pattern`.

    `covariates` hold one value for each pattern. Every member of an mlogit set must
    be listed for a pattern if one is.
    """

    def __init__(
        self, design: Design, row: Ints, pattern: Ints, covariates: Mapping[str, Any]
    ) -> None:
        self.row = row
        plain = len(row) == len(design.links) and (row == np.arange(len(row))).all()
        plain = plain and not pattern.any()
        self.links = row_links(design.links) if plain else Links(design.links, row, pattern)
        self.matrix = _point_matrix(design, row, pattern, covariates)
        self._transposed = self.matrix.T
        self.free = np.isnan(design.fixed[row])
        self._fixed = np.flatnonzero(~self.free)
        self._fixed_values = design.fixed[row[self._fixed]]

    def __call__(self, beta: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The reals, (points,), and a function that turns a gradient in them into one in beta."""
        reals, chain = self.through_links(self.matrix @ beta)
        return reals, lambda gradient: np.asarray(self._transposed @ chain(gradient))

    def through_links(self, eta: Floats) -> tuple[Floats, Callable[[Floats], Floats]]:
        """The same from the linear predictors, (points,) or (points, trials), and back to them."""
        free = self.links.reals(eta)
        reals = free
        if len(self._fixed):
            reals = free.copy()
            reals.T[..., self._fixed] = self._fixed_values

        def chain(gradient: Floats) -> Floats:
            if len(self._fixed):
                gradient[self._fixed] = 0.0
            return self.links.chain(eta, free, gradient)

        return reals, chain


def _point_matrix(design: Design, row: Ints, pattern: Ints, covariates: Mapping[str, Any]) -> Any:
    """The design matrix, (points, betas); sparse when large, so that it is linear in animals."""
    if not design.covariates and len(row) * design.matrix.shape[1] <= DENSE_CELLS:
        return design.matrix[row]
    from scipy import sparse

    matrix = sparse.csr_array(design.matrix)[row]
    if design.covariates:
        patterns = int(pattern.max()) + 1
        values = np.ones((len(design.covariates) + 1, patterns))
        which = np.zeros(design.matrix.shape, np.int32)
        for number, (expression, entries) in enumerate(design.covariates.items(), 1):
            values[number] = np.atleast_1d(evaluate(expression, covariates))[:patterns]
            which[entries[:, 0], entries[:, 1]] = number
        point = np.repeat(np.arange(len(row), dtype=np.int32), np.diff(matrix.indptr))
        matrix.data *= values[which[row[point], matrix.indices], pattern[point]]
    return matrix.toarray() if len(row) * design.matrix.shape[1] <= DENSE_CELLS else matrix


@dataclass(frozen=True, eq=False)
class Prediction:
    """Every real of a design at one set of covariate values.

    Attributes
    ----------
    reals, eta : (reals,)
    matrix : (reals, betas)
        The design matrix with the covariate values filled in.
    jacobian : (reals, betas)
        ∂real/∂beta; 0 where the real is fixed.
    """

    reals: Floats
    eta: Floats
    matrix: Floats
    jacobian: Floats


def predict(design: Design, beta: Floats, covariate_values: Mapping[str, float]) -> Prediction:
    """The reals at these betas for an animal with these individual covariates."""
    matrix = design.matrix.copy()
    for expression, entries in design.covariates.items():
        matrix[entries[:, 0], entries[:, 1]] *= evaluate(expression, covariate_values)
    links, eta = row_links(design.links), matrix @ beta
    with np.errstate(all="ignore"):
        reals = links.reals(eta)
        jacobian = links.chain(eta[:, None], reals[:, None], matrix)
    fixed = ~np.isnan(design.fixed)
    jacobian[fixed] = 0.0
    return Prediction(np.where(fixed, design.fixed, reals), eta, matrix, jacobian)
