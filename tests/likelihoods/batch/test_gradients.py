import numpy as np
import pytest

from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.binned import binned_model
from fsa_py.likelihoods.batch.combined import BATCH_COMBINED
from fsa_py.likelihoods.batch.joint import BATCH_JOINT
from fsa_py.likelihoods.batch.marked import BATCH
from fsa_py.likelihoods.batch.pseudo import BATCH_PSEUDO
from tests.likelihoods.batch.references import simulate_table


@pytest.mark.parametrize(
    ("model", "groups"),
    [
        (BATCH, 2),
        (BATCH_PSEUDO, 2),
        (BATCH_COMBINED, 2),
        (BATCH_JOINT, 2),
        (binned_model(140, 7), 1),
    ],
)
def test_gradients_match_differences(model, groups):
    random = np.random.default_rng(1)
    counts = np.array([simulate_table(random, [30, 0, 20, 9], 0.7, 0.5) for _ in range(groups)])
    unmarked, intervals = random.integers(30, 45, (groups, 4)), np.array([1.0, 0.5, 2.0])
    likelihood = model.likelihood(BatchMarks(counts, unmarked, intervals, 0.9, 0.05))
    reals = {name: random.uniform(0.4, 0.8, each.shape) for name, each in likelihood.cells.items()}
    for name in reals.keys() & {"N1", "B"}:
        reals[name] *= 100
    gradient = likelihood.loglik(reals)[1]
    for name, values in reals.items():
        for place in np.ndindex(values.shape):
            step = np.zeros(values.shape)
            step[place] = 1e-6
            above, below = (likelihood.loglik(reals | {name: values + s})[0] for s in (step, -step))
            assert gradient[name][place] == pytest.approx(
                (above - below) / 2e-6, rel=1e-5, abs=1e-5
            )


@pytest.mark.parametrize("model", [BATCH, BATCH_JOINT])
@pytest.mark.parametrize("step", [1e-4, 0.1])
def test_many_trial_points_at_once_equal_each_on_its_own(model, step):
    random = np.random.default_rng(1)
    counts = np.array([simulate_table(random, [300, 0, 20, 9], 0.7, 0.5) for _ in range(2)])
    unmarked = counts.diagonal(axis1=1, axis2=2) + random.integers(0, 200, (2, 4))
    likelihood = model.likelihood(BatchMarks(counts, unmarked, np.array([1, 0.5, 2]), 0.9, 0.05))
    trials = {}
    for name, cells in likelihood.cells.items():
        steps = step * random.uniform(-1, 1, (4, *cells.shape))
        centre = random.uniform(0.4, 0.8, cells.shape) * (500 if name == "B" else 1)
        trials[name] = centre * np.exp([*steps, *-steps])
    values, slopes = likelihood.loglik(trials)
    for at in range(8):
        reals = {name: each[at] for name, each in trials.items()}
        value, slope = likelihood.loglik(reals)
        assert values[at] == pytest.approx(value, abs=1e-8)
        for name in slope:
            assert slopes[name][at] == pytest.approx(slope[name], rel=1e-7, abs=1e-5)
        assert likelihood.expected(trials)[at] == pytest.approx(likelihood.expected(reals))
