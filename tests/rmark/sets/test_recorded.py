"""RMark's arithmetic on fsa_py's fit, held more tightly than a fit by the real MARK could be."""

import runpy
from dataclasses import replace
from pathlib import Path

import pytest

from fsa_py.crosscheck import export, replay
from fsa_py.crosscheck.packages.rmark import PACKAGE
from fsa_py.crosscheck.tolerances import Tolerance

FIXTURES = Path(__file__).parents[3] / "fixtures" / "rmark"
# RMark passes some numbers through text of seven digits.
SAME_FIT = Tolerance("arithmetic on the same fit", 2e-5, 2e-6)
ARITHMETIC = ("model.table", "model.average.marklist", "covariate.predictions", "popan.derived")


@pytest.mark.parametrize(
    ("name", "faults"),
    [
        ("fits_example", {"mlogit-predictions", "nbyocc-revised"}),
        ("fits_links", {"sine-limits"}),
        ("fits_models", set()),
        ("fits_sets", {"fixed-predictions", "mata"}),
    ],
)
def test_to_five_digits(name, faults):
    mirrors = tuple(
        replace(each, tolerances={"*": SAME_FIT}) if each.r in ARITHMETIC else each
        for each in PACKAGE.mirrors
    )
    report = replay(FIXTURES / f"{name}.jsonl", [replace(PACKAGE, mirrors=mirrors)])
    checked = [each for each in report if each.call.method in ARITHMETIC]
    assert len(checked) > 4
    assert [
        repr(each) for each in checked if not each and "cannot be compared" not in each.detail
    ] == []
    assert {entry.removeprefix("rmark-") for each in checked for entry in each.faults} == faults


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
def test_a_script_that_scans_its_variables_exports(tmp_path):
    export(FIXTURES / "fits_sets.jsonl", tmp_path)
    script = tmp_path / "fits_sets.py"
    assert "Left out (not supported" not in script.read_text()
    made = runpy.run_path(str(script))
    assert list(made["fits"].models) == ["Phi.Mass.p.dot", "Phi.time.p.dot", "Phi.time.p.sex"]
    assert list(made["fits"].failed) == ["Phi.unknown.p.dot", "Phi.unknown.p.sex"]
