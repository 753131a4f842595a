"""R's results and Python's, brought to one shape before they are compared."""

import copy
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.crosscheck.packages.rmark.fits import numbered_table
from fsa_py.crosscheck.tolerances import DIFFERENCE
from fsa_py.crosscheck.values import NULL, RValue, Unsupported
from fsa_py.inference.expressions import evaluate
from fsa_py.rmark.sets.members import TABLE


def _entry(entry: object, covariates: Sequence[str]) -> float:
    """A design entry at arbitrary covariate values, so that equal products compare equal."""
    values = {name: math.sqrt(place + 1.5) for place, name in enumerate(sorted(covariates))}
    return float(evaluate(str(entry), values))


def _r_numbers(matrix: RValue, covariates: Sequence[str]) -> RValue:
    if matrix.is_frame:
        return replace(matrix, values=tuple(_r_numbers(each, covariates) for each in matrix.values))
    numbers = {entry: _entry(entry, covariates) for entry in set(matrix.values)}
    return replace(matrix, type="double", values=tuple(numbers[entry] for entry in matrix.values))


def _without_repeats(fixed: RValue) -> RValue:
    """With `share`, RMark lists the fixed values of the sharing parameter twice."""
    rows = dict.fromkeys(zip(*(column.values for column in fixed.values), strict=True))
    columns = tuple(RValue("double", column) for column in zip(*rows, strict=True))
    numbers = RValue("integer", tuple(range(1, len(rows) + 1)))
    return RValue("list", columns, {**fixed.attributes, "row.names": numbers})


def _with_numbers(r: RValue, python: Any, covariates: Sequence[str]) -> tuple[RValue, Any]:
    elements, python = r.elements, copy.copy(python)
    if "design.matrix" in elements:
        elements["design.matrix"] = _r_numbers(elements["design.matrix"], covariates)
        if covariates:
            python.design_matrix = python.design_matrix.map(_entry, covariates=covariates)
    if elements.get("fixed", NULL).is_frame:
        elements["fixed"] = _without_repeats(elements["fixed"])
    if "simplify" in elements:
        parts = _with_numbers(elements["simplify"], python.simplify, covariates)
        elements["simplify"], python.simplify = parts
    return replace(r, values=tuple(elements.values())), python


def entries_as_numbers(r: RValue, python: Any) -> tuple[RValue, Any]:
    """RMark's design matrices are text, even where they hold only numbers."""
    covariates = {*r.elements["covariates"].values, *(python.covariates or ())}
    return _with_numbers(_without_idle_share(_unlabelled(r), python), python, sorted(covariates))


def _without_idle_share(r: RValue, python: Any) -> RValue:
    """RMark keeps a `share=FALSE` that was given to a parameter with nothing to share."""
    parameters = r.elements["parameters"].elements
    for name, each in parameters.items():
        declined = each.elements.get("share", NULL).values == (False,)
        if declined and python.parameters[name].get("share") is None:
            parameters[name] = _list({**each.elements, "share": NULL})
    return _list({**r.elements, "parameters": _list(parameters)})


def _unlabelled(r: RValue) -> RValue:
    """Without the column names ROW1, ROW2... that RMark gives covariances outside Windows."""
    if r.type == "list":
        return replace(r, values=tuple(map(_unlabelled, r.values)))
    if r.attribute("dimnames") and (r.dimnames[-1] or ())[:1] == ("ROW1",):
        return replace(r, attributes={"dim": r.attributes["dim"]})
    return r


def reshaped(name: str) -> Callable[[RValue, Any], tuple[RValue, Any]]:
    """A view that gives R's shape to an element which R left as a column or a lone number."""

    def view(r: RValue, python: Any) -> tuple[RValue, Any]:
        if r.is_frame or name not in r.elements or name not in python:
            return r, python
        shape = r.elements[name].attribute("dim") or -1
        return r, {**python, name: np.reshape(python[name], shape)}

    return view


def in_order_of_r(r: RValue, table: pd.DataFrame) -> pd.DataFrame:
    """Python's table in R's order, if both are sorted: the figures then give the order."""
    theirs = numbered_table(r)
    if sorted(theirs.index) != sorted(table.index):
        return table
    deltas = (each.filter(like="Delta").iloc[:, 0].to_numpy(float) for each in (theirs, table))
    unsorted = any((np.diff(delta) < -DIFFERENCE.absolute).any() for delta in deltas)
    return table if unsorted else table.loc[theirs.index]


def each_model(r: RValue, python: Any) -> tuple[RValue, Any]:
    """Every model as `mark`'s own view has it. Python numbers those that it cannot name."""
    if python is None or r.type != "list":
        return r, python
    if isinstance(python, list):
        pairs = [one_model(*pair) for pair in zip(r.values, python, strict=True)]
        return replace(r, values=tuple(p[0] for p in pairs)), [p[1] for p in pairs]
    theirs, ours = r.elements, dict(python)
    for name, own in zip(theirs, python, strict=False):
        if re.fullmatch(r"model\.\d+", own):
            ours[name] = python[own]
        if name != TABLE and name in ours:
            theirs[name], ours[name] = one_model(theirs[name], ours[name])
    if TABLE in theirs and TABLE in ours:
        ours[TABLE] = in_order_of_r(theirs[TABLE], ours[TABLE])
    return replace(r, values=tuple(theirs.values()) or r.values), ours


def _list(elements: Mapping[str, RValue]) -> RValue:
    return RValue("list", tuple(elements.values()), {"names": RValue("character", tuple(elements))})


def one_model(r: RValue, python: Any) -> tuple[RValue, Any]:
    if "try-error" in r.classes:
        return NULL, python
    if r.type == "NULL":
        raise Unsupported("MARK failed on it, so R has no fit to compare")
    if r.type == "character":
        raise Unsupported("with external=TRUE its fit is in an .rda file; replay that file")
    if results := r.elements.get("results"):
        # Where MARK derives nothing, R has an empty list, and fsa_py its own quantities.
        kept = {name: part for name, part in results.elements.items() if part.values}
        r = _list({**r.elements, "results": _list(kept)})
    return entries_as_numbers(r, python)
