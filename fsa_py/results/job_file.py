"""A model as the job file that RMark would write for Program MARK."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.data.histories import Histories
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.parameters import Cells
from fsa_py.results.description import design_frame

_LINKS = {"loglog": "LogLog", "cloglog": "CLogLog"}


def job_text(problem: Problem, name: str, groups: Sequence[str], initial: Floats | None) -> str:
    """The histories, PIMs and design of the model `name`, with `initial` betas to start from."""
    data = problem.data
    if problem.model.data_type is None or data.unmarked is not None:
        raise InputError(f"MARK has no data type for the model {name}.")
    if odd := [each for each in data.covariates if not each.replace(".", "_").isidentifier()]:
        raise InputError(
            f"MARK cannot take {listing(odd)} for the name of a covariate. Give that column a name "
            f"of one word, and fit the model {name} again."
        )
    statements = ["proc title", *_data(problem, groups), *_estimation(problem, name, initial)]
    # A semicolon within a label would end its statement.
    lines = (each.replace(";", ",") + ";" for each in [*statements, "proc stop"])
    whole_words = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
    return "".join(f"{whole_words.fill(line)}\n" for line in lines)


def _words(values: Iterable[Any]) -> str:
    return " ".join(each if isinstance(each, str) else f"{each:.15g}" for each in values)


def _data(problem: Problem, groups: Sequence[str]) -> Iterator[str]:
    model, data, shape = problem.model, problem.data, problem.dimensions
    options = {"occasions": data.occasions, "groups": data.groups, "etype": model.data_type}
    options |= {"Nodes": shape.nodes, "strata": len(shape.states), "icovar": len(data.covariates)}
    options["mixtures"] = shape.mixtures * (model.mixtures > 1)
    stated = " ".join(f"{key}={value}" for key, value in options.items() if value)
    yield f"proc chmatrix {stated} ICMeans NoHist hist={len(data.animals)}"
    yield f"time interval {_words(data.intervals)}"
    if shape.states:
        yield f"strata={_words(shape.states)}"
    if data.covariates:
        yield f"icovariates {_words(data.covariates)}"
    yield from (f"glabel({number})={label}" for number, label in enumerate(groups, 1))
    counts = np.zeros((len(data.animals), data.groups))
    counts[np.arange(len(counts)), data.group] = np.where(data.lost, -1, 1) * data.animals
    table = np.column_stack([counts, *data.covariates.values()])
    for history, row in zip(model.encoding.write(data.codes, shape), table, strict=True):
        yield _words([history, *row])


def _estimation(problem: Problem, name: str, initial: Floats | None) -> Iterator[str]:
    design = problem.design
    yield "proc estimate link=Parm-Specific NOLOOP varest=2ndPart"
    yield f"model={{ {name[:160]} }}"
    if len(fixed := np.flatnonzero(~np.isnan(design.fixed))):
        yield f"fixed={len(fixed)}"
        yield from (f"parm({row + 1})={design.fixed[row]:.15g}" for row in fixed)
    for parameter in problem.model.parameters_in(problem.dimensions):
        cells = parameter.cells(problem.dimensions)
        for group, reals in enumerate(problem.indices[parameter.name], 1):
            yield from _pims(problem.data, cells, group, reals + 1)
    if initial is not None:
        yield f"initial {_words(initial)}"
    if problem.data.covariates:
        values = (problem.covariate_values[each] for each in problem.data.covariates)
        yield "icvalues=" + _words(values).replace(" ", ", ")
    yield "design matrix constraints={} covariates={}".format(*design.matrix.shape)
    yield from map(_words, design_frame(design).to_numpy())
    yield f"links={len(design.links)}"
    yield from (x if "(" in x else _LINKS.get(x, x.title()) for x in design.links)
    for letter, labels in (("b", design.beta_labels), ("r", design.real_labels)):
        yield from (f"{letter}label({number})={each}" for number, each in enumerate(labels, 1))


def _pims(data: Histories, cells: Cells, group: int, reals: Ints) -> Iterator[str]:
    parameter, states = cells.parameter, data.dimensions.states
    form = "Square"
    if parameter.by_cohort:
        form = "STriang" if "mixture" in cells.axes else "Triang"
    for part in cells.by_pim:
        at = {axis: int(places[part][0]) for axis, places in cells.axes.items()}
        place = f"Session {at['session'] + 1}" if "session" in at else ""
        if "tostratum" in at:
            place = f"{states[at['stratum']]} to {states[at['tostratum']]}"
        elif "stratum" in at:
            place = f"{states[at['stratum']]}:Stratum{at['stratum'] + 1}"
        rows = np.split(reals[part], np.flatnonzero(np.diff(cells.row[part])) + 1)
        size = f"rows={len(rows)} cols={len(rows[0])}"
        yield f"group={group} {parameter.label or parameter.name} {place} {size} {form}"
        yield from map(_words, rows)
