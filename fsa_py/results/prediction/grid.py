"""Which predictions to give: one for each row of `newdata` and each distinct estimate.

A column of `newdata` does one of three things. A factor *selects* rows of the design data. A
numeric column of the design data *changes* there. An individual covariate is set.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, suggestion, warn
from fsa_py.core.rlist import RList
from fsa_py.design.factors import Factor, level_text
from fsa_py.design.functions import evaluate
from fsa_py.design.syntax import deparse, names_in
from fsa_py.inference.delta import Values
from fsa_py.inference.links import mlogit_sets
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.keys import (
    TWINS,
    combinations,
    separating_columns,
    significant,
)
from fsa_py.results.prediction.newdata import finite_column, matching_rows, new_table
from fsa_py.results.prediction.points import Points, values_at_points
from fsa_py.results.prediction.remainders import completed, remainder_values
from fsa_py.results.reals import seen_by_index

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
        fixed, kind = fixed.all(axis=1)[rows], combinations(design, [*selectors, *keys])[rows]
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

    first = np.unique(combinations(design, [*selectors, *keys]), return_index=True)[1]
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
            if name in TWINS and TWINS[name] in used:
                raise InputError(
                    f"Some model has a separate {parameter} for each {TWINS[name]}, so {name} "
                    f"can only be one of {listing(map(level_text, np.unique(design[name])))}."
                )
            changes[name] = finite_column(column)
        elif name in design or name in in_data:
            idle.append(name)
        else:
            known = [*individual, *design.columns.difference(list(variables.INDICES))]
            raise InputError(f"{parameter} has no variable '{name}'.{suggestion(name, known)}")
    if idle:
        warn(f"No model has {listing(idle)} in {parameter}, so that has no effect.", DataWarning)
    return selectors, changes, covariates


def _selects(column: "pd.Series[Any]", given: "pd.Series[Any]", used: bool) -> bool:
    if column.dtype.kind not in "iuf":
        return True
    # Time and time are one variable, so a Time that occurred must bring its own time.
    return (not used or column.name in TWINS) and bool(given.isin(column).all())


def _twins(names: Iterable[str]) -> list[str]:
    return [TWINS[name] for name in names if name in TWINS]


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
            if classes and len(pd.unique(value)) <= combinations(design, names).max():
                design, names = design.assign(**{deparse(node): value}), [deparse(node)]
        keys += [*_twins(names), *names]
    keys = [name for name in dict.fromkeys([*keys, *by]) if name in design and name not in given]
    # The numeric twin of a clock says nothing more.
    keys = [name for name in keys if name not in TWINS or not _same(design, name, TWINS[name])]
    return design, [name for name in keys if design[name].nunique() > 1 or name in by]


def _same(design: pd.DataFrame, a: str, b: str) -> bool:
    return b in design and np.array_equal(combinations(design, [a]), combinations(design, [b]))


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
