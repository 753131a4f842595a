"""R's `model.matrix`: the same columns, in the same order, under the same names."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Floats, Ints, distinct
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.design.factors import Factor, as_factor, from_codes
from fsa_py.design.formulaic_compat import CONTRASTS, contrast_matrix
from fsa_py.design.functions import CONSTANTS, evaluate
from fsa_py.design.individual import PerAnimal, translate
from fsa_py.design.syntax import Node, deparse, names_in, parse_formula
from fsa_py.design.terms import Terms, formula_terms

INTERCEPT = "(Intercept)"


@dataclass(frozen=True, eq=False)
class ModelMatrix:
    """Columns of a model matrix.

    Attributes
    ----------
    distinct : (kinds, columns)
        Its rows, once for each combination of the formula's variables.
    per_animal : column → (rows,)
        The individual covariate that multiplies each entry of that column.
    covariates
        The individual covariates that the formula names.
    kind : (rows,)
        Each row's place in `distinct`; None if that holds every row.
    """

    distinct: Floats
    names: Sequence[str]
    per_animal: Mapping[int, PerAnimal] = field(default_factory=dict)
    covariates: Sequence[str] = ()
    kind: Ints | None = None

    @property
    def values(self) -> Floats:
        """(rows, columns). With hundreds of occasions this is far larger than `distinct`."""
        return self.at(slice(None))

    def at(self, rows: Ints | slice) -> Floats:
        """Some rows of `values`."""
        return self.distinct[rows if self.kind is None else self.kind[rows]]

    def select(self, columns: Sequence[int]) -> "ModelMatrix":
        kept = {new: self.per_animal.get(old) for new, old in enumerate(columns)}
        return ModelMatrix(
            self.distinct[:, columns],
            [self.names[column] for column in columns],
            {column: each for column, each in kept.items() if each is not None},
            self.covariates,
            self.kind,
        )


def model_matrix(
    formula: str,
    table: pd.DataFrame,
    individual: Mapping[str, PerAnimal] | None = None,
    contrasts: Mapping[str, str] | None = None,
) -> ModelMatrix:
    """The model matrix of a one-sided formula in the columns of `table`.

    >>> table = pd.DataFrame({"sex": ["F", "M", "M"], "Time": [0, 1, 2]})
    >>> model_matrix("~sex * I(Time^2)", table).names
    ['(Intercept)', 'sexM', 'I(Time^2)', 'sexM:I(Time^2)']
    """
    tree, rows = parse_formula(formula), len(table)
    terms = formula_terms(tree)
    named = {name: _lookup(name, table, individual or {}) for name in names_in(tree)}
    labels = [deparse(variable) for variable in terms.variables]
    values = [_variable(variable, named, rows) for variable in terms.variables]
    coding = _coding(contrasts or {}, labels, values)
    keys = [key for value in values for key in _keys(value)]
    kept, kind = distinct([np.zeros(rows, bool), *keys])
    values = [value if isinstance(value, PerAnimal) else value[kept] for value in values]
    blocks = [ModelMatrix(np.ones((len(kept), 1)), [INTERCEPT])] if terms.intercept else []
    for term, contrasted in zip(terms.terms, _contrasted(terms, values), strict=True):
        parts = [
            _columns(labels[place], values[place], len(kept), coding[place] if reduce else None)
            for place, reduce in zip(term, contrasted, strict=True)
        ]
        width = sum(len(block.names) for block in blocks)
        width += math.prod(len(part.names) for part in parts)
        limits.within(min(rows * width, 10**18), limits.DESIGN_CELLS, "cells in the design matrix")
        blocks.append(_interaction(parts))
    covariates = dict.fromkeys(name for each in (individual or {}).values() for name in each.texts)
    return replace(_side_by_side(blocks, len(kept)), covariates=list(covariates), kind=kind)


def _keys(value: Any) -> list[Any]:
    """The columns that tell a variable's rows apart."""
    if isinstance(value, PerAnimal):
        return []
    return [value.codes] if isinstance(value, Factor) else list(value.T)


def _lookup(name: str, table: pd.DataFrame, individual: Mapping[str, PerAnimal]) -> Any:
    if name in individual:
        return individual[name]
    if name not in table.columns:
        if name in CONSTANTS:
            return CONSTANTS[name]
        raise InputError(f"There is no variable '{name}'.{suggestion(name, table.columns)}")
    column: Any = table[name]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"There are several columns called '{name}'.")
    column = column.infer_objects() if column.dtype == object else column
    if column.dtype.kind == "b" and not column.hasnans:
        return column.to_numpy(bool)
    if column.dtype.kind in "iuf":
        return column.to_numpy(float, na_value=np.nan)
    if column.dtype.kind in "mM":
        raise InputError(f"'{name}' holds dates or durations; turn it into numbers or text.")
    return (
        as_factor(column) if column.dtype == "category" else np.asarray(as_factor(column), object)
    )


