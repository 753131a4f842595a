"""The result of removal()."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import FsaWarning, InputError, warn
from fsa_py.core.plotting import axes, legend
from fsa_py.core.rformat import r_round
from fsa_py.data.counts import flag
from fsa_py.fsa import drawing
from fsa_py.fsa.conventions import (
    Options,
    decimals,
    limit_labels,
    match_several,
    table,
    warn_of_fixed_level,
)
from fsa_py.fsa.result import ESTIMATE_COLUMNS, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PROFILED = ("Moran", "Schnute")
_SUFFIXES = ("", ".se", ".LCI", ".UCI")


def parameters(method: str) -> list[str]:
    return ["No", "p", "p1"] if method == "Schnute" else ["No", "p"]


def estimate_names(method: str) -> list[str]:
    return [name + suffix for name in parameters(method) for suffix in _SUFFIXES]


class Removal(Result):
    """A removal estimate.

    Attributes
    ----------
    est
        Abundance `No` and capture probability `p` (and `p1`, that of Schnute's first pass), with
        standard errors and limits where the method has them.
    catch, method, lbl, conf_level
        The catches used, the method's name and description, and the level of the limits.
    int
        For the k-pass methods: the passes `k`, total catch `T`, and `X` = Σ (k − i) catch_i.
    min_nlogLH, Tmult, LCImsg, UCImsg
        For Moran and Schnute: the minimum of −ln L, the reach of the search, and a note (or NaN)
        on each limit that the likelihood does not set.
    """

    r_class = "removal"

    def _chosen(self, parm: Options) -> list[str]:
        chosen = match_several(parm, ("all", "No", "p", "p1"), "parm")
        known = parameters(self.method)
        if "all" in chosen:
            return known
        if "p1" in chosen and "p1" not in known:
            complaint = f"Only method='Schnute' has the parameter 'p1'; this is {self.method}."
            if len(chosen) == 1:
                raise InputError(complaint)
            warn(complaint, FsaWarning)
        return [name for name in chosen if name in known]

    def _table(
        self, chosen: list[str], columns: dict[str, str], digits: int | None, as_df: bool
    ) -> pd.DataFrame:
        """Parameters by `columns` (label → suffix in `est`); or if `as_df`, one unrounded row."""
        names = [name + suffix for name in chosen for suffix in columns.values()]
        values = self.est.reindex(names).to_numpy()
        if flag(as_df, "as_df"):
            return table(values, names)
        return table(values if digits is None else r_round(values, digits), list(columns), chosen)

    @checked()
    def summary(
        self, parm: Options = "all", digits: int = 7, verbose: bool = False, as_df: bool = False
    ) -> pd.DataFrame:
        """The estimates of `parm` and their standard errors, to `digits` decimals.

        `as_df` gives one unrounded row instead. `verbose` first prints the method.
        """
        if flag(verbose, "verbose"):
            print(f"Estimated by the {self.lbl}{' (no SEs)' * (self.method in PROFILED)}.")
        columns = {"Estimate": "", "Std. Error": ".se"}
        return self._table(self._chosen(parm), columns, decimals(digits), as_df)

    @checked()
    def confint(
        self,
        parm: Options = "all",
        level: float | None = None,
        conf_level: float | None = None,
        digits: int = 7,
        verbose: bool = False,
        incl_est: bool = False,
        as_df: bool = False,
    ) -> pd.DataFrame:
        """The limits of `parm` at the level given to `removal`, to `digits` decimals.

        `incl_est` adds the estimates, and `as_df` gives one unrounded row. `verbose` prints any
        notes on limits that the likelihood does not set.
        """
        chosen = self._chosen(parm)
        warn_of_fixed_level(self.conf_level, "removal", level, conf_level)
        if self.method in PROFILED:
            only_No = f"The {self.method} method has limits for 'No' only."
            if chosen in (["p"], ["p1"]):
                raise InputError(only_No)
            if flag(verbose, "verbose"):
                for note in (self.LCImsg, self.UCImsg, chosen != ["No"] and only_No):
                    if isinstance(note, str):
                        print(note)
        columns = {"Est": ""} if flag(incl_est, "incl_est") else {}
        columns |= dict(zip(limit_labels(self.conf_level), (".LCI", ".UCI"), strict=True))
        return self._table(chosen, columns, decimals(digits), as_df)

    @checked()
    def coef(self, parm: Options = "all", as_df: bool = False) -> Any:
        """The estimates of `parm`, as a Series or, if `as_df`, a table of one row."""
        chosen = self._chosen(parm)
        return table(self.est[chosen], chosen) if flag(as_df, "as_df") else self.est[chosen]

    def to_frame(self) -> pd.DataFrame:
        """One row a parameter: parameter, estimate, se, lcl, ucl."""
        columns = dict(zip(ESTIMATE_COLUMNS, _SUFFIXES, strict=True))
        rows = self._table(parameters(self.method), columns, None, as_df=False)
        return rows.rename_axis("parameter").reset_index()

    def _title(self) -> str:
        return f"{self.lbl}, with {100 * self.conf_level:g}% limits"

    @checked()
    def plot(self, *, ax: "Axes | None" = None, **frame: Any) -> "Axes":
        """The catch of each pass, beside that expected from the estimates."""
        ax, passes = axes(ax), np.arange(1, len(self.catch) + 1)
        N, p, lower, upper = self.est[["No", "p", "No.LCI", "No.UCI"]]
        first = self.est.get("p1", p)
        expected = N * np.append(first, (1 - first) * p * (1 - p) ** (passes[:-1] - 1))
        ax.bar(passes, self.catch, width=0.6, color="0.75", label="Caught")
        ax.plot(passes, expected, "o-", color="black", label="Expected")
        legend(ax)
        drawing.whole_ticks(ax)
        found = f"No = {N:.0f} ({100 * self.conf_level:g}% limits {lower:.0f} to {upper:.0f})"
        main = f"{self.method}: {found if np.isfinite(N) else 'no estimate'}"
        return drawing.finish(ax, frame, xlab="Pass", ylab="Catch", main=main)
