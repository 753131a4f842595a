"""extBatchMarking's four models, and where each of them keeps its parameters in `par`.

model1 has survival and capture by time, model2 survival, model3 capture, and model4 neither.
A covariate adds no parameter there: it multiplies each time's logit by 1 + z, where z is the
covariate in standard units, summed over its columns.
"""

import numbers
from typing import Any

import numpy as np

from fsa_py.core import limits
from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, warn
from fsa_py.data.batch import BatchMarks, from_catch_layout, unmarked_catch
from fsa_py.inference.problem import Design, Problem
from fsa_py.likelihoods.batch.binned import binned_model
from fsa_py.likelihoods.batch.combined import BATCH_COMBINED
from fsa_py.likelihoods.batch.marked import BATCH
from fsa_py.likelihoods.model import Model

MODELS = ("model1", "model2", "model3", "model4")
_MOST_BINS, _MOST_TERMS = 4000, 20_000_000


def unmarked_model(Umax: Any, nBins: Any) -> Model:
    """The binned model, or the exact one if neither argument is given."""
    if Umax is None and nBins is None:
        return BATCH_COMBINED
    for name, value in (("Umax", Umax), ("nBins", nBins)):
        if not (isinstance(value, numbers.Real) and float(value) >= 1 and float(value) % 1 == 0):
            raise InputError(
                f"`{name}` must be a whole number above 0, not {value!r:.40}. For the exact "
                "likelihood, set both `Umax` and `nBins` to None."
            )
    if Umax < 2 * nBins:
        raise InputError("`nBins` is the width of a bin, so `Umax` must be at least twice it.")
    limits.within(Umax // nBins, _MOST_BINS, "bins (Umax / nBins)")
    limits.within(Umax // nBins * Umax, _MOST_TERMS, "terms in the bins (Umax^2 / nBins)")
    return binned_model(int(Umax), int(nBins))


def hmm_problem(
    model: Model, data: Any, choiceModel: Any, covariate_phi: Any, covariate_p: Any
) -> Problem:
    """The problem whose betas are `par`."""
    choice = match_arg(choiceModel, MODELS, "choiceModel")
    counts, catch = from_catch_layout(data)
    steps, combined = len(counts) - 1, model is not BATCH
    if not counts.any():
        raise InputError("`data` has no releases in column 1.")
    marks = BatchMarks(counts[None], unmarked_catch(counts, catch)[None], np.ones(steps))
    times = {"Phi": np.arange(steps) + 1, "p": np.arange(not combined, steps + 1) + 1}
    varies = {"Phi": choice in MODELS[:2], "p": choice in MODELS[::2]}
    sizes = {name: len(times[name]) if varies[name] else 1 for name in times}
    scales = {
        "Phi": _scale(covariate_phi, "covariate_phi", sizes["Phi"], varies["Phi"], choice),
        "p": _scale(covariate_p, "covariate_p", sizes["p"], varies["p"], choice),
    }
    columns = _columns(choice, sizes)
    if choice == "model1" and not combined and covariate_phi is not None:
        columns = _overlapping(steps, covariate_phi, covariate_p)
    labels = [f"{name} t{time}" for name in times for time in times[name][: sizes[name]]]
    rows = {"Phi": np.arange(sizes["Phi"]), "p": sizes["Phi"] + np.arange(sizes["p"])}
    links = ["logit"] * len(labels)
    matrix = np.eye(len(labels) + 2 * combined)
    matrix[: len(labels)] = 0.0
    for name in times:
        matrix[rows[name], columns[name]] = scales[name]
    if combined:
        rows |= {"N1": np.array([len(labels)]), "f": np.array([len(labels) + 1])}
        labels, links = [*labels, "lambda", "gam"], [*links, "log", "log"]
    indices = {}
    for each in model.parameters:
        place = each.layout(steps + 1)[1] - each.first
        indices[each.name] = rows[each.name][np.minimum(place, len(rows[each.name]) - 1)][None]
    betas = [f"par[{number}]" for number in range(1, len(labels) + 1)]
    if model.name == "BatchBinned" and varies["Phi"] and steps > 1:
        warn(
            "As in extBatchMarking, the unmarked animals get the last interval's survival in "
            "every interval. For each interval's own, set `Umax` and `nBins` to None."
        )
    design = Design(matrix, links, np.full(len(labels), np.nan), labels, betas)
    return Problem(model, marks, indices, design)


def _columns(choice: str, sizes: dict[str, int]) -> dict[str, Ints]:
    """The places in `par` of each parameter's values."""
    phi, p = np.arange(sizes["Phi"]), np.arange(sizes["p"])
    return {"p": p, "Phi": 1 + phi} if choice == "model2" else {"Phi": phi, "p": len(phi) + p}


def _overlapping(steps: int, covariate_phi: Any, covariate_p: Any) -> dict[str, Ints]:
    """Each parameter's values begin just past as many places as the other has covariates."""
    first = {
        name: steps if other is None else 1 + np.size(other) // steps
        for name, other in (("Phi", covariate_p), ("p", covariate_phi))
    }
    if max(first.values()) > steps:
        raise InputError(f"model1 has room for only {steps - 1} covariates on these occasions.")
    warn(
        "As in extBatchMarking, model1 with `covariate_phi` takes survival and capture from "
        "overlapping places in `par`, which ties them together. Use batch.fit with `covariates`."
    )
    return {name: start + np.arange(steps) for name, start in first.items()}


def _scale(covariate: Any, name: str, size: int, varies: bool, choice: str) -> Floats:
    if covariate is None:
        return np.ones(size)
    if not varies:
        raise InputError(f"In {choice} that parameter is constant, so `{name}` cannot apply.")
    try:
        values = np.asarray(covariate, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must hold numbers.") from None
    if values.ndim not in (1, 2) or len(values) != size:
        raise InputError(f"`{name}` needs {size} rows, one for each time; it has {values.shape}.")
    values = values.reshape(size, -1)
    if not np.isfinite(values).all() or not np.ptp(values, axis=0).all():
        raise InputError(f"Each column of `{name}` must vary, and have no missing value.")
    return np.asarray(1 + ((values - values.mean(axis=0)) / values.std(axis=0, ddof=1)).sum(axis=1))


def checked_par(par: Any, problem: Problem, choiceModel: str) -> Floats:
    """`par` as numbers; for the marked models, None is extBatchMarking's default."""
    size = len(problem.design.beta_labels)
    if par is None and problem.model is BATCH:
        return np.where(np.arange(size) < (size / 2 if choiceModel == "model1" else 1), 0.0, -1.0)
    try:
        values = np.array(par, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError("`par` must be numbers.") from None
    if len(values) != size or not np.isfinite(values).all():
        raise InputError(
            f"`par` must be {size} finite numbers for {choiceModel} on {problem.data.occasions} "
            f"occasions; it has {0 if par is None else len(values)} values."
        )
    return values
