"""Tables with one row for each capture: who and when each row is, and what it stands for."""

import functools
from dataclasses import dataclass

import numpy as np

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, doubt, question
from fsa_py.io.formats.cells import mark
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.shapes import linking, timing
from fsa_py.io.shapes.pooling import Occasions
from fsa_py.io.shapes.tags import identify
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import fates, names, statuses
from fsa_py.io.tables.keys import choose_series, choose_tag, named_tags, restarts_each_occasion
from fsa_py.io.tables.selection import rows_where
from fsa_py.io.tables.statuses import Records
from fsa_py.io.tables.table import Table

OPTIONS = (
    f"{timing.OPTIONS} tag other_tag tags_within tag_case tag_spelling untagged freq "
    "recapture trust seen lost recovered select_by"
)


@dataclass(frozen=True, eq=False)
class Captures:
    """Every row of a table of captures. The arrays are (rows,).

    Attributes
    ----------
    table, reading
        The table with its roles settled, and the reading that names them.
    animal
        From 0; −1 for a row without a tag.
    count
        The animals that the row stands for; other than 1 only without a tag.
    flagged
        Whether the row is said to be a recapture.
    lost, recovered
        Whether the animal died on this capture, or was found dead.
    left_out
        The rows that are no captures, by reason. No row has two.
    """

    table: Table
    reading: Reading
    occasions: Occasions
    animal: Ints
    count: Ints
    flagged: Bools
    lost: Bools
    recovered: Bools
    left_out: dict[str, Bools]

    @property
    def caught(self) -> Bools:
        """The rows that are live captures, with or without a tag."""
        return ~functools.reduce(np.logical_or, self.left_out.values(), self.recovered)

    @property
    def records(self) -> Records:
        return Records(np.where(self.caught, self.animal, -1), self.occasions.index)

    def details(self) -> list[str]:
        """The roles, for the summary."""
        roles = {
            "Other tags": self.reading.other_tag,
            "Tags start again in each": self.reading.tags_within,
            "Animals in a row": self.reading.freq,
            "Caught or not": self.reading.seen,
            "Recaptures": self.reading.recapture,
            "Losses on capture": self.reading.lost,
            "Found dead": self.reading.recovered,
        }
        when = timing.time_roles(self.table, self.reading)
        fated = self.reading.lost is not None or self.reading.recovered is not None
        endings = [] if fated else fates.possible_endings(self.table, self.records)
        return [
            f"Occasions, from {listing(when)}: {listing(self.occasions.labels, 12)}",
            *(f"{role}: {described(value)}" for role, value in roles.items() if value),
            *(f"Taken as released, though none is seen again: where {said}" for said in endings),
        ]


def described(status: object) -> str:
    """A role's columns, with any values that mean yes."""
    if isinstance(status, dict):
        return "; ".join(f"column {name} is {listing(values)}" for name, values in status.items())
    return f"column {listing(as_list(status))}"


def read_captures(table: Table, reading: Reading) -> Captures:
    """Find the roles that the reading leaves open, check them, and sort the rows."""
    tag_given = reading.tag is not None
    table, reading, occasions = _keys(table, reading)
    who = identify(table, reading.tag, occasions.index, reading)
    if (who.animal < 0).all():
        raise InputError(f"{table.source}, column {quoted(reading.tag)}: no capture has a tag.")
    table, reading, animal = _linked(table, reading, who.animal, occasions.index)

    def settle(role: str, status: object) -> None:
        nonlocal table, reading
        if status is not None:
            table, reading = table.settle(*as_list(status)), reading.but(**{role: status})

    if reading.seen is None:
        settle("seen", statuses.find_seen(table, Records(animal, occasions.index), reading))
    if not (tag_given or reading.seen) and restarts_each_occasion(
        table, reading.tag, occasions.index
    ):
        raise question(
            f"{table.source}: column {quoted(reading.tag)} restarts from 1 on each occasion, so it "
            "may not be a tag.",
            {"If it is": {"tag": reading.tag}, "If not": reading.ignoring(reading.tag)},
            ShapeError,
        )
    unseen = ~rows_where(table, reading.seen) & (reading.seen is not None)
    unseen &= ~rows_where(table, reading.recovered)
    records = Records(np.where(unseen, -1, animal), occasions.index)
    if not records.tagged.any():
        raise InputError(f"{table.source}: no row is the capture of a tagged animal.")
    linking.ask_of_separate_studies(table, records, reading)
    if reading.freq is None:
        settle("freq", _count_column(table, animal >= 0, reading))
    if reading.recapture is None:
        settle("recapture", statuses.find_recapture(table, records))
    if reading.lost is None and reading.recovered is None:
        for role, status in fates.find_fate(table, records, reading).items():
            settle(role, status)

    flagged = rows_where(table, reading.recapture)
    flagged |= who.shed & (animal < 0)
    lost, recovered = (_deaths(table, reading, records, role) for role in ("lost", "recovered"))
    count = _counts(table, reading, animal >= 0)
    absent = unseen | (count == 0)
    unknown = ~absent & ~recovered & ~flagged & (animal < 0)
    policy = _untagged_policy(table, reading, records, unknown, who.unreadable)
    dropped = unknown & (who.unreadable | (policy in ("drop", "blank")))
    left_out = {
        "not seen": absent & ~recovered,
        "unreadable tag": dropped & who.unreadable,
        "no tag": dropped & ~who.unreadable,
    }
    flagged |= unknown & (policy == "marked")
    reading = reading.but(untagged=policy)
    return Captures(table, reading, occasions, animal, count, flagged, lost, recovered, left_out)


