"""Many replicates fitted at once give what each gives alone, which `test_run` ties to `mark`."""

import numpy as np
import pandas as pd
import pytest

from fsa_py import study
from fsa_py.study import folder
from fsa_py.study.methods import STACKED
from fsa_py.study.replicates import Job, fit_replicates, plan_of, sample_of

POND = {"N": 400, "k": 5, "phi": 0.8, "p": 0.5}
UNEVEN = {"N": 900, "k": 4, "phi": [0.9, 0.6, 0.7], "p": 0.5, "pent": [0.4, 0.1, 0.3, 0.2]}
UNEVEN |= {"losses": 0.1, "time_intervals": [1, 2, 0.5]}
CASES = {
    "firm": (POND, {}),
    "uneven": (UNEVEN, {}),
    "sparse": ({"N": 200, "k": 7, "phi": 0.2, "p": 0.3}, {}),
    "certain": (POND | {"N": 900, "phi": 1.0}, {}),
    "confounded": (POND | {"N": 900}, {"Phi": "~time", "p": "~time"}),
    "empty": ({"N": 6, "k": 4, "phi": 0.0, "p": 0.2}, {}),
}
COLUMNS = list(folder.COLUMNS)[1:]

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def both_ways(scenario, method, replicates=16):
    plan, numbers = plan_of([scenario], [method], replicates, 1), range(1, replicates + 1)
    jobs = (Job(plan.scenarios[0], plan.methods, 1, numbers, way) for way in (True, False))
    return (pd.DataFrame(fit_replicates(job), columns=COLUMNS) for job in jobs)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", STACKED)
def test_replicates_side_by_side_equal_those_fitted_alone(method, case):
    scenario, formulas = CASES[case]
    together, alone = both_ways(scenario, {"method": method} | formulas)
    labels = [*COLUMNS[:5], "note", "reason"]
    pd.testing.assert_frame_equal(together[labels], alone[labels])
    assert together["se"].isna().equals(alone["se"].isna())
    sound, figures = alone["note"] == "", COLUMNS[5:9]
    ours, theirs = together.loc[sound, figures], alone.loc[sound, figures]
    np.testing.assert_allclose(ours, theirs, rtol=1e-5, atol=1e-12)
    # A search stops short of a boundary at no exact place.
    edge = (alone["note"] == "boundary") & alone["se"].notna()
    ours, theirs = together.loc[edge, "estimate"], alone.loc[edge, "estimate"]
    np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("name", STACKED)
def test_ordinary_replicates_are_all_fitted_side_by_side(name):
    plan = plan_of([POND], name, 5, 1)
    samples = [sample_of(plan.scenarios[0], 1, number) for number in range(5)]
    assert sorted(plan.methods[name].side_by_side(samples)) == list(range(5))


def test_large_cohorts_are_fitted_one_at_a_time():
    together, alone = both_ways(POND | {"N": 20_000}, "likelihood", 2)
    pd.testing.assert_frame_equal(together, alone, check_exact=True)


def test_a_long_study_owes_nothing_to_workers_or_to_other_methods():
    methods = ["Jolly", "pseudo", "POPAN"]
    serial = study.run(POND, methods, 51, n_jobs=1).replicates
    parallel = study.run(POND, methods, 51, n_jobs=2).replicates
    pd.testing.assert_frame_equal(parallel, serial, check_exact=True)
    fits = serial[["replicate", "method"]].drop_duplicates().to_numpy().tolist()
    assert fits == [[number, method] for number in range(1, 52) for method in methods]
    alone = study.run(POND, "pseudo", 51, n_jobs=1).replicates
    assert alone["estimate"].tolist() == serial.query("method == 'pseudo'")["estimate"].tolist()


def test_further_starts_find_the_rival_maxima_that_they_find_alone():
    method = {"method": "POPAN", "Phi": "~Time + I(Time^2) + I(Time^3)", "p": "~time"}
    plan = plan_of([{"N": 900, "k": 6, "phi": 0.8, "p": 0.5}], [method], 50, 5)
    jobs = (Job(plan.scenarios[0], plan.methods, 5, range(71, 121), way) for way in (True, False))
    together, alone = (pd.DataFrame(fit_replicates(job), columns=COLUMNS) for job in jobs)
    sound = alone["note"] == ""
    np.testing.assert_allclose(together["estimate"][sound], alone["estimate"][sound], rtol=1e-4)
