"""Many independent jobs, on this machine's cores or on a Dask cluster."""

import numbers
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from typing import Any, TypeVar

from fsa_py.core.cluster import check_scheduler, on_cluster
from fsa_py.core.errors import InputError
from fsa_py.core.progress import bar, hidden

T = TypeVar("T")
R = TypeVar("R")


def each(
    function: Callable[[T], R],
    jobs: Sequence[T],
    n_jobs: int = 1,
    progress: str | None = None,
    scheduler: Any = None,
) -> Generator[R, None, None]:
    """`function` of each job, in order; `n_jobs=-1` uses every core.

    With `progress`, a bar of that name shows in a terminal or notebook. With `scheduler`, the
    address of a Dask scheduler or a client, its workers do the jobs and `n_jobs` is not used.
    Closing the generator cancels the jobs that remain.

    >>> list(each(abs, [-1, -2]))
    [1, 2]
    """
    check_workers(n_jobs, scheduler)
    if scheduler is not None:
        results = on_cluster(function, jobs, scheduler)
    elif n_jobs != 1 and len(jobs) > 1:
        results = _on_cores(function, jobs, n_jobs)
    else:
        results = (function(job) for job in jobs)
    with closing(results):
        yield from bar(results, progress, len(jobs), shown=bool(progress))


def check_workers(n_jobs: object, scheduler: object = None) -> None:
    """Refuse what could not run jobs, so that a caller can do so before any other work."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, numbers.Integral) or n_jobs == 0:
        raise InputError(f"`n_jobs` is a number of cores, or -1 for all, not {n_jobs!r:.40}.")
    if scheduler is not None:
        check_scheduler(scheduler)


def _on_cores(
    function: Callable[[T], R], jobs: Sequence[T], n_jobs: int
) -> Generator[R, None, None]:
    from joblib import Parallel, delayed

    # More processes than jobs would only take memory.
    workers = Parallel(
        min(n_jobs, len(jobs)),
        return_as="generator",
        initializer=_start_worker,
        initargs=(os.getpid(),),
    )
    results = workers(delayed(_in_worker)(function, job) for job in jobs)
    try:
        # Not `yield from`, which would close `results` before its warning is silenced.
        for result in results:  # noqa: UP028
            yield result
    except BrokenExecutor as error:
        raise InputError(
            "A worker process stopped, perhaps for lack of memory. Try a smaller `n_jobs`."
        ) from error
    finally:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # that jobs were cancelled
            results.close()


def _in_worker(function: Callable[[T], R], job: T) -> R:
    with hidden():
        return function(job)


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches every process. The parent stops its workers, which need print nothing.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each watches for that itself."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        from multiprocessing import get_start_method

        # An orphan is given another parent, which a fork server's child has from the start.
        starter = os.getppid() if get_start_method(allow_none=True) == "forkserver" else parent
        with suppress(OSError):
            while os.getppid() == starter:
                os.kill(parent, 0)  # sends nothing, and fails once the process is gone
                time.sleep(0.25)
    os._exit(1)
