"""Tables with a column of 0 and 1 for each occasion."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from fsa_py.core import limits
from fsa_py.core.arrays import Bools
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, doubt, question
from fsa_py.io.formats.cells import is_missing, label_key, mark
from fsa_py.io.reading import Reading
from fsa_py.io.shapes.animals import per_animal
from fsa_py.io.shapes.codes import letters_for
from fsa_py.io.shapes.found import Found, joined
from fsa_py.io.shapes.pooling import label_intervals
from fsa_py.io.spelling import option, quoted, shell
from fsa_py.io.tables import names
from fsa_py.io.tables.order import checked_order, family
from fsa_py.io.tables.table import Table
from fsa_py.io.tables.totals import is_total_column, without_totals

_NOT_OCCASIONS = frozenset.union(
    *(names.TAG, names.ID, names.ANIMAL, names.FREQUENCY, names.TRAIT, names.GROUPING),
    *(names.LOST, names.MAYBE_LOST, names.COUNT, names.OCCASION),
)


def mark_columns(table: Table, reading: Reading) -> list[str]:
    """The columns that mostly hold 0 and 1, or the like, and have no other known meaning."""
    in_states = reading.codes in ("states", "binary") or reading.states is not None
    return [
        name
        for name in table.free
        if names.key(name) not in _NOT_OCCASIONS
        and (_mostly_marks(table, name) or (in_states and _may_hold_states(table, name)))
    ]


def _may_hold_states(table: Table, column: str) -> bool:
    """Whether a column of a series has a few codes, and rows in which nothing was seen."""
    texts = table.distinct(column)[1]
    unseen = any(is_missing(text) or text == "0" for text in texts)
    return family(column) is not None and len(texts) <= 28 and (unseen or len(texts) <= 8)


def state_series(table: Table) -> list[str]:
    """Like-named columns of 0 or blank and single letters, which are not the marks x or y."""
    sets = series(table, [name for name in table.free if _may_hold_states(table, name)])
    for columns in sets:
        texts = {text for name in columns for text in table.filled(name)} - {"0"}
        letters = all(len(text) == 1 and text.isalpha() for text in texts)
        if len(texts) > 1 and letters and None in map(mark, texts):
            return columns
    return []


def series(table: Table, marks: list[str]) -> list[list[str]]:
    """The sets of like-named columns, such as y1998 to y2006, that mostly hold marks."""
    families = defaultdict(list)
    for name in table.free if table.named else []:
        if name not in table.unnamed:
            # Two rows of names, such as seasons under years, make one series.
            stacked = name.startswith(f"{table.above.get(name)} ") and family(table.above[name])
            families["two rows" if stacked else family(name)].append(name)
    return [
        members
        for stem, members in families.items()
        if stem and len(members) > 1 and sum(name in marks for name in members) >= len(members) / 2
    ]


def from_wide(table: Table, reading: Reading) -> Found:
    """Histories from the occasion columns."""
    options = "occasions freq lost tag states codes"
    reading.allow(options, table.source, "a 0/1 column for each occasion")
    if reading.codes is None and reading.occasions is None and state_series(table):
        found = from_wide(table, reading.but(codes="states"))
        found.reading = found.reading.but(codes=None, states=found.attrs.get("states"))
        return found
    if reading.occasions is None:
        columns = _occasion_columns(table, mark_columns(table, reading), reading)
        order = checked_order(columns, reading.date_order, f"the columns of {table.source}")
        columns = [columns[at] for at in order]
    else:
        columns = table.select(reading.occasions, "occasions")
    if len(columns) < 2:
        raise InputError(f"{option('occasions', columns)}: a history has at least two occasions.")
    limits.within(len(columns), limits.OCCASIONS, f"occasions in {table.source}")
    table = table.settle(*columns)
    if any(set(map(mark, table.filled(name))) - {0, 1} for name in columns):
        table = without_totals(table, columns, reading)
    # Tags are often listed before they are used.
    unused = np.all([table.blank(name) for name in columns], axis=0)
    if unused.any() and _has_zeros(table, columns):
        table = table.leave_out(unused, "no occasion filled in")
    states = _states(table, columns, reading)
    try:
        ch = joined(_characters(table, columns, reading, states))
    except InputError as error:
        # Columns that form no series, and hold other values, may be no occasions at all.
        guessed = (
            reading.occasions is None and len({family(name) for name in columns} - {None}) != 1
        )
        raise (ShapeError(str(error)) if guessed else error) from None
    reading = reading.but(shape="wide", occasions=columns, states=states or None)
    found = per_animal(table.without(columns), ch, reading)
    found.attrs |= {"states": states} if states and reading.codes != "binary" else {}
    found.details.insert(0, f"Occasion columns: {listing(columns, 30)}")
    found.occasions = columns
    found.intervals, found.unit = label_intervals(columns, reading.date_order)
    return found


def _states(table: Table, columns: list[str], reading: Reading) -> dict[str, str]:
    """Each state's character, if the cells were said to hold states."""
    texts = {label_key(text): text for name in columns for text in table.filled(name)}
    values = [text for key, text in texts.items() if key != "0"]
    if reading.states is None and reading.codes not in ("states", "binary"):
        return {}
    if reading.states is None and all(mark(text) is not None for text in values):
        return {}
    return letters_for(values, reading.states)


