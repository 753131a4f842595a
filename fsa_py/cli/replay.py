"""Redo recorded R calls or saved RMark models in Python, and compare.

Needs no R. Each call gets one line: same, known fault of R, better optimum,
different, Python refuses, or not supported. Python's warnings follow it. The exit
status is 1 if any differs or is refused by Python alone, or if nothing could be compared.

Example:
    fsa-py replay recorded
    fsa-py replay models.rds
"""

import argparse

from fsa_py.cli._report import Report
from fsa_py.crosscheck.replaying import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="PATH", help="a record, a folder of them, or an .rds, .rda or .RData file"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON document")


def run(args: argparse.Namespace, report: Report) -> int:
    compared = replay(args.path)
    report.text(repr(compared))
    for name, value in compared.to_dict().items():
        report.value(name, value)
    return 0 if compared else 1
