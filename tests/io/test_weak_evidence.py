"""Roles that no name gives away, and that the content shows only faintly."""

import numpy as np
import pandas as pd
import pytest

from fsa_py import DataWarning, io
from fsa_py.io.tables.mistyped import is_slip
from tests.io.commands import run

pytestmark = pytest.mark.filterwarnings("always::fsa_py.DataWarning")
DAYS = pd.to_datetime(["2022-04-14", "2022-04-26", "2022-05-24", "2022-05-31"])


def study(p, animals=150, occasions=4):
    """Who was caught when, and the same as a row for each capture."""
    caught = np.random.default_rng(3).random((animals, occasions)) < p
    caught = caught[caught.any(axis=1)]
    occasion, animal = np.nonzero(caught.T)
    return caught, pd.DataFrame({"tag": [f"V{n + 500}" for n in animal], "occasion": occasion + 1})


@pytest.mark.parametrize(("alive", "dead"), [("RL", "KP"), ("", "x"), ("frei", "entnommen")])
def test_deaths_are_asked_of_when_recaptures_are_rare(tried, alive, dead):
    _, rows = study(0.06, 400)
    once = rows.index[~rows["tag"].duplicated(keep=False)]
    died = rows.index.isin(once[::12])
    first, others = tried("fit", rows.assign(Verbleib=np.where(died, dead, alive)))
    assert "Does it mark deaths?" in first.messages
    assert others[0].rows("losses on capture") == died.sum()


def test_rare_notes_and_traits_draw_no_question(tried):
    _, rows = study(0.06, 400)
    rare = rows.index.isin(rows.index[~rows["tag"].duplicated(keep=False)][::20])
    first, _ = tried(
        "fit", rows.assign(Notiz=np.where(rare, "fin torn", ""), sex=np.where(rare, "U", "F"))
    )
    assert not first.offers


def test_absences_that_are_listed_only_sometimes(tried):
    caught, rows = study(0.5)
    animal, occasion = np.nonzero(~caught & (caught.cumsum(axis=1) > 0))
    absent = pd.DataFrame({"tag": [f"V{n + 500}" for n in animal], "occasion": occasion + 1})[::3]
    table = pd.concat([rows.assign(Resultado="Visto"), absent.assign(Resultado="Ausente")])
    first, others = tried("fit", table)
    assert first.rows("captures") == len(table)
    assert [each.rows("captures") for each in others] == [caught.sum(), len(table)]


def test_a_stage_that_is_never_undone_is_no_absence(tried):
    _, rows = study(0.6)
    grown = rows.groupby("tag").cumcount() > 1
    assert "not seen" not in tried("fit", rows.assign(Fase=np.where(grown, "b", "a")))[0].messages


@pytest.mark.parametrize(
    ("usual", "other", "asked"),
    [
        ("3D9.1C2D3E4{:03X}", "3d91c2d3e4{:03x}", False),
        ("3D9.1C2D3E4{:03X}", "985.{1}", False),
        ("1A-00-12-3{:03X}", "1a00123{:03x}", True),
    ],
)
def test_a_pit_tag_in_another_case_or_base(tried, usual, other, asked):
    caught, rows = study(0.5)
    numbers = rows["tag"].str[1:].astype(int) + 0x100
    tags = [
        (usual if at % 3 else other).format(n, 0x1C2D3E4000 + n) for at, n in enumerate(numbers)
    ]
    first, others = tried("fit", rows.assign(tag=tags))
    assert (others[0] if asked else first).read["animals"] == len(caught)


def test_a_constant_session_beside_occasions_of_an_unknown_name(tried):
    caught, rows = study(0.5)
    first, _ = tried("closed", rows.rename(columns={"occasion": "Runde"}).assign(Session="Høst"))
    assert (first.read["animals"], first.read["occasions"]) == caught.shape


