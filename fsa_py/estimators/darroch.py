"""Darroch's estimator: two samples of a population that moves between strata.

Of a_i animals marked in stratum i, m_ij are recaptured in stratum j, beside u_j unmarked ones.
Marked and unmarked animals of a stratum move and are caught alike. With β_i unmarked animals for
each marked one, the counts are taken as Poisson (Plante's likelihood):

    E m_ij = θ_ij,    E u_j = λ_j = Σ_i β_i θ_ij,    N_i = a_i (1 + β_i)

A square table gives β = m⁻ᵀ u. With more recovery than release strata, β maximises the
likelihood. With fewer, the two samples change places, and the sizes are the recovery strata's.
"""

from dataclasses import dataclass

import numpy as np

from fsa_py.core.arrays import Bools, Floats

_MOST_STEPS = 100
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Sizes:
    """The sizes of the strata of one sample.

    Attributes
    ----------
    estimate : (strata,)
    covariance : (strata, strata)
        Of the estimates about the numbers that were really there.
    by_marks : (strata, release strata)
        The slope of each estimate in the number of marks.
    inadmissible : (strata,)
        Where the capture probability is outside (0, 1], or is held at 1 to keep it inside.
    chi_square
        Pearson's lack of fit, on as many degrees of freedom as the sides differ in length.
    """

    estimate: Floats
    covariance: Floats
    by_marks: Floats
    inadmissible: Bools
    chi_square: float = 0.0

    def with_marks(self, of_marks: Floats) -> Floats:
        """`covariance` when the numbers of marks are uncertain, with the covariance given."""
        return self.covariance + self.by_marks @ of_marks @ self.by_marks.T


def dependent_rows(table: Floats) -> Bools:
    """The rows that are empty, or take part in a linear dependence."""
    scaled = table / np.maximum(table.sum(axis=1, keepdims=True), _NEGLIGIBLE)
    left, values, _ = np.linalg.svd(scaled)
    return np.asarray((np.abs(left[:, (values > _NEGLIGIBLE).sum() :]) > 1e-7).any(axis=1))


def release_sizes(marked: Floats, caught: Floats, recaptured: Floats) -> Sizes:
    """The release strata, for a table of full rank with no more rows than columns."""
    unmarked = caught - recaptured.sum(axis=0)
    beta, variance, theta, inadmissible = _odds(recaptured, unmarked)
    return Sizes(
        marked * (1 + beta),
        _covariance(marked, beta, variance),
        np.diag(1 + beta),
        inadmissible,
        _chi_square(recaptured, unmarked, beta, theta),
    )


def recovery_sizes(marked: Floats, caught: Floats, recaptured: Floats) -> Sizes:
    """The recovery strata, for a table of full rank with no more columns than rows."""
    missed = marked - recaptured.sum(axis=1)
    beta, variance, theta, inadmissible = _odds(recaptured.T, missed)
    if len(marked) == len(caught):
        slopes = np.linalg.inv(recaptured)
    else:  # to first order, β is the weighted regression of the missed marks on θ
        slopes = variance @ theta / np.maximum((beta * (1 + beta)) @ theta, _NEGLIGIBLE)
    return Sizes(
        caught * (1 + beta),
        _covariance(caught, beta, variance),
        caught[:, None] * slopes,
        inadmissible,
        _chi_square(recaptured.T, missed, beta, theta),
    )


def _covariance(seen: Floats, beta: Floats, variance: Floats) -> Floats:
    """Poisson counts also let the true sizes vary; the second term takes that part out."""
    return np.outer(seen, seen) * variance - np.diag(seen * beta * (1 + beta))


def _chi_square(m: Floats, u: Floats, beta: Floats, theta: Floats) -> float:
    observed, expected = np.vstack([m, u]), np.vstack([theta, beta @ theta])
    used = expected > _NEGLIGIBLE
    return float(((observed - expected)[used] ** 2 / expected[used]).sum())


def _odds(m: Floats, u: Floats) -> tuple[Floats, Floats, Floats, Bools]:
    """β, its covariance, θ, and where β is inadmissible. `m` is (s, t) with s ≤ t."""
    if m.shape[0] == m.shape[1]:
        inverse = np.linalg.inv(m.T)
        beta = inverse @ u
        return beta, (inverse * (u + beta**2 @ m)) @ inverse.T, m, beta < -_NEGLIGIBLE
    if not u.any():
        return np.zeros(len(m)), np.zeros((len(m), len(m))), m, np.zeros(len(m), bool)
    beta = _maximise(m, u)
    _, slope, theta = _profile(beta, m, u)
    free = beta > 0
    variance = np.zeros((len(m), len(m)))
    information = _information(beta, theta, m, u)
    variance[np.ix_(free, free)] = np.linalg.pinv(information[np.ix_(free, free)], hermitian=True)
    # A stratum whose recaptures all came without unmarked animals really was caught whole.
    return beta, variance, theta, ~free & (slope < 0) & (m @ u > 0)


