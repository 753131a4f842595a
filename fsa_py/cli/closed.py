"""Petersen, Schnabel and related estimates for a closed population.

FILE holds capture histories, or counts: M (marked at large), n (caught),
m (recaptured) and R (released), with a row for each sample or for each group.
The estimates are those of FSA's mrClosed. Unless --method is given, it is
Petersen's for two samples and Schnabel's for more.

Example:
    fsa-py closed pike.csv
    fsa-py closed lakes.xlsx --method Chapman --by lake
"""

import argparse
from typing import Any

import pandas as pd

from fsa_py.cli import _estimates as shared
from fsa_py.cli._options import add_history_options, add_output_options, reader_options
from fsa_py.cli._report import Report
from fsa_py.core.errors import InputError
from fsa_py.estimators.closed import ADJUSTMENTS
from fsa_py.fsa import capHistSum, mrClosed
from fsa_py.fsa.mr_closed import METHODS
from fsa_py.io.shapes.catches import series_columns, telling_apart
from fsa_py.io.shapes.choices import Choices
from fsa_py.io.shapes.counts import ROLES, table_counts
from fsa_py.io.shapes.histories import inp_histories, split_options, table_histories
from fsa_py.io.tables.sources import read_as
from fsa_py.io.tables.table import ShapeError, Table

_INTERVALS = ("suggested", "binomial", "hypergeometric", "normal", "Poisson")
_MEANINGS = {
    "marked": "marked animals at large before the sample (M)",
    "caught": "animals caught (n)",
    "recaptured": "marked animals among those (m)",
    "released": "marked animals released (R)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", help=", ".join(METHODS))
    add("--type", default="suggested", help=f"the limits: {', '.join(_INTERVALS)}")
    add("--no-chapman-mod", action="store_true", help="Schnabel: add nothing to the recaptures")
    shared.add_estimate_options(parser)
    add = parser.add_argument_group("counts (needed only if a message asks)").add_argument
    for role, meaning in _MEANINGS.items():
        add(f"--{role}", metavar="COLUMN", help=meaning)
    add_history_options(parser)
    add_output_options(parser)


def run(args: argparse.Namespace, report: Report) -> None:
    method = args.method and shared.choice(args.method, METHODS, "--method")
    limits = next((each for each in _INTERVALS if each.lower() == args.type.lower()), args.type)
    data = _read(args)
    report.read(data.attrs["read"])
    if data.attrs["read"]["shape"] == "counts":
        method, by, given = _from_counts(data, method, args.by, report)
    else:
        by = shared.by_columns(args.by, data, ("ch", "freq"))
        shared.say_if_pooled(report, data, by)
        method = _method_for(len(data["ch"].iloc[0]), method)
        given = {"M": data if by else capHistSum(data)}
    options = {**given, "method": method, "chapman_mod": not args.no_chapman_mod}
    report.value("method", method)
    title = f"{method} estimate{'s' * bool(by)}, with {100 * args.conf_level:g}% limits"
    if by:
        if limits != "suggested":
            raise InputError("With groups, each gets its suggested limits; leave out --type.")
        table = mrClosed(**options, by=by, conf_level=args.conf_level)
        shared.report_groups(report, table, by, "N", title)
        return
    fit = mrClosed(**options)
    row = fit.to_frame(args.conf_level)
    bounds = fit.confint(conf_level=args.conf_level, type=limits, digits=12)
    row[["lcl", "ucl"]] = bounds.to_numpy(float)
    estimate = fit.summary(incl_SE=True) if method in ADJUSTMENTS else fit.summary()
    shown = estimate.join(fit.confint(conf_level=args.conf_level, type=limits))
    counts = pd.DataFrame({name: pd.Series(fit[name]) for name in ("M", "n", "m")})
    report.table(
        "counts", counts, "Counts (M marked, n caught, m recaptured)", shared.printed(counts)
    )
    report.table("estimates", row, title, shared.printed(shown))
    report.plot("abundance" if method in ADJUSTMENTS else "recaptures", fit.plot)


def _read(args: argparse.Namespace) -> pd.DataFrame:
    choices, file_options = split_options(reader_options(args))
    columns = {letter: getattr(args, role) for letter, role in ROLES.items()}

    def interpret(table: Table) -> pd.DataFrame:
        if any(columns.values()):
            choices.allow("", table.source, "counts")
            return table_counts(table, columns, choices.dayfirst)
        if choices != Choices(dayfirst=choices.dayfirst):
            return table_histories(table, choices)
        try:
            return table_counts(table, columns, choices.dayfirst)
        except ShapeError as not_counts:
            try:
                return table_histories(table, choices)
            except ShapeError as not_histories:
                raise ShapeError(f"{not_counts} Or: {not_histories}") from None

    return read_as(
        args.file, interpret, **file_options, records=lambda x: inp_histories(x, choices)
    )


def _method_for(occasions: int, method: str | None) -> str:
    if method in ADJUSTMENTS and occasions > 2:
        raise InputError(
            f"{method} is for two samples, and the file has {occasions}. Give --method Schnabel, "
            "or choose two 0/1 columns with --occasions."
        )
    return method or ("Petersen" if occasions == 2 else "Schnabel")


def _from_counts(
    data: pd.DataFrame, method: str | None, wanted: list[str] | None, report: Report
) -> tuple[str, list[str], dict[str, Any]]:
    """The method, the groups and mrClosed's arguments: are the rows samples, or groups?"""
    by = shared.by_columns(wanted, data, list(ROLES))
    labels, when = data.drop(columns=list(ROLES), errors="ignore"), data.attrs["time"]
    if "M" not in data and "R" not in data:
        raise InputError(
            "The counts lack the marked animals. Name their column with --marked or --released; "
            "if every animal caught was released with a mark, copy the catch into a column R."
        )
    single = len(data) == 1 or (bool(by) and not data.duplicated(by).any())
    if method is None:
        census = "M" not in data or data["M"].iloc[0] == 0 or (when is not None and not single)
        if not census and not single and telling_apart(labels, list(labels.columns), []) is None:
            raise InputError(
                "The rows may be successive samples or separate groups. Give --method Schnabel "
                "for the first, or --method Petersen (or Chapman) for the second."
            )
        method = "Schnabel" if census else "Petersen"
    if method in ADJUSTMENTS and ("M" not in data or (len(data) > 1 and data["M"].iloc[0] == 0)):
        raise InputError(f"These counts are a series of samples; {method} takes one M, n and m.")
    if not by and len(data) > 1:
        if method in ADJUSTMENTS:
            by = telling_apart(labels, list(labels.columns), []) or ["row"]
            data = data.assign(row=range(1, len(data) + 1)) if by == ["row"] else data
        else:
            by = series_columns(labels, when)
        if by:
            report.say(f"Each {' and '.join(by)} is estimated apart; --by chooses other columns.")
    if method not in ADJUSTMENTS and when and data.duplicated([*by, when]).any():
        raise InputError(f"Column '{when}' repeats. If the file holds several studies, give --by.")
    return method, by, {"data": data}
