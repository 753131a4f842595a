"""Fitting a list of models: failures, warnings and workers."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import InputError
from fsa_py.core import scheduling
from fsa_py.core.errors import DataWarning, EstimabilityWarning, EstimateWarning
from fsa_py.rmark import create_model_list, mark, mark_wrapper, process_data
from fsa_py.rmark.sets import wrapper


def test_one_failure_does_not_lose_the_others(fish):
    models = create_model_list("CJS", Phi={"dot": "~1", "typo": "~wieght"}, p=["~1", "~Time"])
    with pytest.warns(EstimateWarning, match=r"2 of 4 models failed.*Phi\.typo\.p\.1.*wieght"):
        fits = mark_wrapper(models, data=fish, silent=True)
    assert list(fits.models) == ["Phi.dot.p.1", "Phi.dot.p.2"]
    assert list(fits.failed) == ["Phi.typo.p.1", "Phi.typo.p.2"]
    assert "Failed" in repr(fits)


def test_nor_does_a_crash(fish, monkeypatch):
    def fragile(data, model_parameters, initial, run):
        if model_parameters["p"] == "~Time":
            raise np.linalg.LinAlgError("no SVD")
        return mark(data, model_parameters=model_parameters)

    monkeypatch.setattr(wrapper, "mark", fragile)
    with pytest.warns(EstimateWarning, match="LinAlgError: no SVD"):
        fits = mark_wrapper(create_model_list("CJS", p=["~1", "~Time"]), data=fish)
    assert list(fits.models) == ["p.1"]


def test_doubts_arrive_once_for_each_kind(fish):
    models = create_model_list("CJS", Phi=["~time", "~time + sex"], p=["~1", "~time"])
    data = process_data(fish, groups="sex")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fits = mark_wrapper(models, data=data, begin_time=1990)
    kinds = [each.category for each in caught]
    assert kinds.count(EstimabilityWarning) == kinds.count(DataWarning) == 1
    assert all(each.filename == __file__ for each in caught)
    doubted = {name for name, fit in fits.models.items() if fit.results.warnings}
    assert "Phi.1.p.2" in doubted == set(fits.doubts()["name"])


def test_workers_give_the_same_results(fish, monkeypatch):
    data = process_data(fish, model="POPAN", groups="sex")
    models = create_model_list("POPAN", Phi=["~1", "~time", "~typo"], p=["~sex", "~time"])
    sent = []

    def spied(function, jobs, n_jobs, each=scheduling.each):
        sent.extend(jobs)
        return each(function, jobs, n_jobs)

    def run(n_jobs):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            fits = mark_wrapper(models, data=data, n_jobs=n_jobs)
        return fits, [str(each.message) for each in caught]

    monkeypatch.setattr(scheduling, "each", spied)
    serial, said = run(1)
    monkeypatch.setattr(scheduling, "STARTUP", -np.inf)
    monkeypatch.setattr(scheduling, "_cores", lambda n_jobs: n_jobs)
    parallel, heard = run(2)
    assert len(sent) == 5
    assert heard == said
    assert parallel.failed == serial.failed
    pd.testing.assert_frame_equal(parallel.model_table, serial.model_table, check_exact=True)
    for name, fit in serial.models.items():
        assert (parallel[name].results.beta_vcv == fit.results.beta_vcv).all()
        pd.testing.assert_frame_equal(parallel[name].to_frame(), fit.to_frame(), check_exact=True)
        assert parallel[name].data is data


def test_other_starts_reach_the_same_maxima(cjs):
    models = create_model_list("CJS", Phi=["~1", "~weight", "~sex + Time"], p=["~1", "~sex"])
    for options in ({"use_initial": True}, {"initial": cjs}, {"initial": cjs[1]}):
        fits = mark_wrapper(models.iloc[[0, 2, 5]], data=cjs[1].data, **options)
        expected = [cjs[name].results.lnl for name in fits.models]
        assert_allclose([fit.results.lnl for fit in fits.models.values()], expected, atol=1e-6)


def test_lists_can_be_joined_and_specifications_shared(fish):
    data = process_data(fish, model="Huggins")
    apart = create_model_list("Huggins", p={"both": {"p": "~Time", "c": "~Time"}})
    shared = create_model_list("Huggins", p={"formula": "~1", "share": True})
    built = mark_wrapper([apart, shared], run=False, data=data)
    assert [model.model_name for model in built] == ["p(~Time)c(~Time)", "p(~1)c()"]
    assert list(mark_wrapper({"plain": {"p": "~1"}}, data=fish).models) == ["plain"]
    with pytest.raises(InputError, match="give mark_wrapper a list"):
        mark_wrapper(pd.concat([apart, shared]), data=data)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"njobs": 2}, "Did you mean 'n_jobs'"),
        ({"n_jobs": 0}, "number of cores"),
        ({"model_parameters": {}}, "come from `model_list`"),
        ({"groups": "colour"}, "No model could be fitted.*colour"),
        ({"filename": "out"}, "the one `filename`"),
    ],
)
def test_bad_arguments_are_named(fish, arguments, message):
    with pytest.raises(InputError, match=message):
        mark_wrapper(create_model_list("CJS", p=["~1", "~Time"]), data=fish, **arguments)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({}, "does not look"), ({"phi": "~1"}, "Did you mean 'Phi'"), ({"p": [1]}, "a formula or")],
)
def test_bad_lists_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        create_model_list("CJS", **parameters)
