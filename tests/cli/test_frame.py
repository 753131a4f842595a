"""What every command shares."""

import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from fsa_py.cli import main
from fsa_py.cli._main import commands
from fsa_py.cli._report import Report


@pytest.fixture
def catches(tmp_path):
    path = tmp_path / "catches.csv"
    path.write_text("site,p1,p2,p3\n=Łąka,77,50,37\n$B_{$,10,8,25\n", encoding="utf-8")
    return str(path)


@pytest.mark.parametrize("command", commands())
def test_help_has_an_example(command, capsys):
    assert main([command, "--help"]) == 0
    text = capsys.readouterr().out
    assert f"fsa-py {command}" in text.partition("Example")[2]
    assert text.isascii()
    assert main([]) == 0
    assert f"\n  {command} " in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["joly"], "Did you mean 'jolly'"),
        (["jolly"], "required: FILE"),
        (["jolly", "absent.csv"], "no file absent.csv"),
        (["jolly", "a.csv", "--shet", "x"], "Did you mean '--sheet'"),
        (["removal", "a.csv", "--method", "Zipin"], "Did you mean 'Zippin'"),
    ],
)
def test_bad_input_is_one_message(words, message, capsys):
    assert main([*words, "--json"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_json_is_one_strict_document_with_the_warnings(catches, capsys):
    assert main(["removal", catches, "--method", "Zippin", "--json"]) == 0
    out, err = capsys.readouterr()
    document = json.loads(out, parse_constant=pytest.fail)
    assert [row["No"] for row in document["tables"]["estimates"] if row["reason"]] == [None]
    assert (document["warnings"][0]["category"], err) == ("EstimateWarning", "")


def test_files_are_kept_unless_overwriting_is_asked(catches, tmp_path, capsys):
    out = tmp_path / "out"
    out.mkdir()
    (out / "abundance.png").write_text("mine")
    assert main(["removal", catches, "--out", str(out)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert [(file.name, file.read_text()) for file in out.iterdir()] == [("abundance.png", "mine")]
    assert main(["removal", catches, "--out", str(out), "--overwrite"]) == 0
    assert (out / "abundance.png").read_bytes().startswith(b"\x89PNG")
    assert "'=Łąka" in (out / "estimates.csv").read_text(encoding="utf-8")


def test_an_interrupt_leaves_no_file(catches, tmp_path, monkeypatch, capsys):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr("fsa_py.cli._report.save_figure", interrupt)
    assert main(["removal", catches, "--out", str(tmp_path / "out")]) == 130
    assert capsys.readouterr().err.endswith("Interrupted.\n")
    assert list((tmp_path / "out").iterdir()) == []


def test_row_labels_reach_the_json(capsys):
    report = Report("test", as_json=True)
    report.table("real", pd.DataFrame({"ucl": [float("inf")]}, index=["Phi g1"]))
    report.finish([])
    assert json.loads(capsys.readouterr().out)["tables"]["real"] == [
        {"label": "Phi g1", "ucl": "Inf"}
    ]


def test_a_narrow_code_page_and_a_closed_pipe(catches):
    command = [sys.executable, "-m", "fsa_py", "removal", catches]
    narrow = subprocess.run(
        command, capture_output=True, env={**os.environ, "PYTHONIOENCODING": "cp437"}
    )
    assert (narrow.returncode, rb"\u0141\u0105ka" in narrow.stdout) == (0, True)
    reader, writer = os.pipe()
    os.close(reader)
    closed = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert closed.returncode == 0
    assert all(line.startswith(b"Warning: ") for line in closed.stderr.splitlines())


def test_the_demo_runs_twice_and_overwrites_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "demo-output").mkdir()  # as an earlier run leaves it
    assert main(["demo"]) == 0
    assert "59239.9" in capsys.readouterr().out  # N at the second occasion, in Ogle (2013)
    assert (tmp_path / "demo-output-2" / "par_pond_abundance.png").exists()
    assert (tmp_path / "demo-output-2" / "report.html").exists()
    assert list((tmp_path / "demo-output").iterdir()) == []
