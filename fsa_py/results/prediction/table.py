"""The table of predictions: the variables that tell its rows apart, and then the estimates."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import EstimabilityWarning, InputError, listing, suggestion, warn
from fsa_py.core.rlist import RList
from fsa_py.results.prediction import variables
from fsa_py.results.prediction.grid import Grid, prediction_grid
from fsa_py.results.prediction.keys import NUMBERS, keys_of
from fsa_py.results.prediction.newdata import matching_rows, new_table
from fsa_py.results.reals import seen_by_index, shifted
from fsa_py.results.tables import notes
from fsa_py.results.tidy import noted_reals, remainders, tidy

ABUNDANCE = "N Population Size"


class FitPredictions:
    """The predictions of one fit. A set of fits overrides `reals` and `derived` to average."""

    def __init__(self, fits: Sequence[RList]) -> None:
        self.fits = fits

    def full_name(self, parameter: object) -> str:
        """The real parameter or derived quantity that every fit has under this name."""
        offered = [
            [*(each.name for each in fit.problem.model.parameters), *fit.derived_values]
            for fit in self.fits
        ]
        common = [name for name in offered[0] if all(name in names for names in offered)]
        if parameter == "abundance":
            if ABUNDANCE not in common:
                raise InputError(f"These models give no abundance; they give {listing(common)}.")
            return ABUNDANCE
        return match_arg(parameter, common, "parameter")

    def has_design(self, name: str) -> bool:
        """Whether this is a real parameter with design data, which a MARK job lacks."""
        return all(name in fit.get("design.data", ()) for fit in self.fits)

    def table(self, name: str, newdata: Any = None, by: Iterable[str] = ()) -> pd.DataFrame:
        """A row for each combination of the variables in the models, and of the columns `by`."""
        if not self.has_design(name):
            return _selected(self._labelled(self.derived(name)), newdata, name)
        grid = prediction_grid(self.fits, name, newdata, by)
        return grid.table.join(self.reals(grid))

    def reals(self, grid: Grid) -> pd.DataFrame:
        """The `estimate`, `se`, `lcl`, `ucl` and `note` of each row of the grid."""
        (fit,), points = self.fits, grid.points(self.fits[0])
        real = fit.simplify.pim_translation[points.index] - 1
        seen = seen_by_index(fit)[points.index]
        if not (grid.changes or grid.covariates):
            # As the fit reports them, with any profile limits.
            table = noted_reals(fit).iloc[real].reset_index(drop=True)
            if len(rest := grid.remainders):
                index = variables.all_different(fit, grid.parameter)[grid.members[rest]]
                found = remainders(fit, fit.simplify.pim_translation[index] - 1)
                table.loc[rest] = found.set_axis(rest)
            return shifted(table, seen - fit.real_values.floor[real])
        values = grid.values(fit)
        values = replace(values, estimate=values.estimate + seen, floor=seen)
        numbers = dict(zip(NUMBERS, (values.estimate, values.se, *values.limits()), strict=True))
        if grid.changes and (values.confounded & ~fit.real_values.confounded[real]).any():
            warn(
                f"The model cannot estimate {grid.parameter} at some of these values, which `note` "
                "marks as confounded. That happens when one term determines another, as time does "
                "rain in ~time + rain. Drop one of the terms.",
                EstimabilityWarning,
            )
        fixed = (values.se == 0) & ~values.boundary
        note = np.where(fixed, "fixed", notes(values))
        # Profiles are of the fit's own reals, and none is found at new values.
        wald = fit.results.real["note"].str.contains("profile").to_numpy(bool)[real] & ~fixed
        note = np.char.lstrip(np.char.add(note.astype(str), np.where(wald, ", Wald", "")), ", ")
        return pd.DataFrame(numbers).assign(note=note)

    def derived(self, name: str) -> pd.DataFrame:
        """A quantity's rows as `Fit.to_frame` has them."""
        table = tidy(self.fits[0])
        return table[table["parameter"] == name].drop(columns="parameter")

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """With the factors of the groups for their labels, and no column that never varies."""
        table = table.reset_index(drop=True)
        if "session" in table and table["session"].equals(table["time"]):
            table = table.drop(columns="session")
        keys = keys_of(table)
        places = table[[name for name in keys if table[name].nunique() > 1]]
        if "group" in places:
            groups = variables.group_factors(self.fits[0]).iloc[pd.factorize(table["group"])[0]]
            groups = groups.loc[:, groups.nunique() > 1].reset_index(drop=True)
            places = pd.concat([groups, places.drop(columns="group")], axis=1)
        return pd.concat([places, table[[*NUMBERS, "note"]]], axis=1)


def _selected(table: pd.DataFrame, newdata: Any, name: str) -> pd.DataFrame:
    if newdata is None:
        return table
    new, keys = new_table(newdata), keys_of(table)
    for column in new.columns.difference(keys):
        raise InputError(
            f"{name} has no formula, so it cannot be computed at a new {column}."
            + suggestion(column, keys)
        )
    return table.iloc[matching_rows(new, table)[1]].reset_index(drop=True)
