"""A problem's −2 ln L as a function of its betas."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import InputError
from fsa_py.inference.links import mlogit_sets
from fsa_py.inference.predictor import Predictor
from fsa_py.inference.problem import Design, Problem
from fsa_py.likelihoods.model import Likelihood, Reals

_ALIASED = 1e-13


class Objective:
    """The likelihood of a problem joined to its design.

    A real is computed once for all patterns unless an individual covariate enters it.

    Attributes
    ----------
    points : name → (patterns, m)
        For each cell of the likelihood, its place among the predictor's points.
    """

    def __init__(self, problem: Problem, likelihood: Likelihood | None = None) -> None:
        self.problem = problem
        self.likelihood = likelihood or problem.model.likelihood(problem.data)
        patterns = self.likelihood.patterns
        rows = {
            name: np.asfortranarray(problem.indices[name][patterns.group[:, None], cells])
            for name, cells in self.likelihood.cells.items()
        }
        row, pattern, self.points = _points(problem.design, rows, len(patterns))
        self.predictor = Predictor(problem.design, row, pattern, patterns.covariates)

    def reals(self, beta: Floats) -> Reals:
        """The reals in the shape that the likelihood takes."""
        with np.errstate(all="ignore"):
            return self.spread(beta)[0]

    def spread(self, beta: Floats) -> tuple[Reals, Callable[[Reals], Floats]]:
        """The reals, and a function that turns a gradient in them into one in beta."""
        values, pull = self.predictor(beta)

        def collect(gradient: Reals) -> Floats:
            total = np.zeros(len(values))
            for name, part in gradient.items():
                total += np.bincount(self.points[name].ravel("F"), part.ravel("F"), len(values))
            return pull(total)

        return {name: values[points.T].T for name, points in self.points.items()}, collect

    def value_and_gradient(self, beta: Floats) -> tuple[float, Floats]:
        """−2 ln L and its gradient; the value is +∞ where the data are impossible."""
        with np.errstate(all="ignore"):
            reals, collect = self.spread(beta)
            loglik, gradient = self.likelihood.loglik(reals)
            return -2 * loglik if np.isfinite(loglik) else np.inf, -2 * collect(gradient)

    def neg2lnl(self, beta: object) -> float:
        """−2 ln L at the caller's betas."""
        return self.value_and_gradient(checked_betas(beta, self.problem.design, "beta"))[0]

    @cached_property
    def kinds(self) -> Ints:
        """A number for each point, shared by those whose rows of the design are equal."""
        matrix = self.problem.design.matrix
        signature = matrix @ np.sqrt(np.arange(matrix.shape[1]) + np.pi)
        return np.asarray(np.unique(signature, return_inverse=True)[1][self.predictor.row])

    @cached_property
    def _weights(self) -> Floats:
        """Weights on the points under which each distinct free row of the design counts once."""
        design, row = self.problem.design, self.predictor.row
        used = np.zeros(len(row), bool)
        for points in self.points.values():
            used[points] = True
        used = (used | (mlogit_sets(design.links)[row] >= 0)) & np.isnan(design.fixed[row])
        return used / np.maximum(np.bincount(self.kinds, used), 1)[self.kinds]

    @cached_property
    def _axes(self) -> tuple[Floats, Floats]:
        matrix = self.predictor.matrix
        gram = matrix.T @ (matrix * self._weights[:, None])
        gram = gram if isinstance(gram, np.ndarray) else gram.toarray()
        scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1.0))
        spread, axes = np.linalg.eigh(gram / np.outer(scale, scale))
        axes, kept = axes / scale[:, None], spread > _ALIASED
        return axes[:, kept] / np.sqrt(spread[kept]), axes[:, ~kept]

    @property
    def basis(self) -> Floats:
        """B, (betas, dimensions), where beta = B θ and a unit step in θ moves η by about 1.

        Searching in θ makes the fit blind to the scale and centre of covariates.
        """
        return self._axes[0]

    @property
    def aliased(self) -> Floats:
        """The directions of beta, (betas, m), that move no real on which the data bear."""
        return self._axes[1]

    def project(self, eta: Floats) -> Floats:
        """The θ whose predictors lie nearest to `eta`, (points,)."""
        weighted = np.where(self._weights > 0, eta, 0.0) * self._weights
        return np.asarray(self.basis.T @ (self.predictor.matrix.T @ weighted))

    def predictors_of(self, reals: Mapping[str, Floats | float]) -> Floats:
        """The η, (points,), that would give these reals."""
        target = np.full(len(self.predictor.row), 1e-3)
        for name, points in self.points.items():
            target[points] = reals[name]
        with np.errstate(all="ignore"):
            return np.clip(np.nan_to_num(self.predictor.links.predictors(target)), -30, 30)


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


def _points(
    design: Design, rows: Mapping[str, Ints], patterns: int
) -> tuple[Ints, Ints, dict[str, Ints]]:
    """The row and pattern of each point, and every cell's point.

    The first points are the rows of the design for pattern 0; they serve every
    pattern wherever no covariate enters.
    """
    size = len(design.matrix)
    if not design.covariates:
        return np.arange(size), np.zeros(size, np.int64), dict(rows)
    sets = mlogit_sets(design.links)
    varies: Bools = np.zeros(size, bool)
    for entries in design.covariates.values():
        varies[entries[:, 0]] = True
    varies |= (sets >= 0) & np.isin(sets, sets[varies])
    keys = {name: row * patterns + np.arange(patterns)[:, None] for name, row in rows.items()}
    own = {name: varies[row] & (np.arange(patterns) > 0)[:, None] for name, row in rows.items()}
    wanted = np.sort(np.concatenate([keys[name][own[name]] for name in rows]))
    extra = wanted[np.diff(wanted, prepend=-1) > 0]
    for number in np.unique(sets[varies & (sets >= 0)]):
        among = np.unique(extra[sets[extra // patterns] == number] % patterns)
        extra = np.union1d(extra, np.flatnonzero(sets == number)[:, None] * patterns + among)
    points = {
        name: np.asfortranarray(
            np.where(own[name], size + np.searchsorted(extra, keys[name].T).T, row)
        )
        for name, row in rows.items()
    }
    row = np.r_[np.arange(size), extra // patterns]
    return row, np.r_[np.zeros(size, np.int64), extra % patterns], points
