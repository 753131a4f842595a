"""Stage 1: the nearest minimum of a smooth function, from several starts side by side.

A step is Newton's, −W g, within a trust radius. W is the inverse of a measured Hessian, damped
to be positive definite. Between measurements it follows the BFGS update, and it is measured
again once the steps have cost as much as the measurement does.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from fsa_py.core.arrays import Floats, Ints, inverse_root
from fsa_py.inference.thresholds import THRESHOLDS


class Smooth(Protocol):
    """A function of θ, which may differ from one search to another."""

    def __call__(self, thetas: Floats, searches: Ints) -> tuple[Floats, Floats]:
        """The values, +∞ where impossible, and gradients at (trials, dimensions) points."""

    def hessians(self, thetas: Floats, searches: Ints, gradients: Floats | None = None) -> Floats:
        """(trials, dimensions, dimensions); given the `gradients`, they may be rougher."""

    def hessian_cost(self, searches: int) -> float:
        """How many steps of these searches take as long as measuring their Hessians."""


@dataclass(frozen=True, eq=False)
class Minimum:
    """Where a search ended, with the Hessian's eigenvalues and their axes.

    `gain` is how much lower Newton's method expects the value to go.
    """

    theta: Floats
    value: float
    curvature: Floats
    axes: Floats
    gain: float

    @property
    def converged(self) -> bool:
        return self.gain < THRESHOLDS.converged_gain


def differenced(
    function: Callable[[Floats, Ints], tuple[Floats, Floats]],
    thetas: Floats,
    searches: Ints,
    gradients: Floats | None,
) -> Floats:
    """Hessians from one call of the gradient: central differences, or forward from `gradients`."""
    count, n = thetas.shape
    step = THRESHOLDS.central_step if gradients is None else THRESHOLDS.forward_step
    shifts = step * np.eye(n)
    if gradients is None:
        shifts = np.concatenate([shifts, -shifts])
    trials = (thetas[:, None] + shifts).reshape(count * len(shifts), n)
    slopes = function(trials, searches.repeat(len(shifts)))[1].reshape(count, len(shifts), n)
    if gradients is None:
        return _symmetric((slopes[:, :n] - slopes[:, n:]) / (2 * step))
    return _symmetric((slopes - gradients[:, None]) / step)


def hessian(function: Callable[[Floats], tuple[float, Floats]], x: Floats) -> Floats:
    """Central differences of the gradient of a function of one point."""
    step = THRESHOLDS.central_step
    rows = [function(x + shift)[1] - function(x - shift)[1] for shift in step * np.eye(len(x))]
    return _symmetric(np.reshape(rows, (len(x), len(x))) / (2 * step))


def _symmetric(rows: Floats) -> Floats:
    rows[~np.isfinite(rows)] = 0.0
    return (rows + rows.swapaxes(-1, -2)) / 2


def flatness(curvature: Floats) -> float:
    """The curvature below which a direction holds no information."""
    return max(THRESHOLDS.flat_curvature, THRESHOLDS.flat_share * float(curvature.max(initial=0)))


def descend(
    function: Smooth,
    thetas: Floats,
    searches: Ints,
    gain: float,
    known: Minimum | Sequence[Minimum] | None = None,
) -> tuple[Floats, Floats, Floats]:
    """The points, values and gradients after a step that promised less than `gain`.

    The curvature of a `known` minimum, or of one for each search, saves the first measurement.
    """
    ends = (thetas.copy(), *function(thetas, searches))
    n, live = thetas.shape[1], np.flatnonzero(np.isfinite(ends[1]) & ends[2].any(axis=1))
    theta, value, gradient = (each[live] for each in ends)
    noise = THRESHOLDS.rounding * float(np.abs(value).max(initial=1e3))
    radius, due = np.full(len(live), 2 * n**0.5), function.hessian_cost(len(searches))
    inverse, age = np.zeros((len(live), 0, 0)), np.inf
    if isinstance(known, Minimum):
        inverse, age = _damped_inverse(known.curvature, known.axes, gradient), 1
    elif known:
        curvature, axes = np.array([x.curvature for x in known]), np.array([x.axes for x in known])
        inverse, age = _damped_inverse(curvature[live], axes[live], gradient), 1
    earlier = ends[1].copy()
    for count in range(1, THRESHOLDS.most_steps + 1):
        if not len(live):
            break
        if age >= due * THRESHOLDS.refresh:
            inverse, age = _inverse(function.hessians(theta, searches[live], gradient), gradient), 0
        newton = -_times(inverse, gradient)
        length, promised = np.sqrt(_dot(newton, newton)), -_dot(gradient, newton) / 2
        share = np.minimum(1.0, radius / length)
        step, length, slope = newton * share[:, None], length * share, -2 * promised * share
        new_value, new_gradient = function(theta + step, searches[live])
        rise, change = new_value - value, new_gradient - gradient
        accepted = rise < 1e-4 * slope
        wider = np.minimum(np.maximum(2 * length, radius), 10 + 2 * n**0.5)
        if accepted.all():
            theta, value, gradient, radius = theta + step, new_value, new_gradient, wider
        else:
            # Where rounding hides the change in value, the slopes still show it.
            accepted |= (rise < noise) & (np.abs(_dot(new_gradient, step)) < -slope)
            theta[accepted] += step[accepted]
            value[accepted], gradient[accepted] = new_value[accepted], new_gradient[accepted]
            shrink = np.fmin(np.fmax(slope / (2 * (slope - rise)), 0.2), 0.5)  # a parabola's least
            radius = np.where(accepted, wider, shrink * length)
        # An updated W may promise far too little.
        going = (promised > gain * (THRESHOLDS.distrust if age else 1)) & (length > 1e-9)
        if count % THRESHOLDS.stall_steps == 0:
            going &= earlier[live] - value > gain * THRESHOLDS.stall_steps
            earlier[live] = value
        age += 1
        last = count == THRESHOLDS.most_steps
        # A W that is about to be measured afresh needs no update.
        if age < due * THRESHOLDS.refresh or (len(live) > 1 and not going.all()):
            bend = _dot(change, step)
            _bfgs(inverse, step, change, bend, accepted & (bend > -1e-3 * slope))
        if last or not going.all():
            for end, state in zip(ends, (theta, value, gradient), strict=True):
                end[live] = state
            states = (live, theta, value, gradient, radius, inverse)
            live, theta, value, gradient, radius, inverse = (x[going] for x in states)
            due = function.hessian_cost(max(len(live), 1))
    return ends


def _times(matrices: Floats, vectors: Floats) -> Floats:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.add.reduce(a * b, axis=-1))


def _inverse(hessians: Floats, gradient: Floats) -> Floats:
    """W from Hessians. A large one that is firm in every direction needs no eigenvalues."""
    if (n := hessians.shape[-1]) >= THRESHOLDS.costly_dimensions:
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(hessians - THRESHOLDS.firm_curvature * np.eye(n))
            return np.array([root @ root.T for root in map(inverse_root, hessians)])
    return _damped_inverse(*np.linalg.eigh(hessians), gradient)


def _damped_inverse(curvature: Floats, axes: Floats, gradient: Floats) -> Floats:
    """W, with every curvature made positive, and large enough that the step along it is short.

    Towards a boundary the value falls as exp(−η), so Newton's step stays 1 for ever. Therefore
    a long step along a nearly flat axis is stretched.
    """
    slope = np.abs(gradient[:, None] @ axes)[:, 0]
    # Errors in the axes lend a flat one a share of the steepest slope, which must not move it.
    least = THRESHOLDS.least_curvature + THRESHOLDS.leakage * slope.max(axis=1, initial=0)
    size = np.maximum(np.abs(curvature), least[:, None])
    outward = (size < THRESHOLDS.fading_curvature) & (slope > size / 2)
    size = np.maximum(size, slope / THRESHOLDS.longest_step)
    size = np.where(outward, size / THRESHOLDS.stretch, size)
    return np.asarray(axes / size[:, None] @ axes.swapaxes(-1, -2))


def _bfgs(inverse: Floats, step: Floats, change: Floats, bend: Floats, usable: Floats) -> None:
    """W ← (I − ρ s yᵀ) W (I − ρ y sᵀ) + ρ s sᵀ in place, with ρ = 1 / yᵀs, where `usable`.

    `bend` is yᵀs.
    """
    change = np.where(usable[:, None], change, 0.0)
    rho = np.where(usable, 1 / bend, 0.0)[:, None]
    moved = _times(inverse, change)
    half = rho * ((1 + rho * _dot(change, moved)[:, None]) / 2 * step - moved)
    inverse += np.array([step, half]).transpose(1, 2, 0) @ np.array([half, step]).swapaxes(0, 1)


def polish(
    function: Smooth,
    theta: Floats,
    search: Ints,
    known: Minimum | None = None,
    descended: bool = False,
) -> Minimum:
    """Descend until an accurate Hessian foresees no gain, and shows no saddle.

    If `descended`, `theta` is where a first descent has already ended.
    """
    small, before = THRESHOLDS.negligible_gain, np.inf
    found = (theta[None], *function(theta[None], search)) if descended else None
    for round_ in range(THRESHOLDS.most_rounds):
        found = found or descend(function, theta[None], search, THRESHOLDS.fine_gain, known)
        (theta, value, gradient), found = (each[0] for each in found), None
        curvature, axes = np.linalg.eigh(function.hessians(theta[None], search)[0])
        flat, slopes = flatness(curvature), gradient @ axes
        gain = (slopes**2 / np.maximum(np.abs(curvature), flat)).sum() / 2
        gain = gain if np.isfinite(gain + value) else np.inf
        known = Minimum(theta, float(value), curvature, axes, float(gain))
        if gain > small and value < before - small / 100:
            before = value
            continue
        if curvature.min(initial=0) < -flat:
            sides = theta + np.outer([0.1, -0.1, 1.0, -1.0, 4.0, -4.0], axes[:, 0])
            values = function(sides, search.repeat(len(sides)))[0]
            if values.min() < value - small:
                theta = sides[values.argmin()]
                continue
        # One Newton step gives the last digits. The Hessian is then measured again if a weak
        # curvature may be false: a flat ridge that bends shows one of about the size of the
        # gradient, and so does a minimum of the fourth order until it is reached.
        false = THRESHOLDS.false_curvature * np.abs(gradient).max(initial=0)
        steps = np.where(curvature > max(false, flat), slopes / curvature, 0.0)
        theta = theta - axes @ steps
        found = (theta[None], *function(theta[None], search))
        if not found[1][0] < value + small / 100 + THRESHOLDS.rounding * abs(value):
            break
        known = replace(known, theta=theta, value=float(found[1][0]))
        bends = round_ < 3 and false > flat and (np.abs(curvature) < false).any()
        weak_steps = np.abs(steps[curvature < THRESHOLDS.fading_curvature])
        if not bends and (weak_steps < THRESHOLDS.settled_step).all():
            break
    assert known is not None
    return known
