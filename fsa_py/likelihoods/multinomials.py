"""The data as counts in multinomials, which is what Pearson's statistic needs of a model."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsa_py.core.arrays import Bools, Floats, distinct, sum_by
from fsa_py.data.histories import Histories

_NO_CHANCE = 1e-12  # what rounding leaves of 1 less fixed values that sum to 1


@dataclass(frozen=True, eq=False)
class Multinomials:
    """The outcomes that were observed, and how many could have been.

    Attributes
    ----------
    observed, log_expected : (outcomes observed,)
    count, outcomes
        The multinomials, and all their possible outcomes, observed or not.
    """

    observed: Floats
    log_expected: Floats
    count: int
    outcomes: float


def of_histories(
    data: Histories, given: Sequence[Any], logs: Floats, possible: Callable[[int], float]
) -> Multinomials:
    """A multinomial for each group and each combination of the (rows,) columns that are `given`.

    `logs` is ln P of each pooled history within its multinomial, and `possible` counts the
    outcomes of a row's multinomial. One with a single outcome says nothing, and is left out. As
    in MARK, a row with individual covariates is compared with its own expectation.
    """
    leaders, own = distinct([data.group, *given])
    outcomes = np.array([possible(int(row)) for row in leaders], float)
    size = data.animals if data.covariates else sum_by(own, data.animals, len(leaders))[own]
    varies = outcomes > 1
    kept = varies[own]
    log_expected = np.log(size[kept]) + logs[kept]
    return Multinomials(data.animals[kept], log_expected, int(varies.sum()), outcomes[varies].sum())


def possible_sequences(
    initial: Floats, transition: Floats, observation: Floats, sampled: Bools
) -> float:
    """How many sequences of symbols a chain can give after its first step.

    The arrays are (states,), (steps, states, states), (steps, states, symbols) and (steps,).
    Sequences that leave the same states possible have the same futures, so they are counted
    together.
    """
    ways = Counter({tuple(initial > _NO_CHANCE): 1})
    for moves, shows, looked in zip(transition, observation, sampled, strict=True):
        symbols = (shows > _NO_CHANCE).T if looked else np.ones((1, len(shows)), bool)
        before, ways = ways, Counter()
        for states, count in before.items():
            for left in symbols & (np.array(states) @ (moves > _NO_CHANCE)):
                if left.any():
                    ways[tuple(left)] += count
    return float(min(ways.total(), 10**300))
