"""Tags as they get written: placeholders, letter case, and a spreadsheet's damage."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import listing
from fsa_py.io.doubts import doubt, question
from fsa_py.io.formats.cells import ROUNDED, is_missing
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import quoted
from fsa_py.io.tables.table import Table

_PLACEHOLDER = re.compile(
    r"none|no|(?:no|not|un)[ _-]?(?:tag|tagged|mark|marked|band|banded|pit|read|id)|unk|unknown"
    r"|unreadable|missing|lost|lost tag|tag lost|escaped|blank|xxx+|\W+|#[\w/]+[!?]|-9+"
    r"|nil|n\.[ad]\.?|n/d|#(?:[^\W\d]/[^\W\d]|n[av])",  # the last are #N/A in other languages
    re.IGNORECASE,
)
_UNREADABLE = re.compile(r"^#[\w/]+[!?]$|unreadable|^(?:no|not|un)[ _-]?read", re.IGNORECASE)
_SHED = re.compile(r"(?:lost|shed)[ _-]tag|tag[ _-](?:lost|loss|shed|scar)", re.IGNORECASE)
_DIGIT = re.compile(r"\d").search
_PUNCTUATION = str.maketrans("", "", " _-.:/")
# A maker's code from 900 and a 38-bit number, which readers show in either base.
_HEX_PIT = re.compile("3[89A-E][0-9A-F][0-3][0-9A-F]{9}", re.IGNORECASE)
_LONG = 10  # tags of this length are never equal by chance once their punctuation is gone


@dataclass(frozen=True, eq=False)
class Identities:
    """Who each row is.

    Attributes
    ----------
    animal : (rows,)
        From 0, in order of appearance; −1 for a row with no tag.
    unreadable : (rows,)
        Whether such a row had a tag, which a spreadsheet's error or a note has replaced.
    shed : (rows,)
        Whether a note says that the animal has lost its tag.
    """

    animal: Ints
    unreadable: Bools
    shed: Bools


def identify(table: Table, column: str, occasion: Ints, reading: Reading) -> Identities:
    """The animals that a column's tags name. How spellings were treated goes into the record."""
    codes, texts = table.distinct(column)
    if any(rounded := ["+" in text and bool(ROUNDED.fullmatch(text)) for text in texts]):
        raise table.fault(
            column,
            np.array(rounded)[codes],
            "is a tag that was stored as a number, and may have lost digits. Go back to the "
            "original, and keep the column as text.",
            {"To leave out those rows": {"exclude": {column: list(np.array(texts)[rounded])}}}
            if sum(rounded) <= 8 and not all(rounded)
            else {},
        )
    tags = [plain_tag(text) for text in texts]
    void = np.array([is_missing(tag) for tag in tags])
    if reading.untagged != "blank":
        void |= _placeholders(tags, void, codes, occasion)
    real = [tag for tag, absent in zip(tags, void, strict=True) if not absent]
    if _one_case(table, column, real, reading.tag_case):
        tags, real = ([tag.casefold() for tag in each] for each in (tags, real))
    if fold := _one_spelling(table, column, real, reading.tag_spelling):
        tags = [fold(tag) for tag in tags]
    numbers = np.full(len(tags), -1)
    numbers[~void] = pd.factorize(np.array(tags, object)[~void])[0]
    notes = np.zeros((2, len(tags)), bool)
    notes[:, void] = [
        [bool(x.search(tags[at])) for at in np.flatnonzero(void)] for x in (_UNREADABLE, _SHED)
    ]
    return Identities(numbers[codes], *notes[:, codes])


def plain_tag(text: str) -> str:
    """A tag without the .0 that it gained as a number."""
    return text[:-2] if text[-2:] in (".0", ",0") and text[:-2].isdigit() else text


