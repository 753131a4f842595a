"""What the text of one cell means: nothing, a mark, or a number."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset(["", "na", "n/a", "nan", "null", "<na>", "#n/a", ".", "-", "--", "?"])
YES = frozenset(["x", "y", "yes", "t", "true", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"])
NO = frozenset(["n", "no", "f", "false", "nein", "nee", "nej", "non", "não", "falsch", "faux"])

ROUNDED = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")  # a code that has been a number

_INVISIBLE = re.compile("[\u200b-\u200f\u2060\xad]")
# A spreadsheet's two guards for leading zeros, and the semicolon that ends an .inp record.
_WRAPPED = re.compile(r"""="([^"]*)"|'([\d.]+)|(-?\d+) ?;""")
_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d*)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SWAP = str.maketrans(",.", ".,")


def clean(cell: str) -> str:
    """A cell without stray spaces, invisible characters, or a spreadsheet's guard for zeros.

    >>> clean(" Lake  A "), clean('="0101"'), clean("'0101")
    ('Lake A', '0101', '0101')
    """
    if not cell.isascii():
        cell = _INVISIBLE.sub("", unicodedata.normalize("NFKC", cell)).replace("\u2212", "-")
    cell = " ".join(cell.split())
    wrapped = _WRAPPED.fullmatch(cell)
    return "".join(wrapped.groups("")) if wrapped else cell


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def label_key(cell: str) -> str:
    """One spelling for 1, 01 and 1.0, for either letter case, and for every kind of blank."""
    if is_missing(cell):
        return ""
    whole = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", cell)
    return whole[1] if whole else cell.casefold()


def number(cell: str, decimal: str = "point") -> float | None:
    """The number that a cell spells with that decimal mark, if it spells one.

    >>> number("1,234.5"), number("1.234,5", "comma"), number("1,5")
    (1234.5, 1234.5, None)
    """
    if len(cell) > 100:
        return None
    if decimal == "comma":
        cell = cell.translate(_SWAP)
    if _PLAIN.fullmatch(cell):
        value = float(cell)
        return value if abs(value) < float("inf") else None
    return float(re.sub("[, ']", "", cell)) if _GROUPED.fullmatch(cell) else None


def is_number(cell: str) -> bool:
    """Whether a cell spells a number with either decimal mark."""
    return number(cell) is not None or number(cell, "comma") is not None


def reads_either_way(cell: str) -> bool:
    """Whether a cell, such as 1.234, is a different number under each decimal mark."""
    return bool(_EITHER_WAY.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the cells which allow only one of them show."""
    votes = sum(
        (number(cell, "comma") is not None) - (number(cell) is not None)
        for cell in cells
        if "," in cell or "." in cell
    )
    return None if votes == 0 else "comma" if votes > 0 else "point"


def mark(cell: str) -> int | None:
    """1 or 0 for the ways of writing caught and not caught; None for anything else.

    >>> [mark(cell) for cell in ("1.0", "X", "FALSE", "2", "")]
    [1, 1, 0, None, None]
    """
    if re.fullmatch(r"[01](?:[.,]0+)?", cell):
        return int(cell[0])
    return 1 if cell.lower() in YES else 0 if cell.lower() in NO else None
