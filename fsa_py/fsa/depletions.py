"""depletion: abundance from the fall in catch per effort."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, warn
from fsa_py.core.plotting import axes
from fsa_py.core.rformat import as_character, r_round
from fsa_py.data.counts import as_counts, as_level, as_vector, flag, refuse, same_length
from fsa_py.estimators import depletion as estimators
from fsa_py.estimators.intervals import t_value
from fsa_py.fsa import count_checks, drawing
from fsa_py.fsa.conventions import (
    as_frame,
    chosen_level,
    data_follows_formula,
    decimals,
    formula_variables,
    limit_labels,
    looked_up,
    table,
)
from fsa_py.fsa.grouping import Groups, Row, tabulate
from fsa_py.fsa.regression import Regression
from fsa_py.fsa.result import ESTIMATE_COLUMNS, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PARAMETERS = ["No", "q"]


def _chosen(parm: str) -> list[str]:
    name = match_arg(parm, ("all", "both", "No", "q", "lm"), "parm")
    return _PARAMETERS if name in ("all", "both") else [name]


def _one_row(rows: pd.DataFrame, names: list[str], suffixes: list[str]) -> pd.DataFrame:
    return table(rows.to_numpy(), [name + suffix for name in names for suffix in suffixes])


class Depletion(Result):
    """A Leslie or DeLury estimate.

    Attributes
    ----------
    est
        Abundance `No` and catchability `q`, with their standard errors.
    lm
        The regression.
    method, catch, effort, cpe
        The method, its inputs, and the catch per effort.
    K or E
        Leslie's cumulative catch, or DeLury's cumulative effort.
    """

    r_class = "depletion"

    @checked(type="parm")
    def summary(self, parm: str = "all", verbose: bool = False, as_df: bool = False) -> Any:
        """The estimates of "No", "q" or "all", with standard errors; for "lm", the regression's.

        `as_df` gives them as one row. `verbose` first prints the method.
        """
        chosen = _chosen(parm)
        if flag(verbose, "verbose"):
            print(f"Estimated by the {self.method} method.")
        if chosen == ["lm"]:
            return self.lm.summary()
        rows = self.est.loc[chosen]
        return _one_row(rows, chosen, ["", "_SE"]) if flag(as_df, "as_df") else rows

    @checked(type="parm")
    def coef(self, parm: str = "all", as_df: bool = False) -> Any:
        """The estimates of "No", "q", "all" or "lm", as a Series or, if `as_df`, one row."""
        chosen = _chosen(parm)
        values = self.lm.coef() if chosen == ["lm"] else self.est.loc[chosen, "Estimate"]
        names = [name.strip("()") for name in values.index]
        return table(values, names) if flag(as_df, "as_df") else values.rename(None)

    @checked(type="parm")
    def confint(
        self,
        parm: str = "all",
        level: float | None = None,
        conf_level: float = 0.95,
        incl_est: bool = False,
        as_df: bool = False,
    ) -> pd.DataFrame:
        """The t limits of "No", "q", "all" or "lm".

        `incl_est` adds the estimates, and `as_df` gives one row.
        """
        chosen, level = _chosen(parm), chosen_level(level, conf_level)
        if chosen == ["lm"]:
            rows, names = self.lm.confint(level=level), ["(Intercept)", "K"]  # FSA's, even for E
        else:
            tidy = self.to_frame(level).set_index("parameter").loc[chosen, ["lcl", "ucl"]]
            rows, names = table(tidy, limit_labels(level), chosen), chosen
        suffixes = ["_LCI", "_UCI"]
        if flag(incl_est, "incl_est"):
            rows.insert(0, "Est", self.coef(parm))
            suffixes.insert(0, "")
        return _one_row(rows, names, suffixes) if flag(as_df, "as_df") else rows

    @checked()
    def anova(self) -> pd.DataFrame:
        """The regression's analysis of variance."""
        return pd.DataFrame(self.lm.anova())

    @checked()
    def rSquared(self, digits: int = 7, percent: bool = False) -> float:
        """The regression's r², or if `percent` 100 r², to `digits` decimals."""
        scale = 100 if flag(percent, "percent") else 1
        return r_round(float(self.lm.summary().r_squared * scale), decimals(digits))

    @np.errstate(invalid="ignore")
    def to_frame(self, conf_level: float = 0.95) -> pd.DataFrame:
        """One row a parameter: parameter, estimate, se, lcl, ucl."""
        x, se = self.est.to_numpy().T
        half = t_value(as_level(conf_level), self.lm.df_residual) * se
        columns = dict(zip(ESTIMATE_COLUMNS, (x, se, x - half, x + half), strict=True))
        return pd.DataFrame({"parameter": _PARAMETERS, **columns})

    def _title(self) -> str:
        return f"{self.method} depletion estimate with 95% limits"

    @checked()
    def plot(
        self,
        xlab: str | None = None,
        ylab: str | None = None,
        pch: int | str = 19,
        col_pt: Any = "black",
        col_mdl: Any = "gray70",
        lwd: float = 1,
        lty: int | str = 1,
        pos_est: str | None = "topright",
        cex_est: float = 0.95,
        *,
        ax: "Axes | None" = None,
        **frame: Any,
    ) -> "Axes":
        """The regression and its 95% band, with the estimates at `pos_est` (None for nowhere)."""
        ax, (y, x) = axes(ax), self.lm.model.to_numpy().T
        ax.plot(x, y, linestyle="none", zorder=3, **drawing.points(pch, col_pt))
        line, at = estimators.fit_line(x, y), np.linspace(x.min(), x.max(), 50)
        fitted = line.coefficients[0] + line.coefficients[1] * at
        half = t_value(0.95, line.df) * estimators.se_of_line(x, line, at)
        style = drawing.line(lty, lwd, col_mdl)
        ax.plot(at, fitted, **style)
        ax.fill_between(at, fitted - half, fitted + half, color=style["color"], alpha=0.25, lw=0)
        if pos_est is not None:
            N, q = self.est["Estimate"]
            note = f"No={N:.0f}\nq={as_character(r_round(q, 4))}"
            drawing.corner_note(ax, note, match_arg(pos_est, drawing.CORNERS, "pos_est"), cex_est)
        leslie = self.method == "Leslie"
        return drawing.finish(
            ax,
            frame | {"xlab": xlab, "ylab": ylab},
            xlab="Cumulative Catch" if leslie else "Cumulative Effort",
            ylab="CPE" if leslie else "log(CPE)",
        )


