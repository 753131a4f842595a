"""Design data: one row for each parameter that could differ, with its group, time and age."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.core.rlist import RList
from fsa_py.data.dimensions import Dimensions
from fsa_py.design.factors import Factor, as_factor, cut, from_codes
from fsa_py.likelihoods.model import SIZES, Model
from fsa_py.likelihoods.parameters import Axis, Cells, Parameter

PIM_TYPES = ("all", "time", "age", "constant")
CLOCKS = ("cohort", "age", "time")
_DUMMIES = {"stratum": "", "tostratum": "to"}  # what comes before a state's label in its column
_OPTIONS = ("pim_type", *(f"{clock}_bins" for clock in CLOCKS))


@dataclass(frozen=True, eq=False)
class Survey:
    """When the occasions fell and what the groups are: all that a design needs of the data.

    Attributes
    ----------
    intervals
        As in `Histories`.
    begin_time, initial_ages : one number, or (groups,)
    age_unit
        The age gained in one unit of time.
    group_covariates
        A row for each group and a column for each factor that defines them; None for one group.
    declared
        The `dimensions`, unless they are just one occasion more than there are intervals.
    """

    intervals: Floats
    begin_time: Floats | float = 1.0
    initial_ages: Floats | float = 0.0
    age_unit: float = 1.0
    group_covariates: pd.DataFrame | None = None
    declared: Dimensions | None = None

    @property
    def dimensions(self) -> Dimensions:
        return self.declared or Dimensions(len(self.intervals) + 1)

    @property
    def occasions(self) -> int:
        return self.dimensions.occasions

    @property
    def groups(self) -> int:
        return 1 if self.group_covariates is None else len(self.group_covariates)

    def group_names(self) -> list[str]:
        """The levels of `group`: the values of its factors, run together."""
        if self.group_covariates is None:
            return ["1"]
        rows = list(
            zip(*(as_factor(each) for _, each in self.group_covariates.items()), strict=True)
        )
        names = ["".join(row) for row in rows]
        return names if len(set(names)) == len(names) else [".".join(row) for row in rows]


class DesignData(RList):
    """A DataFrame for each parameter, which users may edit, and then `pimtypes`."""


def find_parameter(model: Model, name: object) -> Parameter:
    """The parameter of that name, or an error that says what the model calls it."""
    names = [parameter.name for parameter in model.parameters]
    if name in names:
        return model.parameters[names.index(str(name))]
    hint = suggestion(str(name), names)
    sizes = [each for each in names if each in SIZES]
    if name in ("N", "f0") and sizes:
        hint = f" Its parameter for abundance is '{sizes[0]}'."
    raise InputError(f"The {model.name} model has no parameter {name!r}.{hint}")


def by_parameter(model: Model, given: Any, argument: str) -> dict[str, Any]:
    """A mapping from the model's parameter names, checked."""
    if given is None or (isinstance(given, list | tuple) and not given):
        return {}
    if not isinstance(given, Mapping):
        example = f"{{'{model.parameters[0].name}': ...}}"
        raise InputError(f"`{argument}` must be a dict by parameter, such as {example}.")
    return {find_parameter(model, name).name: value for name, value in given.items()}


def keyed(given: Any, keys: tuple[str, ...], where: str) -> dict[str, Any]:
    """The options in a dict, with R's dots as underscores; an unknown key is an error."""
    if not isinstance(given, Mapping):
        raise InputError(f"{where} must be a dict, with keys among {', '.join(keys)}.")
    options = {str(key).replace(".", "_"): value for key, value in given.items()}
    for key in options:
        if key not in keys:
            raise InputError(f"{where} has the unknown key '{key}'.{suggestion(key, keys)}")
    return {key: value for key, value in options.items() if value is not None}


