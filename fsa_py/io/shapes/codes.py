"""Histories that say more than caught or not: states, and pairs of live and dead encounters."""

import string
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.data.encodings import look_paired
from fsa_py.io.doubts import doubt, each_of, question
from fsa_py.io.formats.cells import is_missing, label_key
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.shapes.found import Found, joined
from fsa_py.io.shapes.linking import firsts
from fsa_py.io.shapes.pooling import Occasions
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables.selection import ANY
from fsa_py.io.tables.statuses import Records, varying
from fsa_py.io.tables.table import Table

PAIRED = ("live-dead", "known-fate", "known-fate-checks")
Characters = NDArray[np.uint8]
_ZERO, _ONE = ord("0"), ord("1")


def letters_for(values: list[str], given: object) -> dict[str, str]:
    """A character for each state: those `given`, its own, its initial, or else A, B, C.

    >>> letters_for(["Upper", "Lower"], None), letters_for(["x", "y"], ["y=A", "x=B"])
    ({'Lower': 'L', 'Upper': 'U'}, {'y': 'A', 'x': 'B'})
    """
    items = as_list(given) or sorted(values, key=lambda text: (text.isdigit() and len(text), text))
    if isinstance(given, Mapping):
        letters = {str(value): str(letter) for value, letter in given.items()}
    elif given and all("=" in str(item) for item in items):
        letters = dict(str(item).rsplit("=", 1) for item in items)
    else:
        names = [str(item) for item in items]
        if len(names) > len(string.ascii_uppercase):
            raise InputError(f"There are {len(names)} states; at most 26 can have letters.")
        initials = [name if len(name) == 1 else name[:1].upper() for name in names]
        usable = all(map(_is_letter, initials)) and len(set(initials)) == len(names)
        usable = usable and all(len(name) == 1 or name[0].isalpha() for name in names)
        letters = dict(zip(names, initials if usable else string.ascii_uppercase, strict=False))
    if wrong := [letter for letter in letters.values() if not _is_letter(letter)]:
        raise InputError(f"A state is one letter, or a digit from 1, not {quoted(wrong[0])}.")
    return letters


def _is_letter(text: str) -> bool:
    return len(text) == 1 and text.isascii() and text.isalnum() and text != "0"


def state_letters(table: Table, reading: Reading, rows: Ints) -> tuple[Characters, dict[str, str]]:
    """The character of the state in each of those rows, and each state's character."""
    codes, texts = table.distinct(reading.state)
    present = [texts[code] for code in np.unique(codes[rows])]
    values = {label_key(text): text for text in reversed(present) if not is_missing(text)}
    letters = letters_for(list(values.values()), reading.states)
    by_key = {label_key(value): ord(letter) for value, letter in letters.items()}
    characters = np.array([by_key.get(label_key(text), 0) for text in texts], np.uint8)[codes[rows]]
    if not characters.all():
        wrong = np.isin(np.arange(len(table)), rows[characters == 0])
        raise table.blank_fault(reading.state, wrong, f"is not a state ({listing(letters)}).")
    return characters, letters


def which_state(table: Table, records: Records) -> InputError:
    """The question of which column holds the states: one that changes within animals."""
    animal = records.animal[records.tagged]
    changing = [
        levels.column
        for levels in varying(table)
        if ANY not in levels.labels
        and firsts(animal, levels.codes[records.tagged]).sum() > firsts(animal).sum()
    ]
    text = f"{table.source}: name the column of states, with {option('state', 'NAME')}."
    return question(text, each_of("state", changing))


