"""Removal data kept as one row for each fish, counted into catch by pass."""

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, doubt, each_of, question
from fsa_py.io.formats.cells import is_number, mark
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.shapes.counts import whole_counts
from fsa_py.io.shapes.linking import firsts
from fsa_py.io.shapes.marks import BEYOND_CHANCE, flag_candidates
from fsa_py.io.shapes.pooling import from_labels
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.flag_sense import ways
from fsa_py.io.tables.keys import holds_dates, named_tags, tag_evidence
from fsa_py.io.tables.mistyped import respelled
from fsa_py.io.tables.order import family, rank
from fsa_py.io.tables.statuses import Levels, levels_of, recapture_hint
from fsa_py.io.tables.table import Table

_OF_ONE_FISH = names.MEASURED | names.TRAIT | names.TAG | names.ANIMAL
_OF_ONE_FISH |= {"note", "notes", "comment", "comments"}


def pass_column(table: Table, reading: Reading) -> str | None:
    """The column of passes: given, named so, or the one that runs 1, 2, 3 through the rows."""
    if reading.occasion is not None:
        return str(reading.occasion)
    if named := [name for name in table.find(names.PASS) if table.filled(name)]:
        return named[0]
    described = _OF_ONE_FISH | names.GROUPING | names.CATCH | names.COUNT | names.EFFORT | names.ID
    found = [
        name
        for name in table.free
        if names.key(name) not in described | {"year", "month"}
        and _numbers_passes(table, name)
        and not levels_of(table, name).incidental
    ]
    hinted = [name for name in found if any(word in names.key(name) for word in ("pass", "run"))]
    found = hinted or [name for name in found if names.key(name) in names.OCCASION] or found
    if len(found) > 1:
        # Passes start again within sites, so they change more often than the sites' numbers.
        changes = {name: _runs(table.distinct(name)[0]) for name in found}
        if len(table) > 4 * max(changes.values()) or len(set(changes.values())) < len(found):
            text = f"{table.source}: any of {listing(map(quoted, found))} could be the pass."
            raise question(text, each_of("occasion", found), ShapeError)
        return max(found, key=changes.__getitem__)
    if not found and reading.catch is None and not table.find(names.CATCH):
        _ask_of_passes_among_others(table, reading)
    return next(iter(found), None)


def _ask_of_passes_among_others(table: Table, reading: Reading) -> None:
    """A column of methods may hold "Pass 1" to "Pass 3" beside other fishing."""
    for name in table.free:
        texts = table.filled(name)
        if not 3 <= len(texts) <= min(12, len(table) / 10) or names.key(name) in names.KNOWN:
            continue
        readings = {}
        for stem in dict.fromkeys(map(family, texts)):
            labels = sorted(text for text in texts if family(text) == stem)
            numbers = list(range(1, len(labels) + 1))
            if stem != "#" and 1 < len(labels) < len(texts) and list(map(rank, labels)) == numbers:
                select = {**(reading.select or {}), name: labels}
                readings[f"To keep {listing(labels)}"] = {"occasion": name, "select": select}
        if readings:
            text = f"{table.source}: column {quoted(name)} seems to hold passes and other fishing."
            raise question(text, readings, ShapeError)


def _runs(codes: Ints) -> int:
    return int((np.diff(codes) != 0).sum()) + 1


def _numbers_passes(table: Table, column: str) -> bool:
    codes, texts = table.distinct(column)
    if not 2 <= len(texts) <= 40:
        return False
    # A stray cell does not hide the column; it is named when the passes are read.
    kinds = [family(text) for text in texts]
    usual = kinds[int(np.bincount(codes).argmax())]
    ranks = [(kind == usual and rank(text)) or 0 for text, kind in zip(texts, kinds, strict=True)]
    found = sorted(filter(None, ranks))
    if len(found) < 2 or found != list(range(1, len(found) + 1)):
        return False
    if (np.array(ranks)[codes] == 0).mean() > 0.1:
        return False
    # Passes follow one another, which ages and scores do not.
    values = np.array(ranks)[codes]
    steps = np.diff(values)
    in_turn = (steps == 0) | (steps == 1) | (values[1:] == 1)
    orderly = in_turn.mean() >= 0.95 and (
        len(texts) > 2 or (steps != 0).mean() > 0.9 or _runs(codes) < len(table) / 4
    )
    return bool(orderly or "pass" in names.key(column) or not table.is_numeric(column)) and (
        "site" not in str(family(texts[0]))
    )


