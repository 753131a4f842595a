"""The models with states, sessions, mixtures or deaths, against plain sums over paths."""

from dataclasses import replace
from math import log

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py.data.histories import Histories
from fsa_py.likelihoods.registry import MODELS
from tests.likelihoods import paths, plain
from tests.model_studies import STUDIES

GROUPS, STATES, SUBTRACTED, CLASSES = 2, "BAC", {"B": "B", "A": "C", "C": "B"}, 3
RANGES = {"Psi": (0.05, 0.45), "pi": (0.1, 0.45), "f0": (1, 9), "sigmap": (0.3, 1.2)}
RANGES["sigmaphi"] = RANGES["sigmap"]


def random_history(model, k, random):
    symbols = [*"000", *model.symbols[2:], *(STATES if model.encoding.has_states else "111")]
    history = "".join(random.choice(symbols, k))
    if not model.encoding.ends_with_interval:
        return history
    dies = random.integers(history.rfind("1"), 2 * k)
    dies = -1 if model.name == "Known" and dies != history.rfind("1") else dies
    return "".join(live + str(int(j == dies)) for j, live in enumerate(history))


class Case:
    """Random histories with dots and losses, and a different value in every cell."""

    def __init__(self, name, weighted):
        self.model = model = MODELS[name]
        encoding, random = model.encoding, np.random.default_rng(len(name))
        self.k = k = 9 if encoding.has_sessions else 4
        states = tuple(STATES) * encoding.has_states
        drawn = (random_history(model, k, random) for _ in range(40))
        step = 1 + encoding.ends_with_interval
        self.histories = [history for history in drawn if set(history[::step]) - {"0", "."}]
        size = len(self.histories)
        intervals = random.uniform(0.5, 2, encoding.interval_count(k))
        if encoding.has_sessions:
            intervals *= [0, 1, 0, 0, 1, 0, 1, 0]
        self.lengths = intervals[intervals > 0]
        self.dimensions = replace(
            encoding.dimensions(k, intervals),
            states=states,
            subtracted=tuple(STATES.index(SUBTRACTED[state]) for state in states),
            mixtures=CLASSES if model.mixtures > 1 else 1,
        )
        self.data = Histories(
            encoding.read(self.histories, model.symbols, states),
            random.integers(1, 4, size).astype(float),
            random.random(size) < 0.2,
            np.arange(size) % GROUPS,
            GROUPS,
            intervals,
            {"weight": random.uniform(0.7, 1, size).round(1)} if weighted else {},
            self.dimensions,
        )
        self.cells = {each.name: each.cells(self.dimensions) for each in model.parameters}
        self.values = {
            name: random.uniform(*RANGES.get(name, (0.2, 0.9)), (GROUPS, len(cells)))
            for name, cells in self.cells.items()
        }
        self.likelihood = model.likelihood(self.data)
        self.reals = self.reals_of(self.likelihood)

    def reals_of(self, likelihood):
        """The weight multiplies the first parameter and p."""
        patterns = likelihood.patterns
        weight = patterns.covariates.get("weight", np.ones(len(patterns)))[:, None]
        return {
            name: self.values[name][patterns.group[:, None], cells] * weight ** self.weighs(name)
            for name, cells in likelihood.cells.items()
        }

    def weighs(self, name):
        return name in (self.model.parameters[0].name, "p")

    def lookup(self, row):
        cohort = self.likelihood.release[row]
        weight = self.data.covariates.get("weight", np.ones(row + 1))[row]

        def at(name, occasion, **place):
            cells = self.cells[name]
            found = (cells.occasion == occasion) & (
                cells.cohort == cohort * cells.parameter.by_cohort
            )
            for axis, value in place.items():
                found &= cells.axes[axis] == (STATES.index(value) if "stratum" in axis else value)
            (value,) = self.values[name][self.data.group[row], found]
            return value * weight ** self.weighs(name)

        return at

    def sessions(self, history):
        return ["".join(part) for part in np.split(list(history), [2, 5, 7])]

    def chance(self, row):
        name, history, lost = self.model.name, self.histories[row], self.data.lost[row]
        given = (history, lost, self.lookup(row))
        if name == "Multistrata":
            return paths.multistate(*given, self.lengths, STATES, SUBTRACTED)
        if self.model.encoding.has_sessions:
            chance = paths.robust(self.sessions(history), *given[1:], self.lengths)
            for t, part in enumerate(self.sessions(history) if name == "Robust" else ()):
                p = paths.session_chances(part, given[2], session=t)[0]
                chance *= 1 - plain.never_caught(part, p) if "1" in part else 1
            return chance
        if self.model.closed:
            chance, missed = paths.closed_mixture(*given, CLASSES, "c" not in self.cells)
            return chance if "f0" in self.cells else chance / (1 - missed)
        if name == "CJSMixture":
            return paths.cjs_mixture(*given, self.lengths, CLASSES)
        if name == "Known":
            return paths.known(history, given[2], self.lengths)
        return {"CJSRandom": paths.cjs_random, "Burnham": paths.live_dead}[name](
            *given, self.lengths
        )

    def never_seen(self, group):
        """Row `group` is that group's first; as in MARK, the weight is that of the first of all."""
        weights = {name: x[[0] * len(x)] for name, x in self.data.covariates.items()}
        own, self.data = self.data, replace(self.data, covariates=weights)
        at, self.data = self.lookup(group), own
        rows = np.flatnonzero(own.group == group)
        if self.model.closed:
            missed = paths.closed_mixture("0" * self.k, False, at, CLASSES, "c" not in self.cells)
            return paths.unseen(own.animals[rows].sum(), at("f0", 0), missed[1])
        total = 0
        for t, size in enumerate(self.dimensions.sessions):
            seen = sum(own.animals[r] for r in rows if "1" in self.sessions(self.histories[r])[t])
            p = paths.session_chances("0" * size, at, session=t)[0]
            total += paths.unseen(seen, at("f0", 0, session=t), np.prod(1 - p))
        return total


