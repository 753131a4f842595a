"""The sufficient statistics of live encounter histories, by pattern and occasion."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints, distinct, sum_by
from fsa_py.core.errors import InputError, listing
from fsa_py.data.histories import NOT_SAMPLED, Histories
from fsa_py.likelihoods.model import Parameter, Patterns


@dataclass(frozen=True, eq=False)
class Counts:
    """Animals counted by pattern; every array is (patterns, occasions).

    The first patterns are the groups, in order, at the mean covariates. Derived
    quantities are read from them, and they hold no animals if the others are needed.

    Attributes
    ----------
    first, recaptured
        Caught for the first time (u), and caught again (m).
    missed
        Not caught, though caught before and after (z).
    last_released, lost
        Caught for the last time, and then released or not.
    sampled
        Whether the pattern could be caught; None if it always could.
    """

    patterns: Patterns
    groups: int
    intervals: Floats
    first: Floats
    recaptured: Floats
    missed: Floats
    last_released: Floats
    lost: Floats
    survived: Floats  # (patterns, occasions − 1): known to have lived through the interval
    sampled: Bools | None

    @property
    def occasions(self) -> int:
        return int(self.first.shape[1])

    @property
    def caught(self) -> Floats:
        return self.first + self.recaptured

    def by_group(self, values: Floats) -> Floats:
        """Sum (patterns, ...) values into (groups, ...)."""
        return sum_by(self.patterns.group, values, self.groups)

    def merged(self, rows: Ints, which: Ints) -> "Counts":
        """Each pattern added to the one of `rows` that `which` gives. They differ only by group."""
        names = ("first", "recaptured", "missed", "last_released", "lost", "survived")
        sums: dict[str, Any] = {
            name: sum_by(which, getattr(self, name), len(rows)) for name in names
        }
        return replace(self, patterns=Patterns(self.patterns.group[rows]), **sums)

    def whole_rows(self, parameters: Iterable[Parameter]) -> dict[str, Ints]:
        """`Likelihood.cells` for parameters whose one row of cells serves every cohort."""
        columns = {each.name: each.columns(self.occasions) for each in parameters}
        size = len(self.patterns)
        return {name: np.broadcast_to(np.arange(m), (size, m)) for name, m in columns.items()}


def count(data: Histories, by_cohort: bool = False) -> Counts:
    """Reduce histories to `Counts`; with `by_cohort`, each release cohort is a pattern."""
    seen, unsampled = data.codes > 0, data.codes == NOT_SAMPLED
    require_captures(data)
    first, last = first_and_last(seen)
    has_dots = bool(unsampled.any())
    apart = [
        *([first] if by_cohort else []),
        *data.covariates.values(),
        *(unsampled.T if has_dots else []),
    ]
    group, pattern = np.arange(data.groups), data.group
    covariates: dict[str, Floats] = {}
    sampled = None
    if apart:
        rows, which = distinct([data.group, *apart])
        group, pattern = np.r_[group, data.group[rows]], which + data.groups
        covariates = {
            name: np.r_[np.full(data.groups, mean), data.covariates[name][rows]]
            for name, mean in data.covariate_means().items()
        }
        if has_dots:
            sampled = np.vstack([np.ones((data.groups, data.occasions), bool), ~unsampled[rows]])
    size = len(group)

    def at(occasion: Ints, animals: Floats) -> Floats:
        flat = sum_by(occasion * size + pattern, animals, data.occasions * size)
        return flat.reshape(data.occasions, size).T

    firsts, lost = at(first, data.animals), at(last, data.animals * data.lost)
    last_released = at(last, data.animals * ~data.lost)
    # One occasion at a time, so that nothing but the result is as large as rows × occasions.
    recaptured, missed = np.zeros((2, data.occasions, size))
    for j, caught in enumerate(np.ascontiguousarray(seen.T)[1:], 1):
        alive = (first < j) & (j <= last)
        recaptured[j] = np.bincount(pattern, data.animals * (alive & caught), size)
        missed[j] = np.bincount(pattern, data.animals * (alive & ~caught), size)
    return Counts(
        Patterns(group, covariates),
        data.groups,
        data.intervals,
        firsts,
        recaptured.T,
        missed.T,
        last_released,
        lost,
        (recaptured[1:] + missed[1:]).T,
        sampled,
    )


def require_captures(data: Histories) -> None:
    if (empty := np.flatnonzero(data.codes.max(axis=1) < 1) + 1).size:
        raise InputError(f"Histories {listing(empty)} have no capture; every animal needs one.")


def first_and_last(seen: Bools) -> tuple[Ints, Ints]:
    """The occasions, from 0, of each row's first and last capture."""
    return seen.argmax(axis=1), seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)


def saturated_classes(data: Histories, classes: list[Any]) -> tuple[float, int]:
    """−2 Σ n ln(n / the animals of its class) over the distinct rows, and their number.

    `classes` are (rows,) columns. MARK takes 0 when there are individual covariates.
    """
    rows, history = distinct([*classes, *data.codes.T, *data.covariates.values()])
    animals, kind = sum_by(history, data.animals, len(rows)), distinct(classes)[1]
    share = animals / np.bincount(kind, data.animals)[kind[rows]]
    return 0.0 if data.covariates else -2 * float(animals @ np.log(share)), len(rows)


def saturated_histories(data: Histories, given_first: bool) -> tuple[float, int]:
    """−2 ln L when every history has its own probability, and how many histories occur.

    The probability of a history is built one occasion at a time, given all that
    went before. Without losses on capture it comes to n_history / n, where n is
    the group or, with `given_first`, the cohort and first state. MARK takes 0 when there are
    individual covariates, as if each animal were fitted exactly.
    """
    seen, unsampled = data.codes > 0, data.codes == NOT_SAMPLED
    first, last = first_and_last(seen)
    state = data.codes[np.arange(len(first)), first] * bool(data.dimensions.states)
    if data.covariates and not given_first:
        return 0.0, round(data.animals.sum())
    if data.covariates:
        released = first < data.occasions - 1
        cohorts, _ = distinct([data.group[released], first[released], state[released]])
        return 0.0, int(released.sum()) - len(cohorts)
    apart: list[Any] = [first, state] if given_first else []
    apart += list(unsampled.T) if unsampled.any() else []
    roots, node = distinct([data.group, *apart])
    loglik, outcomes = 0.0, int(data.codes.max()) + 1
    for occasion, outcome in enumerate(np.maximum(data.codes, 0).T):
        at_risk = data.animals * ~(data.lost & (last < occasion))
        branch = outcomes * node + outcome
        size = outcomes * (int(node.max()) + 1)
        n = sum_by(branch, at_risk, size).reshape(-1, outcomes)
        # A product sums these short rows faster than `sum` does.
        share = np.divide(n, n @ np.ones((outcomes, 1)), out=np.ones_like(n), where=n > 0)
        loglik += float((n * np.log(share)).sum())
        node = np.cumsum(np.bincount(branch, minlength=size) > 0)[branch] - 1
    return -2 * loglik, int(node.max()) + 1 - (len(roots) if given_first else 0)
