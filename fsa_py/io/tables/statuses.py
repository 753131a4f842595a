"""What the columns beside a tag and a date say of each row: not seen, or recaptured.

Each is known by where its values fall in the animals' records, in any language. Chances are
taken within occasions, so weather and crews, which follow the occasions, explain nothing.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import listing
from fsa_py.io.doubts import doubt, question
from fsa_py.io.formats.cells import label_key, mark
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.spelling import counted, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.selection import ANY, rows_where
from fsa_py.io.tables.table import Table

MOST_LEVELS = 12
LN_100 = float(np.log(100))
_SEXES = [set(pair.split()) for pair in ("f m", "female male", "m w", "h m", "♀ ♂")]


@dataclass(frozen=True, eq=False)
class Levels:
    """A column's few values. One with many has two levels: blank, and `ANY`."""

    column: str
    codes: Ints
    labels: list[str]  # a blank is "NA"

    def status(self, yes: Bools) -> Any:
        """The option's value by which these levels mean yes."""
        marks = [0 if label == "NA" else mark(label) for label in self.labels]
        if marks == yes.tolist():
            return self.column
        return {self.column: [label for label, y in zip(self.labels, yes, strict=True) if y]}

    def said(self, yes: Bools) -> str:
        labels = (label for label, y in zip(self.labels, yes, strict=True) if y)
        shown = ({"NA": "blank", ANY: "filled"}.get(label) or quoted(label) for label in labels)
        return f"column {quoted(self.column)} is {listing(shown).replace(', ', ' or ')}"

    def count(self, rows: Bools) -> Ints:
        return np.bincount(self.codes[rows], minlength=len(self.labels))

    def matching(self, pattern: re.Pattern[str]) -> Bools:
        return np.array([bool(pattern.search(label.casefold())) for label in self.labels])

    @property
    def are_notes(self) -> bool:
        """Whether the column is mostly blank, and has several words, each a try for chance."""
        words = sum(len(label) > 3 for label in self.labels)
        return words > 1 and self.labels[int(np.bincount(self.codes).argmax())] == "NA"

    @property
    def are_sexes(self) -> bool:
        labels = {label.casefold() for label in self.labels}
        return len(labels) <= 4 and any(pair <= labels for pair in _SEXES)

    @property
    def incidental(self) -> bool:
        """Whether the name or the values speak of the work, such as its weather or crew."""
        key = names.key(self.column)
        named = names.SAYS_CONDITIONS.search(key) or names.SAYS_SAMPLED.search(key)
        # One such word alone may be a species: sole, or SUN for sunfish.
        worded = self.matching(names.SAYS_SKY_OR_CREW).sum()
        return bool(named or worded >= max(2, len(self.labels) / 2))

    @property
    def yes(self) -> Bools:
        """The levels that say yes, or the one filled level beside blanks and noes."""
        no = np.array([label == "NA" or mark(label) == 0 for label in self.labels])
        return ~no if (~no).sum() == 1 and no.any() else np.zeros(len(no), bool)


def levels_of(table: Table, column: str, most: int = MOST_LEVELS) -> Levels:
    codes, texts = table.distinct(column)
    if len(texts) > 3 * most or len(set(keys := [label_key(text) for text in texts])) > most:
        return Levels(column, (~table.blank(column)).astype(np.int64), ["NA", ANY])
    level, distinct = pd.factorize(np.array(keys, object))
    labels = {key: text if key else "NA" for key, text in zip(keys[::-1], texts[::-1], strict=True)}
    return Levels(column, level[codes], [labels[key] for key in distinct])


def varying(table: Table) -> Iterator[Levels]:
    """The levels of each free column that has several."""
    for column in table.free:
        levels = levels_of(table, column)
        if levels.codes.min() < levels.codes.max():
            yield levels


@dataclass(frozen=True, eq=False)
class Records:
    """The (rows,) animal and occasion of each row; the animal is −1 in a row to pass over."""

    animal: Ints
    occasion: Ints

    @cached_property
    def tagged(self) -> Bools:
        return self.animal >= 0

    @cached_property
    def span(self) -> tuple[Ints, Ints]:
        """The first and last occasion of each row's animal."""
        first = np.full(self.animal.max() + 2, self.occasion.max())
        last = np.zeros_like(first)
        np.minimum.at(first, self.animal, self.occasion)
        np.maximum.at(last, self.animal, self.occasion)
        return first[self.animal], last[self.animal]

    @cached_property
    def first(self) -> Bools:
        return self.tagged & np.equal(self.occasion, self.span[0])

    @cached_property
    def later(self) -> Bools:
        return self.tagged & ~self.first

    @cached_property
    def last(self) -> Bools:
        return self.tagged & np.equal(self.occasion, self.span[1])

    @cached_property
    def opening(self) -> Bools:
        """One row for each animal: its first, also where its first occasion has several."""
        rows = np.flatnonzero(self.first)
        found = np.zeros(len(self.animal), bool)
        found[rows[np.unique(self.animal[rows], return_index=True)[1]]] = True
        return found

    def log_chance(self, rows: Bools, within: Bools) -> float:
        """ln of the chance that so many rows of each occasion would all lie `within` a set."""
        size = self.occasion.max() + 1
        every, inside = (
            np.bincount(self.occasion[x], minlength=size) for x in (self.tagged, within)
        )
        when = np.sort(self.occasion[rows & within])
        drawn = np.arange(len(when)) - np.searchsorted(when, when)
        return float(np.log((inside[when] - drawn) / (every[when] - drawn)).sum())


