"""Real parameters laid out by design data, as RMark's `get.real` and `compute.real` give them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import positions
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import (
    DataWarning,
    EstimabilityWarning,
    InputError,
    listing,
    suggestion,
    warn,
)
from fsa_py.core.rlist import RList
from fsa_py.design.design_data import find_parameter
from fsa_py.inference.delta import Values
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.intervals import Z
from fsa_py.inference.objective import Objective, checked_betas
from fsa_py.inference.predictor import predict
from fsa_py.inference.problem import Problem
from fsa_py.inference.profile import profile_limits
from fsa_py.results.assumptions import formula_words
from fsa_py.results.tables import notes, without_empty_note


class ByGroup(RList):
    """One element for each group, by its label or its position from 1."""

    def __getitem__(self, name: str | int) -> Any:
        if isinstance(name, str):
            return super().__getitem__(name)
        return list(self.values())[positions(name, list(self), "the group")[0]]


def chat_of(fit: RList) -> float:
    return float(fit.get("chat") or 1.0)


def seen_by_cell(problem: Problem, reals: Values, parameter: str) -> Floats:
    """The animals seen, (groups, cells), that are added to POPAN's f0 to report it as N.

    A real has the `floor` of the first group that it serves. Others have their own catch.
    """
    rows = problem.indices[parameter]
    if reals.floor.any() and len(rows) > 1 and (reals.scale[rows] != "logit").any():
        floors = problem.model.likelihood(problem.data).reported_floor()
        if parameter in floors:
            return np.broadcast_to(floors[parameter][:, None], rows.shape)
    return np.asarray(reals.floor[rows])


def seen_by_index(fit: RList) -> Floats:
    """`seen_by_cell` for each all-different index."""
    cells = [seen_by_cell(fit.problem, fit.real_values, name) for name in fit.pims]
    seen = fit.real_values.floor[fit.simplify.pim_translation - 1]
    for name, by_group in zip(fit.pims, cells, strict=True):
        for pim in fit.pims[name] if by_group.any() else ():
            seen[np.ravel(pim.pim) - 1] = by_group[pim.group - 1, 0]
    return np.asarray(seen)


def own_catch(fit: RList) -> Floats:
    """What takes a row of the real table to the N of each all-different index."""
    return np.asarray(seen_by_index(fit) - fit.real_values.floor[fit.simplify.pim_translation - 1])


def shifted(table: pd.DataFrame, by: Floats) -> pd.DataFrame:
    """The table with a number added to each row's estimate and limits."""
    names = table.columns.intersection(["estimate", "lcl", "ucl"]) if by.any() else ()
    return table.assign(**{name: table[name].to_numpy() + by for name in names})


def values_at(fit: RList, beta: Any = None, design: Any = None, data: Any = None) -> Values:
    """The reals at other betas, another design matrix or the covariate means of `data`.

    They are as their links give them, so POPAN's N is still f0, and include c-hat.
    """
    problem, known = fit.problem, fit.real_values
    at, covariates = problem.design, dict(problem.covariate_values)
    if design is not None:
        at = replace(at, matrix=_numeric_design(design, at.matrix.shape), covariates={})
    elif data is not None:
        covariates |= _means(fit, data)
    betas = fit.estimate.beta if beta is None else checked_betas(beta, at, "beta")
    found = predict(at, betas, covariates)
    root = found.jacobian @ fit.estimate.root
    values: Values = replace(known, estimate=found.reals, root=root, floor=0 * known.floor)
    return values.inflated(chat_of(fit))


def _numeric_design(design: Any, shape: tuple[int, ...]) -> Floats:
    try:
        matrix = np.array(design, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "`design` must hold only numbers. To set individual covariates, use `data`."
        ) from None
    if matrix.shape != shape:
        raise InputError(f"`design` must have the shape of the fit's design matrix, {shape}.")
    return matrix


def design_variables(fit: RList, columns: Iterable[Any]) -> list[str]:
    """Those of the `columns` that a formula uses, though not as an individual covariate."""
    used = formula_words(fit) - set(fit.problem.covariate_values)
    return [name for name in columns if name in used]


