"""A set of fits as a report's tables of estimates, headline figures and warnings."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError
from fsa_py.inference.delta import Values
from fsa_py.reporting.findings import Findings, Table, is_usable, level_name
from fsa_py.reporting.study import Calendar
from fsa_py.results.fit import Fit
from fsa_py.results.plots import ABUNDANCE, covariate_range
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.grid import NUMBERS, design_table, prediction_grid
from fsa_py.results.prediction.points import Points, values_at_points
from fsa_py.results.prediction.table import keys_of
from fsa_py.results.reals import chat_of
from fsa_py.rmark.sets.marklist import MarkList
from fsa_py.rmark.sets.pooling import Limits, Pooled, weighted
from fsa_py.rmark.sets.predictions import predictions_of

_MINOR = 0.25  # with less of the weight on a boundary, the other models still give an interval
_SUPPORTED = 0.1
_IMPRECISE = 0.5
_MOST_QUOTED = 12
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
            if name == "S" and "stratum" in own[name].axes:
                meaning = replace(meaning, title="Apparent survival")
            _add_quantity(fits, name, meaning, calendar, found)
    for name, weight in fits.to_frame()[["name", "weight"]].itertuples(index=False):
        texts = fits.models[name].results.warnings if weight >= _SUPPORTED else ()
        found.warnings += [text for text in texts if not _RESTATED.search(text)]


def _add_quantity(
    fits: MarkList, name: str, meaning: Meaning, calendar: Calendar, found: Findings
) -> None:
    parameter = next((x for x in fits.best.problem.model.parameters if x.name == name), None)
    caption = ""
    try:
        table = _averaged(fits, name)
    except InputError:  # the models do not share this parameter's layout
        fits = MarkList({"best": fits.best})
        table, caption = _averaged(fits, name), "From the best model."
    if (table["note"] == "fixed").all():
        return
    if meaning.kind == "animals":
        table = _with_degenerate_marked(table)
    title = meaning.title
    if parameter is not None and parameter.compounds:
        title += f" per {calendar.unit}"
    if parameter is not None and variables.individual_covariates(fits.best, name):
        caption += " At the mean of each covariate."
    if (table["note"] == _EXTREME).any():
        caption += (
            f" Extreme: at the end of its range in models with under {_MINOR:.0%} of the weight."
        )
    clock = "session" if "session" in table else "time"
    if clock == "session" or (parameter is not None and "session" in parameter.axes):
        table = table.rename(columns={"time": "occasion within the session"})
    spans = parameter is not None and (parameter.compounds or name in ("Psi", "r", "F"))
    spans |= name == "B Net Births"
    if clock in table:
        table = calendar.named(
            table, clock, spans or name.endswith("Prime"), _dated_by_end(fits.best, name)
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
        _quote_mean_survival(fits, name, title, calendar, found)
    elif meaning.sheet in _QUOTED and "time" not in table and len(table) <= _MOST_QUOTED:
        found.quote(title, table, meaning.kind, keys_of(table))
        if meaning.kind == "animals" and len(table) > 1:
            found.quote(f"{title}, all groups", _total(fits, name, table), "animals")


_DRAWN = ("abundance", "survival", "movement")
_QUOTED = ("abundance", "superpopulation", "survival", "overall survival", "movement")


def _with_degenerate_marked(sizes: pd.DataFrame) -> pd.DataFrame:
    """An abundance that is the catch itself has limits that collapse, or else run to billions."""
    collapsed = sizes["se"] < np.minimum(1e-3 * sizes["estimate"], 0.5)
    degenerate = is_usable(sizes) & (collapsed | (sizes["ucl"] > 100 * sizes["estimate"] + 1))
    return sizes.assign(note=sizes["note"].mask(degenerate, "boundary"))


def _dated_by_end(fit: Fit, name: str) -> bool:
    """Whether RMark dates a rate by the end of its interval, as it does known-fate survival."""
    return any(x.name == name and x.compounds and x.first for x in fit.problem.model.parameters)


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
        minor = weights @ [each.boundary for each in values] < _MINOR
        bounded = ~np.any([each.boundary & each.undetermined for each in values], axis=0)
        table.loc[flagged & minor & bounded, "note"] = _EXTREME
    return _with_group_factors(table.drop(columns=["period"] * merged, errors="ignore"), fits.best)


def _with_group_factors(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    """With the user's own columns, such as sex, for the design data's `group`; and time last."""
    factors = variables.group_factors(fit)
    if "group" in table and "group" not in factors and table["group"].dtype == "category":
        own = factors.iloc[table["group"].cat.codes].reset_index(drop=True)
        table = pd.concat([own, table.drop(columns=["group", *own], errors="ignore")], axis=1)
    keys = sorted(keys_of(table), key=lambda name: name == "time") if "estimate" in table else []
    ordered = [name for name in keys if table[name].dtype == "category"] == keys != []
    table = table.sort_values(keys, ignore_index=True) if ordered else table
    return table[[*keys, *table.columns.drop(keys)]]


def _add_curves(fits: MarkList, name: str, meaning: Meaning, found: Findings) -> None:
    """The parameter against each covariate, at the middle time if it varies with time."""
    predictions = predictions_of(fits, "fits")
    if not predictions.has_design(name):
        return
    names = (each for fit in predictions.fits for each in variables.formula_names(fit, name))
    factors = design_table(predictions.fits, name).select_dtypes(exclude="number").columns
    for x in dict.fromkeys(names):
        if (
            x in ("Time", "c", *factors)
            or (values := covariate_range(predictions, name, x)) is None
        ):
            continue
        table, caption = _with_group_factors(predictions.table(name, {x: values}), fits.best), ""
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


def _combined(
    fits: MarkList, values: Callable[[Fit], Values], scale: str, floor: float = 0.0
) -> pd.DataFrame:
    """The average of a function of each fit's estimates."""
    members, weights = weighted(fits, "fits")
    each = [replace(x, floor=np.full(len(x.floor), floor)) for x in map(values, members.values())]
    pooled = Pooled(members, weights, each)
    limits = pooled.limits(np.full(len(pooled.se), scale), Limits(len(members)))
    numbers = dict(zip(NUMBERS, (pooled.estimate, pooled.se, *limits), strict=True))
    major = pooled.weights @ [x.boundary for x in pooled.values] >= _MINOR
    note = np.select([pooled.confounded, pooled.boundary & major], ["confounded", "boundary"], "")
    return pd.DataFrame(numbers).assign(note=note)


