"""Jobs on a Dask cluster that the user has started. Dask loads only when one is named."""

import importlib.util
import itertools
import logging
import re
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from fsa_py._version import __version__
from fsa_py.core.errors import InputError
from fsa_py.core.progress import hidden
from fsa_py.core.threads import one_core

T = TypeVar("T")
R = TypeVar("R")

_ADDRESS = re.compile(r"(\w+://)?([\w.-]+|\[[\da-fA-F:.]+\]):(?P<port>\d{1,5})/?")
_IN_FLIGHT = 2_000  # jobs submitted ahead of the one awaited

# Jobs collect their warnings, which threads of one process cannot do side by side.
_ONE_AT_A_TIME = threading.Lock()


def check_scheduler(scheduler: object) -> None:
    """Refuse what is neither a client nor a whole address, for which Dask would guess a host."""
    if importlib.util.find_spec("distributed") is None:
        raise InputError("`scheduler` needs Dask. Install it with: pip install 'fsa-py[cluster]'")
    if isinstance(scheduler, str):
        usable = (found := _ADDRESS.fullmatch(scheduler)) and 0 < int(found["port"]) < 2**16
    else:
        from distributed import Client

        usable = isinstance(scheduler, Client)
    if not usable:
        raise InputError(
            "`scheduler` must be the host and port of a Dask scheduler, as in tcp://HOST:PORT, "
            f"or a distributed.Client; not {scheduler!r:.60}."
        )


def on_cluster(
    function: Callable[[T], R], jobs: Sequence[T], scheduler: Any
) -> Generator[R, None, None]:
    """`function` of each job, in order. Dask gives the jobs of a worker that dies to another."""
    from distributed import KilledWorker
    from distributed.client import ClosedClientError

    with connected(scheduler) as client:
        # Inside a partial, Dask cannot take a job's own lists and tuples for tasks.
        calls = (partial(_work, __version__, function, job) for job in jobs)
        submitted = (client.submit(call, pure=False) for call in calls)
        waiting: deque[Any] = deque()
        try:
            waiting.extend(itertools.islice(submitted, _IN_FLIGHT))
            while waiting:
                yield waiting[0].result()
                waiting.popleft()
                waiting.extend(itertools.islice(submitted, 1))
        except KilledWorker as error:
            raise InputError(
                "Every worker that tried one of the jobs died, perhaps for lack of memory. "
                "See the workers' logs."
            ) from error
        except (CancelledError, ClosedClientError, OSError) as error:
            if waiting and waiting[0].status == "error":  # the job's own
                raise
            raise InputError(
                "The Dask scheduler went away or cancelled the jobs before they were done."
            ) from error
        finally:
            for future in waiting:
                future.release()


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client for an address, closed afterwards; a client or None is passed through."""
    if not isinstance(scheduler, str):
        yield scheduler
        return
    from distributed import Client

    try:
        client = Client(scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {scheduler}. Check the address, and that it runs."
        ) from error
    with _retries_unlogged(), client:
        if not client.nthreads():
            print(f"Waiting for a worker to join the scheduler at {scheduler}.", file=sys.stderr)
        yield client


@contextmanager
def _retries_unlogged() -> Iterator[None]:
    """Dask logs a traceback for each try to reach a lost scheduler; one error says as much."""

    def never(record: logging.LogRecord) -> bool:
        return False

    loggers = [logging.getLogger(f"distributed.{name}") for name in ("client", "batched")]
    for logger in loggers:
        logger.addFilter(never)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(never)


def _work(version: str, function: Callable[[T], R], job: T) -> R:
    if version != __version__:
        raise InputError(
            f"A worker has fsa_py {__version__}, and this machine has {version}. "
            "Install the same version on both."
        )
    # The machine's other cores may have workers of their own.
    with _ONE_AT_A_TIME, one_core(), hidden():
        return function(job)
