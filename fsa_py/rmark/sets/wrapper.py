"""`mark_wrapper`: fit every model of a list, and rank them."""

import inspect
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from fsa_py.core import errors, progress
from fsa_py.core.arguments import checked
from fsa_py.core.collation import r_sort_key
from fsa_py.core.errors import InputError, UnknownArgumentError, listing, suggestion, warn
from fsa_py.core.parallel import check_workers
from fsa_py.core.scheduling import scheduled
from fsa_py.results.fit import Fit
from fsa_py.rmark.fitting import mark
from fsa_py.rmark.processed import ProcessedData
from fsa_py.rmark.sets.candidates import candidates
from fsa_py.rmark.sets.marklist import MarkList, collect_models
from fsa_py.rmark.sets.members import FAILED

_DOUBTS: dict[type[Warning], str] = {
    errors.ConvergenceWarning: "did not converge",
    errors.EstimabilityWarning: "have confounded parameters",
    errors.BoundaryWarning: "have estimates on a boundary",
}


@dataclass(frozen=True)
class Outcome:
    """A model, or why there is none, and the warnings that fitting it gave."""

    model: Any = None
    error: str = ""
    warnings: list[tuple[type[Warning], str]] = field(default_factory=list)


@checked(cpus="n_jobs")
def mark_wrapper(
    model_list: Any,
    silent: bool = False,
    run: bool = True,
    use_initial: bool = False,
    initial: Any = None,
    *,
    n_jobs: int = 1,
    scheduler: Any = None,
    specifications: Mapping[str, Any] | None = None,
    **arguments: Any,
) -> Any:
    """Fit a set of models with `mark`, and collect them.

    A model that fails is left out with a warning, and its reason kept in `failed`. The fits'
    own warnings are summed up, one of each kind; `doubts()` lists them all.

    Parameters
    ----------
    model_list
        A table from `create_model_list`, or a list of such tables; or a dict that gives each
        model's `model_parameters` under its name.
    silent
        Whether to hide the progress bar.
    run
        If False, the result is a list of the models, built and not fitted.
    use_initial
        Whether each model also starts from the betas of earlier ones with the same
        specification of a parameter. The models are then fitted one after another.
    initial
        As in `mark`; or an earlier set, whose fits start the models of the same name.
    n_jobs
        The most cores to use; −1 allows all. Workers start only when they would save time,
        and the results are the same with any number.
    scheduler
        The address of a Dask scheduler, or a client, whose workers are to be used instead.
    specifications
        What the names in `model_list` stand for, if `create_model_list` did not make it.
    **arguments
        Those of `mark`, such as `data` and `ddl`.

    Returns
    -------
    MarkList
        The fits in the order of their names, such as "Phi.dot.p.time", and `model_table`.

    Examples
    --------
    >>> from fsa_py.rmark import create_model_list
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fits = mark_wrapper(create_model_list("CJS", p={"dot": "~1", "time": "~time"}), data=fish)
    >>> fits.to_frame()[["name", "model", "npar", "AICc", "weight"]].round(2)
         name            model  npar    AICc  weight
    1   p.dot     Phi(~1)p(~1)     2  197.48    0.73
    2  p.time  Phi(~1)p(~time)     3  199.45    0.27
    """
    check_workers(n_jobs, scheduler)
    if use_initial and run and scheduler is not None:
        raise InputError("`use_initial` fits the models in turn, so it cannot use a `scheduler`.")
    shared = _for_mark(arguments) | {"run": run}
    jobs = {
        name: shared | {"model_parameters": parameters, "initial": _start(initial, name)}
        for name, parameters in candidates(model_list, specifications).items()
    }
    queue = list(jobs.values())
    in_turn = use_initial and run
    results = _in_turn(queue) if in_turn else scheduled(_attempt, queue, int(n_jobs), scheduler)
    with progress.hidden(silent):
        outcomes = dict(zip(jobs, list(progress.bar(results, "Models", len(jobs))), strict=True))
    failed = {name: each.error for name, each in outcomes.items() if each.error}
    if len(failed) == len(jobs):
        raise InputError(f"No model could be fitted. {_reasons(failed)}")
    if failed:
        warn(f"{len(failed)} of {len(jobs)} models failed, and are left out. {_reasons(failed)}")
    built = {name: each.model for name, each in outcomes.items() if not each.error}
    for model in built.values():
        model.setdefault("data", shared["data"])
    if not run:
        _pass_on(outcomes, {})
        return [each.model for each in outcomes.values()]
    fits = collect_models({name: built[name] for name in sorted(built, key=r_sort_key)})
    if failed:
        fits[FAILED] = failed
    _pass_on(outcomes, dict(fits.to_frame()[["name", "weight"]].to_numpy()))
    return fits


