"""Tests of a report's assumptions, and the c-hat that follows from them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError
from fsa_py.reporting.findings import Findings, Table
from fsa_py.reporting.settings import Settings
from fsa_py.reporting.study import recording
from fsa_py.results.fit import Fit
from fsa_py.rmark import bootstrap_chat, closure_test, fletcher_chat, multistate_gof, release_tests
from fsa_py.rmark.processed import ProcessedData

LEVEL = 0.05
_POOR_FIT = 3
_SUPPORTED = 10  # the most by which a supported model's AICc exceeds the least
_TRANSIENTS = "new and old animals seen again at unlike rates (transients)"
_LOOKS_FOR = {
    "3.SR": _TRANSIENTS,
    "3.Sm": "a difference in when new and old animals are next seen",
    "2.Ct": "a response to capture on the next occasion",
    "2.Cl": "a longer response to capture",
    "3G.SR": _TRANSIENTS,
    "3G.Sm": "other differences between animals in one state",
    "WBWA": "movement that depends on where an animal was before",
    "M.ITEC": "a response to capture on the next occasion",
    "M.LTEC": "a longer response to capture",
    "Total": "any of these",
}


@dataclass(frozen=True)
class Dispersion:
    """An `estimate` of c-hat, NaN if there is none, and how it was found, for the methods."""

    estimate: float = np.nan
    source: str = ""


def add_tests(found: Findings, rows: list[tuple[Any, ...]]) -> None:
    """Add rows of (test, what it looks for, statistic, degrees of freedom, P) to the table."""
    table = pd.DataFrame(rows, columns=["test", "looks for", "statistic", "df", "P"])
    verdicts = [table["P"].isna(), table["P"] < LEVEL]
    table["result"] = np.select(verdicts, ["too few data", "found"], "not found")
    for earlier in [each for each in found.tables if each.name == "tests"]:
        found.tables.remove(earlier)
        table = pd.concat([earlier.frame, table], ignore_index=True)
    caption = "A fault is found where P is below 0.05. One test in twenty does that by chance."
    found.tables.append(Table("tests", "Tests of the assumptions", table, "tests", caption))


def _add_components(found: Findings, sums: pd.DataFrame, components: pd.DataFrame) -> None:
    add_tests(found, [(str(name), _LOOKS_FOR[str(name)], *row) for name, row in sums.iterrows()])
    found.tables.append(Table("test components", "Tests by occasion", components, "workbook"))
    tested = components[components["df"] > 0]
    if 4 * tested.loc[~tested["sufficient"], "df"].sum() > tested["df"].sum():
        found.assumptions.append("The tests below rest on small counts, and could miss a poor fit.")


def _ratio(sums: pd.DataFrame, source: str) -> Dispersion:
    df = sums["df"].sum()
    return Dispersion(sums["Chi.square"].sum() / df, source) if df else Dispersion()


def single_state(data: ProcessedData, found: Findings) -> tuple[Dispersion, Dispersion | None]:
    """The overdispersion; and if there are transients, what is left once a model allows them."""
    try:
        with recording():
            tests = release_tests(data, "R2ucare")
    except InputError:
        return Dispersion(), None
    sums = pd.concat([tests.tests, tests.table.loc[["Total"]]])
    _add_components(found, sums, tests.components)
    found.methods.append(
        "The fit of the time-dependent Cormack–Jolly–Seber model was tested by tests 2 and 3 "
        "(Burnham et al. 1987), with the components of U-CARE."
    )
    pooled = tests.directional.drop_duplicates("test", keep="last").set_index("test")
    if pooled.loc["trap dependence", "P"] < LEVEL and tests.tests.loc["2.Ct", "P"] < LEVEL:
        more = "less" if pooled.loc["trap dependence", "z"] > 0 else "more"
        found.warnings.append(
            f"Animals just caught are {more} likely than others to be caught the next time. The "
            "models do not describe that, so abundance is probably too "
            f"{'high' if more == 'less' else 'low'}; survival is less affected."
        )
    whole = _ratio(tests.tests, "their chi-square over its degrees of freedom")
    if not (pooled.loc["transience", "P"] < LEVEL and tests.tests.loc["3.SR", "P"] < LEVEL):
        return whole, None
    return whole, _ratio(tests.tests.drop(index="3.SR"), f"{whole.source}, without 3.SR")


def multistate(data: ProcessedData, found: Findings) -> Dispersion:
    try:
        with recording():
            tests = multistate_gof(data)
    except InputError:
        return Dispersion()
    _add_components(found, tests.table, tests.components)
    found.methods.append("The fit of the multistate model was tested (Pradel et al. 2003).")
    for name, text in {
        "WBWA": "Where an animal goes depends on where it was before. The models have no such "
        "memory, so the probabilities of moving are averages over unlike animals.",
        "3G.SR": "Newly marked animals are seen again at another rate than others, as when some "
        "are passing through. Survival is then an average that is too low for residents.",
    }.items():
        found.warnings += [text] * bool(tests.table.loc[name, "P"] < LEVEL)
    return _ratio(tests.table.drop(index="Total"), "the chi-square over its degrees of freedom")


def closure(data: ProcessedData, found: Findings, remedy: str, uneven: bool = False) -> None:
    """Each test is misled by what the other allows, so only their agreement is firm.

    If animals are known to be `uneven` in catchability, only the test of Otis is valid.
    """
    try:
        with recording():
            tests = closure_test(data)
    except InputError:
        return
    overall, what = tests.table.loc["Closure"], "arrivals or losses, if capture varies only"
    rows = [("Stanley and Burnham", f"{what} with time", *overall)]
    for session, row in tests.otis.iterrows():
        name = "Otis and others" + f", {str(session).lower()}" * (len(tests.otis) > 1)
        rows.append((name, f"{what} between animals", row["z"], np.nan, row["P"]))
    add_tests(found, rows)
    found.methods.append("Closure was tested (Stanley and Burnham 1999; Otis et al. 1978).")
    rejected = int(overall["P"] < LEVEL) + int((tests.otis["P"] < LEVEL / len(tests.otis)).any())
    if rejected > (uneven and overall["P"] < LEVEL):
        tests_find = ("One of two tests of closure finds", "Both tests of closure find")
        found.warnings.append(
            f"{tests_find[rejected - 1]}"
            " that animals arrived or left during sampling, though uneven catchability can mimic "
            f"that. If they did, abundance is too high for any one time. {remedy}"
        )


def from_fits(settings: Settings, found: Findings, fits: Mapping[str, Fit]) -> Dispersion:
    """By Fletcher's method, or else by simulation, from the most general supported model."""
    least = min(fit.results.AICc for fit in fits.values())
    supported = [fit for fit in fits.values() if fit.results.AICc <= least + _SUPPORTED]
    usable = [fit for fit in supported if fit.results.converged and fit.results.deviance_df > 0]
    if not usable:
        return Dispersion()
    fit = max(usable, key=lambda each: each.results.npar)
    with recording():
        # A robust design has so many possible histories that Fletcher's c-hat stays near 1.
        if not fit.problem.dimensions.sessions:
            with suppress(InputError):
                source = "on the most general supported model; Fletcher 2012"
                return Dispersion(float(fletcher_chat(fit).chat), source)
        with suppress(InputError):
            check = bootstrap_chat(fit, settings.bootstrap, settings.seed)
            looks_for = "histories that the most general supported model does not expect"
            add_tests(
                found, [("Deviance, by bootstrap", looks_for, check.deviance, np.nan, check.P)]
            )
            return Dispersion(
                check.chat,
                f"the deviance of the most general supported model over its mean in "
                f"{settings.bootstrap} simulated studies, with seed {settings.seed}",
            )
    return Dispersion()


