"""RMark's `results` list: the labelled tables and figures of a fit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fsa_py.core.arrays import Floats
from fsa_py.core.rlist import RList
from fsa_py.inference.delta import Values
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.intervals import normal_limits
from fsa_py.inference.problem import Design


class FitResults(RList):
    """RMark's `results` list, before any c-hat.

    Attributes
    ----------
    lnl, deviance, deviance_df, npar, n, AICc
        `lnl` is −2 ln L, and `n` the effective sample size.
    beta, real, derived
        Estimates with errors and limits. `derived` has a table for each quantity.
    singular
        The betas, from 1, without which the rest would be determined.
    starts, starts_best
        How many starts the search made, and how many reached the best maximum; 0 if unknown.
    npar_estimable
        The parameters that the data determine, those on a boundary included.
    confounded, boundary, warnings
        The labels of the doubtful reals, and the text of the fit's warnings.
    """

    lnl: float
    deviance: float
    deviance_df: float
    npar: int
    n: float
    AICc: float
    beta: pd.DataFrame
    real: pd.DataFrame
    derived: RList
    beta_vcv: Floats
    real_vcv: Floats | None
    derived_vcv: RList
    covariate_values: pd.DataFrame | None
    singular: list[int] | None
    converged: bool
    starts: int
    starts_best: int
    npar_estimable: int
    confounded: list[str]
    boundary: list[str]
    warnings: list[str]


def aicc(neg2lnl: float, npar: float, n: float, chat: float = 1.0) -> float:
    """−2 ln L / ĉ + 2K + 2K(K + 1) / (n − K − 1); infinite unless n > K + 1.

    >>> round(aicc(666.83766, 2, 426), 5)
    670.86603
    """
    if n <= npar + 1:
        return neg2lnl + np.inf
    return neg2lnl / chat + 2 * npar + 2 * npar * (npar + 1) / (n - npar - 1)


def figures(fit: Estimate, sample_size: float, saturated: tuple[float, int], adjust: bool) -> RList:
    """The figures of the whole fit.

    With `adjust`, as in RMark, every beta counts in AICc, and the count of those
    that the likelihood determines is kept as `npar.unadjusted` if it is smaller.
    """
    npar = len(fit.beta) if adjust else fit.rank
    adjusted = npar != fit.rank
    return RList(
        {
            "lnl": fit.neg2lnl,
            "deviance": fit.neg2lnl - saturated[0],
            "deviance.df": saturated[1] - fit.rank if np.isfinite(saturated[0]) else np.nan,
            "npar": npar,
            **({"npar.unadjusted": fit.rank} if adjusted else {}),
            "n": int(sample_size) if float(sample_size).is_integer() else sample_size,
            "AICc": aicc(fit.neg2lnl, npar, sample_size),
            **({"AICc.unadjusted": aicc(fit.neg2lnl, fit.rank, sample_size)} if adjusted else {}),
            "starts": len(fit.reached),
            "starts.best": fit.starts_best,
        }
    )


def beta_table(design: Design, fit: Estimate, unit: Floats) -> pd.DataFrame:
    """`unit` is how far each beta moves in a unit step of the search, which sets its scale."""
    unknown = fit.undetermined
    if fit.redundant is not None:
        unknown = unknown | (np.linalg.norm(fit.redundant.directions, axis=1) > 1e-3 * unit)
    se = np.where(unknown, np.nan, np.sqrt(np.maximum(np.diag(fit.vcv), 0.0)))
    return _table(fit.beta, se, normal_limits(fit.beta, se), design.beta_labels)


def real_table(
    design: Design, reals: Values, profiled: Sequence[int] = (), profiles: Floats | None = None
) -> pd.DataFrame:
    """`fixed` holds RMark's "Fixed" or its five spaces. `profiles` are limits, (profiled, 2)."""
    (lower, upper), remarks, rows = reals.limits(), notes(reals), list(profiled)
    if profiles is not None:
        lower[rows], upper[rows] = profiles.T + reals.floor[rows]
    for row in set(rows):
        remarks[row] = f"{remarks[row]}, profile".lstrip(", ")
    table = _table(reals.estimate, reals.se, (lower, upper), design.real_labels)
    return table.assign(fixed=np.where(np.isnan(design.fixed), "     ", "Fixed"), note=remarks)


def covariate_table(values: Mapping[str, float]) -> pd.DataFrame:
    """The individual covariates at which the reals are reported."""
    columns = {"Variable": list(values), "Value": list(values.values())}
    return pd.DataFrame(columns, range(1, len(values) + 1))


def derived_table(values: Values) -> pd.DataFrame:
    """Rows run through the occasions of each group in turn, and are numbered from 1, as in R."""
    return _table(values.estimate, values.se, values.limits(), range(1, len(values.estimate) + 1))


def notes(values: Values) -> list[str]:
    """For each value: "", "boundary", "confounded" or "confounded, boundary"."""
    texts = np.array(["", "boundary", "confounded", "confounded, boundary"])
    return list(texts[values.boundary + 2 * values.confounded].tolist())


def without_empty_note(table: pd.DataFrame) -> pd.DataFrame:
    """For RMark's tables that have no `note`: the column stays only if it says something."""
    return table if any(table["note"]) else table.drop(columns="note")


def distinct_labels(labels: Sequence[str]) -> NDArray[np.str_]:
    """Labels for a message. A job file may call every real "Phi", so repeats get their index."""
    counts = Counter(labels)
    return np.array([x if counts[x] == 1 else f"{x} {n}" for n, x in enumerate(labels, 1)], str)


def _table(
    estimate: Floats, se: Floats, limits: tuple[Floats, Floats], labels: Sequence[Any]
) -> pd.DataFrame:
    return pd.DataFrame(
        np.column_stack([estimate, se, *limits]),
        index=pd.Index(labels),
        columns=["estimate", "se", "lcl", "ucl"],
    )
