"""Removal and depletion: abundance from the fall in the catch."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError, listing
from fsa_py.fsa import depletion, removal
from fsa_py.fsa.removals import METHODS
from fsa_py.io.tables import names
from fsa_py.reporting import goodness
from fsa_py.reporting.cautions import warn_of_estimates
from fsa_py.reporting.designs.closed_population import CLOSURE
from fsa_py.reporting.findings import Findings, Table
from fsa_py.reporting.study import Study, messages, recording
from fsa_py.results.prediction.keys import NUMBERS

DEPLETION = ("Leslie", "DeLury")
_LEAST_REMOVED = 0.3  # of the population; with less, the fall in the catch is mostly chance
_METHODS = {
    "CarleStrub": "the weighted removal method (Carle and Strub 1978)",
    "Leslie": "Leslie's regression of catch per effort on cumulative catch (Ricker 1975)",
    "DeLury": "DeLury's regression of log catch per effort on cumulative effort (Ricker 1975)",
}


def analyse(study: Study) -> Findings:
    found, catch = Findings(), study.data["catch"].to_numpy(float)
    effort = study.data["effort"].to_numpy(float) if "effort" in study.data else None
    method = match_arg(study.settings.method, [*METHODS, *DEPLETION], "method")
    passes = pd.DataFrame({"pass": np.arange(1, len(catch) + 1), "catch": catch})
    passes = passes if effort is None else passes.assign(effort=effort)
    found.tables.append(Table("catches", "The catches", passes, "workbook"))
    _check_passes(study)
    if not catch.any():
        raise InputError("Nothing was caught.")
    with recording() as caught:
        if method in DEPLETION:
            fit = depletion(catch, np.ones(len(catch)) if effort is None else effort, method)
        else:
            fit = removal(catch, method)
        table = fit.to_frame().set_index("parameter")
    size, rates = table.loc[["No"], NUMBERS].reset_index(drop=True), table.drop(index="No")
    estimate, total = size["estimate"].iloc[0], catch.sum()
    rate = catch if effort is None else catch / effort
    if not np.isfinite(estimate) or estimate <= 0 or rate[-1] >= rate[0]:
        raise InputError(f"The catch did not fall enough; at least {total:,.10g} were present.")
    found.warnings += [text for text in messages(caught) if "slope" not in text]
    doubtful = total < _LEAST_REMOVED * estimate or estimate < total
    if any("slope" in text for text in messages(caught)):
        doubtful = True
        found.warnings.append(
            "The fall in the catch could be chance, so the estimate is unreliable. Report the "
            f"catch of {total:,.10g} as a minimum."
        )
    elif doubtful:
        found.warnings.append(
            f"The catch of {total:,.10g} is {total / estimate:.0%} of the estimate, which is "
            "therefore unreliable. Report the catch as a minimum."
        )
    if effort is not None and np.ptp(effort) and method not in DEPLETION:
        found.warnings.append("The effort changed between passes, which this method ignores.")
    size = size.assign(lcl=size["lcl"].clip(lower=total), note="doubtful" * bool(doubtful))
    if not catch[1:].any():
        size["note"] = f"boundary: all {total:,.10g} came in the first pass"
    size["ucl"] = size["ucl"].clip(lower=total)
    found.tables.append(Table("abundance", "Abundance", size, kind="animals", x=""))
    found.quote("Abundance", size, "animals")
    warn_of_estimates("Abundance", size[: int(catch[1:].any())], "animals", found)
    shown = rates.reset_index().assign(note="")
    shown = shown.drop(columns="parameter") if len(shown) == 1 else shown
    if method in DEPLETION:
        found.tables.append(Table("catchability", "Catchability per unit of effort", shown))
    else:
        shown[["lcl", "ucl"]] = shown[["lcl", "ucl"]].clip(0, 1)
        found.tables.append(Table("capture", "Capture probability", shown, kind="probability"))
        if len(catch) > 2 and len(shown) == 1:
            _test_equal_capture(catch, found)
    found.drawings.append(("The catches, and what the estimate expects.", fit.plot))
    found.assumptions += [
        CLOSURE,
        "Every animal is as catchable as any other, on every pass. In practice those left are "
        "harder to catch, so removal estimates tend to be too low.",
    ]
    found.methods.append(
        f"Abundance was estimated by {_METHODS.get(method, f'the {method} removal method')}. A 95% "
        "limit below the catch was raised to the catch."
    )
    return found


def _check_passes(study: Study) -> None:
    """A misspelt site splits a series, and what is left would pass for a whole one."""
    when = study.attrs.get("time")
    if when in study.data and names.key(when) in names.PASS and study.data[when].dtype.kind in "iu":
        numbers = study.data[when].tolist()
        if numbers[0] > 1 or numbers != list(range(numbers[0], numbers[0] + len(numbers))):
            raise InputError(
                f"Its passes are {listing(numbers)}, so one is missing. Check the spelling of its "
                "labels, or add the pass with its catch, even if that is 0."
            )


def _test_equal_capture(catch: np.ndarray, found: Findings) -> None:
    """Pearson's test that, given their total, the catches fall geometrically."""
    from scipy.optimize import brentq

    passes = np.arange(len(catch))

    def shares(log_ratio: float) -> np.ndarray:
        weights = np.exp(log_ratio * passes - max(log_ratio, 0) * passes[-1])
        return np.asarray(weights / weights.sum())

    mean = catch @ passes / catch.sum()
    if mean == 0:
        return
    expected = catch.sum() * shares(brentq(lambda x: shares(x) @ passes - mean, -40, 40))
    statistic, df = ((catch - expected) ** 2 / expected).sum(), len(catch) - 2
    chance = chdtrc(df, statistic) if expected.min() >= 1 else np.nan
    looks_for = "a capture probability that changes between passes"
    goodness.add_tests(found, [("Pearson", looks_for, statistic, df, chance)])
    found.methods.append("Equal capture on all passes was tested by Pearson's chi-square.")
    if chance < goodness.LEVEL:
        found.warnings.append(
            "The catches do not fall as a constant capture probability would have them, so the "
            "estimate may be off by more than its interval shows."
        )
