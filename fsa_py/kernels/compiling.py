"""Compiling with numba. Importing it takes most of a second, so only large problems come here."""

from collections.abc import Callable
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
