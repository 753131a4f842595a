"""What the recorded fixtures of RMark's tools cannot show: calls on which R stops, and refusals."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2

from fsa_py import BoundaryWarning, FsaWarning, InputError, rmark
from fsa_py.likelihoods.registry import MODELS
from tests.model_studies import fitted

THETA = np.array([0.2, 0.9, 0.5, 0.8, 0.35, 0.65])


def test_equal_sampling_variances_have_a_closed_form_far_beyond_rmarks_search():
    found = rmark.var_components(THETA, np.ones(6), 1e-4 * np.eye(6))
    squares = 5 * THETA.var(ddof=1)
    assert_allclose(found.sigmasq, squares / [5, *chi2.ppf([0.975, 0.025], 5)] - 1e-4)
    assert found.betarand.estimate.var() == pytest.approx(found.sigma**2)


def test_a_negative_variance_is_reported_and_shrinks_to_the_mean():
    with pytest.warns(BoundaryWarning, match="negative"):
        found = rmark.var_components(THETA, np.ones(6), np.eye(6))
    assert found.sigmasq["est."] == pytest.approx(THETA.var(ddof=1) - 1)
    assert_allclose(found.betarand.estimate, THETA.mean())


def test_estimates_without_an_error_are_named():
    with pytest.raises(InputError, match="position 6"):
        rmark.var_components(THETA, np.ones(6), np.diag([0.01] * 5 + [np.nan]))
    with pytest.warns(BoundaryWarning, match="position 2"):
        rmark.var_components_reml(THETA, np.ones(6), np.diag([0.01, 0, 0.01, 0.01, 0.01, 0.01]))


def test_natural_survival_and_its_average():
    ch = ["101010", "101100", "110000", "100010", "100000", "101000", "001010", "001000"]
    birds = {"ch": ch, "freq": [20, 8, 12, 9, 40, 15, 25, 30]}
    options = {"model": "Burnham", "output": False, "realvcv": True}
    fits = {
        x: rmark.mark(birds, model_parameters={"S": x, "F": {"fixed": 1}}, **options)
        for x in ("~1", "~Time")
    }
    cell = {"group": 1, "row": 1, "col": 2}
    (S, _, r), V = fits["~1"].results.real.estimate[:3], np.asarray(fits["~1"].results.real_vcv)
    found = rmark.nat_surv(fits["~1"], cell)
    assert_allclose(found.Sn, 1 - (1 - S) * (1 - r))
    variance = (1 - r) ** 2 * V[0, 0] + (1 - S) ** 2 * V[2, 2] + 2 * (1 - r) * (1 - S) * V[0, 2]
    assert_allclose(found.vcv, variance)
    both = rmark.collect_models(fits)
    table = both.to_frame()
    expected = table.weight @ [rmark.nat_surv(fits[name], cell).Sn[0] for name in table.name]
    average = rmark.model_average(rmark.compute_Sn(both, cell, table.AICc))
    assert_allclose(average.estimate, expected)


def test_natural_survival_is_rmarks_once_its_check_of_the_model_lets_it_run():
    r = rmark.load(Path(__file__).parents[2] / "fixtures" / "saved" / "natural_survival.rda")
    ours = rmark.nat_surv(r.fits["by.mass"], r.cells)
    assert_allclose(ours.Sn, r.one.Sn, 1e-7)
    assert_allclose(ours.vcv, r.one.vcv, 1e-5)
    ours = rmark.compute_Sn(r.fits, r.cells, r.fits.model_table.QAICc)
    for name in ("estimates", "vcv", "weight"):
        assert_allclose(ours[name], r.every[name], 1e-5)
    average = rmark.model_average(ours)
    for name in ("estimate", "se", "vcv"):
        assert_allclose(average[name], r.average[name], 1e-5)


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
def test_a_confounded_natural_survival_leaves_the_others_their_errors():
    fit = fitted("Burnham", formulas=dict.fromkeys(("S", "p", "r", "F"), "~time"), output=False)
    first, both = (rmark.nat_surv(fit, {"group": 1, "row": 1, "col": x}) for x in ([1], [1, 5]))
    assert both.vcv[0, 0] == pytest.approx(first.vcv.item())
    assert np.isnan(both.vcv[1, 1])


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_its_definition(name):
    found = rmark.setup_model(name, 8)
    assert len(found.get("derived_labels", [[]])[0]) == MODELS[name].mark_derived
    assert list(rmark.setup_parameters(name)) == [x.name for x in MODELS[name].parameters]


def test_indices_of_states_are_those_of_the_design_data():
    data = rmark.process_data(["AB0", "0BA", "A0A"], model="Multistrata")
    model = rmark.make_mark_model(data)
    rows = model.design_data.p.query("stratum == 'B' and cohort == '1' and time == '3'")
    found = rmark.extract_indices(model, "p", {"group": 2, "row": 1, "col": 2})
    assert found.tolist() == rows["model.index"].tolist()
    with pytest.raises(InputError, match="no cell"):
        rmark.extract_indices(model, "p", {"group": 1, "row": 2, "col": 1})


def test_a_project_replaces_nothing_unasked_and_cleanup_deletes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = rmark.process_data(["110", "011"])
    (tmp_path / "mark001.inp").write_text("mine")
    with pytest.raises(InputError, match="no part of a project"):
        rmark.export_MARK(data, "mark001", replace=True)
    with pytest.warns(FsaWarning, match="Only the data"):
        rmark.export_MARK(data, "fish", model=rmark.make_mark_model(data))
    with pytest.raises(InputError, match="replace=True"):
        rmark.export_MARK(data, "fish")
    rmark.cleanup(ask=False)
    assert (tmp_path / "mark001.inp").read_text() == "mine"
