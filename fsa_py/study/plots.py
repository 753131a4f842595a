"""Box plots of simulated estimates, and the wording of their labels."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.core.plotting import axes, legend, plain
from fsa_py.study.estimates import PARAMETERS
from fsa_py.study.scenarios import SETTINGS, Scenario, scenario, varies

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, whose colours readers with colour blindness can tell apart.
COLOURS = ("#D55E00", "#009E73", "#F0E442", "#56B4E9", "#CC79A7", "#E69F00", "#0072B2", "#999999")
NAMES = {"phi": "Survival", "p": "Capture", "N": "Abundance", "superpopulation": "Superpopulation"}

_GROUP_WIDTH = 0.78


def setting(settings: Scenario, name: str) -> Any:
    """A setting as one cell of a table: a number, or the text of a rate that varies."""
    value = getattr(settings, name)
    if not isinstance(value, tuple):
        return value
    if isinstance(value[0], tuple):
        return " / ".join(" ".join(f"{each:.4g}" for each in row) for row in value)
    return " ".join(f"{each:.4g}" for each in value) if varies(value) else value[0]


def figure_text(value: float) -> str:
    """A figure in a column that holds both probabilities and abundances."""
    if np.isnan(value):
        return "NA"
    return (
        f"{value:.3f}"
        if abs(value) < 10
        else f"{value:.1f}"
        if abs(value) < 1e7
        else f"{value:.2g}"
    )


def boxes(
    ax: "Axes",
    estimates: Mapping[str, Sequence[Floats]],
    truths: Sequence[float],
    labels: Sequence[str],
    top: float | None = None,
) -> None:
    """For each label, a box for each method and a line at the truth.

    Estimates above `top` are not drawn, but counted at the upper edge.
    """
    centres, width = np.arange(len(labels)), _GROUP_WIDTH / len(estimates)
    line = {"color": "0.15", "linewidth": 0.7}
    for place, (method, groups) in enumerate(estimates.items()):
        positions = centres + (place + 0.5) * width - _GROUP_WIDTH / 2
        drawn = ax.boxplot(
            [values[np.isfinite(values)] for values in groups],
            positions=positions,
            widths=0.8 * width,
            patch_artist=True,
            manage_ticks=False,
            boxprops={"facecolor": COLOURS[place % len(COLOURS)], "linewidth": 0.7},
            whiskerprops=line,
            capprops=line,
            medianprops=line | {"linewidth": 1.1},
            flierprops={"markersize": 2.2, "markeredgewidth": 0.5, "markeredgecolor": "0.3"},
        )
        drawn["boxes"][0].set_label(plain(method))
        for x, values in zip(positions, groups, strict=True):
            if top is not None and (beyond := int((values > top).sum())):
                ax.text(x, top, f"+{beyond}", ha="center", va="bottom", size=6, color="0.3")
    ax.hlines(truths, centres - 0.46, centres + 0.46, "black", lw=1.3, zorder=1, label="Truth")
    ax.set_xticks(centres, labels)
    ax.set_xlim(-0.6, len(labels) - 0.4)
    if top is not None:
        ax.set_ylim(0, top)


def study_boxes(
    replicates: pd.DataFrame,
    settings: Mapping[str, Any],
    parameter: str | None,
    occasion: int | None,
    ax: "Axes | None",
) -> "Axes":
    held = [name for name in ("N", *PARAMETERS) if (replicates["parameter"] == name).any()]
    if not held:
        raise InputError("Every fit failed, so there is nothing to plot.")
    name = held[0] if parameter is None else match_arg(parameter, sorted(set(held)), "parameter")
    rows = replicates[replicates["parameter"] == name]
    scenarios = [scenario(each) for each in settings["scenarios"]]
    if occasions := sorted(set(rows["occasion"].dropna())):
        middle = (min(each.k for each in scenarios) + 1) // 2
        occasion = min(occasions, key=lambda j: abs(j - middle)) if occasion is None else occasion
        if occasion not in occasions:
            raise InputError(f"`occasion` must be one of {listing(occasions, 30)}.")
        rows = rows[rows["occasion"].fillna(occasion) == occasion]
    parts = [rows[rows["scenario"] == number] for number in range(1, len(scenarios) + 1)]
    estimates = {
        method: [part.loc[part["method"] == method, "estimate"].to_numpy() for part in parts]
        for method in settings["methods"]
        if (rows["method"] == method).any()
    }
    truths = [part["truth"].mean() for part in parts]
    # One estimate near infinity would flatten every box.
    top = 4 * float(np.nanmax(truths))
    ax = axes(ax)
    far = 0 < top < rows["estimate"].max() and name not in ("phi", "p")
    boxes(ax, estimates, truths, _scenario_labels(scenarios), top if far else None)
    ax.set_xlabel("Scenario")
    ax.set_ylabel(f"{NAMES[name]} estimate" + (f", occasion {occasion}" if occasions else ""))
    ax.legend(frameon=False, ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1.03))
    return ax


def _scenario_labels(scenarios: list[Scenario]) -> list[str]:
    """The settings that differ; or the scenarios' numbers, where those would not fit."""
    cells = {name: [setting(each, name) for each in scenarios] for name in SETTINGS}
    if all("pent" not in each.settings() for each in scenarios):
        del cells["pent"]  # it only follows k
    differing = {name: values for name, values in cells.items() if len(set(values)) > 1}
    labels = [
        [f"{name} = {values[at]}" for name, values in differing.items()]
        for at in range(len(scenarios))
    ]
    longest = max((len(line) for label in labels for line in label), default=0)
    if not 0 < longest * len(labels) <= 75:
        return [str(number) for number in range(1, len(labels) + 1)]
    return ["\n".join(label) for label in labels]


def cv_by_parameter(ax: "Axes", precision: pd.DataFrame) -> None:
    names = list(precision["parameter"].unique())
    methods = precision.groupby("method", sort=False)
    for place, (method, rows) in enumerate(methods):
        shift = 0.12 * (place - (len(methods) - 1) / 2)
        _cv_points(ax, rows["parameter"].map(names.index) + shift, rows, place, method, "none")
    ax.set_xticks(range(len(names)), [NAMES[name] for name in names])
    ax.set(xlabel="Parameter", ylabel="CV", xlim=(-0.5, len(names) - 0.5), ylim=(0, None))
    legend(ax)


def cv_by_effort(ax: "Axes", trials: pd.DataFrame, name: str, wanted: float) -> None:
    for place, (method, rows) in enumerate(trials.groupby("method", sort=False)):
        _cv_points(ax, rows[name], rows, place, method, "-")
    ax.axhline(wanted, color="black", linewidth=1, linestyle="--", label="Wanted")
    ax.set_ylim(0, min(ax.get_ylim()[1], 4 * wanted))
    ax.locator_params(axis="x", integer=name == "k")
    legend(ax)


def _cv_points(ax: "Axes", x: Any, rows: pd.DataFrame, place: int, label: Any, line: str) -> None:
    colour = COLOURS[place % len(COLOURS)]
    style: dict[str, Any] = {"marker": "o", "mec": "0.15", "mew": 0.6, "capsize": 2}
    ax.errorbar(
        x, rows["cv"], 1.96 * rows["cv_mcse"], color=colour, ls=line, label=plain(label), **style
    )