@pytest.mark.parametrize("command", ["closed", "removal"])
@pytest.mark.parametrize(("name", "no", "yes"), [("Control", "N", "S"), ("Aleta", "", "LV RV")])
def test_clips_under_a_misleading_name_or_several_codes(tried, command, name, no, yes):
    clips = [no] * 40 + np.resize([no, no, *(yes.split() * 2)[:1]], 30).tolist()
    clips[42::6] = [yes.split()[-1]] * 5
    _, others = tried(command, pd.DataFrame({"pass": [1] * 40 + [2] * 30, name: clips}))
    assert others[0].column("estimate")[0] == pytest.approx(40 * 30 / 10)


@pytest.mark.parametrize("codes", [("", "", "x"), ("N", "R", "RT")])
def test_retagged_animals_under_a_code_of_their_own(tried, codes):
    caught, rows = study(0.4, occasions=2)
    again = rows["tag"].duplicated()
    retagged = rows.index.isin(rows.index[again][:6])
    rows.loc[retagged, "tag"] += "9"
    _, others = tried("closed", rows.assign(Narbe=np.array(codes)[again.to_numpy(int) + retagged]))
    petersen = caught.sum(axis=0).prod() / again.sum()
    assert others[0].column("estimate")[0] == pytest.approx(petersen)


def test_a_score_may_be_a_fate_but_an_age_is_not(tried):
    _, rows = study(0.6)
    died = ~rows["tag"].duplicated(keep="last") & (rows.index % 5 == 0)
    scores = np.where(died, 5, np.random.default_rng(1).integers(1, 5, len(rows)))
    assert tried("fit", rows.assign(Zustand=scores))[1][0].rows("losses on capture") == died.sum()
    dates = np.where(died, DAYS[rows["occasion"] - 1].astype(str), "")
    assert tried("fit", rows.assign(Ende=dates))[1][0].rows("losses on capture") == died.sum()
    ages = rows["occasion"] + rows["tag"].str[-1].astype(int) % 2
    assert not tried("fit", rows.assign(Alter=ages))[0].offers


@pytest.mark.parametrize(
    "dated",
    [
        lambda days: {"wann": days.strftime("%Y%m%d")},
        lambda days: {"wann": (days - pd.Timestamp("1899-12-30")).days},
        lambda days: {"Tg": days.day, "Monat": days.month, "Jahr": days.year},
    ],
)
def test_dates_in_numbers_beside_the_occasions(tried, dated):
    _, rows = study(0.5)
    _, others = tried("fit", rows.assign(**dated(DAYS[rows["occasion"] - 1])))
    assert "(day): 12, 28, 7" in others[0].read["text"]


def test_passes_numbered_out_of_order_under_an_unknown_name(tried):
    _, others = tried("removal", pd.DataFrame({"Durchgang": [2, 1, 3], "catch": [30, 77, 12]}))
    assert 125 in [each.column("estimate")[0] for each in others]


@pytest.mark.parametrize("footer", ["Suma,283,25,282\nMax,120,10,120", "Mittel,71,6,70.5"])
def test_a_footer_of_statistics(saved, footer):
    rows = "sample,n,m,R\n1,120,0,120\n2,54,6,54\n3,61,9,60\n4,48,10,48\n"
    assert io.read_counts(saved(rows + footer))["n"].tolist() == [120, 54, 61, 48]


def test_passes_beside_other_fishing(tried):
    methods = np.repeat(["Spot shock", "Pass 1", "Pass 2", "Pass 3"], [40, 77, 30, 12])
    _, others = tried("removal", pd.DataFrame({"Method": methods, "length": np.arange(159) + 60}))
    assert others[0].column("estimate")[0] == 125


def test_a_species_that_one_of_two_samples_lacks(tried):
    table = pd.DataFrame(
        {
            "pass": [1] * 42 + [2] * 30,
            "species": ["RBT"] * 2 + ["BRN"] * 70,
            "recap": [""] * 62 + ["R"] * 10,
        }
    )
    first, _ = tried("closed", table, "--by", "species", "--method", "Chapman")
    assert first.column("N")[0] == pytest.approx(41 * 31 / 11 - 1)
    assert first.column("N")[1] is None or "RBT" in first.messages


