"""removal: abundance from the falling catches of passes of equal effort."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, FsaWarning, InputError, listing, warn
from fsa_py.core.rformat import r_round
from fsa_py.data.counts import as_counts, as_floats, as_level, as_number, flag, fractional, places
from fsa_py.estimators import removal as estimators
from fsa_py.estimators.intervals import t_value, z_value
from fsa_py.estimators.removal_profile import profile
from fsa_py.fsa import count_checks
from fsa_py.fsa.conventions import (
    as_frame,
    data_follows_formula,
    formula_variables,
    looked_up,
)
from fsa_py.fsa.grouping import Groups, Row, tabulate
from fsa_py.fsa.removal_fit import PROFILED, Removal, estimate_names

# Each method's description, and the fewest and most passes that it takes.
METHODS = {
    "CarleStrub": ("Carle & Strub (1978) K-Pass Removal Method", 2, math.inf),
    "Zippin": ("Zippin (1956,1958) K-Pass Removal Method", 2, math.inf),
    "Seber3": ("Seber (2002) 3-Pass Removal Method", 3, 3),
    "Seber2": ("Seber (2002) 2-Pass Removal Method", 2, 2),
    "RobsonRegier2": ("Robson & Regier (1968) 2-Pass Removal Method", 2, 2),
    "Moran": ("Moran (1951) K-Pass Removal Method", 3, math.inf),
    "Schnute": (
        "Schnute (1983) K-Pass Removal Method w/ Non-constant Initial Catchability",
        3,
        math.inf,
    ),
    "Burnham": ("Burnham K-Pass Removal Method (Van Deventer and Platts 1983)", 2, math.inf),
}


@dataclass(frozen=True)
class _Options:
    method: str
    alpha: float
    beta: float
    CS_se: str
    level: float
    Tmult: float
    microfish: bool


@data_follows_formula
@checked(type="method")
def removal(
    catch: Any,
    method: str = "CarleStrub",
    alpha: float = 1,
    beta: float = 1,
    CS_se: str = "Zippin",
    conf_level: float = 0.95,
    Tmult: float = 3,
    CIMicroFish: bool = False,
    just_ests: bool = False,
    *,
    data: Any = None,
    by: Any = None,
) -> Any:
    """Estimate abundance from the catches of successive removal passes.

    Parameters
    ----------
    catch
        The catch of each pass, or a formula such as "~catch", which `data` may follow.
    method
        "CarleStrub", "Zippin", "Burnham", "Moran" or "Schnute" (whose first pass has its own
        capture probability); "Seber3" for three passes; "Seber2" or "RobsonRegier2" for two.
    alpha, beta, CS_se
        For Carle-Strub: the beta prior on the capture probability, and whether the standard
        error is "Zippin"'s or the "alternative".
    conf_level
        The confidence level.
    Tmult
        Moran, Schnute and Burnham search up to this multiple of the total catch.
    CIMicroFish
        Whether Burnham's limits are rounded as MicroFish 3.0 rounds them.
    just_ests
        Has no effect, as in FSA 0.10.0.
    data
        The table that holds the formula's column.
    by
        The columns that name the sites or years, or one label for each row. A site's passes are
        its rows in order; or, if `catch` is a table with one row a site, its other columns.

    Returns
    -------
    Removal or DataFrame
        With `by`, one row a group, with the `reason` for a missing or doubtful estimate.

    Examples
    --------
    >>> removal([77, 50, 37]).summary(digits=2)
        Estimate  Std. Error
    No    233.00       31.36
    p       0.33        0.07
    >>> sites = {"site": ["A", "B"], "first": [57, 65], "second": [24, 30]}
    >>> removal(sites, by="site")[["site", "No"]]
      site     No
    0    A   95.0
    1    B  116.0
    """
    options = _Options(
        match_arg(method, list(METHODS), "method"),
        as_number(alpha, "alpha"),
        as_number(beta, "beta"),
        match_arg(CS_se, ("Zippin", "alternative"), "CS_se"),
        as_level(conf_level),
        as_number(Tmult, "Tmult"),
        flag(CIMicroFish, "CIMicroFish"),
    )
    if options.method == "CarleStrub" and min(options.alpha, options.beta) <= 0:
        raise InputError("`alpha` and `beta` must be above 0.")
    if options.Tmult < 1 or (options.Tmult == 1 and options.method in PROFILED):
        raise InputError("`Tmult` must be above 1: it multiplies the total catch.")
    if flag(just_ests, "just_ests"):
        warn("`just_ests` has no effect. Use the result's `est`, or `by=` for groups.", FsaWarning)
    frame = None if data is None else as_frame(data, "data")
    if isinstance(catch, str) and "~" in catch:
        (catch,) = formula_variables(catch, "~catch")
    catch = looked_up(catch, frame, "catch")
    if by is not None:
        count_checks.warn_of_misalignment(catch=catch, by=by)
        return _by_group(catch, frame, by, options)
    fit = _fit(catch, options)
    count_checks.warn_of_row_order(frame, np.size(catch))
    if isinstance(catch, pd.Series | pd.DataFrame) and (
        odd := count_checks.not_passes(catch.keys())
    ):
        warn(f"Each value was counted as a pass, even {listing(odd)}. Leave it out.", DataWarning)
    return fit


def _by_group(catch: Any, frame: pd.DataFrame | None, by: Any, options: _Options) -> pd.DataFrame:
    catches = as_frame(catch, "catch")
    groups = Groups(by, catches if frame is None else frame, len(catches))
    columns = catches if catches.shape[1] == 1 else groups.rest(catches)
    if columns.shape[1] > 1 and (odd := count_checks.not_passes(columns)):
        raise InputError(
            f"Every column that is not in `by` would count as a pass, even {listing(odd)}."
            " Drop it or add it to `by`; or name the catches, as in removal('~catch', data, by=)."
        )
    passes = as_floats(columns, "catch")

    def estimate(rows: Ints) -> list[Row]:
        if min(passes[rows].shape) > 1:
            raise InputError(
                f"This group has {len(rows)} rows of {passes.shape[1]} columns. Give one row a"
                " group, or name the column of catches, as in removal('~catch', data, by=...)."
            )
        counts = passes[rows].ravel()
        # A site with fewer passes than the others leaves its last ones blank.
        made = len(np.trim_zeros(~np.isnan(counts), "b"))
        fit = _fit(counts[:made], options)
        count_checks.warn_of_row_order(frame, len(passes), rows)
        return [fit.est.to_dict() if fit.catch.any() else {}]

    return tabulate(groups.labels, groups.rows, estimate, estimate_names(options.method))


def _fit(given: Any, options: _Options) -> Removal:
    catch = as_counts(given, "catch", missing=True)
    if (blank := np.isnan(catch)).any():
        catch = catch[~blank]
        warn(
            f"`catch` is missing at {places(blank)}; the other passes were taken as consecutive."
            " If a pass was made and caught nothing, enter 0.",
            DataWarning,
        )
    if fractional(catch).any():
        warn("`catch` is not all whole numbers. These methods need counts.", DataWarning)
    method = options.method
    label, fewest, most = METHODS[method]
    if not fewest <= len(catch) <= most:
        wanted = f"{'exactly' if fewest == most else 'at least'} {fewest} passes"
        raise InputError(f"The {method} method needs {wanted}, but `catch` has {len(catch)}.")
    fields = _profiled(catch, options) if method in PROFILED else _with_errors(catch, options)
    if doubt := _doubt(catch, fields["est"], options):
        warn(f"Catches {listing(f'{count:g}' for count in catch)}: {doubt}")
    if labels := _pass_names(given):
        fields["catch"] = pd.Series(catch, index=pd.Index(labels)[~blank])
    return Removal(fields | {"lbl": label, "method": method, "conf.level": options.level})


def _pass_names(given: Any) -> list[str]:
    """The names of a named vector, which R keeps; pandas' row numbers are none."""
    labels: list[Any] = []
    if isinstance(given, pd.DataFrame):
        labels = list(given.columns if len(given) == 1 else given.index)
    elif isinstance(given, pd.Series | dict):
        labels = list(given.keys())
    return labels if all(isinstance(label, str) for label in labels) else []


