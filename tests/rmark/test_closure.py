"""The tests of closure, against secr's and by their size and power in simulation."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2, norm

from fsa_py import EstimateWarning, InputError
from fsa_py.estimators.closure import otis, stanley_burnham
from fsa_py.rmark import closure_test, process_data

# Simulated histories, with the figures of `closure.test(SB = TRUE)` in secr 5.4.1.
RECORDED = Path(__file__).parent / "references" / "secr_closure.jsonl"
CASES = [json.loads(line) for line in RECORDED.read_text().splitlines()]
NAMES = {"Xc": "Closure", "NRvsJS": "NR vs JS", "NMvsJS": "NM vs JS"}
NAMES |= {"MtvsNR": "Mt vs NR", "MtvsNM": "Mt vs NM"}


def table(case):
    return pd.DataFrame({"ch": case["ch"], "freq": case["freq"]})


@pytest.mark.parametrize("case", CASES)
def test_figures_are_secrs(case):
    found = closure_test(table(case))
    assert_allclose(found.otis[["z", "P"]].iloc[0], case["Otis"], atol=1e-9)
    for theirs, ours in NAMES.items():  # R's optimize() finds N to about 1e-4
        assert_allclose(found.table.loc[ours], case[theirs], rtol=1e-4, atol=1e-5)


def p_values(seen, lost=None):
    caught = seen.any(axis=1)
    lost = np.zeros(len(seen), bool) if lost is None else lost
    seen, lost, animals = seen[caught], lost[caught], np.ones(caught.sum(), np.int64)
    parts = stanley_burnham(seen, animals, lost)
    total = np.sum([(x.chi_square, x.df) for x in parts.additions] + [parts.closed], axis=0)
    return chi2.sf(*total), norm.cdf(otis(seen[~lost], animals[~lost])[0])


def rejected(draw, replicates):
    random = np.random.default_rng(1)
    return (np.array([p_values(*draw(random)) for _ in range(replicates)]) < 0.05).mean(axis=0)


def test_each_holds_its_size_under_its_own_model():
    def by_time(random):
        return (random.random((300, 6)) < [0.2, 0.4, 0.3, 0.45, 0.25, 0.3],)

    def by_animal(random):
        return (random.random((300, 6)) < random.beta(3, 6, (300, 1)),)

    def with_losses(random):
        seen = random.random((400, 6)) < 0.35
        deaths = seen & (random.random(seen.shape) < 0.1)
        return seen & (deaths.cumsum(axis=1) - deaths == 0), deaths.any(axis=1)

    sizes = [rejected(by_time, 600)[0], rejected(by_animal, 600)[1], *rejected(with_losses, 600)]
    assert_allclose(sizes, 0.05, atol=0.027)  # three Monte Carlo errors


def test_both_detect_deaths():
    def dying(random):
        alive = np.arange(6) < random.geometric(0.2, (400, 1))
        return (alive & (random.random((400, 6)) < 0.4),)

    assert rejected(dying, 50).min() > 0.7


def test_groups_add_up_and_sessions_are_tested_apart():
    first, second = table(CASES[0]), table(CASES[3])
    apart = [closure_test(each) for each in (first, second)]
    grouped = pd.concat([first.assign(sex="F"), second.assign(sex="M")])
    joined = pd.concat([first.assign(ch=first.ch + "00000"), second.assign(ch="00000" + second.ch)])
    robust = process_data(joined, model="Robust", time_intervals=[0] * 4 + [1] + [0] * 4)
    for data in (process_data(grouped, groups="sex"), robust):
        found = closure_test(data)
        assert_allclose(found.table.iloc[:, :2], (apart[0].table + apart[1].table).iloc[:, :2])
    assert_allclose(found.otis.z, [each.otis.z.iloc[0] for each in apart])


def test_an_occasion_without_captures_changes_nothing():
    given = table(CASES[1])
    padded = closure_test(given.assign(ch=given.ch.str[:2] + "0" + given.ch.str[2:]))
    assert padded.table.equals(closure_test(given).table)
    assert padded.otis.equals(closure_test(given).otis)


def test_too_little_data():
    with pytest.raises(InputError, match="at least 3 occasions"):
        closure_test(["11", "10", "01"])
    with pytest.warns(EstimateWarning, match="neither reject nor support"):
        assert np.isnan(closure_test(["100", "010", "001"]).table.P["Closure"])
