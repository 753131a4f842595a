"""The parts of one computation, side by side on the cores that this process may use."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_ALONE = ContextVar("one_core", default=False)


def thread_count() -> int:
    """The cores available, or the limit in the environment, which joblib sets in its workers."""
    if _ALONE.get():
        return 1
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        if os.environ.get(name, "").isdecimal():
            return max(int(os.environ[name]), 1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_core() -> Iterator[None]:
    """For a job whose neighbours on the same machine are using the other cores."""
    token = _ALONE.set(True)
    try:
        yield
    finally:
        _ALONE.reset(token)


def in_threads(function: Callable[[T], R], parts: Sequence[T]) -> Iterator[R]:
    """`function` of each part, in order, so that a sum of them is the same on any cores.

    The first part runs in this thread, where Ctrl-C can stop a kernel that is being compiled.

    >>> list(in_threads(abs, [-1, -2, -3]))
    [1, 2, 3]
    """
    threads = min(thread_count(), len(parts) - 1)
    if threads < 2:
        yield from map(function, parts)
        return
    from concurrent.futures import ThreadPoolExecutor

    yield function(parts[0])
    # A pool that outlived the call would hang a forked child.
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(function, parts[1:])
    finally:
        pool.shutdown(cancel_futures=True)
