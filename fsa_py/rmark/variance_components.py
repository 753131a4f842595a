"""`var_components` and `var_components_reml`: the process variance of a set of estimates."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import BoundaryWarning, InputError, warn
from fsa_py.core.plotting import axes
from fsa_py.core.rformat import format_list
from fsa_py.core.rlist import RList
from fsa_py.data.counts import as_floats, as_level, as_vector, flag, places, refuse
from fsa_py.estimators import variance_components as arithmetic
from fsa_py.estimators.intervals import z_value

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class VarianceComponents(RList):
    """RMark's list of variance components.

    Attributes
    ----------
    sigmasq
        The process variance: by moments, with its limits; by likelihood, one for each effect.
    beta, vcv_beta
        The coefficients of the mean, with their errors and covariance.
    sigma, betarand, GTrace
        By moments: the process deviation, the shrunken estimates with their root mean squared
        error and limits, and the effective number of parameters.
    neglnl, AICc
        By likelihood: its negative logarithm, and AICc.
    estimates
        The table of `to_frame`.
    """

    def __repr__(self) -> str:
        return format_list({name: x for name, x in self.items() if name != "estimates"})

    def to_frame(self) -> pd.DataFrame:
        """Each estimate `theta` with `theta_se`, the fitted `mean` and its `shrunken` value."""
        return pd.DataFrame(self.estimates, copy=True)

    @checked()
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The estimates with a standard error either side, the shrunken ones, and the mean."""
        ax, rows = axes(ax), self.estimates
        style: dict[str, Any] = {"fmt": "o", "color": "0.5", "mfc": "white", "label": "Estimate"}
        ax.errorbar(rows["position"], rows["theta"], rows["theta_se"], **style)
        ax.plot(rows["position"], rows["shrunken"], "o", color="black", label="Shrunken", zorder=3)
        ax.plot(rows["position"], rows["mean"], label="Mean")
        ax.locator_params(axis="x", integer=True)
        ax.set(xlabel="Position", ylabel="Estimate")
        ax.legend(frameon=False)
        return ax


@dataclass(frozen=True, eq=False)
class _Estimates:
    """The estimates whose row of the design is not all 0; `kept` are their places, from 0."""

    theta: Floats
    X: Floats
    W: Floats
    kept: Any
    names: list[str] | None

    def regression(self, D: Floats) -> dict[str, pd.DataFrame]:
        beta, covariance = arithmetic.regression(self.theta, self.X, D)
        rows: Any = self.names or pd.RangeIndex(1, len(beta) + 1)
        table = pd.DataFrame({"Estimate": beta, "SE": np.sqrt(covariance.diagonal())}, rows)
        return {"beta": table, "vcv.beta": pd.DataFrame(covariance, rows, rows)}

    def table(self, mean: Floats, shrunken: Floats) -> pd.DataFrame:
        given = {"theta": self.theta, "theta_se": np.sqrt(self.W.diagonal())}
        return pd.DataFrame(
            {"position": self.kept + 1, **given, "mean": mean, "shrunken": shrunken}
        )


def _matrix(given: Any, argument: str, rows: int) -> Floats:
    matrix = as_floats(given, argument)
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or len(matrix) != rows:
        raise InputError(f"`{argument}` must have a row for each of the {rows} values of `theta`.")
    refuse(~np.isfinite(matrix.sum(axis=1)), f"`{argument}` is missing or infinite", "row")
    return matrix


def _estimates(theta: Any, design: Any, vcv: Any) -> _Estimates:
    values = as_vector(theta, "theta", missing=True)
    X = _matrix(design, "design", len(values))
    W = np.zeros((len(values),) * 2) if vcv is None else as_floats(vcv, "vcv")
    if W.shape != (len(values),) * 2:
        raise InputError(
            f"`vcv` must be {len(values)} by {len(values)}, like `theta`: not {W.shape}."
        )
    used = X.any(axis=1)
    if (unknown := used & ~np.isfinite(values + W.diagonal())).any():
        raise InputError(
            f"The estimate or its variance is missing at {places(unknown)}, as that of a"
            " confounded parameter is. Leave it out, or give it a row of zeros in `design`."
        )
    kept = np.flatnonzero(used)
    X, W = X[kept], W[np.ix_(kept, kept)]
    if len(kept) <= X.shape[1] or np.linalg.matrix_rank(X) < X.shape[1]:
        raise InputError(
            "`design` must have independent columns, and fewer than there are estimates."
        )
    scale = np.abs(W).max()
    if not np.allclose(W, W.T, atol=1e-6 * scale) or np.linalg.eigvalsh(W)[0] < -1e-6 * scale:
        raise InputError(
            "`vcv` is not a covariance matrix: it must be symmetric, and not negative."
        )
    if (exact := np.isin(np.arange(len(values)), kept[W.diagonal() < 1e-8 * scale])).any():
        warn(
            f"There is almost no sampling variance at {places(exact)}, as when an estimate is fixed"
            " or on a boundary. It is taken as known exactly, which inflates the process variance."
            " Give it a row of zeros in `design` to leave it out.",
            BoundaryWarning,
        )
    labelled = isinstance(design, pd.DataFrame) and design.columns.dtype.kind not in "iu"
    return _Estimates(values[kept], X, W, kept, [*map(str, design.columns)] if labelled else None)


