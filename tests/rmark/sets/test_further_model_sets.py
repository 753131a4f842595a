"""Sets whose fits differ in states, sessions, groups or latent classes."""

import pandas as pd
import pytest

from fsa_py import study
from fsa_py.core.errors import BoundaryWarning, EstimateWarning, InputError
from fsa_py.rmark import likelihood_ratio_test, mark, model_average, model_table
from tests.model_studies import fitted, histories

pytestmark = pytest.mark.filterwarnings("ignore::fsa_py.core.errors.FsaWarning")


def test_the_order_of_the_states_does_not_make_other_data():
    fits = [fitted("Multistrata", strata_labels=list(order)) for order in ("ABC", "CAB")]
    assert model_table(fits)["weight"].tolist() == pytest.approx([0.5, 0.5], abs=1e-4)
    swapped = histories("Multistrata")
    swapped["ch"] = swapped["ch"].str.translate(str.maketrans("ABC", "CAB"))
    with pytest.raises(InputError, match="different data"):
        model_table([fits[0], fitted("Multistrata", swapped, strata_labels=list("CAB"))])


def test_fits_with_other_sessions_are_not_ranked():
    other = fitted("RDHuggins", time_intervals=[0, 0, 0, 1] * 3 + [0, 0, 0])
    with pytest.raises(InputError, match="different sessions"):
        model_table([fitted("RDHuggins"), other])


def test_cells_for_other_transitions_are_not_nested():
    reduced, by_origin = fitted("Multistrata", formulas={"Psi": "~1"}), {"Psi": "~stratum"}
    assert likelihood_ratio_test(reduced, fitted("Multistrata", None, by_origin)).df[1] == 2
    design = {"Psi": {"subtract_stratum": list("BCA")}}
    with pytest.raises(InputError, match="cannot be shown"):
        likelihood_ratio_test(
            reduced, fitted("Multistrata", None, by_origin, design_parameters=design)
        )


def test_cells_for_other_groups_are_not_nested():
    parts = [
        study.simulate(200, 5, 0.8, 0.5, seed=n).assign(sex="FM"[n % 2], site="AB"[n // 2])
        for n in range(4)
    ]
    fish = pd.concat(parts)
    by_sex = mark(fish, groups="sex", model_parameters={"Phi": "~sex"})
    by_site = mark(fish, groups="site", model_parameters={"Phi": "~site+time"})
    with pytest.raises(InputError, match="cannot be shown"):
        likelihood_ratio_test(by_sex, by_site)


def test_gamma_by_time_is_not_averaged_with_gamma_by_age():
    name = "GammaDoublePrime"
    fits = [
        fitted("RDHuggins", None, {name: f"~{kind}"}, design_parameters={name: {"pim_type": kind}})
        for kind in ("time", "age")
    ]
    with pytest.raises(InputError, match="do not match"):
        model_average(fits, name)


def test_a_test_of_the_number_of_classes_is_not_chi_square():
    fits = [fitted("HugHet", formulas={"p": formula}) for formula in ("~1", "~mixture")]
    with pytest.warns(BoundaryWarning, match="does not follow chi-square"):
        likelihood_ratio_test(*fits)


@pytest.mark.parametrize(("p", "swapped"), [([0.8, 0.4], True), ([0.4, 0.8], False)])
def test_an_average_by_class_warns_if_the_classes_are_swapped(p, swapped, recwarn):
    truth = {"pi": 0.5, "Phi": [0.55, 0.92], "p": p}
    birds = study.simulate_model("CJSMixture", truth, 500, k=8, seed=1)
    fits = [fitted("CJSMixture", birds, {"p": formula}) for formula in ("~1", "~mixture")]
    model_average(fits, "Phi")
    said = [x for x in recwarn if x.category is EstimateWarning and "opposite" in str(x.message)]
    assert bool(said) == swapped


def test_two_sessions_have_no_gamma_prime_to_average():
    table = histories("RDHuggins")
    table = table.assign(ch=table["ch"].str[:7]).query("ch != '0000000'")
    fit = fitted("RDHuggins", table, time_intervals=[0, 0, 1, 0, 0, 0])
    with pytest.raises(InputError, match="GammaPrime"):
        model_average([fit], "GammaPrime")
