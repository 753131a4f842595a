"""Where searches begin."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.inference.impossible import Cell, refusal
from fsa_py.inference.links import mlogit_sets
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.local import Smooth
from fsa_py.inference.problem import Design, Problem
from fsa_py.inference.thresholds import THRESHOLDS
from fsa_py.likelihoods.model import Equivalent


def first_start(objective: Objective, label: Callable[[Cell], str] | None = None) -> Floats:
    """The θ nearest to the model's own rough estimates, or failing that any that is possible."""
    with np.errstate(all="ignore"):
        for theta in _candidates(objective):
            if np.isfinite(objective.evaluate(theta[None])[0][0]):
                return theta
    raise refusal(objective.problem, objective.basis @ next(_candidates(objective)), label)


def _candidates(objective: Objective) -> Iterator[Floats]:
    rough = dict(objective.outline.start())
    yield (start := objective.theta_near(rough))
    # Fixed values can leave less room than the rough estimates assume.
    for factor in (0.3, 3.0, 0.03, 30.0):
        for name, value in rough.items():
            yield objective.theta_near({**rough, name: value * factor})
    yield np.zeros_like(start)
    random = np.random.default_rng(0)
    for spread in np.geomspace(0.01, 3, 30):
        yield start + spread * random.standard_normal(len(start))


def made_possible(
    function: Smooth, thetas: Floats, safe: Floats, searches: Ints | None = None
) -> Floats:
    """Each of `thetas`, drawn towards a `safe` point until the data are possible there."""
    thetas, doubtful = thetas.copy(), np.arange(len(thetas))
    safe = np.broadcast_to(safe, thetas.shape)
    searches = np.zeros_like(doubtful) if searches is None else searches
    for _ in range(12):
        doubtful = doubtful[np.isinf(function(thetas[doubtful], searches[doubtful])[0])]
        if not len(doubtful):
            break
        thetas[doubtful] = (thetas[doubtful] + safe[doubtful]) / 2
    thetas[doubtful] = safe[doubtful]
    return thetas


def shrink_towards_start(
    objective: Objective, theta: Floats, start: Floats, max_link_distance: float
) -> Floats:
    """`theta` with no linear predictor further than this from its value at `start`."""
    away, most = objective.coordinates.eta(theta - start), max_link_distance / objective.leverage
    return start + objective.coordinates.project(np.clip(away, -most, most))


def random_starts(objective: Objective, best: Floats, start: Floats) -> Iterator[Floats]:
    """Seeded points of four kinds in turn, each of which finds maxima that the others miss."""
    random, group = np.random.default_rng(0), objective.outline.patterns.group
    inside = shrink_towards_start(objective, best, start, 3.0)
    for centre, spread, by_group in cycle(
        [(start, 0.7, 2), (start, 3, 0), (start, 1, 4), (inside, 2, 0)]
    ):
        # Noise averages out over a group's many cells, yet rivals often differ by a whole group.
        shifts = np.zeros(len(objective.points.row))
        for points in objective.points.of_cells.values():
            shifts[points] = random.normal(0, by_group, objective.problem.data.groups)[group, None]
        noise = random.normal(0, spread, len(start))
        yield centre + noise + objective.coordinates.project(shifts / objective.leverage)


def off_boundary(objective: Objective, theta: Floats) -> Floats | None:
    """`theta` with the reals that are wrongly stuck at an end of their link moved in, if any are.

    Out there the gradient in θ is nothing whichever way the likelihood slopes, so the point
    passes for a maximum. Each such real is tried a little way in, and so is the remainder of an
    mlogit set, which moves in when all the members move down.
    """
    eta, free = objective.coordinates.eta(theta), objective.predictor.free
    reals, near = objective.predictor.through_links(eta)[0], THRESHOLDS.near_bound
    low, high = near ** (1 / np.minimum(objective.spans, 1)), near / np.maximum(objective.spans, 1)
    sets = mlogit_sets(objective.design.links)[objective.points.row]
    full = (sets >= 0) & (objective.predictor.links.remainders(reals) < near)
    certain = full | (sets < 0) & (eta > -np.log(high)) & (np.abs(1 - reals) < high)
    moves = [
        (objective.kinds, free & (reals < low), np.log(low / np.maximum(reals, 1e-300))),
        (np.where(full, -1 - sets, objective.kinds), free & certain, -np.log(high) - eta),
    ]
    directions, shifts = [], []
    for kinds, stuck, inwards in moves:
        for kind in np.unique(kinds[stuck])[: 2 * len(theta)]:
            directions.append(objective.coordinates.project(1.0 * (kinds == kind)))
            shifts.append(inwards[stuck & (kinds == kind)].min())
    if not shifts:
        return None
    trials = np.vstack([theta, theta + np.array(directions) * np.c_[shifts]])
    values = Lagrangian(objective)(trials, np.zeros(len(trials), np.int64))[0]
    gains = values[1:] < values[0] - THRESHOLDS.negligible_gain
    return theta + (gains * (shifts + 5 * np.sign(shifts))) @ directions if gains.any() else None


def declared_starts(objective: Objective) -> list[Floats]:
    """The model's own further starts, and the fit of an easier formulation if it names one."""
    starts = [objective.theta_near(reals) for reals in objective.outline.further_starts()]
    if (equivalent := objective.outline.equivalent()) is None:
        return starts
    other = Objective(_equivalent_problem(objective.problem, equivalent))
    beta = other.basis @ Lagrangian(other).search(first_start(other)[None])[0][0]
    reals = equivalent.translate(other.reals(beta), other.derived(beta))
    return [*starts, objective.theta_near(reals)]


def _equivalent_problem(problem: Problem, equivalent: Equivalent) -> Problem:
    from scipy.linalg import block_diag

    design, groups = problem.design, problem.data.groups
    indices = {name: problem.indices[name] for name in equivalent.shared}
    links = list(design.links)
    for parameter in equivalent.model.parameters:
        if parameter.name not in indices:
            cells = len(parameter.cells(problem.dimensions))
            indices[parameter.name] = len(links) + np.arange(groups * cells).reshape(groups, cells)
            for group in range(groups):
                links += [f"{parameter.link}({parameter.name} {group})"] * cells
    added = len(links) - len(design.links)
    wider = Design(
        block_diag(design.matrix, np.eye(added)),
        links,
        np.r_[design.fixed, np.full(added, np.nan)],
        [*design.real_labels, *[""] * added],
        [*design.beta_labels, *[""] * added],
        design.covariates,
    )
    return replace(problem, model=equivalent.model, indices=indices, design=wider)
