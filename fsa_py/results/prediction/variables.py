"""What a fit's formulas were written in: its design data as edited, and its covariates."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError
from fsa_py.core.rlist import RList
from fsa_py.design.new_rows import FittedFormula
from fsa_py.design.specification import Specification
from fsa_py.design.syntax import Node, names_in, parse_formula
from fsa_py.design.terms import formula_terms

INDICES = ("par.index", "model.index")


def edited_design_data(fit: RList, parameter: str) -> pd.DataFrame:
    """A parameter's design data as the formulas saw them."""
    table: pd.DataFrame = fit.design_data[parameter]
    edits = fit.get("design.edits", {}).get(parameter)
    return table if edits is None else table.assign(**{n: c.array for n, c in edits.items()})


def all_different(fit: RList, parameter: str) -> Ints:
    """The all-different index, from 0, of each row of a parameter's design data."""
    return np.asarray(fit.design_data[parameter]["model.index"], np.int64) - 1


def formula_owner(fit: RList, parameter: str) -> str:
    """The parameter whose formula covers this one, as that of p covers c when they share."""
    pair = next(each.shares for each in fit.problem.model.parameters if each.name == parameter)
    return str(pair) if pair and fit.parameters[pair].get("share") else parameter


def formula_variables(fit: RList, parameter: str) -> Sequence[Node]:
    """The variables of a parameter's formula; none if it is R code that only R can read."""
    formula = fit.parameters[formula_owner(fit, parameter)].get("formula")
    return _variables_of(formula) if isinstance(formula, str) else ()


@lru_cache(maxsize=256)
def _variables_of(formula: str) -> Sequence[Node]:
    try:
        return formula_terms(parse_formula(formula)).variables
    except InputError:
        return ()


def formula_names(fit: RList, parameter: str) -> list[str]:
    """The columns and covariates that a parameter's formula names."""
    variables = formula_variables(fit, parameter)
    return list(dict.fromkeys(name for each in variables for name in names_in(each)))


def individual_covariates(fit: RList, parameter: str) -> dict[str, list[str]]:
    """The names by which a parameter's individual covariates can be set, and what each sets.

    A covariate that varies in time has a column for each time, and its stem sets them all.
    """
    if not (known := fit.problem.covariate_values):
        return {}
    table = edited_design_data(fit, parameter)
    times = pd.unique(np.asarray(fit.design_data[parameter].get("time", []), dtype=object))
    found: dict[str, list[str]] = {}
    for name in formula_names(fit, parameter):
        if name in table:
            continue
        columns = [name] if name in known else [f"{name}{time}" for time in times]
        if columns := [each for each in columns if each in known]:
            found |= {name: columns} | {each: [each] for each in columns}
    return found


def fitted_formula(fit: RList, parameter: str) -> FittedFormula:
    """The formula that covers a parameter, ready for new rows."""
    owner = formula_owner(fit, parameter)
    names = [each.name for each in fit.problem.model.parameters]
    span = [owner, *(n for n in names if n != owner and formula_owner(fit, n) == owner)]
    own = fit.parameters[owner]
    specification = Specification(
        own.formula,
        own.link,
        share=len(span) > 1,
        remove_intercept=bool(own.get("remove.intercept")),
        contrasts=own.get("contrasts") or {},
    )
    index = np.concatenate([all_different(fit, name) for name in span])
    return FittedFormula(
        specification,
        {name: edited_design_data(fit, name) for name in span},
        {name: fit.design_data[name] for name in span},
        fit.problem.covariate_values,
        np.isnan(fit.problem.design.fixed[fit.simplify.pim_translation[index] - 1]),
    )


def group_factors(fit: RList) -> pd.DataFrame:
    """A row for each group, with the factors that define it; or its label, if none is known."""
    factors = fit["data"].get("group.covariates") if "data" in fit else None
    if factors is not None:
        return pd.DataFrame(factors).reset_index(drop=True)
    groups = fit.problem.data.groups
    labels = fit.get("group.labels") or [f"Group {number + 1}" for number in range(groups)]
    return pd.DataFrame({"group": labels})


def time_labels(fit: RList) -> dict[float, str] | None:
    """What the file called each occasion, such as its date, by the occasion's time."""
    labels = getattr(fit.get("data"), "occasion_labels", None)
    if labels is None or len(labels) != fit.problem.data.occasions or np.size(fit.begin_time) > 1:
        return None
    times = fit.begin_time + np.concatenate([[0], np.cumsum(fit.time_intervals)])[: len(labels)]
    if list(map(str, labels)) == [str(number + 1) for number in range(len(labels))]:
        return None
    # The occasions of one session share a time, which takes the name of the first.
    return dict(zip(times.round(8).tolist()[::-1], map(str, labels[::-1]), strict=True))
