"""Are the figures of a fit those that the likelihood gives at that fit's own betas?

The question is put to R's fit and to Python's alike, and neither's flags are consulted. The
curvature is measured here, by differences of the gradient, along axes on which a unit step
moves the linear predictors by about 1. With eigenvalues λ of the Hessian of −2 ln L, and the
slopes J of an estimate along its eigenvectors, the variance is Σ 2 J² / λ.

MARK's Hessian is numerical, so each λ is known only to within `_NOISE`. That gives every
error a least and a greatest value. Where these are far apart the likelihood is flat in the
estimate, and any error that a program prints for it is arbitrary.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.rlist import RList
from fsa_py.crosscheck.tolerances import AT_BETAS, CURVATURE, ROUNDED_BETAS
from fsa_py.inference.delta import Values
from fsa_py.inference.identifiability import structural_ridge
from fsa_py.inference.intervals import normal_limits
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.starts import first_start
from fsa_py.inference.predictor import predict
from fsa_py.results.fit import Fit
from fsa_py.rmark.restoring import COLUMNS, with_figures

_STEP = 1e-4
_NOISE = 0.02  # the curvature at which an error on the link scale is 10
_FIRM = 0.5  # and at which it is 2: every way of counting parameters counts such a direction
_FLAT = 2e-4  # stands for no curvature at all, as an error of 100
_PRINTED = 1e-7  # MARK prints seven decimals, or eight figures
_MOVES = 1e-4  # a relative slope that is more than the error of a difference
_EDGE = 1e-3  # a logit interval for an estimate this near 0 or 1 depends on its last digits


@dataclass(frozen=True)
class _Spread:
    """Square roots, (estimates, betas), of the least and the greatest covariance."""

    least: Floats
    greatest: Floats
    variance: Floats  # added to the diagonal of both

    @cached_property
    def errors(self) -> tuple[Floats, Floats]:
        low, high = ((root**2).sum(axis=1) + self.variance for root in (self.least, self.greatest))
        return np.sqrt(low), np.sqrt(high)


class Audit:
    """One side's `results`, beside the arithmetic of `fit`'s likelihood at their betas.

    A table is named "beta", "real", or as a derived quantity is. If `regular_only`, a fit
    whose own count and covariance show nothing flat is allowed no arbitrary figure.
    """

    def __init__(self, fit: Fit, results: RList, regular_only: bool = False) -> None:
        self.results, self._regular_only = results, regular_only
        self._objective = Objective(fit.problem)
        self._beta = self.stated("beta")[:, 0]
        at = with_figures(fit, RList({**results, "beta.vcv": np.eye(len(self._beta))}))
        derived = {name: values for name, (_, values) in at.derived_values.items()}
        self._values: dict[str, Values] = {"real": at.real_values, **derived}
        self.neg2lnl = self._objective.neg2lnl(self._beta)
        self._stated: dict[str, Floats] = {}

    def stated(self, table: str) -> Floats:
        """The estimates, errors and limits as reported, (rows, 4)."""
        frame = self.results[table] if table in ("beta", "real") else _derived(self.results)[table]
        columns = (pd.to_numeric(frame[name].astype(object), errors="coerce") for name in COLUMNS)
        return np.column_stack(list(columns)).astype(float)

    def _row(self, table: str, row: int) -> Floats:
        if table not in self._stated:
            self._stated[table] = self.stated(table)
        return np.asarray(self._stated[table][row])

    @cached_property
    def wrong_estimates(self) -> list[tuple[str, int, float, float]]:
        """(table, row, as stated, as worked out) wherever the betas do not give the estimate."""
        return list(self._wrong_estimates())

    def _wrong_estimates(self) -> Iterator[tuple[str, int, float, float]]:
        # The slopes are dear, so they are found only if the rounding of the betas could matter.
        rounding = _PRINTED * np.maximum(np.abs(self._beta), 1)
        lnl = float(self.results.lnl)
        if not ROUNDED_BETAS.allows(lnl, self.neg2lnl):
            steps = np.abs(np.linalg.inv(self._axes)) @ rounding
            slack = steps @ np.abs(self._slopes[0]) @ steps / 2
            if not ROUNDED_BETAS.allows(lnl, self.neg2lnl - np.clip(self.neg2lnl - lnl, 0, slack)):
                yield "lnl", 0, lnl, self.neg2lnl
        for table in ("real", *(name for name in _derived(self.results) if name in self._values)):
            stated, worked = self.stated(table)[:, 0], self._values[table].estimate
            if len(stated) != len(worked):
                continue  # the comparison of the two tables says so
            for row, (one, other) in enumerate(zip(stated.tolist(), worked.tolist(), strict=True)):
                if AT_BETAS.allows(one, other) or not (np.isfinite(one) and np.isfinite(other)):
                    continue
                slope = np.linalg.solve(self._axes.T, self._slopes[1][table][row])
                reach = AT_BETAS.absolute + float(np.abs(slope) @ rounding)
                if not replace(AT_BETAS, absolute=reach).allows(one, other):
                    yield table, row, one, other

    def gives_estimate(self, table: str, row: int) -> bool:
        """Whether the betas give this estimate. One that overflowed must be undetermined."""
        if not np.isfinite(self._row(table, row)[0]):
            return table != "beta" and self.is_flat(table, row)
        return all(each[:2] != (table, row) for each in self.wrong_estimates)

    def gives_error(self, table: str, row: int) -> bool:
        return self.is_flat(table, row) or self._allows(table, row, self._row(table, row)[1])

    def _allows(self, table: str, row: int, error: float) -> bool:
        low, high = (float(each[row]) for each in self._spread[table].errors)
        return CURVATURE.allows(error, float(np.clip(error, low, high)))

    def is_spoiled(self, table: str, row: int) -> bool:
        """Whether a wrong error comes of inverting a singular Hessian.

        The variance is then negative, which MARK prints as an error of 0. Or a vast variance
        has leaked into it, and without that direction the stated covariance gives the right one.
        """
        if self.gives_error(table, row) or self._looks_regular():
            return False
        variances, axes = self._stated_variances
        parts = (self._slopes[1][table][row] @ axes) ** 2 * variances
        rest = parts[np.abs(variances) < 2 / _NOISE].sum() + self._spread[table].variance[row]
        stated = self._row(table, row)[1]
        whole = parts.sum() + self._spread[table].variance[row]
        leaked = CURVATURE.allows(stated, abs(whole) ** 0.5) and self._allows(
            table, row, abs(rest) ** 0.5
        )
        return bool(stated == 0 or leaked)

    def gives_limit(self, table: str, row: int, column: str) -> bool:
        """Whether a limit is the one that goes with the stated estimate and error."""
        if self.is_flat(table, row) or self.is_on_edge(table, row):
            return True
        stated = self._row(table, row)[COLUMNS.index(column)]
        worked = self._limits(table)[column == "ucl"][row]
        return CURVATURE.allows(stated, worked)

    def _limits(self, table: str) -> tuple[Floats, Floats]:
        estimate, error = self._stated[table][:, :2].T
        if table == "beta":
            return normal_limits(estimate, error)
        stated = {"estimate": estimate, "root": error[:, None], "variance": np.zeros(len(error))}
        return replace(self._values[table], **stated).limits()

    def gives_covariance(self, table: str, row: int, column: int, stated: float) -> bool:
        if self.is_flat(table, row) or self.is_flat(table, column):
            return True
        spread = self._spread[table]
        (low, other_low), (high, other_high) = (each[[row, column]] for each in spread.errors)
        least = spread.least[row] @ spread.least[column] + spread.variance[row] * (row == column)
        width = np.sqrt(max(high**2 - low**2, 0) * max(other_high**2 - other_low**2, 0))
        slack = 2 * CURVATURE.relative * high * other_high
        slack += CURVATURE.absolute * (high + other_high + CURVATURE.absolute)
        return bool(abs(stated - least) <= width + slack)

    def error(self, table: str, row: int) -> float:
        """The greatest standard error that the curvature allows."""
        return float(self._spread[table].errors[1][row])

    def is_flat(self, table: str, row: int) -> bool:
        """Whether the likelihood leaves this estimate, or its distance to an edge, undetermined."""
        withheld = np.isnan(self._row(table, row)[1])
        return bool(self._flat[table][row] or (withheld and self._on_a_ridge[table][row]))

    @cached_property
    def _on_a_ridge(self) -> dict[str, Bools]:
        """The estimates that no data from this design could determine.

        A ridge that ends at a boundary looks curved there, but the error may still be withheld.
        The curvature must show at least as many flat directions as the design is said to have.
        """
        ridge = structural_ridge(self._objective, first_start(self._objective))
        if ridge is None or ridge.directions.shape[1] > (self._curvature[0] < _NOISE).sum():
            return {table: np.zeros(len(flat), bool) for table, flat in self._flat.items()}
        at = self._estimates(ridge.beta)
        steps = [self._estimates(ridge.beta + step) for step in _STEP * ridge.directions.T]
        slopes = {
            k: np.max([np.abs(each[k] - at[k]) for each in steps], axis=0) / _STEP for k in at
        }
        return {table: slopes[table] > _MOVES * np.abs(at[table]) for table in at}

    def _estimates(self, beta: Floats) -> dict[str, Floats]:
        problem, derived = self._objective.problem, self._objective.derived(beta)
        reals = predict(problem.design, beta, problem.covariate_values).reals
        return {"beta": beta, "real": reals} | {k: q.values.ravel() for k, q in derived.items()}

    def is_on_edge(self, table: str, row: int) -> bool:
        """Whether the estimate is at an end of its range."""
        if table == "beta":
            return False
        values = self._values[table]
        estimate, scale = values.estimate[row], values.scale[row]
        gap = min(estimate, 1 - estimate) if scale == "logit" else estimate - values.floor[row]
        return bool(scale != "normal" and gap < min(_EDGE, self.error(table, row) + _PRINTED))

    @cached_property
    def counts(self) -> range:
        """The numbers of estimated parameters that the curvature could be read to give."""
        firm = int((self._curvature[0] > _FIRM).sum())
        return range(firm, self._objective.basis.shape[1] + 1)

    @cached_property
    def _flat(self) -> dict[str, Bools]:
        allowed = not (self._regular_only and self._looks_regular())
        errors = {table: spread.errors for table, spread in self._spread.items()}
        return {table: allowed & ~(high <= 2 * low) for table, (low, high) in errors.items()}

    @cached_property
    def _stated_variances(self) -> tuple[Floats, Floats]:
        """The eigenvalues and eigenvectors of the stated covariance, along `_axes`."""
        size, inverse = len(self._beta), np.linalg.inv(self._axes)
        vcv = np.asarray(self.results["beta.vcv"], float).reshape(size, size)
        values, vectors = np.linalg.eigh(inverse @ np.nan_to_num(vcv) @ inverse.T)
        return values, vectors

    def _looks_regular(self) -> bool:
        """Every beta was counted, and the stated covariance is moderate in every direction."""
        variances = self._stated_variances[0]
        moderate = variances.min() > 1e-9 and variances.max() < 2 / (4 * _NOISE)
        return bool(moderate and counted(self.results) == len(self._beta))

    @cached_property
    def _axes(self) -> Floats:
        return np.asarray(np.c_[self._objective.basis, self._objective.aliased])

    @cached_property
    def _slopes(self) -> tuple[Floats, dict[str, Floats]]:
        """The Hessian of −2 ln L and each table's Jacobian, along `_axes`."""

        def at(beta: Floats) -> dict[str, Floats]:
            gradient = self._axes.T @ self._objective.value_and_gradient(beta)[1]
            return {"": gradient, **self._estimates(beta)}

        with np.errstate(all="ignore"):
            pairs = [(at(self._beta + d), at(self._beta - d)) for d in _STEP * self._axes.T]
            slopes = {
                name: np.column_stack([(up[name] - down[name]) / (2 * _STEP) for up, down in pairs])
                for name in pairs[0][0]
            }
        hessian = slopes.pop("")
        return (hessian + hessian.T) / 2, slopes

    @cached_property
    def _curvature(self) -> tuple[Floats, Floats]:
        values, vectors = np.linalg.eigh(self._slopes[0])
        return values, vectors

    @cached_property
    def _spread(self) -> dict[str, _Spread]:
        curvature, axes = self._curvature
        # MARK may leave a weak direction out of its inverse.
        least = np.where(curvature > _NOISE, 2 / (np.abs(curvature) + _NOISE), 0.0)
        greatest = 2 / np.maximum(curvature - _NOISE, _FLAT)
        found = {}
        for table, slopes in self._slopes[1].items():
            along = slopes @ axes
            variance = np.zeros(len(along)) if table == "beta" else self._values[table].variance
            found[table] = _Spread(along * np.sqrt(least), along * np.sqrt(greatest), variance)
        return found


def counted(results: Mapping[str, Any]) -> float:
    """The parameters that the program found to be estimated, before RMark's adjustment."""
    return float(results.get("npar.unadjusted", results["npar"]))


def _derived(results: RList) -> Mapping[str, pd.DataFrame]:
    tables = results.get("derived")
    return tables if isinstance(tables, Mapping) else {}
