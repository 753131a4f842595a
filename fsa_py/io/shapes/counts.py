"""Counts of a closed population's samples: Petersen's two, or Schnabel's many."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.core.files import PathLike
from fsa_py.io.shapes.captures import date_columns
from fsa_py.io.shapes.choices import Column
from fsa_py.io.spelling import counted, option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.order import checked_order
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import ShapeError, Table

# FSA's letter, the option that names its column, and the words for it.
ROLES = {"M": "marked", "n": "caught", "m": "recaptured", "R": "released"}
_WORDS = {
    "M": names.MARKED | {"n1"},
    "n": names.EXAMINED | {"n2", "c", "ci"},
    "m": names.RECAPTURED | {"m2"},
    "R": names.RELEASED,
}


@checked()
def read_counts(
    path: PathLike,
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
) -> pd.DataFrame:
    """A table of counts for `mrClosed`, under FSA's names.

    Parameters
    ----------
    path
        A row for each sample (Schnabel) or for each group (Petersen). Columns
        named M, n, m, R, or M, C, R, or in words, are found by themselves.
    marked, caught, recaptured, released
        The columns of `M` (marked animals at large), `n` (caught), `m` (marked
        among those) and `R` (released with marks).
    dayfirst, sheet, encoding, sep, decimal, header
        As in `read_histories`.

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
    chosen = {"M": marked, "n": caught, "m": recaptured, "R": released}
    return read_as(
        path,
        lambda table: table_counts(table, chosen, dayfirst),
        sheet,
        encoding,
        sep,
        decimal,
        header,
    )


def table_counts(
    table: Table, chosen: Mapping[str, Column | None], dayfirst: bool | None
) -> pd.DataFrame:
    """`read_counts` of one table; `chosen` maps FSA's letters to the user's columns."""
    columns = _roles(table, chosen)
    rest = table.without(columns.values())
    counts = {letter: whole_counts(table, name, letter) for letter, name in columns.items()}
    roles = {name: ROLES[letter] for letter, name in columns.items()}
    if chosen["M"] is None and _counts_new_marks(counts):
        counts.setdefault("R", counts.pop("M") + counts["m"])
        roles[columns["M"]] = "newly marked"
    frame = rest.to_frame().rename(columns=lambda name: f"{name}.1" if name in ROLES else name)
    when = time_column(rest)
    frame = frame.assign(**counts).iloc[row_order(rest, when, dayfirst)].reset_index(drop=True)
    frame.attrs["time"] = when
    frame.attrs["read"] = table.facts(
        f"{counted(len(table), 'row')} of counts",
        "Columns: " + listing(f"{name} ({role})" for name, role in roles.items()),
        f"Other columns: {listing(rest.columns, 12)}" * bool(rest.columns),
        shape="counts",
        columns=roles,
    )
    return frame


def _counts_new_marks(counts: Mapping[str, Ints]) -> bool:
    """Whether "marked" is the unmarked catch of each sample, and not the marks at large."""
    M, n, m = counts.get("M"), counts["n"], counts["m"]
    if M is None or len(M) < 2 or m[0] > 0 or M[0] == 0:
        return False
    return bool((n - m == M)[:-1].all() and M[-1] in (0, n[-1] - m[-1]))


def whole_counts(table: Table, column: str, letter: str = "") -> Ints:
    """A column of counts. Those that a Schnabel census cannot need may be blank."""
    counts = table.numbers(column, counts=True)
    if letter and len(counts) > 1:
        spare = {"M": 0, "m": 0, "R": -1}.get(letter)
        # Only in a census does the first row precede all marking.
        if spare is not None and (letter == "R" or not _has_marks_at_first(table)):
            counts[spare] = np.nan_to_num(counts[spare])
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
    return next((name for rank in ranks for name in rank if table.filled(name)), None)


def row_order(table: Table, when: str | None, dayfirst: bool | None) -> Ints:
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


def _roles(table: Table, chosen: Mapping[str, Column | None]) -> dict[str, str]:
    given = {k: table.column(v, ROLES[k]) for k, v in chosen.items() if v is not None}
    free = table.without(given.values())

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
    if not all(letter in given or found[letter] for letter in "nm"):
        raise ShapeError(
            f"{table.source} has no columns of counts that can be recognised. Name them, with "
            f"{option('caught', 'NAME')}, {option('recaptured', 'NAME')}, and "
            f"{option('marked', 'NAME')} or {option('released', 'NAME')}."
        )
    columns = {k: given.get(k) or free.only(found[k], role) for k, role in ROLES.items()}
    if len(set(named := [name for name in columns.values() if name])) < len(named):
        raise InputError(f"{table.source}: one column cannot hold two of the counts.")
    return {letter: name for letter, name in columns.items() if name}