def _for_mark(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that every model shares, checked once and not once for each."""
    known = inspect.signature(mark).parameters
    given = {name.replace(".", "_"): value for name, value in arguments.items()}
    for name in given.keys() - known.keys():
        own = inspect.signature(mark_wrapper).parameters
        raise UnknownArgumentError(
            f"Neither mark_wrapper() nor mark() has an argument `{name}`."
            + suggestion(name, [*own, *known])
        )
    if "model_parameters" in given:
        raise InputError("`model_parameters` come from `model_list`; put every formula there.")
    if "data" not in given:
        raise InputError("mark_wrapper needs its data by name, as in data=processed, ddl=ddl.")
    if given.get("filename") is not None and not given.get("delete"):
        raise InputError("Every model would be written to the one `filename`; leave it out.")
    return given


def _start(initial: Any, name: str) -> Any:
    """A model's `initial`. Of a fit, only the betas need travel to a worker."""
    start = initial.get(name) if isinstance(initial, MarkList) else initial
    return start.results.beta["estimate"].to_dict() if isinstance(start, Fit) else start


def _attempt(arguments: dict[str, Any]) -> Outcome:
    """Fit one model, here or in a worker, whose warnings and errors would otherwise be lost."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model = mark(**arguments)
        except InputError as error:
            return Outcome(error=str(error))
        except Exception as error:  # whatever stops one model must not cost the others
            return Outcome(error=f"{type(error).__name__}: {error}")
    if isinstance(arguments["data"], ProcessedData):
        del model["data"]  # all the fits share the caller's, not a copy each
    return Outcome(model, warnings=[(each.category, str(each.message)) for each in caught])


def _in_turn(jobs: list[dict[str, Any]]) -> Iterator[Outcome]:
    """Fit each model from the betas of the first ones to have had its specifications."""
    betas: dict[str, dict[str, float]] = {}
    for job in jobs:
        keys = {repr(item): item[0] for item in dict(job["model_parameters"] or {}).items()}
        start = {label: beta for key in keys for label, beta in betas.get(key, {}).items()}
        outcome = _attempt(job | {"initial": start or job["initial"]})
        for key, parameter in keys.items() if outcome.model else ():
            fitted = outcome.model.results.beta["estimate"]
            betas.setdefault(key, fitted[fitted.index.str.startswith(f"{parameter}:")].to_dict())
        yield outcome


def _reasons(failed: Mapping[str, str], most: int = 3) -> str:
    """Each distinct reason once, after the models that it stopped."""
    stopped: dict[str, list[str]] = {}
    for name, reason in failed.items():
        stopped.setdefault(reason, []).append(name)
    parts = [f"{listing(names, 4)}: {reason}" for reason, names in stopped.items()]
    rest = [f"There are {len(parts) - most} more reasons."] if len(parts) > most else []
    return " ".join(parts[:most] + rest)


def _pass_on(outcomes: Mapping[str, Outcome], weights: Mapping[str, float]) -> None:
    """One warning for each kind of doubt, in the words of the best model that has it."""
    doubted: dict[type[Warning], dict[str, str]] = {}
    others: dict[tuple[type[Warning], str], None] = {}
    for name in weights or outcomes:
        model = outcomes[name].model
        for category, message in outcomes[name].warnings:
            if isinstance(model, Fit) and message in model.results.warnings:
                doubted.setdefault(category, {}).setdefault(name, message)
            else:
                others[category, message] = None
    for category, message in others:
        warn(message, category)  # type: ignore[arg-type]
    for category, messages in doubted.items():
        best, weight = next(iter(messages)), sum(weights[name] for name in messages)
        warn(
            f"{len(messages)} of {len(weights)} models, with {weight:.1%} of the weight, "
            f"{_DOUBTS.get(category, 'give doubtful estimates')}: {listing(messages, 4)}. "
            f"The set's doubts() lists every warning. In {best}: {messages[best]}",
            category,  # type: ignore[arg-type]
        )
