"""The result of a stratified two-sample estimate."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.errors import InputError
from fsa_py.core.plotting import axes
from fsa_py.core.rformat import format_table, html_table, html_text, r_round
from fsa_py.fsa import drawing
from fsa_py.fsa.conventions import decimals, limit_labels, warn_of_fixed_level
from fsa_py.fsa.result import ESTIMATE_COLUMNS, Result
from fsa_py.fsa.single_census import warn_of_parm
from fsa_py.fsa.strata_counts import SIDES
from fsa_py.fsa.tag_loss import described

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ALPHA = 0.05
LEAST_EXPECTED = 5


class Stratified(Result):
    """Abundance from two stratified samples.

    Attributes
    ----------
    total, pooled
        The stratified estimate, and the Petersen estimate that ignores the strata (in Chapman's
        form, unless `method` names another): estimate, se, lcl, ucl.
    strata
        The tables of `to_frame`, under "recovery" and "release".
    tests
        The tests of pooling, and for a rectangular table the "fit" of Darroch's model:
        chi_square, df, p_value and least_expected.
    pooling_safe
        Whether some test of pooling passes at 5%, so that `pooled` may be used.
    marked, caught, recaptured
        The counts, after any pooling.
    method, conf_level, losses
        The estimator, the level of the limits, and any rates of tag loss and handling mortality.
    """

    def to_frame(self, strata: str | None = None) -> pd.DataFrame:
        """One row a stratum: stratum, sample, estimate, se, lcl, ucl, note.

        `strata` is "recovery" or "release". A square table has both, and gives the first by
        default; a rectangular one has only those of its shorter side.
        """
        side = next(iter(self.strata)) if strata is None else match_arg(strata, SIDES, "strata")
        if side not in self.strata:
            raise InputError(
                f"The {side} strata outnumber the others, so their sizes cannot be estimated."
                f" Join some with `pool_{side}`."
            )
        return pd.DataFrame(self.strata[side], copy=True)

    def _rows(self) -> pd.DataFrame:
        rows = self.to_frame().set_index("stratum")[ESTIMATE_COLUMNS].rename_axis(None)
        return pd.concat([rows, self.total.to_frame("All").T])

    @checked()
    def summary(self, digits: int = 0) -> pd.DataFrame:
        """N and SE of each stratum, and of their total as the row "All"."""
        rows, digits = self._rows(), decimals(digits)
        return pd.DataFrame(
            {"N": r_round(rows.estimate, digits), "SE": r_round(rows.se, digits + 1)}
        )

    @checked()
    def confint(
        self,
        parm: object = None,
        level: float | None = None,
        conf_level: float | None = None,
        digits: int = 0,
    ) -> pd.DataFrame:
        """The limits of each stratum and of the total, at the level given to `stratified`."""
        warn_of_parm(parm)
        warn_of_fixed_level(self.conf_level, "stratified", level, conf_level)
        limits = self._rows()[["lcl", "ucl"]].set_axis(limit_labels(self.conf_level), axis=1)
        return r_round(limits, decimals(digits))

    @checked()
    def coef(self) -> "pd.Series[float]":
        """The unrounded estimate of each stratum."""
        return self._rows()["estimate"].iloc[:-1].rename(None)

    def totals(self) -> pd.DataFrame:
        """The stratified and the pooled estimate, one row each."""
        return pd.DataFrame([self.total, self.pooled], index=["stratified", "pooled Petersen"])

    def verdict(self) -> str:
        """What the tests say of pooling, in a sentence."""
        tests = self.tests.drop(index="fit", errors="ignore")
        passed = tests[~(tests.p_value < ALPHA)]
        if len(self.marked) == 1 or len(self.caught) == 1:
            return "One sample has a single stratum, so the estimate is a pooled one."
        if passed.empty:
            return "Every test rejects pooling: use the stratified estimate."
        sparse = " Expected counts are small, so the tests say little."
        return (
            f"Pooling is not rejected ({', '.join(passed.index)}), so the pooled estimate may be"
            f" used.{sparse * (not (passed.least_expected >= LEAST_EXPECTED).any())}"
        )

    def _title(self) -> str:
        name = "Darroch's estimate" if self.method == "Darroch" else f"{self.method} estimates"
        side = f"{next(iter(self.strata))} " * (self.method == "Darroch")
        return f"{name} by {side}stratum, with {100 * self.conf_level:g}% limits"

    def _notes(self, losses: bool = True) -> list[str]:
        doubts = [
            f"{f'{side} ' * (self.method == 'Darroch')}stratum".capitalize()
            + f" {row.stratum}: {row.note}."
            for side, rows in self.strata.items()
            for row in rows.itertuples()
            if row.note and (self.method == "Darroch" or side == "recovery")
        ]
        return [
            self.verdict(),
            *([described(self.losses)] if self.losses and losses else []),
            *doubts,
        ]

    def __repr__(self) -> str:
        return self.format()

    def format(self, losses: bool = True) -> str:
        """The result as it prints, with any rates of loss if `losses`."""
        return "\n\n".join(
            [
                f"{self._title()}\n{format_table(r_round(self._rows().iloc[:-1], 1))}",
                f"Total\n{format_table(r_round(self.totals(), 1))}",
                f"Tests\n{format_table(r_round(self.tests, 4))}",
                "\n".join(self._notes(losses)),
            ]
        )

    def _repr_html_(self) -> str:
        tables = {
            self._title(): self._rows().iloc[:-1],
            "Total": self.totals(),
            "Tests": self.tests,
        }
        parts = [html_table(rows, title, 5) for title, rows in tables.items()]
        return "\n".join([*parts, *map(html_text, self._notes())])

    @checked()
    def plot(self, strata: str | None = None, *, ax: "Axes | None" = None, **frame: Any) -> "Axes":
        """Each stratum's estimate with its limits; `strata` is as in `to_frame`."""
        ax, rows = axes(ax), self.to_frame(strata)
        places = np.arange(1, len(rows) + 1)
        doubt = np.where(rows["note"] == "", "", "doubtful")
        drawing.error_bars(ax, places, rows["estimate"], rows["lcl"], rows["ucl"], doubt)
        drawing.name_occasions(ax, list(rows["stratum"]))
        total = self.total
        main = (
            f"{self.method}: total {total.estimate:,.0f}"
            f" ({100 * self.conf_level:g}% limits {total.lcl:,.0f} to {total.ucl:,.0f})"
        )
        side = rows["sample"].iloc[0].capitalize()
        xlab = f"{side} stratum" if self.method == "Darroch" else "Stratum"
        xlim = (0.5, len(rows) + 0.5)
        return drawing.finish(ax, frame, xlab=xlab, ylab="Abundance (N)", main=main, xlim=xlim)
