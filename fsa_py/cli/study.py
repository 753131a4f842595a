"""Run a simulation study, or design a study, from a TOML file.

STUDY is that file, or cowen2014 for the study of Cowen, Besbeas, Morgan and
Schwarz (2014). In the file, lists are alternatives to be crossed:

    N = [200, 1000]
    k = 7
    phi = 0.8
    p = [0.2, 0.5]
    methods = ["POPAN", "likelihood"]

With one scenario and a table [design], the answer is the precision to expect,
and, given cv = 0.1 there, the capture probability that reaches it.

A study keeps each finished scenario in --out. The same command resumes from
there, and writes the tables and plots afresh.

Example:
    fsa-py study cowen2014 --out cowen
    fsa-py study plan.toml --out plan
"""

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import Any

from fsa_py import study
from fsa_py.cli._options import add_output_options
from fsa_py.cli._report import Report, show
from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.files import write_csv
from fsa_py.study.cowen import TABLES, Cowen2014
from fsa_py.study.description import read_description

PAPER = "cowen2014"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY", help=f"a TOML file, or {PAPER}")
    add("--replicates", type=int, metavar="R", help="data sets for each scenario")
    add("--seed", type=int, help="in place of the file's seed; by default 1")
    add(
        "--jobs", "--n-jobs", type=int, default=-1, metavar="J", help="cores to use; by default all"
    )
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, as tcp://HOST:PORT")
    add("--joint", action="store_true", help=f"{PAPER}: fit the joint batch model too")
    add_output_options(parser)


def run(args: argparse.Namespace, report: Report) -> None:
    options = {name: x for name in ("replicates", "seed") if (x := getattr(args, name)) is not None}
    options |= {"n_jobs": args.jobs, "scheduler": args.scheduler}
    if args.study == PAPER:
        _report_paper(_resumable(study.cowen2014, options | {"joint": args.joint}, report), report)
        return
    if args.joint:
        raise InputError(f'--joint is for {PAPER}. In a file, add "joint" to the methods.')
    if not Path(args.study).exists() and "?" in (hint := suggestion(args.study, [PAPER])):
        raise InputError(f"There is no file {args.study}.{hint}")
    is_design, arguments = read_description(args.study)
    if is_design:
        report.reserve("precision.csv", "effort.csv", "trials.csv", "design.png")
        _report_design(study.design(**arguments | options), report)
    else:
        _report_study(_resumable(study.run, arguments | options, report), report)


def _resumable(function: Any, arguments: dict[str, Any], report: Report) -> Any:
    try:
        found = function(**arguments, out=report.out)
    except KeyboardInterrupt:
        if report.out is not None:
            kept = f"The finished scenarios are in {report.out}. The same command resumes."
            show(kept, sys.stderr)
        raise
    # The folder has proved to be this study's, so its tables are ours to write again.
    report.overwrite = True
    report.value("settings", found.settings)
    report.text(repr(found))
    report.table("failures", found.failures(), text="")
    return found


def _report_study(found: study.Study, report: Report) -> None:
    summary = found.summary()
    report.table("summary", summary, text="")
    _replicates(found, report)
    for name in summary["parameter"].unique():
        if name:
            report.plot(f"estimates_{name}", partial(found.plot, name))


def _report_paper(found: Cowen2014, report: Report) -> None:
    report.value("agreement", found.agreement())
    report.table("summary", found.results(), text="")
    for number in TABLES:
        report.table(f"table{number}", found.table(number), text="")
    report.table("abundance", found.abundance(), text="")
    report.table("performance", found.summary(), text="")
    _replicates(found, report)
    for number in (1, 2, 3):
        report.plot(f"figure{number}", partial(lambda n: found.figure(n).axes, number))


def _replicates(found: study.Study, report: Report) -> None:
    """Only as a file, since they would swamp a JSON document."""
    if report.out is not None:
        write_csv(path := report.out / "replicates.csv", found.to_frame(), overwrite=True)
        report.say(f"Every estimate is in {path}", gap=True)


def _report_design(found: study.StudyDesign, report: Report) -> None:
    report.value("settings", found.settings)
    report.text(repr(found))
    for name in ("precision", "effort", "trials"):
        if found[name] is not None:
            report.table(name, found[name], text="")
    report.plot("design", found.plot)
