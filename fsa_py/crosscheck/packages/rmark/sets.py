"""RMark's functions for sets of models. Each model of a set is compared as `mark`'s would be."""

from dataclasses import replace
from typing import Any

import numpy as np

from fsa_py.crosscheck.mirrors import (
    PRINTED,
    Arguments,
    Case,
    Fault,
    Mirror,
    Mismatch,
)
from fsa_py.crosscheck.packages.rmark import fit_faults
from fsa_py.crosscheck.packages.rmark import set_faults as known
from fsa_py.crosscheck.packages.rmark.fits import at_betas_of_r, excuse
from fsa_py.crosscheck.packages.rmark.model_faults import OF_A_FIT
from fsa_py.crosscheck.packages.rmark.models import MARK, NOTES, OPTIMUM
from fsa_py.crosscheck.packages.rmark.views import each_model, in_order_of_r, reshaped
from fsa_py.crosscheck.tolerances import CURVATURE, DIFFERENCE, MAXIMUM, OPTIMISED, Tolerance
from fsa_py.likelihoods.registry import find_model
from fsa_py.rmark.sets.members import TABLE

RANKING = {"*Delta*": DIFFERENCE, "*weight": OPTIMISED, "*AIC*": MAXIMUM, "*Neg2LnL": MAXIMUM}
RANKING |= {"*Deviance": DIFFERENCE}
_AVERAGES = dict.fromkeys(("se", "*$se", "[lu]cl", "*$[lu]cl", "vcv*"), CURVATURE)
_AVERAGES |= {"*": OPTIMISED}


def _with_specifications(arguments: Arguments, variables: Arguments) -> Arguments:
    """R finds `Phi.time` among the caller's variables; Python is told `Phi={"time": ...}`."""
    parameters = [each.name for each in find_model(arguments["model"]).parameters]
    told: dict[str, Arguments] = {}
    for variable, specification in variables.items():
        parameter, _, name = variable.partition(".")
        if parameter in parameters:
            told.setdefault(parameter, {})[name] = specification
    return arguments | told


def _with_meanings(arguments: Arguments, variables: Arguments) -> Arguments:
    """R looks up the names in the list when it fits them, whatever they meant before."""
    return arguments | {"specifications": variables}


def _with_models(name: str, arguments: Arguments, variables: Arguments) -> Arguments:
    """R finds fits among the caller's variables, all or by name; Python is given them."""
    given = arguments.get(name)
    if isinstance(given, str | list | None):
        names = variables if given is None else np.ravel(given).tolist()
        fits = (each for each in names if each in variables)
        given = {each: variables[each] for each in fits if _is_fit(variables[each])}
    return {name: given} | {key: value for key, value in arguments.items() if key != name}


def _is_fit(link: Any) -> bool:
    return bool(link.value.classes[0] == "mark")


def _within_a_model(fault: Fault) -> Fault:
    """A fault of `mark`, judged on the one model of the set in which the mismatch lies."""

    def when(case: Case, mismatch: Mismatch) -> object:
        name, _, field = mismatch.field.partition("$")
        model = case.call.result.elements[name]
        arguments = {key: model.elements[key] for key in ("data", "model.parameters")}
        call = replace(case.call, arguments={**case.call.arguments, **arguments}, result=model)
        return fault.when(Case(call, case.python[name]), replace(mismatch, field=field))

    return replace(fault, field=f"*${fault.field}", when=when)


def _set(r: str, python: str, **fields: Any) -> Mirror:
    """The mirror of a function that returns a set."""
    tolerances = {f"{TABLE}${pattern}": each for pattern, each in RANKING.items()}
    tolerances |= {f"*${pattern}": each for pattern, each in MARK.tolerances.items()}
    faults = [_within_a_model(each) for each in OF_A_FIT if not each.field.startswith("(")]
    return Mirror(
        r,
        python,
        tolerances,
        (*faults, *fit_faults.FAULTS),
        OPTIMUM,
        {f"*${pattern}": reason for pattern, reason in MARK.omitted.items()} | NOTES,
        view=each_model,
        arbitrary=excuse,
        audit=at_betas_of_r,
        **fields,
    )


MIRRORS = (
    Mirror(
        "create.model.list",
        "create_model_list",
        scans="specifications",
        arrange=_with_specifications,
    ),
    _set(
        "mark.wrapper",
        "mark_wrapper",
        ignored=MARK.ignored,
        scans="specifications",
        arrange=_with_meanings,
        dots="mark",
    ),
    _set(
        "collect.models",
        "collect_models",
        ignored=("external",),
        scans="models",
        arrange=lambda *given: _with_models("lx", *given),
    ),
    _set("merge.mark", "merge_mark"),
    _set("remove.mark", "remove_mark"),
    _set("adjust.chat", "adjust_chat"),
    _set("adjust.value", "adjust_value"),
    Mirror(
        "model.table",
        "model_table",
        RANKING,
        (known.NEGATIVE_CORRECTION,),
        scans="models",
        arrange=lambda *given: _with_models("model_list", *given),
        view=lambda r, python: (r, in_order_of_r(r, python)),
    ),
    Mirror(
        "model.average.marklist",
        "model_average",
        _AVERAGES,
        (known.TAILS, known.SINE),
        None,
        NOTES,
    ),
    Mirror("model.average.list", "model_average"),
    Mirror(
        "covariate.predictions",
        "covariate_predictions",
        _AVERAGES,
        (known.SINE, known.FIXED_PREDICTIONS, known.PART_OF_A_SET),
    ),
    Mirror(
        "print.marklist",
        ".format",
        {PRINTED: Tolerance("printed model table", OPTIMISED.relative, DIFFERENCE.absolute)},
        omitted={"": "RMark returns the table that it prints"},
        printed="words",
    ),
    Mirror("deltamethod.special", "deltamethod_special"),
    Mirror(
        "popan.derived",
        "popan_derived",
        {**MARK.tolerances, "*": OPTIMISED},
        (known.ALWAYS_REVISED,),
        omitted=NOTES,
        view=reshaped("NGross.vcv"),
    ),
)
