"""From the JSON spelling of R values to `RValue`, trusting nothing about the input."""

import math
from typing import Any

from fsa_py.core.errors import InputError
from fsa_py.core.limits import within
from fsa_py.crosscheck.values import NULL, RValue

DEPTH = 60
# Sizes count every reference in full, or a small file could unfold without limit.
ELEMENTS = 100_000_000
RECORD_ELEMENTS = 2_000_000_000
_OVERHEAD = 50  # a vector costs about as much time and memory as this many elements

_SCALARS = {bool: "logical", int: "integer", float: "double", str: "character"}
_ELEMENT_TYPES: dict[str, set[type]] = {
    "logical": {bool, type(None)},
    "integer": {int, type(None)},
    "double": {int, float, str, type(None)},
    "character": {str, type(None)},
    "raw": {int},
    "language": {str},
    "opaque": {str},
}
# One NaN object, so that equal values have equal tuples.
_SPECIAL = {"NaN": math.nan, "Inf": math.inf, "-Inf": -math.inf, None: None}


def require(condition: object, problem: str) -> None:
    """Refuse damaged input."""
    if not condition:
        raise InputError(problem)


class Decoder:
    """Decodes the values of one record, which may refer to those defined earlier in it."""

    def __init__(self) -> None:
        self._defined: dict[int, tuple[RValue, int, int]] = {}
        self._size = 0

    def define(self, key: Any, spelled: Any) -> None:
        """Keep a value that later ones will refer to."""
        require(type(key) is int and key not in self._defined, "a value's number is not its own")
        self._defined[key] = self._decode(spelled, 0)

    def decode(self, spelled: Any) -> RValue:
        """The value that parsed JSON spells."""
        value, size, _ = self._decode(spelled, 0)
        self._size += size
        within(self._size, RECORD_ELEMENTS, "elements in the record")
        return value

    def _decode(self, spelled: Any, depth: int) -> tuple[RValue, int, int]:
        """The value, with its size and height when every reference is written out."""
        within(depth, DEPTH, "levels of lists within lists")
        if spelled is None:
            return NULL, _OVERHEAD, 0
        if type(spelled) in _SCALARS:
            spelled = {_SCALARS[type(spelled)]: [spelled]}
        elif isinstance(spelled, list):
            spelled = {"character": spelled}
        if "use" in spelled:
            key = spelled["use"]
            require(type(key) is int and key in self._defined, "a value is used but not defined")
            within(depth + self._defined[key][2], DEPTH, "levels of lists within lists")
            return self._defined[key]

        kinds = [key for key in spelled if key != "attributes"]
        require(len(kinds) == 1 and isinstance(spelled[kinds[0]], list), "a value has no type")
        kind, items, labels = kinds[0], spelled[kinds[0]], spelled.get("attributes", {})
        require(isinstance(labels, dict), "a value's attributes have no names")
        attributes = {name: self._decode(label, depth + 1) for name, label in labels.items()}
        children = [self._decode(item, depth + 1) for item in items] if kind == "list" else []
        values = tuple(child[0] for child in children) if kind == "list" else _vector(kind, items)
        parts = [*children, *attributes.values()]
        size = _OVERHEAD + len(items) + sum(part[1] for part in parts)
        within(size, ELEMENTS, "elements in one value")
        value = RValue(kind, values, {name: part[0] for name, part in attributes.items()})
        _check_labels(value)
        return value, size, 1 + max((part[2] for part in parts), default=0)


def _vector(kind: str, items: list[Any]) -> tuple[Any, ...]:
    require(kind in _ELEMENT_TYPES, "a value is of an unknown type")
    require(set(map(type, items)) <= _ELEMENT_TYPES[kind], f"a {kind} vector holds something else")
    require(kind not in ("language", "opaque") or len(items) == 1, f"a {kind} value has no text")
    if kind in ("integer", "raw"):
        require(all(abs(item) < 2**31 for item in items if item), "an integer is too large")
    if kind != "double":
        return tuple(items)
    try:
        return tuple(_SPECIAL[x] if x is None or type(x) is str else float(x) for x in items)
    except (KeyError, OverflowError):
        raise InputError("a double vector holds something else") from None


def _check_labels(value: RValue) -> None:
    """Hold the attributes that Python interprets to the rules that R itself keeps."""
    attributes, length = value.attributes, len(value.values)
    for name in ("names", "class", "tzone"):
        require(attributes.get(name, NULL).type in ("NULL", "character"), f"`{name}` is not text")
    if value.type in ("language", "opaque"):
        require(not {"dim", "dimnames"} & set(attributes), "a formula has dimensions")
    else:
        require(len(value.names) in (0, length), "names and values differ in number")
    if "dim" in attributes or "dimnames" in attributes:
        _check_array(value)
    if "factor" in value.classes:
        levels = value.attribute("levels")
        require(attributes.get("levels", NULL).type == "character", "a factor has no levels")
        require(len(set(levels)) == len(levels), "a factor repeats a level")
        codes = set(value.values) - {None} if value.type == "integer" else {0}
        require(codes <= set(range(1, len(levels) + 1)), "a factor's code has no level")
    elif "Date" in value.classes or "POSIXct" in value.classes:
        require(value.type in ("integer", "double"), "a date is not a number")
    if value.is_frame:
        _check_frame(value)


def _check_array(value: RValue) -> None:
    shape = value.attribute("dim")
    require(value.attributes.get("dim", NULL).type == "integer", "dimensions are not whole")
    require(0 < len(shape) <= 32, "an array has no dimensions, or too many")
    require(all(n is not None and n >= 0 for n in shape), "a dimension is negative")
    require(math.prod(shape) == len(value.values), "dimensions and values differ in number")
    within(math.prod(n or 1 for n in shape), ELEMENTS, "elements in one value")
    if "dimnames" in value.attributes:
        labels = value.attributes["dimnames"]
        require(labels.type == "list" and len(labels.values) == len(shape), "dimnames do not fit")
        for length, names in zip(shape, labels.values, strict=True):
            fits = names.type in ("NULL", "character") and len(names.values) in (0, length)
            require(fits, "dimnames do not fit")


def _check_frame(value: RValue) -> None:
    rows = value.attributes.get("row.names", NULL)
    require(rows.type in ("NULL", "integer", "character"), "row names are not labels")
    if rows.values[:1] == (None,):
        require(len(rows.values) == 2 and type(rows.values[1]) is int, "row names are not labels")
    require(len(value.names) == len(value.values), "a table's columns have no names")
    within(value.row_count, ELEMENTS, "elements in one value")
    for column in value.values:
        nested = column.type == "list" or len(column.attribute("dim")) > 1
        require(nested or len(column.values) == value.row_count, "a table's columns are ragged")
