"""The member of a sum-to-one set that has no real, such as the chance of staying in a state."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Ints
from fsa_py.core.rlist import RList
from fsa_py.design.design_data import CLOCKS, axis_labels, find_parameter
from fsa_py.design.factors import from_codes
from fsa_py.inference.delta import Values


@dataclass(frozen=True, eq=False)
class Completed:
    """Design data with a further row for each set's remainder.

    Attributes
    ----------
    source : (rows,)
        The row of the design data that each is, or for a remainder its set's first.
    members : (rows, size of a set)
        The rows that a remainder is 1 less the sum of; −1 for the others.
    axes
        The columns that name a member.
    """

    table: pd.DataFrame
    source: Ints
    members: Ints
    axes: tuple[str, ...] = ()


def completed(fit: RList, name: str, design: pd.DataFrame) -> Completed:
    """A remainder lacks every column of `design` in which the members of its set differ."""
    parameter, own = find_parameter(fit.problem.model, name), np.arange(len(design))
    plain, axis = fit.design_data[name], parameter.sums_over
    if axis is None or axis not in plain or not len(plain):
        return Completed(design, own, np.full((len(design), 1), -1))
    same = [n for n in ("group", *parameter.axes, *CLOCKS) if n in plain and n != axis]
    sets = plain.groupby(same, observed=True, sort=False).ngroup().to_numpy()
    members = np.argsort(sets, kind="stable").reshape(sets.max() + 1, -1)
    places = np.arange(members.shape[1] + 1)
    labels = [str(each) for each in axis_labels(axis, places, fit.problem.dimensions.states)]
    place = pd.Index(labels).get_indexer(plain[axis].astype(str))
    source = np.concatenate([own, members[:, 0]])
    table = design.iloc[source].reset_index(drop=True)
    remainder = np.arange(len(table)) >= len(design)
    for column in design.columns[design.groupby(sets).nunique().max() > 1]:
        table[column] = table[column].mask(remainder)
    table[axis] = from_codes(np.r_[place, places.sum() - place[members].sum(axis=1)], labels)
    none = np.full((len(design), members.shape[1]), -1)
    return Completed(table, source, np.vstack([none, members]), parameter.axes)


def remainder_values(parts: Values, size: int) -> Values:
    """1 less the sum of each run of `size` values, which must have their covariance."""

    def each(array: np.ndarray, reduce: Callable[..., np.ndarray]) -> np.ndarray:
        return reduce(array.reshape(len(array) // size, size, *array.shape[1:]), axis=1)

    estimate, variance = 1 - each(parts.estimate, np.sum), (each(parts.root, np.sum) ** 2).sum(1)
    gap = np.minimum(estimate, 1 - estimate)
    boundary = gap < np.where(each(parts.boundary, np.any), 1e-3, 1e-5 * (variance > 0))
    boundary &= each(parts.boundary | parts.root.any(axis=1), np.any)
    return replace(
        parts,
        estimate=estimate.clip(0, 1),
        root=np.zeros((len(estimate), 0)),
        variance=variance,
        scale=parts.scale[::size],
        floor=parts.floor[::size],
        boundary=boundary,
        confounded=each(parts.confounded, np.any) & ~boundary,
        undetermined=each(parts.undetermined, np.any) & ~boundary,
    )
