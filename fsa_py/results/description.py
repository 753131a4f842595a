"""RMark's description of a model, whose indices count from 1: the fields beside `results`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.rformat import as_character
from fsa_py.core.rlist import RList
from fsa_py.design.design_data import axis_labels
from fsa_py.design.specification import Specification
from fsa_py.design.structure import Structure
from fsa_py.inference.problem import Design
from fsa_py.likelihoods.model import Model, Parameter

_MARK_SPELLING = {"loglog": "LogLog", "cloglog": "CLogLog"}


def describe(
    model: Model,
    structure: Structure,
    group_labels: Sequence[str] | None = None,
    link_by_real: bool = False,
) -> dict[str, Any]:
    """The fields of a fitted model that its structure decides, under RMark's names.

    `links` is one name if every parameter has the same link, unless `link_by_real`.
    """
    survey, design, chosen = structure.survey, structure.design, structure.specifications
    simplify = RList({"pim.translation": structure.translation + 1})
    links: str | list[str] = next(iter(chosen.values())).link
    if link_by_real or any(each.link != links for each in chosen.values()):
        links, simplify["links"] = _spelled(design.links), _spelled(structure.links)
    simplify["real.labels"] = list(structure.labels)
    dimensions = survey.dimensions
    parameters = model.parameters_in(dimensions)
    begin, rows = np.ravel(survey.begin_time), structure.fixed_rows
    fixed = {"index": rows + 1, "value": design.fixed[structure.translation[rows]]}
    return {
        "model": model.name,
        "title": "",
        "model.name": structure.name,
        "links": links,
        **({"mixtures": dimensions.mixtures} if dimensions.mixtures > 1 else {}),
        "parameters": RList({each.name: _parameter(model, each, structure) for each in parameters}),
        "time.intervals": survey.intervals,
        "number.of.groups": survey.groups,
        "group.labels": list(group_labels or (f"Group {n + 1}" for n in range(survey.groups))),
        "nocc": survey.occasions,
        "begin.time": begin.item() if len(begin) == 1 else begin,
        "covariates": list(structure.covariates) or None,
        "fixed": pd.DataFrame(fixed, pd.RangeIndex(1, len(rows) + 1)) if len(rows) else None,
        "design.matrix": design_frame(design),
        "pims": RList({each.name: _pims(each, structure) for each in parameters}),
        "design.data": structure.design_data,
        **({"design.edits": RList(structure.edits)} if structure.edits else {}),
        **({"strata.labels": list(dimensions.states)} if dimensions.states else {}),
        **({"nocc.secondary": np.array(dimensions.sessions)} if dimensions.sessions else {}),
        "simplify": simplify,
    }


def _spelled(links: Sequence[str]) -> list[str]:
    return [link if "(" in link else _MARK_SPELLING.get(link, link.capitalize()) for link in links]


def design_frame(design: Design) -> pd.DataFrame:
    """The labelled design matrix. An entry with an individual covariate is MARK's text for it."""
    entries: Any = design.matrix
    if design.covariates:
        entries = entries.astype(object)
        indicator = np.ravel(np.isin(design.matrix, (0, 1)).all(axis=0))
        for text, where in design.covariates.items():
            for row, column in where.tolist():
                times = as_character(design.matrix[row, column])
                entries[row, column] = text if indicator[column] else f"product({text},{times})"
    return pd.DataFrame(entries, list(design.real_labels), list(design.beta_labels), copy=True)


def _parameter(model: Model, parameter: Parameter, structure: Structure) -> RList:
    chosen: Specification = structure.specifications[parameter.name]
    sharers = [each.name for each in model.parameters if each.shares == parameter.name]
    options = structure.design_data.pimtypes[parameter.name]
    fields = {
        "formula": chosen.formula,
        **declared_fields(model, parameter, structure.survey.occasions),
        "pim.type": options.pim_type,
        "link": chosen.link,
        "fixed": chosen.fixed,
        "share": chosen.share if sharers else None,
        "pair": sharers[0] if sharers else parameter.shares,
        "remove.intercept": chosen.remove_intercept,
        "contrasts": chosen.contrasts or None,
    }
    return RList(fields | dict(options))


def declared_fields(model: Model, parameter: Parameter, occasions: int) -> dict[str, Any]:
    """How RMark's table of parameters describes the shape of this one."""
    axes, once = parameter.axes, parameter.covers == "once"
    stacked = "STriang" if "mixture" in axes else "Triang"
    fields: dict[str, Any] = {
        "begin": parameter.first + (parameter.covers == "later intervals"),
        "num": np.nan if once and "session" in axes else parameter.columns(occasions) - occasions,
        "default": parameter.default,
        "type": stacked if parameter.by_cohort else "Square",
    }
    if model.mixtures > 1:
        fields["mix"] = "mixture" in axes
    if "mixture" in axes:
        fields["rows"] = -int(parameter.sums_over == "mixture")
    if model.encoding.has_sessions:
        fields["secondary"] = "session" in axes
    flags = {"bystratum": "stratum", "tostrata": "tostratum"}
    return fields | {flag: True for flag, axis in flags.items() if axis in axes}


def _pims(parameter: Parameter, structure: Structure) -> list[RList]:
    """Each group's matrices of all-different indices, with 0 below the diagonal."""
    dimensions, table = structure.survey.dimensions, structure.design_data[parameter.name]
    cells, found = parameter.cells(dimensions), []
    every = structure.pims[parameter.name]
    for group, indices in enumerate(every, 1):
        for part in cells.by_pim:
            row, column = cells.row[part], cells.column[part]
            matrix = np.zeros((row[-1] + 1, column[-1] + 1), np.int64)
            matrix[row, column] = indices[part] + 1
            rows, columns = (pd.RangeIndex(1, size + 1) for size in matrix.shape)
            pim = RList({"pim": pd.DataFrame(matrix, rows, columns)})
            at: dict[str, Any] = {
                axis: axis_labels(axis, places[part][:1], dimensions.states).tolist()[0]
                for axis, places in cells.axes.items()
                if axis != "mixture"
            }
            if "session" in at:
                pim["session"] = at.pop("session")
                pim["session.label"] = table["session"].iloc[indices[part.start] - every[0, 0]]
            pim.update({"group": group, **at})
            found.append(pim)
    return found


def cell_label(fields: Mapping[str, Any], cell: tuple[str, int, int]) -> str:
    """RMark's label of a parameter's cell in one group, before equal reals are merged."""
    (name, group, place), problem = cell, fields["problem"]
    cells = next(x for x in problem.model.parameters if x.name == name).cells(problem.dimensions)
    pim = fields["pims"][name][group * len(cells.by_pim) + cells.pim[place]].pim
    return str(fields["simplify"].real_labels[pim.iat[cells.row[place], cells.column[place]] - 1])
