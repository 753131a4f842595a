"""A study for each model whose histories `study.simulate` cannot give, with its true values."""

from dataclasses import dataclass, field

import pandas as pd

from fsa_py import study
from fsa_py.likelihoods.registry import MODELS
from fsa_py.rmark import mark


@dataclass(frozen=True)
class ModelStudy:
    """`formulas` fit the `truth` exactly; `options` go to the simulation and to `mark`."""

    truth: dict
    animals: int
    k: int
    formulas: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)


_SESSIONS = {"time_intervals": [0, 0, 1, 0, 0, 0, 2, 0, 0, 1, 0, 0, 1, 0, 0]}
_ROBUST = {"S": 0.85, "GammaDoublePrime": 0.2, "GammaPrime": 0.4, "p": 0.45, "c": 0.35}
_HET = {"pi": 0.4, "p": [0.7, 0.2]}
_BY_CLASS = {"p": {"formula": "~mixture+c", "share": True}}
_FULL_HET = _HET | {"c": [0.7, 0.2]}
STUDIES = {
    "Multistrata": ModelStudy(
        {
            "S": [0.9, 0.8, 0.7],
            "p": [0.7, 0.5, 0.6],
            "Psi": [[0.6, 0.3, 0.1], [0.2, 0.6, 0.2], [0.15, 0.25, 0.6]],
        },
        100,
        5,
        options={"strata_labels": ["A", "B", "C"], "time_intervals": [1, 2, 0.5, 1]},
    ),
    "Robust": ModelStudy(_ROBUST, 400, 16, options=_SESSIONS),
    "RDHuggins": ModelStudy(_ROBUST, 400, 16, options=_SESSIONS),
    "HetClosed": ModelStudy(_HET, 1000, 8, {"p": "~mixture"}),
    "HugHet": ModelStudy(_HET, 1000, 8, {"p": "~mixture"}),
    "FullHet": ModelStudy(_FULL_HET, 1000, 8, _BY_CLASS),
    "HugFullHet": ModelStudy(_FULL_HET, 1000, 8, _BY_CLASS),
    "CJSMixture": ModelStudy({"pi": 0.5, "Phi": [0.9, 0.75], "p": [0.8, 0.25]}, 400, 8),
    "CJSRandom": ModelStudy(
        {"sigmaphi": 0, "Phi": 0.85, "sigmap": 1.2, "p": 0.5},
        300,
        7,
        {"sigmaphi": {"formula": "~1", "fixed": 0}},
    ),
    "Known": ModelStudy({"S": 0.85}, 100, 4, options={"time_intervals": [1, 2, 0.5, 1]}),
    "Burnham": ModelStudy(
        {"S": 0.75, "p": 0.6, "r": 0.4, "F": 0.8},
        400,
        5,
        options={"time_intervals": [1, 2, 0.5, 1, 1]},
    ),
}
FIRST_MODELS = [name for name in MODELS if name not in STUDIES]


def histories(name, seed=1, scale=1):
    each = STUDIES[name]
    size = round(each.animals * scale)
    return study.simulate_model(name, each.truth, size, each.k, seed=seed, **each.options)


def by_sex(name, seed=1):
    """Two groups of the same size and values."""
    parts = [histories(name, seed + n).assign(sex=sex) for n, sex in enumerate("FM")]
    return pd.concat(parts, ignore_index=True)


def fitted(name, table=None, formulas=None, **options):
    each = STUDIES[name]
    table = histories(name) if table is None else table
    parameters = each.formulas | (formulas or {})
    return mark(table, model=name, model_parameters=parameters, **(each.options | options))