def _keys(table: Table, reading: Reading) -> tuple[Table, Reading, Occasions]:
    try:
        timed = timing.named_timing(table, reading)
    except InputError as error:
        if reading.tag is None and not named_tags(table):  # perhaps no table of captures at all
            raise ShapeError(str(error)) from None
        raise
    pooled = reading.pool is not None or reading.breaks is not None
    # A column named for occasions may hold only the study's one session.
    found = timed.occasion if timed is not None and reading.occasion is None else None
    untimed = timed is None or (found is not None and len(table.filled(found)) < 2)
    if untimed and not pooled and (label := choose_series(table, reading)):
        timed = reading.but(occasion=label)
    if timed is None:
        raise ShapeError(
            f"{table.source}: name the column that says when, with {option('date', 'NAME')} or "
            f"{option('occasion', 'NAME')}."
        )
    timed_by = [*as_list(timed.occasion), *as_list(timed.date)]
    try:
        timed, occasions = timing.find_occasions(table, timed)
    except InputError:
        # A fault in the dates is no concern of a sheet that has no tags.
        if reading.tag is None and not named_tags(table.settle(*timed_by)):
            choose_tag(table.settle(*timed_by), table.distinct(timed_by[0])[0], timed)
        raise
    table = table.settle(*as_list(timed.occasion), *as_list(timed.date))
    tag = choose_tag(table, occasions.index, timed)
    return table.settle(tag), timed.but(tag=tag), occasions


def _linked(
    table: Table, reading: Reading, animal: Ints, occasion: Ints
) -> tuple[Table, Reading, Ints]:
    others = reading.other_tag
    if others is None:
        others = linking.find_other_tags(table, reading.tag, Records(animal, occasion), reading)
    if others:
        animal = linking.joined_by(table, reading.tag, others, animal)
        table, reading = table.settle(*others), reading.but(other_tag=others)
    if reading.tags_within is None:
        within = linking.find_reuse(table, Records(animal, occasion), reading)
        reading = reading.but(tags_within=within)
    for column in reading.tags_within:
        animal = linking.split_by(animal, statuses.levels_of(table, column, len(table)).codes)
    return table, reading, animal


def _count_column(table: Table, tagged: Bools, reading: Reading) -> str | None:
    """A column that is 1 for each tagged animal, and more for untagged ones counted together."""
    for name in table.free:
        hinted = names.key(name) in names.FREQUENCY | names.COUNT
        texts = table.filled(name)
        if not (hinted or not tagged.all()) or not texts or not all(map(str.isdecimal, texts)):
            continue
        values = table.numbers(name)
        own, others = values[tagged], values[~tagged]
        if (others > 1).any() and ((own == 1).all() or (hinted and not (own > 1).any())):
            return name
        if (others > 1).any() and not (own > 1).any() and (others > 0).mean() > 0.5:
            doubt(
                f"{table.source}: column {quoted(name)} may count the animals of the rows that "
                "have no tag. Each row was read as one.",
                {"If it does": {"freq": name}, "If not": reading.ignoring(name)},
            )
        elif names.key(name) in names.FREQUENCY | {"count"} and set(map(mark, texts)) - {1}:
            doubt(
                f"{table.source}: each row was read as one capture, whatever column {quoted(name)} "
                "says. If a row stands for several animals, give each a row.",
                {"To confirm": reading.ignoring(name)},
            )
    return None


def _counts(table: Table, reading: Reading, tagged: Bools) -> Ints:
    if reading.freq is None:
        return np.ones(len(table), np.int64)
    counts = table.numbers(reading.freq, blank=1, counts=True)
    limits.within(counts.sum(), limits.ANIMALS, f"animals in {table.source}")
    if (several := tagged & (counts > 1)).any():
        raise table.fault(reading.freq, several, "animals cannot share one tag.")
    return np.where(tagged, 1, counts).astype(np.int64)


def _deaths(table: Table, reading: Reading, records: Records, role: str) -> Bools:
    dead = rows_where(table, getattr(reading, role))
    if not dead.any() or not (revived := statuses.revived(dead, records)).any():
        return dead
    if reading.trust != "tags":
        ended = "lost on this capture" if role == "lost" else "found dead"
        problem = f"was {ended}, yet is caught again later."
        raise table.fault(reading.tag, revived, problem, {"If it lived": {"trust": "tags"}})
    return dead & ~revived