@np.errstate(divide="ignore", invalid="ignore")
def _profile(beta: Floats, m: Floats, u: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood at β with θ maximised out, its gradient, and that θ.

    In column j, θ_ij = m_ij/(1 + β_i t_j) and λ_j = u_j/(1 − t_j), where t_j minimises the convex
    −Σ_i m_ij ln(1 + β_i t) − u_j ln(1 − t) between −1/max β and 1. At the lower end, the part of
    λ_j that is still unexplained falls to an empty cell of the row with the largest β.
    """
    from scipy.special import xlogy

    top, odds = int(beta.argmax()), beta[:, None]
    low, t = -1 / beta[top], np.zeros(len(u))
    # Newton's method on u_j − (1 − t) λ_j(t), which is concave and rises; it stays above `low`.
    for _ in range(_MOST_STEPS):
        shrink = np.maximum(1 + odds * t, 1e-16)
        parts = m * odds / shrink
        step = (u - (1 - t) * parts.sum(axis=0)) / (parts * (1 + odds) / shrink).sum(axis=0)
        before, t = t, np.minimum(np.fmax(t - step, low + (t - low) / 100), 1)
        if (np.abs(t - before) <= 1e-14 * (np.abs(t) - low)).all():
            break
    shrink = np.maximum(1 + odds * t, 1e-16)
    theta = m / shrink
    unexplained = np.where((u > 0) & (m[top] == 0), u / (1 - t) - beta @ theta, 0)
    theta[top] += np.where(unexplained > _NEGLIGIBLE * u, unexplained, 0) / beta[top]
    value = -xlogy(m, shrink).sum() - xlogy(u, 1 - t).sum()
    return float(value), -theta @ t, theta


def _information(beta: Floats, theta: Floats, m: Floats, u: Floats) -> Floats:
    """(s, s): the observed information on β, with each column's positive θ eliminated."""
    information = np.zeros((len(beta), len(beta)))
    for cells, counts, unmarked in zip(theta.T, m.T, u, strict=True):
        used, mean = cells > 0, beta @ cells
        if not used.any():
            continue
        ratio, weight = (unmarked / mean, unmarked / mean**2) if unmarked else (0.0, 0.0)
        within = (
            np.diag(counts[used] / cells[used] ** 2)
            + weight * np.outer(beta, beta)[np.ix_(used, used)]
        )
        across = ((1 - ratio) * np.eye(len(beta)) + weight * np.outer(cells, beta))[:, used]
        information += weight * np.outer(cells, cells) - across @ np.linalg.solve(within, across.T)
    return information


def _weighted(m: Floats, u: Floats) -> tuple[Floats, Floats]:
    """The regression of u on the rows of m, with each stratum scaled by about its error."""
    weight = 1 / np.sqrt(1 + u + (u.sum() / m.sum()) ** 2 * m.sum(axis=0))
    return (m * weight).T, u * weight


def likely_inadmissible(marked: Floats, caught: Floats, recaptured: Floats) -> Bools:
    """The strata of the shorter side whose β is negative by least squares, which is quick."""
    m, seen = (recaptured, caught) if len(marked) <= len(caught) else (recaptured.T, marked)
    return np.asarray(np.linalg.lstsq(*_weighted(m, seen - m.sum(axis=0)), rcond=None)[0] < 0)


def _maximise(m: Floats, u: Floats) -> Floats:
    """The best β ≥ 0, searched from the pooled estimate and from weighted least squares."""
    from scipy.optimize import minimize, nnls

    pooled = u.sum() / m.sum()
    regression = nnls(*_weighted(m, u), maxiter=100 * len(m))[0] / pooled
    # β_i has a relative error of about 1/√(recaptures), which puts the search on one scale.
    scale = pooled / np.sqrt(m.sum(axis=1))

    def objective(x: Floats) -> tuple[float, Floats]:
        value, slope, _ = _profile(np.maximum(x * scale, _NEGLIGIBLE**2 * pooled), m, u)
        return -value, -slope * scale

    searches = [
        minimize(
            objective,
            start * pooled / scale,
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, None)] * len(m),
            options={"ftol": 1e-14, "gtol": 1e-8, "maxiter": 1000},
        )
        for start in (np.ones(len(m)), np.maximum(regression, 0.05))
    ]
    return np.asarray(min(searches, key=lambda each: each.fun).x * scale)
