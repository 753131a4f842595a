"""What averaging and prediction return: estimates with their covariance."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.rformat import html_table
from fsa_py.core.rlist import RList
from fsa_py.inference.intervals import normal_limits
from fsa_py.results.summary import table_text
from fsa_py.rmark.sets.plots import plot_average, plot_curves

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SAVED = 3_000  # predictions whose covariance is listed among the elements, and so is saved


class Estimates(RList):
    """A table of `estimates`, their `notes`, and the `level` of their limits."""

    def to_frame(self) -> pd.DataFrame:
        """The estimates; `note` says which are confounded or on a boundary."""
        table: pd.DataFrame = self.estimates.assign(note=self.notes)
        return table

    def _shown(self) -> pd.DataFrame:
        return self.to_frame() if any(self.notes) else self.estimates

    def __repr__(self) -> str:
        size, matrix = len(self.notes), "vcv_real" if "vcv.real" in self else "vcv"
        return f"{table_text(self._shown())}\n\nTheir {size} by {size} covariance is in .{matrix}."

    def _repr_html_(self) -> str:
        return html_table(self._shown())


class Averaged(Estimates):
    """The model averages of one `parameter`, or of reals of any kind, and `vcv_real`."""

    @checked()
    def plot(self, ax: "Axes | None" = None, x: str | None = None) -> "Axes":
        """Draw the averages with their intervals, over time or against the column `x`."""
        table = self.to_frame()
        if "design.data" in self:  # with the user's columns, which RMark's table lacks
            table = table.assign(**{name: own.array for name, own in self.design_data.items()})
        return plot_average(table, self.parameter, self.level, x, ax)


class Predictions(Estimates):
    """Reals at chosen `covariates`, with their `labels`, `vcv`, and each model's own `reals`."""

    _covariance: Callable[[], Floats] | None = None

    def defer_vcv(self, compute: Callable[[], Floats]) -> None:
        """Leave the covariance, whose size is quadratic in the rows, until it is read."""
        self._covariance = compute
        if len(self.notes) > _MOST_SAVED:
            del self["vcv"]

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or (name == "vcv" and self._covariance is not None)

    def __getitem__(self, name: str) -> Any:
        if name == "vcv" and self._covariance is not None and self._elements.get(name) is None:
            self[name], self._covariance = self._covariance(), None
        return super().__getitem__(name)

    def to_frame(self) -> pd.DataFrame:
        """The predictions by parameter, with every covariate under its own name."""
        numbers = self.estimates[["estimate", "se", "lcl", "ucl"]].assign(note=self.notes)
        index = self.estimates["par.index"].to_numpy()
        places = pd.DataFrame({"parameter": self.labels, "par.index": index})
        parts = (places, self.covariates, numbers)
        return pd.concat([part.reset_index(drop=True) for part in parts], axis=1)

    @checked()
    def plot(self, ax: "Axes | None" = None, x: str | None = None) -> "Axes":
        """Draw each real with its band against the covariate `x`, by default the first to vary."""
        table = self.to_frame()
        varying = [name for name in self.covariates if table[name].nunique() > 1]
        numeric = [name for name in varying if pd.api.types.is_numeric_dtype(table[name])]
        if x is None and not numeric:
            return plot_average(table, None, self.level, "parameter", ax)
        return plot_curves(table, x or numeric[0], varying, self.level, ax)


class AveragedFigures(RList):
    """Averages of the user's own figures: `estimate` and `se`, and perhaps `vcv` or limits."""

    def to_frame(self) -> pd.DataFrame:
        """A row for each quantity."""
        names = [name for name in ("estimate", "se", "lcl", "ucl") if name in self]
        columns = {name: np.atleast_1d(self[name]) for name in names}
        numbers = pd.RangeIndex(1, np.size(self.estimate) + 1)
        return pd.DataFrame(columns, getattr(self.estimate, "index", numbers))

    @checked()
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the averages, with their limits or else with normal 95% limits."""
        table, level = self.to_frame(), self.get("level", 0.95)
        if "lcl" not in table:
            table["lcl"], table["ucl"] = normal_limits(*table[["estimate", "se"]].to_numpy().T)
        table = table.assign(quantity=table.index.astype(str), note="")
        return plot_average(table, None, level, "quantity", ax)

    def __repr__(self) -> str:
        return table_text(self.to_frame())

    def _repr_html_(self) -> str:
        return html_table(self.to_frame())
