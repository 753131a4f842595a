"""The precision of one scenario's estimates, as a coefficient of variation.

The CV is the root mean square of (estimate − truth) / mean truth, over replicates and
occasions. So it holds any bias, and does not rest on a method's own standard errors.
"""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.study.estimates import PARAMETERS, WHOLE_STUDY
from fsa_py.study.performance import mean_and_error, root_mean_and_error


def relevant(replicates: pd.DataFrame, k: int, occasion: int | None) -> pd.DataFrame:
    """The estimates that count, with their squared relative error as `square`.

    Abundance counts on the inner occasions, which every method estimates, unless one is
    named. What is confounded in most fits, or truly 0, does not count.
    """
    at = replicates["occasion"]
    inner = (replicates["parameter"] != "N") | at.between(2, k - 1) | (at == WHOLE_STUDY)
    wanted = inner if occasion is None else at.isin([occasion, WHOLE_STUDY])
    rows = replicates[wanted & np.isfinite(replicates["estimate"])]
    rows = rows.assign(confounded=rows["note"].str.contains("confounded").astype(float))
    means = rows.groupby(["method", "parameter", "occasion"])[["truth", "confounded"]]
    mean = means.transform("mean")
    rows = rows.assign(square=((rows["estimate"] - rows["truth"]) / mean["truth"]) ** 2)
    return pd.DataFrame(rows[(mean["truth"] > 0) & (mean["confounded"] <= 0.5)])


def squares(rows: pd.DataFrame) -> "pd.Series[float]":
    """Each replicate's mean squared relative error."""
    return rows.groupby("replicate")["square"].mean()


def figures(rows: pd.DataFrame, count: int) -> dict[str, Any]:
    """The precision of one method's estimates of one parameter, from `count` replicates."""
    each = squares(rows)
    cv, error = root_mean_and_error(np.asarray(each, np.float64))
    boundary = rows["note"].str.contains("boundary").astype(bool)
    limited = rows.dropna(subset=["lcl", "ucl"])
    reported = (rows["se"] / rows["estimate"])[~boundary].dropna()
    return {
        "cv": cv,
        "cv_mcse": error,
        "reported_cv": reported.median() if len(reported) else np.nan,
        "coverage": limited["truth"].between(limited["lcl"], limited["ucl"]).mean(),
        "boundary": rows.loc[boundary, "replicate"].nunique(),
        "failures": count - len(each),
    }


def efficiency(rows: pd.DataFrame, standard: pd.DataFrame) -> tuple[float, float]:
    """The standard's mean squared error over this method's, on the same data sets.

    For a ratio r = ā / b̄ of paired means, the Monte Carlo error is that of (a − r b) / b̄.
    """
    both = pd.concat([squares(standard), squares(rows)], axis=1, join="inner").to_numpy()
    if not both[:, 1].any():
        return np.nan, np.nan
    a, b = both.T
    ratio = float(a.mean() / b.mean())
    return ratio, mean_and_error((a - ratio * b) / b.mean())[1]


def precision_table(
    rows: pd.DataFrame, methods: list[str], standard: str | None, count: int
) -> pd.DataFrame:
    """A row for each parameter and method, with its efficiency against `standard`."""
    table = []
    for parameter in PARAMETERS:
        found = rows[rows["parameter"] == parameter]
        for method in methods:
            own = found[found["method"] == method]
            # A method with no estimates at all keeps its row for abundance, to say so.
            if len(own) or (parameter == "N" and not (rows["method"] == method).any()):
                ratio, error = efficiency(own, found[found["method"] == standard])
                compared = {"efficiency": ratio, "efficiency_mcse": error} if standard else {}
                table.append(
                    {"parameter": parameter, "method": method, **figures(own, count), **compared}
                )
    return pd.DataFrame(table)
