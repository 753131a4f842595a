"""States, sessions and live-dead pairs, from rows of captures to the fitted model."""

import numpy as np
import pandas as pd
import pytest

from fsa_py import DataWarning, InputError, io
from fsa_py.rmark import make_design_data, mark, process_data
from tests.io.commands import outcomes, run
from tests.model_studies import histories

ROWS = pd.DataFrame(
    [
        ("a", "2020-05-01", "Upper", "alive"),
        ("b", "2020-05-01", "Lower", "alive"),
        ("a", "2020-05-02", "Upper", "alive"),
        ("b", "2020-09-15", "Lower", "dead"),
        ("a", "2022-05-01", "Lower", "alive"),
        ("c", "2022-05-03", "Upper", "alive"),
    ],
    columns=["tag", "date", "place", "fate"],
)
LIVE = ROWS[ROWS.fate == "alive"]


def test_states_get_letters_that_are_reported():
    fish = io.read_histories(LIVE, state="place")
    assert fish["ch"].tolist() == ["UUL0", "L000", "000U"]
    assert "States, from place: L for Lower, U for Upper" in fish.attrs["read"]["text"]
    chosen = io.read_histories(LIVE, state="place", states=["Upper=1", "Lower=2"])
    assert chosen["ch"][0] == "1120"
    assert io.read_histories(LIVE.replace("Lower", "Under"), state="place")["ch"][0] == "BBA0"


def test_sessions_give_intervals_of_zero():
    fish = io.read_histories(LIVE, sessions="year", pool="day")
    assert fish["ch"].tolist() == ["1110", "1000", "0001"]
    assert fish.attrs["time_intervals"] == [0, 2, 0]
    assert process_data(fish, model="RDHuggins")["nocc.secondary"].tolist() == [2, 2]
    numbered = LIVE.assign(trip=[1, 1, 1, 2, 2], night=[1, 1, 2, 1, 2]).drop(columns="date")
    fish = io.read_histories(numbered, sessions="trip", occasion="night")
    assert (fish["ch"][0], fish.attrs["occasions"]) == ("1110", ["1-1", "1-2", "2-1", "2-2"])


def test_a_recovery_belongs_to_the_interval_after_the_last_occasion_before_it():
    fish = io.read_histories(ROWS, recovered="fate=dead", codes="live-dead")
    assert fish["ch"].tolist() == ["10101000", "10010000", "00000010"]
    yearly = io.read_histories(ROWS, recovered="fate=dead", codes="live-dead", pool="year")
    assert yearly["ch"].tolist() == ["1010", "1100", "0010"]
    with pytest.raises(InputError, match="pairs of live and dead"):
        process_data(yearly)


def test_known_fates_by_interval_or_by_check():
    rows = {"tag": [*"aaabbb"], "week": [1, 2, 3] * 2, "fate": ["alive"] * 4 + ["dead"] * 2}
    with pytest.warns(DataWarning, match="known-fate-checks"):
        assert io.read_histories(rows, codes="known-fate")["ch"].tolist() == ["101010", "101100"]
    assert io.read_histories(rows, codes="known-fate-checks")["ch"].tolist() == ["1010", "1100"]


def long_form(animals, model):
    """A row for each encounter in these histories."""
    rows, paired = [], model in ("Known", "Burnham")
    for tag, ch in enumerate(animals["ch"]):
        for at, code in enumerate(ch):
            dies = model == "Known" and at % 2 == 0 and ch[at + 1] == "1"
            if code != "0" and not dies:
                fate = "dead" if paired and at % 2 else "alive"
                rows.append((f"T{tag}", at // (1 + paired) + 2001, f"Pond {code}", fate))
    return pd.DataFrame(rows, columns=["tag", "year", "site", "fate"])


@pytest.mark.filterwarnings("always::fsa_py.DataWarning")
@pytest.mark.parametrize(
    ("model", "options"), [("Multistrata", ["--state", "site"]), ("Known", []), ("Burnham", [])]
)
def test_the_command_fits_rows_as_mark_fits_their_histories(model, options, tmp_path):
    study = histories(model)
    animals = pd.DataFrame({"ch": np.repeat(study["ch"].tolist(), study["freq"].abs())[::10]})
    long_form(animals, model).to_csv(tmp_path / "rows.csv", index=False)
    animals.to_csv(tmp_path / "strings.csv", index=False)
    expected = pytest.approx(mark(animals, model=model).results.lnl)
    for words in ([str(tmp_path / "rows.csv"), *options], [str(tmp_path / "strings.csv")]):
        assert run(["fit", *words, "--model", model]).document["lnl"] == expected
    # A 0/1 model is told what it was given.
    first, others = outcomes(["fit", str(tmp_path / "strings.csv")])
    assert ("state codes" if model == "Multistrata" else "LDLD") in first.messages
    assert expected in [each.document["lnl"] for each in others]


def test_states_in_a_wide_table_and_an_inp_file(saved):
    wide = io.read_histories(saved("id,t1,t2,t3\n1,A,0,B\n2,0,B,B\n3,A,A,0\n"))
    assert wide["ch"].tolist() == ["A0B", "0BB", "AA0"]
    words = saved("id,t1,t2\n1,Upper,Lower\n2,,Upper\n")
    assert io.read_histories(words, codes="states")["ch"].tolist() == ["UL", "0U"]
    records = saved("A0B 2;\n0BB 1;\n", "fish.inp")
    assert io.read_histories(records).attrs["states"] == {"A": "A", "B": "B"}
    assert io.read_histories(records, codes="binary")["ch"].tolist() == ["101", "011"]
    with pytest.raises(InputError, match=r"state codes \(A, B\)"):
        process_data(wide)


def test_a_transition_is_fixed_by_its_states(tmp_path):
    animals = pd.DataFrame({"ch": ["AAB", "A0B", "AA0", "ABB", "B00", "0BB", "A0A", "BB0"] * 9})
    animals.to_csv(tmp_path / "fish.csv", index=False)
    data = process_data(animals, model="Multistrata")
    ddl = make_design_data(data)
    ddl["Psi"]["fix"] = np.where(ddl["Psi"]["stratum"] == "B", 0, np.nan)
    options = ["--model", "Multistrata", "--fixed", "Psi[stratum=B,tostratum=A]=0"]
    found = run(["fit", str(tmp_path / "fish.csv"), *options])
    assert found.document["lnl"] == pytest.approx(mark(data, ddl).results.lnl)


def test_the_command_fits_a_robust_design_from_dates(tmp_path):
    seen = np.random.default_rng(1).random((80, 9)) < 0.4
    animal, at = np.nonzero(seen)
    dates = [f"{2020 + each // 3}-06-0{1 + each % 3}" for each in at]
    pd.DataFrame({"tag": animal, "date": dates}).to_csv(tmp_path / "rows.csv", index=False)
    strings = ["".join(map(str, row)) for row in seen[seen.any(axis=1)].astype(int)]
    shared = {"p": {"share": True}, "GammaDoublePrime": {"share": True}}
    steps = [0, 0, 1, 0, 0, 1, 0, 0]
    fit = mark(strings, model="RDHuggins", time_intervals=steps, model_parameters=shared)
    _, (yearly, *_) = outcomes(
        ["fit", str(tmp_path / "rows.csv"), "--model", "RDHuggins", "--share"]
    )
    assert yearly.document["lnl"] == pytest.approx(fit.results.lnl)
