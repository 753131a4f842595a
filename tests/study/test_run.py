"""`study.run`: its methods against the public calls, and its summary against plain sums."""

import pickle

import numpy as np
import pandas as pd
import pytest

from fsa_py import EstimateWarning, InputError, batch, capHistSum, mrOpen, study
from fsa_py.rmark import mark

POND = {"N": 400, "k": 4, "phi": 0.8, "p": 0.5}
FIGURES = ["estimate", "se", "lcl", "ucl"]
UNEVEN = {"N": 900, "k": 4, "phi": [0.9, 0.6, 0.7], "p": 0.5, "pent": [0.4, 0.1, 0.3, 0.2]}
UNEVEN |= {"losses": 0.1, "time_intervals": [1, 2, 0.5]}
SPARSE = {"N": 200, "k": 4, "phi": 0.2, "p": 0.2}

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def run(scenarios, methods, replicates=2, **options):
    return study.run(scenarios, methods, replicates, **{"n_jobs": 1} | options)


@pytest.mark.parametrize(
    ("method", "settings"),
    [(m, s) for m in ("POPAN", "likelihood", "pseudo") for s in (POND, UNEVEN, SPARSE)]
    + [("combined", POND)],
)
def test_a_likelihood_method_equals_the_public_call(method, settings):
    found = run([settings], method)
    fish, rows = found.histories(1, 2), found.replicates.query("replicate == 2")
    formula, times = "~time" if settings is UNEVEN else "~1", settings.get("time_intervals")
    if method == "POPAN":
        parameters = {"Phi": formula, "pent": formula}
        fit = mark(fish, model="POPAN", model_parameters=parameters, time_intervals=times)
    else:
        fit = batch.fit(batch.collapse(fish), Phi=formula, method=method, time_intervals=times)
    real = fit.results.real
    expected = {
        "phi": real[real.index.str.startswith("Phi ")],
        "p": real[real.index.str.startswith("p ")],
        "superpopulation": real[real.index.str.startswith("N ")],
        "N": fit.results.derived["N Population Size"],
    }
    for name, table in expected.items():
        ours = rows.loc[rows["parameter"] == name, FIGURES]
        np.testing.assert_allclose(ours, table[FIGURES], rtol=1e-9, err_msg=name)
    on_boundary = any(label.startswith(("Phi ", "p ")) for label in fit.results.boundary)
    assert (rows["note"].str.contains("boundary") == on_boundary).all()
    assert rows.loc[rows["parameter"] == "N", "truth"].tolist() == fish.attrs["truth"]["N"]


@pytest.mark.parametrize("interval", ["Jolly", "Manly", "Manly1984"])
def test_jolly_seber_equals_mrOpen_with_survival_per_unit_of_time(interval):
    found = run([UNEVEN], interval)
    table = mrOpen(capHistSum(found.histories(1, 1)), type=interval).unrounded
    rows = found.replicates.query("replicate == 1").set_index("parameter")
    columns = ["estimate", "lcl", "ucl"]
    np.testing.assert_allclose(rows.loc["N", columns], table[["N", "N.lci", "N.uci"]][1:3])
    whole_intervals = rows.loc["phi", columns].to_numpy() ** [[1], [2]]
    np.testing.assert_allclose(whole_intervals, table[["phi", "phi.lci", "phi.uci"]][:2])
    assert rows.loc["phi", "truth"].tolist() == [0.9, 0.6]


