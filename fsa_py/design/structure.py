"""From design data and specifications to the design matrix and the parameter indices.

Every row of design data starts as a real parameter of its own (the *all-different* indices).
Rows that must be equal are then merged, in RMark's order: those that are estimated, then one
for each fixed value, then every member of an mlogit set, since each counts in its set's sum.
"""

import copy
import pickle
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.design.blocks import Block, edited_columns, edited_table, formula_block
from fsa_py.design.design_data import DesignData, Survey, design_data, design_rows, with_subtracted
from fsa_py.design.specification import LINKS, Specification, fixed_values, specifications
from fsa_py.inference.points import numbered
from fsa_py.inference.problem import Design
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.parameters import AXES

_LABEL_PREFIXES = {
    "stratum": "s",
    "tostratum": "to",
    "group": "g",
    "cohort": "c",
    "age": "a",
    "occ": "o",
    "session": "s",
    "time": "t",
    "mixture": "m",
}


@dataclass(frozen=True, eq=False)
class Structure:
    """A model's design, and how it maps back to the design data.

    Attributes
    ----------
    design, indices
        What a `Problem` needs.
    covariates
        The individual covariates that it uses.
    design_data
        As they were before any edit or binning; they label the reals.
    pims : name → (groups, cells)
        Each cell's all-different index, from 0.
    translation, labels, links : (all-different,)
        The row of `design`, the label and the link of each.
    fixed_rows
        The all-different indices that are fixed.
    blocks
        Each formula's part of the design matrix, before simplification.
    edits
        For each parameter that has any, the columns that the user added or changed.
    """

    design: Design
    indices: Mapping[str, Ints]
    covariates: Sequence[str]
    survey: Survey
    specifications: Mapping[str, Specification]
    design_data: DesignData
    pims: Mapping[str, Ints]
    translation: Ints
    labels: Sequence[str]
    links: Sequence[str]
    fixed_rows: Ints
    blocks: Sequence[Block]
    edits: Mapping[str, pd.DataFrame]

    @property
    def name(self) -> str:
        """RMark's name for the model, such as "Phi(~time)p(~1)"."""
        parts = self.specifications.values()
        return "".join(f"{each.label}({each.formula or ''})" for each in parts)

    def unsimplified(self) -> Design:
        """The design with a row for each all-different index, and the betas of fixed rows."""
        rows = np.arange(len(self.labels))
        design = _design(self.blocks, rows, self.links, np.full(len(rows), np.nan), self.labels)
        return replace(design, fixed=self.design.fixed[self.translation])


def build_structure(
    model: Model,
    survey: Survey,
    ddl: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    individual: Collection[str] = (),
    links: Sequence[str] | None = None,
) -> Structure:
    """Build a design.

    Parameters
    ----------
    ddl
        The result of `design_data`, perhaps edited.
    parameters
        For each parameter a formula, or a dict with RMark's keys.
    individual
        The names of the individual covariates that formulas may use.
    links
        A link for every row of design data, in place of those specified.
    """
    if not isinstance(ddl, Mapping | None):
        raise InputError("`ddl` must be the design data that make_design_data returns.")
    pimtypes = None if ddl is None else ddl.get("pimtypes")
    survey = with_subtracted(model, survey, pimtypes)
    chosen = specifications(model, parameters, survey.dimensions)
    unedited, labels = _unedited(model, survey, pimtypes, chosen)
    given = unedited if ddl is None else ddl
    tables = {name: edited_table(given, name, unedited[name]) for name in chosen}
    rows = {name: unedited[name]["model.index"].to_numpy() - 1 for name in chosen}
    fixed, fixed_rows = np.full(len(labels), np.nan), np.empty(0, np.int64)
    pims = {each.name: np.zeros((survey.groups, 0), np.int64) for each in model.parameters}
    blocks, sets = [], {}
    for parameter in model.parameters_in(survey.dimensions):
        name, specification = parameter.name, chosen[parameter.name]
        cells = parameter.cells(survey.dimensions)
        leaders, row = design_rows(cells, unedited.pimtypes[name].pim_type)
        pims[name] = rows[name].reshape(survey.groups, -1)[:, row]
        sets[name] = cells.sets[leaders]
        places, values = fixed_values(
            cells, leaders, specification.fixed, tables[name], unedited[name]
        )
        fixed[rows[name][places]] = values
        fixed_rows = np.append(fixed_rows, rows[name][places])
        if specification.formula is not None:
            sharers = [each.name for each in model.parameters if each.shares == name]
            sharers = [each for each in sharers if each in chosen]
            span = {each: tables[each] for each in [name, *sharers * specification.share]}
            matrix = formula_block(specification, span, unedited, individual)
            blocks.append(Block(name, np.concatenate([rows[each] for each in span]), matrix))
    all_links = _links(chosen, sets, survey.groups, fixed, links)
    translation = _simplified(blocks, all_links, fixed, fixed_rows)
    design = _design(blocks, translation, all_links, fixed, labels)
    _check(design)
    return Structure(
        design=design,
        indices={name: translation[pim] for name, pim in pims.items()},
        covariates=_covariates(blocks, design, individual),
        survey=survey,
        specifications=chosen,
        design_data=unedited,
        pims=pims,
        translation=translation,
        labels=labels,
        links=all_links,
        fixed_rows=fixed_rows,
        blocks=blocks,
        edits={} if ddl is None else edited_columns(tables, unedited),
    )


