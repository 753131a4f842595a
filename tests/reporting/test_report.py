"""Reports against known truths and published figures, and their promises about files and text."""

import tomllib

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fsa_py
from fsa_py import InputError, report, study
from fsa_py.cli import main
from fsa_py.data.examples import par_pond
from fsa_py.reporting import running
from fsa_py.reporting.output import page
from fsa_py.rmark import adjust_chat, mark, model_average
from tests import model_studies
from tests.corpus import CORPUS, needs_corpus

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
NUMBERS = ["estimate", "se", "lcl", "ucl"]
PASSES = {"pass": [1, 2, 3], "catch": [77, 50, 37]}


@pytest.fixture(autouse=True)
def _quick(tmp_path, monkeypatch):
    """Figures are most of a small report's time; test_browser.py looks at them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(page, "images", lambda found: [])


def text_of(name="report.html", folder="report"):
    with open(f"{folder}/{name}", encoding="utf-8") as file:
        return file.read()


def covers(rows, truth):
    return bool((np.abs(rows["estimate"] - truth) < 3 * rows["se"]).all()) and len(rows) > 0


def quoted(tables, start):
    return tables["summary"][tables["summary"]["quantity"].str.startswith(start)]


def wide(fish):
    columns = fish["ch"].str.split("", expand=True).iloc[:, 1:-1].astype(int)
    return columns.rename(columns=lambda n: f"y{2000 + n}").assign(freq=fish["freq"])


def test_groups_of_very_different_sizes_never_share_n():
    sizes = {"F": 2000, "M": 300}
    parts = [
        study.simulate(N=n, k=4, phi=0.8, p=0.4, seed=n).assign(sex=s) for s, n in sizes.items()
    ]
    tables = report(pd.concat(parts))
    assert covers(tables["superpopulation"], list(sizes.values()))
    assert covers(quoted(tables, "Total present during the study, all"), 2300)
    assert covers(quoted(tables, "Mean apparent survival"), 0.8)
    assert not tables["abundance"]["note"].str.contains("confounded").any()
    assert "--design" not in text_of()
    assert "design=&#39;closed&#39;" in text_of()


def test_the_settings_remake_the_tables_and_can_be_edited(tmp_path):
    fish = wide(study.simulate(N=500, k=6, phi=0.8, p=0.5, seed=1))
    early = fish.drop(columns="y2006")
    early[early.iloc[:, :5].any(axis=1)].to_csv("fish.csv", index=False)
    first, settings = report("fish.csv"), text_of("analysis.toml")
    for name, table in report("report/analysis.toml").items():
        pd.testing.assert_frame_equal(table, first[name])
    book = pd.read_excel("report/tables.xlsx", sheet_name=None, engine="openpyxl")
    assert list(book) == list(first)
    assert_allclose(book["abundance"][NUMBERS], first["abundance"][NUMBERS], rtol=1e-15)

    fish.to_csv("next.csv", index=False)
    edited = settings.replace("fish.csv", "next.csv").replace('chat = "estimate"', "chat = 2")
    edited = edited[: edited.index("[[models]]")] + '[[models]]\nmodel = "POPAN"\npent = "~time"'
    (tmp_path / "report" / "analysis.toml").write_text(edited)
    with pytest.warns(fsa_py.FsaWarning, match="now used: y2006"):
        later = report("report/analysis.toml")
    alone = mark(
        fsa_py.io.read("next.csv"), model="POPAN", model_parameters={"pent": "~time"}, chat=2
    )
    assert_allclose(later["abundance"][NUMBERS], fsa_py.predict(alone, "abundance")[NUMBERS])
    assert "was set to 2" in text_of()
    assert "averaged" not in text_of()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("desing = 'open'", "unknown key 'desing'. Did you mean 'design'"),
        ("[reading]\nshete = 1", "Did you mean 'sheet'"),
        ("[reading]\nchat = 1", "belongs above"),
        ("[[models]]\nmodel = 'CJS'\nphi = '~1'", "Did you mean 'Phi'"),
        ("[[models]]\nmodle = 'CJS'", "needs the key `model`"),
        ("chat = 0.5", "from 1 up"),
        ("seed = 'a'", "whole number"),
        ("format = 2", "update fsa_py"),
    ],
)
def test_bad_settings(tmp_path, lines, message):
    (tmp_path / "a.toml").write_text(f"data = 'x.csv'\n{lines}")
    with pytest.raises(InputError, match=message):
        report("a.toml")


def test_sites_densities_and_a_users_text():
    names = ["=1+1", "<script>alert(1)</script>", "#N/A"]
    catches = [[77, 50, 37], [3, 5, 9], [0, 0, 0]]
    rows = [
        (s, 50, i + 1, n) for s, own in zip(names, catches, strict=True) for i, n in enumerate(own)
    ]
    frame = pd.DataFrame(rows, columns=["site", "area_m2", "pass", "catch"])
    tables = report(frame.replace("#N/A", "dry"), area="area_m2", title="<b>A</b>")
    sizes = tables["abundance"].set_index("site")
    assert sizes.loc["=1+1", "estimate"] == 233  # FSA's removal(c(77, 50, 37))
    assert sizes.drop(index="=1+1")["note"].str.startswith("not estimated").all()
    assert tables["density"]["estimate"].tolist() == [233 / 50]
    assert "<script>" not in text_of()
    assert "<b>" not in text_of()
    cells = [
        c for sheet in openpyxl.load_workbook("report/tables.xlsx") for row in sheet for c in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert tomllib.loads(text_of("analysis.toml"))["title"] == "<b>A</b>"


def test_files_appear_whole_or_not_at_all(tmp_path, monkeypatch):
    report(PASSES)
    before = {path.name: path.read_bytes() for path in (tmp_path / "report").iterdir()}
    with pytest.raises(InputError, match="already holds"):
        report(PASSES)

    def full_disk(path, tables):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(running, "write_workbook", full_disk)
    with pytest.raises(InputError, match="No space"):
        report(PASSES, overwrite=True, title="Another")
    assert {path.name: path.read_bytes() for path in (tmp_path / "report").iterdir()} == before


def test_a_users_own_fits():
    fish = study.simulate(N=400, k=5, phi=0.8, p=0.5, seed=2)
    timed = dict.fromkeys(["Phi", "p", "pent"], "~time")
    fits = adjust_chat(1.3, [mark(fish, model="POPAN", model_parameters=x) for x in ({}, timed)])
    tables = report(fits)
    assert_allclose(tables["abundance"][NUMBERS], model_average(fits, "abundance")[NUMBERS])
    pd.testing.assert_frame_equal(report("report/analysis.toml")["survival"], tables["survival"])

    confounded = report(fits[2], "one")
    assert confounded["summary"]["quantity"][0] == "Abundance on occasion 4"
    assert quoted(confounded, "Total")["estimate"].isna().all()
    assert "cannot be estimated" in text_of(folder="one")


def test_jolly_seber_on_par_pond():
    tables = report(fsa_py.mrOpen(*par_pond()))
    assert round(tables["abundance"]["estimate"][0], 1) == 59239.9  # Ogle (2013)


def test_a_closed_population_with_heterogeneity():
    tables = report(model_studies.histories("HugHet", scale=0.5), design="closed", bootstrap=0)
    assert covers(tables["abundance"], 500)
    assert "mixture" in tables["models"]["model"][0]
    assert "Pledger" in text_of()


def test_transients_get_their_own_survival():
    residents = study.simulate(N=2000, k=5, phi=0.8, p=0.6, seed=1)
    passing = pd.DataFrame({"ch": ["10000", "01000", "00100", "00010"], "freq": 200})
    tables = report(pd.concat([residents, passing]), abundance=False)
    means = quoted(tables, "Mean").set_index("group")
    assert covers(means.loc[["marked before"]], 0.8)
    assert "abundance" not in tables


@pytest.mark.parametrize(
    ("name", "design", "truth"),
    [
        ("Multistrata", None, [0.9, 0.8, 0.7]),
        ("RDHuggins", None, 0.85),
        ("Known", "known-fate", 0.85),
        ("Burnham", "live-dead", 0.75),
    ],
)
def test_further_designs_recover_survival(name, design, truth):
    intervals = model_studies.STUDIES[name].options["time_intervals"]
    fish = model_studies.histories(name)
    tables = report(fish, design=design, time_intervals=intervals, bootstrap=2)
    assert covers(quoted(tables, "Mean"), truth)
    if name == "RDHuggins":
        assert "Deviance, by bootstrap" in text_of()


def test_counts_choose_their_design():
    weeks = {"week": [1, 2, 3, 4], "marked": [100] * 4, "caught": [200, 900, 1500, 300]}
    recaptured = np.array([20, 10, 5, 15])
    chapman = (101 * (np.array(weeks["caught"]) + 1) / (recaptured + 1) - 1).sum()
    assert_allclose(report(weeks | {"recaptured": recaptured})["summary"]["estimate"], chapman)
    moving = {"release": ["A", "B", "caught"], "A": [40, 15, 500], "B": [10, 45, 400]}
    darroch = np.array([500, 400]) @ np.linalg.solve([[40, 10], [15, 45]], [200, 300])
    tables = report(moving | {"marked": [200, 300, None]}, "moving")
    assert_allclose(tables["summary"]["estimate"], darroch)


def test_batch_marks():
    table = fsa_py.batch.collapse(study.simulate(N=1500, k=4, phi=0.8, p=0.5, seed=1))
    table.to_csv("marks.csv")
    tables = report("marks.csv", bootstrap=3)
    assert covers(quoted(tables, "Mean"), 0.8)
    assert "3 simulated tables, with seed 1" in text_of()


@needs_corpus
def test_the_dippers(capsys):
    arguments = [str(CORPUS / "inp" / "dipper.inp"), "--group-by", "none", "--no-abundance"]
    assert main(["report", *arguments]) == 0
    assert "--design closed" in capsys.readouterr().out
    best = pd.read_excel("report/tables.xlsx", "models", engine="openpyxl").iloc[0]
    assert (best["model"], round(best["-2 ln L"], 3)) == ("Phi(~1) p(~1)", 666.838)  # MARK's


def test_a_repeating_effort_is_no_tag():
    days = {
        "date": ["2020-03-28", "2020-03-29", "2020-03-30", "2020-03-31"],
        "nets": [10, 14, 14, 10],
    }
    catch = np.array([200, 224, 161, 83])
    with pytest.raises(InputError, match="may be the effort"):
        report(days | {"catch": catch})
    slope, start = np.polyfit(np.cumsum(catch) - catch, catch / days["nets"], 1)
    tables = report(days | {"catch": catch}, effort="nets")
    assert_allclose(tables["abundance"]["estimate"], -start / slope)


def test_a_doubt_about_the_reading_outlives_its_record(tmp_path):
    rows = ["111 20 9;", "110 15 8;", "101 5 4;", "100 25 20;", "011 12 7;", "010 9 9;", "001 9 8;"]
    (tmp_path / "two.inp").write_text("\n".join(rows))
    assert main(["report", "two.inp", "--group-by", "none", "--bootstrap", "0"]) == 0
    first, settings = (
        pd.read_excel("report/tables.xlsx", None, engine="openpyxl"),
        text_of("analysis.toml"),
    )
    assert first["warnings"]["warning"].str.contains("--groups").any()
    assert main(["report", "report/analysis.toml"]) == 0
    for name, table in pd.read_excel("report/tables.xlsx", None, engine="openpyxl").items():
        pd.testing.assert_frame_equal(table, first[name])
    assert text_of("analysis.toml") == settings


def test_a_series_without_its_first_pass_gives_no_number():
    sites = {"site": ["Mill x", "Mill", "Mill", "Weir", "Weir", "Weir"], "AREA": 10}
    tables = report(sites | {"pass": [1, 2, 3] * 2, "catch": [50, 20, 9, 77, 50, 37]}, area="area")
    assert tables["abundance"].dropna(subset="estimate")["site"].tolist() == ["Weir"]
    assert_allclose(tables["density"]["estimate"], 23.3)


def test_animals_released_unmarked_are_no_losses():
    random, rows = np.random.default_rng(1), []
    for animal in range(1500):
        tagged = False
        for year in range(min(random.geometric(0.15), 5)):
            if random.random() < 0.5:
                tagged = tagged or random.random() < 0.5
                rows.append((f"T{animal}" if tagged else "", 2001 + year))
    block = {"model": "POPAN", "pent": {"formula": "~1", "fixed": 0}}
    tables = report(
        pd.DataFrame(rows, columns=["tag", "year"]), untagged="unmarked", models=[block]
    )
    assert covers(tables["superpopulation"], 1500)
