import numpy as np
import pytest
from scipy.special import expit

from fsa_py.likelihoods.batch.small_cohorts import MOST_RELEASED, SmallCohorts
from tests.likelihoods.batch.references import dense_table, simulate_table

RELEASES = [[40, 0, 25, 1, 9], [3, 5, 0, 0, 2], [MOST_RELEASED, 150, 90, 200, 7]]
TABLES = np.array([simulate_table(np.random.default_rng(1), each, 0.8, 0.5) for each in RELEASES])


def loglik(sets, phi, p):
    cohorts = SmallCohorts(TABLES.diagonal(0, 1, 2)[:, :-1], np.triu(TABLES[:, :-1, 1:]))
    with np.errstate(all="ignore"):
        return cohorts.loglik(np.array(sets), phi, p)


def test_each_trial_equals_a_dense_pass_over_its_own_table():
    sets = [2, 0, 1, 0]
    phi, p = expit(np.random.default_rng(2).normal([[[[1.3]]], [[[0]]]], 0.3, (2, 4, 4, 4)))
    values, d_phi, d_p = loglik(sets, phi, p)
    for trial, table in enumerate(TABLES[sets]):
        assert values[trial] == pytest.approx(dense_table(table, phi[trial], p[trial]), rel=1e-11)
        move = np.triu(np.random.default_rng(trial).normal(0, 1e-6, (2, 4, 4)))
        rates = np.array([phi[trial], p[trial]])
        rise = (dense_table(table, *rates + move) - dense_table(table, *rates - move)) / 2
        assert (move * [d_phi[trial], d_p[trial]]).sum() == pytest.approx(rise, rel=1e-5)


def test_surprising_rates_give_the_exact_value_or_none():
    rates = [0.0, 1e-30, 1e-4, 0.02, 0.5, 0.98, 1 - 1e-4, 1 - 1e-13, 1.0]
    pairs = np.array([(phi, p) for phi in rates for p in rates])
    phi, p = np.broadcast_to(pairs.T[..., None, None], (2, len(pairs), 4, 4))
    for number, table in enumerate(TABLES):
        values = loglik([number] * len(pairs), phi, p)[0]
        given = ~np.isnan(values)
        assert 0 < given.sum() < len(pairs)
        expected = [dense_table(table, *pair) for pair in pairs[given]]
        np.testing.assert_allclose(values[given], expected, rtol=1e-10)
