"""A row for each animal caught, marked or not, counted into the samples of a closed population.

The marks may be tags, or clips that tell only that the animal was caught before.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, doubt, question
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.shapes import linking, timing
from fsa_py.io.shapes.captures import Captures, described
from fsa_py.io.shapes.pooling import Occasions
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.fates import death_hint
from fsa_py.io.tables.flag_sense import choose_way, ways
from fsa_py.io.tables.keys import holds_dates, series_columns, tags_by_content
from fsa_py.io.tables.selection import ANY, rows_where
from fsa_py.io.tables.statuses import Levels, Records, recapture_hint, varying
from fsa_py.io.tables.table import Table

OPTIONS = f"{timing.OPTIONS} recapture new_marks lost freq"
BEYOND_CHANCE = 0.01  # that the first sample lacks a value which has nothing to do with marks


def flag_candidates(table: Table, occasion: Ints) -> list[tuple[Levels, Bools, bool]]:
    """Columns with values that the first sample lacks and later ones mix with others.

    For each: its levels, those that would mean recaptured, and whether that is plain.
    """
    start, found = occasion == occasion.min(), []
    records = Records(np.zeros(len(table), np.int64), occasion)
    for levels in varying(table):
        key, hinted = names.key(levels.column), recapture_hint(levels)
        if hinted.any() and not hinted.all():
            return [(levels, hinted, True)]
        if key in names.MEASURED | names.GROUPING or levels.incidental or death_hint(table, levels):
            continue
        new: Bools = levels.count(start) == 0
        rows = new[levels.codes]
        if len(new) > 5 or not new.any() or (chance := (1 - rows.mean()) ** start.sum()) > 0.1:
            continue
        if ANY in levels.labels and not new[-1]:
            continue
        # "Control" is a treatment to some, and a recapture to ringers.
        if key in names.TRAIT and chance > BEYOND_CHANCE:
            continue
        unsure = "NA" in np.array(levels.labels)[new] or key in names.TRAIT
        mixed = records.log_chance(rows, rows) < -2
        if mixed and ANY not in levels.labels:
            found.append(
                (levels, new, len(new) == 2 and rows.sum() > 2 and not unsure and chance < 0.02)
            )
        # Marked, then caught or recaptured: the first sample has a code of its own.
        for level in np.flatnonzero(new) if new.sum() > 1 or ANY in levels.labels else ():
            one = levels.codes == level
            if records.log_chance(one, one) < -2:
                found.append((levels, np.arange(len(new)) == level, False))
    return found


def from_clips(table: Table, reading: Reading) -> pd.DataFrame:
    """The counts of a table with a recapture flag and no tags."""
    reading.allow(OPTIONS, table.source, "a row for each animal, without tags")
    try:
        timed = timing.named_timing(table, reading) or _timing_by_content(table, reading)
        first = [*as_list(timed.occasion), *as_list(timed.date)]
        if timed.recapture is None and len(table.filled(first[0])) > len(table) / 2:
            raise _no_flag(table)
        reading, occasions = timing.find_occasions(table, timed)
    except InputError as error:
        # A fault in the dates is no concern of a sheet that shows no recaptures.
        flags = (x for x in varying(table) if not holds_dates(table, x.column))
        if reading.recapture is None and not any(recapture_hint(x).any() for x in flags):
            raise ShapeError(str(error)) from None
        raise
    table = table.settle(*as_list(reading.occasion), *as_list(reading.date))
    if reading.recapture is None:
        reading = reading.but(recapture=_flag(table, occasions.index))
        table = table.settle(*as_list(reading.recapture))
    flagged = rows_where(table, reading.recapture)
    for role, find in (("freq", _counter), ("lost", _deaths)):
        if getattr(reading, role) is None and (status := find(table, reading, occasions, flagged)):
            table, reading = table.settle(*as_list(status)), reading.but(**{role: status})
    _ask_of_others(table, reading, occasions.index, flagged)
    count = np.ones(len(table)) if reading.freq is None else table.numbers(reading.freq, 1, True)
    lost = rows_where(table, reading.lost)
    marked = flagged | (True if reading.new_marks is None else rows_where(table, reading.new_marks))
    roles = {
        "Recaptures": reading.recapture,
        "Newly marked": reading.new_marks,
        "Losses on capture": reading.lost,
        "Animals in a row": reading.freq,
    }
    details = [
        f"Occasions, from {listing(timing.time_roles(table, reading))}: "
        + listing(occasions.labels, 12),
        *(f"{role}: {described(value)}" for role, value in roles.items() if value),
        "Every animal released was taken as marked" * (reading.new_marks is None),
    ]
    used = {
        "captures": int((marked & ~lost).sum()),
        "losses on capture": int(lost.sum()),
        "untagged": int((~marked & ~lost).sum()),
    }
    every = np.ones(len(table), bool)
    frame = _samples(table, reading, occasions, every, count, flagged, marked & ~lost)
    return _described(frame, table, reading, details, used)


def from_tags(captures: Captures) -> pd.DataFrame:
    """The counts of a table of captures whose recaptures cannot all be matched to an animal."""
    table, reading, records = captures.table, captures.reading, captures.records
    caught, tagged = captures.caught, records.tagged
    repeats = tagged & ~linking.firsts(records.animal + 1, records.occasion)
    recaptured = np.where(tagged & (reading.trust != "flag"), records.later, captures.flagged)
    recaptured |= captures.flagged & (reading.trust == "either")
    counts = caught & ~repeats
    untagged = counts & ~tagged & ~captures.flagged
    index = captures.occasions.index
    # An animal that dies when it is handled a second time that day is lost too.
    both = records.animal * len(captures.occasions.labels) + index
    lost = captures.lost | (tagged & np.isin(both, both[captures.lost & tagged]))
    frame = _samples(
        table, reading, captures.occasions, counts, captures.count, recaptured, ~untagged & ~lost
    )
    used = {
        "captures": int((counts & ~untagged & ~lost).sum()),
        "losses on capture": int((counts & ~untagged & lost).sum()),
        "untagged": int(untagged.sum()),
        "repeats within an occasion": int(repeats.sum()),
    }
    left_out = captures.left_out | {"found dead": captures.recovered}
    reasons = tuple((why, table.lines[rows]) for why, rows in left_out.items())
    details = [f"Tags: column {reading.tag}", *captures.details()]
    table = replace(table, left_out=table.left_out + reasons)
    return _described(frame, table, reading, details, used)


def _samples(
    table: Table,
    reading: Reading,
    occasions: Occasions,
    rows: Bools,
    count: Floats | Ints,
    recaptured: Bools,
    released: Bools,
) -> pd.DataFrame:
    """A row of n, m and R for each sample of each group; or of M, n and m if each has two."""
    by = reading.by or []
    for name in by:
        if (blank := table.blank(name) & rows).any():
            raise table.blank_fault(name, blank, "does not say where the animal belongs.")
    columns = {
        "sample": occasions.index,
        "n": count,
        "m": count * recaptured,
        "R": count * released,
    }
    fish = pd.DataFrame({name: table.values(name) for name in by} | columns)[rows]
    frame = fish.groupby([*by, "sample"], observed=True, as_index=False)[["n", "m", "R"]].sum()
    frame = frame.astype(dict.fromkeys("nmR", "int64"))
    place = frame.groupby(by, observed=True).cumcount().to_numpy() if by else np.arange(len(frame))
    frame.loc[place == 0, "m"] = 0  # marks from before the study count from their first capture
    if by and place.max() == 1 and frame["sample"].nunique() == 2:
        # A rare species may be missing from one of the two samples.
        samples = pd.DataFrame({"sample": np.unique(frame["sample"])})
        every = frame[by].drop_duplicates().merge(samples, how="cross")
        frame = every.merge(frame, how="left").fillna(dict.fromkeys("nmR", 0))
        frame, place = frame.astype(dict.fromkeys("nmR", "int64")), np.arange(len(frame)) % 2
    if len(frame) == 2 * (place == 0).sum() and place.max() == 1:
        second = frame[place == 1].reset_index(drop=True)
        frame = second[by].assign(M=frame["R"][place == 0].to_numpy(), n=second["n"], m=second["m"])
        frame.attrs["time"] = None
    else:
        frame["sample"] = place + 1
        frame.attrs["time"] = "sample"
    frame.attrs["by"] = by
    frame.attrs["caught"] = int(fish["n"].sum())
    return frame


def _described(
    frame: pd.DataFrame, table: Table, reading: Reading, details: list[str], used: dict[str, int]
) -> pd.DataFrame:
    summary = (
        f"{counted(frame.attrs.pop('caught'), 'capture')}, {frame['m'].sum():,} of them "
        "recaptures (a row for each animal caught)"
    )
    reading, details = reading.but(shape="marks"), [*details, table.unused(reading)]
    frame.attrs["read"] = table.facts(summary, *details, reading=reading, used=used, shape="counts")
    return frame


def _no_flag(table: Table) -> ShapeError:
    return ShapeError(
        f"{table.source} has no column that says which animals were recaptures. If each row is "
        f"an animal, name it, as in {option('recapture', {'clip': ['yes']})}."
    )


def _timing_by_content(table: Table, reading: Reading) -> Reading:
    found = series_columns(table) if reading.pool is None and reading.breaks is None else []
    if reading.recapture is None:
        found = [n for n in found if flag_candidates(table.settle(n), _ordered(table, n))]
    if not found:
        raise _no_flag(table)
    if len(found) > 1:
        text = f"{table.source}: it is not plain which column says when each animal was caught."
        raise question(text, {f"For {name}": {"occasion": name} for name in found[:5]}, ShapeError)
    table.chosen["by content"] = True
    return reading.but(occasion=found[0])


def _ordered(table: Table, column: str) -> Ints:
    codes, texts = table.distinct(column)
    order = sorted(range(len(texts)), key=lambda at: (len(texts[at]), texts[at]))
    return np.argsort(order)[codes]


def _flag(table: Table, occasion: Ints) -> object:
    if not (found := flag_candidates(table, occasion)):
        raise _no_flag(table)
    levels, later, plain = found[0]
    if len(found) == 1 and plain:
        if recapture_hint(levels).any():
            return levels.status(later)
        _refuse_beside_tags(table, levels, later, occasion)
        table.chosen["by content"] = True
        return levels.status(choose_way(table.source, levels, later, occasion))
    raise question(
        f"{table.source} has a row for each animal and no tags. Which were recaptures?",
        {
            f"If {levels.said(yes)}": {"recapture": levels.status(yes)}
            for levels, later, _ in found[:6]
            for yes in ways(levels, later, occasion)
        },
        ShapeError,
    )


def _refuse_beside_tags(table: Table, levels: Levels, later: Bools, occasion: Ints) -> None:
    """A value that only the untagged animals have is no sign of a recapture."""
    tag = tags_by_content(table.settle(levels.column), occasion)[0]
    if tag is not None and table.blank(tag)[later[levels.codes]].all():
        raise _no_flag(table)


def _counter(table: Table, reading: Reading, occasions: Occasions, flagged: Bools) -> str | None:
    """The column that counts each row's animals: named so, or the only way to tell rows apart."""
    whole = [n for n in table.free if (t := table.filled(n)) and all(map(str.isdecimal, t))]
    counting = names.COUNT | names.FREQUENCY | names.CATCH
    if named := [name for name in whole if names.key(name) in counting]:
        return table.only(named, "freq")
    whole = [name for name in whole if names.key(name) not in names.MEASURED | names.KNOWN]
    others = [table.distinct(name)[0] for name in table.columns if name not in whole]
    summed = not pd.DataFrame(dict(enumerate(others))).duplicated().any() and len(table) < 100
    for name in whole:
        if summed or ((table[name] == "1").mean() > 0.6 and np.nanmax(table.numbers(name)) > 5):
            raise question(
                f"{table.source}: column {quoted(name)} may count the animals of each row.",
                {"If it does": {"freq": name}, "If not": reading.ignoring(name)},
            )
    return None


