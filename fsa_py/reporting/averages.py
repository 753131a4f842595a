"""A set of fits as a report's tables of estimates, headline figures and warnings."""

import re
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError
from fsa_py.reporting.cautions import warn_of_estimates, with_degenerate_marked
from fsa_py.reporting.findings import Findings, Table
from fsa_py.reporting.study import Calendar
from fsa_py.reporting.summaries import (
    MINOR,
    MOST_QUOTED,
    dated_by_end,
    quote_mean_survival,
    total_of_groups,
    with_group_factors,
)
from fsa_py.results.plots import ABUNDANCE, covariate_range
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.grid import design_table, prediction_grid
from fsa_py.results.prediction.keys import keys_of
from fsa_py.rmark.sets.marklist import MarkList
from fsa_py.rmark.sets.pooling import weighted
from fsa_py.rmark.sets.predictions import predictions_of

_SUPPORTED = 0.1
_TOTAL = "Total present during the study"
_EXTREME = "extreme in some models"
# What the notes and `warn_of_estimates` say in plainer words, or what a report has dealt with.
_RESTATED = re.compile("confounded|a boundary|keeps rising|number of animals caught|has collapsed")


@dataclass(frozen=True)
class Meaning:
    """How a report names a parameter, and whether the page has room for it."""

    sheet: str
    title: str
    kind: Literal["animals", "probability", "other"] = "probability"
    shown: bool = True


MEANINGS = {
    ABUNDANCE: Meaning("abundance", "Abundance", "animals"),
    "N": Meaning("superpopulation", _TOTAL, "animals"),
    "Superpopulation": Meaning("superpopulation", _TOTAL, "animals"),
    "Gross N* Population Size": Meaning(
        "gross superpopulation",
        "Total that entered, with those that came and went between two occasions",
        "animals",
    ),
    "Phi": Meaning("survival", "Apparent survival"),
    "S": Meaning("survival", "Survival"),
    "S Overall Survival": Meaning("overall survival", "Survival over the whole study"),
    "Psi": Meaning("movement", "Probability of moving or staying"),
    "GammaDoublePrime": Meaning("emigration", "Probability of leaving for a time"),
    "GammaPrime": Meaning("staying away", "Probability of staying away"),
    "p": Meaning("capture", "Capture probability"),
    "c": Meaning("recapture", "Recapture probability", shown=False),
    "r": Meaning("recovery", "Probability that a death is reported"),
    "F": Meaning("fidelity", "Probability of staying in the area"),
    "Lambda": Meaning("growth", "Rate of population growth", "other"),
    "f": Meaning("recruitment", "Recruits per animal", "other"),
    "Gamma": Meaning("seniority", "Seniority"),
    "pent": Meaning("entry", "Share that entered before each occasion", shown=False),
    "pi": Meaning("classes", "Share of animals in each class", shown=False),
    "B Net Births": Meaning("recruits", "Recruits", "animals", shown=False),
}


def summarise(fits: MarkList, calendar: Calendar, found: Findings) -> None:
    """Add each quantity that `found` lacks, and the warnings of the supported models."""
    best = fits.best
    own = {each.name: each for each in best.problem.model.parameters}
    others = {n: Meaning(n, n, "other") for n in own if n not in MEANINGS and n not in ("f0", "B")}
    for name, meaning in (MEANINGS | others).items():
        present = len(best.problem.indices.get(name, [[]])[0]) or name in best.derived_values
        if present and all(table.name != meaning.sheet for table in found.tables):
            if name == "S" and own.keys() & {"Psi", "GammaDoublePrime"}:
                meaning = replace(meaning, title="Apparent survival")
            _add_quantity(fits, name, meaning, calendar, found)
    for name, weight in fits.to_frame()[["name", "weight"]].itertuples(index=False):
        texts = fits.models[name].results.warnings if weight >= _SUPPORTED else ()
        found.warnings += [text for text in texts if not _RESTATED.search(text)]


