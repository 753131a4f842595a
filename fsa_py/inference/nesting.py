"""Whether one model is a special case of another, judged from their designs."""

from dataclasses import dataclass

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.data.histories import Histories
from fsa_py.inference.links import link_kind
from fsa_py.inference.problem import Problem

_ZERO = 1e-8


@dataclass(frozen=True)
class Nesting:
    """`on_boundary` says that the special case fixes at 0 or 1 a value that the other estimates."""

    nested: bool
    on_boundary: bool = False


def nesting(reduced: Problem, general: Problem) -> Nesting | None:
    """Whether `general` can give every cell the values that `reduced` can.

    It is None where the designs cannot say: the models differ in kind, or in their cells.
    """
    shapes = [{name: x.shape for name, x in each.indices.items()} for each in (reduced, general)]
    if reduced.model.name != general.model.name or shapes[0] != shapes[1]:
        return None
    if _meaning(reduced) != _meaning(general):
        return None
    cells = [
        np.concatenate([x.indices[name].ravel() for name in shapes[0]]) for x in (reduced, general)
    ]
    small, large = np.unique(cells, axis=1)
    fixed, held = reduced.design.fixed[small], general.design.fixed[large]
    free = np.isnan(held)
    if not np.allclose(fixed[~free], held[~free]):
        return Nesting(False)
    small, large, fixed = small[free], large[free], fixed[free]
    links = np.array([link_kind(general.design.links[row]) for row in large])
    edge = (fixed == 0) | ((fixed == 1) & ~np.isin(links, ["log", "identity"]))
    terms = sorted({*reduced.design.covariates, *general.design.covariates})
    X, Z = _blocks(reduced, small, terms), _blocks(general, large, terms)
    X[:, ~np.isnan(fixed)] = 0

    # A fixed value, or another link, gives predictors that only a beta for each class can match.
    same = links == [link_kind(reduced.design.links[row]) for row in small]
    classes = np.unique(
        np.column_stack([*X, np.nan_to_num(fixed, nan=-1.0)]), axis=0, return_inverse=True
    )[1].ravel()
    apart = ~same | ~np.isnan(fixed)
    if X[1:, apart].any():
        return None
    # Half is 0 on the logit scale, and 1 on the log scale, which no beta is needed to reach.
    neutral = ((links == "logit") & (fixed == 0.5)) | ((links == "log") & (fixed == 1))
    wanted = np.unique(classes[apart & ~neutral])
    extra = np.zeros((len(X), len(small), len(wanted)))
    extra[0] = (classes[:, None] == wanted) & apart[:, None]
    X[:, apart] = 0
    spanned = _spanned(np.vstack(list(np.concatenate([X, extra], axis=2))), np.vstack(list(Z)))
    if not spanned.all() and not same[np.isnan(fixed)].all():
        return None
    return Nesting(bool(spanned.all()), bool(edge.any()))


def _meaning(problem: Problem) -> object:
    """What its cells stand for: which states, transitions and intervals, and whose animals."""
    data, dimensions = problem.data, problem.dimensions
    if not isinstance(data, Histories):
        return None
    pooled = data.pooled()
    parts = (pooled.group, pooled.codes, pooled.lost, pooled.animals.round(6), data.intervals)
    return dimensions.states, [each.tolist() for each in (dimensions.subtracted_states, *parts)]


def _blocks(problem: Problem, rows: Ints, terms: list[str]) -> Floats:
    """(1 + terms, rows, betas): the design's constant part, and the part that each term scales."""
    design = problem.design
    blocks = np.zeros((1 + len(terms), *design.matrix.shape))
    blocks[0] = design.matrix
    for term, entries in design.covariates.items():
        at = tuple(entries.T)
        blocks[1 + terms.index(term)][at], blocks[0][at] = design.matrix[at], 0
    return blocks[:, rows]


def _spanned(columns: Floats, basis: Floats) -> Bools:
    basis = basis / np.maximum(np.abs(basis).max(axis=0, initial=0), _ZERO)
    residual = columns - basis @ np.linalg.lstsq(basis, columns, rcond=None)[0]
    size = np.abs(columns).max(axis=0, initial=0)
    return np.asarray(np.abs(residual).max(axis=0, initial=0) <= _ZERO * size)
