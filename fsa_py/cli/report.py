"""A whole analysis, as report.html, tables.xlsx and analysis.toml.

FILE holds capture histories, counts, catches or batch marks. The report chooses the
analysis that suits them, and says what it assumed. FILE may also be an analysis.toml,
which is then run again, or fits that were saved as .json.

Example:
    fsa-py report captures.csv --out results
    fsa-py report reaches.xlsx --area area_m2 --out results
    fsa-py report results/analysis.toml
"""

import argparse
import textwrap
from typing import Any

from fsa_py.cli._options import add_reading_options, names, numbers, reader_options
from fsa_py.cli._report import Report
from fsa_py.reporting.output.page import headline
from fsa_py.reporting.output.rounding import Shown
from fsa_py.reporting.output.workbook import sheets
from fsa_py.reporting.running import write_report
from fsa_py.reporting.settings import DESIGNS, KEYS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", help="the report's folder (report, or that of the analysis.toml)")
    add("--overwrite", action="store_true", help="replace a report that DIR already holds")
    add("--json", action="store_true", help="print the tables as one JSON document")
    add("--title", help="the report's heading")
    add("--design", choices=DESIGNS[:-1], help="the kind of study, if the report chose wrongly")
    add("--by", type=_columns, metavar="A,B", help="analyse each site or species apart; or none")
    add("--group-by", type=_columns, metavar="A,B", help="groups within the models; or none")
    add("--effects", type=_columns, metavar="A,B", help="numeric columns that models may use")
    add("--area", metavar="SIZE", help='for densities: "2.5 ha", or a column')
    add("--length", metavar="SIZE", help='for densities along a stream: "120 m", or a column')
    add(
        "--abundance",
        action=argparse.BooleanOptionalAction,
        help="whether every unmarked animal caught was recorded (yes)",
    )
    add("--time-intervals", "--intervals", type=numbers, metavar="1,2", help="between occasions")
    add("--labels", type=names, metavar="A,B", help="a name for each occasion")
    add("--method", help="for counts, catches or batch marks: the estimator")
    add("--strata", type=names, metavar="A,B", help="the columns that name the strata")
    add("--layout", help="of batch marks or recoveries, if a message asks")
    add("--pool-strata", metavar="1+2,5+6", help="stratified samples: the strata to join")
    add("--chat", type=float, metavar="C", help="the overdispersion, in place of its estimate")
    add("--bootstrap", type=int, metavar="N", help="studies to simulate, if a test needs them (50)")
    add("--seed", type=int, metavar="N", help="the seed of any simulation (1)")
    add_reading_options(parser)


def _columns(text: str) -> list[str]:
    return [] if text == "none" else names(text)


def run(args: argparse.Namespace, report: Report) -> None:
    options: dict[str, Any] = {
        name: getattr(args, name) for name in (*KEYS, "layout") if name in args
    }
    analysis, files = write_report(
        args.file, args.out, args.overwrite, options | reader_options(args)
    )
    if analysis.facts is not None:
        report.read(analysis.facts)
    for text in analysis.found.choices:
        report.say(textwrap.fill(text, 100, break_on_hyphens=False))
    report.value("design", analysis.settings.design)
    for name, table in sheets(analysis.found, analysis.facts).items():
        report.table(name, table, text="")
    report.text(as_text(headline(analysis.found)))
    report.wrote(files)


def as_text(table: Shown) -> str:
    rows = [table.columns, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return f"{table.title}\n" * bool(table.title) + "\n".join(
        "  ".join(
            cell.rjust(width) if numeric else cell.ljust(width)
            for cell, width, numeric in zip(row, widths, table.numeric, strict=True)
        ).rstrip()
        for row in rows
    ).replace("\N{EN DASH}", "-")
