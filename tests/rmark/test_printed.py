"""Figures that RMark printed in public course pages and notes, with real MARK behind them."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import deck
from fsa_py.rmark import convert_inp, get_real, make_design_data, mark, process_data
from tests.corpus import CORPUS, needs_corpus

PRINTED = CORPUS / "more" / "printed"
INDEX = pd.read_csv(PRINTED / "index.csv", dtype=str) if PRINTED.is_dir() else pd.DataFrame()
NAMES = {"Gamma''": "GammaDoublePrime", "Gamma'": "GammaPrime"}
pytestmark = [needs_corpus, pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")]


def rows_of(*datasets):
    return [
        pytest.param(row, id=f"{row.dataset} {row.model}")
        for row in INDEX.itertuples()
        if row.dataset in datasets
    ]


def specifications(name):
    """RMark's name for a model as `model_parameters`. With no formula, the betas are shared."""
    found, before = {}, None
    for label, formula in re.findall(r"([\w']+)\(([^)]*)\)", name):
        if not formula:
            found[before]["share"] = True
            continue
        before = NAMES.get(label, label)
        found[before] = {"fixed": 0} if formula == "fixed 0" else {"formula": formula}
    return found


def printed_betas(row):
    table = re.findall(r"(\S+)=(\S+) \((\S+)\)", row.betas)
    return pd.DataFrame(table, columns=["name", "estimate", "se"]).set_index("name").astype(float)


def last_digit(text):
    return 10.0 ** -len(text.split()[0].partition(".")[2])


def geese():
    table = pd.read_csv(PRINTED / "geese.csv", sep=";")
    ch = table.iloc[:, :-1].astype(str).agg("".join, axis=1)
    return pd.DataFrame({"ch": ch, "freq": table["N"]})


@pytest.mark.parametrize("row", rows_of("albatross", "dolphin", "deer-mouse-nogroup", "geese"))
def test_fit(row):
    data = geese() if row.dataset == "geese" else convert_inp(PRINTED / row.data_file)
    intervals = [0, 1, 0, 1, 0, 1, 0] if row.etype == "Robust" else None
    parameters = specifications(row.model)
    results = mark(
        data, model=row.etype, time_intervals=intervals, model_parameters=parameters
    ).results
    assert results.converged
    assert results.npar == int(row.npar.split()[0])
    # Where MARK stopped short, a higher maximum is the better fit.
    gain = float(row.aicc.split()[0]) - results.AICc
    assert gain > -max(0.002, last_digit(row.aicc) / 2)
    if isinstance(row.deviance, str):
        digits = last_digit(row.aicc) / 2 + last_digit(row.deviance) / 2
        assert results.deviance + gain == pytest.approx(float(row.deviance), abs=max(digits, 0.002))
    if isinstance(row.betas, str) and row.etype != "FullHet":
        betas = printed_betas(row)
        assert list(betas.index) == list(results.beta.index)
        rounding = 0.005 if row.dataset == "geese" else 0
        away = (results.beta.estimate - betas.estimate).abs()
        assert (away <= 0.01 * betas.se + rounding).all()
        assert_allclose(results.beta.se, betas.se, rtol=0.01, atol=rounding / 10)


@pytest.mark.parametrize("name", ["fossil-01", "fossil-02", "fossil-03"])
def test_seniority_estimates(name):
    with warnings.catch_warnings(action="ignore"):
        if name == "fossil-01":
            fit = deck.run(PRINTED / f"{name}.inp")
        else:
            by_time = dict.fromkeys(("Phi", "p", "Gamma"), "~time")
            fit = mark(
                convert_inp(PRINTED / f"{name}.inp"), model="Pradsen", model_parameters=by_time
            )
    marks, ours = pd.read_csv(PRINTED / f"{name}.real.csv", index_col=0), fit.results.real
    assert list(ours.index) == list(marks.index)
    known = ~ours["note"].str.contains("confounded")
    assert known.sum() >= len(ours) - 4
    assert_allclose(ours.estimate[known], marks.estimate[known], atol=1e-3)
    assert_allclose(ours.se[ours.note == ""], marks.se[ours.note == ""], rtol=0.01)


def workshop():
    animals = pd.read_csv(PRINTED / "workshop_example.csv", dtype={"ch": str})
    animals["ageclass"] = pd.Categorical(animals["ageclass"], ["Hatch-Year", "Adult"])
    data = process_data(animals, groups=["sex", "ageclass"], age_var=2, initial_ages=[0, 1])
    return data, make_design_data(data, {"Phi": {"age_bins": [0, 1, 4]}}, right=False)


def test_the_sin_link():
    (row,) = INDEX[INDEX.model.str.contains("sin link")].itertuples()
    parameters = {"Phi": {"formula": "~-1+age:sex", "link": "sin"}}
    results = mark(*workshop(), model_parameters=parameters).results
    assert results.AICc == pytest.approx(float(row.aicc), abs=0.002)
    betas = printed_betas(row).estimate.to_numpy()
    assert_allclose(np.sin(results.beta.estimate[:4]), np.sin(betas[:4]), atol=1e-5)
    assert results.beta.estimate.iloc[4] == pytest.approx(betas[4], abs=1e-4)


def test_profile_limits():
    (row,) = INDEX[INDEX.model.str.contains("profile")].itertuples()
    fit = mark(*workshop(), model_parameters={"Phi": "~sex+age"}, profile_int=True)
    phi = get_real(fit, "Phi", se=True).drop_duplicates("par.index").sort_values(["sex", "age"])
    marks = np.array(re.findall(r"=(\S+) \[(\S+), (\S+)\]", row.reals), float)
    assert_allclose(phi[["estimate", "lcl", "ucl"]], marks, atol=1e-4)
