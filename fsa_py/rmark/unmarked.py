"""The counts of animals released with no tag, checked against the histories that they join."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.data.batch import by_occasion
from fsa_py.data.histories import Histories

_NAME = "`released_unmarked`"


def unmarked_counts(given: Any, groups: Sequence[str], occasions: int) -> Ints:
    """(groups, occasions), from a list, a row for each group, or a dict by group label."""
    if isinstance(given, pd.DataFrame) and set(given.index) == set(groups):
        given = given.T.to_dict("list")
    if isinstance(given, Mapping):
        if set(given) != set(groups):
            raise InputError(f"{_NAME} must have the counts of each group: {listing(groups)}.")
        rows = [given[label] for label in groups]
    else:
        cells = np.asarray(given, dtype=object)
        rows = [given] if len(groups) == 1 else list(cells) if cells.ndim == 2 else []
    if len(rows) != len(groups):
        raise InputError(f"{_NAME} needs a row of counts for each group: {listing(groups)}.")
    names = [_NAME] if len(groups) == 1 else [f"{_NAME} of {label}" for label in groups]
    return np.array(
        [
            by_occasion(row, occasions, name, "released")
            for row, name in zip(rows, names, strict=True)
        ]
    )


def with_unmarked(data: Histories, model: str, given: Any, groups: Sequence[str]) -> Histories:
    """The histories with those counts, if there are any."""
    if given is None:
        return data
    if model != "POPAN":
        raise InputError(f"The {model} model has no use for {_NAME}; POPAN takes it.")
    counts = unmarked_counts(given, groups, data.occasions)
    if not counts.any():
        return data
    if data.covariates:
        raise InputError(
            f"Animals released unmarked have no {listing(data.covariates)}, so a model with "
            f"{_NAME} cannot use individual covariates. Count them by group instead."
        )
    if (data.animals % 1).any():
        raise InputError(f"With {_NAME}, every frequency must be a whole number.")
    return replace(data, unmarked=counts)
