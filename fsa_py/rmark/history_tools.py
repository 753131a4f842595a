"""RMark's tools for capture histories: splitCH, collapseCH and summary_ch."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.core.rformat import as_character
from fsa_py.core.rlist import RList
from fsa_py.data.counts import flag, refuse
from fsa_py.likelihoods.counts import first_and_last
from fsa_py.rmark.processed import processed


@checked()
def splitCH(x: Any = "ch", data: Any = None, prefix: str = "Time") -> pd.DataFrame:
    """Histories as a table with a column for each occasion: numbers, unless some are letters.

    `x` is the histories, or their column in `data`, to a copy of which the occasions are added.

    Examples
    --------
    >>> splitCH(["101", "011"])
       Time1  Time2  Time3
    1      1      0      1
    2      0      1      1
    """
    frame = None if data is None else pd.DataFrame(data)
    if frame is not None and not (isinstance(x, str) and x in frame):
        raise InputError(f"`data` has no column {x!r:.40}.{suggestion(str(x), frame.columns)}")
    if frame is None and (isinstance(x, str) or not np.iterable(x)):
        raise InputError("Give a list of histories as `x`, or the name of their column and `data`.")
    ch = list(x if frame is None else frame[x])
    if not ch:
        raise InputError("There are no histories.")
    refuse(np.array([not isinstance(each, str) for each in ch]), "A history is not text", "row")
    lengths = np.array([len(each) for each in ch])
    refuse((lengths != lengths[0]) | (lengths == 0), "The histories differ in length", "row")
    cells = np.array(ch).view("U1").reshape(len(ch), -1)
    digits = ((cells >= "0") & (cells <= "9")).all()
    table = pd.DataFrame(
        cells.astype(np.int64 if digits else object),
        pd.RangeIndex(1, len(ch) + 1) if frame is None else frame.index,
        [f"{prefix}{occasion + 1}" for occasion in range(cells.shape[1])],
    )
    return table if frame is None else pd.concat([frame, table], axis=1)


@checked()
def collapseCH(chmat: Any = None, data: Any = None, prefix: str = "Time") -> Any:
    """Histories from a table with a column for each occasion.

    Given `data`, the occasions are its columns whose names hold `prefix`, and the result is a
    copy of it with `ch` as its first column.

    Examples
    --------
    >>> collapseCH([[1, 0, 1], [0, 1, 1]]).tolist()
    ['101', '011']
    """
    if data is None and (chmat is None or np.ndim(np.array(chmat, object)) != 2):
        raise InputError("Give a table with a column for each occasion as `chmat`, or `data`.")
    frame = pd.DataFrame(chmat if data is None else data)
    table = frame if data is None else frame.loc[:, [prefix in str(name) for name in frame]]
    if not table.shape[1]:
        raise InputError(f"No column of `data` has '{prefix}' in its name; give their `prefix`.")
    text = table.map(lambda cell: "" if pd.isna(cell) else as_character(cell)).to_numpy(str)
    if (wrong := np.argwhere(np.char.str_len(text) != 1)).size:
        row, at = wrong[0]
        raise InputError(
            f"Row {row + 1} of column {table.columns[at]} holds {table.iat[row, at]!r}, but an"
            " occasion of a history is one character."
        )
    ch = np.array(["".join(row) for row in text.tolist()], object)
    if data is not None:
        return pd.concat([pd.Series(ch, frame.index, name="ch"), frame], axis=1)
    labelled = isinstance(chmat, pd.DataFrame) and frame.index.dtype.kind not in "iu"
    return pd.Series(ch, frame.index) if labelled else ch


@checked()
def summary_ch(x: Any, bygroup: bool = True, marray: bool = False) -> Any:
    """The releases and recaptures of processed data, as a table for each group.

    By default a row is a cohort of newly marked animals, with every later capture of them, and
    `Total` counts those ever recaptured. With `marray`, a row is all animals released on an
    occasion, with their next capture alone. Without `bygroup`, the result is a list of one table.

    Examples
    --------
    >>> from fsa_py.rmark import process_data
    >>> data = process_data({"ch": ["111", "101", "010"], "freq": [4, 2, 5]})
    >>> summary_ch(data, bygroup=False, marray=True)[0]
       Released    2    3  Total
    1       6.0  4.0  2.0    6.0
    2       9.0  0.0  4.0    4.0
    """
    histories, marray = processed(x).histories(), flag(marray, "marray")
    if histories.codes.max() > 1 or len(histories.intervals) != histories.occasions - 1:
        raise InputError(f"summary_ch is for live captures in one state, not for {x.model} data.")
    if histories.lost.any() and not marray:
        raise InputError("With losses on capture, only the m-array can be given: use marray=True.")
    starts = np.resize(np.asarray(x.begin_time, float), histories.groups)

    def table(rows: Bools, start: float) -> pd.DataFrame:
        times = [as_character(t) for t in start + np.r_[0, np.cumsum(histories.intervals)]]
        seen, animals = histories.codes[rows] > 0, histories.animals[rows]
        cells = (
            _m_array(seen, animals, histories.lost[rows]) if marray else _by_cohort(seen, animals)
        )
        return pd.DataFrame(cells[:-1], times[:-1], ["Released", *times[1:], "Total"])

    if flag(bygroup, "bygroup"):
        names = enumerate(x.freq.columns)
        return RList({str(name): table(histories.group == at, starts[at]) for at, name in names})
    if np.ptp(starts):
        raise InputError(f"The groups begin at different times ({listing(starts)}); use bygroup.")
    return [table(histories.group >= 0, starts[0])]


def _by_cohort(seen: Bools, animals: Floats) -> Floats:
    cohorts = (np.arange(seen.shape[1]) == seen.argmax(axis=1)[:, None]).T * animals
    captures = cohorts @ seen
    again = cohorts @ (seen.sum(axis=1) > 1)
    return np.column_stack([captures.diagonal(), np.triu(captures, 1)[:, 1:], again])


def _m_array(seen: Bools, animals: Floats, lost: Bools) -> Floats:
    k = seen.shape[1]
    row, occasion = np.nonzero(seen)
    again = np.flatnonzero(row[1:] == row[:-1])
    pairs = np.bincount(occasion[again] * k + occasion[again + 1], animals[row[again]], k * k)
    released = animals @ seen - np.bincount(first_and_last(seen)[1], animals * lost, k)
    return np.column_stack([released, pairs.reshape(k, k)[:, 1:], pairs.reshape(k, k).sum(axis=1)])
