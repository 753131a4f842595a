"""The paper's simulation study: its time and memory, its growth, and extBatchMarking's pace.

    python benchmarks/study.py [--quick]

It runs the whole study once, on two cores. --quick leaves out R, which takes minutes.
psutil comes with the extra `cluster`.
"""

import subprocess
import sys
import tempfile
import time
import warnings

import numpy as np
import psutil
from harness import QUICK, r_seconds, report, seconds

from fsa_py import batch, study
from fsa_py.study.cowen import METHODS, SCENARIOS

SECONDS, BYTES, CORES = 120, 1e9, 2


def command(replicates):
    """The command's elapsed time, and the most memory that all its processes held at once."""
    with tempfile.TemporaryDirectory() as folder:
        words = ["study", "cowen2014", "--out", folder, "--jobs", str(CORES)]
        words += ["--replicates", str(replicates)]
        start, most = time.perf_counter(), 0
        running = psutil.Popen([sys.executable, "-m", "fsa_py", *words], stdout=subprocess.DEVNULL)
        while running.poll() is None:
            try:
                family = [running, *running.children(recursive=True)]
                most = max(most, sum(each.memory_info().rss for each in family))
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.2)
        if running.returncode:
            raise RuntimeError("The study failed.")
        return time.perf_counter() - start, most


def whole_study():
    elapsed, memory = command(100)
    report(
        "5,400 fits on two cores, time / 120 s",
        elapsed / SECONDS,
        at_most=1,
        detail=f"{elapsed:.0f} s",
    )
    report(
        "Memory of all processes / 1 GB", memory / BYTES, at_most=1, detail=f"{memory / 1e6:.0f} MB"
    )


def growth():
    """In one process and after a first run, so that no start-up flatters the ratio."""
    scenarios = {"N": [200, 1000], "k": 7, "phi": 0.8, "p": 0.5}

    def run(replicates):
        return seconds(lambda: study.run(scenarios, METHODS, replicates, n_jobs=1), 2)

    few, many = run(50), run(500)
    report(
        "Ten times the replicates, time",
        many / few,
        at_most=11,
        detail=f"{few:.2f} s and {many:.1f} s",
    )


def versus_r():
    """The exact likelihood on the first table of the six scenarios with phi equal to p."""
    found = study.run(SCENARIOS, "pseudo", 2, n_jobs=1)
    chosen = found.scenarios.query("phi == p").index
    tables = [batch.collapse(found.histories(n, 1)).to_numpy() for n in chosen]
    ours = seconds(lambda: [batch.fit(table) for table in tables], 3)
    matrices = []
    for table in tables:
        data = np.vstack([table.sum(axis=0), np.triu(table, 1)[:-1]])
        data[1:, 0] = np.diag(table)[:-1]
        matrices.append(f"matrix(c({', '.join(map(str, data.T.ravel()))}), {len(data)})")
    code = (
        'for (data in tables) batchMarkOptim(c(0, 0), data, choiceModel = "model4", '
        'method = "BFGS", control = list())'
    )
    setup = "tables <- list(" + ",\n".join(matrices) + ")"
    theirs = None if QUICK else r_seconds(code, "extBatchMarking", setup)
    detail = f"{ours:.2f} s" + (f", R {theirs:.1f} s" if theirs else "")
    report("Six of the study's tables, R / fsa_py", theirs and theirs / ours, detail=detail)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    whole_study()
    growth()
    versus_r()
