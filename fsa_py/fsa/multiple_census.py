"""The Schnabel family: a series of samples, with marking at each."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import DataWarning, FsaWarning, InputError, warn
from fsa_py.core.plotting import axes, colour, legend
from fsa_py.core.rformat import r_round
from fsa_py.data.counts import as_counts, flag, fractional, places, refuse, same_length
from fsa_py.estimators import closed, smoothing
from fsa_py.estimators.intervals import z_value
from fsa_py.estimators.mark_loss import widened
from fsa_py.fsa import count_checks, drawing, tag_loss
from fsa_py.fsa.conventions import chosen_level, decimals, limit_labels, table
from fsa_py.fsa.distributions import POISSON
from fsa_py.fsa.result import Result
from fsa_py.fsa.single_census import warn_of_limits, warn_of_parm

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MrClosed2(Result):
    """A Schnabel or Schumacher-Eschmeyer estimate.

    Attributes
    ----------
    N
        The estimate.
    n, m, R, M
        By sample: the catch, recaptures, marked releases and marks at large.
    sum_m, sum_nM, sum_nM2, sum_mM, sum_m2dn
        Σ m, Σ nM, Σ nM², Σ mM and Σ m²/n.
    method, methodLbl, chapman_mod
        The method's name and description, and whether 1 was added to Σ m.
    losses, M_given
        Only with tag loss or handling mortality: their rates, and `M` before the correction.
    """

    r_class = "mrClosed2"

    @checked(incl_inputs="verbose")
    def summary(self, digits: int = 0, verbose: bool = False) -> pd.DataFrame:
        """N to `digits` decimals; `verbose` first prints the method."""
        if flag(verbose, "verbose"):
            print(
                f"Estimated by {self.methodLbl}{' with Chapman modification' * self.chapman_mod}."
            )
            if "losses" in self:
                print(tag_loss.described(self.losses))
        return table(r_round(self.N, decimals(digits)), ["N"])

    @checked(ci_type="type", incl_inputs="verbose")
    def confint(
        self,
        parm: object = None,
        level: float | None = None,
        conf_level: float = 0.95,
        digits: int = 0,
        type: str = "suggested",
        poi_type: str = "exact",
        verbose: bool = False,
    ) -> pd.DataFrame:
        """The limits of N, to `digits` decimals.

        `type` is "normal", "Poisson", or "suggested": Poisson below 50 recaptures in all. The
        Schumacher-Eschmeyer limits are always normal. `verbose` prints what was used.
        """
        warn_of_parm(parm)
        level = chosen_level(level, conf_level)
        asked = match_arg(type, ("suggested", "normal", "Poisson"), "type")
        used = self._distribution(asked)
        if asked not in ("suggested", used):
            warn("Schumacher-Eschmeyer has only normal limits, which were used.", FsaWarning)
        if used == "Poisson" and fractional(np.array(self.sum_m)):
            raise InputError("The Poisson limits need whole counts in `m`; use type='normal'.")
        limits = self._limits(level, used, match_arg(poi_type, POISSON, "poi_type"))
        warn_of_limits(np.array([self.N]), limits[None])
        if flag(verbose, "verbose"):
            print(f"Limits from the {used} distribution.")
        return table(r_round(limits, decimals(digits)), limit_labels(level))

    def _distribution(self, asked: str) -> str:
        if self.method != "Schnabel":
            return "normal"
        return ("Poisson" if self.sum_m < 50 else "normal") if asked == "suggested" else asked

    def _limits(self, level: float, distribution: str, poi_type: str) -> Floats:
        limits = self._sampling_limits(level, distribution, poi_type)
        if "losses" not in self:
            return limits
        # A mark counts towards N through every later sample, with that sample's weight.
        weight = self.n if self.method == "Schnabel" else self.n * self.M
        later = np.cumsum(weight[::-1])[::-1]
        of_marks = tag_loss.retention(self.losses).covariance(np.diff(self.M_given, prepend=0))
        cv = np.sqrt([later @ of_marks @ later]) / max(weight @ self.M, 1)
        return np.asarray(widened(np.array([self.N]), limits[None], cv, z_value(level))[0])

    def _sampling_limits(self, level: float, distribution: str, poi_type: str) -> Floats:
        series = closed.Series.of(*(np.asarray(self[name], float) for name in "Mnm"))
        if self.method != "Schnabel":
            return closed.schumacher_limits(series, level)
        if distribution == "normal":
            return closed.schnabel_normal_limits(series, self.chapman_mod, level)
        return closed.schnabel_poisson_limits(series, self.chapman_mod, level, poi_type)

    @checked()
    def coef(self) -> "pd.Series[float]":
        """The unrounded estimate."""
        return pd.Series({"N": self.N})

    def to_frame(self, conf_level: float = 0.95) -> pd.DataFrame:
        """One row: parameter, estimate, se (these methods have none), lcl, ucl."""
        level = chosen_level(None, conf_level)
        lcl, ucl = self._limits(level, self._distribution("suggested"), "exact")
        row = {"parameter": "N", "estimate": self.N, "se": np.nan, "lcl": lcl, "ucl": ucl}
        return pd.DataFrame([row])

    def _title(self) -> str:
        return f"Abundance by {self.methodLbl}, with 95% limits"

    @checked()
    def plot(
        self,
        pch: int | str = 19,
        col_pt: Any = "black",
        xlab: str = "Marked in Population",
        ylab: str = "Prop. Recaptures in Sample",
        loess: bool = False,
        lty_loess: int | str = 2,
        lwd_loess: float = 1,
        col_loess: Any = "gray20",
        trans_loess: float = 10,
        span: float = 0.9,
        *,
        ax: "Axes | None" = None,
        **frame: Any,
    ) -> "Axes":
        """The marked share of each sample against the marks at large.

        Under the assumptions the points follow the line of slope 1/N, drawn with the 95% limits
        of N. `loess` adds a smooth and its band.
        """
        ax, sampled = axes(ax), self.n > 0
        M, share = self.M[sampled], self.m[sampled] / self.n[sampled]
        ax.plot(M, share, linestyle="none", zorder=3, **drawing.points(pch, col_pt))
        N, lower, upper = self.to_frame()[["estimate", "lcl", "ucl"]].to_numpy(float)[0]
        if 0 < N < np.inf:
            ends = np.array([0, M.max()])
            ax.plot(ends, ends / N, color=colour(0), label=f"N = {N:.0f}")
            if lower > 0:
                least = ends / upper if upper > 0 else 0 * ends
                ax.fill_between(ends, least, ends / lower, alpha=0.15, lw=0, label="95% limits")
            legend(ax)
        if flag(loess, "loess") and len(M):
            at = np.linspace(M.min(), M.max(), 80)
            style = drawing.line(lty_loess, lwd_loess, col_loess)
            smooth, half = smoothing.loess(M, share, at, span)
            ax.plot(at, smooth, **style)
            alpha = min(trans_loess, 1 / trans_loess) if trans_loess > 0 else 0
            ax.fill_between(
                at, smooth - half, smooth + half, color=style["color"], alpha=alpha, lw=0
            )
        return drawing.finish(ax, frame, xlab=xlab, ylab=ylab)


def multiple_census(
    M: Any,
    n: Any,
    m: Any,
    R: Any,
    method: str,
    chapman_mod: bool,
    losses: dict[str, float] | None = None,
) -> MrClosed2:
    n, m = as_counts(n, "n"), _counts_with_blank_end(m, "m", 0)
    if M is not None:
        if R is not None:
            warn("`R` was not used, since `M` gives the marks at large. Give one.", DataWarning)
        M, R = _counts_with_blank_end(M, "M", 0), np.append(n[:-1], 0)
        same_length(M=M, n=n, m=m)
        count_checks.warn_of_marks_at_large(M, n - m, m)
    elif R is not None:
        R = _counts_with_blank_end(R, "R", -1)
        same_length(n=n, m=m, R=R)
        count_checks.warn_of_releases(R, n, m)
        M = closed.marks_at_large(R, m)
    else:
        raise InputError(f"{method} needs `M` (the marks at large) or `R` (the marked releases).")
    refuse(m > n, "There are more recaptures (`m`) than animals caught (`n`)", "sample")
    refuse(
        m > M,
        "There are more recaptures (`m`) than marks at large (`M`; or from `R`, which counts all"
        " marked animals released, old and new)",
        "sample",
    )
    corrected = {"M.given": M, "losses": losses} if losses else {}
    if losses:
        samples = [f"sample {at}" for at in range(1, len(M) + 1)]
        M = tag_loss.marks_left(M, m, tag_loss.retention(losses), samples)
    series = closed.Series.of(M, n, m)
    schnabel = method == "Schnabel"
    if series.m == 0:
        warn(
            "There are no recaptures in any sample, so the data set no upper bound on N, whatever"
            " the estimate and its limits say. Report only the lower limit, or sample again."
        )
    if not schnabel and (n == 0).any():
        warn(f"Nothing was caught in {places(n == 0, 'sample')}; leave it out to get limits.")
    N = closed.schnabel(series, chapman_mod) if schnabel else closed.schumacher_eschmeyer(series)
    sums = {"m": series.m, "nM": series.nM, "nM2": series.nM2, "mM": series.mM}
    return MrClosed2(
        {"n": n, "m": m, "R": R, "M": M, "N": N}
        | {f"sum.{name}": float(x) for name, x in (sums | {"m2dn": series.m2_over_n}).items()}
        | {"labels": None, "method": method}
        | {"methodLbl": f"the {'Schnabel' if schnabel else 'Schumacher-Eschmeyer'} method"}
        | {"chapman.mod": chapman_mod and schnabel}
        | corrected
    )


def _counts_with_blank_end(values: Any, name: str, end: int) -> Floats:
    """Counts of which one end, being of no consequence, may be left blank."""
    counts = as_counts(values, name, missing=True)
    if np.isnan(counts[end]):
        counts[end] = 0
        warn(f"The missing {'last' if end else 'first'} `{name}` was taken as 0.", DataWarning)
    refuse(np.isnan(counts), f"`{name}` is missing", "sample")
    return counts