CASES = [(name, False) for name in STUDIES]
CASES += [(name, True) for name in STUDIES if name not in ("HetClosed", "FullHet")]


@pytest.mark.parametrize(("name", "weighted"), CASES)
def test_equals_the_sum_over_paths(name, weighted):
    case = Case(name, weighted)
    expected = sum(n * log(case.chance(row)) for row, n in enumerate(case.data.animals))
    if "f0" in case.cells:
        expected += sum(case.never_seen(group) for group in range(GROUPS))
    assert case.likelihood.loglik(case.reals)[0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(("name", "weighted"), CASES)
def test_gradient(name, weighted):
    case, random = Case(name, weighted), np.random.default_rng(0)
    gradient = case.likelihood.loglik(case.reals)[1]
    for parameter, values in case.reals.items():
        step = 1e-6 * random.normal(size=values.shape)
        above, below = (
            case.likelihood.loglik(case.reals | {parameter: values + sign * step})[0]
            for sign in (1, -1)
        )
        assert_allclose((gradient[parameter] * step).sum(), (above - below) / 2, 1e-5, 1e-11)


@pytest.mark.parametrize("name", STUDIES)
def test_pooling_the_cohorts_that_are_alike_changes_nothing(name):
    case = Case(name, False)
    equal = {}
    for parameter, cells in case.cells.items():
        kept = np.where(cells.cohort == 1, np.arange(len(cells)), cells.in_first_cohort)
        equal[parameter] = np.array([cells.in_first_cohort, len(cells) + kept])
        case.values[parameter] = case.values[parameter].ravel()[equal[parameter]]
    pooled = case.likelihood.pooled(equal)
    expected = case.likelihood.loglik(case.reals_of(case.likelihood))[0]
    assert pooled.loglik(case.reals_of(pooled))[0] == pytest.approx(expected, rel=1e-12)
    if any(each.by_cohort for each in case.model.parameters):
        assert len(pooled.patterns) < len(case.likelihood.patterns) or pooled.splits_by_dots


@pytest.mark.parametrize("name", [name for name in STUDIES if MODELS[name].likelihood.batched])
def test_trial_points_in_one_call_equal_those_in_turn(name):
    case = Case(name, False)
    trials = [{key: x * factor for key, x in case.reals.items()} for factor in (1, 0.9, 0.8)]
    stacked = {key: np.array([each[key] for each in trials]) for key in case.reals}
    loglik, gradient = case.likelihood.loglik(stacked)
    for place, reals in enumerate(trials):
        one, its_gradient = case.likelihood.loglik(reals)
        assert loglik[place] == pytest.approx(one, rel=1e-12)
        for key in reals:
            assert_allclose(gradient[key][place], its_gradient[key], 1e-10, 1e-12)
