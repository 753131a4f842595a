"""Remake the golden fixtures by running the scripts of compat/ in real R.

python compat/remake.py                       # all of them
python compat/remake.py compat/fsa/removal.R  # one script, or one folder
python compat/remake.py --verdicts            # pin the verdicts anew, with no R

compat/<package>/<name>.R gives fixtures/<package>/<name>.jsonl. Its verdicts go in
<name>.verdicts; read what changes there before you commit it. Each script runs in an
empty temporary folder. Files whose names start with an underscore are not run: scripts
share them with source(file.path(Sys.getenv("COMPAT"), "_name.R")).

RMark is given fsa_py's stand-in for MARK. A fixture with a fit in it says so in its first
line: it is evidence about what RMark does with a fit, and none about the fit itself.
"""

import os
import sys
import tempfile
from pathlib import Path

from verdicts import verdicts_text

from fsa_py.crosscheck import replay
from fsa_py.crosscheck.recording.recorder import record
from fsa_py.crosscheck.records import read_record
from fsa_py.deck import install_mark

COMPAT = Path(__file__).resolve().parent
FIXTURES = COMPAT.parent / "fixtures"
FOLDERS = ("fsa", "rmark", "batch")


def fixture(script: Path) -> Path:
    return (FIXTURES / script.relative_to(COMPAT)).with_suffix(".jsonl")


def pin(target: Path) -> None:
    text = verdicts_text(replay(target).comparisons)
    target.with_suffix(".verdicts").write_text(text, encoding="utf-8")
    print(f"{target.relative_to(COMPAT.parent)}: {text.splitlines()[0]}")


def remake(script: Path) -> bool:
    """Record one script. Its fixture is replaced only if the script runs to its end."""
    os.environ["COMPAT"] = str(script.parent)
    os.environ["LC_ALL"] = "C.UTF-8"  # the order of factor levels depends on the locale
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as console:
        made = record(script, Path(folder, "record"), console=console, folder=folder)
        recorded = read_record(made)
        if recorded.failure:
            console.seek(0)
            print(console.read()[-2000:], f"{script.name} failed: {recorded.failure}", sep="\n")
            return False
        target = fixture(script)
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(made.read_bytes())
    pin(target)
    return True


def main(arguments: list[str]) -> int:
    named = [each for each in arguments if each != "--verdicts"]
    places = [Path(each).resolve() for each in named] or [COMPAT / each for each in FOLDERS]
    scripts = [s for p in places for s in (sorted(p.glob("[!_]*.R")) if p.is_dir() else [p])]
    if "--verdicts" in arguments:
        for script in scripts:
            pin(fixture(script))
        return 0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PATH"] = f"{install_mark(folder).parent}{os.pathsep}{os.environ['PATH']}"
        failures = [script for script in scripts if not remake(script)]
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
