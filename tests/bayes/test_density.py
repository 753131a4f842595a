"""The posterior density, apart from any sampling."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fsa_py import InputError, batch, study
from fsa_py.bayes.target import Target
from fsa_py.inference.predictor import predict
from fsa_py.rmark import mark
from tests.batch.studies import TABLE_1
from tests.model_studies import fitted

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
FISH = study.simulate(N=400, k=4, phi=0.7, p=0.5, seed=1)
FISH["mass"] = np.random.default_rng(1).normal(500, 80, len(FISH))


def target(fit, priors=None, random=()):
    return Target(fit.problem, priors or {}, random, 1.0)


def fit_of(model, **parameters):
    return mark(FISH, model=model, model_parameters=parameters)


def jacobian(function, y):
    return np.array([function(y + h) - function(y - h) for h in 1e-6 * np.eye(len(y))]) / 2e-6


@pytest.mark.parametrize(
    ("make", "priors", "random"),
    [
        (lambda: fit_of("CJS", Phi="~mass", p={"link": "cloglog"}), {"Phi": "beta(3, 2)"}, ["Phi"]),
        (lambda: fit_of("CJS", Phi="~mass"), {"Phi:mass": stats.norm(0, 0.01)}, ["p"]),
        (lambda: fit_of("POPAN", p={"link": "loglog"}), {"N": "gamma(4, 0.01)"}, ["pent"]),
        (lambda: fit_of("Closed", p={"share": True}), {"sigma p": "exponential(2)"}, ["p"]),
        (lambda: fitted("Multistrata"), {}, ["Psi", "S"]),
        (lambda: fitted("Robust"), {}, ["p"]),
        (lambda: batch.fit(TABLE_1, method="joint"), {"retention": "beta(9, 1)"}, ["p"]),
    ],
)
def test_its_gradient_matches_differences(make, priors, random):
    fit = make()
    density = target(fit, priors, random)
    y = density.starts(fit.estimate.beta)[2]
    density.measure_information(y)
    y = y + np.random.default_rng(1).normal(0, 0.1, len(y))
    slopes = jacobian(lambda y: density.log_density(y)[0], y)
    assert density.log_density(y)[1] == pytest.approx(slopes, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("CJS", {"Phi": "~time", "p": {"formula": "~-1 + time", "link": "sin"}}),
        ("CJS", {"Phi": {"link": "cloglog"}, "p": {"link": "identity"}}),
        ("POPAN", {"pent": "~time", "N": {"fixed": 50}}),
        ("POPAN", {"pent": "~1", "N": {"fixed": 50}}),
    ],
)
def test_the_default_prior_is_flat_in_probabilities_that_have_their_own_betas(model, parameters):
    fit = fit_of(model, **parameters)
    density, design = target(fit), fit.problem.design
    free = np.isnan(design.fixed)
    own = np.flatnonzero(free)[np.unique(design.matrix[free], axis=0, return_index=True)[1]]

    def reals(y):
        return predict(design, density.reported(y[None])[0][0], {}).reals[own]

    ys = np.random.default_rng(1).normal(size=(4, density.size))
    heights = [density.log_prior(y)[0] - np.linalg.slogdet(jacobian(reals, y))[1] for y in ys]
    assert np.ptp(heights) < 1e-6


def test_the_prior_is_the_same_however_a_covariate_is_scaled():
    table = pd.concat([FISH, (FISH["mass"] / 1000 - 3).rename("kg")], axis=1)
    a, b = (mark(table, model_parameters={"Phi": formula}) for formula in ("~mass", "~kg"))
    for intercept, slope in [(0, 0), (-2, 0.005), (3, -0.002)]:
        grams = target(a).prior(np.array([intercept, slope, 0.3]))[0]
        kilograms = target(b).prior(np.array([intercept + 3000 * slope, 1000 * slope, 0.3]))[0]
        assert grams == pytest.approx(kilograms)


def test_random_effects_are_normal_about_the_fixed_part():
    fit = fit_of("CJS")
    mixed, plain = target(fit, random=["Phi"]), target(fit)
    mixed.measure_information(mixed.starts(fit.estimate.beta)[0])
    gaps = []
    for y in np.random.default_rng(1).normal(0, 0.5, (3, mixed.size)):
        beta, sigma = mixed.beta(y), np.exp(y[-1])
        rates = {"Phi": 1 / (1 + np.exp(-beta[0] - beta[2:])), "p": [1 / (1 + np.exp(-beta[1]))]}
        fixed = {"Phi": {"time": [1, 2, 3], "value": rates["Phi"]}, "p": rates["p"][0]}
        loglik = -fit_of("CJS", **{name: {"fixed": x} for name, x in fixed.items()}).results.lnl / 2
        prior = stats.norm.logpdf(beta[2:], 0, sigma).sum() + stats.halfnorm.logpdf(sigma)
        stretch = np.log(beta[2:] / y[2:-1]).sum() + y[-1]
        gaps.append(mixed.log_density(y)[0] - loglik - prior - stretch - plain.log_prior(y[:2])[0])
    assert np.ptp(gaps) < 1e-8


@pytest.mark.parametrize(
    ("priors", "random", "message"),
    [
        ({"phi": "beta(1, 1)"}, [], "Did you mean 'Phi'"),
        ({"Phi": "beta(1)"}, [], r"beta\(a, b\)"),
        ({"Phi": "beta(-1, 1)"}, [], "not one proper distribution"),
        ({"Phi": stats.poisson(3)}, [], "continuous"),
        ({"Phi": "uniform(2, 3)"}, [], "allows none"),
        ({}, ["p"], "already gives each time"),
        ({}, ["N"], "fewer than two times"),
        ({}, ["S"], "no parameter 'S'"),
    ],
)
def test_a_prior_or_an_effect_that_cannot_apply_is_refused(priors, random, message):
    with pytest.raises(InputError, match=message):
        target(fit_of("POPAN", p="~time"), priors, random)


def unequal_fish():
    """Two groups of a closed population, in which the easily caught are common and rare."""
    random, sex = np.random.default_rng(1), np.repeat(["F", "M"], 300)
    p = np.where(random.random(600) < np.where(sex == "F", 0.7, 0.3), 0.7, 0.2)
    caught = (random.random((600, 6)) < p[:, None]).astype(int)
    fish = {"ch": ["".join(map(str, row)) for row in caught], "sex": sex}
    return pd.DataFrame(fish | {"mass": random.integers(1, 4, 600)})[caught.any(axis=1)]


@pytest.mark.parametrize(
    ("pi", "p", "classes", "allowed"),
    [
        ("~sex", "~sex * mixture", 2, 1 / 4),
        ("~sex", "~sex * mixture + mass", 2, 1 / 4),
        ("~1", "~sex * mixture", 2, 1 / 2),  # the second group's order is the data's to decide
        ("~sex", "~sex + mixture", 2, 1 / 2),
        ("~mixture", "~mixture", 3, 1 / 6 / 2),  # half the points have shares that sum past 1
        ("~1", {"formula": "~mixture", "fixed": {"index": [1, 3], "value": 0.2}}, 2, 1),
    ],
)
def test_classes_are_ordered_just_where_their_labels_mean_nothing(pi, p, classes, allowed):
    options = {"groups": "sex", "mixtures": classes, "model_parameters": {"pi": pi, "p": p}}
    density = target(mark(unequal_fish(), model="HugHet", **options))
    points = np.random.default_rng(1).normal(size=(600, density.size))
    share = np.mean([(density.slack(y) >= 0).all() for y in points])
    assert share == pytest.approx(allowed, abs=3 * np.sqrt(allowed * (1 - allowed) / 600))
