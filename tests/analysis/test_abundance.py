"""Horvitz-Thompson abundance, against plain sums, Jolly's formulas and known truths."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import fsa_py
from fsa_py import InputError, abundance, rmark
from fsa_py.rmark import mark
from tests.likelihoods.populations import entries_for, open_population, with_covariate

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")

BY_X = {"Phi": "~x", "p": "~x"}


def seen(fish):
    return np.array([[each == "1" for each in ch] for ch in fish.ch])


def test_it_is_the_plain_sum_with_groups_losses_and_a_covariate():
    fish = with_covariate(1, 900, 5, on_p=0.7)[0]
    fish = fish.assign(
        sex=np.resize([*"FMM"], len(fish)), freq=np.resize([1, 2, 1, 3, -1], len(fish))
    )
    fit = mark(
        fish,
        groups="sex",
        begin_time=2001,
        time_intervals=[1, 2, 1, 1],
        model_parameters={"p": "~sex + x"},
    )
    a, male, slope = fit.results.beta.estimate.iloc[1:]
    weight = fish.freq.abs() / expit(a + male * (fish.sex == "M") + slope * fish.x)
    expected = (
        pd.DataFrame(seen(fish)[:, 1:] * weight.to_numpy()[:, None])
        .groupby(fish.sex.to_numpy())
        .sum()
    )
    table = abundance(fit)
    assert list(table) == ["group", "sex", "time", "estimate", "se", "lcl", "ucl", "note"]
    assert table.time.tolist() == [2002, 2004, 2005, 2006] * 2
    assert table.sex.tolist() == [*"FFFFMMMM"]
    assert_allclose(table.estimate, expected.to_numpy().ravel())
    assert_allclose(abundance(rmark.adjust_chat(2, fit)).se, table.se * 2**0.5)


def test_with_everything_by_time_it_is_jollys_estimate_and_variance():
    fish = open_population(2, 4000, entries_for(1.0, 0.7, 6), 0.7, 0.4)[0]
    table = abundance(mark(fish, model_parameters={"Phi": "~time", "p": "~time"}))
    caught = seen(fish)
    before, after = (np.cumsum(x, axis=1) - x > 0 for x in (caught, caught[:, ::-1]))
    after = after[:, ::-1]
    parts = caught, caught & before, caught & after, ~caught & before & after
    n, m, r, z = (each.sum(axis=0)[1:-1] for each in parts)
    M = m + n * z / r
    N = n * M / m
    variance = N * (N - n) * ((M - m + n) / M * (1 / r - 1 / n) + (1 - m / n) / m)
    assert_allclose(table.estimate[:-1], N, rtol=1e-4)
    assert_allclose(table.se[:-1], variance**0.5, rtol=1e-3)
    assert table.note.iloc[-1] == "confounded"
    assert np.isnan(table.se.iloc[-1])


def test_its_errors_are_right_when_a_covariate_affects_survival_and_capture():
    scores = []
    for seed in range(40):
        fish, truth = with_covariate(seed, 1200, 5, on_phi=0.8, on_p=0.6)
        table = abundance(mark(fish, model_parameters=BY_X))
        assert (table.lcl > seen(fish).sum(axis=0)[1:]).all()
        scores.append((table.estimate - truth[1:]) / table.se)
    assert np.abs(np.mean(scores, axis=0)).max() < 0.5
    assert 0.8 < np.std(scores) < 1.2


def test_a_set_is_averaged_and_a_saved_fit_gives_the_same(tmp_path):
    fish = with_covariate(3, 600, 4, on_p=0.2)[0]
    fits = rmark.collect_models({"x": mark(fish, model_parameters=BY_X), "dot": mark(fish)})
    weights = fits.model_table.weight.sort_index().to_numpy()
    each = np.array([abundance(fit).estimate for fit in fits.models.values()])
    assert_allclose(abundance(fits).estimate, weights @ each)
    fits.save(tmp_path / "fits.json")
    assert abundance(fsa_py.load(tmp_path / "fits.json")).equals(abundance(fits))


def test_what_it_cannot_estimate_is_refused_or_noted():
    fish = with_covariate(4, 600, 5)[0]
    with pytest.raises(InputError, match="differs between cohorts"):
        abundance(mark(fish, model_parameters={"p": "~age"}))
    with pytest.raises(InputError, match="Pradrec gives no abundance"):
        abundance(mark(fish, model="Pradrec"))
    assert abundance(mark(fish, model_parameters={"Phi": "~age"})).se.notna().all()
    gap = fish.assign(ch=fish.ch.str[:2] + "0" + fish.ch.str[3:]).query("ch != '00000'")
    table = abundance(mark(gap, model_parameters={"p": {"fixed": {"time": 3, "value": 0}}}))
    assert table.note.tolist() == ["", "none caught", "", ""]
    assert table.estimate.isna().tolist() == [False, True, False, False]
    dotted = pd.concat([fish, pd.DataFrame({"ch": ["1.100"], "freq": 20, "x": 0.0})])
    with pytest.warns(match="not sampled"):
        assert abundance(mark(dotted)).note[0] == "partly sampled"


def test_a_model_with_its_own_abundance_gives_that():
    fit = mark(with_covariate(5, 600, 4)[0], model="POPAN")
    assert_allclose(abundance(fit).lcl, fit.results.derived["N Population Size"].lcl, rtol=1e-5)
