"""The files of an export, and the check that its test makes."""

import contextlib
import functools
import io
import runpy
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from fsa_py.core.errors import DataWarning, FsaWarning, InputError, listing, warn
from fsa_py.core.files import PathLike, replacing
from fsa_py.crosscheck.comparing.calls import compare_call
from fsa_py.crosscheck.exporting.literals import enclosed, literal
from fsa_py.crosscheck.exporting.scripts import Script
from fsa_py.crosscheck.exporting.workspace import identifier
from fsa_py.crosscheck.mirrors import Package
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import SUFFIX, read_record, record_files
from fsa_py.crosscheck.replaying import replay_record
from fsa_py.crosscheck.replaying.plans import find_mirror
from fsa_py.crosscheck.verdicts import Comparison, Verdict, one_line

# A script of such a name would hide the module from everything in its folder.
_MODULES = {"conftest", "fsa_py", "matplotlib", "numpy", "pandas", "py", "pytest", "scipy"}

_TESTS = '''"""Holds {name}.py to the numbers that R gave. Run it with pytest."""

{imports}from pathlib import Path

import pytest

from fsa_py.crosscheck import script_checker

HERE = Path(__file__).parent

# Each call's number in the record, and the variable of the script that holds its result.
# None stands for a call that the script leaves out; it is redone from the record.
CALLS = {calls}


@pytest.fixture(scope="module")
def check():
    return script_checker(HERE / "{name}.py", HERE / "{name}_data" / "{name}{suffix}")


@pytest.mark.parametrize(("number", "variable"), CALLS)
def test_result_is_that_of_r(check, number, variable):
    comparison = check(number, variable)
    assert comparison, repr(comparison)
'''

_LOOP_TESTS = """

LOOPS = {variables}


@pytest.mark.parametrize("variable", LOOPS)
def test_results_of_a_loop_are_those_of_r(check, variable):
    # Each call's number in the record, and its variable and key in the script.
    with open(HERE / "{name}_data" / "{loops}", newline="") as file:
        calls = [row for row in csv.DictReader(file) if row["variable"] == variable]
    compared = [check(int(row["number"]), variable, int(row["call"])) for row in calls]
    assert compared
    assert [repr(each) for each in compared if not each] == []
"""
_LOOPS = "_loops.csv"  # no variable's name starts with an underscore


def export(
    path: PathLike, out: PathLike, overwrite: bool = False, packages: Sequence[Package] = PACKAGES
) -> list[Path]:
    """Write, for each record at `path`, `NAME.py`, `test_NAME.py` and the folder `NAME_data`.

    Parameters
    ----------
    path
        A record, or a folder of them, from `fsa-py record`.
    out
        The folder to write in.
    overwrite
        Whether files already there may be replaced. If not, nothing at all is written.
    packages
        The R packages that are mirrored.

    Returns
    -------
    list of Path
        The files written. A `DataWarning` lists any calls that a script leaves out.

    Examples
    --------
    >>> import tempfile
    >>> from fsa_py.crosscheck import EXAMPLE
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
    ...     [file.name for file in export(EXAMPLE, folder)]
    ['analysis.py', 'test_analysis.py', 'fish.csv', 'analysis.jsonl']
    """
    written, left_out = write_export(path, out, overwrite, packages)
    if left_out:
        warn("\n  ".join(["The export leaves out these calls:", *left_out]), DataWarning)
    return written


