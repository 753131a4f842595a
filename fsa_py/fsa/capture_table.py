"""Tables of capture histories: which columns to use, and what they may hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import positions
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.data.counts import as_vector, fractional, places, refuse
from fsa_py.data.histories import parse_histories
from fsa_py.fsa.conventions import as_list, column

_NOT_OCCASIONS = {"id", "tag", "freq", "frequency", "count", "sex", "group", "age"}


@dataclass(frozen=True, eq=False)
class Captures:
    """`seen` is (occasions, rows). `frequency`, (rows,), is negative for losses on capture."""

    seen: Bools
    frequency: Ints | None = None

    def take(self, rows: Ints) -> "Captures":
        return Captures(
            self.seen[:, rows], None if self.frequency is None else self.frequency[rows]
        )


def select_columns(frame: pd.DataFrame, cols2use: Any, cols2ignore: Any) -> pd.DataFrame:
    if cols2use is not None and cols2ignore is not None:
        raise InputError("Give `cols2use` or `cols2ignore`, not both.")
    if cols2ignore is not None:
        items = _named(as_list(cols2ignore), frame)
        # As in FSA, a position to ignore may carry either sign.
        if all(isinstance(item, int | float | np.number) and item < 0 for item in items):
            items = [-item for item in items]
        ignored = set(positions(items, list(frame.columns), "cols2ignore"))
        return frame.iloc[:, [place for place in range(frame.shape[1]) if place not in ignored]]
    if cols2use is None:
        return frame
    items = _named(as_list(cols2use), frame)
    used = positions(items, list(frame.columns), "cols2use")
    if len(set(used)) < len(used):
        raise InputError("`cols2use` has the same column more than once.")
    if used != sorted(used) and all(isinstance(item, str) for item in items):
        used.sort()
        warn(
            "As in R, the columns named in `cols2use` are taken in the table's order: "
            f"{listing(frame.columns[used])}. For another order, pass df[names].",
            DataWarning,
        )
    return frame.iloc[:, used]


def _named(items: list[Any], frame: pd.DataFrame) -> list[Any]:
    """Labels that cannot be positions, such as the year 1998, as names."""
    labels, width = list(frame.columns), frame.shape[1]

    def is_label(item: Any) -> bool:
        could_be_position = isinstance(item, int | float | np.number | np.bool_) and item <= width
        return not could_be_position and np.ndim(item) == 0 and item in labels

    return [str(labels[labels.index(item)]) if is_label(item) else item for item in items]


def read_captures(frame: pd.DataFrame) -> Captures:
    """One 0/1 column an occasion; or history strings, alone or as `ch` beside any `freq`."""
    if not len(frame) or not frame.shape[1]:
        raise InputError("The table of capture histories is empty.")
    names = [str(name) for name in frame.columns]
    if "ch" in names:
        captures = Captures(from_strings(column(frame, "ch", "ch")), _frequency(frame, names))
    elif len(names) == 1 and not frame.iloc[:, 0].isin([0, 1]).all():
        captures = Captures(from_strings(frame.iloc[:, 0]))
    else:
        captures = Captures(from_columns(frame))
    if len(captures.seen) < 2:
        raise InputError("Capture histories need at least two occasions; these have one.")
    return captures


def _frequency(frame: pd.DataFrame, names: list[str]) -> Ints | None:
    """The animals that each history string stands for, if a column says."""
    spelled = [name for name in names if name.lower() in ("freq", "frequency")]
    if spelled:
        return frequencies(column(frame, "freq" if "freq" in spelled else spelled[0], "freq"))
    for name in names:
        if name.lower() in ("count", "counts", "n", "number"):
            warn(
                f"Each row was taken as one animal. If the column '{name}' counts them, rename it"
                f" 'freq'; if not, give cols2ignore='{name}'.",
                DataWarning,
            )
    return None


def from_strings(histories: "pd.Series[Any]") -> Bools:
    codes = parse_histories(histories, argument=str(histories.name))
    return np.ascontiguousarray(codes.T).view(np.bool_)


def from_columns(frame: pd.DataFrame) -> Bools:
    limits.within(frame.shape[1], limits.OCCASIONS, "occasions")
    seen = np.empty(frame.shape[::-1], np.bool_)
    for place, (name, cells) in enumerate(frame.items()):
        values = cells.to_numpy()
        if values.dtype.kind not in "biuf":
            values = pd.to_numeric(cells.astype(object), errors="coerce").to_numpy(float)
        values = np.ascontiguousarray(values)
        seen[place] = values == 1
        if np.count_nonzero(values) != np.count_nonzero(seen[place]):
            raise _not_zero_or_one(name, cells, (values != 0) & ~seen[place])
    for name in frame.columns:
        if str(name).lower() in _NOT_OCCASIONS:
            warn(
                f"The column '{name}' holds only 0 and 1, and was counted as an occasion."
                f" If it is not one, give cols2ignore='{name}'.",
                DataWarning,
            )
    return seen


def _not_zero_or_one(name: object, cells: "pd.Series[Any]", wrong: Bools) -> InputError:
    where = places(wrong, "row")
    if cells[wrong].isna().all():
        return InputError(
            f"The column '{name}' has no value in {where}. If blank means not caught, use"
            f" df.fillna(0); if the column is not an occasion, give cols2ignore='{name}'."
        )
    counts = pd.to_numeric(cells.astype(object), errors="coerce")
    # An identifier has a value of its own for each animal; a count of captures repeats 0 and 1.
    if counts.isin(range(10)).all() and (counts.isin([0, 1]).mean() > 0.5 or (counts == 0).any()):
        return InputError(
            f"The column '{name}' is not 0/1: it has {counts[wrong].iloc[0]:g} ({where}). If that"
            " is an animal caught more than once on the occasion, count it as one capture with"
            f" df[{name!r}] = df[{name!r}].clip(upper=1)."
        )
    return InputError(
        f"The column '{name}' is not 0/1: it has '{cells[wrong].dropna().iloc[0]}' ({where})."
        f" If it is not an occasion, leave it out with cols2ignore='{name}'."
    )


def frequencies(cells: "pd.Series[Any]") -> Ints:
    """Whole numbers, which may be text that ends in MARK's semicolon."""
    name = str(cells.name)
    if cells.dtype.kind not in "iuf":
        cells = pd.to_numeric(cells.astype(str).str.strip("; \t"), errors="coerce")
        refuse(cells.isna().to_numpy(), f"The frequency `{name}` is not a number", "row")
    counts = as_vector(cells, name)
    refuse(fractional(counts), f"The frequency `{name}` is not a whole number", "row")
    refuse(np.abs(counts) > 2**40, f"The frequency `{name}` is too large to be a count", "row")
    return np.rint(counts).astype(np.int64)


def as_strings(seen: Bools) -> list[str]:
    """The history string of each column of (occasions, rows) `seen`."""
    occasions, rows = seen.shape
    text = np.full((rows, occasions + 1), ord(" "), np.uint8)
    text[:, :occasions] = seen.T.view(np.uint8) + np.uint8(ord("0"))
    return text.tobytes().decode("ascii").split()