_MOST_KEPT = 50_000  # rows
_latest: list[tuple[Model, bytes, DesignData, list[str]]] = []


def _unedited(
    model: Model, survey: Survey, pimtypes: Any, chosen: Mapping[str, Specification]
) -> tuple[DesignData, list[str]]:
    """The default design data and their labels. The latest are kept for a set's next model."""
    key = pickle.dumps((survey, pimtypes, [each.label for each in chosen.values()]))
    known = [each for each in _latest if each[0] is model and each[1] == key]
    if not known:
        tables = design_data(model, survey, pimtypes)
        labels = [
            label
            for each in model.parameters_in(survey.dimensions)
            for label in _labels(chosen[each.name].label, tables[each.name], each.axes)
        ]
        known = [(model, key, tables, labels)]
        if len(labels) > _MOST_KEPT:
            return tables, labels
        _latest[:] = known
    return copy.deepcopy(known[0][2]), list(known[0][3])


def _labels(name: str, table: pd.DataFrame, axes: Collection[str]) -> list[str]:
    # A grouping variable may be called session or stratum, where the model has no such axis.
    own = [key for key in table.columns if key not in AXES or key in axes]
    keys = [key for key in _LABEL_PREFIXES if key in own]
    pattern = " ".join([name, *(_LABEL_PREFIXES[key] + "{}" for key in keys)])
    return [
        pattern.format(*row) for row in zip(*(np.asarray(table[key]) for key in keys), strict=True)
    ]


def _links(
    chosen: Mapping[str, Specification],
    sets: Mapping[str, Ints],
    groups: int,
    fixed: Floats,
    given: Sequence[str] | None,
) -> list[str]:
    """The link of each row of design data; `sets` numbers one group's rows that sum to 1."""
    links, before = list[str](), 0
    for name, specification in chosen.items():
        if specification.link != "mlogit":
            links += [specification.link] * (groups * len(sets[name]))
            continue
        numbers = np.unique(sets[name], return_inverse=True)[1] + 1
        for _ in range(groups):
            links += [f"mlogit({number})" for number in (before + numbers).tolist()]
            before += int(numbers.max())
    if given is not None:
        links = [str(link).lower() for link in given]
        known = all(link in LINKS[:-1] or re.fullmatch(r"mlogit\(\d+\)", link) for link in links)
        if len(links) != len(fixed) or not known:
            raise InputError(
                f"`input_links` needs a link for each of the {len(fixed)} rows of design data: "
                f"{listing(LINKS[:-1])} or mlogit(n)."
            )
    # A fixed member leaves its set, so that it adds nothing to the sum.
    for row in np.flatnonzero(~np.isnan(fixed)):
        links[row] = "logit" if links[row].startswith("mlogit") else links[row]
    return links


