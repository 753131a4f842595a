"""The rows of a design that priors are stated on, and links that a sampler can work with."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.inference.links import LINKS, link_kind
from fsa_py.inference.predictor import predict
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.model import Likelihood

_PATTERNS = 16  # animals that stand for all, besides those with a covariate's extremes


@dataclass(frozen=True, eq=False)
class Rows:
    """The estimated reals, for a few animals if there are individual covariates.

    Each array is by *point*: a `row` of the design for one `pattern`.

    Attributes
    ----------
    matrix : (points, betas)
    kind
        A number shared by the points whose rows of `matrix` are equal.
    parameter, probability
        The position of the first parameter that the row serves, and whether that is a probability.
    """

    row: Ints
    pattern: Ints
    matrix: Floats
    kind: Ints
    parameter: Ints
    probability: Bools

    def floors(self, problem: Problem, likelihood: Likelihood) -> Floats:
        """What is added to each real to report it, as to POPAN's f0."""
        floor = np.zeros(len(problem.design.links))
        for name, by_group in likelihood.reported_floor().items():
            floor[problem.indices[name][::-1]] = by_group[::-1, None]
        return floor[self.row]


def design_rows(problem: Problem, likelihood: Likelihood) -> Rows:
    design, parameters = problem.design, problem.model.parameters
    owner = np.full(len(design.links), -1)
    for number in reversed(range(len(parameters))):
        owner[problem.indices[parameters[number].name]] = number
    free = np.flatnonzero(np.isnan(design.fixed) & (owner >= 0))
    animals: list[dict[str, float]] = [{}]
    if design.covariates:
        values = likelihood.patterns.covariates
        order = np.lexsort(list(values.values()))
        chosen = set(order[np.linspace(0, len(order) - 1, _PATTERNS).astype(int)].tolist())
        chosen |= {int(end(each)) for each in values.values() for end in (np.argmin, np.argmax)}
        animals = [{name: each[at] for name, each in values.items()} for at in sorted(chosen)]
    zeros = np.zeros(len(design.beta_labels))
    matrix = np.vstack([predict(design, zeros, each).matrix[free] for each in animals])
    row, pattern = np.tile(free, len(animals)), np.arange(len(animals)).repeat(len(free))
    kind = np.unique(matrix, axis=0, return_inverse=True)[1].ravel()
    probability = np.array([each.probability for each in parameters])[owner[row]]
    return Rows(row, pattern, matrix, kind, owner[row], probability)


def orthonormal(matrix: Floats) -> Floats:
    """B, (columns, rank), such that the columns of matrix · B are orthonormal."""
    scale = np.linalg.norm(matrix, axis=0)
    scale[scale == 0] = 1.0
    _, spread, axes = np.linalg.svd(matrix / scale, full_matrices=False)
    kept = spread > 1e-9
    return np.asarray(axes[kept].T / spread[kept] / scale[:, None])


def leverage(matrix: Floats) -> Floats:
    return np.asarray(((matrix @ orthonormal(matrix)) ** 2).sum(axis=1))


def with_unbounded_links(problem: Problem, rows: Rows, kept_betas: Collection[str]) -> Problem:
    """The same model with logit and log links wherever a real has a beta of its own.

    The sine and identity links, and the log of a probability, have edges that stop a sampler.
    The reals of `kept_betas`, whose priors are on the old scale, keep their links.
    """
    design = problem.design
    links = np.array([link_kind(link) for link in design.links], object)[rows.row]
    edged = (links == "sin") | (links == "identity") | ((links == "log") & rows.probability)
    edged &= rows.probability | (links == "identity")
    edged &= ~np.isin(rows.row, [row for at in design.covariates.values() for row in at[:, 0]])
    edged &= ~rows.matrix[:, np.isin(design.beta_labels, list(kept_betas))].any(axis=1)
    first = np.unique(rows.kind, return_index=True)[1][rows.kind]
    edged &= (links == links[first]) & (rows.probability == rows.probability[first])
    own = np.bincount(rows.kind, leverage(rows.matrix) * edged)[rows.kind] > 1 - 1e-9
    new = np.array(design.links, object)
    new[rows.row[own]] = np.where(rows.probability[own], "logit", "log").tolist()
    return replace(problem, design=replace(design, links=new.tolist()))


def on_links(betas: Floats, rows: Rows, sampled: Sequence[str], wanted: Sequence[str]) -> Floats:
    """The (draws, betas) that give with the `wanted` links what these gave with the `sampled`."""
    changed = [at for at, row in enumerate(rows.row) if sampled[row] != wanted[row]]
    if not changed:
        return betas
    eta, basis = betas @ rows.matrix.T, orthonormal(rows.matrix)
    for at in changed:
        reals = LINKS[sampled[rows.row[at]]].real(eta[:, at])
        eta[:, at] = LINKS[link_kind(wanted[rows.row[at]])].predictor(reals)
    return np.asarray(eta @ (rows.matrix @ basis) @ basis.T)
