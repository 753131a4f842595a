"""The same quantities from every fit of a set, averaged, with their limits and their doubts."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    EstimabilityWarning,
    InputError,
    listing,
    warn,
)
from fsa_py.core.rlist import RList
from fsa_py.inference import averaging
from fsa_py.inference.delta import Values
from fsa_py.inference.intervals import lognormal_limits
from fsa_py.results.fit import Fit
from fsa_py.results.tables import notes
from fsa_py.rmark.sets.members import TABLE, members
from fsa_py.rmark.sets.table import model_table

# A doubt matters if the models that have it carry this much of the weight, or of the variance:
# an abundance without bound swamps an average, however little its model weighs.
_WEIGHT, _VARIANCE = 0.01, 0.1
_EDGE = 1e-12


def weighted(given: Any, argument: str) -> tuple[dict[str, Fit], Floats]:
    """The fits of a set and their weights, which are those of its own table if it has one."""
    fits = members(given, argument)
    if len(fits) == 1:
        return fits, np.ones(1)
    table = given[TABLE] if isinstance(given, Mapping) and TABLE in given else model_table(fits)
    numbered = isinstance(table, pd.DataFrame) and "weight" in table
    if not numbered or sorted(table.index) != list(range(1, len(fits) + 1)):
        raise InputError(
            "The set's table must have a weight for each model, in a row labelled by its number. "
            "Drop models with remove_mark, or rank them afresh with collect_models."
        )
    weights = table["weight"].sort_index().to_numpy(float)
    if not ((weights >= 0).all() and weights.sum() > 0):
        raise InputError("The models have no weights to average by; see the set's table.")
    return fits, weights / weights.sum()


@dataclass(frozen=True)
class Limits:
    """RMark's arguments about limits, for a set of so many `models`."""

    models: int
    alpha: float = 0.025
    mata: bool = False
    normal_lm: bool = False
    residual_dfs: Any = 0

    def __post_init__(self) -> None:
        if not isinstance(self.alpha, numbers.Real) or not 0 < self.alpha < 0.5:
            raise InputError(
                "`alpha` is the chance in each tail, between 0 and 0.5: 0.025 gives 95% limits. "
                f"It cannot be {self.alpha!r:.40}."
            )
        if (df := self.df) is not None and not (len(df) == self.models and (df > 0).all()):
            raise InputError(
                f"With `normal_lm`, `residual_dfs` needs {self.models} numbers above 0, one for "
                "each model."
            )

    @property
    def df(self) -> Floats | None:
        if not (self.mata and self.normal_lm):
            return None
        return np.asarray(pd.to_numeric(np.ravel(self.residual_dfs), errors="coerce"), float)


def _has_variances(fit: Fit, index: Ints | None) -> bool:
    """Whether the betas behind some all-different reals have variances; MARK's may not."""
    matrix = fit.problem.design.matrix
    rows = matrix if index is None else matrix[fit.simplify.pim_translation[index - 1] - 1]
    used = rows.any(axis=0)
    vcv = np.atleast_2d(fit.results.beta_vcv)[np.ix_(used, used)]
    return bool(np.isfinite(vcv).all() and (np.diag(vcv) >= 0).all())


