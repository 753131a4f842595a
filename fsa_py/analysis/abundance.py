"""Abundance from a CJS fit, by the Horvitz-Thompson estimator.

An animal caught at occasion j with chance pᵢⱼ stands for 1 / pᵢⱼ animals:

    N̂ⱼ = Σᵢ 1 / p̂ᵢⱼ = M̂ⱼ + Ûⱼ,

the sums over the animals that were marked before, and over the new ones. Were p known, each
sum would have the variance S = Σ (1 − p) / p². But p is estimated from the same recaptures that
M̂ counts, so the two errors are correlated. Let V be the covariance of the betas, and m, u and e
the gradients in them of M̂, of Û, and of the expected number of marked animals alive given their
histories. M̂ − M then has the covariance e − m with the score, and

    var(N̂ − N) = S_U + (u + e)ᵀ V (u + e) + S_M − (m − e)ᵀ V (m − e).
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints, distinct, sum_by
from fsa_py.core.errors import InputError, listing, warn
from fsa_py.core.rformat import as_character
from fsa_py.data.histories import NOT_SAMPLED
from fsa_py.inference.delta import Values, quantity_values
from fsa_py.inference.objective import Objective
from fsa_py.inference.predictor import Predictor
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.cjs import CJS, CormackJollySeber
from fsa_py.likelihoods.counts import Counts
from fsa_py.likelihoods.model import Quantity, Reals
from fsa_py.likelihoods.terms import backward, forward, padded
from fsa_py.results.fit import Fit
from fsa_py.results.prediction.table import ABUNDANCE
from fsa_py.results.reals import chat_of
from fsa_py.rmark.sets.average import model_average
from fsa_py.rmark.sets.estimates import check_occasions
from fsa_py.rmark.sets.pooling import Limits, Pooled, weighted

_HEAVY = 20  # an animal that counts for this many average ones makes the sum unstable


@checked()
def abundance(fit: Any) -> pd.DataFrame:
    """Abundance by group and occasion, from a fit or averaged over a set of fits.

    For CJS this is the Horvitz-Thompson estimate, from the second occasion on. Each animal
    caught counts by its own capture probability, so individual covariates bias nothing. It
    assumes that unmarked animals are caught as marked ones with their covariates are, and
    that the histories hold every animal caught. A model with its own abundance gives that.

    Returns
    -------
    `group`, its variables and `time`; `estimate`, `se`, `lcl` and `ucl`, which allow for c-hat
    and are never below the catch; and a `note` on any value that cannot be trusted.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> ch = ["111", "110", "101", "100", "011", "010", "001"]
    >>> abundance(mark({"ch": ch, "freq": [20, 15, 15, 45, 12, 29, 38]})).round(1)
         group  time  estimate    se   lcl    ucl note
    0  Group 1   2.0     151.3  23.9  117.0  214.3
    1  Group 1   3.0     169.2  29.7  128.0  249.8
    """
    fits, weights = weighted(fit, "fit")
    first = next(iter(fits.values()))
    if all(ABUNDANCE in each.derived_values for each in fits.values()):
        return _with_group_variables(model_average(fit, ABUNDANCE), first)
    if others := [x.model for x in fits.values() if x.problem.model != CJS]:
        raise InputError(
            f"Model {others[0]} gives no abundance. Fit model CJS, or one with abundance in its "
            "likelihood, such as POPAN."
        )
    check_occasions(fits)
    pooled = Pooled(fits, weights, [_estimates(each) for each in fits.values()])
    lower, upper = pooled.limits("lognormal", Limits(len(fits)))
    begin = np.broadcast_to(first.begin_time, first.number_of_groups)
    times = (begin[:, None] + np.cumsum(first.problem.data.intervals)).round(10)
    labels = np.repeat(first.group_labels, times.shape[1])
    numbers = {"estimate": pooled.estimate, "se": pooled.se, "lcl": lower, "ucl": upper}
    table = pd.DataFrame({"group": labels, "time": times.ravel(), **numbers})
    places = [f"N ({x}, {as_character(t)})" for x, t in zip(labels, times.ravel(), strict=True)]
    pooled.warn_of_doubts(places)
    notes = _with_gaps(pooled.notes(), places, first.problem, pooled.values[0].floor)
    table.loc[notes == "none caught", list(numbers)] = np.nan
    return _with_group_variables(table.assign(note=notes), first)


class _Catch:
    """The captures after the first occasion, pooled where animals share their p.

    Attributes
    ----------
    place : (points,)
        The group and occasion of each pool, as a position in a (groups, occasions − 1) table.
    marked, new : (points,)
        Its animals that had been caught before, and those that had not.
    """

    def __init__(self, problem: Problem) -> None:
        data = problem.data
        self.shape = data.groups, data.occasions - 1
        kept, pattern = distinct([data.group, *data.covariates.values()])
        first = (data.codes > 0).argmax(axis=1)
        row, column = np.nonzero(data.codes[:, 1:] > 0)
        pools, pool = distinct([pattern[row], column])
        is_new = first[row] == column + 1
        self.marked, self.new = (
            sum_by(pool, data.animals[row] * which, len(pools)) for which in (~is_new, is_new)
        )
        row, column = row[pools], column[pools]
        self.place = data.group[row] * self.shape[1] + column
        covariates = {name: values[kept] for name, values in data.covariates.items()}
        reals = _capture_reals(problem, first).ravel()[self.place]
        self._predictor = Predictor(problem.design, reals, pattern[row], covariates)

    def p(self, beta: Floats) -> Floats:
        return self._predictor(beta)[0]

    def total(self, values: Floats) -> Floats:
        """Sums by group and occasion."""
        return sum_by(self.place, values, self.shape[0] * self.shape[1]).reshape(self.shape)


def _capture_reals(problem: Problem, first: Ints) -> Ints:
    """The real, (groups, occasions − 1), that is p for a group's animals on each occasion.

    A new animal has no cohort yet, so its p is known only if that of all cohorts is one.
    """
    data, design, rows = problem.data, problem.design, problem.indices["p"]
    cohort, occasion = CJS.parameters[1].layout(data.occasions)
    covariate = np.zeros(design.matrix.shape)
    for number, entries in enumerate(design.covariates.values(), 1):
        covariate[entries[:, 0], entries[:, 1]] = number
    formula = np.c_[design.matrix, covariate] * np.isnan(design.fixed)[:, None]
    kind = distinct([np.nan_to_num(design.fixed, nan=-1.0), *formula.T])[1]
    released = np.zeros((data.groups, data.occasions), bool)
    released[data.group, first] = True
    group, cell = np.nonzero(released[:, cohort])
    reals = rows[:, cohort == 0].copy()
    reals[group, occasion[cell] - 1] = rows[group, cell]
    if (kind[reals[group, occasion[cell] - 1]] != kind[rows[group, cell]]).any():
        raise InputError(
            "In this model p differs between cohorts, as it does with age or cohort in its "
            "formula, so it does not say how likely an unmarked animal is to be caught. For "
            "abundance, let p depend only on time, groups and covariates."
        )
    return np.asarray(reals)


def _alive_unseen(counts: Counts, reals: Reals) -> Floats:
    """The expected number, (groups, occasions − 1), of animals alive after their last capture.

    One that was last released at l is alive at j with chance Π φ (1 − p) · χⱼ / χₗ.
    """
    phi = reals["Phi"] ** counts.intervals
    stays = phi * (1 - reals["p"] * (1 if counts.sampled is None else counts.sampled[:, 1:]))
    chi = backward(stays, padded(1 - phi, after=1.0))
    released = np.where(counts.last_released > 0, counts.last_released / chi, 0.0)
    return counts.by_group((forward(stays, released) - released) * chi)[:, 1:]


def _estimates(fit: Fit) -> Values:
    """N̂ for each group and occasion, with the variance of the module's docstring and c-hat."""
    catch, problem = _Catch(fit.problem), fit.problem
    likelihood = CormackJollySeber(problem.data)
    objective = Objective(problem, likelihood)

    def sums(beta: Floats) -> dict[str, Quantity]:
        p, caught = catch.p(beta), catch.marked + catch.new
        unseen = _alive_unseen(likelihood.counts, objective.reals(beta))
        size = Quantity(catch.total(caught / p), floor=catch.total(caught))
        return {"N": size, "m - e": Quantity(catch.total(catch.marked / p) - unseen)}

    size, marked = (each for _, each in quantity_values(sums, objective, fit.estimate).values())
    with np.errstate(all="ignore"):
        p = catch.p(fit.estimate.beta)
        of_new, of_marked = (catch.total(n * (1 - p) / p**2) for n in (catch.new, catch.marked))
        variance = of_new.ravel() + np.maximum(of_marked.ravel() - (marked.root**2).sum(axis=1), 0)
        heavy = (1 / p > _HEAVY * (size.estimate / size.floor)[catch.place]).any()
    if heavy:
        warn(
            f"Some animals were caught with a chance as low as {p.min():.2g}, and each counts "
            f"for over {_HEAVY} average ones. Abundance rests on those few, and misses animals "
            "that are harder still to catch. Estimate it for a narrower range of the covariates."
        )
    caught = size.floor > 0
    values = replace(size, root=size.root - marked.root, variance=variance)
    return replace(values, boundary=size.boundary & caught).inflated(chat_of(fit))


def _with_gaps(notes: list[str], places: list[str], problem: Problem, caught: Floats) -> Any:
    """The notes, with the occasions on which none were caught or only some could be."""
    data = problem.data
    dots = sum_by(data.group, data.codes[:, 1:] == NOT_SAMPLED, data.groups).ravel() > 0
    if (dots := dots & (caught > 0)).any():
        warn(
            f"Some animals were not sampled (a dot) for {listing(np.array(places)[dots], 6)}. "
            "Those estimates count only the part of the population that was."
        )
    partly = [f"{note}, partly sampled".lstrip(", ") for note in notes]
    return np.select([caught == 0, dots], ["none caught", partly], notes).astype(object)


def _with_group_variables(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """The table with the columns that define the groups, and with rows numbered from 0."""
    table = table.reset_index(drop=True)
    variables = getattr(fit.get("data"), "group_covariates", None)
    if variables is not None:
        group = pd.Index(fit.group_labels).get_indexer(pd.Index(table["group"]))
        for place, name in enumerate([x for x in variables if x not in table], 1):
            table.insert(place, name, variables[name].array[group])
    return table
