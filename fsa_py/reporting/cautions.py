"""Which estimates cannot be trusted, in a report's plain words."""

import numpy as np
import pandas as pd

from fsa_py.reporting.findings import Findings, is_usable, level_name, listed
from fsa_py.results.prediction.keys import keys_of

_IMPRECISE = 0.5


def with_degenerate_marked(sizes: pd.DataFrame) -> pd.DataFrame:
    """An abundance that is the catch itself has limits that collapse, or else run to billions."""
    collapsed = sizes["se"] < np.minimum(1e-3 * sizes["estimate"], 0.5)
    degenerate = is_usable(sizes) & (collapsed | (sizes["ucl"] > 100 * sizes["estimate"] + 1))
    return sizes.assign(note=sizes["note"].mask(degenerate, "boundary"))


def warn_of_estimates(title: str, table: pd.DataFrame, kind: str, found: Findings) -> None:
    """Say in plain words which values of a table cannot be trusted."""

    def where(rows: "pd.Series[bool]") -> str:
        if len(table) == 1:
            return ""
        if rows.all():
            return " (every value)"
        keys = [name for name in keys_of(table) if name != "time"]
        places = [", ".join(map(level_name, keys, row)) for row in table.loc[rows, keys].to_numpy()]
        return f" ({listed(places, 4)})"

    note = table["note"].str
    confounded = note.contains("confounded")
    boundary = note.contains("boundary") & ~confounded
    if confounded.any():
        found.warnings.append(
            f"{title}{where(confounded)} cannot be estimated: other values fit the data equally "
            "well, so none is shown."
        )
    if boundary.any():
        what = "at 0 or 1" if kind == "probability" else "no more than the catch, or without limit,"
        found.warnings.append(
            f"{title}{where(boundary)} is {what} in well-supported models. That usually means too "
            "few recaptures rather than certainty, so no interval is shown. Do not quote it."
        )
    if kind == "animals":
        upper = table["ucl"] > (1 + 3 * _IMPRECISE) * table["estimate"]
        if (
            vague := is_usable(table) & ((table["se"] > _IMPRECISE * table["estimate"]) | upper)
        ).any():
            found.warnings.append(
                f"{title}{where(vague)} is very imprecise. Quote the interval, not the estimate."
            )
