"""RMark's calls that make design data and add to them."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.design.blocks import edited_table
from fsa_py.design.design_data import (
    CLOCKS,
    DesignData,
    binned,
    clocks,
    design_data,
    find_parameter,
)
from fsa_py.design.factors import as_factor
from fsa_py.likelihoods.registry import find_model
from fsa_py.results.assumptions import age_is_time, age_warning
from fsa_py.rmark.processed import ProcessedData, processed


@checked()
def make_design_data(
    data: ProcessedData,
    parameters: Mapping[str, Any] | None = None,
    remove_unused: bool = False,
    right: bool = True,
    common_zero: bool = False,
) -> DesignData:
    """The design data: for each parameter a DataFrame of the variables that formulas can use.

    `group`, `cohort`, `age` and `time` are factors; `Cohort`, `Age` and `Time` are numbers.
    Add any columns, but keep every row in its place.

    Parameters
    ----------
    data
        The result of `process_data`.
    parameters
        By parameter, a dict of `age_bins`, `time_bins`, `cohort_bins` (break points) and
        `pim_type` ("all", "time", "age" or "constant"). Psi also takes `subtract_stratum`: for
        each state, the destination whose Psi is 1 less the others.
    remove_unused
        Whether to fix, in a `fix` column, the parameters of cohorts in which no animal began.
    right
        Whether bins are closed on the right.
    common_zero
        Whether `Time` counts from the first occasion for every parameter.

    Examples
    --------
    >>> from fsa_py.rmark import process_data
    >>> ddl = make_design_data(process_data(["110", "011", "101"], begin_time=2020))
    >>> ddl.p[["cohort", "age", "time", "Time"]]
      cohort age  time  Time
    1   2020   1  2021   0.0
    2   2020   2  2022   1.0
    3   2021   1  2022   1.0
    """
    model = find_model(processed(data).model)
    ddl = design_data(model, data.survey(), parameters, right, common_zero)
    if remove_unused:
        histories = data.histories()
        dimensions, first = histories.dimensions, (histories.codes > 0).argmax(axis=1)
        begun = np.zeros((histories.groups, dimensions.occasions), bool)
        begun[histories.group, dimensions.open_occasion[first]] = True
        for parameter in model.parameters_in(dimensions):
            table = ddl[parameter.name]
            if "occ.cohort" in table.columns:
                used = begun[table["group"].cat.codes, table["occ.cohort"] - 1]
                table["fix"] = np.where(used, np.nan, parameter.default or 0.0)
    return ddl


@checked()
def add_design_data(
    data: ProcessedData,
    ddl: DesignData,
    parameter: str,
    type: str = "age",
    bins: Any = None,
    name: str | None = None,
    replace: bool = False,
    right: bool = True,
) -> DesignData:
    """A copy of the design data, with one more factor: age, time or cohort in bins.

    Parameters
    ----------
    parameter, name
        The parameter whose design data gain the column, and the column's name.
    type
        "age", "time" or "cohort".
    bins
        The break points, which should span every value.
    replace
        Whether the column may replace one of that name.
    right
        Whether bins are closed on the right.

    Examples
    --------
    >>> from fsa_py.rmark import process_data
    >>> data = process_data(["1101", "0111", "1010"])
    >>> ddl = make_design_data(data)
    >>> ddl = add_design_data(data, ddl, "Phi", bins=[0, 1, 3], name="stage", right=False)
    >>> ddl.Phi["stage"].tolist()
    ['[0,1)', '[1,3]', '[1,3]', '[0,1)', '[1,3]', '[0,1)']
    """
    model, survey = find_model(processed(data).model), data.survey()
    found, clock = find_parameter(model, parameter), match_arg(type, CLOCKS, "type")
    if not isinstance(name, str) or not name:
        raise InputError("`name` must give the name of the new column.")
    if not isinstance(ddl, Mapping):
        raise InputError("`ddl` must be the design data that make_design_data returns.")
    unedited = design_data(model, survey, ddl.get("pimtypes"))
    table = edited_table(ddl, parameter, unedited[parameter])
    if name in table.columns and not replace:
        raise InputError(f"{parameter} already has a column '{name}'; use replace=True.")
    if clock not in unedited[parameter].columns and (found.by_cohort or clock == "cohort"):
        raise InputError(f"The design data of {parameter} have no {clock}.")
    values = clocks(survey, found, unedited.pimtypes[parameter].pim_type)[clock]
    factor = binned(values, bins, right)
    if (factor.codes < 0).any():
        outside = listing(f"{value:g}" for value in np.unique(values[factor.codes < 0]))
        warn(f"The bins of '{name}' leave out {clock} {outside}; widen them.", DataWarning)
    if clock == "age" and not found.by_cohort and age_is_time(found, data.histories(())):
        warn(str(age_warning(f"'{name}'", model.name)))
    result = DesignData(copy.deepcopy(dict(ddl)))
    result[parameter][name] = factor
    return result


@checked()
def merge_design_covariates(
    ddl: pd.DataFrame, df: Any, bygroup: bool = False, bytime: bool = True
) -> pd.DataFrame:
    """One parameter's design data, with covariates that vary by time, by group, or by both.

    Parameters
    ----------
    ddl
        The design data of one parameter, such as `ddl["p"]`.
    df
        The covariates, with a row for each `time`, each `group`, or each pair.

    Examples
    --------
    >>> from fsa_py.rmark import process_data
    >>> ddl = make_design_data(process_data(["110", "011", "101"]))
    >>> ddl["p"] = merge_design_covariates(ddl["p"], {"time": [2, 3], "effort": [10, 25]})
    >>> ddl["p"]["effort"].tolist()
    [10, 25, 25]
    """
    if not isinstance(ddl, pd.DataFrame):
        raise InputError("`ddl` must be the design data of one parameter, such as ddl['p'].")
    if not isinstance(df, pd.DataFrame | Mapping):
        raise InputError("`df` must be a table of covariates.")
    df, wanted = pd.DataFrame(df), {"group": bygroup, "time": bytime}
    keys = [key for key, used in wanted.items() if used]
    if not keys:
        raise InputError("At least one of `bygroup` and `bytime` must be True.")
    for key, used in wanted.items():
        if used and not (key in df.columns and key in ddl.columns):
            raise InputError(f"With by{key}=True, `df` and `ddl` both need a column '{key}'.")
        if not used and key in df.columns:
            raise InputError(f"`df` has a column '{key}'; set by{key}=True, or drop it.")
    added = [name for name in df.columns if name not in keys]
    if clashes := [name for name in added if name in ddl.columns]:
        raise InputError(f"The design data already have {listing(clashes)}; rename it in `df`.")
    have, need = (list(zip(*(as_factor(t[key]) for key in keys), strict=True)) for t in (df, ddl))
    row_of = {key: row for row, key in enumerate(have)}
    needed, what = dict.fromkeys(need), " and ".join(keys)
    if absent := [" ".join(map(str, key)) for key in needed if key not in row_of]:
        raise InputError(f"`df` has no row for {what} {listing(absent)}.")
    if twice := [" ".join(k) for row, k in enumerate(have) if k in needed and row_of[k] != row]:
        raise InputError(f"`df` has several rows for {what} {listing(dict.fromkeys(twice))}.")
    covariates = df[added].iloc[[row_of[key] for key in need]].set_axis(ddl.index)
    # As R's merge does, the keys move to the front.
    order = sorted(ddl.columns, key=lambda name: name not in keys)
    return pd.concat([ddl[order], covariates], axis=1)
