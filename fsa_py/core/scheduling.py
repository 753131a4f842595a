"""Many jobs, given to other processes only once that is sure to save time."""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from fsa_py.core.parallel import each

T = TypeVar("T")
R = TypeVar("R")

STARTUP = 3.0
"""Seconds to save before workers are worth starting: about twice what their imports take."""

_WARM_UP = 0.5  # seconds of the first job that may be imports, which later jobs do not repeat
_EVIDENCE = 1 / 6  # of STARTUP: the work before any forecast, which one slow job would mislead


def scheduled(
    function: Callable[[T], R], jobs: Sequence[T], n_jobs: int = 1, scheduler: Any = None
) -> Iterator[R]:
    """`function` of each job, in order, on at most `n_jobs` cores; −1 allows every core.

    Jobs run in this process until those done show that workers would repay their start
    and the copying of jobs and results. So a small set never waits for workers. Those of a
    Dask `scheduler` are already running, and get every job.
    """
    if scheduler is not None:
        yield from each(function, jobs, scheduler=scheduler)
        return
    cores, spent, copying = _cores(n_jobs), 0.0, None
    for done, job in enumerate(jobs, 1):
        start = time.process_time()
        result = function(job)
        spent += max(time.process_time() - start - _WARM_UP * (done == 1), 0.0)
        yield result
        left = len(jobs) - done
        workers = min(cores, left)
        saving = left * spent / done * (1 - 1 / max(workers, 1))
        if saving > STARTUP and spent > _EVIDENCE * STARTUP:
            copying = _copying_seconds((job, result)) if copying is None else copying
            if saving - left * copying > STARTUP:
                yield from each(function, jobs[done:], workers)
                return


def _cores(n_jobs: int) -> int:
    if n_jobs == 1:
        return 1
    from joblib import cpu_count, effective_n_jobs

    return int(min(effective_n_jobs(n_jobs), cpu_count()))


def _copying_seconds(value: object) -> float:
    start = time.process_time()
    pickle.loads(pickle.dumps(value))
    return time.process_time() - start
