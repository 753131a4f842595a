"""Run an R script in the user's R, and record its calls to the mirrored packages."""

import codecs
import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike, replacing
from fsa_py.crosscheck.mirrors import Package
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import FORMAT, SUFFIX, VERSION

R_CODE = Path(__file__).parents[1] / "r"
STAND_IN = "RMark's arithmetic on fsa_py's fit; Program MARK had no part in it"


def find_rscript() -> str:
    """The Rscript program: on the PATH, under R_HOME, or where Windows installs it."""
    homes = [Path(os.environ["R_HOME"])] if os.environ.get("R_HOME") else []
    if "PROGRAMFILES" in os.environ:
        homes += sorted(Path(os.environ["PROGRAMFILES"], "R").glob("R-*"), reverse=True)
    for folder in (None, *(home / "bin" for home in homes)):
        if found := shutil.which("Rscript", path=folder):
            return found
    raise InputError(
        "Recording needs R, and Rscript was not found. Install R from r-project.org, "
        "then put Rscript on the PATH or set R_HOME."
    )


def record(
    script: PathLike,
    out: PathLike,
    overwrite: bool = False,
    packages: Sequence[Package] = PACKAGES,
    console: IO[str] | int | None = None,
    folder: PathLike | None = None,
    arguments: Sequence[str] = (),
) -> Path:
    """Run an unmodified .R or .Rmd script, and record its calls in the folder `out`.

    If the script stops half-way, the record keeps the calls so far, and the error.

    Parameters
    ----------
    script
        The script. It runs with the user's own rights, as Rscript would run it.
    out
        The folder for the record, which is named after the script.
    overwrite
        Whether an earlier record of that name may be replaced.
    packages
        The R packages whose calls are recorded.
    console
        An open file for what R prints, in place of the terminal.
    folder
        R's working directory, if not the present one. A document runs in its own folder.
    arguments
        What the script finds in `commandArgs(trailingOnly = TRUE)`.

    Returns
    -------
    Path
        The record.

    Examples
    --------
    This one needs R and FSA.

    >>> from fsa_py.crosscheck import EXAMPLE
    >>> record(EXAMPLE / "analysis.R", "recorded").name  # doctest: +SKIP
    'analysis.jsonl'
    """
    path = Path(script)
    if not path.is_file():
        raise InputError(f"There is no script {path}.")
    if path.suffix.lower() not in (".r", ".rmd", ".qmd", ""):
        raise InputError(f"{path} is not an R script (.R) or an R Markdown document (.Rmd).")
    rscript = find_rscript()
    target = Path(out) / (path.stem + SUFFIX)
    with replacing(target, overwrite) as draft, tempfile.TemporaryDirectory() as parts:
        Path(parts, "watched.tsv").write_text(_watch_list(packages), encoding="utf-8")
        document = path.suffix.lower() in (".rmd", ".qmd")
        source = path.resolve() if document else _without_mark(path.resolve(), Path(parts))
        settings = {
            # At level 3 R compiles a top-level loop, and forgets the lines of its statements.
            "R_ENABLE_JIT": os.environ.get("R_ENABLE_JIT", "2"),
            "R_PROFILE_USER": str(R_CODE / "run.R"),
            "FSA_PY_PROFILE": os.environ.get("R_PROFILE_USER", ""),
            "FSA_PY_RECORDER": str(R_CODE),
            "FSA_PY_FOLDER": parts,
            "FSA_PY_SCRIPT": str(source),
        }
        status = subprocess.run(
            [rscript, str(R_CODE / "document.R" if document else source), *arguments],
            env=os.environ | settings,
            cwd=folder,
            stdout=console,
            stderr=console,
            check=False,
        ).returncode
        _assemble(Path(parts), draft, path.name, status)
    return target


def _without_mark(script: Path, folder: Path) -> Path:
    """The script, or a copy without the byte-order mark at which Rscript would stop."""
    content = script.read_bytes()
    if not content.startswith(codecs.BOM_UTF8):
        return script
    (folder / script.name).write_bytes(content.removeprefix(codecs.BOM_UTF8))
    return folder / script.name


def _watch_list(packages: Sequence[Package]) -> str:
    rows = [("package", "name", "reads", "writes", "scans", "dots")]
    rows += [(p.name, m.r, m.reads, m.writes, m.scans, m.dots) for p in packages for m in p.mirrors]
    return "".join("\t".join(row) + "\n" for row in rows)


def _assemble(parts: Path, target: Path, script: str, status: int) -> None:
    """Put the lines that R wrote between a header and a last line that counts the calls."""
    if not (parts / "main.part").exists():
        raise InputError(
            f"The recorder did not start in R (status {status}). It needs R 4.1 or later, "
            "and an .Renviron that does not set R_PROFILE_USER."
        )
    # A last line with no end is one that R was writing when it was killed.
    files = sorted(parts.glob("*.part"))
    first, *lines = [line for file in files for line in file.read_bytes().split(b"\n")[:-1]]
    header = {"format": FORMAT, "version": VERSION, "script": script, **json.loads(first)}
    if (parts / "stand-in").exists():
        header["label"] = STAND_IN
    ending: dict[str, object] = {"calls": sum(line.startswith(b'{"function"') for line in lines)}
    if status:
        reason = parts / "failure"
        said = reason.read_text("utf-8", "replace").strip() if reason.exists() else ""
        ending["failure"] = said or f"R ended with status {status}"
    edges = [json.dumps(each, separators=(",", ":")).encode() for each in (header, ending)]
    target.write_bytes(b"\n".join([edges[0], *lines, edges[1], b""]))
