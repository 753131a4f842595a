"""The design of a batch-marking model: its design data, covariates and formulas."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError, listing
from fsa_py.design.design_data import DesignData, Survey, design_data
from fsa_py.design.specification import specifications
from fsa_py.design.structure import Structure, build_structure
from fsa_py.design.syntax import names_in, parse_formula
from fsa_py.likelihoods.batch.combined import BATCH_COMBINED
from fsa_py.likelihoods.batch.joint import BATCH_JOINT
from fsa_py.likelihoods.batch.marked import BATCH
from fsa_py.likelihoods.batch.pseudo import BATCH_PSEUDO
from fsa_py.likelihoods.model import Model

METHODS = {
    "likelihood": BATCH,
    "pseudo": BATCH_PSEUDO,
    "combined": BATCH_COMBINED,
    "joint": BATCH_JOINT,
}


def structure_of(
    model: Model,
    survey: Survey,
    parameters: Mapping[str, Any],
    ddl: Mapping[str, Any] | None,
    covariates: Any,
    cohort_covariates: Any,
) -> Structure:
    """The design, with the user's covariates joined to the design data."""
    if not model.parameters[0].by_cohort:
        _refuse_cohorts(model, parameters, cohort_covariates)
    plain = ddl is None and covariates is None and cohort_covariates is None
    if plain and survey.group_covariates is None and all(map(_is_text, parameters.values())):
        times = tuple(survey.intervals), float(survey.begin_time)
        shared = _plain_structure(model, *times, tuple(parameters.items()))
        return replace(shared, survey=survey, design_data=copy.deepcopy(shared.design_data))
    if not plain:
        ddl = with_covariates(model, survey, ddl, covariates, cohort_covariates)
    return build_structure(model, survey, ddl, parameters)


def _refuse_cohorts(model: Model, parameters: Mapping[str, Any], cohort_covariates: Any) -> None:
    formulas = (each.formula or "~1" for each in specifications(model, parameters).values())
    used = {name.lower() for formula in formulas for name in names_in(parse_formula(formula))}
    if cohort_covariates is not None or used & {"age", "cohort"}:
        raise InputError(
            "In this model marked and unmarked animals share their parameters, which "
            "therefore cannot vary by cohort or age. For that, use method='likelihood'."
        )


def _is_text(specification: Any) -> bool:
    return isinstance(specification, str)


@lru_cache(maxsize=8)
def _plain_structure(
    model: Model, intervals: tuple[float, ...], begin: float, formulas: tuple[tuple[str, str], ...]
) -> Structure:
    """Simulations fit one design thousands of times, and it costs as much as a small fit."""
    return build_structure(model, Survey(np.array(intervals), begin), None, dict(formulas))


def with_covariates(
    model: Model,
    survey: Survey,
    ddl: Mapping[str, Any] | None,
    covariates: Any,
    cohort_covariates: Any,
) -> DesignData:
    """A copy of the design data, with a column for each covariate."""
    if not isinstance(ddl, Mapping | None):
        raise InputError("`ddl` must be the design data that batch.make_design_data returns.")
    joined = design_data(model, survey)
    joined.update({name: table for name, table in (ddl or {}).items() if name in joined})
    by_occasion = _columns(covariates, survey.occasions, "covariates", "occasion")
    by_cohort = _columns(cohort_covariates, survey.occasions, "cohort_covariates", "cohort")
    for parameter in model.parameters:
        if parameter.covers == "once" or not (by_occasion or by_cohort):
            continue
        cohort, occasion = (np.tile(at, survey.groups) for at in parameter.layout(survey.occasions))
        table, columns = joined[parameter.name], {n: v.take(cohort) for n, v in by_cohort.items()}
        if len(table) != len(cohort):
            raise InputError(f"The design data of {parameter.name} were made from other data.")
        for name, values in by_occasion.items():
            # With one value for each interval, p and B take that of the interval just ended.
            lag = parameter.name in ("p", "B") and len(values) < survey.occasions
            columns[name] = values.reindex(occasion - lag)
        if taken := [name for name in columns if name in table.columns]:
            raise InputError(
                f"The design data already have {listing(taken)}; rename the covariate."
            )
        joined[parameter.name] = table.assign(**{n: v.array for n, v in columns.items()})
    return joined


def _columns(given: Any, occasions: int, argument: str, unit: str) -> "dict[str, pd.Series[Any]]":
    if given is None:
        return {}
    if not isinstance(given, Mapping | pd.DataFrame):
        raise InputError(f"`{argument}` must be a dict or DataFrame, such as {{'flow': [...]}}.")
    columns = {str(name): pd.Series(each).reset_index(drop=True) for name, each in given.items()}
    for name, values in columns.items():
        if len(values) not in (occasions, occasions - 1):
            raise InputError(
                f"`{argument}`: '{name}' has {len(values)} values. It needs {occasions}, one for "
                f"each {unit}, or {occasions - 1}."
            )
    return columns
