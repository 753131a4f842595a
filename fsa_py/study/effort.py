"""The least capture probability, or number of occasions, at which a method reaches a CV."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError
from fsa_py.study.precision import figures, relevant
from fsa_py.study.replicates import Plan
from fsa_py.study.scenarios import Scenario, scenario, varies

LADDERS: dict[str, list[Any]] = {
    "p": [step / 100 for step in range(1, 100)],
    "k": list(range(3, 21)),
}
"""The efforts that are tried."""

MOST_FAILURES = 0.1  # past this share, the fits that worked are no guide to the study

_PILOT = 30


def with_effort(base: Scenario, name: str, value: float) -> Scenario:
    """The scenario with another p or k. More occasions bring more entrants, at the same rate."""
    if name == "p":
        return scenario(base.settings() | {"p": value})
    k = int(value)
    entrants = np.array([base.pent[0], *[base.pent[1]] * (k - 1)])
    N, pent = max(round(base.N * entrants.sum()), 1), entrants / entrants.sum()
    return scenario(base.settings() | {"N": N, "k": k, "pent": pent if np.ptp(entrants) else None})


@dataclass(frozen=True)
class Search:
    """A wanted `cv` of one `parameter`, to be reached by changing the setting `name`.

    `simulate` gives the replicates of a plan.
    """

    plan: Plan
    name: str
    cv: float
    parameter: str
    occasion: int | None
    simulate: Callable[[Plan], pd.DataFrame]

    def _check(self) -> None:
        """Refuse a scenario in which the effort has no one meaning."""
        base = self.plan.scenarios[0]
        if self.name == "k" and len(base.strata) > 1:
            raise InputError("A stratified study has two samples; solve for `p`.")
        rates = {"p": base.p}
        if self.name == "k":
            rates |= {"phi": base.phi, "pent": base.pent[1:], "losses": base.losses}
            rates |= {"retention": base.retention, "time_intervals": base.time_intervals}
        for name in (name for name, values in rates.items() if varies(values)):
            raise InputError(
                f"Solving for `{self.name}` needs one value of `{name}` for the whole study"
                f"{' after the first occasion' * (name == 'pent')}. To compare uneven plans, "
                "give each to `run` as a scenario."
            )

    @property
    def ladder(self) -> list[Any]:
        least = (self.occasion or 0) if self.name == "k" else 0
        return [value for value in LADDERS[self.name] if value >= least] or [least]

    def trial(self, method: str, value: float, count: int) -> dict[str, Any]:
        """One method's precision at one effort."""
        settings = with_effort(self.plan.scenarios[0], self.name, value)
        methods = {method: self.plan.methods[method]}
        plan = replace(self.plan, scenarios=[settings], methods=methods, replicates=count)
        rows = relevant(self.simulate(plan), settings.k, self.occasion)
        found = figures(rows[rows["parameter"] == self.parameter], count)
        return {"method": method, self.name: value, "N": settings.N, **found}

    def _pilots(self) -> dict[str, dict[str, Any]]:
        """A few replicates at the greatest effort; if they show no hope, the CV is refused."""
        count = min(_PILOT, self.plan.replicates)
        found = {each: self.trial(each, self.ladder[-1], count) for each in self.plan.methods}
        if not any(map(self._hopeful, found.values())):
            raise self._unreachable(list(found.values()))
        return found

    def solve(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each method's least effort, or its greatest if that falls short; and every trial."""
        self._check()
        answers, trials = [], []
        for method, pilot in self._pilots().items():
            tried = self._bisect(method) if self._hopeful(pilot) else [pilot]
            met = [each for each in tried if self._hopeful(pilot) and self._meets(each)]
            answers.append((met[-1] if met else tried[-1]) | {"reached": bool(met)})
            trials += sorted(tried, key=lambda each: each[self.name])
        if not any(each["reached"] for each in answers):
            raise self._unreachable(answers)
        return pd.DataFrame(answers), pd.DataFrame(trials)

    def _bisect(self, method: str) -> list[dict[str, Any]]:
        ladder, tried = self.ladder, []
        low, high = 0, len(ladder)
        while low < high:
            middle = (low + high) // 2
            tried.append(self.trial(method, ladder[middle], self.plan.replicates))
            low, high = (low, middle) if self._meets(tried[-1]) else (middle + 1, high)
        return tried

    def _meets(self, trial: dict[str, Any]) -> bool:
        reliable = trial["failures"] <= MOST_FAILURES * self.plan.replicates
        return bool(trial["cv"] <= self.cv and reliable)

    def _hopeful(self, pilot: dict[str, Any]) -> bool:
        return bool(pilot["cv"] - 3 * pilot["cv_mcse"] <= self.cv)

    def _unreachable(self, trials: list[dict[str, Any]]) -> InputError:
        outcomes = [
            f"{each['method']} gives no estimate of it"
            if np.isnan(each["cv"])
            else f"{each['method']} gives about {each['cv']:.2g}"
            + (f" and fails {each['failures']} times" if each["failures"] else "")
            for each in trials
        ]
        other = "more occasions" if self.name == "p" else "a higher `p`"
        return InputError(
            f"A CV of {self.cv:g} for {self.parameter} cannot be reached. Even with "
            f"{self.name} = {self.ladder[-1]:g}, {'; '.join(outcomes)}. Accept a larger `cv`, or "
            f"plan for {other}."
        )
