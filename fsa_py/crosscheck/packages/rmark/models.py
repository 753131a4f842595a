"""RMark's functions that make one model, or report on it."""

from dataclasses import replace

from fsa_py.crosscheck.mirrors import Mirror, Optimum
from fsa_py.crosscheck.packages.rmark import fit_faults
from fsa_py.crosscheck.packages.rmark import model_faults as known
from fsa_py.crosscheck.packages.rmark.fits import at_betas_of_r, excuse, is_bettered
from fsa_py.crosscheck.packages.rmark.views import entries_as_numbers, one_model, reshaped
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.tolerances import CURVATURE, MAXIMUM, OPTIMISED
from fsa_py.likelihoods.registry import MODELS

# About MARK's files and console. A record must never choose where Python writes.
_CONSOLE = ("filename", "prefix", "delete", "invisible", "threads", "external", "output", "silent")
_FIT = {
    "*results$lnl": MAXIMUM,
    "*results$AICc": MAXIMUM,
    "*results$deviance": MAXIMUM,
    "*$se": CURVATURE,
    "*$[lu]cl": CURVATURE,
    "*vcv*": CURVATURE,
    "*results$*": OPTIMISED,
}
_MARK_ONLY = {
    "*call": "R's own call",
    "*input": "MARK's job file",
    "*output": "the name of MARK's output file",
    "*mlogit.list*": "never filled in by RMark",
    "*covariate.values$Variable": "MARK's padded capitals for the names in `covariates`",
    "*leave.unused": "about deleted design data, which RMark no longer allows",
}
NOTES = {"*note": "fsa_py says here which estimates are doubtful"}
OPTIMUM = Optimum("*results$lnl", ("*results$*",), is_bettered)


def is_of_another_model(call: Call) -> bool:
    """Whether the call names, or is given the data of, a model of RMark's that fsa_py lacks."""
    holders = (call.arguments, *(value.elements for value in call.arguments.values()))
    named = (each["model"] for each in holders if "model" in each)
    return any(each.type == "character" and not set(each.values) <= set(MODELS) for each in named)


MARK = Mirror(
    "mark",
    "mark",
    _FIT,
    (*known.OF_A_FIT, *fit_faults.FAULTS),
    OPTIMUM,
    _MARK_ONLY | NOTES,
    ignored=_CONSOLE,
    view=one_model,
    arbitrary=excuse,
    audit=at_betas_of_r,
)
_FROM_A_FIT = _FIT | {"*": OPTIMISED}

MIRRORS = (
    Mirror(
        "make.mark.model",
        "make_mark_model",
        faults=known.OF_A_DESIGN,
        omitted=_MARK_ONLY,
        view=entries_as_numbers,
    ),
    Mirror("PIMS", "PIMS", faults=known.OF_PIMS, printed="numbers"),
    MARK,
    replace(
        MARK, r="run.mark.model", python="run_mark_model", ignored=(*_CONSOLE, "ignore.stderr")
    ),
    replace(MARK, r="adjust.parameter.count", python="adjust_parameter_count", ignored=()),
    Mirror(
        "summary.mark",
        ".summary",
        _FROM_A_FIT,
        (known.F0_FOR_N, known.SHARED_F0, known.GROUP_COLUMN),
        omitted=_MARK_ONLY | NOTES,
    ),
    Mirror(
        "compute.real",
        "compute_real",
        {"se*": CURVATURE, "[lu]cl": CURVATURE} | _FROM_A_FIT,
        (known.FIXED_LIMITS,),
        omitted=NOTES,
        view=reshaped("real"),
    ),
    Mirror(
        "predict_real",
        "predict_real",
        {"se*": CURVATURE, "[lu]cl": CURVATURE} | _FROM_A_FIT,
    ),
    Mirror("TransitionMatrix", "TransitionMatrix"),
    Mirror("coef.mark", ".coef", {"estimate": OPTIMISED, "*": CURVATURE}),
    Mirror(
        "get.real",
        "get_real",
        _FROM_A_FIT,
        (known.F0_FOR_N, known.SHARED_F0, known.OTHER_BETAS, known.GROUP_COLUMN),
        omitted=NOTES,
    ),
)
