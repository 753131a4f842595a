"""Put a `mark` executable in a folder, for RMark to call.

RMark scripts then run unchanged where Program MARK is not installed, with
fsa_py's engine behind them. An existing `mark` is never replaced. To undo it,
delete the one file that is written.

Example:
    fsa-py install-mark ~/fsa-mark
"""

import argparse
import json
import os
import shutil

from fsa_py.cli._report import Report
from fsa_py.deck import install_mark


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder, which is made if need be")
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def run(args: argparse.Namespace, report: Report) -> None:
    made = install_mark(args.folder)
    report.value("executable", made)
    report.say(f"Wrote {made}. It is fsa_py standing in for MARK, not MARK itself.")
    found = shutil.which(made.name)
    if found and os.path.samefile(found, made):
        report.say("Its folder is on this shell's PATH, so an R started from here will call it.")
    elif found:
        report.say(f"The PATH now leads to another program, {found}, which is left as it is.")
    folder = json.dumps(made.parent.as_posix(), ensure_ascii=False)
    report.say(
        "RStudio and R.app on macOS may not inherit the shell's PATH. To be sure of it in any R, "
        "run this before library(RMark), or put it in ~/.Rprofile:"
    )
    report.say(f'  Sys.setenv(PATH = paste({folder}, Sys.getenv("PATH"), sep = "{os.pathsep}"))')
    report.say('Sys.which("mark") then shows the program that RMark will call.')
