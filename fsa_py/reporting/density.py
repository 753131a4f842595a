"""Densities, from abundances and the area or length that was sampled."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError, suggestion
from fsa_py.io.tables.names import key
from fsa_py.reporting.findings import Findings
from fsa_py.results.prediction.keys import NUMBERS

_AMOUNT = re.compile(r"\s*(\d*\.?\d+(?:[eE][+-]?\d+)?)(?:\s*([^\d\s.,].*?))?\s*")


def extent(given: Any, what: str, data: Any, site: list[str]) -> tuple[float, str]:
    """The size of one site, NaN if it has none, and its unit. `site` holds the site's names."""
    if isinstance(given, dict):
        given = next((given[name] for name in site if name in given), np.nan)
    size, unit = given, f"unit of {what}"
    columns: list[str] = list(getattr(data, "columns", ())) if isinstance(given, str) else []
    if alike := [name for name in columns if key(str(name)) == key(given)]:
        given = given if given in alike else alike[0]
        values = pd.to_numeric(data[given], errors="coerce").dropna().unique()
        return values[0] if len(values) == 1 and 0 < values[
            0
        ] < np.inf else np.nan, f"unit of {given}"
    if isinstance(given, str):
        if not (match := _AMOUNT.fullmatch(given)):
            hint = suggestion(given, data.columns) if isinstance(data, pd.DataFrame) else ""
            raise InputError(f"`{what}` is neither a size such as '2.5 ha' nor a column.{hint}")
        size, unit = float(match[1]), match[2] or unit
    if not isinstance(size, int | float) or size <= 0 or size == np.inf:
        raise InputError(f"`{what}` must be above 0, not {given!r:.40}.")
    return float(size), unit


def add_densities(found: Findings, what: str, size: float, unit: str) -> None:
    """Divide abundance by a size that is taken to be exact."""
    abundance = next((table for table in found.tables if table.name == "abundance"), None)
    if abundance is None:
        return
    if np.isnan(size):
        found.warnings.append(f"There is no single {what}, and so no density.")
        return
    title, frame = f"Density per {unit}", abundance.frame.copy()
    frame[NUMBERS] /= size
    frame.insert(list(frame.columns).index("estimate"), f"{what} sampled", size)
    name = "density" if what == "area" else "linear density"
    table = replace(abundance, name=name, title=title, frame=frame, kind="other", x=None)
    found.tables.insert(found.tables.index(abundance) + 1, table)
    found.headline += [
        row
        | {name: row[name] / size for name in NUMBERS}
        | {"quantity": row["quantity"].replace("Abundance", title, 1), "kind": "other"}
        for row in found.headline
        if row["quantity"].startswith("Abundance")
    ]
    found.methods.append(f"Density is abundance over the {what} sampled, taken as exact.")
    found.assumptions.append(
        f"For density, the animals counted live within the {what} given. If they range beyond it, "
        "density is too high."
    )