def _simplified(blocks: list[Block], links: list[str], fixed: Floats, fixed_rows: Ints) -> Ints:
    """Each all-different index's row in the simplified design."""
    total = len(links)
    patterns = np.full((len(blocks), total), -1)
    for pattern, block in zip(patterns, blocks, strict=True):
        # Rounding error must not tell rows apart.
        fraction, exponent = np.frexp(np.ascontiguousarray(block.matrix.distinct))
        values = np.ldexp(np.rint(fraction * 2.0**44), exponent)
        kind = slice(None) if block.matrix.kind is None else block.matrix.kind
        # Columns of one term have the same covariate, which matters only where it is used.
        used: dict[int, Any] = {}
        for column, each in block.matrix.per_animal.items():
            where = values[kind, column] != 0
            used[id(each)] = (each, used.get(id(each), (each, False))[1] | where)
        pattern[block.rows] = numbers = numbered(map(bytes, values))[kind]
        if covariates := [
            np.where(where, each.texts, "").tolist() for each, where in used.values()
        ]:
            pattern[block.rows] = numbered(zip(numbers.tolist(), *covariates, strict=True))
    order = numbered(zip(links, *patterns.tolist(), strict=True))
    order[fixed_rows] = total + numbered(fixed[fixed_rows].tolist())
    in_set = np.flatnonzero([link.startswith("mlogit") for link in links])
    order[in_set] = 2 * total + in_set
    return np.unique(order, return_inverse=True)[1].astype(np.int64)


def _design(
    blocks: Sequence[Block],
    translation: Ints,
    links: Sequence[str],
    fixed: Floats,
    labels: Sequence[str],
) -> Design:
    first = np.unique(translation, return_index=True)[1]
    estimated = np.zeros(len(translation), bool)
    estimated[first] = np.isnan(fixed[first])
    width = sum(len(block.matrix.names) for block in blocks)
    limits.within(len(first) * width, limits.DESIGN_CELLS, "cells in the design matrix")
    matrix, beta_labels = np.zeros((len(first), width)), list[str]()
    covariates: dict[str, list[tuple[int, int]]] = {}
    for block in blocks:
        kept = np.flatnonzero(estimated[block.rows])
        reals, values = translation[block.rows[kept]], block.matrix.at(kept)
        for column in np.flatnonzero(values.any(axis=0)).tolist():
            beta = len(beta_labels)
            matrix[reals, beta] = values[:, column]
            beta_labels.append(f"{block.parameter}:{block.matrix.names[column]}")
            if per_animal := block.matrix.per_animal.get(column):
                for entry in np.flatnonzero(values[:, column]):
                    expression = per_animal.texts[kept[entry]]
                    covariates.setdefault(expression, []).append((reals[entry], beta))
    sets = sorted(
        {link for link in set(links) if link.startswith("mlogit")}, key=lambda x: int(x[7:-1])
    )
    renamed = {link: f"mlogit({number})" for number, link in enumerate(sets, 1)}
    return Design(
        matrix=matrix[:, : len(beta_labels)].copy(),
        links=[renamed.get(links[row], links[row]) for row in first],
        fixed=fixed[first],
        real_labels=[labels[row] for row in first],
        beta_labels=beta_labels,
        covariates={text: np.array(entries, np.int64) for text, entries in covariates.items()},
    )


def _check(design: Design) -> None:
    labels = np.array(design.real_labels)
    empty = np.isnan(design.fixed) & ~design.matrix.any(axis=1)
    if empty.any():
        raise InputError(
            f"The formulas give no beta to {listing(labels[empty])}. Add an intercept or a term "
            "that covers them, or fix them, as with {'formula': '~1', 'fixed': 0}."
        )
    sines = np.array(design.links) == "sin"
    entries = design.matrix[sines]
    covariate = any(sines[where[:, 0]].any() for where in design.covariates.values())
    if covariate or (entries.sum(axis=0) > 1).any() or (entries.sum(axis=1) > 1).any():
        raise InputError(
            f"The sin link of {labels[sines][0].split()[0]} is not monotone, so it needs a beta "
            "of its own for each value, as with '~1' or '~-1 + time'. Otherwise use the logit link."
        )


def _covariates(blocks: list[Block], design: Design, individual: Collection[str]) -> list[str]:
    """The individual covariates, in the order in which the formulas name them."""
    named = dict.fromkeys(name for block in blocks for name in block.matrix.covariates)
    used = {word for text in design.covariates for word in (text, *re.split("[(,)]", text))}
    if absent := [name for name in named if name in used and name not in individual]:
        raise InputError(
            f"A covariate that varies in time needs a column for each time, and the data have "
            f"no {listing(absent)}."
        )
    return [name for name in named if name in individual]
