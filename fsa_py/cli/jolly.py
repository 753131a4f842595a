"""Jolly-Seber estimates for an open population.

FILE holds capture histories (one row per capture, history strings, a 0/1 column
for each occasion, or MARK's .inp) or a Method B table. The estimates are those
of FSA's mrOpen: abundance N, survival phi, recruits B and marked animals M.

Example:
    fsa-py jolly trout.csv
    fsa-py jolly captures.xlsx --pool month --by site --out results
"""

import argparse
import functools
from typing import TYPE_CHECKING, Any

import pandas as pd

from fsa_py.cli import _estimates as shared
from fsa_py.cli._options import add_history_options, add_output_options, reader_options
from fsa_py.cli._report import Report
from fsa_py.core.errors import InputError
from fsa_py.core.estimate_plot import draw_estimates
from fsa_py.core.plotting import axes
from fsa_py.fsa import capHistSum, mrOpen
from fsa_py.fsa.drawing import name_occasions
from fsa_py.fsa.mr_open import OBSERVED, PARAMETERS, TYPES, MrOpen
from fsa_py.io import read_method_b
from fsa_py.io.reading import Reading
from fsa_py.io.shapes.any_shape import OPEN, read_shapes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTS = {"N": "abundance", "phi": "survival"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--type", default="Jolly", help=f"the limits: {', '.join(TYPES)} (Jolly)")
    add("--phi-type", default="SD", help="SE leaves chance survival out of phi's error (SD)")
    add("--bottom", metavar="FILE", help="a Method B table's bottom, if FILE is only its top")
    shared.add_estimate_options(parser)
    add_history_options(parser)
    add_output_options(parser)


def run(args: argparse.Namespace, report: Report) -> None:
    options: dict[str, Any] = {
        "type": shared.choice(args.type, TYPES, "--type"),
        "phi_type": shared.choice(args.phi_type, ("SD", "SE"), "--phi-type"),
        "conf_level": args.conf_level,
    }
    data = _read(args)
    if isinstance(data, tuple):
        report.read(data[0].attrs["read"])
        report_fit(report, mrOpen(*data, **options))
        return
    report.read(data.attrs["read"])
    by = data.attrs["by"]
    shared.say_if_pooled(report, data, by)
    if len(data["ch"].iloc[0]) < 3:
        raise InputError(
            "The Jolly-Seber method needs three occasions; for two, see `fsa-py closed`."
        )
    if len(set(data.attrs.get("time_intervals", ()))) > 1:
        report.say("phi and B are for each whole interval, not for a unit of time.")
    if by:
        _report_groups(report, mrOpen(data, by=by, **options), by, data.attrs.get("occasions"))
    else:
        report_fit(report, mrOpen(capHistSum(data), **options), data.attrs.get("occasions"))


def _read(args: argparse.Namespace) -> Any:
    options = reader_options(args) | {"by": args.by}
    if args.bottom:
        return read_method_b(args.file, args.bottom, **options)
    return read_shapes(args.file, Reading.of(options, purpose="counted"), OPEN)


def report_fit(
    report: Report, fit: MrOpen, labels: list[str] | None = None, prefix: str = ""
) -> None:
    """FSA's table, printed in its three parts, and plots of abundance and survival."""
    table = fit.df.reset_index(drop=True)
    table.insert(0, "occasion", range(1, len(table) + 1))
    table = _labelled(table, labels)
    report.table(
        prefix + "estimates", table, text=_text(table, f"{100 * fit.conf_level:g}% {fit.type}")
    )
    report.table(prefix + "unrounded", fit.to_frame(), text="")
    for parameter, name in _PLOTS.items():
        report.plot(prefix + name, functools.partial(_plot, fit, parameter, labels))


def _labelled(table: pd.DataFrame, labels: list[str] | None) -> pd.DataFrame:
    if labels and "label" not in table and labels != [str(i + 1) for i in range(len(labels))]:
        column = table["occasion"].map(dict(enumerate(labels, 1)))
        table.insert(list(table.columns).index("occasion") + 1, "label", column)
    return table


def _text(table: pd.DataFrame, limits: str) -> str:
    if "label" in table:
        table = table.assign(label="(" + table["label"] + ")")
    keys = [name for name in ("occasion", "label") if name in table]
    estimates = [name for p in ("N", "phi", "B", "M") for name in (p, f"{p}.se") if name in table]
    parts = {
        "Observed (m marked, n caught, R released, r caught again, z missed but alive)": OBSERVED,
        "Estimates (N abundance, phi survival, B recruits, M marked animals)": estimates,
        f"Limits ({limits})": [name for name in table.columns if name.endswith((".lci", ".uci"))],
    }
    return "\n\n".join(
        f"{title}\n{shared.printed(table[[*keys, *columns]])}" for title, columns in parts.items()
    )


def _plot(fit: MrOpen, parameter: str, labels: list[str] | None) -> "Axes":
    return name_occasions(fit.plot(parameter), labels)


def _report_groups(
    report: Report, table: pd.DataFrame, by: list[str], labels: list[str] | None
) -> None:
    table = _labelled(table, labels)
    groups = {
        shared.group_labels(rows, by)[0]: rows.drop(columns=by)
        for _, rows in table.dropna(subset="occasion").groupby(by, observed=True, sort=False)
    }
    report.table("estimates", table, text="")
    for label, rows in groups.items():
        tenths = [name for name in rows.columns if name[0] in "MNB"]
        report.text(
            f"== {' / '.join(by)}: {label} ==\n"
            + _text(rows.round(dict.fromkeys(tenths, 1)), "lower, upper")
        )
    shared.say_reasons(report, table, by)
    for parameter, name in _PLOTS.items():
        report.plot(
            name, functools.partial(_plot_groups, groups, parameter, labels, " / ".join(by))
        )


def _plot_groups(
    groups: dict[str, pd.DataFrame], name: str, labels: list[str] | None, legend: str
) -> "Axes":
    columns = {name: "estimate", f"{name}.lci": "lcl", f"{name}.uci": "ucl"}
    if not groups:
        return axes()
    parts = (rows[["occasion", *columns]].assign(group=label) for label, rows in groups.items())
    table = pd.concat(parts).rename(columns={**columns, "group": f"{legend} "}).assign(note="")
    ticks = {float(n): label for n, label in enumerate(labels or (), 1)}
    ylabel = f"{PARAMETERS[name]} ({name})"
    return draw_estimates(
        table, "occasion", [f"{legend} "], ylabel, xlabel="Occasion", ticks=ticks, joined=False
    )