class Pooled:
    """The average of m values over the models that have weight.

    Reals come with their all-different `indices` in each fit, by which `drop` judges it.

    Attributes
    ----------
    estimate, se : (m,)
        `se` is NaN where models that cannot estimate the value hold most of the weight.
    boundary, confounded : (m,)
        Where that is so in models that matter.
    """

    def __init__(
        self,
        fits: Mapping[str, Fit],
        weights: Floats,
        values: Sequence[Values],
        revised: bool = True,
        drop: bool = True,
        indices: Sequence[Ints] | None = None,
    ) -> None:
        self._given = values
        judged: Sequence[Ints | None] = indices or [None for _ in fits]
        proper = np.array(list(map(_has_variances, fits.values(), judged)))
        self._kept = kept = (weights > 0) & (proper | (not drop) | (len(fits) == 1))
        if not kept.any():
            raise InputError("No model with any weight has proper variances; try drop=False.")
        if (dropped := (weights > 0) & ~kept).any():
            warn(
                f"The average leaves out {listing(np.array(list(fits))[dropped])}, with "
                f"{weights[dropped].sum():.1%} of the weight, for improper variances."
            )
        self.fits = {
            name: fit for (name, fit), keep in zip(fits.items(), kept, strict=True) if keep
        }
        self.values = [each for each, keep in zip(values, kept, strict=True) if keep]
        self.weights = weights[kept] / weights[kept].sum()
        self._estimates = self._stacked("estimate")
        self._errors = np.sqrt([(x.root**2).sum(axis=1) + x.variance for x in self.values])
        self._terms = averaging.variance_terms(self.weights, self._estimates, self._errors)
        # A value that all the models fix stays exact, though the weights sum to 1 only nearly.
        agreed = (self._estimates == self._estimates[0]).all(axis=0)
        self.estimate = np.where(agreed, self._estimates[0], self.weights @ self._estimates)
        self._spread = averaging.unconditional_se(self.weights, self._terms, revised)
        self._spread[agreed & ~self._errors.any(axis=0)] = 0.0
        self.se = np.where(self.weights @ self._stacked("unknown") > 0.5, np.nan, self._spread)
        self.boundary, self.confounded = self._matters("boundary"), self._matters("confounded")

    def _stacked(self, field: str) -> Any:
        return np.array([getattr(each, field) for each in self.values])

    def _matters(self, flag: str) -> Bools:
        flagged = self._stacked(flag)
        variance = np.where(flagged, self._terms, 0.0).sum(axis=0)
        swamping = ~(variance <= _VARIANCE * self._terms.sum(axis=0)) & flagged.any(axis=0)
        return np.asarray((self.weights @ flagged >= _WEIGHT) | swamping)

    def notes(self) -> list[str]:
        """For each value: "", "boundary", "confounded" or both."""
        return notes(self)  # type: ignore[arg-type]

    def by_model(self, rows: Any) -> RList:
        """Each model's own estimates and errors, under its number in the set."""
        tables = (pd.DataFrame({"estimate": x.estimate, "se": x.se}, rows) for x in self._given)
        return RList({str(number): table for number, table in enumerate(tables, 1)})

    def vcv(self) -> Floats:
        limits.within(len(self.se) ** 2, limits.DESIGN_CELLS, "cells in the covariance matrix")
        return averaging.unconditional_vcv(self.weights, (x.vcv for x in self.values), self.se)

    def limits(self, scale: Any, options: Limits) -> tuple[Floats, Floats]:
        """Limits on each value's `scale`: "logit", "log", "lognormal" or any other for its own."""
        floor, z = self.values[0].floor, float(-ndtri(options.alpha))
        logarithmic = np.isin(scale, ("log", "lognormal"))

        def linked(estimate: Floats, se: Floats) -> tuple[Floats, Floats]:
            x = np.maximum(estimate - floor, _EDGE)
            p = np.clip(estimate, _EDGE, 1 - _EDGE)
            choices = [(np.log(x), se / x), (logit(p), se / (p * (1 - p)))]
            centre, error = np.select([logarithmic, scale == "logit"], choices, (estimate, se))
            return centre, error

        def unlinked(eta: Floats) -> Floats:
            choices = [floor + np.exp(eta), expit(eta)]
            return np.asarray(np.select([logarithmic, scale == "logit"], choices, eta))

        with np.errstate(all="ignore"):
            if options.mata:
                df = None if options.df is None else options.df[self._kept]
                each = linked(self._estimates, self._errors)
                ends = unlinked(
                    np.array(averaging.tail_area_limits(self.weights, *each, options.alpha, df))
                )
            else:
                centre, error = linked(self.estimate, self.se)
                ends = unlinked(centre + z * error * np.array([[-1], [1]]))
                lognormal = lognormal_limits(self.estimate, self.se, floor, z)
                ends = np.where(scale == "lognormal", lognormal, ends)
        ends = np.select([np.isnan(self.se), self.se == 0], [np.nan, self.estimate], ends)
        return ends[0], ends[1]

    def warn_of_doubts(self, labels: Sequence[str]) -> None:
        """Name the doubtful values, and the models that make them so."""
        names = np.array(list(self.fits))

        def described(flag: str) -> str:
            where, flagged = getattr(self, flag), self._stacked(flag)
            order = np.argsort(-self.weights, kind="stable")
            blamed = order[flagged[order][:, where].any(axis=1)]
            places = listing(dict.fromkeys(np.array(labels)[where]), 6)
            if len(self._kept) == 1:
                return f": {places}"
            most = (self.weights @ flagged)[where].max()
            models = listing(names[blamed], 3)
            return f" in models with up to {most:.1%} of the weight ({models}): {places}"

        if self.confounded.any():
            warn(
                f"These values are confounded{described('confounded')}. Other values fit as well "
                "there, so the estimates are partly arbitrary and their errors too small. Do not "
                "report them, or constrain or remove those models.",
                EstimabilityWarning,
            )
        if self.boundary.any():
            warn(
                f"These values lie on a boundary{described('boundary')}. There they have no "
                "proper variance, so their errors and limits cannot be trusted. Check them with "
                "profile intervals, or constrain or remove those models.",
                BoundaryWarning,
            )
        astray = np.array([not fit.results.converged for fit in self.fits.values()])
        if self.weights[astray].sum() >= _WEIGHT:
            warn(
                f"Models that did not converge carry {self.weights[astray].sum():.1%} of the "
                f"weight: {listing(names[astray])}. Fit them again with `retry`, or remove them.",
                ConvergenceWarning,
            )
