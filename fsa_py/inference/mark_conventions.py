"""MARK's way with a history that its model rules out: a fixed penalty, and no error."""

from dataclasses import replace

import numpy as np

from fsa_py.core.errors import DataWarning, FsaWarning, listing
from fsa_py.data.histories import IMPOSSIBLE
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem


def as_in_mark(problem: Problem) -> Objective:
    """The objective, with the histories marked that no values of the betas make possible."""
    objective = Objective(problem)
    if np.isnan(problem.design.fixed).all():
        return objective
    # With every free real inside its range, only the fixed ones can rule a history out.
    fixed, likelihood = problem.design.fixed, objective.likelihood
    reals = {}
    for parameter in problem.model.parameters:
        cells = likelihood.cells[parameter.name]
        values = fixed[problem.indices[parameter.name][likelihood.patterns.group[:, None], cells]]
        reals[parameter.name] = np.where(np.isnan(values), 1e-3, values)
    with np.errstate(all="ignore"):
        impossible = likelihood.impossible(reals)
    if impossible is None or not impossible.any() or impossible.all():
        return objective
    return Objective(replace(problem, data=replace(problem.data, impossible=impossible)))


def impossible_warnings(problem: Problem) -> list[FsaWarning]:
    """Name the histories that `as_in_mark` marked."""
    data = problem.data
    if getattr(data, "impossible", None) is None:
        return []
    texts = problem.model.encoding.write(data.codes[data.impossible], data.dimensions)
    named = listing(dict.fromkeys(texts))
    animals = data.animals @ data.impossible
    return [
        DataWarning(
            f"The fixed values make these histories impossible: {named}. As in MARK, "
            f"each such animal ({animals:g} in all) adds {-2 * IMPOSSIBLE:.4f} to -2lnL and "
            "informs no estimate, so AICc cannot be compared with that of a model which allows "
            "them. Free the values, or correct the data."
        )
    ]
