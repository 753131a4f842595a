"""Roles found by content, the record of a reading, and the options that choose rows."""

import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest

from fsa_py import DataWarning, InputError, io
from fsa_py.rmark import mark, process_data
from tests.io.commands import outcomes, run

FISH = pd.DataFrame(
    [
        ("a1", 1, "Up", 90),
        ("a2", 1, "Up", 150),
        ("a3", 1, "Down", 250),
        ("a1", 2, "Up", 110),
        ("a3", 2, "Down", 255),
        ("a4", 2, "Down", 200),
    ],
    columns=["tag", "occasion", "site", "length"],
)


def account(data):
    facts = data.attrs["read"]
    assert sum(entry["rows"] for entry in facts["account"]) == facts["rows"]
    return {entry["what"]: entry["rows"] for entry in facts["account"]}


def test_every_row_is_accounted_for(saved):
    text = (
        "Trout\n\ntag,occ,fate,site\nA1,1,,Up\nA1,1,,Up\nA2,1,kept,Up\n,2,,Up\nA1,2,,Up\n"
        "A3,1,,Up\nA3,2,found,Up\nA9,2,,Far\n"
    )
    options = {"lost": "fate=kept", "recovered": "fate=found", "untagged": "unmarked"}
    with pytest.warns(DataWarning, match="twice on one occasion"):
        fish = io.read_histories(saved(text), select={"site": "Up"}, **options)
    assert fish[["ch", "freq"]].to_numpy().tolist() == [
        ["11", 1],
        ["10", -1],
        ["10", 1],
        ["01", -1],
    ]
    assert account(fish) == {
        "captures": 3,
        "losses on capture": 1,
        "untagged": 1,
        "repeats within an occasion": 1,
        "titles, totals or notes": 1,
        "not selected": 1,
        "found dead": 1,
    }
    assert "Rows: 9 = 3 captures + 1 losses on capture" in fish.attrs["read"]["text"]


def test_a_reading_given_in_full_guesses_nothing(tmp_path):
    io.save_reading(io.read(FISH.assign(dead="no")), tmp_path / "fish.toml")
    reading = tomllib.loads((tmp_path / "fish.toml").read_text())["reading"]
    assert (reading["tag"], reading["covariates"]) == ("tag", ["site", "length", "dead"])
    deaths = FISH.assign(dead=["no", "yes"] + ["no"] * 4)
    assert io.read(deaths)["freq"].min() == -1
    assert io.read(deaths, reading=tmp_path / "fish.toml")["freq"].min() == 1
    with pytest.raises(InputError, match="Did you mean 'occasion'"):
        io.read(FISH, reading={"ocassion": "occasion"})


@pytest.mark.parametrize(
    ("table", "kind"),
    [
        ({"M": [50], "n": [40], "m": [8]}, "counts"),
        ({"sample": [1, 1, 1, 2, 2], "recap": [0, 0, 0, 1, 0]}, "counts"),
        ({"pass": [1, 2, 3], "catch": [30, 12, 5]}, "catches"),
        ({"pass": [1, 1, 1, 2], "tag": ["a1", "a2", "a3", "a4"]}, "catches"),
        ({"a": [21, 0, 0], "b": [16, 22, 0], "c": [9, 15, 17]}, "batch"),
        ({"ch": ["011", "110"]}, "histories"),
    ],
)
def test_any_shape_is_found_and_read_again(table, kind):
    data = io.read(table)
    assert data.attrs["read"]["kind"] == kind
    pd.testing.assert_frame_equal(io.read(table, **data.attrs["read"]["reading"]), data)


def test_classes_are_those_of_the_first_capture():
    fish = io.read_histories(FISH, classes="length=100,200")
    assert fish["length"].tolist() == ["<100", "100-200", "200+", "200+"]
    assert fish.attrs["by"] == ["length"]
    with pytest.raises(InputError, match="rising"):
        io.read_histories(FISH, classes={"length": [200, 100]})


@pytest.mark.filterwarnings("always::fsa_py.DataWarning")
@pytest.mark.parametrize("command", ["closed", "jolly", "fit", "removal"])
def test_select_and_classes_equal_files_made_beforehand(command, tmp_path):
    rng = np.random.default_rng(3)
    at, animal = np.nonzero(rng.random((3, 400)) < [[0.6], [0.4], [0.25]])
    rows = pd.DataFrame({"tag": animal, "pass": at + 1, "lake": np.where(animal % 3, "A", "B")})
    rows = rows.assign(length=100 + animal % 101).drop(columns=["tag"] * (command == "removal"))
    rows.to_csv(tmp_path / "all.csv", index=False)
    part = rows[rows.lake == "A"]
    part.assign(length=np.where(part.length < 150, "<150", "150+")).to_csv(
        tmp_path / "part.csv", index=False
    )
    chosen = run(
        [command, str(tmp_path / "all.csv"), "--select", "lake=A", "--classes", "length=150"]
    )
    made = run([command, str(tmp_path / "part.csv"), "--by", "length"])
    name = {"closed": "N", "jolly": "N", "fit": "estimate", "removal": "No"}[command]
    assert sorted(filter(None, chosen.column(name))) == pytest.approx(
        sorted(filter(None, made.column(name)))
    )
    assert chosen.rows("not selected") == len(rows) - len(part)


