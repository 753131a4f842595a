from functools import partial

import numpy as np
import pytest

import fsa_py
from fsa_py import InputError, batch, study
from fsa_py.rmark import collect_models, mark, process_data
from tests.batch.studies import TABLE_1, half_marked, performance
from tests.likelihoods.batch.references import dense_table
from tests.likelihoods.batch.test_joint import brute_force

N = "N Population Size"


def test_it_is_the_product_of_two_plain_likelihoods_with_removals_and_unequal_intervals():
    table, options, _ = half_marked(np.random.default_rng(1), 150, 4, 0.6, removed=0.2)
    intervals = np.array([1, 2, 0.5])
    fit = batch.fit(table, method="joint", time_intervals=intervals, **options)
    rate, p, *entries = fit.results.real["estimate"]
    unmarked = options["catch"] - np.triu(table, 1).sum(axis=0)
    returned, phi = unmarked - np.diag(table) - options["removed"], rate**intervals
    catches = brute_force(unmarked, returned, phi, [p] * 4, entries, 250)[0]
    assert fit.results.lnl == pytest.approx(-2 * (dense_table(table, phi, p) + catches), abs=1e-8)


def test_groups_with_their_own_parameters_fit_as_they_do_apart():
    random = np.random.default_rng(2)
    a, b = half_marked(random, 600, 5), half_marked(random, 400, 5, marked=1)
    options = {name: {"a": a[1][name], "b": b[1][name]} for name in a[1]}
    both = batch.fit({"a": a[0], "b": b[0]}, "~group", "~group", "joint", **options)
    apart = [batch.fit(table, method="joint", **own) for table, own, _ in (a, b)]
    assert both.results.lnl == pytest.approx(sum(each.results.lnl for each in apart), abs=1e-5)
    for name in (N, "Superpopulation"):
        expected = np.vstack([each.results.derived[name] for each in apart])
        assert both.results.derived[name].to_numpy() == pytest.approx(expected, rel=1e-3)


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
def test_abundance_is_unbiased_and_covered_with_some_marked_and_some_removed():
    simulate = partial(half_marked, removed=0.2)
    hits, _, bias = performance("joint", simulate, 40, size=2000, phi=0.8, p=0.5)
    assert np.abs(bias).max() < 0.03
    assert hits.mean() > 0.9


def test_shed_marks_are_not_counted_as_entries():
    fish = study.simulate(N=200_000, k=6, phi=0.8, p=0.5, retention=0.8, seed=1)
    fit = batch.fit(batch.collapse(fish), method="joint", retention=0.8)
    derived = fit.results.derived
    assert derived["Superpopulation"]["estimate"].item() == pytest.approx(200_000, rel=0.01)
    assert derived[N]["estimate"].tolist() == pytest.approx(fish.attrs["truth"]["N"], rel=0.02)


def test_a_study_and_a_collapsed_table_both_know_the_removals():
    found = study.run(
        {"N": 3000, "k": 5, "phi": 0.8, "p": 0.5, "losses": 0.01}, "joint", 2, n_jobs=1
    )
    with pytest.warns(fsa_py.DataWarning, match="lost on recapture"):
        table = batch.collapse(found.histories(1, 1))
    fit = batch.fit(table, method="joint")
    assert fit.problem.data.removed.any()
    assert not fit.problem.data.returned.any()
    rows = found.to_frame().query("replicate == 1").set_index("parameter")["estimate"]
    assert rows["superpopulation"] == pytest.approx(
        fit.results.derived["Superpopulation"].iat[0, 0]
    )


