"""The values that end an animal's record: a death on capture, or a dead recovery."""

import re
from typing import Any

import numpy as np

from fsa_py.core.arrays import Bools
from fsa_py.io.doubts import Readings, doubt, question
from fsa_py.io.formats.cells import is_number, mark, number
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import counted
from fsa_py.io.tables import names
from fsa_py.io.tables.keys import holds_dates
from fsa_py.io.tables.selection import ANY
from fsa_py.io.tables.statuses import (
    LN_100,
    MOST_LEVELS,
    Levels,
    Records,
    levels_of,
    revived,
    varying,
)
from fsa_py.io.tables.table import Table

_MOST_NOTES = 5_000
_LN_LIKELY = float(np.log(0.4))


def find_fate(table: Table, records: Records, reading: Reading) -> dict[str, Any]:
    """The option, if any, for a status that ends an animal's record; or the question of it."""
    if named := table.sole(names.LOST, "lost"):
        return {"lost": named}
    flag = reading.recapture
    columns = [*table.free, *(flag if isinstance(flag, dict) else [])]
    fates: dict[str, Any] = {}
    for column in columns:
        # A date of death says only that there was one.
        levels = levels_of(table, column, 1 if holds_dates(table, column) else MOST_LEVELS)
        dead = death_hint(table, levels)
        if dead is not None and _is_final(dead[0], dead[1], records):
            fates = fates or _named_fate(table, dead[0], dead[1], records, reading)
        elif levels.codes.min() < levels.codes.max() and not fates:
            _ask_of_endings(table, levels, records, reading, is_flag=column in table.settled)
    return fates


def death_hint(table: Table, levels: Levels) -> tuple[Levels, Bools] | None:
    """The levels that a column's name, or their own words, call deaths."""
    key = names.key(levels.column)
    if ANY in levels.labels and not table.is_numeric(levels.column):
        notes = levels_of(table, levels.column, _MOST_NOTES)
        levels = notes if notes.matching(names.SAYS_DEAD).any() else levels
    dead = levels.matching(names.SAYS_DEAD)
    if not dead.any() and (key in names.MAYBE_LOST or names.SAYS_DEAD.search(key)):
        dead = levels.yes
    elif not dead.any() and names.SAYS_ALIVE.fullmatch(key):
        dead = np.array([mark(label) == 0 for label in levels.labels])
    return (levels, dead) if dead.any() and not dead.all() else None


def _is_final(levels: Levels, dead: Bools, records: Records) -> bool:
    """Whether hardly any animal is alive after these levels. Some sheets repeat "dead"."""
    rows = dead[levels.codes] & records.tagged
    return bool(revived(rows, records).sum() <= 0.2 * rows.sum())


def _named_fate(
    table: Table, levels: Levels, dead: Bools, records: Records, reading: Reading
) -> dict[str, Any]:
    rows, status = dead[levels.codes], levels.status(dead)
    if reading.codes in ("live-dead", "known-fate", "known-fate-checks"):
        return {"recovered": status}
    words = " ".join([levels.column, *np.array(levels.labels)[dead]]).casefold()
    plain = names.SAYS_DEAD.search(words) and not revived(rows, records).any()
    # An animal must be marked before it can be recovered, so a death at first capture is a loss.
    in_hand = (rows & ~records.later).any() or records.occasion.max() < 2
    if plain and in_hand and len(levels.labels) <= MOST_LEVELS and "recover" not in words:
        return {"lost": status}
    text = (
        f"{table.source}: {levels.said(dead)} at the end of an animal's record "
        f"({counted(rows.sum(), 'row')}). Does it mark deaths?"
    )
    readings = _fate_readings(levels, dead, records, reading)
    if plain and not in_hand and rows.sum() > 0.01 * len(rows):
        raise question(text, readings)
    doubt(f"{text} Every animal was taken as released.", readings)
    return {}


def _fate_readings(levels: Levels, dead: Bools, records: Records, reading: Reading) -> Readings:
    rows, status = dead[levels.codes], levels.status(dead)
    trust = {"trust": "tags"} if revived(rows, records).any() else {}
    readings = {"If they died on capture": {"lost": status, **trust}}
    if (rows & records.later).any():
        readings["If they were found dead, not caught"] = {"recovered": status, **trust}
    return {**readings, "If they were released alive": reading.ignoring(levels.column)}


def _not_measured(levels: Levels, records: Records) -> Bools:
    """Any word; of numbers, the ends of a short scale, unless they only rise as an age does."""
    if not all(is_number(label) or label == "NA" for label in levels.labels):
        return np.ones(len(levels.labels), bool)
    scale = np.array([number(label) or 0 for label in levels.labels])
    order = np.lexsort((records.occasion, records.animal))
    steps = np.diff(scale[levels.codes][order])[records.later[order][1:]]
    is_score = len(scale) <= 6 and (steps < 0).sum() > 0.1 * len(steps)
    return np.isin(scale, [scale.min(), scale.max()] if is_score else [])