def find_seen(table: Table, records: Records, reading: Reading) -> Any:
    """The status of the rows that are captures, in a table that also lists animals not seen."""
    named = [n for n in table.find(names.SEEN) if {mark(t) for t in table.filled(n)} == {0, 1}]
    if len(named) == 1:
        return named[0]
    options = {f"If {name} says so": {"seen": name} for name in named}
    complete, suspects = not named and lists_every_occasion(records), list(named)
    for levels in varying(table) if not named else ():
        unseen = levels.matching(names.SAYS_UNSEEN)
        if complete and not unseen.any():
            unseen = _unseen_levels(levels, records)
        elif not unseen.any() and reading.purpose != "states":
            _ask_of_absences(table, levels, records, reading)
        if unseen.any() and not unseen.all() and (unseen[levels.codes] & records.later).any():
            phrase = f"If the animal was not seen where {levels.said(unseen)}"
            options[phrase] = {"seen": levels.status(~unseen)}
            suspects.append(levels.column)
            # Listed from the start, an animal that is always seen is all that tells the two apart.
            first = levels.count(records.first)
            either = len(unseen) == 2 and first.all() and not levels.yes.any()
            if either and _never_otherwise(~unseen[levels.codes], records) < 0.02:
                options[f"If it was seen where {levels.said(unseen)}"] = {
                    "seen": levels.status(unseen)
                }
    if not options:
        return None
    options = dict(list(options.items())[:5])
    options["If every row is a capture"] = reading.ignoring(*suspects)
    why = "no animal is ever missed between two rows, and " * complete
    raise question(f"{table.source}: {why}some rows may be for animals not seen.", options)


def _ask_of_absences(table: Table, levels: Levels, records: Records, reading: Reading) -> None:
    """Ask of values that never open a record, in a table that lists only some absences.

    Unlike a recapture flag, an age or a death, an absence gives way to the first value again.
    """
    if len(levels.labels) > 4 or ANY in levels.labels or recapture_hint(levels).any():
        return
    opens = levels.count(records.first) > 0
    absent = ~opens & (levels.count(records.tagged & ~records.last) > 0)
    rows = absent[levels.codes] & records.tagged
    present = opens[levels.codes] & records.later
    if rows.sum() < 3 or present.sum() < max(2, 0.15 * records.later.sum()):
        return
    returns = revived(~opens[levels.codes], records).any()
    unmeasured = any(
        table.is_numeric(name) and (table.blank(name) == rows)[records.tagged].all()
        for name in table.free
        if name != levels.column
    )
    limit = 0.001 if levels.are_notes and not unmeasured else 0.05
    if (returns or unmeasured) and records.log_chance(rows, records.later) < np.log(limit):
        doubt(
            f"{table.source}: {levels.said(absent)} only after an animal's first row "
            f"({counted(rows.sum(), 'row')}). Every row was taken as a capture.",
            {
                "If the animal was not seen there": {"seen": levels.status(~absent)},
                "If it was": reading.ignoring(levels.column),
            },
        )


def lists_every_occasion(records: Records) -> bool:
    """Whether nearly every animal has a row on every occasion between its first and last."""
    first, last = (each[records.opening] for each in records.span)
    count = records.occasion.max() + 1
    cells = len(np.unique((records.animal * count + records.occasion)[records.tagged]))
    between, missed = (last - first - 1).clip(0).sum(), (last - first + 1).sum() - cells
    whole_grid = len(first) >= 5 and cells == len(first) * count
    return bool(whole_grid or (between >= 8 and missed <= 0.03 * between))


