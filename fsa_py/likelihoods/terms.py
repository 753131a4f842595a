"""Small pieces of algebra from which likelihoods and their gradients are put together.

Arrays are (patterns, m). Those that depend on the reals may have a leading axis of trial points.
"""

import copy
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import scipy

from fsa_py.core.arrays import Floats, Ints

T = TypeVar("T")
Method = TypeVar("Method", bound=Callable[..., Any])


def log_term(count: Floats, probability: Floats) -> tuple[Floats, Floats]:
    """Σ count · ln(probability), with 0 ln 0 = 0, and its gradient in the probabilities."""
    safe = probability + (count == 0)
    terms = np.log(safe)
    terms *= count
    return np.add.reduce(terms, (-2, -1)[-count.ndim :]), np.divide(count, safe, out=safe)


def bernoulli(successes: Floats, failures: Floats, p: Floats) -> tuple[Floats, Floats]:
    """Σ successes · ln p + failures · ln(1 − p), and its gradient in p."""
    hit, d_hit = log_term(successes, p)
    miss, d_miss = log_term(failures, 1 - p)
    return hit + miss, d_hit - d_miss


def never_seen(seen: Floats, f0: Floats, caught: Floats) -> tuple[Floats, Floats, Floats]:
    """Σ ln[(n + f0)! / f0!] + f0 Σⱼ ln(1 − caughtⱼ), and its gradients in f0 and `caught`.

    `seen` (n) and `f0` are (groups,), and `caught`, (groups, m), holds the chances that
    an animal must escape. They may be tiny while f0 is vast, so 1 − caught is never formed
    for the logarithm; if it rounded to 1, the likelihood would grow with f0 without limit.
    """
    caught = np.minimum(caught, 1 - np.finfo(float).epsneg)
    escapes = np.log1p(-caught).sum(axis=-1)
    x, y = seen + f0 + 1, f0 + 1
    choose, d_choose = (
        scipy.special.gammaln(x) - scipy.special.gammaln(y),
        scipy.special.digamma(x) - scipy.special.digamma(y),
    )
    if (vast := f0 > 1e4).any():
        # Past about 1e8 the two ln Γ cancel to noise, while Stirling's series is exact.
        ratio = np.log1p(seen / y)
        series = seen * (np.log(x) - 1) + (y - 0.5) * ratio + (1 / x - 1 / y) / 12
        d_series = ratio + seen / (2 * x * y) + (1 / y**2 - 1 / x**2) / 12
        choose, d_choose = np.where(vast, series, choose), np.where(vast, d_series, d_choose)
    return (choose + f0 * escapes).sum(axis=-1), d_choose + escapes, f0[..., None] / (caught - 1)


def over_intervals(rate: Floats, intervals: Floats) -> tuple[Floats, Floats | float]:
    """A rate per unit of time raised to each interval's length, and its derivative in the rate."""
    if (intervals == 1).all():
        return rate, 1.0
    whole = rate**intervals
    return whole, intervals * whole / np.where(rate == 0, 1.0, rate)


def forward(factor: Floats, inflow: Floats) -> Floats:
    """Solve x₀ = inflow₀, xⱼ₊₁ = factorⱼ xⱼ + inflowⱼ₊₁ along each row.

    `inflow` and the result are (patterns, m), and `factor` is (patterns, m − 1).
    """
    x = np.empty((inflow.shape[-1], *factor.shape[-2::-1]))
    x.T[...] = inflow
    for before, after, step in zip(x, x[1:], factor.T, strict=False):
        after += step * before
    return x.T


def backward(factor: Floats, inflow: Floats) -> Floats:
    """Solve xⱼ = factorⱼ xⱼ₊₁ + inflowⱼ from the last column; it is the adjoint of `forward`."""
    return forward(factor[..., ::-1], inflow[..., ::-1])[..., ::-1]


def padded(values: Floats, before: float | None = None, after: float | None = None) -> Floats:
    """(patterns, m) values with a constant column added at either end."""
    start, (*leading, m) = int(before is not None), values.shape
    wide = np.empty((*leading, m + start + (after is not None)), order="F")
    wide[..., start : start + m] = values
    if before is not None:
        wide[..., 0] = before
    if after is not None:
        wide[..., -1] = after
    return wide


def flattened(*parts: Floats) -> Floats:
    """Arrays of (patterns, m) end to end, for each trial point."""
    return np.concatenate([part.reshape(*part.shape[:-2], -1) for part in parts], axis=-1)


def stack(parts: Sequence[T], *names: str) -> Callable[[Ints], T]:
    """Given a part's number for each trial point, an object whose named arrays have that axis."""
    arrays = {
        name: np.stack([np.transpose(getattr(part, name)) for part in parts], axis=-1)
        for name in names
    }

    def chosen(numbers: Ints) -> T:
        found = copy.copy(parts[0])
        vars(found).update({name: each.take(numbers, -1).T for name, each in arrays.items()})
        return found

    return chosen


def takes_trials(derived: Method) -> Method:
    """Mark a `derived` method that takes the trials axis, in its class or a `batched` subclass."""
    derived.takes_trials = True  # type: ignore[attr-defined]
    return derived
