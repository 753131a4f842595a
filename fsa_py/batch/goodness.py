"""Goodness of fit of a batch-marking model, by a parametric bootstrap.

The statistic is Pearson's X² = Σ (count − mean)² / variance over every count. A cohort's
counts are correlated and many are small, so X² is not chi-squared; its distribution comes from
tables drawn from the fitted model, each fitted afresh.
"""

import html
import numbers
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.batch.estimation import solve
from fsa_py.batch.residuals import plot_residuals
from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import ConvergenceWarning, InputError, warn
from fsa_py.core.parallel import check_workers, each
from fsa_py.core.plotting import axes, colour, legend
from fsa_py.core.rformat import format_table, html_table
from fsa_py.core.rlist import RList
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.batch.marked import MarkedCohorts
from fsa_py.likelihoods.batch.population import WholePopulation
from fsa_py.likelihoods.model import Reals
from fsa_py.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class BatchGof(RList):
    """`statistic`, `p.value` and `chat`; the `bootstrap` statistics, and how many fits `failed`;
    and the `counts`, observed and expected."""

    def to_frame(self) -> pd.DataFrame:
        """Each count with its expected value and residual; an unmarked catch has no cohort."""
        counts: pd.DataFrame = self.counts
        return counts.copy()

    @checked()
    def plot(self, which: str = "residuals", ax: "Axes | None" = None) -> "Axes":
        """Draw the "residuals" against the expected counts, or the "bootstrap" statistics."""
        if match_arg(which, ("residuals", "bootstrap"), "which") == "residuals":
            expected, residual = self.counts[["expected", "residual"]].to_numpy().T
            return plot_residuals(expected, residual, self.counts["cohort"].isna().to_numpy(), ax)
        ax = axes(ax)
        ax.hist(self.bootstrap, bins=25, color="0.75", label="tables drawn from the fit")
        ax.axvline(self.statistic, color=colour(1), label="the data")
        ax.set(xlabel="Pearson statistic", ylabel="Bootstrap tables")
        legend(ax)
        return ax

    def _heading(self) -> str:
        lines = [f"Goodness of fit of {self.model_name}", f"Pearson X2 = {self.statistic:.2f}"]
        if len(self.bootstrap):
            lines[1] += f", P = {self.p_value:.3f}, c-hat = {self.chat:.2f}"
            lines[1] += f" ({len(self.bootstrap)} bootstrap tables, {self.failed} more failed)"
        return "\n".join(lines).replace(", 0 more failed", "")

    def _largest(self) -> pd.DataFrame:
        counts = self.to_frame().sort_values("residual", key=np.abs, ascending=False)
        return counts.head(5).round(2)

    def __repr__(self) -> str:
        largest = format_table(self._largest(), row_names=False)
        return f"{self._heading()}\n\nLargest residuals\n{largest}"

    def _repr_html_(self) -> str:
        largest = html_table(self._largest(), "Largest residuals")
        return f"<pre>{html.escape(self._heading())}</pre>{largest}"