def test_the_summary_of_known_estimates():
    answers = iter([(0.7, 0.75), (0.9, 0.95), None, (1.0, 1.0), (np.nan, np.nan)])

    def scripted(fish):
        estimate, ucl = next(answers)  # None cannot be unpacked, so that fit fails
        row = {"parameter": "phi", "estimate": estimate, "se": estimate / 10, "lcl": 0, "ucl": ucl}
        return pd.DataFrame([row])

    with pytest.warns(EstimateWarning, match="2 of 5 fits failed"):
        found = run(POND, scripted, 5)
    row, errors = found.summary().iloc[0], np.array([-0.1, 0.1, 0.2])
    expected = {
        "truth": 0.8,
        "median": 0.9,
        "bias": 0.2 / 3,
        "bias_mcse": errors.std(ddof=1) / 3**0.5,
        "rmse": 0.02**0.5,
        "rmse_mcse": 0.01 / (2 * 0.02**0.5),
        "coverage": 2 / 3,
        "coverage_mcse": 1 / 3,
        "mean_se": 0.26 / 3,
        "estimates": 3,
        "failures": 2,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert found.failures()["reason"].str[:9].tolist() == ["TypeError", "No estima"]


def test_a_method_that_always_fails_stays_in_the_summary():
    with pytest.warns(EstimateWarning, match="No animal was caught"):
        found = run(POND | {"p": [0.0, 0.5]}, ["POPAN", "Jolly"])
    assert found.summary().query("p == 0")[["method", "failures"]].to_numpy().tolist() == [
        ["POPAN", 2],
        ["Jolly", 2],
    ]
    assert "NA" in repr(found)


def test_the_combined_model_fails_without_recaptures_as_batch_fit_does():
    found = run(POND | {"phi": 0.0}, "combined")
    with pytest.raises(InputError) as refusal:
        batch.fit(batch.collapse(found.histories(1, 1)), method="combined")
    assert found.failures()[["reason", "fits"]].to_numpy().tolist() == [
        [str(refusal.value)[:300], 2]
    ]


def test_abundance_with_no_upper_limit_is_warned_of():
    with pytest.warns(EstimateWarning, match="no upper limit in some fits of pseudo in scenario 1"):
        found = run(POND | {"phi": 0.0}, "pseudo")
    assert found.summary("N")["mean"].min() > 1e6


def test_confounded_parameters_are_counted_and_warned_of():
    by_time = {"method": "POPAN", "Phi": "~time", "p": "~time", "pent": "~time"}
    with pytest.warns(EstimateWarning, match="confounded in most fits of POPAN in scenario 1"):
        found = run(POND | {"N": 3000}, [by_time])
    assert found.summary("p")["confounded"].tolist() == [2, 0, 0, 2]


def test_a_users_function_may_return_a_fit_or_a_dict():
    methods = {
        "built in": "POPAN",
        "fit": lambda fish: mark(fish, model="POPAN"),
        "dict": lambda fish: {"N": len(fish), "phi": 0.5},
    }
    rows = run([POND | {"phi": [0.8, 0.8, 0.7]}], methods).replicates.query("replicate == 1")
    assert rows.query("method == 'fit' and parameter == 'phi'")["truth"].tolist() == [0.8, 0.8, 0.7]
    assert rows.query("method == 'dict'")["truth"].tolist() == [400, 0.8, 0.8, 0.7]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "must return a fit"),
        ({"size": 3}, "returned 'size'"),
        ({"N": [1, 2]}, "2 values of N"),
        (pd.DataFrame({"parameter": ["phi"], "occasion": 4, "estimate": 1}), "occasion 4"),
        (pd.DataFrame({"parameter": ["p", "p"], "estimate": 1}), "two estimates"),
    ],
)
def test_a_function_that_returns_the_wrong_thing_stops_the_run(result, message):
    with pytest.raises(InputError, match=message):
        run(POND, lambda fish: result)


def test_results_owe_nothing_to_workers_or_to_the_rest_of_the_study():
    both = POND | {"p": [0.3, 0.5]}
    serial = run(both, ["Jolly", "pseudo"], 11)
    pd.testing.assert_frame_equal(
        run(both, ["Jolly", "pseudo"], 11, n_jobs=2).replicates, serial.replicates, check_exact=True
    )
    alone = run(POND, "pseudo", 3).replicates["estimate"].tolist()
    part = serial.replicates.query("scenario == 2 and method == 'pseudo' and replicate <= 3")
    assert part["estimate"].tolist() == alone
    assert run(POND, "pseudo", 3, seed=2).replicates["estimate"].tolist() != alone


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenarios": POND | {"p": [0.5, 1.5]}}, "Scenario 2: `p` is 1.5"),
        ({"scenarios": POND | {"p": [0.5, 0.5]}}, "1 and 2 are the same"),
        ({"scenarios": POND | {"p": []}}, "`p` is empty"),
        ({"scenarios": {"N": 5, "k": 3}}, "needs `p`"),
        ({"scenarios": POND | {"loses": 0.1}}, "Did you mean 'losses'"),
        ({"scenarios": POND | {"k": 2}}, "at least 3 occasions"),
        ({"scenarios": []}, "must be a dict"),
        ({"methods": "POPPAN"}, "Did you mean 'POPAN'"),
        ({"methods": []}, "empty"),
        ({"methods": ["Jolly", "Jolly"]}, "twice"),
        ({"methods": [{"method": "POPAN", "phi": "~1"}]}, "Did you mean 'Phi'"),
        ({"methods": [{"method": "POPAN", "Phi": "~tiem"}]}, "tiem"),
        ({"replicates": 1}, "at least 2"),
        ({"replicates": 10**9}, "limit"),
        ({"seed": 0.5}, "`seed`"),
        ({"n_jobs": 0}, "`n_jobs`"),
        ({"scheduler": ""}, "scheduler"),
    ],
)
def test_impossible_settings_are_refused_before_any_work(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        study.run(**{"scenarios": POND, "out": tmp_path / "out"} | arguments)
    assert not list(tmp_path.iterdir())


def test_a_study_prints_plots_and_pickles():
    table = pd.DataFrame([POND, POND | {"losses": 0.2}])
    found = pickle.loads(pickle.dumps(run(table, {"<i>$": "Jolly"}, 3)))
    assert found.scenarios["losses"].tolist() == [0, 0.2]
    assert repr(found).isascii()
    assert "<i>" not in found._repr_html_()
    ax = found.plot()
    assert ax.get_ylabel() == "Abundance estimate, occasion 2"
    assert [label.get_text() for label in ax.get_xticklabels()] == ["losses = 0.0", "losses = 0.2"]
