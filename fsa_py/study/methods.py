"""The ways to analyse a simulated study.

The likelihood methods call the engine as `mark` and `batch.fit` do, but build each design
once and label nothing, since that would cost more than a small fit.
"""

import hashlib
import inspect
import numbers
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from fsa_py.batch.design import METHODS as BATCH_MODELS
from fsa_py.batch.design import structure_of
from fsa_py.batch.estimation import solve, solve_stack
from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.data.batch import BatchMarks
from fsa_py.design.design_data import Survey
from fsa_py.design.structure import Structure, build_structure
from fsa_py.fsa.cap_hist import capHistSum
from fsa_py.fsa.mr_open import TYPES, mrOpen
from fsa_py.inference.delta import derived_values, real_values
from fsa_py.inference.estimate import Estimate, one_thread
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem
from fsa_py.inference.side_by_side import stack_of
from fsa_py.likelihoods.batch.joint import SUPERPOPULATION
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.popan import POPAN
from fsa_py.study.closed_methods import CLOSED_NAMES, ClosedMethod
from fsa_py.study.estimates import (
    ABUNDANCE,
    NoEstimate,
    Row,
    fitted_rows,
    jolly_rows,
    rows_by_fit,
    rows_of,
)
from fsa_py.study.scenarios import Scenario, varies
from fsa_py.study.simulation import Sample

MODELS = {"POPAN": POPAN, **BATCH_MODELS}
NAMES = (*MODELS, *TYPES)
STACKED = ("POPAN", "likelihood", "pseudo")
"""The methods that can fit many replicates side by side."""
_DERIVED = (ABUNDANCE, SUPERPOPULATION)


@dataclass(frozen=True)
class BuiltIn:
    """One of `NAMES`, with any formulas that the user chose."""

    name: str
    formulas: Mapping[str, str] = field(default_factory=dict)

    def __call__(self, sample: Sample) -> list[Row]:
        if not len(sample.histories.animals):
            raise NoEstimate("No animal was caught.")
        if self.name in TYPES:
            fit = mrOpen(capHistSum(sample.to_frame()), type=self.name)
            return jolly_rows(fit, sample.scenario)
        objective = self._objective(sample)
        return _rows(objective, solve(objective))

    def side_by_side(self, samples: Sequence[Sample]) -> dict[int, list[Row]]:
        """The rows of those samples, by number, that could be fitted all at once."""
        objectives, found = {}, dict[int, list[Row]]()
        for number, sample in enumerate(samples):
            with suppress(NoEstimate, InputError):
                if len(sample.histories.animals):
                    objectives[number] = self._objective(sample)
        numbers = list(objectives)
        if not numbers or (stack := stack_of(list(objectives.values()))) is None:
            return found
        with one_thread(), np.errstate(all="ignore"):
            firm, others = solve_stack(stack)
            if len(firm.sets):
                values = firm.real_values(), firm.derived_values(_DERIVED)
                rows = rows_by_fit(stack.objectives[0].problem, *values)
                found = {numbers[at]: each for at, each in zip(firm.sets, rows, strict=True)}
        for at, each in others.items():
            if each.converged:
                found[numbers[at]] = _rows(stack.objectives[at], each)
        return found

    def _objective(self, sample: Sample) -> Objective:
        data = sample.histories if self.name == "POPAN" else batch_marks(sample)
        return self._design(sample.scenario).objective(data)

    def check(self, settings: Scenario) -> None:
        """Refuse a scenario that no data could make it fit."""
        if settings.k < 3:
            raise InputError(f"{self.name} needs at least 3 occasions, and `k` is {settings.k}.")
        if self.name in MODELS:
            self._design(settings)

    def describe(self) -> dict[str, Any]:
        return {"method": self.name, **self.formulas}

    def _design(self, settings: Scenario) -> "_Design":
        """Unless the user says otherwise, a rate has `~time` just where the truth varies."""
        truth = {"Phi": settings.phi, "p": settings.p}
        if self.name == "POPAN":
            truth["pent"] = settings.pent[1:]
        formulas = {name: "~time" if varies(rates) else "~1" for name, rates in truth.items()}
        chosen = tuple({**formulas, **self.formulas}.items())
        return _design(self.name, settings.time_intervals, chosen)


def _rows(objective: Objective, found: Estimate) -> list[Row]:
    values = real_values(objective, found), derived_values(objective, found, _DERIVED)
    return fitted_rows(objective.problem, *values, found.converged)


@dataclass
class _Design:
    """A model that is fitted to many data sets, whose objectives share what they can."""

    model: Model
    structure: Structure
    first: Objective | None = None

    def objective(self, data: Any) -> Objective:
        if self.first is None:
            indices, design = self.structure.indices, self.structure.design
            self.first = Objective(Problem(self.model, data, indices, design))
        return self.first.with_data(data)


