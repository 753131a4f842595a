"""An awkward study with a known truth, for every registered model.

It has two groups of very different sizes, and wherever the model allows them losses on capture,
unequal intervals and a covariate. A model of 0/1 histories joins by being registered, and any
other through its entry in `tests/model_studies.py`.

With FSA_PY_REPLICATES=100 the suite measures coverage, and tries every variant on every model.
"""

import functools
import os
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

from fsa_py import study
from fsa_py.likelihoods.model import SIZES
from fsa_py.likelihoods.registry import MODELS
from fsa_py.rmark import mark
from tests.likelihoods.populations import closed_population, open_population
from tests.model_studies import STUDIES, ModelStudy

N, NUMBERS = "N Population Size", ["estimate", "se", "lcl", "ucl"]
REPLICATES = int(os.environ.get("FSA_PY_REPLICATES", "1"))
SCALES = {"creek": 1, "river": 6}
SLOPE, LOSS = 0.4, 0.1  # the covariate is ±1, with this effect on the logit

_INTERVALS = np.array([1, 2, 0.5, 1])
_ENTRY = np.array([0.4, 0.15, 0.2, 0.1, 0.15])
_OPEN = ModelStudy({"Phi": 0.8, "p": 0.45}, 1000, 5, options={"time_intervals": _INTERVALS})
_CLOSED = ModelStudy({"p": 0.3, "c": 0.4}, 400, 6)


