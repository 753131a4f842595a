import json
import sys

import numpy as np
import pytest
from scipy import stats
from scipy.special import softmax

import fsa_py
from fsa_py import InputError, batch, posterior, study
from fsa_py.cli import main
from fsa_py.rmark import mark
from tests.batch.studies import TABLE_1
from tests.bayes.calibration import NAMES, studies_from_the_prior
from tests.likelihoods.batch.references import log_binomial
from tests.model_studies import fitted

pytest.importorskip("nutpie")
pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
N, SHORT = "N Population Size", {"draws": 100, "chains": 1, "tune": 60}
GRID = (np.arange(80) + 0.5) / 80
PHI, P = np.meshgrid(GRID, GRID, indexing="ij")


def assert_equals_quadrature(found, log_density):
    """Means within 4 Monte Carlo errors, and deviations within 12%."""
    weight = softmax(log_density)
    for values, row in zip((PHI, P), found.summary().itertuples(), strict=False):
        mean = (weight * values).sum()
        sd = np.sqrt((weight * (values - mean) ** 2).sum())
        assert row.estimate == pytest.approx(mean, abs=4 * sd / np.sqrt(row.ess))
        assert row.se == pytest.approx(sd, rel=0.12)


def test_the_papers_table_equals_a_quadrature():
    total = 0
    for i, row in enumerate(TABLE_1[:-1]):
        n = np.arange(row[i] + 1)
        moves, message = np.exp(log_binomial(n, n[:, None], GRID[:, None, None])), n == row[i]
        for caught in row[i + 1 :]:
            message = np.broadcast_to(message, (*PHI.shape, len(n))) @ moves
            message = message * np.exp(log_binomial(caught, n, GRID[:, None]))
        total += np.log(message.sum(axis=2))
    assert_equals_quadrature(posterior(batch.fit(TABLE_1), 1500, 1), total)


def test_cjs_on_the_sine_link_with_a_prior_and_a_chat_equals_a_quadrature():
    fish = {"ch": ["111", "110", "101", "100"], "freq": [8, 6, 4, 9]}
    gone = 1 - PHI * P
    chances = [(PHI * P) ** 2, PHI * P * gone, PHI**2 * (1 - P) * P, 1 - PHI + PHI * (1 - P) * gone]
    loglik = sum(n * np.log(each) for n, each in zip(fish["freq"], chances, strict=True))
    fit = mark(fish, model_parameters={"Phi": {"link": "sin"}}, chat=2)
    found = posterior(fit, 1000, 1, priors={"p": stats.beta(2, 6)})
    assert_equals_quadrature(found, loglik / 2 + stats.beta.logpdf(P, 2, 6))
    phi = (np.sin(found.beta_samples[0, :, 0]) + 1) / 2
    assert phi == pytest.approx(found.draws_frame()["Phi (time 1)"])


def test_a_joint_posterior_equals_the_prior_studies_that_gave_the_same_counts():
    """Those studies are exact draws, made with no likelihood, link or sampler."""
    table, catch = np.array([[1, 1, 0], [0, 1, 1], [0, 0, 1]]), np.array([3, 3, 3])
    random, exact = np.random.default_rng(1), []
    for _ in range(60):
        tables, catches, truth = studies_from_the_prior(random, (200_000,), 3, meanlog=1.2)
        exact.append(truth.T[(tables.T == table.T).all(axis=(1, 2)) & (catch == catches.T).all(1)])
    exact, fit = np.vstack(exact), batch.fit(table, method="joint", catch=catch)
    found = posterior(fit, 1200, 1, priors={"B": "lognormal(1.2, 0.5)"}, tune=60).draws_frame()
    for name, expected in zip(NAMES, exact.T, strict=True):
        error = expected.std() * np.sqrt(1 / len(exact) + 1 / 400)
        assert found[name].mean() == pytest.approx(expected.mean(), abs=3.5 * error)
        assert found[name].std() == pytest.approx(expected.std(), rel=0.15)


def test_a_seed_repeats_the_draws_on_any_number_of_processes():
    fit, options = batch.fit(TABLE_1), {"draws": 10, "chains": 2, "tune": 20}
    first = posterior(fit, seed=3, **options)
    assert np.array_equal(first.samples, posterior(fit, seed=3, n_jobs=2, **options).samples)
    assert not np.array_equal(first.samples, posterior(fit, seed=4, **options).samples)
    assert first.draws.posterior[N].shape == (2, 10, 4)
    assert "effective sample size is only" in " ".join(first.warnings)


@pytest.mark.parametrize("name", ["Multistrata", "RDHuggins", "HugHet", "Burnham"])
def test_with_ample_data_it_gives_the_rows_and_figures_of_the_fit(name):
    fit = fitted(name)
    table, found = fit.to_frame(), posterior(fit, **SHORT).to_frame()
    assert list(found.columns) == [*table.columns, "rhat", "ess"]
    assert found.loc[:, :"time"].equals(table.loc[:, :"time"])
    assert ((found["estimate"] - table["estimate"]).abs() <= 0.6 * table["se"] + 1e-9).all()
    assert found["se"].tolist() == pytest.approx(table["se"].tolist(), rel=0.4, abs=1e-9)


