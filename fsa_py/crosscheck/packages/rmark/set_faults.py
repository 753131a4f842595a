"""What RMark gets wrong about sets of models, and how to recognise each fault by its values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import logit, ndtr, ndtri

from fsa_py.crosscheck.mirrors import (
    R_STOPS,
    Case,
    Fault,
    Mismatch,
)
from fsa_py.crosscheck.packages.rmark.fit_faults import NEGATIVE
from fsa_py.crosscheck.packages.rmark.fits import figures_of, numbered_table
from fsa_py.crosscheck.packages.rmark.ranking import follows
from fsa_py.crosscheck.values import RValue
from fsa_py.inference.links import LINKS


def _fits(value: RValue) -> Iterator[RValue]:
    if value.classes[:1] == ("mark",):
        yield value
    elif value.type == "list" and not value.is_frame:
        for part in value.values:
            yield from _fits(part)


def _ranks_by_negative_correction(case: Case, mismatch: Mismatch) -> bool:
    """Whether some model has too many parameters, and each table follows from R's models."""
    given = (*case.call.arguments.values(), *case.call.variables.values())
    models = [figures_of(fit) for value in given for fit in _fits(value)]
    too_many = any(each["results"]["npar"] > each["results"]["n"] - 1 for each in models)
    tables = (numbered_table(case.call.result), True), (case.python, False)
    numeric = mismatch.aspect == "value" and not isinstance(mismatch.r, str)
    return numeric and too_many and all(follows(table, models, as_r) for table, as_r in tables)


NEGATIVE_CORRECTION = Fault(*NEGATIVE, "*", _ranks_by_negative_correction)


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