def _deaths(table: Table, reading: Reading, occasions: Occasions, flagged: Bools) -> object:
    for levels in varying(table):
        if (dead := death_hint(table, levels)) and dead[1][dead[0].codes].mean() < 0.5:
            return dead[0].status(dead[1])
    return None


def _ask_of_others(table: Table, reading: Reading, occasion: Ints, flagged: Bools) -> None:
    """Ask of columns that may say who got a mark, or that may hold several populations."""
    early = occasion < occasion.max()
    for levels in varying(table):
        yes = levels.yes[levels.codes]
        marking = 0.5 < yes[early & ~flagged].mean() < 1 and flagged.sum() > 4
        if marking and reading.new_marks is None and not yes[flagged].any():
            doubt(
                f"{table.source}: {levels.said(levels.yes)} for most new animals and for no "
                "recapture. Every animal was taken as marked.",
                {
                    "If only those were marked": {"new_marks": levels.status(levels.yes)},
                    "If all were": reading.ignoring(levels.column),
                },
            )
    places = [
        name
        for name in table.free
        if 1 < len(table.filled(name)) <= len(table) / 10
        and (
            names.key(name) in names.GROUPING - {"sex"}
            or _own_studies(table, name, occasion, flagged)
        )
    ]
    if places:
        doubt(
            f"{table.source}: the animals were counted together whatever their "
            f"{listing(map(quoted, places))}.",
            {
                "To estimate each apart": {"by": [*(reading.by or []), *places]},
                "If they are one population": reading.ignoring(*places),
            },
        )


def _own_studies(table: Table, column: str, occasion: Ints, flagged: Bools) -> bool:
    """Whether each value has its own first day without recaptures, and recaptures after it."""
    codes = table.distinct(column)[0]
    opening = np.full(codes.max() + 1, occasion.max())
    np.minimum.at(opening, codes, occasion)
    at_opening = occasion == opening[codes]
    expected = (at_opening & (occasion > occasion.min())).sum() * flagged[~at_opening].sum()
    return bool(not flagged[at_opening].any() and expected > 4 * max((~at_opening).sum(), 1))