def write_export(
    path: PathLike, out: PathLike, overwrite: bool = False, packages: Sequence[Package] = PACKAGES
) -> tuple[list[Path], list[str]]:
    """`export`: the files written, and a line for each R statement that is left out."""
    contents: dict[Path, bytes] = {}
    names: list[str] = []
    left_out: list[str] = []
    for file in record_files(path):
        names.append(_script_name(file.stem, names))
        record = read_record(file)
        done = replay_record(record, packages)
        script = Script(record, done, packages, f"{names[-1]}_data")
        left_out += script.left_out
        if record.failure:
            left_out.append(one_line(f"{record.script}: all after R stopped: {record.failure}"))
        if any(each.verdict is not Verdict.UNSUPPORTED for each in done):
            contents |= {Path(out, k): v for k, v in _files(names[-1], script, done, file).items()}
    if not contents:
        raise InputError(f"{path} holds no call that fsa_py can redo. `fsa-py replay` says why.")
    if (taken := [file for file in contents if file.exists()]) and not overwrite:
        raise InputError(
            f"Nothing was written, since these exist: {listing(taken)}. "
            "Choose another folder, or ask to overwrite them."
        )
    # No draft takes its name until every one is complete.
    with contextlib.ExitStack() as drafts:
        for file, content in contents.items():
            drafts.enter_context(replacing(file, overwrite)).write_bytes(content)
    return list(contents), left_out


def _script_name(stem: str, earlier: Sequence[str]) -> str:
    name = identifier(stem, "analysis")
    if name.lower() in _MODULES | sys.stdlib_module_names or name.startswith("test_"):
        name = f"analysis_{name}"
    return f"{name}_{len(earlier) + 1}" if name.lower() in map(str.lower, earlier) else name


def _files(name: str, script: Script, done: Sequence[Comparison], record: Path) -> dict[str, bytes]:
    checked = [n for n, each in enumerate(done) if each.verdict is not Verdict.UNSUPPORTED]
    alone = (
        f"({n + 1}, {literal(script.variables.get(n))})" for n in checked if n not in script.keys
    )
    looped = [(n + 1, script.variables[n], script.keys[n]) for n in checked if n in script.keys]
    imports, calls = "import csv\n" * bool(looped), enclosed("[", alone, "]")
    tests = _TESTS.format(name=name, imports=imports, calls=calls, suffix=SUFFIX)
    data = script.files | {name + SUFFIX: record.read_bytes()}
    if looped:
        variables = literal(list(dict.fromkeys(variable for _, variable, _ in looped)))
        tests += _LOOP_TESTS.format(name=name, variables=variables, loops=_LOOPS)
        rows = [("number", "variable", "call"), *looped]
        data[_LOOPS] = "".join(",".join(map(str, row)) + "\n" for row in rows).encode()
    return {
        f"{name}.py": script.text.encode(),
        f"test_{name}.py": tests.encode(),
        **{f"{name}_data/{each}": content for each, content in data.items()},
    }


def script_checker(
    script: PathLike, record: PathLike, packages: Sequence[Package] = PACKAGES
) -> Callable[..., Comparison]:
    """Run an exported script, and give a function that compares its variables with R's results.

    The function takes a call's number in the record, from 1, the variable's name, and for a
    call in a loop its key.

    Examples
    --------
    >>> import tempfile
    >>> from fsa_py.crosscheck import EXAMPLE
    >>> with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
    ...     script, *_, record = export(EXAMPLE, folder)
    ...     check = script_checker(script, record)
    >>> check(2, "fit")
    analysis.R:11: mrOpen: same
    """
    recorded = read_record(record)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore", FsaWarning)
        variables: dict[str, Any] = runpy.run_path(str(script))
    replayed = functools.cache(lambda: replay_record(recorded, packages))

    def check(number: int, variable: str | None, key: int | None = None) -> Comparison:
        call = recorded.calls[number - 1]
        mirror = find_mirror(call, packages)[1]
        # A call that only prints or writes leaves nothing in its variable to compare.
        if variable is None or (call.result.type == "NULL" and call.error is None):
            return replayed()[number - 1]
        result = variables[variable] if key is None else variables[variable][key]
        comparison = compare_call(call, mirror, result)
        if not comparison and replayed()[number - 1]:
            # R's numbers cannot be met, so the script is held to the replay's.
            expected = replayed()[number - 1]
            if repr(comparison.mismatches + comparison.explained) == repr(expected.explained):
                return expected
        return comparison

    return check