def _untagged_policy(
    table: Table, reading: Reading, records: Records, rows: Bools, unreadable: Bools
) -> str | None:
    """What becomes of the `rows` that have no tag and are not flagged as recaptures."""

    def shown(rows: Bools) -> str:
        texts = map(quoted, dict.fromkeys(table[reading.tag][rows]))
        return f"{listing(texts)}; {table.where(rows)}"

    if (spoilt := rows & unreadable).any():
        doubt(
            f"{table.source}: left out {counted(spoilt.sum(), 'capture')} whose tag cannot be read "
            f"({shown(spoilt)}). Restore those tags if you can.",
            {},
        )
    rows = rows & ~unreadable
    if reading.untagged is not None or not rows.any():
        return reading.untagged
    worded = (rows & ~table.blank(reading.tag)).any()
    # Animals that were never marked tell nothing of survival. `read_histories` cannot know
    # what is wanted of it, and offers to keep them.
    needless = reading.purpose in ("survival", "states")
    policy = "drop" if needless or reading.purpose is None else "unmarked"
    if (
        not worded
        and reading.purpose is not None
        and _said_to_be_new(table, reading, records, rows)
    ):
        return policy
    readings: dict[str, dict[str, object]] = {}
    if not needless:
        readings["If they had no mark, and were released so"] = {"untagged": "unmarked"}
    if reading.purpose in ("model", None):
        readings["If they were not released"] = {"untagged": "keep"}
    if reading.purpose == "closed" and _could_be_marked(records, rows):
        readings["If they had lost their tags"] = {"untagged": "marked"}
    readings["To leave them out"] = {"untagged": "drop"}
    if worded:
        readings["If all but blanks are real tags"] = {"untagged": "blank"}
    doubt(
        f"{table.source}: {'counted as unmarked' if policy == 'unmarked' else 'left out'} "
        f"{counted(rows.sum(), 'capture')} whose tag is blank or a placeholder ({shown(rows)})."
        + " If those animals had tags, restore them: the estimates may change."
        * needless,
        readings,
    )
    return policy


def _said_to_be_new(table: Table, reading: Reading, records: Records, rows: Bools) -> bool:
    """Whether the flag calls these untagged rows new animals, and no cell says a tag was mislaid.

    A failed look-up leaves #N/A, and a tag that could not be made out is written as "?".
    """
    if reading.recapture is None or {"#n/a", "?"} & set(map(str.lower, table[reading.tag][rows])):
        return False
    # A blank flag says no only if the tagged animals' does so too.
    blanks = (table.blank(name) for name in as_list(reading.recapture))
    return any(blank[records.opening].any() or not blank[rows].any() for blank in blanks)


def _could_be_marked(records: Records, rows: Bools) -> bool:
    """Whether enough marks were at large on each occasion for these rows to have borne one."""
    size = records.occasion.max() + 1
    new, again = (
        np.bincount(records.occasion[x], minlength=size)
        for x in (records.opening, records.later | rows)
    )
    return bool((again <= np.cumsum(new) - new).all())


def check_flag(captures: Captures) -> Reading:
    """The reading with whom to `trust` where the recapture flag contradicts the tags."""
    table, reading, records = captures.table, captures.reading, captures.records
    if reading.trust is None:
        statuses.ask_of_retagging(table, records, reading)
    if reading.recapture is None or reading.trust is not None:
        return reading
    start = records.occasion == records.occasion[records.tagged].min()
    opening = records.opening & ~start
    unmatched = opening & captures.flagged
    denied = records.later & ~captures.flagged & ~captures.lost
    denied &= linking.firsts(records.animal + 1, records.occasion)
    if isinstance(reading.recapture, dict):  # a third value, such as "dead", denies nothing
        column = next(iter(reading.recapture))
        codes = table.distinct(column)[0]
        denied &= np.isin(codes, codes[records.opening])
    # Animals marked before the study are flagged from its first day.
    before = captures.flagged[records.opening & start].mean()
    explained = before > 0 and unmatched.sum() <= 3 * before * opening.sum()
    faults = {
        "a recapture whose tag is new": unmatched & (not explained),
        "a new animal whose tag came before": denied,
    }
    if not (faults := {what: rows for what, rows in faults.items() if rows.any()}):
        return reading.but(trust="tags")
    found = "; ".join(f"{what} in {table.where(rows)}" for what, rows in faults.items())
    column = quoted(as_list(reading.recapture)[0])
    text = f"{table.source}: column {column} contradicts the tags, with {found}."
    by_flag = "If the flag is right, as when tags are lost or used again"
    readings: dict[str, dict[str, object]] = {"If the tags are right": {"trust": "tags"}}
    if reading.purpose == "closed":
        readings[by_flag] = {"trust": "flag"}
        if (
            unmatched.sum() * (not explained) + denied.sum()
        ) > 0.1 * records.later.sum() and not before:
            raise question(text, readings)
    elif denied.any():
        readings[by_flag] = {"trust": "flag"}
    else:
        text += " Histories need each animal's old tag, in a column of its own."
        readings["For a closed population, by the flag"] = {"command": "closed", "trust": "flag"}
    doubt(f"{text} The tags were followed.", readings)
    return reading.but(trust="tags")
