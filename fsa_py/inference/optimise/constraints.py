"""The function that is minimised: −2 ln L over θ, within the model's constraints.

Constraints c ≥ 0 are met by the augmented Lagrangian (Nocedal and Wright,
"Numerical Optimization", chapter 17). With multipliers μ and stiffness K it adds

    Σ [max(0, μ − K c)² − μ²] / 2K,

and then updates μ ← max(0, μ − K c). Where no constraint binds, it adds nothing.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.local import Minimum, descend, differenced, polish
from fsa_py.inference.thresholds import THRESHOLDS
from fsa_py.likelihoods.model import Loglik, Reals


class Lagrangian:
    """An objective, plus any `extra` term, with the multipliers of each of some `searches`."""

    def __init__(
        self,
        objective: Objective,
        searches: int = 1,
        extra: Callable[[Floats], tuple[Floats, Floats]] | None = None,
    ) -> None:
        self.objective, self._extra = objective, extra
        self._stiffness = np.full((searches, 1), max(objective.likelihood.sample_size, 100.0))
        self._violation = np.full(searches, np.inf)
        self._multipliers = np.zeros((searches, 1))
        self._augmented = True

    def __call__(self, thetas: Floats, searches: Ints) -> tuple[Floats, Floats]:
        values, gradients = self._penalised(self.objective, thetas, searches)
        if self._extra is not None:
            more, more_gradients = self._extra(thetas)
            values, gradients = values + more, gradients + more_gradients
        return np.where(np.isnan(values), np.inf, values), gradients

    def _penalised(
        self, objective: Objective, thetas: Floats, searches: Ints
    ) -> tuple[Floats, Floats]:
        def penalty(reals: Reals, part: slice | int) -> tuple[Loglik, Reals] | None:
            """In the units of ln L."""
            if (constraints := self.objective.pooled.constraints(reals)) is None:
                return None
            slack, pull = constraints
            if not self._multipliers.any() and (slack >= 0).all():
                return None
            mu, stiffness = self._multipliers[searches[part]], self._stiffness[searches[part]]
            force = np.maximum(mu - self._augmented * stiffness * slack, 0.0)
            return ((mu**2 - force**2) / (4 * stiffness)).sum(axis=-1), pull(force / 2)

        return objective.evaluate(thetas, penalty)

    def hessians(self, thetas: Floats, searches: Ints, gradients: Floats | None = None) -> Floats:
        evaluator, basis = self.objective.evaluator, self.objective.basis
        if evaluator and evaluator.has_hessian:
            found = np.nan_to_num([basis.T @ evaluator.hessian(basis @ x) @ basis for x in thetas])
        elif grouped := self.objective.grouped_hessian:

            def gradient(search: int, etas: Floats) -> Floats:
                return self._penalised(grouped.in_eta, etas, np.full(len(etas), search))[1]

            each = zip(searches, thetas, strict=True)
            found = np.array([grouped(partial(gradient, search), theta) for search, theta in each])
        else:
            return differenced(self, thetas, searches, gradients)
        if (extra := self._extra) is None:
            return found
        return found + differenced(lambda trials, _: extra(trials), thetas, searches, None)

    def hessian_cost(self, searches: int) -> float:
        if self.objective.evaluator and self.objective.evaluator.has_hessian:
            return 1.5
        n: int = self.objective.basis.shape[1]
        eigenvalues = 1.5 + searches * (n / 50) ** 2
        trials = 2 * len(grouped.shifts) if (grouped := self.objective.grouped_hessian) else n
        return (self.objective.cost(searches * trials) + eigenvalues) / self.objective.cost(
            searches
        )

    def _update(self, theta: Floats, search: int, within: float) -> bool:
        """Move a search's multipliers, and say whether they had already settled."""
        if (constraints := self.objective.pooled.constraints(self.objective.at(theta)[0])) is None:
            return True
        mu, stiffness = self._multipliers[search], self._stiffness[search]
        updated = np.maximum(mu - stiffness * constraints[0], 0.0)
        violation = np.abs(updated - mu).max(initial=0) / stiffness[0]
        if violation < within:
            return True
        if violation > self._violation[search] / 10:
            self._stiffness[search] = np.minimum(10 * stiffness, THRESHOLDS.stiffest)
        if len(mu) != len(updated):
            self._multipliers = np.zeros((len(self._multipliers), len(updated)))
        self._multipliers[search], self._violation[search] = updated, violation
        return False

    def search(
        self, starts: Floats, to_beat: float = np.inf, known: Minimum | None = None
    ) -> tuple[Floats, Floats]:
        """A descent from each start, good enough to tell one local minimum from another.

        Enforcing constraints only raises the value, so a search gives up once past `to_beat`.
        """
        thetas, values, live = starts.copy(), np.empty(len(starts)), np.arange(len(starts))
        rough = THRESHOLDS.rough_violation
        for _ in range(THRESHOLDS.most_updates):
            found = descend(self, thetas[live], live, THRESHOLDS.rough_gain, known)
            thetas[live], values[live], known, before = *found[:2], None, self._violation.copy()
            live = live[[not self._update(thetas[i], i, rough) for i in live.tolist()]]
            # At the end of a link no force moves a real, so such a search must begin again.
            stuck = np.isclose(self._violation, before, rtol=1e-2)
            stuck &= before > THRESHOLDS.stuck_violation
            thetas[live[stuck[live]]] = starts[live[stuck[live]]]
            live = live[(values[live] < to_beat) | stuck[live]]
            if not len(live):
                break
        return thetas, values

    def finish(self, theta: Floats, search: int = 0, descended: bool = False) -> Minimum:
        """The minimum near `theta`, whose axes span only the moves that constraints allow."""
        which = np.array([search])
        minimum = polish(self, theta, which, descended=descended)
        for _ in range(THRESHOLDS.most_updates):
            if self._update(theta := minimum.theta, search, THRESHOLDS.fine_violation):
                break
            minimum = polish(self, theta, which, minimum)
        else:
            minimum = replace(minimum, gain=np.inf)
        if not (binding := self._multipliers[search] > THRESHOLDS.binding_multiplier).any():
            return minimum
        reals, collect = self.objective.at(theta)
        constraints = self.objective.pooled.constraints(reals)
        assert constraints is not None
        each = (1.0 * (np.arange(len(binding)) == place) for place in np.flatnonzero(binding))
        _, sizes, axes = np.linalg.svd([collect(constraints[1](weight)) for weight in each])
        tangents = axes[int((sizes > 1e-7).sum()) :].T
        self._augmented = False  # the curvature along them is that of the plain Lagrangian
        hessian = self.hessians(theta[None], which)[0]
        self._augmented = True
        curvature, axes = np.linalg.eigh(tangents.T @ hessian @ tangents)
        return replace(minimum, curvature=curvature, axes=tangents @ axes)
