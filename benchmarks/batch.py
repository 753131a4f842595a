"""Batch marks: speed beside extBatchMarking, and how time and memory grow with the study.

    python benchmarks/batch.py [--quick]

R's slow fits can take half an hour each, so they are stopped once well past the target; --quick
leaves them out. The weather loach data are read from the installed R package.
"""

import io
import itertools
import shutil
import subprocess
import time
import timeit
import warnings
from functools import partial

import numpy as np
from harness import QUICK, peak_bytes, r_seconds, report, seconds

from fsa_py import batch

PACKAGE = "extBatchMarking"
MEMORY = 500e6


def simulate(released, occasions, phi=0.8, p=0.5):
    random, table = np.random.default_rng(1), released * np.eye(occasions, dtype=int)
    for cohort in range(occasions):
        alive = released
        for occasion in range(cohort + 1, occasions):
            alive = random.binomial(alive, phi)
            table[cohort, occasion] = random.binomial(alive, p)
    return table


def simulate_with_entries(released, marked, occasions=11, phi=0.8, p=0.5):
    """A table and its catch, with entries that keep each release near `released`."""
    random, table = np.random.default_rng(1), np.zeros((occasions, occasions), int)
    size, catch = released / marked / p, []
    unmarked, alive = random.poisson(size), np.zeros(occasions, int)
    for j in range(occasions):
        table[:, j], caught = random.binomial(alive, p), random.binomial(unmarked, p)
        catch.append(caught + table[:, j].sum())
        alive[j] = table[j, j] = int(marked * caught)
        unmarked, alive = random.binomial(unmarked - alive[j], phi), random.binomial(alive, phi)
        unmarked += random.poisson(size - (size - released) * phi)
    return table, catch


def weather_loach():
    if rscript := shutil.which("Rscript"):
        code = f"write.table({PACKAGE}::WeatherLoach, row.names = FALSE, col.names = FALSE)"
        run = subprocess.run([rscript, "-e", code], capture_output=True, text=True)
        if run.returncode == 0:
            return np.loadtxt(io.StringIO(run.stdout))
    return None


def versus(what, ours, code, target, setup="", slow=False):
    mine = seconds(ours, 3 if slow else 10)
    most = round(max(1.5 * target * mine, 60)) if slow else None
    theirs = None if slow and QUICK else r_seconds(code, PACKAGE, setup, most=most)
    detail = f"{mine * 1e3:,.1f} ms" + (f", R {theirs:,.1f} s" if theirs else "")
    detail += ", when it was stopped: the ratio is a lower bound" * (slow and theirs == most)
    report(what, theirs and theirs / mine, at_least=target, detail=detail)


def one_evaluation():
    table = simulate(1000, 11)
    data = np.vstack([table.sum(axis=0), np.triu(table, 1)[:-1]])
    data[1:, 0] = 1000
    versus(
        "One evaluation, 1,000 a cohort, 11 occasions, R / fsa_py",
        lambda: batch.loglik(table, 0.8, 0.5),
        'batchMarkHmmLL(qlogis(c(0.8, 0.5)), data, choiceModel = "model4")',
        1000,
        setup=f"data <- matrix(c({', '.join(map(str, data.T.ravel()))}), 11)",
    )


def whole_fits(loach):
    r_options = 'method = "BFGS", control = list()'
    for model, start, target in (("model4", 1, 50), ("model1", 10, 200)):
        par = [0] * start + [-1] * start
        versus(
            f"Weather loach, {model}, R / fsa_py",
            lambda par=par, model=model: batch.batchMarkOptim(par, loach, choiceModel=model),
            f"batchMarkOptim(rep(c(0, -1), each = {start}), WeatherLoach, "
            f'choiceModel = "{model}", {r_options})',
            target,
            slow=model == "model1",
        )
    versus(
        "Weather loach, combined model4, R with nBins 20 / fsa_py exact",
        lambda: batch.fit(batch.read_table(loach), method="combined"),
        'batchMarkUnmarkOptim(c(0.1, 0.1, 7, -1.5), WeatherLoach, "model4", Umax = 1800, '
        f'nBins = 20, popSize = "Horvitz_Thompson", {r_options})',
        50,
        slow=True,
    )


def growth():
    times = {}
    for released, occasions in ((100, 11), (1000, 11), (10_000, 11), (100_000, 11), (1000, 50)):
        table = simulate(released, occasions)
        times[released, occasions] = seconds(lambda table=table: batch.fit(table), 3)
        if occasions == 11 and released > 100:
            report(
                f"Fit time, {released:,} a cohort / a tenth of that",
                times[released, 11] / times[released // 10, 11],
                at_most=10,
                detail=f"{times[released, 11]:.3f} s",
            )
        if released * occasions in (1_100_000, 50_000):
            peak = peak_bytes(lambda table=table: batch.fit(table))
            report(
                f"Fit memory, {released:,} a cohort, {occasions} occasions / 500 MB",
                peak / MEMORY,
                at_most=1,
                detail=f"{peak / 1e6:.0f} MB, {times[released, occasions]:.2f} s",
            )


def joint_model():
    """Processor time, in turns, since both fits take only hundredths of a second."""
    for released, marked in itertools.product((100, 1000, 100_000), (1.0, 0.5)):
        table, catch = simulate_with_entries(released, marked)
        fits = [partial(batch.fit, table, method=m, catch=catch) for m in ("likelihood", "joint")]
        turns = [
            [timeit.timeit(f, number=1, timer=time.process_time) for f in fits] for _ in range(5)
        ]
        plain, joint = np.min(turns, axis=0)
        report(
            f"Joint / likelihood, {released:,} a cohort, {marked:.0%} marked",
            joint / plain,
            at_most=3,
            detail=f"{joint * 1e3:.0f} ms, {peak_bytes(fits[1]) / 1e6:.0f} MB",
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    one_evaluation()
    if (loach := weather_loach()) is None:
        print("Weather loach: not run, since the data come with extBatchMarking")
    else:
        whole_fits(loach)
    growth()
    joint_model()
