"""Every place where a Python result differs from R's: each field, label and number.

R's value leads the walk. Python may have elements that R lacks (`unrounded`), but a
table must have R's rows and columns, and no others.
"""

import math
import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.crosscheck.mirrors import PRINTED, Mirror, Mismatch
from fsa_py.crosscheck.tolerances import CURVATURE, Tolerance
from fsa_py.crosscheck.values import RValue

ABSENT = object()
NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def element(container: Any, name: str) -> Any:
    """Python's `container$name`, or `ABSENT`."""
    if isinstance(container, Mapping | pd.DataFrame | pd.Series):
        keys = (name, name.replace(".", "_"))
        return next((container[key] for key in keys if key in container), ABSENT)
    if name.startswith("_"):
        return ABSENT
    return getattr(container, name.replace(".", "_"), ABSENT)


def mismatches(r: RValue, python: Any, mirror: Mirror, field: str = "") -> Iterator[Mismatch]:
    """Compare the two values found at `field`."""
    if mirror.omits(field) or r.type == "opaque":
        return
    if python is ABSENT:
        if r.type != "NULL":  # R's own `$` cannot tell NULL from absent
            yield Mismatch(field, _describe(r), "nothing", "absent")
    elif r.type == "NULL":
        if python is not None:
            yield Mismatch(field, "NULL", type(python).__name__, "shape")
    elif r.type == "language":
        if "".join(r.values[0].split()) != "".join(str(python).split()):
            yield Mismatch(field, r.values[0], str(python))
    elif r.is_frame or (r.type != "list" and len(r.attribute("dim")) == 2):
        yield from _table(r, python, mirror, field)
    elif r.type == "list":
        yield from _list(r, python, mirror, field)
    else:
        yield from _vector(r, python, mirror, field)


def _within(field: str, name: object) -> str:
    return f"{field}${name}" if field else str(name)


def _describe(r: RValue) -> str:
    if r.is_frame:
        return f"a table of {r.row_count} by {len(r.values)}"
    shape = r.attribute("dim") or (len(r.values),)
    kind = "list" if r.type == "list" else "matrix" if len(shape) > 1 else "vector"
    return f"a {'labelled ' * any(r.dimnames)}{kind} of {' by '.join(map(str, shape))}"


def _misshapen(r: RValue, python: Any, field: str) -> Mismatch:
    shape = getattr(python, "shape", (len(python),) if isinstance(python, list | tuple) else ())
    size = f" of {' by '.join(map(str, shape))}" if shape else ""
    return Mismatch(field, _describe(r), type(python).__name__ + size, "shape")


def _list(r: RValue, python: Any, mirror: Mirror, field: str) -> Iterator[Mismatch]:
    if r.elements:
        for name, value in r.elements.items():
            yield from mismatches(value, element(python, name), mirror, _within(field, name))
        return
    items = list(python.values()) if isinstance(python, Mapping) else python
    if isinstance(items, pd.Series | np.ndarray):
        items = list(np.ravel(items, order="F"))
    if not isinstance(items, list | tuple) or len(items) != len(r.values):
        yield _misshapen(r, python, field)
        return
    for position, (value, item) in enumerate(zip(r.values, items, strict=True), 1):
        yield from mismatches(value, item, mirror, _within(field, position))


def _table(r: RValue, python: Any, mirror: Mirror, field: str) -> Iterator[Mismatch]:
    if r.is_frame:
        length, rows, names, columns = r.row_count, r.row_names, r.names or None, r.values
    else:
        (length, width), (rows, names) = r.attribute("dim"), r.dimnames
        slices = (r.values[j * length : (j + 1) * length] for j in range(width))
        columns = tuple(RValue(r.type, cells) for cells in slices)
    if isinstance(python, np.ndarray) and python.ndim == 2:
        if python.shape == (length, len(columns)) == (1, 1):
            rows = names = None  # a lone number often keeps a name in R by accident
        if not (rows or names):
            python = pd.DataFrame(python)
    if not isinstance(python, pd.DataFrame) or len(python) != length:
        yield _misshapen(r, python, field)
        return
    if rows:
        yield from _labels(rows, python.index, _within(field, "(row names)"), mirror)
    elif r.is_frame and not python.index.equals(pd.RangeIndex(length)):
        yield from _labels(
            range(1, length + 1), python.index, _within(field, "(row names)"), mirror
        )

    errors = _errors(r, length) if mirror.tolerance(field) is CURVATURE and "vcv" in field else []
    ours = [str(name) for name in python.columns]
    theirs = list(names) if names else [str(j + 1) for j in range(len(columns))]
    if not names and len(ours) != len(theirs):
        yield _misshapen(r, python, field)
        return
    if names:
        kept = [[n for n in side if not mirror.omits(_within(field, n))] for side in (theirs, ours)]
        yield from _labels(kept[0], kept[1], _within(field, "(column names)"), mirror)
    for j, (name, column) in enumerate(zip(theirs, columns, strict=True)):
        # A column out of place is still compared, so that one mismatch hides no other.
        in_place = not names or ours[j : j + 1] == [name]
        at = j if in_place else ours.index(name) if name in ours else None
        where = _within(field, name)
        if at is None and len(ours) == len(theirs):
            at = j
        if at is None or mirror.omits(where):
            continue
        if column.type == "list":
            yield from mismatches(column, python.iloc[:, at], mirror, where)
        else:
            each = [_for_covariance(errors[j], other) for other in errors]
            yield from _cells(column, python.iloc[:, at], rows, mirror, where, each)


