"""Simulate and fit every replicate of some scenarios, on any number of workers."""

import hashlib
import itertools
import json
import warnings
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.errors import InputError
from fsa_py.core.parallel import each
from fsa_py.data.counts import as_count
from fsa_py.study.estimates import WHOLE_STUDY, NoEstimate, with_truth
from fsa_py.study.folder import COLUMNS
from fsa_py.study.methods import Method, Own, methods_of
from fsa_py.study.scenarios import Scenario, scenarios_of
from fsa_py.study.simulation import Sample, as_seed, draw

FAILED = "failed"
MOST_FITS = 5_000_000

_PER_JOB = 10  # replicates: enough to repay sending a job, and few enough to share out evenly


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


def sample_of(settings: Scenario, seed: int, replicate: int) -> Sample:
    """A replicate's data, which owe nothing to the other scenarios, the methods or the workers."""
    return next(_samples(settings, seed, [replicate]))


def _samples(settings: Scenario, seed: int, replicates: Iterable[int]) -> Iterator[Sample]:
    name = hashlib.sha256(json.dumps(settings.settings()).encode()).digest()
    for replicate in replicates:
        key = (*np.frombuffer(name[:16], "<u4").tolist(), replicate)
        yield draw(settings, np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)))


def fit_replicates(job: Job) -> list[tuple[Any, ...]]:
    """The rows of `COLUMNS`, but for the first. A fit that fails has one row, with its reason."""
    rows: list[tuple[Any, ...]] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the rows' notes carry the doubts
        samples = _samples(job.scenario, job.seed, job.replicates)
        for replicate, sample in zip(job.replicates, samples, strict=True):
            for label, method in job.methods.items():
                rows += [(label, replicate, *row) for row in _fit(method, sample)]
    return rows


def _fit(method: Method, sample: Sample) -> list[tuple[Any, ...]]:
    # A user's function that returns the wrong thing is a mistake to stop at, not a failed fit.
    failures = (InputError, ArithmeticError, np.linalg.LinAlgError)
    try:
        found = method(sample)
        if not any(np.isfinite(row.estimate) for row in found):
            raise NoEstimate("No estimate was finite.")
    except (NoEstimate, *failures) as error:
        if not isinstance(error, NoEstimate) and isinstance(method, Own):
            raise
        reason = " ".join(str(error).split())[:300]
        return [("", WHOLE_STUDY, *[np.nan] * 5, FAILED, reason)]
    return [(*row[:2], truth, *row[2:], "") for row, truth in with_truth(found, sample)]


def run_scenarios(
    plan: Plan, numbers: list[int], n_jobs: int, scheduler: Any, progress: str | None
) -> Generator[tuple[int, pd.DataFrame], None, None]:
    """The number, from 1, and the replicates of each of these scenarios as soon as it is done."""
    every = range(1, plan.replicates + 1)
    parts = [every[start : start + _PER_JOB] for start in range(0, len(every), _PER_JOB)]
    jobs = [
        Job(plan.scenarios[number - 1], plan.methods, plan.seed, part)
        for number in numbers
        for part in parts
    ]
    if not jobs:
        return
    with closing(each(fit_replicates, jobs, n_jobs, progress, scheduler)) as results:
        for number in numbers:
            done = itertools.islice(results, len(parts))
            rows = [(number, *row) for part in done for row in part]
            yield number, pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
        next(results, None)  # lets the workers end in the ordinary way
