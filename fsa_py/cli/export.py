"""Turn recorded R calls into a Python script and a pytest file.

The script reads its input tables from CSV files, and each result feeds the next
call by name. Calls from one line of R become one loop. The pytest file holds the
script to R's numbers. Whatever is left out is listed.

Example:
    fsa-py export recorded --out ported
    python ported/analysis.py
    pytest ported
"""

import argparse

from fsa_py.cli._report import Report
from fsa_py.crosscheck.exporting.files import write_export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("path", metavar="PATH", help="a record, or a folder of them")
    add("--out", metavar="DIR", required=True, help="the folder to write in")
    add("--overwrite", action="store_true", help="replace files that DIR already holds")


def run(args: argparse.Namespace, report: Report) -> None:
    written, left_out = write_export(args.path, args.out, args.overwrite)
    for file in written:
        report.say(f"Wrote {file}")
    for line in left_out:
        report.say(f"Left out {line}")
