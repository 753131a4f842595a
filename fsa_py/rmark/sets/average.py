"""`model_average`: real parameters and derived quantities, averaged over a set of models."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.core.rformat import as_character
from fsa_py.results.derived import above_catch, animals_caught
from fsa_py.results.fit import Fit
from fsa_py.results.plots import ABUNDANCE
from fsa_py.results.prediction.grid import design_table
from fsa_py.results.prediction.points import Points, values_at_points
from fsa_py.results.reals import chat_of
from fsa_py.results.tidy import tidy
from fsa_py.rmark.sets import estimates
from fsa_py.rmark.sets.figures import average_figures
from fsa_py.rmark.sets.pooling import Limits, Pooled, weighted
from fsa_py.rmark.sets.result_types import Averaged


@checked()
def model_average(
    x: Any,
    parameter: str | None = None,
    data: Any = None,
    vcv: bool = False,
    drop: bool = True,
    indices: Any = None,
    revised: bool = True,
    mata: bool = False,
    normal_lm: bool = False,
    residual_dfs: Any = 0,
    alpha: float = 0.025,
    *,
    add_seen: bool = False,
) -> Any:
    """Average estimates over a set of models, with errors that allow for the choice of model.

    With weights wᵢ, the average is θ̄ = Σ wᵢ θᵢ, and its unconditional variance
    Σ wᵢ (ĉ var θᵢ + (θᵢ − θ̄)²). A warning, and the `note` column, say where a value is
    confounded or on a boundary in models that carry weight.

    Parameters
    ----------
    x
        A set of fits. Or a dict of figures: `estimate`, with a row for each model; `se`, or a
        list `vcv`; and `weight`, `AIC`, `AICc`, `QAIC` or `QAICc`.
    parameter
        A real parameter such as "Phi", or a derived quantity such as "N Population Size",
        also called "abundance". By default every real, or those with the `indices`.
    data
        A table at whose mean individual covariates to compute the reals.
    vcv
        Whether to give limits and the covariance too.
    drop
        Whether to leave out a model with negative or missing variances, as MARK's can be.
    indices
        All-different indices from 1: the `model.index` of the design data.
    revised
        If False, the error is Σ wᵢ √(ĉ var θᵢ + (θᵢ − θ̄)²), the older formula.
    mata, normal_lm, residual_dfs
        Whether limits come from model-averaged tail areas; and whether these are Student's,
        with each model's degrees of freedom.
    alpha
        The chance in each tail.
    add_seen
        Whether POPAN's N counts the animals caught. As in RMark, by default it does not.

    Returns
    -------
    A table with a row for each row of the design data, or for each group and time of a derived
    quantity. With `vcv`, that as `estimates`, with `vcv_real` and each model's own `reals`.
    For a dict of figures: `estimate`, `se`, and where asked for `vcv`, `lcl` and `ucl`.

    Examples
    --------
    >>> from fsa_py.rmark import create_model_list, mark_wrapper
    >>> ch = ["111", "110", "101", "100", "011", "010", "001"]
    >>> fish = {"ch": ch, "freq": [20, 15, 5, 25, 12, 9, 18]}
    >>> models = create_model_list("POPAN", Phi=["~1", "~time"])
    >>> model_average(mark_wrapper(models, data=fish, model="POPAN"), "abundance").round(1)
         group  time  estimate   se   lcl   ucl note
    1  Group 1   1.0      78.0  8.6  65.0  96.8
    2  Group 1   2.0      70.2  6.7  58.3  84.5
    3  Group 1   3.0      65.6  7.8  55.0  82.8
    >>> float(model_average({"estimate": [100, 120], "se": [8, 11], "weight": [3, 1]}).estimate)
    105.0
    """
    if isinstance(x, Mapping) and not any(isinstance(y, Fit) for y in (x, *x.values())):
        if parameter is not None or data is not None or indices is not None:
            raise InputError("`parameter`, `data` and `indices` apply only to a set of fits.")
        return average_figures(x, revised, mata, normal_lm, residual_dfs, alpha)
    fits, weights = weighted(x, "x")
    options = Limits(len(fits), alpha, mata, normal_lm, residual_dfs)
    name = None if parameter is None else _quantity(fits, parameter)
    if name is not None and indices is not None:
        warn(f"`indices` were not used, since all of {name} was asked for.", DataWarning)
    first = next(iter(fits.values()))
    if name in first.derived_values:
        if data is not None:
            raise InputError(f"{name} is not computed at chosen covariates; leave out `data`.")
        table, pooled = _derived(fits, weights, name, revised, drop, options)
    else:
        table, pooled = _reals(fits, weights, name, data, indices, revised, drop, options, add_seen)
    shown = table.drop(columns=[] if vcv or name in first.derived_values else ["lcl", "ucl"])
    # RMark's table of reals has no `note` in these cases, so it is kept only if it says something.
    noted = "par.index" not in table or (name is not None and chat_of(first) == 1)
    if not noted and not any(pooled.notes()):
        shown = shown.drop(columns="note")
    if not vcv:
        return shown
    labels = table["par.index"].to_numpy() if "par.index" in table else table.index
    covariance = pd.DataFrame(pooled.vcv(), labels, labels)
    about: dict[str, Any] = {
        "parameter": name,
        "notes": table["note"].tolist(),
        "level": 1 - 2 * alpha,
    }
    if any(name in fit.get("design.edits", ()) for fit in fits.values()):
        about["design.data"] = design_table(list(fits.values()), str(name))
    reals = pooled.by_model(table.index)
    return Averaged({"estimates": shown, "vcv.real": covariance, "reals": reals, **about})


def _quantity(fits: Mapping[str, Fit], parameter: object) -> str:
    """The full name of a real parameter or derived quantity that every fit has."""
    offered = {
        name: [
            *(key for key, cells in fit.problem.indices.items() if cells.size),
            *fit.derived_values,
        ]
        for name, fit in fits.items()
    }
    choices = list(dict.fromkeys(each for names in offered.values() for each in names))
    wanted = match_arg(ABUNDANCE if parameter == "abundance" else parameter, choices, "parameter")
    if lacking := [name for name, names in offered.items() if wanted not in names]:
        common = [each for each in choices if all(each in names for names in offered.values())]
        raise InputError(
            f"There is no {wanted} in {listing(lacking)}. All have {listing(common, 20)}."
        )
    return wanted


def _numbers(pooled: Pooled, scale: Any, options: Limits) -> dict[str, Floats]:
    lower, upper = pooled.limits(scale, options)
    return {"estimate": pooled.estimate, "se": pooled.se, "lcl": lower, "ucl": upper}


def _derived(
    fits: Mapping[str, Fit], weights: Floats, name: str, revised: bool, drop: bool, options: Limits
) -> tuple[pd.DataFrame, Pooled]:
    estimates.check_occasions(fits)
    values = [fit.derived_values[name][1].inflated(chat_of(fit)) for fit in fits.values()]
    first = next(iter(fits.values()))
    pooled, places = Pooled(fits, weights, values, revised, drop), tidy(first)
    places = places.loc[places["parameter"] == name, ["group", "time"]].dropna(axis=1, how="all")
    pooled.warn_of_doubts(
        [f"{name} ({', '.join(map(as_character, row))})" for row in places.to_numpy()]
    )
    table = places.assign(**_numbers(pooled, values[0].scale, options), note=pooled.notes())
    caught = animals_caught(first.problem, name, first.derived_values[name][0])
    return above_catch(table, caught).set_axis(pd.RangeIndex(1, len(table) + 1)), pooled


def _reals(
    fits: Mapping[str, Fit],
    weights: Floats,
    name: str | None,
    data: Any,
    indices: Any,
    revised: bool,
    drop: bool,
    options: Limits,
    add_seen: bool,
) -> tuple[pd.DataFrame, Pooled]:
    labels, first = estimates.check_layout(fits, name), next(iter(fits.values()))

    def chosen(fit: Fit) -> Ints:
        if name is not None:
            return np.asarray(fit.design_data[name]["model.index"], np.int64)
        every = np.arange(1, len(labels) + 1)
        return every if indices is None else estimates.all_different(indices, len(labels))

    given = (
        {} if data is None else estimates.covariate_columns(estimates.covariate_table(data), fits)
    )
    index = chosen(first)
    means = {name: np.full(len(index), values.mean()) for name, values in given.items()}
    values = [values_at_points(fit, Points(chosen(fit) - 1, means), True) for fit in fits.values()]
    pooled = Pooled(fits, weights, values, revised, drop, list(map(chosen, fits.values())))
    labels = [first.simplify.real_labels[each - 1] for each in index]
    pooled.warn_of_doubts(labels)
    numbers = _numbers(pooled, estimates.real_scales(first, index), options)
    numbers |= estimates.with_seen(numbers, first, index, add_seen)
    table = pd.DataFrame({"par.index": index, **numbers}, pd.RangeIndex(1, len(index) + 1))
    if name is None:
        return table.assign(note=pooled.notes()), pooled
    # RMark describes each row by the first model alone.
    fixed = estimates.fixed_column(first, index, values[0].boundary)
    if chat_of(first) == 1:
        fixed = np.where(fixed == "Fixed", fixed, "     ")
    described = first.design_data[name].drop(columns=["par.index", "model.index"])
    parts = table.assign(fixed=fixed, note=pooled.notes()), described
    return pd.concat([part.set_axis(labels) for part in parts], axis=1), pooled
