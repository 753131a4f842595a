"""extBatchMarking's calls, with its arguments, its data layout and its fields."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from fsa_py.batch.estimation import solve
from fsa_py.batch.extbatch.models import checked_par, hmm_problem, unmarked_model
from fsa_py.batch.extbatch.results import (
    BatchMarkOptim,
    BatchMarkUnmarkOptim,
    marked_result,
    unmarked_result,
)
from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import BoundaryWarning, InputError, listing, warn
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.local import hessian
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.batch.binned import BinnedCombined
from fsa_py.likelihoods.batch.marked import BATCH
from fsa_py.results.fit import Fit, make_fit

_METHODS = ("Nelder-Mead", "BFGS", "CG", "L-BFGS-B")
_POPULATION_SIZES = ("Horvitz_Thompson", "Model-Based")


@checked()
def batchMarkHmmLL(
    par: Any = None,
    data: Any = None,
    covariate_phi: Any = None,
    covariate_p: Any = None,
    choiceModel: str = "model1",
) -> float:
    """−ln L of the marked animals' recaptures.

    Parameters
    ----------
    par
        Logits. model1: each survival, then each capture; model2: capture, then each survival;
        model3: survival, then each capture; model4: survival and capture.
    data
        Each occasion's total catch in row 1, and then a row for each cohort but the last: its
        release in column 1, and its recaptures under their occasions.
    covariate_phi, covariate_p
        A row for each time. Each time's logit is multiplied by 1 + the covariate in standard
        units, so the fit stays that of the model without it. For a regression, use `fit`.
    choiceModel
        What varies by time: both in "model1", survival in "model2", capture in "model3", and
        neither in "model4".

    Examples
    --------
    >>> data = [[32, 34, 31, 33], [30, 9, 7, 3], [22, 0, 8, 4], [14, 0, 0, 5]]
    >>> round(batchMarkHmmLL([0.3, 0.4], data, choiceModel="model4"), 4)
    10.1793
    """
    problem = hmm_problem(BATCH, data, choiceModel, covariate_phi, covariate_p)
    return float(Objective(problem).neg2lnl(checked_par(par, problem, choiceModel))) / 2


@checked()
def batchMarkUnmarkHmmLL(
    par: Any,
    data: Any,
    Umax: int | None = None,
    nBins: int | None = None,
    covariate_phi: Any = None,
    covariate_p: Any = None,
    choiceModel: str = "model1",
) -> float:
    """−ln L of the marked and unmarked animals together.

    Parameters
    ----------
    par
        As in `batchMarkHmmLL`, where capture by time now includes the first occasion; and then
        the logs of the initial abundance and of the recruitment rate.
    Umax, nBins
        The bound on the number unmarked and the width of its bins, which give extBatchMarking's
        approximation. Without them the likelihood is exact.
    data, covariate_phi, covariate_p, choiceModel
        As in `batchMarkHmmLL`.

    Examples
    --------
    >>> data = [[32, 34, 31, 33], [30, 9, 7, 3], [22, 0, 8, 4], [14, 0, 0, 5]]
    >>> round(batchMarkUnmarkHmmLL([0.4, 0.1, 4, -1.5], data, 120, 8, choiceModel="model4"), 3)
    21.953
    >>> round(batchMarkUnmarkHmmLL([0.4, 0.1, 4, -1.5], data, choiceModel="model4"), 3)
    22.011
    """
    model = unmarked_model(Umax, nBins)
    problem = hmm_problem(model, data, choiceModel, covariate_phi, covariate_p)
    return float(Objective(problem).neg2lnl(checked_par(par, problem, choiceModel))) / 2


@checked()
def batchMarkOptim(
    par: Any = None,
    data: Any = None,
    covariate_phi: Any = None,
    covariate_p: Any = None,
    choiceModel: str = "model1",
    method: str = "Nelder-Mead",
    lowerBound: Any = -np.inf,
    control: Mapping[str, Any] | None = None,
    *,
    upper: Any = np.inf,
) -> BatchMarkOptim:
    """Fit the marked animals' recaptures.

    Parameters
    ----------
    par
        Where the search starts.
    data, covariate_phi, covariate_p, choiceModel
        As in `batchMarkHmmLL`.
    method, control
        These steer R's `optim`, and have no effect here: the search always runs to the maximum.
    lowerBound, upper
        Bounds on `par`.

    Returns
    -------
    BatchMarkOptim
        `phi`, `p`, `ll` (which is −ln L), `AIC`, `SE_phi` and `SE_p`, rounded as in R; the
        expected recaptures `exp_rgt` and their residuals `rgt_error`; and the optimum `par`,
        unrounded, with `SE_par`.

    Examples
    --------
    >>> data = [[32, 34, 31, 33], [30, 9, 7, 3], [22, 0, 8, 4], [14, 0, 0, 5]]
    >>> found = batchMarkOptim([0, -1], data, choiceModel="model4", method="BFGS")
    >>> found.phi, found.SE_phi, found.ll
    (0.5748, 0.1268, 10.1763)
    """
    problem = hmm_problem(BATCH, data, choiceModel, covariate_phi, covariate_p)
    _warn_of_covariates(covariate_phi, covariate_p)
    return marked_result(*_fit(problem, par, choiceModel, method, lowerBound, upper, control))


@checked()
def batchMarkUnmarkOptim(
    par: Any = None,
    data: Any = None,
    choiceModel: str = "model1",
    covariate_phi: Any = None,
    covariate_p: Any = None,
    method: str = "Nelder-Mead",
    Umax: int | None = 1800,
    nBins: int | None = 20,
    popSize: str = "Horvitz_Thompson",
    lowerBound: Any = -np.inf,
    control: Mapping[str, Any] | None = None,
    *,
    upper: Any = np.inf,
) -> BatchMarkUnmarkOptim:
    """Fit the marked and unmarked animals together.

    Parameters
    ----------
    par, Umax, nBins
        As in `batchMarkUnmarkHmmLL`. With `Umax=None, nBins=None` the fit is exact. Coarse
        bins give rival maxima; R keeps the first that it finds, and this search the highest.
    popSize
        Whether the number marked is recaptures over p ("Horvitz_Thompson"), or the releases
        expected to survive ("Model-Based").
    data, choiceModel, covariate_phi, covariate_p, method, lowerBound, control, upper
        As in `batchMarkOptim`.

    Returns
    -------
    BatchMarkUnmarkOptim
        The fields of `batchMarkOptim`, with `lambda` (also `lambda_`) and `gam`, their errors,
        and the numbers unmarked `U`, marked `M` and in all `N`. `U` is the likeliest sequence of
        bins, or in an exact fit the expected number given the catches. `low_clean`, `up_clean`
        and `z_ave` are the coordinates of R's normal plot of the unmarked catches.

    Examples
    --------
    >>> data = [[32, 34, 31, 33], [30, 9, 7, 3], [22, 0, 8, 4], [14, 0, 0, 5]]
    >>> found = batchMarkUnmarkOptim([0, 0, 4, -1], data, "model4", Umax=120, nBins=8)
    >>> found.ll, found.U.tolist()
    (21.6146, [44.0, 36.0, 28.0, 28.0])
    """
    popSize = match_arg(popSize, _POPULATION_SIZES, "popSize")
    model = unmarked_model(Umax, nBins)
    problem = hmm_problem(model, data, choiceModel, covariate_phi, covariate_p)
    _warn_of_covariates(covariate_phi, covariate_p)
    if Umax and nBins and problem.data.unmarked.max() >= (Umax // nBins - 0.5) * nBins:
        raise InputError(
            f"{problem.data.unmarked.max()} unmarked animals were caught at once, which `Umax` = "
            f"{Umax} leaves no room for. Raise it, or set `Umax` and `nBins` to None."
        )
    objective, fit = _fit(problem, par, choiceModel, method, lowerBound, upper, control)
    result = unmarked_result(objective, fit, by_model=popSize == "Model-Based")
    if isinstance(binned := objective.likelihood, BinnedCombined):
        _warn_of_bins(binned, result.U)
    return result


def _warn_of_covariates(*covariates: Any) -> None:
    if any(each is not None for each in covariates):
        warn(
            "As in extBatchMarking, a covariate only rescales each time's own parameter, so it "
            "explains nothing; for a regression use batch.fit with `covariates`. The estimates "
            "here are the fitted probabilities; R prints them with the covariate left out."
        )


def _warn_of_bins(binned: BinnedCombined, unmarked: Floats) -> None:
    width, exact = binned.edges[1], "For exact estimates, set `Umax` and `nBins` to None."
    if (unmarked + np.sqrt(unmarked) + width > binned.edges[-1]).any():
        warn(f"The number unmarked reaches `Umax`, which may be holding it down. {exact}")
    elif width > 3 * np.sqrt(unmarked.max()):
        warn(f"Bins of {width} are too coarse for about {unmarked.max():g} animals. {exact}")


def _fit(
    problem: Problem, par: Any, choice: str, method: Any, lower: Any, upper: Any, control: Any
) -> tuple[Objective, Fit]:
    match_arg(method, _METHODS, "method")
    if not (isinstance(control, Mapping | None) or control == []):
        raise InputError("`control` must be a dict, such as {'maxit': 500}.")
    objective = Objective(problem)
    bounds = _bounds(lower, upper, len(problem.design.beta_labels))
    start = None if par is None else checked_par(par, problem, choice)
    found = solve(objective, start, _restarts(objective))
    if ((found.beta < bounds[:, 0]) | (found.beta > bounds[:, 1])).any():
        found = _bounded(objective, found, bounds)
    return objective, make_fit(objective, found)


def _restarts(objective: Objective) -> int:
    """Bins ripple the likelihood into rival maxima: the fewer they are, the more it does."""
    likelihood = objective.likelihood
    return min(200 // len(likelihood.middle), 10) if isinstance(likelihood, BinnedCombined) else 0


def _bounds(lower: Any, upper: Any, size: int) -> Floats:
    try:
        bounds = np.column_stack(
            [np.broadcast_to(np.array(x, float), size) for x in (lower, upper)]
        )
    except (TypeError, ValueError):
        raise InputError(f"`lowerBound` and `upper` are each one number, or {size}.") from None
    if not (bounds[:, 0] < bounds[:, 1]).all():
        raise InputError("`lowerBound` must lie below `upper`.")
    return bounds


def _bounded(objective: Objective, free: Estimate, bounds: Floats) -> Estimate:
    """The optimum within the user's bounds, which the free optimum has crossed."""
    function, start = objective.value_and_gradient, np.clip(free.beta, *bounds.T)
    found = minimize(function, start, jac=True, bounds=bounds, options={"ftol": 1e-14})
    held = (found.x[:, None] == bounds).any(axis=1)
    warn(
        f"`par` is held at its bound in places {listing(np.flatnonzero(held) + 1)}, where "
        "standard errors mean nothing. The likelihood is higher beyond it.",
        BoundaryWarning,
    )
    vcv = 2 * np.linalg.pinv(hessian(function, found.x), 1e-9, hermitian=True)
    flat = replace(free.flat, beta=found.x)
    return replace(free, beta=found.x, neg2lnl=float(found.fun), vcv=vcv, flat=flat)
