"""Where two correct fits of one model may differ, and how to check what is drawn from them.

Some of MARK's figures say only where its search happened to stop:

- every figure of a confounded real or derived value, or of one that grows without bound;
- the error and limits of a value on a boundary, though not the value;
- the betas that move with any of these, and those under the periodic sin link;
- in a fit that has any such value, MARK's count of the parameters that it estimated.

A lower −2 ln L is a better optimum only if our likelihood, at MARK's own betas, gives
MARK's −2 ln L. Otherwise the two likelihoods differ.
"""

import copy
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools
from fsa_py.core.rlist import RList
from fsa_py.crosscheck.mirrors import Case, Mismatch
from fsa_py.crosscheck.tolerances import MAXIMUM, Tolerance
from fsa_py.crosscheck.values import RValue, to_python
from fsa_py.inference.delta import Values
from fsa_py.inference.objective import Objective
from fsa_py.results.fit import Fit
from fsa_py.rmark.restoring import COLUMNS, with_figures
from fsa_py.rmark.sets.members import TABLE

ROUNDED_BETAS = Tolerance("log-likelihood at betas printed to seven places", 1e-7, 2e-3)
_COUNTS = ("npar.unadjusted", "AICc.unadjusted", "singular", "deviance.df")


def arbitrary_cells(fit: Fit) -> dict[str, Bools]:
    """For each table, which of its (rows, 4) figures the data do not determine."""

    def of(values: Values) -> Bools:
        cells = np.tile((values.confounded | values.undetermined)[:, None], 4)
        cells[values.boundary, 1:] = True
        return cells

    found, design = fit.estimate, fit.problem.design
    betas = found.undetermined | design.matrix[np.array(design.links) == "sin"].any(axis=0)
    if found.redundant is not None:
        betas |= np.linalg.norm(found.redundant.directions, axis=1) > 1e-3
    derived = list(fit.derived_values.items())[: fit.problem.model.mark_derived]
    return {
        "beta": np.tile(betas[:, None], 4),
        "real": of(fit.real_values),
        **{name: of(values) for name, (_, values) in derived},
    }


def _pair(case: Case, name: str) -> tuple[RValue, Fit]:
    """R's model of that name in a set, and Python's. A lone model has no name."""
    r = case.call.result
    if not name:
        return r, case.python
    place = r.names.index(name)
    return r.values[place], case.python[name if name in case.python else place + 1]


def _locate(mismatch: Mismatch) -> tuple[str, list[str]]:
    """The model in which a mismatch lies, and its path within that model's `results`."""
    name, _, path = f"${mismatch.field}".rpartition("$results$")
    return name[1:], path.split("$")


def is_arbitrary(case: Case, mismatch: Mismatch) -> bool:
    """Whether the mismatch, in a fit or a set of them, is in a figure that means nothing."""
    if "$results$" not in f"${mismatch.field}":
        return False
    name, (part, *rest) = _locate(mismatch)
    fit = _pair(case, name)[1]
    if part in _COUNTS:
        return bool(fit.results.boundary or fit.results.confounded)
    tables = case.once(("arbitrary", name), lambda: arbitrary_cells(fit))
    cells = tables.get(rest[0] if part.startswith("derived") and rest else part.split(".")[0])
    if cells is None or mismatch.aspect != "value" or mismatch.row is None:
        return False
    row, column = mismatch.row - 1, rest[-1] if rest else ""
    if part.endswith(".vcv"):
        return bool(cells[[row, int(column) - 1 if column.isdigit() else row], 1].any())
    return column in COLUMNS and bool(cells[row, COLUMNS.index(column)])


def is_bettered(case: Case, mismatch: Mismatch) -> bool:
    """Whether the mismatch is in a figure that moves with a fit on which Python has improved."""

    def improved(name: str) -> bool:
        return bool(case.once(("improved", name), lambda: _improved(*_pair(case, name))))

    recounted = not case.argument("adjust", True)
    if not mismatch.field.startswith(f"{TABLE}$"):
        name, (part, *_) = _locate(mismatch)
        settled = part in ("n", "covariate.values") or (part == "npar" and not recounted)
        return not settled and improved(name)
    names = [name for name in case.call.result.names if name != TABLE]
    column = mismatch.field.removeprefix(f"{TABLE}$")
    if column.startswith(("Delta", "weight")):
        return any(map(improved, names))
    own = names[int(mismatch.label or mismatch.row or 0) - 1]
    return column != "chat" and (column != "npar" or recounted) and improved(own)


def _improved(r: RValue, fit: Fit) -> bool:
    theirs = _results(r)
    if not fit.results.lnl < theirs.lnl or MAXIMUM.allows(theirs.lnl, fit.results.lnl):
        return False
    at_theirs = Objective(fit.problem).neg2lnl(theirs.beta["estimate"].to_numpy(float))
    return ROUNDED_BETAS.allows(theirs.lnl, at_theirs)


def _results(model: RValue) -> RList:
    return RList(to_python(model.elements["results"]))


def with_figures_of_r(r: RValue, python: Any) -> Any:
    """A copy of Python's fit or set that holds R's figures. Anything else is left as it is."""
    if isinstance(python, Fit):
        return with_figures(python, _results(r))
    if "marklist" not in r.classes:
        return python
    fits = copy.copy(python)
    for own, model in zip(python, r.values, strict=True):
        if own != TABLE:
            fits[own] = with_figures_of_r(model, python[own])
            continue
        order = [int(label) for label in model.row_names or range(1, model.row_count + 1)]
        figures: pd.DataFrame = to_python(model).set_axis(order).select_dtypes("number")
        fits[own] = python[own].loc[order].assign(**{str(n): figures[n] for n in figures})
    return fits
