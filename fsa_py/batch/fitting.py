"""`fit` and `loglik`: survival, capture and abundance from a table of batch marks."""

import copy
import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fsa_py.batch.design import METHODS, structure_of, with_covariates
from fsa_py.batch.estimation import solve
from fsa_py.batch.tables import Groups, batch_marks
from fsa_py.core.arguments import checked, match_arg, positions
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError
from fsa_py.data.batch import BatchMarks
from fsa_py.design.design_data import DesignData, Survey
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.batch.marked import MarkedCohorts, with_retention
from fsa_py.results.description import describe
from fsa_py.results.fit import Fit, make_fit


@checked(Phi="phi")
def loglik(table: Any, phi: Any, p: Any, time_intervals: Any = None) -> float:
    """The exact ln L of a table given its releases: equation 2 of Cowen et al. (2014).

    Parameters
    ----------
    table
        Cohort by occasion, with releases on the diagonal and recaptures above it.
    phi, p
        Each a number, a vector over the k − 1 intervals (for `p`, the occasion that ends the
        interval), or a (k − 1) × (k − 1) array of cohort by interval.
    time_intervals
        The length of each interval; `phi` is then survival over one unit of time.

    Examples
    --------
    >>> table = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]
    >>> round(loglik(table, phi=0.8, p=0.6), 10)
    -19.6985603748
    """
    data = batch_marks(table, time_intervals=time_intervals)[0]
    reals = {"Phi": _by_cell(phi, data, "phi"), "p": _by_cell(p, data, "p")}
    return float(MarkedCohorts(data).loglik(reals)[0]) if data.released[:, :-1].any() else 0.0


def _by_cell(given: Any, data: BatchMarks, name: str) -> Floats:
    size = data.occasions - 1
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must be a probability, or an array of them.") from None
    if values.shape not in ((), (1,), (size,), (size, size)):
        raise InputError(
            f"`{name}` has the shape {values.shape}. With {data.occasions} occasions it must be "
            f"one number, {size} for the intervals, or {size} by {size} for cohort by interval."
        )
    cohort, interval = np.triu_indices(size)
    cells = np.broadcast_to(values, (size, size))[cohort, interval]
    if (outside := ~((cells >= 0) & (cells <= 1))).any():
        at = outside.argmax()
        places = ["", f" in interval {interval[at] + 1}"]
        places.append(f" for cohort {cohort[at] + 1}{places[1]}")
        raise InputError(f"`{name}` is {cells[at]:g}{places[values.ndim]}; it must be from 0 to 1.")
    return np.tile(cells, (data.groups, 1))


