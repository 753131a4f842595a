"""A POPAN analysis of a simulated spawning run, whose true abundance is known."""

from typing import TYPE_CHECKING

import numpy as np

from fsa_py.cli._report import Report
from fsa_py.core.arrays import Ints
from fsa_py.core.plotting import legend
from fsa_py.results.summary import table_text
from fsa_py.rmark import mark

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ORDER = 20
NAME = "POPAN"

FISH, SURVIVAL, CAPTURE = 1500, 0.7, 0.4
ARRIVAL = (0.10, 0.15, 0.25, 0.22, 0.13, 0.08, 0.04, 0.03)


def spawning_run() -> tuple[list[str], Ints]:
    """The histories of the fish that were caught, and the number alive each week."""
    random, week = np.random.default_rng(1), np.arange(len(ARRIVAL))
    arrives = random.choice(week, FISH, p=ARRIVAL)[:, None]
    alive = (week >= arrives) & (week < arrives + random.geometric(1 - SURVIVAL, (FISH, 1)))
    caught = alive & (random.random(alive.shape) < CAPTURE)
    return ["".join(row) for row in np.where(caught[caught.any(axis=1)], "1", "0")], alive.sum(0)


def run(report: Report) -> None:
    histories, alive = spawning_run()
    report.say('== POPAN: mark(fish, model="POPAN", model_parameters={"pent": "~time"}) ==', True)
    report.say(
        f"A simulated run of {FISH:,} salmon over {len(ARRIVAL)} weeks, with survival {SURVIVAL} "
        f"and capture {CAPTURE};\n{len(histories):,} were caught."
    )
    fit = mark(histories, model="POPAN", model_parameters={"pent": "~time"})
    real = fit.real().drop(columns="note").round(3)
    report.table("popan_real", fit.real(), "Real parameters", table_text(real))
    abundance = fit.results.derived["N Population Size"].assign(true=alive).rename_axis("week")
    report.table("popan_abundance", abundance, "Abundance by week", table_text(abundance.round(1)))

    def draw() -> "Axes":
        ax: Axes = fit.plot()
        ax.plot(abundance.index, alive, "k_", markersize=14, label="true abundance")
        ax.set_xlabel("Week")
        ax.set_title("POPAN estimates for a simulated spawning run", fontsize="medium")
        legend(ax)
        return ax

    report.plot("popan_abundance", draw)
