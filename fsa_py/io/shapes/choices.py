"""What the user chose about a file of histories, and what a reader of one shape found."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Floats
from fsa_py.io.spelling import option
from fsa_py.io.tables.table import ShapeError

Column = str | int


@dataclass(frozen=True)
class Choices:
    """The options of `read_histories`, each None unless it was given."""

    ch: Column | None = None
    zfill: int | None = None
    freq: Column | None = None
    occasions: Sequence[Column] | str | None = None
    ignore: Sequence[Column] | Column | None = None
    lost: Column | None = None
    tag: Column | None = None
    date: Column | None = None
    occasion: Column | None = None
    pool: str | None = None
    breaks: Sequence[object] | None = None
    dayfirst: bool | None = None
    tag_case: str | None = None
    untagged: str | None = None
    groups: Sequence[object] | int | None = None
    covariates: Sequence[str] | int | None = None

    def allow(self, names: str, source: str, shape: str) -> None:
        """Refuse any option given but those `names`, since it would have no effect."""
        for each in fields(self):
            value = getattr(self, each.name)
            # The order of day and month is harmless to state for any file.
            if value is not None and each.name not in (*names.split(), "dayfirst"):
                raise ShapeError(
                    f"{option(each.name, value)} does not apply: {source} holds {shape}."
                )


@dataclass
class Found:
    """Histories and all that goes with them, before they are made a DataFrame.

    Attributes
    ----------
    ch, freq : (rows,)
        A negative frequency is a loss on capture.
    details
        Lines that tell the user which columns served for what.
    intervals : (occasions − 1,)
        In `unit`s, if the file's dates or numbers give them.
    """

    shape: str
    ch: NDArray[np.object_]
    freq: Floats
    covariates: dict[str, Any]
    details: list[str] = field(default_factory=list)
    occasions: list[str] | None = None
    intervals: list[float] | None = None
    unit: str | None = None


def joined(characters: NDArray[np.uint8]) -> NDArray[np.object_]:
    """The (rows,) strings of a (rows, occasions) array of ASCII codes."""
    rows = np.ascontiguousarray(characters).view(f"S{characters.shape[1]}").ravel()
    return np.array([row.decode() for row in rows.tolist()], object)
