"""Compiling with numba. Importing it takes most of a second, so only large problems come here."""

import _thread
import signal
import threading
import traceback
from collections.abc import Callable
from types import FrameType
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(reorder: bool = False) -> Callable[[F], F]:
    """A decorator for a kernel that releases the GIL and is kept on disk after its first use.

    With `reorder`, sums may be regrouped to use vector instructions. The grouping is fixed when
    the kernel is compiled, so results still repeat exactly. numba notices changes to a kernel's
    own file only, so a kernel calls no compiled function from another file.
    """
    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc"} if reorder else {"contract"},
        "no_cfunc_wrapper": True,
    }

    def decorate(function: F) -> F:
        try:
            return cast(F, numba.njit(cache=True, **options)(function))
        except RuntimeError:
            # Neither the package's folder nor the user's cache can be written.
            return cast(F, numba.njit(**options)(function))

    return decorate


def call(kernel: Any, *arguments: Any) -> None:
    """Run a kernel. Ctrl-C is also heard during its first call, which compiles it."""
    if (
        kernel.signatures
        or threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        kernel(*arguments)
        return
    signal.signal(signal.SIGINT, _interrupt)
    try:
        kernel(*arguments)
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _interrupt(number: int, frame: FrameType | None) -> None:
    """LLVM calls back into Python, where an exception is lost; so there, try again shortly."""
    modules = (each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame))
    if not any(name.startswith("llvmlite.binding") for name in modules):
        raise KeyboardInterrupt
    threading.Timer(0.01, _thread.interrupt_main).start()
