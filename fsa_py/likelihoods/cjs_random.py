"""The Cormack-Jolly-Seber model with a normal random effect of each animal on Phi and on p.

With a and b independent standard normal deviates that an animal keeps for life,

    logit φⱼ(a) = logit Phiⱼ + sigmaphi · a,   logit pⱼ(b) = logit pⱼ + sigmap · b,

so Phi and p are those of the median animal. A history first seen at f and last at l has

    P(h) = ∫∫ A(a) B(b) χₗ(a, b),   A = Π φⱼ,   B = Π (pⱼ₊₁ or 1 − pⱼ₊₁)   over f ≤ j < l,

with χ the chance of never being seen again. Each integral is a Gauss-Hermite sum.
"""

import copy
import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import scipy

from fsa_py.core.arrays import Bools, Floats, Ints, distinct
from fsa_py.core.errors import EstimateWarning, FsaWarning
from fsa_py.core.logistic import expit, logit
from fsa_py.data.encodings import Codes
from fsa_py.data.histories import NOT_SAMPLED
from fsa_py.likelihoods.by_history import ByHistory
from fsa_py.likelihoods.cjs import CJS
from fsa_py.likelihoods.model import Parameter, Reals
from fsa_py.likelihoods.multinomials import Multinomials, of_histories

_PHI, _P = (replace(each, only_link=True) for each in CJS.parameters)
_SIGMAS = {"Phi": "sigmaphi", "p": "sigmap"}
_NEGLIGIBLE = 1e-14  # the weight of a node that is left out
_BLOCK = 2_000_000  # array elements at a time
_WIDEST = 5.0  # the sigma beyond which nearly every animal's rate is 0 or 1
_INEXACT = 1.0  # the error in −2 ln L from too few nodes that could change a ranking by AICc
_MOST_NODES = 505  # MARK's


@cache
def _quadrature(nodes: int) -> tuple[Floats, Floats]:
    points, weights = scipy.special.roots_hermitenorm(nodes)
    kept = weights > _NEGLIGIBLE
    return points[kept], weights[kept] / weights[kept].sum()


def _incidence(events: Bools, pattern: Ints, patterns: int) -> Any:
    """(rows, intervals) events as a sparse (rows, patterns × intervals) matrix of ones.

    Sums over it cost the intervals that an animal lived, and not those of the whole study.
    """
    (row, interval), (rows, intervals) = np.nonzero(events), events.shape
    starts = np.searchsorted(row, np.arange(rows + 1))
    entries = np.ones(len(row)), pattern[row] * intervals + interval, starts
    return scipy.sparse.csr_array(entries, shape=(rows, patterns * intervals))


