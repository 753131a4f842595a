"""New encounter histories, drawn from a fitted model."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.rlist import RList
from fsa_py.data.histories import Histories
from fsa_py.inference.objective import Objective
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.simulation import drawn


def histories_table(model: Model, data: Histories) -> pd.DataFrame:
    """`ch`, `freq` and the individual covariates, as `process_data` takes them."""
    freq = np.where(data.lost, -data.animals, data.animals).astype(np.int64)
    ch = np.array(model.encoding.write(data.codes, data.dimensions), object)
    table = pd.DataFrame({"ch": ch, "freq": freq, **data.covariates})
    if (data.intervals != 1).any():
        table.attrs["time_intervals"] = data.intervals.tolist()
    return table


def simulate_fit(fit: RList, seed: Any) -> pd.DataFrame:
    """`histories_table` at the fit's estimates, with the columns that make its groups."""
    objective = Objective(fit.problem)
    reals, random = objective.reals(fit.estimate.beta), np.random.default_rng(seed)
    data = drawn(objective.likelihood, fit.problem.data, reals, random)
    table = histories_table(fit.problem.model, data)
    groups = fit.data.get("group.covariates") if "data" in fit else None
    if groups is None and data.groups > 1:
        groups = pd.DataFrame({"group": pd.Categorical(fit.group_labels, fit.group_labels)})
    for name, levels in () if groups is None else groups.items():
        table[name] = levels.array.take(data.group)
    return table
