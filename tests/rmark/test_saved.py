"""`load`, on models that RMark saved with MARK behind it, and with the stand-in behind it."""

import gzip
import pickle
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import rdata
from numpy.testing import assert_allclose

from fsa_py import DataWarning, InputError, rmark
from fsa_py.crosscheck import EXAMPLE
from fsa_py.io import read_r
from fsa_py.rmark.restoring import restore
from tests.corpus import CORPUS, needs_corpus
from tests.model_studies import FIRST_MODELS

# RMark's arithmetic on fsa_py's fits, made by compat/saved/models.R.
SAVED = Path(__file__).parents[2] / "fixtures" / "saved" / "models.rda"
COLUMNS = ["estimate", "se", "lcl", "ucl"]


@cache
def workspace():
    with pytest.warns(DataWarning, match="Occupancy is not supported"):
        return rmark.load(SAVED)


@needs_corpus
def test_marks_own_figures_are_kept():
    path = CORPUS / "rmark" / "trout_middle_2018.rds"
    fits, raw = rmark.load(path), read_r(path)
    assert len(fits.models) == 6
    for name, fit in fits.models.items():
        saved = raw[name].results
        assert (fit.results.lnl, fit.results.npar) == (saved.lnl.item(), saved.npar.item())
        assert fit.results.real[COLUMNS].equals(saved.real[COLUMNS])
        for title, table in saved.derived.items():
            assert_allclose(fit.results.derived[title], table, 0)
    again = rmark.collect_models(fits.models).model_table
    assert list(map(str, again.index)) == list(map(str, raw.model_table.index))
    assert_allclose(again.weight, raw.model_table.weight, 1e-9)
    assert fits.best is fits[5]
    # MARK's errors of the reals, worked out again from its covariance of the betas.
    assert_allclose(fits[1].real_values.se, fits[1].results.real.se, 1e-3)


@pytest.mark.parametrize("kind", FIRST_MODELS)
def test_loaded_models_give_what_rmark_gave(kind):
    r = workspace().sets[kind]
    fits, fit = r.fits, r.fits[2]
    assert_allclose(fit.summary(se=True).reals.p[COLUMNS], r.summary[COLUMNS], 1e-8)
    real = rmark.get_real(fit, "p", vcv=True)
    assert_allclose(real.estimates[COLUMNS], r.real.estimates[COLUMNS], 1e-6)
    average = rmark.model_average(fits, "p", vcv=True).estimates
    assert_allclose(average[COLUMNS], r.average[COLUMNS], 1e-6)
    if fit.covariates:
        index = int(fit.pims.p[0].pim.iloc[0, 0])
        predicted = rmark.covariate_predictions(fits, {"weight": [-1, 1]}, [index]).estimates
        assert_allclose(predicted[COLUMNS], r.predictions[COLUMNS], 1e-6)
    if kind == "POPAN":
        derived = rmark.popan_derived(fit.data, fit).N
        assert_allclose(derived[["N", "se"]], r.derived[["N", "se"]], 1e-5)
    assert fit.model_name in repr(fits)
    assert repr(pickle.loads(pickle.dumps(fit))) == repr(fit)


def test_confounding_is_found_in_a_saved_model():
    assert workspace().confounded.results.confounded == ["Phi g1 c1 a3 t4", "p g1 c1 a4 t5"]


def test_a_model_of_another_kind_keeps_its_elements():
    assert workspace().unsupported.model.item() == "Occupancy"


def test_a_file_without_models(tmp_path):
    rdata.write_rds(tmp_path / "counts.rds", {"catch": np.array([30, 12, 5])})
    with pytest.raises(InputError, match="holds no RMark model"):
        rmark.load(tmp_path / "counts.rds")


def test_a_damaged_file_or_model(tmp_path):
    whole = gzip.decompress((EXAMPLE / "models.rds").read_bytes())
    (tmp_path / "cut.rds").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match="damaged"):
        rmark.load(tmp_path / "cut.rds")
    (tmp_path / "odd.rds").write_bytes(whole.replace(b"pim.translation", b"pim.translatiom"))
    with pytest.warns(DataWarning, match="lacks the form"):
        assert "reason" in rmark.load(tmp_path / "odd.rds")["Phi.dot"]


def test_abundance_saved_without_its_errors():
    """RMark 2 kept only the estimate, the limits and the covariance of a closed model's N."""
    raw = read_r(SAVED)
    model = raw.sets.Closed.fits["p.dot"]
    table = model.results.derived["N Population Size"]
    errors = table.pop("se")
    found = restore(model, raw).results.derived["N Population Size"]
    assert_allclose(found["se"], errors, 1e-6)
    assert_allclose(found["ucl"], table["ucl"])
