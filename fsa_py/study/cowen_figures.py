"""Figures 1 to 3 of Cowen, Besbeas, Morgan and Schwarz (2014), from our replicates."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from fsa_py.core.arrays import Floats
from fsa_py.study.plots import boxes
from fsa_py.study.published import METHODS, OCCASIONS, RATES
from fsa_py.study.scenarios import scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND = ["CMAS (individual tags)", "L (likelihood)", "H (pseudo-likelihood)", "J (joint)"]
_FIGURE_3_SURVIVAL = 0.8


def rates(replicates: pd.DataFrame, parameter: str, N: int) -> "Figure":
    """Estimates of p or phi: a panel for each true survival, and boxes for each true capture."""
    figure, panels = _panels()
    rows = replicates[replicates["parameter"] == parameter]
    for letter, ax, phi in zip("abc", panels, RATES, strict=True):
        truths = RATES if parameter == "p" else [phi] * len(RATES)
        boxes(ax, _by_method(rows[rows["phi"] == phi], "p", RATES), truths, list(map(str, RATES)))
        ax.set_ylim(-0.04, 1.04)
        ax.set_title(rf"({letter})  $N$ = {N}, $\phi$ = {phi}", loc="left", size=10)
        ax.set_ylabel(r"Capture, $\hat{p}$" if parameter == "p" else r"Survival, $\hat{\phi}$")
    return _finished(figure, "True capture probability, $p$", "True value")


def abundance(replicates: pd.DataFrame, N: int) -> "Figure":
    """Estimates of abundance: a panel for each true capture, and boxes for each occasion."""
    figure, panels = _panels()
    phi, occasions = _FIGURE_3_SURVIVAL, range(1, OCCASIONS + 1)
    rows = replicates[(replicates["parameter"] == "N") & (replicates["phi"] == phi)]
    for letter, ax, p in zip("abc", panels, RATES, strict=True):
        expected = scenario({"N": N, "k": OCCASIONS, "phi": phi, "p": p}).expected_abundance()
        here = rows[rows["p"] == p]
        top = min(1.05 * here["estimate"].max(), 3.1 * expected.max())
        estimates = _by_method(here, "occasion", occasions)
        boxes(ax, estimates, expected.tolist(), list(map(str, occasions)), top)
        ax.set_title(
            rf"({letter})  $N$ = {N}, $\phi$ = {phi}, $p$ = {p}", loc="left", size=10, pad=11
        )
        ax.set_ylabel(r"Abundance, $\hat{N}_j$")
    return _finished(figure, "Occasion, $j$", "Expected")


def _by_method(rows: pd.DataFrame, column: str, values: Any) -> dict[str, list[Floats]]:
    methods = [*METHODS, "J"] if (rows["method"] == "J").any() else METHODS
    return {
        method: [
            rows.loc[(rows["method"] == method) & (rows[column] == value), "estimate"].to_numpy()
            for value in values
        ]
        for method in methods
    }


def _panels() -> tuple["Figure", Any]:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(3, 1, figsize=(6.7, 8.2), sharex=True, layout="constrained")
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", color="0.92", linewidth=0.6)
        ax.set_axisbelow(True)
    return figure, panels


def _finished(figure: "Figure", xlabel: str, line: str) -> "Figure":
    bottom = figure.axes[-1]
    bottom.set_xlabel(xlabel)
    handles = bottom.get_legend_handles_labels()[0]
    style = {
        "ncols": 4 if len(handles) == 4 else 3,
        "frameon": False,
        "fontsize": 9,
        "columnspacing": 1.2,
        "handlelength": 1.4,
    }
    figure.legend(
        handles, [*_LEGEND[: len(handles) - 1], line], loc="outside upper center", **style
    )
    return figure
