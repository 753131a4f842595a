"""One step between two windows of states, whose weight depends on their difference alone.

The two windows run in opposite directions, at strides in the ratio a : b, so state i of one and
state j of the other meet at kernel[a i + b j]. One product then serves both passes.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from fsa_py.core.arrays import Floats, Ints

Move = Callable[[Floats], Floats]

SMALL = 40_000
"""Up to this many pairs of states, it costs less to sum them all than to look for a band."""

_NEGLIGIBLE = 1e-60  # of the kernel's peak


def transition(kernel: Floats, a: int, before: int, b: int, after: int) -> tuple[Move, Move]:
    """The forward and the backward move between windows of `before` and `after` states."""
    if before * after > SMALL:
        # With survival near 1 the windows are wide, but few animals leave.
        kept = np.flatnonzero(kernel >= _NEGLIGIBLE * kernel.max())
        low, band = int(kept[0]), kernel[kept[0] : kept[-1] + 1]
        if len(band) * max(a * before, b * after) < before * after:
            return (
                partial(_banded, band, low, a, b * np.arange(after)),
                partial(_banded, band, low, b, a * np.arange(before)),
            )
    if a == b:
        return (partial(np.correlate, kernel),) * 2
    matrix = dense(kernel, a, before, b, after)
    return matrix.T.dot, matrix.dot


def dense(kernel: Floats, a: int, before: int, b: int, after: int) -> Floats:
    """The step as a matrix, (before, after)."""
    size = kernel.itemsize
    return np.ndarray((before, after), kernel.dtype, kernel, 0, (a * size, b * size)).copy()


def _banded(band: Floats, low: int, stride: int, wanted: Ints, message: Floats) -> Floats:
    """The move, for a kernel that is `band` from position `low` and 0 elsewhere."""
    spread = np.zeros(stride * (len(message) - 1) + 1)
    spread[::stride] = message[::-1]
    sums = np.concatenate([[0.0], np.convolve(band, spread), [0.0]])
    return np.asarray(sums.take(wanted + (len(spread) - low), mode="clip"))