def _errors(r: RValue, size: int) -> list[float]:
    """The standard errors of a covariance matrix, with 0 for any that it lacks."""
    if r.type != "double" or len(r.values) != size * size:
        return []
    return [math.sqrt(v) if v and 0 < v < math.inf else 0.0 for v in r.values[:: size + 1]]


def _for_covariance(one: float, other: float) -> Tolerance:
    """A covariance is known as well as the product of the two errors, however small it is."""
    slack = CURVATURE.absolute
    gap = CURVATURE.relative * one * other + slack * (one + other + slack)
    return Tolerance("covariance", 0.0, gap)


def _vector(r: RValue, python: Any, mirror: Mirror, field: str) -> Iterator[Mismatch]:
    labels = r.labels
    items: Any
    if isinstance(python, Mapping):
        python = pd.Series(dict(python), dtype=object)
    if isinstance(python, pd.Series | pd.Categorical | pd.Index):
        items = python
    elif isinstance(python, np.ndarray) and python.shape == r.attribute("dim"):
        items = python.ravel(order="F")
    elif isinstance(python, pd.DataFrame) or getattr(python, "ndim", 0) > 1:
        yield _misshapen(r, python, field)
        return
    elif isinstance(python, np.ndarray):
        items = python.ravel()
    else:
        items = python if isinstance(python, list | tuple | range) else [python]
    if labels and len(items) == len(labels):
        if isinstance(python, pd.Series):
            yield from _labels(labels, python.index, _within(field, "(names)"), mirror)
        # A lone number often keeps a name in R by accident of the arithmetic.
        elif len(labels) > 1 and not mirror.omits(_within(field, "(names)")):
            yield Mismatch(_within(field, "(names)"), list(labels), None, "labels")
    yield from _cells(r, items, labels, mirror, field)


def _cells(
    r: RValue,
    items: Any,
    labels: Sequence[Any] | None,
    mirror: Mirror,
    field: str,
    tolerances: Sequence[Tolerance] = (),
) -> Iterator[Mismatch]:
    if len(items) != len(r.values):
        yield _misshapen(r, items, field)
        return
    if "factor" in r.classes and isinstance(getattr(items, "dtype", None), pd.CategoricalDtype):
        levels = items.dtype.categories
        yield from _labels(r.attribute("levels"), levels, _within(field, "(levels)"), mirror)
    tolerances = tolerances or [mirror.tolerance(field)] * len(items)
    ours = items.tolist() if hasattr(items, "tolist") else items
    for row, (theirs, mine, tolerance) in enumerate(zip(r.cells, ours, tolerances, strict=True)):
        agree = (
            _same_label(theirs, mine) if "factor" in r.classes else _same(theirs, mine, tolerance)
        )
        if not agree:
            label = (labels[row] or None) if labels else None
            mine = mine.item() if isinstance(mine, np.generic) else mine
            yield Mismatch(field, theirs, mine, row=row + 1, label=label and str(label))


def _labels(r: Sequence[Any], python: Any, field: str, mirror: Mirror) -> Iterator[Mismatch]:
    if mirror.omits(field):
        return
    if len(r) != len(python):
        yield Mismatch(field, list(r), list(python), "labels")
        return
    for row, (theirs, mine) in enumerate(zip(r, python, strict=True), 1):
        if not _same_label(theirs, mine):
            yield Mismatch(field, theirs, mine, "labels", row)


def _missing(cell: Any) -> bool:
    if isinstance(cell, float | np.floating):
        return math.isnan(cell)
    return cell is None or cell is pd.NA or cell is pd.NaT


def _same_label(r: Any, python: Any) -> bool:
    """R's labels are text; Python may hold the number or truth value that the text spells."""
    if _missing(r) or _missing(python):
        return _missing(r) and _missing(python)
    if isinstance(python, bool | np.bool_):
        return str(r) == str(python).upper()
    if isinstance(python, numbers.Real):
        return str(r) in (f"{float(python):.15g}", str(python))
    if isinstance(python, pd.Timestamp) and python == python.normalize():
        return str(r) == python.date().isoformat()
    return str(r) == str(python)


def _same(r: Any, python: Any, tolerance: Tolerance) -> bool:
    if _missing(r) or _missing(python):
        return _missing(r) and _missing(python)
    if isinstance(r, str | pd.Timestamp):
        return isinstance(python, type(r)) and r == python
    return isinstance(python, numbers.Real | np.bool_) and tolerance.allows(r, float(python))


def printed_mismatches(r: str, python: str, mirror: Mirror) -> Iterator[Mismatch]:
    """Compare what the two calls printed, whatever the spacing."""
    split = NUMBER.findall if mirror.printed == "numbers" else str.split
    theirs, ours = split(r), split(python)
    tolerance = mirror.tolerance(PRINTED)
    for row, (a, b) in enumerate(zip(theirs, ours, strict=False), 1):
        if NUMBER.fullmatch(a) and NUMBER.fullmatch(b):
            if not tolerance.allows(float(a), float(b)):
                yield Mismatch(PRINTED, float(a), float(b), row=row)
        elif a != b:
            yield Mismatch(PRINTED, a, b, "labels", row)
    if len(theirs) != len(ours):
        sizes = (f"{len(side)} {mirror.printed}" for side in (theirs, ours))
        yield Mismatch(PRINTED, next(sizes), next(sizes), "shape")
