"""extBatchMarking's calls. The golden fixtures compare many more with R itself."""

import pickle

import numpy as np
import pandas as pd
import pytest

from fsa_py import InputError, batch
from fsa_py.core.errors import BoundaryWarning, EstimateWarning, FsaWarning
from tests.corpus import CORPUS, needs_corpus

# DATA marks half of the unmarked on each occasion.
pytestmark = pytest.mark.filterwarnings("ignore:Marking took")

DATA = [[32, 34, 31, 33], [30, 9, 7, 3], [22, 0, 8, 4], [14, 0, 0, 5]]


@pytest.fixture(scope="module")
def loach():
    return pd.read_csv(CORPUS / "tables" / "WeatherLoach.csv", header=None)


@needs_corpus
def test_weather_loach_likelihoods(loach):
    marked = batch.batchMarkHmmLL([0, -1], loach, choiceModel="model4")
    assert marked == pytest.approx(132.334855699, abs=1e-9)
    both = batch.batchMarkUnmarkHmmLL([0.1, 0.1, 7, -1.5], loach, 1800, 600, choiceModel="model4")
    assert both == pytest.approx(870.026081776, abs=1e-9)


@needs_corpus
def test_weather_loach_constant_model(loach):
    fit = batch.batchMarkOptim([0, -1], loach, choiceModel="model4", method="BFGS")
    assert (fit.phi, fit.SE_phi, fit.p, fit.SE_p) == (0.6042, 0.0261, 0.1964, 0.0206)
    assert (fit.ll, fit.AIC) == (124.9842, 253.9684)


@needs_corpus
def test_weather_loach_by_time_beats_r_and_names_what_is_not_estimable(loach):
    with pytest.warns(FsaWarning) as caught:
        fit = batch.batchMarkOptim(None, loach, choiceModel="model1")
    assert 91.0 < fit.ll <= 91.0304
    assert any(
        "confounded" in str(w.message) and "Phi t10, p t11" in str(w.message) for w in caught
    )
    assert np.isnan(fit.SE_p).tolist() == [False] * 9 + [True]


@needs_corpus
def test_weather_loach_binned_fit_is_that_of_the_packages_readme(loach):
    with pytest.warns(FsaWarning) as caught:
        fit = batch.batchMarkUnmarkOptim([0.1, 0.1, 7, -1.5], loach, "model4", nBins=600)
    assert any("reaches `Umax`" in str(w.message) for w in caught)
    assert (fit.ll, fit.phi, fit.p, fit.gam) == (205.0317, 0.614, 0.1866, 0.0599)
    assert fit.N.round().tolist() == [1500, 1071, 1168, 1222, 418, 407, 354, 386, 407, 439, 364]


def test_without_bins_the_fit_is_the_exact_combined_model():
    fit = batch.batchMarkUnmarkOptim(None, DATA, "model4", Umax=None, nBins=None)
    exact = batch.fit(batch.read_table(DATA), method="combined")
    assert fit.ll == pytest.approx(exact.results.lnl / 2, abs=1e-4)
    assert fit.lambda_ == pytest.approx(exact.results.real["estimate"].iloc[2], abs=1e-2)


def test_a_covariate_leaves_the_fit_as_it_was_and_says_so():
    plain = batch.batchMarkOptim(None, DATA, choiceModel="model2")
    with pytest.warns(EstimateWarning, match="explains nothing"):
        scaled = batch.batchMarkOptim(None, DATA, [3, 8, 4], choiceModel="model2")
    assert scaled.phi == pytest.approx(plain.phi, abs=1e-4)
    assert scaled.SE_phi == pytest.approx(plain.SE_phi, abs=1e-4)


def test_faults_that_are_kept_are_warned_of():
    with pytest.warns(EstimateWarning, match="last interval's survival"):
        batch.batchMarkUnmarkHmmLL([0, 0, 1, 0, 4, -1], DATA, 120, 8, choiceModel="model2")
    with pytest.warns(EstimateWarning, match="overlapping"):
        batch.batchMarkHmmLL([0] * 6, DATA, [3, 8, 4], choiceModel="model1")


def test_a_lower_bound_is_honoured():
    with pytest.warns(BoundaryWarning, match="places 2"):
        fit = batch.batchMarkOptim([1, 1], DATA, None, None, "model4", "L-BFGS-B", [-5, 1])
    assert fit.par[1] == 1


def test_results_print_plot_and_pickle():
    fit = batch.batchMarkUnmarkOptim([0, 0, 4, -1], DATA, "model4", Umax=120, nBins=8)
    fit = pickle.loads(pickle.dumps(fit))
    assert "Abundance.N." in repr(fit)
    assert "Lambda" in fit._repr_html_()
    assert fit.to_frame().query("parameter == 'N'")["estimate"].tolist() == fit.N.tolist()
    assert fit.plot().get_ylabel() == "Pearson residual"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"par": [0, 0, 4]}, "4 finite numbers for model4"),
        ({"data": [[32, 8], [30, 9]]}, "occasion 2 is 8, smaller"),
        ({"data": [[32, 40], [30, 31]]}, "row 2, column 2.*more than the 30"),
        ({"data": [[32, 40, 30], [30, 3, 1], [-2, 0, 0]]}, "row 3, column 1"),
        ({"data": [[32, 40, 30], [30, 3, 1], [9, 2, 0]]}, "row 3, column 2"),
        ({"data": DATA[:3]}, "not square"),
        ({"Umax": 24}, "no room"),
        ({"nBins": None}, "both"),
        ({"nBins": 100}, "width of a bin"),
        ({"covariate_p": [1, 2, 3, 4]}, "constant"),
        ({"lowerBound": [0, 0]}, "one number, or 4"),
    ],
)
def test_bad_input(arguments, message):
    given = {"par": [0, 0, 4, -1], "data": DATA, "choiceModel": "model4", "Umax": 120, "nBins": 8}
    with pytest.raises(InputError, match=message):
        batch.batchMarkUnmarkOptim(**given | arguments)
