"""The compiled likelihoods of large problems, against the NumPy ones that small problems use."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fsa_py.inference import compiled
from fsa_py.inference.objective import Objective
from fsa_py.kernels import animals
from fsa_py.rmark import mark
from tests.model_studies import histories

OCCASIONS = 6
UNEQUAL = {"time_intervals": [1, 0.5, 2, 1, 1.5]}


def study(size=400, dots=False, states="1"):
    random = np.random.default_rng(3)
    weight, length = random.normal(size=(2, size))
    enters, occasion = random.integers(-2, OCCASIONS, (size, 1)), np.arange(OCCASIONS)
    leaves = np.maximum(enters, 0) + random.geometric(1 / (1 + np.exp(1 + weight / 3)))[:, None]
    seen = (occasion >= enters) & (occasion < leaves) & (random.random((size, OCCASIONS)) < 0.6)
    state = random.choice(list(states), seen.shape)
    state[:, 4] = state[:, 3]  # so that a move at time 4 can be fixed at 0
    marks = np.where(seen, state, np.where(dots & (random.random(seen.shape) < 0.2), ".", "0"))
    table = {
        "ch": ["".join(row) for row in marks],
        "freq": random.choice([1, 1, 2.5, -1], size),
        "sex": random.choice(["F", "M"], size),
        "weight": weight,
        "length": 1 + length / 4,
        **{f"cold{time}": random.normal(size=size) for time in range(1, OCCASIONS + 1)},
    }
    return pd.DataFrame(table)[seen.any(axis=1)]


def term(formula, **more):
    return {"formula": formula, **more}


CASES = {
    "CJS": ("CJS", {"Phi": "~time + weight * sex", "p": "~length + Age"}, UNEQUAL),
    "CJS by time": ("CJS", {"Phi": "~cold + cohort", "p": "~cold:time + weight"}, {}),
    "CJS fixed": (
        "CJS",
        {"Phi": term("~weight", fixed={"time": 2, "value": 1}), "p": "~weight"},
        {},
    ),
    **{
        f"CJS {link}": ("CJS", {"Phi": term("~length", link=link), "p": "~weight"}, UNEQUAL)
        for link in ("log", "identity", "loglog", "cloglog")
    },
    "CJS sin": ("CJS", {"Phi": "~weight", "p": term("~-1 + sex", link="sin")}, {}),
    "POPAN": (
        "POPAN",
        {"Phi": "~time + weight", "p": "~length", "pent": "~time + weight", "N": "~sex"},
        UNEQUAL,
    ),
    "POPAN fixed": (
        "POPAN",
        {"Phi": "~weight", "pent": term("~sex", fixed={"time": 3, "value": 0})},
        {},
    ),
    "Huggins": ("Huggins", {"p": "~time + weight", "c": "~length * sex"}, {}),
    "Huggins shared": ("Huggins", {"p": term("~c + cold + weight", share=True)}, {}),
    "ABC": ("Multistrata", {"S": "~stratum + weight", "p": "~sex + length + Age"}, UNEQUAL),
    "ABC moves": (
        "Multistrata",
        {"Psi": "~-1 + stratum:tostratum + weight:stratum + cold"},
        {"design_parameters": {"Psi": {"subtract_stratum": ["B", "B", "A"]}}},
    ),
    "ABC fixed": ("Multistrata", {"Psi": term("~weight", fixed={"index": 4, "value": 0})}, {}),
    "AB": ("Multistrata", {"Psi": term("~stratum * weight", link="logit")}, {}),
    "CJSMixture": (
        "CJSMixture",
        {"pi": "~length", "Phi": "~mixture * weight", "p": "~mixture + time"},
        UNEQUAL,
    ),
    "RDHuggins": (
        "RDHuggins",
        {"S": "~weight", "GammaPrime": "~length", "p": "~session + weight", "c": "~length + sex"},
        {"time_intervals": [0, 2, 0, 0.5, 0]},
    ),
    "RDHuggins short": ("RDHuggins", {"p": "~weight"}, {"time_intervals": [0, 0, 0, 1, 0]}),
    "HugHet": ("HugHet", {"pi": "~sex", "p": "~mixture + weight"}, {}),
    "HugFullHet": (
        "HugFullHet",
        {"pi": term("~mixture + weight", link="mlogit"), "p": "~mixture + cold", "c": "~length"},
        {"mixtures": 3},
    ),
}


def problem_of(case, table=None):
    model, formulas, more = CASES[case]
    if table is None:
        table = study(dots=model != "POPAN", states=case.split()[0] if "AB" in case else "1")
    return mark(table, model=model, groups="sex", model_parameters=formulas, run=False, **more)[
        "problem"
    ]


def evaluator_of(problem):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "LARGE", 0)
        return compiled.compiled_evaluator(problem, problem.model.likelihood(problem.data))


def betas(problem, case):
    beta = np.random.default_rng(0).normal(0, 0.3, len(problem.design.beta_labels))
    if case in ("CJS log", "CJS identity"):
        beta[:2] = (-0.5 if case == "CJS log" else 0.6), 0.05
    return beta


@pytest.mark.parametrize("case", CASES)
def test_equal_to_the_numpy_likelihood(case):
    problem = problem_of(case)
    plain, fast, beta = (
        Objective(problem, compiled=False),
        evaluator_of(problem),
        betas(problem, case),
    )
    value, gradient = plain.value_and_gradient(beta)
    assert np.isfinite(value)
    assert fast.value_and_gradient(beta)[0] == pytest.approx(value, rel=1e-13)
    assert_allclose(fast.value_and_gradient(beta)[1], gradient, rtol=1e-9, atol=1e-9)
    if fast.has_hessian:
        changes = [
            plain.value_and_gradient(beta + step)[1] - plain.value_and_gradient(beta - step)[1]
            for step in 1e-6 * np.eye(len(beta))
        ]
        assert_allclose(fast.hessian(beta), np.array(changes) / 2e-6, rtol=1e-6, atol=1e-5)
    reals = plain.reals(beta)
    for name, values in fast.reals(beta).items():
        assert_allclose(values, reals[name], rtol=1e-12)
    expected = plain.likelihood.derived(reals)
    assert list(fast.derived(beta)) == list(expected)
    for name, quantity in fast.derived(beta).items():
        assert_allclose(quantity.values, expected[name].values, rtol=1e-10)
        assert_allclose(quantity.variance, expected[name].variance, rtol=1e-10)


@pytest.mark.parametrize("case", ["CJS fixed", "POPAN", "Huggins", "AB", "HugHet"])
def test_a_whole_fit_is_the_same(case, monkeypatch):
    model, formulas, more = CASES[case]
    table = study(600, states="AB" if case == "AB" else "1")
    if case == "HugHet":
        table = histories(case).assign(sex="F", weight=lambda fish: np.sin(np.arange(len(fish))))
        formulas = {"p": "~mixture + weight"}
    fits = []
    for large in (np.inf, 0):
        monkeypatch.setattr(compiled, "LARGE", large)
        fits.append(mark(table, model=model, groups="sex", model_parameters=formulas, **more))
    assert fits[1].results.lnl == pytest.approx(fits[0].results.lnl, abs=1e-4)
    assert fits[1].results.warnings == fits[0].results.warnings
    pd.testing.assert_frame_equal(fits[1].to_frame(), fits[0].to_frame(), rtol=1e-3, atol=1e-4)


def test_probabilities_above_one_are_impossible():
    problem = problem_of("CJS identity")
    assert evaluator_of(problem).value_and_gradient(np.array([-0.5, 0, 0, 0]))[0] == np.inf


def test_results_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr(animals, "_PART", 200)
    problem, found = problem_of("POPAN"), []
    for threads in "125":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        fast, beta = evaluator_of(problem), betas(problem, "POPAN")
        found.append(np.r_[fast.hessian(beta).ravel(), *fast.value_and_gradient(beta)])
    assert_array_equal(found[0], found[1])
    assert_array_equal(found[0], found[2])


@pytest.mark.parametrize(
    "pent", [term("~1", link="logit"), term("~1", fixed={"time": 3, "value": 0.1})]
)
def test_entries_that_need_a_constraint_are_left_to_numpy(pent):
    formulas = {"Phi": "~weight", "pent": pent}
    problem = mark(study(), model="POPAN", model_parameters=formulas, run=False)["problem"]
    assert evaluator_of(problem) is None


def test_the_sample_keeps_a_value_that_one_animal_has(monkeypatch):
    monkeypatch.setattr(compiled, "_SAMPLE", 5)
    table = study()
    table["length"] = 1.0 * (np.arange(len(table)) == 77)
    problem = problem_of("Huggins", table)
    sample = evaluator_of(problem).sample
    assert len(sample.animals) < len(table) / 4
    assert sample.covariates["length"].sum() == 1
    assert sample.animals.sum() == pytest.approx(problem.data.animals.sum())


def test_the_vector_exponential_is_exact_to_the_last_digits():
    from fsa_py.kernels.animals_compiled import _exp

    x = np.r_[np.linspace(-700, 700, 2001), np.linspace(-1, 1, 2001)]
    assert_allclose([_exp(each) for each in x], np.exp(x), rtol=1e-15)
