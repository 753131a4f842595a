"""Made-up studies in layouts that public field files have."""

import numpy as np
import pandas as pd
import pytest

from fsa_py import InputError, io
from tests.io import harmless
from tests.io.commands import run
from tests.io.styles import Style

pytestmark = pytest.mark.filterwarnings("always::fsa_py.DataWarning")


def sites_in_turn():
    """Three sites, each trapped on three days of its own. Day 3 is busiest at the earliest."""
    rng, rows = np.random.default_rng(0), []
    for site, rates in enumerate([(0.3, 0.3, 0.9), (0.5, 0.5, 0.5), (0.5, 0.9, 0.2)]):
        for day, animal in np.argwhere(rng.random((3, 30)) < np.array(rates)[:, None]):
            rows.append(("ABC"[site], f"2021-0{site + 5}-1{day}", day + 1, 100 * site + animal + 1))
    return pd.DataFrame(rows, columns=["site", "date", "night", "tag"])


def schnabel(rows):
    n, m = (x.groupby(rows["night"]).sum() for x in (rows["tag"] > 0, rows["tag"].duplicated()))
    return (n * ((n - m).cumsum() - (n - m))).sum() / (m.sum() + 1)


@pytest.mark.parametrize("options", [[], ["--occasion", "night"]])
def test_sites_that_are_sampled_in_turn(tried, options):
    rows = sites_in_turn()
    first, others = tried("closed", rows, *options)
    assert "deaths" not in first.messages
    assert not others[0].offers
    expected = [schnabel(each) for _, each in rows.groupby("site")]
    assert others[0].column("N") == pytest.approx(expected)


def test_sites_that_are_sampled_together_draw_no_question(tried):
    assert not tried("closed", sites_in_turn().drop(columns="date"))[0].messages


def test_small_subtotals_go_with_the_others_of_their_label():
    counts = [[6, 4, 1], [3, 3, 1], [9, 7, 2], [70, 50, 30], [40, 20, 7], [110, 70, 37]]
    table = pd.DataFrame(counts, columns=["marked", "caught", "recaptured"])
    found = io.read_counts(table.assign(lake=list("AAABBB"), sex=["male", "female", "both"] * 2))
    assert found["M"].tolist() == [6, 3, 70, 40]


def test_a_first_row_with_recaptures_needs_its_marks(saved):
    with pytest.raises(InputError, match="line 2, column 'marked': a blank is not a count"):
        io.read_counts(saved("lake,marked,caught,recaptured\nA,,14,4\nB,70,50,30\n"))


def test_counts_of_recaptures_are_no_removal(tried):
    table = pd.DataFrame({"catch": [60, 45, 30], "recaps": [0, 9, 10], "released": [60, 45, 30]})
    _, others = tried("removal", table)
    assert others[0].column("estimate")[0] == pytest.approx((45 * 60 + 30 * 96) / 20)


def test_temperatures_of_0_and_1_are_no_histories(tried):
    rows = pd.DataFrame({"sample": [1] * 60 + [2] * 30, "recap": ["N"] * 80 + ["Y"] * 10})
    first, _ = tried("closed", rows.assign(Z=[10.1] * 60 + [11.0] * 30))
    assert first.column("estimate")[0] == 180


def test_a_sex_learned_at_the_last_capture_is_no_death(tried):
    rows = sites_in_turn().drop(columns="date")
    known = ~rows["tag"].duplicated(keep="last") & (rows["tag"] % 3 == 0)
    sexes = np.where(known, np.where(rows["tag"] % 2, "male", "female"), "nd")
    assert not tried("closed", rows.assign(gonads=sexes))[0].offers


def test_series_of_columns_may_be_sessions(tried):
    caught = np.random.default_rng(1).random((80, 9)) < 0.3
    caught = caught[caught.any(axis=1)].astype(int)
    first, others = tried(
        "fit", pd.DataFrame(caught, columns=[a + b for a in "ABC" for b in "123"])
    )
    assert (others[0].read["animals"], others[0].read["occasions"]) == caught.shape
    assert first.offers[1][-3:] == ["RDHuggins", "--time-intervals", "0,0,1,0,0,1,0,0"]


def test_a_last_pass_that_caught_nothing(tried):
    fish = pd.DataFrame({"site": list("A" * 20 + "B" * 13), "length": range(33)})
    fish["pass"] = np.repeat([1, 2, 3, 1, 2], [12, 5, 3, 7, 6])
    _, others = tried("removal", fish)
    found = io.read_catches(fish, reading=others[0].read["reading"])
    assert found["catch"].tolist() == [12, 5, 3, 7, 6, 0]
    with pytest.raises(InputError, match="no less than the last pass"):
        io.read_catches(fish, passes_made=2)
    with pytest.raises(InputError, match="passes_made=3 does not apply"):
        io.read_catches(found, passes_made=3)


def test_a_column_for_each_species_beside_the_reachs_width(tried):
    table = {"pass": [1, 2, 3], "width": [2.5] * 3, "eel": [20, 9, 4], "bully": [44, 15, 6]}
    first, _ = tried("removal", pd.DataFrame(table))
    assert "For eel:" in first.messages
    assert "width" not in first.messages.partition("\n")[2]


def test_strata_of_several_digits_in_histories(tried):
    counts = {"00..09": 180, "09..00": 80, "09..09": 20, "00..10": 290, "10..00": 40, "10..10": 10}
    first, _ = tried("stratified", pd.DataFrame(counts.items(), columns=["cap_hist", "freq"]))
    total = 101 * 201 / 21 + 51 * 301 / 11 - 2
    assert first.column("estimate", "total")[0] == pytest.approx(total)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("writer", harmless.WRITERS)
def test_harmless_columns_draw_no_question(writer, seed, tmp_path):
    style = Style(seed)
    command, columns, others = writer(style)
    if writer is harmless.removed_fish:  # under unknown words, these could as well be species
        style._names |= {"observer": "observer", "scales": "scales"}
    found = run([command, style.write(columns | others, tmp_path)])
    assert found.document is not None
    assert not found.offers, found.messages


@pytest.mark.parametrize(
    ("name", "values", "asked"),
    [
        ("Mannschaft", ["A", "B"], False),
        ("Z", ["Sonne", "Regen"], False),
        ("Z", ["Equipe 1", "Equipe 2"], False),
        ("Z", ["ja", "nein"], False),
        ("Z", ["sole", "plaice"], True),
        ("Z", ["A", "B"], True),
    ],
)
def test_what_changes_from_fish_to_fish_is_asked_of_if_it_may_be_a_species(
    tried, name, values, asked
):
    fish = pd.DataFrame({"pass": np.repeat([1, 2, 3], [64, 29, 15]), name: np.resize(values, 108)})
    assert bool(tried("removal", fish)[0].offers) == asked
