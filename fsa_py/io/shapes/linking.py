"""Where equal tags are different animals, and where different tags are one."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fsa_py.core.arrays import Bools, Ints
from fsa_py.io.doubts import doubt, question
from fsa_py.io.formats.cells import is_missing
from fsa_py.io.reading import Reading
from fsa_py.io.shapes.tags import plain_tag
from fsa_py.io.spelling import counted, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.keys import could_be_tags
from fsa_py.io.tables.statuses import Records, levels_of, lists_every_occasion
from fsa_py.io.tables.table import Table

_MOST_PLACES = 500


def split_by(animal: Ints, codes: Ints) -> Ints:
    """The animals, if one tag under two codes is two animals."""
    tagged, found = animal >= 0, np.full(len(animal), -1)
    found[tagged] = pd.factorize((animal * (codes.max() + 1) + codes)[tagged])[0]
    return found


def joined_by(table: Table, tag: str, others: list[str], animal: Ints) -> Ints:
    """The animals, if rows that share a tag in any of these columns are one animal."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    known = dict(zip(map(plain_tag, table[tag][animal >= 0]), animal[animal >= 0], strict=True))
    size = int(animal.max()) + 1
    rows, nodes = [np.flatnonzero(animal >= 0)], [animal[animal >= 0]]
    for column in others:
        codes, texts = table.distinct(column)
        tags = [plain_tag(text) for text in texts]
        real = [
            not is_missing(t) and (t in known or (bool(t.strip("0")) and not t.isalpha()))
            for t in tags
        ]
        for each in (
            t for t, is_real in zip(tags, real, strict=True) if is_real and t not in known
        ):
            known[each], size = size, size + 1
        node = np.array(
            [known[t] if is_real else -1 for t, is_real in zip(tags, real, strict=True)]
        )
        rows.append(np.flatnonzero(node[codes] >= 0))
        nodes.append(node[codes][rows[-1]])
    row, node = np.concatenate(rows), np.concatenate(nodes)
    total = size + len(animal)
    graph = coo_array((np.ones(len(row)), (node, size + row)), shape=(total, total))
    component = connected_components(graph, directed=False)[1][size:]
    found, tagged = np.full(len(animal), -1), np.isin(np.arange(len(animal)), row)
    found[tagged] = pd.factorize(component[tagged])[0]
    return found


def find_other_tags(table: Table, tag: str, records: Records, reading: Reading) -> list[str]:
    """The free columns of an animal's second tag, or of the tag that it bore or will bear."""
    found, row_of = [], None
    for column in table.free:
        filled, texts = ~table.blank(column), table.filled(column)
        if not texts or len(texts) < filled.sum() / 4 or names.key(column) in names.MEASURED:
            continue
        # Small numbers, such as lengths or counts, are equal by chance.
        distinctive = bool(np.mean([not t.isdigit() or len(t) > 3 for t in texts[:200]]) > 0.5)
        distinctive = distinctive or "tag" in names.key(column)
        if distinctive and _is_second_tag(table, column, records):
            found.append(column)
            continue
        if filled[records.tagged].mean() > 0.5:
            continue
        if row_of is None:
            tags = map(plain_tag, table[tag][records.tagged])
            row_of = dict(zip(tags, np.flatnonzero(records.tagged), strict=True))
        codes, every = table.distinct(column)
        other = np.array([row_of.get(plain_tag(text), -1) for text in every])[codes]
        links = filled & (other >= 0) & (records.animal[other] != records.animal)
        share = (filled & (other >= 0)).sum() / filled.sum()
        if not links.any() or share < (0.1 if links.sum() >= 10 else 0.5):
            continue
        if not _take_turns(records, links, other):
            continue
        if distinctive:
            found.append(column)
        elif links.sum() > 1:
            doubt(
                f"{table.source}: column {quoted(column)} holds the tags of animals whose records "
                "end before this one's begins, or begin after. It was not used.",
                {
                    "If they were retagged": {"other_tag": column},
                    "If not": reading.ignoring(column),
                },
            )
    return found


def _is_second_tag(table: Table, column: str, records: Records) -> bool:
    """Whether each value is one animal's, and some name it where the first tag is missing."""
    filled, codes = ~table.blank(column), table.distinct(column)[0]
    both = filled & records.tagged
    if both.sum() < 10 or not np.isin(codes[filled & ~records.tagged], codes[both]).any():
        return False
    pairs = firsts(codes[both], records.animal[both]).sum()
    distinct = min(firsts(codes[both]).sum(), firsts(records.animal[both]).sum())
    return bool(distinct >= 0.98 * pairs) and could_be_tags(table, column)


def _take_turns(records: Records, links: Bools, other: Ints) -> bool:
    """Whether the linked tags all come before their rows' own, or all after.

    A mother's tag is in use beside her calf's, and a chance match falls either way.
    """
    first, last = records.span
    own = records.tagged[links]
    before = last[other[links]] < first[links]
    after = first[other[links]] > last[links]
    # A recaptured animal may have its old tag in this column, and none in the other.
    before[~own] = (first[other[links]] <= records.occasion[links])[~own]
    after[~own] = False
    return bool(max(before.mean(), after.mean()) >= 0.9)


