"""`fsa-py study`, on a TOML file."""

import json
import os
import re
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from fsa_py import study
from fsa_py.cli import main

PLAN = 'N = 400\nk = 4\nphi = 0.8\np = [0.4, 0.6]\nmethods = ["Jolly"]\nreplicates = 3\n'
TRACKER = re.compile(r"resource_tracker|^  warnings\.warn\(")


@pytest.fixture
def command(tmp_path, capsys):
    def run(text, *options, encoding="utf-8"):
        (tmp_path / "plan.toml").write_text(text, encoding=encoding)
        status = main(["study", str(tmp_path / "plan.toml"), "--jobs", "1", *map(str, options)])
        return status, *capsys.readouterr()

    return run


def test_a_study_is_written_and_can_be_run_again(command, tmp_path):
    out = tmp_path / "out"
    assert command(PLAN, "--out", out)[0] == 0
    expected = study.run({"N": 400, "k": 4, "phi": 0.8, "p": [0.4, 0.6]}, "Jolly", 3, n_jobs=1)
    written = pd.read_csv(out / "summary.csv")
    assert written["rmse"].tolist() == pytest.approx(expected.summary()["rmse"].tolist())
    assert len(pd.read_csv(out / "replicates.csv")) == len(expected.replicates)
    assert (out / "estimates_N.png").stat().st_size > 10_000
    before = (out / "summary.csv").read_bytes()
    assert command(PLAN, "--out", out)[0] == 0
    status, _, error = command(PLAN, "--out", out, "--seed", 2, "--overwrite")
    assert (status, "`seed` was 1" in error) == (2, True)
    assert (out / "summary.csv").read_bytes() == before


def test_a_design_as_json(command):
    text = PLAN.replace("p = [0.4, 0.6]\n", "") + "[design]\ncv = 0.2\n"
    status, output, _ = command(text, "--json")
    (row,) = json.loads(output)["tables"]["effort"]
    assert (status, row["reached"]) == (0, True)
    assert row["cv"] <= 0.2


def test_a_file_from_notepad_or_a_word_processor(command):
    typeset = PLAN.replace('"Jolly"', "\u201cJolly\u201d").replace(" = ", "\xa0= ")
    assert command(typeset, encoding="utf-16") == command(PLAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs `N`, `k`, `p`"),
        (PLAN.replace("0.8", "0,8"), "That line is: phi = 0,8"),
        (PLAN.replace("0.8", "80"), "plan.toml: Scenario 1: `phi` is 80"),
        (PLAN.replace("0.8", '"0.8"'), "must hold numbers"),
        (PLAN.replace("0.8", "2024-01-01"), "must hold numbers"),
        (PLAN.replace("0.8", "{a = 0.8}"), "`phi`"),
        (PLAN.replace("replicates", "replicate"), "Did you mean 'replicates'"),
        (PLAN + "cv = 0.1", "belongs under a line [design]"),
        (PLAN + "design = true", "must be a table"),
        (PLAN + "[design]", "takes one scenario"),
        (PLAN + "[design]\nk = 5", "sets `k` twice"),
    ],
)
def test_a_bad_file_gets_one_message_and_no_folder(command, tmp_path, text, message):
    status, output, error = command(text, "--out", tmp_path / "out")
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert message in error
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C is sent to a POSIX process group")
def test_ctrl_c_ends_cleanly_and_keeps_what_is_finished(tmp_path):
    sizes = list(range(400, 900))
    (tmp_path / "plan.toml").write_text(PLAN.replace("400", str(sizes)))
    words = [sys.executable, "-m", "fsa_py", "study", "plan.toml", "--out", "out", "--jobs", "2"]
    with subprocess.Popen(
        words,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job inherits a deaf ear for Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:
        while not (tmp_path / "out/scenarios/0002.csv").exists() and running.poll() is None:
            time.sleep(0.05)
        os.killpg(running.pid, signal.SIGINT)
        error = running.communicate(timeout=120)[1]
    assert running.returncode == 130
    # On a busy machine, joblib's resource tracker may add a warning of its own after the exit.
    ours = "".join(line for line in error.splitlines(True) if not TRACKER.search(line))
    assert ours == "The finished scenarios are in out. The same command resumes.\nInterrupted.\n"
    kept = sorted(file.name for file in (tmp_path / "out/scenarios").iterdir())
    assert kept == [f"{number:04}.csv" for number in range(1, len(kept) + 1)]
