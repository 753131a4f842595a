"""Plots have a series for each combination of factors, and never make a doubt look precise."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import DataWarning, mrClosed, predict, study
from fsa_py.rmark import collect_models, make_design_data, mark, model_average, process_data

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.EstimateWarning")


def fitted(formula, sites=("F", "M"), k=5):
    fish = study.simulate(N=600, k=k, phi=0.75, p=0.6, seed=3)
    data = process_data(fish.assign(site=np.resize(sites, len(fish))), groups="site")
    ddl = make_design_data(data)
    ddl["Phi"]["stage"] = np.where(ddl["Phi"]["Age"] == 0, "young", "adult")
    ddl["Phi"]["rain"] = np.cos(ddl["Phi"]["Time"])
    return mark(data, ddl, model_parameters={"Phi": formula})


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_series_for_each_combination_of_factors():
    fits = collect_models([fitted("~site + stage + time"), fitted("~1")])
    wanted = ["site F, adult", "site F, young", "site M, adult", "site M, young"]
    assert legend(fits[1].plot("Phi")) == legend(fits.plot("Phi")) == wanted
    assert len(legend(model_average(fits, "Phi", vcv=True).plot())) == 4


def test_a_covariate_gets_a_curve_with_a_band():
    fit = fitted("~rain")
    ax = fit.plot("Phi", x="rain")
    x, y = ax.lines[0].get_data()
    wanted = predict(fit, "Phi", {"rain": x})
    assert_allclose(y, wanted["estimate"])
    assert_allclose(ax.collections[0].get_paths()[0].vertices[:, 1].max(), wanted["ucl"].max())


def test_many_groups_get_panels_unless_axes_are_given():
    fit = fitted("~site + time", list("ABCDEF"))
    titles = [ax.get_title("left") for ax in fit.plot("Phi").figure.axes]
    assert titles == [f"site {name}" for name in "ABCDEF"]
    ax = fit.plot("Phi", ax=plt.subplots()[1])
    box = ax.get_legend().get_window_extent()
    assert len(legend(ax)) == 6
    assert ax.bbox.x1 <= box.x0 < box.x1 <= ax.figure.bbox.x1


def test_a_long_study_needs_no_covariance_matrix():
    fits = collect_models([fitted(each, list("ABC"), 85) for each in ("~site", "~Time")])
    assert len(fits.plot("Phi").collections[0].get_segments()) == 84


def test_a_site_without_recaptures_is_no_ordinary_point():
    ax = mrClosed([100, 50], [80, 40], [20, 0], method="Chapman", labels=["a", "b"]).plot()
    assert legend(ax) == ["no recaptures"]
    assert len(ax.collections[0].get_segments()) == 1


def test_a_label_that_the_font_lacks():
    with pytest.warns(DataWarning, match="font lacks 雄"):
        fitted("~site", ["雄", "é"]).plot("Phi")
