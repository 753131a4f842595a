"""Tables with a column of 0 and 1 for each occasion."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from fsa_py.core import limits
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.formats.cells import is_missing, mark
from fsa_py.io.shapes.animals import per_animal
from fsa_py.io.shapes.choices import Choices, Found, joined
from fsa_py.io.shapes.pooling import label_intervals
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.order import checked_order, family
from fsa_py.io.tables.table import ShapeError, Table

_NOT_OCCASIONS = frozenset.union(
    *(names.TAG, names.ID, names.ANIMAL, names.FREQUENCY, names.TRAIT, names.GROUPING),
    *(names.LOST, names.MAYBE_LOST, names.COUNT),
)


def mark_columns(table: Table, choices: Choices) -> list[str]:
    """The columns that mostly hold 0 and 1, or the like, and have no other known meaning."""
    chosen = {"freq": choices.freq, "lost": choices.lost, "tag": choices.tag}
    taken = [table.column(value, name) for name, value in chosen.items() if value is not None]
    return [
        name
        for name in table.columns
        if name not in taken
        and names.key(name) not in _NOT_OCCASIONS
        and _mostly_marks(table, name)
    ]


def series(table: Table, marks: list[str]) -> list[list[str]]:
    """The sets of like-named columns, such as y1998 to y2006, that mostly hold marks."""
    families = defaultdict(list)
    for name in table.columns if table.named else []:
        if name not in table.unnamed:
            families[family(name)].append(name)
    return [
        members
        for stem, members in families.items()
        if stem and len(members) > 1 and sum(name in marks for name in members) >= len(members) / 2
    ]


def from_wide(table: Table, choices: Choices) -> Found:
    """Histories from the occasion columns."""
    choices.allow("occasions freq ignore lost tag", table.source, "a 0/1 column for each occasion")
    if choices.occasions is None:
        columns = _occasion_columns(table, mark_columns(table, choices))
        order = checked_order(columns, choices.dayfirst, f"the columns of {table.source}")
        columns = [columns[at] for at in order]
    else:
        columns = table.select(choices.occasions, "occasions")
    if len(columns) < 2:
        raise InputError(f"{option('occasions', columns)}: a history has at least two occasions.")
    limits.within(len(columns), limits.OCCASIONS, f"occasions in {table.source}")
    ch = joined(_characters(table, columns))
    found = per_animal(table.without(columns), ch, "a column for each occasion", choices)
    found.details.insert(0, f"Occasion columns: {listing(columns, 30)}")
    found.occasions = columns
    found.intervals, found.unit = label_intervals(columns, choices.dayfirst)
    return found


def _mostly_marks(table: Table, column: str) -> bool:
    codes, texts = table.distinct(column)
    if len(texts) > 50 or {"f", "m"} <= {text.lower() for text in texts}:
        return False
    rows = np.bincount(codes)
    marks = rows[[mark(text) is not None for text in texts]].sum()
    return bool(marks > rows[[not is_missing(text) for text in texts]].sum() / 2)


def _occasion_columns(table: Table, marks: list[str]) -> list[str]:
    sets = series(table, marks)
    if len(sets) == 1:
        _check_bystanders(table, sets[0], [name for name in marks if name not in sets[0]])
        return sets[0]
    if len(marks) < 2 or _end_a_series_of_counts(table, marks):
        raise ShapeError(
            f"{table.source} holds no capture histories that can be recognised among its columns "
            f"({listing(map(quoted, table.columns), 12)}). Name the column of history strings "
            f"({option('ch', 'NAME')}), the 0/1 columns ({option('occasions', 'FIRST:LAST')}), or "
            f"those of one row per capture ({option('tag', 'NAME')} with {option('date', 'NAME')} "
            f"or {option('occasion', 'NAME')})."
        )
    span = table.columns[table.columns.index(marks[0]) : table.columns.index(marks[-1]) + 1]
    # A column between the others may be an occasion with no captures, or with a slip in it.
    span = [name for name in span if name in marks or not _describes_animals(table, name)]
    if sets or any(name not in marks and table.filled(name) for name in span):
        raise _which(table, marks, sets[0] if sets else marks)
    if len(span) > 2 and any(len(name) > 1 and name not in table.unnamed for name in span):
        warn(
            f"{table.source}: every column of 0 and 1 was read as an occasion, though their names "
            f"form no series. Confirm or correct that with {option('occasions', span[:30])}.",
            DataWarning,
        )
    return span


def _end_a_series_of_counts(table: Table, marks: list[str]) -> bool:
    """Whether these are only the sparse columns of a table of counts, such as an m-array."""
    stem = family(marks[0])
    members = [name for name in table.columns if name not in table.unnamed and family(name) == stem]
    return bool(stem) and set(marks) <= set(members) and len(members) > 2 * len(marks)


def _describes_animals(table: Table, column: str) -> bool:
    texts = table.filled(column)
    plainly = bool(texts) and not any(text in ("0", "1") for text in texts)
    return plainly or names.key(column) in _NOT_OCCASIONS


def _check_bystanders(table: Table, occasions: list[str], others: list[str]) -> None:
    """Another 0/1 column is a covariate, unless some animals were caught nowhere else."""
    if not others:
        return
    if not (_characters(table, occasions) == ord("1")).any(axis=1).all():
        every = [name for name in table.columns if name in (*occasions, *others)]
        raise _which(table, every, every)
    warn(
        f"{table.source}: {listing(map(quoted, others))} also holds 0 and 1, and was read as a "
        f"covariate. Naming the occasions, as in {option('occasions', occasions)}, settles it.",
        DataWarning,
    )


def _which(table: Table, candidates: list[str], example: list[str]) -> InputError:
    return InputError(
        f"{table.source}: it is not plain which of the columns {listing(candidates, 30)} are "
        f"occasions. Name them in order, as in {option('occasions', example[:30])}."
    )


def _characters(table: Table, columns: list[str]) -> NDArray[np.uint8]:
    """The (rows, occasions) characters of the histories.

    In a table with no zeros, a blank means not caught. In one with zeros, a dot
    or a wholly blank column means not sampled, and any other blank is an error.
    """
    has_zeros = any(mark(text) == 0 for name in columns for text in table.filled(name))
    characters = np.empty((len(table), len(columns)), np.uint8)
    for at, name in enumerate(columns):
        codes, texts = table.distinct(name)
        blank = "0" if not has_zeros else "?" if table.filled(name) else "."
        symbols = [_symbol(text, blank, has_zeros) for text in texts]
        characters[:, at] = np.frombuffer("".join(symbols).encode(), np.uint8)[codes]
        if "?" in symbols:
            raise table.fault(
                name,
                characters[:, at] == ord("?"),
                "is neither 0 nor 1. Correct it or, if the column is not an occasion, give "
                f"{option('ignore', name)} or {option('freq', name)}.",
            )
    return characters


def _symbol(text: str, blank: str, has_zeros: bool) -> str:
    if is_missing(text):
        return "." if text == "." and has_zeros else blank
    return {0: "0", 1: "1", None: "?"}[mark(text)]