def _variable(node: Node, named: Mapping[str, Any], rows: int) -> Any:
    """A variable's value in every row: a factor, (rows, columns) numbers, or `PerAnimal`."""
    value = evaluate(node, named, rows)
    if isinstance(value, PerAnimal):
        return value
    if len(value) != rows:
        raise InputError(f"{deparse(node)} has {len(value)} values for {rows} rows.")
    if value.dtype == bool:
        return from_codes(value.astype(np.int64), ["FALSE", "TRUE"])
    if isinstance(value, Factor) or value.dtype == object:
        value = value if isinstance(value, Factor) else as_factor(value)
        missing = value.codes < 0
    else:
        value = np.asarray(value, dtype=float).reshape(rows, -1)
        missing = ~np.isfinite(value).all(axis=1)
    if missing.any():
        raise InputError(
            f"{deparse(node)} is missing or infinite in rows {listing(np.flatnonzero(missing) + 1)}"
            " of the design data. Give every row a value, and let bins span the whole range."
        )
    return value


def _coding(contrasts: Mapping[str, str], labels: list[str], values: list[Any]) -> list[str]:
    """The name of each variable's contrasts, were it a factor."""
    factors = [name for name, value in zip(labels, values, strict=True) if type(value) is Factor]
    for name in contrasts:
        if name not in factors:
            raise InputError(f"`contrasts`: '{name}' is not a factor.{suggestion(name, factors)}")
    return [
        match_arg(contrasts[name], CONTRASTS, "contrasts")
        if name in contrasts
        else ("contr.poly" if getattr(value, "ordered", False) else "contr.treatment")
        for name, value in zip(labels, values, strict=True)
    ]


def _contrasted(terms: Terms, values: list[Any]) -> list[list[bool]]:
    """Whether each factor of each term loses a level.

    It does if the rest of its term lies within an earlier term. Without an intercept, the
    first factor of the formula keeps all its levels (Chambers and Hastie 1992, chapter 2).
    """
    earlier: list[set[int]] = [set()]
    stands_for_intercept = not terms.intercept
    answer = []
    for term in terms.terms:
        row = []
        for place in term:
            rest = set(term) - {place}
            reduce = any(rest <= each for each in earlier)
            if stands_for_intercept and isinstance(values[place], Factor):
                reduce = stands_for_intercept = False
            row.append(reduce)
        earlier.append(set(term))
        answer.append(row)
    return answer


def _columns(label: str, value: Any, rows: int, contrasts: str | None) -> ModelMatrix:
    if isinstance(value, PerAnimal):
        return ModelMatrix(np.ones((rows, 1)), [label], {0: value})
    if not isinstance(value, Factor):
        width = value.shape[1]
        numbered = [f"{label}{column}" for column in range(1, width + 1)]
        return ModelMatrix(value, [label] if width == 1 else numbered)
    levels = list(value.categories)
    if len(levels) < 2:
        raise InputError(
            f"The factor {label} has the one level '{levels[0]}', so it cannot explain anything; "
            "leave it out."
        )
    limits.within(max(rows, len(levels)) * len(levels), limits.DESIGN_CELLS, f"cells for {label}")
    if contrasts in (None, "contr.treatment"):
        first = 0 if contrasts is None else 1
        matrix, suffixes = np.eye(len(levels))[:, first:], levels[first:]
    else:
        matrix, suffixes = contrast_matrix(contrasts, levels)
    return ModelMatrix(matrix[value.codes], [label + suffix for suffix in suffixes])


def _interaction(parts: list[ModelMatrix]) -> ModelMatrix:
    """Every product of one column from each part; the first part varies fastest."""
    values, names = parts[0].distinct, list(parts[0].names)
    rows = len(values)
    for part in parts[1:]:
        with np.errstate(all="ignore"):
            values = (part.distinct[:, :, None] * values[:, None, :]).reshape(rows, -1)
        names = [f"{name}:{later}" for later in part.names for name in names]
    if not np.isfinite(values).all():
        raise InputError(f"{names[0]} is too large to compute; rescale its variables.")
    covariates = [part.per_animal[0] for part in parts if part.per_animal]
    if not covariates:
        return ModelMatrix(values, names)
    product = covariates[0]
    for covariate in covariates[1:]:
        product = translate("*", [covariate, product], len(product.texts))
    return ModelMatrix(values, names, dict.fromkeys(range(len(names)), product))


def _side_by_side(blocks: list[ModelMatrix], rows: int) -> ModelMatrix:
    names: list[str] = []
    per_animal: dict[int, PerAnimal] = {}
    for block in blocks:
        per_animal |= {len(names) + column: each for column, each in block.per_animal.items()}
        names += block.names
    values = np.hstack([np.empty((rows, 0)), *(block.distinct for block in blocks)])
    return ModelMatrix(values + 0.0, names, per_animal)  # adding zero turns −0 into 0
