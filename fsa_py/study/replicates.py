"""Simulate and fit every replicate of some scenarios, on any number of workers."""

import hashlib
import itertools
import json
import warnings
from collections.abc import Generator, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.errors import InputError
from fsa_py.core.parallel import each
from fsa_py.data.counts import as_count
from fsa_py.study.estimates import WHOLE_STUDY, NoEstimate, Row, with_truth
from fsa_py.study.folder import COLUMNS
from fsa_py.study.methods import STACKED, BuiltIn, Method, Own, methods_of
from fsa_py.study.scenarios import Scenario, scenarios_of
from fsa_py.study.simulation import Sample, as_seed, draw

FAILED = "failed"
MOST_FITS = 5_000_000

_PER_JOB = 10  # replicates: enough to repay sending a job, and few enough to share out evenly
_SIDE_BY_SIDE = 50  # replicates in a job that fits them all at once
_FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Plan:
    """All that decides a study's results."""

    scenarios: list[Scenario]
    methods: dict[str, Method]
    replicates: int
    seed: int

    def settings(self) -> dict[str, Any]:
        """The same as plain data."""
        return {
            "scenarios": [settings.settings() for settings in self.scenarios],
            "methods": {label: method.describe() for label, method in self.methods.items()},
            "replicates": self.replicates,
            "seed": self.seed,
        }


def plan_of(scenarios: Any, methods: Any, replicates: Any, seed: Any) -> Plan:
    """The plan of `run`'s arguments; an impossible one is refused."""
    count = as_count(replicates, "replicates", least=2)
    plan = Plan(scenarios_of(scenarios), methods_of(methods), count, as_seed(seed))
    limits.within(len(plan.scenarios) * len(plan.methods) * count, MOST_FITS, "fits")
    for settings, method in itertools.product(plan.scenarios, plan.methods.values()):
        if not isinstance(method, Own):
            method.check(settings)
    return plan


@dataclass(frozen=True)
class Job:
    scenario: Scenario
    methods: Mapping[str, Method]
    seed: int
    replicates: range
    side_by_side: bool = False


def sample_of(settings: Scenario, seed: int, replicate: int) -> Sample:
    """A replicate's data, which owe nothing to the other scenarios, the methods or the workers."""
    key = (*_key(settings), replicate)
    return draw(settings, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)))


@lru_cache(maxsize=1)
def _key(settings: Scenario) -> list[int]:
    name = hashlib.sha256(json.dumps(settings.settings()).encode()).digest()
    return list(np.frombuffer(name[:16], "<u4").tolist())


def fit_replicates(job: Job) -> list[tuple[Any, ...]]:
    """The rows of `COLUMNS`, but for the first. A fit that fails has one row, with its reason."""
    rows: list[tuple[Any, ...]] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the rows' notes carry the doubts
        samples = [sample_of(job.scenario, job.seed, replicate) for replicate in job.replicates]
        known: dict[str, dict[int, list[Row]]] = {label: {} for label in job.methods}
        if job.side_by_side:
            for label, method in job.methods.items():
                assert isinstance(method, BuiltIn)
                # What goes wrong is met again below, and laid to the replicate that caused it.
                with suppress(*_FAILURES):
                    known[label] = method.side_by_side(samples)
        for at, (replicate, sample) in enumerate(zip(job.replicates, samples, strict=True)):
            for label, method in job.methods.items():
                found = _fit(method, sample, known[label].get(at))
                rows += [(label, replicate, *row) for row in found]
    return rows


def _fit(method: Method, sample: Sample, known: list[Row] | None) -> list[tuple[Any, ...]]:
    # A user's function that returns the wrong thing is a mistake to stop at, not a failed fit.
    try:
        found = known or method(sample)
        if not any(np.isfinite(row.estimate) for row in found):
            raise NoEstimate("No estimate was finite.")
    except (NoEstimate, *_FAILURES) as error:
        if not isinstance(error, NoEstimate) and isinstance(method, Own):
            raise
        reason = " ".join(str(error).split())[:300]
        return [("", WHOLE_STUDY, *[np.nan] * 5, FAILED, reason)]
    return [(*row[:2], truth, *row[2:], "") for row, truth in with_truth(found, sample)]


def run_scenarios(
    plan: Plan, numbers: list[int], n_jobs: int, scheduler: Any, progress: str | None
) -> Generator[tuple[int, pd.DataFrame], None, None]:
    """The number, from 1, and the replicates of each of these scenarios as soon as it is done."""
    parts = _parts(plan)
    jobs = [
        Job(plan.scenarios[number - 1], methods, plan.seed, replicates, side_by_side)
        for number in numbers
        for methods, replicates, side_by_side in parts
    ]
    if not jobs:
        return
    place = {label: at for at, label in enumerate(plan.methods)}
    with closing(each(fit_replicates, jobs, n_jobs, progress, scheduler)) as results:
        for number in numbers:
            done = itertools.islice(results, len(parts))
            fits = sorted(itertools.chain(*done), key=lambda row: (row[1], place[row[0]]))
            rows = [(number, *row) for row in fits]
            yield number, pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
        next(results, None)  # lets the workers end in the ordinary way


def _parts(plan: Plan) -> list[tuple[dict[str, Method], range, bool]]:
    """The methods and replicates of each of a scenario's jobs, and whether they go side by side.

    That changes the last digits, so it depends on the number of replicates and on nothing else.
    """
    every, parts = range(1, plan.replicates + 1), []
    stacked = {
        label: isinstance(method, BuiltIn)
        and method.name in STACKED
        and plan.replicates >= _SIDE_BY_SIDE
        for label, method in plan.methods.items()
    }
    for together, size in ((True, _SIDE_BY_SIDE), (False, _PER_JOB)):
        methods = {label: x for label, x in plan.methods.items() if stacked[label] == together}
        starts = range(0, len(every) if methods else 0, size)
        parts += [(methods, every[start : start + size], together) for start in starts]
    return parts
