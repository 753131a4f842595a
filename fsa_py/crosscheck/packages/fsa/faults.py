"""Where FSA 0.10.0 and fsa_py knowingly differ, and how each difference is recognised."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.rformat import as_character
from fsa_py.crosscheck.mirrors import R_STOPS, Case, Fault, Mismatch
from fsa_py.crosscheck.packages.fsa.event_faults import event_fault
from fsa_py.crosscheck.values import to_python
from fsa_py.fsa.depletions import Depletion
from fsa_py.fsa.multiple_census import MrClosed2
from fsa_py.fsa.regression import Regression
from fsa_py.fsa.removals import removal
from fsa_py.fsa.single_census import MrClosed1

_LINE = ("coefficients", "df.residual", "model")


def _stops(entry: str, summary: str, *phrases: str) -> Fault:
    """R stops, with one of these phrases in its message."""
    return Fault(entry, summary, R_STOPS, lambda _, m: any(phrase in m.r for phrase in phrases))


def _repeats_n(case: Case, mismatch: Mismatch) -> bool:
    """FSA gives n in place of u = n − m (second occasion) and of v = n − r (last but one)."""
    n, top = case.r("sum")["n"].to_numpy(), case.r("methodB.top").to_numpy(float)
    if mismatch.field == "sum$u":
        row, others = 2, top[0, 1]
    else:
        row, others = len(n) - 1, top[-2, -1]
    return bool(mismatch.row == row and mismatch.r == n[row - 1] == mismatch.python + others)


def _absent_history(case: Case, mismatch: Mismatch) -> bool:
    counts = case.r("caphist")
    kinds = {"sum$M": ("10", "11"), "sum$n": ("01", "11"), "sum$m": ("11",)}[mismatch.field]
    return bool(pd.isna(mismatch.r) and mismatch.python == sum(counts.get(k, 0) for k in kinds))


def _factor_codes(case: Case, mismatch: Mismatch) -> bool:
    levels = case.argument("df")[case.argument("id")].cat.categories
    return bool(mismatch.field == case.argument("id") and levels[mismatch.r - 1] == mismatch.python)


def _series_as_meant(case: Case) -> dict[str, Any]:
    """Every number of a Schnabel fit, from the counts that FSA loses."""
    given = case.call.arguments["M"]
    if "CapHist" in given.classes:
        ((marked, caught, recaught),) = to_python(given.elements["sum"]).to_numpy(float)
        M, n, m = np.array([[0, marked], [marked, caught], [0, recaught]])
    else:
        M, n, m = (np.array(case.r(name), float) for name in "Mnm")
        if not np.isnan(m[0]):
            raise LookupError("no count was lost")
        m[0] = 0
    with np.errstate(all="ignore"):
        sums = {"m": m.sum(), "nM": n @ M, "nM2": n @ M**2, "mM": m @ M, "m2dn": (m**2 / n).sum()}
        schnabel = sums["nM"] / (sums["m"] + case.r("chapman.mod"))
        N = schnabel if case.r("method") == "Schnabel" else sums["nM2"] / sums["mM"]
    counts = {"M": M, "n": n, "m": m, "R": np.append(n[:-1], 0), "N": N}
    return counts | {f"sum.{name}": value for name, value in sums.items()}


def _has_lost_counts(fit: Any) -> bool:
    """R's fit has no M at all, or no first m."""
    lost = np.size(fit["M"]) == 0 or pd.isna(np.ravel(fit["m"])[0])
    return bool(fit["method"].startswith("Sch") and lost)


def _fit_lost_counts(case: Case, mismatch: Mismatch) -> bool:
    if not _has_lost_counts(case.r()):
        return False
    meant, ours = _series_as_meant(case)[mismatch.field], case.python[mismatch.field]
    return np.shape(meant) == np.shape(ours) and np.allclose(meant, ours, 1e-12, 0, equal_nan=True)


def _figure_of_lost_counts(case: Case, mismatch: Mismatch) -> bool:
    """R has 0, NA or no figure at all. Python's comes from a fit that was checked when made."""
    if not _has_lost_counts(case.argument("object")):
        return False
    if mismatch.field == R_STOPS:
        return "TRUE/FALSE needed" in mismatch.r
    return mismatch.aspect == "value" and bool(pd.isna(mismatch.r) or mismatch.r == 0)


def _limits_at(case: Case, level: float) -> pd.DataFrame:
    """Python's limits from the figures of R's own fit, with the call's other options."""
    given = case.call.arguments["object"]
    fit: Any
    if "depletion" in given.classes:
        parts = given.elements
        line = {name: to_python(parts["lm"].elements[name]) for name in _LINE}
        fit = Depletion({"est": to_python(parts["est"]), "lm": Regression(line)})
    else:
        fit = (MrClosed1 if "mrClosed1" in given.classes else MrClosed2)(to_python(given))
    unused = ("object", "level", "conf.level", "verbose")
    options = {name: case.argument(name) for name in case.call.arguments if name not in unused}
    with warnings.catch_warnings(action="ignore"):
        return pd.DataFrame(fit.confint(conf_level=level, **options))


def _level_ignored(case: Case, mismatch: Mismatch) -> bool:
    """R's figure or label is that of `conf.level`, and Python's is that of `level`."""
    levels = case.argument("conf.level", 0.95), case.argument("level", 0.95)
    if levels[0] == levels[1] or mismatch.row is None:
        return False
    tables, at = [_limits_at(case, level) for level in levels], mismatch.row - 1
    found = [mismatch.r, mismatch.python]
    if mismatch.field == "(column names)":
        return [table.columns[at] for table in tables] == found
    place = list(tables[0].columns).index(mismatch.field)
    return np.allclose([table.to_numpy(float)[at, place] for table in tables], found, 1e-8, 0)


