"""rdata's parser, within limits. All that rests on its internals is here."""

import dataclasses
import struct
from typing import Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RData, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from fsa_py.core import limits

_STRING = 9  # the type in the low byte of an object's flags
_RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND = 24, 248, 250, 252
_HAS_ATTRIBUTES = 1 << 9
_NULL = RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)
_CODE, _SHARED_AGAIN, _SHARED = 21, 243, 244
_CELLS = {2: 1, 6: 1, 239: 2, 240: 2}  # a call's cells, and the objects that open each


def parse_bounded(data: bytes, name: str) -> RData:
    """The tree of objects in the unpacked bytes of the R file `name`."""
    if data.startswith(b"X"):
        return _Parser(data[2:], name).parse_all()
    # The text and native forms are rare, and get a plain limit on their size.
    limits.within(len(data), 4 * limits.R_OBJECTS, f"bytes in {name}, which is not in XDR form")
    return parse_data(data, altrep_constructor_dict=_bounded_altreps(name))


class _Parser(ParserXDR):
    """An object takes 4 bytes on disk and 400 in memory: count them, and share equal strings."""

    def __init__(self, data: bytes, name: str) -> None:
        altreps = _bounded_altreps(name)
        super().__init__(memoryview(data), expand_altrep=True, altrep_constructor_dict=altreps)
        self._data, self._name = data, name
        self._strings: dict[bytes, Any] = {}
        self._elements = self._objects = 0

    def parse_int(self) -> int:
        return int(struct.unpack(">i", self.file.read(4))[0])

    def _parse_vector_value(self, *references: Any) -> list[Any]:
        length = max(self.parse_int(), 0)
        self._elements += length
        limits.within(length, limits.TABLE_ROWS, f"elements in one vector of {self._name}")
        limits.within(self._elements, limits.TABLE_CELLS, f"or more values in {self._name}")
        if length and self._data[self.file.tell() + 3] == _STRING:
            return [self._string() for _ in range(length)]
        self._count(length)
        return [self.parse_R_object(*references) for _ in range(length)]

    def parse_R_object(self, reference_list: Any = None, *rest: Any, **named: Any) -> Any:
        """With the kinds that rdata lacks. None of them is data, so each stands as NULL."""
        references = [] if reference_list is None else reference_list
        kind = self._data[self.file.tell() + 3]
        if kind not in (_RAW, _PACKAGE, _BASE_NAMESPACE, _UNBOUND):
            return super().parse_R_object(references, *rest, **named)
        flags = self.parse_int()
        if kind == _RAW:
            self.file.read(max(self.parse_int(), 0))
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references)
        elif kind == _PACKAGE:
            self.parse_int()
            self._parse_vector_value(references)
            references.append(_NULL)
        return _NULL

    def _parse_bytecode(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        """Pass over compiled code, which rdata misreads when one piece holds another.

        A formula's environment brings such code into every model that RMark saves.
        The objects in it are still parsed, since later ones may refer to them.
        """
        self.parse_int()  # the size of its table of shared calls
        self._pass_code(reference_list)
        return None

    def _pass_code(self, references: Any) -> None:
        self.parse_R_object(references)
        pending = self.parse_int()
        while pending > 0:
            self._count(1)
            pending, kind = pending - 1, self.parse_int()
            if kind == _SHARED:
                self.parse_int()
                kind = self.parse_int()
            if kind == _CODE:
                self._pass_code(references)
            elif kind == _SHARED_AGAIN:
                self.parse_int()
            else:
                # A cell of a call has attributes perhaps, a tag, and two parts still to come.
                for _ in range(_CELLS.get(kind, 1)):
                    self.parse_R_object(references)
                pending += 2 * (kind in _CELLS)

    def _string(self) -> Any:
        start = self.file.tell()
        end = start + 8 + max(struct.unpack_from(">i", self._data, start + 4)[0], 0)
        stored = self._data[start:end]
        if stored not in self._strings:
            if stored[3] != _STRING:
                raise ValueError("a character vector holds something else")
            self._count(1)
            self._strings[stored] = self.parse_R_object()
        self.file.seek(end)
        return self._strings[stored]

    def _count(self, objects: int) -> None:
        self._objects += objects
        what = f"or more list elements and distinct strings in {self._name}"
        limits.within(self._objects, limits.R_OBJECTS, what)


def _with_missing(strings: list[Any], numbers: Any) -> list[Any]:
    """R defers `as.character` of numbers, and rdata then spells NA as a word."""
    missing = np.ma.getmaskarray(numbers)
    if numbers.dtype.kind == "f":  # R's NA is the NaN whose low word is 1954
        missing = missing | (np.isnan(numbers) & (numbers.view(np.int64) & 0xFFFFFFFF == 1954))
    return [
        dataclasses.replace(each, value=None) if absent else each
        for each, absent in zip(strings, missing, strict=True)
    ]


def _bounded_altreps(name: str) -> dict[bytes, Any]:
    """rdata's expansions, with a budget: R stores 1:2e9, or its text, in a few bytes."""
    total = 0.0

    def bounded(expand: Any, compact: bool) -> Any:
        def call(state: Any) -> Any:
            nonlocal total
            total += abs(state.value[0]) if compact else 10 * len(state.value[0].value)
            limits.within(total, limits.TABLE_CELLS, f"or more values in {name}")
            info, values = expand(state)
            return info, values if compact else _with_missing(values, state.value[0].value)

        return call

    return {
        kind: expand if kind.startswith(b"wrap") else bounded(expand, kind.startswith(b"compact"))
        for kind, expand in DEFAULT_ALTREP_MAP.items()
    }
