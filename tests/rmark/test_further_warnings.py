"""Histories and fits of the further models that could mislead."""

import warnings

import pandas as pd
import pytest

from fsa_py import deck, study
from fsa_py.core.errors import DataWarning, EstimateWarning
from fsa_py.rmark import mark, process_data
from tests.model_studies import fitted, histories


def with_dots(table, rows, start, end):
    ch = table["ch"].str[:start] + "." * (end - start) + table["ch"].str[end:]
    table = table.assign(ch=ch.where(rows, table["ch"]))
    return table[table["ch"].str.contains("1")]


def test_a_session_without_captures_has_no_abundance():
    table = histories("RDHuggins")
    with pytest.warns(EstimateWarning, match="No animal was caught in session 2,"):
        fitted("RDHuggins", with_dots(table, table["freq"] > 0, 3, 7))


def test_robust_cannot_give_dots_to_the_animals_never_seen():
    table = histories("Robust")
    with pytest.warns(EstimateWarning, match="Only some animals"):
        fitted("Robust", with_dots(table, table.index % 2 == 0, 4, 5))
    with warnings.catch_warnings(action="error"):
        fitted("Robust", with_dots(table, table["freq"] > 0, 4, 5))


@pytest.mark.parametrize(
    ("model", "doubtful", "harmless"),
    [("Known", "101.00", "10..10"), ("Burnham", "10..10", "..10.0")],
)
def test_a_dot_for_a_death_is_named(model, doubtful, harmless):
    with pytest.warns(DataWarning, match=f"{doubtful} have a dot"):
        process_data([doubtful, harmless], model=model)
    with warnings.catch_warnings(action="error"):
        process_data(["101100", harmless], model=model)


@pytest.mark.filterwarnings("ignore::fsa_py.core.errors.FsaWarning")
def test_classes_are_in_order_in_every_group():
    parts = [
        study.simulate_model("HugHet", {"pi": pi, "p": [0.6, 0.25]}, 70, k=6, seed=8 + 19 * n)
        for n, pi in enumerate([0.1, 0.5, 0.9])
    ]
    table = pd.concat(part.assign(site=site) for part, site in zip(parts, "abc", strict=True))
    formulas = {"pi": "~site", "p": "~mixture*site"}
    found = mark(table, model="HugHet", groups="site", model_parameters=formulas).to_frame()
    first, second = found.query("parameter == 'p'")["estimate"].to_numpy().reshape(3, 2).T
    assert (first > second - 1e-4).all()


def test_a_robust_job_that_calls_f0_n_says_so(tmp_path):
    pims = ["S rows=1 cols=1 Constant=1", 'Gamma" rows=1 cols=1 Constant=2']
    for name, width, first in (("p", 2, 3), ("c", 1, 3), ("N", 1, 4)):
        pims += [f"{name} Session {n} rows=1 cols={width} Constant={first}" for n in (1, 2)]
    (job := tmp_path / "job.inp").write_text(
        "proc chmatrix occasions=4 groups=1 etype=Robust; time interval 0 1 0;"
        "1111 9; 1010 8; 0101 7; 1100 9; 1000 12; 0100 11; 0011 9; 0010 12; 0001 10;"
        f"proc estimate link=Logit; model={{old}}; group=1 {'; group=1 '.join(pims)};"
        "design matrix constraints=4 covariates=4 identity; proc stop;"
    )
    with pytest.warns(DataWarning) as said:
        deck.read(job)
    assert sum("calls N are fitted and shown as f0" in str(x.message) for x in said) == 1


def test_too_few_nodes_for_long_histories():
    truth = {"sigmaphi": 0, "Phi": 0.95, "sigmap": 4, "p": 0.5}
    table = study.simulate_model("CJSRandom", truth, 200, 25, seed=1)
    options = {"model": "CJSRandom", "model_parameters": {"sigmaphi": {"fixed": 0}}}
    with pytest.warns(EstimateWarning, match="With 15 nodes"):
        coarse = mark(table, nodes=15, **options)
    with warnings.catch_warnings(action="error"):
        fine = mark(table, nodes=405, **options)
    sigmas = [fit.results.real.loc["sigmap g1 a0 t1", "estimate"] for fit in (coarse, fine)]
    assert sigmas[0] < 3.5
    assert sigmas[1] == pytest.approx(4, abs=0.2)
