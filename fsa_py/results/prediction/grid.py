"""Which predictions to give: one for each row of `newdata` and each distinct estimate.

A column of `newdata` does one of three things. A factor *selects* rows of the design data. A
numeric column of the design data *changes* there. An individual covariate is set.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, suggestion, warn
from fsa_py.core.rlist import RList
from fsa_py.design.factors import Factor, as_factor, level_numbers, level_text
from fsa_py.design.functions import evaluate
from fsa_py.design.syntax import deparse, names_in
from fsa_py.inference.delta import Values
from fsa_py.inference.links import mlogit_sets
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.points import Points, values_at_points
from fsa_py.results.prediction.remainders import completed, remainder_values
from fsa_py.results.reals import seen_by_index

NUMBERS = ["estimate", "se", "lcl", "ucl"]
_NEVER_KEYS = (*variables.INDICES, *NUMBERS, "note", "fix")
_CLOCKS = {"Time": "time", "Age": "age", "Cohort": "cohort"}
_REMAINDERS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class Grid:
    """The predictions to make.

    Attributes
    ----------
    table
        The columns of `newdata`, and then the `keys` that tell its predictions apart.
    rows : (predictions,)
        The row of the parameter's design data, from 0, that each stands on.
    members : (predictions, size of a set)
        As in `Completed`.
    """

    parameter: str
    table: pd.DataFrame
    keys: list[str]
    rows: Ints
    members: Ints
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    changes: Mapping[str, Floats] = field(default_factory=dict)

    def points(self, fit: RList) -> Points:
        index = variables.all_different(fit, self.parameter)[self.rows]
        return Points(index, self.covariates, self.changes, self.parameter)

    @property
    def remainders(self) -> Ints:
        """The predictions that are 1 less the sum of their `members`."""
        return np.flatnonzero(self.members[:, 0] >= 0)

    def values(self, fit: RList) -> Values:
        """One fit's values, as from `values_at_points`."""
        values, size = values_at_points(fit, self.points(fit)), self.members.shape[1]
        for start in range(0, len(self.remainders), _REMAINDERS_AT_ONCE):
            own = self.remainders[start : start + _REMAINDERS_AT_ONCE]
            points = Points(
                variables.all_different(fit, self.parameter)[self.members[own].ravel()],
                {name: x[own].repeat(size) for name, x in self.covariates.items()},
                {name: x[own].repeat(size) for name, x in self.changes.items()},
                self.parameter,
            )
            rest = remainder_values(values_at_points(fit, points, covariance=True), size)
            for name, array in vars(rest).items():
                vars(values)[name][own] = array
        return values


def new_table(given: Any, argument: str = "newdata") -> pd.DataFrame:
    """A pandas, polars or pyarrow table, or a dict of columns and single values."""
    if hasattr(given, "to_pandas"):
        given = given.to_pandas()
    if isinstance(given, RList) or not isinstance(given, pd.DataFrame | Mapping):
        raise InputError(f"`{argument}` must be a table, or a dict such as {{'rain': [0, 5]}}.")
    try:
        table = pd.DataFrame(given if any(np.ndim(given[name]) for name in given) else [given])
    except ValueError:
        raise InputError(
            f"The columns of `{argument}` differ in length. Each row is one prediction; a factor "
            "that is left out is given at all its levels."
        ) from None
    if table.empty:
        raise InputError(f"`{argument}` has no rows, or no columns.")
    if not table.columns.is_unique:
        raise InputError(f"`{argument}` has several columns of one name.")
    return table.rename(columns=str).reset_index(drop=True)


def finite_column(column: "pd.Series[Any]", argument: str = "newdata") -> Floats:
    values = np.asarray(pd.to_numeric(np.asarray(column), errors="coerce"), float)
    if not np.isfinite(values).all():
        raise InputError(f"In `{argument}`, {column.name} must be numbers, none of them missing.")
    return values


