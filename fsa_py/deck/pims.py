"""The parameter index matrices (PIMs) of a MARK job: which real serves each cell."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.data.histories import Histories
from fsa_py.deck.statements import Statements, numbers, option, whole
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.parameters import Cells, Parameter

_MOST_REALS = 1_000_000
_HEADER = re.compile(
    r"group\s*=\s*(?P<group>\S+)\s+(?P<name>\S+)(?P<place>.*?)\bcols\s*=\s*\S+"
    r"(?:\s+(?:s?triang|square))?\s*(?:(?P<form>[a-z]+)\s*=\s*(?P<first>\S+))?",
    re.IGNORECASE | re.DOTALL,
)
_MOVE = re.compile(r"\s*(\S)\S*\s+to\s+(\S)", re.IGNORECASE)


@dataclass(frozen=True)
class _ShowingN:
    """Builds a closed model's likelihood so that f0 is reported with the animals seen added."""

    likelihood: Callable[[Histories], Any]

    def __call__(self, data: Histories) -> Any:
        built = self.likelihood(data)
        built.reported_floor = lambda: {"f0": built.seen}
        return built


def showing_n(model: Model) -> Model:
    """Older jobs call f0 by the name N, and MARK then printed f0 plus the animals seen."""
    return replace(model, likelihood=_ShowingN(model.likelihood))


@dataclass(frozen=True, eq=False)
class _Stated:
    """One PIM: its `numbers`, or if MARK's interface has abridged it, its form and first number."""

    where: str
    numbers: Floats
    form: str | None
    move: tuple[str, ...] | None

    def reals(self, cells: Cells, part: slice) -> Ints:
        """The real, from 0, of each of these cells."""
        column, cohort, found = cells.column[part], cells.cohort[part], self.numbers
        if self.form:
            steps = {"constant": 0 * column, "time": column, "age": column - cohort}
            if self.form not in steps:
                raise InputError(f"{self.where} has the form '{self.form[:20]}'; list its rows.")
            found = steps[self.form] + found
        if len(found) != len(column):
            raise InputError(f"{self.where} has {len(found)} cells, not {len(column)}.")
        if (found < 1).any() or (found % 1).any() or found.max() > _MOST_REALS:
            raise InputError(f"{self.where} must hold parameter numbers, from 1.")
        return found.astype(np.int64) - 1


@dataclass
class Pims:
    """The PIMs read so far, by parameter and group; `names` are the job's for its reals."""

    model: Model
    data: Histories
    stated: dict[tuple[str, int], list[_Stated]] = field(default_factory=dict)
    names: dict[int, str] = field(default_factory=dict)
    _called: dict[str, str] = field(default_factory=dict)

    def read(self, header: str, statements: Statements) -> None:
        """One PIM: its rows follow, unless MARK's interface has abridged it as `Constant=3`."""
        parts = _HEADER.fullmatch(header)
        if parts is None:
            raise InputError(f"The PIM heading '{header[:70]}' cannot be read.")
        parameter = self._parameter(parts["name"])
        group = whole(parts["group"], "group", most=self.data.groups) - 1
        place = " ".join(re.split(r"\brows\b", parts["place"], flags=re.IGNORECASE)[0].split())
        where = f"The PIM of {parts['name']} {place[:30]}".strip() + f" for group {group + 1}"
        if parts["form"]:
            values = np.array([float(whole(parts["first"], where))])
        else:
            rows = whole(option(header, "rows") or "", "rows", most=len(statements))
            values = numbers(" ".join(statements.take() for _ in range(rows)), where)
        move = _MOVE.match(place)
        stated = _Stated(where, values, (parts["form"] or "").lower(), move and move.groups())
        self.stated.setdefault((parameter.name, group), []).append(stated)
        self._called[parameter.name] = parts["name"]

    def _parameter(self, name: str) -> Parameter:
        known = {(each.label or each.name).lower(): each for each in self.model.parameters}
        key = name.lower().replace('"', "''")
        if key == "n" and "f0" in known:
            key = "f0"
            if self.model.closed and "f0" not in self._called:
                self.model = showing_n(self.model)
            elif "f0" not in self._called:
                warn(
                    "The reals that this job calls N are fitted and shown as f0, the animals never "
                    "seen in each session. Take abundance from the derived N Population Size.",
                    DataWarning,
                )
        if key not in known:
            raise InputError(f"Data type {self.model.data_type} has no parameter '{name[:40]}'.")
        return known[key]

    def data_and_indices(self) -> tuple[Histories, dict[str, Ints]]:
        """The data, now with the transitions left out; and each parameter's (groups, cells)."""
        data, indices = self._with_subtracted(), {}
        for parameter in self.model.parameters:
            cells = parameter.cells(data.dimensions)
            indices[parameter.name] = reals = np.zeros((data.groups, len(cells)), np.int64)
            for group in range(data.groups):
                pims = self._in_order(parameter, group, len(cells.by_pim))
                for pim, part in zip(pims, cells.by_pim, strict=True):
                    reals[group, part] = pim.reals(cells, part)
            called = self._called.get(parameter.name, "")
            self.names = dict.fromkeys(np.unique(reals).tolist(), called) | self.names
        return data, indices

    def _in_order(self, parameter: Parameter, group: int, needed: int) -> list[_Stated]:
        pims = self.stated.get((parameter.name, group), [])
        where = f"of {parameter.name} for group {group + 1}"
        if needed and not pims:
            raise InputError(f"There is no PIM {where}.")
        if len(pims) == 2 and needed == 1:
            raise InputError(f"The PIM {where} is given twice.")
        if len(pims) != needed:
            raise InputError(f"There are {len(pims)} PIMs {where}, not {needed}.")
        if parameter.sums_over != "tostratum":
            return pims
        states = self.data.dimensions.states
        if {pim.move for pim in pims} != self._moves(parameter):
            raise InputError(f"The PIMs {where} are not for the transitions that group 1 has.")
        return sorted(pims, key=lambda pim: [states.index(state) for state in pim.move or ()])

    def _moves(self, parameter: Parameter) -> set[tuple[str, ...] | None]:
        return {pim.move for pim in self.stated.get((parameter.name, 0), [])}

    def _with_subtracted(self) -> Histories:
        """The transition from each state that has no PIM is 1 less the others."""
        data, states = self.data, self.data.dimensions.states
        for parameter in self.model.parameters:
            if parameter.sums_over == "tostratum":
                moves = self._moves(parameter)
                absent = [[to for to in states if (origin, to) not in moves] for origin in states]
                if any(len(each) != 1 for each in absent):
                    raise InputError(
                        f"{parameter.name} needs a PIM, such as '{parameter.name} A to B', for "
                        "every transition from each state but one."
                    )
                subtracted = tuple(states.index(each[0]) for each in absent)
                data = replace(data, declared=replace(data.dimensions, subtracted=subtracted))
        return data
