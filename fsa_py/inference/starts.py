"""Where searches begin."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.data.histories import Histories
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimiser import hessian
from fsa_py.inference.problem import Design, Problem
from fsa_py.inference.surface import Surface
from fsa_py.likelihoods.model import Equivalent

_NUDGE = 1e-4
_SAMPLE = 5_000


def first_start(objective: Objective) -> Floats:
    """The θ nearest to the model's own rough estimates, or failing that any that is possible."""
    for theta in _candidates(objective):
        if is_possible(objective, theta):
            return theta
    raise _impossible(objective)


def rough_curvature(objective: Objective, theta: Floats) -> Floats:
    """A Hessian that only has to scale a search, so a sample serves for a great many animals."""
    problem, basis = objective.problem, objective.basis
    if len(objective.likelihood.patterns) < 4 * _SAMPLE or not isinstance(problem.data, Histories):
        surface = Surface(objective)
        return hessian(surface, theta, surface(theta)[1])
    sample = Objective(replace(problem, data=problem.data.thinned(_SAMPLE)))

    def on_sample(theta: Floats) -> tuple[float, Floats]:
        value, gradient = sample.value_and_gradient(basis @ theta)
        return value, gradient @ basis

    return hessian(on_sample, theta, on_sample(theta)[1])


def is_possible(objective: Objective, theta: Floats) -> bool:
    value, gradient = objective.value_and_gradient(objective.basis @ theta)
    return bool(np.isfinite(value) and np.isfinite(gradient).all())


def made_possible(objective: Objective, theta: Floats, safe: Floats) -> Floats:
    """`theta`, drawn towards a `safe` point until the data are possible there."""
    for _ in range(12):
        if is_possible(objective, theta):
            return theta
        theta = (theta + safe) / 2
    return safe


def drawn_in(objective: Objective, theta: Floats, home: Floats, reach: float) -> Floats:
    """`theta` with no predictor further than `reach` from its value at `home`.

    Far out on a link the gradient vanishes, so a search can stall there although
    the likelihood would rise again further in.
    """
    away = objective.predictor.matrix @ (objective.basis @ (theta - home))
    return home + objective.project(np.clip(away, -reach, reach))


def released(objective: Objective, theta: Floats) -> Floats | None:
    """`theta` with the reals that are wrongly stuck at an end of their link set free, if any are.

    Out there the gradient in θ is nothing whichever way the likelihood slopes, so the
    point passes for a maximum. Each such real is tried at `_NUDGE` from its end.
    """
    beta, surface = objective.basis @ theta, Surface(objective)
    eta, reals = objective.predictor.matrix @ beta, objective.predictor(beta)[0]
    free = np.isnan(objective.problem.design.fixed[objective.predictor.row])
    low, high = reals < _NUDGE, (eta > -np.log(_NUDGE)) & (np.abs(1 - reals) < _NUDGE)
    inwards = np.where(low, np.log(_NUDGE / np.maximum(reals, 1e-300)), -np.log(_NUDGE) - eta)
    stuck = np.flatnonzero(free & (low | high))
    if not len(stuck):
        return None
    kinds, first = np.unique(objective.kinds[stuck], return_index=True)
    value, moves = surface(theta)[0], []
    for kind, shift in list(zip(kinds, inwards[stuck[first]], strict=True))[: 2 * len(theta)]:
        direction = objective.project(1.0 * (objective.kinds == kind))
        if surface(theta + shift * direction)[0] < value - _NUDGE / 100:
            moves.append((shift + 5 * np.sign(shift)) * direction)
    return theta + sum(moves) if moves else None


def equivalent_start(objective: Objective) -> Floats | None:
    """The θ that the fit of an easier formulation suggests, if the model names one."""
    equivalent = objective.likelihood.equivalent()
    if equivalent is None:
        return None
    other = Objective(_equivalent_problem(objective.problem, equivalent))
    theta, _ = Surface(other).search(first_start(other), tolerance=1e-2)
    reals = other.reals(other.basis @ theta)
    with np.errstate(all="ignore"):
        ours = equivalent.translate(reals, other.likelihood.derived(reals))
    return objective.project(objective.predictors_of(ours))


def _equivalent_problem(problem: Problem, equivalent: Equivalent) -> Problem:
    design, groups = problem.design, problem.data.groups
    indices = {name: problem.indices[name] for name in equivalent.shared}
    links = list(design.links)
    for parameter in equivalent.model.parameters:
        if parameter.name not in indices:
            cells = len(parameter.layout(problem.data.occasions)[0])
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


def _candidates(objective: Objective) -> Iterator[Floats]:
    rough = dict(objective.likelihood.start())
    home = objective.project(objective.predictors_of(rough))
    yield home
    # Fixed values can leave less room than the rough estimates assume.
    for factor in (0.3, 3.0, 0.03, 30.0):
        for name, value in rough.items():
            yield objective.project(objective.predictors_of({**rough, name: value * factor}))
    yield np.zeros_like(home)
    random = np.random.default_rng(0)
    for spread in np.geomspace(0.01, 3, 30):
        yield home + spread * random.standard_normal(len(home))


def _impossible(objective: Objective) -> InputError:
    """Name the fixed values that contradict the data, by freeing all but one at a time."""
    problem = objective.problem
    design = problem.design
    at_edge = np.flatnonzero(np.isin(design.fixed, (0, 1)))
    beta = objective.basis @ next(_candidates(objective))

    def possible_with(kept: list[int]) -> bool:
        fixed = design.fixed.copy()
        fixed[at_edge] = np.clip(fixed[at_edge], 1e-6, 1 - 1e-6)
        fixed[kept] = design.fixed[kept]
        eased = replace(problem, design=replace(design, fixed=fixed))
        return bool(np.isfinite(Objective(eased, objective.likelihood).neg2lnl(beta)))

    culprits: list[int] = at_edge.tolist() if possible_with([]) else []
    if not culprits:
        return InputError(
            "No parameter values were found at which these data are possible. "
            "Check the fixed values, and prefer links that keep probabilities within 0 and 1."
        )
    culprits = [row for row in culprits[:200] if not possible_with([row])] or culprits
    named = listing(f"{design.real_labels[row]} = {design.fixed[row]:g}" for row in culprits)
    return InputError(
        f"The data are impossible with these values fixed: {named}. Some animal was caught, "
        "missed or alive when they say it could not be; free them or correct the data."
    )
