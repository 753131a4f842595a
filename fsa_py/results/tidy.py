"""A fit as one tidy table, by parameter, group and time. It needs no design data."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.rlist import RList
from fsa_py.likelihoods.model import Parameter
from fsa_py.results.derived import bounded_table
from fsa_py.results.reals import chat_of, seen_by_cell, shifted, with_profiles
from fsa_py.results.tables import derived_table


def noted_reals(fit: RList) -> pd.DataFrame:
    """The real table with errors that allow for c-hat, and one column for all its remarks."""
    table: pd.DataFrame = fit.results.real.drop(columns="fixed")
    if (chat := chat_of(fit)) != 1:
        table = derived_table(fit.real_values.inflated(chat)).set_axis(table.index)
    table = with_profiles(fit, table)
    return table.assign(note=np.where(np.isnan(fit.problem.design.fixed), table["note"], "fixed"))


def tidy(fit: RList) -> pd.DataFrame:
    """The reals and then the derived quantities, with errors that allow for c-hat."""
    chat, times, reals = chat_of(fit), _times(fit), noted_reals(fit)
    parts = []
    for parameter in fit.problem.model.parameters:
        group, cohort, time, rows = _cells(parameter, fit.problem.indices[parameter.name], times)
        seen = seen_by_cell(fit.problem, fit.real_values, parameter.name)[group, 0]
        own = shifted(reals.iloc[rows], seen - fit.real_values.floor[rows])
        parts.append(_placed(own, parameter.name, group, cohort, time))
    for name, (quantity, _) in fit.derived_values.items():
        group, column = np.indices(quantity.values.shape).reshape(2, -1)
        time = np.nan if quantity.first is None else times[group, column + quantity.first]
        own = bounded_table(fit.problem, fit.derived_values, name, chat)
        parts.append(_placed(own, name, group, np.nan, time))
    table = pd.concat(parts, ignore_index=True)
    labels = fit.get("group.labels") or [f"Group {group + 1}" for group in range(len(times))]
    return table.assign(group=np.array(labels, dtype=object)[table["group"]])


def _times(fit: RList) -> Floats:
    """(groups, occasions)."""
    data = fit.problem.data
    intervals = fit.get("time.intervals", getattr(data, "intervals", np.ones(data.occasions - 1)))
    begin = np.broadcast_to(fit.get("begin.time", 1.0), data.groups)
    return np.asarray(begin[:, None] + np.concatenate([[0], np.cumsum(intervals)])).round(10)


def _cells(parameter: Parameter, rows: Ints, times: Floats) -> tuple[Ints, Any, Any, Ints]:
    """The group, cohort, time and real of each cell; cohorts that never differ are one."""
    cohort, occasion = parameter.layout(times.shape[1])
    by_cohort = (rows != rows[:, occasion - parameter.first]).any()
    group, cell = np.nonzero(np.broadcast_to(by_cohort | (cohort == 0), rows.shape))
    return (
        group,
        times[group, cohort[cell]] if by_cohort else np.nan,
        np.nan if parameter.covers == "once" else times[group, occasion[cell]],
        rows[group, cell],
    )


def _placed(table: pd.DataFrame, name: str, group: Ints, cohort: Any, time: Any) -> pd.DataFrame:
    places = pd.DataFrame({"parameter": name, "group": group, "cohort": cohort, "time": time})
    return pd.concat([places, table.reset_index(drop=True)], axis=1)
