"""A fitted formula's rows of the design matrix, at new values of its design covariates.

`poly`, `bs`, `ns`, `scale` and `mean` depend on every row that they are given. As in R's
`makepredictcall`, each is first rewritten with the constants that it had in the fit.
"""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.design import bases
from fsa_py.design.blocks import formula_block
from fsa_py.design.functions import CONSTANTS, FUNCTIONS, evaluate
from fsa_py.design.model_matrix import ModelMatrix
from fsa_py.design.specification import Specification
from fsa_py.design.syntax import Node, deparse, parse_formula

_SUMMARIES = ("min", "max", "mean", "sd")
_BASES: dict[str, Callable[..., Floats]] = {"poly": bases.poly, "bs": bases.bs, "ns": bases.ns}


class FittedFormula:
    """A formula with the design data that it was fitted to.

    Parameters
    ----------
    specification, tables, unedited, individual
        As for `formula_block`.
    estimated
        Which rows of the stacked `tables` are not fixed.
    """

    def __init__(
        self,
        specification: Specification,
        tables: Mapping[str, pd.DataFrame],
        unedited: Mapping[str, pd.DataFrame],
        individual: Collection[str],
        estimated: Bools,
    ) -> None:
        self._tables, self._unedited, self._individual = tables, unedited, individual
        self._given = specification
        self.fitted = formula_block(specification, tables, unedited, individual)
        frozen = deparse(self._frozen(parse_formula(specification.formula)))
        self._specification = replace(specification, formula=f"~{frozen}")
        self._unknown = _undetermined_directions(self.fitted, estimated)

    def rows(self, name: str, like: Ints, changes: Mapping[str, Any]) -> tuple[ModelMatrix, Bools]:
        """The rows `like` of one parameter's table, with `changes`; and which are not estimable.

        The columns are those of `fitted`.
        """

        def extended(tables: Mapping[str, pd.DataFrame], new: Any) -> dict[str, pd.DataFrame]:
            rows = tables[name].iloc[like].assign(**new)
            return {**tables, name: pd.concat([tables[name], rows], ignore_index=True)}

        tables = extended(self._tables, changes)
        block = formula_block(
            self._specification, tables, extended(self._unedited, {}), self._individual
        )
        sizes = np.cumsum([len(table) for table in tables.values()])
        end = int(sizes[list(tables).index(name)])
        new = slice(end - len(like), end)
        old = np.delete(block.values, new, axis=0)
        size = np.abs(self.fitted.values).max(axis=0, initial=0)
        if old.shape != self.fitted.values.shape or (
            (np.abs(old - self.fitted.values) > 1e-8 * size).any()
        ):
            raise InputError(
                f"The formula {self._given.formula} has no beta for some of these values of "
                f"{listing(changes)}. A factor allows only the levels that it was fitted with."
            )
        per_animal = {
            column: replace(each, texts=each.texts[new])
            for column, each in block.per_animal.items()
        }
        values = block.values[new]
        unknown = np.abs(values @ self._unknown) > 1e-7 * (np.abs(values) @ np.abs(self._unknown))
        return ModelMatrix(values, self.fitted.names, per_animal), np.asarray(unknown.any(axis=1))

    def _numbers(self, node: Node) -> Floats:
        """An expression's value in each row that was fitted."""
        alone = Specification(f"~0 + as.numeric({deparse(node)})", self._given.link)
        block = formula_block(alone, self._tables, self._unedited, self._individual)
        return np.asarray(block.values.sum(axis=1))  # a column of zeros is left out

    def _frozen(self, node: Node) -> Node:
        node = replace(node, arguments=tuple(map(self._frozen, node.arguments)))
        if node.kind != "call":
            return node
        if node.text in _SUMMARIES:
            return _constant(FUNCTIONS[node.text](self._numbers(node.arguments[0])))
        if node.text == "scale":
            given = _arguments(node, FUNCTIONS["scale"])["x"]
            x, scaled = self._numbers(given), self._numbers(node)
            spread = np.ptp(x) / (scaled[x.argmax()] - scaled[x.argmin()])
            centre = x.mean() - spread * scaled.mean()
            return _call("scale", x=given, center=_constant(centre), scale=_constant(spread))
        return self._frozen_basis(node) if node.text in _BASES else node

    def _frozen_basis(self, node: Node) -> Node:
        given = _arguments(node, _BASES[node.text])
        x = self._numbers(given["x"])
        value = {key: evaluate(each, CONSTANTS, 1) for key, each in given.items() if key != "x"}
        if node.text == "poly":
            if value.get("raw", False) or "coefs" in value:
                return node
            coefs = bases.poly_coefs(x, value.get("degree", 1))
            return _call("poly", **given, coefs=_constant(coefs))
        degree = int(np.ravel(value.get("degree", 3))[0]) if node.text == "bs" else 1
        base = degree + bool(value.get("intercept", False))
        inner, bounds = bases.spline_knots(
            x, value.get("df"), base, value.get("knots"), value.get("Boundary_knots")
        )
        given |= {"knots": _constant(inner)} if len(inner) else {}
        return _call(node.text, **given | {"Boundary_knots": _constant(bounds)})


def _arguments(node: Node, function: Callable[..., Any]) -> dict[str, Node]:
    """A call's arguments under their full names."""
    names = list(inspect.signature(function).parameters)
    pairs = list(zip(node.keywords, node.arguments, strict=True))
    named = {
        match_arg(key.replace(".", "_"), names, "argument"): each for key, each in pairs if key
    }
    return dict(zip(names, (each for key, each in pairs if not key), strict=False)) | named


def _call(function: str, /, **arguments: Node) -> Node:
    x = arguments.pop("x")
    return Node("call", function, (x, *arguments.values()), ("", *arguments))


def _constant(values: Any) -> Node:
    numbers = tuple(Node("number", repr(float(value))) for value in np.ravel(values))
    return Node("call", "c", numbers, ("",) * len(numbers))


def _undetermined_directions(block: ModelMatrix, estimated: Bools) -> Floats:
    """(columns, m): changes to the betas that move no fitted row, as in ~time + rain.

    Columns that multiply different individual covariates cannot cancel, so are taken apart.
    """
    owners = [block.per_animal.get(column) for column in range(len(block.names))]
    kinds = np.array([hash(tuple(each.texts)) if each else 0 for each in owners])
    directions = [np.zeros((len(owners), 0))]
    for kind in np.unique(kinds):
        values = block.values[estimated][:, kinds == kind]
        size = np.abs(values).max(axis=0, initial=0)
        size[size == 0] = 1
        _, spread, axes = np.linalg.svd(np.linalg.qr(values / size, mode="r"))
        null = axes[int((spread > 1e-12 * spread.max(initial=0)).sum()) :].T
        own = np.zeros((len(owners), null.shape[1]))
        own[kinds == kind] = np.where(np.abs(null) > 1e-9, null, 0) / size[:, None]
        directions.append(own)
    return np.hstack(directions)
