"""Files that earlier releases saved still open, and still work. See `add_samples.py`."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import batch, load, rmark
from fsa_py.inference.objective import Objective
from fsa_py.results.fit import Fit
from fsa_py.saving import arrays, models, scalars
from fsa_py.saving.migrations import current_version
from fsa_py.saving.schema import SCHEMA
from tests.saving.add_samples import SAMPLES, figures
from tests.saving.same import assert_same
from tests.saving.test_values import VALUES

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")

VERSIONS = range(1, current_version() + 1)
FIGURES = {n: json.loads((SAMPLES / f"{n}/figures.json").read_text()) for n in VERSIONS}


def sample(version, name):
    return load(SAMPLES / f"{version}/{name}.json")


@pytest.mark.parametrize(("version", "name"), [(n, each) for n in VERSIONS for each in FIGURES[n]])
def test_a_sample_prints_plots_and_has_its_numbers(version, name):
    result = sample(version, name)
    assert repr(result)
    for method in ("_repr_html_", "summary", "plot"):
        if callable(getattr(type(result), method, None)) and not isinstance(result, pd.DataFrame):
            assert getattr(result, method)() is not None
    now = figures(result)
    for column, then in FIGURES[version][name].items():
        # Limits are worked out on request, and SciPy 1.12's t quantiles have only nine digits.
        close = 1e-8 if column in ("lcl", "ucl") else 1e-10
        assert_allclose(np.array(now[column], float), np.array(then, float), rtol=close)
    if isinstance(result, Fit) and np.isfinite(result.results.lnl):
        again = Objective(result.problem).neg2lnl(result.estimate.beta)
        assert again == pytest.approx(result.results.lnl, abs=1e-4)


@pytest.mark.parametrize("version", VERSIONS)
def test_samples_average_and_predict_as_they_did(version):
    def kept(name):
        return sample(version, name)

    fits, fit, data = kept("model_set"), kept("cjs_with_covariate"), kept("processed")
    redone = {
        "averaged": rmark.model_average(fits, "Phi", vcv=True),
        "predictions": rmark.covariate_predictions(fit, {"mass": [1, 2, 3, 4]}, indices=[1, 7]),
        "popan_derived": rmark.popan_derived(data, kept("popan")),
    }
    for name, result in redone.items():
        for column in ("estimate", "se"):
            assert_allclose(figures(result)[column], FIGURES[version][name][column], rtol=1e-8)
    refit = rmark.mark(data, kept("design_data"), model_parameters={"N": "~site"}, output=False)
    assert refit.results.lnl == pytest.approx(fits["dot"].results.lnl, abs=1e-5)
    assert rmark.run_mark_model(kept("unfitted")).results.converged
    assert batch.gof(kept("batch_likelihood"), 0).statistic == pytest.approx(
        kept("batch_gof").statistic
    )


@pytest.mark.parametrize("version", VERSIONS)
def test_values_and_models_mean_what_they_did(version):
    values = sample(version, "values")
    for name in ("numbers", "not finite", "numpy", "containers", "text", "arrays"):
        assert_same(VALUES[name], values[name])
    # The default unit of time depends on the release of pandas.
    assert values["field table"].to_csv() == VALUES["field table"].to_csv()
    assert all(model == models.NAMED[name] for name, model in sample(version, "models").items())


def test_every_type_has_a_sample():
    text = "".join(path.read_text() for path in SAMPLES.glob(f"{current_version()}/*.json"))
    built_in = (*scalars.KINDS, *arrays.KINDS, *arrays.FAMILIES)
    names = {*SCHEMA, *(kind.name for kind in built_in)}
    missing = names - set(re.findall(r'"\$type":"([^"]+)"', text))
    assert not missing, "run python -m tests.saving.add_samples"
