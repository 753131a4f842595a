"""Multistate models beside R's marked package, and the cost of every further model.

Each figure is a whole fit, with its errors and all its starts.
"""

import json
import resource
import tempfile
import warnings
from pathlib import Path

import numpy as np
from harness import QUICK, r_seconds, report, seconds
from released import CORPUS, Version, unpack_release

from fsa_py import deck, study
from fsa_py.rmark import mark

MULTISTATE = {"S": "~stratum+time", "p": "~stratum", "Psi": "~-1+stratum:tostratum"}
MARKED_FIT = """
    data <- process.data(birds, model = "MSCJS", strata.labels = c("A", "B", "C"))
    formulas <- list(S = list(formula = ~stratum + time), p = list(formula = ~stratum),
                     Psi = list(formula = ~-1 + stratum:tostratum))
    invisible(capture.output(suppressMessages(fit <- crm(
        data, make.design.data(data), model.parameters = formulas, hessian = TRUE, use.tmb = TRUE
    ))))
"""
SESSIONS = {"time_intervals": [0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0]}
ROBUST = {"S": 0.85, "GammaDoublePrime": 0.2, "GammaPrime": 0.4, "p": 0.45, "c": 0.45}
CLASSES = {"pi": 0.4, "p": [0.7, 0.2]}
# Model: its truth, occasions, the occasions on which animals enter, formulas and options.
WITH_COVARIATE = {
    "RDHuggins": (ROBUST, 12, 4, {"S": "~mass", "p": "~mass"}, SESSIONS),
    "HugHet": (CLASSES, 8, 1, {"p": "~mixture+mass"}, {}),
    "CJSMixture": (CLASSES | {"Phi": 0.8}, 8, 8, {"Phi": "~mass"}, {}),
    "CJSRandom": (
        {"sigmaphi": 0, "Phi": 0.8, "sigmap": 1, "p": 0.5}, 8, 8,
        {"sigmaphi": {"fixed": 0}, "Phi": "~mass"}, {},
    ),
    "Known": ({"S": 0.9}, 8, 8, {"S": "~mass"}, {}),
    "Burnham": ({"S": 0.75, "p": 0.6, "r": 0.4, "F": 0.8}, 8, 8, {"S": "~mass"}, {}),
}  # fmt: skip


def birds(animals, occasions, states):
    values = {
        "S": np.linspace(0.85, 0.7, states),
        "p": np.linspace(0.4, 0.7, states),
        "Psi": 0.6 * np.eye(states) + 0.4 / states,
    }
    releases = np.zeros((occasions, states))
    releases[:-1] = round(animals / (occasions - 1) / states)
    labels = list("ABCD"[:states])
    return study.simulate_model(
        "Multistrata", values, releases, occasions, strata_labels=labels, seed=1
    )


def with_mass(table):
    """A row for each animal, with a covariate."""
    table = table.loc[table.index.repeat(table["freq"]), ["ch"]]
    return table.assign(mass=np.random.default_rng(1).normal(size=len(table)))


def fitting(table, model, formulas, **options):
    return lambda: mark(table, model=model, model_parameters=formulas, **options).to_frame()


def beside_marked():
    table = birds(2000, 10, 3)
    ours, peer = seconds(fitting(table, "Multistrata", MULTISTATE)), None
    if not QUICK:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "birds.csv")
            with_mass(table)[["ch"]].to_csv(path, index=False)
            setup = f'birds <- read.csv("{path.as_posix()}", colClasses = "character")'
            peer = r_seconds(MARKED_FIT, "marked", setup + MARKED_FIT)  # the first fit compiles
    detail = f"{ours:.3f} s" + (f" against {peer:.1f} s" if peer else "")
    report("Multistrata, faster than marked", peer and peer / ours, at_least=50, detail=detail)


def growth(what, small, large, memory=False):
    small()
    times = [seconds(job, 2 if job is small else 1) for job in (small, large)]
    detail = f"{times[0]:.2f} s to {times[1]:.2f} s"
    report(f"{what}, ten times the animals", times[1] / times[0], at_most=12, detail=detail)
    if memory:
        # The whole process so far, since Python cannot trace what compiled kernels allocate.
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        report(f"{what}, memory in GB", peak / 1e9, at_most=1)


def released_model_set():
    """The time that the first release needs for the 64 POPAN models of model_sets.py."""
    with tempfile.TemporaryDirectory() as folder:
        return Version(unpack_release(Path(folder)), cpu=False).measure("set", 1)["warm"]


def largest_runs():
    """Of each type, the run with the most betas."""
    largest = {}
    for path in sorted(CORPUS.glob("more/mark/*/*/expected.json")):
        size = len(json.loads(path.read_text())["beta"])
        largest[path.parts[-3]] = max(largest.get(path.parts[-3], (0, path)), (size, path))
    peer = None if QUICK or not largest else released_model_set()
    for size, path in largest.values():
        ours = seconds(lambda path=path: deck.run(path.with_name("deck.inp")).to_frame(), 2)
        what = f"{path.parts[-3]}/{path.parts[-2]}, over the first release's 64 POPAN models"
        report(what, peer and ours / peer, at_most=0.1, detail=f"{size} betas, {ours:.2f} s")


def main():
    warnings.simplefilter("ignore")
    beside_marked()
    sizes = (birds(animals, 20, 4) for animals in (10_000, 100_000))
    growth("Multistrata", *(fitting(each, "Multistrata", MULTISTATE) for each in sizes), True)
    sizes = (with_mass(birds(animals, 20, 4)) for animals in (1000, 10_000))
    formulas = MULTISTATE | {"S": "~stratum+mass"}
    jobs = (fitting(each, "Multistrata", formulas) for each in sizes)
    growth("Multistrata with a covariate", *jobs, True)
    for model, (truth, k, entries, formulas, options) in WITH_COVARIATE.items():
        tables = (
            with_mass(study.simulate_model(model, truth, n // entries, k, seed=1, **options))
            for n in (1000, 10_000)
        )
        jobs = (fitting(each, model, formulas, **options) for each in tables)
        growth(f"{model} with a covariate", *jobs)
    largest_runs()


if __name__ == "__main__":
    main()
