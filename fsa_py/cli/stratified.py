"""Abundance from two samples, stratified by time or place.

FILE has a row for each stratum, such as a week at a trap, with its marked,
caught (or unmarked) and recaptured animals. The total is then the sum of Chapman
estimates. If animals move between strata, give a row for each release stratum
and a column for each recovery stratum, for Darroch's estimate:

    week,    1,   2,  marked
    1,      40,  10,     200
    2,      15,  45,     300
    caught, 500, 400,

FILE may also hold the animals or histories of two samples, with --strata,
--classes or --state. The pooled Petersen estimate and its tests are given too.

Example:
    fsa-py stratified weekly-trap.csv
    fsa-py stratified smolts.xlsx --pool 1+2,7+8 --tag-loss 0.05 --tag-loss-se 0.01
"""

import argparse
from typing import Any

import pandas as pd

from fsa_py.cli import _estimates as shared
from fsa_py.cli._options import (
    add_count_options,
    add_history_options,
    add_output_options,
    names,
    reader_options,
)
from fsa_py.cli._report import Report
from fsa_py.cli._tag_loss import add_loss_options, loss_options
from fsa_py.core.arrays import Ints
from fsa_py.fsa.grouping import Groups, Row, tabulate
from fsa_py.fsa.stratified_census import METHODS, stratified
from fsa_py.fsa.stratified_fit import Stratified
from fsa_py.io.reading import CHOICES
from fsa_py.io.shapes.recoveries import LAYOUTS
from fsa_py.io.shapes.strata import read_strata

_COLUMNS = ["N", "N.se", "N.LCI", "N.UCI", "pooled", "pooled.se"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", help=", ".join(METHODS))
    add("--strata", type=names, metavar="A,B", help="the columns that name the strata")
    add("--pool-release", metavar="A+B,C+D", help="release strata to join")
    add("--pool-recovery", metavar="A+B,C+D", help="recovery strata to join")
    add("--layout", choices=LAYOUTS, help="of a table of recaptures, if a message asks")
    shared.add_estimate_options(parser)
    add_loss_options(parser)
    add_count_options(parser)
    add_history_options(parser)
    add_output_options(parser)
    pool, marked = (parser._option_string_actions[flag] for flag in ("--pool", "--marked"))
    pool.choices, pool.metavar = None, "A+B,C+D"
    pool.help = "strata to join in both samples; or day, week, month or year, to pool dates"
    marked.help = "marked animals released in the stratum"


def run(args: argparse.Namespace, report: Report) -> None:
    reading = reader_options(args) | {"layout": args.layout}
    options: dict[str, Any] = {
        "method": args.method and shared.choice(args.method, METHODS, "--method"),
        "pool": None if args.pool in CHOICES["pool"] else reading.pop("pool", None),
        "pool_release": args.pool_release,
        "pool_recovery": args.pool_recovery,
        "conf_level": args.conf_level,
    }
    data = read_strata(args.file, by=args.by, **reading)
    report.read(data.attrs["read"])
    options |= loss_options(args, report)
    if by := data.attrs.get("by"):
        _report_studies(data, by, options, report)
        return
    fit = stratified(data, **options)
    report.value("method", fit.method)
    report.value("total", fit.total)
    report.value("pooling_safe", fit.pooling_safe)
    counts = _counts(fit)
    report.table(
        "counts", counts, "Counts", shared.printed(counts.rename_axis(None), row_names=True)
    )
    report.text(fit.format(losses=False))
    report.table("estimates", fit.to_frame(), text="")
    if fit.method == "Darroch" and len(fit.strata) > 1:
        report.table("releases", fit.to_frame("release"), text="")
    report.table("total", fit.totals().rename_axis("estimator"), text="")
    report.table("tests", fit.tests.rename_axis("test"), text="")
    report.plot("abundance", fit.plot)


def _counts(fit: Stratified) -> pd.DataFrame:
    """The counts after pooling, in a layout that the command reads."""
    if fit.method == "Darroch":
        table = pd.concat([fit.recaptured, fit.caught.to_frame("caught").T])
        return pd.DataFrame(table.assign(marked=fit.marked).rename_axis("stratum"))
    columns = {"caught": fit.caught.to_numpy(), "recaptured": fit.recaptured.to_numpy().diagonal()}
    return pd.DataFrame(fit.marked.to_frame("marked").assign(**columns).rename_axis("stratum"))


def _report_studies(
    data: pd.DataFrame, by: list[str], options: dict[str, Any], report: Report
) -> None:
    parts = []

    def estimate(rows: Ints) -> list[Row]:
        fit = stratified(data.iloc[rows], **options)
        parts.append(fit.to_frame().assign(**data[by].iloc[rows[0]]))
        figures = [*fit.total, fit.pooled.estimate, fit.pooled.se]
        return [dict(zip(_COLUMNS, figures, strict=True))]

    groups = Groups(by, data, len(data))
    table = tabulate(groups.labels, groups.rows, estimate, _COLUMNS)
    title = f"Stratified estimates, with {100 * options['conf_level']:g}% limits"
    shared.report_groups(report, table, by, "N", title)
    if parts:
        report.table("strata", pd.concat(parts, ignore_index=True), text="")
