"""A scenario: the population and the sampling that a simulation draws from."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.data.counts import as_count, as_floats, as_vector, refuse

REQUIRED = ("N", "k", "phi", "p")
BY_STRATUM = ("strata", "catchability", "movement")
SETTINGS = (*REQUIRED, "pent", "losses", "retention", "time_intervals", *BY_STRATUM)
MOST_SCENARIOS = 10_000

_ROUNDED_SUM = 1e-6

Rates = tuple[float, ...]


@dataclass(frozen=True)
class Scenario:
    """Valid settings, each rate written out for every occasion (k) or interval (k − 1).

    Attributes
    ----------
    N
        The superpopulation: every animal that is present on some occasion.
    phi, retention : (k − 1,)
        The chances that an animal, and its mark, last one unit of time.
    p, losses : (k,)
        The chance of capture, and that a captured animal is not released.
    pent : (k,)
        The chance that an occasion is an animal's first in the population.
    time_intervals : (k − 1,)
    strata : (s,)
        The shares of the animals that enter each stratum.
    catchability : (2, s)
        The part of `p` that applies in each sample and stratum.
    movement : (s, s)
        The chance of being in each stratum at the second sample, by the stratum at the first.
    """

    N: int
    k: int
    phi: Rates
    p: Rates
    pent: Rates
    losses: Rates
    retention: Rates
    time_intervals: Rates
    strata: Rates = (1.0,)
    catchability: tuple[Rates, ...] = ((1.0,), (1.0,))
    movement: tuple[Rates, ...] = ((1.0,),)

    def over_intervals(self, rates: Rates) -> Floats:
        """Rates per unit of time as chances of lasting each whole interval."""
        return np.asarray(np.power(rates, self.time_intervals))

    def expected_abundance(self) -> Floats:
        """E Nⱼ, (k,), from E Nⱼ₊₁ = E Nⱼ (1 − pⱼ lossesⱼ) φⱼ + N pentⱼ₊₁."""
        size = self.N * np.array(self.pent)
        reach = np.dot(self.strata, self.catchability[0])  # strata come only with k = 2
        for j, survival in enumerate(self.over_intervals(self.phi)):
            size[j + 1] += size[j] * (1 - reach * self.p[j] * self.losses[j]) * survival
        return np.asarray(size)

    def settings(self) -> dict[str, Any]:
        """The shortest arguments of `simulate` that give this scenario."""
        plain = scenario({name: getattr(self, name) for name in REQUIRED})
        found: dict[str, Any] = {"N": self.N, "k": self.k}
        for name in SETTINGS[2:]:
            rates = getattr(self, name)
            if name in BY_STRATUM:
                found |= {name: np.array(rates).tolist()} if len(self.strata) > 1 else {}
            elif name in REQUIRED or rates != getattr(plain, name):
                found[name] = list(rates) if varies(rates) or name == "pent" else rates[0]
        return found


def varies(rates: Rates) -> bool:
    return len(set(rates)) > 1


def scenario(settings: Mapping[str, Any]) -> Scenario:
    """The scenario of these arguments of `simulate`; impossible ones are refused."""
    given = {str(name): value for name, value in settings.items() if not _absent(value)}
    for name in settings:
        if name not in SETTINGS:
            raise InputError(f"A scenario has no `{name}`.{suggestion(str(name), SETTINGS)}")
    if missing := [f"`{name}`" for name in ("N", "k", "p") if name not in given]:
        raise InputError(f"A scenario needs {listing(missing)}.")
    N, k = as_count(given["N"], "N", least=1), as_count(given["k"], "k", least=2)
    limits.within(N, limits.ANIMALS, "animals in `N`")
    limits.within(k, limits.OCCASIONS, "occasions in `k`")
    limits.within(N * k, limits.HISTORY_CELLS, "animals times occasions")
    if "phi" not in given:
        if "pent" in given:
            raise InputError("A scenario with `pent` needs `phi`. Leave out both for a closed one.")
        given |= {"phi": 1, "pent": [1] + [0] * (k - 1)}
    intervals = _each(given.get("time_intervals", 1), "time_intervals", k - 1, "interval")
    refuse(intervals <= 0, "`time_intervals` is not above 0", "interval")
    return Scenario(
        N,
        k,
        phi=_chances(given["phi"], "phi", k - 1, "interval"),
        p=_chances(given["p"], "p", k, "occasion"),
        pent=_entries(given["pent"], k) if "pent" in given else (1 / k,) * k,
        losses=_chances(given.get("losses", 0), "losses", k, "occasion"),
        retention=_chances(given.get("retention", 1), "retention", k - 1, "interval"),
        time_intervals=tuple(intervals.tolist()),
        **_stratification(given, k),
    )


def _stratification(given: Mapping[str, Any], k: int) -> dict[str, Any]:
    """The settings of `BY_STRATUM`, written out in full; none for a population in one piece."""
    if "strata" not in given:
        for name in given.keys() & BY_STRATUM:
            raise InputError(f"`{name}` needs `strata`, the share of the animals in each.")
        return {}
    shares = as_vector(given["strata"], "strata")
    if (s := len(shares)) < 2 or shares.min() < 0 or abs(shares.sum() - 1) > _ROUNDED_SUM:
        raise InputError("`strata` must be two or more shares that sum to 1, such as [0.4, 0.6].")
    if k != 2:
        raise InputError(f"A scenario with `strata` has two samples, but `k` is {k}.")
    reach = as_floats(given.get("catchability", np.ones(s)), "catchability")
    if reach.shape not in ((s,), (2, s)) or not ((reach >= 0) & (reach <= 1)).all():
        raise InputError(
            f"`catchability` must be {s} numbers from 0 to 1, or a row of them for each sample."
        )
    moves = as_floats(given.get("movement", np.eye(s)), "movement")
    if moves.shape != (s, s) or not (moves >= 0).all():
        raise InputError(f"`movement` must be {s} rows of {s} probabilities.")
    refuse(abs(moves.sum(axis=1) - 1) > _ROUNDED_SUM, "`movement` does not sum to 1", "row")
    return {
        "strata": tuple(shares.tolist()),
        "catchability": tuple(map(tuple, np.broadcast_to(reach, (2, s)).tolist())),
        "movement": tuple(map(tuple, moves.tolist())),
    }


def _absent(value: Any) -> bool:
    """None, or the blank that a table of scenarios has where a row leaves a setting out."""
    return value is None or value is pd.NA


def _each(given: Any, name: str, size: int, unit: str) -> Floats:
    if isinstance(given, Mapping):  # its keys would be ignored
        raise InputError(f"`{name}` must be a number, or a list in order of time.")
    values = as_vector(given, name)
    if len(values) not in (1, size):
        raise InputError(
            f"`{name}` has {len(values)} values. Give one, or {size}: one for each {unit}."
        )
    return np.resize(values, size) + 0.0  # without a negative zero


def _chances(given: Any, name: str, size: int, unit: str) -> Rates:
    values = _each(given, name, size, unit)
    if (outside := (values < 0) | (values > 1)).any():
        where = f" for {unit} {outside.argmax() + 1}" if np.ptp(values) else ""
        raise InputError(
            f"`{name}` is {values[outside][0]:g}{where}; a probability must be from 0 to 1."
        )
    return tuple(values.tolist())


def _entries(given: Any, k: int) -> Rates:
    if (count := len(as_vector(given, "pent"))) != k:
        raise InputError(
            f"`pent` has {count} value{'s' * (count > 1)}. Give {k} that sum to 1: the share "
            "present on the first occasion, and then the share that enters before each later one."
        )
    entries = _chances(given, "pent", k, "occasion")
    if abs(sum(entries) - 1) > _ROUNDED_SUM:
        raise InputError(f"The entry probabilities `pent` must sum to 1, not {sum(entries):.7g}.")
    return entries


@checked(Phi="phi")
def grid(**settings: Any) -> list[dict[str, Any]]:
    """Every combination of the listed settings, as scenarios for `run`.

    Each argument of `simulate` takes one value or a list of alternatives. A rate that
    changes over time is a list within that list. A flat `pent`, `time_intervals` or
    `strata` is one alternative, and so is one table of `catchability` or `movement`.

    Examples
    --------
    >>> grid(N=200, k=3, phi=[0.5, [0.9, 0.6]], p=0.5)
    [{'N': 200, 'k': 3, 'phi': 0.5, 'p': 0.5}, {'N': 200, 'k': 3, 'phi': [0.9, 0.6], 'p': 0.5}]
    """
    choices = {name: _alternatives(name, value) for name, value in settings.items()}
    limits.within(math.prod(map(len, choices.values())), MOST_SCENARIOS, "scenarios")
    rows = [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]
    return [each.settings() for each in scenarios_of(rows)]


def _alternatives(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | Mapping | set) or not np.iterable(given):
        return [given]
    if not (values := list(given)):
        raise InputError(f"`{name}` is empty.")
    if name in ("catchability", "movement"):
        cells = [x for row in values if np.iterable(row) for x in row]
        return values if values == [None] or any(map(np.iterable, cells)) else [values]
    by_time = name in ("pent", "time_intervals", "strata") and not any(map(np.iterable, values))
    return [values] if by_time and values != [None] else values


def scenarios_of(given: Any) -> list[Scenario]:
    """Scenarios from a dict to cross as `grid` does, a list of dicts, or a table's rows."""
    if isinstance(given, Mapping):
        given = grid(**{str(name): value for name, value in given.items()})
    elif isinstance(given, pd.DataFrame):
        given = given.astype(object).where(given.notna(), None).to_dict("records")
    if not (isinstance(given, list | tuple) and given):
        given = [None]
    if not all(isinstance(row, Mapping) for row in given):
        raise InputError(
            "`scenarios` must be a dict such as {'N': [200, 1000], 'k': 7, 'phi': 0.8, 'p': 0.5}, "
            "or a list or table with the settings of each scenario."
        )
    limits.within(len(given), MOST_SCENARIOS, "scenarios")
    numbers: dict[Scenario, int] = {}
    for number, row in enumerate(given, 1):
        try:
            found = scenario(row)
        except InputError as error:
            raise InputError(f"Scenario {number}: " * (len(given) > 1) + str(error)) from None
        if numbers.setdefault(found, number) != number:
            raise InputError(f"Scenarios {numbers[found]} and {number} are the same; drop one.")
    return list(numbers)
