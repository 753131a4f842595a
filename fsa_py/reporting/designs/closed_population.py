"""Closed populations: models of capture for histories, and Chapman or Schnabel for counts."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError
from fsa_py.estimators.closed import ADJUSTMENTS
from fsa_py.fsa import capHistSum, mrClosed
from fsa_py.fsa.mr_closed import METHODS
from fsa_py.reporting import goodness
from fsa_py.reporting.candidates import additive, history_fitter, optional, processed
from fsa_py.reporting.cautions import warn_of_estimates
from fsa_py.reporting.designs.model_sets import (
    MARKS,
    analyse_sets,
    check_recaptures,
    count_captures,
)
from fsa_py.reporting.findings import Block, Findings, Table
from fsa_py.reporting.study import Study, messages, recording
from fsa_py.results.prediction.keys import NUMBERS

CLOSURE = "No animal was born, died, arrived or left between the first sample and the last."
_FEWEST_FOR_MIXTURES = 4
_DISAGREE = 1.5


def analyse(study: Study) -> Findings:
    found, method = Findings(assumptions=[CLOSURE, MARKS]), study.settings.method
    if "ch" not in study.data:
        return _census(
            {"data": study.data.filter(["M", "n", "m", "R"])}, len(study.data) == 1, method, found
        )
    calendar = study.calendar()
    count_captures(study, calendar, found)
    occasions = len(calendar.labels)
    tested, remedy = processed(study, "CJS", calendar), "Compare the open design."
    lost = (study.data["freq"] < 0).any()
    if method or (not study.blocks and (occasions == 2 or lost)):
        goodness.closure(tested, found, remedy)
        if study.groups:
            found.choices.append(f"The groups ({', '.join(study.groups)}) are pooled.")
        return _census({"M": capHistSum(study.data[["ch", "freq"]])}, occasions == 2, method, found)
    fitter, defaults = history_fitter(study, calendar), _candidates(study, occasions)
    sets = analyse_sets(
        study, calendar, defaults, fitter, partial(goodness.from_fits, study.settings, found), found
    )
    goodness.closure(tested, found, remedy, uneven="Het" in sets[0].best.model)
    if not any("Het" in block["model"] for block in found.blocks):
        found.warnings.append(
            "No model allows for animals that are harder to catch than others. If there are "
            "such, abundance is too low."
        )
    _warn_if_models_disagree(found)
    return found


def _candidates(study: Study, occasions: int) -> list[Block]:
    """M0, Mt, Mb, Mh and Mth. Huggins's form gives each group its own N."""
    rest = optional("group" * bool(study.groups)), optional(" + ".join(study.effects))

    def shared(*terms: str) -> list[dict[str, Any]]:
        return [{"formula": each, "share": True} for each in additive(terms, *rest)]

    blocks: list[Block] = [{"model": "Huggins", "p": shared("", "time", "c")}]
    if occasions >= _FEWEST_FOR_MIXTURES:
        blocks.append({"model": "HugFullHet", "p": shared("mixture", "mixture + time")})
    return blocks


def _warn_if_models_disagree(found: Findings) -> None:
    for table in (each.frame for each in found.tables if each.section == "models"):
        sizes = table.loc[table["weight"] >= 0.05].get("abundance", pd.Series([1.0])).dropna()
        if sizes.max() > _DISAGREE * sizes.min():
            found.warnings.append(
                f"Well-supported models disagree on abundance, from {sizes.min():,.0f} to "
                f"{sizes.max():,.0f}. The interval allows for that; see the model table."
            )


def _census(given: dict[str, Any], single: bool, method: str | None, found: Findings) -> Findings:
    method = match_arg(method, METHODS, "method") if method else "Chapman" if single else "Schnabel"
    if (method in ADJUSTMENTS) != single:
        raise InputError(f"{method}'s estimate does not suit this number of samples.")
    with recording() as caught:
        fit = mrClosed(**given, method=method)
        table = fit.to_frame()[NUMBERS].assign(note="")
    names = {"M": "marked at large", "n": "caught", "m": "recaptured"}
    counts = pd.DataFrame({title: np.atleast_1d(fit[name]) for name, title in names.items()})
    found.tables.append(Table("counts", "The counts", counts, "data"))
    check_recaptures(counts["recaptured"].sum(), found)
    found.warnings += messages(caught)
    found.tables.append(Table("abundance", "Abundance", table, kind="animals", x=""))
    found.quote("Abundance", table, "animals")
    warn_of_estimates("Abundance", table, "animals", found)
    found.assumptions.append(
        "Every animal is as likely to be caught as any other. That is not tested; if some are "
        "harder to catch, abundance is too low."
    )
    name = {"Schnabel": "Schnabel's method with Chapman's correction", "Ricker": "Ricker's method"}
    name["Chapman"] = "Chapman's form of the Petersen method"
    found.methods.append(
        f"Abundance was estimated by {name.get(method, f'the {method} method')}, with 95% limits "
        "from the distribution that suits the counts (Ricker 1975; Seber 1982)."
    )
    if not single:
        caption = "The marked share of each sample should rise along the line."
        found.drawings.append((caption, fit.plot))
    return found
