"""The distinct reals that a likelihood needs, so that each is computed once."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.inference.links import mlogit_sets
from fsa_py.inference.problem import Design
from fsa_py.likelihoods.model import Likelihood, Reals

_MOST_KEPT = 2_000  # places; more take longer to use than to find


def numbered(keys: Iterable[Hashable]) -> Ints:
    """A number for each key, in the order in which distinct keys first appear."""
    seen: dict[Hashable, int] = {}
    return np.array([seen.setdefault(key, len(seen)) for key in keys], np.int64)


def distinct_reals(design: Design) -> tuple[Design, Ints]:
    """The design without reals that always equal an earlier one, and each real's row in it.

    Reals are equal when their rows, links, fixed values and covariates are. Members of mlogit
    sets, which RMark never simplifies, must also have the same place in equal sets.
    """
    sets, covariates = mlogit_sets(design.links), list[tuple[Any, ...]]([()] * len(design.links))
    for expression, entries in design.covariates.items():
        for row, column in entries.tolist():
            covariates[row] += (expression, column)
    links = ["mlogit" if n >= 0 else link for n, link in zip(sets, design.links, strict=True)]
    numbers = map(bytes, np.ascontiguousarray(np.c_[design.matrix, design.fixed]))
    keys: list[Any] = numbered(zip(numbers, links, covariates, strict=True)).tolist()
    members: dict[int, list[int]] = {}
    for row in np.flatnonzero(sets >= 0).tolist():
        members.setdefault(int(sets[row]), []).append(row)
    kinds = numbered([tuple(keys[row] for row in rows) for rows in members.values()])
    for kind, rows in zip(kinds.tolist(), members.values(), strict=True):
        for place, row in enumerate(rows):
            keys[row] = (kind, place)
    equal = numbered(keys)
    kept = np.unique(equal, return_index=True)[1]
    if len(kept) == len(equal):
        return design, equal
    entries_kept = {
        expression: np.c_[equal[at[:, 0]], at[:, 1]][np.isin(at[:, 0], kept)]
        for expression, at in design.covariates.items()
    }
    links, labels = ([each[row] for row in kept] for each in (design.links, design.real_labels))
    matrix, fixed = design.matrix[kept], design.fixed[kept]
    return Design(matrix, links, fixed, labels, design.beta_labels, entries_kept), equal


class Points:
    """The place of each cell of a likelihood in a list of points, each a `row` for one `pattern`.

    The first points are the rows of the design for pattern 0; they serve every pattern
    wherever no individual covariate enters.

    Attributes
    ----------
    row, pattern : (points,)
    of_cells : name → (patterns, m)
    """

    def __init__(self, design: Design, indices: Mapping[str, Ints], likelihood: Likelihood) -> None:
        size, patterns = len(design.matrix), len(likelihood.patterns)
        rows = {
            name: np.asfortranarray(indices[name][likelihood.patterns.group[:, None], cells])
            for name, cells in likelihood.cells.items()
        }
        self._kept: dict[tuple[str, int], Ints] = {}
        self.cells = sum(each.size for each in rows.values())
        self.row, self.pattern, self.of_cells = np.arange(size), np.zeros(size, np.int64), rows
        if not design.covariates:
            return
        sets = mlogit_sets(design.links)
        varies: Bools = np.zeros(size, bool)
        for entries in design.covariates.values():
            varies[entries[:, 0]] = True
        varies |= (sets >= 0) & np.isin(sets, sets[varies])
        keys = {name: row * patterns + np.arange(patterns)[:, None] for name, row in rows.items()}
        own = {name: varies[row] & (np.arange(patterns) > 0)[:, None] for name, row in rows.items()}
        wanted = np.sort(np.concatenate([keys[name][own[name]] for name in rows]))
        extra = wanted[np.diff(wanted, prepend=-1) > 0]
        # A pattern that needs one member of an mlogit set needs them all.
        whole, in_set = [extra], sets[extra // patterns]
        for number in np.unique(sets[varies & (sets >= 0)]):
            among = np.unique(extra[in_set == number] % patterns)
            whole.append((np.flatnonzero(sets == number)[:, None] * patterns + among).ravel())
        extra = np.unique(np.concatenate(whole)) if len(whole) > 1 else extra
        self.row = np.r_[self.row, extra // patterns]
        self.pattern = np.r_[self.pattern, extra % patterns]
        for name, row in rows.items():
            place = size + np.searchsorted(extra, keys[name].T).T
            rows[name] = np.asfortranarray(np.where(own[name], place, row))

    def spread(self, values: Floats) -> Reals:
        """Values by point, (points,) or (points, trials), in the shape that a likelihood takes."""
        return {name: values[points.T].T for name, points in self.of_cells.items()}

    def collect(self, gradient: Reals) -> Floats:
        """The adjoint of `spread`: a gradient in the cells as one in the points."""
        trials = next(iter(gradient.values())).shape[:-2]
        total = np.zeros(len(self.row) * math.prod(trials))
        for name, part in gradient.items():
            total += np.bincount(self._places(name, *trials), part.ravel("F"), len(total))
        return total.reshape(len(self.row), *trials)

    def _places(self, name: str, trials: int = 1) -> Ints:
        """Where each of a parameter's cells and trials lies in the points by trials."""
        if (places := self._kept.get((name, trials))) is None:
            places = self.of_cells[name].ravel("F")
            if trials > 1:
                places = (places[:, None] * trials + np.arange(trials)).ravel()
            if len(places) <= _MOST_KEPT:
                self._kept[name, trials] = places
        return places
