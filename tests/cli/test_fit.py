import json

import numpy as np
import pandas as pd
import pytest

from fsa_py.cli import main
from fsa_py.cli._report import Report
from fsa_py.cli.demos import popan
from fsa_py.rmark import mark
from tests import model_studies


@pytest.fixture(scope="module")
def fish():
    histories = popan.spawning_run()[0][:400]
    sex, length = np.resize(["F", "M"], 400), np.resize([40.5, 52, 61], 400)
    return pd.DataFrame({"ch": histories, "sex": sex, "length": length})


@pytest.fixture
def file(fish, tmp_path):
    fish.to_csv(tmp_path / "fish.csv", index=False)
    return str(tmp_path / "fish.csv")


def document(capsys, *words):
    assert main(["fit", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        (
            "--formula Phi~sex+length --link p=sin --chat 2",
            {"groups": "sex", "chat": 2}
            | {"model_parameters": {"Phi": "~sex+length", "p": {"link": "sin"}}},
        ),
        (
            "--model popan --groups sex --fixed pent[time=2001,2002]=0.1,0.2 --begin-time 2000",
            {"model": "POPAN", "groups": "sex", "begin_time": 2000}
            | {
                "model_parameters": {
                    "pent": {"fixed": {"index": [1, 2, 8, 9], "value": [0.1, 0.2] * 2}}
                }
            },
        ),
        (
            "--time-intervals 1,2,1,1,1,1,0.5 --fixed p=0.4",
            {"time_intervals": [1, 2, 1, 1, 1, 1, 0.5], "model_parameters": {"p": {"fixed": 0.4}}},
        ),
        (
            "--model Huggins --share --formula p~time",
            {"model": "Huggins", "model_parameters": {"p": {"formula": "~time", "share": True}}},
        ),
    ],
)
def test_options_mean_what_marks_arguments_do(fish, file, capsys, options, arguments):
    found, fit = document(capsys, *options.split(), file), mark(fish, **arguments)
    assert (found["model_name"], found["npar"]) == (fit.model_name, fit.results.npar)
    assert found["lnl"] == pytest.approx(fit.results.lnl)
    real = pd.DataFrame(found["tables"]["real"]).set_index("label")
    pd.testing.assert_frame_equal(real, fit.real().rename_axis("label"), rtol=1e-6)


_STATES = {"model_parameters": {"Psi": "~stratum"}}


@pytest.mark.parametrize(
    ("model", "plain", "option", "arguments"),
    [
        (
            "HugHet",
            "--formula p~mixture",
            "--mixtures 3",
            {"mixtures": 3, "model_parameters": {"p": "~mixture"}},
        ),
        (
            "CJSRandom",
            "--fixed sigmaphi=0 --nodes 9",
            "--nodes 3",
            {"nodes": 3, "model_parameters": {"sigmaphi": {"fixed": 0}}},
        ),
        (
            "Multistrata",
            "--formula Psi~stratum",
            "--strata-labels A,B,C,D",
            {"strata_labels": list("ABCD"), **_STATES},
        ),
        (
            "Multistrata",
            "--formula Psi~stratum",
            "--subtract-stratum B,A,A",
            {"design_parameters": {"Psi": {"subtract_stratum": list("BAA")}}, **_STATES},
        ),
        (
            "RDHuggins",
            "--time-intervals 0,0,1,0,0,0,2,0,0,1,0,0,1,0,0",
            "--shared GammaDoublePrime",
            {"model_parameters": {"GammaDoublePrime": {"share": True}}}
            | model_studies.STUDIES["RDHuggins"].options,
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_options_of_further_models(tmp_path, capsys, model, plain, option, arguments):
    table = model_studies.histories(model, scale=0.3)
    table.to_csv(tmp_path / "fish.csv", index=False)
    words = [str(tmp_path / "fish.csv"), "--model", model, *plain.split()]
    found, without = document(capsys, *words, *option.split()), document(capsys, *words)
    fit = mark(table, model=model, **arguments)
    assert found["lnl"] == pytest.approx(fit.results.lnl)
    assert len(found["tables"]["beta"]) == len(fit.results.beta)
    assert (found["lnl"], len(found["tables"]["beta"])) != (
        pytest.approx(without["lnl"]),
        len(without["tables"]["beta"]),
    )


def test_an_inp_files_groups_are_kept_or_selected(tmp_path, capsys):
    (tmp_path / "fish.inp").write_text("111 20 5; 110 15 9; 101 5 3; 100 25 9; 011 12 4; 010 9 9;")
    words = [str(tmp_path / "fish.inp"), "--groups", "adult,jack", "--formula"]
    assert document(capsys, *words, "Phi~group")["tables"]["beta"][1]["label"] == "Phi:groupjack"
    assert (
        document(capsys, *words, "Phi~1", "--select", "group=jack")["n"]
        == 5 * 2 + 9 * 2 + 3 + 9 + 4 + 9
    )


def test_tables_and_plots_are_written(file, tmp_path, capsys):
    assert main(["fit", file, "--model", "Closed", "--share", "--out", str(tmp_path / "out")]) == 0
    assert "Output summary for Closed model" in capsys.readouterr().out
    written = {path.name for path in (tmp_path / "out").iterdir()}
    assert {"beta.csv", "real.csv", "estimates.csv", "abundance.csv", "abundance.png"} <= written


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--model Occupancy", "POPAN"),
        ("--formula phi~time", "Did you mean 'Phi'"),
        ("--formula Phi~lenght", "Did you mean 'length'"),
        ("--formula ~time", "Phi~time"),
        ("--formula Phi~1 --formula Phi~time", "twice"),
        ("--fixed p=~0", "expected numbers"),
        ("--share", "closed models"),
        ("--by site", "no such column"),
        ("--select sex=X", "F, M"),
        ("--time-intervals 1,2", "7 intervals"),
    ],
)
def test_bad_input_is_one_message(file, capsys, options, message):
    assert main(["fit", file, *options.split()]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert error.count("\n") == 1


def test_a_stray_cell_does_not_turn_a_covariate_into_groups(fish, tmp_path, capsys):
    fish.assign(length=["#DIV/0!", *fish.length[1:]]).to_csv(tmp_path / "fish.csv", index=False)
    assert main(["fit", str(tmp_path / "fish.csv"), "--formula", "Phi~length"]) == 2
    assert "#DIV/0!" in capsys.readouterr().err


def test_the_demo_finds_the_abundance_that_it_simulated(capsys):
    report = Report("demo", as_json=True)
    popan.run(report)
    report.finish([])
    table = pd.DataFrame(json.loads(capsys.readouterr().out)["tables"]["popan_abundance"])
    assert (abs(table.estimate - table.true) < 3 * table.se).all()