@lru_cache(maxsize=64)
def _design(
    name: str, intervals: tuple[float, ...], formulas: tuple[tuple[str, str], ...]
) -> _Design:
    survey = Survey(np.array(intervals))
    if name == "POPAN":
        return _Design(POPAN, build_structure(POPAN, survey, None, dict(formulas)))
    model = MODELS[name]
    return _Design(model, structure_of(model, survey, dict(formulas), None, None, None))


def batch_marks(sample: Sample) -> BatchMarks:
    """What `batch.collapse` gives: an animal lost at first capture is caught, but not released."""
    found = sample.histories
    seen, animals = found.codes.astype(np.int64), found.animals.astype(np.int64)
    cohorts = np.eye(found.occasions, dtype=np.int64)[seen.argmax(axis=1)]
    marked = ~found.lost | (seen.sum(axis=1) > 1)
    counts = cohorts.T @ (seen * (animals * marked)[:, None])
    if not counts[:-1].any():
        raise NoEstimate("No animal was released before the last occasion.")
    caught = (animals @ cohorts)[None]
    return BatchMarks(counts[None], caught, found.intervals, removed=caught - np.diag(counts))


@dataclass(frozen=True)
class Own:
    """The user's function of a table of histories."""

    function: Callable[[Any], Any]

    def __call__(self, sample: Sample) -> list[Row]:
        try:
            result = self.function(sample.to_frame())
        except Exception as error:  # its failures are among the results
            raise NoEstimate(f"{type(error).__name__}: {error}") from error
        return rows_of(result, sample.scenario)

    def describe(self) -> dict[str, Any]:
        """Enough of the function to tell, on resuming, that it has been changed."""
        code = hashlib.sha256(_fingerprint(self.function).encode()).hexdigest()[:16]
        return {"function": _name_of(self.function), "code": code}


Method = BuiltIn | ClosedMethod | Own


def _name_of(function: Any) -> str:
    inner = function.func if isinstance(function, partial) else function
    return str(getattr(inner, "__name__", type(inner).__name__))


def _fingerprint(value: Any, depth: int = 4) -> str:
    """A function's source, defaults and captured values, as far as they are plain data."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if value is None or isinstance(value, str | bytes | numbers.Number):
        return repr(value)
    parts: Any = ()
    if isinstance(value, list | tuple):
        parts = value
    elif isinstance(value, Mapping):
        parts = list(value.items())
    elif isinstance(value, partial):
        parts = [value.func, value.args, value.keywords]
    elif inspect.isfunction(value):
        try:
            source: Any = inspect.getsource(value)
        except OSError:  # typed at a prompt
            source = [value.__code__.co_code, value.__code__.co_consts, value.__code__.co_names]
        captured = [cell.cell_contents for cell in value.__closure__ or ()]
        parts = [source, value.__defaults__, value.__kwdefaults__, captured]
    return f"({','.join(_fingerprint(part, depth - 1) for part in parts) if depth else ''})"


def methods_of(given: Any) -> dict[str, Method]:
    """Methods by label, from a name, a function, a list of those, or a dict that labels them."""
    if isinstance(given, Mapping):
        found = [(str(label), _method(each)) for label, each in given.items()]
    else:
        listed = given if isinstance(given, list | tuple) else [given]
        found = [
            (_name_of(each.function) if isinstance(each, Own) else each.name, each)
            for each in map(_method, listed)
        ]
    labels = [label for label, _ in found]
    if not labels:
        choices = listing((*NAMES, *CLOSED_NAMES), 30)
        raise InputError(f"`methods` is empty. The choices are {choices}, or a function.")
    if twice := sorted({label for label in labels if labels.count(label) > 1}):
        raise InputError(f"`methods` has {listing(twice)} twice. Label each in a dict.")
    return dict(found)


def _method(given: Any) -> Method:
    if callable(given):
        return Own(given)
    argument = "method" if isinstance(given, Mapping) else "methods"
    given = given if isinstance(given, Mapping) else {"method": given}
    formulas = {str(name): formula for name, formula in given.items() if name != "method"}
    asked = given.get("method")
    # A prefix means an open-population method if it can, as "P" does POPAN.
    is_open = isinstance(asked, str) and any(each.startswith(asked) for each in NAMES)
    chosen = match_arg(asked, NAMES if is_open else (*NAMES, *CLOSED_NAMES), argument)
    if chosen in CLOSED_NAMES:
        return ClosedMethod(chosen, formulas)
    method = BuiltIn(chosen)
    known = [each.name for each in MODELS[method.name].parameters] if method.name in MODELS else []
    for name, formula in formulas.items():
        if name not in known:
            raise InputError(
                f"{method.name} takes no formula for '{name}'.{suggestion(name, known)}"
            )
        if not isinstance(formula, str):
            raise InputError(
                f"The formula for {name} must be text such as '~time'. For more than a formula, "
                "give a function as the method."
            )
    return replace(method, formulas=formulas)
