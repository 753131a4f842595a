"""Stage 1: the nearest minimum of a smooth function, from several starts side by side.

A step is Newton's, −W g, within a trust radius. W is the inverse of a measured Hessian, damped
to be positive definite. Between measurements it follows the BFGS update, and it is measured
again once the steps have cost as much as the measurement does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fsa_py.core.arrays import Floats, Ints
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

    @property
    def hessian(self) -> Floats:
        return np.asarray(self.axes * self.curvature @ self.axes.T)


def differenced(
    function: Callable[[Floats, Ints], tuple[Floats, Floats]],
    thetas: Floats,
    searches: Ints,
    gradients: Floats | None,
) -> Floats:
    """Hessians from one call of the gradient: central differences, or forward from `gradients`."""
    count, n = thetas.shape
    step = THRESHOLDS.central_step if gradients is None else THRESHOLDS.forward_step
    shifts = step * (np.r_[np.eye(n), -np.eye(n)] if gradients is None else np.eye(n))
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
    function: Smooth, thetas: Floats, searches: Ints, tolerance: float, known: Minimum | None = None
) -> tuple[Floats, Floats, Floats]:
    """The points, values and gradients at which no slope exceeds `tolerance`, or no step gains.

    The curvature of a `known` minimum saves the first measurement.
    """
    theta, (value, gradient) = thetas.copy(), function(thetas, searches)
    ends, live, n = (
        (theta.copy(), value.copy(), gradient.copy()),
        np.arange(len(theta)),
        theta.shape[1],
    )
    noise = THRESHOLDS.rounding * np.maximum(np.abs(value), 1e3)
    radius, stretch = np.full(len(live), 2 * n**0.5), np.ones(len(live))
    going, inverse, age = np.isfinite(value), np.zeros((len(live), n, n)), np.inf
    if known is not None:
        inverse, age = _damped_inverse(known.curvature, known.axes, np.nan_to_num(gradient)), 0
    due = function.hessian_cost(len(live))
    for _ in range(THRESHOLDS.most_steps):
        going &= np.abs(gradient).max(axis=1, initial=0) > tolerance
        if not going.all():
            for end, state in zip(ends, (theta, value, gradient), strict=True):
                end[live] = state
            live, theta, value, gradient, noise, radius, stretch, inverse = (
                each[going]
                for each in (live, theta, value, gradient, noise, radius, stretch, inverse)
            )
            if not len(live):
                return ends
            due = function.hessian_cost(len(live))
        if age >= due * THRESHOLDS.refresh:
            curvature, axes = np.linalg.eigh(function.hessians(theta, searches[live], gradient))
            inverse, age, stretch = (
                _damped_inverse(curvature, axes, gradient),
                0,
                np.ones(len(live)),
            )
        age += 1
        newton = -(inverse @ gradient[..., None])[..., 0]
        length = np.sqrt(_dot(newton, newton))
        share = np.minimum(stretch, radius / length)
        step, length = newton * share[:, None], length * share
        new_value, new_gradient = function(theta + step, searches[live])
        slope, new_slope, rise = _dot(gradient, step), _dot(new_gradient, step), new_value - value
        # Where rounding hides the change in value, the slopes still show it.
        hidden = (np.abs(rise) < noise) & (np.abs(new_slope) < -slope)
        accepted = (rise < 1e-4 * slope) | hidden
        going = np.where(accepted & ~hidden, True, -slope > noise * 1e-2 * share)
        going &= length > 1e-10
        _bfgs(inverse, step, new_gradient - gradient, accepted & (new_slope > 0.999 * slope))
        # After a failure, go to the least of a parabola. Towards a boundary the slope only
        # decays by e in each Newton step, so while it stays steep the steps are stretched.
        shrink = np.fmin(np.fmax(slope / (2 * (slope - rise)), 0.2), 0.5)
        radius = np.where(accepted, np.maximum(radius, 2 * length), shrink * length)
        stretch = np.where(
            accepted & (new_slope < THRESHOLDS.steep * slope),
            np.minimum(2 * stretch, THRESHOLDS.most_stretch),
            1.0,
        )
        theta[accepted] += step[accepted]
        value[accepted], gradient[accepted] = new_value[accepted], new_gradient[accepted]
    for end, state in zip(ends, (theta, value, gradient), strict=True):
        end[live] = state
    return ends


def _dot(a: Floats, b: Floats) -> Floats:
    return np.asarray((a * b).sum(axis=-1))


def _damped_inverse(curvature: Floats, axes: Floats, gradient: Floats) -> Floats:
    """W, with every curvature raised until the step along its axis is short.

    Weak directions also wait while another is steep, or they would run off to a boundary, or
    along a ridge, on the strength of a gradient that is about to change.
    """
    least = np.abs(gradient[:, None] @ axes) / THRESHOLDS.longest_step
    least = np.maximum(
        least, np.clip(least.max(axis=-1, keepdims=True, initial=0), 1e-12, THRESHOLDS.most_damping)
    )
    return np.asarray(
        axes / np.maximum(np.abs(curvature)[..., None, :], least) @ axes.swapaxes(-1, -2)
    )


def _bfgs(inverse: Floats, step: Floats, change: Floats, usable: Floats) -> None:
    """W ← (I − ρ s yᵀ) W (I − ρ y sᵀ) + ρ s sᵀ in place, with ρ = 1 / yᵀs, where `usable`."""
    change = np.where(usable[:, None], change, 0.0)
    rho = np.where(usable, 1 / _dot(change, step), 0.0)[:, None]
    moved = (inverse @ change[..., None])[..., 0]
    half = rho * ((1 + rho * _dot(change, moved)[:, None]) / 2 * step - moved)
    inverse += np.stack([step, half], axis=2) @ np.stack([half, step], axis=1)


def polish(function: Smooth, theta: Floats, search: Ints, known: Minimum | None = None) -> Minimum:
    """Descend until an accurate Hessian foresees no gain, and shows no saddle."""
    for round_ in range(THRESHOLDS.most_rounds):
        thetas, values, gradients = descend(
            function, theta[None], search, THRESHOLDS.fine_gradient, known
        )
        theta, value, gradient = thetas[0], float(values[0]), gradients[0]
        curvature, axes = np.linalg.eigh(function.hessians(thetas, search)[0])
        flat = flatness(curvature)
        gain = float(((gradient @ axes) ** 2 / np.maximum(np.abs(curvature), flat)).sum() / 2)
        stalled = round_ and known is not None and value > known.value - THRESHOLDS.negligible_gain
        known = Minimum(
            theta, value, curvature, axes, gain if np.isfinite(gain + value) else np.inf
        )
        if gain > THRESHOLDS.negligible_gain and not stalled:
            continue
        if curvature.min(initial=0) < -flat:
            sides = theta + np.outer([0.1, -0.1, 1.0, -1.0, 4.0, -4.0], axes[:, 0])
            values = function(sides, search.repeat(len(sides)))[0]
            if values.min() < value - THRESHOLDS.negligible_gain:
                theta = sides[values.argmin()]
                continue
        # A flat ridge that bends shows a false curvature of about the size of the gradient.
        false = 30 * np.abs(gradient).max(initial=0)
        if round_ > 2 or not (false > flat and (np.abs(curvature) < false).any()):
            break
        curved = curvature > false
        theta = theta - axes[:, curved] @ (gradient @ axes[:, curved] / curvature[curved])
        if not function(theta[None], search)[0][0] < value + THRESHOLDS.negligible_gain:
            break
    assert known is not None
    return known
