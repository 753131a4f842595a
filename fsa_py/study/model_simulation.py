"""Encounter histories drawn from stated values of a model's parameters."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.data.dimensions import Dimensions
from fsa_py.data.histories import Histories
from fsa_py.design.design_data import by_parameter
from fsa_py.likelihoods.by_history import ByHistory
from fsa_py.likelihoods.model import SIZES, Model, Parameter
from fsa_py.likelihoods.registry import find_model
from fsa_py.results.simulation import histories_table
from fsa_py.rmark.processed import checked_intervals, finite_numbers


@checked()
def simulate_model(
    model: str,
    values: Mapping[str, Any],
    animals: Any,
    k: int,
    *,
    time_intervals: Any = None,
    strata_labels: Any = None,
    mixtures: int | None = None,
    seed: int | np.random.Generator | None = None,
) -> pd.DataFrame:
    """Simulate a multistate, robust-design, mixture, known-fate or live-dead study.

    Parameters
    ----------
    values
        Every parameter but f0, each as one number or a list: by time, or if it has states,
        mixtures or sessions, by those. A table gives it by those and by time. Psi is the whole
        square matrix, and pi leaves out the last class.
    animals
        In a closed model, N. Otherwise the new animals of each occasion, or in a robust design
        of each session: one number, one for each, or a table of occasion by state.
    k
        The number of occasions.
    time_intervals, strata_labels, mixtures
        As in `process_data`.

    Returns
    -------
    The columns `ch` and `freq`, without the animals that were never seen.

    Examples
    --------
    >>> values = {"S": [0.9, 0.7], "p": 0.6, "Psi": [[0.8, 0.2], [0.3, 0.7]]}
    >>> birds = simulate_model("Multistrata", values, 50, k=4, strata_labels=["A", "B"], seed=1)
    >>> int(birds["freq"].sum())
    400
    """
    chosen = find_model(model)
    if not isinstance(k, int | np.integer) or not 1 <= k <= limits.OCCASIONS:
        raise InputError(f"`k` must be a whole number of occasions, not {k!r:.40}.")
    intervals = checked_intervals(time_intervals, k, chosen.encoding)
    states = chosen.encoding.states([], None if strata_labels is None else list(strata_labels))
    if chosen.encoding.has_states and not states:
        raise InputError("Name the states, as with strata_labels=['A', 'B'].")
    classes = (mixtures or chosen.mixtures) if chosen.mixtures > 1 else 1
    dimensions = replace(chosen.encoding.dimensions(k, intervals), states=states, mixtures=classes)
    likelihood = chosen.likelihood(_entrants(chosen, animals, dimensions, intervals))
    if not isinstance(likelihood, ByHistory):
        raise InputError(f"Data for model {chosen.name} come from study.simulate.")
    given = by_parameter(chosen, values, "values")
    needed = [each.name for each in chosen.parameters_in(dimensions) if each.name not in SIZES]
    if absent := [name for name in needed if name not in given]:
        raise InputError(f"`values` has no {listing(absent)}.")
    reals = {
        each.name: _by_cell(each, given.get(each.name, 0), dimensions)[likelihood.cells[each.name]]
        for each in chosen.parameters
    }
    with np.errstate(all="ignore"):
        data = likelihood.simulate(reals, np.random.default_rng(seed), seen=False)
    return histories_table(chosen, data)


def _entrants(model: Model, animals: Any, dimensions: Dimensions, intervals: Floats) -> Histories:
    """A row for the animals that enter on each occasion in each state, as if seen then."""
    shape = (1 if model.closed else dimensions.occasions, len(dimensions.states) or 1)
    counts = finite_numbers(animals, "animals")
    if len(counts) not in (1, shape[0], shape[0] * shape[1]) or (counts % 1).any():
        raise InputError(f"`animals` must be one whole number, or {shape[0]} of them.")
    if counts.min() < 0 or not counts.any():
        raise InputError("`animals` must not be negative, nor all 0.")
    counts = np.broadcast_to(counts.reshape(min(len(counts), shape[0]), -1), shape)
    limits.within(counts.sum(), limits.ANIMALS, "animals")
    occasion, state = np.nonzero(counts)
    size, columns = len(state), dimensions.open_occasion
    codes = np.zeros((size, len(columns)), np.int8)
    codes[np.arange(size), np.searchsorted(columns, occasion)] = state + 1
    none = np.zeros(size, np.int64)
    return Histories(codes, counts[occasion, state], none > 0, none, 1, intervals, {}, dimensions)


def _by_cell(parameter: Parameter, given: Any, dimensions: Dimensions) -> Floats:
    """The value in each of the parameter's cells."""
    cells, name = parameter.cells(dimensions), parameter.name
    values = finite_numbers(given, name)
    if values.min() < 0 or (parameter.probability and values.max() > 1):
        allowed = "from 0 to 1" if parameter.probability else "0 or more"
        raise InputError(f"{name} must be {allowed}.")
    if not len(cells):
        return np.zeros(0)
    if parameter.sums_over == "tostratum":
        size = len(dimensions.states)
        if np.shape(given) != (size, size) or not np.allclose(np.sum(given, axis=1), 1):
            raise InputError(f"{name} must be a {size} by {size} matrix whose rows sum to 1.")
        return values.take(cells.axes["stratum"] * size + cells.axes["tostratum"])
    shape = (int(cells.block.max()) + 1, int(cells.column.max()) + 1)
    table = values[:, None] if parameter.axes and np.ndim(given) < 2 else np.atleast_2d(given)
    try:
        table = np.broadcast_to(table, shape).astype(float)
    except ValueError:
        wanted = f"{shape[0]}, or {shape[0]} rows of {shape[1]}" if parameter.axes else shape[1]
        raise InputError(f"{name} must be one number, or {wanted}.") from None
    if parameter.sums_over and table.sum() > 1:
        raise InputError(f"{name} must sum to at most 1; the last class has what is left.")
    return np.asarray(table[cells.block, cells.column])