def design_table(fits: Sequence[RList], parameter: str) -> pd.DataFrame:
    """The design data with every fit's own columns, except those on which their users differ."""
    plain = fits[0].design_data[parameter]
    offered: dict[str, pd.Series[Any]] = {}
    used: dict[str, list[pd.Series[Any]]] = {}
    for fit in fits:
        edits = dict(fit.get("design.edits", {}).get(parameter, {}).items())
        offered = {**edits, **offered}
        for name in variables.formula_names(fit, parameter):
            if name in edits or name in plain:
                used.setdefault(name, []).append(edits[name] if name in edits else plain[name])
    columns = dict(plain.items()) | {name: x for name, x in offered.items() if name not in plain}
    for name, (first, *others) in used.items():
        if all(first.array.equals(each.array) for each in others):
            columns[name] = first
        elif name not in plain:
            del columns[name]
    return pd.DataFrame({name: column.array for name, column in columns.items()})


def prediction_grid(
    fits: Sequence[RList], parameter: str, newdata: Any = None, by: Iterable[str] = ()
) -> Grid:
    """The rows to predict. The columns `by` are keys even where no model depends on them."""
    whole = completed(fits[0], parameter, design_table(fits, parameter))
    design = whole.table
    new = pd.DataFrame(index=range(1)) if newdata is None else new_table(newdata)
    used = list(dict.fromkeys(n for fit in fits for n in variables.formula_names(fit, parameter)))
    selectors, changes, covariates = _roles(fits, parameter, design, new, used)
    given = list(new.columns)
    design, keys = _formula_keys(fits, parameter, design, given, [*whole.axes, *by])

    # A remainder has no value of a covariate, such as distance, that differs within its set.
    rows = np.flatnonzero(design[list(changes)].notna().all(axis=1))
    if changes or covariates:
        # A fixed value follows no covariate, so it is left out of a curve.
        fixed = np.all([_is_fixed(fit, parameter) for fit in fits], axis=0)
        fixed = np.where(whole.members < 0, fixed[whole.source, None], fixed[whole.members])
        fixed, kind = fixed.all(axis=1)[rows], _codes(design, [*selectors, *keys])[rows]
        rows = rows[~fixed | ~np.isin(kind, kind[~fixed])]
    typical = Grid(
        parameter,
        design,
        keys,
        whole.source[rows],
        whole.members[rows],
        _means(covariates, rows),
        _means(changes, rows),
    )
    seen = seen_by_index(fits[0])[typical.points(fits[0]).index]
    signature = np.column_stack([seen, *(x for fit in fits for x in _signature(fit, typical))])
    design = design.iloc[rows]
    value = np.unique(np.nan_to_num(signature), axis=0, return_inverse=True)[1].ravel()
    offered = design.drop(columns=[*changes, *_twins(changes)], errors="ignore")
    keys += separating_columns(offered, [*selectors, *keys], value)

    first = np.unique(_codes(design, [*selectors, *keys]), return_index=True)[1]
    distinct = design.iloc[first].sort_values(keys, kind="stable") if keys else design.iloc[first]
    source, chosen = matching_rows(new[selectors], distinct)
    shown = distinct[[*selectors, *keys]].iloc[chosen].reset_index(drop=True)
    table = new.drop(columns=selectors).iloc[source].reset_index(drop=True).join(shown)
    rows = distinct.index.to_numpy()[chosen]
    return Grid(
        parameter,
        table[[*given, *keys]],
        keys,
        whole.source[rows],
        whole.members[rows],
        {name: values[source] for name, values in covariates.items()},
        {name: values[source] for name, values in changes.items()},
    )