def _lacks_fit(found: Findings) -> bool:
    """Whether an overall test of fit has failed."""
    tests = (table.frame for table in found.tables if table.name == "tests")
    return any((x["test"].str.contains("Total|bootstrap") & (x["P"] < LEVEL)).any() for x in tests)


def chosen_chat(asked: Any, dispersion: Dispersion, found: Findings, of: str = "") -> float:
    """The c-hat to use, with what the report must say of it. `of` names the set of models."""
    estimate, subject = (
        dispersion.estimate,
        f"Overdispersion (ĉ){f' in the {of} models' * bool(of)}",
    )
    estimate = float(estimate)
    if asked != "estimate":
        chat = float(asked)
        said = f"{subject} was set to {chat:g}"
        said += f"; the data suggest {estimate:.2f}" * bool(np.isfinite(estimate))
    elif np.isnan(estimate):
        chat, said = 1.0, f"{subject} could not be estimated, and was taken to be 1"
    else:
        chat = max(round(estimate, 4), 1.0)
        said = f"{subject} was estimated as {estimate:.2f} ({dispersion.source})"
        said += ", and set to 1" * (estimate < 1)
    found.methods.append(f"{said}{'; variances were multiplied by it' * (chat > 1)}.")
    found.assumptions.append(
        f"Animals share their probabilities and fare independently. Departures show as a ĉ above "
        f"1, which widens the intervals; here ĉ is {chat:.2f}{f' in the {of} models' * bool(of)}."
    )
    if estimate > _POOR_FIT:
        found.warnings.append(
            f"The {of + ' ' if of else ''}models fit poorly (ĉ is estimated as {estimate:.1f}). "
            "Wider intervals do not cure that: the estimates may be biased, and need a "
            "specialist's model."
        )
    elif estimate <= 1.5 * chat and _lacks_fit(found):
        found.warnings.append(
            "The tests find that animals do not all behave as the models assume. A ĉ above 1 "
            "widens the intervals for that, but removes no bias; see the table of tests."
        )
    elif estimate > 1.5 * chat:
        found.warnings.append(
            f"The data vary more than the intervals allow: ĉ is estimated as {estimate:.2f}, and "
            f"{chat:g} was used."
        )
    found.chat.append(chat)
    return chat
