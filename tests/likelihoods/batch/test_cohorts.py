import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import softmax

from fsa_py import batch
from fsa_py.likelihoods.batch import transitions, windows
from fsa_py.likelihoods.batch.cohorts import Cohorts
from fsa_py.likelihoods.batch.saddle import Cells
from tests.likelihoods.batch.references import (
    dense_cohort,
    dense_table,
    log_binomial,
    nested_sums,
    simulate_table,
)

chances = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0.001, 0.999))


def one_cohort(released, caught):
    steps = len(caught)
    return Cohorts(Cells(np.full(steps, released), np.array(caught), np.arange(steps) == 0))


@st.composite
def small_studies(draw):
    size = draw(st.integers(1, 3))
    table = np.diag(draw(st.lists(st.integers(0, 6), min_size=size + 1, max_size=size + 1)))
    for i, j in zip(*np.triu_indices(size + 1, 1), strict=True):
        table[i, j] = draw(st.integers(0, table[i, i]))
    values = st.lists(chances, min_size=size * size, max_size=size * size)
    return table, *(np.reshape(draw(values), (size, size)) for _ in range(2))


@settings(max_examples=150)
@given(small_studies())
def test_equals_the_papers_nested_sums(study):
    table, phi, p = study
    terms = [
        nested_sums(table[i, i], table[i, i + 1 :].tolist(), phi[i, i:], p[i, i:])
        for i in range(len(phi))
    ]
    expected = sum(map(math.log, terms)) if all(terms) else -math.inf
    assert batch.loglik(table, phi, p) == pytest.approx(expected, abs=1e-10, rel=0)


@pytest.mark.parametrize("phi", [0.0, 1e-200, 0.02, 0.9, 1 - 1e-13, 1.0])
@pytest.mark.parametrize("p", [0.0, 1e-9, 0.5, 0.999, 1.0])
def test_equals_a_dense_pass_however_surprising_the_data(phi, p):
    table = simulate_table(np.random.default_rng(1), [250, 0, 90, 1, 30], 0.9, 0.5)
    assert batch.loglik(table, phi, p) == pytest.approx(dense_table(table, phi, p), rel=1e-11)


def test_kept_windows_stay_exact_along_an_erratic_search():
    random = np.random.default_rng(2)
    for steps in (1, 4, 20):
        caught = simulate_table(random, [120] * (steps + 1), 0.85, 0.4)[0, 1:]
        cohort, logits = one_cohort(120, caught), np.zeros((2, steps))
        for stride in [0.02, 0.1, 8, 0.02, 0.3, 20, 0.05, 2]:
            logits = logits + stride * random.standard_normal(logits.shape)
            phi, p = 1 / (1 + np.exp(-logits))
            expected = dense_cohort(120, caught, phi, p)
            assert cohort.smooth(phi, p).loglik == pytest.approx(expected, rel=1e-11)


def test_a_certainty_holds_against_overwhelming_odds():
    # One death would explain the data e^300 times better, but none is allowed.
    phi, p = np.ones(12), np.full(12, 1 - 1e-12)
    found = one_cohort(40, [3] * 12).smooth(phi, p).loglik
    assert found == pytest.approx(log_binomial(3, 40, p).sum(), rel=1e-12)


def test_windows_that_start_too_narrow_are_widened(monkeypatch):
    monkeypatch.setattr(windows, "_REACH", 0.5)
    monkeypatch.setattr(windows, "_MARGIN", 1.0)
    table = simulate_table(np.random.default_rng(3), [300, 200, 100, 0], 0.7, 0.3)
    assert batch.loglik(table, 0.6, 0.4) == pytest.approx(dense_table(table, 0.6, 0.4), rel=1e-12)


@pytest.mark.parametrize(("phi", "p"), [(0.8, 0.5), (0.02, 0.999)])
def test_a_huge_cohort_has_the_binomial_that_one_interval_implies(phi, p):
    # With p = 0 in between, only the last count says anything, and it is Bin(R, φ³p).
    found = one_cohort(100_000, [0, 0, 25_000]).smooth(np.full(3, phi), np.array([0, 0, p]))
    assert found.loglik == pytest.approx(log_binomial(25_000, 100_000, phi**3 * p), rel=1e-9)


