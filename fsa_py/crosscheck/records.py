"""The record format: R's calls with their arguments and results, one JSON object a line."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike
from fsa_py.core.limits import within
from fsa_py.crosscheck.recording.decoding import Decoder, require
from fsa_py.crosscheck.values import NULL, RValue

FORMAT = "fsa-py record"
VERSION = 1
SUFFIX = ".jsonl"
RECORD_BYTES = 200_000_000

# A small record of real R, with the script that made it, to try things on.
EXAMPLE = Path(__file__).parent / "example"


@dataclass(frozen=True)
class File:
    """A file that a call read or wrote."""

    name: str
    content: bytes


@dataclass(frozen=True)
class Call:
    """One call made in R. Of a function that is not mirrored, only the name and place are kept.

    `method` is the S3 method that `function` dispatched to, or `function` again.
    `symbols` are the user's names for arguments, and `variables` are what RMark
    found by scanning the caller's.
    """

    function: str
    method: str
    package: str
    version: str
    arguments: Mapping[str, RValue] = field(default_factory=dict)
    result: RValue = NULL
    error: str | None = None
    warnings: tuple[str, ...] = ()
    messages: tuple[str, ...] = ()
    printed: str = ""
    file: str = ""
    line: int = 0
    source: str = ""
    symbols: Mapping[str, str] = field(default_factory=dict)
    variables: Mapping[str, RValue] = field(default_factory=dict)
    read: File | None = None
    written: File | None = None
    mirrored: bool = True

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


@dataclass(frozen=True)
class Record:
    """The calls of one run of a script. `failure` is the error that ended the run early."""

    script: str
    r_version: str
    calls: tuple[Call, ...]
    failure: str | None = None
    label: str = ""  # what a reader must know about the source of the results


def record_files(path: PathLike) -> list[Path]:
    """The record at `path`, or all those in that folder and below it."""
    place = Path(path)
    if not place.exists():
        raise InputError(f"There is no file or folder {place}.")
    files = sorted(place.rglob("*" + SUFFIX)) if place.is_dir() else [place]
    if not files:
        raise InputError(f"{place} holds no record (*{SUFFIX}). `fsa-py record` makes one.")
    return files


def read_record(path: PathLike) -> Record:
    """Read a record. It is data: nothing in it is ever run.

    Examples
    --------
    >>> call = read_record(EXAMPLE / "analysis.jsonl").calls[3]
    >>> call.place, call.function, list(call.arguments)
    ('analysis.R:14', 'removal', ['catch', 'method'])
    """
    try:
        require(Path(path).is_file(), f"{path} is not a file.")
        within(Path(path).stat().st_size, RECORD_BYTES, f"bytes in {path}")
        with open(path, "rb") as lines:
            return parse_record(lines, str(path))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def parse_record(lines: Iterable[bytes], name: str) -> Record:
    """The record that `lines` spell; `name` is for messages."""
    decoder = Decoder()
    header: dict[str, Any] | None = None
    calls: list[Call] = []
    ending = None
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            entry = _entry(line)
            require(ending is None, "there is more after the last line")
            if header is None:
                header = _header(entry)
            elif "define" in entry:
                decoder.define(entry["define"], entry.get("value"))
            elif "calls" in entry:
                require(entry["calls"] == len(calls), "some calls have been lost")
                ending = _member(entry, "failure", str, "")
            else:
                calls.append(parse_call(entry, decoder))
        except InputError as error:
            problem = str(error).rstrip(".")
            raise InputError(f"Cannot read the record {name}, line {number}: {problem}.") from None
    if header is None or ending is None:
        raise InputError(f"The record {name} is cut short. Copy it again, or record it again.")
    return Record(header["script"], header["R"], tuple(calls), ending or None, header["label"])


def _entry(line: bytes) -> dict[str, Any]:
    try:
        text = line.decode("utf-8-sig")
        entry = json.loads(text, parse_constant=int)  # int() refuses NaN and Infinity
        if "\\ud" in text.lower():
            json.dumps(entry, ensure_ascii=False).encode()  # half a surrogate pair is no text
    except (ValueError, RecursionError):
        raise InputError("this is not the JSON that `fsa-py record` writes") from None
    require(isinstance(entry, dict), "this is not the JSON that `fsa-py record` writes")
    return dict(entry)


def _header(entry: dict[str, Any]) -> dict[str, Any]:
    require(entry.get("format") == FORMAT, "this file was not written by `fsa-py record`")
    version = _member(entry, "version", int)
    require(1 <= version <= VERSION, f"format version {version} needs a newer fsa-py")
    required = {name: _member(entry, name, str) for name in ("script", "R")}
    return required | {"label": _member(entry, "label", str, "")}


def _member(entry: dict[str, Any], name: str, kind: type, default: Any = None) -> Any:
    value = entry.get(name, default)
    require(type(value) is kind, f"`{name}` is missing or damaged")
    return value


def _texts(entry: dict[str, Any], name: str, kind: type) -> Any:
    texts = _member(entry, name, kind, kind())
    items = texts.values() if kind is dict else texts
    require(all(isinstance(item, str) for item in items), f"`{name}` is damaged")
    return texts


def parse_call(entry: dict[str, Any], decoder: Decoder) -> Call:
    """The call that one line of a record describes."""

    def values(name: str) -> dict[str, RValue]:
        return {key: decoder.decode(item) for key, item in _member(entry, name, dict, {}).items()}

    function, mirrored = _member(entry, "function", str), _member(entry, "mirrored", bool, True)
    require(not mirrored or ("result" in entry) != ("error" in entry), "a call has no outcome")
    return Call(
        function=function,
        method=_member(entry, "method", str, function),
        package=_member(entry, "package", str),
        version=_member(entry, "version", str),
        arguments=values("arguments"),
        result=decoder.decode(entry.get("result")),
        error=_member(entry, "error", str) if "error" in entry else None,
        warnings=tuple(_texts(entry, "warnings", list)),
        messages=tuple(_texts(entry, "messages", list)),
        printed=_member(entry, "printed", str, ""),
        file=_member(entry, "file", str, ""),
        line=_member(entry, "line", int, 0),
        source=_member(entry, "source", str, ""),
        symbols=_texts(entry, "symbols", dict),
        variables=values("variables"),
        read=_file(entry, "read", decoder),
        written=_file(entry, "written", decoder),
        mirrored=mirrored,
    )


def _file(entry: dict[str, Any], name: str, decoder: Decoder) -> File | None:
    if name not in entry:
        return None
    file = _member(entry, name, dict)
    content = decoder.decode(file.get("hex", file.get("text"))).values
    require(len(content) == 1 and isinstance(content[0], str), "a file has no content")
    try:
        data = bytes.fromhex(content[0]) if "hex" in file else content[0].encode()
    except ValueError:
        raise InputError("a file's content is damaged") from None
    return File(_member(file, "name", str), data)
