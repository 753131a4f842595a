"""`covariate_predictions`: reals at many values of the individual covariates."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.rmark.sets import estimates
from fsa_py.rmark.sets.pooling import Limits, Pooled, weighted
from fsa_py.rmark.sets.result_types import Predictions


@checked()
def covariate_predictions(
    model: Any,
    data: Any = None,
    indices: Any = None,
    drop: bool = True,
    revised: bool = True,
    mata: bool = False,
    normal_lm: bool = False,
    residual_dfs: Any = 0,
    alpha: float = 0.025,
    *,
    add_seen: bool = False,
) -> Predictions:
    """Real parameters for animals with chosen covariates, from a fit or averaged over a set.

    Parameters
    ----------
    model
        A fit, or a set of them.
    data
        A row for each animal; a covariate that is left out is at its mean. With a column
        `index`, each row is for that one real alone.
    indices
        The reals to compute for every row, by their all-different index from 1: the
        `model.index` of the design data.
    drop, revised, mata, normal_lm, residual_dfs, alpha, add_seen
        As in `model_average`.

    Returns
    -------
    Predictions
        `estimates`, their covariance `vcv`, and each model's own `reals`. As in RMark, a lone
        covariate's column is named `covdata` there; `to_frame()` keeps its name.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fit = mark(fish | {"mass": [3, 1, 1, 2, 2, 2]}, model_parameters={"Phi": "~mass"})
    >>> found = covariate_predictions(fit, {"mass": [1, 2, 3]}, indices=1)
    >>> found.to_frame()[["parameter", "mass", "estimate", "lcl", "ucl"]].round(3)
             parameter  mass  estimate    lcl    ucl
    0  Phi g1 c1 a0 t1     1     0.481  0.322  0.644
    1  Phi g1 c1 a0 t1     2     0.666  0.558  0.759
    2  Phi g1 c1 a0 t1     3     0.811  0.678  0.898
    """
    fits, weights = weighted(model, "model")
    options = Limits(len(fits), alpha, mata, normal_lm, residual_dfs)
    labels, first = estimates.check_layout(fits), next(iter(fits.values()))
    table, index, animal = _points(data, indices, len(labels))
    covariates = estimates.covariate_columns(table, fits)
    values = [estimates.reals_at(fit, index, covariates, animal) for fit in fits.values()]
    pooled = Pooled(fits, weights, values, revised, drop, [index] * len(fits))
    labels = [labels[each - 1] for each in index]
    pooled.warn_of_doubts(labels)
    lower, upper = pooled.limits(estimates.real_scales(first, index), options)
    numbers = {"estimate": pooled.estimate, "se": pooled.se, "lcl": lower, "ucl": upper}
    numbers |= estimates.with_seen(numbers, first, index, add_seen)

    # RMark describes each row by the first model alone.
    row, given = first.simplify.pim_translation[index - 1], table.iloc[animal]
    shown, place = given, row
    if "index" not in table:
        place = pd.factorize(row + animal * (row.max() + 1))[0] + 1
        shown = given.set_axis(pd.RangeIndex(1, len(index) + 1))
        shown = shown.set_axis(["covdata"], axis=1) if table.shape[1] == 1 else shown
    leading = {"vcv.index": place, "model.index": row, "par.index": index}
    trailing = numbers | {"fixed": estimates.fixed_column(first, index, values[0].boundary)}
    rows = shown.index
    parts = pd.DataFrame(leading, rows), shown, pd.DataFrame(trailing, rows)
    return Predictions(
        {
            "estimates": pd.concat(parts, axis=1),
            "vcv": pooled.vcv(),
            "reals": pooled.by_model(rows),
            "covariates": given.drop(columns="index", errors="ignore").set_axis(rows),
            "labels": labels,
            "notes": pooled.notes(),
            "level": 1 - 2 * alpha,
        }
    )


def _points(data: Any, indices: Any, reals: int) -> tuple[pd.DataFrame, Ints, Ints]:
    """The table, and for each prediction its all-different index and its row of the table."""
    if data is None and indices is not None:
        data, indices = {"index": estimates.all_different(indices, reals)}, None
    table = None if data is None else estimates.covariate_table(data)
    if table is None or (indices is None and "index" not in table):
        raise InputError(
            "Say which reals to compute: give `indices`, or an `index` column in `data`. They are "
            "the `model.index` of the design data."
        )
    if "index" in table:
        if indices is not None:
            warn("`indices` were not used, since `data` has an `index` column.", DataWarning)
        index = estimates.all_different(table["index"], reals, "index")
        animal = np.arange(len(table))
    else:
        each = estimates.all_different(indices, reals)
        index, animal = np.tile(each, len(table)), np.repeat(np.arange(len(table)), len(each))
    limits.within(len(index) ** 2, limits.DESIGN_CELLS, "cells in the predictions' covariance")
    return table, index, animal
