"""The stand-in's protocol and its two files, read as RMark reads MARK's, with no R."""

import os
import re
import struct
import subprocess
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import InputError, deck
from fsa_py.cli import main as command
from fsa_py.deck import install
from fsa_py.deck.standin import main
from tests.corpus import CORPUS, needs_corpus
from tests.deck.jobs import BY_TIME, CJS, COVARIATES

CALL = ["i=m.inp", "o=m.out", "v=m.vcv", "r=m.resbatch", "threads=-1"]
FIGURES = ["Effective sample size ", r"-2logL \{", "Number of Estimated", "AICc"]
FIGURES += ["DEVIANCE Degrees of Freedom "]
posix_only = pytest.mark.skipif(os.name == "nt", reason="the shell script is not for Windows")


@pytest.fixture
def answer(tmp_path, monkeypatch):
    """Run a job's text, and give the exit status and the lines of the output."""
    monkeypatch.chdir(tmp_path)

    def run(text):
        (tmp_path / "m.inp").write_text(text, encoding="utf-8")
        return main(CALL), (tmp_path / "m.out").read_text("ascii").splitlines()

    return run


def found(lines, pattern):
    return [n for n, line in enumerate(lines) if re.search(pattern, line, re.IGNORECASE)]


def figure(lines, pattern):
    (line,) = found(lines, pattern)
    return float(lines[line].rpartition("=")[2])


def table(lines, heading, margin, rows):
    """The four columns of 16 characters after `margin`, and whether each row is fixed."""
    (start,) = found(lines, heading)
    chosen = []
    for line in lines[start:]:
        if len(chosen) < rows and 0 <= line.find(f" {len(chosen) + 1}:") < 20:
            chosen.append(line[margin:])
    cells = [[float(line[at : at + 16]) for at in range(0, 64, 16)] for line in chosen]
    return np.array(cells), [line[66:71] == "Fixed" for line in chosen]


def records(data):
    """The labels and contents of Fortran records."""
    at, parts = 0, []
    while at < len(data):
        (size,) = struct.unpack_from("<i", data, at)
        assert data[at : at + 4] == data[at + 4 + size : at + 8 + size]
        parts.append((data[at + 4 : at + 12].decode(), data[at + 12 : at + 4 + size]))
        at += size + 8
    return parts


@needs_corpus
@pytest.mark.parametrize(
    "run",
    [
        "Live/dipper-02",
        "Live/dipper-03",
        "POPAN/river-turtle-01",
        "Closed/course-closed-08",
        "Huggins/course-huggins-02",
        "PradRec/fossil-teeth-eo-01",
    ],
)
def test_both_files_read_as_marks_own_do(run, answer, tmp_path):
    folder = CORPUS / "mark" / run
    status, ours = answer((folder / "deck.inp").read_text())
    assert status == 0
    marks = (folder / "mark.out").read_text("latin-1").splitlines()
    mine, theirs = (records(f.read_bytes()) for f in (tmp_path / "m.vcv", folder / "mark.vcv"))
    assert mine[0] == theirs[0]
    assert b"made by fsa_py" in "".join(label for label, _ in mine[len(theirs) :]).encode()
    for (label, content), (their_label, expected) in zip(mine, theirs, strict=False):
        assert (label, len(content)) == (their_label, len(expected))
        if not label.startswith(("BINARY", "DERIVED")):
            numbers = np.frombuffer(expected, "<f8")
            reach = 2e-3 * np.abs(numbers).max()
            assert_allclose(np.frombuffer(content, "<f8"), numbers, 0.01, reach, err_msg=label)

    for pattern in FIGURES:
        assert figure(ours, pattern) == pytest.approx(figure(marks, pattern), abs=2e-3)
    betas, reals = struct.unpack("<4i", theirs[0][1])[:2]
    link = re.search(r"(\S+) Link Function Parameters", "\n".join(marks))[1]
    for part in ((f"{link} link", 26, betas), ("Real Function Parameters", 27, reals)):
        assert_allclose(table(ours, *part)[0], table(marks, *part)[0], 0.01, 1e-3)


def test_covariate_values_fixed_reals_and_profiles(answer):
    _, lines = answer(COVARIATES)
    (heading,) = found(lines, "Variable   Value")  # RMark 3.0.0 wants these very columns
    assert [float(line[20:35]) for line in lines[heading + 2 : heading + 4]] == [0.5, 2]
    assert [float(line[-15:]) for line in lines[heading + 2 : heading + 4]] == [0.5, 2]
    cells, fixed = table(lines, "Real Function", 27, 3)
    assert (fixed, cells[2].tolist()) == ([False, False, True], [0.75, 0, 0.75, 0.75])
    assert len(found(lines, "Profile$")) == 2


