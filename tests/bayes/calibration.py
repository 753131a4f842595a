"""Simulation-based calibration: with the truth drawn from the prior, its rank is uniform.

`python -m tests.bayes.calibration` prints the figures of docs/batch-validation.md.
"""

import warnings

import numpy as np
from scipy import stats

import fsa_py
from fsa_py import batch

NAMES = ("Phi", "p", "N on occasion 3", "superpopulation")
PRIORS = {"B": "lognormal(3.5, 0.5)"}  # the default depends on the catch, so cannot be drawn from


def study_from_the_prior(random, occasions=4):
    """Half of each unmarked catch is marked, and the rest let go."""
    phi, p = random.random(2)
    entries = random.poisson(random.lognormal(3.5, 0.5, occasions))
    table, marked = np.zeros((occasions, occasions), int), np.zeros(occasions, int)
    unmarked, catch, present = 0, [], []
    for j, entered in enumerate(entries):
        unmarked += entered
        present.append(unmarked + marked.sum())
        table[:, j], caught = random.binomial(marked, p), random.binomial(unmarked, p)
        catch.append(caught + table[:, j].sum())
        marked[j] = table[j, j] = caught // 2
        marked, unmarked = random.binomial(marked, phi), random.binomial(unmarked - marked[j], phi)
    return table, catch, (phi, p, present[2], entries.sum())


def ranks(replicates, seed=1, draws=100):
    """The truth's share of the draws below it, (replicates, quantities), with ties split."""
    random, found = np.random.default_rng(seed), []
    while len(found) < replicates:
        table, catch, truth = study_from_the_prior(random)
        if not np.triu(table, 1).any():  # a rule on the data alone leaves the ranks uniform
            continue
        fit = batch.fit(table, method="joint", catch=catch)
        result = fsa_py.posterior(fit, draws, 1, len(found), priors=PRIORS, tune=50)
        names = ["Phi (time 1)", "p (time 1)", "N Population Size (time 3)", "Superpopulation"]
        drawn = result.draws_frame()[names].to_numpy()
        below, tied = (drawn < truth).sum(axis=0), (drawn == truth).sum(axis=0)
        found.append((below + random.random(4) * (tied + 1)) / (draws + 1))
    return np.array(found)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, each in zip(NAMES, ranks(120).T, strict=True):
        held = [f"{(np.abs(each - 0.5) < level / 2).mean():.0%}" for level in (0.5, 0.95)]
        print(f"{name}: held by {held}; uniform, P = {stats.kstest(each, 'uniform').pvalue:.2f}")
