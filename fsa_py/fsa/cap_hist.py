"""capHistSum: the summary tables of individual capture histories."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError
from fsa_py.core.plotting import axes, legend
from fsa_py.estimators.closed import marks_at_large
from fsa_py.estimators.tallies import Tallies, distinct, tally
from fsa_py.fsa import drawing
from fsa_py.fsa.capture_table import Captures, as_strings, read_captures, select_columns
from fsa_py.fsa.conventions import Options, as_frame, from_one, match_several
from fsa_py.fsa.grouping import ByGroup, Groups, Row, keys_of, labels_of, tabulate
from fsa_py.fsa.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class CapHist(Result):
    """Summarised capture histories.

    Attributes
    ----------
    caphist
        The number of animals with each history.
    sum
        By occasion: the catch `n`, recaptures `m`, releases `R`, marks at large `M`, first
        captures `u` and last captures `v`; and `f`, the animals caught that many times. With
        two occasions, only the `M`, `n` and `m` of the Petersen estimate.
    methodB_top, methodB_bot, m_array
        With three or more occasions: the two halves of the Method B table, and the m-array.
    """

    r_class = "CapHist"

    @checked()
    def summary(self) -> pd.DataFrame:
        """The counts by occasion, `sum`."""
        return pd.DataFrame(self["sum"].copy())

    def to_frame(self) -> pd.DataFrame:
        """`sum`, with a column for the occasion."""
        counts = self.summary().reset_index(drop=True)
        counts.insert(0, "occasion", from_one(len(counts)) if len(counts) > 1 else 2)
        return counts

    def _title(self) -> str:
        return f"Capture histories of {self.caphist.sum():,} animals"

    @checked()
    def plot(
        self,
        what: Options = ("u", "f"),
        pch: int | str = 19,
        cex_pch: float = 0.7,
        lwd: float = 1,
        *,
        ax: "Axes | Sequence[Axes] | None" = None,
        **frame: Any,
    ) -> "Axes":
        """Baillargeon and Rivest's (2007) diagnostics, which are straight under equal catchability.

        `what` is "f" (the scaled numbers caught j times), "u" (first captures) or both. Both go
        side by side, or together if `ax` is one Axes. The first Axes is returned.
        """
        chosen = sorted(match_several(what, ("u", "f"), "what"))
        if "f" not in self["sum"]:
            raise InputError("The diagnostic plots need at least three occasions.")
        if ax is None and len(chosen) == 2:
            import matplotlib.pyplot as plt

            ax = plt.subplots(1, 2, figsize=(8.4, 3.8), layout="constrained")[1]
        panels: list[Any] = list(np.ravel(np.array(axes() if ax is None else ax, dtype=object)))
        together = len(panels) < len(chosen)
        for place, name in enumerate(chosen):
            panel, (values, xlab, ylab) = panels[place % len(panels)], self._diagnostic(name)
            style = drawing.points(pch, "0.55" if together and place else "black", cex_pch)
            drawn = ~np.isnan(values) | (name == "u")  # an occasion without new animals is a gap
            x = np.arange(1, len(values) + 1)
            panel.plot(x[drawn], values[drawn], linewidth=1.25 * lwd, label=ylab, **style)
            if together:
                xlab, ylab = "Times Captured (j) or Capture Event (i)", "log(count)"
                legend(panel)
            drawing.whole_ticks(panel)
            drawing.finish(panel, frame, xlab=xlab, ylab=ylab)
        first: Axes = panels[0]
        return first

    def _diagnostic(self, name: str) -> tuple[Floats, str, str]:
        counts = self["sum"][name].to_numpy(float)
        logs = np.log(np.where(counts > 0, counts, np.nan))
        if name == "u":
            return logs, "Capture Event (i)", "log(u)"
        ways = [math.log(math.comb(len(counts), j)) for j in from_one(len(counts))]
        return logs - np.array(ways), "Times Captured (j)", "log(scaled f)"


@overload
def capHistSum(
    df: Any, cols2use: Any = ..., cols2ignore: Any = ..., *, by: None = ...
) -> CapHist: ...
@overload
def capHistSum(
    df: Any, cols2use: Any = ..., cols2ignore: Any = ..., *, by: Any
) -> dict[Any, CapHist]: ...
@checked(cols="cols2use")
def capHistSum(
    df: Any, cols2use: Any = None, cols2ignore: Any = None, *, by: Any = None
) -> CapHist | dict[Any, CapHist]:
    """Summarise capture histories into the tables that `mrClosed` and `mrOpen` take.

    Parameters
    ----------
    df
        One row an animal and one 0/1 column an occasion. History strings serve too: alone, or
        as a column `ch` beside an optional `freq`, where a negative frequency counts animals
        lost on their last capture.
    cols2use, cols2ignore
        The columns to use or to leave out, by name or by position from 1. A negative position
        in `cols2use` drops that column.
    by
        Columns that divide the animals into groups, or one label for each row. The result is
        then a dict of summaries, which `mrClosed` and `mrOpen` turn into one table.

    Examples
    --------
    >>> capHistSum([[1, 1, 0], [1, 0, 1], [0, 1, 1], [0, 1, 0]]).sum
       n  m  R  M  u  v  f
    1  2  0  2  0  2  0  1
    2  3  1  3  2  2  2  3
    3  2  2  0  4  0  2  0
    """
    frame = as_frame(df, "df")
    used = select_columns(frame, cols2use, cols2ignore)
    if by is None:
        return _summarise(read_captures(used))
    groups = Groups(by, frame, len(frame))
    captures = read_captures(groups.rest(used))
    summaries = (_summarise(captures.take(rows)) for rows in groups.rows)
    result = ByGroup(zip(keys_of(groups.labels), summaries, strict=True))
    result.names = list(groups.labels.columns)
    return result


def is_CapHist(x: object) -> bool:
    """Whether `x` came from `capHistSum`.

    Examples
    --------
    >>> is_CapHist(capHistSum(["110", "011"])), is_CapHist(["110", "011"])
    (True, False)
    """
    return isinstance(x, CapHist)


def is_grouped(x: object) -> bool:
    """Whether `x` is a dict of summaries, as from `capHistSum(by=)`."""
    return isinstance(x, dict) and bool(x) and all(map(is_CapHist, x.values()))


def tabulate_histories(
    histories: Any, by: Any, estimate: Callable[[CapHist], Sequence[Row]], columns: Sequence[str]
) -> pd.DataFrame:
    """One table of estimates from a dict of summaries, or from histories and their groups."""
    if by is not None and (is_CapHist(histories) or is_grouped(histories)):
        raise InputError("Summarised histories cannot be divided. Give `by=` to capHistSum().")
    try:
        summaries = histories if by is None else capHistSum(histories, by=by)
    except InputError as error:
        hint = " Pass the result of capHistSum(df, cols2ignore=..., by=...) in place of the table."
        raise InputError(f"{error}{hint * ('cols2ignore' in str(error))}") from None
    return tabulate(labels_of(summaries), summaries.values(), estimate, columns)


def _summarise(captures: Captures) -> CapHist:
    seen, frequency = captures.seen, captures.frequency
    kinds, animals = distinct(seen, None if frequency is None else np.abs(frequency))
    counts = tally(kinds, animals)
    released = counts.caught.copy()
    if frequency is not None:
        released -= tally(seen[:, frequency < 0], -frequency[frequency < 0]).final
    caphist = pd.Series(animals, index=as_strings(kinds))
    if len(seen) > 2:
        return CapHist({"caphist": caphist, **_tables(counts, released)})
    petersen = {"M": released[0], "n": counts.caught[1], "m": counts.recaptured[1]}
    return CapHist({"caphist": caphist, "sum": pd.DataFrame(petersen, index=from_one(1))})


def _tables(counts: Tallies, released: Ints) -> dict[str, pd.DataFrame]:
    n, m, occasions = counts.caught, counts.recaptured, from_one(len(released))
    R = np.append(released[:-1], 0)
    M = marks_at_large(R.astype(float), m.astype(float)).astype(np.int64)
    totals = {"n": n, "m": m, "R": R, "M": M, "u": n - m, "v": counts.final, "f": counts.times}
    top = np.where(np.tri(len(n), dtype=bool), np.nan, counts.last_seen)
    m_array = np.column_stack([released, top[:, 1:], released - counts.last_seen.sum(axis=1)])
    i, j, c = ([f"{prefix}{place}" for place in occasions] for prefix in ("i=", "j=", "c"))
    return {
        "sum": pd.DataFrame(totals, index=occasions),
        "methodB.top": pd.DataFrame(top, index=j, columns=i),
        "methodB.bot": pd.DataFrame(np.array([m, n - m, n, R]), index=list("munR"), columns=i),
        "m.array": pd.DataFrame(m_array, index=i, columns=["ni", *c[1:], "not recapt"]),
    }