def _add_quantity(
    fits: MarkList, name: str, meaning: Meaning, calendar: Calendar, found: Findings
) -> None:
    parameter = next((x for x in fits.best.problem.model.parameters if x.name == name), None)
    caption = "It assumes that animals enter evenly through each interval." * ("Gross" in name)
    try:
        table = _averaged(fits, name)
    except InputError:  # the models do not share this parameter's layout
        fits = MarkList({"best": fits.best})
        table, caption = _averaged(fits, name), "From the best model."
    if (table["note"] == "fixed").all():
        return
    if meaning.kind == "animals":
        table = with_degenerate_marked(table)
    title = meaning.title
    if parameter is not None and parameter.compounds:
        title += f" per {calendar.unit}"
    if parameter is not None and variables.individual_covariates(fits.best, name):
        caption += " At the mean of each covariate."
    if (table["note"] == _EXTREME).any():
        caption += (
            f" Extreme: at the end of its range in models with under {MINOR:.0%} of the weight."
        )
    clock = "session" if "session" in table else "time"
    if clock == "session" or (parameter is not None and "session" in parameter.axes):
        table = table.rename(columns={"time": "occasion within the session"})
    spans = parameter is not None and (parameter.compounds or name in ("Psi", "r", "F"))
    spans |= name == "B Net Births"
    if clock in table:
        table = calendar.named(
            table, clock, spans or name.endswith("Prime"), dated_by_end(fits.best, name)
        )
    table = table.rename(columns={"stratum": "from" if name == "Psi" else "state"})
    table = table.rename(columns={"tostratum": "to", "mixture": "class"})
    x = "time" if "time" in table else "" if len(table) > 1 and meaning.sheet in _DRAWN else None
    section: Any = "estimates" if meaning.shown else "workbook"
    x = x if meaning.shown else None
    found.tables.append(
        Table(
            meaning.sheet, title, table, section, caption.strip(), meaning.kind, x, hidden=("time",)
        )
    )
    if meaning.shown:
        warn_of_estimates(title, table, meaning.kind, found)
        _add_curves(fits, name, replace(meaning, title=title), found)
    if meaning.sheet == "survival" and "time" in table:
        quote_mean_survival(fits, name, title, calendar, found)
    elif meaning.sheet in _QUOTED and "time" not in table and len(table) <= MOST_QUOTED:
        found.quote(title, table, meaning.kind, keys_of(table))
        if meaning.kind == "animals" and len(table) > 1:
            found.quote(f"{title}, all groups", total_of_groups(fits, name, table), "animals")


_DRAWN = ("abundance", "survival", "movement")
_QUOTED = ("abundance", "superpopulation", "survival", "overall survival", "movement")


def _averaged(fits: MarkList, name: str) -> pd.DataFrame:
    """`predict`, but a boundary that only minor models reach is a remark, not a fault."""
    predictions = predictions_of(fits, "fits")
    members = predictions.fits
    designed = predictions.has_design(name)
    merged = designed and any("period" in variables.formula_names(fit, name) for fit in members)
    table = predictions.table(name, by=["time"] * merged)
    if len(predictions.fits) > 1 and (flagged := table["note"] == "boundary").any():
        weights = weighted(fits, "fits")[1]
        if designed:
            grid = prediction_grid(members, name, by=["time"] * merged)
            values = [grid.values(fit) for fit in predictions.fits]
        else:
            values = [fit.derived_values[name][1] for fit in predictions.fits]
        minor = weights @ [each.boundary for each in values] < MINOR
        bounded = ~np.any([each.boundary & each.undetermined for each in values], axis=0)
        table.loc[flagged & minor & bounded, "note"] = _EXTREME
    return with_group_factors(table.drop(columns=["period"] * merged, errors="ignore"), fits.best)


def _add_curves(fits: MarkList, name: str, meaning: Meaning, found: Findings) -> None:
    """The parameter against each covariate, at the middle time if it varies with time."""
    predictions = predictions_of(fits, "fits")
    if not predictions.has_design(name):
        return
    names = [each for fit in predictions.fits for each in variables.formula_names(fit, name)]
    factors = design_table(predictions.fits, name).select_dtypes(exclude="number").columns
    for x in dict.fromkeys(names):
        if (
            x in ("Time", "c", *factors)
            or (values := covariate_range(predictions, name, x)) is None
        ):
            continue
        table = predictions.table(name, {x: values}, by=["time"] * ("period" in names))
        table, caption = (
            with_group_factors(table.drop(columns="period", errors="ignore"), fits.best),
            "",
        )
        if len(values) <= 2 and x in fits.best.design_data[name]:
            continue
        if "time" in table:
            times = table["time"].unique()
            table = table[table["time"] == times[len(times) // 2]]
            table = table.drop(columns=[n for n in keys_of(table) if table[n].nunique() == 1])
            caption = "At the middle of the study."
        title, curve = f"{meaning.title} against {x}", len(values) > 2
        found.tables.append(
            Table(
                f"{meaning.sheet} by {x}", title, table, "workbook", caption, meaning.kind, x, curve
            )
        )