def dates_by_animal(rows):
    rows = rows.assign(day=DAYS[rows["occasion"] - 1], turn=rows.groupby("tag").cumcount())
    wide = rows.pivot(index="tag", columns="turn", values="day")
    return wide.set_axis(["Date", "Again", "Third", "Last"], axis=1).reset_index()


@pytest.mark.parametrize("tagged", [True, False])
def test_a_row_of_dates_for_each_animal(tried, tmp_path, tagged):
    caught, rows = study(0.5)
    table = dates_by_animal(rows).iloc[:, 0 if tagged else 1 :]
    first, others = tried("fit", table)
    assert first.document is None
    found = io.read(tmp_path / "data.csv", reading=others[0].read["reading"])
    assert sorted(found["ch"]) == sorted("".join(map(str, row)) for row in caught.astype(int))
    assert found.attrs["time_intervals"] == [12, 28, 7]


def test_a_death_in_a_row_of_dates_follows_the_last():
    table = {
        "tag": ["a1", "a2", "a3", "a3"],
        "marked": ["2021-05-01"] * 4,
        "again": ["2021-06-01", None, "2021-06-01", "2021-07-01"],
        "fate": ["kept", None, None, None],
    }
    found = io.read(table, shape="dates", lost="fate=kept")
    assert found[["ch", "freq"]].to_numpy().tolist() == [["110", -1], ["100", 1], ["111", 1]]


def test_columns_of_dates_as_two_samples(tried):
    caught, _ = study(0.4, occasions=2)
    days = np.arange(len(caught)) % 3 + 14
    table = pd.DataFrame(
        {
            "Floy": np.arange(len(caught)) + 100,
            "Marked on": np.where(caught[:, 0], [f"2022-04-{day}" for day in days], ""),
            "Recap date": np.where(caught[:, 1], [f"2022-05-{day}" for day in days], ""),
        }
    )
    petersen = caught.sum(axis=0).prod() / caught.all(axis=1).sum()
    assert tried("closed", table)[1][1].column("estimate")[0] == pytest.approx(petersen)


@pytest.mark.parametrize("options", [[], ["--select", "species=Salmo trutta"]])
def test_a_mistyped_label(tried, options):
    species = ["Salmo truta" if at in (3, 35) else "Salmo trutta" for at in range(50)]
    table = pd.DataFrame({"pass": np.repeat([1, 2, 3], [31, 14, 5]), "species": species})
    first, others = tried("removal", table, *options)
    assert "'Salmo truta' from 'Salmo trutta'; lines 5, 37" in first.messages
    assert "50 animals in 3 passes" in others[0].read["text"]
    assert "nearly the same" not in others[1].messages


@pytest.mark.parametrize(
    "pair", ["male/female", "Site 1/Site 7", "ReachA/ReachB", "Upper/Lower", "Pool/Pool B", "0+/1+"]
)
def test_labels_that_differ_on_purpose(pair):
    assert not is_slip(*pair.split("/"))


def test_a_saved_reading_keeps_the_strata(tmp_path):
    file, saved = str(tmp_path / "trap.csv"), str(tmp_path / "trap.toml")
    counts = {"marked": [100] * 4, "caught": [200, 900, 1500, 300], "recaptured": [20, 10, 5, 15]}
    pd.DataFrame({"week": [1, 2, 3, 4], "flow": list("LLHH"), **counts}).to_csv(file, index=False)
    run(["stratified", file, "--strata", "flow", "--save-reading", saved])
    total = run(["stratified", file, "--reading", saved]).column("estimate", "total")[0]
    assert total == pytest.approx(201 * (1101 / 31 + 1801 / 21) - 2)


def two_samples(first, other, name="Aleta"):
    """60 animals, then 50 of which 10 have the first sample's value."""
    values = [first] * 60 + [first, other, other, other, other] * 10
    return pd.DataFrame({"Sortie": [1] * 60 + [2] * 50, name: values})


