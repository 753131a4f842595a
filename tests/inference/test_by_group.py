"""The Hessian from differences that move every group at once, against plain differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py.core.arrays import inverse_root
from fsa_py.inference import by_group
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.local import differenced
from fsa_py.inference.optimise.starts import first_start
from fsa_py.likelihoods.registry import MODELS
from fsa_py.rmark import mark
from tests.invariance.studies import Case
from tests.likelihoods.populations import open_population

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("shared", [0, 1])
def test_grouped_differences_give_the_plain_hessian(model, shared, monkeypatch):
    monkeypatch.setattr(by_group, "_FEWEST_DIMENSIONS", 0)
    monkeypatch.setattr(by_group, "_MOST_DIFFERENCES", np.inf)
    case = Case(model)
    formulas = case.specifications
    for each in list(formulas.values())[shared::2]:
        each["formula"] = each["formula"] + " + site"
    objective = Objective(case.fit(case.table(1), formulas, run=False).problem)
    assert bool(objective.grouped_hessian) == objective.pooled.batched
    start, search = first_start(objective), np.zeros(1, int)
    theta = start + np.random.default_rng(0).normal(0, 0.1, (1, len(start)))
    with np.errstate(all="ignore"):
        lagrangian = Lagrangian(objective)
        plain = differenced(lagrangian, theta, search, None)
        assert_allclose(lagrangian.hessians(theta, search), plain, atol=1e-7 * np.abs(plain).max())


def test_groups_that_share_nothing_equal_their_own_fits():
    fish, _ = open_population(1, 30_000, [3, 1, 1, 1, 1, 1, 1], 0.75, 0.6)
    fish["site"] = np.resize([f"s{number:02}" for number in range(30)], len(fish))
    formulas = {"Phi": "~site * time", "p": "~site"}
    fit = mark(fish, groups="site", model_parameters=formulas)
    assert len(Objective(fit.problem).grouped_hessian.shifts) == 7
    for site in ("s00", "s17"):
        alone = mark(fish[fish["site"] == site], model_parameters={"Phi": "~time"}).results.real
        ours = fit.results.real.filter(like=f" g{site} ", axis=0)
        assert_allclose(ours[["estimate", "se"]], alone[["estimate", "se"]], rtol=1e-5)


def test_the_inverse_root_of_a_large_matrix():
    factor = np.random.default_rng(0).normal(size=(400, 231))
    root = inverse_root(matrix := factor.T @ factor)
    assert_allclose(root.T @ matrix @ root, np.eye(231), atol=1e-12)
