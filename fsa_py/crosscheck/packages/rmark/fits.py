"""Where two correct fits of one model may differ, and how to check what is drawn from them.

Two questions are asked of every fit. At R's betas, does our arithmetic give R's figures
(audit.py)? And is our maximum the same as R's, or higher? A figure that differs is explained
only if each side's follows from that side's betas, and then it is one of these:

- negligible: within a twentieth of a standard error, where the two searches stopped;
- arbitrary: the likelihood is flat in it, or it names one of several equivalent maxima;
- moved: our maximum is higher.
"""

import copy
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.rlist import RList
from fsa_py.crosscheck.mirrors import Case, Excuse, Mismatch
from fsa_py.crosscheck.packages.rmark.audit import Audit, counted
from fsa_py.crosscheck.packages.rmark.ranking import follows
from fsa_py.crosscheck.tolerances import MAXIMUM, ROUNDED_BETAS, SAME_MAXIMUM, STANDARD_ERRORS
from fsa_py.crosscheck.values import RValue, to_python
from fsa_py.results.fit import Fit
from fsa_py.rmark.restoring import COLUMNS, with_figures
from fsa_py.rmark.sets.members import TABLE

AT_R = "at R's betas"
_COUNTS = ("npar.unadjusted", "AICc.unadjusted", "singular", "deviance.df")