@checked()
def var_components(
    theta: Any,
    design: Any,
    vcv: Any,
    alpha: float = 0.05,
    upper: float | None = None,
    LAPACK: bool = True,
) -> VarianceComponents:
    """Process variance and shrunken estimates, by Burnham's method of moments.

    Parameters
    ----------
    theta, vcv
        Estimates, such as survival by year, and their sampling covariance.
    design
        The design matrix of their mean: a column of ones for a constant. An estimate whose row
        is all 0 is left out.
    alpha
        The limits have the level 1 − `alpha`.
    upper, LAPACK
        Accepted for RMark's sake; the search needs neither.

    Examples
    --------
    >>> import numpy as np
    >>> found = var_components([0.4, 0.7, 0.5, 0.8, 0.6], np.ones(5), 0.005 * np.eye(5))
    >>> round(found.sigma**2, 4), found.betarand.estimate.round(3).tolist()
    (0.02, [0.421, 0.689, 0.511, 0.779, 0.6])
    """
    given, tail = _estimates(theta, design, vcv), as_level(alpha, "alpha") / 2
    values, X, W = given.theta, given.X, given.W
    df = len(values) - X.shape[1]
    roots = arithmetic.moment_roots(values, X, W, [df, chdtri(df, tail), chdtri(df, 1 - tail)])
    if roots[0] < 0:
        warn(
            "The estimates vary less than sampling error alone would make them, so the process"
            " variance is negative. It is taken as 0 for the shrunken estimates.",
            BoundaryWarning,
        )
    variance = max(float(roots[0]), 0.0)
    D = W + variance * np.eye(len(W))
    if np.linalg.matrix_rank(D, hermitian=True) < len(D):
        raise InputError(
            "`vcv` is singular and there is no process variance, so the mean cannot be estimated."
            " Leave out estimates that are fixed or that repeat another."
        )
    G, mean = arithmetic.shrinkage(X, W, variance), given.regression(D)
    shrunken = G @ values
    rmse = np.sqrt((G @ W @ G.T).diagonal() + (shrunken - values) ** 2)
    half = z_value(1 - 2 * tail) * rmse
    columns = {
        "estimate": shrunken,
        "RMSE": rmse,
        "lower": shrunken - half,
        "upper": shrunken + half,
    }
    return VarianceComponents(
        {
            "sigmasq": pd.Series(roots, ["est.", "lower", "upper"]),
            "sigma": variance**0.5,
            "beta": mean["beta"],
            "betarand": pd.DataFrame(columns, pd.RangeIndex(1, len(values) + 1)),
            "vcv.beta": mean["vcv.beta"],
            "GTrace": float(G.trace()),
            "estimates": given.table(X @ mean["beta"]["Estimate"].to_numpy(), shrunken),
        }
    )


@checked()
def var_components_reml(
    theta: Any,
    design: Any,
    vcv: Any = None,
    rdesign: Any = None,
    initial: Any = None,
    interval: Any = (-25, 10),
    REML: bool = True,
) -> VarianceComponents:
    """Process variance by restricted or full maximum likelihood, with an optional second effect.

    Parameters
    ----------
    theta, design, vcv
        As in `var_components`. Without `vcv`, the values have no sampling error.
    rdesign
        The design matrix of a second random effect, such as the year that sites share, with no
        intercept. Its variance is the second of `sigmasq`.
    initial, interval
        A further start, and the range of the search, for the logarithm of each variance.
    REML
        Whether the likelihood is restricted. Compare designs of the mean only with `False`.

    Examples
    --------
    >>> import numpy as np
    >>> found = var_components_reml([0.4, 0.7, 0.5, 0.8, 0.6], np.ones(5), 0.005 * np.eye(5))
    >>> round(found.sigmasq, 4)
    0.02
    """
    given, restricted = _estimates(theta, design, vcv), flag(REML, "REML")
    values, X, n = given.theta, given.X, len(given.theta)
    shapes = [np.eye(n)]
    if rdesign is not None:
        Z = _matrix(rdesign, "rdesign", np.size(as_floats(theta, "theta")))
        if np.isclose(Z, 1).all(axis=0).any():
            raise InputError("`rdesign` has an intercept; use a formula such as ~-1 + year.")
        shapes.append(Z[given.kept] @ Z[given.kept].T)
    ends = np.sort(as_vector(interval, "interval"))
    start = None if initial is None else as_vector(initial, "initial")
    if len(ends) != 2 or ends[0] == ends[1] or np.abs(ends).max() > 300:
        raise InputError("`interval` must be two logarithms of a variance, such as (-25, 10).")
    if start is not None and len(start) != len(shapes):
        raise InputError(f"`initial` must have {len(shapes)} value(s): one for each variance.")
    variances = arithmetic.likeliest_variances(
        values, X, given.W, np.array(shapes), (ends[0], ends[1]), restricted, start
    )
    process = np.tensordot(variances, shapes, 1)
    D = given.W + process
    if (np.log(variances) > ends[1] - 1e-3).any():
        warn(
            f"A variance is at the top of `interval`, exp({ends[1]:g}), and so too low. Raise it.",
            BoundaryWarning,
        )
    elif (variances < 1e-6 * D.diagonal().mean()).any() or min(np.log(variances)) < ends[0] + 1e-3:
        warn("A variance is estimated as 0, or at the bottom of `interval`.", BoundaryWarning)
    neglnl, K = arithmetic.negative_loglik(values, X, D, restricted), X.shape[1] + len(shapes)
    mean = given.regression(D)
    fitted = X @ mean["beta"]["Estimate"].to_numpy()
    return VarianceComponents(
        {
            "neglnl": neglnl,
            "AICc": 2 * neglnl + 2 * K * n / (n - K - 1) if n > K + 1 else np.inf,
            "sigmasq": float(variances[0]) if len(shapes) == 1 else variances,
            **mean,
            "estimates": given.table(
                fitted, fitted + process @ np.linalg.solve(D, values - fitted)
            ),
        }
    )
