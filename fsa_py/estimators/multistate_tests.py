"""The tests of the Jolly-Movement model (Pradel, Wintrebert and Gimenez 2003), for one group.

In that model survival, movement and capture may depend on time and on the states of departure
and arrival, but not on an animal's past. Among the animals released in one state at occasion i,
the rows of each of these tables are then alike:

    3G.SR   new, or marked before      ×  seen again, or never
    WBWA    state when last seen       ×  state when next seen
    3G.Sm   new, or marked before      ×  when and where next seen
            state when last seen       ×  seen again, or never
            the same, for each next state  ×  when next seen

An animal missed at i was in some state, so its future is a mixture of the futures of the
animals released in each state at i, the bases:

    M.ITEC  last state, or base        ×  next state, at i + 1 or later
    M.LTEC  the same, if missed at i + 1  ×  when and where next seen

Sparse rows and columns are pooled by the rules of R2ucare, so that the figures are comparable.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.estimators.contingency import LEAST_EXPECTED, TableTest, homogeneity, is_sparse

TESTS = ("3G.SR", "3G.Sm", "WBWA", "M.ITEC", "M.LTEC")

_STARTS = 10
_EM_STEPS = 100


class Component(NamedTuple):
    """One table's test. `occasion` is from 1, and so is `state`, which is 0 for a mixture test."""

    name: str
    occasion: int
    state: int
    test: TableTest


def components(
    codes: NDArray[np.int8], animals: Ints, lost: Bools, states: int
) -> Iterator[Component]:
    """Every table of every test. `codes` is (rows, occasions): from 1 a state, otherwise unseen.

    An animal `lost` on its last capture was not released then.
    """
    for occasion, again, never in _futures(np.maximum(codes, 0), animals, lost, states):
        for state in range(1, states + 1):
            for name, table in _tables_of_release(again[state], never[state]):
                table = pool_sparse(table)
                test = homogeneity(table, "probability" if is_sparse(table) else None)
                yield Component(name, occasion, state, test)
        # (last state of the missed, then state of the released; next occasion; next state)
        rows = np.concatenate([again[0, 1:], again[1:].sum(axis=1)])
        if rows.shape[1] >= 2:
            table = np.hstack([rows[:, 0], rows[:, 1:].sum(axis=1)])
            yield Component("M.ITEC", occasion, 0, mixture_test(table, states))
        if rows.shape[1] >= 3:
            table = rows[:, 1:].reshape(len(rows), -1)
            yield Component("M.LTEC", occasion, 0, mixture_test(table, states))


def _futures(
    codes: NDArray[np.int8], animals: Ints, lost: Bools, states: int
) -> list[tuple[int, Ints, Ints]]:
    """For each inner occasion, the animals seen again and those never seen again.

    The axes are the state on that occasion, the state when last seen before it (both 0 for
    none) and, for those seen again, the occasion and the state of the next capture.
    """
    occasions, side = codes.shape[1], states + 1
    before = np.zeros_like(codes)
    for i in range(1, occasions):
        before[:, i] = np.where(codes[:, i - 1], codes[:, i - 1], before[:, i - 1])
    when, where = np.zeros((2, len(codes)), np.int64)
    found = []
    for i in range(occasions - 2, 0, -1):
        when = np.where(codes[:, i + 1], 0, when + 1)
        where = np.where(codes[:, i + 1], codes[:, i + 1], where)
        past, later, seen = (
            codes[:, i].astype(np.int64) * side + before[:, i],
            occasions - 1 - i,
            where > 0,
        )
        cell = ((past * later + when) * states + where - 1)[seen]
        again = np.bincount(cell, animals[seen], side * side * later * states)
        never = np.bincount(past, animals * (~seen & ~lost), side * side)
        shaped = again.reshape(side, side, later, states), never.reshape(side, side)
        found.append((i + 1, shaped[0].astype(np.int64), shaped[1].astype(np.int64)))
    return found[::-1]


def _tables_of_release(again: Ints, never: Ints) -> Iterator[tuple[str, Ints]]:
    """`again` is (last state or 0, next occasion, next state), and `never` its first axis."""

    def new_and_old(table: Ints) -> Ints:
        return np.array([table[0], table[1:].sum(axis=0)])

    fate = np.column_stack([again.sum(axis=(1, 2)), never])
    yield "3G.SR", new_and_old(fate)
    yield "WBWA", again[1:].sum(axis=1)
    yield "3G.Sm", new_and_old(again.reshape(len(again), -1))
    yield "3G.Sm", fate[1:]
    if again.shape[1] > 1:
        yield from (("3G.Sm", again[1:, :, state]) for state in range(again.shape[2]))