@pytest.mark.parametrize(
    "column", [("Y", "N"), (1, 0), ("x", ""), ("M", "U"), ("N", "Y", "Unmarked")]
)
def test_a_column_that_may_say_who_has_a_mark_gives_no_number_until_it_is_settled(tried, column):
    first, others = tried("closed", two_samples(*column), "--method", "Petersen")
    assert first.document is None
    assert [each.column("m", "counts") for each in others] == [[10], [40]]


@pytest.mark.parametrize(
    ("column", "recaptures"),
    [
        (("con marca", "sin marca"), 10),
        (("clipped", "unclipped"), 10),
        (("tagged", "new"), 10),
        (("Y", "N", "New fish"), 40),
        (("nuevo", "viejo"), 40),
    ],
)
def test_words_settle_which_way_a_column_of_marks_reads(tried, column, recaptures):
    first, _ = tried("closed", two_samples(*column), "--method", "Petersen")
    assert (first.column("m", "counts"), first.messages) == ([recaptures], "")


@pytest.mark.parametrize("codes", [("Y", "N"), ("P", "Q")])
def test_further_samples_show_which_way_it_reads(tried, codes):
    _, rows = study(0.25, 400)
    again, start = rows.pop("tag").duplicated(), rows["occasion"] == 1
    expected = again.groupby(rows["occasion"]).sum().tolist()
    first, _ = tried("closed", rows.assign(Aleta=np.where(~again, *codes)))
    assert (first.column("m", "counts"), first.messages) == (expected, "")
    first, others = tried("closed", rows.assign(Aleta=np.where(again | start, *codes)))
    assert (first.document, others[0].column("m", "counts")) == (None, expected)


def test_a_removal_that_is_none_is_offered_both_ways(tried):
    _, others = tried("removal", two_samples(1, 0).rename(columns={"Sortie": "pass"}))
    assert [each.column("m", "counts") for each in others[:2]] == [[10], [40]]


@pytest.mark.parametrize("command", ["fit", "closed"])
@pytest.mark.parametrize("mark", ["x", "entnommen"])
def test_one_death_is_in_the_summary_however_wide_the_table(tried, command, mark):
    _, rows = study(0.1, 400)
    row = rows.index[~rows["tag"].duplicated(keep=False)][5]
    rows = rows.assign(
        **dict.fromkeys("abcdefghijklmn", "k"), Z=np.where(rows.index == row, mark, "")
    )
    first, _ = tried(command, rows)
    assert not first.offers
    assert f"where column 'Z' is '{mark}' (line {row + 2})" in first.read["text"]
    assert "unused in reading: a, b, c, d, e, f, g, h, i, j, k, l, m, n, Z" in first.read["text"]


@pytest.mark.parametrize(("name", "mark"), [("Fate", "x"), ("Z", "†"), ("Z", "död")])
def test_one_death_is_found_if_a_word_suggests_it(tried, name, mark):
    _, rows = study(0.1, 400)
    row = rows.index[~rows["tag"].duplicated(keep=False)][5]
    first, others = tried("fit", rows.assign(**{name: np.where(rows.index == row, mark, "")}))
    assert (others or [first])[0].rows("losses on capture") == 1


@pytest.mark.parametrize("command", ["closed", "removal"])
def test_a_table_without_tags_names_its_unused_columns(tried, command):
    rows = pd.DataFrame({"pass": [1] * 60 + [2] * 30, "Z": ["x"] + [""] * 89})
    rows = rows.assign(recap=[0] * 80 + [1] * 10) if command == "closed" else rows
    assert "Columns unused in reading: Z" in tried(command, rows)[0].read["text"]


