"""R's saved objects as Python's: data frames, vectors, lists and formulas."""

import re
import zoneinfo
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike
from fsa_py.core.rlist import RList
from fsa_py.io.formats.rfile import NA_INTEGER64, RObject, local_times, read_r_objects

_TIGHT = (":", "^", "$", "/", "::")
_SPACED = ("~", "+", "-", "*", "==", "!=", "<", ">", "<=", ">=", "&", "|", "&&", "||")


def read_r(path: PathLike) -> Any:
    """The object in an .rds file, or an `RList` of those in an .rda or .RData file.

    No code in the file is run. A data frame, or a matrix with labels, becomes a
    DataFrame; a factor a Categorical; a named vector a Series; any other vector
    an array, even of length 1; a named list an `RList`, with R's classes in
    `_r_class`; a formula or call its text. Functions and environments become None.
    Times keep their zone.

    Examples
    --------
    >>> import pathlib, tempfile, rdata
    >>> file = pathlib.Path(tempfile.mkdtemp(), "counts.rds")
    >>> rdata.write_rds(file, {"catch": np.array([30, 12, 5])})
    >>> read_r(file).catch.tolist()
    [30, 12, 5]
    """
    objects = read_r_objects(path)
    try:
        values = {name: to_python(value) for name, value in objects.items()}
    except (ValueError, TypeError, IndexError, AttributeError, RecursionError) as error:
        raise InputError(f"{Path(path).name} holds a damaged R object.") from error
    return values[""] if list(values) == [""] else RList(values)


def to_python(item: RObject) -> Any:
    """One object, converted as `read_r` describes."""
    if item.kind in ("NULL", "other"):
        return None
    if item.kind in ("call", "symbol"):
        return _deparse(item)
    if "POSIXlt" in item.strings("class"):
        return _in_zone(pd.DatetimeIndex(local_times(item)), item, local=True)
    if item.kind == "list":
        return _list(item)
    values, labels = _vector(item), item.strings("names")
    if "dim" not in item.attributes or not isinstance(values, np.ndarray):
        return pd.Series(values, index=labels) if labels else values
    values = values.reshape(item.attributes["dim"].value.astype(int), order="F")
    if "dimnames" not in item.attributes or values.ndim > 2:
        return values
    margins = [each.value for each in item.attributes["dimnames"].value]
    return pd.DataFrame(values, *margins) if values.ndim == 2 else pd.Series(values, margins[0])


def _vector(item: RObject) -> Any:
    if item.kind == "character":
        return np.array(item.value, object)
    classes = item.strings("class")
    if "factor" in classes:
        codes = np.nan_to_num(item.value).astype(int) - 1
        return pd.Categorical.from_codes(
            codes, pd.Index(item.strings("levels")), "ordered" in classes
        )
    if "Date" in classes:
        return pd.to_datetime(item.value, unit="D").to_numpy()
    if "POSIXct" in classes:
        return _in_zone(pd.to_datetime(item.value, unit="s"), item, local=False)
    if item.kind == "integer64":
        absent = item.value == NA_INTEGER64
        return pd.arrays.IntegerArray(item.value, absent) if absent.any() else item.value
    if item.kind == "double" or np.isnan(item.value).any():
        return item.value
    return item.value.astype(bool if item.kind == "logical" else np.int64)


def _in_zone(times: pd.DatetimeIndex, item: RObject, local: bool) -> Any:
    """Times with the zone that R shows them in; plain ones if that is UTC or unknown."""
    zone = next(iter(item.strings("tzone")), "")
    if zone in ("UTC", "GMT") or zone not in zoneinfo.available_timezones():
        return times.to_numpy()
    if not local:
        return times.tz_localize("UTC").tz_convert(zone).array
    summer = dict(zip(item.strings("names"), item.value, strict=True))["isdst"].value > 0
    return times.tz_localize(zone, np.resize(summer, len(times)), "shift_forward").array


def _list(item: RObject) -> Any:
    labels, values = item.strings("names"), [to_python(each) for each in item.value]
    if "data.frame" in item.strings("class"):
        return _frame(item, labels, values)
    if not any(labels):
        return values
    elements = RList()
    for place, (label, value) in enumerate(zip(labels, values, strict=True), 1):
        elements._elements[label if label and label not in elements._elements else str(place)] = (
            value
        )
    elements._r_class = item.strings("class")
    return elements


def _frame(item: RObject, labels: list[str], values: list[Any]) -> pd.DataFrame:
    columns = []
    for label, value in zip(labels, values, strict=True):
        if np.ndim(value) == 2 and not isinstance(value, list):  # a matrix held as one column
            columns.append(pd.DataFrame(value).reset_index(drop=True).add_prefix(f"{label}."))
        else:
            columns.append(pd.Series(value).reset_index(drop=True).to_frame(label))
    frame = pd.concat(columns, axis=1) if columns else pd.DataFrame()
    rows = item.attributes.get("row.names")
    # R stores the row names 1 to n as (NA, −n).
    stored = rows is not None and len(rows.value) == len(frame) and not pd.isna(rows.value).any()
    frame.index = pd.Index(_vector(rows)) if rows and stored else pd.RangeIndex(1, len(frame) + 1)
    return frame


def _deparse(item: RObject) -> str:
    """A call as R would print it. Parentheses are calls too, so none need be added."""
    if item.kind == "symbol":
        name = str(item.value)
        return name if re.fullmatch(r"[A-Za-z.][\w.]*", name) else f"`{name}`"
    if item.kind != "call":
        return _constant(item)
    head, *rest = item.value
    name = head.value if head.kind == "symbol" else _deparse(head)
    parts = [_deparse(each) for each in rest]
    if name == "(":
        return f"({', '.join(parts)})"
    if len(parts) == 1 and name in ("~", "-", "+", "!"):
        return f"{name}{parts[0]}"
    if len(parts) == 2 and (name in _TIGHT or name in _SPACED or name.startswith("%")):
        return f"{name}".join(parts) if name in _TIGHT else f" {name} ".join(parts)
    tags = item.strings("names")[1:]
    arguments = [f"{tag} = {part}" if tag else part for tag, part in zip(tags, parts, strict=True)]
    if name in ("[", "[[") and parts:
        return f"{parts[0]}{name}{', '.join(arguments[1:])}{']' * len(name)}"
    return f"{name}({', '.join(arguments)})"


def _constant(item: RObject) -> str:
    if item.kind in ("NULL", "other", "list"):
        return "NULL" if item.kind == "NULL" else ""
    if item.kind == "character":
        texts = ["NA" if text is None else f'"{text}"' for text in item.value]
    elif item.kind == "logical":
        texts = ["NA" if value != value else "TRUE" if value else "FALSE" for value in item.value]
    else:
        texts = ["NA" if value != value else f"{value:.15g}" for value in item.value]
    return texts[0] if len(texts) == 1 else f"c({', '.join(texts)})"