def _roles(
    fits: Sequence[RList], parameter: str, design: pd.DataFrame, new: pd.DataFrame, used: list[str]
) -> tuple[list[str], dict[str, Floats], dict[str, Floats]]:
    """The columns of `newdata` that select, and the values of those that change or are set."""
    individual: dict[str, list[str]] = {}
    for fit in fits:
        individual |= variables.individual_covariates(fit, parameter)
    in_data = [name for fit in fits if "data" in fit for name in fit["data"].data.columns]
    selectors, changes, covariates, idle = [], {}, dict[str, Floats](), []
    for name, column in new.items():
        name = str(name)
        if name in individual:
            covariates |= dict.fromkeys(individual[name], finite_column(column))
        elif name in design and _selects(design[name], column, name in used):
            selectors.append(name)
        elif name in used:
            if name in _CLOCKS and _CLOCKS[name] in used:
                raise InputError(
                    f"Some model has a separate {parameter} for each {_CLOCKS[name]}, so {name} "
                    f"can only be one of {listing(map(level_text, np.unique(design[name])))}."
                )
            changes[name] = finite_column(column)
        elif name in design or name in in_data:
            idle.append(name)
        else:
            known = [*individual, *design.columns.difference(variables.INDICES)]
            raise InputError(f"{parameter} has no variable '{name}'.{suggestion(name, known)}")
    if idle:
        warn(f"No model has {listing(idle)} in {parameter}, so that has no effect.", DataWarning)
    return selectors, changes, covariates


def _selects(column: "pd.Series[Any]", given: "pd.Series[Any]", used: bool) -> bool:
    if column.dtype.kind not in "iuf":
        return True
    # Time and time are one variable, so a Time that occurred must bring its own time.
    return (not used or column.name in _CLOCKS) and bool(given.isin(column).all())


def _twins(names: Iterable[str]) -> list[str]:
    return [_CLOCKS[name] for name in names if name in _CLOCKS]


