"""A user's table of new values: checking it, and finding its levels in the design data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, suggestion, warn
from fsa_py.core.rlist import RList
from fsa_py.design.factors import Factor, as_factor, level_numbers, level_text


def new_table(given: Any, argument: str = "newdata") -> pd.DataFrame:
    """A pandas, polars or pyarrow table, or a dict of columns and single values."""
    if hasattr(given, "to_pandas"):
        given = given.to_pandas()
    if isinstance(given, RList) or not isinstance(given, pd.DataFrame | Mapping):
        raise InputError(f"`{argument}` must be a table, or a dict such as {{'rain': [0, 5]}}.")
    try:
        table = pd.DataFrame(given if any(np.ndim(given[name]) for name in given) else [given])
    except ValueError:
        raise InputError(
            f"The columns of `{argument}` differ in length. Each row is one prediction; a factor "
            "that is left out is given at all its levels."
        ) from None
    if table.empty:
        raise InputError(f"`{argument}` has no rows, or no columns.")
    if not table.columns.is_unique:
        raise InputError(f"`{argument}` has several columns of one name.")
    return table.rename(columns=str).reset_index(drop=True)


def finite_column(column: "pd.Series[Any]", argument: str = "newdata") -> Floats:
    values = np.asarray(pd.to_numeric(np.asarray(column), errors="coerce"), float)
    if not np.isfinite(values).all():
        raise InputError(f"In `{argument}`, {column.name} must be numbers, none of them missing.")
    return values


def matching_rows(wanted: pd.DataFrame, table: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each pair of a row of `wanted` and a row of `table` with its values, by position."""
    ours, theirs = np.zeros(len(wanted), np.int64), np.zeros(len(table), np.int64)
    for name, column in wanted.items():
        factor = as_factor(table[name])
        joint = np.concatenate(
            [ours * len(factor.categories), theirs * len(factor.categories)]
        ) + np.concatenate([level_codes(column, factor), factor.codes])
        ours, theirs = np.split(pd.factorize(joint)[0], [len(ours)])
    order = np.argsort(theirs, kind="stable")
    start, end = (np.searchsorted(theirs[order], ours, side) for side in ("left", "right"))
    if (absent := np.flatnonzero(start == end)).size:
        said = (
            f"No animal has the {' and '.join(map(str, wanted.columns))} of rows "
            f"{listing(absent + 1)} of `newdata`"
        )
        if len(absent) == len(wanted):
            raise InputError(f"{said}.")
        warn(f"{said}, which were left out.", DataWarning)
    limits.within((end - start).sum(), limits.TABLE_ROWS, "predictions")
    source = np.repeat(np.arange(len(wanted)), end - start)
    return source, order[np.arange(len(source)) + (end - np.cumsum(end - start))[source]]


def level_codes(column: "pd.Series[Any]", factor: Factor) -> Ints:
    """The level of `factor` that each value names, by its text or as a number."""
    codes, given = pd.factorize(column, use_na_sentinel=False)
    levels, numbers, found = list(factor.categories), level_numbers(factor), []
    for value in given.tolist():
        text = level_text(value)
        close = np.isclose(numbers, pd.to_numeric(text, errors="coerce"), rtol=1e-9, atol=0)
        if text not in levels and not close.any():
            raise InputError(f"{column.name} has no level '{text}'.{suggestion(text, levels)}")
        found.append(levels.index(text) if text in levels else int(close.argmax()))
    return np.array(found, np.int64)[codes]
