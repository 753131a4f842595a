"""A small version of the paper's study, against its printed tables."""

import json

import numpy as np
import pandas as pd
import pytest

from fsa_py import study
from fsa_py.cli import main
from fsa_py.study import cowen, published
from fsa_py.study.cowen import METHODS


def test_cells_of_the_published_tables_are_where_the_paper_has_them():
    cells = published.tables().set_index(["N", "method", "p", "phi"])
    assert cells.loc[200, "L", 0.8, 0.5].tolist() == [18, 0.123, 0.053]
    assert cells.loc[1000, "H", 0.2, 0.8].tolist() == [0, 0.035, 0.067]
    assert cells.loc[200, "CMAS", 0.5, 0.2].tolist() == [32, 0.319, 0.087]


def test_one_scenario_agrees_with_the_paper_within_monte_carlo_error():
    count = 40
    found = study.run({"N": 1000, "k": 7, "phi": 0.8, "p": 0.5}, METHODS, count, n_jobs=1)
    paper = published.tables().query("N == 1000 and phi == 0.8 and p == 0.5").set_index("method")
    # The log of an RMSE from n normal errors has a variance of 1 / 2n.
    error = np.sqrt(1 / (2 * count) + 1 / (2 * published.REPLICATES))
    for name in ("p", "phi"):
        rmse = found.summary(name).set_index("method")["rmse"]
        assert (abs(np.log(rmse / paper[f"rmse_{name}"])) < 3 * error).all()
        assert rmse["CMAS"] < min(rmse["L"], rmse["H"])
    third = found.summary("N").query("occasion == 3")
    assert third["mean"].tolist() == pytest.approx([348, 349, 349], abs=3 * 29 * error * 2**0.5)
    assert third["mean_se"].tolist() == pytest.approx([12, 29, 29], rel=0.1)


def test_the_command_writes_the_papers_tables_and_figures(tmp_path, capsys):
    words = ["study", "cowen2014", "--out", str(tmp_path), "--replicates", "2", "--jobs", "1"]
    assert main([*words, "--json"]) == 0
    agreement = json.loads(capsys.readouterr().out)["agreement"]
    summary = pd.read_csv(tmp_path / "summary.csv")
    assert list(summary) == ["N", "phi", "p", "method", "boundary", "rmse_p", "rmse_phi"]
    assert summary.groupby("method").size().to_dict() == {"CMAS": 18, "L": 18, "H": 18}

    cell = ["N", "phi", "p", "method"]
    rows = pd.read_csv(tmp_path / "replicates.csv").query("parameter == 'phi'")
    rmse = ((rows["estimate"] - rows["phi"]) ** 2).groupby([rows[c] for c in cell]).mean() ** 0.5
    table3, table4 = (pd.read_csv(tmp_path / f"table{n}.csv").set_index(cell) for n in (3, 4))
    np.testing.assert_allclose(summary.set_index(cell)["rmse_phi"].sort_index(), rmse)
    np.testing.assert_allclose(table4["value"].sort_index(), rmse)
    ratios = np.concatenate([table["value"] / table["published"] for table in (table3, table4)])
    assert agreement["median_ratio"] == pytest.approx(np.median(ratios))
    assert agreement["near"] == (abs(np.log(ratios)) <= np.log(1.35)).sum()
    assert all((tmp_path / f"figure{n}.png").stat().st_size > 50_000 for n in (1, 2, 3))

    printed = repr(study.cowen2014(2, out=tmp_path))
    assert printed.isascii()
    assert f"{table3['value'][200, 0.2, 0.2, 'CMAS']:.3f} (0.704)" in printed


def test_the_joint_model_joins_the_papers_tables():
    scenario = {"N": 1000, "k": 7, "phi": 0.8, "p": [0.2, 0.5, 0.8]}
    found = cowen.Cowen2014(study.run(scenario, cowen.METHODS | cowen.JOINT, 2, n_jobs=1))
    row = found.table(3).query("method == 'J'").dropna(subset="value")
    assert (row["value"] < 0.1).tolist() == [True] * 3
    assert row[["published", "z"]].isna().all(axis=None)
    assert found.agreement()["rmses"] == 108
    assert "The joint model, J, beats L" in repr(found)
    assert "J (joint)" in [text.get_text() for text in found.figure(3, 1000).legends[0].get_texts()]
