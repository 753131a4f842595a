"""Multistate, robust-design, mixture, known-fate and live-dead models, as users call them."""

import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import (
    DataWarning,
    EstimabilityWarning,
    EstimateWarning,
    InputError,
    deck,
    predict,
    study,
)
from fsa_py.rmark import (
    TransitionMatrix,
    bootstrap_chat,
    collect_models,
    find_possible_transitions,
    get_real,
    make_design_data,
    mark,
    model_average,
    process_data,
    transition_pairs,
)
from tests.model_studies import STUDIES, by_sex, fitted, histories

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
ZERO, ONE = ({"formula": "~1", "fixed": value} for value in (0, 1))


@pytest.fixture(scope="module")
def fish():
    return study.simulate(N=900, k=6, phi=0.8, p=0.5, losses=0.05, seed=3)


def same_fit(a, b, *names):
    assert a.results.lnl == pytest.approx(b.results.lnl, abs=1e-5)
    for ours, theirs in names:
        one, other = (get_real(*each, se=True).iloc[0] for each in ((a, ours), (b, theirs)))
        assert_allclose([one.estimate, one.se], [other.estimate, other.se], 1e-3)


@pytest.mark.parametrize("name", STUDIES)
def test_the_truth_is_recovered(name):
    fit = fitted(name, histories(name, scale=10))
    assert not fit.results.warnings
    table = fit.to_frame()
    for parameter, truth in STUDIES[name].truth.items():
        rows = table[table.parameter == parameter]
        places = [axis for axis in ("stratum", "tostratum", "mixture") if axis in rows]
        rows = rows.drop_duplicates(["parameter", *places]).iloc[: np.size(truth)]
        assert (np.abs(rows.estimate - np.ravel(truth)) <= 3.5 * rows.se).all(), rows
        assert (rows.se < 0.05).all()
    if fit.problem.model.closed:
        size = table.set_index("parameter").loc["N Population Size"]
        assert abs(size.estimate - 10 * STUDIES[name].animals) < 3 * size.se


@pytest.mark.parametrize("name", STUDIES)
def test_groups_print_plot_average_and_simulate(name):
    parameter = "p" if name.startswith(("Het", "Hug", "Full", "CJS")) else "S"
    sized = {"f0": "~sex*session" if name == "Robust" else "~sex"}
    sized = sized if name in ("Robust", "HetClosed", "FullHet") else {}
    fit = fitted(name, by_sex(name), sized, groups="sex")
    assert not fit.results.warnings
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert "Group:sexM" in repr(fit.summary())
    assert f"Output summary for {name} model" in repr(fit.summary(se=True))
    assert fit.plot(parameter).figure.axes
    averaged = model_average(collect_models({"one": fit}), parameter)
    assert_allclose(averaged.estimate, get_real(fit, parameter, se=True).estimate)
    drawn = fit.simulate(seed=1)
    assert drawn.equals(fit.simulate(seed=1))
    seen = by_sex(name).groupby("sex").freq.sum()
    assert drawn.groupby("sex", observed=True).freq.sum().tolist() == seen.tolist()


@pytest.mark.parametrize("name", ["Multistrata", "RDHuggins", "HetClosed", "Burnham"])
def test_a_bootstrap_finds_animals_counted_thrice(name):
    table = histories(name, scale=0.5)
    once = bootstrap_chat(fitted(name, table), reps=10).chat
    assert 0.75 < once < 1.3
    assert (
        bootstrap_chat(fitted(name, table.assign(freq=3 * table.freq)), reps=10).chat > 1.3 * once
    )


def test_one_state_is_cjs(fish):
    options = {"time_intervals": [1, 2, 0.5, 1, 1]}
    states = mark(fish.assign(ch=fish.ch.str.replace("1", "A")), model="Multistrata", **options)
    same_fit(states, mark(fish, **options), ("S", "Phi"), ("p", "p"))


