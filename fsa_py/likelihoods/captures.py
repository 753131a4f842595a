"""The chance of each history under a model's `Captures`, and histories drawn from them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Floats, Ints, distinct
from fsa_py.data.histories import NOT_SAMPLED, Histories
from fsa_py.likelihoods.counts import Counts, count, first_and_last
from fsa_py.likelihoods.model import Captures
from fsa_py.likelihoods.terms import backward, padded


@dataclass(frozen=True, eq=False)
class Chances:
    """Factors of the chance of each row's history, as logarithms; each is (rows,).

    Attributes
    ----------
    after_first
        The history, given its first capture and its loss, if any.
    first
        That first capture, given that the animal is ever seen; 0 if the model takes it as given.
    ever_seen
        The sum of `Captures.first`.
    """

    after_first: Floats
    first: Floats
    ever_seen: Floats


def history_chances(data: Histories, captures: Captures) -> Chances:
    """The chances of pooled histories. One first caught at f and last at l has, after f,

    Π φⱼ (pⱼ₊₁ if caught, else 1 − pⱼ₊₁) over f ≤ j < l, times χₗ unless it was lost.
    """
    counts = count(data, by_cohort=captures.first is None)
    pattern = _patterns_of_rows(data, counts, by_cohort=captures.first is None)
    phi, p = captures.phi, _where_sampled(captures.p, counts)
    chi = backward(phi * (1 - p), padded(1 - phi, after=1.0))
    seen = data.codes > 0
    first, last = first_and_last(seen)
    interval = np.arange(data.occasions - 1)
    lived = (first[:, None] <= interval) & (interval < last[:, None])
    steps = phi[pattern] * np.where(seen[:, 1:], p[pattern], 1 - p[pattern])
    with np.errstate(divide="ignore"):
        after = np.log(np.where(lived, steps, 1.0)).sum(axis=1)
        after += np.log(np.where(data.lost, 1.0, chi[pattern, last]))
        if captures.first is None:
            return Chances(after, np.zeros_like(after), np.zeros_like(after))
        ever = np.log(captures.first.sum(axis=1))[pattern]
        return Chances(after, np.log(captures.first[pattern, first]) - ever, ever)


def _where_sampled(p: Floats, counts: Counts) -> Floats:
    return p if counts.sampled is None else p * counts.sampled[:, 1:]


def _patterns_of_rows(data: Histories, counts: Counts, by_cohort: bool) -> Ints:
    """Each row's pattern: the one with animals that shares all that sets patterns apart."""
    held = np.flatnonzero(counts.first.any(axis=1))
    pairs = [(counts.patterns.group, data.group)]
    if by_cohort:
        pairs.append(((counts.first > 0).argmax(axis=1), (data.codes > 0).argmax(axis=1)))
    if counts.sampled is not None:
        pairs += zip(counts.sampled.T, (data.codes != NOT_SAMPLED).T, strict=True)
    keys = [np.r_[patterns[held], rows] for patterns, rows in pairs]
    keys += [
        np.r_[x[held], data.covariates[name]] for name, x in counts.patterns.covariates.items()
    ]
    leader, which = distinct(keys)
    return held[leader[which[len(held) :]]]


def simulate(data: Histories, captures: Captures, random: np.random.Generator) -> Histories:
    """New histories for the animals of `data`, whose frequencies are whole numbers.

    Each pattern keeps its number of animals seen, its covariates and its occasions not
    sampled. On each occasion, new and marked animals are lost at their group's observed rates.
    Animals that share a history so far are drawn together, so the cost follows the histories.
    """
    counts = count(data, by_cohort=captures.first is None)
    entering = _first_captures(counts, captures, random)
    phi = np.clip(captures.phi, 0, 1)
    p = np.clip(_where_sampled(captures.p, counts), 0, 1)
    loss, group = loss_rates(data), counts.patterns.group
    blank = np.zeros(entering.shape, np.int8)
    if counts.sampled is not None:
        blank[~counts.sampled] = NOT_SAMPLED

    alive = _Rows(np.zeros(0, np.int64), blank[:0], np.zeros(0, np.int64))
    ended, lost = [], []
    for j in range(data.occasions):
        alive, dead = alive.split(phi[alive.pattern, j - 1], random)
        again, missed = alive.split(p[alive.pattern, j - 1], random)
        new = _Rows(np.arange(len(blank)), blank, entering[:, j])
        ended.append(dead)
        going_on = [missed]
        for caught, rate in zip((new, again), loss, strict=True):
            removed, released = caught.seen_at(j).split(rate[group[caught.pattern], j], random)
            lost.append(removed)
            going_on.append(released)
        alive = _stacked(going_on)
    kept = _stacked([*ended, alive])
    rows = _stacked([kept, *lost])
    covariates = {name: x[rows.pattern] for name, x in counts.patterns.covariates.items()}
    return replace(
        data,
        codes=rows.codes,
        animals=rows.animals.astype(float),
        lost=np.arange(len(rows.animals)) >= len(kept.animals),
        group=group[rows.pattern],
        covariates=covariates,
    ).pooled(covariates)


@dataclass(frozen=True, eq=False)
class _Rows:
    """Animals that share a pattern and a history so far."""

    pattern: Ints
    codes: NDArray[np.int8]
    animals: Ints

    def split(self, chance: Floats, random: np.random.Generator) -> tuple["_Rows", "_Rows"]:
        """The animals to which something of this chance happens, and the rest."""
        some = random.binomial(self.animals, chance)
        hit, rest = (
            _Rows(self.pattern[n > 0], self.codes[n > 0], n[n > 0])
            for n in (some, self.animals - some)
        )
        return hit, rest

    def seen_at(self, occasion: int) -> "_Rows":
        codes = self.codes.copy()
        codes[:, occasion] = 1
        return replace(self, codes=codes)


def _stacked(parts: list[_Rows]) -> _Rows:
    columns = zip(*((each.pattern, each.codes, each.animals) for each in parts), strict=True)
    return _Rows(*map(np.concatenate, columns))


def _first_captures(counts: Counts, captures: Captures, random: np.random.Generator) -> Ints:
    """The animals first caught, (patterns, occasions)."""
    entering = np.rint(counts.first).astype(np.int64)
    if captures.first is not None:
        held = entering.any(axis=1)
        chance = captures.first[held] / captures.first[held].sum(axis=1, keepdims=True)
        entering[held] = random.multinomial(entering[held].sum(axis=1), chance)
    return entering


def loss_rates(data: Histories) -> Floats:
    """The share lost of the new and of the marked animals caught, (2, groups, occasions)."""
    seen = data.codes > 0
    first, last = first_and_last(seen)
    row, occasion = np.nonzero(seen)
    cell = ((occasion > first[row]).astype(int), data.group[row], occasion)
    caught, lost = np.zeros((2, 2, data.groups, data.occasions))
    np.add.at(caught, cell, data.animals[row])
    np.add.at(lost, cell, data.animals[row] * (data.lost[row] & (occasion == last[row])))
    return np.asarray(lost / np.where(caught > 0, caught, 1.0))
