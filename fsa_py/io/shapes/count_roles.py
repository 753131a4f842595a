"""Which columns hold the catch, the recaptures and the marks: by name, and by what they allow."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError
from fsa_py.io.doubts import Readings, ShapeError, doubt, question
from fsa_py.io.formats.cells import is_number
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.table import Table
from fsa_py.io.tables.totals import without_totals

# FSA's letter, the option that names its column, and the words for it.
ROLES = {"M": "marked", "n": "caught", "m": "recaptured", "R": "released"}
# Counts from which those follow: the unmarked catch, the new marks, and the deaths.
ALL_ROLES = ROLES | {"u": "unmarked", "a": "new_marks", "d": "lost"}
_WORDS = {
    "M": names.MARKED | {"n1"},
    "n": names.EXAMINED | {"n2", "c", "ci"},
    "m": names.RECAPTURED | {"m2"},
    "R": names.RELEASED,
}


def settle_marks(
    table: Table,
    reading: Reading,
    columns: dict[str, str],
    counts: dict[str, Ints],
    order: Ints,
    timed: bool,
) -> None:
    """Find which column, if any, counts each sample's new marks, and give it the letter a."""
    n, m = counts["n"], counts["m"]
    unmarked, census = n - m, len(n) > 1 and m[0] == 0
    if "M" in counts and reading.marked is None and census and counts["M"][0] > 0:
        share = _share_marked(counts["M"], unmarked)
        if share == 1 or (share >= 0.5 and timed):
            counts["a"], columns["a"] = counts.pop("M"), columns.pop("M")
        elif share > 0 and timed:
            raise question(
                f"{table.source}: column {quoted(columns['M'])} never exceeds the unmarked catch.",
                {
                    "If it counts new marks": {"new_marks": columns["M"]},
                    "If it counts the marks at large": {"marked": columns["M"]},
                },
            )
    elif "R" in counts and census and reading.shape is None:
        if m[:-1].sum() > 2 and _share_marked(counts["R"], unmarked) and "M" not in counts:
            doubt(
                f"{table.source}: column {quoted(columns['R'])} never exceeds the unmarked catch, "
                "as if no recapture was released. It was read as all the marks released.",
                {"If it counts only new marks": {"new_marks": columns["R"], "released": None}},
            )
    elif not {"M", "R", "a", "d"} & set(counts):
        whole = [name for name in table.free if _holds_counts(table, name)]
        whole = [name for name in whole if not table.blank(name)[order[:-1]].any()]
        values = {name: np.nan_to_num(table.numbers(name, counts=True))[order] for name in whole}
        new = [name for name in whole if census and _share_marked(values[name], unmarked) >= 0.5]
        if len(new) == 1 and (
            _share_marked(values[new[0]], unmarked) > 0.9 or "mark" in names.key(new[0])
        ):
            counts["a"], columns["a"] = values[new[0]].astype(np.int64), new[0]
        elif len(back := [x for x in whole if census and _are_released(values[x], n, m)]) == 1:
            counts["R"], columns["R"] = values[back[0]].astype(np.int64), back[0]
        elif reading.purpose in ("closed", "any"):
            raise question(
                "The counts lack the marked animals. Name their column with --marked or "
                "--released.",
                _mark_readings(values, n, m, columns),
            )


def _mark_readings(
    values: Mapping[str, Any], n: Any, m: Any, columns: Mapping[str, str]
) -> Readings:
    readings: dict[str, dict[str, object]] = {}
    for name, counts in values.items():
        if _share_marked(counts, n - m) >= 0.3:
            readings[f"If {name} counts new marks"] = {"new_marks": name}
        elif (counts <= n).all() and counts[:-1].sum() >= n[:-1].sum() / 2 > 0:
            readings[f"If {name} counts the marks released"] = {"released": name}
        elif (counts >= m).mean() >= 0.9 and counts.sum() > m.sum():
            readings[f"If {name} counts the marks at large"] = {"marked": name}
        elif len(n) > 1 and (counts <= n).all():
            readings[f"If {name} counts deaths, and all others were marked"] = {"lost": name}
    if len(n) > 1 and m[0] == 0:
        every = {"released": columns["n"]} if "n" in columns else {"new_marks": columns["u"]}
        readings["If every animal caught was released with a mark"] = dict(every)
    return readings


def _are_released(counts: Any, n: Ints, m: Ints) -> bool:
    """Whether these are nearly the whole catch, and so more than its unmarked part."""
    within = (counts <= n).all() and counts[:-1].sum() >= 0.8 * n[:-1].sum()
    return bool(len(n) > 2 and within and (counts > n - m).sum() > 1)


def _share_marked(marks: Any, unmarked: Ints) -> float:
    """The share of the unmarked catch that these new marks would be; 0 if they exceed it."""
    if (marks > unmarked).any() or not unmarked[:-1].any():
        return 0.0
    return float(marks[:-1].sum() / unmarked[:-1].sum())


