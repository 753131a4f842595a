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

from fsa_py.core.errors import FsaWarning, InputError, listing
from fsa_py.core.files import PathLike, replacing
from fsa_py.crosscheck.comparing.calls import compare_call
from fsa_py.crosscheck.exporting.literals import quoted
from fsa_py.crosscheck.exporting.scripts import Script, identifier
from fsa_py.crosscheck.mirrors import Package
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import SUFFIX, read_record, record_files
from fsa_py.crosscheck.replaying import replay_record
from fsa_py.crosscheck.replaying.plans import find_mirror
from fsa_py.crosscheck.verdicts import Comparison, Verdict

# A script of such a name would hide the module from everything in its folder.
_MODULES = {"conftest", "fsa_py", "matplotlib", "numpy", "pandas", "py", "pytest", "scipy"}

_TESTS = '''"""Holds {name}.py to the numbers that R gave. Run it with pytest."""

from pathlib import Path

import pytest

from fsa_py.crosscheck import script_checker

HERE = Path(__file__).parent

# Each call's number in the record, and the variable of the script that holds its result.
# None stands for a call that the script leaves out; it is redone from the record.
CALLS = [
{calls}]


@pytest.fixture(scope="module")
def check():
    return script_checker(HERE / "{name}.py", HERE / "{name}_data" / "{name}{suffix}")


@pytest.mark.parametrize(("number", "variable"), CALLS)
def test_result_is_that_of_r(check, number, variable):
    comparison = check(number, variable)
    assert comparison, repr(comparison)
'''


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
        The files written.

    Examples
    --------
    >>> import tempfile
    >>> from fsa_py.crosscheck import EXAMPLE
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [file.name for file in export(EXAMPLE, folder)]
    ['analysis.py', 'test_analysis.py', 'fish.csv', 'analysis.jsonl']
    """
    contents: dict[Path, bytes] = {}
    names: list[str] = []
    for file in record_files(path):
        names.append(_script_name(file.stem, names))
        contents |= {Path(out, k): v for k, v in _exported(file, names[-1], packages).items()}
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
    return list(contents)


def _script_name(stem: str, earlier: Sequence[str]) -> str:
    name = identifier(stem, "analysis")
    if name.lower() in _MODULES | sys.stdlib_module_names or name.startswith("test_"):
        name = f"analysis_{name}"
    return f"{name}_{len(earlier) + 1}" if name.lower() in map(str.lower, earlier) else name


def _exported(file: Path, name: str, packages: Sequence[Package]) -> dict[str, bytes]:
    record = read_record(file)
    done = replay_record(record, packages)
    script = Script(record, done, packages, f"{name}_data")
    rows = [
        f"    ({n + 1}, {quoted(script.variables[n]) if n in script.variables else None}),\n"
        for n, comparison in enumerate(done)
        if comparison.verdict is not Verdict.UNSUPPORTED
    ]
    if not rows:
        return {}
    data = script.files | {name + SUFFIX: file.read_bytes()}
    return {
        f"{name}.py": script.text.encode(),
        f"test_{name}.py": _TESTS.format(name=name, calls="".join(rows), suffix=SUFFIX).encode(),
        **{f"{name}_data/{each}": content for each, content in data.items()},
    }


def script_checker(
    script: PathLike, record: PathLike, packages: Sequence[Package] = PACKAGES
) -> Callable[[int, str | None], Comparison]:
    """Run an exported script, and give a function that compares its variables with R's results.

    The function takes a call's number in the record, from 1, and the variable's name.

    Examples
    --------
    >>> import tempfile
    >>> from fsa_py.crosscheck import EXAMPLE
    >>> with tempfile.TemporaryDirectory() as folder:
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

    def check(number: int, variable: str | None) -> Comparison:
        call = recorded.calls[number - 1]
        mirror = find_mirror(call, packages)[1]
        # A call that only prints or writes leaves nothing in its variable to compare.
        if variable is None or (call.result.type == "NULL" and call.error is None):
            return replayed()[number - 1]
        comparison = compare_call(call, mirror, variables[variable])
        if not comparison and replayed()[number - 1]:
            # R's numbers cannot be met, so the script is held to the replay's.
            expected = replayed()[number - 1]
            if repr(comparison.mismatches + comparison.explained) == repr(expected.explained):
                return expected
        return comparison

    return check
