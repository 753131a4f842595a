"""Simulated studies, written apart from the package so that they can check it."""

import numpy as np
import pandas as pd
from scipy.special import expit, logit


def open_population(seed, size, entry, phi, p, intervals=1.0, loss=0.0):
    """Histories of the animals seen, and the true abundance at each occasion."""
    random, k = np.random.default_rng(seed), len(entry)
    phi = np.broadcast_to(phi, k - 1) ** np.asarray(intervals)
    p = np.broadcast_to(p, k)
    enters = random.choice(k, size, p=np.asarray(entry) / np.sum(entry))
    alive, lost, seen, abundance = np.zeros(size, bool), np.zeros(size, bool), [], []
    for j in range(k):
        if j:
            alive &= (random.random(size) < phi[j - 1]) & ~lost
        alive |= enters == j
        seen.append(alive & (random.random(size) < p[j]))
        lost |= seen[-1] & (random.random(size) < loss)
        abundance.append(alive.sum())
    return _table(np.array(seen).T, np.where(lost, -1, 1)), np.array(abundance)


def with_covariate(seed, size, occasions, on_phi=0.0, on_p=0.0, phi=0.75, p=0.45):
    """Histories with a covariate x that has these logit slopes, and the true abundances."""
    random = np.random.default_rng(seed)
    x, occasion = random.normal(size=(size, 1)).round(1), np.arange(occasions)
    entry = entries_for(1.0, phi, occasions)
    enters = random.choice(occasions, (size, 1), p=entry / entry.sum())
    leaves = enters + random.geometric(1 - expit(logit(phi) + on_phi * x))
    alive = (occasion >= enters) & (occasion < leaves)
    seen = alive & (random.random(alive.shape) < expit(logit(p) + on_p * x))
    return _table(seen, np.ones(size, int)).assign(x=x[seen.any(axis=1), 0]), alive.sum(axis=0)


def entries_for(growth, phi, occasions):
    """Relative entries that make a population grow by `growth` in each interval."""
    return np.r_[1, growth ** np.arange(occasions - 1) * (growth - phi)]


def closed_population(seed, size, occasions, p, c):
    random = np.random.default_rng(seed)
    seen = np.zeros((size, occasions), bool)
    for j in range(occasions):
        seen[:, j] = random.random(size) < np.where(seen.any(axis=1), c, p)
    return _table(seen, np.ones(size, int))


def _table(seen, freq):
    histories = ["".join(map(str, row)) for row in seen.astype(int)]
    return pd.DataFrame({"ch": histories, "freq": freq})[seen.any(axis=1)]
