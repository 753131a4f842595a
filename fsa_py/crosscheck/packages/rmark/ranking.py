"""A model table worked out plainly, to tell whether a table follows from its own models."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.crosscheck.packages.rmark.audit import counted
from fsa_py.crosscheck.tolerances import TABLE_ARITHMETIC


def follows(table: pd.DataFrame, models: Sequence[Mapping[str, Any]], as_r: bool) -> bool:
    """Whether every figure of `table` is what its `models` give.

    A row's label is its model's number. Where there are too many parameters for the sample,
    the last term of AICc is negative `as_r`, and otherwise infinite.
    """
    listed = [models[int(label) - 1] for label in table.index]
    results = [model["results"] for model in listed]
    chat = np.array([float(model.get("chat") or 1) for model in listed])
    lnl, deviance, n = (np.array([r[k] for r in results], float) for k in ("lnl", "deviance", "n"))
    npar = table["npar"].to_numpy(float)
    if npar.tolist() not in ([r["npar"] for r in results], [counted(r) for r in results]):
        return False
    name = next(str(each) for each in table if str(each).startswith("Delta")).removeprefix("Delta")
    with np.errstate(all="ignore"):
        criterion = lnl / chat + 2 * npar
        if name.endswith("c"):
            spare = n - npar - 1
            criterion += 2 * npar * (npar + 1) / (spare if as_r else np.maximum(spare, 0))
        delta = criterion - criterion.min()
        weight = np.exp(-delta / 2) / np.exp(-delta / 2).sum()
    worked = {name: criterion, f"Delta{name}": delta, "weight": weight, "chat": chat}
    worked |= {"Neg2LnL": lnl, "Deviance": deviance, "QDeviance": deviance / chat}
    relative, absolute = TABLE_ARITHMETIC.relative, TABLE_ARITHMETIC.absolute
    return all(
        np.allclose(table[column].to_numpy(float), figures, relative, absolute, equal_nan=True)
        for column, figures in worked.items()
        if column in table
    )