def find_reuse(table: Table, records: Records, reading: Reading) -> list[str]:
    """The groups within which the tags start again. Of another such column, the user is asked."""
    if reading.codes == "states" and reading.state is None:  # that is the question to ask first
        return []
    # A table that lists each animal to the end, seen or not, has the same tags everywhere.
    to_the_end = (records.span[1] == records.occasion.max())[records.opening].mean() > 0.9
    skipped = [reading.state, *(reading.classes or ())]
    for column in [*(reading.by or []), *table.free]:
        if column in skipped or column not in table.columns:
            continue
        named = column in (reading.by or []) or names.key(column) in names.GROUPING
        measured = not named and len(table.filled(column)) > 12 and table.is_numeric(column)
        levels = levels_of(table, column, 1 if measured else min(_MOST_PLACES, len(table)))
        known = np.array([label != "NA" for label in levels.labels])[levels.codes] & records.tagged
        if len(levels.labels) < 2 or not known.any():
            continue
        animal, place = records.animal[known], levels.codes[known]
        places = np.bincount(animal[firsts(animal, place)])
        if not (moved := int((places > 1).sum())):
            continue
        readings: dict[str, dict[str, object]] = {
            f"If each {column} has its own tags": {"tags_within": column},
            "If they are the same animals": {"tags_within": []},
        }
        text = (
            f"{table.source}: column {quoted(column)} changes between the captures of "
            f"{counted(moved, 'animal')}"
        )
        if _start_again(table[reading.tag][known], animal, records.occasion[known], place) and not (
            to_the_end and lists_every_occasion(records)
        ):
            if column in (reading.by or []):
                return [column]
            apart = {"To estimate each apart": {"by": [*(reading.by or []), column]}}
            raise question(f"{text}, as if the same tags were used in each.", apart | readings)
        # A few changes are slips, or animals that moved.
        common = moved > (np.bincount(animal) > 1).sum() / 5
        if names.key(column) in names.GROUPING or (named and common):
            doubt(f"{text}; each keeps its first value.", readings if common else {})
    return []


def ask_of_separate_studies(table: Table, records: Records, reading: Reading) -> None:
    """Ask of places that were sampled on different occasions, and share no animals.

    Counted as one population, the marks of one place seem to be at large in the others.
    """
    if reading.by or reading.purpose not in ("closed", "counted") or records.later.sum() < 5:
        return
    animal, when, found = records.animal[records.tagged], records.occasion[records.tagged], {}
    for name in table.find(names.GROUPING):
        if not 1 < len(table.filled(name)) <= _MOST_PLACES:
            continue
        place = table.distinct(name)[0][records.tagged]
        moves = firsts(animal, place).sum() - records.opening.sum()
        # The pairs of place and occasion that would have captures, were the two independent.
        share = np.bincount(place) / len(place)
        expected = (1 - (1 - share[:, None]) ** np.bincount(when)).sum()
        if moves <= 0.05 * records.later.sum() and firsts(place, when).sum() < 0.6 * expected:
            found[f"To estimate each {name} apart"] = {"by": [name]}
    if columns := [each["by"][0] for each in found.values()]:
        doubt(
            f"{table.source}: each {' and '.join(map(quoted, columns))} was sampled on occasions "
            "of its own, and kept its own animals, yet all were counted as one population.",
            {**found, "If they are one": reading.ignoring(*columns)},
        )


def firsts(*codes: Ints) -> Bools:
    """The first row of each combination of codes."""
    combined = codes[0]
    for each in codes[1:]:
        combined = combined * (each.max(initial=0) + 1) + each
    return ~pd.Series(combined).duplicated().to_numpy()


def _start_again(tags: NDArray[np.object_], animal: Ints, when: Ints, place: Ints) -> bool:
    """Whether two places' first samples bear the same tags, though recaptures are not so common."""
    opening = np.full(place.max() + 1, when.max())
    np.minimum.at(opening, place, when)
    at_opening, new_here = when == opening[place], firsts(animal, place)
    if (~at_opening).sum() < 4 or (~firsts(animal, when, place)).mean() > 0.02:
        return False
    first = at_opening & new_here
    sizes = np.bincount(place[first])
    shared = (~firsts(animal[first])).sum() / max(sizes.sum() - sizes.max(), 1)
    if sizes.sum() - sizes.max() < 6 or shared < 0.9:
        return False
    # Recaptures also come from the first sample, but they are scattered over its tags.
    ranks = {tag: at for at, tag in enumerate(sorted(set(tags), key=lambda tag: (len(tag), tag)))}
    runs = pd.Series([ranks[tag] for tag in tags[first]]).groupby(place[first])
    in_runs = (runs.max() - runs.min() + 1).sum() <= 1.15 * first.sum()
    at_once = (~firsts(animal[first], when[first])).sum() > (sizes.sum() - sizes.max()) / 2
    at_home = ~new_here & (place == place[when.argmin()])
    return bool(in_runs and (at_once or (at_home.any() and (~new_here[~at_opening]).mean() < 0.7)))
