"""Roles that no name gives away, and that the content shows only faintly."""

import numpy as np
import pandas as pd
import pytest

from fsa_py import io
from fsa_py.io.tables.mistyped import is_slip
from tests.io.commands import outcomes, run

pytestmark = pytest.mark.filterwarnings("always::fsa_py.DataWarning")
DAYS = pd.to_datetime(["2022-04-14", "2022-04-26", "2022-05-24", "2022-05-31"])


def study(p, animals=150, occasions=4):
    """Who was caught when, and the same as a row for each capture."""
    caught = np.random.default_rng(3).random((animals, occasions)) < p
    caught = caught[caught.any(axis=1)]
    occasion, animal = np.nonzero(caught.T)
    return caught, pd.DataFrame({"tag": [f"V{n + 500}" for n in animal], "occasion": occasion + 1})


@pytest.fixture
def tried(tmp_path):
    def call(command, table, *options):
        table.to_csv(tmp_path / "data.csv", index=False)
        return outcomes([command, str(tmp_path / "data.csv"), *options])

    return call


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
        ("0A-00-12-3{:03X}", "0a00123{:03x}", True),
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
