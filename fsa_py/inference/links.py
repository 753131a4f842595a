"""Link functions: from the linear predictor η to a real parameter, and back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fsa_py.core.arrays import Floats, Ints, distinct
from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.logistic import expit, logit


@dataclass(frozen=True)
class Link:
    """`real(η)`, its `slope(η, real)`, and its inverse `predictor(real)`."""

    real: Callable[[Floats], Floats]
    slope: Callable[[Floats, Floats], Floats]
    predictor: Callable[[Floats], Floats]


LINKS = {
    "logit": Link(expit, lambda _, x: x * (1 - x), logit),
    "log": Link(np.exp, lambda _, x: x, np.log),
    "identity": Link(lambda eta: eta, lambda eta, _: np.ones_like(eta), lambda x: x),
    "sin": Link(
        lambda eta: (np.sin(eta) + 1) / 2,
        lambda eta, _: np.cos(eta) / 2,
        lambda x: np.arcsin(2 * x - 1),
    ),
    "loglog": Link(
        lambda eta: np.exp(-np.exp(-eta)),
        lambda eta, _: np.exp(-eta - np.exp(-eta)),
        lambda x: -np.log(-np.log(x)),
    ),
    "cloglog": Link(
        lambda eta: -np.expm1(-np.exp(eta)),
        lambda eta, _: np.exp(eta - np.exp(eta)),
        lambda x: np.log(-np.log1p(-x)),
    ),
}
"""mlogit is apart, since it acts on a set: realᵢ = exp(ηᵢ) / (1 + Σ exp(η))."""


def link_kind(link: str) -> str:
    """The link's name in lower case, without the number of an mlogit set."""
    kind = link.lower().partition("(")[0].strip()
    if kind not in LINKS and kind != "mlogit":
        raise InputError(f"There is no link '{link}'.{suggestion(kind, [*LINKS, 'mlogit'])}")
    return kind


def mlogit_sets(links: Sequence[str]) -> Ints:
    """The mlogit set of each link, numbered from 0, or −1."""
    names = [name for name in dict.fromkeys(links) if link_kind(name) == "mlogit"]
    number = {name: index for index, name in enumerate(names)}
    return np.array([number.get(name, -1) for name in links], np.int64)


class Links:
    """The links of many points at once. A point is a row of the design for one pattern.

    Arrays are (points,), or (points, trials).
    """

    def __init__(self, links: Sequence[str], row: Ints, pattern: Ints) -> None:
        kind_of = {name: link_kind(name) for name in set(links)}
        kinds = np.array([kind_of[name] for name in links])
        self._plain = [
            (link, _compact(np.flatnonzero((kinds == kind)[row])))
            for kind, link in LINKS.items()
            if kind in kind_of.values()
        ]
        # The identity link would hand back η itself, which callers may go on to change.
        alone = len(set(kind_of.values())) == 1 and kinds[0] != "identity"
        self._only = LINKS.get(kinds[0]) if alone else None
        in_set = mlogit_sets(links)[row]
        members = np.flatnonzero(in_set >= 0)
        sets, which = distinct([in_set[members], pattern[members]])
        order = np.argsort(which, kind="stable")
        self._members, self._set, self._sets = _compact(members[order]), which[order], len(sets)
        self._firsts = np.searchsorted(self._set, np.arange(len(sets)))

    def _total(self, values: Floats) -> Floats:
        """For each mlogit member, the sum of `values` over its set."""
        return np.add.reduceat(values, self._firsts)[self._set]

    def remainders(self, reals: Floats) -> Floats:
        """What each point's mlogit set leaves of 1; all of it, if the point is in none."""
        left = np.ones_like(reals)
        left[self._members] -= self._total(reals[self._members])
        return left

    def reals(self, eta: Floats) -> Floats:
        if self._only:
            return self._only.real(eta)
        reals = np.empty_like(eta)
        for link, points in self._plain:
            reals[points] = link.real(eta[points])
        if self._sets:
            members = eta[self._members]
            shift = np.maximum(np.maximum.reduceat(members, self._firsts), 0)[self._set]
            odds = np.exp(members - shift)
            reals[self._members] = odds / (np.exp(-shift) + self._total(odds))
        return reals

    def chain(self, eta: Floats, reals: Floats, change: Floats) -> Floats:
        """∂real/∂η times `change`. The matrix is symmetric, so this serves either direction."""
        if self._only:
            return change * self._only.slope(eta, reals)
        result = np.empty_like(change)
        for link, points in self._plain:
            result[points] = change[points] * link.slope(eta[points], reals[points])
        if self._sets:
            share, member = reals[self._members], change[self._members]
            result[self._members] = share * (member - self._total(share * member))
        return result

    def predictors(self, reals: Floats) -> Floats:
        """The η that gives these reals."""
        eta = np.empty_like(reals)
        for link, points in self._plain:
            eta[points] = link.predictor(reals[points])
        if self._sets:
            share = reals[self._members]
            eta[self._members] = np.log(share / np.maximum(1 - self._total(share), 1e-3))
        return eta


def row_links(links: Sequence[str]) -> Links:
    """The links of a design's own rows, which every stage after the search asks for."""
    return _row_links(tuple(links))


@lru_cache(maxsize=8)
def _row_links(links: tuple[str, ...]) -> Links:
    return Links(links, np.arange(len(links)), np.zeros(len(links), np.int64))


def _compact(points: Ints) -> Ints | slice:
    """A run of neighbours as a slice, which NumPy reads without copying."""
    if len(points) and (points[1:] - points[:-1] == 1).all():
        return slice(int(points[0]), int(points[-1]) + 1)
    return points