def test_batches_and_inp_records_are_selected(saved):
    cells = "sex,cohort,occasion,count\nF,1,1,9\nF,1,2,2\nM,1,1,7\nM,1,2,4\n"
    assert io.read_batch(saved(cells), select="sex=M").to_numpy().tolist() == [[7, 4], [0, 0]]
    records = saved("11 1 0 120.5;\n10 0 1 90.5;\n01 1 0 80.5;\n", "fish.inp")
    fish = io.read_histories(records, covariates=["mm"], select="group=1", classes="mm=100")
    assert fish[["ch", "mm"]].to_numpy().tolist() == [["11", "100+"], ["01", "<100"]]
    assert account(fish) == {"histories": 2, "not selected": 1}


@pytest.mark.filterwarnings("always::fsa_py.DataWarning")
def test_a_selection_that_cuts_histories_offers_both_readings(tmp_path):
    stages = FISH.assign(stage=["young", "young", "old", "old", "old", "young"])
    stages.to_csv(tmp_path / "fish.csv", index=False)
    first, (rows, animals) = outcomes(
        ["fit", str(tmp_path / "fish.csv"), "--select", "stage=young"]
    )
    assert [each.rows("captures") for each in (first, rows, animals)] == [4, 3, 4]


@pytest.mark.parametrize(
    ("rows", "catches"),
    [
        ("site,p1,p2\nA,30,12\nB,21,6\nC,9,4\nAlle,60,22\n", [30, 12, 21, 6, 9, 4]),
        ("site,p1,p2\nAlle,160,72\nA,90,42\nB,70,30\n", [90, 42, 70, 30]),
        ("site,p1,p2,p3\nA,30,12,42\nB,21,6,27\n", [30, 12, 21, 6]),
        ("pass,catch\n1,20\n2,12\n3,8\n", [20, 12, 8]),
        ("site,pass,catch\nA,1,30\nA,2,12\nA,,42\nB,1,9\nB,2,3\nB,,12\n", [30, 12, 9, 3]),
        ("site,pass,catch\nA,1,30\n,2,12\nB,1,9\n,2,3\n", [30, 12, 9, 3]),
    ],
)
def test_totals_are_known_by_their_sums(saved, rows, catches):
    found = io.read_catches(saved(rows))
    assert found.sort_values([*found.attrs["by"], "pass"])["catch"].tolist() == catches


def test_a_column_of_totals_is_no_occasion(saved):
    rows = "id,a,b,c,Summe\n1,1,0,0,1\n2,0,1,0,1\n3,1,1,0,2\n4,0,0,1,1\n5,0,1,0,1\n,2,3,1,6\n"
    assert io.read_histories(saved(rows))["ch"].tolist() == ["100", "010", "110", "001", "010"]


def test_names_that_mislead():
    """In German, Tag is the day; and each lake here has its own tags from 1."""
    days = {"2024-06-01": range(1, 31), "2024-06-11": range(21, 51)}
    rows = [(lake, day, tag) for lake in "AB" for day in days for tag in days[day]]
    fish = io.read_histories(pd.DataFrame(rows, columns=["See", "Tag", "Marke"]), by="See")
    assert fish["ch"].value_counts().to_dict() == {"10": 40, "01": 40, "11": 20}


def test_untagged_animals_counted_together():
    rows = {"tag": ["a1", "a2", "a1", None], "occ": [1, 1, 2, 2], "wie viele": [1, 1, 1, 25]}
    fish = io.read_histories(rows, untagged="unmarked")
    assert (fish["freq"].tolist(), fish.attrs["untagged"]) == ([1, 1, -25], [0, 25])


def test_popan_takes_untagged_animals_as_released():
    at, animal = np.nonzero(np.random.default_rng(2).random((4, 200)) < 0.4)
    rows = pd.DataFrame({"tag": np.where(animal % 4, animal.astype(str), ""), "occasion": at + 1})
    counts = np.bincount(at[animal % 4 == 0])
    tagged = io.read_histories(rows[rows.tag != ""])
    expected = mark(process_data(tagged, model="POPAN", released_unmarked=counts))
    found = mark(io.read_histories(rows, untagged="unmarked"), model="POPAN")
    assert found.results.lnl == pytest.approx(expected.results.lnl)


def test_an_old_tag_joins_two_records():
    rows = {
        "tag": ["A101", "A102", "B900"],
        "year": [2020, 2020, 2021],
        "alt": [None, None, "A101"],
    }
    assert io.read_histories(rows)["ch"].tolist() == ["11", "10"]


def test_a_year_written_first_in_two_digits_is_asked_about():
    rows = {"tag": ["a", "a", "b"], "date": ["21-03-04", "21-04-15", "21-05-06"]}
    with pytest.raises(InputError, match="yearfirst=True"):
        io.read_histories(rows)
    assert io.read_histories(rows, yearfirst=True).attrs["time_intervals"] == [42, 21]
    rows["date"] = ["04-03-21", "15-04-21", "06-05-21"]
    assert io.read_histories(rows).attrs["time_intervals"] == [42, 21]


def test_dates_reach_the_processed_data():
    fish = io.read_histories({"tag": [*"aab"], "date": ["2021-04-01", "2021-04-11", "2021-10-08"]})
    with pytest.warns(DataWarning, match="unequally spaced"):
        process_data(fish)
    data = process_data(fish, time_intervals="read")
    assert (data.time_intervals.tolist(), data.occasion_labels[1]) == ([10, 180], "2021-04-11")


def test_a_warning_points_at_the_callers_line(saved):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        io.read_histories(saved("tag,occ\nA,1\nA,1\nA,2\n"))
    assert [each.filename for each in caught] == [__file__]
