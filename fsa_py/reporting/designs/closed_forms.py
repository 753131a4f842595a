"""Estimators without candidate models: Jolly-Seber on a Method B table, and stratified samples."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.fsa import mrOpen, stratified
from fsa_py.reporting import goodness
from fsa_py.reporting.cautions import warn_of_estimates
from fsa_py.reporting.designs.model_sets import MARKS, check_recaptures
from fsa_py.reporting.designs.open_population import quote_latest_abundance
from fsa_py.reporting.findings import Findings, Table
from fsa_py.reporting.study import Calendar, Study, calendar, messages, recording
from fsa_py.results.prediction.keys import NUMBERS

_POOLING = {
    "equal proportions": "a marked share that differs between recovery strata",
    "complete mixing": "a recapture rate that differs between release strata",
    "mixing": "release strata whose animals go to different recovery strata",
    "fit": "counts that Darroch's model does not expect",
}


def jolly_seber(study: Study) -> Findings:
    """A Method B table has no histories, and so allows no models and no tests."""
    top, bottom = study.data
    labels = [str(name) for name in bottom.columns]
    named = {} if labels[0].startswith("i=") else {"occasions": labels}
    dates = calendar(named, study.settings, len(labels), len(labels) - 1)
    with recording() as caught:
        fit = mrOpen(top, bottom, type="Manly1984")
    found = jolly_findings(fit, dates)
    found.warnings += messages(caught)
    return found


def jolly_findings(fit: Any, dates: Calendar) -> Findings:
    found, tidy = Findings(), fit.to_frame()
    names = {"n": "caught", "m": "marked before", "R": "released"}
    counts = fit.df[list(names)].rename(columns=names).reset_index(drop=True)
    counts.insert(0, "occasion", dates.labels)
    found.tables.append(Table("captures", "Animals caught on each occasion", counts, "data"))
    check_recaptures(counts["marked before"].sum(), found)
    kinds: dict[str, Any] = {
        "N": ("abundance", "Abundance", "animals"),
        "phi": ("survival", "Apparent survival over each whole interval", "probability"),
    }
    for name, (sheet, title, kind) in kinds.items():
        rows = tidy[tidy["parameter"] == name].reset_index(drop=True)
        at = rows["occasion"].to_numpy() - 1
        few = fit.df[["m", "r"]].to_numpy()[at + (name == "phi")].min(axis=1)
        note = np.select(
            [few == 0, (rows["estimate"] > 1) & (name == "phi")],
            ["no recaptures", "doubtful: above 1"],
            "",
        )
        table = rows[NUMBERS].assign(note=note)
        table.insert(0, "time", np.take(list(dates.names), at))
        table = dates.named(table, "time", spans=name == "phi")
        found.tables.append(Table(sheet, title, table, kind=kind, x="time", hidden=("time",)))
        warn_of_estimates(title, table, kind, found)
    quote_latest_abundance(found)
    found.assumptions += [
        MARKS,
        "Marked and unmarked animals are equally catchable, and marked ones survive alike. This "
        "analysis does not test that, and its intervals allow for no overdispersion.",
    ]
    limits = "Jolly's" if fit.type == "Jolly" else "Manly's"
    found.methods.append(
        "Abundance and survival were estimated by the Jolly–Seber method (Jolly 1965; Seber 1965), "
        f"with {limits} {100 * fit.conf_level:g}% limits."
    )
    return found


def stratified_samples(study: Study) -> Findings:
    settings = study.settings
    data = study.data.drop(columns=settings.by)
    with recording() as caught:
        fit = stratified(data, method=settings.method, pool=settings.pool_strata)
    found = stratified_findings(fit)
    found.warnings += [
        text.replace("pool=", "pool_strata=").replace("--pool ", "--pool-strata ")
        for text in messages(caught)
    ]
    return found


def stratified_findings(fit: Any) -> Findings:
    found, strata = Findings(), fit.to_frame().drop(columns="sample")
    check_recaptures(fit.recaptured.to_numpy().sum(), found)
    unsound = strata["note"].str.contains("negative|above 1")
    strata["note"] = strata["note"].mask(strata["note"] != "", "doubtful: " + strata["note"])
    totals = fit.totals().rename_axis("method").reset_index().assign(note="")
    totals.loc[0, "note"] = "doubtful" * bool(unsound.any())
    totals.loc[1, "note"] = "doubtful: pooling is rejected" * (not fit.pooling_safe)
    found.quote("Abundance", totals.iloc[:1], "animals")
    counts = pd.concat(
        [fit.marked.rename("marked"), fit.recaptured.add_prefix("recaptured in ")], axis=1
    )
    counts.loc["caught"] = [np.nan, *fit.caught]
    if fit.method != "Darroch":
        counts = pd.DataFrame({"marked": fit.marked, "caught": fit.caught.to_numpy()})
        counts["recaptured"] = fit.recaptured.to_numpy().diagonal()
    found.tables += [
        Table("abundance", "Abundance in all", totals, caption=fit.verdict(), kind="animals"),
        Table("strata", "Abundance by stratum", strata, kind="animals", x="stratum"),
        Table("counts", "The counts", counts.rename_axis("stratum").reset_index(), "data"),
    ]
    warn_of_estimates("Abundance", totals.iloc[:1], "animals", found)
    tests = fit.tests[["chi_square", "df", "p_value"]]
    goodness.add_tests(found, [(name, _POOLING[name], *row) for name, row in tests.iterrows()])
    found.assumptions += [MARKS, "Within a stratum, marked and unmarked animals are caught alike."]
    method = f"{fit.method}'s estimate in each stratum (Seber 1982), summed"
    method = "the stratified estimator (Darroch 1961)" if fit.method == "Darroch" else method
    found.methods.append(
        f"Abundance was estimated by {method}. Chi-square tests judged whether the strata could "
        "be pooled."
    )
    return found
