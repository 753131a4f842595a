"""A fit as one tidy table, by parameter, group and time. It needs no design data."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints, distinct
from fsa_py.core.rlist import RList
from fsa_py.design.design_data import axis_labels
from fsa_py.inference.delta import Values
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.parameters import AXES, Parameter
from fsa_py.results.derived import bounded_table
from fsa_py.results.reals import chat_of, seen_by_cell, shifted, with_profiles
from fsa_py.results.tables import derived_table, notes


def noted_reals(fit: RList) -> pd.DataFrame:
    """The real table with errors that allow for c-hat, and one column for all its remarks."""
    table: pd.DataFrame = fit.results.real.drop(columns="fixed")
    if (chat := chat_of(fit)) != 1:
        table = derived_table(fit.real_values.inflated(chat)).set_axis(table.index)
    table = with_profiles(fit, table)
    return table.assign(note=np.where(np.isnan(fit.problem.design.fixed), table["note"], "fixed"))


def tidy(fit: RList) -> pd.DataFrame:
    """The reals and then the derived quantities, with errors that allow for c-hat."""
    chat, reals, where = chat_of(fit), noted_reals(fit), places(fit)
    parts = []
    for name, own in where.groupby("parameter", sort=False):
        rows = own["row"].to_numpy()
        if name in fit.derived_values:
            parts.append(bounded_table(fit.problem, fit.derived_values, str(name), chat))
        else:
            seen = seen_by_cell(fit.problem, fit.real_values, str(name))[own["group.index"], 0]
            parts.append(shifted(reals.iloc[rows], seen - fit.real_values.floor[rows]))
    table = pd.concat(parts, ignore_index=True)
    if (implied := where["row"] < 0).any():
        rest = remainders(fit, np.array(where["less"][implied].tolist()))
        table.loc[implied] = rest.set_axis(table.index[implied])
    return pd.concat([where.drop(columns=["group.index", "row", "less"]), table], axis=1)


def places(fit: RList) -> pd.DataFrame:
    """The label columns of the tidy table, and where each row's value comes from.

    `row` is a real's row of the design, or a derived value's flat position in its quantity. It is
    −1 for the member of a sum-to-one set that has no real: that is 1 less the reals in `less`.
    """
    problem, times = fit.problem, _times(fit)
    parts = [_real_places(problem, each, times) for each in problem.model.parameters]
    for name, (quantity, _) in fit.derived_values.items():
        group, column = np.indices(quantity.values.shape).reshape(2, -1)
        time = np.nan if quantity.first is None else times[group, column + quantity.first]
        own = {"parameter": name, "group.index": group, "time": time, "row": np.arange(len(group))}
        parts.append(pd.DataFrame(own | ({"session": time} if problem.dimensions.sessions else {})))
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    labels = fit.get("group.labels") or [f"Group {group + 1}" for group in range(len(times))]
    table["group"] = np.array(labels, dtype=object)[table["group.index"]]
    axes = [axis for axis in AXES if axis in table.columns]
    order = ["parameter", "group", *axes, "cohort", "time", "group.index", "row", "less"]
    return table.reindex(columns=order)


def _times(fit: RList) -> Floats:
    """When each occasion fell, or each session of a robust design: (groups, occasions)."""
    data = fit.problem.data
    intervals = fit.get("time.intervals", getattr(data, "intervals", np.ones(data.occasions - 1)))
    elapsed = np.cumsum(fit.problem.dimensions.open_intervals(np.ravel(intervals)))
    begin = np.broadcast_to(fit.get("begin.time", 1.0), data.groups)
    return np.asarray(begin[:, None] + np.concatenate([[0], elapsed])).round(10)


def _real_places(problem: Problem, parameter: Parameter, times: Floats) -> pd.DataFrame:
    """A row for each cell and each implied member; cohorts that never differ are one."""
    dimensions, rows = problem.dimensions, problem.indices[parameter.name]
    cells, design = parameter.cells(dimensions), problem.design
    kinds = rows
    if parameter.sums_over:  # RMark gives every member of a set its own real, equal or not
        kinds = distinct([design.fixed, *design.matrix.T])[1][rows]
    by_cohort = (kinds != kinds[:, cells.in_first_cohort]).any()
    shown = np.flatnonzero(by_cohort | (cells.cohort == 0))
    axes = {axis: at[shown] for axis, at in cells.axes.items()}
    row, less = rows[:, shown], [[None] * len(shown)] * len(rows)
    if parameter.sums_over and len(shown):
        members = shown[np.argsort(cells.sets[shown], kind="stable")]
        members = members.reshape(len(np.unique(cells.sets[shown])), -1)
        first = members[:, 0]
        implied = {axis: at[first] for axis, at in cells.axes.items()}
        implied[parameter.sums_over] = parameter.implied_member(dimensions, implied)
        axes = {axis: np.r_[axes[axis], implied[axis]] for axis in axes}
        shown, row = np.r_[shown, first], np.c_[row, np.full((len(rows), len(first)), -1)]
        less = [own + each[members].tolist() for own, each in zip(less, rows, strict=True)]
    order = np.lexsort([cells.column[shown], cells.cohort[shown], *reversed(axes.values())])
    group, place = np.repeat(np.arange(len(rows)), len(order)), np.tile(order, len(rows))
    cell = shown[place]
    table: dict[str, Any] = {"parameter": parameter.name, "group.index": group}
    table["row"] = row[group, place]
    if parameter.sums_over:
        table["less"] = [less[at][each] for at, each in zip(group, place, strict=True)]
    for axis, at in axes.items():
        table[axis] = axis_labels(axis, at[place], dimensions.states)
    if by_cohort:
        table["cohort"] = times[group, cells.cohort[cell]]
    if "session" in axes:
        table["session"] = times[group, axes["session"][place]]
    if parameter.covers != "once":
        occasion = cells.occasion[cell]
        table["time"] = occasion + 1.0 if "session" in axes else times[group, occasion]
    return pd.DataFrame(table)


def remainders(fit: RList, members: Ints) -> pd.DataFrame:
    """1 less the sum of each row of these reals, with its error and note."""
    reals = fit.real_values
    estimate, size = 1 - reals.estimate[members].sum(axis=1), len(members)
    fixed = ~np.isnan(fit.problem.design.fixed[members]).any(axis=1)
    gap = np.minimum(estimate, 1 - estimate)
    boundary = ~fixed & (gap < np.where(reals.boundary[members].any(axis=1), 1e-3, 1e-5))
    confounded, undetermined = (
        flags[members].any(axis=1) & ~boundary for flags in (reals.confounded, reals.undetermined)
    )
    values = Values(
        estimate.clip(0, 1), -reals.root[members].sum(axis=1), np.zeros(size),
        np.full(size, "logit"), np.zeros(size), boundary, confounded, undetermined,
    )  # fmt: skip
    table = derived_table(values.inflated(chat_of(fit)))
    return _beside_profiles(
        fit, members, table.assign(note=np.where(fixed, "fixed", notes(values)))
    )


def _beside_profiles(fit: RList, members: Ints, table: pd.DataFrame) -> pd.DataFrame:
    """With one free member, a remainder's profile is that member's, reversed.

    With more it keeps its Wald limits, which is noted if theirs are from profiles.
    """
    reals, free = noted_reals(fit), np.isnan(fit.problem.design.fixed[members])
    profiled = reals["note"].str.contains("profile").to_numpy(bool)[members].any(axis=1)
    mirrored = profiled & (free.sum(axis=1) == 1)
    for limit, other in (("lcl", "ucl"), ("ucl", "lcl")):
        at_limit = np.where(
            free, reals[other].to_numpy()[members], fit.real_values.estimate[members]
        )
        table[limit] = table[limit].mask(mirrored, (1 - at_limit.sum(axis=1)).clip(0, 1))
    kind = np.where(mirrored, ", profile", np.where(profiled, ", Wald", ""))
    return table.assign(note=(table["note"] + kind).str.lstrip(", "))