def design_rows(cells: Cells, pim_type: str) -> tuple[Ints, Ints]:
    """The cell that each of a group's rows of design data describes, and each cell's row."""
    if pim_type == "constant":
        leader = cells.in_first_cohort - cells.column
    elif pim_type == "all":
        leader = np.arange(len(cells))
    else:
        leader = cells.in_first_cohort - (cells.cohort if pim_type == "age" else 0)
    leaders, row = np.unique(leader, return_inverse=True)
    return leaders, row


def clocks(survey: Survey, parameter: Parameter, pim_type: str) -> dict[str, Floats]:
    """The cohort, age and time of every row of design data, as numbers; and its session's time."""
    cells = parameter.cells(survey.dimensions)
    rows = design_rows(cells, pim_type)[0]
    limits.within(survey.groups * len(rows), 5_000_000, f"rows of {parameter.name} design data")
    cohort, occasion = cells.cohort[rows], cells.occasion[rows]
    # R sums in extended precision, and the sums become labels.
    intervals = survey.dimensions.open_intervals(survey.intervals)
    elapsed = np.concatenate([[0], np.cumsum(intervals, dtype=np.longdouble)])
    begin = np.broadcast_to(survey.begin_time, survey.groups)[:, None]
    if "session" in cells.axes:
        # No time passes within a session, so its occasions are numbered.
        within = np.tile((occasion + 1.0) * (parameter.covers != "once"), survey.groups)
        session = _merged(begin + elapsed[cells.axes["session"][rows]].astype(float))
        return {"cohort": 0 * within, "age": 0 * within, "time": within, "session": session}
    initial = np.broadcast_to(survey.initial_ages, survey.groups)[:, None]
    since_release = (elapsed[occasion] - elapsed[cohort]).astype(float)
    return {
        "cohort": _merged(begin + elapsed[cohort].astype(float)),
        "age": _merged(initial + survey.age_unit * since_release),
        "time": _merged(begin + elapsed[occasion].astype(float)),
    }


def _merged(values: Floats) -> Floats:
    """Flat values at 15 digits, among which rounding error tells none apart."""
    distinct, which = np.unique(values, return_inverse=True)
    new = np.diff(distinct, prepend=-np.inf) > 1e-13 * np.abs(distinct).max(initial=0)
    kept = np.array([float(f"{value:.15g}") for value in distinct[new]])
    return np.take(kept[np.cumsum(new) - 1], which.ravel())


def binned(values: Floats, bins: Any, right: bool) -> Factor:
    """A clock as a factor, with a level for each bin or else for each value."""
    return as_factor(values) if bins is None else cut(values, bins, right)


def with_subtracted(model: Model, survey: Survey, parameters: Any) -> Survey:
    """The survey with the `subtract_stratum` that the design's `parameters` give, if any."""
    given, states = by_parameter(model, parameters, "parameters"), survey.dimensions.states
    for parameter in model.parameters:
        labels = _options(parameter, given).get("subtract_stratum")
        if labels is None:
            continue
        labels = [str(label) for label in np.ravel(labels)]
        if len(labels) != len(states) or not set(labels) <= set(states):
            raise InputError(
                f"`subtract_stratum` needs one destination for each of the states "
                f"{listing(states, 30)}, in that order, but is {listing(labels, 30)}."
            )
        subtracted = tuple(map(states.index, labels))
        survey = replace(survey, declared=replace(survey.dimensions, subtracted=subtracted))
    return survey


def _options(parameter: Parameter, given: Mapping[str, Any]) -> dict[str, Any]:
    keys = (*_OPTIONS, "subtract_stratum") if parameter.sums_over == "tostratum" else _OPTIONS
    options = keyed(given.get(parameter.name, {}), keys, f"The design of {parameter.name}")
    return options | {"pim_type": match_arg(options.get("pim_type", "all"), PIM_TYPES, "pim_type")}


