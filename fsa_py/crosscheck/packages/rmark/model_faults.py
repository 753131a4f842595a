"""What RMark gets wrong about one model, and how to recognise each fault by its values."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from fsa_py.crosscheck.comparing.fields import NUMBER
from fsa_py.crosscheck.mirrors import PRINTED, R_STOPS, Case, Fault, Mismatch
from fsa_py.crosscheck.tolerances import CURVATURE
from fsa_py.crosscheck.values import to_python


def _shows_f0(case: Case, mismatch: Mismatch) -> bool:
    """RMark's N falls short of ours by just the number of animals caught in some group."""
    if mismatch.aspect != "value" or not str(mismatch.label).startswith("N g"):
        return False
    return any(CURVATURE.allows(mismatch.r, mismatch.python - each) for each in _caught(case))


def _caught(case: Case) -> list[float]:
    given = case.call.arguments
    fit = given["model"] if "model" in given else given["object"]
    freq = np.asarray(to_python(fit.elements["data"].elements["freq"]), float)
    return list(np.abs(freq).sum(axis=0))


def _has_another_catch(case: Case, mismatch: Mismatch) -> bool:
    """RMark's N differs from ours by just the difference between two groups' catches."""
    of_n = case.argument("parameter") == "N" or mismatch.field.startswith("reals$N$")
    if mismatch.aspect != "value" or not of_n or not isinstance(mismatch.r, float):
        return False
    pairs = combinations(_caught(case), 2)
    return any(CURVATURE.allows(mismatch.r, mismatch.python - own + first) for first, own in pairs)


def _limit_of_a_fixed_real(case: Case, mismatch: Mismatch) -> bool:
    """Ours is the fixed value, and R's is what the logit, log or identity link makes of 0."""
    if mismatch.aspect != "value" or mismatch.row is None:
        return False
    r, row = case.r(), mismatch.row - 1
    value = np.ravel(r["estimate" if "estimate" in r else "real"])[row]
    is_fixed = np.ravel(r["fixed"])[row] == "Fixed"
    return bool(is_fixed and mismatch.python == value and mismatch.r in (0, 0.5, 1))


def _lost_its_covariate(case: Case, mismatch: Mismatch) -> bool:
    """The mismatch is in a column such as I(weight^2), which RMark filled with constants."""
    beta = mismatch.field.rpartition("$")[2]
    inside = re.findall(r"[\w.]+", " ".join(re.findall(r"\w\((.*)\)", beta)))
    if not set(inside) & set(case.python.covariates or ()):
        return False
    return not any(re.search("[a-df-zA-Z]", str(entry)) for entry in case.r("design.matrix")[beta])


def _labels_of_the_first_sessions(case: Case, mismatch: Mismatch) -> bool:
    """The number is a column's label in a session's PIM, and ours is that column's place."""
    places: list[int | None] = []
    for line in case.call.printed.splitlines():
        numbers = range(1, len(NUMBER.findall(line)) + 1)
        places += numbers if line.startswith(" ") else [None] * len(numbers)
    by_session = case.call.printed.startswith("session")
    return by_session and mismatch.row is not None and places[mismatch.row - 1] == mismatch.python


_PIMS = "rmark-pims", "RMark's PIMS takes its labels from the wrong rows of the design data"
OF_PIMS = (
    Fault(*_PIMS, PRINTED, _labels_of_the_first_sessions),
    Fault(*_PIMS, R_STOPS, lambda _, mismatch: "length of 'dimnames'" in mismatch.r),
)
F0_FOR_N = Fault("rmark-f0-for-n", "with a c-hat, RMark shows f0 under the name N", "*", _shows_f0)
SHARED_F0 = Fault(
    "rmark-shared-f0",
    "RMark adds the first group's catch to an f0 that groups share",
    "*",
    _has_another_catch,
)
OTHER_BETAS = Fault(
    "rmark-get-real-beta",
    "RMark's get.real stops when it is given betas",
    R_STOPS,
    lambda case, mismatch: "beta" in case.call.arguments and "'names' attribute" in mismatch.r,
)
GROUP_COLUMN = Fault(
    "rmark-group-column",
    "where `group` is the only design covariate, RMark names it after its own code",
    "*(column names)",
    lambda case, mismatch: str(mismatch.r).startswith("dd[, ") and mismatch.python == "group",
)
FIXED_LIMITS = Fault(
    "rmark-fixed-limits",
    "RMark's compute.real gives a fixed real the limits of a beta of 0",
    "[lu]cl",
    _limit_of_a_fixed_real,
)
OF_A_DESIGN = (
    Fault(
        "rmark-function-of-covariate",
        "RMark takes an individual covariate inside a function for 1",
        "*design.matrix$*",
        _lost_its_covariate,
    ),
    Fault(
        "rmark-empty-fix",
        "RMark stops on a `fix` column that fixes nothing",
        R_STOPS,
        lambda case, mismatch: "missing values are not allowed in subscripted" in mismatch.r,
    ),
)


def _of_the_results(lost: Fault) -> Fault:
    """Where RMark lost a covariate from its design matrix, it fitted another model."""

    def when(case: Case, mismatch: Mismatch) -> object:
        betas = case.call.result.elements["results"].elements["beta"].row_names or ()
        columns = (replace(mismatch, field=f"design.matrix${beta}") for beta in betas)
        return mismatch.field != "results$n" and any(lost.when(case, each) for each in columns)

    return replace(lost, field="results$*", when=when)


OF_A_FIT = (
    *OF_A_DESIGN,
    *(_of_the_results(each) for each in OF_A_DESIGN if each.field == "*design.matrix$*"),
)
