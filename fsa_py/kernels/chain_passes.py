"""The passes of `likelihoods.batch.windows`, compiled for the many sweeps of a posterior."""

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.kernels.compiling import compiled


@compiled(reorder=True)
def _move(kernel: Floats, a: int, message: Floats, b: int, out: Floats) -> None:
    """out[j] = Σᵢ message[i] kernel[a i + b j], where a or b is 1."""
    if a == 1:
        for j in range(len(out)):
            row, total = kernel[b * j :], 0.0
            for i in range(len(message)):
                total += message[i] * row[i]
            out[j] = total
    else:
        out[:] = 0.0
        for i in range(len(message)):
            row, weight = kernel[a * i :], message[i]
            for j in range(len(out)):
                out[j] += weight * row[j]


@compiled(reorder=True)
def _normalise(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    scale = 1 / total
    for i in range(len(values)):
        values[i] *= scale
    return total


@compiled()
def both_ways(
    kernel: Floats, layout: Ints, first: Bools, weight: Floats, forward: Floats, backward: Floats
) -> float:
    """Fill the messages, given backward ones of 1, and return the log of what was divided out.

    `layout` is (cells, 6): a, the width before, b, the width, and where the cell's states and
    its kernel start.
    """
    log_scale, one = 0.0, np.ones(1)
    for cell in range(len(first)):
        a, before, b, width, at, start = layout[cell]
        own = forward[at : at + width]
        _move(kernel[start:], a, one if first[cell] else forward[at - before : at], b, own)
        for j in range(width):
            own[j] *= weight[at + j]
        log_scale += np.log(_normalise(own))
    ahead = np.empty(len(weight))
    for cell in range(len(first) - 1, -1, -1):
        if not first[cell]:
            a, before, b, width, at, start = layout[cell]
            for j in range(at, at + width):
                ahead[j] = weight[j] * backward[j]
            _move(kernel[start:], b, ahead[at : at + width], a, backward[at - before : at])
            _normalise(backward[at - before : at])
    return log_scale
