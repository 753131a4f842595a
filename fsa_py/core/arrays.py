"""Names for the array types in signatures, and the pooling of equal rows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def distinct(columns: Iterable[NDArray[Any]]) -> tuple[Ints, Ints]:
    """The distinct rows of equally long columns, in sorted order.

    Returns one row number for each, and which of them every row is. Columns are
    packed into one integer key, which sorts many times faster than rows do.
    """
    key: Any = np.int64(0)
    span = 1
    for column in columns:
        decides = False
        if column.dtype.kind == "f":
            values, column = np.unique(column, return_inverse=True)
            decides = len(values) == len(column)
        code = column.astype(np.int64)
        code -= code.min(initial=0)
        width = int(code.max(initial=0)) + 1
        if span * width >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
            span = int(key.max()) + 1
        key, span = key * width + code, span * width
        if decides:  # no two rows are equal any more, so later columns change nothing
            break
    key = np.ravel(key)
    if span <= 4 * len(key):
        which = (np.cumsum(np.bincount(key) > 0) - 1)[key]
    else:
        which = np.unique(key, return_inverse=True)[1]
    # This spares the stable sort that `return_index` needs, which is several times slower.
    first = np.full(which.max(initial=-1) + 1, len(key), np.int64)
    np.minimum.at(first, which, np.arange(len(key)))
    return first, which.astype(np.int64, copy=False)


def sum_by(which: Ints, values: NDArray[Any], size: int) -> Floats:
    """Add the rows of `values`, (rows,) or (rows, m), into `size` classes."""
    if values.ndim == 1:
        return np.bincount(which, values, size).astype(np.float64, copy=False)
    return np.array([sum_by(which, column, size) for column in values.T]).reshape(-1, size).T


def inverse_root(matrix: Floats) -> Floats:
    """R⁻¹, where R is upper triangular and Rᵀ R = `matrix`, which must be positive definite."""
    return _triangular_inverse(np.linalg.cholesky(matrix).T)


def _triangular_inverse(upper: Any) -> Floats:
    """By halves, since NumPy's inverse ignores the zeros and SciPy's is slow to import."""
    if (half := len(upper) // 2) < 50:
        return np.asarray(np.linalg.inv(upper))
    inverse = np.zeros(upper.shape)
    inverse[:half, :half] = top = _triangular_inverse(upper[:half, :half])
    inverse[half:, half:] = bottom = _triangular_inverse(upper[half:, half:])
    inverse[:half, half:] = -top @ upper[:half, half:] @ bottom
    return inverse
