"""Whole jobs with standard errors, as ratios to the first release in the same run.

    python benchmarks/released.py [JOB ...] [--rounds 3] [--cold] [--cpu] [--sketch FILE]

It unpacks that release with `git archive`, and runs each version in processes of its own, from
bytecode as an installed package would. A shared machine's speed drifts, so the two take turns for
some rounds, and the round of median ratio is reported. The stand-in's job needs the folder named by
FSA_PY_CORPUS.
"""

import argparse
import compileall
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path

import numpy as np
from harness import report

RELEASE = "ddc5a2b"
PROJECT = Path(__file__).resolve().parents[1]
CORPUS = Path(os.environ.get("FSA_PY_CORPUS", PROJECT.parent / "shared" / "corpus"))


def fit(model, formulas, animals=100_000, occasions=15, groups=0):
    def prepare():
        from likelihood_models import study

        from fsa_py.rmark import mark

        fish, random = study(animals, occasions), np.random.default_rng(2)
        fish["length"], fish["fat"] = random.normal(size=(2, len(fish)))
        more = {}
        if groups:
            fish["site"], more = (
                random.integers(groups, size=len(fish)).astype(str),
                {"groups": "site"},
            )
        return lambda: mark(fish, model=model, model_parameters=formulas, **more).results.lnl

    return prepare


def model_set():
    from model_sets import FORMULAS, fit_set, study

    from fsa_py.rmark import create_model_list

    fish = study()
    models = create_model_list("POPAN", Phi=FORMULAS, p=FORMULAS, pent=FORMULAS, N="~sex")
    return lambda: float(fit_set(fish, models).model_table["AICc"].min())


WEIGHT = {"Phi": "~time + weight", "p": "~1"}
THREE = {"Phi": "~time + weight + length + fat", "p": "~weight + length + fat"}
# Each job's description, its target, and what prepares it; None for a whole process.
JOBS = {
    "set": ("64 POPAN models, one core", 5, model_set),
    "cjs": ("CJS Phi(time + weight), 100,000 animals", 10, fit("CJS", WEIGHT)),
    "cjs3": ("CJS with three covariates on Phi and p", 10, fit("CJS", THREE)),
    "popan": ("POPAN Phi(time + weight), 100,000 animals", 8, fit("POPAN", WEIGHT)),
    "huggins": (
        "Huggins p(time + weight), 100,000 animals",
        8,
        fit("Huggins", {"p": {"formula": "~time + weight", "share": True}}),
    ),
    "groups": (
        "CJS Phi(group * time), 30 groups, 20 occasions",
        5,
        fit("CJS", {"Phi": "~group * time"}, 60_000, 20, groups=30),
    ),
    "long": ("CJS p(time), 365 occasions", 5, fit("CJS", {"p": "~time"}, 20_000, 365)),
    "study": ("The paper's 5,400 fits, two cores", 3, None),
    "standin": ("A dipper job through the stand-in, whole process", 1.7, None),
}


def child(name, repeats):
    """Print each run's elapsed and processor time, the answer, and the peak memory."""
    from fsa_py.rmark import mark

    warnings.simplefilter("ignore")
    job, times = JOBS[name][2](), []
    mark({"ch": ["111", "110", "101", "100", "011", "010"]})  # imports
    while not times or (len(times) < repeats and (repeats > 3 or times[0][1] < 3)):
        start = time.perf_counter(), time.process_time()
        answer = job()
        times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
    status = Path("/proc/self/status")
    peak = status.read_text().partition("VmHWM:")[2].split()[0] if status.exists() else "nan"
    print(json.dumps({"times": times, "answer": answer, "bytes": 1024 * float(peak)}))