class Pair:
    """R's fit of one model, and Python's."""

    def __init__(self, r: RValue, fit: Fit) -> None:
        self.fit, self.r, self.python = fit, results_of(r), fit.results

    @cached_property
    def theirs(self) -> Audit:
        return Audit(self.fit, self.r, regular_only=True)

    @cached_property
    def ours(self) -> Audit:
        return Audit(self.fit, self.python)

    @cached_property
    def gain(self) -> float:
        """How far our −2 ln L is below that at R's betas; NaN unless both fits are as stated."""
        if any(each[0] == "lnl" for each in self.theirs.wrong_estimates):
            return math.nan
        if not MAXIMUM.allows(self.python.lnl, self.ours.neg2lnl):
            return math.nan
        # Rounding R's betas can only have raised the value at them.
        printed = self.r.lnl + ROUNDED_BETAS.relative * abs(self.r.lnl)
        return float(min(self.theirs.neg2lnl, printed) - self.ours.neg2lnl)

    @property
    def improved(self) -> bool:
        return self.gain > SAME_MAXIMUM

    def excuse(self, path: list[str], mismatch: Mismatch) -> Excuse | None:
        """What explains a mismatch at `path` within `results`, if anything does."""
        part = path[0]
        if not self.gain >= -SAME_MAXIMUM or path[-1].endswith(AT_R):
            return None
        if part == "lnl":
            return Excuse.NEGLIGIBLE
        if part in ("deviance", "AICc"):
            return Excuse.NEGLIGIBLE if self.differs_by(part, 0.0) else None
        if part in _COUNTS:
            return self._count(part)
        table, row, column = cell(path, mismatch)
        if isinstance(column, int):
            return self._covariance(table, row, column, mismatch)
        return self._figure(table, row, column, mismatch)

    def has_spoiled_error(self, path: list[str], mismatch: Mismatch) -> bool:
        """Whether our error is right, and MARK's was spoiled by a flat direction elsewhere."""
        table, row, column = cell(path, mismatch)
        rows = (row, column) if isinstance(column, int) else (row,)
        if column == "estimate" or self.improved or self._is_flat(table, *rows):
            return False
        if isinstance(column, int):
            ours = self.ours.gives_covariance(table, row, column, mismatch.python)
        else:
            limit = column == "se" or self.ours.gives_limit(table, row, column)
            ours = limit and self.ours.gives_error(table, row)
        return ours and any(self.theirs.is_spoiled(table, each) for each in rows)

    def _is_flat(self, table: str, *rows: int) -> bool:
        return any(side.is_flat(table, row) for side in (self.ours, self.theirs) for row in rows)

    def differs_by(self, name: str, gap: float) -> bool:
        """Whether R's figure exceeds ours by `gap`, apart from any gap between the maxima."""
        r, ours = (side[name] - side.lnl for side in (self.r, self.python))
        size = max(abs(self.r[name]), abs(self.r.lnl))
        return bool(abs(r - ours - gap) <= MAXIMUM.absolute + 2 * MAXIMUM.relative * size)

    def _sides(self) -> tuple[Audit, ...]:
        """Whose errors are checked: short of the maximum, R's are of no use to anyone."""
        return (self.ours,) if self.improved else (self.ours, self.theirs)

    def _figure(self, table: str, row: int, column: str, mismatch: Mismatch) -> Excuse | None:
        both = self.ours, self.theirs
        if not all(side.gives_estimate(table, row) for side in both):
            return None
        flat = self._is_flat(table, row)
        for side in self._sides() if column != "estimate" else ():
            spoiled = flat and side is self.theirs and side.is_spoiled(table, row)
            if not (spoiled or side.gives_error(table, row)):
                return None
        if column in ("lcl", "ucl"):
            # MARK prints noise for the limits of a real that no beta moves.
            sides = self._sides() if self.theirs.error(table, row) else (self.ours,)
            if all(side.gives_limit(table, row, column) for side in sides):
                flat |= any(side.is_on_edge(table, row) for side in both)
            elif not (self._is_profiled(table, row) and self._is_near(table, row, mismatch)):
                return None
        if flat:
            return Excuse.ARBITRARY
        if column != "estimate" or self._is_near(table, row, mismatch):
            return Excuse.NEGLIGIBLE
        return Excuse.ARBITRARY if self._has_equivalents(table, row) else None

    def _is_near(self, table: str, row: int, mismatch: Mismatch) -> bool:
        reach = STANDARD_ERRORS * max(side.error(table, row) for side in (self.ours, self.theirs))
        return self.improved or bool(abs(mismatch.r - mismatch.python) <= reach)

    def _is_profiled(self, table: str, row: int) -> bool:
        return table == "real" and "profile" in self.python.real["note"].iloc[row]

    def _has_equivalents(self, table: str, row: int) -> bool:
        """The sin link is periodic, and the classes of a mixture may come in any order."""
        design = self.fit.problem.design
        if table == "beta" and design.matrix[np.array(design.links) == "sin", row].any():
            return True
        return table in ("beta", "real") and "pi" in self.fit.problem.indices

    def _covariance(self, table: str, row: int, column: int, mismatch: Mismatch) -> Excuse | None:
        flat = self._is_flat(table, row, column)
        stated = zip(self._sides(), (mismatch.python, mismatch.r), strict=False)
        for side, value in list(stated)[: 1 if flat else 2]:
            if not side.gives_covariance(table, row, column, math.nan if value is None else value):
                return None
        return Excuse.ARBITRARY if flat else Excuse.NEGLIGIBLE

    def counts_hold(self, part: str) -> bool:
        """Whether our count suits the curvature, and each side's `part` follows from its count."""
        theirs, ours = counted(self.r), counted(self.python)
        if ours not in self.ours.counts or theirs not in range(len(self.r.beta) + 1):
            return False
        if part == "deviance.df":
            return bool(self.r[part] + self.count_in_aicc == self.python[part] + ours)
        if part == "AICc.unadjusted" and part in self.python:
            return self.count_in_aicc >= 0 and has_criterion(self.python, part, ours)
        return True

    @cached_property
    def count_in_aicc(self) -> float:
        """MARK counts in two ways. RMark keeps the first count, but the AICc of the second."""
        name = "AICc.unadjusted" if "AICc.unadjusted" in self.r else "AICc"
        counts = (counted(self.r), *range(len(self.r.beta) + 1))
        return next((each for each in counts if has_criterion(self.r, name, each)), math.nan)

    def _count(self, part: str) -> Excuse | None:
        theirs = counted(self.r)
        if not (self.counts_hold(part) and (theirs in self.theirs.counts or self.improved)):
            return None
        counts = {theirs, self.count_in_aicc, counted(self.python), len(self.r.beta)}
        return Excuse.ARBITRARY if len(counts) > 1 else None


def cell(path: list[str], mismatch: Mismatch) -> tuple[str, int, str | int]:
    """The table, row and column of a figure. In a covariance matrix the column is a number."""
    part, *rest = path
    table = rest[0] if part.startswith("derived") else part.removesuffix(".vcv")
    if mismatch.aspect != "value" or mismatch.row is None:
        raise LookupError("the mismatch is not in one figure")
    if part.endswith(".vcv"):
        return table, mismatch.row - 1, int(rest[-1]) - 1
    return table, mismatch.row - 1, COLUMNS[COLUMNS.index(rest[-1])]


def has_criterion(results: RList, name: str, npar: float, as_r: bool = True) -> bool:
    """Whether an AICc is that of `npar` parameters. With too many, only R's stays finite."""
    spare = results.n - npar - 1
    if spare == 0 or (spare < 0 and (not as_r or results[name] == math.inf)):
        return bool(results[name] == math.inf)
    return MAXIMUM.allows(results[name], results.lnl + 2 * npar * (1 + (npar + 1) / spare))