@pytest.mark.parametrize("method", ["likelihood", "combined"])
def test_realised_abundance_is_whole_and_has_the_fits_spread(method):
    table = batch.collapse(study.simulate(N=600, k=3, phi=0.7, p=0.5, seed=1))
    fit = batch.fit(table, {"fixed": 0.7}, method=method)
    found = posterior(fit, **SHORT)
    drawn, (estimate, se) = (
        found.draws.posterior[N].values[0],
        fit.results.derived[N].to_numpy().T[:2],
    )
    assert (drawn % 1 == 0).all()
    assert (drawn >= table.sum().to_numpy()).all()
    assert (np.abs(drawn.mean(axis=0) - estimate) < se).all()
    assert drawn.std(axis=0)[0] == pytest.approx(se[0], rel=0.3)


def test_no_draw_breaks_the_models_constraints():
    fish = study.simulate(N=300, k=3, phi=0.8, p=0.5, pent=[1, 0, 0], seed=1)
    found = posterior(mark(fish, model="Pradlambda"), **SHORT)
    drawn = found.draws.posterior
    assert (drawn["Lambda"].values >= drawn["Phi"].values).all()
    assert found.divergences == 0


def test_it_warns_when_abundance_follows_its_prior():
    fit = mark(
        {"ch": ["10", "01", "11"], "freq": [60, 50, 30]},
        model="Closed",
        model_parameters={"p": {"share": True}},
    )
    assert "follows its prior" not in " ".join(posterior(fit, 200, 1, tune=60).warnings)
    for prior in ("normal(60, 4)", "uniform(0, 30)"):
        with pytest.warns(fsa_py.EstimateWarning, match="Abundance follows its prior"):
            posterior(fit, 200, 1, tune=60, priors={"f0": prior})
    with pytest.warns(fsa_py.EstimateWarning, match="Abundance follows its prior"):
        posterior(batch.fit([[30, 0], [0, 30]], {"fixed": 0.9}), 400, 1, tune=60)


def test_the_predictive_check_sees_varying_capture_and_random_effects_absorb_it():
    fish = study.simulate(N=3000, k=4, phi=0.8, p=[0.5, 0.2, 0.6, 0.3], seed=1)
    fit = batch.fit(batch.collapse(fish))
    with pytest.warns(fsa_py.EstimateWarning, match="fits badly"):
        posterior(fit, **SHORT)
    mixed = posterior(fit, random="p", **SHORT)
    assert mixed.check.p_value > 0.05
    p = mixed.to_frame().query("parameter == 'p'")["estimate"]
    assert p.tolist() == pytest.approx([0.2, 0.6, 0.3], abs=0.07)
    assert mixed.plot("check").get_xlabel() == "Expected count"


def test_a_prior_for_retention_reaches_survival():
    table = batch.collapse(study.simulate(N=9000, k=4, phi=0.7, p=0.5, retention=0.8, seed=1))
    found = posterior(batch.fit(table), priors={"retention": "beta(160, 40)"}, **SHORT).summary()
    assert found["estimate"][:3].tolist() == pytest.approx([0.7, 0.5, 0.8], abs=0.04)
    assert found["note"][2] == "prior"


def test_the_commands_take_bayes(tmp_path, capsys):
    np.savetxt(tmp_path / "marks.csv", TABLE_1, "%d", ",")
    (tmp_path / "fish.csv").write_text("ch,freq\n111,8\n110,6\n101,4\n100,9\n011,7\n001,9\n")
    short = ["--bayes", "--draws", "10", "--tune", "10", "--chains", "1", "--json"]
    assert main(["batch", str(tmp_path / "marks.csv"), *short, "--prior", "p=beta(2,2)"]) == 0
    assert json.loads(capsys.readouterr().out)["posterior"]["priors"][1]["prior"] == "beta(2,2)"
    popan = ["--model", "POPAN", "--released-unmarked", "3,4,5"]
    assert main(["fit", str(tmp_path / "fish.csv"), *popan, *short]) == 0
    rows = json.loads(capsys.readouterr().out)["tables"]["posterior"]
    assert rows[-1]["parameter"] == "Superpopulation"
    assert main(["batch", str(tmp_path / "marks.csv"), "--draws", "10"]) == 2


def test_bad_requests_and_a_missing_extra_are_named(monkeypatch):
    with pytest.raises(InputError, match="no posterior"):
        posterior(batch.fit(TABLE_1, method="pseudo"))
    with pytest.raises(InputError, match="`chains` must be"):
        posterior(batch.fit(TABLE_1), chains=0)
    monkeypatch.setitem(sys.modules, "nutpie", None)
    with pytest.raises(InputError, match=r"fsa-py\[bayes\]"):
        posterior(batch.fit(TABLE_1))