def pass_numbers(table: Table, column: str, reading: Reading) -> Ints:
    """Each row's pass, from 1, whether it is written 2, II, "Pass 2" or as a date."""
    codes, texts = table.distinct(column)
    if reading.occasions is not None:
        places = {str(label): at for at, label in enumerate(as_list(reading.occasions), 1)}
        ranks = [places.get(text) for text in texts]
    elif holds_dates(table, column) or (not any(map(rank, texts)) and not table.is_numeric(column)):
        return from_labels(table, column, reading, None).index + 1
    else:
        ranks = [rank(text) for text in texts]
    if wrong := [at for at, each in enumerate(ranks) if each is None or each < 1]:
        raise table.blank_fault(column, np.isin(codes, wrong), "is not a pass: they count from 1.")
    limits.within(max(each or 0 for each in ranks), limits.OCCASIONS, f"passes in {table.source}")
    return np.array(ranks, np.int64)[codes]


def is_row_per_fish(table: Table, passes: str | None, reading: Reading) -> bool:
    """Whether passes repeat within every series, in a table that has no column of catch."""
    if passes is None or table.find(names.CATCH):
        return False
    others = [name for name in table.columns if not _describes_one_fish(table, name, reading)]
    unknown = [n for n in others if n in table.free and names.key(n) not in names.KNOWN]
    numeric = [name for name in unknown if name != passes and table.is_numeric(name)]
    keys = {name: table.distinct(name)[0] for name in {passes, *others} if name not in numeric}
    again = pd.DataFrame(keys).duplicated()
    if not again.any():
        return False
    # Series give every pass about as many rows, and fish do not.
    codes = table.distinct(passes)[0]
    sizes = np.bincount(codes)
    uneven = len(table) >= 12 and sizes.max() > 1.3 * sizes.min() and again.mean() > 0.5
    counting = [name for name in numeric if not uneven or _may_count(table, name, codes)]
    if counting:
        readings: dict[str, dict[str, object]] = {"If each row is one fish": {"tally": True}}
        for name in counting[-3:]:
            added = {"tally": True} if uneven else {}
            readings[f"If {name} is the catch"] = {"catch": name, **added}
        raise question(f"{table.source}: the same pass comes more than once.", readings)
    return True


def _may_count(table: Table, column: str, passes: Ints) -> bool:
    """Whether a column's numbers are mostly 1, or fall from pass to pass as catches do."""
    if not all(map(str.isdecimal, table.filled(column))):
        return False
    values = np.nan_to_num(table.numbers(column))
    if (np.diff(values) == 1).mean() > 0.5:  # it numbers the fish
        return False
    means = np.bincount(passes, values) / np.bincount(passes)
    return bool(values.max() > 2 and ((values == 1).mean() > 0.5 or means[1] < 0.6 * means[0]))


def _describes_one_fish(table: Table, name: str, reading: Reading) -> bool:
    if name in (reading.by or []):
        return False
    key, values = names.key(name), len(table.filled(name))
    numbers_rows = key in names.ID or name in table.unnamed
    many = values > max(len(table) / 2, 10) and not table.is_numeric(name)
    return key in _OF_ONE_FISH or many or (numbers_rows and values == len(table))