def test_equals_mscjs_of_marked():
    """The figures are those of crm(model = "MSCJS", use.tmb = TRUE) in marked 1.3.0."""
    birds = pd.read_csv(Path(__file__).with_name("multistate.csv"), dtype={"ch": str})
    results = fitted("Multistrata", birds, {"S": "~stratum+time"}).results
    assert results.lnl == pytest.approx(1684.239791, abs=1e-4)
    betas = [3.44424, -1.55585, -1.41730, -1.10393, -0.19863, -0.50360, 1.15718, -1.43735]
    betas += [-0.90559, -1.12637, -1.93314, -0.51850, -0.47577, -1.87621, -1.06211]
    errors = [1.10343, 0.55930, 0.56226, 0.97416, 1.27532, 0.94957, 0.62121, 0.98498]
    errors += [0.63934, 0.33672, 0.41220, 0.36695, 0.46128, 0.36936, 0.43226]
    assert_allclose(results.beta.estimate, betas, atol=2e-3)
    assert_allclose(results.beta.se, errors, rtol=2e-3)


def test_animals_lost_have_a_saturated_class_of_their_own():
    """As in MARK: here ln L is 2 ln(1/2) for those released, and 2 ln(1/2) for those lost."""
    birds = {"ch": ["AB0", "A00", "AB0", "A0A", "0B0"], "freq": [1, 1, -1, -1, -1]}
    results = mark(birds, model="Multistrata").results
    assert results.lnl - results.deviance == pytest.approx(8 * np.log(2))


def test_no_recoveries_is_cjs(fish):
    pairs = fish.assign(ch=fish.ch.map(lambda history: "0".join(history) + "0"))
    both = mark(pairs, model="Burnham", model_parameters={"r": ZERO, "F": ONE})
    same_fit(both, mark(fish), ("S", "Phi"), ("p", "p"))


@pytest.mark.parametrize(
    ("name", "simpler", "parameters"),
    [
        ("CJSMixture", "CJS", {"pi": ONE, "Phi": "~1", "p": "~1"}),
        ("CJSRandom", "CJS", {"sigmaphi": ZERO, "sigmap": ZERO}),
        ("FullHet", "Closed", {"pi": ONE}),
        ("HugFullHet", "Huggins", {"pi": ONE}),
        ("HetClosed", "Closed", {"pi": ONE}),
        ("HugHet", "Huggins", {"pi": ONE}),
    ],
)
def test_one_class_is_the_simpler_model(fish, name, simpler, parameters):
    if simpler != "CJS":
        fish = study.simulate(N=500, k=5, phi=1, p=0.3, pent=[1, 0, 0, 0, 0], losses=0.05, seed=3)
    shared = {"p": {"share": True}} if name in ("HetClosed", "HugHet") else {}
    mixed = mark(fish, model=name, model_parameters=parameters)
    plain = mark(fish, model=simpler, model_parameters=shared)
    same_fit(mixed, plain, ("p", "p"))
    assert mixed.results.deviance == pytest.approx(plain.results.deviance, abs=1e-4)
    for title, table in plain.results.derived.items():
        assert_allclose(mixed.results.derived[title], table, 1e-4)


def test_no_temporary_emigration_is_cjs_over_the_sessions():
    """With p fixed, the sessions add only a constant, and p* is CJS's p."""
    table = histories("RDHuggins")
    fixed = {"p": {"fixed": 0.4}, "c": {"fixed": 0.4}, "GammaDoublePrime": ZERO, "GammaPrime": ZERO}
    robust = fitted("RDHuggins", table, fixed)
    ends = np.cumsum([0, 3, 4, 3, 3, 3])
    pooled = ["".join(str(int("1" in h[a:b])) for a, b in pairwise(ends)) for h in table.ch]
    p = {"fixed": {"time": [2, 4, 5, 6], "value": 1 - 0.6 ** np.diff(ends)[1:]}}
    cjs = mark(table.assign(ch=pooled), time_intervals=[1, 2, 1, 1], model_parameters={"p": p})
    assert_allclose(robust.results.beta, cjs.results.beta, 1e-4)


