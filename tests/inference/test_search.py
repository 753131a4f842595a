"""The short cuts of the search against plain evaluation, and its further starts."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import EstimateWarning
from fsa_py.inference.estimate import estimate
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.starts import first_start
from fsa_py.likelihoods.model import Likelihood, Patterns
from fsa_py.likelihoods.pradrec import Recruitment
from fsa_py.results.fit import make_fit
from fsa_py.rmark import mark
from tests.likelihoods.populations import open_population

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.BoundaryWarning")


def problem_of(model, **formulas):
    fish, _ = open_population(1, 300, [3, 1, 1, 1, 1], 0.75, 0.5)
    fish["sex"] = np.resize(["F", "M"], len(fish))
    return mark(fish, model=model, groups="sex", model_parameters=formulas, run=False).problem


def unpooled_neg2lnl(problem, beta):
    """Every cell's real from its own row of the design; for logit and one mlogit set a group."""
    likelihood, eta = problem.model.likelihood(problem.data), problem.design.matrix @ beta
    reals = {}
    for name, cells in likelihood.cells.items():
        odds = np.exp(eta[problem.indices[name][likelihood.patterns.group[:, None], cells]])
        total = {"pent": odds.sum(axis=1, keepdims=True), "N": 0}.get(name, odds)
        reals[name] = odds / (1 + total)
    return -2 * likelihood.loglik(reals)[0]


@pytest.mark.parametrize(
    "model",
    [
        "CJS",
        "POPAN",
        "Jolly",
        "Pradrec",
        "Pradsen",
        "Pradlambda",
        "LinkBarker",
        "Closed",
        "Huggins",
    ],
)
def test_trial_points_in_one_call_equal_those_in_turn(model):
    objective = Objective(problem_of(model, p="~sex + time"))
    start, searches = first_start(objective), np.zeros(6, int)
    thetas = start + np.random.default_rng(0).normal(0, 0.2, (6, len(start)))
    assert len(objective.batches(6)) == 1
    with np.errstate(all="ignore"):
        values, gradients = Lagrangian(objective)(thetas, searches)
        each = [Lagrangian(objective)(theta[None], searches[:1]) for theta in thetas]
    possible = np.isfinite(values)
    assert possible.sum() > 1
    assert_allclose(values, [value[0] for value, _ in each], 1e-12)
    assert_allclose(gradients[possible], np.array([g[0] for _, g in each])[possible], 1e-9, 1e-9)


def test_a_subclass_is_evaluated_one_point_at_a_time():
    class Own(Recruitment):
        def growth(self, reals):
            assert reals["Phi"].ndim == 2
            return super().growth(reals)

    problem = problem_of("Pradrec", Phi="~time")
    own = replace(problem, model=replace(problem.model, likelihood=Own))
    assert estimate(own).neg2lnl == pytest.approx(estimate(problem).neg2lnl, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "patterns"),
    [("~sex * time", 2), ("~age", 8), ("~cohort", 8), ("~I(Cohort > 1)", 4)],
)
def test_cohorts_are_pooled_just_where_the_design_ignores_them(formula, patterns):
    problem = problem_of("CJS", Phi=formula)
    objective = Objective(problem)
    beta = np.random.default_rng(0).normal(size=len(problem.design.beta_labels))
    assert len(objective.pooled.patterns) == patterns
    assert objective.neg2lnl(beta) == pytest.approx(unpooled_neg2lnl(problem, beta), rel=1e-12)


@pytest.mark.parametrize(("formula", "members"), [("~1", 4), ("~time", 4), ("~sex", 8)])
def test_equal_mlogit_sets_are_computed_once(formula, members):
    problem = problem_of("POPAN", pent=formula)
    objective = Objective(problem)
    beta = np.random.default_rng(0).normal(size=len(problem.design.beta_labels))
    assert sum(link.startswith("mlogit") for link in objective.design.links) == members
    assert objective.neg2lnl(beta) == pytest.approx(unpooled_neg2lnl(problem, beta), rel=1e-12)


