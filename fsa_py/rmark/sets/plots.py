"""Plots of a set: its weights, its averages and its predictions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError
from fsa_py.core.estimate_plot import draw_estimates
from fsa_py.core.plotting import axes, colour, plain
from fsa_py.results.plots import ABUNDANCE, interval_label, plot_table
from fsa_py.results.prediction.keys import NUMBERS, combinations, separating_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = ["estimate", "lcl", "ucl"]
_MOST_LEVELS = 6  # of a second covariate, each of which gets its own curve


def plot_weights(table: pd.DataFrame, most: int, ax: "Axes | None") -> "Axes":
    """A bar for each of the `most` best models of a model table, and one for all the others."""
    if not isinstance(most, int) or most < 1:
        raise InputError(f"`most` is a number of models, 1 or more, not {most!r:.40}.")
    ranked = table.sort_values("weight", ascending=False, kind="stable")
    best, rest = ranked.iloc[:most], ranked.iloc[most:]
    delta = next(name for name in table.columns if name.startswith("Delta"))
    names = best["name"] if best["model"].duplicated().any() else best["model"]
    labels, widths = [plain(name) for name in names], best["weight"].tolist()
    texts = [f"\N{GREEK CAPITAL LETTER DELTA} {value:.1f}" for value in best[delta]]
    colours = [colour(0)] * len(best)
    if len(rest):
        labels, widths = [*labels, f"{len(rest)} more"], [*widths, rest["weight"].sum()]
        texts, colours = [*texts, ""], [*colours, "0.6"]
    ax = axes(ax)
    ax.bar_label(ax.barh(range(len(labels)), widths, color=colours), texts, padding=3, fontsize=8)
    ax.set_yticks(range(len(labels)), labels, fontsize=8)
    ax.set(xlabel=f"{delta.removeprefix('Delta')} weight", ylabel="Model")
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.margins(x=0.18)
    return ax


def plot_average(
    table: pd.DataFrame, parameter: str | None, level: float, x: str | None, ax: "Axes | None"
) -> "Axes":
    """Averages with their intervals, over time or against the column `x`."""
    if x is None:
        x = "par.index" if parameter is None else None
    else:
        x = match_arg(x, [str(name) for name in table.columns], "x")
    table = table.reset_index(drop=True)
    table["note"] = table["note"].mask((table["se"] == 0) & (table["note"] == ""), "fixed")
    given = [name for name in (x or "time", "group") if name in table]
    value = combinations(table[_NUMBERS].round(9), _NUMBERS)
    places = table.drop(columns=[*NUMBERS, "note", "fixed"], errors="ignore")
    keys = list(dict.fromkeys([*given, *separating_columns(places, given, value)]))
    rows = table[[*keys, *NUMBERS, "note"]].drop_duplicates(keys or None)
    name = "abundance" if parameter == ABUNDANCE else parameter
    label = interval_label(f"Model-averaged {name}" if name else "Estimate", level)
    return plot_table(rows, x, label, ax)


def plot_curves(
    table: pd.DataFrame, x: str, varying: Sequence[str], level: float, ax: "Axes | None"
) -> "Axes":
    """Predictions against the covariate `x`, with pointwise bands."""
    x = match_arg(x, varying, "x")
    # A covariate that merely follows x, such as its square, starts no new curve.
    others = [name for name in varying if table.groupby(["parameter", x])[name].nunique().max() > 1]
    if any(table[name].nunique() > _MOST_LEVELS for name in others):
        raise InputError(f"Too many curves to draw: let only {x} vary finely in `data`.")
    # Reals that every model ties together are one curve.
    tied: dict[bytes, list[str]] = {}
    for label, rows in table.groupby("parameter", sort=False):
        tied.setdefault(rows[[x, *_NUMBERS]].to_numpy(float).round(9).tobytes(), []).append(
            str(label)
        )
    names = {
        first: first + (f" and {len(rest)} more" if rest else "") for first, *rest in tied.values()
    }
    rows = table[table["parameter"].isin(names)]
    rows = rows.assign(parameter=rows["parameter"].map(names))
    kinds = ", ".join(dict.fromkeys(label.split()[0] for label in names))
    return draw_estimates(
        rows, x, ["parameter", *others], interval_label(kinds, level), ax, curve=True
    )