def _estimate(catch: Floats, options: _Options) -> estimators.Estimate | None:
    match options.method:
        case "CarleStrub":
            zippin_se = options.CS_se == "Zippin"
            return estimators.carle_strub(catch, options.alpha, options.beta, zippin_se)
        case "Zippin":
            return estimators.zippin(catch)
        case "Seber3":
            return estimators.seber_three_pass(catch)
        case "Seber2" | "RobsonRegier2":
            return estimators.two_pass(catch, options.method == "RobsonRegier2")
    total = catch.sum()
    if total in (1, catch[0]):
        return None
    # The search goes one past its reach, to tell a peak there from a likelihood still rising.
    beyond = total * options.Tmult - total + 1
    limits.within(beyond, limits.ANIMALS, "population sizes to try")
    found = estimators.burnham(catch, int(beyond + 1e-10))
    return None if options.Tmult * total + 1 == found.N else found


@np.errstate(invalid="ignore")
def _with_errors(catch: Floats, options: _Options) -> dict[str, Any]:
    """The fields of a method whose limits are its estimates ± so many standard errors."""
    method, found = options.method, _estimate(catch, options)
    values = np.full((2, 4), np.nan)
    if found is not None:
        x, se = np.array([found.N, found.p]), np.sqrt([found.N_variance, found.p_variance])
        microfish = method == "Burnham" and options.microfish
        t = t_value(options.level, found.N - 1) if method == "Burnham" else z_value(options.level)
        t = r_round(t, 3 if found.N <= 100 else 2) if microfish else t
        values = np.column_stack([x, se, x - t * se, x + t * se])
        if microfish:
            values[0, 2:] = r_round(values[0, 2:])
    fields: dict[str, Any] = {"est": pd.Series(values.ravel(), index=estimate_names(method))}
    k, T, X = estimators.totals(catch)
    if METHODS[method][2] > 2:
        weighted = {"C": k * T - X} if method == "Burnham" else {}
        fields["int"] = pd.Series({"k": k, "T": T, "X": X} | weighted, dtype=float)
    if method == "CarleStrub":
        fields["CS.prior"] = pd.Series({"alpha": options.alpha, "beta": options.beta})
        fields["CS.se"] = options.CS_se
    return fields | {"catch": catch}


