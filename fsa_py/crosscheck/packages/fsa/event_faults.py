"""FSA's faults in turning records of single captures into histories.

Each changes the whole table. So a difference is excused only if R's table is just what the
faults make of the records, and Python's is just what the records say.
"""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Ints
from fsa_py.core.collation import r_sort_key
from fsa_py.crosscheck.mirrors import Case, Fault, Mismatch
from fsa_py.fsa.capture_table import select_columns
from fsa_py.fsa.events import as_labels, in_time_order


def event_fault(entry: str, summary: str) -> Fault:
    """The fault "event-twice", "event-order" or "event-empty"."""
    latest: tuple[Case | None, set[str]] = None, set()

    def when(case: Case, mismatch: Mismatch) -> bool:
        nonlocal latest
        if latest[0] is not case:  # a large table has a mismatch in every row
            latest = case, _faults_shown(case)
        if mismatch.field in (case.argument("id"), "(row names)"):
            return False
        return entry in latest[1] and (entry != "event-twice" or mismatch.aspect != "labels")

    return Fault(entry, summary, "*", when)


def _faults_shown(case: Case) -> set[str]:
    """The faults that the records call forth; none unless they explain both tables."""
    if not "event".startswith(case.argument("in.type", "frequency")):
        return set()
    if case.call.error is not None or not case.returned:
        return set()
    df, id = case.argument("df"), case.argument("id")
    records = select_columns(df, case.argument("cols2use"), case.argument("cols2ignore"))
    events, order = records.drop(columns=id).iloc[:, 0], case.argument("event.ord")
    (animal, tags), (occasion, labels) = _factor(records[id]), _factor(events, order)
    counts = np.zeros((len(tags), len(labels)), np.int64)
    np.add.at(counts, (animal, occasion), 1)

    as_text = order is None and events.dtype != "category" and isinstance(events.iloc[0], str)
    in_time = in_time_order(labels, None, "")[0] if as_text else labels
    meant = np.minimum(counts, 1)[:, [labels.index(label) for label in in_time]]
    theirs = [list(column.cells) for column in case.call.result.values]
    ours = [cells.tolist() for _, cells in case.python.items()]
    if not (_holds(case, theirs, counts) and _holds(case, ours, meant) and _named(case, in_time)):
        return set()
    shown = {"twice": counts.max() > 1, "order": in_time != labels, "empty": 0 in counts.sum(0)}
    return {f"event-{name}" for name, present in shown.items() if present}


def _factor(cells: "pd.Series[Any]", levels: Any = None) -> tuple[Ints, list[str]]:
    """The codes and levels that R gives a column."""
    if levels is None and cells.dtype == "category":
        levels = cells.cat.categories
    elif levels is None:
        levels = sorted(set(cells), key=r_sort_key if isinstance(cells.iloc[0], str) else None)
    labels = as_labels(list(levels))
    return pd.Index(labels).get_indexer(pd.Index(as_labels(list(cells)))), labels


def _pooled(case: Case) -> bool:
    return any(x.startswith(case.argument("out.type", "individual")) for x in ("frequency", "MARK"))


def _has_id(case: Case) -> bool:
    return not _pooled(case) and bool(case.argument("include.id", True))


def _holds(case: Case, columns: list[list[Any]], captures: Ints) -> bool:
    """Whether a table in the call's layout has these (animals, occasions) captures."""
    wanted = ["".join(map(str, row)) for row in captures.tolist()]
    cells = columns[:-1] if _pooled(case) else columns[_has_id(case) :]
    found = ["".join(as_labels(list(row))) for row in zip(*cells, strict=True)]
    if not _pooled(case):
        return found == wanted
    animals = (int(float(str(count).rstrip(";"))) for count in columns[-1])
    return sorted(zip(found, animals, strict=True)) == sorted(Counter(wanted).items())


def _named(case: Case, occasions: list[str]) -> bool:
    """Whether Python's columns have R's names, but for the occasions' own labels."""
    theirs, ours = list(case.call.result.names), list(case.python.columns)
    start = int(_has_id(case))
    return ours in (theirs, [*theirs[:start], *occasions, *theirs[start + len(occasions) :]])
