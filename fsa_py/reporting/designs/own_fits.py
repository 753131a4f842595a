"""Fits that the user already has. Nothing is fitted again, and c-hat stays as it was set."""

from typing import Any

import numpy as np

from fsa_py.core.errors import InputError
from fsa_py.fsa.mr_open import MrOpen
from fsa_py.fsa.result import Result
from fsa_py.fsa.stratified_fit import Stratified
from fsa_py.reporting import goodness
from fsa_py.reporting.averages import summarise
from fsa_py.reporting.candidates import model_tables
from fsa_py.reporting.cautions import warn_of_estimates
from fsa_py.reporting.designs.closed_forms import jolly_findings, stratified_findings
from fsa_py.reporting.designs.closed_population import CLOSURE
from fsa_py.reporting.designs.model_sets import MARKS, averaging_sentences, fitting_sentence
from fsa_py.reporting.designs.open_population import quote_latest_abundance
from fsa_py.reporting.findings import Findings, Table
from fsa_py.reporting.study import Calendar, Study, calendar
from fsa_py.results.prediction.variables import time_labels
from fsa_py.results.reals import chat_of
from fsa_py.rmark.sets.marklist import MarkList, collect_models
from fsa_py.rmark.sets.members import TABLE


def analyse(study: Study) -> Findings:
    given = study.data
    if isinstance(given, Result):
        return _closed_form(given, study)
    fits = given if isinstance(given, MarkList) and TABLE in given else collect_models(given)
    found, best = Findings(assumptions=[MARKS]), fits.best
    data = best.problem.data
    found.assumptions += [CLOSURE] * best.problem.model.closed
    found.methods.append(fitting_sentence(fits.models))
    dispersion = goodness.Dispersion()
    if "data" in best and best.problem.model.closed:
        goodness.closure(best["data"], found, "Compare an open model.")
    elif best.problem.model.encoding.has_states:
        dispersion = goodness.multistate(best["data"], found) if "data" in best else dispersion
    elif "data" in best and "Phi" in best.problem.indices:
        whole, residents = goodness.single_state(best["data"], found)
        dispersion = whole
        if residents is not None:
            found.warnings.append(
                "Newly marked animals are seen again less often than others. Unless the models "
                "give them their own survival, that of residents is too low."
            )
    goodness.chosen_chat(chat_of(best), dispersion, found)
    found.methods += averaging_sentences(fits)
    found.tables += model_tables(fits, fits, {}, "")
    known = time_labels(best) or {}
    intervals = np.ravel(best.get("time.intervals", data.intervals)).astype(float)
    begin = float(np.min(best.get("begin.time", 1.0)))
    times = (begin + np.r_[0, np.cumsum(intervals)]).round(8)[: data.occasions]
    labels = study.settings.labels or [known.get(time, f"{time:g}") for time in times]
    unit = "interval" if np.isin(intervals, (0, 1)).all() else "unit of time"
    summarise(fits, Calendar(labels, intervals, unit, begin), found)
    if any(table.name == "abundance" and "time" in table.frame for table in found.tables):
        quote_latest_abundance(found)
    return found


def _closed_form(fit: Any, study: Study) -> Findings:
    if fit.get("conf.level", 0.95) != 0.95:
        raise InputError("A report gives 95% limits; estimate again with conf_level=0.95.")
    if isinstance(fit, Stratified):
        return stratified_findings(fit)
    if isinstance(fit, MrOpen):
        count = len(fit.df)
        labels = {"occasions": fit._occasions()}
        return jolly_findings(fit, calendar(labels, study.settings, count, count - 1))
    table = fit.to_frame()
    if not {"parameter", "estimate", "lcl"} <= set(table):
        raise InputError(f"A {type(fit).__name__} holds no estimates to report.")
    found = Findings(assumptions=[CLOSURE], methods=[f"The method: {fit._title()}."])
    sizes = table[table["parameter"].isin(["N", "No"])].drop(columns="parameter").assign(note="")
    if np.size(fit.get("m", ())) == len(sizes):
        sizes["note"] = np.where(np.ravel(fit["m"]) == 0, "no recaptures", "")
    elif "m" in fit and not np.any(fit["m"]):
        sizes["note"] = "no recaptures"
    found.tables.append(Table("abundance", "Abundance", sizes, kind="animals"))
    if len(rest := table[~table["parameter"].isin(["N", "No"])]):
        found.tables.append(Table("capture", "Catchability", rest.assign(note="")))
    found.quote("Abundance", sizes, "animals", ["group"] * ("group" in sizes))
    warn_of_estimates("Abundance", sizes, "animals", found)
    found.drawings.append((fit._title(), fit.plot))
    return found