def test_confounded_estimates_are_not_given_sound_looking_errors(answer, tmp_path, capsys):
    _, lines = answer(BY_TIME)
    assert "Warning: These parameters are confounded" in capsys.readouterr().err
    assert found(lines, "WARNING: These parameters are confounded")
    errors = table(lines, "Real Function", 27, 4)[0][:, 1]
    assert np.isnan(errors).tolist() == [False, True, False, True]
    assert lines[found(lines, "Attempted ordering")[0] + 1].split()[-1] in ("2", "4")
    rows = records((tmp_path / "m.vcv").read_bytes())[5:9]
    from_vcv = np.sqrt(np.diag([np.frombuffer(content, "<f8") for _, content in rows]))
    assert_allclose(from_vcv[[0, 2]], table(lines, "logit link", 26, 4)[0][[0, 2], 1], 1e-6)
    assert (from_vcv[[1, 3]] > 10).all()


def test_no_label_or_warning_can_pass_for_a_heading(answer):
    odd = "AICc} = 1: Logit link, Effective sample size é's #2, Number of Estimated, proc stop"
    text = CJS.replace("Phi(~1)p(~1)", odd).replace("Phi g1", "o'k #1")
    # With two releases AICc is undefined, and the warning says so in those words.
    status, lines = answer(re.sub(r"111 20;.*", "101 1; 010 1;", text))
    assert status == 0
    assert found(lines, "WARNING: AIC_c is undefined")
    for pattern in (*FIGURES, "logit link", "proc stop"):
        assert len(found(lines, pattern)) == 1
    assert figure(lines, "AICc") == np.inf
    assert not found(lines, "^ +[0-9]+:.*['#]")


def test_curly_quotes_print_as_quotes(answer, capsys):
    status, lines = answer(CJS.replace("Phi(~1)p(~1)", "the ‘best’ “one”"))
    assert status == 0
    assert """the 'best' "one\"""" in capsys.readouterr().err
    assert not found(lines, "u201")


def test_a_beta_of_zero_still_counts(answer):
    _, lines = answer(
        "proc chmatrix occasions=2 etype=Huggins; 11 20; 10 20; 01 20; proc estimate link=Logit;"
        "group=1 p rows=1 cols=2 Constant=1; group=1 c rows=1 cols=1 Constant=1; initial 0;"
    )
    assert 0 < abs(table(lines, "logit link", 26, 1)[0][0, 0]) < 1e-6


def test_a_refusal_leaves_no_earlier_result(answer, capsys):
    assert "fsa_py" in answer(CJS)[1][0]
    status, lines = answer(CJS.replace("Live", "Nest"))
    assert status == 2
    assert re.search("'Nest' is not supported.*nearest.*Known", capsys.readouterr().err)
    assert found(lines, "ERROR: .*'Nest'")
    assert "not by Program MARK" in lines[0]
    assert not found(lines, "-2logL")


@pytest.mark.parametrize("words", [[], ["i=m.inp"], ["i=m.inp", "o=m.inp"], ["x=1", *CALL]])
def test_a_wrong_call_writes_nothing(words, answer, tmp_path, capsys):
    (tmp_path / "m.inp").write_text(CJS)
    assert main(words) == 2
    assert "as RMark does" in capsys.readouterr().err
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [("m.inp", CJS)]


@posix_only
def test_the_installed_program(tmp_path, capsys):
    assert command(["install-mark", str(tmp_path / "my bin")]) == 0
    assert re.search("RStudio.*macOS.*Sys.setenv", capsys.readouterr().out, re.DOTALL)
    mark = tmp_path / "my bin" / "mark"
    words = subprocess.run([mark, "-v"], capture_output=True, text=True, check=True).stdout.split()
    assert (words[0], [word for word in words if word[0].isdigit()]) == ("fsa_py,", ["11.2"])

    (tmp_path / "my run.inp").write_text(CJS)
    (tmp_path / "numpy.py").write_text("raise SystemExit('imported from the working folder')")
    call = [mark, "i=my", "run.inp", "o=my", "run.out", "r=my", "run.res", "batch", "threads=2"]
    done = subprocess.run(call, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "not by Program MARK" in done.stderr
    with warnings.catch_warnings(action="error"):
        expected = deck.run(tmp_path / "my run.inp").results.AICc
    lines = (tmp_path / "my run.out").read_text().splitlines()
    assert figure(lines, "AICc") == pytest.approx(expected)


@pytest.mark.parametrize("name", ["mark", "mark.exe", "mark64.exe"])
def test_an_existing_mark_is_never_replaced(name, tmp_path, capsys):
    (tmp_path / name).write_text("the real one")
    assert command(["install-mark", str(tmp_path)]) == 2
    assert "never replaced" in capsys.readouterr().err
    assert [(f.name, f.read_text()) for f in tmp_path.iterdir()] == [(name, "the real one")]


def test_on_windows_the_launcher_is_copied(tmp_path, monkeypatch):
    monkeypatch.setattr(install, "_WINDOWS", True)
    monkeypatch.setattr(install.sysconfig, "get_path", lambda *_: str(tmp_path))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"fsa-py-mark\.exe is missing"):
        deck.install_mark(tmp_path / "bin")
    (tmp_path / "fsa-py-mark.exe").write_bytes(b"MZ launcher")
    made = deck.install_mark(tmp_path / "bin")
    assert (made.name, made.read_bytes()) == ("mark.exe", b"MZ launcher")
