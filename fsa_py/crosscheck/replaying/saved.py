"""Refit the models that an RMark user saved, and compare them with MARK's figures.

Each model is fitted afresh, from our own starting values. packages/rmark/fits.py says which
of MARK's figures are arbitrary, and so left out, and what counts as a better optimum.
"""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools
from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike
from fsa_py.crosscheck.comparing.calls import attempt, compare_call
from fsa_py.crosscheck.comparing.fields import mismatches
from fsa_py.crosscheck.comparing.judging import apart, judge
from fsa_py.crosscheck.mirrors import Case, Mirror, Optimum
from fsa_py.crosscheck.packages.rmark.fits import ROUNDED_BETAS, arbitrary_cells
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.tolerances import CURVATURE, EXACT, MAXIMUM, OPTIMISED, Tolerance
from fsa_py.crosscheck.values import RValue
from fsa_py.crosscheck.verdicts import Comparison, Report, Verdict
from fsa_py.inference.estimate import estimate
from fsa_py.inference.objective import Objective
from fsa_py.results.fit import Fit, make_fit
from fsa_py.results.reals import chat_of
from fsa_py.results.tables import aicc
from fsa_py.rmark import load, model_table
from fsa_py.rmark.restoring import COLUMNS
from fsa_py.rmark.saved import UnusableModel
from fsa_py.rmark.sets.marklist import MarkList
from fsa_py.rmark.sets.members import TABLE

_AT_SAVED = "lnl at the saved betas"
_COUNTED = "npar.unadjusted"
_OPTIMUM = Optimum("lnl", ("AICc", "deviance", _COUNTED, "beta$*", "real$*", "derived$*"))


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
        yield Comparison(call(name, "mark"), Verdict.UNSUPPORTED, saved.reason)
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


def _compare_model(call: Call, saved: Fit) -> Comparison:
    fit, error, _ = attempt(_refit, [saved], {})
    if error is not None:
        return compare_call(call, Mirror("mark", "mark"), None, error)
    arbitrary = arbitrary_cells(fit)
    theirs, ours = (_figures(each, arbitrary) for each in (saved, fit))
    theirs[_AT_SAVED] = saved.results.lnl
    ours[_AT_SAVED] = Objective(saved.problem).neg2lnl(saved.estimate.beta)
    if not (fit.results.boundary or fit.results.confounded):
        theirs[_COUNTED], ours[_COUNTED] = saved.estimate.rank, fit.estimate.rank
    likelihood = _likelihood_tolerance(saved)
    tolerances = {
        _AT_SAVED: ROUNDED_BETAS,
        **dict.fromkeys(("lnl", "AICc", "deviance"), likelihood),
        "*$estimate": OPTIMISED,
        "*$*": CURVATURE,
    }
    mirror = Mirror("mark", "mark", tolerances, optimum=_OPTIMUM)
    compared = compare_call(replace(call, result=_as_r(theirs)), mirror, ours)
    if compared.verdict is Verdict.SAME:
        compared = replace(compared, detail=apart(sum(int(c.sum()) for c in arbitrary.values())))
    return replace(compared, python=fit)


def _refit(saved: Fit) -> Fit:
    """The count in AICc stays as saved: it is the user's choice, and by default every beta."""
    objective, asked = Objective(saved.problem), saved.get("profile.int", False)
    every = range(len(saved.results.real))
    rows = (every if asked else ()) if isinstance(asked, bool) else np.ravel(asked).astype(int) - 1
    # A c-hat that adjust.chat set afterwards had no part in the profile.
    chat = chat_of(saved) if "chat" in str(saved.get("call")) else 1.0
    fit = make_fit(objective, estimate(objective), saved, profile=rows, chat=chat, quiet=True)
    results, npar = fit.results, saved.results.npar
    results.update(npar=npar, AICc=aicc(results.lnl, npar, results.n))
    results[_COUNTED] = saved.estimate.rank
    return fit


def _likelihood_tolerance(*fits: Fit) -> Tolerance:
    """A deviance or a difference in AICc is no more exact than the −2 ln L it came from."""
    size = max(abs(fit.results[name]) for fit in fits for name in ("lnl", "deviance"))
    return Tolerance(MAXIMUM.name, 0.0, MAXIMUM.absolute + MAXIMUM.relative * size)


def _figures(fit: Fit, arbitrary: Mapping[str, Bools]) -> dict[str, Any]:
    results = fit.results
    tables = {**results, **results.derived}
    kept = {name: tables[name][COLUMNS].mask(cells) for name, cells in arbitrary.items()}
    figures = {name: results[name] for name in ("lnl", "n", "AICc", "deviance")}
    return figures | {"beta": kept.pop("beta"), "real": kept.pop("real"), "derived": kept}


def _compare_table(call: Call, saved: MarkList, models: list[Comparison]) -> Comparison:
    """Weights depend on every model, but a row's own figures move only if its own fit did."""
    theirs = saved[TABLE].select_dtypes("number").set_axis(saved[TABLE].index.map(str))
    if not all(each.returned for each in models):
        return Comparison(call, Verdict.UNSUPPORTED, "one of its models could not be refitted")
    fits = dict(zip(saved.models, (each.python for each in models), strict=True))
    ours, error, _ = attempt(_table_like, [theirs, fits], {})
    if error is not None:
        return compare_call(call, Mirror(TABLE, TABLE), None, error)
    exact = _likelihood_tolerance(*saved.models.values())
    twice = replace(exact, absolute=2 * exact.absolute)
    mirror = Mirror(TABLE, TABLE, {"npar": EXACT, "chat": EXACT, "Delta*": twice, "*": exact})
    call = replace(call, result=_as_r(theirs))
    found = list(mismatches(call.result, ours, mirror))
    better = {str(n) for n, each in enumerate(models, 1) if each.verdict is Verdict.BETTER}
    unexplained = [
        each
        for each in found
        if each.field == "npar"
        or not (each.label in better or (better and each.field.startswith(("Delta", "weight"))))
    ]
    if found and not unexplained:
        detail = "follows from a better fit than R's"
        return Comparison(call, Verdict.BETTER, detail, (), tuple(found), (), ours, True)
    return judge(Case(call, ours), mirror, unexplained)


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
        return RValue("double", tuple(np.ravel(value).astype(float).tolist()))
    attributes = {"names": list(value)}
    if isinstance(value, pd.DataFrame):
        attributes |= {"class": ["data.frame"], "row.names": list(value.index)}
    texts = {key: RValue("character", tuple(map(str, each))) for key, each in attributes.items()}
    return RValue("list", tuple(_as_r(value[name]) for name in value), texts)
