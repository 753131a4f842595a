"""R's data files (.rds, .rda, .RData), read as data: no code in them is ever run.

The `rdata` package parses the bytes. Unpacking is done here, to bound its size,
and so is the conversion, which keeps classes and formulas and skips functions.
"""

import importlib
import io
import re
import sys
import warnings
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from fsa_py.core import limits
from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike
from fsa_py.io.formats.text import read_bytes

NA_INTEGER64 = -(2**63)

_PACKED = {
    rb"\x1f\x8b": "gzip",
    rb"BZh\d1AY": "bz2",
    rb"\xfd7zXZ\0": "lzma",
    rb"\x28\xb5\x2f\xfd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
}
_SAVED = re.compile(rb"RD[ABX][23]\r?\n")
_SERIALIZED = re.compile(rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n")
_LATIN1, _UTF8 = 4, 8  # flags of an R string


@dataclass(frozen=True, eq=False)
class RObject:
    """An R value, as it was stored.

    Attributes
    ----------
    kind
        "logical", "integer", "double", "integer64", "character", "list", "call", "symbol",
        "NULL", or "other" for functions, environments and the like.
    value
        A float array (NA is NaN) for the first three; an int64 array for the fourth;
        a list of str or None for "character"; a list of RObject for "list" and "call";
        a str for "symbol".
    attributes
        Such as "names", "class", "dim" and "levels".
    """

    kind: str
    value: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def strings(self, attribute: str) -> list[str]:
        """An attribute that holds text, or an empty list."""
        found = self.attributes.get(attribute)
        return [text or "" for text in found.value] if found and found.kind == "character" else []


def local_times(times: RObject) -> list[datetime | None]:
    """The clock times of a POSIXlt vector, whose parts R recycles to one length."""
    parts = dict(zip(times.strings("names"), times.value, strict=True))
    fields = [parts[name].value for name in ("year", "mon", "mday", "hour", "min", "sec")]
    rows = np.column_stack([np.resize(each, max(map(len, fields))) for each in fields])
    return [
        None
        if np.isnan(year + month + day + hour + minute + second)
        else datetime(1900 + int(year + month // 12), int(month % 12) + 1, 1)
        + timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second)
        for year, month, day, hour, minute, second in rows.tolist()
    ]


def is_r_file(data: bytes) -> bool:
    packed = any(re.match(magic, data) for magic in _PACKED)
    return packed or bool(_SAVED.match(data) or _SERIALIZED.match(data))


def read_r_objects(path: PathLike) -> dict[str, RObject]:
    """The objects of an .rda or .RData file by name; an .rds file's one object is under ""."""
    return parse_r_objects(read_bytes(path), Path(path).name)


def parse_r_objects(data: bytes, name: str) -> dict[str, RObject]:
    """The objects in the bytes of the R file `name`."""
    from fsa_py.io.formats.rparser import parse_bounded  # rdata is slow to import

    try:
        data = _unpacked(data, name)
        saved = _SAVED.match(data)
        data = data[saved.end() :] if saved else data
        if not _SERIALIZED.match(data):
            raise InputError(f"{name} is not an R data file. If it is an archive, unpack it.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            parsed = parse_bounded(data, name)
        whole = _convert(parsed.object, parsed.extra.encoding)
        if not saved:
            return {"": whole}
        return dict(zip(whole.strings("names"), whole.value or [], strict=True))
    except InputError:
        raise
    except Exception as error:  # rdata meets damage with errors of any kind
        raise InputError(
            f"{name} is damaged, or holds R objects that cannot be read here. "
            "In R, save the data alone: saveRDS(as.data.frame(x), file)."
        ) from error


def _unpacked(data: bytes, name: str) -> bytes:
    module = next((module for magic, module in _PACKED.items() if re.match(magic, data)), None)
    if module is None:
        return data
    codec = importlib.import_module(module)
    # Measured first and kept second, so that a refusal costs no memory.
    size = 0
    with codec.open(io.BytesIO(data)) as stream:
        while chunk := stream.read(1 << 22):
            size += len(chunk)
            limits.within(size, limits.UNPACKED_BYTES, f"or more bytes in {name}, once unpacked")
    return bytes(codec.decompress(data))


def _convert(node: Any, encoding: str | None) -> RObject:
    node = node.referenced_object or node
    kind = node.info.type.name
    if kind in ("NIL", "NILVALUE"):
        return RObject("NULL")
    if kind == "SYM":
        return RObject("symbol", _string(node.value, encoding))
    if kind not in ("LGL", "INT", "REAL", "STR", "VEC", "LIST", "LANG"):
        return RObject("other")
    attributes = dict(_pairs(node.attributes, encoding))
    if kind == "STR":
        return RObject("character", [_string(each, encoding) for each in node.value], attributes)
    if kind == "VEC":
        return RObject("list", [_convert(each, encoding) for each in node.value], attributes)
    if kind in ("LIST", "LANG"):
        pairs = _pairs(node, encoding)
        attributes["names"] = RObject("character", [tag for tag, _ in pairs])
        items = [item for _, item in pairs]
        return RObject("list" if kind == "LIST" else "call", items, attributes)
    if kind == "REAL" and "integer64" in RObject("", None, attributes).strings("class"):
        # bit64 keeps its integers in the bits of doubles.
        return RObject("integer64", np.asarray(node.value, np.float64).view(np.int64), attributes)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN
        values = np.ma.filled(node.value.astype(np.float64), np.nan) + 0.0
    return RObject({"LGL": "logical", "INT": "integer", "REAL": "double"}[kind], values, attributes)


def _pairs(node: Any, encoding: str | None) -> list[tuple[str, RObject]]:
    """The tags and values of a pairlist."""
    pairs = []
    while node is not None and node.info.type.name in ("LIST", "LANG"):
        tag = _convert(node.tag, encoding).value if node.tag else ""
        pairs.append((str(tag), _convert(node.value[0], encoding)))
        node = node.value[1]
    return pairs


def _string(node: Any, encoding: str | None) -> str | None:
    raw: bytes | None = node.value
    if raw is None:
        return None
    flags = node.info.gp
    declared = "utf-8" if flags & _UTF8 else "cp1252" if flags & _LATIN1 else encoding or "utf-8"
    try:
        return raw.decode(declared)
    except (UnicodeError, LookupError):
        return raw.decode("latin-1")
