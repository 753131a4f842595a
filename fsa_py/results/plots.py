"""Plots of a fit or an average: a parameter over time, or against any of its variables."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.estimate_plot import draw_estimates
from fsa_py.core.plotting import plain
from fsa_py.design.factors import level_numbers
from fsa_py.design.syntax import names_in
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.grid import design_table, prediction_grid
from fsa_py.results.prediction.keys import keys_of
from fsa_py.results.prediction.newdata import new_table
from fsa_py.results.prediction.table import ABUNDANCE as ABUNDANCE
from fsa_py.results.prediction.table import FitPredictions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 100


def interval_label(name: str, level: float = 0.95) -> str:
    return f"{plain(name)} ({100 * level:g}% interval)"


def plot_estimates(table: pd.DataFrame, parameter: str | None, ax: "Axes | None") -> "Axes":
    """Draw one parameter of a table like that of `Fit.to_frame`; by default, abundance."""
    names = list(dict.fromkeys(table["parameter"]))
    if parameter in (None, "abundance"):
        parameter = ABUNDANCE if ABUNDANCE in names or parameter else names[0]
    name = match_arg(parameter, names, "parameter")
    rows = table[table["parameter"] == name].drop(columns="parameter")
    label = interval_label("Abundance" if name == ABUNDANCE else name)
    return plot_table(rows, None, label, ax)


def plot_table(
    table: pd.DataFrame,
    x: str | None,
    ylabel: str,
    ax: "Axes | None",
    ticks: Mapping[float, str] | None = None,
    **options: Any,
) -> "Axes":
    """Draw a table of predictions against `x`: by default time, or else its first variable.

    `ticks` are the labels of the times.
    """
    keys = [name for name in keys_of(table) if table[name].notna().any()]
    varying = [name for name in keys if table[name].nunique() > 1]
    if x is not None:
        x = match_arg(x, keys, "x")
    else:
        x = "time" if "time" in varying else next(iter([*varying, *keys]), None)
    options.setdefault("xlabel", {"time": "Time", "group": "Group", None: "All animals"}.get(x))
    factors = [name for name in varying if name != x]
    return draw_estimates(
        table, x, factors, ylabel, ax, ticks=ticks if x in ("time", "session") else None, **options
    )


def plot_parameter(
    predictions: FitPredictions,
    parameter: str | None,
    x: str | None,
    newdata: Any,
    ax: "Axes | None",
    ylabel: str | None = None,
) -> "Axes":
    """Draw a real parameter or derived quantity; by default abundance, or else the first."""
    fit = predictions.fits[0]
    own = {each.name: each for each in fit.problem.model.parameters}
    default = ABUNDANCE if ABUNDANCE in fit.derived_values else next(iter(own))
    name, curve = predictions.full_name(parameter or default), False
    if predictions.has_design(name):
        x = x or _default_axis(predictions, name, newdata)
        newdata, curve = _along(predictions, name, x, newdata)
    table = predictions.table(name, newdata, by=[x] if x else [])
    if ylabel is None:
        ylabel = "Abundance" if name == ABUNDANCE else name
        if len(predictions.fits) > 1:
            ylabel = f"Model-averaged {'abundance' if name == ABUNDANCE else name}"
    options = {"curve": curve, "probability": name in own and own[name].probability}
    # Within a session, time only numbers the occasions.
    within = x == "time" and name in own and "session" in own[name].axes
    ticks = None if within else variables.time_labels(fit)
    if ticks and x in (None, "time") and "time" in table:
        over_intervals = name in own and own[name].covers == "intervals" and not own[name].first
        options["xlabel"] = "Start of the interval" if over_intervals else "Occasion"
    return plot_table(table, x, interval_label(ylabel), ax, ticks, **options)


def _default_axis(predictions: FitPredictions, name: str, newdata: Any) -> str | None:
    """A covariate that `newdata` varies; else time, unless the models follow another clock."""
    design = design_table(predictions.fits, name)
    if newdata is not None:
        for key, column in new_table(newdata).items():
            if column.dtype.kind in "iuf" and column.nunique() > 2:
                return str(key)
    keys = prediction_grid(predictions.fits, name).keys
    clocks = [
        key
        for key in design.columns.intersection(keys)
        if key not in ("group", *variables.group_factors(predictions.fits[0]))
        and design[key].dtype == "category"
        and design[key].nunique() > 2
        and np.isfinite(level_numbers(design[key].array)).all()
    ]
    if clocks and "time" not in keys:
        return clocks[0]
    return "time" if "time" in design and design["time"].nunique() > 1 else None


def _along(predictions: FitPredictions, name: str, x: str | None, newdata: Any) -> tuple[Any, bool]:
    """`newdata` with a covariate `x` over its observed range, and whether that is a curve."""
    if x is None:
        return newdata, False
    if (values := covariate_range(predictions, name, x)) is None:
        if x not in (design := design_table(predictions.fits, name)):
            used = variables.formula_names(predictions.fits[0], name)
            raise InputError(f"{name} has no variable '{x}'.{suggestion(x, [*used, *design])}")
        return newdata, False
    new, along = None if newdata is None else new_table(newdata), pd.DataFrame({x: values})
    if new is not None and x in new:
        return new, new[x].nunique() > 2
    return along if new is None else new.merge(along, how="cross"), len(values) > 2


def covariate_range(predictions: FitPredictions, name: str, x: str) -> Floats | None:
    """Even steps over a covariate's observed range, or its two values; None if `x` is none."""
    design, observed = design_table(predictions.fits, name), None
    used = {each for fit in predictions.fits for each in variables.formula_names(fit, name)}
    for fit in predictions.fits:
        if columns := variables.individual_covariates(fit, name).get(x):
            observed = np.concatenate([fit.problem.data.covariates[each] for each in columns])
    if observed is None and x in used and x in design and design[x].dtype.kind in "iuf":
        observed = design[x].to_numpy(float) if _is_smooth(predictions, name, x, used) else None
    if observed is None:
        return None
    values = np.unique(observed)
    return np.linspace(values[0], values[-1], _CURVE_POINTS) if len(values) > 2 else values


def _is_smooth(predictions: FitPredictions, name: str, x: str, used: set[str]) -> bool:
    """Whether a numeric column of the design data has a meaning between its values."""
    if x != x.lower() and x.lower() in used:  # Time, where another model has time
        return False
    nodes = (node for fit in predictions.fits for node in variables.formula_variables(fit, name))
    return not any(node.text in ("factor", "as.factor") and x in names_in(node) for node in nodes)
