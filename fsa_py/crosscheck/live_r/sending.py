"""From a Python argument to the R value that an R user would have passed."""

import contextlib
import datetime
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.crosscheck.values import NULL, RValue, Unsupported

# Where Python's type does not say which of R's is meant, the argument's or element's name does.
_MATRICES = {"mb.top", "mb.bot", "methodB.top", "methodB.bot", "m.array", "cov", "vcv", "est"}
_FRAMES = {"data", "df", "group.df"}
_FORMULAS = {"catch", "formula"}
_SPECIFICATIONS = {"parameters", "model.parameters"}
# R classes of which Python's object holds every element, so that it can be rebuilt in R.
_REBUILT = ("CapHist", "mrOpen", "mrClosed1", "mrClosed2", "removal")


def to_r(value: Any, name: str = "") -> RValue:
    """The R value for the argument, or the element, called `name` in R.

    >>> to_r([30, 12, None])
    RValue(type='double', values=(30.0, 12.0, None), attributes={})
    """
    if value is None:
        return NULL
    if isinstance(value, str) and name in _FORMULAS and "~" in value:
        return RValue("language", (value,))
    if isinstance(value, dict) and name in _FRAMES:
        with contextlib.suppress(ValueError):  # ragged columns stay a list, for R to refuse
            value = pd.DataFrame(value)
    if isinstance(value, pd.DataFrame):
        return _matrix(value) if name in _MATRICES else _frame(value)
    if isinstance(value, Mapping):
        return _list(value, name)
    if isinstance(value, pd.Series):
        vector = _vector(value)
        named = len(value) and all(isinstance(label, str) for label in value.index)
        return _with(vector, names=_texts(value.index)) if named else vector
    if isinstance(value, np.ndarray | pd.Categorical | pd.Index | list | tuple | range):
        return _sequence(value)
    return _vector([value])


def r_class(value: Any) -> str | None:
    """R's class for a result that can be rebuilt there."""
    return next((each for each in _REBUILT if each.lower() == type(value).__name__.lower()), None)


def _with(value: RValue, **attributes: RValue) -> RValue:
    return RValue(value.type, value.values, {**value.attributes, **attributes})


def _texts(labels: Any) -> RValue:
    return RValue("character", tuple(map(str, labels)))


def _list(value: Mapping[Any, Any], name: str) -> RValue:
    if name in _SPECIFICATIONS:
        value = {key: _specification(each) for key, each in value.items()}
    elements = tuple(to_r(each, str(key)) for key, each in value.items())
    result = RValue("list", elements, {"names": _texts(value)} if value else {})
    if known := r_class(value):
        return _with(result, **{"class": _texts([known])})
    if hasattr(value, "summary"):
        raise Unsupported(f"R has no copy of this {type(value).__name__}; make it in a live check")
    return result


def _specification(given: Any) -> Any:
    if isinstance(given, str):
        return {"formula": given}
    if isinstance(given, Mapping):
        return {str(key).replace("_", "."): each for key, each in given.items()}
    return given


def _sequence(value: Any) -> RValue:
    if isinstance(value, np.ndarray) and value.ndim != 1:
        vector = _vector(value.ravel(order="F"))
        return _with(vector, dim=RValue("integer", value.shape)) if value.ndim else vector
    rows = [each for each in value if isinstance(each, list | tuple | np.ndarray | range)]
    if rows and len(rows) == len(value) and len(set(map(len, rows))) == 1:
        return _sequence(np.array(value, dtype=object))
    if rows or any(isinstance(each, Mapping | pd.DataFrame | pd.Series) for each in value):
        return RValue("list", tuple(map(to_r, value)))
    return _vector(value)


def _vector(items: Any) -> RValue:
    dtype = getattr(items, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype):
        codes = pd.Categorical(items).codes.tolist()
        classes = ["ordered", "factor"] if dtype.ordered else ["factor"]
        labels = {"levels": _texts(dtype.categories), "class": _texts(classes)}
        return RValue("integer", tuple(None if code < 0 else code + 1 for code in codes), labels)
    listed: Sequence[Any] = items.tolist() if hasattr(items, "tolist") else items
    cells = [None if pd.isna(cell) is True else cell for cell in listed]
    present = [cell for cell in cells if cell is not None]

    def are(kind: Any) -> bool:
        return all(isinstance(cell, kind) for cell in present)

    if are(bool | np.bool_) and getattr(dtype, "kind", "b") != "f" and present:
        return RValue("logical", tuple(None if cell is None else bool(cell) for cell in cells))
    if are(numbers.Real):
        return RValue("double", tuple(None if cell is None else float(cell) for cell in cells))
    if are(datetime.date):
        seconds = (None if cell is None else pd.Timestamp(cell).timestamp() for cell in cells)
        labels = {"class": _texts(["POSIXct", "POSIXt"]), "tzone": _texts(["UTC"])}
        return RValue("double", tuple(seconds), labels)
    if are(str | os.PathLike | numbers.Real) and not any("\0" in str(cell) for cell in present):
        return RValue("character", tuple(None if cell is None else str(cell) for cell in cells))
    raise Unsupported(f"R has no value like a {type(present[0]).__name__}")


def _labels(index: "pd.Index[Any]") -> RValue:
    """Labels, or NULL for an index that merely counts from 0 or 1."""
    counts = any(index.equals(pd.RangeIndex(first, first + len(index))) for first in (0, 1))
    return NULL if counts else _texts(index)


def _matrix(table: pd.DataFrame) -> RValue:
    dimnames = RValue("list", (_labels(table.index), _labels(table.columns)))
    return _with(_sequence(table.to_numpy(dtype=object)), dimnames=dimnames)


def _frame(table: pd.DataFrame) -> RValue:
    rows = _labels(table.index)
    if rows is NULL or not table.index.is_unique:
        rows = RValue("integer", (None, -len(table)) if len(table) else ())
    columns = tuple(_vector(table.iloc[:, j]) for j in range(table.shape[1]))
    labels = {"names": _texts(table.columns), "class": _texts(["data.frame"]), "row.names": rows}
    return RValue("list", columns, labels)
