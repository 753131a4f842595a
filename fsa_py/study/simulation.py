"""Capture histories drawn from a superpopulation (Schwarz and Arnason 1996).

The N animals enter by a multinomial draw. On each occasion an animal that is present may be
caught, and if caught may be lost; over each interval it may die, and may shed its mark, after
which it passes for a new animal. Animals with the same history so far are drawn together, as
one binomial count, so the cost follows the distinct histories and not N.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.data.histories import Histories
from fsa_py.study.scenarios import Scenario, scenario


@dataclass(frozen=True, eq=False)
class Sample:
    """One simulated study: what the biologist sees, and what was there.

    Attributes
    ----------
    abundance, entrants : (k,)
        The animals present on each occasion, and those among them that are new.
    by_stratum
        With strata, the arguments of `stratified`: marked, caught and recaptured.
    """

    scenario: Scenario
    histories: Histories
    abundance: Ints
    entrants: Ints
    by_stratum: dict[str, Any] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """A row for each marked animal, as `simulate` returns it."""
        found, settings = self.histories, self.scenario
        text = (found.codes + ord("0")).tobytes().decode()
        ch = np.array([text[at : at + settings.k] for at in range(0, len(text), settings.k)], "O")
        rows = np.repeat(np.arange(len(ch)), found.animals.astype(np.int64))[::-1]
        frame = pd.DataFrame({"ch": ch[rows], "freq": np.where(found.lost, -1, 1)[rows]})
        frame.attrs["truth"] = {
            "occasion": list(range(1, settings.k + 1)),
            "N": self.abundance.tolist(),
            "entrants": self.entrants.tolist(),
            "expected": settings.expected_abundance().tolist(),
        }
        if set(settings.time_intervals) != {1}:
            frame.attrs["time_intervals"] = list(settings.time_intervals)
        if self.by_stratum:
            frame.attrs["strata"] = self.by_stratum
        return frame


def draw(settings: Scenario, random: np.random.Generator) -> Sample:
    """One study under the scenario."""
    if len(settings.strata) > 1:
        return _draw_stratified(settings, random)
    k, pent = settings.k, np.array(settings.pent)
    phi, retention = map(settings.over_intervals, (settings.phi, settings.retention))
    entrants, abundance = random.multinomial(settings.N, pent / pent.sum()), np.zeros(k, np.int64)
    # Row 0 is the unmarked animals. `ended` gathers histories, their animals and whether lost.
    codes, alive = np.zeros((1, k), np.int8), np.zeros(1, np.int64)
    ended: list[tuple[NDArray[np.int8], Ints, bool]] = []

    def end(histories: NDArray[np.int8], animals: Ints, on_capture: bool = False) -> None:
        ended.append((histories[animals > 0], animals[animals > 0], on_capture))

    for j in range(k):
        alive[0] += entrants[j]
        abundance[j] = alive.sum()
        caught = random.binomial(alive, settings.p[j])
        lost = random.binomial(caught, settings.losses[j])
        extended = codes.copy()
        extended[:, j] = 1
        end(extended, lost, on_capture=True)
        codes = np.concatenate([codes, extended])
        alive = np.concatenate([alive - caught, caught - lost])
        if j < k - 1:
            survivors = random.binomial(alive, phi[j])
            marked = random.binomial(survivors, retention[j])
            end(codes[1:], (alive - marked)[1:])
            marked[0] += (survivors - marked).sum()
            kept = marked > 0
            kept[0] = True
            codes, alive = codes[kept], marked[kept]
    end(codes[1:], alive[1:])

    animals = np.concatenate([counts for _, counts, _ in ended]).astype(float)
    histories = Histories(
        np.concatenate([rows for rows, _, _ in ended]),
        animals,
        np.concatenate([np.full(len(rows), on_capture) for rows, _, on_capture in ended]),
        np.zeros(len(animals), np.int64),
        1,
        np.array(settings.time_intervals),
    )
    return Sample(settings, histories.pooled(), abundance, entrants)


def _draw_stratified(settings: Scenario, random: np.random.Generator) -> Sample:
    """Two samples, between which the survivors move. Newcomers enter by `strata` too."""
    shares, moves = np.outer(settings.pent, settings.strata), np.array(settings.movement)
    moves /= moves.sum(axis=1, keepdims=True)
    entrants = random.multinomial(settings.N, shares.ravel() / shares.sum()).reshape(2, -1)
    p = np.array(settings.p)[:, None] * settings.catchability
    phi, retention = (settings.over_intervals(x)[0] for x in (settings.phi, settings.retention))

    first = random.binomial(entrants[0], p[0])
    marked = random.binomial(first, 1 - settings.losses[0])
    survivors = random.binomial(marked, phi)
    bearers = random.binomial(survivors, retention)
    others = random.binomial(entrants[0] - first, phi) + survivors - bearers
    unmarked = random.multinomial(others, moves).sum(axis=0) + entrants[1]
    recaptured = random.binomial(random.multinomial(bearers, moves), p[1])
    new = random.binomial(unmarked, p[1])

    # The histories 10, 11 and 01: first those released, then those lost on capture.
    second = np.array([recaptured.sum(), new.sum()])
    lost = random.binomial(second, settings.losses[1])
    animals = np.r_[marked.sum() - second[0], second - lost, (first - marked).sum(), lost]
    codes = np.tile(np.array([[1, 0], [1, 1], [0, 1]], np.int8), (2, 1))
    some = animals > 0
    histories = Histories(
        codes[some],
        animals[some].astype(float),
        np.repeat([False, True], 3)[some],
        np.zeros(some.sum(), np.int64),
        1,
        np.array(settings.time_intervals),
    )
    counts = {"marked": marked, "caught": new + recaptured.sum(axis=0), "recaptured": recaptured}
    abundance = np.array([entrants[0].sum(), bearers.sum() + unmarked.sum()])
    by_stratum = {name: x.tolist() for name, x in counts.items()}
    return Sample(settings, histories.pooled(), abundance, entrants.sum(axis=1), by_stratum)


@checked(Phi="phi")
def simulate(
    N: int,
    k: int,
    phi: Any = None,
    p: Any = None,
    pent: Any = None,
    *,
    losses: Any = 0.0,
    retention: Any = 1.0,
    time_intervals: Any = None,
    strata: Any = None,
    catchability: Any = None,
    movement: Any = None,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Simulate the capture histories of an open or a closed population.

    Parameters
    ----------
    N
        The superpopulation: every animal that is present on at least one occasion.
    k
        The number of occasions.
    phi
        Survival over one unit of time: a number, or one for each of the k − 1 intervals.
        Without `phi` and `pent`, the population is closed.
    p
        The chance of capture: a number, or one for each occasion.
    pent
        The shares of `N` that are first present on each of the k occasions, summing to 1.
        By default they are equal.
    losses
        The chance that a captured animal is not released: a number, or one for each occasion.
    retention
        The chance that a mark lasts one unit of time, given like `phi`. An animal that has
        shed its mark is recorded as a new one.
    time_intervals
        The time from each occasion to the next; by default 1.
    strata, catchability, movement
        For two samples in s strata: the share of the animals in each; the part of `p` that
        applies in each, or a row of those for each sample; and an s × s table of the chances of
        moving from a stratum (row) to another (column). By default no animal moves.
    seed
        A whole number that makes the draw repeatable, or a NumPy generator.

    Returns
    -------
    DataFrame
        A row for each animal recorded: its history `ch`, and `freq`, which is −1 if it was lost
        on capture and otherwise 1. `attrs["truth"]` holds, by `occasion`, the true abundance
        `N`, the `entrants` among them, and the `expected` abundance. With strata,
        `attrs["strata"]` holds the arguments of `stratified`.

    Examples
    --------
    >>> fish = simulate(N=3, k=3, phi=1, p=1, pent=[0, 1, 0], seed=1)
    >>> fish["ch"].tolist(), fish.attrs["truth"]["N"]
    (['011', '011', '011'], [0, 3, 3])
    """
    settings = {"N": N, "k": k, "phi": phi, "p": p, "pent": pent, "losses": losses}
    settings |= {"strata": strata, "catchability": catchability, "movement": movement}
    found = scenario(settings | {"retention": retention, "time_intervals": time_intervals})
    if not (seed is None or isinstance(seed, np.random.Generator)):
        seed = as_seed(seed)
    frame = draw(found, np.random.default_rng(seed)).to_frame()
    if frame.empty:
        warn("No animal was caught, so there are no histories. Raise `N` or `p`.", DataWarning)
    return frame


def as_seed(seed: Any) -> int:
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"`seed` must be a whole number, 0 or more, not {seed!r:.40}.")
    return int(seed)
