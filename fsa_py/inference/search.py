"""The search for the highest of a likelihood's maxima."""

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimiser import flatness
from fsa_py.inference.ridges import Ridge, confoundings
from fsa_py.inference.starts import (
    drawn_in,
    equivalent_start,
    made_possible,
    released,
    rough_curvature,
)
from fsa_py.inference.surface import Optimum, Surface

_BETTER = 1e-4
_DISTINCT = 0.02
_WEAK_CURVATURE = 0.5
_MOST_RESTARTS = 60


def maximise(
    objective: Objective, home: Floats, initial: Floats | None = None, retries: int = 0
) -> Optimum:
    """The best optimum from `home`, from the user's `initial`, and from restarts.

    Rival maxima arise where data are thin, and they differ in which parameters
    sit on a boundary. So there are no restarts, beyond the user's `retries`, when
    every direction is firm. There are more as more directions are weak, and more
    again once a rival has been met. They are seeded: the same problem always
    gives the same answer.
    """
    surface = Surface(objective)
    # The curvature at home scales later searches well enough, and costs more than they do.
    curvature = rough_curvature(objective, home)
    best = surface.finish(surface.search(home, curvature=curvature)[0])
    rivals = False

    def improves(theta: Floats) -> bool:
        nonlocal best, rivals
        surface, to_beat = Surface(objective), best.minimum.value - _BETTER
        theta, value = surface.search(
            made_possible(objective, theta, home), 1e-4, to_beat, curvature
        )
        rivals |= abs(value - best.minimum.value) > _DISTINCT
        if value < to_beat and (found := surface.finish(theta)).minimum.value < to_beat:
            best = found
            release()
            return True
        return False

    def release() -> None:
        if (theta := released(objective, best.minimum.theta)) is not None:
            improves(theta)

    release()
    for theta in (initial, equivalent_start(objective)):
        if theta is not None:
            improves(theta)
    random = np.random.default_rng(0)
    in_vain, weak = 0, _weak_directions(objective, best)
    # A restart's cost grows with the dimension, so large models get fewer.
    most = min(objective.likelihood.patience, max(3, 600 // max(len(home), 1)))
    for _ in range(_MOST_RESTARTS + retries):
        patience = 10 + 2 * weak if rivals else min(2 + 2 * weak, 8)
        if in_vain >= max(min(patience, most) if weak else 0, retries):
            break
        theta = _restart(objective, best.minimum.theta, home, in_vain, random)
        in_vain += 1
        if improves(theta):
            in_vain, weak = 0, _weak_directions(objective, best)
    return best


def _weak_directions(objective: Objective, best: Optimum) -> int:
    """The directions that are weakly curved or held by a constraint; all, if not converged."""
    if not best.minimum.converged:
        return len(best.free)
    curvature, axes = best.principal_axes()
    weak = int((curvature < _WEAK_CURVATURE).sum()) + len(best.free) - len(curvature)
    # A ridge through the interior is one maximum, not a sign of several.
    flat = objective.basis @ axes[:, curvature < flatness(curvature)]
    ridges = confoundings(objective, Ridge(objective.basis @ best.minimum.theta, flat))
    return 0 if weak == ridges and _is_interior(objective, best.minimum.theta) else weak


def _is_interior(objective: Objective, theta: Floats) -> bool:
    return bool(np.abs(objective.predictor.matrix @ (objective.basis @ theta)).max(initial=0) < 8)


def _restart(
    objective: Objective, best: Floats, home: Floats, attempt: int, random: np.random.Generator
) -> Floats:
    """First the best point drawn in from its boundaries; then points near it or near `home`."""
    if attempt == 0:
        return drawn_in(objective, best, home, reach=3.0)
    noise = (1.0 + attempt % 3 / 2) * random.standard_normal(len(home))
    if attempt % 2 == 0:
        return drawn_in(objective, best, home, reach=2.0) + noise
    # Noise averages out over a group's many cells, yet rivals often differ by a whole group.
    shifts, group = np.zeros(len(objective.predictor.row)), objective.likelihood.patterns.group
    for points in objective.points.values():
        shifts[points] = 2 * random.standard_normal(objective.problem.data.groups)[group, None]
    return home + noise / 2 + objective.project(shifts)
