"""Corrections for lost marks, and double tags, against their equations and simulated truth."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import EstimateWarning, InputError, double_tags, mrClosed, stratified

RATES = {"tag_loss": 0.2, "handling_mortality": 0.1}
SERIES = {"n": [100, 120, 110, 130], "m": [0, 9, 15, 26], "method": "Schnabel"}


def test_the_estimates_are_those_of_the_marks_that_are_left():
    assert pytest.approx(360 * 400 / 50) == mrClosed(500, 400, 50, **RATES).N
    marks = np.array([0, 100, 211, 306])
    assert pytest.approx(0.72 * mrClosed(marks, **SERIES).N) == mrClosed(marks, **SERIES, **RATES).N
    counts = [200, 300], [500, 400], [[40, 10], [15, 45]]
    assert stratified(*counts, **RATES).total.estimate == pytest.approx(0.72 * 4000)


def test_groups_share_the_error_of_the_rate():
    counts = [500, 300], [400, 600], [50, 70]
    fit = mrClosed(*counts, method="Ricker", tag_loss=0.2, tag_loss_se=0.04)
    exact = mrClosed(*counts, method="Ricker", tag_loss=0.2)
    total, without = (each.summary(6, incl_SE=True).loc["All"] for each in (fit, exact))
    assert pytest.approx((total.N * 0.04 / 0.8) ** 2, rel=1e-6) == total.SE**2 - without.SE**2
    for kind in ("binomial", "hypergeometric", "normal", "Poisson"):
        wider = fit.confint(type=kind) - exact.confint(type=kind)
        assert (np.sign(wider) == [-1, 1]).all(axis=None)


def test_limits_cover_only_with_the_error_of_the_rate():
    random, covered = np.random.default_rng(1), []
    for _ in range(200):
        known = {"tag_loss": random.normal(0.3, 0.05), "tag_loss_se": 0.05}
        at_large, n, m = 0, random.binomial(20_000, [0.1] * 12), []
        for caught in n:
            m.append(random.hypergeometric(at_large, 20_000 - at_large, caught))
            at_large += random.binomial(caught - m[-1], 0.7)
        fits = [
            mrClosed(n[0], n[1], m[1], method="Chapman", **known),
            mrClosed(n=n, m=m, R=n, method="Schnabel", **known),
            mrClosed(n=n, m=m, R=n, method="Schnabel", tag_loss=known["tag_loss"]),
        ]
        covered.append([x.lcl[0] < 20_000 < x.ucl[0] for x in (fit.to_frame() for fit in fits)])
    *with_error, without = np.mean(covered, axis=0)
    assert_allclose(with_error, 0.95, atol=0.045)
    assert without < 0.5


@pytest.mark.parametrize(("first", "second", "doubled"), [(0.3, 0.3, 1), (0.2, 0.4, 0.3)])
def test_double_tags_recover_the_rate_and_its_error(first, second, doubled):
    chances = np.outer([1 - first, first], [1 - second, second]).ravel()
    draws = np.random.default_rng(1).multinomial(400, chances, 300)
    found = [
        double_tags(both, a + b if first == second else [a, b], share_doubled=doubled).to_frame()
        for both, a, b, _ in draws
    ]
    estimate, se, lcl, ucl = np.array([each.iloc[-1, 1:].tolist() for each in found]).T
    truth = doubled * first * second + (1 - doubled) * first
    assert estimate.mean() == pytest.approx(truth, abs=3 * estimate.std() / np.sqrt(300))
    assert se.mean() == pytest.approx(estimate.std(), rel=0.12)
    assert ((lcl < truth) & (truth < ucl)).mean() == pytest.approx(0.95, abs=0.04)


def test_double_tags_stand_for_a_rate_and_its_error():
    found = double_tags(81, 18)
    by_hand = mrClosed(500, 400, 50, tag_loss=found.rate, tag_loss_se=found.se)
    assert mrClosed(500, 400, 50, tag_loss=found) == by_hand


def test_impossible_rates():
    with pytest.raises(InputError, match="for 5%"):
        mrClosed(500, 400, 50, tag_loss=5)
    with pytest.raises(InputError, match="without `handling_mortality`"):
        stratified(500, 400, 50, handling_mortality_se=0.1)
    with pytest.raises(InputError, match="both tags"):
        double_tags(0, 12)
    with pytest.warns(EstimateWarning, match="Check the rates"):
        assert mrClosed(60, 400, 50, tag_loss=0.5).N == 400
