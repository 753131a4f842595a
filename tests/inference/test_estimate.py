"""The optimiser, the covariance and the count, on cases whose answers are known in closed form."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar
from scipy.stats import chi2

from fsa_py import BoundaryWarning, ConvergenceWarning, EstimabilityWarning, InputError
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise import local
from fsa_py.inference.optimise.starts import off_boundary
from fsa_py.rmark import make_design_data, mark, process_data
from tests.likelihoods import plain
from tests.likelihoods.populations import open_population

RISE = chi2.ppf(0.95, 1)


def binomial(survived, died, link="logit", **options):
    """With p fixed at 1, one interval of CJS is a binomial sample."""
    data = pd.DataFrame({"ch": ["11", "10"], "freq": [survived, died]}).query("freq > 0")
    formulas = {"Phi": {"formula": "~1", "link": link}, "p": {"fixed": 1}}
    return mark(data, model_parameters=formulas, **options).results


@pytest.fixture(scope="module")
def study():
    data, _ = open_population(5, 600, [3, 1, 1, 1, 1], 0.75, 0.5)
    return data.assign(weight=np.random.default_rng(1).normal(size=len(data)))


@pytest.mark.parametrize("link", ["logit", "log", "identity", "sin", "loglog", "cloglog"])
def test_every_link_gives_the_binomial_estimate_error_and_profile(link):
    phi = binomial(30, 70, link, profile_int=True).real.iloc[0]
    assert phi.estimate == pytest.approx(0.3, rel=1e-6)
    assert phi.se == pytest.approx(np.sqrt(0.3 * 0.7 / 100), rel=1e-5)

    def excess(x):
        return 2 * (30 * np.log(0.3 / x) + 70 * np.log(0.7 / (1 - x))) - RISE

    assert [phi.lcl, phi.ucl] == pytest.approx(
        [brentq(excess, 0.01, 0.3), brentq(excess, 0.3, 0.99)], rel=1e-4
    )


@pytest.mark.parametrize("link", ["logit", "sin", "loglog", "cloglog"])
def test_a_boundary_is_named_and_its_profile_reaches_inwards(link):
    with pytest.warns(BoundaryWarning, match="Phi g1"):
        results = binomial(20, 0, link, profile_int=True)
    phi = results.real.iloc[0]
    assert "boundary" in phi.note
    assert (results.confounded, results.npar_estimable) == ([], 1)
    assert [phi.lcl, phi.ucl] == pytest.approx([np.exp(-RISE / 40), 1], rel=1e-4)


def test_chat_widens_a_profile():
    with pytest.warns(BoundaryWarning):
        phi = binomial(20, 0, profile_int=True, chat=2).real.iloc[0]
    assert phi.lcl == pytest.approx(np.exp(-2 * RISE / 40), rel=1e-4)


def test_a_tiny_estimate_that_the_data_support_is_not_a_boundary():
    results = binomial(3, 3_000_000)
    assert results.boundary == []
    assert results.real.estimate.iloc[0] == pytest.approx(1e-6, rel=1e-3)


def test_a_profile_maximises_over_the_other_parameters(study):
    results = mark(study, profile_int=[1]).results
    counts = study.groupby("ch").freq.sum()

    def profile(phi):
        def neg2lnl(p):
            chances = [plain.cjs(history, False, [phi] * 4, [p] * 5) for history in counts.index]
            return -2 * counts.to_numpy() @ np.log(chances)

        return minimize_scalar(neg2lnl, bounds=(0.01, 0.99)).fun

    for limit in results.real.iloc[0][["lcl", "ucl"]]:
        assert profile(limit) - results.lnl == pytest.approx(RISE, abs=1e-3)


def test_a_profile_inside_an_mlogit_set():
    """With nobody dying or missed, first captures are multinomial and each pent is binomial."""
    data = {"ch": ["111", "011", "001"], "freq": [50, 30, 20]}
    formulas = {"Phi": {"fixed": 1}, "p": {"fixed": 1}, "pent": "~time", "N": {"fixed": 0}}
    real = mark(data, model="POPAN", model_parameters=formulas, profile_int=True).results.real
    alone = binomial(30, 70, profile_int=True).real.iloc[0]
    assert_allclose(real.iloc[-2, :4].astype(float), alone.iloc[:4].astype(float), rtol=1e-4)


def test_the_scale_and_centre_of_a_covariate_do_not_matter(study):
    formulas = {"Phi": "~weight + I(weight^2)"}
    plain_fit = mark(study, model_parameters=formulas).results
    shifted = mark(study.assign(weight=5e5 + 3e3 * study.weight), model_parameters=formulas).results
    assert shifted.lnl == pytest.approx(plain_fit.lnl, abs=1e-6)
    assert_allclose(shifted.real.iloc[:, :4], plain_fit.real.iloc[:, :4], rtol=1e-4)
    assert shifted.warnings == []


@pytest.mark.parametrize("times", [1, 1e3, 1e6])
def test_confounding_is_found_at_any_sample_size(study, times):
    data = study.assign(freq=study.freq * times)
    with pytest.warns(EstimabilityWarning, match="Phi g1 c1 a3 t4, p g1 c1 a4 t5"):
        results = mark(data, model_parameters={"Phi": "~time", "p": "~time"}).results
    assert (results.npar, results.npar_unadjusted, results.npar_estimable) == (8, 7, 7)
    assert results.real.se.isna().tolist() == [False, False, False, True] * 2
    assert results.singular in ([4], [8])


def test_spare_columns_confound_betas_but_not_reals(study):
    data = process_data(study)
    ddl = make_design_data(data)
    ddl["Phi"]["doubled"] = 2 * ddl["Phi"]["Time"]
    with pytest.warns(EstimabilityWarning, match="Phi:Time, Phi:doubled"):
        results = mark(data, ddl, model_parameters={"Phi": "~Time + doubled"}).results
    lean = mark(data, ddl, model_parameters={"Phi": "~Time"}).results
    assert_allclose(results.real.iloc[:, :4], lean.real.iloc[:, :4], rtol=1e-5)
    assert results.beta.se.isna().tolist() == [False, True, True, False]


def test_a_start_far_out_on_the_link_does_not_trap_the_search(study):
    assert mark(study, initial=[25, 25]).results.lnl == pytest.approx(mark(study).results.lnl)


def test_a_search_that_stops_short_says_so(study, monkeypatch):
    monkeypatch.setattr(local, "THRESHOLDS", replace(local.THRESHOLDS, most_steps=0))
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not mark(study).results.converged


def test_entries_fixed_above_zero_leave_no_negative_first_population():
    data, _ = open_population(4, 500, [0, 1, 1, 1], 0.8, 0.6)
    formulas = {"pent": {"formula": "~time", "fixed": {"time": 2, "value": 0.4}}}
    with pytest.warns(BoundaryWarning, match="first occasion"):
        results = mark(data, model="POPAN", model_parameters=formulas).results
    assert results.converged
    assert results.real.filter(like="pent", axis=0).estimate.sum() == pytest.approx(1, abs=1e-6)


def test_the_offending_fixed_value_is_named_and_not_the_first_of_its_kind():
    fixed = {"p": {"formula": "~1", "fixed": {"time": [1991, 1993], "value": 0}}}
    with pytest.raises(InputError, match=r"fixed: p g1 c1992 a1 t1993 = 0\. .* histories 0011\. "):
        mark(["1010", "1000", "0011", "0010"], begin_time=1990, model_parameters=fixed)


def test_fixed_values_that_only_together_rule_a_history_out_are_named_together():
    fixed = {"Phi": {"fixed": 1}, "p": {"formula": "~1", "fixed": {"time": 3, "value": 1}}}
    with pytest.raises(
        InputError, match=r"fixed: Phi g1 c1 a1 t2 = 1, p g1 c1 a2 t3 = 1\..* 110\."
    ):
        mark(["111", "101", "110", "011"], model_parameters=fixed)


def test_fixed_values_that_contradict_the_data_are_named(study):
    with pytest.raises(InputError, match=r"impossible .* p g1 c. a. t3 = 0"):
        mark(study, model_parameters={"p": {"formula": "~1", "fixed": {"time": 3, "value": 0}}})


@pytest.mark.parametrize("model", ["Closed", "Huggins"])
def test_no_recaptures_never_give_a_quiet_abundance(model):
    data = {"ch": ["100", "010", "001"], "freq": [10, 12, 9]}
    formulas = {"p": {"formula": "~1", "share": True}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = mark(data, model=model, model_parameters=formulas)
    assert {each.category for each in caught} <= {BoundaryWarning, EstimabilityWarning}
    assert caught
    assert fit.results.derived["N Population Size"].se.isna().all()


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
@pytest.mark.parametrize("model", ["POPAN", "Jolly", "Pradrec", "Pradlambda"])
def test_an_open_model_with_no_recaptures_disowns_its_estimates(model):
    fit = mark({"ch": ["100", "010", "001"], "freq": [10, 12, 9]}, model=model)
    assert any("No animal was ever recaptured" in text for text in fit.results.warnings)


def test_a_model_with_everything_fixed_is_evaluated(study):
    results = mark(study, model_parameters={"Phi": {"fixed": 0.7}, "p": {"fixed": 0.4}}).results
    chances = [plain.cjs(history, False, [0.7] * 4, [0.4] * 5) for history in study.ch]
    assert (results.npar, results.lnl) == (0, pytest.approx(-2 * np.log(chances).sum()))


@pytest.mark.parametrize("days", [365, 3000])
def test_what_is_confounded_does_not_depend_on_the_unit_of_time(study, days):
    by_time = {"Phi": "~time", "p": "~time"}
    with pytest.warns(EstimabilityWarning):
        real = mark(study, time_intervals=[days] * 4, model_parameters=by_time).results.real
    assert real.note.tolist() == ["", "", "", "confounded"] * 2
    assert real.se.isna().tolist() == [False, False, False, True] * 2


def test_a_cohort_with_no_animals_gets_no_estimate_of_its_own(study):
    data = study[~study.ch.str.startswith("01")]
    with pytest.warns(EstimabilityWarning, match="Phi g1 c2"):
        real = mark(data, model_parameters={"Phi": "~cohort"}, profile_int=[2]).results.real
    assert real.se.isna().tolist() == [False, True, False, False, False]
    assert real.iloc[1][["lcl", "ucl"]].tolist() == [0, 1]


@pytest.mark.filterwarnings("ignore::fsa_py.BoundaryWarning")
def test_huggins_abundance_is_confounded_even_where_its_ridge_meets_a_boundary():
    """With p and c both by time, any N fits; with no new animal at the end, N = 60 seems sure."""
    data = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [12, 10, 9, 11, 10, 8]}
    with pytest.warns(EstimabilityWarning, match="N Population Size"):
        fit = mark(data, model="Huggins", model_parameters={"p": "~time", "c": "~time"})
    assert fit.to_frame().note.iloc[-1].startswith("confounded")
    assert fit.results.npar_estimable == 4


def test_separation_is_named_though_the_reals_at_the_mean_are_sound():
    data = {"ch": ["11", "10", "11", "10"], "freq": [30, 70, 5, 5], "x": [0, 0, 1, -1]}
    with pytest.warns(EstimabilityWarning, match="individual covariates: Phi:x"):
        fit = mark(data, model_parameters={"Phi": "~x", "p": {"fixed": 1}})
    assert fit.results.real.estimate.iloc[0] == pytest.approx(0.3, rel=1e-5)


def test_huggins_abundance_without_a_limit_says_so():
    data = {"ch": ["100", "010", "001"], "freq": [20, 20, 20]}
    with pytest.warns(BoundaryWarning) as caught:
        mark(data, model="Huggins", model_parameters={"p": {"formula": "~1", "share": True}})
    assert any("no upper limit" in str(each.message) for each in caught)


def test_a_real_stuck_at_an_end_of_its_link_is_set_free_only_if_the_data_pull_it_in():
    def objective(survived, died):
        data = pd.DataFrame({"ch": ["11", "10"], "freq": [survived, died]}).query("freq > 0")
        return Objective(mark(data, model_parameters={"p": {"fixed": 0.9}}, run=False).problem)

    # Phi is 17 / 20 / 0.9 in the first, and 1 in the second; at 30 both gradients are nothing.
    inside, at_edge = objective(17, 3), objective(19, 1)
    far_out = inside.coordinates.project(np.full(2, 30.0))
    assert abs(inside.value_and_gradient(inside.basis @ far_out)[1]).max() < 1e-10
    assert 0.9 < inside.reals(inside.basis @ off_boundary(inside, far_out))["Phi"].max() < 0.999
    assert off_boundary(at_edge, far_out) is None
