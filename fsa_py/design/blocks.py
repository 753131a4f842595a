"""One formula's block of the design matrix, from design data as the user left them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_string_dtype

from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.design.factors import as_factor, from_codes
from fsa_py.design.functions import CONSTANTS
from fsa_py.design.individual import PerAnimal
from fsa_py.design.model_matrix import INTERCEPT, ModelMatrix, model_matrix
from fsa_py.design.specification import Specification
from fsa_py.design.syntax import names_in, parse_formula


@dataclass(frozen=True, eq=False)
class Block:
    """The columns of one parameter's formula, and the all-different index of each of its rows."""

    parameter: str
    rows: Ints
    matrix: ModelMatrix


def edited_table(ddl: Mapping[str, Any], name: str, unedited: pd.DataFrame) -> pd.DataFrame:
    """The user's design data for a parameter, if it still has every row in its place."""
    table = ddl.get(name)
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"`ddl` has no DataFrame for {name}. Make it with make_design_data, from the same data."
        )
    if "fix" in vars(table):
        raise InputError(
            f"ddl.{name}.fix = ... sets no column in pandas. Write ddl['{name}']['fix'] = ..."
        )
    index = table["par.index"].to_numpy() if "par.index" in table.columns else None
    if len(table) < len(unedited):
        raise InputError(
            f"The design data of {name} has {len(table)} rows, not {len(unedited)}. Rather than "
            f"delete rows, fix those parameters with a `fix` column: ddl['{name}'].loc[rows, "
            "'fix'] = 0. If none was deleted, `ddl` was made from other data."
        )
    if len(table) > len(unedited):
        raise InputError(
            f"The design data of {name} has {len(table)} rows, not {len(unedited)}. Either rows "
            "were added (their labels run from 1), or `ddl` was made from other data."
        )
    if index is not None and not np.array_equal(index, unedited["par.index"]):
        raise InputError(
            f"The rows of the design data of {name} are out of order. "
            f"Restore it with ddl['{name}'].sort_values('par.index')."
        )
    return table


def edited_columns(
    tables: Mapping[str, pd.DataFrame], unedited: Mapping[str, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Copies of the columns that the user added or changed, which predictions need later."""
    edits = {}
    for name, table in tables.items():
        if table.equals(plain := unedited[name]):
            continue
        columns = {
            key: values
            for key, column in table.items()
            if isinstance(key, str) and not (key in plain and column.equals(plain[key]))
            if (values := _plain_copy(column.infer_objects())) is not None
        }
        if columns:
            edits[name] = pd.DataFrame(columns, plain.index)
    return edits


def _plain_copy(column: "pd.Series[Any]") -> Any:
    """A column as numbers, a factor or text, which a fit can save; None for anything else."""
    if column.dtype == "category":
        return as_factor(column)
    if column.dtype.kind in "biuf":
        plain = isinstance(column.dtype, np.dtype)
        return column.to_numpy(copy=True) if plain else column.to_numpy(float, na_value=np.nan)
    return column.to_numpy(object, copy=True) if is_string_dtype(column) else None


def formula_block(
    specification: Specification,
    tables: Mapping[str, pd.DataFrame],
    unedited: Mapping[str, pd.DataFrame],
    individual: Collection[str],
) -> ModelMatrix:
    """The block over the rows of `tables`: a parameter's own, then those that share its betas."""
    formula, name = str(specification.formula), next(iter(tables))
    try:
        variables = names_in(parse_formula(formula))
        table = _stacked(tables, variables)
        outside = [variable for variable in variables if variable not in table.columns]
        per_animal = {
            variable: _per_animal(variable, table, [unedited[each] for each in tables], individual)
            for variable in outside
            if variable in individual or variable not in CONSTANTS
        }
        block = model_matrix(formula, table, per_animal, specification.contrasts)
        if specification.remove_intercept and INTERCEPT not in block.names:
            raise InputError("It has no intercept for remove_intercept to remove.")
    except InputError as error:
        raise InputError(f"In the formula {formula:.200} for {name}: {error}") from None
    first = int(specification.remove_intercept)
    return block.select(
        [each for each in np.flatnonzero(block.distinct.any(axis=0)).tolist() if each >= first]
    )


def _stacked(tables: Mapping[str, pd.DataFrame], variables: list[str]) -> pd.DataFrame:
    owner, *sharers = tables
    if not sharers:
        return tables[owner]
    columns: dict[str, Any] = {}
    for variable in dict.fromkeys([*variables, *tables[owner].columns]):
        lacking = [name for name, table in tables.items() if variable not in table.columns]
        if variable in sharers:
            sizes = [len(table) for table in tables.values()]
            columns[variable] = np.repeat([float(name == variable) for name in tables], sizes)
        elif not lacking:
            columns[variable] = _joined([table[variable] for table in tables.values()])
        elif variable in variables and len(lacking) < len(tables):
            raise InputError(
                f"With `share`, '{variable}' must also be in the design data of {listing(lacking)}."
            )
    return pd.DataFrame(columns)


def _joined(columns: list["pd.Series[Any]"]) -> Any:
    """R's `rbind`: a factor gains the later levels after its own."""
    if columns[0].dtype != "category":
        return pd.concat(columns, ignore_index=True)
    factors = [as_factor(column) for column in columns]
    levels, codes = list[str](), []
    for factor in factors:
        codes.append(np.where(factor.codes < 0, -1, factor.codes.astype(np.int64) + len(levels)))
        levels.extend(factor.categories)
    return from_codes(np.concatenate(codes), levels, bool(factors[0].ordered))


def _per_animal(
    variable: str, table: pd.DataFrame, unedited: list[pd.DataFrame], individual: Collection[str]
) -> PerAnimal:
    """A covariate of that name, or one that varies in time, with a column for each time."""
    if variable in individual:
        return PerAnimal([variable] * len(table))
    # In a robust design it may have a column for each occasion of each session, or each session.
    # A grouping variable may be called session too, but then its column is among the last.
    by_session = "session" in unedited[0].loc[:, :"Time"] if "Time" in unedited[0] else False
    sessions = ((["session", "time"], all), (["session"], any))
    for keys, enough in sessions if by_session else ((["time"], any),):
        if all(key in each.columns for each in unedited for key in keys):
            rows = (zip(*(each[key] for key in keys), strict=True) for each in unedited)
            names = [variable + "".join(row) for each in rows for row in each]
            if enough(name in individual for name in names):
                return PerAnimal(names)
    if variable in vars(table):
        raise InputError(f"'{variable}' was set as an attribute; add it as table['{variable}'].")
    raise InputError(
        f"'{variable}' is neither in its design data nor an individual covariate."
        + suggestion(variable, [*table.columns, *individual])
    )
