"""What RMark gets wrong about sets of models, and how to recognise each fault by its values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr, ndtri

from fsa_py.crosscheck.mirrors import (
    PYTHON_STOPS,
    R_STOPS,
    Case,
    Fault,
    Mismatch,
)
from fsa_py.crosscheck.values import RValue
from fsa_py.inference.links import LINKS


def _fits(value: RValue) -> Iterator[RValue]:
    if value.classes[:1] == ("mark",):
        yield value
    elif value.type == "list" and not value.is_frame:
        for part in value.values:
            yield from _fits(part)


def _mixes_likelihoods(case: Case, mismatch: Mismatch) -> bool:
    """Whether fsa_py refused to rank fits that in R too were of other models or other data."""
    given = (*case.call.arguments.values(), *case.call.variables.values())
    kinds = [(f.elements["model"], f.elements["data"]) for value in given for f in _fits(value)]
    return "AICc cannot be compared" in mismatch.python and any(k != kinds[0] for k in kinds)


INCOMPARABLE = Fault(
    "rmark-incomparable",
    "RMark ranks models whose likelihoods are not of the same observations",
    PYTHON_STOPS,
    _mixes_likelihoods,
)


def _mispaired_tails(case: Case, mismatch: Mismatch) -> bool:
    """Whether R's limit is the one that gives the i-th model the i-th largest weight, and every
    model the variance of the average."""
    row, alpha = (mismatch.row or 0) - 1, case.argument("alpha", 0.025)
    weights = np.array(case.call.arguments["x"].elements["model.table"].elements["weight"].values)
    each = np.array([table["estimate"].iloc[row] for table in case.python.reals.values()])
    se, level = case.r("estimates")["se"].iloc[row], alpha if "lcl" in mismatch.field else 1 - alpha
    with np.errstate(all="ignore"):
        scores = (
            (logit(mismatch.r) - logit(each)) * each * (1 - each) / se,
            np.log(mismatch.r / each) * each / se,
        )
    return case.argument("mata") and any(abs(weights @ ndtr(z) - level) < 1e-3 for z in scores)


def _has_no_error(case: Case, mismatch: Mismatch) -> bool:
    """Whether fsa_py gives no error or limit here, for a likelihood that is flat."""
    table = case.python.to_frame() if hasattr(case.python, "notes") else case.python
    row = table.iloc[(mismatch.row or 0) - 1]
    return bool(np.isnan(row["se"]) and np.isnan(mismatch.python) and row.get("note", True))


def _on_the_sine_scale(case: Case, mismatch: Mismatch) -> bool:
    """Whether R's limit is symmetric on the sin link, where its other rows use the logit."""
    row = case.r("estimates").iloc[(mismatch.row or 0) - 1]
    link, z = LINKS["sin"], -ndtri(case.argument("alpha", 0.025))
    with np.errstate(all="ignore"):
        eta = link.predictor(row["estimate"])
        reach = z * row["se"] / link.slope(eta, row["estimate"])
    limit = link.real(eta - reach if "lcl" in mismatch.field else eta + reach)
    return bool(abs(limit - mismatch.r) < 1e-6)


SINE = Fault(
    "rmark-sine-limits",
    "under the sin link, the scale of RMark's averaged limits depends on the row",
    "estimates$[lu]cl",
    _on_the_sine_scale,
)
FLAT = Fault(
    "rmark-flat-average",
    "RMark gives an error to a value that the data do not determine",
    "*",
    _has_no_error,
)
TAILS = Fault(
    "rmark-mata",
    "RMark's tail-area limits pair the models with the wrong weights and variances",
    "estimates$[lu]cl",
    _mispaired_tails,
)
FIXED_PREDICTIONS = Fault(
    "rmark-fixed-predictions",
    "RMark loses a fixed value after the first row of covariates",
    "*",
    lambda case, mismatch: (
        pd.isna(mismatch.r)
        and "Fixed" in case.r("estimates")["fixed"].tolist()
        and case.r("estimates")["estimate"].isna().any()
    ),
)
PART_OF_A_SET = Fault(
    "rmark-mlogit-predictions",
    "RMark cannot predict part of an mlogit set",
    R_STOPS,
    lambda _, mismatch: "mlogit" in mismatch.r,
)

ALWAYS_REVISED = Fault(
    "rmark-nbyocc-revised",
    "RMark ignores revised=FALSE for abundance summed over groups",
    "Nbyocc*",
    lambda case, mismatch: (
        not case.argument("revised", True)
        and "marklist" in case.call.arguments["model"].classes
        and mismatch.field not in ("Nbyocc$N", "Nbyocc$Occasion")
        # The revised error is never the smaller.
        and (case.r("Nbyocc")["se"].to_numpy() >= case.python.Nbyocc["se"].to_numpy()).all()
    ),
)
