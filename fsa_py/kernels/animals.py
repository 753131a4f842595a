"""Likelihoods that are a sum over animals, as arrays for `animals_compiled` to work through.

Each animal follows a *track*: a line of steps, with the rows of the design that each step needs.
Its ln L is a signed sum of ln x over a few *runs* of neighbouring steps. There are two kinds.

A step that is a `Cell` holds one real θ, and x is either the product Π aⱼ or the start of

    xⱼ = bⱼ + aⱼ xⱼ₊₁,

where a and b are linear in θ. The chance of never being seen again, χ, is such a recursion. So are
the chances of being caught at all, and of being alive and still unmarked.

A step that is a `Stage` is a sparse matrix Mⱼ whose entries are linear in its reals, and x is the
sum of the first row of Π Mⱼ. That is a hidden Markov chain whose matrices are never stored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Floats, Ints, distinct
from fsa_py.core.threads import in_threads

LINKS = ("fixed", "logit", "log", "identity", "sin", "loglog", "cloglog", "mlogit")
"""In a cell, mlogit gives the odds exp(η), which the model must divide by their sum itself."""

BLOCK = 128  # animals whose working arrays stay in the processor's cache
_PART = 200_000  # steps × animals for a thread at a time: a millisecond or two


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


class Move(NamedTuple):
    """Adds level + rise × θ to the entry (origin, to), where θ is that `real` of its stage.

    With a `column` of the codes, it does so only for the animals that have this `code` there.
    """

    origin: int
    to: int
    level: float = 1.0
    rise: float = 0.0
    real: int = -1
    column: int = -1
    code: int = 0


@dataclass(frozen=True, eq=False)
class Stage:
    """Its reals are `rows` of the design, (tracks, reals), raised to `power`.

    They come in sets of `members`, within which those with an mlogit link share their sum.
    """

    moves: Sequence[Move]
    rows: Ints
    members: int = 1
    power: float = 1.0


@dataclass(frozen=True, eq=False)
class Run:
    """The steps from `start` up to `stop`, each (animals,) or a number.

    Cells are a recursion from x = `terminal` after the last, or a product if that is None.
    Stages with the sign 0 go on into the next run.
    """

    start: Ints | int
    stop: Ints | int
    terminal: float | None = None
    sign: float = 1.0


@dataclass(frozen=True, eq=False)
class Tracks:
    """A model's steps as a `kernel`'s `tables`, and each animal's `track`, `runs` and `codes`."""

    kernel: str
    tables: tuple[NDArray[Any], ...]
    runs: Sequence[Run]
    track: Ints
    codes: NDArray[np.int8]  # (animals, columns)


def of_cells(
    cells: Sequence[Cell], rows: Ints, runs: Sequence[Run], track: Ints, codes: NDArray[np.int8]
) -> Tracks:
    """`rows` is (tracks, cells). The `codes` are positive if caught, and negative for a dot."""
    tables = np.array(cells, float), np.ascontiguousarray(rows, np.int64), codes.min(axis=0) < 0
    return Tracks("add_cells", tables, runs, track, codes)


def of_stages(
    stages: Sequence[Stage], runs: Sequence[Run], track: Ints, codes: NDArray[np.int8]
) -> Tracks:
    """Moves for a code that no animal has are left out."""
    met = {(column, int(code)) for column, each in enumerate(codes.T) for code in np.unique(each)}
    moves = [[m for m in s.moves if m.column < 0 or (m.column, m.code) in met] for s in stages]
    sizes = [(0, 0), *((len(m), s.rows.shape[1]) for m, s in zip(moves, stages, strict=True))]
    flat = np.array([move for each in moves for move in each], float)
    tables = (
        np.cumsum(sizes, axis=0, dtype=np.int64),
        np.array([(stage.members, stage.power) for stage in stages], float),
        np.ascontiguousarray(flat[:, [0, 1, 4, 5, 6]], np.int64),
        np.ascontiguousarray(flat[:, 2:4]),
        np.ascontiguousarray(np.hstack([stage.rows for stage in stages]), np.int64),
    )
    return Tracks("add_stages", tables, runs, track, codes)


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

    `weight` is (animals,), and `covariates` is (covariates, animals).
    """

    def __init__(
        self, design: SparseDesign, tracks: Tracks, weight: Floats, covariates: Floats
    ) -> None:
        self._design, self._tracks, runs, track = design, tracks, tracks.runs, tracks.track
        self._runs = np.array(
            [(np.nan if r.terminal is None else r.terminal, r.sign) for r in runs]
        )
        keys = [track, *(np.broadcast_to(e, len(track)) for r in runs for e in (r.start, r.stop))]
        member, kind = distinct(keys)
        self._order = order = np.argsort(
            kind.astype(np.min_scalar_type(len(member))), kind="stable"
        )
        self._weight = np.ascontiguousarray(weight[order], float)
        self._codes = np.ascontiguousarray(tracks.codes.take(order, axis=0).T, np.int8)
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
        """Σ weight × ln L, its gradient, and its Hessian; those not asked for are empty.

        Only cells have a Hessian.
        """
        logs, gradient, half = self._evaluate(beta, derivatives, self._blocks)
        return float((self._weight * logs).sum()), gradient, half + half.T

    def run_logs(self, beta: Floats, run: int, steps: Sequence[int] | None = None) -> Floats:
        """Each animal's sign × ln x of one run, or of it moved to this start and stop."""
        blocks = self._blocks.copy()
        if steps is not None:
            blocks[:, 3 + 2 * run : 5 + 2 * run] = steps
        others = np.flatnonzero(np.arange(len(self._runs)) != run)
        blocks[:, 4 + 2 * others] = blocks[:, 3 + 2 * others]
        logs = np.empty(len(self._order))
        logs[self._order] = self._evaluate(beta, 0, blocks)[0]
        return logs

    def _evaluate(
        self, beta: Floats, derivatives: int, blocks: Ints
    ) -> tuple[Floats, Floats, Floats]:
        from fsa_py.kernels import animals_compiled
        from fsa_py.kernels.compiling import call

        design, logs = self._design, np.zeros(len(self._order))
        model = (self._runs, *self._tracks.tables, *design, design.value * beta[design.column])
        data = (self._weight, self._codes, self._covariates)
        once, twice = len(beta) * (derivatives > 0), len(beta) * (derivatives > 1)

        def part(blocks: Ints) -> tuple[Floats, Floats]:
            sums = np.zeros(once), np.zeros((twice, twice))
            call(getattr(animals_compiled, self._tracks.kernel), blocks, *model, *data, logs, *sums)
            return sums

        # The first part is empty: it loads the kernel, and gives the zeros to add to.
        parts = in_threads(part, [blocks[:0], *np.split(blocks, self._cuts)])
        gradient, half = next(parts)
        for more_gradient, more_half in parts:
            gradient += more_gradient
            half += more_half
        return logs, gradient, half