def test_entries_take_formulas_and_the_fit_can_be_tested():
    table, options, _ = half_marked(np.random.default_rng(3))
    fits = {name: batch.fit(table, method="joint", B=name, **options) for name in ("~1", "~time")}
    assert collect_models(fits).model_table["npar"].tolist() == [3, 9]
    assert batch.gof(fits["~1"], 10).chat < 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"catch": [21, 37, 41, 33]}, r"occasion 2 is 37, too few for its 16 recaptures, the 22"),
        ({"catch": [21, 38, 41, 33], "removed": [0, 0, 1, 0]}, "occasion 3 .* the 1 removed"),
        ({"removed": [0, -1, 0, 0]}, "`removed` on occasion 2 is -1"),
        ({"catch": [21, 38, 3e7, 33]}, "30,000,000 animals caught on occasion 3; the limit"),
        ({"Phi": "~cohort"}, "cannot vary by cohort"),
        ({"method": "likelihood", "B": "~1"}, "method='joint'"),
    ],
)
def test_impossible_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        batch.fit(TABLE_1, **{"method": "joint"} | options)


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
@pytest.mark.parametrize("method", ["likelihood", "pseudo", "joint"])
def test_a_mistyped_catch_is_pointed_out(method):
    with pytest.warns(fsa_py.DataWarning, match="occasion 2 is 17,200,000"):
        batch.fit(TABLE_1, method=method, catch=[21, 17_200_000, 41, 33])


def test_a_mistyped_catch_meets_the_combined_models_limit():
    with pytest.warns(fsa_py.DataWarning), pytest.raises(InputError, match="occasion 2; the limit"):
        batch.fit(TABLE_1, method="combined", catch=[21, 17_200_000, 41, 33])


def tagged_study(random, size, occasions=5, phi=0.8, p=0.4, tagged=0.5):
    """Histories of the tagged animals, and the counts of those let go with no tag."""
    entry, time = random.integers(occasions, size=(size, 1)), np.arange(occasions)
    alive = (time >= entry) & (time < entry + random.geometric(1 - phi, (size, 1)))
    caught = alive & (random.random(alive.shape) < p)
    has_tag = (caught & (random.random(alive.shape) < tagged)).cumsum(axis=1) > 0
    histories = ["".join(map(str, row)) for row in (caught & has_tag)[has_tag[:, -1]].astype(int)]
    return histories, (caught & ~has_tag).sum(axis=0)


def test_popan_with_counts_is_the_cjs_term_times_the_brute_force_chain():
    histories, counts = tagged_study(np.random.default_rng(1), 200)
    fit = mark({"ch": histories}, model="POPAN", released_unmarked=counts)
    table = fit.to_frame().groupby("parameter")["estimate"].apply(np.array)
    fixed = {name: {"fixed": table[name][0]} for name in ("Phi", "p")}
    first = np.bincount([each.index("1") for each in histories])
    entries = table["N"] * np.r_[1 - table["pent"].sum(), table["pent"]]
    catches = brute_force(first + counts, counts, table["Phi"], table["p"], entries, 300)[0]
    recaptures = mark({"ch": histories}, model_parameters=fixed).results.lnl
    assert fit.results.lnl == pytest.approx(recaptures - 2 * catches, abs=1e-7)


def test_popan_with_counts_finds_the_superpopulation(tmp_path):
    histories, counts = tagged_study(np.random.default_rng(2), 40_000)
    data = process_data({"ch": histories}, model="POPAN", released_unmarked=counts)
    mark(data).save(tmp_path / "fit.json")
    fit = fsa_py.load(tmp_path / "fit.json")
    estimate, se, *_ = fit.results.derived["Superpopulation"].iloc[0]
    assert abs(estimate - 40_000) < 3 * se < 1500
    assert fit.problem.data.unmarked.tolist() == [counts.tolist()]
    with pytest.raises(InputError, match="different data"):
        collect_models([fit, mark({"ch": histories}, model="POPAN")])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "CJS"}, "POPAN takes it"),
        ({"released_unmarked": [1, 2]}, "2 values for 3 occasions"),
        ({"released_unmarked": [1, 2.5, 0]}, "occasion 2 is 2.5"),
        ({"groups": "sex"}, "each group: sexF, sexM"),
        ({"model_parameters": {"p": "~mass"}}, "have no mass"),
    ],
)
def test_counts_that_popan_cannot_use_are_refused(options, message):
    fish = {"ch": ["110", "011", "101"], "sex": ["F", "M", "F"], "mass": [1, 2, 4]}
    with pytest.raises(InputError, match=message):
        mark(fish, **{"model": "POPAN", "released_unmarked": [1, 2, 0]} | options)
