import datetime

import openpyxl
import pytest

from fsa_py import DataWarning, InputError
from fsa_py.io import read_histories, read_table

CLEAN = "tag,site,mass\n007,Añasco,1.5\n012,Río,22.25\n013,Río,3\n"
EXPECTED = {"tag": ["007", "012", "013"], "site": ["Añasco", "Río", "Río"], "mass": [1.5, 22.25, 3]}
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

SAVED_AS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decomposed accents": CLEAN.replace("í", "i\u0301", 1),
    "semicolons": SEMICOLONS,
    "semicolons under titles": "Trout, 2020\nUpper lake, north, spring\n" + SEMICOLONS,
    "declared separator": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": "Trout of the upper lake\n" + CLEAN.replace(",", "   "),
    "title": "Trout survey,,\n,,\n" + CLEAN,
    "title with commas": "Trout, upper lake, spring, north shore\n" + CLEAN,
    "details": "Site:,Upper\nYear,2020\n\n" + CLEAN,
    "comments": "# exported, by hand\n" + CLEAN + "# end\n",
    "units": CLEAN.replace("mass\n", "mass\n,-,(g)\n"),
    "two header rows": "Fish,,Size\n" + CLEAN,
    "empty rows and columns": "".join(f",{line},\n,,,,\n\n" for line in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "line break in a header": CLEAN.replace("site", '"site\n"'),
    "repeated header": CLEAN.replace("013", "tag,site,mass\n013"),
    "total and note": CLEAN + "Total,,26.75\n\nChecked in May\n",
    "guarded zeros": CLEAN.replace("007", '="007"').replace("012", "'012"),
}


@pytest.mark.parametrize("content", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_as_saved_reads_as_the_clean_one(saved, content):
    assert read_table(saved(content)).to_frame().to_dict("list") == EXPECTED


def test_a_code_page_is_named_and_can_be_chosen(saved):
    with pytest.warns(DataWarning, match="cp1252: line 2 has 'Añasco'.*encoding="):
        assert read_table(saved(CLEAN.encode("cp1252"))).to_frame().to_dict("list") == EXPECTED
    polish = saved("site,n\nŁódź,3\n".encode("cp1250"))
    assert read_table(polish, encoding="cp1250")["site"][0] == "Łódź"
    with pytest.raises(InputError, match="line 2: the bytes are not valid utf-8"):
        read_table(polish, encoding="utf-8")


def test_a_byte_pasted_into_utf8_spoils_nothing_else(saved):
    with pytest.warns(DataWarning, match="mixed"):
        table = read_table(saved(CLEAN.encode().replace("ñ".encode(), b"\xf1")))
    assert table.to_frame().to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("content", "columns", "rows"),
    [
        ("0101,5\n0011,1\n1000,1\n", ["V1", "V2"], 3),
        ("Catches\n77,50,37\n60,30,12\n", ["V1", "V2", "V3"], 2),
        ("id,1998,1999\n1,0,1\n2,1,1\n", ["id", "1998", "1999"], 2),
        ("5,10,20\n1,0,1\n0,1,1\n", ["5", "10", "20"], 2),
        ("site,1,2,3\nA,30,12,5\n", ["site", "1", "2", "3"], 1),
        ("site,year,Pass,,\n,,1,2,3\nA,2020,30,12,5\n", ["site", "year", "1", "2", "3"], 1),
        ("site,p1,p2,p3\nA,1,2,3\nB,9,4,1\n", ["site", "p1", "p2", "p3"], 2),
        ("site,catch\nA,lost\nB,4\nC,3\n", ["site", "catch"], 3),
        ('"a" "b"\n"1" 0 1\n"2" 1 1\n', ["V1", "a", "b"], 2),
        ("tag,season\nA,spring\n\nB,fall\n", ["tag", "season"], 2),
    ],
)
def test_no_row_of_data_is_taken_for_a_header(saved, content, columns, rows):
    table = read_table(saved(content))
    assert (table.columns, len(table)) == (columns, rows)


def test_the_header_can_be_given(saved):
    assert len(read_table(saved("1,2,3\n9,4,1\n"), header=0)) == 2
    assert read_table(saved("a,b\n7,5\n9,4\n"), header=2).columns == ["7", "5"]


def test_thousands_or_decimals(saved):
    assert read_table(saved('n\n"1,234"\n56\n')).numbers("n", counts=True).tolist() == [1234, 56]
    assert read_table(saved("n;x\n1.234;2,5\n")).numbers("n").tolist() == [1234]
    path = saved("n;x\n1.234;2\n")
    with pytest.raises(InputError, match=r"1\.234 with decimal='point', and 1234 with"):
        read_table(path).numbers("n")
    assert read_table(path, decimal=",").numbers("n").tolist() == [1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("ch,freq\n", "no rows of data"),
        ("ch,mass\n01,2\n11,3,5\n", "line 3 has 3 cells, and the header 2"),
        ('ch,note\n01,ok\n11,"big\n10,ok\n', "line 3: .* never closed"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\xff", "not a text file"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged, protected by a password"),
        (b"PK\x03\x04junk", "damaged"),
        (b"\x1f\x8bjunk", "damaged"),
    ],
)
def test_unreadable_files(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content))


def test_absent_files(saved):
    path = saved("a\n1\n", "trout.csv")
    with pytest.raises(InputError, match=r"no file .*Did you mean 'trout\.csv'"):
        read_table(path.with_name("truot.csv"))
    with pytest.raises(InputError, match="is a folder"):
        read_table(path.parent)


def workbook(tmp_path, number_format="General", **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        for cell in sheet["A"]:
            cell.number_format = number_format
    book.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_the_only_sheet_that_fits_is_read(tmp_path):
    may, june = datetime.datetime(2020, 5, 3, 9, 30), datetime.date(2020, 6, 1)
    captures = [["Trout"], [], ["Tag\nno.", "Date "], [7, may], [8.0, may], ["7", june]]
    fish = read_histories(workbook(tmp_path, Notes=[["Checked in May"]], Fish=captures))
    assert fish["ch"].tolist() == ["11", "10"]
    assert "sheet 'Fish'" in fish.attrs["read"]["text"]


def test_an_option_does_not_make_a_sheet_of_notes_a_rival(tmp_path):
    captures = [["tag", "date"], [7, "2020-05-03"], [8, "2020-05-04"], [7, "2020-06-01"]]
    path = workbook(tmp_path, Notes=[["Crew notes"], ["High water"]], Fish=captures)
    assert read_histories(path, pool="month")["ch"].tolist() == ["11", "10"]


def test_between_sheets_the_user_chooses(tmp_path):
    path = workbook(tmp_path, A=[["ch"], ["01"]], B=[["ch"], ["11"]])
    with pytest.raises(InputError, match=r"'A', 'B'.*sheet='A'"):
        read_histories(path)
    assert read_histories(path, sheet="b")["ch"].tolist() == ["11"]
    assert read_histories(path, sheet=2)["ch"].tolist() == ["01"]


def test_histories_as_numbers_in_a_workbook(tmp_path):
    shown = workbook(tmp_path, "0000", A=[["ch"], [101], [1100]])
    assert read_histories(shown)["ch"].tolist() == ["0101", "1100"]
    with pytest.raises(InputError, match="lost digits"):
        read_histories(workbook(tmp_path, A=[["ch"], [float("10" * 10 + "1")]]))


def test_a_formula_without_a_value_is_not_a_blank(tmp_path):
    with pytest.raises(InputError, match="formula in B2 has no saved value"):
        read_histories(workbook(tmp_path, A=[["t1", "t2"], [1, "=A2"], [1, 1]]))