def test_two_sessions_have_no_gamma_prime():
    values = {"S": 0.8, "GammaDoublePrime": 0, "p": 0.4, "c": 0.4}
    options = {"time_intervals": [0, 0, 1, 0, 0]}
    table = study.simulate_model("Robust", values, 500, 6, seed=1, **options)
    fit = mark(table, model="Robust", model_parameters={"GammaDoublePrime": ZERO}, **options)
    assert list(fit.pims) == ["S", "GammaDoublePrime", "p", "c", "f0"]
    assert fit.results.real.estimate.iloc[0] == pytest.approx(0.8, abs=0.08)
    assert "GammaPrime" not in set(fit.to_frame().parameter)


def test_rival_maxima_are_searched_for():
    text = "2021202 2020201 2020202 2201021 1110101 1010101 1010102 2102011"
    parameters = {"S": ONE, "p": "~stratum", "Psi": "~-1+stratum:tostratum"}
    with pytest.warns(Warning, match="boundary"):
        fit = mark({"ch": text.split() * 4}, model="Multistrata", model_parameters=parameters)
    assert fit.results.starts > fit.results["starts.best"] >= 1
    # The least of the plain likelihood over a grid of the four probabilities.
    p, psi = np.linspace(0.02, 1, 50), np.linspace(0, 1, 51)
    p1, p2, to2, to1 = np.meshgrid(p, p, psi, psi, sparse=True)
    total = 0
    for history in text.split():
        one, two = 1.0 * (history[0] == "1"), 1.0 * (history[0] == "2")
        for seen in history[1:]:
            one, two = one * (1 - to2) + two * to1, one * to2 + two * (1 - to1)
            one = one * {"0": 1 - p1, "1": p1, "2": 0}[seen]
            two = two * {"0": 1 - p2, "1": 0, "2": p2}[seen]
        total = total - 8 * np.log(np.maximum(one + two, 1e-300))
    assert total.min() - 0.2 < fit.results.lnl <= total.min()


def test_the_subtracted_transition_changes_no_estimate():
    usual = fitted("Multistrata")
    design = {"Psi": {"subtract_stratum": ["B", "B", "A"]}}
    other = fitted("Multistrata", design_parameters=design)
    assert "Psi sA toA g1 c1 a0 o1 t1" in other.results.real.index
    columns = ["stratum", "tostratum", "time", "estimate", "se"]
    pd.testing.assert_frame_equal(other.to_frame()[columns], usual.to_frame()[columns], rtol=1e-3)
    psi = get_real(other, "Psi", vcv=True)
    first = psi.estimates[(psi.estimates.cohort == 1) & (psi.estimates.time == 1)]
    matrices = TransitionMatrix(first, psi.vcv_real)
    rows = usual.to_frame().query("parameter == 'Psi' and time == 1")
    for column, table in zip(["estimate", "se", "lcl", "ucl"], matrices.values(), strict=True):
        assert_allclose(np.ravel(table), rows[column], 1e-3)
    with pytest.raises(InputError, match="one group, cohort and time"):
        TransitionMatrix(psi.estimates)


def test_a_state_that_is_never_seen():
    values = {"S": 0.85, "p": [0.7, 0], "Psi": [[0.7, 0.3], [0.6, 0.4]]}
    releases = np.tile([600, 0], (8, 1))
    table = study.simulate_model("Multistrata", values, releases, 8, strata_labels="AU", seed=1)
    data = process_data(table, model="Multistrata", strata_labels=["A", "U"])
    ddl = make_design_data(data)
    ddl["p"]["fix"] = np.where(ddl["p"]["stratum"] == "U", 0, 0.7)
    rows = mark(data, ddl, model_parameters={"S": "~1"}).to_frame().query("time == 1")
    truth = [0.85, 0.85, 0.7, 0.3, 0.6, 0.4]
    assert (np.abs(rows.estimate - truth) < 3 * rows.se).all()


