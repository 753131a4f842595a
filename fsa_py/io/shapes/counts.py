"""Counts of a closed population's samples: Petersen's two, or Schnabel's many."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import Readings, ShapeError, doubt, question
from fsa_py.io.formats.cells import is_number
from fsa_py.io.reading import Column, DateOrder, Reading, as_list
from fsa_py.io.shapes.histories import table_marks
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.keys import date_columns, named_tags
from fsa_py.io.tables.order import checked_order, rank
from fsa_py.io.tables.sources import joined_errors, read_as
from fsa_py.io.tables.table import Table
from fsa_py.io.tables.totals import without_totals

# FSA's letter, the option that names its column, and the words for it.
ROLES = {"M": "marked", "n": "caught", "m": "recaptured", "R": "released"}
# Counts from which those follow: the unmarked catch, the new marks, and the deaths.
_ALL_ROLES = ROLES | {"u": "unmarked", "a": "new_marks", "d": "lost"}
_WORDS = {
    "M": names.MARKED | {"n1"},
    "n": names.EXAMINED | {"n2", "c", "ci"},
    "m": names.RECAPTURED | {"m2"},
    "R": names.RELEASED,
}


@checked()
def read_counts(
    path: Any,
    *,
    marked: Column | None = None,
    caught: Column | None = None,
    recaptured: Column | None = None,
    released: Column | None = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    **more: Any,
) -> pd.DataFrame:
    """A table of counts for `mrClosed`, under FSA's names.

    Parameters
    ----------
    path
        A row for each sample (Schnabel) or for each group (Petersen). Columns
        named M, n, m, R, or M, C, R, or in words, are found by themselves. Or a row
        for each animal caught, with a column that says whether it was a recapture.
    marked, caught, recaptured, released
        The columns of `M` (marked animals at large), `n` (caught), `m` (marked
        among those) and `R` (released with marks).
    dayfirst, sheet, encoding, sep, decimal, header
        As in `read_histories`.
    **more
        `unmarked`, `new_marks` and `lost` name further counts; the rest are as in `read`.

    Returns
    -------
    DataFrame
        The file's other columns, then those of `M`, `n`, `m` and `R` that it has.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> file = pathlib.Path(tempfile.mkdtemp(), "lakes.csv")
    >>> _ = file.write_text("Lake,Marked,Caught,Recaptured\\nLong,50,40,8\\n")
    >>> read_counts(file)
       Lake   M   n  m
    0  Long  50  40  8
    """
    given = {name: value for name, value in locals().items() if name not in ("path", "more")}
    return read_as(path, _counts_or_marks, Reading.of(given | more))


def _counts_or_marks(table: Table, reading: Reading) -> pd.DataFrame:
    try:
        return table_counts(table, reading)
    except ShapeError as not_counts:
        tags = named_tags(table) if reading.tag is None else []
        if len(tags) == 1 and len(table.filled(tags[0])) < (~table.blank(tags[0])).sum():
            table, reading = table.settle(*tags), reading.but(tag=tags[0])
        try:
            return table_marks(table, reading)
        except ShapeError as not_marks:
            raise joined_errors([not_counts, not_marks], "Or: ") from None


def table_counts(table: Table, reading: Reading) -> pd.DataFrame:
    """`read_counts` of a table with a row for each sample or group."""
    reading.allow(" ".join([*_ALL_ROLES.values(), "occasion"]), table.source, "counts")
    if reading.shape not in (None, "counts") or dict in map(
        type, (reading.lost, reading.new_marks)
    ):
        raise ShapeError(f"Counts in columns does not apply to that reading of {table.source}.")
    columns = _roles(table, reading)
    table = without_totals(table, list(dict.fromkeys(columns.values())), reading)
    counts = {letter: whole_counts(table, name, letter) for letter, name in columns.items()}
    when = reading.occasion or time_column(table.settle(*columns.values()))
    if when is None and len(table) > 2 and counts["m"][0] == 0 and reading.shape is None:
        when = _numbering(table.settle(*columns.values()))
    order = row_order(table, when, reading.date_order)
    table = table.settle(*columns.values(), *as_list(when))
    counts = {letter: values[order] for letter, values in counts.items()}
    if "n" not in counts:
        counts["n"] = counts["u"] + counts["m"]
    _settle_marks(table, reading, columns, counts, order, timed=when is not None)
    table = table.settle(*columns.values())
    if "R" not in counts and "a" in counts:
        counts["R"] = counts["a"] + counts["m"]
    elif "R" not in counts and "d" in counts and "M" not in counts:
        counts["R"] = counts["n"] - counts["d"]
    rest = table.without(columns.values())
    frame = rest.to_frame().reindex(order).reset_index(drop=True)
    frame = frame.rename(columns=lambda name: f"{name}.1" if name in ROLES else name)
    kept = [letter for letter in ROLES if letter in counts]
    frame = frame.assign(**{letter: counts[letter] for letter in kept})
    if reading.classes:  # the rows of one class are one sample
        keys = [*table.find(names.GROUPING), *reading.by, *as_list(when)]
        frame = frame.groupby(keys, observed=True, sort=False, as_index=False)[kept].sum()
    frame.attrs.update(time=when, by=reading.by or [])
    roles = {name: _ALL_ROLES[letter] for letter, name in columns.items()}
    said = {name: "newly marked" if role == "new_marks" else role for name, role in roles.items()}
    named: dict[str, Any] = {_ALL_ROLES[letter]: name for letter, name in columns.items()}
    frame.attrs["read"] = table.facts(
        f"{counted(len(table), 'row')} of counts",
        "Columns: " + listing(f"{name} ({role})" for name, role in said.items()),
        f"Other columns: {listing(rest.columns, 12)}" * bool(rest.columns),
        reading=reading.but(shape="counts", occasion=when, **named),
        used={"samples": len(table)},
        shape="counts",
        columns=said,
    )
    return frame


def _numbering(table: Table) -> str | None:
    """The column that numbers the samples of a census, whatever it is called."""
    for name in table.free:
        ranks = [rank(text) for text in table[name]] if len(table) <= limits.OCCASIONS else []
        if names.key(name) not in names.KNOWN and ranks == list(range(1, len(table) + 1)):
            return name
    return None


def _settle_marks(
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


def accumulates(samples: pd.DataFrame) -> bool:
    """Whether a series' `M` can be the marks at large, each sample adding its unmarked catch.

    At a trap, each week's marks are a batch of their own, recaptured in that week.
    """
    if len(samples) < 2 or "M" not in samples:
        return len(samples) < 2 or bool(samples["m"].iloc[0] == 0)
    if samples["M"].iloc[0] == 0:
        return True
    added = np.diff(samples["M"].to_numpy())
    unmarked = (samples["n"] - samples["m"]).to_numpy()[:-1]
    return bool(
        (added >= -0.1 * samples["M"].to_numpy()[:-1]).all() and added.sum() > 0.3 * unmarked.sum()
    )


def whole_counts(table: Table, column: str, letter: str = "") -> Ints:
    """A column of counts. Those that a Schnabel census cannot need may be blank."""
    counts = table.numbers(column, counts=True)
    if letter and len(counts) > 1:
        spare = {"M": 0, "m": 0, "R": -1, "a": -1}.get(letter)
        # Only in a census does the first row precede all marking.
        if spare is not None and (spare == -1 or not _has_marks_at_first(table)):
            counts[spare] = np.nan_to_num(counts[spare])
    counts = np.nan_to_num(counts) if letter == "d" else counts
    if np.isnan(counts).any():
        raise table.fault(column, np.isnan(counts), "is not a count; write 0 for none.")
    limits.within(counts.max(), limits.ANIMALS * 1000, f"animals in one cell of {table.source}")
    return counts.astype(np.int64)


def _has_marks_at_first(table: Table) -> bool:
    return any(
        table[name][0].strip("0.") not in ("", "NA", "-")
        for name in table.columns
        if _letter(name) == "M" or names.key(name) in _WORDS["M"]
    )


def time_column(table: Table) -> str | None:
    """The column that says which sample or pass a row is."""
    ranks = (
        table.find(names.PASS | names.OCCASION),
        date_columns(table),
        table.find(["day", "night", "week", "time", "t", "i"]),
    )
    return next((name for each in ranks for name in each if table.filled(name)), None)


def row_order(table: Table, when: str | None, dayfirst: DateOrder) -> Ints:
    """The rows in order of time, as far as the column `when` settles it."""
    if when is None:
        return np.arange(len(table))
    codes, labels = table.distinct(when)
    order = checked_order(labels, dayfirst, f"{table.source}, column {quoted(when)}")
    return np.argsort(np.argsort(order)[codes], kind="stable")


def _letter(name: str) -> str:
    """The letter of a column named as M, n_t or R(i), in its own case."""
    found = re.fullmatch(r"([A-Za-z])(?:[_ ]?[it]|\.1| ?\(.*\))?", name)
    return found[1] if found else ""


def _roles(table: Table, reading: Reading) -> dict[str, str]:
    """The column of each count, by its letter."""
    given = {k: name for k, role in _ALL_ROLES.items() if (name := getattr(reading, role))}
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
        for letter, role in _ALL_ROLES.items():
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
