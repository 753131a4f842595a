import numpy as np
import pytest

from fsa_py.likelihoods.batch.branching import moments
from fsa_py.likelihoods.batch.departures import capture_variation, departure_p_values


def test_the_test_for_a_stream_of_recruits_has_its_level_and_finds_one():
    random, intervals = np.random.default_rng(1), np.array([1, 2, 1, 0.5, 1])
    phi, gamma, p = 0.8**intervals, 0.4 * intervals, np.array([0.3, 0.3, 0, 0.3, 0.3, 0.3])
    mean, covariance = moments(300, phi, gamma)
    model = p * mean, np.outer(p, p) * covariance + np.diag(p * (1 - p) * mean)

    def p_value(stream, births):
        alive = [random.poisson(300)]
        for survival, rate, length in zip(phi, births, intervals, strict=True):
            recruits = random.poisson(rate * alive[-1] + stream * length)
            alive.append(random.binomial(alive[-1], survival) + recruits)
        caught = random.binomial(alive, p)
        return departure_p_values(caught, *model, p, phi + gamma, intervals)[1]

    null = [p_value(0, gamma) for _ in range(400)]
    assert np.quantile(null, [0.1, 0.5, 0.9]) == pytest.approx([0.1, 0.5, 0.9], abs=0.06)
    assert np.median([p_value(400, 0 * gamma) for _ in range(20)]) < 0.025


def test_capture_variation_is_what_chance_cannot_explain():
    mean, wobble = np.full(200, 1e4), np.random.default_rng(1).standard_normal(200)
    assert capture_variation(100 * wobble, mean, mean) == 0
    assert capture_variation(0.2 * mean * wobble, mean, mean) == pytest.approx(0.04, rel=0.25)