def tallied(table: Table, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """A row for each pass of each series, and the columns that tell the series apart.

    A row is one fish, or as many as its catch. Each place had every pass up to the
    last that caught a fish of any species; a species absent from one has 0.
    """
    if reading.occasion is None:
        raise ShapeError(
            f"{table.source}: name the column of passes by which to count the fish, with "
            f"{option('occasion', 'NAME')}."
        )
    number = pass_numbers(table, reading.occasion, reading)
    _refuse_recaptures(table, number, reading)
    count, effort = (next(iter(each), None) for each in (reading.catch, reading.effort))
    if isinstance(reading.tally, list):
        by = list(dict.fromkeys([*reading.tally, *(reading.by or [])]))
    else:
        by = _series(table, number, reading)
        table = respelled(table, [name for name in by if name in table.free], reading)
    fish = pd.DataFrame({name: _labels(table, name) for name in by} | {"pass": number})
    fish["catch"] = 1 if count is None else whole_counts(table, count)

    place = [name for name in by if not _sorts_fish(table, name, by, number, reading)]
    last = fish.groupby(place, observed=True)["pass"].transform("max") if place else number.max()
    made = fish[by].assign(last=last if reading.passes_made is None else _made(number, reading))
    made = made.drop_duplicates()
    frame = made.loc[made.index.repeat(made["last"]), by]
    frame["pass"] = frame.groupby(level=0).cumcount() + 1
    caught = fish.groupby([*by, "pass"], observed=True, as_index=False)["catch"].sum()
    frame = frame.merge(caught, how="left").fillna({"catch": 0}).astype({"catch": "int64"})
    if effort is not None:
        spent = fish[[*place, "pass"]].assign(effort=table.numbers(effort)).dropna()
        frame = frame.merge(spent.drop_duplicates([*place, "pass"]), how="left")
    if len(short := made[made["last"] < made["last"].max()].drop_duplicates(place or None)):
        where = listing(" / ".join(map(str, row)) for row in short[place].to_numpy())
        doubt(
            f"{table.source}: {where} has no fish of pass {made['last'].max()}, which was taken "
            "as not made. If only some sites made it, add a row for each with 0 in a column "
            f"'count', and give {option('tally', True)}.",
            {"If every site had that many passes": {"passes_made": int(number.max())}},
        )
    frame.attrs["time"] = "pass"
    return frame, by


def _made(number: Ints, reading: Reading) -> int:
    made = reading.passes_made
    if not isinstance(made, int | np.integer) or made < number.max():
        raise InputError(
            f"{option('passes_made', made)} must be a whole number, no less than the last pass "
            f"that has fish ({number.max()})."
        )
    limits.within(made, limits.OCCASIONS, "passes")
    return int(made)


def _sorts_fish(table: Table, name: str, by: list[str], number: Ints, reading: Reading) -> bool:
    """Whether a column sorts the fish of one pass, as species and size do, and names no place."""
    if names.key(name) in ("species", "sex") or name in (reading.classes or ()):
        return True
    if names.key(name) in names.KNOWN:
        return False
    codes = [table.distinct(each)[0] for each in by]
    blocks = int(firsts(*codes, number).sum())
    return _runs(table.distinct(name)[0]) > blocks


def _refuse_recaptures(table: Table, number: Ints, reading: Reading) -> None:
    """Fish that were marked, put back and caught again are not removals."""
    readings: dict[str, dict[str, object]] = {}
    closed = {"command": "closed", "occasion": reading.occasion}
    suspects = []
    visits = table.find(names.GROUPING - {"species", "sex"} | names.DATE | {"year"}, settled=True)
    for levels, yes, plain in flag_candidates(table, number):
        rows = yes[levels.codes]
        if not recapture_hint(levels).any() and _fills_passes(table, rows, visits, number):
            continue
        start = number == number.min()
        telling = plain or (1 - rows.mean()) ** start.sum() < BEYOND_CHANCE
        # Recaptures from earlier visits come on every pass alike.
        if telling and rows.any() and rows[start].mean() < rows.mean() / 3:
            for way in ways(levels, yes, number):
                phrase = f"If they were recaptures where {levels.said(way)}"
                readings[phrase] = {**closed, "recapture": levels.status(way)}
            suspects.append(levels.column)
    for tag in named_tags(table)[:1]:
        found = tag_evidence(table, tag, number)
        alone = all(
            len(table.filled(n)) < 2 for n in table.find(names.GROUPING | names.DATE | names.TIME)
        )
        if alone and names.key(tag) in names.TAG and found.repeated > 1 and found.possible:
            readings[f"If the tags in {tag} show recaptures"] = {**closed, "tag": tag}
            suspects.append(tag)
    if suspects:
        readings["If every fish was removed"] = reading.ignoring(*suspects)
        text = "some fish of the later passes seem to be recaptures, which a removal cannot have."
        raise question(f"{table.source}: {text}", readings)


def _fills_passes(table: Table, rows: Bools, visits: list[str], number: Ints) -> bool:
    """Whether these rows make up whole passes or long spells, as weather does and marks do not."""
    keys = pd.DataFrame({name: table.distinct(name)[0] for name in visits} | {"": number})
    block = keys.groupby(list(keys)).ngroup().to_numpy()
    size, among = np.bincount(block), np.bincount(block, rows)
    order = np.argsort(block, kind="stable")
    turns = (np.diff(rows[order]) & (np.diff(block[order]) == 0)).sum()
    mixed = ((among > 0) & (among < size)).sum()
    return bool(((among == size) & (size >= 5)).any() and turns <= mixed)


def _labels(table: Table, name: str) -> "pd.Series[str]":
    if (blank := table.blank(name)).any():
        raise table.blank_fault(name, blank, "does not say where the fish belongs.")
    return pd.Series(table.values(name))


def _series(table: Table, number: Ints, reading: Reading) -> list[str]:
    """The columns that name the site, species and visit; others that may are doubted."""
    varying = [
        name
        for name in table.free
        if len(table.filled(name)) > 1 and not _describes_one_fish(table, name, reading)
    ]
    by = [name for name in varying if names.key(name) in names.GROUPING | {"year"}]
    by += reading.by or []

    def divides(name: str) -> bool:
        """Whether a column has several values within one pass of one series."""
        keys = [number, *(table.distinct(each)[0] for each in by)]
        return bool(firsts(*keys, table.distinct(name)[0]).sum() > firsts(*keys).sum())

    for name in varying:
        # Passes made on successive days are one visit; a pass on two dates means two.
        timely = names.key(name) in names.DATE | names.OCCASION | {"month", "season"}
        by += [name] * ((timely or holds_dates(table, name)) and divides(name))
    by += [
        name
        for name in varying
        if name not in by and _restarts_passes(table, name, number) and divides(name)
    ]
    pooled = [
        name
        for name in varying
        if name not in by
        and names.key(name) not in names.TIME
        and not table.blank(name).any()
        and not _is_no_group(levels_of(table, name))
        and divides(name)
        and _is_label(table, name, number)
        and not _comes_in_spells(table, name, by, number)
    ]
    if pooled:
        sets = [[name] for name in pooled[:4]] + [pooled] * (len(pooled) > 1)
        doubt(
            f"{table.source}: the fish were counted whatever their {listing(map(quoted, pooled))}.",
            {f"To count by {listing(each)}": {"tally": [*by, *each]} for each in sets}
            | {"To count them together": reading.ignoring(*pooled)},
        )
    return by


def _is_no_group(levels: Levels) -> bool:
    """Whether a column holds the weather, the crew, the sex, or a yes or no: no species or site."""
    labels = levels.labels
    answers = not any(map(is_number, labels)) and set(map(mark, labels)) == {0, 1}
    return levels.incidental or levels.are_sexes or answers


def _restarts_passes(table: Table, column: str, number: Ints) -> bool:
    """Whether the passes begin again where a column changes, as they do at each site."""
    changes = np.flatnonzero(np.diff(table.distinct(column)[0]))
    if (
        len(table) < 12
        or not len(changes)
        or table.blank(column).any()
        or names.SAYS_CONDITIONS.search(names.key(column))
    ):
        return False
    return bool((number[changes + 1] == 1).mean() >= 0.8 and (number[changes] > 1).mean() >= 0.5)


def _comes_in_spells(table: Table, column: str, by: list[str], number: Ints) -> bool:
    """Whether a column's values succeed one another as the fishing goes on, as weather does.

    A species or a site would come back on each pass, or have a first pass of its own.
    """
    codes = table.distinct(column)[0]
    series = [np.zeros_like(number), *(table.distinct(name)[0] for name in by)]
    opens = firsts(*series)
    visit = np.cumsum(opens.astype(np.int64))
    if firsts(visit, *series).sum() > opens.sum() or (np.diff(number)[~opens[1:]] < 0).any():
        return False  # the rows are not in the order of the fishing
    changes = np.r_[True, np.diff(codes) != 0]
    starts, lengths = np.flatnonzero(changes), np.bincount(np.cumsum(changes))[1:]
    # In a sorted sheet, the first species comes back just where a pass begins.
    returns = (changes & ~firsts(visit, codes))[1:] & (np.diff(number) > 0)
    # A spell that begins and ends within a first pass may be a site that was fished once.
    before, after = starts[:-1], starts[1:]
    once = (visit[before] == visit[after]) & (number[after] == number.min())
    once &= (np.bincount(codes, number > number.min()) == 0)[codes[before]] & (not by)
    # A few fish in a row may be a rare species; the last spell may only have been cut short.
    few = (lengths[:-1] < 5).any() or np.bincount(codes).min() < 5
    return bool(not returns.any() and not once.any() and not few)


def _is_label(table: Table, column: str, number: Ints) -> bool:
    """Numbers are measurements, unless they come in blocks of rows, as a site's number does."""
    codes, texts = table.distinct(column)
    if not table.is_numeric(column):
        return True
    if any(table.numbers(column) % 1):
        return False
    return _runs(codes) <= min(len(texts) * int(number.max()), len(table) / 3)