class RandomEffects(ByHistory):
    parameters = (
        Parameter("sigmaphi", "log", "once", probability=False),
        _PHI,
        Parameter("sigmap", "log", "once", probability=False),
        _P,
    )
    splits_by_dots = True
    patience = 3

    def prepare(self) -> None:
        self.sample_size = self.released_before_last()
        codes, interval = self.data.codes[:, 1:], np.arange(self.data.occasions - 1)
        self.lived = (self.first[:, None] <= interval) & (interval < self.last[:, None])
        self.caught, self.missed = self.lived & (codes > 0), self.lived & (codes == 0)
        # χ is 1 on the last occasion, and so for an animal that was lost.
        self.vanishes = np.where(self.data.lost, self.data.occasions - 1, self.last)
        self.order = np.lexsort((self.vanishes, self.pattern))

    def _rates(self, reals: Reals, name: str, patterns: Ints) -> tuple[Floats, Floats, Floats]:
        """A rate at each node, (patterns, intervals, nodes), and the nodes with their weights."""
        sigma = reals[_SIGMAS[name]][patterns]
        points, weights = _quadrature(self.dimensions.nodes if sigma.any() else 1)
        rate = expit(logit(reals[name][patterns])[..., None] + sigma[..., None] * points)
        return rate, points, weights

    def evaluate(self, reals: Reals) -> tuple[float, Reals]:
        logs, gradient = self._log_probabilities(reals)
        return float(self.weight @ np.where(self.weight > 0, logs, 0.0)), gradient

    def _log_probabilities(self, reals: Reals) -> tuple[Floats, Reals]:
        """ln P of each history, and the gradient of ln L."""
        logs = np.empty(len(self.order))
        gradient = {name: np.zeros(values.shape) for name, values in reals.items()}
        nodes = len(_quadrature(self.dimensions.nodes)[0])
        size = math.prod(nodes if reals[sigma].any() else 1 for sigma in _SIGMAS.values())
        block = self.pattern[self.order] // max(_BLOCK // (size * self.data.occasions), 1)
        for rows in np.split(self.order, np.flatnonzero(np.diff(block)) + 1):
            logs[rows] = self._add_block(reals, rows, gradient)
        return logs, gradient

    def _add_block(self, reals: Reals, rows: Ints, gradient: Reals) -> Floats:
        """ln P of rows in order of pattern and last capture. Their part joins `gradient`."""
        patterns, own = np.unique(self.pattern[rows], return_inverse=True)
        (unit, a, a_weight), (p, b, b_weight) = (self._rates(reals, n, patterns) for n in _SIGMAS)
        lengths, sampled = self.intervals[:, None], self.sampled[patterns, 1:, None]
        phi, p = unit**lengths, p * sampled
        chi = np.ones((self.data.occasions, len(patterns), len(a), len(b)))
        for j in reversed(range(self.data.occasions - 1)):
            chi[j] = 1 - phi[:, j, :, None] * (1 - (1 - p[:, j, None, :]) * chi[j + 1])
        lived, caught, missed = (
            _incidence(x[rows], own, len(patterns)) for x in (self.lived, self.caught, self.missed)
        )
        with np.errstate(divide="ignore"):
            logs = [np.log(x).reshape(-1, x.shape[-1]) for x in (phi, p, 1 - p)]
        by_a = np.exp(lived @ logs[0]) * a_weight
        by_b = np.exp(caught @ logs[1] + missed @ logs[2]) * b_weight

        # The chance of each node given the history, times the animals; and the gradient in χ.
        chance, at_a, at_b = np.empty(len(rows)), np.empty_like(by_a), np.empty_like(by_b)
        d_chi, vanishes, weight = np.zeros_like(chi), self.vanishes[rows], self.weight[rows]
        ends = np.flatnonzero(np.diff(distinct([own, vanishes])[1])) + 1
        for part in np.split(np.arange(len(rows)), ends):
            place = vanishes[part[0]], own[part[0]]
            joint = by_a[part] * (by_b[part] @ chi[place].T)
            chance[part] = joint.sum(axis=1)
            share = (weight[part] / np.where(chance[part] > 0, chance[part], np.inf))[:, None]
            at_a[part], at_b[part] = share * joint, share * by_b[part] * (by_a[part] @ chi[place])
            d_chi[place] = (share * by_a[part]).T @ by_b[part]

        # Gradients in the logits, (patterns, intervals, nodes).
        d_phi = (lived.T @ at_a).reshape(phi.shape)
        d_p = (caught.T @ at_b).reshape(p.shape) * (1 - p) - (missed.T @ at_b).reshape(p.shape) * p
        for j in range(self.data.occasions - 1):
            survives, unseen = d_chi[j] * phi[:, j, :, None], 1 - p[:, j, None, :]
            d_phi[:, j] += (survives * (unseen * chi[j + 1] - 1)).sum(axis=2)
            d_p[:, j] -= (survives * chi[j + 1]).sum(axis=1) * p[:, j] * (1 - p[:, j])
            d_chi[j + 1] += survives * unseen
        for name, d_logit, points in (("Phi", d_phi * lengths * (1 - unit), a), ("p", d_p, b)):
            slope = reals[name][patterns] * (1 - reals[name][patterns])
            gradient[name][patterns] = d_logit.sum(axis=2) / np.where(slope > 0, slope, np.inf)
            gradient[_SIGMAS[name]][patterns, 0] = d_logit.sum(axis=1) @ points
        return np.asarray(np.log(chance))

    def impossible(self, reals: Reals) -> Bools:
        return np.asarray(self._log_probabilities(reals)[0] == -np.inf)

    def multinomials(self, reals: Reals, inside: Reals) -> Multinomials:
        later = self.sampled[self.pattern] & (np.arange(self.data.occasions) > self.first[:, None])
        logs, given = self._log_probabilities(reals)[0], [self.first, *later.T]
        return of_histories(self.data, given, logs, lambda row: 2.0 ** later[row].sum())

    def start(self) -> dict[str, float]:
        phi, p = self.rough_rates(self.data.codes > 0)
        return {"sigmaphi": 0.5, "Phi": phi, "sigmap": 0.5, "p": p}

    def draw(self, reals: Reals, rows: Ints, seen: bool, random: np.random.Generator) -> Codes:
        pattern, since = self.pattern[rows], np.arange(self.data.occasions) - self.first[rows, None]
        phi, p = (
            expit(logit(reals[name][pattern]) + random.normal(0, reals[sigma][pattern]))
            for name, sigma in _SIGMAS.items()
        )
        dies = (random.random(phi.shape) > phi**self.intervals) & (since[:, 1:] > 0)
        caught = (np.cumsum(dies, axis=1) == 0) & (random.random(p.shape) < p)
        codes = (since == 0) | (since > 0) & np.c_[np.zeros(len(rows), bool), caught]
        return np.where(self.data.codes[rows] == NOT_SAMPLED, NOT_SAMPLED, codes).astype(np.int8)

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        too_wide: list[FsaWarning] = [
            EstimateWarning(
                f"{sigma} is {reals[sigma].max():.3g}, which puts nearly every animal's {name} at "
                f"0 or 1. The integral over it is then inexact, and {name} says little. Fit "
                "CJSMixture, or fix it at 0."
            )
            for name, sigma in _SIGMAS.items()
            if reals[sigma].max() > _WIDEST
        ]
        return too_wide or self._too_few_nodes(reals)

    def _too_few_nodes(self, reals: Reals) -> list[FsaWarning]:
        """A long history and a wide effect make the integrand narrower than the nodes' spacing."""
        nodes, finer = self.dimensions.nodes, copy.copy(self)
        finer.dimensions = replace(self.dimensions, nodes=min(4 * nodes + 1, _MOST_NODES))
        if finer.dimensions.nodes <= nodes:
            return []
        error = 2 * abs(self.evaluate(reals)[0] - finer.evaluate(reals)[0])
        if not error > _INEXACT:
            return []
        return [
            EstimateWarning(
                f"With {nodes} nodes the integral over the random effects is inexact: "
                f"{finer.dimensions.nodes} change -2lnL by {error:.3g}. The sigmas and AICc may "
                f"be well off. Fit it again with nodes={finer.dimensions.nodes}."
            )
        ]


CJS_RANDOM = replace(
    CJS,
    name="CJSRandom",
    data_type="CJSRandom",
    parameters=RandomEffects.parameters,
    likelihood=RandomEffects,
)
