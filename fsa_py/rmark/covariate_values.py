"""`find_covariates` and `fill_covariates`: a design matrix at chosen individual covariates."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing
from fsa_py.data.counts import as_counts, as_vector, flag
from fsa_py.inference.expressions import evaluate
from fsa_py.results.fit import Fit
from fsa_py.rmark.reals import fitted


@checked()
def find_covariates(model: Fit, data: Any = None, usemean: bool = True) -> pd.DataFrame | None:
    """The entries of a fit's design matrix that hold an individual covariate; None if none do.

    Each has its real's name `rnames`, its `row` and `col` from 1, its text `var`, and its `value`
    at the covariates' means: those of the rows of `data` if it has them, or else those of the
    fit, or 0 if not `usemean`. Edit `value`, and give the table to `fill_covariates`.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fish["mass"] = [3, 1, 1, 2, 2, 2]
    >>> find_covariates(mark(fish, model_parameters={"Phi": "~mass"}, output=False))
                rnames  row  col   var  value
    1  Phi g1 c1 a0 t1    1    2  mass    2.0
    """
    problem, mean = fitted(model).problem, flag(usemean, "usemean")
    design, means = problem.design, {k: x * mean for k, x in problem.covariate_values.items()}
    if data is not None and not isinstance(data, pd.DataFrame):
        raise InputError("`data` must be a table of animals, not processed data.")
    if data is not None:
        means |= {x: float(as_vector(data[x], x).mean()) for x in means if x in data.columns}
    entries = sorted((j, i, text) for text, at in design.covariates.items() for i, j in at.tolist())
    if not entries:
        return None
    shown = model["design.matrix"].to_numpy() if "design.matrix" in model else None
    rows = [
        (
            design.real_labels[i],
            i + 1,
            j + 1,
            text if shown is None else shown[i, j],
            float(design.matrix[i, j] * evaluate(text, means)),
        )
        for j, i, text in entries
    ]
    columns = ["rnames", "row", "col", "var", "value"]
    return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1), columns)


@checked()
def fill_covariates(model: Fit, values: Any) -> pd.DataFrame:
    """A fit's design matrix with the `values` of `find_covariates`, for `compute_real`.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fish["mass"] = [3, 1, 1, 2, 2, 2]
    >>> fit = mark(fish, model_parameters={"Phi": "~mass"}, output=False)
    >>> fill_covariates(fit, find_covariates(fit).assign(value=2.5)).to_numpy().tolist()
    [[1.0, 2.5, 0.0], [0.0, 0.0, 1.0]]
    """
    design = fitted(model).problem.design
    matrix = design.matrix.copy()
    for entries in design.covariates.values():
        matrix[tuple(entries.T)] = np.nan
    if values is not None:
        if not (hasattr(values, "keys") and {"row", "col", "value"} <= set(values.keys())):
            raise InputError("`values` must be a table from find_covariates: row, col and value.")
        at = np.array([as_counts(values[name], name, whole=True) for name in ("row", "col")], int)
        if at.min() < 1 or (at.max(axis=1) > matrix.shape).any():
            raise InputError(f"`values` lies outside the design matrix, which is {matrix.shape}.")
        matrix[tuple(at - 1)] = as_vector(values["value"], "value")
    if (empty := np.argwhere(np.isnan(matrix)) + 1).size:
        cells = listing(f"row {i} col {j}" for i, j in empty)
        raise InputError(f"`values` has no value for the covariates in {cells}.")
    rows, columns = (pd.RangeIndex(1, size + 1) for size in matrix.shape)
    return pd.DataFrame(matrix, rows, columns)
