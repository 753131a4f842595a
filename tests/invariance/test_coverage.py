"""Each reported quantity covers its truth or the fit warns, and healthy data draw no warning."""

import pandas as pd
import pytest
from scipy.stats import binom

from tests.invariance.studies import CASES, PLAIN, REPLICATES, by_default, case_name, fitted

SEEDS = range(1, 1 + REPLICATES)
ABOUT_LOSSES = "With losses on capture"  # it is true of a healthy study, and excuses nothing else


def doubts(fit):
    return [text for text in fit.results.warnings if not text.startswith(ABOUT_LOSSES)]


def assert_covered(tables):
    table = pd.concat(tables).query("truth.notna() and note != 'fixed'")
    assert len(table)
    # Limits stretched this far stand for about four standard errors.
    far = (table.truth < table.estimate - 2.2 * (table.estimate - table.lcl)) | ~(
        table.truth <= table.estimate + 2.2 * (table.ucl - table.estimate)
    )
    assert far.mean() < 0.005, table[far].head(10).to_string()
    missed = ~table.truth.between(table.lcl, table.ucl)
    most = binom.ppf(0.999, len(tables), 0.06) / len(tables)
    assert missed.groupby([table.parameter, table.group]).mean().loc[lambda x: x > most].empty


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_the_true_model_covers_the_truth_and_draws_no_warning(case):
    fits = [fitted(case, seed)[1] for seed in SEEDS]
    assert [text for fit in fits for text in doubts(fit)] == []
    assert_covered([case.truth(fit) for fit in fits])


@pytest.mark.parametrize("case", [x for x in PLAIN if x.model.has_abundance], ids=case_name)
def test_groups_that_share_abundance_by_default_are_warned_of(case):
    assert all(any("~group" in text for text in doubts(by_default(case, seed))) for seed in SEEDS)