def pool_sparse(table: Ints, bases: int = 0) -> Ints:
    """Join rows or columns until no expected count is below 2, or the table can shrink no more.

    The row or column of the least expected count, whichever has the smaller mean, takes in the
    smallest other one. The last `bases` rows are never joined, and each side keeps more than
    `bases`, and at least two.
    """
    fewest = max(bases + 1, 2)
    while True:
        totals = table.sum(axis=1), table.sum(axis=0)
        free_rows = len(table) - bases
        rows_left, columns_left = (size > fewest for size in table.shape)
        # An empty column makes every row's cell the least, and then the first row counts.
        products = np.outer(totals[1], totals[0] if columns_left else totals[0][:free_rows])
        column, row = (int(at) for at in np.unravel_index(products.argmin(), products.shape))
        if products[column, row] >= LEAST_EXPECTED * max(int(table.sum()), 1):
            return table
        thinner = totals[0][row] * len(table) > totals[1][column] * table.shape[1]
        if columns_left and (thinner or row >= free_rows or not rows_left):
            table = _absorb(table.T, column, table.shape[1]).T
        elif rows_left:
            table = _absorb(table, row, free_rows)
        else:
            return table


def _absorb(table: Ints, row: int, among: int) -> Ints:
    """The table with the smallest other of its first `among` rows added to `row`."""
    other = min((at for at in range(among) if at != row), key=lambda at: table[at].sum())
    table = table.copy()
    table[row] += table[other]
    return np.delete(table, other, axis=0)


def mixture_test(table: Ints, bases: int) -> TableTest:
    """Pearson's test that each row is a mixture of the last `bases` rows.

    With r other rows and c columns it has r (c − bases) degrees of freedom. If a base is empty,
    nothing is known of that state's future, and there is no test.
    """
    untested = TableTest(table, 0.0, 0, "None")
    if not table[-bases:].any(axis=1).all():
        return untested
    table = pool_sparse(table, bases)
    used = table[table.any(axis=1)][:, table.any(axis=0)].astype(float)
    if min(used.shape) <= bases:
        return replace(untested, table=table)
    expected = fit_mixture(used[:-bases], used[-bases:])
    pearson = ((used - expected) ** 2 / np.maximum(expected, 1e-12)).sum()
    df = (len(used) - bases) * (used.shape[1] - bases)
    return TableTest(table, float(pearson), df, "Chi-square")


def fit_mixture(mixed: Floats, bases: Floats) -> Floats:
    """The expected counts, mixed rows first, that maximise the likelihood.

    As Poisson counts, the bases have means B and the mixed rows WB, with W and B not negative;
    that gives the multinomial fit. The likelihood can have several maxima, so EM runs from
    several starts, and the best is polished by a quasi-Newton search.
    """
    from scipy.optimize import minimize
    from scipy.special import xlogy

    def deviance(W: Floats, B: Floats) -> Any:
        means = np.concatenate([W @ B, B], axis=-2) + 1e-300
        return (means - counts - xlogy(counts, means / np.maximum(counts, 1))).sum(axis=(-2, -1))

    counts, random = np.vstack([mixed, bases]), np.random.default_rng(0)
    shares = random.dirichlet(np.ones(len(bases)), (_STARTS, len(mixed)))
    W = shares * mixed.sum(axis=1)[:, None] / bases.sum(axis=1)
    B = np.tile(bases + 0.5, (_STARTS, 1, 1))
    for _ in range(_EM_STEPS):
        W = W * ((mixed / (W @ B + 1e-300)) @ B.swapaxes(1, 2)) / B.sum(axis=2)[:, None]
        shared_out = B * (W.swapaxes(1, 2) @ (mixed / (W @ B + 1e-300)))
        B = (bases + shared_out) / (1 + W.sum(axis=1))[:, :, None]
    best = int(deviance(W, B).argmin())

    # The roots of expected counts all have one standard error, and reach 0 without a bound.
    size, cut = bases.sum(axis=1), W[best].size

    def parts(x: Floats) -> tuple[Floats, Floats]:
        return x[:cut].reshape(W.shape[1:]) ** 2 / size, x[cut:].reshape(bases.shape) ** 2

    def objective(x: Floats) -> tuple[float, Floats]:
        W, B = parts(x)
        residual = 1 - mixed / (W @ B + 1e-300)
        slopes = residual @ B.T / size, W.T @ residual + 1 - bases / (B + 1e-300)
        return float(deviance(W, B)), 2 * x * np.concatenate([each.ravel() for each in slopes])

    start = np.sqrt(np.r_[(W[best] * size).ravel(), B[best].ravel()] + 1e-4)
    options = {"ftol": 1e-14, "gtol": 1e-7, "maxiter": 2000}
    weights, means = parts(
        minimize(objective, start, jac=True, method="L-BFGS-B", options=options).x
    )
    return np.vstack([weights @ means, means])
