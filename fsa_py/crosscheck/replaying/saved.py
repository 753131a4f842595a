"""Refit the models that an RMark user saved, and compare them with MARK's figures.

Each model is fitted afresh, from our own starting values, and judged as a recorded `mark` is.
"""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike
from fsa_py.crosscheck.comparing.calls import attempt, compare_call, compare_outcome
from fsa_py.crosscheck.mirrors import Mirror
from fsa_py.crosscheck.packages.rmark import PACKAGE
from fsa_py.crosscheck.packages.rmark.audit import counted
from fsa_py.crosscheck.packages.rmark.models import MARK
from fsa_py.crosscheck.packages.rmark.ranking import follows
from fsa_py.crosscheck.packages.rmark.sets import RANKING
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.values import RValue
from fsa_py.crosscheck.verdicts import Comparison, Report, Verdict
from fsa_py.inference.estimate import estimate
from fsa_py.inference.objective import Objective
from fsa_py.likelihoods.registry import MODELS
from fsa_py.results.fit import Fit, make_fit
from fsa_py.results.reals import chat_of
from fsa_py.results.tables import aicc
from fsa_py.rmark import load, model_table
from fsa_py.rmark.restoring import COLUMNS
from fsa_py.rmark.saved import UnusableModel
from fsa_py.rmark.sets.marklist import MarkList
from fsa_py.rmark.sets.members import TABLE


def replay_saved(path: PathLike) -> Report:
    """One comparison for each model in an R data file, and one for each model table."""
    with warnings.catch_warnings(action="ignore"):
        saved = load(path)
    return Report(list(_comparisons(saved, "", Path(path).name)))


def _comparisons(saved: Any, name: str, file: str) -> Iterator[Comparison]:
    def call(label: str, function: str) -> Call:
        return Call(label or function, function, "RMark", "", file=file)

    if isinstance(saved, Fit):
        yield _compare_model(call(name or saved.model_name, "mark"), saved)
    elif isinstance(saved, UnusableModel):
        yield Comparison(call(name, "mark"), _unusable(saved), saved.reason)
    elif isinstance(saved, list):
        for number, each in enumerate(saved, 1):
            yield from _comparisons(each, f"{name}[[{number}]]", file)
    elif isinstance(saved, Mapping):
        within, done = f"{name}$" if name else "", list[Comparison]()
        for key, each in saved.items():
            done += _comparisons(each, within + key, file)
        yield from done
        if isinstance(saved, MarkList) and isinstance(saved.get(TABLE), pd.DataFrame):
            yield _compare_table(call(within + TABLE, TABLE), saved, done)


def _unusable(saved: UnusableModel) -> Verdict:
    """A whole fit of a model that we have should have loaded."""
    whole = all(isinstance(saved.get(name), Mapping) for name in ("results", "data"))
    ours = str(np.ravel(saved.get("model", ""))[0]) in MODELS
    return Verdict.REFUSED if whole and ours else Verdict.UNSUPPORTED


def _compare_model(call: Call, saved: Fit) -> Comparison:
    results = saved.results
    figures = {name: results[name] for name in ("lnl", "n", "npar", "AICc", "deviance")}
    figures["npar.unadjusted"] = counted(results)
    figures |= {name: results[name][COLUMNS] for name in ("beta", "real")}
    derived = list(results.derived.items())[: saved.problem.model.mark_derived]
    if derived:
        figures["derived"] = {name: table[COLUMNS] for name, table in derived}
    figures["beta.vcv"] = np.atleast_2d(results.beta_vcv)
    call = replace(call, result=_as_r({"results": figures}))
    mirror = replace(MARK, view=_same_columns)
    return compare_outcome(call, PACKAGE, mirror, attempt(_refit, [saved], {}))


def _same_columns(r: RValue, fit: Fit) -> tuple[RValue, Any]:
    results = fit.results
    tables = {name: results[name][COLUMNS] for name in ("beta", "real")}
    return r, {"results": {**results, **tables}}


def _refit(saved: Fit) -> Fit:
    """The count in AICc stays as saved: it is the user's choice, and by default every beta."""
    objective, asked = Objective(saved.problem), saved.get("profile.int", False)
    every = range(len(saved.results.real))
    rows = (every if asked else ()) if isinstance(asked, bool) else np.ravel(asked).astype(int) - 1
    # A c-hat that adjust.chat set afterwards had no part in the profile.
    chat = chat_of(saved) if "chat" in str(saved.get("call")) else 1.0
    fit = make_fit(objective, estimate(objective), saved, profile=rows, chat=chat)
    results, npar = fit.results, saved.results.npar
    results.update(npar=npar, AICc=aicc(results.lnl, npar, results.n))
    results["npar.unadjusted"] = fit.estimate.rank
    return fit


def _compare_table(call: Call, saved: MarkList, models: list[Comparison]) -> Comparison:
    """A table that follows from its models differs from ours only as they do."""
    theirs = saved[TABLE].select_dtypes("number").set_axis(saved[TABLE].index.map(str))
    if not all(each.returned for each in models):
        return Comparison(call, Verdict.UNSUPPORTED, "one of its models could not be refitted")
    fits = dict(zip(saved.models, (each.python for each in models), strict=True))
    made = attempt(_table_like, [theirs, fits], {})
    call = replace(call, result=_as_r(theirs))
    compared = compare_call(call, Mirror(TABLE, TABLE, RANKING), made.result, made.error)
    if compared or not (compared.returned and all(models)):
        return compared
    sides = (theirs, saved.models, True), (made.result, fits, False)
    if not all(follows(table, list(own.values()), as_r) for table, own, as_r in sides):
        return compared
    compared = replace(compared, mismatches=(), explained=compared.mismatches)
    if any(each.verdict is Verdict.BETTER for each in models):
        return replace(
            compared, verdict=Verdict.BETTER, detail="follows from a better fit than R's"
        )
    if faults := tuple(dict.fromkeys(entry for each in models for entry in each.faults)):
        detail = "follows from the faults in its models"
        return replace(compared, verdict=Verdict.KNOWN_FAULT, detail=detail, faults=faults)
    return replace(compared, verdict=Verdict.SAME, detail="")


def _table_like(table: pd.DataFrame, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Our table of `fits`, with the options that made `table`, and its rows in that order."""

    def made(adjust: bool) -> pd.DataFrame:
        use_aic = "AIC" in table or "QAIC" in table
        ours = model_table(fits, adjust=adjust, use_lnl="Neg2LnL" in table, use_AIC=use_aic)
        ours = ours.select_dtypes("number").set_axis(ours.index.map(str))
        if sorted(ours.index) != sorted(table.index) or "npar" not in table:
            raise InputError("the saved table does not list the models that were saved with it")
        return ours.loc[table.index]

    unadjusted = made(adjust=False)
    return unadjusted if (unadjusted["npar"] == table["npar"]).all() else made(adjust=True)


def _as_r(value: Any) -> RValue:
    """Numbers, and tables and named lists of them, as the comparer takes R's side."""
    if not isinstance(value, Mapping | pd.DataFrame):
        shape = {"dim": RValue("integer", np.shape(value))} if np.ndim(value) == 2 else {}
        return RValue("double", tuple(np.ravel(value, "F").astype(float).tolist()), shape)
    attributes = {"names": list(value)}
    if isinstance(value, pd.DataFrame):
        attributes |= {"class": ["data.frame"], "row.names": list(value.index)}
    texts = {key: RValue("character", tuple(map(str, each))) for key, each in attributes.items()}
    return RValue("list", tuple(_as_r(value[name]) for name in value), texts)
