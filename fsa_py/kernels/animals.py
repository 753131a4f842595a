"""Likelihoods that are a sum over animals, as arrays for `animals_compiled` to work through.

Each animal follows a *track*, a line of cells that each hold one real θ. Its ln L is a signed sum
of ln x over a few *runs* of neighbouring cells, where x is either the product Π aⱼ or the start of

    xⱼ = bⱼ + aⱼ xⱼ₊₁,

and a and b are linear in the cell's θ. The chance of never being seen again, χ, is such a
recursion. So are the chances of being caught at all, and of being alive and still unmarked.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Floats, Ints, distinct
from fsa_py.core.threads import in_threads

LINKS = ("fixed", "logit", "log", "identity", "sin", "loglog", "cloglog")

BLOCK = 128  # animals whose working arrays stay in the processor's cache
_PART = 200_000  # cells × animals for a thread at a time: a millisecond or two


class Cell(NamedTuple):
    """a = a0 + a1 θ and b = b0 + b1 θ, where θ is the real raised to `power`.

    With an `occasion`, θ is 0 for an animal with a dot there. If also `observed`, a is θ
    for an animal that was caught there.
    """

    a0: float
    a1: float
    b0: float = 0.0
    b1: float = 0.0
    power: float = 1.0
    occasion: int = -1
    observed: bool = False


@dataclass(frozen=True, eq=False)
class Run:
    """The cells from `start` up to `stop`, each (animals,) or a number.

    It is a recursion from x = `terminal` after its last cell, or a product if that is None.
    """

    start: Ints | int
    stop: Ints | int
    terminal: float | None = None
    sign: float = 1.0


class SparseDesign(NamedTuple):
    """η of a row is Σ value × beta[column] × covariates[covariate] over that row's entries."""

    bounds: Ints  # (rows + 1,): where each row's entries begin
    column: Ints
    covariate: Ints
    value: Floats
    link: Ints  # (rows,): a place in LINKS
    fixed: Floats  # (rows,)


class Animals:
    """Animals sorted into blocks that share their track and runs, and so work as vectors.

    Parameters
    ----------
    rows : (tracks, cells)
        The row of the design in each cell.
    track, weight : (animals,)
    codes : (animals, occasions)
        Positive if caught, 0 if not, and negative for a dot.
    covariates : (covariates, animals)
    """

    def __init__(
        self,
        design: SparseDesign,
        cells: Sequence[Cell],
        rows: Ints,
        runs: Sequence[Run],
        track: Ints,
        weight: Floats,
        codes: NDArray[np.int8],
        covariates: Floats,
    ) -> None:
        self._design, self._cells = design, np.array(cells, float)
        self._rows = np.ascontiguousarray(rows, np.int64)
        self._runs = np.array(
            [(np.nan if r.terminal is None else r.terminal, r.sign) for r in runs]
        )
        keys = [track, *(np.broadcast_to(e, len(track)) for r in runs for e in (r.start, r.stop))]
        member, kind = distinct(keys)
        self._order = order = np.argsort(
            kind.astype(np.min_scalar_type(len(member))), kind="stable"
        )
        self._weight = np.ascontiguousarray(weight[order], float)
        self._codes = np.ascontiguousarray(codes.take(order, axis=0).T, np.int8)
        self._has_dots = self._codes.min(axis=1) < 0
        self._covariates = np.ascontiguousarray(covariates.take(order, axis=1), float)

        edges = np.r_[0, np.cumsum(np.bincount(kind))]
        low = np.concatenate([np.arange(*pair, BLOCK) for pair in pairwise(edges)])
        # A block is its first animal, the end of its animals, its track, and each run's ends.
        self._blocks = np.column_stack(
            [low, np.r_[low[1:], len(order)], *(key[order[low]] for key in keys)]
        ).astype(np.int64)
        lengths = (self._blocks[:, 4::2] - self._blocks[:, 3::2]).sum(axis=1)
        work = np.cumsum(lengths * (self._blocks[:, 1] - low))
        self._cuts = np.flatnonzero(np.diff(work // _PART)) + 1

    def loglik(self, beta: Floats, derivatives: int = 1) -> tuple[float, Floats, Floats]:
        """Σ weight × ln L, its gradient, and its Hessian; those not asked for are empty."""
        logs, gradient, half = self._evaluate(beta, derivatives, self._blocks)
        return float((self._weight * logs).sum()), gradient, half + half.T

    def run_logs(self, beta: Floats, run: int) -> Floats:
        """sign × ln x of one run, for each animal in the order given."""
        blocks = self._blocks.copy()
        others = np.flatnonzero(np.arange(len(self._runs)) != run)
        blocks[:, 4 + 2 * others] = blocks[:, 3 + 2 * others]
        logs = np.empty(len(self._order))
        logs[self._order] = self._evaluate(beta, 0, blocks)[0]
        return logs

    def _evaluate(
        self, beta: Floats, derivatives: int, blocks: Ints
    ) -> tuple[Floats, Floats, Floats]:
        from fsa_py.kernels.animals_compiled import add_blocks
        from fsa_py.kernels.compiling import call

        design, logs = self._design, np.zeros(len(self._order))
        model = (self._runs, self._cells, self._rows, *design, design.value * beta[design.column])
        data = (self._weight, self._codes, self._has_dots, self._covariates)
        once, twice = len(beta) * (derivatives > 0), len(beta) * (derivatives > 1)

        def part(blocks: Ints) -> tuple[Floats, Floats]:
            sums = np.zeros(once), np.zeros((twice, twice))
            call(add_blocks, blocks, *model, *data, logs, *sums)
            return sums

        # The first part is empty: it loads the kernel, and gives the zeros to add to.
        parts = in_threads(part, [blocks[:0], *np.split(blocks, self._cuts)])
        gradient, half = next(parts)
        for more_gradient, more_half in parts:
            gradient += more_gradient
            half += more_half
        return logs, gradient, half
