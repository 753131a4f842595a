"""Settle whatever the settings leave open: the design, sites and groups."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.io.reading import facts_of
from fsa_py.io.shapes.catches import series_columns, telling_apart
from fsa_py.io.shapes.count_roles import ROLES
from fsa_py.io.shapes.counts import accumulates
from fsa_py.io.spelling import option
from fsa_py.io.tables.names import key
from fsa_py.reporting.settings import Settings
from fsa_py.reporting.sources import (
    CODES,
)

_PLACES = {"site", "station", "stream", "reach", "lake", "location", "plot", "pond", "river"}
_APART = _PLACES | {"species"}
_GROUPS = {"group", "sex", "gender", "stage", "ageclass", "treatment", "origin"}
_MOST_GROUPS = 8
_BRIEF = 14  # days
_ALLOWED = {
    "histories": ("open", "closed", "robust", "multistate", "known-fate", "live-dead"),
    "counts": ("closed", "stratified"),
    "strata": ("stratified",),
    "catches": ("removal",),
    "batch": ("batch",),
    "method_b": ("open",),
}
_HOLDS = {
    "histories": "capture histories",
    "counts": "counts of marked and recaptured animals",
    "strata": "two stratified samples",
    "catches": "the catches of successive passes",
    "batch": "a table of batch marks",
    "method_b": "a Method B table",
}


def planned(data: Any, settings: Settings, said: list[str], warnings: list[str]) -> Settings:
    """The settings with nothing left open. What was assumed joins `said`, with its option."""
    facts = facts_of(data)
    kind, design = facts["kind"], settings.design
    if design == "stratified" or facts.get("shape") == "recoveries":
        kind = "strata"
    if design is not None and design not in _ALLOWED[kind]:
        raise InputError(
            f"{facts['source']} holds {_HOLDS[kind]}, for which the design can be "
            f"{listing(_ALLOWED[kind])}, but not {design}."
        )
    settings = settings.but(
        reading=facts["reading"], seed=1 if settings.seed is None else settings.seed
    )
    if kind == "histories":
        settings = _plan_histories(data, settings, said, warnings)
    elif kind == "counts":
        settings = _plan_counts(data, settings, said)
    elif kind == "catches":
        settings = _plan_catches(data, settings, said)
    elif kind == "strata":
        settings = settings.but(design="stratified", by=list(data.attrs.get("by", ())))
        said += ["The file holds releases by recoveries, which are two stratified samples."] * (
            design is None
        )
    else:
        settings = settings.but(design=_ALLOWED[kind][0])
        said.append(f"The file holds {_HOLDS[kind]}, so the population is treated as open.")
    if kind in ("histories", "batch"):
        bootstrap = 50 if settings.bootstrap is None else settings.bootstrap
        settings = settings.but(chat=settings.chat or "estimate", bootstrap=bootstrap)
    elif unused := [n for n in ("chat", "models", "effects", "group_by") if getattr(settings, n)]:
        raise InputError(f"`{unused[0]}` does not apply to {_HOLDS[kind]}.")
    if design is not None:
        said.insert(0, f"The design is {design}, as the settings say.")
    if settings.by:
        said.append(
            f"Each {' and '.join(settings.by)} is analysed apart; {option('by', [])} pools them."
            if kind == "histories"
            else f"Each {' and '.join(settings.by)} is analysed apart."
        )
    return settings


def _columns(data: pd.DataFrame, names: list[str], setting: str) -> list[str]:
    known = {key(name): name for name in data.columns if name not in ("ch", "freq")}
    for name in (each for each in names if each not in data and key(each) not in known):
        raise InputError(
            f"`{setting}`: there is no column '{name}'.{suggestion(name, known.values())}"
        )
    return [name if name in data else known[key(name)] for name in names]


def _plan_histories(
    data: pd.DataFrame, settings: Settings, said: list[str], warnings: list[str]
) -> Settings:
    changing, asked = data.attrs.get("changing", ()), data.attrs.get("by", [])
    varying = [name for name in data.columns[2:] if data[name].nunique() > 1]
    effects = _columns(data, settings.effects or [], "effects")
    groups = _columns(data, settings.group_by or [], "group_by")
    by = _columns(data, settings.by or [], "by")
    if settings.by is None:
        places = [n for n in varying if key(n) in _APART and n not in (*groups, *effects)]
        by = [name for name in places if name not in changing]
        for name in (each for each in places if each in changing):
            warnings.append(
                f"Some animals were caught with more than one {name}, so all are analysed "
                f"together. To estimate movement, give {option('state', name)}."
            )
    if settings.group_by is None:
        likely = [n for n in varying if key(n) in _GROUPS and n not in changing] + list(asked)
        groups = [name for name in dict.fromkeys(likely) if name not in (*by, *effects)]
        while (
            groups
            and len(data[groups].drop_duplicates()) > _MOST_GROUPS
            and groups[-1] not in asked
        ):
            groups.pop()
        # An animal is sexed more often the more it is caught, which would bias both sexes.
        for name in [each for each in groups if data[each].isna().any()]:
            groups.remove(name)
            said.append(f"The column {name} has blanks, so it makes no groups.")
    design = settings.design or _design_of_histories(data, settings, said)
    if design == "closed" and len(data["ch"].iloc[0]) == 2 and not settings.models:
        by, groups = [*by, *groups], []
    if groups:
        said.append(
            f"Models may differ by {' and '.join(groups)}; {option('group_by', [])} pools them."
        )
    if settings.method and design != "closed":
        raise InputError(f"`method` does not apply to the {design} design, which fits models.")
    if (data.attrs.get("codes") == "states") != (design == "multistate"):
        raise InputError(
            "A multistate design needs states, and no other takes them. Name their column with "
            f"{option('state', 'site')}, or ignore them with {option('codes', 'binary')}."
        )
    if design == "open" and settings.abundance is None:
        settings = settings.but(abundance=True)
        said.append(
            "Every unmarked animal that was caught is taken to be in the file, so abundance is "
            f"estimated. If only marked ones were recorded, give {option('abundance', False)}."
        )
    if design != "closed" and not (settings.time_intervals or data.attrs.get("time_intervals")):
        said.append(
            "The file has no dates, so the occasions are taken to be evenly spaced. If they were "
            f"not, give the time between them, as in {option('time_intervals', [1, 2, 1])}."
        )
    return settings.but(design=design, by=by, group_by=groups, effects=effects)


def _design_of_histories(data: pd.DataFrame, settings: Settings, said: list[str]) -> str:
    codes, occasions = data.attrs.get("codes"), len(data["ch"].iloc[0])
    steps = np.array(settings.time_intervals or data.attrs.get("time_intervals") or [np.nan])
    for design, own in CODES.items():
        if codes == own:
            said.append(f"The histories record {own.replace('-', ' ')}, so the design is {design}.")
            return design
    if (steps == 0).any() and steps.any():
        said.append("The occasions fall in sessions, so this is a robust design.")
        return "robust"
    if occasions == 2:
        said.append("There are two samples, which allow only a closed population.")
        return "closed"
    in_days = not settings.time_intervals and str(data.attrs.get("time_unit")).startswith("day")
    if (in_days and steps.sum() <= _BRIEF) or not steps.any():
        said.append(
            f"Sampling spanned {steps.sum():g} days, so the population is taken to be closed. If "
            f"animals died, arrived or left meanwhile, give {option('design', 'open')}."
        )
        return "closed"
    said.append(
        "The file cannot tell whether the population was closed. It is taken to be open, with "
        f"deaths and arrivals. If it was closed, give {option('design', 'closed')}."
    )
    return "open"


def _plan_counts(data: pd.DataFrame, settings: Settings, said: list[str]) -> Settings:
    labels, when = data.drop(columns=list(ROLES), errors="ignore"), data.attrs["time"]
    by = _columns(data, settings.by or [], "by") or data.attrs["by"] or series_columns(labels, when)
    series = "M" not in data or data["M"].iloc[0] == 0 or when is not None
    if settings.design != "stratified" and settings.by is None and not series and len(data) > 1:
        by = (
            by
            if by and not data.duplicated(by).any()
            else telling_apart(labels, list(labels.columns), [])
        )
    parts = [part for _, part in data.groupby(by, observed=True)] if by else [data]
    design = settings.design
    if design is None and all(len(part) == 1 for part in parts):
        design = "closed"
        said.append("Each row has one marking and one recapture sample, of a closed population.")
    elif design is None and all(map(accumulates, parts)):
        design = "closed"
        said.append(
            "The marks build up from sample to sample, so this is a census of one closed "
            f"population. If each row has marks of its own, give {option('design', 'stratified')}."
        )
    elif design is None:
        design = "stratified"
        said.append(
            "The marks do not build up from row to row, so each row is taken to be a stratum with "
            f"its own. If they are all the marks at large, give {option('design', 'closed')}."
        )
    return settings.but(design=design, by=list(by or ()))


def _plan_catches(data: pd.DataFrame, settings: Settings, said: list[str]) -> Settings:
    by = _columns(data, settings.by or [], "by") or list(data.attrs["by"])
    if (when := data.attrs["time"]) and data.duplicated([*by, when]).any():
        raise InputError(
            f"The same {when} comes more than once. Name every column that tells the series "
            f"apart, as in {option('by', data.attrs['by'] or ['site'])}."
        )
    method = settings.method
    if method is None:
        effort = data.get("effort", pd.Series(1, data.index))
        changes = (
            effort.groupby([data[name] for name in by] or 0 * data.index, observed=True)
            .nunique()
            .max()
            > 1
        )
        method = "Leslie" if changes else "CarleStrub"
        said.append(
            f"The file holds {_HOLDS['catches']}, with {'unequal' if changes else 'equal'} effort, "
            f"so the method is {'Leslie' if changes else 'Carle and Strub'}'s. For another, give "
            f"one such as {option('method', 'DeLury' if changes else 'Zippin')}."
        )
    return settings.but(design="removal", by=by, method=method)


def sites(data: Any, settings: Settings) -> Iterator[tuple[dict[str, Any], Any]]:
    """Each site's values of the columns `by`, and its data."""
    if isinstance(data, dict) and settings.design == "batch":
        names = settings.reading["groups"]
        for labels, table in data.items():
            yield dict(zip(names, labels if len(names) > 1 else [labels], strict=True)), table
    elif not settings.by:
        yield {}, data
    else:
        plain = data.copy(deep=False)
        plain.attrs = {}  # pandas would copy them for every site
        for labels, rows in plain.groupby(settings.by, observed=True, dropna=False):
            values = ("(blank)" if pd.isna(each) else each for each in labels)
            yield dict(zip(settings.by, values, strict=True)), rows.reset_index(drop=True)