class TwoPeaks(Likelihood):
    """A broad peak at Phi = 0.3, and one that is higher but very narrow at 0.8."""

    multimodal = True

    def __init__(self, data):
        self.patterns, self.sample_size = Patterns(np.zeros(1, int)), 100.0
        self.cells = {"Phi": np.zeros((1, 1), int), "p": np.zeros((1, 1), int)}

    def loglik(self, reals):
        phi = reals["Phi"]
        peak = 30 * np.exp(-(((phi - 0.8) / 1e-4) ** 2))
        slope = -100 * (phi - 0.3) - peak * 2 * (phi - 0.8) / 1e-8
        return (peak - 50 * (phi - 0.3) ** 2).item(), {"Phi": slope, "p": 0 * phi}

    def start(self):
        return {"Phi": 0.4, "p": 0.5}

    def further_starts(self):
        return [{"Phi": 0.80001, "p": 0.5}]


def test_a_best_maximum_that_only_one_start_reached_is_reported_with_a_warning():
    problem = mark(["11", "10"], model_parameters={"p": {"fixed": 0.5}}, run=False).problem
    objective = Objective(replace(problem, model=replace(problem.model, likelihood=TwoPeaks)))
    with pytest.warns(EstimateWarning, match="only 1 of"):
        results = make_fit(objective, estimate(objective)).results
    assert results.lnl == pytest.approx(-35, abs=1e-3)
    assert results.starts > 10
    assert results["starts.best"] == 1


def test_a_firm_fit_of_a_model_with_one_maximum_makes_one_start():
    fish, _ = open_population(1, 300, [3, 1, 1, 1, 1], 0.75, 0.5)
    results = mark(fish).results
    assert (results.starts, results.starts_best) == (1, 1)
    assert mark(fish, retry=5).results.starts_best >= 5


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
def test_a_multistate_fit_reaches_its_best_maximum_from_any_start():
    histories = [
        "2021202",
        "2020201",
        "2020202",
        "2201021",
        "1110101",
        "1010101",
        "1010102",
        "2102011",
    ]
    parameters = {
        "S": {"formula": "~1", "fixed": 1},
        "p": "~stratum",
        "Psi": "~-1+stratum:tostratum",
    }
    problem = mark(
        histories * 4, model="Multistrata", model_parameters=parameters, run=False
    ).problem
    local = set()
    for beta in np.random.default_rng(0).normal(0, 2, (12, 4)):
        objective = Objective(problem)
        with np.errstate(all="ignore"):
            local.add(round(Lagrangian(objective).finish(objective.theta_of(beta)).value, 2))
        reals = objective.reals(beta)
        objective.outline.start = lambda reals=reals: reals
        objective.outline.further_starts = list
        assert estimate(objective).neg2lnl == pytest.approx(397.89, abs=0.01)
    assert 410.77 in local


@pytest.mark.parametrize("model", ["POPAN", "CJS"])
@pytest.mark.parametrize("intervals", [[1, 1, 1, 1], [0.1, 0.2, 0.1, 0.1]])
def test_an_objective_given_other_data_fits_as_a_new_one_does(model, intervals):
    problems = [
        mark(
            open_population(seed, 300, [3, 1, 1, 1, 1], 0.75, 0.5)[0],
            model=model,
            time_intervals=lengths,
            run=False,
        ).problem
        for seed, lengths in ((1, [1, 1, 1, 1]), (2, intervals))
    ]
    first = Objective(problems[0])
    theta = first_start(first)[None]  # leaves an evaluation of the first data in memory
    shared, new = first.with_data(problems[1].data), Objective(problems[1])
    assert shared.evaluate(theta)[0] == new.evaluate(theta)[0]
    assert estimate(shared).beta.tolist() == estimate(new).beta.tolist()
