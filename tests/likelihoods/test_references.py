"""Every model against its plain reference, and its gradient against finite differences."""

from math import lgamma, log

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from fsa_py.data.histories import Histories, parse_histories
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.problem import Design, Problem
from fsa_py.likelihoods.registry import MODELS
from tests.likelihoods import plain
from tests.model_studies import FIRST_MODELS

GROUPS = 2
WITH_WEIGHT = ("CJS", "Pradrec", "Pradsen", "Pradlambda", "LinkBarker", "Huggins")
CENTRE = {"N": 5.5, "f0": 2.0, "f": -1.0, "Lambda": 0.3, "pent": -0.5}


class Case:
    """Random histories, with a free value in every cell and perhaps a slope on weight."""

    def __init__(self, name, occasions, weighted):
        self.model, self.k = MODELS[name], occasions
        random = np.random.default_rng(occasions)
        symbols = ["0", "1", "1", "0", *(["."] if "." in self.model.symbols else [])]
        drawn = ("".join(random.choice(symbols, occasions)) for _ in range(40))
        self.histories = [history for history in drawn if "1" in history]
        size = len(self.histories)
        self.intervals = random.uniform(0.5, 2, occasions - 1)
        self.data = Histories(
            parse_histories(self.histories, self.model.symbols),
            random.integers(1, 4, size).astype(float),
            (random.random(size) < 0.2) & self.model.losses,
            np.arange(size) % GROUPS,
            GROUPS,
            self.intervals,
            {"weight": random.normal(size=size).round(1)} if weighted else {},
        )
        self.indices, links, centres = {}, [], []
        for each in self.model.parameters:
            cells = len(each.layout(occasions)[0])
            self.indices[each.name] = len(links) + np.arange(GROUPS * cells).reshape(GROUPS, -1)
            for group in range(GROUPS):
                links += [f"mlogit({group})" if each.link == "mlogit" else each.link] * cells
            centres += [CENTRE.get(each.name, 0.0)] * GROUPS * cells
        matrix, covariates = np.eye(len(links)), {}
        self.beta = np.array(centres) + random.uniform(-0.3, 0.3, len(links))
        self.slope = 0.4 if weighted else 0.0
        if weighted:
            rows = self.indices["p"].ravel()
            matrix = np.c_[matrix, np.isin(np.arange(len(links)), rows)]
            covariates = {"weight": np.c_[rows, np.full(len(rows), len(links))]}
            self.beta = np.r_[self.beta, self.slope]
        labels = [str(index) for index in range(len(self.beta))]
        fixed = np.full(len(links), np.nan)
        design = Design(matrix, links, fixed, labels[: len(links)], labels, covariates)
        self.objective = Objective(Problem(self.model, self.data, self.indices, design))

    def reals(self, group, weight=0.0):
        reals = {}
        for each in self.model.parameters:
            eta = self.beta[self.indices[each.name][group]]
            eta = eta + self.slope * weight * (each.name == "p")
            scale = 1 + np.exp(eta).sum() if each.link == "mlogit" else 1
            reals[each.name] = expit(eta) if each.link == "logit" else np.exp(eta) / scale
        return reals

    def rows(self, group):
        data = self.data
        return [
            (history, data.animals[row], data.lost[row])
            for row, history in enumerate(self.histories)
            if data.group[row] == group
        ]

    def group_loglik(self, group):
        name, reals, rows = self.model.name, self.reals(group), self.rows(group)
        if name == "POPAN":
            entry = np.r_[1 - reals["pent"].sum(), reals["pent"]]
            phi = reals["Phi"] ** self.intervals
            return plain.superpopulation(rows, entry, phi, reals["p"], reals["N"][0])
        if name == "Jolly":
            growth, phi = reals["Lambda"] ** self.intervals, reals["Phi"] ** self.intervals
            return plain.burnham(rows, reals["N"][0], growth, phi, reals["p"])
        weights = self.data.covariates.get("weight", np.zeros(len(self.histories)))
        total = sum(
            animals * log(self.chance(history, lost, self.reals(group, weight), rows))
            for (history, animals, lost), weight in zip(
                rows, weights[self.data.group == group], strict=True
            )
        )
        if name == "Closed":
            n, f0 = sum(row[1] for row in rows), reals["f0"][0]
            total += lgamma(n + f0 + 1) - lgamma(f0 + 1) + f0 * np.log(1 - reals["p"]).sum()
        return total

    def chance(self, history, lost, reals, rows):
        name, p, k = self.model.name, reals["p"], self.k
        if name in ("Closed", "Huggins"):
            given = 1 - plain.never_caught(history, p) if name == "Huggins" else 1
            return plain.closed(history, lost, p, reals["c"]) / given
        if name == "CJS":
            cohort = min(history.index("1"), k - 2)
            phi, later_p = np.zeros((2, k - 1, k - 1))
            phi[np.triu_indices(k - 1)], later_p[np.triu_indices(k - 1)] = reals["Phi"], p
            return plain.cjs(history, lost, phi[cohort] ** self.intervals, [0, *later_p[cohort]])
        loss_rate = np.zeros(k)
        if name == "Pradsen":
            seniority = reals["Gamma"]
        elif name == "Pradlambda":
            seniority = reals["Phi"] / reals["Lambda"]
            for j in range(k):
                caught = [(a, gone and h.rindex("1") == j) for h, a, gone in rows if h[j] == "1"]
                loss_rate[j] = sum(a for a, gone in caught if gone) / sum(a for a, _ in caught)
        else:
            seniority = reals["Phi"] / (reals["Phi"] + reals["f"])
        phi = reals["Phi"] ** self.intervals
        return plain.pradel(history, lost, phi, p, seniority**self.intervals, loss_rate)


