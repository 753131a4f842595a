"""The file around a result: its format version, its checksum, and `save` and `load`."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NoReturn

from fsa_py._version import __version__
from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike, write_text
from fsa_py.io.formats.text import read_bytes
from fsa_py.saving.kind import Unsavable
from fsa_py.saving.migrations import current_version, migrate
from fsa_py.saving.tree import Reader, Writer

FORMAT = "fsa_py result"
_R_SUFFIXES = (".rds", ".rda", ".rdata")


@checked(file="path", object="result")
def save(result: Any, path: PathLike, overwrite: bool = False) -> None:
    """Keep a result in a JSON file that this and every later release can `load`.

    Parameters
    ----------
    result
        Any result or table, or a list or dict of them.
    path
        The file, which appears whole or not at all.
    overwrite
        Whether to replace a file that exists.

    Examples
    --------
    >>> from fsa_py import removal
    >>> save(removal([77, 50, 37]), "reach.json")
    >>> print(load("reach.json").est["No"])
    233.0
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"`path` must be the name of a file, not a {type(path).__name__}. "
            "The call is save(result, path)."
        )
    if Path(path).suffix.lower() in _R_SUFFIXES:
        raise InputError(
            f"The file is JSON, which R cannot open as {Path(path).suffix}; use .json."
        )
    text = _document(result)
    # A file that would not open is refused now, while the result is still at hand.
    _read(text.encode(), "the result as saved")
    write_text(os.path.expanduser(path), text, overwrite)


@checked(file="path")
def load(path: PathLike) -> Any:
    """The result that `save` kept, with every number as it was.

    Nothing is refitted, and nothing in the file is run. For R's own files, see
    `fsa_py.rmark.load` and `fsa_py.io.read_r`.

    Examples
    --------
    >>> from fsa_py import mrClosed
    >>> mrClosed(346, 184, 49).save("pond.json")
    >>> load("pond.json").summary()
            N
    1  1299.0
    """
    return _read(read_bytes(path), Path(path).name)


def _document(result: Any) -> str:
    writer = Writer()
    try:
        body = _compact(writer.write(result))
    except ValueError:  # json refuses an integer of thousands of digits
        raise InputError("Cannot save a whole number with so many digits.") from None
    except Unsavable as what:
        steps = [f"[{step!a}]" for step in writer.path if step != "elements"][:8]
        where = f", at {''.join(steps)}" if steps else ""
        raise InputError(
            f"Cannot save {what}{where}. Results, tables, arrays, numbers, text and dates can be "
            "saved, and lists and dicts of them."
        ) from None
    head = {
        "format": FORMAT,
        "version": current_version(),
        "release": __version__,
        "sha256": _checksum(body),
    }
    lines = [f'"{key}": {json.dumps(value)}' for key, value in head.items()]
    return "{\n" + ",\n".join([*lines, f'"result": {body}']) + "\n}\n"


def _compact(data: Any) -> str:
    return json.dumps(data, allow_nan=False, separators=(",", ":"))


def _checksum(body: str) -> str:
    return hashlib.sha256(body.encode()).hexdigest()


def _read(content: bytes, name: str) -> Any:
    document = _parse(content, name)
    version, release = document.get("version"), f"{document.get('release')!a:.40}".strip("'")
    if type(version) is not int or version < 1:
        _damaged(name, "it has no format version")
    if version > current_version():
        raise InputError(
            f"{name} was saved by fsa_py {release} in format {version}, and this release "
            f"({__version__}) reads formats up to {current_version()}. Upgrade fsa-py to open it."
        )
    try:
        intact = document["sha256"] == _checksum(_compact(document["result"]))
    except (KeyError, ValueError, RecursionError):
        intact = False
    if not intact:
        _damaged(name, "its content has changed since it was saved")
    try:
        return Reader().read(migrate(document["result"], version))
    except InputError as error:
        raise InputError(f"Cannot open {name}. {error}") from None
    except Exception as error:  # NumPy and pandas refuse parts that do not fit in many ways
        reason = f"{error!s:.150}".encode("ascii", "backslashreplace").decode().rstrip(".")
        advice = f" It was saved by fsa_py {release}; if that is later than {__version__}, upgrade."
        raise InputError(
            f"Cannot open {name}: {reason}.{advice * (release != __version__)}"
        ) from error


def _parse(content: bytes, name: str) -> dict[str, Any]:
    limits.within(len(content), limits.FILE_BYTES, f"bytes in {name}")
    # Before parsing, since an empty list takes 3 bytes in the file and 64 in memory.
    limits.within(content.count(b"[") + content.count(b"{"), limits.SAVED_PARTS, f"parts in {name}")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        if FORMAT.encode() in content[:200]:
            _damaged(name, "it is cut short, or is no longer valid JSON")
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        from_r = name.lower().endswith(_R_SUFFIXES)
        hint = " R's files are read by fsa_py.rmark.load and fsa_py.io.read_r." * from_r
        raise InputError(f"{name} is not a file that fsa_py.save wrote.{hint}")
    return document


def _damaged(name: str, reason: str) -> NoReturn:
    raise InputError(f"{name} is damaged: {reason}. Restore it from a copy, or save it again.")
