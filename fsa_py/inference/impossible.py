"""Why no parameter values make the data possible: which histories, and which fixed values."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.data.histories import Histories
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem

Cell = tuple[str, int, int]
"""A parameter's name, a group and a place in `Parameter.cells`."""

_NAMED = 4  # histories
_EASED = 1e-6


def refusal(problem: Problem, beta: Floats, label: Callable[[Cell], str] | None) -> InputError:
    """The error for data that are impossible at `beta`, where no free real is at a bound.

    Equal fixed values share one real, so the blame is laid on cells, which `label` names.
    """
    cells: list[Cell] = [
        (name, group, place)
        for name, rows in problem.indices.items()
        for group, place in np.argwhere(np.isin(problem.design.fixed[rows], (0, 1))).tolist()
    ]
    data, parts = problem.data, [problem]
    if not cells or _impossible_with(problem, beta)([]):
        return InputError(
            "No parameter values were found at which these data are possible. "
            "Check the fixed values, and prefer links that keep probabilities within 0 and 1."
        )
    histories = ""
    if isinstance(data, Histories):
        rows = list(islice(_impossible_rows(problem, beta, np.arange(len(data.codes))), _NAMED + 1))
        parts = [replace(problem, data=data.rows([row])) for row in rows[:_NAMED]] or parts
        texts = problem.model.encoding.write(data.codes[rows[:_NAMED]], data.dimensions)
        more = ", and others" * (len(rows) > _NAMED)
        histories = f" They rule out the histories {listing(dict.fromkeys(texts))}{more}." * bool(
            rows
        )
    named: dict[str, None] = {}
    for part in parts:
        for cell in _least_set(cells, _impossible_with(part, beta)):
            value = problem.design.fixed[problem.indices[cell[0]][cell[1:]]]
            named[f"{label(cell) if label else _plain_label(problem, cell)} = {value:g}"] = None
    return InputError(
        f"The data are impossible with these values fixed: {listing(named)}.{histories} Some "
        "animal was caught, missed or alive when they say it could not be; free them or correct "
        "the data."
    )


def _plain_label(problem: Problem, cell: Cell) -> str:
    name, group, place = cell
    parameter = next(each for each in problem.model.parameters if each.name == name)
    occasion = parameter.cells(problem.dimensions).occasion[place] + 1
    real = problem.indices[name][group, place] + 1
    return f"{name} of group {group + 1} at occasion {occasion} (real {real})"


def _impossible_rows(problem: Problem, beta: Floats, rows: Ints) -> Iterator[int]:
    """Those of these rows of the data that are impossible, by halving."""
    part = Objective(replace(problem, data=problem.data.rows(rows)), compiled=False)
    if np.isfinite(part.value_and_gradient(beta)[0]):
        return
    if len(rows) == 1:
        yield int(rows[0])
    for half in np.array_split(rows, 2) if len(rows) > 1 else ():
        yield from _impossible_rows(problem, beta, half)


def _impossible_with(problem: Problem, beta: Floats) -> Callable[[list[Cell]], bool]:
    """A test of the data with only some cells fixed at 0 or 1, and the rest eased off a little."""
    objective = Objective(problem, compiled=False)
    reals, likelihood = objective.reals(beta), objective.likelihood

    def impossible(kept: list[Cell]) -> bool:
        fixed = {name: problem.design.fixed[rows] for name, rows in problem.indices.items()}
        eased = {name: np.isin(values, (0, 1)) for name, values in fixed.items()}
        for name, group, place in kept:
            eased[name][group, place] = False
        trial = {}
        for name, values in reals.items():
            where = eased[name][likelihood.patterns.group[:, None], likelihood.cells[name]]
            trial[name] = np.where(where, np.clip(values, _EASED, 1 - _EASED), values)
        with np.errstate(all="ignore"):
            return not np.isfinite(likelihood.loglik(trial)[0])

    return impossible


def _least_set(cells: list[Cell], impossible: Callable[[list[Cell]], bool]) -> list[Cell]:
    """Cells that together are `impossible`, with none to spare; each is found by bisection."""
    needed: list[Cell] = []
    last = len(cells)
    while last and not impossible(needed):
        last = bisect_left(range(last - 1), True, key=lambda n: impossible(needed + cells[: n + 1]))
        needed.insert(0, cells[last])
    return needed
