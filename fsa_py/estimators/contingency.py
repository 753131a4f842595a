"""Tests that the rows of a table of counts are alike, and the pooling of its sparse columns."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import gammaln, logsumexp, ndtri_exp

from fsa_py.core.arrays import Ints

LEAST_EXPECTED = 2

Ordering = Literal["probability", "distance"]


@dataclass(frozen=True, eq=False)
class TableTest:
    """A test of a `table` of counts. With only one row or one column in use, `df` is 0."""

    table: Ints
    chi_square: float
    df: int
    method: Literal["Chi-square", "Fisher", "None"]

    @property
    def signed(self) -> float:
        """The root of a 2 × 2 table's statistic; positive if the first cell is in excess."""
        (a, b), (c, d) = self.table.tolist()
        return float(np.sign(a * d - b * c) * np.sqrt(self.chi_square))


def is_sparse(table: Ints) -> bool:
    """Whether some expected count is below 2."""
    least = int(table.sum(axis=1).min()) * int(table.sum(axis=0).min())
    return least < LEAST_EXPECTED * max(int(table.sum()), 1)


def homogeneity(table: Ints, exact: Ordering | None = None) -> TableTest:
    """Pearson's test or, with `exact`, Fisher's test of a 2 × 2 table.

    So that it can be added to others, Fisher's P becomes the χ² on 1 df that has that P.

    >>> round(homogeneity(np.array([[9, 5], [9, 18]])).chi_square, 4)
    3.5864
    """
    used = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(used.shape) < 2:
        return TableTest(table, 0.0, 0, "None")
    if exact:
        z = ndtri_exp(_fisher_log_p(used, exact) - np.log(2))
        return TableTest(table, float(z**2), 1, "Fisher")
    expected = np.outer(used.sum(axis=1) / used.sum(), used.sum(axis=0))
    pearson = float(((used - expected) ** 2 / expected).sum())
    return TableTest(table, pearson, (len(used) - 1) * (used.shape[1] - 1), "Chi-square")


def _fisher_log_p(table: Ints, ordering: Ordering) -> float:
    """ln of the chance, given the margins, of a table at least as extreme.

    That is one no more probable, or one whose first cell is no nearer to its expectation.
    """
    first, row, column, total = table[0, 0], table[0].sum(), table[:, 0].sum(), table.sum()
    x = np.arange(max(0, row + column - total), min(row, column) + 1)
    cells = np.array([x, row - x, column - x, total - row - column + x])
    weight = -gammaln(cells + 1).sum(axis=0)
    if ordering == "probability":
        extreme = weight <= weight[first - x[0]] + 1e-7  # equal chances differ by rounding
    else:
        extreme = abs(x * total - row * column) >= abs(first * total - row * column)
    return float(logsumexp(weight[extreme]) - logsumexp(weight))


def first_against_rest(table: Ints) -> Ints:
    """The 2 × 2 table of the first column and the sum of the others."""
    return np.column_stack([table[:, 0], table[:, 1:].sum(axis=1)])


def pool_smallest(table: Ints) -> Ints:
    """While the table is sparse, join its smallest column to the smaller of its neighbours.

    The first of equal columns goes first, and it joins the later of equal neighbours.
    """
    if table.any(axis=0).sum() >= 2:
        table = table[:, table.any(axis=0)]
    while table.shape[1] > 2 and is_sparse(table):
        totals = np.r_[np.inf, table.sum(axis=0), np.inf]
        at = int(totals.argmin())
        table = _joined(table, at - 2 if totals[at - 1] < totals[at + 1] else at - 1)
    return table


def pool_ends(table: Ints) -> Ints:
    """While the table is sparse, join the two columns at one end.

    The late end goes first; after that, the end with the smaller column, or on a tie the same one.
    """
    late = True
    while table.shape[1] > 2 and is_sparse(table):
        table = _joined(table, table.shape[1] - 2 if late else 0)
        first, last = table[:, 0].sum(), table[:, -1].sum()
        late = late if first == last else last < first
    return table


def _joined(table: Ints, column: int) -> Ints:
    """The table with this column and the next made one."""
    return np.add.reduceat(table, np.delete(np.arange(table.shape[1]), column + 1), axis=1)
