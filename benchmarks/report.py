"""A whole report beside one fit, and the growth of predictions."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import peak_bytes, report, seconds

from fsa_py import predict, study
from fsa_py.rmark import collect_models, make_design_data, mark, process_data


def command(*words: object) -> float:
    run = [sys.executable, "-m", "fsa_py", *map(str, words)]
    return seconds(lambda: subprocess.run(run, check=True, capture_output=True), 2)


def main() -> None:
    fish = study.simulate(N=2900, k=10, phi=0.8, p=0.4, seed=1)
    fish["sex"] = np.resize(["F", "M"], len(fish))
    with tempfile.TemporaryDirectory() as folder:
        fish.to_csv(file := Path(folder, "fish.csv"), index=False)
        fit, whole = command("fit", file), command("report", file, "--out", folder, "--overwrite")
    detail = f"{len(fish):,} animals; {whole:.1f} s and {fit:.1f} s"
    report("fsa-py report over fsa-py fit", whole / fit, at_most=5, detail=detail)

    data = process_data(fish.assign(mass=np.resize([1, 2, 3], len(fish))))
    ddl = make_design_data(data)
    ddl["Phi"]["rain"] = np.cos(ddl["Phi"]["Time"])
    formulas = ({"Phi": "~rain + mass", "p": "~time"}, {"Phi": "~poly(rain, 2)"})
    fits = collect_models([mark(data, ddl, model_parameters=each) for each in formulas])

    def curve(rows: int) -> object:
        return predict(fits, "Phi", dict.fromkeys(["rain", "mass"], np.linspace(0, 1, rows)))

    small, large = seconds(lambda: curve(10_000), 2), seconds(lambda: curve(100_000), 2)
    detail = f"{large:.2f} s, {peak_bytes(lambda: curve(100_000)) / 1e6:.0f} MB allocated"
    report("100,000 predictions over 10,000", large / small, at_most=12, detail=detail)


if __name__ == "__main__":
    main()
