"""The exact probability of the unmarked catches, with no bins and no bound on abundance.

In the model of Cowen, Besbeas, Morgan and Schwarz (2017) the unmarked animals number
U₁ ~ Poisson(λ) and Uₜ₊₁ = Bin(Uₜ, φₜ) + Poisson(γₜ Uₜ), and their catch is uₜ ~ Bin(Uₜ, pₜ).

As a function of U, Bin(u; U, p) is exp(θU) times a negative binomial, for any θ above
ln(1 − p). The factors exp(θₜUₜ) turn the chain into another of the same kind, and Newton's
method finds the θ at which that chain and the negative binomials have equal means. Then

    L = exp(G(θ)) · E[Π_t NBₜ(Uₜ)],

where the expectation involves only likely states, however surprising the data. A step of the
chain raises one animal's characteristic function to the power U, so it is taken in the Fourier
domain, at the few frequencies that matter. Windows grow until their edges hold nothing.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, gammaln, xlogy

from fsa_py.core.arrays import Floats, Ints

MOST_ANIMALS = 2e8
"""Beyond this abundance the windows would exhaust memory, so it counts as impossible."""

_TINY = 1e-60
_AT_EDGES = 1e-12
# Odd lengths at which the Fourier transform is fast.
_PERIODS = np.unique(np.prod(np.array([3.0, 5, 7, 11]) ** np.indices((22, 8, 5, 3)).T, axis=-1))
_Complex = NDArray[np.complex128]


@dataclass(frozen=True, eq=False)
class Unmarked:
    """ln L, the mean and variance of each Uₜ given all the catches, and the derivatives of ln L."""

    loglik: float
    mean: Floats
    variance: Floats
    d_phi: Floats
    d_p: Floats
    d_initial: float
    d_recruitment: Floats


def moments(initial: float, phi: Floats, recruitment: Floats) -> tuple[Floats, Floats]:
    """The means, (occasions,), and covariance matrix of the Uₜ before any catch is seen."""
    size, growth = len(phi) + 1, phi + recruitment
    mean = initial * np.append(1.0, np.cumprod(growth))
    noise = mean[:-1] * (phi * (1 - phi) + recruitment)
    covariance = np.zeros((size, size))
    covariance[0, 0] = initial
    for t in range(size - 1):
        covariance[t + 1, : t + 1] = growth[t] * covariance[t, : t + 1]
        covariance[t + 1, t + 1] = growth[t] * covariance[t + 1, t] + noise[t]
    return mean, covariance + np.tril(covariance, -1).T


class _Tilted:
    """The chain and the negative binomials at one θ; `bound` is G(θ), which is convex."""

    def __init__(self, caught: Ints, rates: "_Rates", theta: Floats) -> None:
        self.theta, self.bound = theta, math.inf
        self.log_q = rates.log_miss - theta
        if not (self.log_q < 0).all():
            return
        total = theta.copy()
        for t in reversed(range(len(rates.log_live))):
            total[t] += np.logaddexp(rates.log_die[t], rates.log_live[t] + total[t + 1])
            total[t] += rates.recruitment[t] * np.expm1(total[t + 1])
        self.initial = rates.initial * float(np.exp(total[0]))
        self.recruitment = rates.recruitment * np.exp(total[1:])
        odds = rates.log_live - rates.log_die + total[1:]
        self.phi, self.die = expit(odds), expit(-odds)
        self.stop = -np.expm1(self.log_q)
        self.missed = (caught + 1) * np.exp(self.log_q) / self.stop
        terms = caught * (rates.log_catch - theta) - (caught + 1) * np.log(self.stop)
        self.bound = float(rates.initial * np.expm1(total[0]) + terms.sum())


class _Rates:
    """The parameters, with an exact 0 replaced by a chance too small to add anything."""

    def __init__(self, phi: Floats, p: Floats, initial: float, recruitment: Floats) -> None:
        self.log_live, self.log_die = np.log(np.maximum([phi, 1 - phi], _TINY))
        self.log_catch, log_miss = np.log(np.maximum([p, 1 - p], _TINY))
        self.log_miss = np.minimum(log_miss, -_TINY)
        self.initial, self.recruitment = max(initial, _TINY), np.maximum(recruitment, _TINY)


def _centred(caught: Ints, rates: _Rates) -> tuple[_Tilted, Floats, Floats] | None:
    """The tilt that minimises G, and roughly the mean and spread of each Uₜ given the data."""
    # From below, since a chain that grows too fast has a hopelessly singular covariance.
    tilted = _Tilted(caught, rates, np.maximum(rates.log_miss / 2, -1.0))
    for _ in range(1000):
        mean, covariance = moments(tilted.initial, tilted.phi, tilted.recruitment)
        spread = tilted.missed / tilted.stop
        gap = caught + tilted.missed - mean
        # The small ridge keeps a step finite where both distributions are nearly certain.
        curvature = covariance + np.diag(spread + 1e-2 * np.abs(gap) + 1e-9)
        if not np.isfinite(curvature).all():
            return None
        try:
            step = np.linalg.solve(curvature, gap)
        except np.linalg.LinAlgError:  # growth so explosive that the first occasion decides all
            return None
        if abs(step @ gap) < 1e-3:
            variance = np.diag(np.linalg.solve(curvature, covariance)) * spread
            return tilted, mean, np.sqrt(np.maximum(variance, 0.0))
        for halvings in range(60):
            trial = _Tilted(caught, rates, tilted.theta + step / 2**halvings)
            if trial.bound < tilted.bound:
                tilted = trial
                break
        else:
            return None
    return None


class _Step:
    """One interval's transition between two windows of states, in the Fourier domain."""

    def __init__(self, before: Ints, after: Ints, phi: float, die: float, recruitment: float):
        growth, noise = phi + recruitment, phi * die + recruitment
        reach = 10 * math.sqrt(before[-1] * noise) + 30 * (1 + recruitment)
        low = min(after[0], max(before[0] * growth - reach, 0))
        # The period spans every state that can be reached, so nothing wraps round. Being odd,
        # it avoids the frequency π, where a survivor's characteristic function can be 0.
        least = max(after[-1], before[-1] * growth + reach) - low + 2
        self.period = int(_PERIODS[_PERIODS.searchsorted(least)])
        self.places, self.size = after % self.period, len(before)
        turn = np.expm1(-2j * np.pi * np.arange(self.period // 2 + 1) / self.period)
        survival = 1 + phi * turn
        log_one = np.log(survival) + recruitment * turn
        kept = before[0] * log_one.real > -45
        z, survival, log_one = 1 + turn[kept], survival[kept], log_one[kept]
        self.events = np.array([phi * z / survival, die / survival, recruitment * z])
        # The powers of U = U₀ + aB + b factor into two tables of about √width rows.
        block = math.isqrt(len(before)) + 1
        self.fine = np.exp(np.outer(np.arange(block), log_one))
        self.coarse = np.exp(np.outer(before[::block], log_one))

    def transform(self, message: Floats) -> _Complex:
        """Σ_U message(U) f(ω)^U."""
        padded = np.zeros(len(self.coarse) * len(self.fine))
        padded[: self.size] = message
        blocks = padded.reshape(len(self.coarse), -1) @ self.fine
        return np.asarray((blocks * self.coarse).sum(axis=0))

    def forward(self, message: Floats) -> Floats:
        return np.fft.irfft(self.transform(message), self.period)[self.places]

    def dual(self, ahead: Floats) -> _Complex:
        """The weights on frequencies that sum a distribution against `ahead`."""
        wrapped = np.zeros(self.period)
        wrapped[self.places] = ahead
        dual = np.fft.rfft(wrapped)[: self.fine.shape[1]].conj() * (2 / self.period)
        dual[0] /= 2
        return dual

    def backward(self, dual: _Complex) -> Floats:
        return np.asarray(((self.coarse * dual) @ self.fine.T).real.ravel()[: self.size])


def smooth_unmarked(
    caught: Ints, phi: Floats, p: Floats, initial: float, recruitment: Floats
) -> Unmarked:
    """Everything about the unmarked animals; φ and γ are by interval, and p by occasion.

    >>> one = np.ones(1)
    >>> found = smooth_unmarked(np.array([12, 9]), 0.5 * one, np.full(2, 0.4), 30.0, 0.3 * one)
    >>> round(found.loglik, 6)
    -4.242115
    """
    if (found := _passes(caught, phi, p, initial, recruitment)) is not None:
        return found[0]
    nothing = np.full(len(p), np.nan)
    return Unmarked(-np.inf, nothing, nothing, nothing[1:], nothing, np.nan, nothing[1:])


def draw_unmarked(
    caught: Ints,
    phi: Floats,
    p: Floats,
    initial: float,
    recruitment: Floats,
    random: np.random.Generator,
) -> Floats:
    """The Uₜ, drawn given all the catches by backward sampling."""
    path = np.full(len(p), np.nan)
    if (found := _passes(caught, phi, p, initial, recruitment)) is not None:
        _, windows, steps, forward = found
        weight = forward[-1]
        for t in reversed(range(len(p))):
            total = np.maximum(weight, 0.0).cumsum()
            path[t] = windows[t][total.searchsorted((1 - random.random()) * total[-1])]
            if t:
                step = steps[t - 1]
                weight = forward[t - 1] * step.backward(step.dual(1.0 * (windows[t] == path[t])))
    return path


def _passes(
    caught: Ints, phi: Floats, p: Floats, initial: float, recruitment: Floats
) -> tuple[Unmarked, list[Ints], list[_Step], list[Floats]] | None:
    """The result, with its windows, steps and forward messages; None for impossible catches."""
    valid = np.r_[phi, 1 - phi, p, 1 - p, initial, recruitment]
    if np.isfinite(valid).all() and valid.min() >= 0 and not caught[p == 0].any():
        rates = _Rates(phi, p, initial, recruitment)
        with np.errstate(all="ignore"):
            centred = _centred(caught, rates)
        if centred is not None and _within_memory(*centred):
            tilted, mean, sd = centred
            for widening in (1, 2, 4, 8):
                reach = widening * (9 * sd + 15)
                low = np.maximum(mean - reach, caught).astype(np.int64)
                high = np.maximum(mean, caught) + reach
                windows = [np.arange(a, int(b)) for a, b in zip(low, high, strict=True)]
                chances = tilted.phi, tilted.die, tilted.recruitment
                steps = list(map(_Step, windows, windows[1:], *chances))
                if (found := _sweep(caught, rates, tilted, windows, steps)) is not None:
                    return found[0], windows, steps, found[1]
    return None


def _within_memory(tilted: _Tilted, mean: Floats, sd: Floats) -> bool:
    return bool(mean.max() < MOST_ANIMALS and (tilted.recruitment * (sd[:-1] + 1)).max() < 1e5)


def _sweep(
    caught: Ints, rates: _Rates, tilted: _Tilted, windows: list[Ints], steps: list[_Step]
) -> tuple[Unmarked, list[Floats]] | None:
    """The forward and backward passes, or None if a window's edge holds any weight."""
    weights = [
        np.exp(
            gammaln(states + 1) - gammaln(states - u + 1) - gammaln(u + 1)
            + (states - u) * log_q + (u + 1) * math.log(stop)
        )
        for states, u, log_q, stop in zip(windows, caught, tilted.log_q, tilted.stop, strict=True)
    ]  # fmt: skip
    arriving = np.exp(xlogy(windows[0], tilted.initial) - tilted.initial - gammaln(windows[0] + 1))
    forward, loglik = [], tilted.bound
    for t, weight in enumerate(weights):
        total = float(arriving @ weight)
        if not total > _AT_EDGES * weight.max():  # anything less is the transform's rounding
            return None
        forward.append(arriving * weight / total)
        loglik += math.log(total)
        if t < len(steps):
            arriving = steps[t].forward(forward[t])

    missed, variance = np.zeros((2, len(windows)))
    events = np.zeros((3, len(steps)))
    backward = np.ones(len(windows[-1]))
    for t in reversed(range(len(windows))):
        states = windows[t]
        if t < len(steps):
            dual = steps[t].dual(weights[t + 1] * backward)
            backward = steps[t].backward(dual)
            total = float(forward[t] @ backward)
            backward = backward / total
            events[:, t] = (steps[t].events @ (steps[t].transform(forward[t] * states) * dual)).real
            events[:, t] /= total
        posterior = forward[t] * backward
        if abs(posterior[-1]) + abs(posterior[0]) * (states[0] > caught[t]) > _AT_EDGES:
            return None
        missed[t] = posterior @ (states - caught[t])
        variance[t] = posterior @ (states - caught[t] - missed[t]) ** 2

    mean, (survivors, deaths, recruits) = caught + missed, events
    counts = np.r_[survivors, deaths, missed, mean[0], recruits]
    chances = np.exp(np.r_[rates.log_live, rates.log_die, rates.log_miss])
    if counts[np.r_[chances, rates.initial, rates.recruitment] < 2 * _TINY].sum() > 0.5:
        loglik = -np.inf
    found = Unmarked(
        loglik,
        mean,
        variance,
        d_phi=survivors / np.exp(rates.log_live) - deaths / np.exp(rates.log_die),
        d_p=caught / np.exp(rates.log_catch) - missed / np.exp(rates.log_miss),
        d_initial=float(mean[0] / rates.initial - 1),
        d_recruitment=recruits / rates.recruitment - mean[:-1],
    )
    return found, forward