def _means(fit: RList, data: Any) -> dict[str, float]:
    if isinstance(data, RList) or not isinstance(data, pd.DataFrame | Mapping):
        raise InputError("`data` must be a table of individual covariates, not processed data.")
    names = list(fit.problem.covariate_values)
    given = [name for name in names if name in data]
    # Scripts pass the animals' own table, whose other columns ask for nothing.
    own = [*getattr(fit.get("data"), "data", ())]
    others = [name for name in data if name not in names and not ("ch" in data and name in own)]
    if fixed := [x for x in design_variables(fit, others) if not (given and x in own)]:
        known = f" The model's are {listing(names)}." if names else ""
        raise InputError(
            f"`data` sets only individual covariates, and {listing(fixed)} is not one.{known} "
            "For other values of a variable of the design data, use fsa_py.predict(fit, "
            "parameter, data)."
        )
    if names and not given:
        raise InputError(f"`data` has none of the model's covariates, {listing(names)}.")
    absent = [name for name in names if name not in given]
    strangers = [name for name in others if name not in own] if absent or not given else []
    if idle := design_variables(fit, others) + strangers:
        warn(
            f"In `data`, {listing(idle)} has no effect, since it is not an individual covariate "
            f"of this model.{suggestion(str(idle[0]), absent)}",
            DataWarning,
        )
    columns = {name: pd.to_numeric(np.ravel(data[name]), errors="coerce") for name in given}
    if odd := [name for name, x in columns.items() if not (len(x) and np.isfinite(x).all())]:
        raise InputError(f"In `data`, {listing(odd)} must be numbers, none of them missing.")
    return {name: float(np.mean(column)) for name, column in columns.items()}


def link_table(fit: RList, values: Values) -> pd.DataFrame:
    """Estimates with limits symmetric on the log or identity link, and else on the logit."""
    design, estimate, se = fit.problem.design, values.estimate, values.se
    links = np.array([link.lower() for link in design.links])
    scale = np.where(links == "identity", "normal", "logit")
    lower, upper = replace(values, scale=scale).limits()
    with np.errstate(all="ignore"):
        factor = np.where(se == 0, 1.0, np.exp(Z * se / estimate))
        lower = np.where(links == "log", estimate / factor, lower)
        upper = np.where(links == "log", estimate * factor, upper)
    fixed = np.select([~np.isnan(design.fixed), values.boundary], ["Fixed", "Boundary"], "")
    columns = {"estimate": estimate, "se": se, "lcl": lower, "ucl": upper, "fixed": fixed}
    return pd.DataFrame(columns, pd.RangeIndex(1, len(estimate) + 1))


def reported(fit: RList, values: Values) -> pd.DataFrame:
    """`link_table`, with what is known for certain added back, so that f0 becomes N."""
    table = shifted(link_table(fit, values), fit.real_values.floor)
    return without_empty_note(table.assign(note=notes(values)))


def with_profiles(fit: RList, table: pd.DataFrame, seen: bool = True) -> pd.DataFrame:
    """A table of every real, given the fit's notes and its profile limits at its present c-hat.

    `seen` says whether the table's N includes the animals seen.
    """
    stated = fit.results.real
    table = table.assign(note=stated["note"].to_numpy())
    rows = np.flatnonzero(["profile" in note for note in stated["note"]])
    if len(rows):
        floor = fit.real_values.floor[rows, None]
        limits = stated[["lcl", "ucl"]].to_numpy()[rows] - floor * (not seen)
        if fit.get("profile.chat") != chat_of(fit):
            limits = _profiles(fit.problem, fit.estimate, tuple(rows), chat_of(fit)) + floor * seen
        table.iloc[rows, table.columns.get_indexer(pd.Index(["lcl", "ucl"]))] = limits
    return table


@lru_cache(maxsize=8)
def _profiles(problem: Problem, estimate: Estimate, rows: tuple[int, ...], chat: float) -> Floats:
    """Found anew once c-hat has been adjusted, since they do not scale with it."""
    return profile_limits(Objective(problem), estimate, rows, chat)


def real_table(fit: RList) -> pd.DataFrame:
    """The fit's table of reals, with errors that allow for c-hat."""
    if chat_of(fit) == 1:
        return with_profiles(fit, fit.results.real)
    return without_empty_note(with_profiles(fit, reported(fit, values_at(fit))))


def check_parameter(fit: RList, parameter: object) -> str:
    """The parameter's name, if the fit has it and has design data to lay it out by."""
    if "pims" not in fit:
        raise InputError("This fit has no design data; see its `results.real` or `to_frame()`.")
    name = find_parameter(fit.problem.model, parameter).name
    if name not in fit.pims:
        raise InputError(f"These data have too few sessions or states for the parameter {name}.")
    return name


