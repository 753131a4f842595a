"""How well each method did, with Monte Carlo errors.

With errors e = estimate − truth in n replicates, bias is the mean of e and RMSE the root of the
mean of e². A mean has the Monte Carlo error sd/√n, and by the delta method the RMSE has that
of the mean of e² over 2 RMSE.
"""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats
from fsa_py.study.estimates import PARAMETERS, WHOLE_STUDY
from fsa_py.study.replicates import FAILED

KEYS = ["scenario", "method", "parameter", "occasion"]
_NUMBERS = ("truth", "estimate", "se", "lcl", "ucl")


def mean_and_error(values: Floats) -> tuple[float, float]:
    """A mean and its Monte Carlo error; NaN where there are too few values."""
    n = len(values)
    with np.errstate(all="ignore"):
        return (
            float(values.mean()) if n else np.nan,
            float(values.std(ddof=1) / np.sqrt(n)) if n > 1 else np.nan,
        )


def root_mean_and_error(squares: Floats) -> tuple[float, float]:
    mean, error = mean_and_error(squares)
    return mean**0.5, error / (2 * mean**0.5) if mean else error


def performance(replicates: pd.DataFrame, methods: list[str], count: int) -> pd.DataFrame:
    """A row for each scenario, method, parameter and occasion, from `count` replicates."""
    columns = {name: replicates[name].to_numpy() for name in (*_NUMBERS, "note")}
    places: Any = replicates.groupby(KEYS, sort=False).indices
    parts = {
        key: fitted
        for key, at in places.items()
        if len(fitted := at[columns["note"][at] != FAILED])
    }
    # A method that always failed keeps a row, to say so.
    for key in {key[:2] for key in places} - {key[:2] for key in parts}:
        parts[(*key, "", WHOLE_STUDY)] = np.zeros(0, np.int64)
    rows = [
        dict(zip(KEYS, key, strict=True))
        | _figures({name: column[at] for name, column in columns.items()}, count)
        for key, at in parts.items()
    ]
    rows.sort(
        key=lambda row: (
            row["scenario"],
            methods.index(row["method"]),
            ("", *PARAMETERS).index(row["parameter"]),
            row["occasion"],
        )
    )
    return pd.DataFrame(rows)


def _figures(part: dict[str, Any], count: int) -> dict[str, Any]:
    usable = np.isfinite(part["estimate"])
    truth, estimate, se, lcl, ucl = (part[name][usable] for name in _NUMBERS)
    notes = part["note"][usable]
    boundary, confounded = (
        np.array([word in note for note in notes], bool) for word in ("boundary", "confounded")
    )
    limited = ~(np.isnan(lcl) | np.isnan(ucl))
    covered = ((lcl <= truth) & (truth <= ucl))[limited].astype(float)
    with np.errstate(all="ignore"):
        pairs = {
            "bias": mean_and_error(estimate - truth),
            "rmse": root_mean_and_error((estimate - truth) ** 2),
            "coverage": mean_and_error(covered),
            # On a boundary, a standard error means nothing.
            "mean_se": mean_and_error(se[np.isfinite(se) & ~boundary]),
        }
    figures: dict[str, Any] = {
        "truth": mean_and_error(truth)[0],
        "mean": mean_and_error(estimate)[0],
        "median": np.median(estimate) if len(estimate) else np.nan,
    }
    for name, (value, error) in pairs.items():
        figures |= {name: value, f"{name}_mcse": error}
    return figures | {
        "estimates": len(estimate),
        "intervals": len(covered),
        "boundary": int(boundary.sum()),
        "confounded": int(confounded.sum()),
        "failures": count - len(estimate),
    }
