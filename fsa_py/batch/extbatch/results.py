"""What extBatchMarking's fits return."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import bdtr, bdtrc, ndtri

from fsa_py.batch.residuals import plot_residuals
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.rformat import format_table, html_table, r_round
from fsa_py.core.rlist import RList
from fsa_py.inference.objective import Objective
from fsa_py.likelihoods.batch.binned import BinnedCombined
from fsa_py.likelihoods.batch.marked import MarkedCohorts
from fsa_py.likelihoods.model import Reals
from fsa_py.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_R_NAMES = {"Phi": "phi", "p": "p", "N1": "lambda", "f": "gam"}


class BatchMarkOptim(RList):
    """A fit of the marked animals, with extBatchMarking's fields."""

    def _tables(self) -> list[pd.DataFrame]:
        rates = {"p": self.p, "p_S.Error": self.SE_p, "phi": self.phi, "phi_S.Error": self.SE_phi}
        rows = max(np.size(each) for each in rates.values())
        columns = {
            name: pd.Series(np.repeat(each, rows) if np.size(each) == 1 else each)
            for name, each in rates.items()
        }
        return [pd.DataFrame({"log.likelihood": [self.ll], "AIC": self.AIC}), pd.DataFrame(columns)]

    def to_frame(self) -> pd.DataFrame:
        """Each estimate and its error, by parameter and time; time is NaN for a constant."""
        parts = []
        for name in (name for name in (*_R_NAMES.values(), "U", "M", "N") if name in self):
            size, first = np.size(self[name]), 1 + (name == "p" and "N" not in self)
            columns = {"parameter": name, "time": first + np.arange(size) if size > 1 else [np.nan]}
            columns |= {"estimate": self[name], "se": self.get(f"SE_{name}", np.nan)}
            parts.append(pd.DataFrame(columns))
        return pd.concat(parts, ignore_index=True)

    @checked()
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the recaptures' residuals against their expected values."""
        return plot_residuals(np.ravel(self.exp_rgt), np.ravel(self.rgt_error), ax=ax)

    def __repr__(self) -> str:
        return "\n\n".join(format_table(table, row_names=False) for table in self._tables())

    def _repr_html_(self) -> str:
        return "\n".join(html_table(table) for table in self._tables())


class BatchMarkUnmarkOptim(BatchMarkOptim):
    """A fit of marked and unmarked animals, with extBatchMarking's fields."""

    @property
    def lambda_(self) -> float:
        """`lambda`, which Python reserves."""
        return float(self["lambda"])

    def _tables(self) -> list[pd.DataFrame]:
        sizes = {"No.of.Unmarked.U.": self.U, "No.of.Marked.M.": self.M, "Abundance.N.": self.N}
        rates = {"Lambda": [self["lambda"]], "Lambda_S.Error": self.SE_lambda}
        rates |= {"Gam": self.gam, "Gam_S.Error": self.SE_gam}
        return [*super()._tables(), r_round(pd.DataFrame(sizes)), pd.DataFrame(rates)]


def marked_result(objective: Objective, fit: Fit) -> BatchMarkOptim:
    estimates, errors = _estimates(fit)
    residuals = _residuals(objective, _rounded_reals(objective, fit))
    return BatchMarkOptim(estimates | _figures(fit) | errors | residuals | _optimum(fit))


def unmarked_result(objective: Objective, fit: Fit, by_model: bool) -> BatchMarkUnmarkOptim:
    likelihood, rounded = _likelihood(objective), _rounded_reals(objective, fit)
    if isinstance(likelihood, BinnedCombined):
        unmarked = likelihood.likeliest_path(objective.reals(fit.estimate.beta))
    else:
        unmarked = fit.results.derived["U Unmarked"]["estimate"].to_numpy()
    chances = likelihood.chances(rounded)
    with np.errstate(all="ignore"):
        alive = (
            likelihood.released * chances.alive if by_model else likelihood.recaptures / chances.p
        )
    marked = likelihood.by_occasion(alive)[0]
    estimates, errors = _estimates(fit)
    by_par = np.abs(objective.problem.design.matrix).argmax(axis=0)
    sizes = {"U": unmarked, "M": marked, "N": unmarked + marked, "SE": fit.real_values.se[by_par]}
    rest = _normal_plot(likelihood.data.unmarked[0], unmarked, rounded["p"][0])
    rest |= _residuals(objective, rounded) | _optimum(fit)
    return BatchMarkUnmarkOptim(estimates | _figures(fit) | sizes | errors | rest)


def _likelihood(objective: Objective) -> MarkedCohorts:
    assert isinstance(objective.likelihood, MarkedCohorts)
    return objective.likelihood


def _estimates(fit: Fit) -> tuple[dict[str, Any], dict[str, Any]]:
    """The reals and their errors under R's names, to R's four places."""
    found: tuple[dict[str, Any], dict[str, Any]] = {}, {}
    reals = fit.real_values
    for name, rows in fit.problem.indices.items():
        for fields, prefix, values in zip(
            found, ("", "SE_"), (reals.estimate, reals.se), strict=True
        ):
            part = r_round(values[np.unique(rows)], 4)
            fields[prefix + _R_NAMES[name]] = part if len(part) > 1 else float(part[0])
    return found


def _figures(fit: Fit) -> dict[str, float]:
    neg2lnl, npar = fit.estimate.neg2lnl, len(fit.estimate.beta)
    return {"ll": r_round(neg2lnl / 2, 4), "AIC": r_round(neg2lnl + 2 * npar, 4)}


def _optimum(fit: Fit) -> dict[str, Floats]:
    return {"par": fit.estimate.beta, "SE_par": fit.results.beta["se"].to_numpy()}


def _rounded_reals(objective: Objective, fit: Fit) -> Reals:
    """R works out everything after the fit from its rounded estimates."""
    return {name: r_round(each, 4) for name, each in objective.reals(fit.estimate.beta).items()}


def _residuals(objective: Objective, reals: Reals) -> dict[str, Floats]:
    likelihood = _likelihood(objective)
    expected = likelihood.square(likelihood.released * likelihood.chances(reals).caught)[0]
    with np.errstate(all="ignore"):
        residual = (likelihood.square(likelihood.recaptures)[0] - expected) / np.sqrt(expected)
    return {"exp_rgt": expected, "rgt_error": residual}


def _normal_plot(caught: Ints, unmarked: Floats, p: Floats) -> dict[str, Any]:
    """The sorted normal scores of the chance of a smaller unmarked catch, and of a larger."""
    size, offset = np.rint(unmarked).astype(np.int64), 3 / 8 if len(caught) <= 10 else 1 / 2
    quantiles = ndtri((np.arange(len(caught)) + 1 - offset) / (len(caught) + 1 - 2 * offset))
    smaller = np.where(caught > 0, bdtr(caught - 1, size, p), 0.0)
    low, up = np.sort(ndtri([smaller, bdtrc(caught, size, p)]))
    low_clean, up_clean = (pd.DataFrame({"X": quantiles, "Y": each}) for each in (low, up))
    with np.errstate(invalid="ignore"):
        return {"low_clean": low_clean, "up_clean": up_clean, "z_ave": (low + up) / 2}