def _has_zeros(table: Table, columns: list[str]) -> bool:
    return any(mark(text) == 0 for name in columns for text in table.filled(name))


def _caught(table: Table, columns: list[str]) -> Bools:
    """The rows with a capture in any of these columns."""
    found = np.zeros(len(table), bool)
    for name in columns:
        codes, texts = table.distinct(name)
        found |= np.array([not is_missing(t) and mark(t) != 0 for t in texts])[codes]
    return found


def _mostly_marks(table: Table, column: str) -> bool:
    codes, texts = table.distinct(column)
    if len(texts) > 50 or {"f", "m"} <= {text.lower() for text in texts}:
        return False
    rows = np.bincount(codes)
    marks = rows[[mark(text) is not None for text in texts]].sum()
    # A column of 1 and 2, which never says "not caught", numbers the samples.
    if marks < 0.9 * len(table) and not any(is_missing(t) or mark(t) == 0 for t in texts):
        return False
    return bool(marks > rows[[not is_missing(text) for text in texts]].sum() / 2)


def _occasion_columns(table: Table, marks: list[str], reading: Reading) -> list[str]:
    # Most animals are caught once, so a column of their totals is mostly 1.
    for name in (marks[-1], marks[0]) if len(marks) > 2 else ():
        counts = any(mark(text) is None for text in table.filled(name))
        if counts and is_total_column(table, [*(each for each in marks if each != name), name]):
            marks = [each for each in marks if each != name]
            break
    sets = series(table, marks)
    if len(sets) == 1:
        _check_bystanders(table, sets[0], [name for name in marks if name not in sets[0]], reading)
        return sets[0]
    # Every animal was caught on some occasion, and most rows have none of a few rare flags.
    rare = not sets and len(marks) > 1 and _caught(table, marks).mean() < 0.5
    # Beside a column of occasions, rows with no mark at all show those columns to be flags.
    timed = any(len(table.filled(name)) > 1 for name in table.find(names.OCCASION | names.PASS))
    rare = rare or (not sets and timed and _caught(table, marks).mean() < 0.9)
    if len(marks) < 2 or rare or _end_a_series_of_counts(table, marks):
        raise ShapeError(
            f"{table.source} holds no capture histories that can be recognised among its columns "
            f"({listing(map(quoted, table.columns), 12)}). Name the column of history strings "
            f"({option('ch', 'NAME')}), the 0/1 columns ({option('occasions', 'FIRST:LAST')}), or "
            f"those of one row per capture ({option('tag', 'NAME')} with {option('date', 'NAME')} "
            f"or {option('occasion', 'NAME')})."
        )
    span = table.columns[table.columns.index(marks[0]) : table.columns.index(marks[-1]) + 1]
    # A column between the others may be an occasion with no captures, or with a slip in it.
    span = [name for name in span if name in marks or not _describes_animals(table, name)]
    if len(sets) > 1 and all(_caught(table, each).mean() < 0.9 for each in sets):
        raise _as_sessions(table, sets)
    if sets or any(name not in marks and table.filled(name) for name in span):
        raise _which(table, marks, [*sets, marks])
    if len(span) > 2 and any(len(name) > 1 and name not in table.unnamed for name in span):
        doubt(
            f"{table.source}: every column of 0 and 1 was read as an occasion, though their names "
            "form no series.",
            {"To confirm that, or with other columns to correct it": {"occasions": span}},
        )
    return span


