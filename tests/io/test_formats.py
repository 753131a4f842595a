"""Tables in memory, and the formats that are neither text nor plain .xlsx."""

import datetime
import gzip
import importlib
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import fsa_py
from fsa_py import InputError, batch, io, rmark
from fsa_py.io.tables.dates import is_date, parse_dates

SAMPLES = Path(__file__).parent / "samples"
LIBRARIES = [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table]
MAY, JUNE = datetime.date(2020, 5, 3), datetime.date(2020, 6, 1)
CAPTURES = {"tag": [982000411122233, 982000411122234, 982000411122233], "date": [MAY, MAY, JUNE]}


@pytest.mark.parametrize("table", LIBRARIES)
def test_every_reader_takes_a_table_in_memory(table):
    fish = io.read_histories(table(CAPTURES))
    assert (fish["ch"].tolist(), fish["tag"][1]) == (["11", "10"], "982000411122234")
    assert io.read_counts(table({"M": [50], "C": [40], "R": [8]}))["m"].tolist() == [8]
    passes = table({"site": ["A", "B"], "p1": [30, 21], "p2": [12, None]})
    assert io.read_catches(passes)["catch"].tolist() == [30, 12, 21]
    assert io.read_table(passes).columns == ["site", "p1", "p2"]
    method_b = {
        "": ["1", "2", "m", "u", "R"],
        "1": [None, None, 0, 20, 20],
        "2": [4, None, 4, 16, 0],
    }
    assert io.read_method_b(table(method_b))[1].loc["n"].tolist() == [20, 20]
    cells = table({"cohort": [1, 1], "occasion": [1, 2], "count": [21, 16]})
    assert batch.read_table(cells).to_numpy().tolist() == [[21, 16], [0, 0]]


@pytest.mark.parametrize("table", LIBRARIES[1:])
def test_the_estimators_take_them_too(table):
    animals = {"ch": ["111", "110", "101", "100", "011"], "freq": [6, 14, 8, 72, 19]}
    passes = {"catch": [131, 69, 59, 38], "effort": [7.5, 6, 7, 7.25]}
    calls = [
        (animals, lambda x: rmark.mark(x).results.lnl),
        (animals, lambda x: fsa_py.mrClosed(fsa_py.capHistSum(x), method="Schnabel").N),
        (passes, lambda x: fsa_py.depletion("catch~effort", x).coef().iloc[0]),
        (passes, lambda x: fsa_py.removal("catch", data=x).to_frame()["estimate"][0]),
    ]
    for columns, call in calls:
        assert call(table(columns)) == call(pd.DataFrame(columns))


def test_a_filtered_frame_keeps_its_labels_and_is_not_changed():
    rows = pd.DataFrame(CAPTURES).astype({"date": "datetime64[ns]"}).set_index("tag")
    before = rows.copy()
    assert io.read_histories(rows)["ch"].tolist() == ["11", "10"]
    assert io.read_histories(rows.reset_index().iloc[[2, 0]])["ch"].tolist() == ["11"]
    pd.testing.assert_frame_equal(rows, before)


def test_parquet(tmp_path):
    pl.DataFrame(CAPTURES).write_parquet(tmp_path / "fish.parquet")
    assert io.read_histories(tmp_path / "fish.parquet")["ch"].tolist() == ["11", "10"]


def test_an_old_workbook_with_merged_cells_and_a_hidden_sheet():
    catches = io.read_catches(SAMPLES / "reaches.xls").sort_values(["site", "pass"])
    assert catches[["site", "catch"]].to_numpy().tolist() == [
        ["A", 30],
        ["A", 12],
        ["B", 9],
        ["B", 3],
    ]
    assert io.read_catches(SAMPLES / "reaches.xls", sheet="old")["catch"].tolist() == [7, 2]


def test_a_hidden_sheet_is_never_chosen_unasked(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Checked in May"])
    hidden = book.create_sheet("Old")
    hidden.sheet_state = "hidden"
    for row in (["ch"], ["011"]):
        hidden.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="sheet='Old'"):
        io.read_histories(tmp_path / "book.xlsx")


def test_an_r_file_packed_with_zstd(saved):
    zstd = importlib.import_module(
        f"{'compression' if sys.version_info >= (3, 14) else 'backports'}.zstd"
    )
    packed = zstd.compress(gzip.decompress((SAMPLES / "histories.rds").read_bytes()))
    assert io.read_histories(saved(packed, "fish.rds"))["ch"].tolist() == ["011", "101"]


def test_r_keeps_its_time_zones_and_missing_text():
    values = io.read_r(SAMPLES / "values.rds")
    assert (values.whole.tolist(), values.real.tolist()) == (["1", None], ["1.5", None])
    for times in (values.ct, values.lt):
        assert list(map(str, times)) == [
            "2021-05-01 23:30:00-08:00",
            "2021-12-01 08:00:00-09:00",
            "NaT",
        ]


@pytest.mark.parametrize(
    "text",
    [
        *("4. März 2021", "4 mars 2021", "4 de marzo de 2021", "4 março 2021", "4-mrt-2021"),
        *("4 marca 2021", "4.III.2021"),
    ],
)
def test_months_in_other_languages(text):
    assert str(parse_dates([text])[0])[:10] == "2021-03-04"


def test_a_set_is_not_september():
    assert not is_date("Set 1")
    assert is_date("1 set 2021")
