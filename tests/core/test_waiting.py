"""What happens while people wait: progress, threads, and workers whose parent is killed."""

import io
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from fsa_py import study
from fsa_py.core import progress, threads
from fsa_py.core.parallel import each


class Terminal(io.StringIO):
    def isatty(self):
        return True


def wait_for(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    assert condition()


def test_long_work_shows_its_best_value_in_a_terminal(monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(sys, "stderr", screen := Terminal())
    with progress.working("Fitting"):
        progress.tick(np.array([np.nan, 12.5, np.inf]))
        progress.tick(20.0)
        wait_for(lambda: "4 evaluations, lowest -2lnL 12.500" in screen.getvalue())


@pytest.mark.parametrize(
    ("screen", "delay", "hide"),
    [(Terminal, 60, False), (io.StringIO, 0, False), (Terminal, 0, True)],
)
def test_nothing_shows_for_short_work_or_in_a_log_or_if_hidden(monkeypatch, screen, delay, hide):
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr(sys, "stderr", screen())
    with progress.hidden(hide), progress.working("Fitting"):
        time.sleep(0.1)
    assert sys.stderr.getvalue() == ""


def test_a_notebook_gets_one_line_that_is_cleared(monkeypatch, capsys):
    shown = []

    def display(line, **_):
        shown.append(line)
        return SimpleNamespace(update=display)

    shell = SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr(progress, "DELAY", 0)
    with progress.working("Fitting"):
        wait_for(lambda: shown)
    assert shown[0]["text/plain"].startswith("Fitting: ")
    assert shown[-1] == {}
    assert capsys.readouterr() == ("", "")


def test_workers_share_the_cores(monkeypatch):
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    counts = list(each(lambda _: threads.thread_count(), [1, 2], n_jobs=2))
    assert sum(counts) <= max(threads.thread_count(), 2)


def test_workers_end_when_their_parent_is_killed():
    script = """if True:
        import time
        from fsa_py.core.parallel import each
        list(each(lambda _: (print(flush=True), time.sleep(40)), [1, 2], n_jobs=2))
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as parent:
        parent.stdout.readline()
        parent.kill()
        # The pipe stays open for as long as any worker lives.
        parent.communicate(timeout=20)


def test_a_resumed_study_clears_its_drafts_and_nothing_else(tmp_path):
    def run():
        study.run({"N": 200, "k": 4, "phi": 0.8, "p": 0.5}, "Jolly", 2, n_jobs=1, out=tmp_path)

    run()
    drafts = [
        tmp_path / ".study.0a1b2c3d.part.json",
        tmp_path / "scenarios/.0002.0a1b2c3d.part.csv",
    ]
    notes = tmp_path / ".my.notes.part.txt"
    for path in (*drafts, notes):
        path.write_text("half")
    run()
    assert [path.exists() for path in (*drafts, notes)] == [False, False, True]
