import numpy as np
import pytest
from scipy.special import logsumexp

from fsa_py.likelihoods.batch import transitions, windows
from fsa_py.likelihoods.batch.unmarked_catches import UnmarkedCatches
from tests.likelihoods.batch.references import log_binomial, log_poisson


def brute_force(caught, returned, phi, p, entries, most):
    """ln L, and the smoothed distributions, from a chain on the whole number unmarked."""
    n = np.arange(most + 1)
    moves = []
    for j, survival in enumerate(phi):
        left = np.maximum(n - caught[j] + returned[j], 0)
        arrive = np.triu(np.exp(log_poisson(np.abs(n - n[:, None]), entries[j + 1])))
        moves.append(np.exp(log_binomial(n, left[:, None], survival)) @ arrive)
    seen = np.exp(log_binomial(np.array(caught)[:, None], n, np.array(p)[:, None]))
    forward, backward = [np.exp(log_poisson(n, entries[0])) * seen[0]], [np.ones(most + 1)]
    for j, move in enumerate(moves):
        forward.append(forward[-1] @ move * seen[j + 1])
        backward.insert(0, moves[-1 - j] @ (seen[-1 - j] * backward[0]))
    total = forward[-1].sum()
    with np.errstate(all="ignore"):
        return np.log(total), np.array(forward) * backward / total


def catches(caught, returned):
    return UnmarkedCatches(np.array([caught]), np.array([returned]))


def rows(*values):
    return [np.array([each], float) for each in values]


def test_equals_a_brute_force_chain_whatever_is_marked_or_removed():
    random = np.random.default_rng(1)
    for _ in range(60):
        k = random.integers(2, 6)
        caught = random.integers(0, 12, k)
        returned = random.binomial(caught, random.choice([0, 0.5, 1], k))
        phi, p = (random.choice([0, 1, *random.uniform(0.1, 0.9, 12)], n) for n in (k - 1, k))
        entries = random.uniform(0, 15, k) * (random.random(k) > 0.15)
        expected = brute_force(caught, returned, phi, p, entries, 160)[0]
        with np.errstate(all="ignore"):
            found = catches(caught, returned).smooth(*rows(phi, p, entries)).loglik
        assert found == pytest.approx(expected, abs=1e-10)


def test_equals_the_brute_force_chain_where_it_sums_every_few_states():
    caught, returned = [420, 380, 300, 330], [400, 300, 300, 0]
    rates = [0.6, 0.5, 0.7], [0.45, 0.5, 0.4, 0.5], [900, 260, 300, 200]
    term = catches(caught, returned)
    found = term.smooth(*rows(*rates)).loglik
    assert term.chains._windows.strided
    assert found == pytest.approx(brute_force(caught, returned, *rates, 1300)[0], abs=1e-10)


@pytest.mark.parametrize("scale", [1e-7, 30.0])
def test_surprising_catches_equal_the_recursion_in_logs(scale):
    caught, returned, phi, p = [40, 55, 3], [40, 20, 0], [0.9, 0.2], [0.4, 0.99, 1e-6]
    entries = scale * np.array([100, 50, 50])
    n, uncaught, log_alpha = np.arange(61), 0.0, np.append(0, np.full(60, -np.inf))
    for j in range(3):
        uncaught += entries[j]
        w = n[:, None] - (n - returned[j])
        terms = log_binomial(np.abs(w), n[:, None], p[j])
        terms += log_poisson(np.abs(caught[j] - w), uncaught * p[j])
        allowed = (w >= 0) & (w <= caught[j])
        log_alpha = logsumexp(np.where(allowed, log_alpha[:, None] + terms, -np.inf), axis=0)
        if j < 2:
            log_alpha = logsumexp(log_alpha[:, None] + log_binomial(n, n[:, None], phi[j]), axis=0)
            uncaught *= (1 - p[j]) * phi[j]
    found = catches(caught, returned).smooth(*rows(phi, p, entries)).loglik
    assert found == pytest.approx(logsumexp(log_alpha), rel=1e-11)


def test_strides_change_nothing_with_a_hundred_thousand_returned(monkeypatch):
    caught, returned = [40_000, 39_000, 41_000], [20_000, 39_000, 0]
    rates = rows([0.8, 0.7], [0.4] * 3, [100_000, 33_000, 35_000])
    coarse = catches(caught, returned).smooth(*rates)
    monkeypatch.setattr(windows, "_ALIAS_BUILT", np.inf)
    fine = catches(caught, returned).smooth(*rates)
    assert coarse.loglik == pytest.approx(fine.loglik, abs=1e-8)
    assert coarse.d_p == pytest.approx(fine.d_p, abs=1e-5)


def test_thinned_moves_change_nothing_when_few_of_very_many_are_caught(monkeypatch):
    caught, returned = [300_000, 40, 25, 30], [300_000, 0, 0, 0]
    rates = rows([0.5, 0.6, 0.7], [0.3, 2e-4, 2e-4, 3e-4], [1e6, 10, 10, 10])
    thinned = catches(caught, returned).smooth(*rates)
    monkeypatch.setattr(transitions, "_VAST", np.inf)
    plain = catches(caught, returned).smooth(*rates)
    assert thinned.loglik == pytest.approx(plain.loglik, abs=1e-9)
    assert thinned.d_phi == pytest.approx(plain.d_phi, rel=1e-7)


def test_draws_follow_the_brute_force_chains_smoothed_distribution():
    caught, returned = [12, 15, 4, 11], [8, 15, 1, 0]
    rates = [0.8, 0.6, 0.9], [0.4, 0.5, 0.3, 0.5], [25, 6, 9, 2]
    term, random = catches(caught, returned), np.random.default_rng(1)
    present, entered = (
        np.array([term.draw(*rows(*rates), random) for _ in range(2000)]).T[:, 0].swapaxes(0, 1)
    )
    exact = brute_force(caught, returned, *rates, 120)[1].cumsum(axis=1)
    seen = np.array([np.bincount(each, minlength=121).cumsum() / 2000 for each in present])
    assert np.abs(seen - exact).max() < 0.04
    # For Poisson entries, E(b | data) = B (1 + ∂ ln L / ∂B).
    smoothed = term.smooth(*rows(*rates))
    assert entered.mean(axis=1) == pytest.approx(rates[2] * (1 + smoothed.d_entries[0]), abs=0.25)
    mean, variance = term.superpopulation(smoothed, *rows(*rates))
    assert entered.sum(axis=0).mean() == pytest.approx(mean.item(), abs=0.3)
    assert entered.sum(axis=0).var() == pytest.approx(variance.item(), rel=0.1)


def test_moments_are_those_of_a_simulation():
    returned, phi, p, entries = [60, 30, 0], [0.9, 0.8], [0.5, 0.6, 0.7], [20, 10, 5]
    random, size = np.random.default_rng(1), 100_000
    present, drawn = np.zeros(size, int), []
    for j in range(3):
        present += random.poisson(entries[j], size)
        drawn.append(random.binomial(present, p[j]))
        present = random.binomial(present - drawn[-1] + returned[j], (*phi, 1)[j])
    mean, variance = catches([60, 60, 60], returned).moments(*rows(phi, p, entries))
    assert mean[0] == pytest.approx(np.mean(drawn, axis=1), rel=0.005)
    assert variance[0] == pytest.approx(np.var(drawn, axis=1), rel=0.02)
