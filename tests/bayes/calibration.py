"""Simulation-based calibration: with the truth drawn from the prior, its rank is uniform.

`python -m tests.bayes.calibration [STUDIES SEED DRAWS TUNE]` prints the figures of
docs/batch-validation.md.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import fsa_py
from fsa_py import batch

NAMES = ["Phi (time 1)", "p (time 1)", "N Population Size (time 3)", "Superpopulation"]
PRIORS = {"B": "lognormal(3.5, 0.5)"}  # the default depends on the catch, so cannot be drawn from


def studies_from_the_prior(random, size=(), occasions=4, meanlog=3.5):
    """Tables, catches and the truth of `NAMES`, each with the last axes `size`.

    Half of each unmarked catch is marked, and the rest let go.
    """
    phi, p = random.random((2, *size))
    entries = random.poisson(random.lognormal(meanlog, 0.5, (occasions, *size)))
    table, marked = np.zeros((occasions, *entries.shape), np.int32), np.zeros_like(entries)
    unmarked, catch, present = 0, [], []
    for j, entered in enumerate(entries):
        unmarked = unmarked + entered
        present.append(unmarked + marked.sum(axis=0))
        table[:, j], caught = random.binomial(marked, p), random.binomial(unmarked, p)
        catch.append(caught + table[:, j].sum(axis=0))
        marked[j] = table[j, j] = caught // 2
        marked, unmarked = random.binomial(marked, phi), random.binomial(unmarked - marked[j], phi)
    return table, np.array(catch), np.array([phi, p, present[2], entries.sum(axis=0)])


def ranks(studies, seed, draws, tune):
    """The truth's share of the draws below it, (studies, quantities), with ties split."""
    random, found = np.random.default_rng(seed), []
    while len(found) < studies:
        table, catch, truth = studies_from_the_prior(random)
        if not np.triu(table, 1).any():  # a rule on the data alone leaves the ranks uniform
            continue
        fit = batch.fit(table, method="joint", catch=catch)
        result = fsa_py.posterior(fit, draws, 1, len(found), priors=PRIORS, tune=tune)
        drawn = result.draws_frame()[NAMES].to_numpy()
        below, tied = (drawn < truth).sum(axis=0), (drawn == truth).sum(axis=0)
        found.append((below + random.random(4) * (tied + 1)) / (draws + 1))
    return np.array(found)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    settings = [int(each) for each in sys.argv[1:]] or [257, 2026, 24, 25]
    for name, each in zip(NAMES, ranks(*settings).T, strict=True):
        held = [f"{(np.abs(each - 0.5) < level / 2).mean():.0%}" for level in (0.5, 0.95)]
        uniform = stats.kstest(each, "uniform").pvalue
        print(f"{name}: mean {each.mean():.3f}; central {held}; uniform, P = {uniform:.3f}")