@pytest.mark.parametrize("spelling", ["#N/A", "NA", "n/a", "NULL", "?", "-", "", "#NV", "n.d."])
@pytest.mark.parametrize("model", ["CJS", "POPAN"])
def test_captures_whose_tag_is_missing_draw_a_warning(tried, spelling, model):
    _, rows = study(0.5)
    rows.loc[[100, 200, 250], "tag"] = spelling
    first, _ = tried("fit", rows, "--model", model)
    assert "3 captures whose tag is blank or a placeholder" in first.messages
    assert "lines 102, 202, 252" in first.messages


@pytest.mark.parametrize(
    ("spelling", "flag", "warned"), [("NA", "N", False), ("#N/A", "N", True), ("NA", "", True)]
)
def test_a_flag_may_vouch_for_animals_without_tags(tried, spelling, flag, warned):
    _, rows = study(0.5)
    rows["recap"] = np.where(rows["tag"].duplicated(), "Y", "N")
    rows.loc[len(rows)] = [spelling, 3, flag]
    assert ("whose tag is blank" in tried("fit", rows)[0].messages) == warned


def test_an_animal_found_dead_without_its_tag_draws_a_warning():
    rows = {"tag": ["a1", "a2", "a1", "a2", "#N/A"], "year": [2020, 2020, 2021, 2022, 2022]}
    with pytest.warns(DataWarning, match="1 animal found dead with no tag"):
        io.read(rows | {"found": list("00011")}, recovered="found", codes="live-dead")


@pytest.mark.parametrize(("new", "again"), [("N", "Y"), (0, 1), ("N", "R")])
def test_a_flag_that_says_no_in_the_first_sample_draws_no_question(tried, new, again):
    rows = pd.DataFrame({"Sortie": [1] * 60 + [2] * 50})
    rows["Aleta"] = [new] * 60 + [again, new, new, new, new] * 10
    first, _ = tried("closed", rows, "--method", "Petersen")
    assert (first.column("m", "counts"), first.messages) == ([10], "")


@pytest.mark.parametrize(
    ("spells", "asked"),
    [
        ([("sol", 70), ("regn", 38)], False),
        ([("sol", 75), ("skyet", 22), ("regn", 11)], False),
        ([("A", 40), ("B", 24), ("A", 20), ("B", 9), ("A", 10), ("B", 5)], True),  # species
        ([("A", 20), ("B", 88)], True),  # a site that was fished once
        ([("A", 106), ("B", 2)], True),  # a rare species
    ],
)
def test_weather_that_turns_during_a_pass_is_told_from_species_and_sites(tmp_path, spells, asked):
    rows = pd.DataFrame({"pass": np.repeat([1, 2, 3], [64, 29, 15]), "length": range(60, 168)})
    rows["Forhold"] = np.repeat(*zip(*spells, strict=True))
    rows.to_csv(path := tmp_path / "data.csv", index=False)
    assert ("whatever their 'Forhold'" in run(["removal", str(path)]).messages) == asked


def test_passes_may_be_french_ordinals():
    passes = ["2e passage", "1er passage", "3ème passage"]
    found = io.read_catches({"Passage": passes, "catch": [29, 64, 15]})
    assert found["catch"].tolist() == [64, 29, 15]


def test_a_value_of_the_untagged_animals_alone_is_no_recapture_flag(tmp_path):
    tags = [*range(301, 361), *range(301, 361, 2), *[""] * 20]
    rows = pd.DataFrame({"Sortie": [1] * 60 + [2] * 50, "Marque": tags})
    rows.assign(Lot=[7] * 90 + [3] * 20).to_csv(path := tmp_path / "data.csv", index=False)
    first = run(["closed", str(path)])
    assert first.document is None
    assert run(first.offers[0]).column("m", "counts") == [30]


def test_gear_that_dwindles_less_than_twofold_may_be_the_effort():
    passes = {"pass": [1, 2, 3, 4], "catch": [150, 98, 70, 42], "Nasses": [30, 26, 24, 18]}
    with pytest.warns(DataWarning, match="'Nasses' changes from pass to pass"):
        io.read_catches(pd.DataFrame(passes))
