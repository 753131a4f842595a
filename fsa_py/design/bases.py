"""R's `poly`, `bs` and `ns`, under R's argument names. Each returns (rows, columns)."""

from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError
from fsa_py.design.formulaic_compat import b_splines, orthogonal_polynomials

MOST_COLUMNS = 200


def poly(x: Floats, degree: Any = 1, raw: Any = False, coefs: Any = None) -> Floats:
    """Orthogonal polynomials, or with `raw` plain powers.

    `coefs`, from `poly_coefs`, give the polynomials that are orthogonal over other values.
    """
    highest = _count(degree, "degree", 1)
    if raw:
        return np.asarray(x[:, None] ** np.arange(1, highest + 1))
    if coefs is not None:
        centres, norms = coefs[:highest], coefs[highest:]
        columns = [np.zeros_like(x), np.full_like(x, 1 / norms[0])]
        for centre, before, after in zip(centres, norms[:-1], norms[1:], strict=True):
            columns.append(((x - centre) * columns[-1] - before * columns[-2]) / after)
        return np.column_stack(columns[2:])
    if highest >= len(np.unique(x)):
        raise InputError(f"a degree of {highest} needs more than {highest} different values")
    return orthogonal_polynomials(x, highest)


def poly_coefs(x: Floats, degree: Any) -> Floats:
    """The a and the b of the recurrence bⱼ₊₁ Pⱼ₊₁ = (x − aⱼ) Pⱼ − bⱼ Pⱼ₋₁, with P₀ = 1 / b₀."""
    basis = np.column_stack([np.full(len(x), len(x) ** -0.5), poly(x, degree)])
    steps = (x - x.mean()) @ (basis[:, :-1] * basis[:, 1:])
    return np.concatenate([x @ basis[:, :-1] ** 2, [len(x) ** 0.5], steps])


def bs(
    x: Floats,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    intercept: Any = False,
    Boundary_knots: Any = None,
) -> Floats:
    """B-splines, with knots at quantiles of x unless they are given."""
    order = _count(degree, "degree", 1)
    inner, bounds = spline_knots(x, df, order + bool(intercept), knots, Boundary_knots)
    return b_splines(x, inner, order, bounds)[:, 0 if intercept else 1 :]


def ns(
    x: Floats, df: Any = None, knots: Any = None, intercept: Any = False, Boundary_knots: Any = None
) -> Floats:
    """Natural cubic splines: the B-splines whose second derivative is zero at both bounds."""
    from scipy.interpolate import BSpline

    inner, bounds = spline_knots(x, df, 1 + bool(intercept), knots, Boundary_knots)
    every = np.concatenate([np.repeat(bounds[0], 4), inner, np.repeat(bounds[1], 4)])
    splines = BSpline(every, np.eye(len(inner) + 4)[:, 0 if intercept else 1 :], 3)
    nearest = np.clip(x, *bounds)
    basis = splines(nearest) + (x - nearest)[:, None] * splines(nearest, nu=1)
    rotation = np.linalg.qr(splines(bounds, nu=2).T, mode="complete")[0]
    return np.asarray(basis @ rotation[:, 2:])


def spline_knots(x: Floats, df: Any, base: int, knots: Any, boundary: Any) -> tuple[Floats, Floats]:
    """The inner knots and the bounds of a spline that has `base` columns without knots."""
    bounds = np.array([x.min(), x.max()]) if boundary is None else np.sort(np.ravel(boundary))
    if len(bounds) != 2 or not bounds[0] < bounds[1]:
        raise InputError("a spline needs two different bounds")
    if knots is not None:
        inner = np.sort(np.ravel(knots).astype(float))
        _count(len(inner), "number of knots", 0)
        if not ((inner >= bounds[0]) & (inner <= bounds[1])).all():
            raise InputError(f"the knots must lie between {bounds[0]:g} and {bounds[1]:g}")
        return inner, bounds
    count = 0 if df is None else max(_count(df, "df", 1) - base, 0)
    inside = x[(x >= bounds[0]) & (x <= bounds[1])]
    if not len(inside):
        raise InputError("no value lies between the bounds")
    return np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1]), bounds


def _count(value: Any, what: str, least: int) -> int:
    if np.size(value) != 1 or not least <= float(np.ravel(value)[0]) <= MOST_COLUMNS:
        raise InputError(f"the {what} must be one number from {least} to {MOST_COLUMNS}")
    return int(np.ravel(value)[0])