def _placeholders(tags: list[str], void: Bools, codes: Ints, occasion: Ints) -> Bools:
    """Known words, any word among numbered tags, and a value that fills one occasion alone.

    0 and 999 are real tags within a run of numbers, unless they repeat on one occasion.
    """
    again = pd.Series(codes * (occasion.max() + 1) + occasion).duplicated().to_numpy()
    times, clashes = np.bincount(codes), np.bincount(codes, again) * ~void
    wordy = np.array([not _DIGIT(tag) for tag in tags]) & ~void
    numbered = int((~wordy & ~void).sum())
    lengths = set() if not wordy.any() else {len(tags[at]) for at in np.flatnonzero(~wordy & ~void)}
    hexadecimal = re.compile("[A-F]+").fullmatch
    found: Bools = (clashes >= 4) & (clashes > 0.9 * clashes.sum()) & (numbered >= 8)
    for at in np.flatnonzero(wordy).tolist():
        tag = tags[at]
        rare = numbered >= max(4 * wordy.sum(), 5)
        stray = rare and (clashes[at] or not (hexadecimal(tag) and len(tag) in lengths))
        # "No tag", unless the tags are all letters.
        found[at] |= bool(stray or (numbered and tag.upper() in ("NT", "N/T")))
        found[at] |= bool(_PLACEHOLDER.fullmatch(tag))
    odd = [at for at, tag in enumerate(tags) if tag[:1] in "09-#" and not tag[1:].strip("09")]
    values = {tag.lstrip("0") for tag in tags} if odd else set()
    for at in odd:
        if re.fullmatch(r"0+|9{3,}", tags[at]):
            neighbour = "1" if tags[at][0] == "0" else tags[at][:-1] + "8"
            found[at] |= bool(clashes[at] or (times[at] > 1 and neighbour not in values))
    for at, tag in enumerate(tags):
        if tag[:1] in "-#" and _PLACEHOLDER.fullmatch(tag):
            found[at] = True
    return found


def _twins(tags: list[str], fold: Callable[[str], str]) -> list[str]:
    """The sets of tags that `fold` makes equal, spelled for a message."""
    distinct = dict.fromkeys(tags)
    if len(set(map(fold, distinct))) == len(distinct):
        return []
    alike = defaultdict(list)
    for tag in distinct:
        alike[fold(tag)].append(tag)
    return [" and ".join(map(quoted, same[:3])) for same in alike.values() if len(same) > 1]


def _one_case(table: Table, column: str, tags: list[str], choice: str | None) -> bool:
    if choice is None and (twins := _twins(tags, str.casefold) or _twins_in_two_ways(tags)):
        raise question(
            f"{table.source}, column {quoted(column)}: some tags differ only in letter case "
            f"({listing(twins, 3)}).",
            {
                "If each pair is one animal": {"tag_case": "ignore"},
                "If it is two": {"tag_case": "keep"},
            },
        )
    return choice == "ignore"


def _twins_in_two_ways(tags: list[str]) -> list[str]:
    """The tags that differ in both letter case and punctuation."""
    text = "".join(tags)
    if text in (text.upper(), text.lower()):
        return []
    return _twins([_bare(tag) for tag in tags], str.casefold)


def _bare(tag: str) -> str:
    """A tag without punctuation or leading zeros, and a hexadecimal PIT code in decimal.

    >>> _bare("3D9.1C2D3E4100"), _bare("985 121018138880")
    ('985121018138880', '985121018138880')
    """
    bare = tag.translate(_PUNCTUATION).lstrip("0")
    if len(bare) == 13 and _HEX_PIT.fullmatch(bare):
        return f"{int(bare[:3], 16)}{int(bare[3:], 16):012d}"
    return bare


def _bare_if_long(tag: str) -> str:
    return bare if len(bare := _bare(tag)) >= _LONG else tag


def _one_spelling(
    table: Table, column: str, tags: list[str], choice: str | None
) -> Callable[[str], str] | None:
    """What makes the spellings of one tag equal, if any differ."""
    if choice is not None or not _twins(tags, _bare):
        return _bare if choice == "ignore" else None
    # 1.10 and 11.0 are different numbers.
    short = [tag for tag in tags if len(_bare(tag)) < _LONG and not re.fullmatch(r"\d+\.\d+", tag)]
    if twins := _twins(short, _bare):
        doubt(
            f"{table.source}, column {quoted(column)}: tags that differ only in leading zeros, "
            f"spaces or punctuation were kept apart ({listing(twins, 3)}).",
            {
                "If each pair is one animal": {"tag_spelling": "ignore"},
                "If it is two": {"tag_spelling": "keep"},
            },
        )
    elif not _twins([tag for tag in tags if len(_bare(tag)) < _LONG], _bare):
        table.chosen["tag_spelling"] = "ignore"
    return _bare_if_long
