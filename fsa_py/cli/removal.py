"""Removal and depletion estimates from the catch of each pass.

FILE has a row for each pass, a row for each site with a column for each pass, or
a row for each fish with its pass.
The estimates are those of FSA's removal and depletion. Unless --method is given,
it is Carle and Strub's, or Leslie's if the effort changes from pass to pass.

Example:
    fsa-py removal bass.csv
    fsa-py removal reaches.xlsx --method Zippin --by site,year --out results
"""

import argparse
from typing import Any

import pandas as pd

from fsa_py.cli import _estimates as shared
from fsa_py.cli._options import (
    add_catch_options,
    add_date_options,
    add_file_options,
    add_output_options,
    reader_options,
)
from fsa_py.cli._report import Report
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.fsa import depletion, removal
from fsa_py.fsa.removals import METHODS
from fsa_py.io import read_catches
from fsa_py.io.doubts import question

_DEPLETION = ("Leslie", "DeLury")
_TUNING = ("alpha", "beta", "Tmult")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--method", help=", ".join([*METHODS, *_DEPLETION]))
    shared.add_estimate_options(parser)
    add("--alpha", type=float, help="Carle-Strub: the prior's first shape (1)")
    add("--beta", type=float, help="Carle-Strub: the prior's second shape (1)")
    add("--Tmult", type=float, help="Moran, Schnute, Burnham: search to this times the catch (3)")
    add("--ricker-mod", action="store_true", help="Leslie, DeLury: Ricker's modification")
    add_catch_options(parser)
    add_file_options(parser)
    add_date_options(parser)
    add_output_options(parser)


def run(args: argparse.Namespace, report: Report) -> None:
    method = args.method and shared.choice(args.method, [*METHODS, *_DEPLETION], "--method")
    # A table whose rows have no labels gets the column `line`, which the file lacks.
    wanted = [name for name in args.by or () if name != "line"]
    data = read_catches(args.file, by=wanted or None, **reader_options(args))
    report.read(data.attrs["read"])
    by = _groups(data, args.by, report)
    method = _method(data, by, method, report)
    options = _options(args, method)
    report.value("method", method)
    title = f"{method} estimates, with {100 * args.conf_level:g}% limits"
    if method in _DEPLETION:
        level = {"conf_level": args.conf_level, "by": by} if by else {}
        fit = depletion("catch", "effort", data=data, **options, **level)
    else:
        fit = removal("catch", data=data, by=by or None, conf_level=args.conf_level, **options)
    if by:
        shared.report_groups(report, fit, by, "No", title)
        return
    table = fit.to_frame(args.conf_level) if method in _DEPLETION else fit.to_frame()
    legend = "q catchability" if method in _DEPLETION else "p capture probability"
    shown = (
        table.set_index("parameter")
        .rename_axis(None)
        .map(lambda x: f"{x:.7g}".replace("nan", "NA"))
    )
    report.table("estimates", table, f"{title} (No abundance, {legend})", shown.to_string())
    report.plot("catches", fit.plot)


def _groups(data: pd.DataFrame, wanted: list[str] | None, report: Report) -> list[str]:
    classes = data.attrs["read"]["reading"].get("classes", ())
    by = shared.by_columns(wanted and [*wanted, *classes], data, ("catch", "effort"))
    by = by or data.attrs["by"]
    if by and not wanted:
        report.say(f"Each {' and '.join(by)} is estimated apart; --by chooses other columns.")
    # Two series run together would pass for one with many passes.
    if (when := data.attrs["time"]) and data.duplicated([*by, when]).any():
        found = [name for name in data.attrs["by"] if name not in by]
        hint = f", as in --by {','.join(data.attrs['by'])}" if found else ""
        labels = [n for n in data.columns if n not in (*by, when, "catch", "effort")]
        apart = [n for n in labels if not data.duplicated([*by, n, when]).any()]
        sets = [found] if found else [[n] for n in apart if data[n].nunique() <= len(data) / 2]
        raise question(
            f"The same {when} comes more than once{' in a group' * bool(by)}. Give --by every "
            f"column that tells the series apart{hint}.",
            {f"For each {' and '.join(each)}": {"by": [*by, *each]} for each in sets[:4]}
            | {"To add up each pass's rows": {"tally": True}},
        )
    return list(by)


def _method(data: pd.DataFrame, by: list[str], method: str | None, report: Report) -> str:
    if "effort" not in data:
        if method in _DEPLETION:
            raise InputError(f"{method} needs the effort of each pass; name it with --effort.")
        return method or "CarleStrub"
    if data["catch"].dtype.kind == "f" and method is None:
        report.say("The catch is no count, so the method is Leslie's; see --method.")
        return "Leslie"
    efforts = data.groupby(by, observed=True)["effort"] if by else data["effort"]
    if pd.Series(efforts.nunique()).max() <= 1:
        return method or "CarleStrub"
    if method is None:
        report.say("The effort changes between passes, so the method is Leslie's; see --method.")
    elif method not in _DEPLETION:
        warn(
            f"{method} assumes the same effort on every pass, but the effort changes. "
            "--method Leslie allows for that.",
            DataWarning,
        )
    return method or "Leslie"


def _options(args: argparse.Namespace, method: str) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in _TUNING if getattr(args, name) is not None}
    if method in _DEPLETION and given:
        raise InputError(f"--{next(iter(given))} does not apply to the {method} method.")
    if method not in _DEPLETION and args.ricker_mod:
        raise InputError("--ricker-mod goes with --method Leslie or DeLury.")
    return {"method": method, **({"Ricker_mod": True} if args.ricker_mod else given)}
