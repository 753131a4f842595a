"""The further models, one history at a time, as sums over every path that it can have taken.

`at(name, occasion, **place)` gives a real. Nothing here is shared with the package.
"""

from itertools import product
from math import lgamma, log, prod

import numpy as np
from scipy.integrate import simpson
from scipy.special import expit, logit
from scipy.stats import norm

from tests.likelihoods import plain


def _span(history, lost):
    seen = [j for j, symbol in enumerate(history) if symbol not in "0."]
    return seen[0], seen[-1] if lost else len(history) - 1


def multistate(history, lost, at, lengths, states, subtracted):
    first, end = _span(history, lost)

    def psi(j, origin, to):
        if to != subtracted[origin]:
            return at("Psi", j, stratum=origin, tostratum=to)
        return 1 - sum(psi(j, origin, other) for other in states if other != to)

    def step(j, origin, to):
        symbol = history[j + 1]
        if origin is None:
            return to is None and symbol in "0."
        survival = at("S", j, stratum=origin) ** lengths[j]
        if to is None:
            return (1 - survival) * (symbol in "0.")
        p = at("p", j + 1, stratum=to)
        return survival * psi(j, origin, to) * {".": 1, "0": 1 - p, to: p}.get(symbol, 0)

    paths = ((history[first], *rest) for rest in product([*states, None], repeat=end - first))
    return sum(prod(step(first + n, *way[n : n + 2]) for n in range(end - first)) for way in paths)


def session_chances(history, at, **place):
    """p and c for every occasion of one closed session."""
    p = [at("p", j, **place) for j in range(len(history))]
    return np.array(p), np.array([at("c", j, **place) for j in range(1, len(history))])


def robust(sessions, lost, at, lengths):
    """The chance of a history, cut into `sessions`, given its first session."""
    seen = [t for t, part in enumerate(sessions) if "1" in part]
    end, rates = seen[-1] if lost else len(sessions) - 1, []
    for t, part in enumerate(sessions):
        p, c = session_chances(part, at, session=t)
        missed = plain.never_caught(part, p)
        rates.append(plain.closed(part, lost and t == end, p, c) if t in seen else missed)
        if t == seen[0]:
            start = rates[t] / (1 - missed)

    def step(t, origin, to):
        if (to != "in" and t + 1 in seen) or (origin == "dead" and to != "dead"):
            return 0
        survival = 0 if origin == "dead" else at("S", t) ** lengths[t]
        if to == "dead":
            return 1 - survival
        away = at("GammaDoublePrime" if origin == "in" else "GammaPrime", t)
        return survival * (away if to == "out" else (1 - away) * rates[t + 1])

    steps = end - seen[0]
    ways = (("in", *rest) for rest in product(["in", "out", "dead"], repeat=steps))
    return start * sum(prod(step(seen[0] + n, *w[n : n + 2]) for n in range(steps)) for w in ways)


def class_shares(at, classes):
    shares = [at("pi", 0, mixture=m) for m in range(classes - 1)]
    return [*shares, 1 - sum(shares)]


def closed_mixture(history, lost, at, classes, constant):
    """The chance of a history, and that of never being caught."""
    chance = missed = 0
    for m, share in enumerate(class_shares(at, classes)):
        if constant:
            p = np.full(len(history), at("p", 0, mixture=m))
            c = p[1:]
        else:
            p, c = session_chances(history, at, mixture=m)
        chance += share * plain.closed(history, lost, p, c) if "1" in history else 0
        missed += share * plain.never_caught(history, p)
    return chance, missed


def unseen(animals, f0, missed):
    return lgamma(animals + f0 + 1) - lgamma(f0 + 1) + f0 * log(missed)


def _cjs_rates(history, at, **place):
    first, k = history.index("1"), len(history)
    phi = [at("Phi", j, **place) if j >= first else 0.5 for j in range(k - 1)]
    p = [at("p", j, **place) if j > first else 0.5 for j in range(k)]
    return np.array(phi), np.array(p)


def cjs_mixture(history, lost, at, lengths, classes):
    rates = (_cjs_rates(history, at, mixture=m) for m in range(classes))
    chances = (plain.cjs(history, lost, phi**lengths, p) for phi, p in rates)
    return sum(a * b for a, b in zip(class_shares(at, classes), chances, strict=True))


def cjs_random(history, lost, at, lengths):
    """By Simpson's rule on a fine grid."""
    (phi, p), z = _cjs_rates(history, at), np.linspace(-9, 9, 181)
    phi = expit(logit(phi)[:, None, None] + at("sigmaphi", 0) * z[:, None])
    p = expit(logit(p)[:, None, None] + at("sigmap", 0) * z)
    chance = plain.cjs(history, lost, phi ** lengths[:, None, None], p)
    return simpson(simpson(chance * np.outer(norm.pdf(z), norm.pdf(z)), x=z), x=z)


def pairs(history):
    return [history[j : j + 2] for j in range(0, len(history), 2)]


def known(history, at, lengths):
    survival = (at("S", j + 1) ** length for j, length in enumerate(lengths))
    fates = zip(pairs(history), survival, strict=True)
    return prod({"10": s, "11": 1 - s}.get(pair, 1) for pair, s in fates)


def live_dead(history, lost, at, lengths):
    """A sum over the interval in which it dies, and that in which it leaves; k is never."""
    live, dead, k = history[::2], history[1::2].find("1"), len(history) // 2
    first, last = live.index("1"), live.rindex("1")
    end = last if lost and dead < 0 else k
    total = 0
    for dies in [dead] if dead >= 0 else [*range(last, end), k]:
        lived = min(dies, end)
        chance = prod(at("S", j) ** lengths[j] for j in range(first, lived))
        if dies < k:
            reported = at("r", dies) if dead >= 0 else 1 - at("r", dies)
            chance *= (1 - at("S", dies) ** lengths[dies]) * reported
        present = min(lived, k - 1)
        for leaves in range(last, present + 1):
            there = prod(
                at("F", j) * {"1": at("p", j + 1), "0": 1 - at("p", j + 1), ".": 1}[live[j + 1]]
                for j in range(first, leaves)
            )
            total += chance * there * (1 - at("F", leaves) if leaves < present else 1)
    return total