def _type_swallowed(case: Case, _: Mismatch) -> bool:
    """R's estimates are Carle and Strub's, and Python's fit is that of the method in `type`."""
    given = {name: case.argument(name) for name in case.call.arguments}
    if "method" in given or case.r("method") != "CarleStrub":
        return False
    method, catch = given.pop("type"), case.r("catch")
    options = {name: value for name, value in given.items() if name not in ("catch", "data")}
    with warnings.catch_warnings(action="ignore"):
        usual, asked = removal(catch, **options), removal(catch, method, **options)
    return np.allclose(usual.est, case.r("est"), 1e-8, 0, equal_nan=True) and asked == case.python


def _names_of_an_argument(case: Case, mismatch: Mismatch) -> bool:
    given = [list(value.labels or ()) for value in case.call.arguments.values()]
    if mismatch.row is None:
        return mismatch.python is None and mismatch.r in given
    at = mismatch.row - 1
    return mismatch.python == mismatch.row and any(x[at : at + 1] == [mismatch.r] for x in given)


def _misnamed_schnute(case: Case, mismatch: Mismatch) -> bool:
    """R's `est` has p.x and p1.x, after a first pass named x, and so no `p` to report."""
    fit = case.argument("object")
    misnamed = fit["method"] == "Schnute" and "p" not in fit["est"].index
    if mismatch.aspect == "labels":
        return misnamed and as_character(mismatch.r) == "NA"
    name = mismatch.label or ("No", "p", "p1")[(mismatch.row or 1) - 1]
    figure = fit["est"][f"{name}.{fit['catch'].index[0]}"]
    return misnamed and pd.isna(mismatch.r) and math.isclose(figure, mismatch.python, rel_tol=1e-5)


def _ran_out_of_letters(_: Case, mismatch: Mismatch) -> bool:
    return bool(pd.isna(mismatch.r) and (mismatch.row or 0) > 26)


def _zippin_without_root(case: Case, mismatch: Mismatch) -> bool:
    k, T, X = case.r("int")
    return case.r("method") == "Zippin" and (k - 1) * T - k == 2 * X and math.isnan(mismatch.python)


def _divided_by_rounding_error(case: Case, mismatch: Mismatch) -> bool:
    recaptures = np.ravel(case.argument("object")["m"])[(mismatch.row or 1) - 1]
    return bool(recaptures == 0 and abs(mismatch.r) > 1e15 and mismatch.python == math.inf)


def _unnamed_se(_: Case, mismatch: Mismatch) -> bool:
    return as_character(mismatch.r) == "NA" and mismatch.python.endswith(".se")


FORMER = _stops("former-arguments", "FSA has dropped the name", "unused argument")
CONTAINERS = _stops("containers", "FSA refuses the container", "must be a vector", "cannot xtfrm")
TWO_SAMPLES = "caphistsum-two-samples", "with two samples, an absent history is NA"
SUMMING = (
    Fault("caphistsum-u-v", "u[2] and v[k-1] repeat n", "sum$[uv]", _repeats_n),
    Fault(*TWO_SAMPLES, "sum$[Mnm]", _absent_history),
    _stops(*TWO_SAMPLES, "row names contain missing values"),
    _stops("caphistsum-matrix", "FSA stops on some matrices", "at least two dimensions"),
    FORMER,
    CONTAINERS,
)
CONVERTING = (
    event_fault("event-twice", "an animal recorded twice is a 2"),
    _stops("event-twice", "FSA stops on ten records at once", "items to replace"),
    event_fault("event-order", "dates and numbers are sorted as text"),
    event_fault("event-empty", "an empty occasion shifts the labels"),
    Fault("event-factor-id", "tags become their factor codes", "*", _factor_codes),
    _stops(*TWO_SAMPLES, "row names contain missing values"),
)
POISSON_BRACKET = _stops("poici-bracket", "FSA's search misses the limit", "not of opposite sign")
LOST_COUNTS = "schnabel-lost-counts", "FSA loses the counts"
SERIES_LOST = Fault(*LOST_COUNTS, "*", _fit_lost_counts)
FROM_SERIES_LOST = Fault(*LOST_COUNTS, "*", _figure_of_lost_counts)
LEVEL = Fault("confint-level", "FSA ignores `level`", "*", _level_ignored)
LETTERS = Fault("mrclosed-labels", "groups after Z have no label", "*", _ran_out_of_letters)
NO_CATCH = _stops("confint-no-catch", "FSA stops on an empty sample", "TRUE/FALSE needed")
WILSON = Fault("wilson-zero", "FSA divides by rounding error", "*UCI", _divided_by_rounding_error)
REMOVING = (
    CONTAINERS,
    Fault("removal-type", "FSA ignores `type`", "*", _type_swallowed),
    _stops(
        "removal-profile-stops",
        "Moran and Schnute stop when a capture probability is 1, or on no catch",
        "TRUE/FALSE needed",
        "'xmin' not less than 'xmax'",
    ),
    Fault("zippin-no-root", "FSA's estimate is rounding error", "est", _zippin_without_root),
)
NAMES = Fault("vector-names", "R keeps the names of counts", "*names)", _names_of_an_argument)
MISNAMED = Fault("schnute-names", "named catches hide p and p1", "*", _misnamed_schnute)
UNNAMED_SE = Fault("removal-se-name", "a column has no name", "(column names)", _unnamed_se)
DELURY_COEF = _stops("delury-coef", "FSA looks for K", "subscript out of bounds")
