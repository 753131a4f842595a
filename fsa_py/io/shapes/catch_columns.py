"""Which columns hold the catch and the effort of each pass."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, question
from fsa_py.io.formats.cells import is_number
from fsa_py.io.reading import Reading
from fsa_py.io.shapes.counts import time_column
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.order import checked_order, family
from fsa_py.io.tables.table import Table

PASS_STEMS = (
    names.PASS | names.CATCH | names.OCCASION | {"", "p", "c", "n", "r", "x", "day", "date"}
)
EFFORT_STEMS = names.EFFORT | {"e", "f"}
_DESCRIBED = names.GROUPING | names.TIME | names.ID | names.TAG | names.TRAIT
_DESCRIBED |= names.MEASURED | names.DURATION


def column_series(table: Table) -> dict[str, list[str]]:
    """The sets of free columns whose names form a series, by what they share."""
    families = defaultdict(list)
    for name in table.free:
        if name not in table.unnamed and (stem := family(name)):
            families[stem].append(name)
    return {stem: members for stem, members in families.items() if len(members) > 1}


def _in_order(table: Table, columns: list[str], reading: Reading) -> list[str]:
    order = checked_order(columns, reading.date_order, f"the columns of {table.source}")
    return [columns[at] for at in order]


def numbered(table: Table, stems: frozenset[str], reading: Reading) -> list[str]:
    """The columns, such as pass1 to pass3, that number one of the stems."""
    sets = [
        members
        for stem, members in column_series(table).items()
        if all(word in stems for word in set(stem.split()) - {"#", "ordinal"} or [""])
    ]
    return _in_order(table, sets[0], reading) if len(sets) == 1 else []


def find_catches(
    table: Table, passes: str | None, efforts: list[str], reading: Reading
) -> list[str]:
    """The catch, where no known word is numbered: by its name, or as the only numbers left."""
    if column := table.sole(names.CATCH, "catch"):
        return [column]
    when = time_column(table) or passes
    numeric = [
        name
        for name in table.free
        if any(map(is_number, table.filled(name))) and names.key(name) not in _DESCRIBED
    ]
    if not table.named and numeric and (len(table) == 1 or numeric != table.columns):
        # A first column that numbers the passes is no catch.
        return numeric[1:] if len(numeric) == 2 and numeric[0] == passes else numeric
    sets = [members for members in column_series(table).values() if set(members) <= set(numeric)]
    falling = [each for each in sets if _falls(np.nansum(column_numbers(table, each), axis=0))]
    if len(falling) == 1:
        table.chosen["by content"] = True
        return _in_order(table, falling[0], reading)
    numeric = [name for name in numeric if name != when]
    if len(numeric) == 1 and (when or len(table.columns) == 1 or not table.named):
        return numeric
    if when and not sets:  # a reach's width is neither; a weight may be the catch
        measures = [x for x in numeric if names.SAYS_CONDITIONS.search(names.key(x))]
        numeric = [x for x in numeric if x not in measures or "weight" in names.key(x)] or numeric
    choices = sets or [[name] for name in numeric if when] or [numeric] * (len(numeric) > 1)
    raise question(
        f"{table.source} holds no catches that can be recognised among its columns "
        f"({listing(map(quoted, table.columns), 12)}). Name their column, as in "
        f"{option('catch', 'NAME')}, or one for each pass, as in {option('catch', 'FIRST:LAST')}.",
        {f"For {listing(each, 4)}": {"catch": each} for each in choices[:6]}
        | (_with_effort(table, numeric) if when and not sets and not efforts else {}),
        ShapeError,
    )


def _with_effort(table: Table, numeric: list[str]) -> dict[str, dict[str, Any]]:
    """The pairs of columns under which the catch per effort falls, the steadiest first."""
    values, found = (
        dict(zip(numeric, column_numbers(table, numeric).T if numeric else (), strict=True)),
        {},
    )
    for catch, effort in itertools.permutations(numeric[:6] if len(table) > 2 else (), 2):
        rate = values[catch] / np.where(values[effort] > 0, values[effort], np.nan)
        if np.ptp(rate) > 0 and (trend := np.corrcoef(np.arange(len(rate)), rate)[0, 1]) < -0.3:
            found[catch, effort] = trend
    return {
        f"For {catch} with the effort {effort}": {"catch": [catch], "effort": [effort]}
        for catch, effort in sorted(found, key=found.__getitem__)[:4]
    }


def column_numbers(table: Table, columns: list[str]) -> Floats:
    """The (rows, columns) numbers; NaN throughout a column that holds anything else."""
    nothing = np.full(len(table), np.nan)
    try:
        return np.column_stack(
            [table.numbers(n) if table.is_numeric(n) else nothing for n in columns]
        )
    except InputError:
        return np.column_stack([nothing for _ in columns])


def _falls(catches: Floats) -> bool:
    return bool(catches[-1] < 0.75 * catches[0])
