import warnings

import pytest

from fsa_py import DataWarning, InputError
from fsa_py.io import read_histories
from fsa_py.io.formats.inp import parse_inp, read_inp
from tests.corpus import CORPUS, needs_corpus

# Rows, occasions, covariates and the animals of each group, as the corpus documents them.
COUNTS = {
    "chase": (387, 8, 0, [191, 196]),
    "capsid": (252, 13, 0, [1189]),
    "dipper": (294, 7, 0, [141, 153]),
    "aa": (128, 8, 0, [35, 93]),
    "MSJS": (868, 10, 0, [7239]),
    "edwardsandeberhardt": (76, 18, 0, [76]),
    "huggins": (394, 7, 0, [199, 195]),
    "simple_closed1": (62, 6, 0, [339]),
    "indcov1": (3499, 8, 2, [3499]),
    "interval": (68, 7, 0, [600]),
    "multi_group": (30, 5, 0, [1400] * 4),
    "transient": (176, 8, 0, [3500]),
    "blckduck": (48, 16, 4, [48]),
}


@needs_corpus
@pytest.mark.parametrize("name", COUNTS)
def test_real_files_need_no_options(name):
    path = CORPUS / "inp" / f"{name}.inp"
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        data = read_histories(path)
    animals = data["freq"].abs()
    sizes = (
        animals.groupby(data["group"], observed=True).sum() if "group" in data else [animals.sum()]
    )
    found = len(read_inp(path).histories), len(data["ch"][0]), data.filter(like="cov").shape[1]
    assert (*found, list(sizes)) == COUNTS[name]
    assert len(doubts) == (name == "multi_group")


def test_comments_may_stand_anywhere():
    records = parse_inp(
        "/* Title;\n 2 groups */\n/* A */ 10 1\n 0;\n01 /* B */ 0 1;\n11 0 -1; /* C */"
    )
    assert (records.histories, records.comments) == (["10", "01", "11"], ["A", "B", "C"])
    assert (records.lines, records.preamble) == ([3, 5, 6], "Title;\n 2 groups")


def test_six_groups_dots_and_capitals(saved):
    rows = "".join(f"1.{g % 2} {'0 ' * g}{g + 1} {'0 ' * (5 - g)};\r\n" for g in range(6))
    data = read_histories(saved(rows, "TROUT.INP"))
    assert data["freq"].tolist() == data["group"].astype(int).tolist() == [1, 2, 3, 4, 5, 6]
    assert data["ch"][1] == "1.1"


def test_groups_or_covariates_is_asked(saved):
    path = saved("101 1 0 2.5;\n101 1 1 3.5;\n", "ducks.inp")
    with pytest.raises(InputError, match="from groups=1 to groups=2"):
        read_histories(path)
    assert list(read_histories(path, covariates=["age", "mass"])) == ["ch", "freq", "age", "mass"]
    assert read_histories(path, groups=["m", "f"])["group"].tolist() == ["m", "m", "f"]
    with pytest.raises(InputError, match="do not add up"):
        read_histories(path, groups=2, covariates=2)


def test_too_few_groups_lose_no_animal_silently(saved):
    with pytest.warns(DataWarning, match="lines 2 have no animals"):
        read_histories(saved("10 1 0;\n11 0 1;\n", "a.inp"), groups=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("/* only this */", "no encounter histories"),
        ("10 1;\n/* open\n11 1;", "line 2: a comment opens"),
        ("/* A 10 1;\n/* B */ 11 1;", "line 1: a comment is not closed"),
        ("10 1;\n10 1;\n11 1\n01 1;", "line 3: .* a semicolon may be missing"),
        ("10 1;\n10 1;\n110 1;", "line 3: '110' has 3 occasions"),
        ("10 1;\n11 nan;", "line 2: 'nan' is not a number"),
        ("10;", "no frequency"),
        ("proc title x;\n10 1;", "whole MARK job"),
    ],
)
def test_faults(text, message):
    with pytest.raises(InputError, match=message):
        parse_inp(text)