def _end_a_series_of_counts(table: Table, marks: list[str]) -> bool:
    """Whether these are only the sparse columns of a table of counts, such as an m-array."""
    stem = family(marks[0])
    members = [name for name in table.columns if name not in table.unnamed and family(name) == stem]
    return bool(stem) and set(marks) <= set(members) and len(members) > 2 * len(marks)


def _describes_animals(table: Table, column: str) -> bool:
    texts = table.filled(column)
    plainly = bool(texts) and not any(text in ("0", "1") for text in texts)
    return plainly or names.key(column) in _NOT_OCCASIONS


def _check_bystanders(
    table: Table, occasions: list[str], others: list[str], reading: Reading
) -> None:
    """Another 0/1 column is a covariate, unless some animals were caught nowhere else."""
    every = [name for name in table.columns if name in (*occasions, *others)]
    if others and (_caught(table, others) & ~_caught(table, occasions)).any():
        raise _which(table, every, [every, occasions])
    # A column set off from the series by others is no occasion.
    places = [table.columns.index(name) for name in occasions]
    near = range(min(places) - 1, max(places) + 2)
    if _has_zeros(table, occasions):  # then an occasion has no blanks
        others = [name for name in others if not table.blank(name).any()]
    if others := [name for name in others if table.columns.index(name) in near]:
        doubt(
            f"{table.source}: {listing(map(quoted, others))} also holds 0 and 1, and was read as a "
            "covariate.",
            {"If it is one": {"occasions": occasions}, "If an occasion": {"occasions": every}},
        )


def _as_sessions(table: Table, sets: list[list[str]]) -> InputError:
    """Series such as A1 to A5 and B1 to B5, none of which has all the animals."""
    every = {"occasions": [name for each in sets for name in each]}
    steps = [int(at == 0) for each in sets for at in range(len(each))][1:]
    robust = {"command": "fit", "model": "RDHuggins", "time_intervals": steps}
    return question(
        f"{table.source}: the 0/1 columns form {len(sets)} series, which may be sessions.",
        {"If they are occasions, one after another": every}
        | ({"For a robust design, with a session for each": every | robust} if shell() else {})
        | {f"For {listing(each, 4)} alone": {"occasions": each} for each in sets[:6]},
    )


def _which(table: Table, candidates: list[str], sets: list[list[str]]) -> InputError:
    def all_marks(columns: list[str]) -> bool:
        return all(mark(text) is not None for name in columns for text in table.filled(name))

    return question(
        f"{table.source}: it is not plain which of the columns {listing(candidates, 30)} are "
        "occasions. Name them in order.",
        {f"For {listing(columns, 4)}": {"occasions": columns} for columns in sets},
        InputError if any(map(all_marks, sets)) else ShapeError,
    )


def _characters(
    table: Table, columns: list[str], reading: Reading, states: dict[str, str]
) -> NDArray[np.uint8]:
    """The (rows, occasions) characters of the histories.

    In a table with no zeros, a blank means not caught. In one with zeros, a dot
    or a wholly blank column means not sampled, and any other blank is an error.
    """
    has_zeros = _has_zeros(table, columns)
    letters = {label_key(value): letter for value, letter in states.items()}
    characters = np.empty((len(table), len(columns)), np.uint8)
    for at, name in enumerate(columns):
        codes, texts = table.distinct(name)
        blank = "0" if not has_zeros else "?" if table.filled(name) else "."
        symbols = [
            letters.get(label_key(text)) or _symbol(text, blank, has_zeros) for text in texts
        ]
        characters[:, at] = np.frombuffer("".join(symbols).encode(), np.uint8)[codes]
        if "?" in symbols:
            wrong = characters[:, at] == ord("?")
            readings: dict[str, dict[str, object]] = {}
            if not table.blank(name)[wrong].any():
                readings["If any such value is a capture"] = {
                    "codes": "binary",
                    "occasions": columns,
                }
                readings["If they are states"] = {"command": "fit", "model": "Multistrata"}
            later = (mark(text) for other in columns[at + 1 :] for text in table.filled(other))
            if reading.occasions is None and len(columns) > 2 and None not in later:
                readings["If the column is no occasion"] = reading.ignoring(name)
            raise table.fault(name, wrong, "is neither 0 nor 1.", readings)
    return characters


def _symbol(text: str, blank: str, has_zeros: bool) -> str:
    if is_missing(text):
        return "." if text == "." and has_zeros else blank
    return {0: "0", 1: "1", None: "?"}[mark(text)]
