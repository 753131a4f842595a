"""`predict`, against the betas by hand and against other views of the same fit."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import fsa_py
from fsa_py import InputError, predict, study
from fsa_py.rmark import (
    collect_models,
    covariate_predictions,
    make_design_data,
    mark,
    model_average,
    predict_real,
    process_data,
)
from tests import model_studies

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
NUMBERS = ["estimate", "se", "lcl", "ucl"]
RAIN = {1: 2, 2: 9, 3: 8, 4: 3, 5: 5}


@pytest.fixture(scope="module")
def fish():
    table, rng = study.simulate(N=500, k=6, phi=0.75, p=0.6, seed=3), np.random.default_rng(1)
    sex = rng.choice(["F", "M"], len(table), p=[0.3, 0.7])
    return table.assign(sex=sex, mass=rng.integers(1, 6, len(table)))


@pytest.fixture(scope="module")
def fitted(fish):
    def fit(model="CJS", chat=None, **formulas):
        data = process_data(fish, model=model, groups="sex")
        ddl = make_design_data(data)
        for table in (each for each in ddl.values() if isinstance(each, pd.DataFrame)):
            table["rain"] = table["time"].map(RAIN | {6: 1})
            if "Age" in table:
                table["stage"] = np.where(table["Age"] == 0, "young", "adult")
                table["young"] = (table["Age"] == 0).astype(int)
        return mark(data, ddl, model_parameters=formulas, chat=chat)

    return fit


def by_hand(fit, rows, chat=1):
    """The estimate and error of the logit-linear predictor with these leading columns."""
    x, beta = np.asarray(rows, float), fit.results.beta["estimate"].to_numpy()
    size = x.shape[1]
    real = expit(x @ beta[:size])
    variance = np.einsum("ij,jk,ik->i", x, fit.results.beta_vcv[:size, :size], x)
    return np.column_stack([real, real * (1 - real) * np.sqrt(chat * variance)])


def test_design_and_individual_covariates_at_every_level_of_a_factor(fitted):
    fit = fitted(Phi="~sex + rain * mass", chat=1.5)
    found = predict(fit, "Phi", {"rain": [0, 12], "mass": [1, 4]})
    assert list(found.columns) == ["rain", "mass", "sex", *NUMBERS, "note"]
    rows = [[1, m, r, w, r * w] for r, w in [(0, 1), (12, 4)] for m in (0, 1)]
    assert_allclose(found[["estimate", "se"]], by_hand(fit, rows, 1.5))


@pytest.mark.parametrize(
    ("formula", "plain"),
    [
        ("~poly(rain, 3)", "~rain + I(rain^2) + I(rain^3)"),
        ("~scale(rain) + I((rain - mean(rain))^2)", "~rain + I(rain^2)"),
        ("~bs(rain, df = 3, degree = 2)", "~rain + I(rain^2) + I(pmax(rain - 5, 0)^2)"),
        ("~ns(rain, 2)", "~ns(rain, knots = 5, Boundary.knots = c(2, 9))"),
    ],
)
def test_a_basis_keeps_the_constants_of_the_fit(fitted, formula, plain):
    new = {"rain": [0.5, 4, 4.5, 7, 10]}
    found, wanted = (predict(fitted(Phi=each), "Phi", new)[NUMBERS] for each in (formula, plain))
    assert_allclose(found, wanted, rtol=2e-3)


def test_an_average_has_a_row_for_each_distinct_estimate(fitted):
    fits = collect_models([fitted(Phi="~sex + stage + time"), fitted(Phi="~stage")])
    found, long = predict(fits, "Phi"), model_average(fits, "Phi", vcv=True).estimates
    assert list(found.columns[:3]) == ["sex", "stage", "time"]
    assert len(found) == 2 * 9 == long["estimate"].round(10).nunique()
    first = long[(long["sex"] == "M") & (long["cohort"] == 1) & (long["time"] == 3)]
    own = predict(fits, "Phi", {"sex": "M", "stage": "adult", "time": 3})
    assert_allclose(own[NUMBERS], first[NUMBERS])


def test_an_average_over_a_covariate_that_one_model_lacks(fitted):
    fits = collect_models([fitted(Phi="~rain"), fitted()])
    weights = fits.model_table["weight"].sort_index().to_numpy()
    each = np.array([by_hand(fits[1], [[1, 20]])[0], by_hand(fits[2], [[1]])[0]])
    mean = weights @ each[:, 0]
    se = np.sqrt(weights @ (each[:, 1] ** 2 + (each[:, 0] - mean) ** 2))
    assert_allclose(predict(fits, "Phi", {"rain": 20})[["estimate", "se"]], [[mean, se]])


@pytest.mark.parametrize(
    ("formula", "keys", "rows"),
    [
        ("~1", [], 1),
        ("~I(Age > 0)", ["I(Age > 0)"], 2),
        ("~young:time", ["young", "time"], 6),
        ({"formula": "~1", "fixed": {"time": 2, "value": 1}}, ["time"], 5),
    ],
)
def test_the_variables_that_tell_rows_apart(fitted, formula, keys, rows):
    found = predict(fitted(Phi=formula), "Phi")
    assert (list(found.columns[:-5]), len(found)) == (keys, rows)


def test_a_shared_f0_is_added_to_each_group_s_own_catch(fitted, fish):
    fit = fitted("POPAN")
    f0 = np.exp(fit.results.beta.loc["N:(Intercept)", "estimate"])
    assert_allclose(predict(fit, "N")["estimate"], fish.groupby("sex").size() + f0)
    assert list(predict(fit, "abundance").columns[:2]) == ["sex", "time"]


def test_a_member_of_an_mlogit_set_changes_alone(fitted):
    fit = fitted("POPAN", pent="~rain", N="~sex")
    a, b = fit.results.beta.loc[["pent:(Intercept)", "pent:rain"], "estimate"]
    odds = np.exp(a + b * np.array([20, 8, 3, 5, 1]))
    found = predict(fit, "pent", {"rain": 20, "time": 2})
    assert_allclose(found["estimate"], odds[0] / (1 + odds.sum()))


def test_a_parameter_that_shares_a_formula(fitted):
    fit = fitted("Huggins", p={"formula": "~c + rain", "share": True})
    assert_allclose(predict(fit, "c", {"rain": 4})[["estimate", "se"]], by_hand(fit, [[1, 1, 4]]))


def test_what_no_data_could_determine_is_marked(fitted):
    with pytest.warns(fsa_py.EstimabilityWarning, match="cannot estimate"):
        found = predict(fitted(Phi="~time + rain"), "Phi", {"time": 1, "rain": [2, 6]})
    assert found["note"].tolist() == ["", "confounded"]
    assert found["se"].isna().tolist() == [False, True]


@pytest.mark.parametrize(
    ("formula", "new", "message"),
    [
        ("~rain", {"rian": 1}, "Did you mean 'rain'"),
        ("~rain", {"rain": [1, None]}, "none of them missing"),
        ("~sex", {"sex": "X"}, "no level 'X'"),
        ("~factor(rain)", {"rain": 4}, "only the levels"),
        ("~stage + time", {"stage": "adult", "time": 1}, "No animal has"),
    ],
)
def test_bad_newdata(fitted, formula, new, message):
    with pytest.raises(InputError, match=message):
        predict(fitted(Phi=formula), "Phi", new)


def test_a_saved_fit_predicts_alike(fitted, tmp_path):
    fit, new = fitted(Phi="~stage + poly(rain, 2)"), {"rain": [1, 6]}
    fit.save(tmp_path / "fit.json")
    again = predict(fsa_py.load(tmp_path / "fit.json"), "Phi", new)
    pd.testing.assert_frame_equal(again, predict(fit, "Phi", new))


def test_predict_real_takes_a_factor_s_level(fitted):
    fit = fitted(Phi="~sex + rain")
    found = predict_real(fit, fit.design_data.Phi[:1], "Phi", data={"sex": "M", "rain": 7})
    assert_allclose(found[["real", "se"]], by_hand(fit, [[1, 1, 7]]))


def test_memory_is_linear_in_the_rows(fitted):
    fits = collect_models([fitted(Phi="~rain + mass"), fitted(Phi="~mass", p="~time")])
    values = np.linspace(0, 9, 100_000)
    tracemalloc.start()
    found = predict(fits, "Phi", {"rain": values, "mass": values})
    old = covariate_predictions(fits, {"mass": values}, indices=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(found) == len(old.estimates) == 100_000
    assert peak < 150e6
    with pytest.raises(InputError, match="covariance"):
        old["vcv"]


@pytest.mark.parametrize("name", model_studies.STUDIES)
def test_every_model_predicts_its_tidy_table_and_plots(name):
    fit = model_studies.fitted(name, model_studies.histories(name, scale=0.5))
    for parameter, rows in fit.to_frame().groupby("parameter"):
        wanted = rows[NUMBERS].round(7).drop_duplicates().sort_values(NUMBERS)
        found = predict(fit, parameter)[NUMBERS].round(7).drop_duplicates().sort_values(NUMBERS)
        assert_allclose(found, wanted, rtol=1e-5)
    assert fit.plot().has_data()


def test_the_chance_of_staying_follows_a_covariate():
    fish = model_studies.histories("Multistrata")
    fit = model_studies.fitted("Multistrata", fish, {"Psi": "~-1 + stratum:tostratum + Time"})
    found = predict(fit, "Psi", {"Time": [0.5, 9], "stratum": "B"})
    assert found["tostratum"].tolist() == list("ABCABC")
    beta = fit.results.beta["estimate"]
    eta = beta[["Psi:stratumB:tostratumA", "Psi:stratumB:tostratumC"]] + 9 * beta["Psi:Time"]
    assert_allclose(found["estimate"][4], 1 / (1 + np.exp(eta).sum()))