def real_rows(fit: RList, parameter: str) -> Ints:
    """The row of the real table, from 0, of each row of a parameter's design data."""
    index = fit.design_data[parameter]["model.index"].to_numpy(np.int64)
    return np.asarray(fit.simplify.pim_translation[index - 1] - 1)


def long_form(
    fit: RList, parameter: str, table: pd.DataFrame, show_fixed: bool, seen: bool = True
) -> pd.DataFrame:
    """The real `table` with a row for each row of the design data, whose columns follow."""
    design_data, rows = fit.design_data[parameter], real_rows(fit, parameter)
    index = design_data["model.index"].to_numpy(np.int64)
    labels = [fit.simplify.real_labels[each - 1] for each in index]
    chosen = shifted(table.iloc[rows].set_axis(labels), own_catch(fit)[index - 1] * seen)
    if not show_fixed:
        numbers = chosen.columns.intersection(["estimate", "se", "lcl", "ucl"])
        chosen.loc[~np.isnan(fit.problem.design.fixed[rows]), numbers] = np.nan
    indices = pd.DataFrame({"all.diff.index": index, "par.index": rows + 1}, labels)
    described = design_data.drop(columns=["par.index", "model.index"]).set_axis(labels)
    return pd.concat([indices, chosen, described], axis=1)


def labelled_pim(fit: RList, parameter: str, place: int, values: Any) -> pd.DataFrame:
    """One of a parameter's PIMs filled from the all-different `values`, by cohort and time."""
    pim, table = fit.pims[parameter][place].pim.to_numpy(), fit.design_data[parameter]
    row = pim - int(table["model.index"].iloc[0])

    def labels(clock: str, rows: Ints) -> list[Any]:
        if clock not in table.columns:
            return list(range(1, len(rows) + 1))
        return list(np.asarray(table[clock])[rows])

    cells = np.where(pim > 0, np.take(values, pim - 1), np.nan)
    opening = row[np.arange(len(pim)), (pim > 0).argmax(axis=1)]
    return pd.DataFrame(cells, labels("cohort", opening), labels("time", row[0]))


def pim_form(fit: RList, parameter: str, estimates: Floats, show_fixed: bool) -> Any:
    """Estimates as a table of group by time, or as a table for each PIM.

    Those are by cohort and time, or in a model with sessions or mixtures, by mixture and time.
    They have no room for a note, so confounded values draw a warning.
    """
    rows = np.unique(real_rows(fit, parameter))
    if len(rows := rows[fit.real_values.confounded[rows]]):
        warn(
            f"Other values fit as well as those shown for these, which are confounded: "
            f"{listing(np.asarray(fit.problem.design.real_labels)[rows])}. Do not report them; "
            "with se=True each row has its note.",
            EstimabilityWarning,
        )
    if not show_fixed:
        estimates = np.where(np.isnan(fit.problem.design.fixed), estimates, np.nan)
    values = estimates[fit.simplify.pim_translation - 1] + own_catch(fit)
    pims, dimensions = fit.pims[parameter], fit.problem.dimensions
    tables = [labelled_pim(fit, parameter, place, values) for place in range(len(pims))]
    left_out = ("pim", "group") if fit.number_of_groups == 1 else ("pim",)
    about = [{key: value for key, value in pim.items() if key not in left_out} for pim in pims]
    labels = [_pim_label(fit, each) for each in about]
    declared = find_parameter(fit.problem.model, parameter)
    if declared.by_cohort:
        parts = zip(labels, tables, about, strict=True)
        return ByGroup({label: RList({"pim": table, **more}) for label, table, more in parts})
    if dimensions.sessions or dimensions.mixtures > 1:
        for table in tables:
            table.index = pd.Index([f"mixture:{n + 1}" for n in range(len(table))])
            if "mixture" not in declared.axes:
                table.index = pd.Index([""])
            if "time" not in fit.design_data[parameter]:
                table.columns = pd.Index([""])
        return ByGroup(dict(zip(labels, tables, strict=True)))
    times = tables[0].columns if np.size(fit.begin_time) == 1 else range(1, tables[0].shape[1] + 1)
    return pd.DataFrame(np.vstack(tables), labels, times)


def _pim_label(fit: RList, about: Mapping[str, Any]) -> str:
    words = {"group": "Group:", "stratum": " Stratum:", "tostratum": " To:"}
    words["session.label"] = " Session:"
    return "".join(
        f"{words[key]}{fit.group_labels[value - 1] if key == 'group' else value}"
        for key, value in about.items()
        if key in words
    )
