"""Ordinary modelling choices that could mislead: each is right, or is named in a warning."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import EstimabilityWarning, InputError, deck, rmark, study
from fsa_py.rmark import get_real, mark, model_average
from tests import model_studies
from tests.likelihoods.populations import (
    closed_population,
    entries_for,
    open_population,
    with_covariate,
)

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")

N, NUMBERS = "N Population Size", ["estimate", "se", "lcl", "ucl"]
STEADY = entries_for(1.0, 0.8, 5)
SHARED = {"p": {"formula": "~1", "share": True}}


def said(fit, words):
    return any(words in text for text in fit.results.warnings)


def pond(seed=1, size=800, loss=0.0):
    return open_population(seed, size, STEADY, 0.8, 0.4, loss=loss)[0]


def sexes():
    histories = ["1111", "1100", "1010", "0110", "1000", "0100", "0011", "0010", "0001"]
    counts = np.array([1, 3, 1, 2, 6, 5, 3, 5, 6])
    table = {"ch": histories * 2, "freq": np.r_[counts, 10 * counts], "sex": np.repeat([*"FM"], 9)}
    return rmark.process_data(table, model="POPAN", groups="sex")


@pytest.mark.parametrize("order", [1, -1])
def test_an_average_of_n_has_each_groups_own_catch(order):
    fits = rmark.mark_wrapper(
        rmark.create_model_list("POPAN", N=["~1", "~sex"][::order]), data=sexes()
    )
    males = model_average(fits, "N", add_seen=True)["estimate"].iloc[1]
    assert males == pytest.approx(392.9, abs=0.05)


@pytest.mark.parametrize("options", [{}, {"chat": 1.5}, {"profile_int": [4]}])
def test_groups_that_share_f0_have_their_own_catch_in_every_view(options):
    fit = mark(sexes(), **options)
    f0, table = np.exp(fit.results.beta.estimate["N:(Intercept)"]), fit.to_frame()
    index = fit.design_data.N["model.index"]
    views = [
        table[table.parameter == "N"],
        get_real(fit, "N", se=True),
        fit.summary(se=True).reals.N,
        model_average(fit, "N", vcv=True, add_seen=True).estimates,
        rmark.covariate_predictions(fit, indices=index, add_seen=True).estimates,
    ]
    for view in views:
        assert_allclose(view.estimate, [32 + f0, 320 + f0])
        assert_allclose(np.diff(view[["lcl", "ucl"]], axis=0), 288)
    assert_allclose(get_real(fit, "N").iloc[:, 0], [32 + f0, 320 + f0])
    assert_allclose(get_real(fit, "N", vcv=True).estimates.estimate, f0)


def test_profile_limits_and_notes_survive_a_chat():
    fish = {"ch": ["1011", "1101", "1001", "1111", "0101", "0111"], "freq": [5, 4, 6, 3, 5, 4]}
    fit = mark(fish, profile_int=True, chat=1.2)
    stated = fit.results.real.iloc[0]
    assert stated.note == "boundary, profile"
    assert stated.lcl < 0.99
    plain = mark(fish, profile_int=True)
    assert plain.results.real.lcl.iloc[0] > stated.lcl + 1e-3
    for each in (fit, rmark.adjust_chat(1.2, plain)):
        tables = get_real(each, "Phi", se=True), get_real(each, "Phi", vcv=True).estimates
        for table in (*tables, each.to_frame(), each.summary(se=True).reals.Phi):
            assert table.note.iloc[0] == stated.note
            assert_allclose(table[["lcl", "ucl"]].iloc[0], [stated.lcl, stated.ucl], rtol=1e-6)
    undone = get_real(rmark.adjust_chat(1, fit), "Phi", se=True)
    assert undone.lcl.iloc[0] == pytest.approx(plain.results.real.lcl.iloc[0])


def test_a_design_covariate_in_data_is_never_ignored():
    fish = with_covariate(1, 400, 4)[0].assign(sex=lambda x: np.resize([*"FM"], len(x)))
    data = rmark.process_data(fish, groups="sex")
    ddl = rmark.make_design_data(data)
    ddl.Phi["rain"] = ddl.Phi.Time**2
    for formula, given in (("~rain", {}), ("~rain + x + sex", {"x": [1]})):
        fit, asked = mark(data, ddl, model_parameters={"Phi": formula}), {"rain": [10], **given}
        for options in ({}, {"se": True}, {"vcv": True}):
            with pytest.raises(InputError, match="rain is not one"):
                get_real(fit, "Phi", data=asked, **options)
        with pytest.raises(InputError, match="rain is not one"):
            rmark.compute_real(fit, data=asked)
        with pytest.warns(match="rain, so that has no effect"):
            model_average(fit, "Phi", data=asked)
    with pytest.warns(match="sex has no effect"):
        get_real(fit, "Phi", data={"sex": ["F"], "x": [1]})
    with warnings.catch_warnings(action="error"):
        own = get_real(fit, "Phi", data=fish, se=True)
    assert_allclose(own.estimate, get_real(fit, "Phi", se=True).estimate)


def test_confounded_values_have_no_errors_wherever_they_appear():
    data = rmark.process_data(pond(), model="POPAN")
    fit = mark(data, model_parameters=dict.fromkeys(["Phi", "p", "pent"], "~time"), realvcv=True)
    table, sums = fit.to_frame(), rmark.popan_derived(data, fit)
    ends = np.array([True, False, False, False, True])
    sizes = fit.results.derived[N], table[table.parameter == N], model_average(fit, N), sums.N
    for view in (*sizes, sums.Nbyocc, get_real(fit, "p", se=True), model_average(fit, "p")):
        assert_allclose(view.se.isna(), ends)
        assert_allclose(view.note.str.contains("confounded"), ends)
    for covariance in (fit.results.derived_vcv[N], sums.N_vcv):
        assert_allclose(np.isnan(np.diag(covariance)), ends)
    assert np.isnan(fit.coef().se["p:(Intercept)"])
    assert np.isfinite(fit.coef().se["Phi:time2"])
    assert rmark.compute_real(fit).note.tolist() == fit.results.real.note.tolist()
    assert table[table.note.str.contains("confounded")][NUMBERS[1:]].isna().all(axis=None)
    assert_allclose(np.isnan(np.diag(fit.results.real_vcv)), fit.results.real.se.isna())


@pytest.mark.parametrize("seed", range(3))
def test_an_irrelevant_covariate_does_not_hide_confounding(seed):
    by_time = {"Phi": "~time", "p": "~time + x", "pent": "~time"}
    fit = mark(with_covariate(seed, 600, 5)[0], model="POPAN", model_parameters=by_time)
    assert fit.results.derived[N].se.iloc[[0, -1]].isna().all()
    mice = closed_population(seed, 200, 5, 0.3, 0.3)
    mice["x"] = np.random.default_rng(seed).normal(size=len(mice))
    fit = mark(mice, model="Huggins", model_parameters={"p": "~time + x", "c": "~1"})
    assert said(fit, "confounded")
    assert fit.results.derived[N].se.isna().all()


def test_groups_with_different_losses_do_not_hide_confounding():
    fish = pd.concat([pond(n, 3000, loss=0.1).assign(site=n) for n in (1, 2)])
    by_time = dict.fromkeys(["Phi", "p", "Lambda"], "~time")
    fit = mark(fish, model="Pradlambda", groups="site", model_parameters=by_time)
    assert get_real(fit, "p", se=True).se.isna().tolist() == [True, False, False, False, True] * 2


@pytest.mark.parametrize("powers", [2, 3])
def test_a_polynomial_in_calendar_years_is_that_in_time(powers):
    data = rmark.process_data(open_population(1, 900, np.ones(7), 0.7, 0.5)[0], begin_time=1981)
    ddl = rmark.make_design_data(data)
    ddl.Phi["year"] = ddl.Phi.Time + 1981
    formulas = ("~" + "+".join(f"I({x}^{n + 1})" for n in range(powers)) for x in ("year", "Time"))
    years, times = (mark(data, ddl, model_parameters={"Phi": each}) for each in formulas)
    assert years.results.warnings == []
    for view in (lambda x: x.to_frame(), lambda x: model_average(x, "Phi", vcv=True).estimates):
        assert_allclose(view(years)[NUMBERS], view(times)[NUMBERS], rtol=1e-3)


def test_link_barkers_derived_rates_allow_for_losses():
    fish = open_population(1, 30_000, entries_for(1.0, 0.7, 5), 0.7, 0.5, loss=0.3)[0]
    ours = mark(fish, model="LinkBarker", model_parameters={"f": "~time"})
    popan = mark(fish, model="POPAN", model_parameters={"pent": "~time"})
    for name, table in ours.results.derived.items():
        assert_allclose(table.estimate, popan.results.derived[name].estimate, rtol=2e-3)
        assert_allclose(table.se, popan.results.derived[name].se, rtol=0.03)
    assert said(ours, "had none been lost")
    assert mark(pond(loss=0.002), model="LinkBarker").results.warnings == []


@pytest.mark.parametrize("model", ["POPAN", "Jolly"])
def test_no_limit_of_ours_is_below_the_catch_and_marks_are_warned_of(model):
    histories = ["111", "110", "101", "100", "011", "010", "001"]
    data = rmark.process_data({"ch": histories, "freq": [20, 15, 5, 25, 12, 9, 18]}, model=model)
    fit, catch = mark(data), [65, 56, 55]
    table = fit.to_frame()
    with pytest.warns(match="below the number of animals caught"):
        sums = rmark.popan_derived(data, fit).to_frame()
    for view in (table[table.parameter == N], model_average(fit, N), sums[sums.parameter == "N"]):
        assert (view.lcl >= catch).all()
        assert view.lcl.iloc[0] == 65
    assert (fit.results.derived[N].lcl < catch).any() == (model == "POPAN")
    assert model == "POPAN" or fit.results.real.lcl.iloc[-1] < 65
    assert said(fit, "keeps MARK's limits")


@pytest.mark.parametrize(("model", "name"), [("POPAN", "N"), ("Jolly", "N"), ("Closed", "f0")])
def test_a_shared_abundance_is_tested_against_the_catches(model, name):
    def fitted(sizes, **formulas):
        if model == "Closed":
            parts = [closed_population(n, size, 4, 0.2, 0.2) for n, size in enumerate(sizes)]
        else:
            parts = [pond(n, size) for n, size in enumerate(sizes)]
        fish = pd.concat([part.assign(site="ab"[n]) for n, part in enumerate(parts)])
        formulas |= SHARED if model == "Closed" else {}
        return mark(fish, model=model, groups="site", model_parameters=formulas)

    assert said(fitted([2000, 300]), f'{{"{name}": "~group"}}')
    assert fitted([2000, 300], **{name: "~group"}).results.warnings == []
    assert fitted([700, 700]).results.warnings == []


@pytest.mark.parametrize("coding", [lambda x: x, lambda x: 2.5 - 3 * x])
def test_a_covariate_made_from_the_histories_is_found_by_its_values(coding):
    fish = pond().assign(q1=coding(0))
    for time in range(2, 6):
        fish[f"q{time}"] = coding((fish.ch.str[time - 2] == "1").astype(int))
    for model in ("POPAN", "Pradrec", "LinkBarker", "Huggins"):
        fit = mark(fish, model=model, model_parameters={"p": "~q"})
        assert said(fit, "record whether each animal was caught")
    assert mark(fish, model_parameters={"p": "~q"}).results.warnings == []
    assert not said(mark(fish, model="Huggins", model_parameters={"c": "~q"}), "record whether")
    fish["n"] = coding(fish.ch.str.count("1"))
    assert said(mark(fish, model_parameters={"p": "~n"}), "number of captures")
    fish["coin"] = np.resize([0, 1], len(fish))
    assert mark(fish, model="Pradrec", model_parameters={"p": "~coin"}).results.warnings == []


def test_a_robust_design_may_use_the_captures_of_earlier_sessions():
    fish = model_studies.histories("RDHuggins", scale=0.2)
    fish["early"] = fish.ch.str[:3].str.contains("1").astype(int)
    data = rmark.process_data(fish, model="RDHuggins", **model_studies.STUDIES["RDHuggins"].options)
    ddl = rmark.make_design_data(data)
    ddl.p["later"] = (ddl.p.session != 1).astype(int)
    for formula, valid in (("~later:early", True), ("~early", False)):
        fit = mark(data, ddl, model_parameters={"p": formula})
        assert said(fit, "record whether") != valid


def test_known_fates_with_one_entry_have_true_ages():
    fates = {"ch": ["101010", "101011", "101100", "110000"], "freq": [30, 6, 7, 9]}
    late = {"ch": [*fates["ch"], "001010"], "freq": [*fates["freq"], 5]}
    for table in (fates, late):
        fit = mark(table, model="Known", model_parameters={"S": "~Age"})
        assert said(fit, "~age is ~time") == (table is late)


@pytest.mark.parametrize("formula", ["~age", "~Age"])
def test_age_without_cohorts_is_warned_of(formula):
    for model in ("CJS", "POPAN", "Pradsen"):
        fit = mark(pond(), model=model, model_parameters={"Phi": formula})
        assert said(fit, "~age is ~time") == (model != "CJS")


def test_bins_of_age_without_cohorts_are_warned_of():
    data = rmark.process_data(pond(), model="POPAN")
    with pytest.warns(match="no cohorts"):
        rmark.add_design_data(data, rmark.make_design_data(data), "Phi", "age", [0, 1, 9], "young")


def test_popan_with_a_covariate_points_to_a_sound_way():
    fit = mark(with_covariate(1, 300, 4)[0], model="POPAN", model_parameters={"Phi": "~x"})
    assert said(fit, "on survival")
    assert said(fit, "fsa_py.abundance")


def test_a_job_whose_labels_repeat_gets_indices_in_its_warnings(tmp_path):
    (tmp_path / "job.inp").write_text("""proc chmatrix occasions=3 groups=1 etype=Live hist=6;
        111 20; 110 15; 101 5; 100 25; 011 12; 010 9; proc estimate link=Logit;
        group=1 Phi rows=2 cols=2 Triang; 1 2; 2; group=1 p rows=2 cols=2 Triang; 3 4; 4;
        rlabel(1)=Phi; rlabel(2)=Phi; rlabel(3)=p; rlabel(4)=p; proc stop;""")
    fit = deck.run(tmp_path / "job.inp")
    assert said(fit, "Phi 2, p 4.")
    assert fit.results.confounded == ["Phi 2", "p 4"]


def test_an_impossible_history_is_blamed_on_the_value_that_rules_it_out():
    fixed = {"Phi": {"fixed": {"time": 1, "value": 0.9}}, "p": {"fixed": {"time": 4, "value": 0}}}
    with pytest.raises(InputError, match=r"p g1 c. a. t4 = 0") as error:
        mark(pond(), model_parameters=fixed)
    assert "Phi g1" not in str(error.value)


def test_tables_without_notes_warn_of_what_is_confounded():
    fish = study.simulate(N=800, k=4, phi=0.8, p=0.5, seed=1)
    with pytest.warns(EstimabilityWarning):
        fit = mark(fish, model_parameters={"Phi": "~time", "p": "~time"})
    with pytest.warns(EstimabilityWarning, match="confounded: Phi g1 c1 a2 t3. Do not"):
        get_real(fit, "Phi")
    with pytest.warns(EstimabilityWarning, match="are confounded"):
        fit.summary()


@pytest.mark.parametrize(("p", "free"), [("~time", True), ("~1", False)])
def test_a_ridge_that_ends_on_a_boundary_is_still_confounded(p, free):
    """With p by time, only the last Phi·p of each site is known, however high one of them is."""
    sites = [
        study.simulate(
            N=[60, 1000][at % 2], k=5, phi=0.5 + at / 20, p=0.25 + at * 7 % 10 / 20, seed=at
        ).assign(site=f"s{at}")
        for at in range(10)
    ]
    fish = pd.concat(sites, ignore_index=True)
    fit = mark(fish, groups="site", model_parameters={"Phi": "~site*time", "p": p})
    last = fit.results.real.filter(regex="^p ", axis=0).iloc[-1]
    assert fit.results.boundary
    assert ("confounded" in last["note"]) == free
    assert fit.results.npar_estimable == (43 if free else 41)
