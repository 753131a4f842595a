"""Whatever a method returns, as rows of survival, capture and abundance beside their truth."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.data.counts import as_floats
from fsa_py.fsa.mr_open import MrOpen
from fsa_py.fsa.stratified_fit import Stratified
from fsa_py.inference.delta import Values
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.batch.joint import SUPERPOPULATION
from fsa_py.likelihoods.model import Quantity
from fsa_py.results.fit import Fit
from fsa_py.study.scenarios import Scenario, varies
from fsa_py.study.simulation import Sample

ABUNDANCE = "N Population Size"
PARAMETERS = ("phi", "p", "N", "superpopulation")
WHOLE_STUDY = 0
"""The occasion of an estimate that has none."""

_NOTES = {(0, 0): "", (1, 0): "confounded", (0, 1): "boundary", (1, 1): "confounded, boundary"}


class Row(NamedTuple):
    """One estimate. `note` is "", "boundary", "confounded" or both, joined by a comma."""

    parameter: str
    occasion: int
    estimate: float
    se: float = np.nan
    lcl: float = np.nan
    ucl: float = np.nan
    note: str = ""


class NoEstimate(Exception):
    """The method gave up on these data."""


def rows_of(result: Any, settings: Scenario) -> list[Row]:
    """The rows of what a user's function returned."""
    if isinstance(result, Fit):
        fitted = result.problem, result.real_values, result.derived_values
        return fitted_rows(*fitted, result.estimate.converged, result.get("chat") or 1.0)
    if isinstance(result, MrOpen):
        return jolly_rows(result, settings)
    if isinstance(result, Stratified):
        return [Row("N", WHOLE_STUDY, *result.total)]
    if isinstance(result, pd.DataFrame) and {"parameter", "estimate"} <= set(result.columns):
        return _table_rows(result, settings.k)
    if isinstance(result, Mapping) and result:
        return [row for name, values in result.items() for row in _plain(name, values, settings.k)]
    raise InputError(
        "A method must return a fit from mark, batch.fit or mrOpen; a dict such as {'phi': 0.8}; "
        f"or a table with columns parameter and estimate. This one returned {result!r:.40}."
    )


def fitted_rows(
    problem: Problem,
    reals: Values,
    derived: Mapping[str, tuple[Quantity, Values]],
    converged: bool,
    chat: float = 1.0,
) -> list[Row]:
    """The rows of one fit."""
    if not converged:
        raise NoEstimate("The search did not converge.")
    return rows_by_fit(problem, reals, derived, chat)[0]


def rows_by_fit(
    problem: Problem,
    reals: Values,
    derived: Mapping[str, tuple[Quantity, Values]],
    chat: float = 1.0,
) -> list[list[Row]]:
    """Phi, p and abundance. A boundary in Phi or p is noted on all, as it bears on all."""
    rates = [each for each in problem.model.parameters if each.name in ("Phi", "p")]
    cells = np.concatenate([[], *(problem.indices[each.name].ravel() for each in rates)])
    boundaries = np.atleast_2d(reals.boundary)[:, cells.astype(int)].max(axis=1, initial=0).tolist()
    fits: list[list[Row]] = [[] for _ in boundaries]

    @cache
    def figures(values: Values) -> Floats:
        values = values.inflated(chat)
        found = values.estimate, values.se, *values.limits(), values.confounded
        return np.stack(found, axis=-1, dtype=float).reshape(len(fits), -1, len(found))

    def add(name: str, occasions: Any, values: Values, at: Ints) -> None:
        occasions, tables = np.ravel(occasions).tolist(), figures(values)[:, at].tolist()
        for rows, boundary, table in zip(fits, boundaries, tables, strict=True):
            for occasion, (*numbers, confounded) in zip(occasions, table, strict=True):
                rows.append(Row._make([name, occasion, *numbers, _NOTES[confounded, boundary]]))

    for each in rates:
        # Where cohorts have their own cells, those of the first span every occasion.
        cohort, occasion = each.layout(problem.data.occasions)
        at = problem.indices[each.name][0][cohort == 0]
        if len(set(at)) == 1:
            add(each.name.lower(), [WHOLE_STUDY], reals, at[:1])
        else:
            add(each.name.lower(), occasion[cohort == 0] + 1, reals, at)
    if ABUNDANCE in derived:
        quantity, values = derived[ABUNDANCE]
        at = np.arange(quantity.values.shape[-1])
        if quantity.first is None:
            add("superpopulation", [WHOLE_STUDY], values, at)
        else:
            add("N", at + quantity.first + 1, values, at)
    if SUPERPOPULATION in derived:
        add("superpopulation", [WHOLE_STUDY], derived[SUPERPOPULATION][1], np.arange(1))
    elif problem.model.name == "POPAN":
        add("superpopulation", [WHOLE_STUDY], reals, problem.indices["N"][0])
    return fits


