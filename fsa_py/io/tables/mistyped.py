"""Labels of groups that are one slip of the keys from a far commoner label."""

import itertools

import numpy as np

from fsa_py.core.errors import listing
from fsa_py.io.doubts import doubt
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import quoted
from fsa_py.io.tables.table import Table

_MOST_LABELS = 200
_RARER = 4  # times as rare as the label that was meant
_LONG_WORD = 5  # shorter words, such as BKT and BNT, differ by one letter on purpose


def respelled(table: Table, columns: list[str], reading: Reading) -> Table:
    """The table with the slips in these columns corrected, if asked; or else with a warning."""
    for column in dict.fromkeys(columns) if reading.label_spelling != "keep" else ():
        codes, texts = table.distinct(column)
        if len(texts) > _MOST_LABELS:
            continue
        rows = dict(zip(texts, np.bincount(codes), strict=True))
        meant = {
            rare: usual
            for rare, usual in itertools.permutations(sorted(table.filled(column), key=rows.get), 2)  # type: ignore[arg-type]
            if rows[rare] * _RARER <= rows[usual] and is_slip(rare, usual)
        }
        if meant and reading.label_spelling == "ignore":
            corrected = np.array([meant.get(text, text) for text in texts], object)[codes]
            levels = [label for label in table.levels.get(column, ()) if label not in meant]
            table = table.with_column(column, corrected, levels)
        elif meant:
            pairs = listing(f"{quoted(rare)} from {quoted(usual)}" for rare, usual in meant.items())
            doubt(
                f"{table.source}, column {quoted(column)}: labels that are nearly the same were "
                f"kept apart ({pairs}; {table.where(np.isin(table[column], list(meant)))}).",
                {
                    "If they are mistyped": {"label_spelling": "ignore"},
                    "If they are distinct": {"label_spelling": "keep"},
                },
            )
    return table


def is_slip(one: str, other: str) -> bool:
    """Whether labels differ only in punctuation, by two swapped letters, or by one in a long word.

    >>> [is_slip("Brown trout", x) for x in ("Brown-trout", "Brown trot", "Brook trout")]
    [True, True, False]
    >>> is_slip("BKT", "BTK"), is_slip("BKT", "BNT"), is_slip("Reach A", "Reach B")
    (True, False, False)
    """
    one, other = one.casefold(), other.casefold()
    if one == other or any(map(str.isdigit, one + other)):
        return False
    letters = ["".join(filter(str.isalpha, label)) for label in (one, other)]
    if letters[0] == letters[1]:
        return len(letters[0]) >= _LONG_WORD
    words = [(a, b) for a, b in itertools.zip_longest(one.split(), other.split()) if a != b]
    if len(words) != 1 or None in words[0]:
        return False
    short, long = sorted(words[0], key=len)
    at = next(
        (at for at, (a, b) in enumerate(zip(short, long, strict=False)) if a != b), len(short)
    )
    if len(long) > 2 and short == long[:at] + long[at : at + 2][::-1] + long[at + 2 :]:
        return True
    # ReachA and ReachB are two of a series.
    replaced = short[at + 1 :] == long[at + 1 :] and len(short) == len(long) > at + 1
    return len(long) >= _LONG_WORD and (replaced or short[at:] == long[at + 1 :])
