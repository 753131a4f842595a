"""Run an R script, and record its FSA, RMark and extBatchMarking calls.

The script (.R or .Rmd) runs unmodified in your own R. If it stops half-way, the
calls so far are kept, and the exit status is 2.

Example:
    fsa-py record analysis.R --out recorded
    fsa-py replay recorded
"""

import argparse
from collections import Counter

from fsa_py.cli._report import Report
from fsa_py.core.errors import InputError
from fsa_py.crosscheck.recording.recorder import record
from fsa_py.crosscheck.records import read_record
from fsa_py.crosscheck.verdicts import one_line

STANDARD_ERROR = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("script", metavar="SCRIPT", help="an .R script or an .Rmd document")
    add("--out", metavar="DIR", required=True, help="the folder for the record")
    add("--overwrite", action="store_true", help="replace an earlier record of this script")
    add("--json", action="store_true", help="print one JSON document")
    add("--args", nargs=argparse.REMAINDER, default=[], help="the script's own arguments")


def run(args: argparse.Namespace, report: Report) -> None:
    console = STANDARD_ERROR if args.json else None
    path = record(args.script, args.out, args.overwrite, console=console, arguments=args.args)
    made = read_record(path)
    count = sum(call.mirrored for call in made.calls)
    others = Counter(f"{c.package}::{c.method}" for c in made.calls if not c.mirrored)
    report.value("record", path)
    report.value("calls", count)
    report.value("not_mirrored", others)
    report.say(f"Recorded {count} call{'' if count == 1 else 's'} in {path}", gap=True)
    for name, times in others.items():
        first = next(c.place for c in made.calls if f"{c.package}::{c.method}" == name)
        more = f" and {times - 1} more" if times > 1 else ""
        report.say(one_line(f"Not mirrored: {name} ({first}{more})"))
    if made.failure:
        raise InputError(
            f"{args.script} stopped in R: {one_line(made.failure).rstrip('.')}. "
            f"The calls before that are kept in {path}"
        )
    if count:
        report.text(f"Next: fsa-py replay {args.out}", gap=False)