def _profiled(catch: Floats, options: _Options) -> dict[str, Any]:
    """The fields of Moran's or Schnute's method."""
    schnute, total = options.method == "Schnute", catch.sum()
    fields: dict[str, Any] = {"est": None, "catch": catch, "min.nlogLH": np.nan}
    fields |= {"Tmult": options.Tmult, "LCImsg": np.nan, "UCImsg": np.nan}
    if total == 0 or (len(catch) == 3 and catch[2] == 0):
        names = ["No", "No.LCI", "No.UCI", "p"] + ["p1"] * schnute
        return fields | {"est": pd.Series(np.nan, index=names)}
    largest = math.ceil(options.Tmult * total)
    found = profile(catch, schnute, largest, options.level)
    if largest - found.N < 1e-3 + 1e-7 * largest or found.upper_is_search_end:
        what = "The upper limit" if largest - found.N > 1e-3 + 1e-7 * largest else "The estimate"
        warn(f"{what} of No is only the end of the search, {largest}. Raise `Tmult`.")
    lower, upper = r_round(found.lower, 1), r_round(found.upper, 1)
    values = {"No": found.N, "No.LCI": lower, "No.UCI": upper, "p": found.p, "p1": found.p_first}
    names = [name for name in estimate_names(options.method) if schnute or name != "No.se"]
    fields |= {"est": pd.Series(values).reindex(names), "min.nlogLH": found.minimum}
    if found.lower_is_total:
        fields["LCImsg"] = "The lower limit of 'No' is the total catch."
    if math.isinf(upper):
        fields["UCImsg"] = "The likelihood sets no upper limit on 'No'."
    return fields


def _doubt(catch: Floats, est: "pd.Series[float]", options: _Options) -> str:
    """What is most wrong with an estimate, if anything."""
    method, total = options.method, f"The total catch, {catch.sum():g}, is a safe minimum."
    failed = np.isnan(est["No"])
    if not catch.any():
        return "nothing was caught, so the capture probability and abundance are unknown."
    if not estimators.declines(catch):
        outcome = f"{method} has no estimate" if failed else "the estimate is not to be trusted"
        return f"they do not decline, so {outcome}. Make more passes. {total}"
    if failed:
        reach = ", or a larger `Tmult`" if method == "Burnham" and catch[1:].any() else ""
        return f"the {method} method has no estimate for these. Try method='CarleStrub'{reach}."
    if method == "Burnham" and est["No"] > options.Tmult * catch.sum():
        return "the estimate is only the end of the search. Raise `Tmult`."
    if not catch[1:].any():
        return f"all came in the first pass, so the limits understate the uncertainty. {total}"
    if not (est["No.LCI"] >= 0 and np.isfinite(est["No.UCI"])):
        shown = f"{est['No.LCI']:.0f} to {est['No.UCI']:.0f}"
        return f"they decline too little to bound No (limits {shown}). Make more passes. {total}"
    if est["No"] < catch.sum() * (1 - 1e-9):
        return f"the estimate is below the number removed. {total}"
    return ""