def test_a_fixed_transition_leaves_room_for_the_rest():
    """It is outside its mlogit set, so only a constraint keeps the subtracted one above 0."""
    data = process_data(
        ["AB0", "ABB", "ACC", "AB0", "BA0", "BBB", "CC0", "CA0"] * 9, model="Multistrata"
    )
    ddl = make_design_data(data)
    ddl["Psi"]["fix"] = np.where((ddl["Psi"]["A"] == 1) & (ddl["Psi"]["toC"] == 1), 0.4, np.nan)
    psi = mark(data, ddl).to_frame().query("parameter == 'Psi' and stratum == 'A' and time == 1")
    assert_allclose(psi.estimate, [0, 0.6, 0.4], atol=1e-4)
    assert psi.note.tolist()[::2] == ["boundary", "fixed"]


def test_an_impossible_history_is_refused_by_name():
    data = process_data(["AAB", "ABB", "A0A", "BB0", "BAA", "A00"] * 5, model="Multistrata")
    ddl = make_design_data(data)
    ddl["Psi"]["fix"] = np.where(ddl["Psi"]["stratum"] == "B", 0, np.nan)
    with pytest.raises(InputError, match="BAA"):
        mark(data, ddl)


def test_a_job_gives_marks_figure_for_an_impossible_history(tmp_path):
    text = """proc chmatrix occasions=3 groups=1 etype=Live; 111 20; 110 15; 100 25; {}
        proc estimate link=Logit; fixed=1; parm(2)=1;
        group=1 Phi rows=2 cols=2 Triang; 1 1; 1; group=1 p rows=2 cols=2 Triang; 2 2; 2;
        design matrix constraints=2 covariates=1; 1; 0; proc stop;"""
    (tmp_path / "with.inp").write_text(text.format("101 2;"))
    (tmp_path / "without.inp").write_text(text.format(""))
    with pytest.warns(DataWarning, match="impossible: 101"):
        results = deck.run(tmp_path / "with.inp").results
    without = deck.run(tmp_path / "without.inp").results
    assert results.lnl - without.lnl == pytest.approx(2 * 1416.7928, abs=1e-3)
    assert results.n == without.n + 2
    assert_allclose(results.beta, without.beta, 1e-5)


def test_transitions_in_the_histories():
    ch = ["A0B.A", "0CC00", "AB0B0"]
    assert_allclose(
        transition_pairs(ch), [[np.nan, 2, np.nan], [1, 1, np.nan], [np.nan, np.nan, 1]]
    )
    assert find_possible_transitions(ch).notna().sum().tolist() == [2, 2, 1]


def test_classes_come_most_catchable_first_and_any_number_is_fitted():
    values = {"pi": [0.2, 0.3], "p": [0.9, 0.5, 0.15]}
    table = study.simulate_model("HugHet", values, 20_000, 12, mixtures=3, seed=1)
    parameters = {"pi": {"formula": "~mixture", "link": "mlogit"}, "p": "~mixture"}
    rows = mark(table, model="HugHet", mixtures=3, model_parameters=parameters).to_frame()
    assert (np.abs(rows.estimate - [0.2, 0.3, 0.5, 0.9, 0.5, 0.15, 20_000]) < 3.5 * rows.se).all()
    logit = mark(
        table, model="HugHet", mixtures=3, model_parameters=parameters | {"pi": "~mixture"}
    )
    assert_allclose(logit.to_frame().estimate, rows.estimate, 1e-4)


def test_classes_that_collapse_are_named():
    with pytest.warns(EstimabilityWarning, match="classes 1 and 2 are alike"):
        mark(histories("HetClosed"), model="HetClosed")


def test_robust_with_a_covariate_on_p_points_to_huggins_form():
    table = histories("Robust", scale=0.2)
    table["mass"] = np.random.default_rng(1).normal(size=len(table))
    with pytest.warns(EstimateWarning, match="RDHuggins"):
        fitted("Robust", table, {"p": "~mass"})
    assert not any(
        "RDHuggins" in each for each in fitted("Robust", table, {"S": "~mass"}).results.warnings
    )