@dataclass(frozen=True)
class Case:
    """One model's study, with or without a covariate."""

    name: str
    covariate: bool = False

    @property
    def model(self):
        return MODELS[self.name]

    @property
    def study(self):
        return STUDIES.get(self.name) or (_CLOSED if self.model.closed else _OPEN)

    @property
    def affected(self):
        """What the covariate acts on: p, with whatever shares its formula, or the only rate."""
        name = "p" if "p" in self.study.truth else next(iter(self.study.truth))
        shared = self.specifications[name].get("share")
        return [name, *(x.name for x in self.model.parameters if shared and x.shares == name)]

    @property
    def specifications(self):
        """The true model, in which sizes differ by group and recruitment by time."""
        found = {}
        for each in self.model.parameters:
            given = self.study.formulas.get(each.name, each.formula or "~1")
            found[each.name] = dict(given) if isinstance(given, dict) else {"formula": given}
            if each.name in SIZES:
                found[each.name]["formula"] = "~site*session" if each.axes else "~site"
            elif each.name not in self.study.truth:
                found[each.name]["formula"] = "~time"
        sharing = [x.name for x in self.model.parameters if found.get(x.shares, {}).get("share")]
        return {name: each for name, each in found.items() if name not in sharing}

    def fit(self, table, specifications=None, **options):
        specifications = self.specifications if specifications is None else specifications
        if self.covariate:
            specifications[self.affected[0]]["formula"] += " + x"
        options = {"model": self.name, "groups": "site", **self.study.options, **options}
        with warnings.catch_warnings(action="ignore"):
            return mark(table, model_parameters=specifications, **options)

    def values(self, x):
        """The true values for animals with this covariate."""
        shift = dict.fromkeys(self.affected, SLOPE * x * self.covariate)
        return {
            name: expit(logit(value) + shift[name]) if name in shift else value
            for name, value in self.study.truth.items()
        }

    def table(self, seed):
        """The histories, counted: half of each group have x = −1, and half x = 1."""
        random, parts = np.random.default_rng(seed), []
        for site, scale in SCALES.items():
            for x in (-1, 1):
                animals = self._drawn(self.values(x), self.study.animals * scale // 2, random)
                parts.append(animals.loc[animals.index.repeat(animals.freq)].assign(site=site, x=x))
        table = pd.concat(parts, ignore_index=True).assign(freq=1)
        if self.model.losses and "p" in self.study.truth:  # known fates have no captures
            table = self._with_losses(table, random)
        keys = [table.ch, table.site, table.x, (table.freq < 0).rename("lost")]
        return table.groupby(keys).freq.sum().reset_index().drop(columns="lost")

    def _drawn(self, values, size, random):
        each = self.study
        if each is _OPEN:
            return open_population(random, size, _ENTRY, values["Phi"], values["p"], _INTERVALS)[0]
        if each is _CLOSED:
            return closed_population(random, size, each.k, values["p"], values["c"])
        return study.simulate_model(self.name, values, size, each.k, seed=random, **each.options)

    def _with_losses(self, table, random):
        """Any live capture may be an animal's last."""
        letters = np.array(table.ch, "S").view("S1").reshape(len(table), -1).copy()
        dies = (letters != b"0") & (random.random(letters.shape) < LOSS)
        if self.model.encoding.ends_with_interval:
            dies[:, 1::2] = False
        letters[np.cumsum(dies, axis=1) - dies > 0] = b"0"
        histories = [row.tobytes().decode() for row in letters]
        return table.assign(ch=histories, freq=np.where(dies.any(axis=1), -1, 1))

    def truth(self, fit):
        """`fit.to_frame()` with a column `truth`, which is NaN where that is not known."""
        table, x = fit.to_frame().assign(truth=np.nan), fit.problem.covariate_values.get("x", 0)
        axes = table.columns.intersection(["stratum", "tostratum", "mixture"]).tolist()
        for site, scale in SCALES.items():
            known = self.values(x) | self._derived(self.study.animals * scale)
            for name, value in known.items():
                rows = table[(table.parameter == name) & (table.group == f"site{site}")]
                values = np.ravel(value)
                if own := [axis for axis in axes if rows[axis].notna().any()]:
                    block = rows.groupby(own, observed=True).ngroup()
                    implied = name == "pi"
                    values = np.r_[values, 1 - values.sum()] if implied else values
                    values = np.resize(values, block.max() + 1)[block]
                if len(rows):
                    table.loc[rows.index, "truth"] = np.broadcast_to(values, len(rows))
        return table

    def _derived(self, size):
        """The expected abundance, births and rates."""
        if self.study is not _OPEN:
            return {N: size} if self.model.closed else {}
        phi, births = self.study.truth["Phi"] ** _INTERVALS, size * _ENTRY
        spared = np.array([1 - self.values(x)["p"] * LOSS * self.model.losses for x in (-1, 1)])
        halves = [np.full(2, births[0] / 2)]
        for survival, new in zip(phi, births[1:], strict=True):
            halves.append(halves[-1] * spared * survival + new / 2)
        alive, left = np.sum(halves, axis=1), np.array(halves) @ spared
        growth = alive[1:] / left[:-1]
        return {
            N: alive,
            "B Net Births": births[1:],
            "Lambda Population Change": growth,
            "f Recruitment": growth - phi,
            "Gamma Seniority": phi / growth,
        }


# With the unseen animals in the likelihood, a covariate is refused or warned of.
PLAIN = [Case(name) for name in MODELS]
WITH_COVARIATE = [Case(name, True) for name, model in MODELS.items() if not model.has_abundance]
CASES = PLAIN + WITH_COVARIATE


def case_name(case):
    return case.name + " with a covariate" * case.covariate


def paired(cases, variants):
    """Each case with the variants in turn, or in a long run with all of them."""
    return [
        pytest.param(case, variant, id=f"{case_name(case)}, {variant:g}")
        for n, case in enumerate(cases)
        for variant in (variants if REPLICATES > 1 else [variants[n % len(variants)]])
    ]


@functools.cache
def fitted(case, seed=1):
    """The study's table and its fit. They are shared, so leave them as they are."""
    table = case.table(seed)
    return table, case.fit(table)


@functools.cache
def by_default(case, seed=1):
    """The fit with N or f0 left at its default formula, which the groups share."""
    table, fit = fitted(case, seed)
    others = {name: each for name, each in case.specifications.items() if name not in SIZES}
    return case.fit(table, others) if case.model.has_abundance else fit
