"""Fletcher's c-hat of the models with states, sessions, mixtures or deaths."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import InputError, deck
from fsa_py.inference.objective import Objective
from fsa_py.rmark import fletcher_chat, make_design_data, mark, process_data
from tests.corpus import CORPUS, needs_corpus
from tests.model_studies import STUDIES, fitted, histories
from tests.rmark.studies import animals, as_table

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def figures(fit):
    return fletcher_chat(fit).to_frame().iloc[0, 1:].to_numpy(float)


@needs_corpus
@pytest.mark.parametrize(
    ("run", "label", "name"),
    [
        ("ladyslipper-08", "Fletcher chat", "chat"),
        ("ladyslipper-02", "Pearson Chisquare", "chi.square"),
        ("mstrata-01", "Pearson chat", "pearson.chat"),
    ],
)
def test_multistate_figures_are_marks(run, label, name):
    folder = CORPUS / "more" / "mark" / "Multistrata" / run
    text = (folder / "mark.out").read_text(errors="replace")
    printed = float(re.search(label + r" \{.*\} = *(\S+)", text)[1])
    assert fletcher_chat(deck.run(folder / "deck.inp"))[name] == pytest.approx(printed, rel=1e-5)


@pytest.mark.parametrize("name", [name for name in STUDIES if name != "Known"])
def test_it_is_one_or_two_as_animals_move_singly_or_in_pairs(name):
    tables = [histories(name, seed) for seed in range(4)]
    chats = [
        [fletcher_chat(fitted(name, t.assign(freq=n * t.get("freq", 1)))).chat for n in (1, 2)]
        for t in tables
    ]
    assert_allclose(np.mean(chats, axis=0), [1, 2], rtol=0.2)


@pytest.mark.parametrize(
    ("model", "simpler", "parameters"),
    [
        ("CJSMixture", "CJS", {"pi": {"fixed": 0.3}, "Phi": "~1", "p": "~1"}),
        ("CJSRandom", "CJS", {"sigmaphi": {"fixed": 0}, "sigmap": {"fixed": 0}}),
        ("Multistrata", "CJS", {"S": "~1", "p": "~1"}),
        ("HetClosed", "Closed", {"pi": {"fixed": 0.3}, "p": "~1"}),
        ("HugHet", "Huggins", {"pi": {"fixed": 0.3}, "p": "~1"}),
    ],
)
def test_it_is_that_of_the_simpler_model_within(model, simpler, parameters):
    table = as_table(animals(np.random.default_rng(1), 600, 5))
    dotted = table.ch.str.startswith("1") & (table.index % 3 == 0) & (simpler != "Closed")
    table.loc[dotted, "ch"] = table.ch.str[:2] + "." + table.ch.str[3:]
    shared = {} if simpler == "CJS" else {"p": {"formula": "~1", "share": True}}
    one = mark(table, model=simpler, model_parameters=shared, output=False)
    other = mark(table, model=model, model_parameters=parameters, output=False)
    assert_allclose(figures(other), figures(one), 1e-4)


def test_histories_that_fixed_values_rule_out_are_not_counted():
    table = as_table(animals(np.random.default_rng(2), 600, 5))
    data = process_data(table, model="Multistrata", strata_labels=["1", "U"])
    ddl = make_design_data(data)
    ddl.p["fix"] = np.where(ddl.p["stratum"] == "U", 0, np.nan)
    parameters = {"S": "~1", "p": "~1", "Psi": {"formula": "~1", "fixed": 0}}
    hidden = mark(data, ddl, model_parameters=parameters, output=False)
    assert_allclose(figures(hidden), figures(mark(table, output=False)), 1e-4)


def test_live_dead_histories_are_counted_by_the_rules_of_their_pairs():
    every = map("".join, itertools.product(["00", "10", "01", "11"], repeat=5))
    possible = [ch for ch in every if re.fullmatch("(00)*(11|10(.0)*(.1)?)(00)*", ch)]
    assert fletcher_chat(fitted("Burnham")).histories == len(possible)
    dotted = pd.concat([histories("Burnham"), pd.DataFrame({"ch": ["10.0100000"], "freq": [1]})])
    with pytest.raises(InputError, match="With dots"):
        fletcher_chat(fitted("Burnham", dotted.fillna(1)))


def test_the_expected_counts_of_a_robust_design_sum_to_each_cohort():
    """With every history observed, Σ (y − E)² / E can be summed directly from y / E."""
    ch = ["".join(each) for each in itertools.product("01", repeat=6)][1:]
    table = pd.DataFrame({"ch": ch, "freq": np.random.default_rng(3).integers(1, 30, len(ch))})
    fit = mark(table, model="RDHuggins", time_intervals=[0, 1, 0, 2, 0], output=False)
    objective = Objective(fit.problem)
    reals = objective.likelihood.shaped(objective.reals(fit.estimate.beta))
    cells = objective.likelihood.multinomials(reals, reals)
    y, expected = cells.observed, np.exp(cells.log_expected)
    assert (expected.sum(), cells.outcomes, cells.count) == (pytest.approx(y.sum()), 63, 3)
    assert fletcher_chat(fit).chi_square == pytest.approx(((y - expected) ** 2 / expected).sum())


def test_known_fates_are_binomials():
    table = {"ch": ["101010", "101011", "101100", "110000"], "freq": [40, 20, 10, 30]}
    found = fletcher_chat(mark(table, model="Known", output=False))
    at_risk, died, q = np.array([100, 70, 60]), np.array([30, 10, 20]), 60 / 230
    chi_square = ((died - at_risk * q) ** 2 / (at_risk * q * (1 - q))).sum()
    assert (found.chi_square, found.df) == (pytest.approx(chi_square), 2)
