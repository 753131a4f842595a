"""Petersen, Schnabel and related estimates for a closed population.

FILE holds capture histories, or counts: M (marked at large), n (caught),
m (recaptured) and R (released), with a row for each sample or for each group; or
a row for each animal caught, with a column that says which were recaptures.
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
from fsa_py.cli._options import (
    add_count_options,
    add_history_options,
    add_output_options,
    reader_options,
)
from fsa_py.cli._report import Report
from fsa_py.cli._tag_loss import add_loss_options, loss_options
from fsa_py.core.errors import InputError
from fsa_py.estimators.closed import ADJUSTMENTS
from fsa_py.fsa import capHistSum, mrClosed
from fsa_py.fsa.mr_closed import METHODS
from fsa_py.io.doubts import question
from fsa_py.io.reading import Reading
from fsa_py.io.shapes.any_shape import CLOSED, read_shapes
from fsa_py.io.shapes.catches import series_columns, telling_apart
from fsa_py.io.shapes.count_roles import ROLES
from fsa_py.io.shapes.counts import accumulates

_INTERVALS = ("suggested", "binomial", "hypergeometric", "normal", "Poisson")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", help=", ".join(METHODS))
    add("--type", default="suggested", help=f"the limits: {', '.join(_INTERVALS)}")
    add("--no-chapman-mod", action="store_true", help="Schnabel: add nothing to the recaptures")
    shared.add_estimate_options(parser)
    add_loss_options(parser)
    add_count_options(parser)
    add_history_options(parser)
    add_output_options(parser)


def run(args: argparse.Namespace, report: Report) -> None:
    method = args.method and shared.choice(args.method, METHODS, "--method")
    limits = next((each for each in _INTERVALS if each.lower() == args.type.lower()), args.type)
    data = _read(args, method)
    report.read(data.attrs["read"])
    if data.attrs["read"]["shape"] == "counts":
        method, by, given = _from_counts(data, method, report)
    else:
        by = data.attrs["by"]
        shared.say_if_pooled(report, data, by)
        method = _method_for(len(data["ch"].iloc[0]), method)
        given = {"M": data if by else capHistSum(data)}
    options = {**given, "method": method, "chapman_mod": not args.no_chapman_mod}
    options |= loss_options(args, report)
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


def _read(args: argparse.Namespace, method: str | None) -> pd.DataFrame:
    reading = Reading.of(reader_options(args) | {"by": args.by}, purpose="closed")
    data: pd.DataFrame = read_shapes(args.file, reading, CLOSED)
    found = data.attrs["read"]["reading"]
    grouped = found["shape"] == "captures" and data.attrs["by"]
    # Groups that were sampled on different days may still have two samples each.
    if method in ADJUSTMENTS and grouped and len(data["ch"].iloc[0]) > 2:
        counts: pd.DataFrame = read_shapes(
            args.file, Reading.of(found | {"shape": "marks"}), CLOSED
        )
        return counts if "M" in counts else data
    return data


def _method_for(occasions: int, method: str | None) -> str:
    if method in ADJUSTMENTS and occasions > 2:
        raise question(
            f"{method} is for two samples, and the file has {occasions}. Choose two with "
            "--occasions or --select, or pool its dates with --breaks.",
            {"To use them all": {"method": "Schnabel"}},
        )
    return method or ("Petersen" if occasions == 2 else "Schnabel")


def _which_design(text: str, data: pd.DataFrame) -> InputError:
    found = data.attrs["read"]["reading"]
    columns = {role: found.get(role) for role in ("marked", "caught", "recaptured")}
    if "M" not in data:  # each row's releases are its marks
        columns |= {"marked": found.get("released") or found.get("new_marks")}
        columns |= {"released": None, "new_marks": None}
    return question(
        text,
        {
            "If each row has its own marks, for the sum": {"command": "stratified", **columns},
            "For each row apart": {"method": "Chapman", **({} if "M" in data else columns)},
            "If they count all the marks at large in one population": {"method": "Schnabel"},
        },
    )


def _from_counts(
    data: pd.DataFrame, method: str | None, report: Report
) -> tuple[str, list[str], dict[str, Any]]:
    """The method, the groups and mrClosed's arguments: are the rows samples, or groups?"""
    by = data.attrs["by"]
    labels, when = data.drop(columns=list(ROLES), errors="ignore"), data.attrs["time"]
    single = len(data) == 1 or (bool(by) and not data.duplicated(by).any())
    if method is None:
        census = "M" not in data or data["M"].iloc[0] == 0 or (when is not None and not single)
        if not census and not single and telling_apart(labels, list(labels.columns), []) is None:
            raise _which_design("The rows may be successive samples or separate groups.", data)
        series = by or series_columns(labels, when)
        parts = [part for _, part in data.groupby(series, observed=True)] if series else [data]
        if census and not all(map(accumulates, parts)):
            text = "The marked animals do not build up from row to row, as Schnabel's marks do."
            raise _which_design(text, data)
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
