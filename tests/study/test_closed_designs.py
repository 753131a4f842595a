"""Closed, removal and stratified designs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import InputError, capHistSum, mrClosed, removal, stratified, study
from fsa_py.study.description import read_description

RIVER = {"N": 20_000, "k": 2, "p": 0.4, "strata": [0.4, 0.6]}
RIVER |= {"catchability": [[0.3, 1], [0.4, 1]], "movement": [[0.9, 0.1], [0.2, 0.8]]}


def test_methods_give_what_their_functions_give_on_the_same_data():
    found = study.run({"N": 500, "k": 4, "p": 0.3}, ["Chapman", "Schnabel", "removal"], 2, n_jobs=1)
    fish = found.histories(1, 2)
    counts = capHistSum(fish).sum
    expected = [
        mrClosed(counts.n.iloc[0], counts.n.iloc[1], counts.m.iloc[1], method="Chapman").N,
        mrClosed(capHistSum(fish), method="Schnabel").N,
        removal(counts.n - counts.m).est["No"],
    ]
    rows = found.replicates.query("replicate == 2 and parameter == 'N'")
    assert_allclose(rows.estimate, expected)
    assert set(rows.truth) == {500}


def test_removals_are_judged_against_the_animals_at_the_start():
    found = study.run({"N": 400, "k": 3, "p": 0.5, "losses": 1}, "Zippin", 30, n_jobs=1)
    row = found.summary("N").iloc[0]
    assert row.truth == 400
    assert abs(row.bias) < 3 * row.bias_mcse


def test_strata_are_drawn_as_set():
    counts = study.simulate(**RIVER | {"N": 2_000_000}, seed=1).attrs["strata"]
    marked = 2e6 * np.array([0.4 * 0.12, 0.6 * 0.4])
    assert_allclose(counts["marked"], marked, rtol=0.01)
    assert_allclose(
        counts["recaptured"], marked[:, None] * RIVER["movement"] * [0.16, 0.4], rtol=0.05
    )


def test_stratifying_removes_the_bias_of_pooling(tmp_path):
    methods = {"pooled": {"method": "Chapman", "tag_loss": 0.2}}
    methods["stratified"] = {"method": "stratified", "tag_loss": 0.2}
    methods["own"] = lambda fish: stratified(**fish.attrs["strata"], tag_loss=0.2)
    found = study.run(RIVER | {"retention": 0.8}, methods, 25, n_jobs=1, out=tmp_path)
    pooled, split, own = (row for _, row in found.summary().iterrows())
    assert pooled.bias < -1000
    assert abs(split.bias) < 3 * split.bias_mcse
    assert own.bias == split.bias
    assert found.plot().has_data()


def test_the_effort_for_two_samples_is_near_the_formula():
    """The squared CV is about (1 − p)²/(N p²), so 0.1 needs p = 0.24 with 1,000 animals."""
    plan = study.design(1000, 2, cv=0.1, methods="Chapman", replicates=40, n_jobs=1)
    assert plan.effort.p[0] == pytest.approx(0.24, abs=0.04)


def test_a_file_describes_strata(tmp_path):
    (tmp_path / "plan.toml").write_text("".join(f"{k} = {x}\n" for k, x in RIVER.items()))
    (scenario,) = read_description(tmp_path / "plan.toml")[1]["scenarios"]
    assert RIVER.items() <= scenario.items()


@pytest.mark.parametrize(
    ("change", "method", "message"),
    [
        ({"k": 3}, "stratified", "two samples"),
        ({"strata": [0.5, 0.6]}, "stratified", "sum to 1"),
        ({"movement": [[1, 0], [0.5, 0.6]]}, "stratified", "row 2"),
        ({"strata": None}, "Chapman", "needs `strata`"),
        ({}, "Seber3", "3 occasions"),
        ({}, {"method": "Chapman", "tag_los": 0.1}, "Did you mean 'tag_loss'"),
    ],
)
def test_impossible_designs(change, method, message):
    with pytest.raises(InputError, match=message):
        study.run([RIVER | change], [method], 2, n_jobs=1)