@data_follows_formula
@checked(type="method", ricker_mod="Ricker_mod")
def depletion(
    catch: Any,
    effort: Any = None,
    method: str = "Leslie",
    Ricker_mod: bool = False,
    *,
    data: Any = None,
    by: Any = None,
    conf_level: float | None = None,
) -> Any:
    """Estimate abundance and catchability from successive catches and their efforts.

    Parameters
    ----------
    catch, effort
        The catch and effort of each sample; or a formula such as "catch~effort", and `data`.
    method
        "Leslie" (catch per effort on cumulative catch) or "DeLury" (its log on cumulative
        effort).
    Ricker_mod
        Whether the cumulative totals run to the middle of each sample.
    data
        The table that holds the named columns.
    by
        The columns that name the sites or years, or one label for each row.
    conf_level
        The level of the limits that `by` reports; 0.95 by default.

    Returns
    -------
    Depletion or DataFrame
        With `by`, one row a group, with the `reason` for a missing or doubtful estimate.

    Examples
    --------
    >>> depletion([90, 61, 45, 28], [1, 1, 1, 1]).summary().round(3)
        Estimate  Std. Err.
    No   289.603      7.363
    q      0.311      0.012
    """
    # FSA takes either spelling, so a prefix of both is not ambiguous.
    spelled = method.replace("Del", "DeL") if isinstance(method, str) else method
    method = match_arg(spelled, ("Leslie", "DeLury"), "method")
    ricker = flag(Ricker_mod, "Ricker_mod")
    frame = None if data is None else as_frame(data, "data")
    if isinstance(catch, str) and "~" in catch:
        if effort is not None:
            raise InputError("The formula names the effort; give its table as `data=`.")
        catch, effort = formula_variables(catch, "catch~effort")
    if effort is None:
        raise InputError("Give `effort` too, or a formula: depletion('catch~effort', data=df).")
    count_checks.warn_of_misalignment(catch=catch, effort=effort, by=by)
    catch = as_vector(looked_up(catch, frame, "catch"), "catch", missing=True)
    effort = as_vector(looked_up(effort, frame, "effort"), "effort", missing=True)
    same_length(catch=catch, effort=effort)
    if by is None:
        if conf_level is not None:
            raise InputError("Without `by`, give `conf_level` to confint(), not to depletion().")
        count_checks.warn_of_row_order(frame, len(catch))
        return _fit(catch, effort, method, ricker)
    level = as_level(0.95 if conf_level is None else conf_level)
    columns = [name + end for name in _PARAMETERS for end in ("", ".se", ".LCI", ".UCI")]

    def estimate(rows: Ints) -> list[Row]:
        count_checks.warn_of_row_order(frame, len(catch), rows)
        tidy = _fit(catch[rows], effort[rows], method, ricker).to_frame(level)
        values = tidy[ESTIMATE_COLUMNS].to_numpy().ravel()
        return [dict(zip(columns, values, strict=True)) if 0 < values[0] < np.inf else {}]

    groups = Groups(by, frame, len(catch))
    return tabulate(groups.labels, groups.rows, estimate, columns)


def _fit(catch: Any, effort: Any, method: str, ricker: bool) -> Depletion:
    catch, effort = as_counts(catch, "catch"), as_vector(effort, "effort")
    refuse(effort <= 0, "`effort` is not above 0")
    if len(catch) < 3:
        raise InputError(f"The regression needs at least 3 samples, but `catch` has {len(catch)}.")
    cpe = catch / effort
    if method == "Leslie":
        name, x = "K", estimators.accumulated(catch, ricker)
        if np.ptp(x) == 0:
            raise InputError("`catch` is 0 before the last sample, so nothing was depleted.")
        response, y, solve = "cpe", cpe, estimators.leslie
    else:
        refuse(catch == 0, "DeLury takes logs (method='Leslie' does not), but `catch` is 0")
        name, x = "E", estimators.accumulated(effort, ricker)
        response, y, solve = "log(cpe)", np.log(cpe), estimators.delury
    line = estimators.fit_line(x, y)
    est = solve(x, line)
    _warn_of_breakdown(line, est[0, 0], catch.sum())
    return Depletion(
        {"method": method, "catch": catch, "effort": effort, "cpe": cpe, name: x}
        | {"lm": Regression.of({response: y, name: x}, line)}
        | {"est": table(est, ["Estimate", "Std. Err."], _PARAMETERS)}
    )


def _warn_of_breakdown(line: estimators.Line, N: float, removed: float) -> None:
    p = line.t_tests()[1][1]
    if line.coefficients[1] >= 0:
        doubt = "Catch per effort does not decline (the slope is not negative)"
    elif not p <= 0.05:
        doubt = f"The negative slope of catch per effort is not significant (p = {p:.2g})"
    elif removed * (1 - 1e-9) > N:
        doubt = f"The estimate, {N:.0f}, is below the {removed:g} removed"
    else:
        return
    warn(f"{doubt}, so No is not to be trusted. Look at plot(), and sample further if you can.")
