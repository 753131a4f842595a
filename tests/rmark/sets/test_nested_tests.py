"""Likelihood-ratio tests, the analysis of deviance, and which designs are nested."""

from functools import cache

import numpy as np
import pytest
from scipy.stats import chi2, f

from fsa_py import BoundaryWarning, InputError, study
from fsa_py.inference.nesting import nesting
from fsa_py.rmark import (
    adjust_chat,
    anodev,
    collect_models,
    likelihood_ratio_test,
    make_mark_model,
    mark,
    process_data,
)

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.EstimabilityWarning")

FISH = study.simulate(1500, 5, [0.9, 0.7, 0.75, 0.5], 0.6, seed=1)
FISH = FISH.assign(sex=np.resize(["F", "M"], len(FISH)), mass=np.resize([1, 2, 4.0], len(FISH)))
DATA = process_data(FISH, groups="sex")


@cache
def fit(Phi, p="~1"):
    return mark(DATA, model_parameters={"Phi": Phi, "p": p}, output=False)


@pytest.mark.parametrize(
    ("reduced", "general", "nested"),
    [
        ("~Time", "~time", True),
        ("~sex + time", "~-1 + sex:time", True),
        ("~mass", "~sex * mass", True),
        ("~sex", "~time", False),
        ("~Time", "~age", False),
        ("~mass", "~sex * time", False),
        ("~sex", "~mass + Time", False),
        ({"fixed": 0.7}, "~1", True),
        ({"formula": "~1", "fixed": {"time": 2, "value": 0.7}}, "~time", True),
        ({"formula": "~1", "fixed": {"time": 2, "value": 0.7}}, "~Time", False),
        ("~1", {"formula": "~time", "fixed": {"time": 2, "value": 0.7}}, False),
        ({"formula": "~1", "link": "sin"}, "~Time", True),
        ({"formula": "~Time", "link": "cloglog"}, "~time", True),
        ({"formula": "~Time", "link": "cloglog"}, "~Time + sex", False),
    ],
)
def test_nesting_is_judged_from_the_designs(reduced, general, nested):
    small, large = (
        make_mark_model(DATA, parameters={"Phi": x}).problem for x in (reduced, general)
    )
    found = nesting(small, large)
    assert bool(found and found.nested) == nested


def test_two_fits_in_either_order():
    gain = fit("~1").results.lnl - fit("~time").results.lnl
    for pair in ([fit("~1"), fit("~time")], [fit("~time"), fit("~1")]):
        row = likelihood_ratio_test(*pair).iloc[0].tolist()
        assert row[:2] == ["Phi(~1)p(~1)", "Phi(~time)p(~1)"]
        assert row[2:] == pytest.approx([gain, 3, chi2.sf(gain, 3)])


def test_a_confounded_pair_counts_once():
    assert likelihood_ratio_test(fit("~time"), fit("~time", "~time")).df.tolist() == [2]


def test_a_set_gives_its_nested_pairs_with_its_chat():
    fits = collect_models({x: fit(x) for x in ("~1", "~sex", "~Time", "~time")})
    found = likelihood_ratio_test(fits)
    pairs = {("~1", "~sex"), ("~1", "~Time"), ("~1", "~time"), ("~Time", "~time")}
    assert set(zip(found.reduced, found.general, strict=True)) == pairs
    halved = likelihood_ratio_test(adjust_chat(2, fits))["Chi.square"]
    assert halved.tolist() == pytest.approx((found["Chi.square"] / 2).tolist())


def test_what_cannot_be_tested_is_refused_or_flagged():
    with pytest.raises(InputError, match="not a special case"):
        likelihood_ratio_test(fit("~sex"), fit("~time"))
    with pytest.raises(InputError, match="different data"):
        likelihood_ratio_test(mark(FISH[10:], output=False), fit("~time"))
    immortal = mark(DATA, model_parameters={"Phi": {"fixed": 1}}, output=False)
    with pytest.warns(BoundaryWarning, match="too large a P"):
        likelihood_ratio_test(immortal, fit("~1"))


def test_the_analysis_of_deviance():
    constant, trend, full = (fit(x).results.lnl for x in ("~1", "~Time", "~time"))
    F = (constant - trend) / ((trend - full) / 2)
    row = anodev(fit("~1"), fit("~Time"), fit("~time")).loc["Covariate", ["F", "P", "R2"]]
    assert row.tolist() == pytest.approx([F, f.sf(F, 1, 2), (constant - trend) / (constant - full)])
    with pytest.raises(InputError, match="not a special case"):
        anodev(fit("~1"), fit("~time"), fit("~Time"))
