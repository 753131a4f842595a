"""What the closed-form commands share: `--by`, `--conf-level`, and tables and plots by group."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from fsa_py.cli._options import names
from fsa_py.cli._report import Report
from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.plotting import axes, plain
from fsa_py.core.rformat import format_table, r_round
from fsa_py.fsa.drawing import error_bars
from fsa_py.io.tables.names import key

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 40


def add_estimate_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--by", type=names, metavar="A,B", help="estimate each site, year or group of these columns"
    )
    parser.add_argument(
        "--conf-level", type=float, default=0.95, metavar="P", help="the limits' level (0.95)"
    )


def choice(value: str, choices: Sequence[str], flag: str) -> str:
    """The choice that `value` spells in any letter case, or begins."""
    return next((c for c in choices if key(c) == key(value)), None) or match_arg(
        value[:1].upper() + value[1:], choices, flag
    )


def by_columns(wanted: list[str] | None, frame: pd.DataFrame, counts: Sequence[str]) -> list[str]:
    """The columns that `--by` names, in any letter case; `counts` cannot be among them."""
    labels = [name for name in frame.columns if name not in counts]
    chosen = []
    for name in wanted or []:
        alike = [name] if name in labels else [each for each in labels if key(each) == key(name)]
        if len(alike) != 1:
            hint = suggestion(name, labels) or " The file has no column that could name groups."
            raise InputError(f"--by {name}: there is no such column.{hint}")
        chosen += alike
    return list(dict.fromkeys(chosen))


def say_if_pooled(report: Report, frame: pd.DataFrame, by: list[str]) -> None:
    if not by and frame.attrs["read"].get("groups", 1) > 1:
        report.say("The groups are pooled; --by group estimates each.")


def printed(table: pd.DataFrame, digits: int = 3, row_names: bool = False) -> str:
    """A table as R would print it, with its fractions rounded."""
    rounded = table.apply(lambda x: r_round(x, digits) if x.dtype.kind == "f" else x)
    return format_table(rounded, width=120, row_names=row_names)


def group_labels(table: pd.DataFrame, by: list[str]) -> list[str]:
    return [" / ".join(map(str, row)) for row in table[by].itertuples(index=False)]


def say_reasons(report: Report, table: pd.DataFrame, by: list[str]) -> None:
    """Why a group's estimate is missing or doubtful; too long to stand in the printed table."""
    reasons = dict(zip(group_labels(table, by), table["reason"], strict=True))
    if lines := [f"{label}: {why}" for label, why in reasons.items() if why]:
        report.text(
            "Missing or doubtful (the column `reason`):\n  " + report.respell("\n  ".join(lines))
        )


def report_groups(
    report: Report, table: pd.DataFrame, by: list[str], name: str, title: str
) -> None:
    """One row a group, whose abundance is the column `name`, and its plot."""
    report.table("estimates", table, title, printed(table.drop(columns="reason")))
    say_reasons(report, table, by)

    def draw() -> "Axes":
        ax, places = axes(), np.arange(len(table))
        size, lower, upper = (table[name + end].astype(float) for end in ("", ".LCI", ".UCI"))
        error_bars(ax, places, size, lower, upper, np.where(table["reason"] == "", "", "doubtful"))
        step = len(table) // _MOST_LABELS + 1
        labels = [plain(label) for label in group_labels(table, by)]
        crowded = sum(map(len, labels)) > 50
        ax.set_xticks(places[::step], labels[::step], rotation=90 if crowded else 0)
        ax.set(xlabel=plain(" / ".join(by)), ylabel="Abundance", xlim=(-0.5, len(table) - 0.5))
        ax.set_title(title, fontsize="medium")
        return ax

    report.plot("abundance", draw)
