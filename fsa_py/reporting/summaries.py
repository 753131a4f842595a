"""Model averages of functions of several estimates: a total over groups, a mean over time."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats
from fsa_py.inference.delta import Values
from fsa_py.reporting.cautions import with_degenerate_marked
from fsa_py.reporting.findings import Findings, is_usable
from fsa_py.reporting.study import Calendar
from fsa_py.results.fit import Fit
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.grid import prediction_grid
from fsa_py.results.prediction.keys import NUMBERS, keys_of
from fsa_py.results.prediction.points import Points, values_at_points
from fsa_py.results.reals import chat_of, seen_by_index
from fsa_py.rmark.sets.marklist import MarkList
from fsa_py.rmark.sets.pooling import Limits, Pooled, weighted
from fsa_py.rmark.sets.predictions import predictions_of

MINOR = 0.25  # with less of the weight on a boundary, the other models still give an interval
MOST_QUOTED = 12


def dated_by_end(fit: Fit, name: str) -> bool:
    """Whether RMark dates a rate by the end of its interval, as it does known-fate survival."""
    return any(x.name == name and x.compounds and x.first for x in fit.problem.model.parameters)


def with_group_factors(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """With the user's own columns, such as sex, for the design data's `group`; and time last."""
    factors = variables.group_factors(fit)
    if "group" in table and "group" not in factors and table["group"].dtype == "category":
        own = factors.iloc[table["group"].cat.codes].reset_index(drop=True)
        table = pd.concat([own, table.drop(columns=["group", *own], errors="ignore")], axis=1)
    keys = sorted(keys_of(table), key=lambda name: name == "time") if "estimate" in table else []
    ordered = [name for name in keys if table[name].dtype == "category"] == keys != []
    table = table.sort_values(keys, ignore_index=True) if ordered else table
    return table[[*keys, *table.columns.drop(keys)]]


def _combined(
    fits: MarkList, values: Callable[[Fit], Values], scale: str, floor: float = 0.0
) -> pd.DataFrame:
    """The average of a function of each fit's estimates."""
    members, weights = weighted(fits, "fits")
    each = [replace(x, floor=np.full(len(x.floor), floor)) for x in map(values, members.values())]
    pooled = Pooled(members, weights, each)
    limits = pooled.limits(np.full(len(pooled.se), scale), Limits(len(members)))
    numbers = dict(zip(NUMBERS, (pooled.estimate, pooled.se, *limits), strict=True))
    major = pooled.weights @ [x.boundary for x in pooled.values] >= MINOR
    note = np.select([pooled.confounded, pooled.boundary & major], ["confounded", "boundary"], "")
    return pd.DataFrame(numbers).assign(note=note)


def _linear(values: Values, estimate: Floats, slopes: Floats) -> Values:
    """Functions of `values` with these `slopes`, (functions, values), by the delta method."""
    used = slopes != 0
    return Values(
        estimate,
        slopes @ values.root,
        slopes**2 @ values.variance,
        values.scale[: len(estimate)],
        np.zeros(len(estimate)),
        # One of many values at a boundary leaves their mean or sum well determined.
        (used @ (1.0 * values.boundary) > used.sum(axis=1) / 2),
        used @ values.confounded,
        used @ values.undetermined,
    )


def total_of_groups(fits: MarkList, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The sum over groups, whose estimates share their errors."""
    first = next(iter(fits.models.values()))
    if name in first.derived_values:
        seen = float(first.derived_values[name][1].floor.sum())
    else:
        seen = float(seen_by_index(first)[variables.all_different(first, name)].sum())
    if not is_usable(table).all():
        return table.iloc[:1].assign(note="not estimated")

    def total(fit: Fit) -> Values:
        if name in fit.derived_values:
            values, extra = fit.derived_values[name][1].inflated(chat_of(fit)), 0.0
        else:
            points = Points(variables.all_different(fit, name))
            values, extra = values_at_points(fit, points, covariance=True), seen
        size = values.estimate.sum(keepdims=True) + extra
        return _linear(values, size, np.ones((1, len(values.estimate))))

    return with_degenerate_marked(_combined(fits, total, "lognormal", seen))


def quote_mean_survival(
    fits: MarkList, name: str, title: str, calendar: Calendar, found: Findings
) -> None:
    """The constant rate that would give the same survival over all the intervals."""
    members = list(fits.models.values())
    if not predictions_of(fits, "fits").has_design(name):
        return
    grid = prediction_grid(members, name)
    factors = [
        n for n in grid.keys if grid.table.groupby("time", observed=True)[n].nunique().max() > 1
    ]
    series = grid.table.groupby(factors, observed=True).ngroup() if factors else 0 * grid.rows
    series, times = np.asarray(series), np.array(list(calendar.names))
    if series.max() >= MOST_QUOTED or grid.table.assign(n=series).duplicated(["n", "time"]).any():
        return
    starts = calendar.starts(grid.table["time"], dated_by_end(fits.best, name)).to_numpy()
    at = np.abs(starts[:, None] - times).argmin(axis=1)
    lengths = np.diff(times, append=times[-1] + 1)
    share = (series == np.arange(series.max() + 1)[:, None]) * lengths[at]
    share /= share.sum(axis=1, keepdims=True)

    def mean(fit: Fit) -> Values:
        values = values_at_points(fit, grid.points(fit), covariance=True)
        rates = np.maximum(values.estimate, 1e-300)
        overall = np.exp(share @ np.log(rates))
        result = _linear(values, overall, overall[:, None] * share / rates)
        # A single interval without survivors takes the mean to 0.
        return replace(result, boundary=result.boundary | ((share > 0) @ (rates < 1e-3)))

    labels = grid.table[factors].iloc[np.unique(series, return_index=True)[1]]
    labels = labels.rename(columns={"stratum": "state"}).reset_index(drop=True)
    table = with_group_factors(
        pd.concat([labels, _combined(fits, mean, "logit")], axis=1), fits.best
    )
    found.quote(f"Mean {title[0].lower()}{title[1:]}", table, "probability", keys_of(table))
    found.methods.append(
        "Mean survival is the geometric mean over the intervals, weighted by their lengths."
    )
