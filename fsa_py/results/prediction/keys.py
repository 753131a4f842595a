"""The *keys* of a table of estimates: the columns that tell its rows apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints
from fsa_py.results.prediction import variables

NUMBERS = ["estimate", "se", "lcl", "ucl"]
_NEVER_KEYS = (*variables.INDICES, *NUMBERS, "note", "fix")
# The numeric twin of each factor that dates a cell.
TWINS = {"Time": "time", "Age": "age", "Cohort": "cohort"}


def keys_of(table: pd.DataFrame) -> list[str]:
    """The columns before `estimate`."""
    names = [str(name) for name in table.columns]
    return names[: names.index("estimate")]


def significant(values: Floats) -> Floats:
    """At about nine digits, so that rounding error tells none apart."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(fraction * 2.0**30), exponent - 30))


def combinations(table: pd.DataFrame, columns: Sequence[str]) -> Ints:
    """A number for each distinct combination of these columns, in order of appearance."""
    codes = np.zeros(len(table), np.int64)
    for name in columns:
        own = pd.factorize(table[name], use_na_sentinel=False)[0]
        codes = pd.factorize(codes * (own.max(initial=0) + 1) + own)[0]
    return codes


def separating_columns(design: pd.DataFrame, keys: list[str], value: Ints) -> list[str]:
    """The columns besides `keys` that tell apart rows of unequal `value`, as where p is fixed."""

    def cost(columns: list[str]) -> tuple[int, int]:
        """How many estimates share a row, and how many rows there are."""
        codes = combinations(design, [*keys, *columns])
        rows = int(codes.max()) + 1
        return len(np.unique(codes * (value.max() + 1) + value)) - rows, rows

    offered = [n for n in design.columns if n not in (*keys, *_NEVER_KEYS)]
    # Among equals, a factor of the groups reads better than `group`, and time than age.
    offered.sort(key=lambda name: (name != "time", name == "group", name in TWINS))
    added: list[str] = []
    while cost(added)[0]:
        if not offered:
            return [*added, "par.index"]
        best = min(offered, key=lambda name: _unexplained(design, [*keys, *added, name], value))
        added.append(offered.pop(offered.index(best)))
    for name in added[::-1]:
        if not cost(rest := [each for each in added if each != name])[0]:
            added = rest
    return added


def _unexplained(design: pd.DataFrame, columns: list[str], value: Ints) -> tuple[float, int]:
    """The entropy of `value` given these columns, and then the number of their combinations."""

    def entropy(codes: Ints) -> float:
        share = np.unique(codes, return_counts=True)[1] / len(codes)
        return float(-share @ np.log(share))

    codes = combinations(design, columns)
    return round(entropy(codes * (value.max() + 1) + value) - entropy(codes), 9), int(codes.max())


def distinct_estimates(table: pd.DataFrame) -> pd.DataFrame:
    """One row where a key makes no difference at all, with that key missing.

    In ~young:time, say, adults have one survival for every time.
    """
    value = pd.DataFrame({name: significant(table[name].to_numpy(float)) for name in NUMBERS})
    table = table.assign(_value=combinations(value, NUMBERS))
    given = keys_of(table)
    for key in given[::-1]:
        others = combinations(table, [name for name in given if name != key])
        groups = table.groupby(others)["_value"]
        alike = (groups.transform("nunique") == 1) & (groups.transform("size") > 1)
        # Where the key never matters it is a variable of the model whose effect is nil.
        if alike.any() and not alike.all():
            table[key] = table[key].mask(alike)
            table = table[~(alike & pd.Series(others, table.index).duplicated())].copy()
    return table.drop(columns="_value").reset_index(drop=True)
