"""`fletcher_chat` and `bootstrap_chat`: the overdispersion of a fitted model."""

import numbers
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.errors import ConvergenceWarning, InputError, listing, warn
from fsa_py.core.parallel import check_workers, each
from fsa_py.core.plotting import axes, colour, legend, plain
from fsa_py.core.rformat import format_numbers, html_table
from fsa_py.core.rlist import RList
from fsa_py.data.histories import Histories
from fsa_py.inference.dispersion import Replicate, fitted_deviance, pearson, refit
from fsa_py.results.fit import Fit
from fsa_py.rmark.reals import fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_REPLICATES = 1_000_000
_MOST_OCCASIONS = 1_000  # beyond which 2 ** occasions is not a float


class _Chat(RList):
    """An estimate of c-hat, and the figures behind it."""

    _heading: str
    _labels: tuple[tuple[str, str], ...]

    def to_frame(self) -> pd.DataFrame:
        """The figures, in one row."""
        names = ["model.name", *(name for name, _ in self._labels)]
        return pd.DataFrame([{name: self[name] for name in names}])

    def _figures(self) -> dict[str, str]:
        return {label: format_numbers([self[name]])[0] for name, label in self._labels}

    def __repr__(self) -> str:
        lines = (f"{label:<30}{value:>14}" for label, value in self._figures().items())
        return "\n".join([f"{self._heading} of {self.model_name}", *lines])

    def _repr_html_(self) -> str:
        table = pd.DataFrame({"value": self._figures()})
        return html_table(table, f"{self._heading} of {self.model_name}")