def _counts_up(levels: Levels, records: Records) -> bool:
    """Whether a number rises at every recapture, as the day of a visit does."""
    if len(levels.labels) < 3 or None in (scale := [number(label) for label in levels.labels]):
        return False
    order = np.lexsort((records.occasion, records.animal))
    again = records.later[order][1:] & (np.diff(records.occasion[order]) > 0)
    return bool(
        again.sum() >= 5 and (np.diff(np.array(scale)[levels.codes][order])[again] > 0).all()
    )


def _rare_endings(levels: Levels, records: Records, usual: float = 0.5) -> Bools:
    """The values that no animal is seen after, beside one that has that share of the rows."""
    sizes = levels.count(records.tagged)
    described = names.key(levels.column) in names.TRAIT | names.GROUPING or levels.incidental
    if len(sizes) > 4 or ANY in levels.labels or described or sizes.max() < usual * sizes.sum():
        return np.zeros(len(sizes), bool)
    found: Bools = (np.array(levels.labels) != "NA") & (sizes > 0) & (sizes < sizes.max())
    found &= levels.count(records.tagged & ~records.last) == 0
    return found


def _fate_like(levels: Levels, records: Records) -> Bools:
    """Those rare endings that are codes, and that come more than once before the last occasion."""
    sizes = levels.count(records.tagged)
    found, usual = _rare_endings(levels, records, 0.75), levels.labels[int(sizes.argmax())]
    if not found.any():
        return found
    # Among blanks, words are notes; and a value that fills its occasions is their weather.
    found &= [usual != "NA" or len(x) < 4 or mark(x) == 1 for x in levels.labels]
    found &= levels.count(records.tagged & (records.occasion < records.occasion.max())) > 1
    for level in np.flatnonzero(found):
        rows = (levels.codes == level) & records.tagged
        found[level] = records.log_chance(rows, rows) < -2
    return found


def possible_endings(table: Table, records: Records) -> list[str]:
    """For the summary, the values that could mark deaths, however weak the evidence."""
    found = ((levels, _rare_endings(levels, records)) for levels in varying(table))
    return [
        f"{levels.said(ends)} ({table.where(ends[levels.codes] & records.tagged)})"
        for levels, ends in found
        if ends.any()
    ]


def _ask_of_endings(
    table: Table, levels: Levels, records: Records, reading: Reading, is_flag: bool
) -> None:
    """Ask of values that come only on an animal's last row, more surely than by chance."""
    ends: Bools = (levels.count(records.tagged & ~records.last) == 0) & (
        levels.count(records.tagged) > 0
    )
    count = len(levels.labels)
    if ends.any() and count > 4:
        ends &= _not_measured(levels, records)
    if levels.are_sexes:  # a sex may be learned only at the last capture, but "M" may be a code
        ends &= ~levels.matching(re.compile("male$"))
    if not ends.any() or levels.incidental or _counts_up(levels, records):
        return
    early, later = records.occasion < records.occasion.max(), levels.count(records.later)
    # Many levels give chance many tries, and notes are written for many reasons.
    notes = (ANY in levels.labels or levels.are_notes) and not holds_dates(table, levels.column)
    limit = np.log(0.002 if notes else 0.15 if count == 2 else 0.2 / count**1.5)
    fate_like = _fate_like(levels, records)
    named = _rare_endings(levels, records) & bool(names.SAYS_FATE.search(names.key(levels.column)))
    for level in np.flatnonzero(ends):
        rows = (levels.codes == level) & records.tagged
        chance = records.log_chance(rows, records.last)
        # A species that is never recaptured also ends its records, but nobody changes into it.
        changes = later[level] > 0 or (levels.yes[level] and chance < -LN_100)
        by_chance = not changes or chance > limit or (rows & early).sum() < 2
        # Handling seldom kills a quarter of the catch, so more is asked of so common a value.
        by_chance |= rows.sum() > records.tagged.sum() / 4 and chance > np.log(0.02)
        # Rare recaptures can prove little, so less is asked of a column that looks like a fate.
        costly = reading.purpose in ("survival", "model", "states") and (rows & early).sum() > 2
        by_chance &= not (fate_like[level] and (costly or later[level] or chance < _LN_LIKELY))
        # Beside "new" and "recaptured", a third kind of event that nothing follows.
        third = is_flag and later[level] == rows.sum() and later[~ends].any()
        third = third and records.occasion.max() > 1
        asked = third or named[level] or not by_chance
        ends[level] = asked and rows.sum() < records.tagged.sum() / 2
    if ends.any():
        animals = len(np.unique(records.animal[ends[levels.codes] & records.tagged]))
        doubt(
            f"{table.source}: {levels.said(ends)} only on an animal's last row "
            f"({counted(animals, 'animal')}). Does it mark deaths? Every animal was taken as "
            "released.",
            _fate_readings(levels, ends, records, reading),
        )
