"""The ridges that expected statistics show in a CJS model, and those that only a fit can."""

import tracemalloc

import numpy as np
import pytest

from fsa_py import study
from fsa_py.inference.identifiability import structural_ridge
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.starts import first_start
from fsa_py.rmark import mark

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def objective_of(fish, phi, p):
    return Objective(mark(fish, model_parameters={"Phi": phi, "p": p}, run=False).problem)


def test_a_covariate_does_not_separate_the_survivals_around_an_empty_occasion():
    fish = study.simulate(N=1500, k=6, phi=0.7, p=[0.5, 0.5, 0, 0.5, 0.5, 0.5], seed=1)
    fish["weight"] = np.random.default_rng(1).normal(size=len(fish)).round(1)
    results = mark(fish, model_parameters={"Phi": "~time + weight", "p": "~time"}).results
    notes = results.real.filter(regex="^Phi ", axis=0)["note"]
    assert notes.str.contains("confounded").tolist() == [False, True, True, False, True]
    assert results.npar_estimable == 9


def test_a_point_at_which_rank_is_lost_by_chance_makes_no_ridge():
    """Without trends by cohort, the last Phi and p are confounded. With them they are not."""
    fish = study.simulate(N=500, k=5, phi=0.7, p=0.5, seed=1)
    objective = objective_of(fish, "~time + Cohort", "~time + Cohort")
    start = first_start(objective)
    probe = objective.theta_of(structural_ridge(objective, start).beta) - start
    near_no_trend = start - probe + 1e-3 * probe
    assert structural_ridge(objective, near_no_trend).directions.shape[1] == 0
    plain = objective_of(fish, "~time", "~time")
    assert structural_ridge(plain, first_start(plain)).directions.shape[1] == 1


def test_scattered_dots_do_not_multiply_the_memory():
    fish = study.simulate(N=3000, k=30, phi=0.8, p=0.5, seed=1)
    codes = np.array([list(each) for each in fish["ch"]])
    codes[(codes == "0") & (np.random.default_rng(1).random(codes.shape) < 0.05)] = "."
    objective = objective_of(fish.assign(ch=["".join(row) for row in codes]), "~time", "~time")
    start = first_start(objective)
    slopes = len(start) * objective.pooled.expected(objective.at(start)[0]).nbytes
    tracemalloc.start()
    ridge = structural_ridge(objective, start)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert ridge.directions.shape[1] == 1
    assert peak < slopes / 2
