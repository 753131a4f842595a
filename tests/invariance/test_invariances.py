"""What should not matter changes nothing, in any model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from fsa_py import rmark
from fsa_py.likelihoods.model import SIZES
from tests.invariance.studies import (
    CASES,
    NUMBERS,
    PLAIN,
    REPLICATES,
    SCALES,
    by_default,
    case_name,
    fitted,
    paired,
)

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def assert_same_fit(fit, other, names=None):
    """The figures, the warnings, and the tables of these parameters, group by group."""
    for figure in ("lnl", "npar", "n", "deviance"):
        assert other.results[figure] == pytest.approx(fit.results[figure], abs=2e-3), figure
    assert len(other.results.warnings) == len(fit.results.warnings), other.results.warnings
    ours, theirs = (x.to_frame().sort_values("group", kind="stable") for x in (fit, other))
    kept = ours.parameter.isin(ours.parameter if names is None else names).to_numpy()
    assert theirs.note.tolist() == ours.note.tolist()
    assert_allclose(theirs.loc[kept, NUMBERS], ours.loc[kept, NUMBERS], rtol=3e-3, atol=2e-4)


@pytest.mark.parametrize(
    "case", CASES if REPLICATES > 1 else {x.name: x for x in CASES}.values(), ids=case_name
)
def test_the_order_of_rows_and_levels_repeated_rows_and_a_covariates_unit(case):
    table, fit = fitted(case)
    rows = table.loc[table.index.repeat(table.freq.abs())].sample(frac=1, random_state=1)
    rows = rows.assign(freq=np.sign(rows.freq), x=5000 + 1000 * rows.x)
    rows["site"] = pd.Categorical(rows.site, list(SCALES)[::-1])
    other = case.fit(rows.reset_index(drop=True))
    assert_same_fit(fit, other)


@pytest.mark.parametrize(
    ("case", "unit"), paired([x for x in PLAIN if not x.model.closed], [1 / 12, 2000])
)
def test_the_unit_of_time(case, unit):
    table, fit = fitted(case)
    other = case.fit(table, time_intervals=fit.time_intervals * unit)
    rates = [each.name for each in case.model.parameters if each.compounds]
    same = [x.name for x in case.model.parameters if x.probability or x.name in SIZES]
    assert_same_fit(fit, other, {*same, *fit.derived_values} - set(rates))
    ours, theirs = (x[x.parameter.isin(rates)] for x in (fit.to_frame(), other.to_frame()))
    assert_allclose(theirs.estimate**unit, ours.estimate, rtol=1e-3)
    assert_allclose(theirs.se / theirs.estimate * unit, ours.se / ours.estimate, rtol=5e-3)


@pytest.mark.parametrize("case", PLAIN, ids=case_name)
def test_the_order_of_models(case):
    fit, rival = fitted(case)[1], rmark.adjust_chat(1, by_default(case))  # a copy
    rival.results.update(lnl=fit.results.lnl + 1, npar=fit.results.npar)  # so that both weigh
    sets = [rmark.collect_models([fit, rival][::order]) for order in (1, -1)]
    assert sets[0].model_table.weight.min() > 0.1
    for name in (None, *list(fit.derived_values)[:1]):
        ours, theirs = (rmark.model_average(x, name, vcv=True, add_seen=True) for x in sets)
        assert_allclose(theirs.estimates[NUMBERS], ours.estimates[NUMBERS], rtol=1e-9)
