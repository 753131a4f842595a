"""From the rows of a table of captures to one history for each animal."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import doubt
from fsa_py.io.reading import Reading
from fsa_py.io.shapes import codes, linking, timing
from fsa_py.io.shapes.captures import Captures
from fsa_py.io.shapes.found import Found, joined
from fsa_py.io.spelling import counted, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.selection import selected
from fsa_py.io.tables.statuses import varying
from fsa_py.io.tables.table import Table


def to_histories(captures: Captures) -> Found:
    """One history for each tag, and one for each row of untagged animals."""
    captures = _with_live_occasions(_with_chosen_animals(captures))
    table, reading, occasions = captures.table, captures.reading, captures.occasions
    paired = reading.codes in codes.PAIRED
    animal, caught = _animals(captures), captures.caught
    untagged = caught & (captures.animal < 0) & ~captures.flagged & (not paired)
    animal[untagged] = animal.max() + 1 + np.arange(untagged.sum())
    live = caught & (animal >= 0)
    dead = captures.recovered & (animal >= 0) & (occasions.index >= 0) & paired
    if reading.codes == "live-dead":
        dead &= np.isin(animal, animal[live])

    # By animal, then in time, so that an animal's first row is its first capture.
    rows = np.flatnonzero(live | dead)
    if len(rows) == 0:
        raise InputError(f"{table.source}: no row is the capture of a tagged animal.")
    rows = rows[np.lexsort((dead[rows], occasions.index[rows], animal[rows]))]
    animal, index = np.unique(animal[rows], return_inverse=True)[1], occasions.index[rows]
    shape = int(animal[-1]) + 1, len(occasions.labels)
    limits.within(shape[0] * shape[1], limits.HISTORY_CELLS, "animals times occasions")
    first = np.diff(animal, prepend=-1) > 0
    repeats = ~first & (np.diff(index, prepend=-1) == 0) & ~dead[rows]
    lost = captures.lost[rows]
    # Some sheets go on listing an animal as dead.
    ended = _after(lost | dead[rows], first) & ~repeats
    kept = ~repeats & ~ended
    if reading.pool is None and reading.breaks is None:
        _warn_of_repeats(captures, rows[repeats])

    attrs: dict[str, Any] = {}
    characters = np.full(shape, ord("0"), np.uint8)
    marks: Any = ord("1")
    if reading.state is None and reading.codes == "states":
        raise codes.which_state(captures.table, captures.records)
    if reading.state is not None:
        letters, attrs["states"] = codes.state_letters(table, reading, rows[kept & ~dead[rows]])
        marks, reading = letters, reading.but(codes="states", states=attrs["states"])
    characters[animal[kept & ~dead[rows]], index[kept & ~dead[rows]]] = marks
    if paired:
        died = kept & dead[rows]
        reading, characters, occasions = codes.pairs(
            table, reading, occasions, characters, (animal[died], index[died])
        )
    gone = np.bincount(animal, lost | untagged[rows]) > 0
    freq = np.where(gone, -1.0, 1.0) * captures.count[rows[first]].astype(float)
    if untagged.any():
        counts = np.bincount(occasions.index[untagged], captures.count[untagged], shape[1])
        attrs["untagged"] = counts.astype(int).tolist()
    if occasions.sessions:
        attrs["sessions"] = occasions.sessions

    def among(mask: Bools) -> Bools:
        found = np.zeros(len(table), bool)
        found[rows[mask]] = True
        return found

    used = {
        "captures": int((kept & ~lost & ~dead[rows] & ~untagged[rows]).sum()),
        "losses on capture": int((kept & lost & ~dead[rows] & ~untagged[rows]).sum()),
        "found dead": int((kept & dead[rows]).sum()),
        "untagged": int(untagged.sum()),
        "repeats within an occasion": int(repeats.sum()),
    }
    left_out = captures.left_out | {
        "found dead": captures.recovered & ~dead,
        "after its death": among(ended),
        "recapture without a tag": caught & ~live & captures.flagged,
        "without a tag": caught & ~live & ~captures.flagged,
    }
    _warn_of_unlinked(captures, left_out["recapture without a tag"])
    if paired and (nameless := captures.recovered & (captures.animal < 0)).any():
        doubt(
            f"{table.source}: left out {counted(nameless.sum(), 'animal')} found dead with no tag "
            f"({table.where(nameless)}). If they had tags, restore them: the estimates may change.",
            {},
        )
    roles = [reading.tag, *timing.time_roles(table, reading), reading.freq]
    roles += [each for each in (reading.seen, reading.lost) if isinstance(each, str)]
    rest = table.without([name for name in roles if name and name not in (reading.by or [])])
    _warn_of_no_recaptures(rest, reading, recaptured=not first.all())
    covariates, changing = _covariates(rest, rows, animal)
    attrs["changing"] = changing
    # `process_data` knows those that were released unmarked by their missing tag.
    tags = np.where(untagged & ~captures.lost, None, table[reading.tag])[rows[first]]  # type: ignore[call-overload]
    details = [
        f"Tags: column {reading.tag}; {counted((live & ~untagged).sum(), 'capture')}",
        *captures.details(),
        *[f"Taken at first capture, since they change: {listing(changing)}"] * bool(changing),
    ]
    reasons = tuple((why, table.lines[where]) for why, where in left_out.items())
    return Found(
        reading.but(shape="captures"),
        replace(table, left_out=table.left_out + reasons),
        joined(characters),
        freq,
        {reading.tag: tags, **covariates},
        details,
        occasions.labels,
        occasions.intervals,
        occasions.unit,
        used,
        attrs,
    )


def _animals(captures: Captures) -> Ints:
    """Each row's animal. If the flag is trusted, a used tag on a new animal starts another."""
    animal, records = captures.animal.copy(), captures.records
    if captures.reading.trust != "flag":
        return animal
    order = np.lexsort((records.occasion, animal))
    distinct = linking.firsts(animal + 1, records.occasion + 1)
    anew = (records.later & ~captures.flagged & distinct)[order]
    animal[order] = np.cumsum(anew | (np.diff(animal[order], prepend=-1) > 0)) - 1
    return animal


