"""The estimators of a closed population as methods of a study.

Each estimates the abundance on the first occasion. The two-sample ones use the first two
occasions, and the removal ones count each animal at its first capture.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsa_py.core.errors import InputError, suggestion
from fsa_py.estimators.closed import ADJUSTMENTS
from fsa_py.fsa import mr_closed, removals
from fsa_py.fsa.result import ESTIMATE_COLUMNS
from fsa_py.fsa.stratified_census import stratified
from fsa_py.fsa.tag_loss import RATES, loss_rates
from fsa_py.study.estimates import WHOLE_STUDY, NoEstimate, Row
from fsa_py.study.scenarios import Scenario
from fsa_py.study.simulation import Sample

_REMOVAL = {"removal": "CarleStrub"} | {name: name for name in removals.METHODS}
_STRATIFIED = {"stratified": None, "Darroch": "Darroch"}
CLOSED_NAMES = (*mr_closed.METHODS, *_REMOVAL, *_STRATIFIED)


@dataclass(frozen=True)
class ClosedMethod:
    """One of `CLOSED_NAMES`, with any further arguments of its function."""

    name: str
    options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        known = [] if self.name in _REMOVAL else list(RATES)
        known += ["pool", "pool_release", "pool_recovery"] * (self.name in _STRATIFIED)
        for option in self.options.keys() - known:
            raise InputError(f"{self.name} takes no `{option}`.{suggestion(option, known)}")
        loss_rates(*map(self.options.get, RATES))
        if not all(isinstance(x, str | int | float | list) for x in self.options.values()):
            raise InputError(f"The options of {self.name} must be plain numbers, text or lists.")

    def __call__(self, sample: Sample) -> list[Row]:
        if self.name in _STRATIFIED:
            return self._stratified(sample)
        found = sample.histories
        if not len(found.animals):
            raise NoEstimate("No animal was caught.")
        seen = found.codes > 0
        caught, new = found.animals @ seen, found.animals @ (seen & (seen.cumsum(axis=1) == 1))
        if self.name in _REMOVAL:
            fit = removals.removal(new, method=_REMOVAL[self.name])
            # Schnute's p is that of the later passes only.
            names = ["N"] if self.name == "Schnute" else ["N", "p"]
            rows = fit.to_frame()[ESTIMATE_COLUMNS].to_numpy(float)
            return [Row(name, WHOLE_STUDY, *row) for name, row in zip(names, rows, strict=False)]
        last = seen & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
        released = caught - (found.animals * found.lost) @ last
        counts = {"n": caught, "m": caught - new, "R": released}
        if self.name in ADJUSTMENTS:
            counts = {"M": released[0], "n": caught[1], "m": caught[1] - new[1]}
        table = mr_closed.mrClosed(**counts, method=self.name, **self.options).to_frame()
        estimate, se, lcl, ucl = table[ESTIMATE_COLUMNS].to_numpy(float)[0]
        note = "" if np.any(counts["m"]) else "boundary"
        # Limits for 1/N that include 0 leave N without an upper one.
        return [Row("N", WHOLE_STUDY, estimate, se, lcl, np.inf if ucl < 0 else ucl, note)]

    def _stratified(self, sample: Sample) -> list[Row]:
        # The design decides the estimator, even if no animal happened to be seen to move.
        moving = np.count_nonzero(sample.scenario.movement) > len(sample.scenario.strata)
        moving |= not np.diagonal(sample.scenario.movement).all()
        method = _STRATIFIED[self.name] or ("Darroch" if moving else "Chapman")
        fit = stratified(**sample.by_stratum, method=method, **self.options)
        doubtful = any(rows["note"].any() for rows in fit.strata.values())
        return [Row("N", WHOLE_STUDY, *fit.total)._replace(note="boundary" * doubtful)]

    def check(self, settings: Scenario) -> None:
        """Refuse a scenario that no data could make it fit."""
        if self.name in _STRATIFIED and len(settings.strata) < 2:
            raise InputError(
                f"{self.name} needs a scenario with `strata`, such as strata=[0.2, 0.5, 0.3]."
            )
        least, most = (
            removals.METHODS[_REMOVAL[self.name]][1:] if self.name in _REMOVAL else (2, np.inf)
        )
        least = 3 if self.name == "SchumacherEschmeyer" else least
        if not least <= settings.k <= most:
            raise InputError(
                f"{self.name} needs {'at least ' * (most > least)}{least} occasions, and `k` is"
                f" {settings.k}."
            )

    def describe(self) -> dict[str, Any]:
        return {"method": self.name, **self.options}
