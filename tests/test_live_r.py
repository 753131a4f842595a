"""Properties of the form "whatever the input, Python gives what R gives", against live R.

FSA_PY_LIVE_EXAMPLES sets the number of inputs for each test.
"""

import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fsa_py
from fsa_py import batch, confint, rmark, summary
from fsa_py.crosscheck import against_r, live

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
needs_fsa = pytest.mark.live_r("FSA")
examples = settings(max_examples=int(os.environ.get("FSA_PY_LIVE_EXAMPLES", "4")))

SEEDS = st.integers(0, 2**32 - 1).map(np.random.default_rng)
LEVELS = st.sampled_from([0.8, 0.9, 0.95, 0.99])


def agreed(function, *args, **kwargs):
    """Python's result, once it is seen to be R's."""
    comparison = against_r(function, *args, **kwargs)
    assert comparison, comparison
    return comparison.python


def histories(rng, least=3):
    animals, occasions = rng.integers(20, 200), rng.integers(least, 8)
    survives = rng.random((animals, occasions)) < rng.uniform(0.7, 1)
    caught = survives.cumprod(axis=1) * (rng.random(survives.shape) < rng.uniform(0.3, 0.8))
    return pd.DataFrame(caught[caught.any(axis=1)], columns=[f"t{j}" for j in range(occasions)])


def catches(rng, passes):
    p = rng.uniform(0.3, 0.7)
    return rng.binomial(rng.integers(60, 400), p * (1 - p) ** np.arange(passes)).tolist()


@needs_fsa
@examples
@given(SEEDS, st.sampled_from(["Jolly", "Manly"]), LEVELS, st.booleans())
def test_jolly_seber(rng, kind, level, full):
    # Summarised in Python alone, so that it has to be rebuilt in R.
    summarised = fsa_py.capHistSum(histories(rng))
    fit = agreed(fsa_py.mrOpen, summarised, type=kind, conf_level=level, phi_full=full)
    agreed(fsa_py.jolly, summarised.methodB_top, summarised.methodB_bot)
    if fit is not None:
        agreed(summary, fit)
        agreed(confint, fit, parm="N")


@needs_fsa
@examples
@given(SEEDS, st.sampled_from(["frequency", "event", "MARK", "marked", "RMark"]))
def test_histories(rng, layout):
    table = histories(rng, least=2)
    agreed(fsa_py.capHistSum, table)
    agreed(fsa_py.capHistConvert, table, in_type="individual", out_type=layout)


@needs_fsa
@examples
@given(
    SEEDS,
    st.sampled_from(["Petersen", "Chapman", "Ricker", "Bailey"]),
    st.sampled_from(["suggested", "binomial", "hypergeometric", "normal", "Poisson"]),
    LEVELS,
)
def test_single_census(rng, method, interval, level):
    marked, caught = rng.integers(20, 300, 2).tolist()
    recaught = int(rng.integers(3, min(marked, caught)))
    fit = agreed(fsa_py.mrClosed, marked, caught, recaught, method=method)
    agreed(summary, fit, incl_SE=True)
    agreed(confint, fit, type=interval, conf_level=level)


@needs_fsa
@examples
@given(SEEDS, st.sampled_from(["Schnabel", "SchumacherEschmeyer"]), st.booleans())
def test_multiple_census(rng, method, chapman):
    with live() as report:
        fit = fsa_py.mrClosed(fsa_py.capHistSum(histories(rng)), method=method, chapman_mod=chapman)
        summary(fit), confint(fit)
    assert len(report) == 4
    assert all(report), report


@needs_fsa
@examples
@given(SEEDS)
@pytest.mark.parametrize(
    "method",
    ["CarleStrub", "Zippin", "Seber3", "Seber2", "RobsonRegier2", "Moran", "Schnute", "Burnham"],
)
def test_removal(method, rng):
    passes = int(method[-1]) if method[-1].isdigit() else rng.integers(3, 6)
    fit = agreed(fsa_py.removal, catches(rng, passes), method=method)
    if fit is not None:
        agreed(summary, fit)
        agreed(confint, fit)


@needs_fsa
@examples
@given(SEEDS, st.sampled_from(["Leslie", "DeLury"]), st.booleans())
def test_depletion(rng, method, ricker):
    table = pd.DataFrame({"fish": np.add(catches(rng, 5), 1), "hours": rng.uniform(1, 2, 5)})
    fit = agreed(fsa_py.depletion, "fish~hours", data=table, method=method, Ricker_mod=ricker)
    agreed(summary, fit)
    agreed(confint, fit)


@needs_fsa
@examples
@given(st.integers(0, 200), st.integers(1, 200), LEVELS)
def test_intervals(successes, failures, level):
    agreed(fsa_py.binCI, successes, successes + failures, conf_level=level)
    agreed(fsa_py.poiCI, successes, conf_level=level)


@pytest.mark.live_r("RMark")
@examples
@given(SEEDS, st.sampled_from(["CJS", "POPAN", "Pradrec", "Closed", "Huggins"]), st.booleans())
def test_design_data(rng, model, grouped):
    table = histories(rng)
    data = pd.DataFrame({"ch": ["".join(map(str, row)) for row in table.to_numpy()]})
    data["sex"] = pd.Categorical(np.resize(["f", "m"], len(data)))
    options = {"groups": "sex"} if grouped else {}
    processed = agreed(rmark.process_data, data, model=model, begin_time=2001, **options)
    agreed(rmark.make_design_data, processed)


@pytest.mark.live_r("extBatchMarking")
@examples
@given(SEEDS, st.floats(-1, 2), st.floats(-1, 1))
def test_batch_likelihood(rng, phi, p):
    # extBatchMarking's layout: total catches, then each cohort's release and recaptures.
    data = np.zeros((5, 5))
    for cohort in range(4):
        data[cohort + 1, 0] = released = rng.integers(5, 40)
        data[cohort + 1, cohort + 1 :] = rng.binomial(
            released, 0.5 * 0.7 ** np.arange(1, 5 - cohort)
        )
    data[0] = data[1:].sum(axis=0)
    agreed(batch.batchMarkHmmLL, [phi, p], data, choiceModel="model4")


@needs_fsa
def test_history_strings_reach_r_as_columns():
    table = pd.DataFrame({"ch": ["1101", "0110", "1011", "0011"], "freq": [3, 2, 4, 1]})
    comparison = against_r(fsa_py.capHistSum, table)
    assert set(comparison.faults) <= {"caphistsum-u-v"}
    assert comparison, comparison
    assert comparison.call.arguments["df"].row_count == 10
