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

_VAST = 4_000_000
_ALIAS = 60.0  # v (1 − cos 2π/h), as in `windows`, with a margin since no pass checks it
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
    if before * after > _VAST:
        return partial(_thinned, kernel, a, b, after), partial(_thinned, kernel, b, a, before)
    if a == b:
        return (partial(np.correlate, kernel),) * 2
    matrix = dense(kernel, a, before, b, after)
    return matrix.T.dot, matrix.dot


def dense(kernel: Floats, a: int, before: int, b: int, after: int) -> Floats:
    """The step as a matrix, (before, after)."""
    size = kernel.itemsize
    return np.ndarray((before, after), kernel.dtype, kernel, 0, (a * size, b * size)).copy()


def _thinned(kernel: Floats, a: int, b: int, after: int, message: Floats) -> Floats:
    """The move, summed over every h-th state of the message.

    A state that is tied to a neighbour, as when few are caught, has a window with no stride.
    But its message and this kernel are both smooth, so their product needs few points.
    """
    with np.errstate(all="ignore"):
        bends = [-np.diff(np.log(x[len(x) // 2 - 1 :][:3]), 2).sum() for x in (message, kernel)]
        bend = abs(bends[0]) + a * a * abs(bends[1])
        h = max(int(2 * np.pi / np.arccos(1 - _ALIAS * bend)), 1) if 0 < bend < 1 / _ALIAS else 1
    total = np.zeros(after)
    for i in range(0, len(message), h):
        total += message[i] * kernel[a * i :: b][:after]
    return h * total


def _banded(band: Floats, low: int, stride: int, wanted: Ints, message: Floats) -> Floats:
    """The move, for a kernel that is `band` from position `low` and 0 elsewhere."""
    spread = np.zeros(stride * (len(message) - 1) + 1)
    spread[::stride] = message[::-1]
    sums = np.concatenate([[0.0], np.convolve(band, spread), [0.0]])
    return np.asarray(sums.take(wanted + (len(spread) - low), mode="clip"))
