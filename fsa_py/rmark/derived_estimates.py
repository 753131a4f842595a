"""RMark's estimates from other estimates: pop_est, logitCI, nat_surv and compute_Sn."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, warn
from fsa_py.core.rlist import RList
from fsa_py.data.counts import as_counts, as_floats, as_vector, refuse, same_length
from fsa_py.results.fit import Fit
from fsa_py.rmark.indices import extract_indices
from fsa_py.rmark.reals import fitted
from fsa_py.rmark.sets.marklist import MarkList
from fsa_py.rmark.sets.predictions import covariate_predictions


@checked()
def pop_est(ns: Any, ps: Any, design: Any, p_vcv: Any) -> RList:
    """Horvitz-Thompson abundance, `Nhat` = Σ n/p, and its covariance `vcv`.

    `ns` are catches, `ps` their capture probabilities, and `p_vcv` the covariance of those.
    `design` has a row for each catch and a column for each total, with 1 where it counts. The
    covariance is that from the estimates of p plus the binomial n (1 − p)/p² of each catch.

    Examples
    --------
    >>> found = pop_est([30, 20], [0.5, 0.4], [[1], [1]], [[0.001, 0], [0, 0.002]])
    >>> found.Nhat.to_numpy().tolist(), found.vcv.round(2).to_numpy().tolist()
    ([[110.0]], [[180.65]])
    """
    n, p = as_counts(ns, "ns"), as_vector(ps, "ps")
    same_length(ns=n, ps=p)
    refuse((p <= 0) | (p > 1), "`ps` is not above 0 and at most 1")
    X, V = as_floats(design, "design"), np.atleast_2d(as_floats(p_vcv, "p_vcv"))
    X = X.reshape(-1, 1) if X.ndim < 2 else X
    if X.ndim != 2 or len(X) != len(n) or V.shape != (len(n), len(n)):
        raise InputError(f"`design` must have {len(n)} rows, and `p_vcv` as many rows and columns.")
    slopes = X * (n / p**2)[:, None]
    vcv = slopes.T @ V @ slopes + np.diag((1 - p) @ slopes)
    if not np.isin(X, (0, 1)).all():
        warn("As in RMark, `vcv` is right only if `design` holds nothing but 0 and 1.")
    elif (X.sum(axis=1) > 1).any():
        warn(
            "Some totals share a catch. As in RMark, their covariances leave out its binomial"
            " variance; their own variances are right."
        )
    labelled = isinstance(design, pd.DataFrame) and design.columns.dtype.kind not in "iu"
    names = design.columns if labelled else pd.RangeIndex(1, X.shape[1] + 1)
    total = pd.DataFrame([(n / p) @ X], pd.RangeIndex(1, 2), names)
    return RList({"Nhat": total, "vcv": pd.DataFrame(vcv, names, names)})


@checked()
def logitCI(x: Any, se: Any) -> pd.DataFrame:
    """95% limits for probabilities `x` with errors `se`, symmetric on the logit scale.

    Examples
    --------
    >>> logitCI(0.8, 0.05).round(3)
       estimate    se    lcl    ucl
    1       0.8  0.05  0.684  0.881
    """
    p, error = as_vector(x, "x", missing=True), as_counts(se, "se", missing=True)
    same_length(x=p, se=error)
    refuse((p < 0) | (p > 1), "`x` is not a probability")
    with np.errstate(all="ignore"):
        half = 1.96 * error / (p * (1 - p))
        lcl, ucl = np.where(np.isfinite(half), expit(logit(p) + np.array([-half, half])), np.nan)
    named = isinstance(x, pd.Series) and x.index.dtype.kind not in "iu"
    rows = x.index if named else pd.RangeIndex(1, len(p) + 1)
    return pd.DataFrame({"estimate": p, "se": error, "lcl": lcl, "ucl": ucl}, rows)


@checked()
def nat_surv(model: Fit, df: Any) -> RList:
    """Natural survival `Sn` = S + (1 − S) r of a live-dead model, and its covariance `vcv`.

    It counts the recovered deaths, such as a harvest, as survivors. `df` picks the cells, by
    `group`, `row` and `col` of their PIMs, as in `extract_indices`.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> ch = ["101010", "101100", "110000", "100010", "100000", "101000", "001010", "001000"]
    >>> birds = {"ch": ch, "freq": [20, 8, 12, 9, 40, 15, 25, 30]}
    >>> fit = mark(birds, model="Burnham", model_parameters={"F": {"fixed": 1}}, output=False)
    >>> len(nat_surv(fit, {"group": 1, "row": 1, "col": [1, 2]}).Sn)
    2
    """
    if not {"S", "r"} <= set(fitted(model).problem.indices):
        raise InputError(f"Natural survival needs S and r, which the {model.model} model lacks.")
    index = np.r_[extract_indices(model, "S", df), extract_indices(model, "r", df)]
    found = covariate_predictions(model, {"index": index})
    S, r = found.estimates["estimate"].to_numpy().reshape(2, -1)
    # Cell by cell, so that the NaN variance of a confounded S or r stays in its own row and column.
    slopes = np.r_[1 - r, 1 - S]
    terms = (np.outer(slopes, slopes) * np.asarray(found.vcv)).reshape(2, len(S), 2, len(S))
    return RList({"Sn": S + (1 - S) * r, "vcv": terms.sum(axis=(0, 2))})


@checked()
def compute_Sn(x: MarkList, df: Any, criterion: Any) -> RList:
    """`nat_surv` of every fit in a set, as the `estimates`, `vcv` and `weight` of `model_average`.

    `criterion` is each model's AICc or QAICc, in the order of the model table.

    Examples
    --------
    >>> from fsa_py.rmark import collect_models, mark
    >>> ch = ["101010", "101100", "110000", "100010", "100000", "101000", "001010", "001000"]
    >>> birds = {"ch": ch, "freq": [20, 8, 12, 9, 40, 15, 25, 30]}
    >>> fit = mark(birds, model="Burnham", model_parameters={"F": {"fixed": 1}}, output=False)
    >>> fits = collect_models({"constant": fit})
    >>> compute_Sn(fits, {"group": 1, "row": 1, "col": [1, 2]}, fits.model_table.AICc).weight
    array([1.])
    """
    if not isinstance(x, MarkList):
        raise InputError("`x` must be a set of fits from collect_models or mark_wrapper.")
    values, names = as_vector(criterion, "criterion"), x.to_frame()["name"]
    if len(values) != len(names):
        raise InputError(f"`criterion` has {len(values)} values for {len(names)} models.")
    found, weight = [nat_surv(x[name], df) for name in names], np.exp((values.min() - values) / 2)
    return RList(
        {
            "estimates": np.array([each.Sn for each in found]),
            "vcv": [each.vcv for each in found],
            "weight": weight / weight.sum(),
        }
    )
