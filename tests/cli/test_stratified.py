"""fsa-py stratified on each layout, and the options for lost marks."""

import json
import shlex

import pytest

from fsa_py.cli import main

WEEKS = "week,marked,caught,recaptured\n1,100,200,20\n2,100,900,10\n3,100,1500,5\n4,100,300,15\n"
CHAPMAN = 101 * (201 / 21 + 901 / 11 + 1501 / 6 + 301 / 16) - 4


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    """A command's JSON document; for bad input, its message."""
    monkeypatch.chdir(tmp_path)

    def call(content, options="", command="stratified"):
        (tmp_path / "data.csv").write_text(content)
        status = main([command, "data.csv", "--json", *shlex.split(options)])
        out, err = capsys.readouterr()
        return err if status else json.loads(out)

    return call


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (WEEKS, ""),
        (WEEKS + "Total,400,2900,50\n", ""),
        ("Released,Unmarked,Recaps\n100,180,20\n100,890,10\n100,1495,5\n100,285,15\n", ""),
        (
            WEEKS.replace("marked,caught,recaptured", "a,b,c"),
            "--marked a --caught b --recaptured c",
        ),
        (WEEKS + "5,7,8,3\n", "--select week=1,2,3,4"),
        (
            "length,M,n,m\n80,60,150,12\n90,40,50,8\n120,100,900,10\n220,100,1500,5\n340,100,300,15\n",
            "--classes length=100,200,300",
        ),
    ],
)
def test_a_row_for_each_stratum(run, content, options):
    found = run(content, options)
    assert found["total"]["estimate"] == pytest.approx(CHAPMAN)
    assert not found["warnings"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("week,1,2,marked\n1,40,10,200\n2,15,45,300\ncaught,500,400,\n", ""),
        ("from,never seen,Up,Down\nUp,150,40,10\nDown,240,15,45\nUnmarked,,445,345\n", ""),
        (
            "release,tagged,wk 1,wk 2,total\n1,200,40,10,50\n2,300,15,45,60\nTotal,500,55,55,110\n"
            "Total catch,,500,400,900\n",
            "",
        ),
        ("site,marked,caught,Down,Up\nUp,200,500,10,40\nDown,300,400,45,15\n", ""),
        ("stratum,marked,unmarked,recap_1,recap_2\n1,200,445,40,10\n2,300,345,15,45\n", ""),
        ("40,10,150\n15,45,240\n445,345,0\n", "--layout SPAS"),
        ("40,10,200\n15,45,300\n500,400,0\n", "--layout totals"),
        ("ch,freq\nAA,40\nAB,10\nA0,150\nBA,15\nBB,45\nB0,240\n0A,445\n0B,345\n", ""),
    ],
)
def test_releases_by_recoveries(run, content, options):
    """The inverse of the table gives 500 × 40/11 + 400 × 60/11."""
    assert run(content, options)["total"]["estimate"] == pytest.approx(4000)


def test_recaptures_by_lag(run):
    found = run("week,n1,X0,X1,u2\n14,200,40,10,445\n15,300,45,30,345\n16,0,0,0,270\n")
    rows = [list(row.values())[1:] for row in found["tables"]["counts"]]
    assert rows == [[40, 10, 0, 200], [0, 45, 30, 300], [485, 400, 300, None]]


def test_animals_in_size_classes(run):
    fish = "ch,freq,length\n11,40,80\n10,100,85\n10,-7,85\n01,150,90\n"
    fish += "11,15,150\n10,45,160\n01,24,170\n"
    found = run(fish, "--classes length=100 --method Petersen")
    assert [row["estimate"] for row in found["tables"]["estimates"]] == [665, 156]


def test_a_first_week_without_recaptures_is_still_a_trap_and_its_cure_runs(run):
    content = WEEKS.replace("200,20", "200,0")
    cure = run(content)["warnings"][0]["message"].partition("give ")[2].rstrip(".")
    found = run(content, cure)
    assert found["tables"]["counts"][0]["marked"] == 200
    assert not found["warnings"]


def test_several_years_are_not_added_unasked(run):
    head, *weeks = WEEKS.splitlines()
    years = "\n".join([f"year,{head}", *(f"{y},{week}" for y in (2020, 2021) for week in weeks)])
    assert "--by year" in run(years)
    rows = run(years, "--by year --save-reading saved.toml")["tables"]["estimates"]
    assert [row["N"] for row in rows] == pytest.approx([CHAPMAN] * 2)
    assert run(years, "--reading saved.toml")["tables"]["estimates"] == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("40,10,150\n15,45,240\n445,345,0\n", "--layout SPAS"),
        (
            "site,Up,Down,marked\nUp,40,10,200\nDown,15,45,300\ncaught,500,,\n",
            "line 4, column 'Down'",
        ),
        ("week,1,2,marked\n1,40,x,200\n2,15,45,300\ncaught,500,400,\n", "line 2, column '2'"),
        ("week,1,2,marked\n1,40,10,200\n2,15,45,30\ncaught,500,400,\n", "release stratum 2"),
        ("week,1,2,marked\n1,NA,10,200\n2,15,45,300\ncaught,500,400,\n", "line 2, column '1'"),
        ("week,1,2,marked\n1,,10,200\n2,0,45,300\ncaught,500,400,\n", "line 2, column '1'"),
        (WEEKS.replace("900,10", "9,10"), "stratum 2"),
    ],
)
def test_doubts_and_faults_are_named(run, content, message):
    assert message in run(content)


def test_lost_marks_in_both_commands(run, tmp_path):
    options = "--method Petersen --double-tags 81,18 --handling-mortality 0.1"
    found = run(WEEKS, options + " --out results")
    assert found["total"]["estimate"] == pytest.approx(42_000 * 0.99 * 0.9)
    assert (tmp_path / "results" / "abundance.png").exists()
    one = run("M,n,m\n100,200,20\n", options, "closed")["tables"]["estimates"][0]
    assert one["estimate"] == pytest.approx(1000 * 0.99 * 0.9)