@checked(nsim="replicates")
def gof(
    fit: Fit, replicates: int = 200, seed: int | None = 1, n_jobs: int = 1, scheduler: Any = None
) -> BatchGof:
    """Expected counts, residuals, and a bootstrap test of a batch-marking fit.

    Parameters
    ----------
    fit
        From `batch.fit`, by any method.
    replicates
        The tables to draw and fit; with 0 there are only the residuals.
    seed
        The same seed gives the same result with any `n_jobs`.
    n_jobs
        The processes to use; -1 is one for each core.
    scheduler
        The address of a Dask scheduler, or a client, whose workers are to be used instead.

    Returns
    -------
    BatchGof
        `p_value` is the share of tables that fit as badly as the data, and `chat` the
        statistic over its bootstrap mean, which `fit` takes to widen its errors.

    Examples
    --------
    >>> from fsa_py import batch
    >>> table = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]
    >>> check = gof(batch.fit(table), replicates=0)
    >>> check.to_frame()["expected"].round(1).tolist()
    [11.8, 11.0, 10.2, 12.3, 11.5, 9.5]
    """
    objective = Objective(fit.problem) if isinstance(fit, Fit) else None
    if objective is None or not isinstance(likelihood := objective.likelihood, MarkedCohorts):
        raise InputError("`fit` must be a result of batch.fit; for histories, use release_gof.")
    for name, value in (("replicates", replicates), ("seed", seed or 0)):
        if not isinstance(value, numbers.Integral) or value < 0:
            raise InputError(f"`{name}` must be a whole number, 0 or more, not {value!r:.40}.")
    check_workers(n_jobs, scheduler)
    reals = objective.reals(fit.estimate.beta)
    observed, expected, residual = pearson(likelihood, reals)
    statistic = float(np.nansum(residual**2))
    seeds = np.random.SeedSequence(seed).spawn(replicates)
    drawn = np.array(
        list(each(partial(_replicate, fit.problem, reals), seeds, n_jobs, "bootstrap", scheduler))
    )
    bootstrap = drawn[np.isfinite(drawn)]
    if failed := replicates - len(bootstrap):
        warn(
            f"{failed} of the {replicates} bootstrap fits failed and are left out, so the test is "
            "rough. Try a simpler model.",
            ConvergenceWarning,
        )
    as_bad, tables = (bootstrap >= statistic - 1e-6).sum(), len(bootstrap)
    counts = count_places(fit, likelihood).assign(
        observed=observed, expected=expected, residual=residual
    )
    return BatchGof(
        {
            "model.name": fit.model_name,
            "statistic": statistic,
            "p.value": float((1 + as_bad) / (1 + tables)) if tables else np.nan,
            "chat": float(statistic / bootstrap.mean()) if bootstrap.any() else np.nan,
            "bootstrap": bootstrap,
            "failed": failed,
            "counts": counts,
        }
    )


def pearson(likelihood: MarkedCohorts, reals: Reals) -> tuple[Ints, Floats, Floats]:
    """The recaptures and then any unmarked catches, with their means and residuals."""
    observed, mean, variance = likelihood.counts_and_moments(reals)
    residual = (observed - mean) / np.sqrt(np.where(variance > 0, variance, np.nan))
    return observed.astype(np.int64), mean, residual


def count_places(fit: Fit, likelihood: MarkedCohorts) -> pd.DataFrame:
    """The group, cohort and time of each of `pearson`'s counts."""
    data = likelihood.data
    times = fit.begin_time + np.append(0, np.cumsum(data.intervals))
    group, cell = np.nonzero(likelihood.used)
    cohort, time = times[likelihood.cohort[cell]], times[likelihood.interval[cell] + 1]
    if isinstance(likelihood, WholePopulation):
        group = np.append(group, np.arange(data.groups).repeat(data.occasions))
        cohort = np.append(cohort, np.full(data.unmarked.size, np.nan))
        time = np.append(time, np.tile(times, data.groups))
    return pd.DataFrame({"group": np.take(fit.group_labels, group), "cohort": cohort, "time": time})


def _replicate(problem: Problem, reals: Reals, seed: np.random.SeedSequence) -> float:
    """The statistic of one table drawn at `reals`, or NaN if its fit fails."""
    source = problem.model.likelihood(problem.data)
    assert isinstance(source, MarkedCohorts)
    data = source.draw(reals, np.random.default_rng(seed))
    if not data.released[:, :-1].any():
        return np.nan
    objective = Objective(replace(problem, data=data))
    assert isinstance(objective.likelihood, MarkedCohorts)
    try:
        found = solve(objective)
    except InputError:
        return np.nan
    residual = pearson(objective.likelihood, objective.reals(found.beta))[2]
    return float(np.nansum(residual**2)) if found.converged else np.nan
