"""Stage 2: further starts, in search of the highest of a likelihood's maxima."""

from itertools import islice

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.inference.identifiability import confounded, flat_ridge
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.local import Minimum
from fsa_py.inference.optimise.starts import (
    declared_starts,
    made_possible,
    off_boundary,
    random_starts,
    shrink_towards_start,
)
from fsa_py.inference.thresholds import THRESHOLDS


def maximise(
    objective: Objective, start: Floats, initial: Floats | None = None, retries: int = 0
) -> tuple[Minimum, list[float]]:
    """The best minimum of −2 ln L that is found, and the value reached from each start."""
    restarts = Restarts(objective, Lagrangian(objective).finish(start), start, initial, retries)
    while len(starts := restarts.next_round()):
        restarts.record(*_searched(objective, restarts.best, starts, start, restarts.nearby))
    best = restarts.best
    for by_group in (False, True) if initial is None else ():
        best = _relabelled(objective, best, by_group)
    return best, restarts.reached


class Restarts:
    """The `best` minimum so far, the values `reached`, and where to start next.

    After `start` come the user's `initial` and the model's own further starts. Random ones
    follow until enough in a row have brought nothing, `retries` at least. They are seeded: the
    same problem always gives the same answer.
    """

    def __init__(
        self,
        objective: Objective,
        first: Minimum,
        start: Floats,
        initial: Floats | None = None,
        retries: int = 0,
    ) -> None:
        self.objective, self.start, self._retries = objective, start, retries
        self.best = _off_boundaries(objective, first, start)
        self.reached, self.nearby = [self.best.value], False
        self._given = ([] if initial is None else [initial]) + declared_starts(objective)
        self._random = random_starts(objective, self.best.theta, start)
        self._failures = self._uncounted = 0

    def next_round(self) -> Floats:
        """Some starts, (searches, dimensions), whose ends are for `record`; none when done."""
        if len(self.reached) >= THRESHOLDS.most_starts + self._retries:
            return np.empty(0)
        wanted, nearby = _plan(self.objective, self.best, self.reached)
        wanted = max(wanted - self._failures, self._retries - self._failures, 0)
        self.nearby = nearby and not (self._retries or self._given)
        starts, self._given = self._given, []
        # The best point drawn in from its boundaries is no independent start, so is not counted.
        self._uncounted = int(wanted > 0 and not self._failures)
        if self._uncounted:
            starts.insert(0, shrink_towards_start(self.objective, self.best.theta, self.start, 3.0))
        thetas = np.array([*starts, *islice(self._random, wanted - self._uncounted)])
        self._failures += wanted
        return _in_weak_directions(thetas, self.best) if self.nearby and len(thetas) else thetas

    def record(self, lagrangian: Lagrangian, thetas: Floats, values: Floats) -> None:
        """Take the points and values at which a round's searches ended."""
        better = _improved(self.best, lagrangian, thetas, values)
        self.reached += values[self._uncounted :].tolist()
        if better is not None:
            self.best, self._failures = _off_boundaries(self.objective, better, self.start), 0
            self.reached[int(np.argmin(self.reached))] = self.best.value


def _plan(objective: Objective, best: Minimum, reached: list[float]) -> tuple[int, bool]:
    """How many random starts in a row must bring nothing, and whether they may stay nearby.

    Rival maxima differ in which parameters sit on a boundary, so unless the model is multimodal
    there are no starts when every direction is firm. With ample data a few, along the weak
    directions, are enough. Thin data get more, from anywhere, and more again once a rival is met.
    """
    weak, likelihood, n = _weak_directions(objective, best), objective.likelihood, len(best.theta)
    if not n or not (weak or likelihood.multimodal):
        return 0, False
    wanted = min(2 + 2 * weak, THRESHOLDS.starts_if_weak)
    thin = len(best.curvature) < n or bool(np.median(best.curvature) < THRESHOLDS.ample_curvature)
    rivals = max(reached) > best.value + THRESHOLDS.rival
    if rivals or likelihood.multimodal:
        wanted = THRESHOLDS.starts_if_rivals + 2 * weak
    wanted = min(wanted, max(3, THRESHOLDS.start_budget // n))
    if weak and thin and likelihood.batched and not objective.evaluator:
        wanted += min(THRESHOLDS.starts_if_thin, int(THRESHOLDS.spare_work / (n * objective.work)))
    anywhere = (thin or rivals) and n < THRESHOLDS.most_dimensions
    anywhere |= likelihood.multimodal or not best.converged or len(best.curvature) < n
    return min(wanted, likelihood.patience), not anywhere


def _in_weak_directions(thetas: Floats, best: Minimum) -> Floats:
    """Points drawn towards `best` along each axis, the more so the firmer it is."""
    share = np.maximum(best.curvature / THRESHOLDS.weak_curvature, 1.0) ** -0.5
    return np.asarray(best.theta + ((thetas - best.theta) @ best.axes * share) @ best.axes.T)


def _searched(
    objective: Objective, best: Minimum, starts: Floats, safe: Floats, nearby: bool = False
) -> tuple[Lagrangian, Floats, Floats]:
    """A rough search from each start: its multipliers, the point reached and the value."""
    lagrangian, to_beat = Lagrangian(objective, len(starts)), best.value - THRESHOLDS.better
    starts = made_possible(lagrangian, starts, safe)
    return lagrangian, *lagrangian.search(starts, to_beat, best if nearby else None)


def _improved(
    best: Minimum, lagrangian: Lagrangian, thetas: Floats, values: Floats
) -> Minimum | None:
    """A minimum lower than `best`, if a search has led to one. It corrects the `values`."""
    to_beat = best.value - THRESHOLDS.better
    for search in np.argsort(values, kind="stable")[: (values < to_beat).sum()]:
        found = lagrangian.finish(thetas[search], search)
        values[search] = found.value
        if found.value < to_beat:
            return found
    return None


def _off_boundaries(objective: Objective, best: Minimum, safe: Floats) -> Minimum:
    while (theta := off_boundary(objective, best.theta)) is not None:
        if (better := _improved(best, *_searched(objective, best, theta[None], safe))) is None:
            break
        best = better
    return best


def _weak_directions(objective: Objective, best: Minimum) -> int:
    """The directions that are weakly curved or held by a constraint; all, if not converged."""
    if not best.converged:
        return len(best.theta)
    weak = len(best.theta) - int((best.curvature >= THRESHOLDS.weak_curvature).sum())
    if not weak or np.abs(objective.coordinates.eta(best.theta)).max() > THRESHOLDS.saturated:
        return weak
    # A ridge through the interior is one maximum, not a sign of several.
    return 0 if weak == confounded(objective, flat_ridge(objective, best)).shape[1] else weak


def _relabelled(objective: Objective, best: Minimum, by_group: bool) -> Minimum:
    """The same maximum with the model's classes in their stable order, if the design allows."""
    if objective.problem.dimensions.mixtures == 1:
        return best
    values = objective.predictor(objective.basis @ best.theta)[0]
    if (reals := objective.outline.relabelled(objective.points.spread(values), by_group)) is None:
        return best
    theta = objective.theta_near(reals)
    if not objective.evaluate(theta[None])[0][0] < best.value + THRESHOLDS.rival:
        return best
    found = Lagrangian(objective).finish(theta)
    return found if found.value < best.value + THRESHOLDS.better else best
