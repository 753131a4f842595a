"""`mark` and what reads its fits, held by identities and by closed forms."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from fsa_py import coef, summary
from fsa_py.core.errors import DataWarning, EstimateWarning
from fsa_py.likelihoods.registry import MODELS
from fsa_py.rmark import (
    compute_real,
    get_real,
    make_design_data,
    make_mark_model,
    mark,
    popan_derived,
    process_data,
    run_mark_model,
)
from tests.model_studies import FIRST_MODELS


def lnl(*args, **kwargs):
    return pytest.approx(mark(*args, **kwargs).results.lnl, abs=1e-5)


@pytest.mark.parametrize("name", FIRST_MODELS)
def test_every_model_fits_prints_plots_and_pickles(fish, name):
    fish["sex"] = fish["sex"].replace("F", "<b>F")
    parameters = {"p": {"formula": "~sex", "share": MODELS[name].closed}}
    fit = mark(fish, model=name, groups="sex", model_parameters=parameters)
    assert fit.results.converged
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)
    assert repr(fit).isascii()
    assert f"Output summary for {name} model" in repr(summary(fit, se=True))
    assert "<b>F" not in fit._repr_html_() + summary(fit)._repr_html_()
    tidy = fit.to_frame()
    assert list(tidy.parameter.unique()) == [*fit.parameters, *fit.results.derived]
    assert set(tidy.estimate[tidy.parameter == "p"]) == set(get_real(fit, "p", se=True).estimate)
    ax = fit.plot()
    assert "95% interval" in ax.get_ylabel()
    assert ax.collections[0].get_segments()


def test_inputs_are_not_modified_and_no_file_is_left(fish, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before, parameters = fish.copy(), {"Phi": {"formula": "~sex"}}
    data = process_data(fish, groups="sex")
    ddl = make_design_data(data)
    kept = copy.deepcopy(ddl)
    mark(data, ddl, model_parameters=parameters, delete=True, threads=2, prefix="x", silent=True)
    pd.testing.assert_frame_equal(fish, before)
    pd.testing.assert_frame_equal(ddl.Phi, kept.Phi)
    assert parameters == {"Phi": {"formula": "~sex"}}
    assert list(tmp_path.iterdir()) == []
    assert capsys.readouterr().out == ""


def test_results_are_printed_and_written_when_asked(fish, tmp_path, capsys):
    for _ in range(2):
        mark(fish, invisible=False, filename=tmp_path / "run")
    assert "Real Parameter Phi" in capsys.readouterr().out
    assert "Phi:(Intercept)" in (tmp_path / "run.out").read_text()
    (tmp_path / "old.out").write_text("MARK's own output")
    with pytest.warns(DataWarning, match="not written"):
        mark(fish, filename=tmp_path / "old")
    assert (tmp_path / "old.out").read_text() == "MARK's own output"


def test_columns_added_with_pandas_mean_what_they_say(fish):
    data = process_data(fish)
    ddl = make_design_data(data)
    flood = ddl.Phi.time == 2
    ddl.Phi["truth"] = flood
    ddl.Phi["text"] = np.where(ddl["Phi"]["time"] == "2", "flood", "calm")
    ddl.Phi["category"] = pd.Categorical(ddl.Phi.text)
    ddl.Phi["number"] = ddl.Phi.time.map({1: 0, 2: 1, 3: 0, 4: 0})
    ddl.Phi["fix"] = np.nan
    ddl.p = ddl.p.assign(fix=None).reset_index(drop=True)
    expected = lnl(data, model_parameters={"Phi": "~I(Time == 1)"})
    assert mark(data).results.lnl != expected
    for column in ("truth", "text", "category", "number"):
        assert mark(data, ddl, model_parameters={"Phi": f"~{column}"}).results.lnl == expected


def test_the_forms_of_fixed_agree(fish):
    data = process_data(fish, model="POPAN")
    ddl = make_design_data(data)
    ddl.pent.loc[ddl.pent.time == 3, "fix"] = 0.2
    ddl.pent.loc[ddl.pent.time == 5, "fix"] = 0.1
    fit = mark(data, ddl)
    assert get_real(fit, "pent")[["3", "5"]].values.tolist() == [[0.2, 0.1]]
    assert get_real(fit, "pent", show_fixed=False).isna().values.tolist() == [[0, 1, 0, 1]]
    for fixed in ({"time": [5, 3], "value": [0.1, 0.2]}, {"index": [2, 4], "value": [0.2, 0.1]}):
        assert fit.results.lnl == lnl(data, model_parameters={"pent": {"fixed": fixed}})


def test_no_births_and_no_deaths_is_the_closed_model(fish):
    shut = mark(fish, model="POPAN", model_parameters={"Phi": {"fixed": 1}, "pent": {"fixed": 0}})
    closed = mark(fish, model="Closed", model_parameters={"p": {"share": True}})
    size = closed.results.derived["N Population Size"].estimate.item()
    assert_allclose(shut.results.derived["N Population Size"].estimate, size, rtol=1e-5)


def test_a_binary_covariate_is_a_group(fish):
    fish["is.male"] = fish.sex == "M"
    grouped = lnl(fish, groups="sex", model_parameters={"Phi": "~sex * Time"})
    assert mark(fish, model_parameters={"Phi": "~is.male * Time"}).results.lnl == grouped


def test_a_function_of_a_covariate_is_that_column(fish):
    fish["square"] = fish.weight**2
    column = lnl(fish, model_parameters={"p": "~square"})
    assert mark(fish, model_parameters={"p": "~I(weight^2)"}).results.lnl == column


def test_a_time_varying_covariate_of_earlier_capture_is_a_behavioural_response(fish):
    for time in range(1, 6):
        fish[f"before{time}"] = fish.ch.str[: time - 1].str.contains("1")
    parameters = {"p": {"formula": "~before", "share": True}}
    fit = mark(
        fish, model="Huggins", model_parameters={"p": {"formula": "~before:c", "share": True}}
    )
    assert fit.covariates == [f"before{time}" for time in range(1, 6)]
    parameters["p"]["formula"] = "~c"
    assert fit.results.lnl == lnl(fish, model="Huggins", model_parameters=parameters)


def test_reals_are_reported_at_the_covariates_asked_for(fish):
    fit = mark(fish, model_parameters={"Phi": "~weight"})
    intercept, slope = fit.results.beta.estimate.iloc[:2]
    assert_allclose(
        fit.results.real.estimate.iloc[0], expit(intercept + slope * fish.weight.mean())
    )
    at_four = [
        get_real(fit, "Phi", data={"weight": [3, 5]})[1].pim.iloc[0, 0],
        compute_real(fit, data=pd.DataFrame({"weight": [4]})).estimate.iloc[0],
        mark(fish, model_parameters={"Phi": "~weight"}, icvalues=4).results.real.estimate.iloc[0],
    ]
    assert_allclose(at_four, expit(intercept + 4 * slope))


def test_edits_to_processed_data_count(fish):
    data = process_data(fish)
    data.data["heavy"] = data.data.weight > 3
    assert "Phi:heavy" in mark(data, model_parameters={"Phi": "~heavy"}).results.beta.index
    data.data.loc[0, "ch"] = fish.loc[0, "ch"] = "11111"
    data.time_intervals = [1, 2, 1, 1]
    assert mark(data).results.lnl == lnl(fish, time_intervals=[1, 2, 1, 1])


def test_a_model_without_covariates_sees_only_distinct_histories(fish):
    fit = mark(pd.concat([fish] * 50))
    assert len(fit.problem.data.animals) == fish.ch.nunique()
    assert fit.results.lnl / 50 == lnl(fish)


def test_a_grouping_column_may_be_called_group(fish):
    fit = mark(
        fish.rename(columns={"sex": "group"}), groups="group", model_parameters={"p": "~group"}
    )
    assert fit.results.beta.index[-1] == "p:groupM"


def test_unused_cohorts_change_nothing(fish):
    data = process_data(fish[~fish.ch.str.startswith("001")])
    ddl = make_design_data(data, remove_unused=True)
    assert ddl.Phi.fix.notna().tolist() == (ddl.Phi.cohort == 3).tolist()
    assert mark(data, ddl).results.lnl == lnl(data)


def test_starting_values_are_matched_by_name(fish):
    simple = mark(fish)
    phi, p = simple.results.beta.estimate
    for initial in (
        simple,
        simple.results.beta.estimate,
        {"Phi:(Intercept)": phi, "p:(Intercept)": p},
    ):
        model = make_mark_model(simple.data, parameters={"Phi": "~Time"}, initial=initial)
        assert model.initial.tolist() == [phi, 0, p]
    assert run_mark_model(model).results.lnl == lnl(
        fish, model_parameters={"Phi": "~Time"}, retry=2
    )


def test_chat_widens_what_is_read_but_not_results(fish):
    plain, wide = (mark(fish, model="POPAN", chat=chat) for chat in (None, 4))
    pd.testing.assert_frame_equal(plain.results.real, wide.results.real)
    assert_allclose(coef(wide).se, 2 * coef(plain).se)
    assert_allclose(wide.to_frame().se, 2 * plain.to_frame().se)
    sizes = [get_real(fit, "N", se=True)[["estimate", "se"]].values[0] for fit in (plain, wide)]
    assert_allclose(sizes[1], sizes[0] * [1, 2])
    k, n = 4, plain.results.n
    assert_allclose(summary(wide).qAICc, plain.results.lnl / 4 + 2 * k * n / (n - k - 1))


def test_profile_limits_are_found_for_the_reals_asked_for(fish):
    fit = mark(fish, profile_int=2, chat=2)
    assert fit.real().note.tolist() == ["", "profile"]
    at_limit = mark(fish, model_parameters={"p": {"fixed": fit.real().lcl.iloc[1]}})
    assert_allclose((at_limit.results.lnl - fit.results.lnl) / 2, 3.8415, atol=2e-3)


def test_popans_n_with_its_covariance_is_f0_as_in_rmark_and_says_so(fish):
    fit = mark(fish, model="POPAN")
    with pytest.warns(EstimateWarning, match="never caught"):
        found = get_real(fit, "N", vcv=True)
    assert_allclose(found.estimates.estimate + len(fish), get_real(fit, "N").values[0])
    assert_allclose(found.vcv_real.values[0] ** 0.5, found.estimates.se)


def test_popan_derived_allows_for_losses_on_capture(fish):
    fish["freq"] = np.where(fish.index % 9 == 0, -1, 1)
    data = process_data(fish, model="POPAN", groups="sex")
    fit = mark(data, model_parameters={"N": "~sex"})
    found = popan_derived(data, fit)
    phi, pent = (get_real(fit, name).iloc[0, 0] for name in ("Phi", "pent"))
    total = get_real(fit, "N").values.sum()
    expected = [total * (1 - 4 * pent)]
    last = fish.ch[fish.freq < 0].str.rfind("1")
    for occasion in range(4):
        expected.append((expected[-1] - (last == occasion).sum()) * phi + total * pent)
    assert_allclose(found.Nbyocc.N, expected)
    assert_allclose(found.Nbyocc.se[1] ** 2, found.N_vcv[::5, ::5].sum())
    gross = fit.results.derived["Gross N* Population Size"]
    assert_allclose([found.NGross, np.diag(found.NGross_vcv) ** 0.5], gross.values.T[:2], rtol=1e-6)


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
def test_confounded_values_are_marked_in_the_table_and_the_plot(fish):
    fit = mark(fish, model="POPAN", model_parameters=dict.fromkeys(["Phi", "p", "pent"], "~time"))
    size = fit.to_frame().query("parameter == 'N Population Size'")
    assert size.note.str.contains("confounded").tolist() == [True, False, False, False, True]
    ax = fit.plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["confounded"]
    assert len(ax.collections[0].get_segments()) == 3
    assert "Warning: These parameters are confounded" in repr(fit)


def test_a_hundred_occasions_simplify_to_a_row_for_each_time():
    model = mark(["1" * 100], model_parameters={"Phi": "~time", "p": "~time"}, run=False)
    assert model.simplify.design_matrix.shape == (198, 198)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_one_edit_among_many_rows_counts(fish, dtype):
    many = pd.concat([fish] * 25, ignore_index=True).astype({"ch": dtype})
    data = process_data(many)
    assert len(many) > 10_000
    assert many.ch[1] != many.ch.astype(str).max()
    data.data.loc[1, "ch"] = many.loc[1, "ch"] = many.ch.astype(str).max()
    assert mark(data).results.lnl == lnl(many)
    data.freq.iloc[1, 0] = 500
    assert mark(data).results.lnl == lnl(many.assign(freq=np.where(many.index == 1, 500, 1)))


def test_links_can_be_set_row_by_row_as_in_rmarks_help(fish):
    data = process_data(fish)
    ddl = make_design_data(data)
    links = np.array(make_mark_model(data, ddl, simplify=False, parm_specific=True).links)
    links[ddl.p["model.index"][ddl.p.time == 4] - 1] = "Log"
    assert mark(data, ddl, input_links=links).links == ["Logit", "Logit", "Log"]