def _unseen_levels(levels: Levels, records: Records) -> Bools:
    """The levels that could mean not seen: no animal has only those, and some come back."""
    nothing = np.zeros(len(levels.labels), bool)
    unseen: Bools = levels.count(records.first) == 0
    if not unseen.any():  # animals may be listed from the start, before they are first seen
        unseen = np.array([label == "NA" or mark(label) == 0 for label in levels.labels])
    if not unseen.any() and len(unseen) == 2:
        unseen = np.array([_never_otherwise(levels.codes == at, records) < 0.02 for at in (0, 1)])
        unseen[1] &= not unseen[0]
    rows = unseen[levels.codes] & records.tagged
    if not rows.any() or not (records.later & ~rows).any():
        return nothing
    # Absence differs between animals on one day, and unlike death it is not always the end.
    mixed = records.log_chance(rows, rows) < -LN_100
    lasting = (rows & ~records.last).any() or rows.sum() > records.opening.sum() / 4
    # A trait that is unknown for some animals is so in all of their rows.
    affected = len(np.unique(records.animal[rows])) / records.opening.sum()
    return (
        unseen if mixed and lasting and _never_otherwise(rows, records) < affected / 2 else nothing
    )


def _never_otherwise(rows: Bools, records: Records) -> float:
    """The share of the animals that have no rows but these."""
    others = np.unique(records.animal[records.tagged & ~rows])
    return 1 - len(others) / int(records.opening.sum())


def find_recapture(table: Table, records: Records) -> Any:
    """The status that follows first and later captures, if a column does."""
    best, found = 0.0, None
    for levels in varying(table):
        hinted = recapture_hint(levels)
        first, later = levels.count(records.opening), levels.count(records.later)
        yes = hinted if hinted.any() else later * first.sum() > first * later.sum()
        if not yes.any() or yes.all() or ANY in levels.labels:
            continue
        rows = yes[levels.codes]
        evidence = -records.log_chance(records.later, rows & records.tagged)
        if hinted.any():
            evidence += 100 * (later[yes].sum() >= later.sum() / 2)
        elif evidence < LN_100 or not _follows_recaptures(rows, records):
            continue
        if evidence > best:
            best, found = evidence, levels.status(yes)
    return found


def ask_of_retagging(table: Table, records: Records, reading: Reading) -> None:
    """Ask of a value that only some new tags have, and none of the first sample's."""
    flag, start = as_list(reading.recapture), records.occasion[records.tagged].min()
    new = records.opening & (records.occasion > start)
    # Histories cannot use the answer, which does not say whose tag was lost.
    for column in [*table.free, *flag] if reading.purpose == "closed" and new.any() else ():
        levels, key = levels_of(table, column, 4), names.key(column)
        if ANY in levels.labels or key in names.TRAIT | names.GROUPING:
            continue
        flagged = levels.count(rows_where(table, reading.recapture)) > 0
        found = (levels.count(records.tagged & ~new) == 0) & (levels.count(new) > 2) & ~flagged
        rows = found[levels.codes] & new & (np.array(levels.labels) != "NA")[levels.codes]
        by_chance = (new.sum() / records.opening.sum()) ** rows.sum() > 0.05
        among = np.isin(records.occasion, records.occasion[rows]) & new
        if by_chance or rows.sum() > among.sum() / 2:
            continue
        yes = found | (flagged & (column in flag))
        usual = {"trust": "tags"} if column in flag else reading.ignoring(column)
        doubt(
            f"{table.source}: {levels.said(found)} only for new tags after the first sample "
            f"({counted(rows.sum(), 'animal')}). They were counted as unmarked.",
            {
                "If they had lost a tag": {"recapture": levels.status(yes), "trust": "either"},
                "If they were new": usual,
            },
        )


def recapture_hint(levels: Levels) -> Bools:
    """The levels that a column's name, or their own, call recaptures."""
    if names.SAYS_RECAPTURE.search(names.key(levels.column)) and levels.yes.any():
        return levels.yes
    return levels.matching(names.SAYS_RECAPTURE)


def _follows_recaptures(yes: Bools, records: Records) -> bool:
    returning = records.opening & ~records.last
    if yes[records.later].mean() < 0.9 or yes[returning].mean() > 0.25:
        return False
    # An age class also turns between captures, but adults are there from the first day.
    start = records.opening & (records.occasion == records.occasion[records.tagged].min())
    unmatched = (yes & records.opening).sum()
    return bool(yes[start].mean() <= 0.02 or unmatched <= 0.1 * records.later.sum())


def revived(dead: Bools, records: Records) -> Bools:
    """Those of the rows that say dead whose animal is alive on a later occasion."""
    alive = records.tagged & ~dead
    last_alive = np.full(records.animal.max() + 2, -1)
    np.maximum.at(last_alive, records.animal[alive], records.occasion[alive])
    return dead & records.tagged & (records.occasion < last_alive[records.animal])
