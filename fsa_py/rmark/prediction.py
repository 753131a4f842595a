"""`predict_real`: one parameter at rows of design data whose covariates were changed."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, EstimateWarning, InputError, listing, warn
from fsa_py.core.rlist import RList
from fsa_py.design.factors import as_factor
from fsa_py.inference.delta import Values
from fsa_py.inference.intervals import Z
from fsa_py.inference.objective import checked_betas
from fsa_py.results.fit import Fit
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.newdata import finite_column, level_codes, new_table
from fsa_py.results.prediction.points import Evaluator, Points, values_at_points
from fsa_py.results.reals import check_parameter, seen_by_index
from fsa_py.results.tables import notes
from fsa_py.rmark.reals import fitted


@checked()
def predict_real(
    model: Fit,
    df: Any,
    parameter: str,
    replicate: bool = False,
    beta: Any = None,
    data: Any = None,
    se: bool = True,
    vcv: bool = False,
) -> Any:
    """One parameter at chosen rows of its design data, with any covariates replaced.

    `fsa_py.predict` does the same without `df`, and also averages.

    Parameters
    ----------
    df
        Rows of the design data, such as `ddl["Phi"].iloc[:1]`. With a column `time.intervals`,
        each estimate is raised to that power.
    replicate
        Whether every row of `df` is taken with every row of `data`, or else row by row.
    beta
        Other values for this parameter's betas; there are then no errors.
    data
        Values of design covariates and individual covariates.
    se, vcv
        Whether to give errors and limits; and whether to give a list with the covariance too.

    Returns
    -------
    `df` with `real`, `se`, `lcl`, `ucl` and `fixed`. As in RMark, POPAN's N is the number never
    caught. With `vcv`: `real`, `se_real`, `lcl`, `ucl`, `fixed` and `vcv_real`.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fit = mark(fish, model_parameters={"Phi": "~Time"})
    >>> first = fit.design_data["Phi"].iloc[:1]
    >>> predict_real(fit, first, "Phi", True, data={"Time": [0, 0.5]})[["Time", "real"]].round(3)
         Time   real
    1     0.0  0.673
    1.1   0.5  0.694
    """
    fit = fitted(model)
    name = check_parameter(fit, parameter)
    table = _with_data(fit, name, df, data, replicate)
    points = _points(fit, name, table)
    power = finite_column(table["time.intervals"], "df") if "time.intervals" in table else 1.0
    if seen_by_index(fit)[points.index].any():
        warn(
            f"As in RMark, these estimates of {name} count only the animals never caught. For the "
            "whole population, use fsa_py.predict.",
            EstimateWarning,
        )
    if beta is not None:
        return table.assign(real=_at_betas(fit, points, beta) ** power)
    if vcv:
        limits.within(len(table) ** 2, limits.DESIGN_CELLS, "cells in the covariance matrix")
    values = values_at_points(fit, points, covariance=vcv)
    if doubts := sorted(set(notes(values)) - {""}):
        odd = np.flatnonzero(values.boundary | values.confounded) + 1
        warn(f"Rows {listing(odd)} are doubtful ({listing(doubts)}); do not rely on their limits.")
    table = table.assign(real=values.estimate**power)
    if not (se or vcv):
        return table
    real = fit.simplify.pim_translation[points.index] - 1
    lower, upper = _link_limits(values, np.char.lower(fit.problem.design.links)[real]) ** power
    slope = power * values.estimate ** (power - 1)
    fixed = np.where(np.isnan(fit.problem.design.fixed[real]), "", "Fixed")
    if not vcv:
        return table.assign(se=values.se * slope, lcl=lower, ucl=upper, fixed=fixed)
    slope = np.where(np.isnan(values.se), np.nan, slope)
    rows = table.index.astype(str)
    return RList(
        {
            "real": table,
            "se.real": pd.Series(values.se * slope, rows),
            "lcl": pd.Series(lower, rows),
            "ucl": pd.Series(upper, rows),
            "fixed": fixed,
            "vcv.real": pd.DataFrame(values.vcv * np.outer(slope, slope), rows, rows),
        }
    )


def _with_data(fit: Fit, name: str, df: Any, data: Any, replicate: bool) -> pd.DataFrame:
    """`df` with the means of the individual covariates, and then the values of `data`."""
    if not isinstance(df, pd.DataFrame) or "model.index" not in df or df.empty:
        raise InputError(f"`df` must be rows of the design data, as in ddl['{name}'].iloc[:1].")
    if df.index.equals(pd.RangeIndex(len(df))):
        df = df.set_axis(df.index + 1)
    new = pd.DataFrame(index=df.index) if data is None else new_table(data, "data")
    means = fit.problem.covariate_values
    table: pd.DataFrame = df.assign(
        **{key: mean for key, mean in means.items() if key not in (*df, *new)}
    )
    if data is None:
        return table
    known = [*df, *means, *variables.individual_covariates(fit, name), "time.intervals"]
    if idle := [key for key in new if key not in known]:
        warn(f"The model has no {listing(idle)}, so that has no effect.", DataWarning)
    if replicate:
        limits.within(len(df) * len(new), limits.TABLE_ROWS, "predictions")
        table = table.iloc[np.tile(np.arange(len(df)), len(new))]
        new = new.iloc[np.repeat(np.arange(len(new)), len(df))]
        copies = (
            f"{row}.{n}" if n else str(row) for n in range(len(new) // len(df)) for row in df.index
        )
        table = table.set_axis(list(copies))
    elif len(new) != len(df):
        raise InputError(
            f"`df` has {len(df)} rows and `data` has {len(new)}. To take every pair of them, use "
            "replicate=True."
        )
    return table.assign(**{str(key): column.array for key, column in new.items()})


def _points(fit: Fit, name: str, table: pd.DataFrame) -> Points:
    own = variables.all_different(fit, name)
    index: Ints = finite_column(table["model.index"], "df").astype(np.int64) - 1
    if not np.isin(index, own).all():
        raise InputError(f"`df` has rows that are not of the design data of {name}.")
    fitted_rows = variables.edited_design_data(fit, name).iloc[index - own[0]]
    changes: dict[str, Any] = {}
    for key in variables.formula_names(fit, name):
        if key not in table or key in fit.problem.covariate_values.keys() - set(fitted_rows):
            continue
        if key not in fitted_rows:  # RMark saves no column that its user added
            changes[key] = table[key].array
            continue
        old: Any = fitted_rows[key].array
        if old.dtype.kind in "iuf":
            new: Any = finite_column(table[key], "data")
        else:
            levels = as_factor(variables.edited_design_data(fit, name)[key])
            new = _like(old, levels, level_codes(table[key], levels))
        if not np.array_equal(np.asarray(new), np.asarray(old)):
            changes[key] = new
    covariates: dict[str, Floats] = {}
    for key, columns in variables.individual_covariates(fit, name).items():
        # The stem of a covariate that varies in time comes first, and outranks the means.
        if key in table:
            values = finite_column(table[key], "data")
            covariates |= {each: values for each in columns if each not in covariates}
    return Points(index, covariates, changes, name)


def _like(old: Any, levels: Any, codes: Ints) -> Any:
    """These levels, in the type of the column `old`."""
    new = pd.Categorical.from_codes(codes, dtype=levels.dtype)
    if old.dtype.kind == "b":
        return np.asarray(new == "TRUE")
    return new if old.dtype == "category" else np.asarray(new, dtype=object)


def _at_betas(fit: Fit, points: Points, beta: Any) -> Floats:
    design, owner = fit.problem.design, variables.formula_owner(fit, points.parameter)
    own = np.char.startswith(design.beta_labels, f"{owner}:")
    betas = fit.estimate.beta.copy()
    labels = list(np.array(design.beta_labels)[own])
    betas[own] = checked_betas(
        beta, replace(design, matrix=design.matrix[:, own], beta_labels=labels), "beta"
    )
    evaluator = Evaluator(fit, points)
    return np.concatenate([evaluator.reals(chunk)(betas) for chunk in evaluator.chunks()])


def _link_limits(values: Values, links: Any) -> Floats:
    """Limits, (2, points), symmetric on the log or identity link, and else on the logit."""
    scale = np.where(links == "identity", "normal", "logit")
    with np.errstate(all="ignore"):
        reach = np.where(values.se == 0, 0.0, Z * values.se / values.estimate)
        logarithmic = values.estimate * np.exp([-reach, reach])
    return np.where(links == "log", logarithmic, replace(values, scale=scale).limits())
