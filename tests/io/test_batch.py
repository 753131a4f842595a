import pandas as pd
import pytest

from fsa_py import InputError
from fsa_py.core.errors import DataWarning
from fsa_py.io.shapes.batch import read_batch

TABLE = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]
CELLS = [(i + 1, j + 1, TABLE[i][j]) for i in range(4) for j in range(i, 4)]
DATES = ["9/20/20", "10/1/20", "10/12/20", "10/23/20"]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "marks.csv").write_text(text)
        return read_batch(tmp_path / "marks.csv", **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "21,16,9,11\n0,22,15,12\n0,0,17,4\n0,0,0,6\n",
        "21,16,9,11\n,22,15,12\n,,17,4\n,,,6\n",
        "1;2;3;4\n21;16;9;11\n;22;15;12\n;;17;4\n;;;6\n",
        "Release,Color,1,2,3,4\n1,Blue,21,16,9,11\n2,Green,,22,15,12\n3,Orange,,,17,4\n4,Red,,,,6\n",
        ",May,Jun,Jul,Aug\nMay,21,16,9,11\nJun,NA,22,15,12\nJul,NA,NA,17,4\nAug,NA,NA,NA,6\n",
        "a,b,c,d,notes\n21,16,9,11,flood\n,22,15,12,\n,,17,4,\n,,,6,late\n",
        "21,38,41,33\n21,16,9,11\n22,0,15,12\n17,0,0,4\n",
        "cohort,occasion,count\n" + "".join(f"{i},{j},{n}\n" for i, j, n in CELLS[::-1]),
        "Batch,Date,N\n" + "".join(f"{DATES[i - 1]},{DATES[j - 1]},{n}\n" for i, j, n in CELLS),
        "cohort,year,count\n" + "".join(f"{i},{2019 + j},{n}\n" for i, j, n in CELLS),
    ],
)
def test_every_layout_gives_the_square_table(read, text):
    assert read(text).to_numpy().tolist() == TABLE


def test_catches_are_kept(read):
    assert read("30,40,35\n21,16,9\n22,0,15\n").attrs["catch"] == [30, 40, 35]
    square = read("cohort,1,2,3\n1,21,16,9\n2,,22,15\n3,,,7\nCatch,30,40,35\n")
    assert square.attrs["catch"] == [30, 40, 35]
    assert square.to_numpy().tolist() == [[21, 16, 9], [0, 22, 15], [0, 0, 7]]


def test_groups_share_their_occasions(read):
    tables = read("sex,cohort,occasion,count\nF,1,1,9\nF,1,3,2\nM,2,2,7\nM,2,3,4\n", groups="sex")
    assert tables["F"].to_numpy().tolist() == [[9, 0, 2], [0, 0, 0], [0, 0, 0]]
    assert tables["M"].to_numpy().tolist() == [[0, 0, 0], [0, 7, 4], [0, 0, 0]]


def test_a_workbook_with_a_sheet_of_notes(tmp_path):
    with pd.ExcelWriter(tmp_path / "marks.xlsx") as book:
        pd.DataFrame({"notes": ["blue first", "then green"]}).to_excel(
            book, sheet_name="notes", index=False
        )
        pd.DataFrame(TABLE, list("abcd"), list("wxyz")).to_excel(book, sheet_name="counts")
    assert read_batch(tmp_path / "marks.xlsx").to_numpy().tolist() == TABLE


def test_uneven_occasions_are_pointed_out(read):
    with pytest.warns(DataWarning, match="unevenly spaced"):
        read("cohort,occasion,count\n1,1,9\n1,2,4\n1,4,2\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("21,16,9,11\n3,22,15,12\n0,0,17,4\n0,0,0,6\n", "row 2, column 1.*below the diagonal"),
        ("21,16,9,11\n0,22,1x,12\n0,0,17,4\n0,0,0,6\n", "'1x' in row 2, column 3"),
        ("21,16,9,11\n0,22,15,12\n0,0,17,4\n", "not square"),
        ("cohort,occasion,count\n1,2,4\n1,3,2\n2,3,5\n", "no release for cohort 1"),
        (
            "cohort,occasion,count\n1,1,9\n1,2,4\n1,2,3\n",
            "cohort 1, occasion 2: there is more than",
        ),
        ("cohort,occasion,count\n1,1,9\n1,2,-4\n", "cohort 1, occasion 2: -4 is not a count"),
        ("cohort,date,count\n2020-05-01,2020-05-01,some\n", "some is not a count"),
        ("cohort,occasion,count\nMay,May,9\nMay,Late,4\n", "order of the occasions"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
