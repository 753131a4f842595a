"""The tables among R objects: data frames, matrices and vectors, also within lists."""

import functools
import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.io.formats.cells import clean
from fsa_py.io.formats.grid import Grid, Sheet, within_limits
from fsa_py.io.formats.rfile import NA_INTEGER64, RObject, local_times, parse_r_objects
from fsa_py.io.spelling import option

_VECTORS = ("logical", "integer", "integer64", "double", "character")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
# The results of process.data() and capHistSum(), known by their elements, and the tables in each
# that are data. Their other tables are derived, and could pass for data of another shape.
_INPUTS = (
    ({"data", "freq", "nocc", "time.intervals"}, ("data",)),
    ({"caphist", "methodB.top", "methodB.bot"}, ("methodB.top", "methodB.bot")),
)


def r_sheets(data: bytes, name: str) -> dict[str, Sheet]:
    """The tables in an R file, by name. `x$data` is an element of list x."""
    return {
        title: Sheet(
            functools.partial(
                _grid, table, f"{name}, object '{title}'" if title else name, _intervals(value)
            )
        )
        for label, value in parse_r_objects(data, name).items()
        if not label.startswith(".")
        for title, table in _tables(label, value, top=True)
    }


def _tables(title: str, value: RObject, top: bool) -> Iterator[tuple[str, RObject]]:
    is_array = value.kind in _VECTORS and (top or "dim" in value.attributes)
    if is_array or "data.frame" in value.strings("class"):
        yield title, value
    elif value.kind == "list" and top:
        items = dict(zip(value.strings("names"), value.value, strict=False))
        inputs = next((kept for sign, kept in _INPUTS if sign <= items.keys()), items)
        for label in inputs:
            yield from _tables(f"{title}${label}" if title else label, items[label], top=False)


def _intervals(holder: RObject) -> list[float]:
    """The `time.intervals` that a list keeps beside its table, as RMark's processed data does."""
    items = (
        zip(holder.strings("names"), holder.value, strict=False) if holder.kind == "list" else ()
    )
    steps = dict(items).get("time.intervals")
    return list(map(float, steps.value)) if steps and steps.kind in ("integer", "double") else []


def _grid(table: RObject, source: str, intervals: list[float]) -> Grid:
    if set(intervals) - {1}:
        warn(
            f"{source} was read without the list's time.intervals. For an open model, give "
            f"{option('time_intervals', intervals)}.",
            DataWarning,
        )
    try:
        heads, columns, row_names = _columns(table, source)
        if any(row_names) and not all(label.isdigit() for label in row_names):
            heads, columns = ["", *heads], [row_names, *columns]
        cleaned = functools.cache(clean)
        cells = np.array(
            [
                list(map(cleaned, [head, *texts]))
                for head, texts in zip(heads, columns, strict=True)
            ],
            object,
        ).T
        rows, width = cells.shape
    except InputError:
        raise
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"{source} is not a plain table of rows and columns.") from error
    items = zip(table.strings("names"), table.value, strict=False) if table.kind == "list" else ()
    levels = {
        clean(head): list(dict.fromkeys(filter(None, map(clean, item.strings("levels")))))
        for head, item in items
        if item.strings("levels")
    }
    return Grid(source, cells, np.arange(rows), np.full(rows, width), named=True, levels=levels)


def _columns(table: RObject, source: str) -> tuple[list[str], list[list[str]], list[str]]:
    """The column names, the columns as text, and the row names."""
    if table.kind == "list":
        plain = [
            (head, item)
            for head, item in zip(table.strings("names"), table.value, strict=True)
            if item.kind in _VECTORS or "POSIXlt" in item.strings("class")
        ]
        within_limits(max((len(item.value) for _, item in plain), default=0), len(plain), source)
        columns = [_texts(item, f"{source}, column '{head}'") for head, item in plain]
        return [head for head, _ in plain], columns, table.strings("row.names")
    dim = table.attributes.get("dim")
    rows, width = map(int, dim.value) if dim and len(dim.value) > 1 else (len(table.value), 1)
    within_limits(rows, width, source)
    texts = _texts(table, source)
    dimnames = table.attributes.get("dimnames", RObject("list", [])).value
    labels = [[text or "" for text in each.value or []] for each in dimnames] + [[], []]
    columns = [texts[at * rows : (at + 1) * rows] for at in range(width)]
    return labels[1] or [""] * width, columns, labels[0]


def _texts(vector: RObject, source: str) -> list[str]:
    if "POSIXlt" in vector.strings("class"):
        return ["" if at is None else f"{at:%Y-%m-%d %H:%M:%S}" for at in local_times(vector)]
    if vector.kind == "integer64":
        return ["" if value == NA_INTEGER64 else str(value) for value in vector.value.tolist()]
    if vector.kind == "character":
        return [text or "" for text in vector.value]
    distinct, codes = np.unique(vector.value, return_inverse=True)
    spell = _speller(vector, source)
    texts = ["" if math.isnan(value) else spell(value) for value in distinct.tolist()]
    return [texts[code] for code in codes.tolist()]


def _speller(vector: RObject, source: str) -> Callable[[float], str]:
    classes, levels = vector.strings("class"), vector.strings("levels")
    if "factor" in classes:
        return lambda code: levels[int(code) - 1]
    if "Date" in classes:
        return lambda days: (_EPOCH + timedelta(days=days)).date().isoformat()
    if "POSIXct" in classes:
        zone = _zone(vector, source)
        return lambda at: f"{(_EPOCH + timedelta(seconds=at)).astimezone(zone):%Y-%m-%d %H:%M:%S}"
    if vector.kind == "logical":
        return lambda value: "TRUE" if value else "FALSE"
    return lambda value: repr(value).removesuffix(".0")


def _zone(times: RObject, source: str) -> ZoneInfo | None:
    """The zone in which R shows these times; None is this computer's."""
    try:
        return ZoneInfo(times.strings("tzone")[0])
    except (IndexError, KeyError, ValueError, OSError):
        warn(
            f"{source}: the times have no known time zone, so their dates are those of this "
            "computer's zone, as in R. If the study lay elsewhere, save them with as.Date(x, tz=).",
            DataWarning,
        )
        return None