class FletcherChat(_Chat):
    """Fletcher's `chat`, with the figures that MARK prints beside it."""

    _heading = "Fletcher's c-hat"
    _labels = (
        ("chi.square", "Pearson Chisquare"),
        ("histories", "Possible Encounter Histories"),
        ("df", "Pearson Chisquare df"),
        ("pearson.chat", "Pearson chat"),
        ("observed.over.expected", "Sum(Observed/Expected)"),
        ("s.bar", "s-bar"),
        ("chat", "Fletcher chat"),
    )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Pearson's and Fletcher's estimates, against the 1 of a model that holds."""
        ax = axes(ax)
        ax.bar_label(
            ax.bar(["Pearson", "Fletcher"], [self.pearson_chat, self.chat], 0.5), fmt="%.3g"
        )
        ax.axhline(1, color="0.3", linewidth=0.8)
        ax.margins(y=0.15)
        ax.set(xlabel="Estimator", ylabel="c-hat", title=plain(self.model_name))
        return ax


class BootstrapChat(_Chat):
    """The bootstrap's `chat` and `P`. `replicates` has each `deviance`, or a `reason`."""

    _heading = "Bootstrap c-hat"
    _labels = (
        ("deviance", "Observed deviance"),
        ("mean.deviance", "Mean simulated deviance"),
        ("chat", "c-hat"),
        ("monte.carlo.se", "Its error from simulation"),
        ("P", "P"),
        ("reps", "Replicates"),
        ("failed", "Failed refits"),
    )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The simulated deviances and their central 95%, with the observed one."""
        ax = axes(ax)
        simulated = self.replicates["deviance"].dropna()
        if len(simulated):
            ax.axvspan(*simulated.quantile([0.025, 0.975]), color="0.9", label="central 95%")
            ax.hist(simulated, "auto", label="simulated")
        ax.axvline(self.deviance, color=colour(1), label=f"observed (c-hat {self.chat:.2f})")
        ax.set(xlabel="Deviance", ylabel="Replicates", title=plain(self.model_name))
        legend(ax)
        return ax


@checked()
def fletcher_chat(model: Any, as_mark: bool = False) -> FletcherChat:
    """Fletcher's estimate of c-hat, from Pearson's statistic over all possible histories.

    Parameters
    ----------
    model
        A fit from `mark` or `deck.run`, usually of the most general model in the set.
    as_mark
        For model Closed, give MARK's figures. They are too high when many animals are never
        caught, since MARK's expected counts then fall short of the animals seen.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> ch = ["1111", "1110", "1101", "1100", "1011", "1010", "1001", "1000"]
    >>> fit = mark({"ch": ch, "freq": [20, 25, 10, 60, 12, 14, 8, 90]}, output=False)
    >>> fletcher_chat(fit).df, round(fletcher_chat(fit).chat, 3)
    (5.0, 1.008)
    """
    data = _checked_fit(model)
    if data.lost.any():
        raise InputError(
            "Fletcher's c-hat needs the chance of every history, and the model gives none to a "
            "loss on capture. Use bootstrap_chat or release_gof, which allow for losses."
        )
    limits.within(data.occasions, _MOST_OCCASIONS, "occasions")
    found = pearson(replace(model.problem, data=data), model.estimate, as_mark)
    if found.df < 1:
        raise InputError(
            "The model has as many parameters as the histories have degrees of freedom, so "
            "none is left to estimate c-hat. Use a simpler model."
        )
    if data.covariates:
        warn(
            f"With the individual covariates {listing(data.covariates)}, Fletcher's c-hat does "
            "not measure fit: it is near 1 whenever each row of the data is one animal. Estimate "
            "it from the most general model that has no individual covariates."
        )
    elif not np.isfinite(found.fletcher):
        warn(
            "Fletcher's c-hat is undefined: too few different histories were observed, or the "
            "model makes one of them impossible. Check any fixed parameters, or use bootstrap_chat."
        )
    return FletcherChat(
        {
            "model.name": _name(model),
            "chi.square": found.chi_square,
            "histories": found.histories,
            "df": found.df,
            "pearson.chat": found.chi_square / found.df,
            "observed.over.expected": found.observed_over_expected,
            "s.bar": found.s_bar,
            "chat": found.fletcher,
        }
    )


@checked()
def bootstrap_chat(
    model: Any, reps: int = 200, seed: int = 1, n_jobs: int = 1, scheduler: Any = None
) -> BootstrapChat:
    """c-hat as the deviance over its mean in data simulated from the fit, and a test of fit.

    Parameters
    ----------
    model
        A fit from `mark` or `deck.run`, with no individual covariates.
    reps
        How many data sets to simulate and refit.
    seed, n_jobs
        A seed gives the same result on any number of cores; -1 uses them all.
    scheduler
        The address of a Dask scheduler, or a client, whose workers are to be used instead.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> ch = ["1111", "1110", "1101", "1100", "1011", "1010", "1001", "1000"]
    >>> fit = mark({"ch": ch, "freq": [20, 25, 10, 60, 12, 14, 8, 90]}, output=False)
    >>> result = bootstrap_chat(fit, reps=20, seed=1)
    >>> round(result.deviance, 3) == round(fit.results.deviance, 3), result.failed
    (True, 0)
    """
    data = _checked_fit(model)
    for name, value, least in (("reps", reps, 2), ("seed", seed, 0)):
        if not isinstance(value, numbers.Integral) or value < least:
            raise InputError(f"`{name}` must be a whole number, {least} or more, not {value!r}.")
    check_workers(n_jobs, scheduler)
    limits.within(reps, _MOST_REPLICATES, "replicates")
    if data.covariates:
        raise InputError(
            f"With the individual covariates {listing(data.covariates)}, the deviance does not "
            "measure fit. Bootstrap the most general model that has none."
        )
    if (data.animals % 1).any():
        raise InputError("Animals are simulated whole, so every frequency must be a whole number.")
    problem = replace(model.problem, data=data)
    observed = fitted_deviance(problem, model.estimate.beta)
    seeds = np.random.SeedSequence(int(seed)).spawn(reps)
    jobs = [Replicate(problem, model.estimate.beta, child) for child in seeds]
    rows = list(each(refit, jobs, n_jobs, "Bootstrap", scheduler))
    replicates = pd.DataFrame(rows, pd.RangeIndex(1, reps + 1), ["deviance", "reason"])
    figures = _compare(observed, replicates)
    return BootstrapChat(
        {"model.name": _name(model), **figures, "seed": int(seed), "replicates": replicates}
    )


def _compare(observed: float, replicates: pd.DataFrame) -> dict[str, float]:
    simulated = replicates["deviance"].dropna()
    reps, mean = len(replicates), float(simulated.mean())
    failed = reps - len(simulated)
    beyond = int((simulated >= observed - 1e-6).sum())
    if failed:
        reasons = replicates["reason"][replicates["deviance"].isna()].unique()
        warn(
            f"{failed} of {reps} refits failed ({listing(reasons, 2)}). c-hat and P rest on the "
            f"others; with them, P would lie between {(beyond + 1) / (reps + 1):.3g} and "
            f"{(beyond + failed + 1) / (reps + 1):.3g}. If that matters, use a simpler model.",
            ConvergenceWarning,
        )
    if mean < 1e-4:
        warn(
            "The model fits every simulated data set exactly, so nothing is left to estimate "
            "c-hat. Use a simpler model."
        )
        mean = np.nan
    return {
        "deviance": observed,
        "mean.deviance": mean,
        "chat": observed / mean,
        "monte.carlo.se": float(observed / mean**2 * simulated.std() / np.sqrt(reps - failed or 1)),
        "P": (beyond + 1) / (len(simulated) + 1) if np.isfinite(mean) else np.nan,
        "reps": reps,
        "failed": failed,
    }


def _checked_fit(model: Fit) -> Histories:
    """The pooled histories of the fit, without any that it rules out."""
    data = fitted(model).problem.data
    if not isinstance(data, Histories):
        raise InputError(
            f"Model {model.model} does not give the chance of each encounter history, so c-hat "
            "cannot be estimated in this way."
        )
    if data.impossible is not None:
        data = replace(data.rows(~data.impossible), impossible=None)
    if not model.estimate.converged:
        warn(
            f"The fit of {_name(model)} did not converge, so its c-hat may be too high. Refit it.",
            ConvergenceWarning,
        )
    return data.pooled(data.covariates)


def _name(model: Fit) -> str:
    return str(model.get("model.name") or model.model)