def _after(ending: Bools, first: Bools) -> Bools:
    """The rows that follow an ending of the same animal; `first` opens each animal's rows."""
    before: Ints = np.cumsum(ending) - ending.astype(np.int64)
    return before > np.maximum.accumulate(np.where(first, before, 0))


def _with_live_occasions(captures: Captures) -> Captures:
    """Finding a dead animal makes no occasion, unless every period is one, as years are."""
    occasions, reading = captures.occasions, captures.reading
    periods = occasions.unit != "day" or reading.occasion is not None
    paired = reading.codes in codes.PAIRED
    if not captures.recovered.any() or reading.breaks is not None or reading.occasions is not None:
        return captures
    if paired and (reading.codes != "live-dead" or (periods and reading.pool in (None, "year"))):
        return captures
    sampled = np.bincount(occasions.index, ~captures.recovered, len(occasions.labels)) > 0
    return replace(captures, occasions=occasions.only(sampled))


def _with_chosen_animals(captures: Captures) -> Captures:
    """With `select_by="animals"`, all captures of the animals that were selected at first."""
    if captures.reading.select_by != "animals":
        return captures
    table, records = captures.table, captures.records
    chosen = selected(table, captures.reading)
    blank = np.any([table.blank(name) for name in captures.reading.select or ()], axis=0)
    order = np.lexsort((records.occasion, blank & records.tagged))
    order = order[records.tagged[order]]
    deciding = order[linking.firsts(records.animal[order])]
    animals = records.animal[deciding][chosen[deciding]]
    dropped = ~np.where(captures.animal >= 0, np.isin(captures.animal, animals), chosen)
    left_out = {why: rows & ~dropped for why, rows in captures.left_out.items()}
    return replace(
        captures,
        left_out=left_out | {"not selected": dropped},
        recovered=captures.recovered & ~dropped,
    )


def cuts_histories(captures: Captures) -> bool:
    """Whether the selection took some captures from animals, other than by their time."""
    table, reading = captures.table, captures.reading
    if table.whole is None or reading.select_by is not None or not reading.select:
        return False
    others = table.whole.rows(~np.isin(table.whole.lines, table.lines))
    when = timing.time_roles(table, reading)[-1]
    if {*reading.select} & {*timing.time_roles(table, reading), *reading.tags_within}:
        return False
    own = set(zip(table[reading.tag], table[when], strict=True))
    tags = set(table[reading.tag][captures.animal >= 0])
    cut = [pair for pair in zip(others[reading.tag], others[when], strict=True) if pair[0] in tags]
    # A tag that is in both sets at once was used twice.
    at_once = sum(pair in own for pair in cut) > 0.1 * len(cut)
    return not at_once and bool({time for _, time in cut} & set(table.filled(when)))


def _warn_of_repeats(captures: Captures, repeats: Ints) -> None:
    if not len(repeats):
        return
    table, records = captures.table, captures.records
    keys = records.animal[records.tagged], records.occasion[records.tagged]
    places = [
        levels.column
        for levels in varying(table)
        if len(repeats) > 2 and linking.firsts(*keys, levels.codes[records.tagged]).all()
    ]
    doubt(
        f"{table.source}: an animal recorded twice on one occasion was counted once (tags "
        f"{listing(map(quoted, dict.fromkeys(table[captures.reading.tag][repeats])), 5)}; "
        f"{table.where(np.isin(np.arange(len(table)), repeats))}). Check for a mistyped tag.",
        {f"If each {name} has its own tags": {"tags_within": name} for name in places[:3]},
    )


def _warn_of_unlinked(captures: Captures, rows: Bools) -> None:
    if rows.any():
        doubt(
            f"{captures.table.source}: left out {counted(rows.sum(), 'recapture')} with no tag to "
            f"say whose ({captures.table.where(rows)}). That lowers survival and raises abundance.",
            {"To count them in a closed population": {"command": "closed"}},
        )


def _warn_of_no_recaptures(rest: Table, reading: Reading, recaptured: bool) -> None:
    again = [name for name in rest.columns if "recap" in names.key(name)]
    if not recaptured and again:
        doubt(
            f"{rest.source}: no tag in column {quoted(reading.tag)} comes twice, and column "
            f"{quoted(again[0])} was not read as captures. Give each recapture a row of its own.",
            {},
        )


def _covariates(table: Table, rows: Ints, animal: Ints) -> tuple[dict[str, Any], list[str]]:
    """Each animal's first recorded value of every column, and the columns that change."""
    covariates, changing = {}, []
    for name in table.columns:
        values = pd.Series(table.values(name)[rows])
        is_class = isinstance(values.dtype, pd.CategoricalDtype) and name in table.settled
        is_class = is_class and "unknown" in values.cat.categories
        by_animal = (values.mask(values == "unknown") if is_class else values).groupby(animal)
        first = by_animal.first()
        covariates[name] = (
            first.fillna("unknown").cat.remove_unused_categories() if is_class else first
        ).array
        if (by_animal.nunique() > 1).any():
            changing.append(name)
    return covariates, changing
