"""Tags as they get written: placeholders, letter case, and a spreadsheet's damage."""

import re
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.formats.cells import is_missing
from fsa_py.io.shapes.animals import ROUNDED
from fsa_py.io.shapes.choices import Choices
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables.table import Table

_PLACEHOLDER = re.compile(
    r"none|no|(?:no|not|un)[ _-]?(?:tag|tagged|mark|marked|band|banded|pit|read|id)|unk|unknown"
    r"|unreadable|missing|lost|lost tag|tag lost|escaped|blank|xxx+|\W+|#\w+[!?]|-9+",
    re.IGNORECASE,
)


def identify(table: Table, column: str, occasion: Ints, choices: Choices) -> tuple[Ints, Bools]:
    """Each capture's animal, numbered from 0 in order of appearance, and whether it had no tag.

    An untagged capture is an animal of its own, or −1 if it is to be left out.
    """
    policy = match_arg(choices.untagged or "drop", ("drop", "keep", "blank"), "untagged")
    codes, texts = table.distinct(column)
    if any(rounded := [bool(ROUNDED.fullmatch(text)) for text in texts]):
        raise table.fault(
            column,
            np.array(rounded)[codes],
            "is a tag that was stored as a number, and may have lost digits. Go back to the "
            "original, and keep the column as text.",
        )
    tags = [
        text[:-2] if text[-2:] in (".0", ",0") and text[:-2].isdigit() else text for text in texts
    ]
    void = [is_missing(tag) for tag in tags]
    if policy != "blank":
        void = _placeholders(tags, void, codes, occasion)
    real = [tag for tag, absent in zip(tags, void, strict=True) if not absent]
    if _one_case(table, column, real, choices.tag_case):
        tags = [tag.casefold() for tag in tags]
    _check_zeros(table, column, real)

    number: dict[str, int] = {}
    numbers = [
        -1 if no else number.setdefault(t, len(number)) for t, no in zip(tags, void, strict=True)
    ]
    animal = np.array(numbers, np.int64)[codes]
    untagged = animal < 0
    if policy == "keep":
        animal[untagged] = len(number) + np.arange(untagged.sum())
    elif untagged.any() and choices.untagged is None:
        shown = [quoted(text) for text, absent in zip(texts, void, strict=True) if absent]
        warn(
            f"{table.source}: left out {counted(untagged.sum(), 'capture')} whose tag is blank or "
            f"a placeholder ({listing(shown)}; {table.where(untagged)}). "
            f"{option('untagged', 'keep')} counts each as an animal caught once and not released; "
            f"{option('untagged', 'blank')} takes all but blanks for real tags.",
            DataWarning,
        )
    return animal, untagged


def _placeholders(tags: list[str], void: list[bool], codes: Ints, occasion: Ints) -> list[bool]:
    """0 and 999 are real tags within a run of numbers, unless they repeat on one occasion."""
    values = {tag.lstrip("0") for tag in tags}
    numbered = any(re.search(r"\d", tag) for tag in tags)

    def stands_in(at: int, tag: str) -> bool:
        if tag.upper() in ("NT", "N/T"):  # "no tag", unless the tags are all letters
            return numbered
        if not re.fullmatch(r"0+|9{3,}", tag):
            return bool(_PLACEHOLDER.fullmatch(tag))
        when = occasion[codes == at]
        neighbour = "1" if tag[0] == "0" else tag[:-1] + "8"
        return len(set(when)) < len(when) or (len(when) > 1 and neighbour not in values)

    return [void[at] or stands_in(at, tag) for at, tag in enumerate(tags)]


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
    if choice is not None:
        return match_arg(choice, ("ignore", "keep"), "tag_case") == "ignore"
    if twins := _twins(tags, str.casefold):
        raise InputError(
            f"{table.source}, column {quoted(column)}: some tags differ only in letter case "
            f"({listing(twins, 3)}). Give {option('tag_case', 'ignore')} if each pair is one "
            f"animal, or {option('tag_case', 'keep')} if it is two."
        )
    return False


def _check_zeros(table: Table, column: str, tags: list[str]) -> None:
    if twins := _twins(tags, lambda tag: re.sub(r"[ _-]", "", tag).lstrip("0")):
        warn(
            f"{table.source}, column {quoted(column)}: tags that differ only in leading zeros, "
            f"spaces or dashes were kept apart ({listing(twins, 3)}). If a pair is one animal, "
            "write its tag one way.",
            DataWarning,
        )