def results_of(model: RValue) -> RList:
    return RList(to_python(model.elements["results"]))


def locate(case: Case, mismatch: Mismatch) -> tuple[Pair, list[str]]:
    """The model in which a mismatch lies, and its path within that model's `results`."""
    name, found, path = f"${mismatch.field}".rpartition("$results$")
    if not found:
        raise LookupError("the mismatch is in no model's results")
    return _pair(case, name[1:]), path.split("$")


def _pair(case: Case, name: str) -> Pair:
    """The model of that name in a set. A lone model has no name."""

    def find() -> Pair:
        r = case.call.result
        if not name:
            return Pair(r, case.python)
        place = r.names.index(name)
        return Pair(r.values[place], case.python[name if name in case.python else place + 1])

    pair: Pair = case.once(("pair", name), find)
    return pair


def at_betas_of_r(case: Case) -> Iterator[Mismatch]:
    """Where our arithmetic, at R's own betas, does not give R's likelihood or estimates."""
    r = case.call.result
    models = {"": r} if "results" in r.elements else r.elements
    for name in (name for name, model in models.items() if "results" in model.elements):
        pair = _pair(case, name)
        if len(pair.r.beta) != len(pair.python.beta):
            continue  # the comparison of the two tables says so
        for table, row, stated, worked in pair.theirs.wrong_estimates:
            path = {"lnl": "lnl", "real": "real$estimate"}.get(table, f"derived${table}$estimate")
            field = f"{name}$results${path} {AT_R}".removeprefix("$")
            yield Mismatch(field, stated, worked, row=None if table == "lnl" else row + 1)


def excuse(case: Case, mismatch: Mismatch) -> Excuse | None:
    """What explains a mismatch in a fit, or in a set of them.

    A table that follows from its models needs no verdict, since each model has its own.
    """
    if mismatch.field.startswith(f"{TABLE}$"):
        numeric = mismatch.aspect == "value" and not isinstance(mismatch.r, str)
        holds = case.once(TABLE, lambda: tables_follow(case.call.result, case.python))
        return Excuse.NEGLIGIBLE if numeric and holds else None
    pair, path = locate(case, mismatch)
    return pair.excuse(path, mismatch)


def is_bettered(case: Case, mismatch: Mismatch) -> bool:
    """Whether the mismatch is in a figure that moves with a fit on which Python has improved."""
    pair, path = locate(case, mismatch)
    return pair.improved and pair.excuse(path, mismatch) is not None


def tables_follow(r: RValue, python: Any) -> bool:
    """Whether the table of R's set follows from R's models, and Python's from Python's."""
    ours = [fit for name, fit in python.items() if name != TABLE]
    theirs = [figures_of(model) for name, model in r.elements.items() if name != TABLE]
    table = numbered_table(r.elements[TABLE])
    return follows(table, theirs, as_r=True) and follows(python[TABLE], ours, as_r=False)


def figures_of(model: RValue) -> dict[str, Any]:
    """What a model table needs of one of R's models."""
    parts = model.elements
    scalars = parts["results"].elements.items() if "results" in parts else ()
    results = {name: to_python(part) for name, part in scalars if part.type != "list"}
    return {"results": results, "chat": to_python(parts["chat"]) if "chat" in parts else None}


def numbered_table(table: RValue) -> pd.DataFrame:
    """R's model table, with each row labelled by its model's number."""
    order = [int(label) for label in table.row_names or range(1, table.row_count + 1)]
    frame: pd.DataFrame = to_python(table)
    return frame.set_axis(order)


def with_figures_of_r(r: RValue, python: Any) -> Any:
    """A copy of Python's fit or set that holds R's figures, or R's own covariance matrix."""
    if r.type == "double" and isinstance(python, pd.DataFrame):
        return pd.DataFrame(np.asarray(to_python(r)), python.index, python.columns)
    if r.type == "double":
        return to_python(r)
    if isinstance(python, Fit):
        return with_figures(python, results_of(r))
    if "marklist" not in r.classes:
        return python
    fits = copy.copy(python)
    for own, model in zip(python, r.values, strict=True):
        if own != TABLE:
            fits[own] = with_figures_of_r(model, python[own])
            continue
        figures = numbered_table(model).select_dtypes("number")
        fits[own] = python[own].loc[figures.index].assign(**{str(n): figures[n] for n in figures})
    return fits