class Version:
    """A copy of the package, with no kernel compiled yet."""

    def __init__(self, folder, cpu):
        self.folder, self.clock = folder, int(cpu)
        compileall.compile_dir(folder / "fsa_py", quiet=1)

    def run(self, *command):
        """What a command prints, and its elapsed and processor time."""
        settings = os.environ | {"PYTHONPATH": str(self.folder)}
        settings.pop("NUMBA_CACHE_DIR", None)
        start, before = time.perf_counter(), sum(os.times()[2:4])
        done = subprocess.run(
            command, cwd=self.folder, env=settings, capture_output=True, text=True
        )
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        return done.stdout, (time.perf_counter() - start, sum(os.times()[2:4]) - before)

    def measure(self, name, repeats):
        python = sys.executable
        # A study would resume from an earlier round's folder.
        for left in ("study", "bin"):
            shutil.rmtree(self.folder / left, ignore_errors=True)
        if name == "study":
            words = ("study", "cowen2014", "--out", "study", "--jobs", "2")
            found = {"times": [self.run(python, "-m", "fsa_py", *words)[1]]}
        elif name == "standin":
            self.run(python, "-m", "fsa_py", "install-mark", "bin")
            shutil.copy(CORPUS / "mark/Live/dipper-03/deck.inp", self.folder)
            call = (shutil.which("mark", path=self.folder / "bin"), "i=deck.inp", "o=out", "v=vcv")
            found = {"times": [self.run(*call)[1] for _ in range(7)]}
        else:
            script = str(Path(__file__).resolve())
            found = json.loads(self.run(python, script, name, "--child", str(repeats))[0])
        times = [each[self.clock] for each in found["times"]]
        return found | {"first": times[0], "warm": min(times)}


def compare(name, old, new, rounds, cold, sketch):
    title, target, _ = JOBS[name]
    if name == "standin" and not CORPUS.is_dir():
        return report(title, None)
    pairs = [(old.measure(name, 3), new.measure(name, 4)) for _ in range(rounds)]
    ratios = np.array([theirs["warm"] / ours["warm"] for theirs, ours in pairs])
    theirs, ours = pairs[ratios.argsort()[(rounds - 1) // 2]]
    detail = f"{ours['warm']:.2f} s against {theirs['warm']:.2f} s"
    detail += f"; rounds from {ratios.min():.1f}x to {ratios.max():.1f}x"
    if "answer" in ours:
        detail += f"; {ours['bytes'] / 1e6:.0f} MB against {theirs['bytes'] / 1e6:.0f}"
        detail += f"; -2lnL or AICc higher by {ours['answer'] - theirs['answer']:.1g}"
    report(title, theirs["warm"] / ours["warm"], at_least=target, detail=detail)
    if name == "long":
        report("  its memory over 500 MB", ours["bytes"] / 500e6, at_most=1)
    if name == "cjs" and sketch:
        printed = new.run(sys.executable, str(sketch.resolve()))[0]
        limit = float(printed.partition("animals: ")[2].split()[0])
        report("  its time over the sketch's", ours["warm"] / limit, detail=f"{limit:.2f} s")
    if cold:
        print(f"  the first use after installing: {pairs[0][1]['first']:.1f} s")
        print(f"  the first in a later process: {new.measure(name, 1)['first']:.1f} s")
    return None


def unpack_release(folder):
    archive = ["git", "archive", "--format=zip", RELEASE, "fsa_py"]
    zipfile.ZipFile(io.BytesIO(subprocess.check_output(archive, cwd=PROJECT))).extractall(folder)
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--rounds", type=int, default=3, help="turns for each version")
    parser.add_argument("--cold", action="store_true", help="also time the first uses of numba")
    parser.add_argument("--cpu", action="store_true", help="processor time, for a busy machine")
    parser.add_argument(
        "--sketch",
        type=Path,
        help="a script that fits the job cjs by a kernel for that one formula, without errors, "
        "and prints 'animals: SECONDS'",
    )
    parser.add_argument("--child", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(JOBS):
        parser.error(f"there is no job '{min(unknown)}'; choose from {', '.join(JOBS)}")
    if options.child:
        return child(options.jobs[0], options.child)
    with tempfile.TemporaryDirectory() as folder:
        old, new = unpack_release(Path(folder, "old")), Path(folder, "new")
        fresh = shutil.ignore_patterns("__pycache__")
        shutil.copytree(PROJECT / "fsa_py", new / "fsa_py", ignore=fresh)
        versions = Version(old, options.cpu), Version(new, options.cpu)
        cold = options.cold
        for name in options.jobs or JOBS:
            # These jobs share one kernel, so only the first of them has to compile it.
            compiles = name in ("cjs", "cjs3", "popan", "huggins")
            compare(name, *versions, options.rounds, cold and compiles, options.sketch)
            cold &= not compiles
    return None


if __name__ == "__main__":
    main()
