"""Progress that a person can watch: in a terminal or a notebook, and nowhere else."""

import math
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

T = TypeVar("T")

DELAY = 2.0
"""The seconds that a fit runs before it shows its progress."""

_REFRESH = 0.25
_HIDDEN = ContextVar("progress_hidden", default=False)
_STATUS: ContextVar["_Status | None"] = ContextVar("progress_status", default=None)


def bar(items: Iterable[T], title: str | None, total: int, shown: bool = True) -> Iterator[T]:
    """The items, counted on a bar once they have taken half a second.

    >>> list(bar("ab", "Letters", 2))
    ['a', 'b']
    """
    screen = _screen() if shown else None
    if screen is None:
        yield from items
        return
    from tqdm import tqdm

    with tqdm(items, title, total, leave=False, file=screen, delay=0.5, position=_row()) as counted:
        yield from counted


@contextmanager
def hidden(hide: bool = True) -> Iterator[None]:
    """Show no progress within."""
    token = _HIDDEN.set(hide or _HIDDEN.get())
    try:
        yield
    finally:
        _HIDDEN.reset(token)


@contextmanager
def working(title: str) -> Iterator[None]:
    """Work of unknown length, which shows its time and its `tick`s after `DELAY` seconds.

    A thread does the showing, so the line also moves while one step takes long.
    """
    screen = _screen() if _STATUS.get() is None else None
    if screen is None:
        yield
        return
    status = _Status(title, screen)
    token = _STATUS.set(status)
    status.start()
    try:
        yield
    finally:
        _STATUS.reset(token)
        status.done.set()
        status.join()


def tick(values: Any) -> None:
    """Count evaluations of a likelihood, given their −2 ln L: one number, or an array."""
    if (status := _STATUS.get()) is not None:
        each = values.ravel().tolist() if hasattr(values, "ravel") else [values]
        status.evaluations += len(each)
        status.best = min(status.best, *each, math.inf)


class _Status(threading.Thread):
    def __init__(self, title: str, screen: Any) -> None:
        super().__init__(daemon=True)
        self.title, self.screen, self.done = title, screen, threading.Event()
        self.evaluations, self.best, self.began = 0, math.inf, time.monotonic()

    def run(self) -> None:
        if self.done.wait(DELAY):
            return
        from tqdm import tqdm

        options: dict[str, Any] = {"leave": False, "bar_format": "{desc}", "position": _row()}
        with tqdm(desc=self._text(), file=self.screen, **options) as line:
            while not self.done.wait(_REFRESH):
                line.set_description_str(self._text())

    def _text(self) -> str:
        text = f"{self.title}: {time.monotonic() - self.began:.0f} s"
        if math.isfinite(self.best):
            text += f", {self.evaluations:,} evaluations, lowest -2lnL {self.best:.3f}"
        return text


class _NotebookLine:
    """A file for tqdm that rewrites one line of a cell's output. It needs no widgets."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        if not text.strip("\r\n"):
            return
        line = {"text/plain": text.strip()} if text.strip() else {}
        if self._handle is None:
            display = sys.modules["IPython.display"].display
            self._handle = display(line, raw=True, display_id=True)
        else:
            self._handle.update(line, raw=True)

    def flush(self) -> None:
        pass


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return "IPython.display" in sys.modules and hasattr(ipython and ipython.get_ipython(), "kernel")


def _row() -> int | None:
    """In a terminal tqdm finds a free row. In a notebook each bar has an output of its own."""
    return 0 if _in_notebook() else None


def _screen() -> Any:
    if _HIDDEN.get():
        return None
    if _in_notebook():
        return _NotebookLine()
    return sys.stderr if hasattr(sys.stderr, "isatty") and sys.stderr.isatty() else None
