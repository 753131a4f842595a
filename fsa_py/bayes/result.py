"""The result of `posterior`."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.bayes.diagnostics import place_names
from fsa_py.bayes.extra import require
from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError
from fsa_py.core.plotting import axes, legend
from fsa_py.core.rformat import html_table, html_text
from fsa_py.core.rlist import RList
from fsa_py.results.plots import plot_estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Posterior(RList):
    """Draws from a posterior, with their summaries. Only `draws` needs ArviZ.

    Attributes
    ----------
    priors
        Each prior, as text.
    divergences, rhat, ess
        The count of divergences, the largest R-hat, and the least effective sample size.
    check
        For batch marks, the posterior predictive `p.value`; the `counts` with their predictive
        limits; their `replicates`; and Pearson's `statistics` of the data and of each replicate.
    warnings
        The text of each warning that was given.
    """

    def to_frame(self) -> pd.DataFrame:
        """The rows of the fit's `to_frame`, with `rhat` and `ess`.

        `estimate` is the posterior mean, `se` its standard deviation, and the limits hold the
        central 95%. The `note` "prior" marks what the prior decides more than the data.
        """
        table: pd.DataFrame = self.table
        return table.copy()

    @checked()
    def coef(self) -> pd.DataFrame:
        """The same summary of the betas, and of any random effects."""
        betas: pd.DataFrame = self.beta
        return betas.copy()

    @checked()
    def summary(self) -> pd.DataFrame:
        """`to_frame`, with one row for a real that is the same throughout its group."""
        table = self.to_frame()
        by_group = table.assign(at=self.column).groupby(["parameter", "group"], dropna=False)["at"]
        constant = by_group.transform("nunique") == 1
        table.loc[constant, table.loc[:, :"estimate"].columns[2:-1]] = np.nan
        return table.drop_duplicates().reset_index(drop=True)

    def draws_frame(self) -> pd.DataFrame:
        """A row for each `chain` and `draw`, and a column for each row of `to_frame`."""
        chains, draws, _ = self.samples.shape
        values = self.samples.reshape(chains * draws, -1)[:, self.column]
        index = pd.MultiIndex.from_product([range(1, chains + 1), range(1, draws + 1)])
        frame = pd.DataFrame(values, index.set_names(["chain", "draw"]), place_names(self.table))
        return frame.reset_index()

    @property
    def draws(self) -> Any:
        """ArviZ's InferenceData: `beta`, and a variable for each parameter of `to_frame`."""
        table, places = self.table, np.array(place_names(self.table, with_parameter=False))
        variables, coords = {"beta": self.beta_samples}, {"beta_label": list(self.beta.index)}
        dims = {"beta": ["beta_label"], "counts": ["count"]}
        for name in table["parameter"].unique():
            rows = np.flatnonzero(table["parameter"] == name)
            variables[name] = self.samples[..., self.column[rows if len(rows) > 1 else rows[0]]]
            if len(rows) > 1:
                dims[name], coords[f"{name} at"] = [f"{name} at"], places[rows].tolist()
        groups = {"sample_stats": dict(self.sample_stats)}
        if self.check is not None:
            groups["posterior_predictive"] = {"counts": self.check.replicates}
            groups["observed_data"] = {"counts": self.check.counts["observed"].to_numpy()}
        return require("arviz").from_dict(variables, coords=coords, dims=dims, **groups)

    @checked()
    def plot(self, parameter: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """Draw a parameter over time with its 95% limits; by default, abundance.

        For batch marks, "check" draws the counts against their predictive limits.
        """
        if parameter != "check":
            return plot_estimates(self.table, parameter, ax)
        if self.check is None:
            raise InputError("Only the posterior of a batch-marking fit has a predictive check.")
        counts, ax = self.check.counts, axes(ax)
        expected = counts["expected"]
        limits = counts["lcl"] - expected, counts["ucl"] - expected
        ax.vlines(expected, *limits, color="0.7", label="95% of replicates")
        ax.plot(expected, counts["observed"] - expected, "o", markersize=4, label="observed")
        ax.axhline(0, color="0.5", linewidth=0.8)
        ax.set(xlabel="Expected count", ylabel="Count less expected")
        legend(ax)
        return ax

    def _heading(self) -> list[str]:
        chains, draws = self.samples.shape[:2]
        lines = [
            f"Posterior of {self.model} {self.model_name}".strip(),
            f"{chains} chain{'s' * (chains > 1)} of {draws} draws: R-hat at most {self.rhat:.3f}, "
            f"effective size at least {self.ess:.0f}, {self.divergences} divergences",
            "Priors: " + "; ".join(f"{name} ~ {text}" for name, text in self.priors.to_numpy()),
        ]
        if self.check is not None:
            lines.append(f"Posterior predictive check: P = {self.check.p_value:.3f}")
        return lines

    def _shown(self) -> pd.DataFrame:
        """The summary as text, without the columns that tell nothing."""
        table = self.summary()
        places = table.loc[:, :"estimate"].columns[1:-1]
        table = table.drop(columns=[each for each in places if table[each].nunique() < 2])
        if (table["note"] == "").all():
            table = table.drop(columns="note")
        forms = {"rhat": ".3f", "ess": ".0f"} | dict.fromkeys(places, ".10g")
        return pd.DataFrame(
            {name: [_text(cell, forms.get(name)) for cell in table[name]] for name in table.columns}
        )

    def format(self, warnings: bool = True) -> str:
        """The posterior as it prints."""
        heading = "\n".join(textwrap.fill(line, 100) for line in self._heading())
        parts = [heading, self._shown().to_string(index=False)]
        if warnings:
            parts += [textwrap.fill(f"Warning: {text}", 80) for text in self.warnings]
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self.format()

    def _repr_html_(self) -> str:
        parts = [html_text(line) for line in self._heading()]
        parts.append(html_table(self._shown().set_index("parameter")))
        return "\n".join(parts + [html_text(text, "Warning:") for text in self.warnings])


def _text(cell: Any, form: str | None) -> str:
    if pd.isna(cell):
        return ""
    if not isinstance(cell, float):
        return str(cell)
    return format(cell, form or (".1f" if 100 <= abs(cell) < 1e9 else "#.4g"))
