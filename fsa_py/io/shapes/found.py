"""What a reader of one shape of histories found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Floats
from fsa_py.io.reading import Reading
from fsa_py.io.tables.table import Table


@dataclass
class Found:
    """Histories and all that goes with them, before they are made a DataFrame.

    Attributes
    ----------
    reading, table
        The reading with the roles that were found, and the rows that it used.
    ch, freq : (rows,)
        A negative frequency is a loss on capture.
    details
        Lines that tell the user which columns served for what.
    intervals : (occasions − 1,)
        In `unit`s, if the file's dates or numbers give them.
    used
        What the table's rows became, and how many each.
    attrs
        Whatever else the result's `attrs` should hold.
    """

    reading: Reading
    table: Table | None
    ch: NDArray[np.object_]
    freq: Floats
    covariates: dict[str, Any]
    details: list[str] = field(default_factory=list)
    occasions: list[str] | None = None
    intervals: list[float] | None = None
    unit: str | None = None
    used: dict[str, int] = field(default_factory=dict)
    attrs: dict[str, Any] = field(default_factory=dict)


def joined(characters: NDArray[np.uint8]) -> NDArray[np.object_]:
    """The (rows,) strings of a (rows, occasions) array of ASCII codes."""
    rows = np.ascontiguousarray(characters).view(f"S{characters.shape[1]}").ravel()
    return np.array([row.decode() for row in rows.tolist()], object)
