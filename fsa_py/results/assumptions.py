"""Warnings for models that fit as RMark's do, but do not mean what they seem to."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import EstimateWarning, FsaWarning, listing
from fsa_py.data.histories import Histories
from fsa_py.inference.delta import Values
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.expressions import covariates_in
from fsa_py.inference.objective import Objective
from fsa_py.inference.points import numbered
from fsa_py.inference.problem import Problem
from fsa_py.inference.score import score_test
from fsa_py.likelihoods.model import SIZES
from fsa_py.likelihoods.parameters import Parameter

_LEVEL = 0.001  # strict, since every fit with groups is tested
_FEWEST_ANIMALS = 20  # among fewer, a covariate may match the captures by chance


def assumption_warnings(
    objective: Objective, fit: Estimate, reals: Values, description: Mapping[str, Any]
) -> Iterator[FsaWarning]:
    """`description` has RMark's fields, if the model was made from formulas."""
    yield from _shared_abundance(objective, fit, reals)
    yield from _covariates_from_histories(objective.problem)
    yield from _age_without_cohorts(objective.problem, description)


def formula_words(description: Mapping[str, Any], parameter: str | None = None) -> set[str]:
    """The names in one parameter's formula, or in all. A saved RMark model has only its text."""
    parameters = description.get("parameters") or {}
    texts = [str(each.get("formula")) for n, each in parameters.items() if parameter in (None, n)]
    return set(re.findall(r"[^\W\d][\w.]*", " ".join(texts)))


def _shared_abundance(objective: Objective, fit: Estimate, reals: Values) -> Iterator[FsaWarning]:
    """A count of animals that groups share, as N and f0 do by default, against their catches."""
    problem, likelihood = objective.problem, objective.likelihood
    design = problem.design
    for parameter in problem.model.parameters:
        name, rows = parameter.name, problem.indices.get(parameter.name, np.zeros(0, np.int64))
        if name not in SIZES or rows.size < 2:
            continue
        free = np.isnan(design.fixed) & ~reals.boundary & ~reals.unknown
        kind = numbered((free[row], bytes(design.matrix[row])) for row in rows.ravel())
        sharing = free[rows.ravel()]
        sharing[np.unique(kind, return_index=True)[1]] = False
        cell = likelihood.patterns.group[:, None] * rows.shape[1] + likelihood.cells[name]
        places = [cell == each for each in np.flatnonzero(sharing) if (cell == each).any()]
        with np.errstate(all="ignore"):
            chance = score_test(objective, fit, name, places) if places else 1.0
        if chance < _LEVEL:
            apart = ["group"] * (len(rows) > 1) + ["session"] * (rows.shape[1] > 1)
            meaning = " never caught" if reals.floor[rows].any() else ""
            yield EstimateWarning(
                f"The model gives several {'s or '.join(apart)}s the same {name}{meaning}, but "
                f"their catches contradict that (score test, P = {max(chance, 1e-99):.1g}). "
                "Abundance is then too high in some and too low in others, with limits that are "
                "too narrow, and capture probability is biased. Give each its own, as with "
                f'model_parameters={{"{name}": "~{"*".join(apart)}"}}.'
            )


def _covariates_from_histories(problem: Problem) -> Iterator[FsaWarning]:
    """A covariate that records captures is valid only for what follows an animal's marking.

    Elsewhere the likelihood asks how the same animal might have been missed, and
    holds the covariate at values that it has only because it was caught.
    """
    data, model = problem.data, problem.model
    if not (problem.design.covariates and isinstance(data, Histories)):
        return
    if data.animals.sum() < _FEWEST_ANIMALS:
        return
    last = {name: _recorded_captures(data, values) for name, values in data.covariates.items()}
    if totals := [name for name, occasion in last.items() if occasion == data.occasions]:
        yield EstimateWarning(
            f"The covariate {listing(totals)} is each animal's number of captures, so it explains "
            "the histories by themselves, and every estimate is biased. Leave it out."
        )
    elif names := [x for x, start in _before_capture(problem).items() if last[x] >= start]:
        recapture = [each.name for each in model.parameters if each.shares and each.default == 0]
        remedy = f"give {recapture[0]} its own value" if recapture else "use model CJS"
        yield EstimateWarning(
            f"The values of {listing(names)} record whether each animal was caught, as for a trap "
            f"response. That is not valid in model {model.name}, which also describes animals "
            "before their first capture: the estimates are biased, often far beyond their limits. "
            f"For a trap response, {remedy}."
        )


def _before_capture(problem: Problem) -> dict[str, int]:
    """The covariates that bear on animals not yet caught, and the occasion from which they do.

    That is the first, or in a robust design the first of the earliest session that uses them.
    """
    design, dimensions, found = problem.design, problem.dimensions, dict[str, int]()
    own = [x for x in problem.model.parameters_in(dimensions) if not (x.by_cohort or x.shares)]
    if not any(each.covers == "occasions" and each.first == 0 for each in own):
        return found  # the model starts from each animal's first capture
    for parameter in own:
        rows, cells = problem.indices[parameter.name], parameter.cells(dimensions)
        start = np.cumsum([0, *dimensions.sessions])[cells.axes.get("session", 0 * cells.column)]
        for text, entries in design.covariates.items():
            used = (np.isin(rows, entries[:, 0]) & np.isnan(design.fixed[rows])).any(axis=0)
            for name in covariates_in(text, problem.data.covariates) if used.any() else ():
                found[name] = int(start[used].min(initial=found.get(name, start.max())))
    return found


def _recorded_captures(data: Histories, values: Floats) -> int:
    """The occasion whose captures a covariate records, on any linear scale; −1 if there is none.

    It may be capture on that occasion, capture by then, or the number of captures by then. For
    the number in the whole study, the answer is the number of occasions.
    """
    if not np.ptp(values) or len(np.unique(values[:1000])) > data.occasions + 1:
        return -1
    seen, centred = data.codes > 0, values - values.mean()
    captures = np.cumsum(seen, axis=1, dtype=np.int16)

    def matches(column: Any) -> bool:
        other = column - column.mean()
        return bool((centred @ other) ** 2 > (1 - 1e-9) * (centred @ centred) * (other @ other))

    if matches(captures[:, -1]):
        return data.occasions
    kinds = zip(seen.T, captures.T, (captures > 0).T, strict=True)
    return next((j for j, columns in enumerate(kinds) if any(map(matches, columns))), -1)


def age_is_time(parameter: Parameter, data: Any) -> bool:
    """Whether animals enter late while the parameter's age runs from the start of the study."""
    late = not isinstance(data, Histories) or (data.codes[:, 0] <= 0).any()
    return bool(late and not parameter.by_cohort)


def age_warning(subject: str, model: str) -> EstimateWarning:
    return EstimateWarning(
        f"In {subject}, age is not the time since an animal was marked. Model {model} has no "
        "cohorts there, so age counts from the study's first occasion, and within a group ~age is "
        "~time. Write time if that is meant; for an effect of age, or for transients, use a "
        "model with cohorts, such as CJS."
    )


def _age_without_cohorts(problem: Problem, description: Mapping[str, Any]) -> Iterator[FsaWarning]:
    names = [
        each.name
        for each in problem.model.parameters
        if any(
            word in description["design.data"].get(each.name, ())
            for word in formula_words(description, each.name) & {"age", "Age"}
        )
        and age_is_time(each, problem.data)
    ]
    if names:
        yield age_warning(f"the formula for {listing(names)}", problem.model.name)
