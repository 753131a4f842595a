"""One design fitted to many small data sets at once, as in a simulation study.

A small fit's time goes on NumPy's overhead for each call, so here a call serves every data set.
The searches are those of `estimate`. Most end at a firm maximum inside every boundary, where
nothing is left to check; the others are finished and judged one at a time.
"""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.inference.delta import Values, judged_quantities, judged_reals
from fsa_py.inference.estimate import Estimate, assess
from fsa_py.inference.identifiability import structural_ridge
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.local import descend, differenced
from fsa_py.inference.optimise.multistart import Restarts
from fsa_py.inference.optimise.starts import made_possible
from fsa_py.inference.thresholds import THRESHOLDS
from fsa_py.likelihoods.model import Likelihood, Quantity, Reals
from fsa_py.likelihoods.terms import flattened

_CELLS = 30_000  # in one call, so that the working arrays stay in the processor's cache
_MOST_WORK, _MOST_DIMENSIONS = 500, 40  # beyond which a stack takes memory and saves little


@dataclass(frozen=True, eq=False)
class Stack:
    """−2 ln L of several data sets under one design. A search is known by its data set's number.

    `likelihood` is what `Likelihood.stacked` gives, and `steps` is the `hessian_cost`.
    """

    objectives: Sequence[Objective]
    likelihood: Callable[[Ints], Likelihood]
    steps: float

    def __call__(self, thetas: Floats, searches: Ints) -> tuple[Floats, Floats]:
        values, gradients = np.empty(len(thetas)), np.empty(thetas.shape)
        for part in self.batches(len(thetas)):
            reals, collect = self.objectives[0].at(thetas[part])
            values[part], slopes = self.likelihood(searches[part]).loglik(reals)
            gradients[part] = collect(slopes)
        values[~np.isfinite(values + gradients.sum(axis=1))] = -np.inf
        return -2 * values, -2 * gradients

    def hessians(self, thetas: Floats, searches: Ints, gradients: Floats | None = None) -> Floats:
        return differenced(self, thetas, searches, gradients)

    def hessian_cost(self, searches: int) -> float:
        return self.steps

    def batches(self, trials: int) -> list[slice]:
        size = max(int(_CELLS // self.objectives[0].work), 1)
        return [slice(start, start + size) for start in range(0, trials, size)]


def stack_of(objectives: Sequence[Objective]) -> Stack | None:
    """The stack of these objectives, if their model allows one and they share their design."""
    first = objectives[0]
    shared = all(each.predictor is first.predictor for each in objectives)
    small = first.work <= _MOST_WORK and 0 < first.basis.shape[1] <= _MOST_DIMENSIONS
    # Fixed values can make constraints bind, and a stack has no multipliers.
    if not (shared and small and first.predictor.free.all()):
        return None
    likelihood = first.likelihood.stacked([each.likelihood for each in objectives])
    # At the cost of a lone fit's Hessian, each search takes the steps that it would alone.
    return likelihood and Stack(objectives, likelihood, Lagrangian(first).hessian_cost(1))


@dataclass(frozen=True, eq=False)
class FirmFits:
    """The data sets, `sets` (fits,), whose maxima are firm and inside every boundary.

    Attributes
    ----------
    theta : (fits, dimensions)
    root : (fits, dimensions, dimensions)
        A square root of the covariance of θ.
    """

    stack: Stack
    sets: Ints
    theta: Floats
    root: Floats

    @property
    def likelihood(self) -> Likelihood:
        return self.stack.likelihood(self.sets)

    @property
    def reals(self) -> Reals:
        return self.stack.objectives[0].at(self.theta)[0]

    def slopes(self, function: Callable[[Likelihood, Reals], Floats]) -> Floats:
        """The central differences in θ, (fits, m, dimensions), of m functions of the reals."""
        (fits, n), step, stack = self.theta.shape, THRESHOLDS.slope_step, self.stack
        shifts = step * np.concatenate([np.eye(n), -np.eye(n)])
        trials, sets = (self.theta[:, None] + shifts).reshape(-1, n), self.sets.repeat(2 * n)
        parts = [
            function(stack.likelihood(sets[part]), stack.objectives[0].at(trials[part])[0])
            for part in stack.batches(len(trials))
        ]
        ahead, behind = np.concatenate(parts).reshape(fits, 2, n, -1).swapaxes(0, 1)
        return np.asarray((ahead - behind).swapaxes(1, 2) / (2 * step))

    def real_values(self) -> Values:
        """As `delta.real_values`, with a leading axis of fits."""
        objective = self.stack.objectives[0]
        (fits, n), coordinates = self.theta.shape, objective.coordinates
        eta = coordinates.eta(self.theta.T)
        reals = objective.predictor.links.reals(eta)
        moves = coordinates.eta(self.root.swapaxes(0, 1).reshape(n, -1)).reshape(-1, fits, n)
        root = objective.predictor.links.chain(eta[..., None], reals[..., None], moves)
        reals, root = reals[objective.equal].T, root[objective.equal].swapaxes(0, 1)
        return judged_reals(objective.problem, self.likelihood, reals, root)

    def derived_values(self, names: Container[str]) -> dict[str, tuple[Quantity, Values]]:
        """As `delta.derived_values`, with a leading axis of fits."""

        def chosen(likelihood: Likelihood, reals: Reals) -> dict[str, Quantity]:
            return {name: each for name, each in likelihood.derived(reals).items() if name in names}

        slopes = self.slopes(lambda *at: flattened(*(x.values for x in chosen(*at).values())))
        return judged_quantities(chosen(self.likelihood, self.reals), slopes @ self.root)


def estimate_stack(stack: Stack) -> tuple[FirmFits, dict[int, Estimate]]:
    """The firm fits, and the others by number. A data set whose start is impossible is in neither.

    Call it within `one_thread`, and with floating-point errors ignored.
    """
    objectives, sets = stack.objectives, np.arange(len(stack.objectives))
    starts = np.array([each.theta_near(each.likelihood.start()) for each in objectives])
    thetas, values, gradients = descend(stack, starts, sets, THRESHOLDS.fine_gain)
    curvature, axes = np.linalg.eigh(stack.hessians(thetas, sets))
    slopes = (gradients[:, None] @ axes)[:, 0]
    firm = np.isfinite(values) & (curvature[:, 0] >= THRESHOLDS.weak_curvature)
    firm &= (slopes**2 / curvature).sum(axis=1) / 2 < THRESHOLDS.negligible_gain
    firm &= _inside(objectives[0], thetas)
    # With N in the likelihood a ridge of the design slopes, and could pass for a firm maximum.
    if firm.any():
        at = int(firm.argmax())
        ridge = structural_ridge(objectives[at], starts[at])
        firm &= ridge is not None and not ridge.directions.size
    # One more Newton step gives the last digits. The Hessian is twice the information.
    polished = thetas - (axes @ (slopes / curvature)[..., None])[..., 0]
    root = axes * np.sqrt(2 / curvature)[:, None]
    others = {}
    for at in sets[~firm & np.isfinite(values)].tolist():
        first = Lagrangian(objectives[at]).finish(thetas[at], descended=True)
        others[at] = Restarts(objectives[at], first, starts[at])
    _restart(stack, others)
    return FirmFits(stack, sets[firm], polished[firm], root[firm]), {
        at: assess(each.objective, each.best, each.start, each.reached)
        for at, each in others.items()
    }


def _inside(objective: Objective, thetas: Floats) -> Bools:
    """Whether no real, nor the remainder of an mlogit set, is so near 0 or 1 as to be stuck."""
    links = objective.predictor.links
    reals = links.reals(objective.coordinates.eta(thetas.T))
    gaps = np.concatenate([reals, np.abs(1 - reals), links.remainders(reals)])
    return np.asarray((gaps > THRESHOLDS.near_bound).all(axis=0))


def _restart(stack: Stack, searching: dict[int, Restarts]) -> None:
    """Make every data set's further starts, a round at a time."""
    while rounds := {at: x for at, each in searching.items() if len(x := each.next_round())}:
        searching = {at: searching[at] for at in rounds}
        # As in a lone fit, nearby starts set out with the curvature of the best minimum.
        for nearby in (False, True):
            if chosen := {at: x for at, x in rounds.items() if searching[at].nearby == nearby}:
                _search(stack, searching, chosen, nearby)


def _search(
    stack: Stack, searching: dict[int, Restarts], rounds: dict[int, Floats], nearby: bool
) -> None:
    """Descend from some data sets' starts, and record where each ends."""
    sets = np.repeat(list(rounds), [len(starts) for starts in rounds.values()])
    owners = [searching[at] for at in sets.tolist()]
    safe = np.array([each.start for each in owners])
    starts = made_possible(stack, np.concatenate(list(rounds.values())), safe, sets)
    stack = replace(
        stack, steps=Lagrangian(stack.objectives[0]).hessian_cost(len(sets) // len(rounds))
    )
    known = [each.best for each in owners] if nearby else None
    thetas, values, _ = descend(stack, starts, sets, THRESHOLDS.rough_gain, known)
    for at in rounds:
        own, each = sets == at, searching[at]
        each.record(Lagrangian(each.objective, own.sum()), thetas[own], values[own])
