import json
import shutil
import subprocess
import sys

import pytest

from fsa_py.cli import main
from fsa_py.crosscheck import EXAMPLE
from tests.crosscheck.spelling import call, write_record

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def test_replay_prints_a_line_for_each_call(capsys):
    assert main(["replay", str(EXAMPLE)]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "known fault of R" in lines[0]
    assert "docs/differences.md#" in lines[0]
    assert lines[1] == "analysis.R:11: mrOpen: same"
    assert lines[2].startswith("    Warning: Recruitment")
    assert lines[6].endswith("it was not mirrored when this was recorded; record it again")
    assert len(lines) == 8


def test_replay_of_a_call_that_differs(tmp_path, capsys):
    text = (EXAMPLE / "analysis.jsonl").read_text()
    text = text.replace('"catch":{"double":[77,50,37]', '"catch":{"double":[77,50,36]')
    (tmp_path / "a.jsonl").write_text(text)
    assert main(["replay", str(tmp_path), "--json"]) == 1
    document = json.loads(capsys.readouterr().out)
    assert document["agrees"] is False
    assert document["calls"][3]["verdict"] == "different"
    assert {"R": 164, "Python": 163} in [
        {side: each[side] for side in ("R", "Python")}
        for each in document["calls"][3]["differences"]
    ]


def test_replay_with_nothing_to_compare_or_a_damaged_record(tmp_path, capsys):
    path = write_record(tmp_path / "a.jsonl", call("se", {}, package="FSA", mirrored=False))
    assert main(["replay", str(path)]) == 1
    assert "Nothing could be compared" in capsys.readouterr().out
    path.write_text(path.read_text()[:100])
    assert main(["replay", str(path)]) == 2
    assert capsys.readouterr().err.startswith("Error: Cannot read the record")


def test_the_exported_script_and_its_test_run_as_written(tmp_path):
    command = ["export", str(EXAMPLE), "--out", str(tmp_path / "ported")]
    assert main(command) == 0
    assert main(command) == 2

    def python(*words):
        return subprocess.run(
            [sys.executable, *words], cwd=tmp_path, capture_output=True, text=True
        )

    script = python("ported/analysis.py")
    assert (script.returncode, "95% LCI" in script.stdout) == (0, True)
    assert "5 passed" in python("-m", "pytest", "-p", "no:hypothesispytest", "ported").stdout


@needs_r
def test_record_keeps_json_clean_and_reports_a_failure(tmp_path, capfd):
    script = tmp_path / "a b.R"
    script.write_text('cat("from R")\nif (length(commandArgs(TRUE))) stop("no such site")\n')
    command = ["record", str(script), "--out", str(tmp_path), "--overwrite"]
    assert main([*command, "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["calls"] == 0
    assert main([*command, "--args", "x"]) == 2
    assert "stopped in R: no such site. The calls before that are kept" in capfd.readouterr().err
