"""What must not change a fit: the origin of years, the unit of time, an irrelevant covariate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py.rmark import get_real, make_design_data, mark, process_data
from tests.likelihoods.populations import closed_population, open_population

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")


@pytest.mark.parametrize("model", ["CJS", "POPAN"])
@pytest.mark.parametrize(("occasions", "degree"), [(5, 2), (7, 2), (5, 3), (7, 3)])
def test_a_polynomial_in_calendar_years_is_that_in_time(model, occasions, degree):
    fish, _ = open_population(2, 900, [3] + [1] * (occasions - 1), 0.7, 0.6)
    data = process_data(fish, model=model, begin_time=2015)
    ddl = make_design_data(data)
    ddl["Phi"]["year"] = 2015 + ddl["Phi"]["Time"]

    def fitted(x):
        formula = "~" + "+".join(f"I({x}^{power})" for power in range(1, degree + 1))
        return mark(
            data,
            ddl,
            model_parameters={"Phi": formula, "pent": "~time"}
            if model == "POPAN"
            else {"Phi": formula},
            profile_int=[2],
        )

    years, time = fitted("year"), fitted("Time")
    assert years.results.lnl == pytest.approx(time.results.lnl, abs=1e-4)
    assert years.results.npar_estimable == time.results.npar_estimable
    assert years.results.warnings == time.results.warnings == []
    columns = ["estimate", "se", "lcl", "ucl"]
    for view in (lambda fit: fit.to_frame(), lambda fit: get_real(fit, "Phi", se=True)):
        assert_allclose(view(years)[columns], view(time)[columns], rtol=2e-3)
    assert years.results.beta.se.iloc[degree] == pytest.approx(
        time.results.beta.se.iloc[degree], rel=1e-3
    )


@pytest.mark.parametrize("model", ["Jolly", "Pradlambda"])
@pytest.mark.parametrize("growth", ["~1", "~time"])
@pytest.mark.parametrize("unit", [0.02, 365, 5000, 1e5])
def test_growth_models_give_the_same_fit_in_any_unit_of_time(model, growth, unit):
    fish, _ = open_population(3, 900, [3, 1, 0, 1, 1], 0.75, 0.5)
    intervals = np.array([1, 1.5, 1, 0.5])
    usual, other = (
        mark(
            fish, model=model, time_intervals=intervals * each, model_parameters={"Lambda": growth}
        ).results
        for each in (1, unit)
    )
    assert other.converged
    assert other.lnl == pytest.approx(usual.lnl, abs=1e-4)
    assert (other.confounded, other.npar_estimable) == ([], usual.npar_estimable)
    name = "Lambda Population Change"
    assert_allclose(other.derived[name].iloc[:, :2], usual.derived[name].iloc[:, :2], rtol=2e-3)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("model", "formulas"),
    [
        ("POPAN", {"Phi": "~time{}", "p": "~time", "pent": "~time"}),
        ("POPAN", {"Phi": "~time", "p": "~time{}", "pent": "~time"}),
        ("Huggins", {"p": "~time{}", "c": "~1"}),
        ("CJS", {"Phi": "~time{}", "p": "~time"}),
    ],
)
def test_an_irrelevant_covariate_hides_no_confounding(seed, model, formulas):
    if model == "Huggins":
        fish = closed_population(seed, 300, 4, 0.3, 0.4)
    else:
        fish, _ = open_population(seed, 400, [3, 1, 1, 1, 1], 0.8, 0.5)
    fish = fish.assign(x=np.random.default_rng(seed).normal(10, 2, len(fish)))
    without, with_x = (
        mark(
            fish, model=model, model_parameters={k: v.format(x) for k, v in formulas.items()}
        ).results
        for x in ("", "+x")
    )
    assert without.confounded
    assert with_x.confounded == without.confounded
    assert with_x.npar_estimable == without.npar_estimable + 1
