"""The program that RMark calls in place of MARK: `mark i=DECK o=OUT v=VCV r=RES threads=N`."""

import gc
import os
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from fsa_py.core.errors import FsaWarning, InputError
from fsa_py.core.files import replacing, write_text
from fsa_py.core.plain_text import as_ascii
from fsa_py.deck.install import VERSION_LINE
from fsa_py.deck.job import read
from fsa_py.deck.output import SIGNATURE, failure_text, fit_text
from fsa_py.deck.vcv import vcv_bytes

REFUSED = 2

_USAGE = "Call it as RMark does: mark i=JOB.inp o=JOB.out [v=JOB.vcv]."
_IN_R = {"profile_int=True": "profile.int=TRUE", "`to_frame()`": "the output file"}


def main(argv: Sequence[str] | None = None) -> int:
    """Answer one call, and return the exit status. Messages go where R shows them, to stderr."""
    words = list(sys.argv[1:] if argv is None else argv)
    if words in (["-v"], ["--version"]):
        print(VERSION_LINE)
        return 0
    try:
        _answer(**_files(words))
    except InputError as error:
        _tell(f"Error in fsa_py, which stands in for MARK: {error}")
        return REFUSED
    return 0


def launch() -> NoReturn:
    """`main`, for a process that began with the garbage collector off.

    Tracking and then tearing down all that NumPy, SciPy and pandas define takes longer
    than most fits, and RMark starts a process for each one.
    """
    gc.freeze()
    gc.enable()
    status = main()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)


def _files(words: Sequence[str]) -> dict[str, Path]:
    """The files of i=, o= and v=. The residuals of r= are not written, nor does RMark read them."""
    # RMark quotes nothing, so a name with a space in it arrives as two words.
    parts = re.split(r"(?i) (?=(?:[iovr]|threads|lines)=|batch(?: |$))", " ".join(words))
    given = {key.lower(): value for key, _, value in (part.partition("=") for part in parts)}
    names = {"i": "job", "o": "out", "v": "vcv"}
    files = {name: Path(given[key]) for key, name in names.items() if given.get(key)}
    if unknown := given.keys() - {*names, "r", "threads", "lines", "batch", ""}:
        raise InputError(f"'{min(unknown)[:40]}' is not an argument. {_USAGE}")
    if not {"job", "out"} <= files.keys():
        raise InputError(f"The job file and the output file must both be named. {_USAGE}")
    if len({path.resolve() for path in files.values()}) < len(files):
        raise InputError(f"The job and its outputs must be different files. {_USAGE}")
    return files


def _answer(job: Path, out: Path, vcv: Path | None = None) -> None:
    # RMark reads whatever the output file holds, so no earlier result may outlast a failure.
    write_text(out, failure_text("The fit did not finish."), overwrite=True)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", FsaWarning)
            deck = read(job)
            fit = deck.run()
    except InputError as error:
        write_text(out, failure_text(str(error)), overwrite=True)
        raise
    doubts = [_for_r(str(each.message)) for each in caught]
    if vcv is not None:
        with replacing(vcv, overwrite=True) as draft:
            draft.write_bytes(vcv_bytes(fit))
    write_text(out, fit_text(deck.job, fit, doubts), overwrite=True)
    _tell(f"{SIGNATURE}: {deck.job.title or out}")
    for doubt in doubts:
        _tell(f"  Warning: {doubt}")


def _for_r(message: str) -> str:
    for python, r in _IN_R.items():
        message = message.replace(python, r)
    return message


def _tell(message: str) -> None:
    print(as_ascii(message), file=sys.stderr)
