"""Speed must not cost a maximum: sparse fits and MARK's runs, beside those of the first release.

    python benchmarks/maxima.py RELEASED [--seed 0] [--fits 250] [--keep FILE]

RELEASED is a folder that holds commit ddc5a2b, as from `git worktree add RELEASED ddc5a2b`.
Its answers take minutes; with --keep they are stored in FILE and used again. MARK's runs are
those in the folder named by FSA_PY_CORPUS.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from fsa_py import InputError, deck
from fsa_py.rmark import mark

SAME = 1e-3  # in −2 ln L; the gain below which a fit counts as converged
FORMULAS = ("~1", "~time", "~time", "~sex", "~sex + time", "~Time", "~sex * time")
PARAMETERS = {
    "CJS": ("Phi", "p"),
    "POPAN": ("Phi", "p", "pent"),
    "Jolly": ("Phi", "p", "Lambda"),
    "Pradrec": ("Phi", "p", "f"),
    "Pradsen": ("Phi", "p", "Gamma"),
    "Pradlambda": ("Phi", "p", "Lambda"),
    "Closed": ("p", "c"),
    "Huggins": ("p", "c"),
}
MODELS = ("CJS", "POPAN", *PARAMETERS)


def sparse_case(seed: int, number: int):
    """A fit to 40 to 200 animals in two groups, of which many are never caught."""
    random, model = np.random.default_rng([seed, number]), MODELS[number % len(MODELS)]
    animals, k = random.integers(40, 200), random.integers(4, 8)
    occasion = np.arange(k)
    enters = random.choice(k, (animals, 1), p=np.r_[3, np.ones(k - 1)] / (k + 2))
    leaves = enters + random.geometric(random.uniform(0.1, 0.5), (animals, 1))
    alive = (occasion >= enters) & (occasion < leaves) | ("Phi" not in PARAMETERS[model])
    caught = alive & (random.random((animals, k)) < random.uniform(0.1, 0.6, k))
    fish = pd.DataFrame({"ch": ["".join(row) for row in np.where(caught, "1", "0")]})
    fish = fish.assign(sex=random.choice(["F", "M"], animals))[caught.any(axis=1)]
    formulas = {name: str(random.choice(FORMULAS)) for name in PARAMETERS[model]}
    formulas |= {"N": "~sex"} if model in ("POPAN", "Jolly") else {}
    return partial(mark, fish, model=model, groups="sex", model_parameters=formulas)


def cases(seed: int, fits: int):
    found = {f"{MODELS[n % len(MODELS)]} {n}": sparse_case(seed, n) for n in range(fits)}
    if corpus := os.environ.get("FSA_PY_CORPUS"):
        for path in sorted(Path(corpus).glob("**/mark/*/*/deck.inp")):
            found[f"MARK {path.parts[-3]}/{path.parts[-2]}"] = partial(deck.run, path)
    return found


def answer(fit) -> dict | None:
    start = time.process_time()
    try:
        with warnings.catch_warnings(action="ignore"):
            found = fit()
    except InputError:
        return None
    flagged = found.real_values.confounded | found.real_values.boundary
    figures = {name: found.results[name] for name in ("lnl", "converged", "npar.estimable")}
    return figures | {
        "flagged": np.flatnonzero(flagged).tolist(),
        "seconds": time.process_time() - start,
    }


def released_answers(options) -> dict:
    if options.keep and options.keep.exists():
        return json.loads(options.keep.read_text())
    words = [sys.executable, __file__, "--answers", *sys.argv[1:]]
    environment = os.environ | {"PYTHONPATH": str(options.released)}
    text = subprocess.run(words, env=environment, stdout=subprocess.PIPE, check=True).stdout
    if options.keep:
        options.keep.write_bytes(text)
    return json.loads(text)


def differences(old: dict, new: dict | None) -> list[str]:
    """How our fit differs from the release's. Warnings compare only at the same maximum."""
    if new is None:
        return ["REFUSED"]
    found = {
        "WORSE −2lnL": new["lnl"] > old["lnl"] + SAME,
        "better −2lnL": new["lnl"] < old["lnl"] - SAME,
        "NO LONGER converged": old["converged"] and not new["converged"],
        "now converged": new["converged"] and not old["converged"],
    }
    if abs(new["lnl"] - old["lnl"]) <= SAME:
        # Where on a ridge a search stops is arbitrary, so a real may swap one note for the other.
        was, now = set(old["flagged"]), set(new["flagged"])
        found |= {"FEWER reals flagged": was - now, "more reals flagged": now - was}
        found["other count"] = old["npar.estimable"] != new["npar.estimable"]
    return [name for name, holds in found.items() if holds]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("released", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fits", type=int, default=250)
    parser.add_argument("--keep", type=Path)
    parser.add_argument("--answers", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    fits = cases(options.seed, options.fits)
    if options.answers:
        print(json.dumps({name: answer(fit) for name, fit in fits.items()}))
        return
    totals: dict[str, Counter] = {"sparse fits": Counter(), "MARK's runs": Counter()}
    for name, old in released_answers(options).items():
        if old is None or name not in fits:
            continue
        new = answer(fits[name])
        if found := differences(old, new):
            print(f"{name}: {', '.join(found)}", f"({new['lnl'] - old['lnl']:+.4f})" if new else "")
        total = totals["MARK's runs" if name.startswith("MARK") else "sparse fits"]
        total.update(["fits", *found])
        total.update({"seconds then": old["seconds"], "seconds now": new["seconds"] if new else 0})
    for name, total in totals.items():
        print(f"{name}:", ", ".join(f"{key} {value:.0f}" for key, value in total.items()))


if __name__ == "__main__":
    main()
