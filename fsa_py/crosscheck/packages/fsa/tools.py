"""FSA's tools for tables, running totals and length classes."""

import pandas as pd

from fsa_py.crosscheck.mirrors import Arguments, Case, Fault, Mirror, Mismatch
from fsa_py.fsa.conventions import from_one, unlabelled


def _rows_from_one(named: Arguments, _: Arguments) -> Arguments:
    """`headtail` keeps the labels of the rows, which R counts from 1."""
    x = named.get("x")
    counted = isinstance(x, pd.DataFrame) and unlabelled(x.index)
    return named | {"x": named["x"].set_axis(from_one(len(named["x"])))} if counted else named


def _ends_overlap(case: Case, _: Mismatch) -> bool:
    rows, n = len(case.argument("x")), case.argument("n", 3)
    return bool(n < rows < 2 * n and len(case.r()) == 2 * n and len(case.python) == rows)


_OVERLAP = Fault("headtail-overlap", "FSA shows some rows twice", "*", _ends_overlap)
_NAMES = {"(names)": "R repeats the names of the breaks, which `use_names` gives"}

MIRRORS = (
    Mirror("headtail", "headtail", faults=(_OVERLAP,), arrange=_rows_from_one),
    Mirror("pcumsum", "pcumsum"),
    Mirror("rcumsum", "rcumsum"),
    Mirror("lencat.default", "lencat", omitted=_NAMES),
    Mirror("lencat.formula", "lencat"),
)