def _holds_counts(table: Table, column: str) -> bool:
    texts = table.filled(column)
    described = names.TIME | names.GROUPING | names.ID | names.OCCASION | names.DATE
    if not texts or not all(map(str.isdecimal, texts)) or names.key(column) in described:
        return False
    values = table.numbers(column)[~table.blank(column)]
    return not (len(values) > 2 and (np.diff(values) == 1).all())


def has_marks_at_first(table: Table) -> bool:
    """Whether the first row has marks at large, as a row for each group does."""
    return any(
        table[name][0].strip("0.") not in ("", "NA", "-")
        for name in table.columns
        if _letter(name) == "M" or names.key(name) in _WORDS["M"]
    )


def _letter(name: str) -> str:
    """The letter of a column named as M, n_t or R(i), in its own case."""
    found = re.fullmatch(r"([A-Za-z])(?:[_ ]?[it]|\.1| ?\(.*\))?", name)
    return found[1] if found else ""


def find_roles(table: Table, reading: Reading) -> dict[str, str]:
    """The column of each count, by its letter."""
    given = {k: name for k, role in ALL_ROLES.items() if (name := getattr(reading, role))}
    free = table.without(table.settled)

    def lettered(letters: str) -> list[str]:
        return [name for name in free.columns if _letter(name) and _letter(name) in letters]

    found = {letter: free.find(words) for letter, words in _WORDS.items()}
    # Ricker writes M, C, R for what FSA calls M, n, m.
    ricker = lettered("Cc") and len(lettered("Mm")) < 2 and not found["m"] and "m" not in given
    found["n"] = lettered("n") or found["n"] or lettered("N")
    if ricker:
        found["M"], found["m"] = found["M"] + lettered("Mm"), lettered("Rr")
    else:
        found["R"] += lettered("Rr")
        lone = len(lettered("Mm")) == 1 and not found["m"] and "m" not in given
        found["m"] += lettered("Mm" if lone else "m") if "m" not in given else []
        found["M"] += [] if lone else lettered("Mm" if "m" in given else "M")
    if "n" not in given and ("u" in given or not found["n"]):
        found["n"], found["u"] = [], free.find(names.UNMARKED) + lettered("Uu")
    found["d"] = [] if found["M"] or found["R"] else free.find(names.MAYBE_LOST | names.LOST)
    needed = [given.get(k) or found.get(k) for k in ("m", "n" if "u" not in found else "u")]
    columns = {}
    if all(needed):
        for letter, role in ALL_ROLES.items():
            if name := given.get(letter) or free.only(found.get(letter, []), role):
                columns[letter] = name
    if not columns or (not given and _holds_flags(table, columns)):
        raise question(
            f"{table.source} has no columns of counts that can be recognised. Name them, with "
            f"{option('caught', 'NAME')}, {option('recaptured', 'NAME')}, and "
            f"{option('marked', 'NAME')} or {option('released', 'NAME')}.",
            _possible_roles(table, reading),
            ShapeError,
        )
    # If every animal caught was released, the catch is also the release.
    named = [
        name
        for k, name in columns.items()
        if (k, name) not in (("R", columns.get("n")), ("a", columns.get("u")))
    ]
    if len(set(named)) < len(named):
        raise InputError(f"{table.source}: one column cannot hold two of the counts.")
    return columns


def _holds_flags(table: Table, columns: Mapping[str, str]) -> bool:
    """Whether the recaptures are a yes or no for each animal, and no count."""
    texts = table.filled(columns["m"])
    if not any(map(is_number, texts)):
        return bool(texts)
    return set(texts) <= {"0", "1"} and len(table) > 5 and not {"M", "R"} & set(columns)


def _possible_roles(table: Table, reading: Reading) -> Readings:
    """The ways to name the counts under which no sample has more recaptures than it could."""
    whole = [name for name in table.free if _holds_counts(table, name)]
    if not 2 <= len(whole) <= 7 or len(table) > 500:
        return {}
    table = without_totals(table, whole, reading.but(totals=reading.totals or "drop"))
    values = {name: np.nan_to_num(table.numbers(name)) for name in whole}
    found: list[tuple[float, str, dict[str, object]]] = []
    for caught, again in itertools.permutations(whole, 2):
        n, m = values[caught], values[again]
        if (m > n).any() or not m.any() or m.max() < 2 or (n == m).all():
            continue
        named = {"caught": caught, "recaptured": again}
        others = {name: values[name] for name in whole if name not in (caught, again)}
        for phrase, option_ in _mark_readings(others, n, m, {"n": caught}).items():
            if "marked" in option_ or (m[0] == 0 and "lost" not in option_):
                said = f"{phrase}, {caught} the catch and {again} the recaptures"
                # Recaptures begin at 0, and are a growing share of the catch.
                trend = np.cov(np.arange(len(n)), m / n.clip(1))[0, 1] if len(n) > 2 else 0
                found.append((-float(m[0] == 0) - trend, said, {**named, **option_}))
    found.sort(key=lambda each: each[0])
    return {phrase: options for _, phrase, options in found[:8]}
