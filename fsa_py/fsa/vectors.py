"""FSA's small tools for tables and running totals: headtail, pcumsum and rcumsum."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, positions
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError
from fsa_py.data.counts import as_count, as_floats, flag
from fsa_py.fsa.conventions import from_one


@checked()
def headtail(x: Any, n: int = 3, which: Any = None, addrownums: bool = True) -> Any:
    """The first and last `n` rows of a table, and of its columns those in `which`.

    The rows keep their labels, and those of an array get R's. Without `addrownums`, the first
    rows are numbered afresh. One column comes back as a Series.

    Examples
    --------
    >>> import pandas as pd
    >>> headtail(pd.DataFrame({"catch": [77, 50, 37, 20, 11]}), 2).catch.tolist()
    [77, 50, 20, 11]
    """
    if not isinstance(x, pd.DataFrame) and (isinstance(x, str) or np.ndim(x) != 2):
        raise InputError(f"`x` must be a table or a matrix, not a {type(x).__name__}.")
    rows, table = as_count(n, "n", 1), pd.DataFrame(x)
    if not isinstance(x, pd.DataFrame):
        numbers = from_one(len(table))
        table.index = pd.Index([f"[{at},]" for at in numbers]) if rows < len(table) else numbers
        table.columns = from_one(table.shape[1])
    at = np.arange(len(table))
    shown = table.iloc[at[(at < rows) | (at >= len(table) - rows)]].copy()
    if not flag(addrownums, "addrownums") and len(shown) < len(table):
        shown = shown.set_axis([*from_one(rows), *shown.index[rows:]])
    if which is None:
        return shown
    chosen = positions(which, list(table.columns), "which")
    return shown.iloc[:, chosen[0]] if len(chosen) == 1 else shown.iloc[:, chosen]


def _vector(x: Any) -> Floats:
    values = as_floats(x, "x")
    if sum(size > 1 for size in values.shape) > 1:
        raise InputError(f"`x` must be a vector, not a table of shape {values.shape}.")
    return values.ravel()


def _like(x: Any, values: Floats) -> Any:
    if isinstance(x, pd.Series):
        return pd.Series(values, x.index, name=x.name)
    return pd.Series(values, list(x)) if isinstance(x, dict) else values


@checked()
def pcumsum(x: Any) -> Any:
    """The sum of the values before each one, such as the catch before each pass.

    Examples
    --------
    >>> pcumsum([77, 50, 37]).tolist()
    [0.0, 77.0, 127.0]
    """
    values = _vector(x)
    return _like(x, np.cumsum(values) - values)


@checked()
def rcumsum(x: Any) -> Any:
    """The sum of each value and those after it.

    Examples
    --------
    >>> rcumsum([77, 50, 37]).tolist()
    [164.0, 87.0, 37.0]
    """
    return _like(x, np.cumsum(_vector(x)[::-1])[::-1])
