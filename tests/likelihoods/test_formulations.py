"""The Jolly-Seber formulations describe one process, so their estimates must agree."""

import warnings
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import BoundaryWarning, InputError
from fsa_py.likelihoods.registry import MODELS
from fsa_py.rmark import mark
from tests.likelihoods.populations import open_population

INTERVALS = [1.5, 1, 0.5, 1, 2]
ENTRY = [4, 2, 1, 2, 1, 2]
PRADEL = ["Pradrec", "Pradlambda", "Pradsen", "LinkBarker"]
ABUNDANCE = ["POPAN", "Jolly"]
GROWTH = ["Lambda Population Change", "f Recruitment", "Gamma Seniority"]


@cache
def by_time(model, loss=0.0):
    data, _ = open_population(3, 20_000, ENTRY, [0.8, 0.6, 0.7, 0.8, 0.75], 0.45, INTERVALS, loss)
    formulas = {each.name: "~time" for each in MODELS[model].parameters if each.covers != "once"}
    with warnings.catch_warnings(action="ignore"):
        return mark(data, model=model, time_intervals=INTERVALS, model_parameters=formulas).results


def estimable(results):
    """Phi over all but the last interval, and p at all but the end occasions."""
    real = results.real
    phi, p = real[real.index.str.startswith("Phi ")], real[real.index.str.startswith("p ")]
    return np.r_[phi[["estimate", "se"]].iloc[:4], p[["estimate", "se"]].iloc[-5:-1]]


@pytest.mark.parametrize(
    ("model", "loss"),
    [(model, 0.0) for model in PRADEL + ABUNDANCE]
    + [(model, 0.1) for model in ("LinkBarker", "Pradlambda", *ABUNDANCE)],
)
def test_survival_and_capture_are_those_of_the_recaptures_alone(model, loss):
    # N in the likelihood shifts the estimates by a term of order 1 / N.
    tolerance = 1e-3 if model in ABUNDANCE else 1e-5
    assert by_time(model, loss).converged
    assert_allclose(
        estimable(by_time(model, loss)), estimable(by_time("CJS", loss)), atol=tolerance
    )


@pytest.mark.parametrize("model", PRADEL[1:])
def test_the_pradel_forms_have_one_likelihood(model):
    assert by_time(model).lnl == pytest.approx(by_time("Pradrec").lnl, abs=1e-4)


@pytest.mark.parametrize("loss", [0.0, 0.1])
def test_burnhams_model_is_popan(loss):
    burnham, popan = by_time("Jolly", loss), by_time("POPAN", loss)
    assert burnham.lnl == pytest.approx(popan.lnl, abs=1e-3)
    for name in ("N Population Size", "B Net Births"):
        assert_allclose(*(x.derived[name].iloc[1:4, :4] for x in (burnham, popan)), rtol=1e-3)


@pytest.mark.parametrize("model", PRADEL + ABUNDANCE)
def test_every_formulation_gives_growth_recruitment_and_seniority(model):
    results, inner = by_time(model), slice(1, 4)
    growth, recruitment, seniority = (results.derived[name].iloc[inner] for name in GROWTH)
    phi = (results.real.estimate.to_numpy()[:5] ** INTERVALS)[inner]
    assert_allclose(growth.estimate, phi + recruitment.estimate, rtol=1e-9)
    assert_allclose(seniority.estimate, phi / growth.estimate, rtol=1e-9)
    for name in GROWTH:
        other = by_time("Pradrec").derived[name]
        assert_allclose(results.derived[name].iloc[inner, :4], other.iloc[inner, :4], rtol=3e-3)


@pytest.mark.parametrize("model", ["CJS", *PRADEL, *ABUNDANCE])
def test_the_ends_of_the_study_are_named_as_confounded(model):
    results = by_time(model)
    named = {(label.split()[0], label.split()[-1]) for label in results.confounded}
    ends = {("Phi", "t5"), ("p", "t7")} | (set() if model == "CJS" else {("p", "t1")})
    assert {name for name in named if name[0] in ("Phi", "p")} == ends
    assert results.npar - results.npar_estimable == (1 if model == "CJS" else 2)


def test_growth_cannot_fall_below_survival():
    """With no recruitment for a while, each form must stop at the same boundary."""
    data, _ = open_population(2, 3000, [6, 2, 0, 0, 2, 1], 0.8, 0.5)
    fits = {}
    for model, name in {"Pradrec": "f", "Pradlambda": "Lambda", "Pradsen": "Gamma"}.items():
        with pytest.warns(BoundaryWarning):
            fits[model] = mark(data, model=model, model_parameters={name: "~time"}).results
    for model in ("Pradlambda", "Pradsen"):
        assert fits[model].lnl == pytest.approx(fits["Pradrec"].lnl, abs=1e-4)
        assert fits[model].npar_unadjusted == fits["Pradrec"].npar_unadjusted
        growth = [fits[each].derived[GROWTH[0]] for each in (model, "Pradrec")]
        assert_allclose(*growth, rtol=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_burnhams_model_converges_on_thin_data(seed):
    data, _ = open_population(seed, 60, [5, 1, 1, 0, 1], 0.7, 0.3 + 0.08 * seed, loss=0.1)
    with warnings.catch_warnings(action="ignore"):
        burnham = mark(data, model="Jolly", model_parameters={"Lambda": "~time"}).results
        popan = mark(data, model="POPAN", model_parameters={"pent": "~time"}).results
    assert burnham.converged
    assert burnham.lnl <= popan.lnl + 1e-3


@pytest.mark.parametrize("model", ["Pradrec", "Pradsen"])
def test_losses_on_capture_are_refused_where_the_model_has_no_place_for_them(model):
    with pytest.raises(InputError, match=r"(?i)losses on capture"):
        by_time(model, 0.1)
