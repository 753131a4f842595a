"""Tables for the tests, and simulated studies whose truth is known.

`python -m tests.batch.studies [METHOD ...]` prints the tables of docs/batch-validation.md.
"""

import sys
import warnings

import numpy as np

from fsa_py import batch

TABLE_1 = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]


def open_population(random, size=1000, occasions=7, phi=0.8, p=0.5):
    """The design of Cowen et al. (2014): equal entries, and every animal caught is marked."""
    return _sampled(random, random.integers(occasions, size=(size, 1)), occasions, phi, p)


def steady_population(random, size=1000, occasions=7, phi=0.8, p=0.5):
    """The same, but entries only replace the deaths."""
    shares = np.append(1, np.full(occasions - 1, 1 - phi))
    entry = random.choice(occasions, (size, 1), p=shares / shares.sum())
    return _sampled(random, entry, occasions, phi, p)


def _sampled(random, entry, occasions, phi, p):
    time, size = np.arange(occasions), len(entry)
    alive = (time >= entry) & (time < entry + random.geometric(1 - phi, (size, 1)))
    caught = alive & (random.random(alive.shape) < p)
    table, cohort = np.zeros((occasions, occasions), int), np.full(size, -1)
    for j in time:
        cohort[caught[:, j] & (cohort < 0)] = j
        table[:, j] = np.bincount(cohort[caught[:, j]], minlength=occasions)
    return table, {}, alive.sum(axis=0)


def half_marked(random, size=1000, occasions=7, phi=0.8, p=0.5, marked=0.5, removed=0.0):
    """The same entries, with each unmarked animal caught marked, removed or let go at random."""
    entry, time = random.integers(occasions, size=size), np.arange(occasions)
    death, cohort = entry + random.geometric(1 - phi, size), np.full(size, -1)
    table, figures = np.zeros((occasions, occasions), int), []
    for j in time:
        alive = (entry <= j) & (j < death)
        caught, fate = alive & (random.random(size) < p), random.random(size)
        lost = caught & (cohort < 0) & (fate > 1 - removed)
        cohort[caught & (cohort < 0) & (fate < marked)], death[lost] = j, j
        table[:, j] = np.bincount(cohort[caught & (cohort >= 0)], minlength=occasions)
        figures.append((caught.sum(), lost.sum(), alive.sum()))
    catch, lost, abundance = np.transpose(figures)
    return table, {"catch": catch, "removed": lost}, abundance


def branching_population(random, size=300, occasions=7, phi=0.8, p=0.5, f=0.2):
    """The model of Cowen et al. (2017), in which marking does not deplete the unmarked."""
    table, catch, total = np.zeros((occasions, occasions), int), [], []
    unmarked, marked = random.poisson(size), np.zeros(occasions, int)
    for j in range(occasions):
        total.append(unmarked + marked.sum())
        table[:, j] = random.binomial(marked, p)
        new = random.binomial(unmarked, p)
        catch.append(new + table[:, j].sum())
        marked[j] = table[j, j] = new // 2
        marked = random.binomial(marked, phi)
        unmarked = random.binomial(unmarked, phi) + random.poisson(f * unmarked)
    return table, {"catch": catch}, np.array(total)


def coverage(method, simulate, replicates, seed=1, **truth):
    """By table, which intervals hold Phi, p and each abundance; and whether the fit warned."""
    return performance(method, simulate, replicates, seed, **truth)[:2]


def performance(method, simulate, replicates, seed=1, **truth):
    """`coverage`, and the relative bias of each abundance."""
    random, hits, warned, totals = np.random.default_rng(seed), [], [], 0
    for _ in range(replicates):
        table, options, abundance = simulate(random, **truth)
        results = batch.fit(table, method=method, **options).results
        found = results.derived["N Population Size"]
        limits = np.vstack([results.real[["lcl", "ucl"]][:2], found[["lcl", "ucl"]]])
        values = np.r_[truth["phi"], truth["p"], abundance]
        hits.append((limits[:, 0] <= values) & (values <= limits[:, 1]))
        warned.append(bool(results.warnings))
        totals = totals + np.array([found["estimate"], abundance])
    return np.array(hits), np.array(warned), totals[0] / totals[1] - 1


MARKED, COMBINED, JOINT = {"likelihood": 400, "pseudo": 400}, {"combined": 100}, {"joint": 400}
DESIGNS = (
    (open_population, 1000, 0.8, 0.5, JOINT),
    (half_marked, 1000, 0.8, 0.5, JOINT),
    (half_marked, 300, 0.8, 0.5, JOINT),
    (open_population, 1000, 0.8, 0.5, MARKED | {"combined": 150}),
    (open_population, 1000, 0.5, 0.2, MARKED),
    (open_population, 200, 0.8, 0.5, MARKED),
    (open_population, 1000, 0.8, 0.2, COMBINED),
    (steady_population, 1000, 0.8, 0.5, COMBINED),
    (steady_population, 2000, 0.8, 0.2, COMBINED),
    (branching_population, 300, 0.8, 0.5, COMBINED),
    (branching_population, 1000, 0.6, 0.2, COMBINED),
)


def show(simulate, size, phi, p, method, replicates):
    hits, warned, bias = performance(method, simulate, replicates, size=size, phi=phi, p=p)
    flagged = (~hits[warned, 2:]).sum() / (~hits[:, 2:]).sum()
    print(simulate.__name__, size, phi, p, method, replicates, (100 * hits.mean(axis=0)).round(1))
    print(f"  warned: {warned.mean():.0%} of fits, {flagged:.0%} of missed abundances")
    print("  bias of abundance, %:", (100 * bias).round(1))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for *design, methods in DESIGNS:
        for method, replicates in methods.items():
            if method in (sys.argv[1:] or [method]):
                show(*design, method, replicates)
