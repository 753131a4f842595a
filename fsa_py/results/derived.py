"""Derived quantities as tables, with limits that respect the numbers caught."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, sum_by
from fsa_py.core.errors import EstimateWarning, FsaWarning, listing
from fsa_py.data.histories import Histories
from fsa_py.inference.delta import Values
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.model import SIZES, Quantity
from fsa_py.results import tables

Derived = Mapping[str, tuple[Quantity, Values]]

_NEARLY = 1 - 1e-6  # what is left of an f0 that has run to 0 is no shortfall


def animals_caught(problem: Problem, name: str, quantity: Quantity) -> Floats:
    """For each value of a population size, the animals caught of it; −∞ for anything else.

    A quantity with a `floor` needs none, since its limits are above that already.
    """
    data, shape = problem.data, quantity.values.shape
    caught: Floats = np.full(shape, -np.inf)
    if name.endswith("Population Size") and isinstance(data, Histories):
        if quantity.first is None and shape == (data.groups, 1):
            caught = sum_by(data.group, data.animals, data.groups)
        elif shape == (data.groups, data.occasions):
            caught = sum_by(data.group, (data.codes > 0) * data.animals[:, None], data.groups)
    return np.where(np.any(quantity.floor), -np.inf, caught).ravel()


def bounded_table(problem: Problem, derived: Derived, name: str, chat: float = 1.0) -> pd.DataFrame:
    """A quantity with its `note`, and with no limit below the number caught."""
    quantity, values = derived[name]
    caught = animals_caught(problem, name, quantity)
    table = tables.derived_table(values.inflated(chat))
    return above_catch(table.assign(note=tables.notes(values)), caught)


def above_catch(table: pd.DataFrame, caught: Floats) -> pd.DataFrame:
    """The table with its limits raised to the catch, and a note on an estimate that is below it."""
    lower, upper = np.maximum(table[["lcl", "ucl"]].to_numpy().T, caught)
    short = (table["estimate"] < caught * _NEARLY) & (table["note"] == "")
    return table.assign(lcl=lower, ucl=upper, note=table["note"].mask(short, "below the catch"))


def results_table(problem: Problem, derived: Derived, name: str) -> pd.DataFrame:
    """A table of `results.derived`, which has MARK's limits if MARK reports the quantity.

    Like RMark's it holds only numbers, unless a `note` must say why errors are missing.
    """
    table = bounded_table(problem, derived, name)
    if name in _from_mark(problem, derived):
        table["lcl"], table["ucl"] = derived[name][1].limits()
    return table if derived[name][1].unknown.any() else table.drop(columns="note")


def _from_mark(problem: Problem, derived: Derived) -> list[str]:
    return list(derived)[: problem.model.mark_derived]


def _empty_warnings(derived: Derived) -> Iterator[FsaWarning]:
    """A sum of 1 / p* over no animals is 0, with no error, however many were there."""
    for name, (quantity, values) in derived.items():
        if np.ndim(quantity.variance) and np.ndim(quantity.floor):
            groups, width = quantity.values.shape
            empty = [
                " ".join(
                    [f"group {group + 1}"] * (groups > 1) + [f"session {at + 1}"] * (width > 1)
                )
                for group, at in np.argwhere(values.estimate.reshape(groups, width) == 0)
            ]
            if empty:
                yield EstimateWarning(
                    f"No animal was caught in {listing(empty)}, so {name} is shown as 0 with no "
                    "error. That is no estimate: report it as missing."
                )


def catch_warnings(problem: Problem, reals: Values, derived: Derived) -> Iterator[FsaWarning]:
    """Warn of an abundance, or of MARK's limit for one, that is below the number caught."""
    estimates, limits = list[str](), list[str]()
    yield from _empty_warnings(derived)
    sizes = [row for name in SIZES for row in np.ravel(problem.indices.get(name, []))]
    for name, (quantity, values) in derived.items():
        caught = animals_caught(problem, name, quantity)
        if not np.isfinite(caught).any():
            continue
        caught, width = caught * _NEARLY, quantity.values.shape[1]
        short = (values.estimate < caught) & ~values.unknown
        # A value that is also a real, as Jolly's first N is, has MARK's limits there.
        is_real = np.isclose(values.estimate[:, None], reals.estimate[sizes], 1e-9).any(axis=1)
        low = (values.limits()[0] < caught) & (is_real | (name in _from_mark(problem, derived)))
        for at in np.flatnonzero(short | low).tolist():
            place = [f"group {at // width + 1}"] * (problem.data.groups > 1)
            place += [f"occasion {at % width + 1}"] * (quantity.first is not None)
            text = f"{name} ({', '.join([*place, f'{caught[at]:.5g} caught'])})"
            (estimates if short[at] else limits).append(text)
    if estimates:
        yield EstimateWarning(
            f"These estimates are below the number of animals caught: {listing(estimates, 4)}. "
            "The catch there was larger than the model expects. Report the catch as a minimum, "
            "or let p vary with time. `to_frame()` and plots raise the limits to the catch."
        )
    if limits:
        yield EstimateWarning(
            f"The lower limit is below the number of animals caught for {listing(limits, 4)}. "
            "`results` keeps MARK's limits. Report those that `to_frame()` gives under these "
            "names, which are raised to the catch."
        )
