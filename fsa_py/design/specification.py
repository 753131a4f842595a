"""What a user says of each parameter: its formula, its link, and the values that are fixed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.data.dimensions import Dimensions
from fsa_py.design.design_data import by_parameter, keyed
from fsa_py.design.factors import as_factor
from fsa_py.design.syntax import deparse, parse_formula
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.parameters import Cells, Parameter

LINKS = ("logit", "log", "identity", "sin", "loglog", "cloglog", "mlogit")
_KEYS = ("formula", "fixed", "link", "share", "remove_intercept", "contrasts", "default")
_SELECTORS = ("index", "time", "age", "cohort", "group")


@dataclass(frozen=True, eq=False)
class Specification:
    """One parameter's part of a model. With no formula, it shares another parameter's."""

    formula: str | None
    link: str
    fixed: Any = None
    share: bool = False
    remove_intercept: bool = False
    contrasts: Mapping[str, str] = field(default_factory=dict)
    label: str = ""


def specifications(
    model: Model, given: Any, dimensions: Dimensions | None = None
) -> dict[str, Specification]:
    """Every parameter's specification, from formulas or dicts with RMark's keys."""
    chosen = by_parameter(model, given, "model_parameters")
    parameters = model.parameters if dimensions is None else model.parameters_in(dimensions)
    if dimensions is not None and len(dimensions.states) == 1:  # so `stratum` has no contrasts
        parameters = tuple(replace(each, formula="~1") for each in parameters)
    found = {each.name: _specification(model, each, chosen.get(each.name)) for each in parameters}
    for parameter in parameters:
        own = found[parameter.name]
        if parameter.shares and found[parameter.shares].share:
            found[parameter.name] = replace(own, link=found[parameter.shares].link)
        elif own.formula is None:
            found[parameter.name] = replace(own, formula="~1")
    return found


def _specification(model: Model, parameter: Parameter, given: Any) -> Specification:
    name = parameter.name
    if not isinstance(given, str | Mapping | None):
        raise InputError(
            f"Specify {name} by a formula such as '~time', or by a dict such as "
            f"{{'formula': '~1', 'fixed': 1}}, not by {given!r:.60}."
        )
    options = {"formula": given} if isinstance(given, str) else given or {}
    options = keyed(options, _KEYS, f"The specification of {name}")
    formula = options.get("formula", parameter.formula)
    link = options.get("link", parameter.link)
    link = match_arg(link.lower() if isinstance(link, str) else link, LINKS, f"the link of {name}")
    if link == "mlogit" and parameter.link != "mlogit" and not parameter.sums_over:
        raise InputError(f"The values of {name} do not sum to one, so its link cannot be mlogit.")
    if parameter.only_link and link != parameter.link:
        raise InputError(f"In the {model.name} model, the link of {name} must be {parameter.link}.")
    if options.get("share") and all(other.shares != name for other in model.parameters):
        owners = [other.shares for other in model.parameters if other.shares]
        hint = f" Put `share` in the specification of {owners[0]}." if owners else ""
        raise InputError(f"No parameter of the {model.name} model can share {name}'s betas.{hint}")
    if not isinstance(options.get("contrasts", {}), Mapping):
        raise InputError("`contrasts` is a dict by factor, such as {'time': 'contr.sum'}.")
    return Specification(
        formula=None if formula is None else "~" + deparse(parse_formula(formula)),
        link=link,
        fixed=options.get("fixed"),
        share=bool(options.get("share")),
        remove_intercept=bool(options.get("remove_intercept")),
        contrasts=dict(options.get("contrasts", {})),
        label=parameter.label or name,
    )


def fixed_values(
    cells: Cells, leaders: Ints, fixed: Any, table: pd.DataFrame, unedited: pd.DataFrame
) -> tuple[Ints, Floats]:
    """The rows of design data, from 0, that the `fix` column and `fixed` fix, and their values.

    `fixed` wins where both speak. Its times and ages are those of the `unedited` design data.
    `leaders` are the cells that one group's rows describe.
    """
    parameter, name = cells.parameter, cells.parameter.name
    rows, values = np.empty(0, np.int64), np.empty(0)
    if fixed is not None and not isinstance(fixed, Mapping):
        value = _numbers(fixed, f"`fixed` of {name}")
        if len(value) != 1:
            raise InputError(
                f"`fixed` of {name} is one number, or says where its values belong, as in "
                "{'index': [1, 2], 'value': [0, 1]} or {'time': 3, 'value': 0}."
            )
        # RMark lists them column by column of each group's PIM.
        order = np.lexsort((cells.column[leaders], cells.pim[leaders]))
        rows = (np.arange(0, len(table), len(order))[:, None] + order).ravel()
        values = np.repeat(value, len(table))
    else:
        if "fix" in table.columns:
            column = _numbers(table["fix"], f"The `fix` column of {name}", missing=True)
            rows = np.flatnonzero(~np.isnan(column))
            values = column[rows]
        if fixed is not None:
            more_rows, more_values = _selected(name, fixed, unedited)
            rows, values = np.append(rows, more_rows), np.append(values, more_values)
    if len(np.unique(rows)) < len(rows):
        # RMark lists them backwards in this case, which orders the fixed reals.
        latest = np.sort(np.unique(rows[::-1], return_index=True)[1])
        rows, values = rows[::-1][latest], values[::-1][latest]
    outside = (values < 0) | (values > (1 if parameter.probability else np.finfo(float).max))
    if outside.any():
        allowed = "between 0 and 1" if parameter.probability else "0 or more"
        raise InputError(f"{name} is fixed at {values[outside][0]:g}, but must be {allowed}.")
    return rows, values


def _numbers(given: Any, what: str, missing: bool = False) -> Floats:
    if isinstance(given, str):
        raise InputError(
            f"{what} takes a number, not the text {given!r:.40}. To fix every value at zero, "
            "write fixed=0, as in {'formula': '~1', 'fixed': 0}."
        )
    try:
        cells = np.ravel(np.asarray(given, dtype=object))
        values = np.where(pd.isna(cells), np.nan, cells).astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers" + " or NaN" * missing + ".") from None
    if not missing and np.isnan(values).any():
        raise InputError(f"{what} has a missing value.")
    return values


def _selected(name: str, fixed: Mapping[str, Any], table: pd.DataFrame) -> tuple[Ints, Floats]:
    where = f"`fixed` of {name}"
    options = keyed(fixed, (*_SELECTORS, "value"), where)
    selectors = [key for key in _SELECTORS if key in options]
    if len(selectors) != 1 or "value" not in options:
        raise InputError(
            f"{where} needs `value` and exactly one of {listing(_SELECTORS)}. For any other "
            f"choice of rows, add a `fix` column to the design data of {name}."
        )
    key, values = selectors[0], _numbers(options["value"], f"The value in {where}")
    if key == "index":
        index = _numbers(options[key], f"The index in {where}")
        if ((index < 1) | (index > len(table)) | (index != np.floor(index))).any():
            raise InputError(
                f"The index in {where} is a par.index, a whole number from 1 to {len(table)}; "
                "positions start at 1, as in R."
            )
        rows, choice, choices = index.astype(np.int64) - 1, np.arange(len(index)), len(index)
    else:
        wanted = np.ravel(np.asarray(options[key], dtype=object))
        rows, choice = _matching(table, key, wanted, where)
        choices = len(wanted)
    if len(values) == 1:
        return rows, np.repeat(values, len(rows))
    if len(values) == choices:
        return rows, values[choice]
    if len(values) == len(rows):
        return rows, values
    raise InputError(f"{where} has {len(values)} values for {len(rows)} parameters.")


def _matching(table: pd.DataFrame, key: str, wanted: Any, where: str) -> tuple[Ints, Ints]:
    """The rows whose `key` is wanted, and which of the wanted values each has."""
    if key not in table.columns:
        raise InputError(f"{where} selects by {key}, which its design data does not have.")
    factor, choice = as_factor(table[key]), np.full(len(table), -1)
    for place, value in enumerate(wanted):
        found = factor == value
        if not found.any():
            raise InputError(
                f"{where} names the {key} {value}, but those of its design data are "
                f"{listing(factor.categories, 30)}."
            )
        choice[found] = place
    rows = np.flatnonzero(choice >= 0)
    return rows, choice[rows]
