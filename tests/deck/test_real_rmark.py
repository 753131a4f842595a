"""Real RMark, with the installed stand-in behind it, on every supported model.

To test another version of RMark, name its library in R_LIBS.
"""

import contextlib
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fsa_py import DataWarning, deck, rmark
from fsa_py.crosscheck import Verdict
from fsa_py.deck import standin
from fsa_py.likelihoods.registry import MODELS
from tests.crosscheck.test_saved import verdicts
from tests.model_studies import FIRST_MODELS

SCRIPT = Path(__file__).parents[2] / "compat" / "saved" / "models.R"


def run_in_r(command, folder, monkeypatch):
    """R's exit status. The installed program answers the first fit, and this process the rest.

    Starting Python for each of them would take most of the test's time.
    """
    (asked, ask), (answered, answer) = os.pipe(), os.pipe()
    installed = shlex.quote(str(deck.install_mark(folder / "bin")))
    (folder / "mark").write_text(
        f"""#!/bin/sh
        if [ "$1" = -v ] || mkdir {installed}.used 2>/dev/null; then exec {installed} "$@"; fi
        printf '%s\\t%s\\n' "$PWD" "$*" > /dev/fd/{ask}
        read status < /dev/fd/{answered}
        exit $status"""
    )
    (folder / "mark").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    with subprocess.Popen(command, pass_fds=(ask, answered)) as r:
        os.close(ask)
        os.close(answered)
        with open(asked) as calls, open(answer, "w", buffering=1) as statuses:
            for call in calls:
                place, _, words = call.partition("\t")
                with contextlib.chdir(place):
                    print(standin.main(words.split()), file=statuses)
    return r.returncode


@pytest.fixture
def rscript():
    if os.name == "nt":
        pytest.skip("the shell script is not for Windows")
    if not (found := shutil.which("Rscript")):
        pytest.skip("R is not installed")
    if subprocess.run([found, "-e", 'find.package("RMark")'], capture_output=True).returncode:
        pytest.skip("R's package RMark is not installed")
    return found


def test_the_further_models_run(rscript, tmp_path, monkeypatch, capfd):
    script = SCRIPT.with_name("further.R")
    status = run_in_r([rscript, script, tmp_path / "m.rda"], tmp_path, monkeypatch)
    said = capfd.readouterr().err
    assert status == 0, said
    assert "impossible: B0A0" in said

    r = rmark.load(tmp_path / "m.rda")
    assert {fit.model for fit in r.fits} == set(MODELS) - set(FIRST_MODELS)
    compared = verdicts(monkeypatch, r)
    assert [repr(each) for each in compared.values() if each.verdict != Verdict.SAME] == []
    assert "impossible: B0A0" in compared["impossible"].warnings[0]
    # Without that animal, -2lnL is a few hundred.
    assert 1416.79 < r.impossible.results.lnl < 2 * 1416.79


def test_an_unmodified_script_runs(rscript, tmp_path, monkeypatch, capfd):
    status = run_in_r([rscript, SCRIPT, tmp_path / "m.rda"], tmp_path, monkeypatch)
    said = capfd.readouterr().err
    assert status == 0, said
    for told in ("not by Program MARK", "are confounded", "'Occupancy' is not supported"):
        assert told in said

    # The file is as RMark saves it, with compiled code in the environments of its formulas.
    with pytest.warns(DataWarning, match="Occupancy"):
        r = rmark.load(tmp_path / "m.rda")
    # Every figure that RMark read from the two files is the one that the engine gives.
    compared = verdicts(monkeypatch, r)
    assert [name for name in compared if compared[name].verdict != Verdict.SAME] == ["unsupported"]
    assert set(r.sets) == set(FIRST_MODELS)
    for made in r.sets.values():
        # RMark's own delta method, on the binary covariance, agrees with the text's errors.
        assert_allclose(made.real.estimates.se, made.summary.se, 1e-6)
        assert np.isfinite(made.average[["estimate", "se", "lcl", "ucl"]]).all(axis=None)
        assert np.isfinite(made.predictions[["estimate", "se"]]).all(axis=None)
    assert r.options.results.covariate_values["Value"].tolist() == [2]
    popan = r.sets.POPAN
    sizes = popan.fits[2].results.derived["N Population Size"].estimate
    assert_allclose(popan.derived.N, sizes, 1e-6)  # on the way, RMark rounds pent to seven digits
    assert r.confounded.results.npar_unadjusted == 7
    assert (r.confounded_reals.ucl - r.confounded_reals.lcl > 0.99).tolist() == [0, 0, 0, 1]