def jolly_rows(fit: MrOpen, settings: Scenario) -> list[Row]:
    """Abundance, and survival per unit of time. Survival above 1 counts as a boundary."""
    table, intervals = fit.unrounded, np.r_[settings.time_intervals, 1.0]
    phi, N = (
        table.reindex(columns=[name + end for end in ("", ".se", ".lci", ".uci")]).to_numpy(float)
        for name in ("phi", "N")
    )
    with np.errstate(all="ignore"):
        rate = np.sign(phi) * np.abs(phi) ** (1 / intervals[:, None])
        rate[:, 1] = phi[:, 1] * phi[:, 0] ** (1 / intervals - 1) / intervals
    notes = np.where(phi[:, 0] > 1, "boundary", "").tolist()
    return [
        *(Row("phi", j + 1, *rate[j])._replace(note=notes[j]) for j in range(settings.k - 2)),
        *(Row("N", j + 1, *N[j]) for j in range(1, settings.k - 1)),
    ]


def _table_rows(table: pd.DataFrame, k: int) -> list[Row]:
    numbers = table.reindex(columns=["occasion", "estimate", "se", "lcl", "ucl"])
    rows = []
    for name, (occasion, *figures) in zip(
        table["parameter"], as_floats(numbers, "the method's table"), strict=True
    ):
        at = WHOLE_STUDY if np.isnan(occasion) else occasion
        if at not in range(_last(name, k) + 1):
            raise InputError(f"A method returned {name} for occasion {at:g}, which it lacks.")
        rows.append(Row(_named(name, int(at)), int(at), *figures))
    if len({row[:2] for row in rows}) < len(rows):
        raise InputError("A method returned two estimates of one parameter for one occasion.")
    return rows


def _plain(name: str, given: Any, k: int) -> list[Row]:
    last, values = _last(name, k), as_floats(given, name).ravel()
    if len(values) == 1:
        return [Row(_named(name, WHOLE_STUDY), WHOLE_STUDY, values[0])]
    if len(values) != last:
        raise InputError(
            f"A method returned {len(values)} values of {name}. It must return one"
            + (f", or {last} with NaN where it has no estimate." if last else ".")
        )
    return [Row(_named(name, j), j, value) for j, value in enumerate(values, 1)]


def _last(name: str, k: int) -> int:
    """The last occasion that a parameter has."""
    last = {"phi": k - 1, "Phi": k - 1, "p": k, "N": k, "superpopulation": WHOLE_STUDY}
    if name not in last:
        raise InputError(
            f"A method returned '{name}'; the truth is known of {listing(PARAMETERS)}."
        )
    return last[name]


def _named(name: str, occasion: int) -> str:
    if name == "N":
        return "superpopulation" if occasion == WHOLE_STUDY else name
    return name.lower()


def with_truth(rows: list[Row], sample: Sample) -> Iterator[tuple[Row, float]]:
    """Each row and its true value. One estimate of a rate that varies meets each of its values."""
    settings = sample.scenario
    truths: dict[str, Any] = {"phi": settings.phi, "p": settings.p, "N": sample.abundance}
    for row in rows:
        truth = truths.get(row.parameter, (settings.N,))
        if row.occasion != WHOLE_STUDY:
            yield row, float(truth[row.occasion - 1])
        elif row.parameter != "N" and varies(truth):  # N of a closed method is the first one
            yield from ((row._replace(occasion=j), value) for j, value in enumerate(truth, 1))
        else:
            yield row, float(truth[0])
