"""Fit a report's candidate models, and keep those that can be averaged."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits, progress
from fsa_py.core.errors import InputError, listing
from fsa_py.design.factors import as_factor
from fsa_py.likelihoods.registry import find_model
from fsa_py.reporting.findings import Block, Findings, Table
from fsa_py.reporting.study import Calendar, Study
from fsa_py.results.fit import Fit
from fsa_py.results.plots import ABUNDANCE
from fsa_py.rmark import adjust_chat, collect_models, make_design_data, mark, process_data
from fsa_py.rmark.processed import ProcessedData
from fsa_py.rmark.sets.marklist import MarkList

Fitter = Callable[[str, Mapping[str, Any]], Fit]
"""Fits the model of a name with a specification for each parameter."""

_MOST_MODELS = 500
_ABSURD = 10  # the coefficient of variation of an abundance that is as good as unbounded
_WORTH_A_WARNING = 0.05  # of the weight

TERMS = {
    "period": "time, with the end occasions constrained as the methods say",
    "marked": "whether the animal was newly marked",
    "c": "a response to first capture",
    "mixture": "two classes of animals that differ in catchability",
    "stratum": "the state",
    "tostratum": "the state moved to",
}


def additive(*choices: Sequence[str]) -> list[str]:
    """Every sum of one term from each choice, where "" is none.

    >>> additive(["", "time"], ["", "group"])
    ['~1', '~group', '~time', '~time + group']
    """
    return ["~" + (" + ".join(filter(None, terms)) or "1") for terms in itertools.product(*choices)]


def optional(*terms: str) -> list[str]:
    """The choice of no term, or of one of these."""
    return ["", *filter(None, terms)]


def processed(study: Study, model: str, calendar: Calendar) -> ProcessedData:
    """One site's histories, in its groups."""
    kind, options = find_model(model), dict[str, Any]()
    if not kind.closed or kind.encoding.has_sessions:
        options["time_intervals"] = calendar.intervals
    if any("mixture" in each.axes for each in kind.parameters):
        options["mixtures"] = 2
    # A column of the file must not take the place of a term of the candidate models.
    reading = study.settings.reading
    tag = [reading["tag"]] if reading.get("untagged") == "unmarked" else []
    table = study.data[["ch", "freq", *study.groups, *study.effects, *tag]].copy()
    # POPAN knows the animals that were released unmarked by the reading and their missing tags.
    table.attrs = {"read": {"reading": reading}}
    for name in study.groups:
        table[name] = as_factor(table[name]).remove_unused_categories()
    return process_data(table, model=model, groups=study.groups or None, **options)


def with_terms(ddl: Any, merge_first: bool) -> Any:
    """Design data with the columns `period` and `marked`; see `TERMS`."""
    table = ddl["p"] if "p" in ddl else pd.DataFrame()
    if "time" in table and "session" not in table:
        place, times = table["time"].cat.codes, len(table["time"].cat.categories)
        table["period"] = as_factor(place.clip(int(merge_first), max(times - 2, 0)) + 1)
    if "Age" in ddl.get("Phi", ()):
        ddl["Phi"]["marked"] = np.where(ddl["Phi"]["Age"] == 0, "newly marked", "marked before")
    return ddl


def history_fitter(study: Study, calendar: Calendar) -> Fitter:
    """Fits any model to one site's histories, which it processes once for each kind."""
    made: dict[str, tuple[ProcessedData, Any]] = {}

    def fit(model: str, parameters: Mapping[str, Any]) -> Fit:
        if model not in made:
            data = processed(study, model, calendar)
            first = not any(each.by_cohort for each in find_model(model).parameters)
            made[model] = data, with_terms(make_design_data(data), first)
        result: Fit = mark(*made[model], model_parameters=parameters)
        return result

    return fit


def fit_blocks(blocks: Sequence[Block], fitter: Fitter, strict: bool) -> list[dict[str, Fit]]:
    """The fits by name, in a set for each family whose likelihoods can be compared.

    Unless `strict`, a model that these data do not allow is passed over.
    """
    jobs = [(block["model"], each) for block in blocks for each in _combinations(block)]
    limits.within(len(jobs), _MOST_MODELS, "candidate models")
    families: dict[str, dict[str, Fit]] = {}
    failures = []
    for model, parameters in progress.bar(jobs, "Models", len(jobs)):
        try:
            fit = fitter(model, parameters)
        except InputError as error:
            if strict:
                raise
            failures.append(error)
            continue
        families.setdefault(fit.problem.model.family, {}).setdefault(short_name(fit), fit)
    if not families:
        raise failures[0]
    return list(families.values())


def _combinations(block: Block) -> Iterator[dict[str, Any]]:
    choices = {name: each for name, each in block.items() if name not in ("model", "sites")}
    for chosen in itertools.product(*choices.values()):
        yield dict(zip(choices, chosen, strict=True))


