"""A parameter as a model declares it, and the table of its cells.

A *cell* is one place in a parameter index matrix (PIM) of one group, such as the survival
of the second cohort in state B over the third interval. Design data, labels, PIMs, links,
job files and tidy tables are all read from `Cells`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np

from fsa_py.core.arrays import Ints, distinct
from fsa_py.data.dimensions import Dimensions

Axis = Literal["stratum", "tostratum", "session", "mixture"]
AXES: tuple[Axis, ...] = ("stratum", "tostratum", "session", "mixture")

_FEWER_COLUMNS = {"occasions": 0, "intervals": 1, "later intervals": 2}


@dataclass(frozen=True)
class Parameter:
    """One kind of parameter, such as survival.

    Attributes
    ----------
    link, formula
        The defaults. With no formula, it takes that of the parameter it `shares` with.
    covers
        One cell for each occasion, for each interval, for each interval but the first, or once.
        With the axis "session" these count within each session.
    first
        The occasion, from 0, that dates its first cell: 1 for what ends an interval.
    by_cohort
        Whether each release cohort has its own row of cells (a triangular PIM).
    default
        Its value in a cell that has no design data.
    probability
        Whether it belongs in [0, 1]; if not, it belongs in [0, ∞).
    logit_limits
        Whether, though no probability, it has logit limits while below 1, as MARK gives f.
    compounds
        Whether it is per unit of time, and is raised to the length of its interval.
    axes
        What it varies by besides cohort and time, in the order of `AXES`.
    sums_over
        The axis along which it sums to 1. One member has no cell, and is 1 less the others.
        With an mlogit link and no axis, that is time.
    clocks
        The columns of its design data that date a cell, where RMark departs from its own rule.
    indicator
        Whether it and the parameter it `shares` with have a 0/1 column of design data in its name.
    label
        Its name in labels and job files, if that is not `name`.
    only_link
        Whether the model's equations assume the default link.
    """

    name: str
    link: str
    covers: Literal["occasions", "intervals", "later intervals", "once"]
    first: int = 0
    by_cohort: bool = False
    formula: str | None = "~1"
    shares: str | None = None
    default: float | None = None
    probability: bool = True
    logit_limits: bool = False
    compounds: bool = False
    axes: tuple[Axis, ...] = ()
    sums_over: Axis | None = None
    clocks: tuple[str, ...] | None = None
    indicator: bool = True
    label: str | None = None
    only_link: bool = False

    def columns(self, occasions: int) -> int:
        """The width of its PIM."""
        return 1 if self.covers == "once" else max(occasions - _FEWER_COLUMNS[self.covers], 0)

    def cells(self, dimensions: Dimensions) -> "Cells":
        """The table of one group's cells."""
        return _cells(self, dimensions)

    def implied_member(self, dimensions: Dimensions, sets: Mapping[Axis, Ints]) -> Ints:
        """The place on `sums_over` of the member that has no cell, for sets at these places."""
        if self.sums_over == "tostratum":
            return np.asarray(dimensions.subtracted_states[sets["stratum"]])
        return np.full(len(sets["mixture"]), dimensions.mixtures - 1)

    def layout(self, occasions: int) -> tuple[Ints, Ints]:
        """The cohort and the occasion of each cell, for a parameter that has no `axes`."""
        cells = self.cells(Dimensions(occasions))
        return cells.cohort, cells.occasion


@dataclass(frozen=True, eq=False)
class Cells:
    """One group's cells of one parameter, in RMark's order. Arrays are (cells,), from 0.

    Attributes
    ----------
    block
        The cells with the same value on every axis, which differ in cohort and column alone.
    cohort, column
        The cohort is 0 unless the parameter is `by_cohort`.
    axes : axis → (cells,)
    """

    parameter: Parameter
    block: Ints
    cohort: Ints
    column: Ints
    axes: Mapping[Axis, Ints]

    def __len__(self) -> int:
        return len(self.block)

    @property
    def occasion(self) -> Ints:
        """The occasion that dates each cell; within its session, if it has one."""
        return self.column + self.parameter.first

    @cached_property
    def pim(self) -> Ints:
        """Which of the group's PIMs holds each cell. The mixtures are stacked within one."""
        outer = [values for axis, values in self.axes.items() if axis != "mixture"]
        return distinct([0 * self.block, *outer])[1]

    @cached_property
    def row(self) -> Ints:
        """Each cell's row in its PIM."""
        above = self.axes.get("mixture", 0) * (self.cohort.max(initial=0) + 1)
        return np.asarray(above + self.cohort)

    @cached_property
    def by_pim(self) -> list[slice]:
        """The cells of each PIM."""
        ends = np.cumsum(np.bincount(self.pim)).tolist()
        return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]

    @cached_property
    def sets(self) -> Ints:
        """The number of each cell's set: those that, with one implied member, sum to 1."""
        over = self.parameter.sums_over
        others = [values for axis, values in self.axes.items() if axis != over]
        return distinct([*others, self.cohort, *([self.column] if over else [])])[1]

    @cached_property
    def in_first_cohort(self) -> Ints:
        """For each cell, the first cohort's cell in the same block and column."""
        return np.searchsorted(self.block, self.block) + self.column

    def of_cohorts(self, cohort: Ints) -> Ints:
        """The cells that animals of these release cohorts need, (cohorts, blocks × columns).

        Before its release a cohort has no cell, and any of its own will do.
        """
        needed = np.flatnonzero(self.cohort == 0)
        if not (self.parameter.by_cohort and len(self)):
            return np.broadcast_to(needed, (len(cohort), len(needed)))
        columns = int(self.column.max()) + 1
        row, column = np.minimum(cohort, columns - 1)[:, None], self.column[needed]
        before = row * columns - row * (row - 1) // 2
        return np.asarray(needed - column + before + np.maximum(column - row, 0))


@lru_cache(maxsize=128)
def _cells(parameter: Parameter, dimensions: Dimensions) -> Cells:
    states, summed = len(dimensions.states), parameter.sums_over
    sizes = {"stratum": states, "tostratum": states, "session": len(dimensions.sessions)}
    sizes["mixture"] = dimensions.mixtures - (summed == "mixture")
    places = np.ndindex(*(sizes[axis] for axis in parameter.axes))
    blocks = [dict(zip(parameter.axes, place, strict=True)) for place in places]
    if summed == "tostratum":
        implied = dimensions.subtracted_states
        blocks = [at for at in blocks if at["tostratum"] != implied[at["stratum"]]]
    parts = [np.zeros((3, 0), np.int64)]
    for number, at in enumerate(blocks):
        within = dimensions.sessions[at["session"]] if "session" in at else dimensions.occasions
        columns = parameter.columns(within)
        cohort, column = np.triu_indices(columns if parameter.by_cohort else 1, m=columns)
        parts.append(np.array([np.full(len(column), number), cohort, column], np.int64))
    table = np.hstack(parts)
    table.flags.writeable = False  # it is cached
    axes = {axis: np.array([at[axis] for at in blocks], np.int64) for axis in parameter.axes}
    block, cohort, column = table
    return Cells(parameter, block, cohort, column, {axis: at[block] for axis, at in axes.items()})