@pytest.mark.parametrize(
    ("phi", "p"),
    [
        ([0.7, 0.5, 0.9], [0.3, 0.6, 0.4]),
        ([0.7, 1.0, 1 - 1e-11], [0.3, 0.6, 0.4]),
        ([0.7, 0.8, 0.9], [0.3, 1.0, 1.0]),
        ([0.02, 0.5, 0.9], [0.999, 0.6, 0.4]),
    ],
)
def test_the_gradient_is_that_of_the_dense_pass_even_at_an_edge(phi, p):
    caught, point = [20, 14, 9], np.array([phi, p])
    found = one_cohort(60, caught).smooth(*point)
    for place in np.ndindex(point.shape):
        step = np.zeros(point.shape)
        step[place] = 1e-7
        f0, f1, f2 = (dense_cohort(60, caught, *(point - n * step)) for n in range(3))
        slope = np.array([found.d_phi, found.d_p])[place]
        assert slope == pytest.approx((3 * f0 - 4 * f1 + f2) / 2e-7, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("phi", [[0.8] * 4, [0.1, 0.9, 0.05, 0.9], [0.6, 1, 1 - 1e-4, 0.7]])
def test_summing_every_few_states_equals_summing_them_all(phi, monkeypatch):
    phi, p = np.array(phi), np.full(4, 0.3)
    caught = np.rint(20_000 * np.cumprod(phi) * [0.3, 0.31, 0.29, 0.3]).astype(int)
    coarse = one_cohort(20_000, caught).smooth(phi, p)
    monkeypatch.setattr(windows, "_ALIAS_BUILT", np.inf)
    monkeypatch.setattr(transitions, "SMALL", np.inf)
    fine = one_cohort(20_000, caught).smooth(phi, p)
    assert coarse.loglik == pytest.approx(fine.loglik, abs=1e-9)
    for name in ("alive", "variance", "d_phi", "d_p"):
        assert getattr(coarse, name) == pytest.approx(getattr(fine, name), rel=1e-7, abs=1e-5)


def test_the_compiled_passes_equal_the_plain_ones():
    caught = simulate_table(np.random.default_rng(4), [3000] * 13, 0.7, 0.3)[0, 1:]
    plain, compiled, rates = one_cohort(3000, caught), one_cohort(3000, caught), [[0.7], [0.3]]
    compiled.chains.compiled = True
    a, b = (vars(each.smooth(*np.repeat(rates, 12, axis=1))) for each in (plain, compiled))
    assert compiled.chains._windows.compilable
    for name in a:
        assert a[name] == pytest.approx(b[name], rel=1e-9)


def test_strides_that_start_too_long_are_shortened(monkeypatch):
    monkeypatch.setattr(windows, "_ALIAS_BUILT", 0.5)
    table = simulate_table(np.random.default_rng(3), [600, 200, 100, 0], 0.7, 0.3)
    assert batch.loglik(table, 0.6, 0.4) == pytest.approx(dense_table(table, 0.6, 0.4), rel=1e-12)


@pytest.mark.parametrize("released", [12, 700])
def test_backward_sampling_draws_from_the_smoothed_distribution(released):
    phi, p, caught = np.array([0.7, 0.6]), np.array([0.3, 0.4]), [released // 4, released // 6]
    states = np.arange(released + 1)
    first = log_binomial(states, released, phi[0]) + log_binomial(caught[0], states, p[0])
    second = log_binomial(states, states[:, None], phi[1]) + log_binomial(caught[1], states, p[1])
    exact = softmax(first[:, None] + second)
    cohort, random = one_cohort(released, caught), np.random.default_rng(1)
    in_turn = np.array([cohort.draw(phi, p, random) for _ in range(1000)])
    # Draws in turn share where their states begin, so only fresh ones have independent last digits.
    fresh = np.array([one_cohort(released, caught).draw(phi, p, random) for _ in range(1000)])
    # The last digits would show a draw confined to every few states.
    statistics = (lambda a, b: a, lambda a, b: a - b, lambda a, b: a % 4 * 4 + b % 4)
    for draws, statistic in [*product([in_turn], statistics[:2]), *product([fresh], statistics)]:
        values = statistic(states[:, None], states) + np.full(exact.shape, released)
        cdf = np.bincount(values.ravel(), exact.ravel()).cumsum()
        seen = np.bincount(statistic(*draws.T) + released, minlength=len(cdf)).cumsum() / 1000
        assert np.abs(seen - cdf).max() < 0.055