def _formula_keys(
    fits: Sequence[RList], parameter: str, design: pd.DataFrame, given: list[str], by: Iterable[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The variables of the formulas. A class such as I(Age > 0) is a column in place of Age."""
    keys = []
    nodes = (each for fit in fits for each in variables.formula_variables(fit, parameter))
    for node in dict.fromkeys(nodes):
        names = [name for name in names_in(node) if name in design and name not in given]
        if (
            node.kind != "name"
            and names
            and names == names_in(node)
            and design[names].notna().all(axis=None)
        ):
            columns = {name: design[name].array for name in names}
            plain = {n: x if isinstance(x, Factor) else np.asarray(x) for n, x in columns.items()}
            value = evaluate(node, plain, len(design))
            classes = isinstance(value, Factor) or value.dtype.kind in "bO"
            if classes and len(pd.unique(value)) <= _codes(design, names).max():
                design, names = design.assign(**{deparse(node): value}), [deparse(node)]
        keys += [*_twins(names), *names]
    keys = [name for name in dict.fromkeys([*keys, *by]) if name in design and name not in given]
    # The numeric twin of a clock says nothing more.
    keys = [name for name in keys if name not in _CLOCKS or not _same(design, name, _CLOCKS[name])]
    return design, [name for name in keys if design[name].nunique() > 1 or name in by]


def _same(design: pd.DataFrame, a: str, b: str) -> bool:
    return b in design and np.array_equal(_codes(design, [a]), _codes(design, [b]))


def _is_fixed(fit: RList, parameter: str) -> Bools:
    real = fit.simplify.pim_translation[variables.all_different(fit, parameter)] - 1
    return np.asarray(~np.isnan(fit.problem.design.fixed[real]))


def _means(columns: Mapping[str, Floats], rows: Ints) -> dict[str, Floats]:
    return {name: np.full(len(rows), values.mean()) for name, values in columns.items()}


def _signature(fit: RList, grid: Grid) -> list[Any]:
    """Columns that are the same where rows must have the same estimate in this fit."""
    points = grid.points(fit)
    real = fit.simplify.pim_translation[points.index] - 1
    # Equal members of an mlogit set are separate reals, and changed rows may become equal.
    by_value = (mlogit_sets(fit.problem.design.links)[real] >= 0) | bool(grid.changes)
    by_value[grid.remainders] = True
    stems = variables.individual_covariates(fit, grid.parameter).values()
    if any(len(each) > 1 and set(each) <= grid.covariates.keys() for each in stems):
        by_value[:] = True
    if not by_value.any():
        return [real]
    values = grid.values(fit)
    return [np.where(by_value, -1, real), *map(significant, (values.estimate, values.variance))]


def significant(values: Floats) -> Floats:
    """At about nine digits, so that rounding error tells none apart."""
    fraction, exponent = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(fraction * 2.0**30), exponent - 30))


def _codes(table: pd.DataFrame, columns: Sequence[str]) -> Ints:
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
        codes = _codes(design, [*keys, *columns])
        rows = int(codes.max()) + 1
        return len(np.unique(codes * (value.max() + 1) + value)) - rows, rows

    offered = [n for n in design.columns if n not in (*keys, *_NEVER_KEYS)]
    # Among equals, a factor of the groups reads better than `group`, and time than age.
    offered.sort(key=lambda name: (name != "time", name == "group", name in _CLOCKS))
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

    codes = _codes(design, columns)
    return round(entropy(codes * (value.max() + 1) + value) - entropy(codes), 9), int(codes.max())


def matching_rows(wanted: pd.DataFrame, table: pd.DataFrame) -> tuple[Ints, Ints]:
    """Each pair of a row of `wanted` and a row of `table` with its values, by position."""
    ours, theirs = np.zeros(len(wanted), np.int64), np.zeros(len(table), np.int64)
    for name, column in wanted.items():
        factor = as_factor(table[name])
        joint = np.concatenate(
            [ours * len(factor.categories), theirs * len(factor.categories)]
        ) + np.concatenate([level_codes(column, factor), factor.codes])
        ours, theirs = np.split(pd.factorize(joint)[0], [len(ours)])
    order = np.argsort(theirs, kind="stable")
    start, end = (np.searchsorted(theirs[order], ours, side) for side in ("left", "right"))
    if (absent := np.flatnonzero(start == end)).size:
        said = (
            f"No animal has the {' and '.join(map(str, wanted.columns))} of rows "
            f"{listing(absent + 1)} of `newdata`"
        )
        if len(absent) == len(wanted):
            raise InputError(f"{said}.")
        warn(f"{said}, which were left out.", DataWarning)
    limits.within((end - start).sum(), limits.TABLE_ROWS, "predictions")
    source = np.repeat(np.arange(len(wanted)), end - start)
    return source, order[np.arange(len(source)) + (end - np.cumsum(end - start))[source]]


def level_codes(column: "pd.Series[Any]", factor: Factor) -> Ints:
    """The level of `factor` that each value names, by its text or as a number."""
    codes, given = pd.factorize(column, use_na_sentinel=False)
    levels, numbers, found = list(factor.categories), level_numbers(factor), []
    for value in given.tolist():
        text = level_text(value)
        close = np.isclose(numbers, pd.to_numeric(text, errors="coerce"), rtol=1e-9, atol=0)
        if text not in levels and not close.any():
            raise InputError(f"{column.name} has no level '{text}'.{suggestion(text, levels)}")
        found.append(levels.index(text) if text in levels else int(close.argmax()))
    return np.array(found, np.int64)[codes]


def distinct_estimates(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """One row where a key makes no difference at all, with that key missing.

    In ~young:time, say, adults have one survival for every time.
    """
    value = pd.DataFrame({name: significant(table[name].to_numpy(float)) for name in NUMBERS})
    table = table.assign(_value=_codes(value, NUMBERS))
    given = list(table.columns[: table.columns.get_loc("estimate")])  # type: ignore[misc]
    for key in keys[::-1]:
        others = _codes(table, [name for name in given if name != key])
        groups = table.groupby(others)["_value"]
        alike = (groups.transform("nunique") == 1) & (groups.transform("size") > 1)
        # Where the key never matters it is a variable of the model whose effect is nil.
        if alike.any() and not alike.all():
            table[key] = table[key].mask(alike)
            table = table[~(alike & pd.Series(others, table.index).duplicated())].copy()
    return table.drop(columns="_value").reset_index(drop=True)
