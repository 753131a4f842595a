"""The exact probability of the unmarked catches, when some are released again unmarked.

On occasion j, uⱼ unmarked animals are caught and sⱼ of them are returned with no mark. Entries
are Poisson with mean Bⱼ, so the animals never yet caught are Poisson too, with mean

    Λ₁ = B₁,   Λⱼ₊₁ = Λⱼ (1 − pⱼ) φⱼ + Bⱼ₊₁,

and vⱼ ~ Poisson(Λⱼ pⱼ) of them are caught, independently on each occasion. The rest of the catch,
wⱼ = uⱼ − vⱼ, comes from the Wⱼ live animals that were returned before:

    wⱼ ~ Bin(Wⱼ, pⱼ),   mⱼ = Wⱼ − wⱼ,   Wⱼ₊₁ ~ Bin(mⱼ + sⱼ, φⱼ).

That is one of `chains`, with two steps for each occasion. Deaths leave in the first. In the
second the wⱼ leave, under the cap uⱼ, and the sⱼ join. W never exceeds Σ sⱼ, so there is no
bound to choose; with nothing returned there is no chain, and uⱼ = vⱼ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from fsa_py.core.arrays import Floats, Ints
from fsa_py.likelihoods.batch.chains import Chains, stand_in_logs
from fsa_py.likelihoods.batch.saddle import Cells
from fsa_py.likelihoods.terms import backward, forward, log_term, padded

_TILT = 1e-4


@dataclass(frozen=True, eq=False)
class SmoothedCatches:
    """ln L and its derivatives, and what the catches tell; each array is (groups, occasions).

    Attributes
    ----------
    uncaught
        Λ.
    new
        E v.
    missed, variance
        E m and Var m.
    """

    loglik: float | Floats
    uncaught: Floats
    new: Floats
    missed: Floats
    variance: Floats
    d_phi: Floats
    d_p: Floats
    d_entries: Floats


class UnmarkedCatches:
    """The likelihood of the catches u, given the numbers returned s; both (groups, occasions).

    Its methods take φ over each whole interval, (groups, occasions − 1), and p and B. All but
    `draw` also take them with a leading axis of trial points.

    >>> catches = UnmarkedCatches(np.array([[12, 9]]), np.array([[5, 0]]))
    >>> rates = np.array([[0.5]]), np.full((1, 2), 0.4), np.array([[30.0, 10.0]])
    >>> round(float(catches.smooth(*rates).loglik), 6)
    -4.192136
    """

    def __init__(self, caught: Ints, returned: Ints) -> None:
        self.caught, self.returned = caught, returned
        # The occasions on which an animal that was returned could be caught again.
        self._hidden = hidden = np.cumsum(returned, axis=1) > returned
        self._log_orderings = float(gammaln(caught[~hidden] + 1).sum())
        # The distinct animals that were certainly seen, (groups, 1).
        self.fewest = ((caught - returned).cumsum(axis=1) + returned).max(axis=1, keepdims=True)
        self.chains = None
        if hidden.any():
            group, occasion = np.nonzero(hidden)
            begins = hidden.argmax(axis=1)[group]
            joined = _by_step(0, returned[hidden])
            released = returned[group, begins - 1].repeat(2)
            first = _by_step(occasion == begins, 0) > 0
            self.chains = Chains(
                Cells(released, joined, first, joined, _by_step(-1, caught[hidden]))
            )

    def smooth(self, phi: Floats, p: Floats, entries: Floats) -> SmoothedCatches:
        stays = phi * (1 - p[..., :-1])
        uncaught, hidden = forward(stays, entries), self._hidden
        mean = uncaught * p
        loglik, d_mean = log_term(np.where(hidden, 0.0, self.caught), mean)
        loglik = loglik - mean.sum(axis=(-2, -1)) - self._log_orderings
        new, missed, variance, d_phi, d_p = np.zeros((5, *p.shape))
        new += self.caught
        if self.chains is not None:
            rates = self._rates(phi, p, mean)
            valid = np.asarray(((rates >= 0) & (rates < np.inf)).all(axis=(0, -1)))
            logs = stand_in_logs(np.where(valid[..., None], rates, 1.0))
            found = self.chains.expect(*logs)
            counts = np.array([found.leavers, found.missed, found.rest])
            counts[2, ..., ::2] = 0.0
            possible = valid & ((counts * (rates == 0)).sum(axis=(0, -1)) < 0.5)
            loglik = np.where(possible, loglik + found.log_sum, -np.inf)
            leave, stay, rest = counts / np.maximum(np.exp(logs), np.finfo(float).tiny)
            d_phi[..., hidden] = (stay - leave)[..., ::2]
            by_capture = leave - stay, rest, counts[2], found.missed, found.variance
            for every, part in zip((d_p, d_mean, new, missed, variance), by_capture, strict=True):
                every[..., hidden] = part[..., 1::2]
        d_mean -= 1
        d_entries = backward(stays, d_mean * p)
        d_stays = d_entries[..., 1:] * uncaught[..., :-1]
        d_p += d_mean * uncaught
        d_p[..., :-1] -= d_stays * phi
        d_phi = d_phi[..., 1:] + d_stays * (1 - p[..., :-1])
        return SmoothedCatches(loglik, uncaught, new, missed, variance, d_phi, d_p, d_entries)

    def _rates(self, phi: Floats, p: Floats, mean: Floats) -> Floats:
        """The chain's three weights, (3, steps)."""
        phi, p = phi[..., self._hidden[:, 1:]], p[..., self._hidden]
        rates = np.ones((3, *p.shape, 2))
        rates[:2, ..., 0], rates[..., 1] = (1 - phi, phi), (p, 1 - p, mean[..., self._hidden])
        return rates.reshape(3, *p.shape[:-1], -1)

    def superpopulation(
        self, smoothed: SmoothedCatches, phi: Floats, p: Floats, entries: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and variance, each (groups, 1), of all that entered, given the catches.

        They are the Σ v that were caught and a Poisson number that never were. Raising every
        ln Λp by δ raises E Σ v by δ Var Σ v.
        """
        tilted = self.smooth(phi, p, entries * np.exp(_TILT)).new
        spread = np.maximum((tilted - smoothed.new).sum(axis=-1, keepdims=True) / _TILT, 0.0)
        never = np.maximum((entries - smoothed.uncaught * p).sum(axis=-1, keepdims=True), 0.0)
        return smoothed.new.sum(axis=-1, keepdims=True) + never, spread + never

    def moments(self, phi: Floats, p: Floats, entries: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of each catch, given the numbers returned."""
        stays, arriving = phi * (1 - p[..., :-1]), self.returned[:, :-1] * phi
        mean = forward(stays, entries + padded(arriving, 0.0)) * p
        return mean, mean - forward(stays**2, padded(arriving * phi, 0.0)) * p**2

    def draw(
        self, phi: Floats, p: Floats, entries: Floats, random: np.random.Generator
    ) -> tuple[Ints, Ints]:
        """The unmarked animals present, and those that have just entered, given the catches.

        The chain is sampled backwards, and so are the animals not yet caught: each of those
        present on occasion j + 1 was there on occasion j with chance Λⱼ (1 − pⱼ) φⱼ / Λⱼ₊₁.
        """
        stays = phi * (1 - p[:, :-1])
        uncaught, hidden = forward(stays, entries), self._hidden
        new, present = self.caught.copy(), self.caught.copy()
        if self.chains is not None:
            leave, hide, rest = stand_in_logs(self._rates(phi, p, uncaught * p))
            path = self.chains.draw(leave, hide, rest, random)
            missed = path[1::2] - self.returned[hidden]
            new[hidden] -= path[::2] - missed
            present[hidden] += missed
        last_seen = uncaught * (1 - p)  # the mean number never caught whose last occasion this is
        last_seen[:, :-1] *= 1 - phi
        waiting, entered = random.poisson(last_seen), np.empty_like(new)
        share = stays * uncaught[:, :-1] / np.maximum(uncaught[:, 1:], np.finfo(float).tiny)
        for j in reversed(range(phi.shape[1])):
            arrived = waiting[:, j + 1] + new[:, j + 1]
            earlier = random.binomial(arrived, np.minimum(share[:, j], 1.0))
            waiting[:, j] += earlier
            entered[:, j + 1] = arrived - earlier
        entered[:, 0] = waiting[:, 0] + new[:, 0]
        return present + waiting, entered


def _by_step(survival: Ints | int, capture: Ints | int) -> Ints:
    """Values for each occasion's two steps, in the chain's order."""
    return np.column_stack(np.broadcast_arrays(survival, capture)).ravel()
