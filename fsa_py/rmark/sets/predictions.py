"""Predictions averaged over a set: `covariate_predictions`, and what `predict` and plots use."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.inference.averaging import unconditional_vcv
from fsa_py.results.fit import Fit
from fsa_py.results.prediction.grid import Grid
from fsa_py.results.prediction.points import Points, values_at_points
from fsa_py.results.prediction.table import FitPredictions
from fsa_py.rmark.sets import estimates
from fsa_py.rmark.sets.average import model_average
from fsa_py.rmark.sets.pooling import Limits, Pooled, weighted
from fsa_py.rmark.sets.result_types import Predictions


class AveragedPredictions(FitPredictions):
    """The predictions of a set, with the numbers and warnings of `model_average`."""

    def __init__(self, given: Any, fits: Mapping[str, Fit], weights: Floats) -> None:
        super().__init__(list(fits.values()))
        self._given, self._named, self._weights = given, fits, weights

    def has_design(self, name: str) -> bool:
        if real := name not in self.fits[0].derived_values:
            estimates.check_layout(self._named, name)
        return real

    def reals(self, grid: Grid) -> pd.DataFrame:
        fits, points = self._named, [grid.points(fit) for fit in self.fits]
        first, index = next(iter(fits.values())), points[0].index + 1
        values = [grid.values(fit) for fit in self.fits]
        pooled = Pooled(fits, self._weights, values, indices=[each.index + 1 for each in points])
        pooled.warn_of_doubts(_labels(first, index))
        lower, upper = pooled.limits(estimates.real_scales(first, index), Limits(len(fits)))
        numbers = {"estimate": pooled.estimate, "se": pooled.se, "lcl": lower, "ucl": upper}
        numbers |= estimates.with_seen(numbers, first, index, add_seen=True)
        notes = np.array(pooled.notes(), dtype=object)
        notes[(pooled.se == 0) & (notes == "")] = "fixed"
        return pd.DataFrame(numbers).assign(note=notes.tolist())

    def derived(self, name: str) -> pd.DataFrame:
        return pd.DataFrame(model_average(self._given, name))


def predictions_of(given: Any, argument: str) -> FitPredictions:
    """The predictions of a fit, or of a set."""
    fits, weights = weighted(given, argument)
    if len(fits) == 1:
        return FitPredictions(list(fits.values()))
    return AveragedPredictions(given, fits, weights)


def _labels(fit: Fit, index: Ints) -> list[str]:
    return list(np.array(fit.simplify.real_labels, dtype=object)[index - 1])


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
        covariate's column is named `covdata` there; `to_frame()` keeps its name. `vcv` is computed
        when it is first read.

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
    points = Points(index - 1, {name: column[animal] for name, column in covariates.items()})
    values = [values_at_points(fit, points) for fit in fits.values()]
    pooled = Pooled(fits, weights, values, revised, drop, [index] * len(fits))
    labels = _labels(first, index)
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
    found = Predictions(
        {
            "estimates": pd.concat(parts, axis=1),
            "vcv": None,
            "reals": pooled.by_model(rows),
            "covariates": given.drop(columns="index", errors="ignore").set_axis(rows),
            "labels": labels,
            "notes": pooled.notes(),
            "level": 1 - 2 * alpha,
        }
    )
    found.defer_vcv(partial(_covariance, pooled.fits, pooled.weights, points, pooled.se))
    return found


def _covariance(fits: Mapping[str, Fit], weights: Floats, points: Points, se: Floats) -> Floats:
    limits.within(len(se) ** 2, limits.DESIGN_CELLS, "cells in the predictions' covariance")
    each = (values_at_points(fit, points, covariance=True).vcv for fit in fits.values())
    return unconditional_vcv(weights, each, se)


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
        limits.within(len(each) * len(table), limits.TABLE_ROWS, "predictions")
        index, animal = np.tile(each, len(table)), np.repeat(np.arange(len(table)), len(each))
    return table, index, animal
