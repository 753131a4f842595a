"""What small jobs load, where kernels are kept, and Ctrl-C while one is compiled."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.corpus import CORPUS, needs_corpus

KERNEL = """
from fsa_py.kernels.compiling import compiled

@compiled()
def double(x):
    return 2 * x
"""


def run(script, folder, **more):
    (folder / "kernel.py").exists() or (folder / "kernel.py").write_text(KERNEL)
    settings = {name: x for name, x in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    settings |= {"PYTHONPATH": os.pathsep.join(sys.path), **more}
    command = [sys.executable, "-W", "ignore", "-c", script]
    done = subprocess.run(command, cwd=folder, env=settings, capture_output=True, text=True)
    assert done.stderr == ""
    return done.stdout.split()


def test_a_small_fit_never_imports_numba(tmp_path):
    script = """if True:
        import sys
        from fsa_py.rmark import mark
        ch = ["111", "110", "101", "100", "011", "010"] * 50
        mark({"ch": ch, "x": [i % 17 for i in range(300)]}, model_parameters={"Phi": "~x"})
        print("numba" in sys.modules)
    """
    assert run(script, tmp_path) == ["False"]


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache by XDG_CACHE_HOME")
def test_a_package_that_cannot_be_written_to(tmp_path):
    # A file in the way of a folder stops even the administrator, whom permissions do not.
    (tmp_path / "__pycache__").touch()
    script = "from kernel import double; print(double(2), len(double.stats.cache_hits))"
    assert run(script, tmp_path, XDG_CACHE_HOME=str(tmp_path / "__pycache__")) == ["4", "0"]
    assert run(script, tmp_path, XDG_CACHE_HOME=str(tmp_path / "cache")) == ["4", "0"]
    assert run(script, tmp_path, XDG_CACHE_HOME=str(tmp_path / "cache")) == ["4", "1"]


def test_ctrl_c_is_not_lost_in_a_callback_from_llvm(tmp_path):
    script = """if True:
        import signal, sys, time
        from kernel import double
        from fsa_py.kernels.compiling import call

        def press(frame, event, _):
            if frame.f_code.co_name == "_raw_object_cache_notify":
                sys.setprofile(None)
                signal.raise_signal(signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.setprofile(press)
        try:
            call(double, 2)
            time.sleep(5)
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run(script, tmp_path) == ["stopped"]


@needs_corpus
def test_a_small_job_for_the_stand_in_loads_nothing_heavy(tmp_path):
    shutil.copy(CORPUS / "mark/Live/dipper-03/deck.inp", tmp_path)
    script = """if True:
        import io, sys
        sys.stderr = io.StringIO()
        from fsa_py.deck.standin import main
        status = main(["i=deck.inp", "o=out", "v=vcv"])
        heavy = ["numba", "formulaic", "matplotlib", "fsa_py.io.shapes"]
        heavy += ["scipy." + name for name in ("special", "linalg", "optimize", "sparse", "stats")]
        print(status, *(name for name in heavy if name in sys.modules))
    """
    assert run(script, tmp_path) == ["0"]
