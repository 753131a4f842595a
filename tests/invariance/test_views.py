"""Every view of one quantity gives the same numbers, in any model."""

import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fsa_py
from fsa_py import rmark
from fsa_py.cli import main
from tests.invariance.studies import NUMBERS, PLAIN, N, case_name, fitted, paired

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


def assert_among(view, table, columns=NUMBERS):
    """Each row of the view is a row of the table."""
    ours, theirs = (np.asarray(x[columns], float) for x in (view, table))
    same = np.isclose(ours[:, None], theirs, rtol=1e-4, atol=1e-7, equal_nan=True).all(axis=2)
    assert len(ours)
    assert same.any(axis=1).all(), f"{view[~same.any(axis=1)]}\n{table}"


@pytest.mark.parametrize(("case", "chat"), paired(PLAIN, [1.7, 1]))
def test_tables_predictions_and_averages(case, chat):
    fit = rmark.adjust_chat(chat, fitted(case)[1])
    whole = fit.to_frame()
    for parameter in case.model.parameters:
        name, table = parameter.name, whole[whole.parameter == parameter.name]
        # RMark's functions put the limits of a log-linked value on another scale than MARK's.
        alike = NUMBERS if parameter.probability else NUMBERS[:2]
        reals = rmark.get_real(fit, name, se=True)
        averaged = rmark.model_average(fit, name, vcv=True, add_seen=True).estimates
        assert_allclose(averaged[alike], reals[alike], rtol=1e-4, atol=1e-7)
        for group, own in table.groupby(pd.factorize(table.group)[0]):
            rows = np.array_split(np.arange(len(reals)), 2)[group]
            assert_among(reals.iloc[rows], own, NUMBERS if chat == 1 else alike)
        assert_among(predicted := fsa_py.predict(fit, name), table)
        assert_among(table, predicted)
    for name in fit.derived_values if chat == 1 else list(fit.derived_values)[:1]:
        table = whole.loc[whole.parameter == name, NUMBERS]
        assert_allclose(rmark.model_average(fit, name)[NUMBERS], table, rtol=1e-4)
        stated = fit.results.derived[name]
        assert_allclose(stated.se * chat**0.5, table.se)
        assert chat != 1 or np.allclose(stated[NUMBERS], table)
    if N in fit.derived_values:
        sizes = whole.loc[whole.parameter == N, NUMBERS]
        assert_allclose(fsa_py.abundance(fit)[NUMBERS], sizes, rtol=1e-4)


@pytest.mark.parametrize("case", PLAIN, ids=case_name)
def test_the_plot_and_a_saved_copy(case, tmp_path):
    fit = fitted(case)[1]
    fit.save(tmp_path / "fit.json")
    whole = fit.to_frame()
    pd.testing.assert_frame_equal(fsa_py.load(tmp_path / "fit.json").to_frame(), whole)
    name = N if N in fit.derived_values else case.affected[0]
    figure, ax = plt.subplots()
    bars = [bar[:, 1] for each in fit.plot(name, ax=ax).collections for bar in each.get_segments()]
    plt.close(figure)
    drawn, table = pd.DataFrame(bars, columns=NUMBERS[2:]), whole[whole.parameter == name]
    assert_among(drawn, table, NUMBERS[2:])
    assert_among(table, drawn, NUMBERS[2:])


@pytest.mark.parametrize("case", PLAIN, ids=case_name)
def test_the_commands_json(case, tmp_path, capsys):
    table, fit = fitted(case)
    table.drop(columns="x").to_csv(tmp_path / "fish.csv", index=False)
    words = ["fit", str(tmp_path / "fish.csv"), "--model", case.name, "--by", "site", "--json"]
    for name, each in case.specifications.items():
        words += ["--formula", name + each["formula"], *["--share"] * each.get("share", 0)]
        words += ["--fixed", f"{name}={each.get('fixed')}"] * ("fixed" in each)
    if not case.model.closed:
        words += ["--intervals", ",".join(map(str, fit.time_intervals))]
    assert main(words) == 0, capsys.readouterr().err
    shown = pd.DataFrame(json.loads(capsys.readouterr().out)["tables"]["estimates"])
    assert_allclose(shown[NUMBERS].astype(float), fit.to_frame()[NUMBERS], rtol=1e-4, atol=1e-7)