def pairs(
    table: Table, reading: Reading, occasions: Occasions, live: Characters, died: tuple[Ints, Ints]
) -> tuple[Reading, Characters, Occasions]:
    """LDLD...: for each interval, whether seen alive at its start, and found dead within it.

    `live` is (animals, occasions), and `died` the animals and occasions of the dead rows.
    With known fates, L says that the animal was at risk and D that it died. A row is then
    an interval's fate; or with "known-fate-checks", the state at a check that ends one.
    """
    if reading.recovered is None:
        raise InputError(
            f"{table.source}: name the column that says which animals were found dead, as in "
            f"{option('recovered', {'fate': ['dead']})}."
        )
    alive, dead = live != _ZERO, np.zeros(live.shape, bool)
    dead[died] = True
    if reading.codes == "known-fate" and reading.shape is None and _may_be_checks(alive, dead):
        doubt(
            f"{table.source}: no animal is dead in its first row, so each row may be a check that "
            "ends an interval. Each was read as the fate of an interval of its own.",
            {
                "If each row is an interval": {"codes": "known-fate", "shape": "captures"},
                "If each row is a check": {"codes": "known-fate-checks"},
            },
        )
    if reading.codes == "known-fate":
        alive |= dead
    elif reading.codes == "known-fate-checks":
        alive, dead = alive[:, :-1] & (alive | dead)[:, 1:], dead[:, 1:]
        dead = dead & alive
        occasions = replace(occasions, labels=occasions.labels[:-1])
    if reading.codes != "known-fate-checks" and occasions.intervals:
        # The last occasion opens an interval too, whose end no row gives.
        last = float(np.median(occasions.intervals))
        occasions = replace(occasions, intervals=[*occasions.intervals, last])
    both = np.stack([alive, dead], axis=2).reshape(len(alive), -1)
    return reading, both.astype(np.uint8) + np.uint8(_ZERO), occasions


def _may_be_checks(alive: NDArray[np.bool_], dead: NDArray[np.bool_]) -> bool:
    return bool(dead.any() and alive[dead.any(axis=1)].any(axis=1).all())


def recoded(found: Found, source: str) -> Found:
    """Ready-made histories in the codes that were asked for, or that the model at hand needs."""
    reading = found.reading
    distinct, which = np.unique(found.ch.astype(bytes), return_inverse=True)
    characters = distinct.view(np.uint8).reshape(len(distinct), -1)
    symbols = {chr(code) for code in np.flatnonzero(np.bincount(characters.ravel()))} - {"0", "."}
    zero_one = reading.purpose in ("closed", "counted", "model", "survival")
    if reading.codes == "binary":
        characters = np.where(np.isin(characters, (_ZERO, ord("."))), characters, _ONE)
    elif reading.codes in (*PAIRED, "live") and characters.shape[1] % 2:
        raise InputError(f"{source}: histories of odd length are not pairs of live and dead.")
    elif reading.codes == "live":
        characters = characters[:, ::2]
        found.occasions, found.intervals = found.occasions and found.occasions[::2], None
    elif reading.codes in PAIRED:
        found.occasions, found.intervals = found.occasions and found.occasions[::2], None
    elif symbols - {"1"} and zero_one:
        raise question(
            f"{source}: the histories hold state codes ({listing(sorted(symbols))}), and this "
            "analysis takes 0 and 1.",
            {
                "For a multistate model": {"command": "fit", "model": "Multistrata"},
                "To count any state as a capture": {"codes": "binary"},
            },
        )
    elif symbols - {"1"}:
        found.attrs.setdefault("states", {symbol: symbol for symbol in sorted(symbols)})
        found.reading = reading.but(codes="states")
    elif reading.codes is not None or not look_paired(characters == _ONE, np.abs(found.freq)):
        pass
    elif reading.purpose is None:  # `process_data` will know the model, and warn if it is 0/1
        found.details.append("The histories look like pairs of live and dead encounters (LDLD)")
        found.attrs["codes"] = None
    else:
        at_risk = (characters[:, 1::2] <= characters[:, ::2]).all()
        doubt(
            f"{source}: every history begins in an odd place, and none goes on after an even one, "
            "as in pairs of live and dead encounters (LDLD). Each place was read as an occasion.",
            {
                "For live recaptures and dead recoveries": {"command": "fit", "model": "Burnham"},
                **({"For known fates": {"command": "fit", "model": "Known"}} if at_risk else {}),
                **(
                    {"If they are pairs": {"codes": "live-dead"}}
                    if reading.purpose == "any"
                    else {}
                ),
                "For the live captures alone": {"codes": "live"},
                "If each place is an occasion": {"codes": "binary"},
            },
        )
    if reading.codes in ("binary", "live"):
        found.ch = joined(characters.astype(np.uint8))[which]
    return found