@checked(phi="Phi", removals="removed", losses="removed", lost="removed")
def fit(
    table: Any,
    Phi: Any = "~1",
    p: Any = "~1",
    method: str = "likelihood",
    *,
    catch: Any = None,
    removed: Any = None,
    time_intervals: Any = None,
    begin_time: float = 1,
    groups: Groups = None,
    covariates: Any = None,
    cohort_covariates: Any = None,
    ddl: Mapping[str, Any] | None = None,
    B: Any = None,
    N1: Any = None,
    f: Any = None,
    retention: float = 1.0,
    retention_se: float = 0.0,
    profile_int: Any = False,
    chat: float | None = None,
    adjust: bool = True,
    realvcv: bool = False,
    initial: Any = None,
    retry: int = 0,
    model_name: str | None = None,
) -> Fit:
    """Estimate survival, capture and abundance from batch marks.

    Parameters
    ----------
    table
        Cohort by occasion, with releases on the diagonal, recaptures above it, and zeros or
        blanks below. Or a dict of such tables by group, or anything that `read_table` reads.
    Phi, p
        A formula in `time`, `cohort`, `age`, their numeric forms `Time`, `Cohort` and `Age`,
        `group` and any covariates; or, as in `mark`, a dict of `formula`, `fixed` and `link`.
    method
        "likelihood", the exact likelihood given release; "joint", which adds the unmarked
        catches and their entries; "pseudo", the estimating equations of Huggins, Wang and
        Kearns (2010); or "combined", extBatchMarking's model of the unmarked catches.
    catch
        Each occasion's total catch, recaptures included, if not every unmarked animal was
        marked and released. With groups, a dict.
    removed
        The unmarked animals of each catch that were not released, given like `catch`. The
        joint model takes any others that were not marked to have been released unmarked.
    time_intervals, begin_time
        The time from each occasion to the next, and of the first. Phi is per unit of time.
    groups
        The names of the factors in the dict's keys, or of a long table's grouping columns.
    covariates
        A dict or DataFrame with a value for each occasion, of which Phi takes that at its
        interval's start; or with one for each interval, of which p takes the one just ended.
    cohort_covariates
        The same, with a value for each cohort.
    ddl
        Design data from `make_design_data`, edited as for `mark`.
    B
        For "joint": the formula of the mean entries, of which the first is the number present
        on the first occasion. By default each group and occasion has its own.
    N1, f
        For "combined": the formulas of the mean number present on the first occasion (by
        default one for each group), and of recruits per unmarked animal per unit of time.
    retention, retention_se
        The chance that a mark lasts one unit of time, from another experiment, and its error.
    profile_int
        Whether the limits of the reals come from the profile likelihood; or for which rows of
        `results.real`, by label or position from 1.
    chat, adjust, realvcv, initial, retry, model_name
        As in `mark`; `initial` is a list of betas.

    Returns
    -------
    Fit
        As from `mark`. Abundance is in `results.derived["N Population Size"]`.

    Examples
    --------
    >>> table = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]
    >>> fit(table).results.real[["estimate", "se"]].round(4)
                     estimate      se
    Phi g1 c1 a0 t1    0.9326  0.1252
    p g1 c1 a1 t2      0.6009  0.1278
    """
    method = match_arg(method, list(METHODS), "method")
    data, factors = batch_marks(table, catch, time_intervals, groups, removed, method != "joint")
    if not data.released[:, :-1].any():
        raise InputError(
            "No animal was released before the last occasion, so none can be recaught."
        )
    data = _with_retention(data, retention, retention_se)
    model = with_retention(METHODS[method]) if retention_se else METHODS[method]
    parameters = copy.deepcopy({"Phi": Phi, "p": p})
    if method == "combined":
        parameters |= {"N1": N1 or ("~group" if data.groups > 1 else "~1"), "f": f or "~1"}
    elif N1 is not None or f is not None:
        raise InputError("`N1` and `f` describe unmarked animals; they need method='combined'.")
    if method == "joint":
        parameters["B"] = _entries(copy.deepcopy(B), data.groups)
    elif B is not None:
        raise InputError("`B` describes entries; it needs method='joint'.")
    if chat is not None and _number(chat, "chat", 0, np.inf) == 0:
        raise InputError("`chat` must be above 0.")

    survey = Survey(data.intervals, _number(begin_time, "begin_time"), group_covariates=factors)
    structure = structure_of(model, survey, parameters, ddl, covariates, cohort_covariates)
    profiled = _profiled(profile_int, structure.design.real_labels, method)
    objective = Objective(Problem(model, data, structure.indices, structure.design))
    found = solve(objective, initial, int(_number(retry, "retry", 0, 1000)))
    fields = describe(model, structure, None if factors is None else survey.group_names())
    fields |= {"model.name": model_name or structure.name, "method": method, "chat": chat}
    fields |= {"profile.int": profile_int, "model.parameters": parameters}
    return make_fit(
        objective, found, fields, adjust=adjust, realvcv=realvcv, profile=profiled, chat=chat or 1.0
    )


@checked()
def make_design_data(
    table: Any,
    method: str = "likelihood",
    *,
    time_intervals: Any = None,
    begin_time: float = 1,
    groups: Groups = None,
    covariates: Any = None,
    cohort_covariates: Any = None,
) -> DesignData:
    """A DataFrame for each parameter, to edit and give to `fit` as `ddl`.

    The arguments are those of `fit`.

    Examples
    --------
    >>> table = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]
    >>> ddl = make_design_data(table)
    >>> ddl["p"]["first"] = (ddl["p"]["Age"] == 1).astype(int)
    >>> ddl["p"]["first"].tolist()
    [1, 0, 0, 1, 0, 1]
    """
    model = METHODS[match_arg(method, list(METHODS), "method")]
    data, factors = batch_marks(table, None, time_intervals, groups)
    survey = Survey(data.intervals, _number(begin_time, "begin_time"), group_covariates=factors)
    return with_covariates(model, survey, None, covariates, cohort_covariates)


def _entries(B: Any, groups: int) -> Any:
    formula = "~group * time" if groups > 1 else "~time"
    return {"formula": formula, **B} if isinstance(B, Mapping) and B else B or formula


def _number(value: Any, name: str, low: float = -np.inf, high: float = np.inf) -> float:
    if not (
        isinstance(value, numbers.Real) and np.isfinite(x := float(value)) and low <= x <= high
    ):
        bounds = f" from {low:g} to {high:g}" if np.isfinite(high) else " above 0" * (low == 0)
        raise InputError(f"`{name}` must be one number{bounds}, not {value!r:.40}.")
    return x


def _with_retention(data: BatchMarks, retention: Any, se: Any) -> BatchMarks:
    retention, se = _number(retention, "retention", 0, 1), _number(se, "retention_se", 0, 1)
    if retention == 0 or (retention == 1 and se > 0):
        raise InputError(
            "`retention` is the share of marks that last one unit of time. It must be above 0, "
            "and below 1 if it has a standard error."
        )
    return replace(data, retention=retention, retention_se=se)


def _profiled(profile_int: Any, labels: Any, method: str) -> list[int]:
    if profile_int is None or isinstance(profile_int, bool | np.bool_):
        rows = list(range(len(labels))) if profile_int else []
    else:
        rows = positions(profile_int, labels, "profile_int")
    if rows and method == "pseudo":
        raise InputError(
            "The pseudo-likelihood is no likelihood, so it has no profile intervals. "
            "Use method='likelihood'."
        )
    return rows
