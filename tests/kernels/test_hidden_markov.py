"""The hidden-Markov kernel against a plain sum over state paths, and finite differences."""

import itertools
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py.kernels import hidden_markov
from fsa_py.kernels.hidden_markov import Chain, Sequences, log_probabilities, loglik, simulate


@pytest.fixture(autouse=True, params=["numpy", "numba"])
def version(request, monkeypatch):
    monkeypatch.setattr(hidden_markov, "LARGE", 0 if request.param == "numba" else np.inf)


def sum_over_paths(chain, sequences):
    chances = []
    for i, symbols in enumerate(sequences.symbols):
        initial, transition, observation = (
            array[sequences.pattern[i] if len(array) > 1 else 0] for array in astuple(chain)
        )
        steps = range(sequences.first[i], sequences.last[i] + 1)
        total = 0.0
        for path in itertools.product(range(initial.shape[1]), repeat=len(steps)):
            chance = initial[sequences.start[i], path[0]]
            for step, origin, to in zip(steps, path, path[1:], strict=False):
                chance *= transition[step, origin, to]
            for step, state in zip(steps, path, strict=True):
                chance *= observation[step, state, symbols[step]] if symbols[step] >= 0 else 1
            total += chance
        chances.append(total)
    return np.array(chances)


def example(patterns=(3, 3, 3), steps=4, count=60, seed=0):
    random = np.random.default_rng(seed)
    shapes = [(2, 3), (steps - 1, 3, 3), (steps, 3, 2)]
    arrays = [random.random((n, *shape)) for n, shape in zip(patterns, shapes, strict=True)]
    for array in arrays:  # exact zeros and ones, with the first state always possible
        array[random.random(array.shape) < 0.2] = 0
        array[random.random(array.shape) < 0.1] = 1
    arrays[0][..., 0] += 0.1
    arrays[1][..., 0, 0] += 0.1
    arrays[2][..., 0, :] += 0.1
    first, last = np.sort(random.integers(steps, size=(2, count)), axis=0)
    pattern, start = random.integers(3, size=count), random.integers(2, size=count)
    symbols = random.integers(-1, 2, (count, steps))
    return Chain(*arrays), Sequences(symbols, first, last, pattern, start, random.random(count))


@pytest.mark.parametrize("patterns", [(3, 3, 3), (1, 3, 1), (3, 1, 3), (1, 1, 1)])
@pytest.mark.parametrize("steps", [1, 4])
def test_values_and_gradient(patterns, steps):
    chain, sequences = example(patterns, steps)
    expected = np.log(sum_over_paths(chain, sequences))
    assert_allclose(log_probabilities(chain, sequences), expected, atol=1e-12)
    value, gradient = loglik(chain, sequences)
    assert value == pytest.approx(sequences.weight @ expected)
    arrays = (chain.initial, chain.transition, chain.observation)
    for array, slopes in zip(arrays, astuple(gradient), strict=True):
        assert slopes.shape == array.shape
        for place in np.ndindex(array.shape):
            held, sides = array[place], []
            for move in (1e-7, -1e-7):
                array[place] = held + move
                sides.append(loglik(chain, sequences)[0])
            array[place] = held
            assert slopes[place] == pytest.approx((sides[0] - sides[1]) / 2e-7, rel=1e-5, abs=1e-6)


def test_an_impossible_sequence():
    chain = Chain(np.ones((1, 1, 1)), np.ones((1, 2, 1, 1)), np.tile([0.5, 0.0], (1, 3, 1, 1)))
    sequences = Sequences([[0, 0, 0], [0, 1, 0]], 0, 2, 0, 0, [2, 1])
    assert_allclose(log_probabilities(chain, sequences), [3 * np.log(0.5), -np.inf])
    assert loglik(chain, sequences)[0] == -np.inf
    value, gradient = loglik(chain, sequences, [2, 0])
    assert value == pytest.approx(6 * np.log(0.5))
    assert_allclose(gradient.observation[0, :, 0], [[4, 0]] * 3)


def test_long_sequences_do_not_underflow():
    chain = Chain(np.ones((1, 1, 2)), np.full((1, 399, 2, 2), 0.5), np.full((1, 400, 2, 1), 1e-5))
    value, gradient = loglik(chain, Sequences(np.zeros((1, 400), int), 0, 399, 0, 0, 1))
    assert value == pytest.approx(np.log(2) + 400 * np.log(1e-5))
    assert_allclose(gradient.observation, 0.5e5)


def test_results_do_not_depend_on_the_threads(monkeypatch):
    chain, sequences = example((1, 3, 1), count=500)
    whole, found = loglik(chain, sequences), []
    monkeypatch.setattr(hidden_markov, "_PART", 50)
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        value, gradient = loglik(chain, sequences)
        found.append([value, *(array.tobytes() for array in astuple(gradient))])
        for array, expected in zip(astuple(gradient), astuple(whole[1]), strict=True):
            assert_allclose(array, expected, rtol=1e-12)
    assert found[0] == found[1]


def test_no_sequences():
    value, gradient = loglik(*example(count=0))
    assert value == 0
    assert not gradient.transition.any()


def test_a_chain_too_small_for_the_data_is_refused():
    with pytest.raises(ValueError, match="does not fit"):
        loglik(*example(patterns=(2, 3, 3)))


def test_simulated_sequences_have_the_chain_s_frequencies():
    chain, _ = example((1, 3, 3))
    chain = Chain(*((a + 0.01) / (a + 0.01).sum(axis=-1, keepdims=True) for a in astuple(chain)))
    states, symbols = simulate(chain, 2, 1, np.ones(40_000, int), np.random.default_rng(1))
    assert (states[:, 0] == -1).all()
    assert (symbols[:, 0] == -1).all()
    distinct, counts = np.unique(symbols, axis=0, return_counts=True)
    assert_allclose(
        counts / 40_000, sum_over_paths(chain, Sequences(distinct, 1, 3, 2, 1, 1)), atol=0.008
    )