def design_data(
    model: Model,
    survey: Survey,
    parameters: Mapping[str, Any] | None = None,
    right: bool = True,
    common_zero: bool = False,
) -> DesignData:
    """RMark's design data. `parameters` gives a parameter's `pim_type`, `age_bins` and so on."""
    survey = with_subtracted(model, survey, parameters)
    given, dimensions = by_parameter(model, parameters, "parameters"), survey.dimensions
    ddl, pimtypes, before = DesignData(), RList(), 0
    for parameter in model.parameters_in(dimensions):
        name, options = parameter.name, _options(parameter, given)
        columns = _columns(model, survey, parameter, options, right, common_zero)
        index = np.arange(1, len(columns["group"]) + 1)
        columns = {"par.index": index, "model.index": before + index, **columns}
        ddl[name] = pd.DataFrame(columns, index=pd.RangeIndex(1, len(index) + 1))
        pimtypes[name] = RList({"pim.type": options["pim_type"]})
        if parameter.sums_over == "tostratum":
            implied = [dimensions.states[state] for state in dimensions.subtracted_states]
            pimtypes[name]["subtract.stratum"] = implied
        before += len(index)
    ddl["pimtypes"] = pimtypes
    return ddl


def _kept_clocks(model: Model, parameter: Parameter, pim_type: str) -> tuple[str, ...]:
    if parameter.by_cohort and pim_type != "all":
        return {"time": ("time",), "constant": (), "age": CLOCKS}[pim_type]
    if parameter.clocks is not None:
        return parameter.clocks
    if parameter.by_cohort:
        return (*CLOCKS, "occ.cohort")
    return ("time",) if model.closed and parameter.covers != "once" else ("age", "time")


def _columns(
    model: Model,
    survey: Survey,
    parameter: Parameter,
    options: Mapping[str, Any],
    right: bool,
    common_zero: bool,
) -> dict[str, Any]:
    pim_type, states = options["pim_type"], survey.dimensions.states
    kept, values = _kept_clocks(model, parameter, pim_type), clocks(survey, parameter, pim_type)
    cells = parameter.cells(survey.dimensions)
    rows = design_rows(cells, pim_type)[0]
    group, cell = np.repeat(np.arange(survey.groups), len(rows)), np.tile(rows, survey.groups)
    columns: dict[str, Any] = {"group": from_codes(group, survey.group_names())}
    for clock in CLOCKS:
        bins = options.get(f"{clock}_bins")
        if clock in kept:
            columns[clock] = binned(values[clock], bins, right)
        elif bins is not None:
            raise InputError(f"{parameter.name} has no {clock}, so {clock}_bins cannot apply.")
    numbered = {"occ": cells.column, "occ.cohort": cells.cohort}
    columns |= {name: at[cell] + 1 for name, at in numbered.items() if name in kept}
    for axis, at in cells.axes.items():
        labels = values["session"] if axis == "session" else axis_labels(axis, at[cell], states)
        columns[axis] = as_factor(labels)
    time_zero = np.min(survey.begin_time if common_zero else values["time"])
    zero = {"cohort": values["cohort"].min(), "age": 0.0, "time": time_zero}
    columns |= {name.capitalize(): values[name] - zero[name] for name in CLOCKS if name in kept}
    if survey.group_covariates is not None:
        for name, factor in survey.group_covariates.items():
            label = "initial.age.class" if name == "age" else str(name)
            columns.setdefault(label, as_factor(factor).take(group))
    for axis, at in cells.axes.items():
        for state, label in enumerate(states if axis in _DUMMIES else ()):
            columns[_DUMMIES[axis] + label] = 1.0 * (at[cell] == state)
    for sharer in model.parameters:
        if sharer.shares and sharer.indicator and parameter.name in (sharer.name, sharer.shares):
            columns[sharer.name] = np.full(len(group), float(sharer is parameter))
    return columns


def axis_labels(axis: Axis, places: Ints, states: tuple[str, ...]) -> Any:
    """What users call these places on an axis: a state by its label, and others from 1."""
    return np.array(states, object)[places] if axis in _DUMMIES else places + 1
