import numpy as np
import pytest

from fsa_py.likelihoods.batch.branching import smooth_unmarked
from tests.likelihoods.batch.references import dense_unmarked, log_poisson

CAUGHT = np.array([12, 9, 0, 7])


@pytest.mark.parametrize(
    ("phi", "p", "initial", "recruitment"),
    [
        ([0.5, 0.7, 0.6], [0.4, 0.5, 0.1, 0.3], 30.0, [0.3, 0.1, 0.5]),
        ([0.02] * 3, [0.999] * 4, 0.5, [0.001] * 3),
        ([1.0, 0.5, 0.0], [1.0, 0.5, 0.0, 0.3], 20.0, [0.0, 0.2, 1.0]),
        ([0.9] * 3, [0.6] * 4, 60.0, [3.0] * 3),
        ([0.5] * 3, [0.4, 0.0, 0.4, 0.4], 30.0, [0.3] * 3),
        ([0.5, 0.0, 0.5], [0.4] * 4, 30.0, [0.3, 0.0, 0.3]),
    ],
)
def test_equals_a_dense_pass(phi, p, initial, recruitment):
    rates = np.array(phi), np.array(p), initial, np.array(recruitment)
    expected = dense_unmarked(CAUGHT, *rates, most=110)
    assert smooth_unmarked(CAUGHT, *rates).loglik == pytest.approx(expected, rel=1e-10)


def test_a_million_animals_give_the_poisson_counts_that_theory_predicts():
    # With no recruits, those caught on the first occasion only, the second only and both are
    # independent Poisson counts.
    first, second, initial, phi, p = 2100, 1500, 1e6, 0.7, 0.002
    both = np.arange(200)
    terms = log_poisson(both, initial * p * phi * p)
    terms += log_poisson(first - both, initial * p * (1 - phi * p))
    terms += log_poisson(second - both, initial * (1 - p) * phi * p)
    rates = np.array([phi]), np.full(2, p), initial, np.zeros(1)
    found = smooth_unmarked(np.array([first, second]), *rates)
    assert found.loglik == pytest.approx(np.logaddexp.reduce(terms), rel=1e-8)


def test_the_expected_number_is_the_ratio_of_two_dense_sums():
    # L(λ) = Σ Poisson(U₁; λ) g(U₁), so d ln L / d ln λ = E[U₁] − λ.
    phi, p, gamma = np.full(3, 0.6), np.full(4, 0.4), np.full(3, 0.2)
    below, at, above = (
        dense_unmarked(CAUGHT, phi, p, 30 * np.exp(h), gamma, 90) + 30 * np.exp(h)
        for h in (-1e-3, 0, 1e-3)
    )
    found = smooth_unmarked(CAUGHT, phi, p, 30.0, gamma)
    assert found.mean[0] == pytest.approx((above - below) / 2e-3, rel=1e-6)
    assert found.variance[0] == pytest.approx((above - 2 * at + below) / 1e-6, rel=1e-4)


def test_explosive_growth_met_in_a_search_is_hopeless_and_no_error():
    rates = np.full(9, 0.004887982401890621), np.full(10, 9.162936454798191e-07)
    caught = np.array([2, 2, 9, 3, 6, 7, 7, 9, 3, 6])
    found = smooth_unmarked(caught, *rates, 65310.59658521991, np.full(9, 211.4233646972963))
    assert found.loglik < -1000
