"""The Hessian of a model with many groups, from few gradients.

ln L is a sum over groups, so two linear predictors η that serve different groups have no second
derivative in common, and one difference can move them both. With J = ∂η/∂θ, the Hessian
in θ is Jᵀ H J.
"""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.inference.links import mlogit_sets
from fsa_py.inference.thresholds import THRESHOLDS

if TYPE_CHECKING:
    from fsa_py.inference.objective import Objective

_SHARED = -1
_FEWEST_DIMENSIONS = 60  # below which all the plain differences fit in a few calls
_MOST_DIFFERENCES = 1 / 3  # for each dimension
_MOST_CELLS = 10_000_000  # of J


class GroupedHessian:
    """Differences of the gradient in η, with each row of the design moved in one of them.

    Attributes
    ----------
    in_eta
        The objective as a function of η.
    shifts : (differences, rows)
    """

    def __init__(self, objective: "Objective", owner: Ints, difference: Ints) -> None:
        self._coordinates, self.in_eta = objective.coordinates, copy.copy(objective)
        self.in_eta.coordinates, self.in_eta._latest = objective.coordinates.of_eta(), (None,)
        self._steps = THRESHOLDS.central_step / objective.leverage
        self.shifts = (difference == np.arange(difference.max() + 1)[:, None]) * self._steps
        self._difference, self._shared = difference, owner == _SHARED
        self._jacobian = self._coordinates.jacobian
        self._groups = [np.flatnonzero(owner == each) for each in np.unique(owner[~self._shared])]

    def __call__(self, gradient: Callable[[Floats], Floats], theta: Floats) -> Floats:
        """The Hessian in θ, given the `gradient` in η at (trials, rows) points."""
        eta, shared, jacobian = self._coordinates.eta(theta), self._shared, self._jacobian
        ahead, behind = np.split(gradient(eta + np.concatenate([self.shifts, -self.shifts])), 2)
        change = np.nan_to_num((ahead - behind) / 2, nan=0.0, posinf=0.0, neginf=0.0)
        # A shared row is moved alone, so it gives its whole row of H, and its column too.
        whole = change[self._difference[shared]] / self._steps[shared, None]
        product = whole.T @ jacobian[shared]
        product[shared] = whole @ jacobian
        for own in self._groups:
            block = change[self._difference[own, None], own] / self._steps[own, None]
            product[own] += block @ jacobian[own]
        hessian = self._coordinates.pull(product)
        return np.asarray((hessian + hessian.T) / 2)


def grouped_hessian(objective: "Objective") -> GroupedHessian | None:
    """The grouped differences of an objective, if they are far fewer than its dimensions."""
    rows, n = len(objective.points.row), objective.basis.shape[1]
    if n < _FEWEST_DIMENSIONS or rows * n > _MOST_CELLS:
        return None
    if objective.design.covariates or not objective.pooled.batched:
        return None
    # The first and the last group that each row serves. An mlogit set moves as one.
    group, sets = objective.likelihood.patterns.group, mlogit_sets(objective.design.links)
    unit = np.where(sets < 0, np.arange(rows), rows + sets)
    first, last = np.full(2 * rows, len(group)), np.full(2 * rows, _SHARED)
    for points in objective.points.of_cells.values():
        units, groups = unit[points].ravel(), group.repeat(points.shape[1])
        np.minimum.at(first, units, groups)
        np.maximum.at(last, units, groups)
    owner, difference = np.where(first == last, first, _SHARED)[unit], np.zeros(rows, np.int64)
    for each in np.unique(owner)[::-1].tolist():
        after = difference.max() + 1 if each == _SHARED else 0
        difference[owner == each] = after + np.arange((owner == each).sum())
    few = difference.max() < _MOST_DIFFERENCES * n
    return GroupedHessian(objective, owner, difference) if few else None
