"""Real RMark, with the installed stand-in behind it, on every supported model."""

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


@pytest.mark.skipif(os.name == "nt", reason="the shell script is not for Windows")
def test_an_unmodified_script_runs(tmp_path, monkeypatch, capfd):
    if not (rscript := shutil.which("Rscript")):
        pytest.skip("R is not installed")
    if subprocess.run([rscript, "-e", 'find.package("RMark")'], capture_output=True).returncode:
        pytest.skip("R's package RMark is not installed")
    status = run_in_r([rscript, SCRIPT, tmp_path / "m.rda"], tmp_path, monkeypatch)
    said = capfd.readouterr().err
    assert status == 0, said
    for told in ("not by Program MARK", "are confounded", "'HugHet' is not supported"):
        assert told in said

    # The file is as RMark saves it, with compiled code in the environments of its formulas.
    with pytest.warns(DataWarning, match="HugHet"):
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
    popan = r.sets.POPAN
    sizes = popan.fits[2].results.derived["N Population Size"].estimate
    assert_allclose(popan.derived.N, sizes, 1e-6)  # on the way, RMark rounds pent to seven digits
    assert r.confounded.results.npar_unadjusted == 7
    assert (r.confounded_reals.ucl - r.confounded_reals.lcl > 0.99).tolist() == [0, 0, 0, 1]