def short_name(fit: Fit) -> str:
    """The model's formulas, with a fixed value in the place of its formula."""
    parts = []
    for name, own in fit.parameters.items():
        if own.formula is not None and name in fit.problem.indices:
            values = np.unique(fit.problem.design.fixed[fit.problem.indices[name]])
            fixed = len(values) == 1 and np.isfinite(values[0])
            shown = f"= {values[0]:g}" if fixed else own.formula
            some = "" if fixed or np.isnan(values).all() else ", partly fixed"
            link = f", {own.link}" if _has_own_link(fit, name) else ""
            parts.append(f"{name}({shown}{link}{some})")
    return " ".join(parts)


def _has_own_link(fit: Fit, name: str) -> bool:
    usual = next(each.link for each in fit.problem.model.parameters if each.name == name)
    return bool(fit.parameters[name].link != usual)


def ranked(fits: Mapping[str, Fit], chat: float, found: Findings, label: str) -> MarkList:
    """The set to average, and its table. Models that would spoil an average are set aside."""
    every: MarkList = adjust_chat(chat, dict(fits))
    weights = every.to_frame().set_index("name")["weight"]
    if not weights.sum() > 0:
        raise InputError("There are too few animals for even the simplest model.")
    faults = {name: fault for name, fit in fits.items() if (fault := _fault(fit))}
    kept = {name: fit for name, fit in every.models.items() if name not in faults}
    lost = float(weights[list(faults)].sum())
    # Where the best-supported models fail, the others' answer is not to be believed either.
    if lost > 0.5:
        kept, faults = every.models, {}
    elif lost >= _WORTH_A_WARNING:
        found.warnings.append(
            f"Models with {lost:.0%} of the support were left out of the averages "
            f"({listing(dict.fromkeys(faults.values()))}). The intervals are too narrow if one of "
            "them is right."
        )
    chosen = collect_models(kept)
    found.tables += model_tables(every, chosen, faults, label)
    if faults:
        found.methods.append(
            "Models that did not converge, or set no upper limit to abundance, were left out of "
            "the averages."
        )
    return chosen


def _fault(fit: Fit) -> str:
    if not fit.results.converged:
        return "did not converge"
    if ABUNDANCE in fit.derived_values:
        size = fit.derived_values[ABUNDANCE][1]
        endless = (size.boundary & size.undetermined) | (size.se > _ABSURD * size.estimate + 1)
        if endless.any():
            return "no upper limit to abundance"
    return ""


def model_tables(
    every: MarkList, kept: MarkList, faults: Mapping[str, str], label: str
) -> list[Table]:
    """The model table, with the weights of the `kept`; and the betas of the best."""
    table = every.to_frame().reset_index(drop=True)
    criterion = next(name for name in table.columns if name.endswith("AICc"))
    fits = [every.models[name] for name in table["name"]]
    names, caption = _names_in_table(fits, list(table["name"]))
    frame = pd.DataFrame(
        {
            "model": names,
            "parameters": table["npar"],
            criterion: table[criterion],
            "difference": table[f"Delta{criterion}"],
            "weight": table["name"].map(kept.to_frame().set_index("name")["weight"]).fillna(0.0),
            "-2 ln L": [fit.results.lnl for fit in fits],
        }
    )
    own = list(map(_fault, fits))
    sizes = [fit.derived_values[ABUNDANCE] for fit in fits if ABUNDANCE in fit.derived_values]
    if len(sizes) == len(fits) and sizes[0][0].first is None:
        totals = [values.estimate.sum() for _, values in sizes]
        frame["abundance"] = np.where(np.array(own) == "", totals, np.nan)
    frame["note"] = np.where(table["name"].isin(list(faults)), "left out: ", "") + np.array(
        own, object
    )
    betas = kept.best.coef().rename_axis("term").reset_index()
    return [
        Table(f"models {label}".strip(), f"{label} models" * bool(label), frame, "models", caption),
        Table(f"betas {label}".strip(), "Coefficients of the best model", betas, "workbook"),
    ]


def _names_in_table(fits: list[Fit], names: list[str]) -> tuple[list[str], str]:
    """Each model's name, and a caption that explains the terms."""
    names = [
        short_name(fit) if "parameters" in fit else n for fit, n in zip(fits, names, strict=True)
    ]
    words = set(re.findall(r"\w+", " ".join(re.findall("~[^)]*", " ".join(names)))))
    terms = [f"{term} is {meaning}" for term, meaning in TERMS.items() if term in words]
    caption = "The best come first. A model's weight is its share in the averages."
    return names, caption + f" In the formulas, {'; '.join(terms)}." * bool(terms)