def _linear(values: Values, estimate: Floats, slopes: Floats) -> Values:
    """Functions of `values` with these `slopes`, (functions, values), by the delta method."""
    used = slopes != 0
    return Values(
        estimate,
        slopes @ values.root,
        slopes**2 @ values.variance,
        values.scale[: len(estimate)],
        np.zeros(len(estimate)),
        # One of many values at a boundary leaves their mean or sum well determined.
        (used @ (1.0 * values.boundary) > used.sum(axis=1) / 2),
        used @ values.confounded,
        used @ values.undetermined,
    )


def _total(fits: MarkList, name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The sum over groups, whose estimates share their errors."""
    first = next(iter(fits.models.values()))
    seen = float(first.problem.data.animals.sum())
    if not is_usable(table).all():
        return table.iloc[:1].assign(note="not estimated")

    def total(fit: Fit) -> Values:
        if name in fit.derived_values:
            values, extra = fit.derived_values[name][1].inflated(chat_of(fit)), 0.0
        else:
            points = Points(variables.all_different(fit, name))
            values, extra = values_at_points(fit, points, covariance=True), seen
        size = values.estimate.sum(keepdims=True) + extra
        return _linear(values, size, np.ones((1, len(values.estimate))))

    return _with_degenerate_marked(_combined(fits, total, "lognormal", seen))


def _quote_mean_survival(
    fits: MarkList, name: str, title: str, calendar: Calendar, found: Findings
) -> None:
    """The constant rate that would give the same survival over all the intervals."""
    members = list(fits.models.values())
    if not predictions_of(fits, "fits").has_design(name):
        return
    grid = prediction_grid(members, name)
    factors = [
        n for n in grid.keys if grid.table.groupby("time", observed=True)[n].nunique().max() > 1
    ]
    series = grid.table.groupby(factors, observed=True).ngroup() if factors else 0 * grid.rows
    series, times = np.asarray(series), np.array(list(calendar.names))
    if series.max() >= _MOST_QUOTED or grid.table.assign(n=series).duplicated(["n", "time"]).any():
        return
    starts = calendar.starts(grid.table["time"], _dated_by_end(fits.best, name)).to_numpy()
    at = np.abs(starts[:, None] - times).argmin(axis=1)
    lengths = np.diff(times, append=times[-1] + 1)
    share = (series == np.arange(series.max() + 1)[:, None]) * lengths[at]
    share /= share.sum(axis=1, keepdims=True)

    def mean(fit: Fit) -> Values:
        values = values_at_points(fit, grid.points(fit), covariance=True)
        rates = np.maximum(values.estimate, 1e-300)
        overall = np.exp(share @ np.log(rates))
        result = _linear(values, overall, overall[:, None] * share / rates)
        # A single interval without survivors takes the mean to 0.
        return replace(result, boundary=result.boundary | ((share > 0) @ (rates < 1e-3)))

    labels = grid.table[factors].iloc[np.unique(series, return_index=True)[1]]
    labels = labels.rename(columns={"stratum": "state"}).reset_index(drop=True)
    table = _with_group_factors(
        pd.concat([labels, _combined(fits, mean, "logit")], axis=1), fits.best
    )
    found.quote(f"Mean {title[0].lower()}{title[1:]}", table, "probability", keys_of(table))
    found.methods.append(
        "Mean survival is the geometric mean over the intervals, weighted by their lengths."
    )


def warn_of_estimates(title: str, table: pd.DataFrame, kind: str, found: Findings) -> None:
    """Say in plain words which values of a table cannot be trusted."""

    def where(rows: "pd.Series[bool]") -> str:
        if len(table) == 1:
            return ""
        if rows.all():
            return " (every value)"
        keys = [name for name in keys_of(table) if name != "time"]
        places = [", ".join(map(level_name, keys, row)) for row in table.loc[rows, keys].to_numpy()]
        return f" ({'; '.join(places[:4])}{f'; and {len(places) - 4} more' * (len(places) > 4)})"

    note = table["note"].str
    confounded = note.contains("confounded")
    boundary = note.contains("boundary") & ~confounded
    if confounded.any():
        found.warnings.append(
            f"{title}{where(confounded)} cannot be estimated: other values fit the data equally "
            "well, so none is shown."
        )
    if boundary.any():
        what = "at 0 or 1" if kind == "probability" else "no more than the catch, or without limit,"
        found.warnings.append(
            f"{title}{where(boundary)} is {what} in well-supported models. That usually means too "
            "few recaptures rather than certainty, so no interval is shown. Do not quote it."
        )
    if kind == "animals":
        upper = table["ucl"] > (1 + 3 * _IMPRECISE) * table["estimate"]
        if (
            vague := is_usable(table) & ((table["se"] > _IMPRECISE * table["estimate"]) | upper)
        ).any():
            found.warnings.append(
                f"{title}{where(vague)} is very imprecise. Quote the interval, not the estimate."
            )