def test_a_covariate_for_each_session():
    table = histories("RDHuggins", scale=0.1)
    random = np.random.default_rng(1)
    table = table.assign(**{f"mass{t}": random.normal(size=len(table)) for t in (1, 2, 4, 5, 6)})
    matrix = fitted("RDHuggins", table, {"p": "~mass"}).design_matrix
    assert matrix.loc["p g1 s4 t1", "p:mass"] == "mass4"


@pytest.mark.parametrize(
    ("ch", "options", "message"),
    [
        (["A0B", "0AC"], {"model": "Multistrata", "strata_labels": ["A", "B"]}, "hold C"),
        (["A0B"], {"model": "Multistrata", "strata_labels": ["A", "Bb"]}, "one letter"),
        (["101"], {"strata_labels": ["1"]}, "no use for strata_labels"),
        (["101"], {"mixtures": 2}, "no use for mixtures"),
        (["101"], {"model": "HugHet", "mixtures": 2.5}, "whole number"),
        (["1011"], {"model": "Robust"}, "0 within a session"),
        (["1011"], {"time_intervals": [0, 1, 0]}, "Robust and RDHuggins"),
        (["101"], {"model": "Known"}, "a pair for each occasion"),
        (["1001"], {"model": "Known"}, "use model Burnham"),
        (["1110"], {"model": "Burnham"}, "1110 hold a recovery"),
        (["1010"], {"model": "Burnham", "time_intervals": [1]}, "have 2 intervals"),
        (["101"], {"model": "RDHFHet"}, "nearest model that is supported is RDHuggins"),
        (["101"], {"model": "CJSRandom", "model_parameters": {"p": {"link": "sin"}}}, "be logit"),
    ],
)
def test_bad_input_names_its_cause(ch, options, message):
    with pytest.raises(InputError, match=message):
        mark(ch, **options)


@pytest.mark.parametrize(
    ("model", "values", "message"),
    [
        ("Known", {}, "has no S"),
        ("Known", {"S": [0.5, 0.6]}, "one number, or 4"),
        ("Known", {"S": 1.5}, "from 0 to 1"),
        ("POPAN", {}, "study.simulate"),
        ("Multistrata", {"S": 1, "p": 1, "Psi": [[0.5, 0.6], [0.5, 0.5]]}, "rows sum to 1"),
    ],
)
def test_a_simulation_refuses_what_cannot_be(model, values, message):
    with pytest.raises(InputError, match=message):
        study.simulate_model(model, values, 10, 4, strata_labels="AB")


def test_the_subtracted_psi_has_profile_limits_or_says_that_it_has_not():
    table = histories("Multistrata")
    data = process_data(table[~table["ch"].str.contains("AC")], model="Multistrata")

    def from_a(subtracted):
        ddl = make_design_data(data, {"Psi": {"subtract_stratum": subtracted}})
        psi = ddl["Psi"]
        # No bird may go from A to C, so A has one free Psi, and B has two.
        psi["fix"] = np.where((psi["stratum"] == "A") & (psi["tostratum"] == "C"), 0, np.nan)
        fit = mark(data, ddl, profile_int=True, output=False)
        rows = fit.to_frame().query("parameter == 'Psi' and time == 1")
        shown = ["stratum", "tostratum", "lcl", "ucl", "note"]
        assert predict(fit, "Psi")[shown].to_numpy().tolist() == rows[shown].to_numpy().tolist()
        return rows.set_index(["stratum", "tostratum"])

    usual, other = from_a(["A", "B", "C"]), from_a(["B", "B", "C"])
    assert (usual.note["A", "A"], usual.note["B", "B"]) == ("profile", "Wald")
    limits = ["lcl", "ucl"]
    assert_allclose(
        usual.loc[("A", "A"), limits].tolist(), other.loc[("A", "A"), limits].tolist(), 1e-3
    )
