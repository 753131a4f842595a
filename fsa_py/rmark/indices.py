"""`extract_indices`: the all-different indices of a model's parameters."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.rlist import RList
from fsa_py.data.counts import as_counts, refuse

_PLACE = ("group", "row", "col")


@checked()
def extract_indices(model: Any, parameter: str | None = None, df: Any = None) -> Any:
    """The indices that `covariate_predictions` and `model_average` take, counted from 1.

    Without `df`, a table: each row of the design data by its parameter `par`, its `model.index`
    and its `par.index`. With it, the index at each `group`, `row` and `col` of the PIMs of
    `parameter`. As in RMark, `group` counts PIMs, of which a group has one for each state or
    session.

    Examples
    --------
    >>> from fsa_py.rmark import make_mark_model, process_data
    >>> model = make_mark_model(process_data(["110", "011", "101"]))
    >>> extract_indices(model, "p", {"group": 1, "row": [1, 2], "col": 2}).tolist()
    [5, 6]
    """
    if not isinstance(model, RList) or model.get("pims") is None:
        raise InputError("`model` must be one model from mark() or make_mark_model().")
    names = list(model.pims)
    if parameter is not None and parameter not in names:
        raise InputError(f"The model has no parameter '{parameter}'.{suggestion(parameter, names)}")
    if df is None:
        sizes = [len(model.design_data[name]) for name in names]
        table = pd.DataFrame(
            {
                "par": np.repeat(names, sizes).astype(object),
                "model.index": np.arange(sum(sizes)) + 1,
                "par.index": np.concatenate([np.arange(size) + 1 for size in sizes]),
            }
        )
        table = table if parameter is None else table[table["par"] == parameter]
        return table.set_axis(pd.RangeIndex(1, len(table) + 1))
    if parameter is None:
        raise InputError("With `df`, name the `parameter` whose PIMs it refers to.")
    if not (hasattr(df, "keys") and set(_PLACE) <= set(df.keys())):
        raise InputError("`df` must be a table with the columns group, row and col.")
    places = [as_counts(df[name], name, whole=True).astype(np.int64) - 1 for name in _PLACE]
    if len({len(each) for each in places} - {1}) > 1:
        raise InputError("The columns of `df` differ in length.")
    pims = [np.asarray(each.pim) for each in model.pims[parameter]]

    def index(group: int, row: int, col: int) -> int:
        inside = 0 <= group < len(pims) and min(row, col) >= 0
        inside = inside and row < pims[group].shape[0] and col < pims[group].shape[1]
        return int(pims[group][row, col]) if inside else 0

    found = np.array([index(*place) for place in zip(*np.broadcast_arrays(*places), strict=True)])
    refuse(found == 0, f"`df` names no cell of the PIMs of {parameter}", "row")
    return found
