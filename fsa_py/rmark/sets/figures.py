"""Averages, sums and products of figures that the user supplies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing, suggestion, warn
from fsa_py.inference import averaging
from fsa_py.rmark.sets.pooling import Limits
from fsa_py.rmark.sets.result_types import AveragedFigures

_CRITERIA = ("AIC", "AICc", "QAIC", "QAICc")


def _array(given: Any, name: str) -> Floats:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if not values.size:
        raise InputError(f"`{name}` must hold numbers, in rows of one length.")
    return values


def average_figures(
    x: Mapping[str, Any], revised: bool, mata: bool, normal_lm: bool, df: Any, alpha: float
) -> AveragedFigures:
    """RMark's `model.average` of a list."""
    if "estimates" in x:  # as `compute_Sn` names it; R matches the start of a name
        x = {"estimate": x["estimates"], **x}
    if "estimate" not in x or not ("se" in x or "vcv" in x):
        known = ("estimate", "se", "vcv", "weight", *_CRITERIA)
        hints = [suggestion(str(name), known) for name in x if name not in known]
        raise InputError(
            "`x` must be a set of fits, or a dict with `estimate`, and `se` or `vcv`."
            + "".join(hints[:1])
        )
    given = _array(x["estimate"], "estimate")
    if given.ndim > 2:
        raise InputError("`estimate` needs a row for each model and a column for each quantity.")
    estimates = given.reshape(len(np.atleast_1d(given)), -1)
    (models, size), weights = estimates.shape, _weights(x, len(estimates))
    options = Limits(models, alpha, mata, normal_lm, df)
    spread = _array(x["vcv"], "vcv") if "vcv" in x else _array(x["se"], "se")
    shape = (models, size, size) if "vcv" in x else (models, size)
    if spread.squeeze().shape != np.empty(shape, bool).squeeze().shape:
        need = f"`vcv` needs {models} matrices of {size} by {size}" if "vcv" in x else ""
        raise InputError(f"{need or '`se` needs the shape of `estimate`'}, one for each model.")
    spread = spread.reshape(shape)
    errors = _roots(spread.diagonal(axis1=1, axis2=2)) if "vcv" in x else spread
    terms = averaging.variance_terms(weights, estimates, errors)
    if "vcv" not in x:
        terms = _known_terms(terms, errors)
    se = averaging.unconditional_se(weights, terms, revised)
    names = x["estimate"].columns if isinstance(x["estimate"], pd.DataFrame) else None

    def vector(values: Floats) -> Any:
        plain = values if given.ndim == 2 else float(values[0])
        return plain if names is None else pd.Series(values, names)

    result = AveragedFigures({"estimate": vector(weights @ estimates), "se": vector(se)})
    if "vcv" in x:
        vcv, first = averaging.unconditional_vcv(weights, spread, se), next(iter(x["vcv"]))
        labels = first.columns if isinstance(first, pd.DataFrame) else names
        result["vcv"] = vcv if labels is None else pd.DataFrame(vcv, labels, labels)
    if mata:
        ends = averaging.tail_area_limits(weights, estimates, errors, alpha, options.df)
        result.update(lcl=vector(ends[0]), ucl=vector(ends[1]), level=1 - 2 * alpha)
    return result


def _weights(x: Mapping[str, Any], models: int) -> Floats:
    names = ["weight"] if "weight" in x else [name for name in _CRITERIA if name in x]
    if len(names) != 1:
        raise InputError(f"`x` needs a `weight`, or exactly one of {listing(_CRITERIA)}.")
    values = _array(x[names[0]], names[0]).ravel()
    if len(values) != models:
        raise InputError(f"`{names[0]}` has {len(values)} values for {models} rows of `estimate`.")
    weights = values if "weight" in x else averaging.akaike_weights(values)
    if not ((weights >= 0).all() and 0 < weights.sum() < np.inf):
        raise InputError(f"`{names[0]}` must give weights that are neither missing nor negative.")
    return np.asarray(weights / weights.sum())


def _roots(variances: Floats) -> Floats:
    if (improper := ~(variances >= 0)).any():
        warn(
            f"Models {listing(np.flatnonzero(improper.any(axis=1)) + 1)} have missing or negative "
            "variances. As in RMark they count as 0, so the errors are too small; leave those "
            "models out."
        )
    return np.sqrt(np.where(improper, 0.0, variances))


def _known_terms(terms: Floats, errors: Floats) -> Floats:
    if (errors < 0).any():
        raise InputError("`se` cannot be negative.")
    if (missing := np.isnan(errors)).any():
        warn(
            f"Models {listing(np.flatnonzero(missing.any(axis=1)) + 1)} have missing standard "
            "errors. As in RMark they add nothing to the variance, so the errors are too small; "
            "leave those models out."
        )
    return np.where(missing, 0.0, terms)


@checked()
def deltamethod_special(function_name: str, mean: Any, cov: Any, ses: bool = True) -> Any:
    """The errors of a sum or product of estimates, by the delta method: V = G · cov · Gᵀ.

    Parameters
    ----------
    function_name
        "sum" or "prod", or for the running ones "cumsum" or "cumprod".
    mean, cov
        The estimates and their covariance.
    ses
        Whether to give standard errors, or else the covariance V.

    Examples
    --------
    >>> round(deltamethod_special("prod", [0.8, 0.5], [[0.01, 0.002], [0.002, 0.02]]), 4)
    0.13
    """
    name = match_arg(function_name, ("sum", "cumsum", "prod", "cumprod"), "function_name")
    values, vcv = _array(mean, "mean").ravel(), np.atleast_2d(_array(cov, "cov"))
    if vcv.shape != (len(values), len(values)):
        raise InputError(
            f"`cov` is {' by '.join(map(str, vcv.shape))}, but there are {len(values)} estimates. "
            "get_real gives a row for each distinct real, unless expand=True."
        )
    if (np.diag(vcv) < 0).any():
        raise InputError("`cov` has a negative variance.")
    gradient = averaging.running_gradient(values, product=name.endswith("prod"))
    gradient = gradient if name.startswith("cum") else gradient[-1:]
    found = gradient @ vcv @ gradient.T
    if not ses:
        return found
    # Shares that sum to 1 have no variance in all, which rounding can leave just below 0.
    variance, scale = np.diag(found), np.abs(gradient) ** 2 @ np.diag(vcv)
    if (variance < -1e-6 * scale).any():
        raise InputError(f"`cov` is no covariance matrix: it gives the {name} a negative variance.")
    errors = np.sqrt(np.maximum(variance, 0.0))
    return errors if name.startswith("cum") else float(errors[0])
