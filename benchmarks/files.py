"""Reading files: ten times the size should cost about ten times the time and memory.

`--against FOLDER`, where another version of the package is unpacked, also compares with that.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import rdata
from harness import QUICK, peak_bytes, report, seconds

from fsa_py.io import read_histories

OCCASIONS = 20
AT_MOST = 13


def simulate(animals: int) -> np.ndarray:
    seen = np.random.default_rng(1).random((animals, OCCASIONS)) < 0.1
    seen[np.arange(animals), np.arange(animals) % OCCASIONS] = True
    return seen.astype(int)


def wide(seen: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(seen).add_prefix("t").rename_axis("id").reset_index()


def strings(seen: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"ch": ["".join(map(str, row)) for row in seen.tolist()], "freq": 1})


def captures(seen: np.ndarray) -> pd.DataFrame:
    occasion, animal = np.nonzero(seen.T)
    days = np.datetime64("2020-01-06") + 7 * occasion
    return pd.DataFrame({"tag": [f"A{each}" for each in animal], "date": days.astype(str)})


def field_sheet(seen: np.ndarray) -> pd.DataFrame:
    """Captures with further columns, each of which the reader must examine."""
    table, rng = captures(seen), np.random.default_rng(2)
    return table.assign(
        length=rng.integers(100, 400, len(table)),
        weight=rng.normal(50, 5, len(table)).round(1),
        gear=rng.choice(["fyke", "seine", "rod"], len(table)),
        recap=np.where(table["tag"].duplicated(), "Y", "N"),
        note=np.where(rng.random(len(table)) < 0.01, "scar", ""),
    )


def write_csv(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, index=False)


def write_inp(table: pd.DataFrame, path: Path) -> None:
    path.write_text("".join(f"/* {at} */ {ch} 1;\n" for at, ch in enumerate(table["ch"])))


CASES: dict[str, tuple[Callable, Callable, int]] = {
    "wide.csv": (wide, write_csv, 20_000),
    "strings.csv": (strings, write_csv, 20_000),
    "captures.csv": (captures, write_csv, 20_000),
    "field.csv": (field_sheet, write_csv, 20_000),
    "records.inp": (strings, write_inp, 20_000),
    "captures.xlsx": (captures, lambda table, path: table.to_excel(path, index=False), 2_000),
    "wide.rds": (wide, lambda table, path: rdata.write_rds(path, table.astype("int32")), 20_000),
}


def measure(name: str, animals: int, folder: str) -> tuple[float, int]:
    shape, write, _ = CASES[name]
    path = Path(folder, name)
    write(shape(simulate(animals)), path)
    assert read_histories(path)["freq"].sum() == animals
    return seconds(lambda: read_histories(path), 3), peak_bytes(lambda: read_histories(path))


def processor_seconds(path: Path, package: str | Path) -> float:
    """The least processor time of three readings by the version in the folder `package`."""
    code = (
        "import sys, time, timeit; from fsa_py.io import read_histories as read; "
        "print(min(timeit.repeat(lambda: read(sys.argv[1]), 'pass', time.process_time, 3, 1)))"
    )
    env = os.environ | {"PYTHONPATH": str(Path(package).resolve())}
    command = [sys.executable, "-W", "ignore", "-c", code, str(path)]
    return float(subprocess.check_output(command, cwd=path.parent, env=env))


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        for name, (_, _, animals) in CASES.items():
            animals //= 4 if QUICK else 1
            small, large = (measure(name, size, folder) for size in (animals, 10 * animals))
            what = f"{name}, {animals:,} to {10 * animals:,} animals"
            time, memory = f"{large[0]:.2f} s", f"{large[1] / 1e6:.0f} MB"
            report(f"{what}, time", large[0] / small[0], at_most=AT_MOST, detail=time)
            report(f"{what}, memory", large[1] / small[1], at_most=AT_MOST, detail=memory)
            if "--against" in sys.argv:
                versions = Path(__file__).parents[1], sys.argv[sys.argv.index("--against") + 1]
                now, then = (processor_seconds(Path(folder, name), each) for each in versions)
                report(f"{name}, time against the other version", now / then, at_most=1.5)


if __name__ == "__main__":
    main()