CASES = [(name, k, False) for name in FIRST_MODELS for k in (2, 3, 6)]
CASES += [(name, 5, True) for name in WITH_WEIGHT]


def central_differences(function, point):
    steps = 1e-5 * np.eye(len(point))
    return [(function(point + step)[0] - function(point - step)[0]) / 2e-5 for step in steps]


@pytest.mark.parametrize(("name", "occasions", "weighted"), CASES)
def test_equals_the_product_over_histories(name, occasions, weighted):
    case = Case(name, occasions, weighted)
    expected = -2 * sum(case.group_loglik(group) for group in range(GROUPS))
    assert case.objective.neg2lnl(case.beta) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("name", "occasions", "weighted"), [*CASES, ("POPAN", 5, True), ("Jolly", 5, True)]
)
def test_gradient(name, occasions, weighted):
    case = Case(name, occasions, weighted)
    function = case.objective.value_and_gradient
    expected = central_differences(function, case.beta)
    assert_allclose(function(case.beta)[1], expected, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", ["Pradlambda", "Jolly"])
def test_gradient_where_a_constraint_is_broken(name):
    case = Case(name, 4, False)
    case.beta[case.indices["Lambda"][0, 1]] = np.log(case.reals(0)["Phi"][1]) - 0.01

    def surface(theta):
        values, gradients = Lagrangian(case.objective)(theta[None], np.zeros(1, int))
        return values[0], gradients[0]

    theta = np.linalg.solve(case.objective.basis, case.beta)
    assert surface(theta)[0] > case.objective.neg2lnl(case.beta) + 1e-3
    assert_allclose(surface(theta)[1], central_differences(surface, theta), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ["Closed", "POPAN"])
def test_a_vast_population_with_no_chance_of_capture_gains_nothing_from_rounding(name):
    """As N → ∞ with N·p constant the first captures become Poisson, and ln L levels off."""
    case = Case(name, 3, False)
    size = "f0" if name == "Closed" else "N"

    def without_recaptures(log_size):
        beta = case.beta.copy()
        beta[case.indices[size]], beta[case.indices["p"]] = log_size, 3 - log_size
        recaptured = sum(a * (h.count("1") - 1) for g in (0, 1) for h, a, _ in case.rows(g))
        return case.objective.neg2lnl(beta) - 2 * log_size * recaptured * (name == "POPAN")

    assert without_recaptures(60.0) == pytest.approx(without_recaptures(25.0), abs=1e-4)
