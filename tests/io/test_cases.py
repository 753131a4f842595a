"""Small copies of faults met in real field files. The right values were worked out apart."""

import itertools
import shlex
from pathlib import Path

import pytest

from fsa_py import io
from tests.io.commands import outcomes, run

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("always::fsa_py.DataWarning")

FIGURES = {
    "N": lambda x: x.column("estimate")[0],
    "each N": lambda x: x.column("N"),
    "N2": lambda x: x.column("N")[1],
    "total": lambda x: x.column("estimate", "total")[0],
    "counts": lambda x: [x.column(name, "counts")[0] for name in ("M", "n", "m")],
    "reals": lambda x: x.column("estimate", "real"),
    "Phi": lambda x: x.column("estimate", "real")[0],
    "p": lambda x: x.column("estimate", "real")[1],
    "betas": lambda x: x.column("estimate", "beta"),
    "animals": lambda x: x.read["animals"],
    "occasions": lambda x: x.read["occasions"],
    "captures": lambda x: x.rows("captures"),
    "losses": lambda x: x.rows("losses on capture"),
    "sites": lambda x: len(set(x.column("site"))),
}
SIZE = {"animals": 74, "occasions": 5}

AT_ONCE = {
    "closed untagged-in-second-sample.csv": {"N": 40, "counts": [10, 12, 3]},
    "closed tags-reused-by-lake.csv --by lake --method Schnabel": {"each N": [227.27, 227.27]},
    "closed word-for-a-tag.csv": {"N": 28},
    "closed record-number.csv": {"animals": 8},
    "closed sum-row.csv": {"N": 1048},
    "closed new-marks.csv": {"N": 243.35},
    "removal roman-passes.csv": {"N": 125},
    "fit occasion-and-date.csv": {"reals": [0.9976, 0.6051]},
    "fit deaths-called-mortal.csv": {"losses": 4, "reals": [0.8417, 0.7379]},
    "fit pit-tags-with-and-without-dot.csv": {"animals": 74},
    "fit times-caught-called-frequency.csv": {"animals": 74},
    "fit error-cells.xlsx": {"animals": 2},
    "fit integer64.rds": {"animals": 10},
    "fit posixlt.rds": {"occasions": 5},
    "removal pass-called-otherwise.csv": {"N": 15},
    "removal pass-labels.csv": {"captures": 10},
    "removal catch-by-weight.csv": {"N": 225.95},
    "removal merged-sites.xlsx": {"sites": 3},
    "closed comment-lines.txt": {"animals": 8, "occasions": 4, "captures": 19},
    "closed comment-lines.txt --header 3": {"animals": 8, "occasions": 4, "captures": 19},
    "closed constant-session.csv": {"animals": 8},
    "closed empty-last-rows.csv": {"animals": 8, "occasions": 3, "N": 7.86},
    "closed surveys-side-by-side.csv": {"animals": 7, "N": 6.8},
    "fit group-labels.inp": {"animals": 51},
    "fit missing-before-first-capture.csv --formula Phi~young": {"betas": [1.1624, 0.8196, 0.7037]},
    "fit two-row-header.xlsx": SIZE,
    "fit captures.ods": SIZE,
    "fit german-months.csv": SIZE,
    "batch batch-released-column.csv": {},
}
BY_AN_OFFER = {
    "closed flag-columns.csv": {"N": 3333.3},
    "closed retagged.csv --method Chapman": {"N": 484.8},
    "closed weekly-trap.csv": {"total": 36403},
    "closed new-marks.csv --released newmarks": {"N": 243.35},
    "removal fin-clips.csv": {"N": 120, "counts": [40, 30, 10]},
    "removal effort-called-nets.csv": {"N": 321.84},
    "fit dead-recoveries.csv": {"captures": 33, "Phi": 0.7861},
    "fit not-seen-rows.csv": {"captures": 33, "p": 0.6678},
    "jolly half-swapped-dates.xlsx": {"N2": 38.3},
}


@pytest.fixture(autouse=True)
def _among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def is_right(outcome, expected):
    try:
        return all(
            FIGURES[name](outcome) == pytest.approx(value, rel=5e-4)
            for name, value in expected.items()
        )
    except KeyError:  # another command's tables
        return False


@pytest.mark.parametrize("command", AT_ONCE)
def test_read_rightly_at_once(command):
    first, _ = outcomes(shlex.split(command))
    assert first.document, first.messages
    assert is_right(first, AT_ONCE[command])
    assert not first.offers or "untagged" in command


@pytest.mark.parametrize("command", BY_AN_OFFER)
def test_read_rightly_by_a_command_that_is_offered(command):
    _, others = outcomes(shlex.split(command))
    assert any(is_right(each, BY_AN_OFFER[command]) and not each.offers for each in others)


@pytest.mark.parametrize("command", [*AT_ONCE, *BY_AN_OFFER])
def test_a_saved_reading_gives_the_same_without_a_question(command, tmp_path):
    words, saved = shlex.split(command), str(tmp_path / "reading.toml")
    if command in BY_AN_OFFER:
        words = run(words).offers[0]
    first = run([*words, "--save-reading", saved])
    analysis = [
        w
        for pair in itertools.pairwise(words)
        for w in pair
        if pair[0] in ("--method", "--formula")
    ]
    again = run([*words[:2], *analysis, "--reading", saved])
    assert again.document["tables"] == first.document["tables"]
    assert again.read["reading"] == first.read["reading"]
    assert not again.offers


def test_a_formula_without_a_value_is_refused_by_its_cell():
    assert "formula in D2" in run(["removal", "uncalculated-formulas.xlsx"]).messages


def test_what_the_estimates_do_not_show():
    assert io.read_catches("pass-called-otherwise.csv")["catch"].tolist() == [9, 4, 2]
    assert io.read_catches("pass-labels.csv")["catch"].tolist() == [6, 3, 1]
    assert io.read_histories("occasion-and-date.csv").attrs["time_intervals"] == [10, 180, 10]
    sizes = io.read_histories("group-labels.inp").groupby("group", observed=True)["freq"].sum()
    assert sizes.to_dict() == {"Upstream": 28, "Downstream": 23}
    seasons = io.read_histories("two-row-header.xlsx").attrs["occasions"]
    assert seasons == ["2001 Spring", "2001 Fall", "2002 Spring", "2002 Fall", "2003 Spring"]
    table = io.read_batch("batch-released-column.csv").to_numpy()
    assert table.diagonal().tolist() == [1210, 220, 170, 0]
    assert table[0].tolist() == [1210, 460, 290, 211]


def test_a_missing_cell_that_the_likelihood_uses_is_refused():
    for options in (["--formula", "Phi~young1"], ["--formula", "Phi~young", "--model", "POPAN"]):
        refused = run(["fit", "missing-before-first-capture.csv", *options])
        assert "'young1' is missing in rows 7" in refused.messages
