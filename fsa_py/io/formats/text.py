"""Bytes to text, however the file was saved."""

import codecs
import os
import re
from pathlib import Path

from fsa_py.core import limits
from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.files import PathLike
from fsa_py.io.doubts import doubt
from fsa_py.io.spelling import quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_PAGES = [
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)),
    "mac_roman",
]
_SAMPLE = 100_000


def read_bytes(path: PathLike) -> bytes:
    """A file's bytes, unless it is absent, unreadable or past the size limit."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a file, not a {type(path).__name__}.")
    file = Path(os.path.expanduser(path))
    what = f"bytes in {file.name}"
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder, not a file.")
        limits.within(file.stat().st_size, limits.FILE_BYTES, what)
        data = bytearray()
        with file.open("rb") as stream:  # a pipe has no size until it is read
            while chunk := stream.read(1 << 22):
                data += chunk
                limits.within(len(data), limits.FILE_BYTES, f"or more {what}")
    except FileNotFoundError:
        hint = suggestion(file.name, (each.name for each in file.parent.glob("*.*")))
        raise InputError(f"There is no file {file}.{hint if '?' in hint else ''}") from None
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from error
    return bytes(data)


def read_text(path: PathLike, encoding: str | None = None) -> str:
    r"""A text file's content, with `\n` for every line end and no byte-order mark."""
    return decode(read_bytes(path), Path(path).name, encoding)


def decode(data: bytes, name: str, encoding: str | None = None) -> str:
    r"""The text of the file `name`.

    A byte-order mark decides the encoding; then `encoding`; then UTF-16 or UTF-8
    if the bytes fit. A code page leaves no mark, so its choice comes with a warning.

    >>> decode("a\r\nb\r".encode("utf-16"), "notes.txt")
    'a\nb\n'
    """
    return decoded(data, name, encoding)[0]


def decoded(data: bytes, name: str, encoding: str | None) -> tuple[str, str | None]:
    """The text as `decode` gives it, and the code page if one was given or had to be chosen."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    codec = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(codec or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {quoted(codec)}; try utf-8 or cp1252.") from None
    except UnicodeError as error:
        if codec:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, line {line}: the bytes are not valid {codec}.") from None
        text, encoding = _from_code_page(data, name)
    # DOS editors end a file with Ctrl-Z, and joined files have marks in the middle.
    text = text.rstrip("\x1a\0").replace("\ufeff", "")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name} is not a text file, or is damaged: line {line} has a NUL byte.")
    return text, encoding


def _unmarked_utf16(data: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    sample = data[:_SAMPLE]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) <= len(sample) / 4 or min(even, odd) > len(sample) / 20:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _from_code_page(data: bytes, name: str) -> tuple[str, str | None]:
    if b"\0" in data:
        raise InputError(f"{name} is not a text file, a workbook or an R data file.")
    text, page = _pasted_together(data), "UTF-8 mixed with cp1252"
    if text is None:
        page = _likely_page(data)
        try:
            text = data.decode(page)
        except UnicodeError:  # Latin-1 keeps distinct bytes distinct, so no two tags merge
            page, text = "latin-1", data.decode("latin-1")
    odd = re.search(r"[^\x00-\x7f]", text)
    at = odd.start() if odd else 0
    word = re.findall(r"[^\s,;\"]*$", text[max(at - 20, 0) : at])[0]
    word += re.split(r"[ \t\r\n,;\"]", text[at : at + 20])[0]
    if word.strip():  # a no-break space reads the same in every code page
        line = text.count("\n", 0, at) + 1
        pages = [page] * (" " not in page) + ["cp1250"] * _is_valid(data, "cp1250")
        doubt(
            f"{name} is not UTF-8, and was read as {page}: line {line} has {quoted(word)}. "
            "If that is misspelled, name the encoding.",
            {f"For {each}": {"encoding": each} for each in pages},
        )
    return text, None if " " in page else page


def _is_valid(data: bytes, page: str) -> bool:
    return "\ufffd" not in data.decode(page, "replace")


def _pasted_together(data: bytes) -> str | None:
    """The text of a UTF-8 file into which a few Western letters were pasted as single bytes."""
    text = data.decode("utf-8", "surrogateescape")
    ascii_letters, valid = (
        len(text.encode("ascii", "ignore")),
        len(text.encode("utf-8", "ignore").decode()),
    )
    if valid - ascii_letters < len(text) - valid:
        return None
    western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return text.translate(western)


def _likely_page(data: bytes) -> str:
    """Western text has lone accents; other scripts have runs of bytes above 127."""
    sample = data[:_SAMPLE]
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[^\s,;\"]+", sample))
    words = b" ".join(word for word in words.split() if not word.isascii())
    best = from_bytes(words, cp_isolation=_OTHER_PAGES).best()
    return best.encoding if best else "cp1252"
