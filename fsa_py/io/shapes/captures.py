"""Tables with one row for each capture: a tag, and a date or an occasion."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.formats.cells import mark
from fsa_py.io.shapes.animals import losses, marked
from fsa_py.io.shapes.choices import Choices, Found, joined
from fsa_py.io.shapes.pooling import Occasions, column_dates, from_dates, from_labels
from fsa_py.io.shapes.tags import identify
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.dates import Dates, is_date
from fsa_py.io.tables.table import ShapeError, Table

_OPTIONS = "tag date occasion occasions pool breaks tag_case untagged lost ignore"


def tag_columns(table: Table) -> list[str]:
    """The columns most likely to identify the animal. One in which nothing repeats is last."""
    ranks = [table.find(keys) for keys in (names.TAG, names.ANIMAL, names.ID)]
    if not ranks[0] and not ranks[1]:
        ranks.append([name for name in table.columns if names.suggests_tag(name)])
    # "Tag: yes/no" identifies nobody.
    ranks = [[n for n in rank if any(mark(t) is None for t in table.filled(n))] for rank in ranks]
    repeating = [n for rank in ranks for n in rank if len(table.distinct(n)[1]) < len(table)]
    return repeating or next((rank for rank in ranks if rank), [])


def date_columns(table: Table) -> list[str]:
    """The columns named as dates or, failing that, those that hold nothing else."""
    return [name for name in table.find(names.DATE) if table.filled(name)] or [
        name
        for name in table.columns
        if (texts := table.filled(name))
        and names.key(name) not in names.TAG | names.ANIMAL | names.ID
        and all(is_date(text) and not text.isdigit() for text in texts)
    ]


def from_captures(table: Table, choices: Choices) -> Found:
    """One history for each tag."""
    choices.allow(_OPTIONS, table.source, "one row per capture")
    if choices.tag is not None:
        tag = table.column(choices.tag, "tag")
    elif (tag := table.only(tag_columns(table), "tag") or "") == "":
        raise ShapeError(f"{table.source}: name the column of tags, with {option('tag', 'NAME')}.")
    when, occasions = _occasions(table.without([tag]), choices)
    count = len(occasions.labels)
    limits.within(count, limits.OCCASIONS, f"occasions in {table.source}; pool the dates")
    animal, untagged = identify(table, tag, occasions.index, choices)
    witness, seen = _seen(table)
    loser, lost = losses(table, choices)

    # By animal, then in time, so that an animal's first row is its first capture.
    rows = np.flatnonzero((animal >= 0) & seen)
    if len(rows) == 0:
        raise InputError(f"{table.source}, column {quoted(tag)}: no capture has a tag.")
    rows = rows[np.lexsort((occasions.index[rows], animal[rows]))]
    animal, index = np.unique(animal[rows], return_inverse=True)[1], occasions.index[rows]
    animals = int(animal[-1]) + 1
    limits.within(animals * count, limits.HISTORY_CELLS, "animals times occasions")
    characters = np.full((animals, count), ord("0"), np.uint8)
    characters[animal, index] = ord("1")
    if choices.pool is None and choices.breaks is None:
        _warn_of_repeats(table, tag, rows[1:][(np.diff(animal) == 0) & (np.diff(index) == 0)])
    gone = _lost_animals(table, tag, rows, animal, index, (lost | untagged)[rows])

    rest = table.without([name for name in (tag, *when, witness, loser) if name])
    _warn_of_shape(rest, tag, recaptured=len(rows) > animals)
    covariates, varying = _covariates(rest, rows, animal)
    first = rows[np.flatnonzero(np.diff(animal, prepend=-1))]
    details = [
        f"Tags: column {tag}; {counted(len(rows), 'capture')}",
        f"Occasions, from {listing(when)}: {listing(occasions.labels, 12)}",
        *[f"Caught or not: column {witness}"] * bool(witness),
        *[f"Losses on capture: column {loser}"] * bool(loser),
        *[f"Taken at first capture, since they change: {listing(varying)}"] * bool(varying),
    ]
    return Found(
        "one row per capture",
        joined(characters),
        np.where(gone, -1.0, 1.0),
        {tag: table[tag][first], **covariates},
        details,
        occasions.labels,
        occasions.intervals,
        occasions.unit,
    )


def _occasions(table: Table, choices: Choices) -> tuple[list[str], Occasions]:
    """A column of occasions is preferred to one of dates, unless dates are asked for."""
    pooled = choices.pool is not None or choices.breaks is not None
    if choices.occasion is not None and (pooled or choices.date is not None):
        raise InputError(
            f"Give {option('occasion', choices.occasion)}, or dates to pool; not both."
        )
    parts = [name for part in ("year", "month", "day") for name in table.find([part])[:1]]
    parts = parts if [names.key(name) for name in parts[:2]] == ["year", "month"] else []
    dates = date_columns(table) if choices.date is None else [table.column(choices.date, "date")]
    label = None
    if not pooled and choices.date is None:
        label = table.sole(names.OCCASION, "occasion", choices.occasion)
        if label is None and not dates and not parts:
            label = table.sole(names.TIME, "occasion")
    if label is not None and not (label in dates and choices.occasions is None):
        days = _days_if_plain(table, dates or parts or table.find(["year"]), label, choices)
        occasions = from_labels(table, label, choices, days)
        if days is not None:
            _warn_of_overlap(table, label, occasions, days)
        return [label], occasions
    if choices.occasions is not None:
        raise InputError(
            f"{table.source}: occasions made from dates are set by the pool or breaks."
        )
    if columns := [label] if label else [name] if (name := table.only(dates, "date")) else parts:
        return columns, from_dates(table, columns, choices)
    raise ShapeError(
        f"{table.source}: name the column that says when, with {option('date', 'NAME')} or "
        f"{option('occasion', 'NAME')}."
    )


def _days_if_plain(table: Table, columns: list[str], label: str, choices: Choices) -> Dates | None:
    """The dates beside a column of occasions; they are only a help, so faults in them pass."""
    if not columns or label in columns:
        return None
    try:
        if [names.key(name) for name in columns] == ["year"]:
            years = table.numbers(columns[0], blank=None, counts=True).clip(max=9999)
            return (years.astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]")
        is_parts = names.key(columns[0]) == "year"
        return column_dates(table, columns if is_parts else columns[:1], choices.dayfirst)
    except InputError:
        return None


def _warn_of_overlap(table: Table, label: str, occasions: Occasions, days: Dates) -> None:
    spans = pd.Series(days.astype(np.int64)).groupby(occasions.index).agg(["min", "max"])
    if (overlap := spans["max"].to_numpy()[:-1] > spans["min"].to_numpy()[1:]).any():
        pair = [quoted(occasions.labels[at]) for at in spans.index[int(overlap.argmax()) :][:2]]
        warn(
            f"{table.source}: occasions {' and '.join(pair)} of column {quoted(label)} overlap in "
            "time. If its labels start again each year or at each site, read each apart, or "
            f"make the occasions from the dates, as with {option('pool', 'month')}.",
            DataWarning,
        )


def _seen(table: Table) -> tuple[str | None, Bools]:
    """Some tables list every animal on every occasion, with a column for caught or not."""
    named = [n for n in table.find(names.SEEN) if {mark(t) for t in table.filled(n)} == {0, 1}]
    if len(named) > 1:
        raise InputError(
            f"{table.source}: any of {listing(map(quoted, named))} could say whether the animal "
            f"was caught. Leave out the others, as with {option('ignore', named[1:])}."
        )
    return (named[0], marked(table, named[0])) if named else (None, np.ones(len(table), bool))


def _warn_of_repeats(table: Table, tag: str, repeats: Ints) -> None:
    if len(repeats):
        warn(
            f"{table.source}: an animal recorded twice on one occasion was counted once (tags "
            f"{listing(map(quoted, dict.fromkeys(table[tag][repeats])), 5)}; "
            f"{table.where(np.isin(np.arange(len(table)), repeats))}). Check for a mistyped tag.",
            DataWarning,
        )


def _warn_of_shape(rest: Table, tag: str, recaptured: bool) -> None:
    """Signs that a row is not one capture of one animal."""
    again = [name for name in rest.columns if "recap" in names.key(name)]
    if not recaptured and again:
        warn(
            f"{rest.source}: no tag in column {quoted(tag)} comes twice, and column "
            f"{quoted(again[0])} was not read as captures. Give each recapture a row of its own.",
            DataWarning,
        )
    for name in rest.find(names.FREQUENCY | {"count"}):
        if set(map(mark, rest.filled(name))) - {1}:
            warn(
                f"{rest.source}: each row was read as one capture, whatever column {quoted(name)} "
                f"says. Give each animal a row, or confirm with {option('ignore', name)}.",
                DataWarning,
            )


def _lost_animals(
    table: Table, tag: str, rows: Ints, animal: Ints, index: Ints, lost: Bools
) -> Bools:
    last = index[np.flatnonzero(np.diff(animal, append=animal[-1] + 1))]
    if (early := lost & (index < last[animal])).any():
        wrong = np.isin(np.arange(len(table)), rows[early])
        raise table.fault(tag, wrong, "was lost on this capture, yet is caught again later.")
    return np.bincount(animal, lost) > 0


def _covariates(table: Table, rows: Ints, animal: Ints) -> tuple[dict[str, Any], list[str]]:
    """Each animal's first recorded value of every column, and the columns that change."""
    covariates, varying = {}, []
    for name in table.columns:
        by_animal = pd.Series(table.values(name)[rows]).groupby(animal)
        covariates[name] = by_animal.first().array
        changes = int((by_animal.nunique() > 1).sum())
        if changes:
            varying.append(name)
        if changes and names.key(name) in names.GROUPING:
            warn(
                f"{table.source}: column {quoted(name)} changes between the captures of "
                f"{counted(changes, 'animal')}; each keeps its first value. If one tag was used "
                "on several animals, make the tags distinct.",
                DataWarning,
            )
    return covariates, varying
