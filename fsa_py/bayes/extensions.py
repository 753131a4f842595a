"""What a posterior can add to a fitted problem: mark retention, and random time effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from fsa_py.bayes.rows import orthonormal
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, suggestion
from fsa_py.inference.links import link_kind
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.batch.marked import RETENTION, with_retention
from fsa_py.likelihoods.model import Parameter


def with_free_retention(problem: Problem) -> Problem:
    """A batch problem whose retention is a parameter that no observation bears on."""
    data, name = replace(problem.data, retention_se=np.inf), RETENTION.name
    if name in problem.indices:
        return replace(problem, data=data)
    design = problem.design
    wider = replace(
        design,
        matrix=block_diag(design.matrix, 1.0),
        links=[*design.links, RETENTION.link],
        fixed=np.append(design.fixed, np.nan),
        real_labels=[*design.real_labels, name],
        beta_labels=[*design.beta_labels, f"{name}:(Intercept)"],
    )
    indices = {**problem.indices, name: np.full((data.groups, 1), len(design.links))}
    return replace(
        problem, model=with_retention(problem.model), data=data, indices=indices, design=wider
    )


@dataclass(frozen=True, eq=False)
class RandomEffects:
    """A problem whose last betas are effects; `owner` gives each one's place among `names`."""

    problem: Problem
    names: Sequence[str]
    owner: Ints


def with_time_effects(problem: Problem, names: Sequence[str]) -> RandomEffects:
    """Add one effect for each time to the linear predictor of each named parameter.

    Groups, cohorts and states share a time's effect, and so does a parameter that shares
    the named one's betas, as c may share those of p.
    """
    known, owner = {each.name: each for each in problem.model.parameters}, list[int]()
    for number, name in enumerate(names):
        if name not in known:
            raise InputError(f"`random`: there is no parameter '{name}'.{suggestion(name, known)}")
        sharing = [
            each
            for each in known.values()
            if each.name == name or (each.shares == name and _share_betas(problem, name, each.name))
        ]
        before = len(problem.design.beta_labels)
        problem = _with_effects(problem, name, sharing)
        owner += [number] * (len(problem.design.beta_labels) - before)
    return RandomEffects(problem, names, np.array(owner, np.int64))


def _share_betas(problem: Problem, first: str, second: str) -> bool:
    matrix = problem.design.matrix
    a, b = (matrix[problem.indices[name].ravel()].any(axis=0) for name in (first, second))
    return bool((a & b).any())


def _times(problem: Problem, parameter: Parameter) -> Ints:
    """A number for the time of each cell, (groups, cells)."""
    cells = parameter.cells(problem.dimensions)
    time = cells.occasion + cells.axes.get("session", 0) * problem.data.occasions
    return np.broadcast_to(time, problem.indices[parameter.name].shape)


def _with_effects(problem: Problem, name: str, parameters: list[Parameter]) -> Problem:
    """Each estimated real gets a new row of the design for each time that it serves."""
    design, size = problem.design, len(problem.design.links)
    rows = np.concatenate([problem.indices[each.name].ravel() for each in parameters])
    times = np.concatenate([_times(problem, each).ravel() for each in parameters])
    free = np.isnan(design.fixed[rows])
    (old, time), new = np.unique([rows[free], times[free]], axis=1, return_inverse=True)
    levels, time = np.unique(time, return_inverse=True)
    effects = np.eye(len(levels))[time]
    kinds = {link_kind(design.links[row]) for row in old}
    if len(levels) < 2:
        raise InputError(f"`random`: {name} is estimated at fewer than two times.")
    if kinds & {"sin", "identity"}:
        raise InputError(f"`random`: give {name} a logit or log link, to which effects can add.")
    plain = design.matrix.copy()
    for entries in design.covariates.values():
        plain[entries[:, 0], entries[:, 1]] = 0.0
    if orthonormal(np.c_[plain[old], effects]).shape[1] == orthonormal(plain[old]).shape[1]:
        raise InputError(
            f"`random`: the formula of {name} already gives each time its own value. Fit it "
            "without `time`, as in '~1', and the random effects take its place."
        )
    # An mlogit set that served several times becomes one for each; pent's set spans them all.
    split = len(np.unique(old)) < len(old)
    links = [
        f"{link}({name} {at * split})" if link_kind(link) == "mlogit" else link
        for link, at in zip(np.take(design.links, old).tolist(), time, strict=True)
    ]
    covariates = {}
    for expression, entries in design.covariates.items():
        copy, entry = np.nonzero(old[:, None] == entries[:, 0])
        covariates[expression] = np.r_[entries, np.c_[size + copy, entries[entry, 1]]]
    wider = replace(
        design,
        matrix=np.block(
            [[design.matrix, np.zeros((size, len(levels)))], [design.matrix[old], effects]]
        ),
        links=[*design.links, *links],
        fixed=np.append(design.fixed, np.full(len(old), np.nan)),
        real_labels=[*design.real_labels, *np.take(design.real_labels, old).tolist()],
        beta_labels=[*design.beta_labels, *(f"{name}:effect{n + 1}" for n in range(len(levels)))],
        covariates=covariates,
    )
    rows[free] = size + new.ravel()
    indices = dict(problem.indices)
    for each in parameters:
        own, rows = np.split(rows, [indices[each.name].size])
        indices[each.name] = own.reshape(indices[each.name].shape)
    return replace(problem, design=wider, indices=indices)
