"""Encounter histories, validated, as arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Floats, Ints, distinct, sum_by
from fsa_py.core.errors import InputError, listing
from fsa_py.data.dimensions import Dimensions

NOT_SAMPLED = -1
IMPOSSIBLE = float(np.log(np.finfo(float).tiny))
"""What MARK takes for the ln P of a history that cannot occur."""


@dataclass(frozen=True, eq=False)
class Histories:
    """Rows of animals that share a history, a group and their covariates.

    Attributes
    ----------
    codes : (rows, occasions)
        0 for not seen, `NOT_SAMPLED` for a dot, and from 1 the state in which seen; or
        the codes of live-dead pairs in `encodings`.
    animals : (rows,)
        How many animals the row stands for; never negative.
    lost : (rows,)
        Whether they were lost on their last capture, which MARK writes as a negative frequency.
    group : (rows,)
        From 0 to `groups` − 1.
    intervals : (occasions − 1,)
        The time from each occasion to the next. Live-dead data have one after the last too.
    covariates : name → (rows,)
    declared
        The `dimensions`, if there are states, sessions or latent classes.
    impossible : (rows,)
        The histories that the model rules out, where they are to count as they do in MARK.
    unmarked : (groups, occasions)
        The animals that were counted and released with no tag, if there were any.
    """

    codes: NDArray[np.int8]
    animals: Floats
    lost: Bools
    group: Ints
    groups: int
    intervals: Floats
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    declared: Dimensions | None = None
    impossible: Bools | None = None
    unmarked: Ints | None = None

    @property
    def occasions(self) -> int:
        return int(self.codes.shape[1])

    @property
    def dimensions(self) -> Dimensions:
        return self.declared or Dimensions(self.occasions)

    def rows(self, rows: Any) -> "Histories":
        """The rows at these positions."""
        return replace(
            self,
            codes=self.codes[rows],
            animals=self.animals[rows],
            lost=self.lost[rows],
            group=self.group[rows],
            covariates={name: values[rows] for name, values in self.covariates.items()},
            impossible=None if self.impossible is None else self.impossible[rows],
        )

    def pooled(self, covariates: Iterable[str] = ()) -> "Histories":
        """Equal rows merged and empty ones dropped, keeping only the named covariates."""
        kept = {name: self.covariates[name] for name in covariates}
        rows, which = distinct([self.group, *self.codes.T, self.lost, *kept.values()])
        animals = sum_by(which, self.animals, len(rows))
        merged = replace(self, covariates=kept).rows(rows[animals > 0])
        return replace(merged, animals=animals[animals > 0])

    def covariate_means(self) -> dict[str, float]:
        """The mean of each individual covariate over the animals of all groups."""
        total = self.animals.sum()
        return {name: float(self.animals @ x / total) for name, x in self.covariates.items()}


def parse_histories(
    histories: Iterable[object], symbols: str = "01", argument: str = "ch"
) -> NDArray[np.int8]:
    """The (rows, occasions) codes of history strings; a symbol's code is its place in `symbols`.

    A dot, if `symbols` allows it, is `NOT_SAMPLED`.

    >>> parse_histories(["101", "0.1"], symbols="01.").tolist()
    [[1, 0, 1], [0, -1, 1]]
    """
    rows: list[Any] = histories.tolist() if hasattr(histories, "tolist") else list(histories)
    if not rows:
        raise InputError(f"`{argument}` holds no histories.")
    try:
        text = "".join(rows)
    except TypeError:
        raise _not_text(rows, argument) from None
    lengths = np.fromiter(map(len, rows), np.int64, len(rows))
    occasions = int(np.bincount(lengths).argmax())
    if occasions == 0 or (lengths != occasions).any():
        odd = np.flatnonzero((lengths != occasions) | (lengths == 0))
        lost_zeros = not any(row.startswith("0") for row in rows)
        raise InputError(
            f"The histories in `{argument}` differ in length: most have {occasions} occasions, "
            f"but not rows {listing(odd + 1)} (such as '{rows[odd[0]][:40]}')."
            + (_restore_zeros(argument) if lost_zeros else "")
        )
    limits.within(occasions, limits.OCCASIONS, "occasions")
    unknown = np.iinfo(np.int8).min
    code_of = np.full(256, unknown, np.int8)
    for code, symbol in enumerate(symbols.replace(".", "")):
        code_of[ord(symbol)] = code
    if "." in symbols:
        code_of[ord(".")] = NOT_SAMPLED
    codes = code_of[np.frombuffer(text.encode("ascii", "replace"), np.uint8)].reshape(-1, occasions)
    if codes.min() == unknown:
        odd = np.flatnonzero((codes == unknown).any(axis=1))
        raise InputError(
            f"The histories in `{argument}` may hold only {listing(symbols, 40)}; "
            f"rows {listing(odd + 1)} do not (such as '{rows[odd[0]][:40]}')."
        )
    return codes


def _not_text(rows: list[object], argument: str) -> InputError:
    odd = [(index + 1, row) for index, row in enumerate(rows) if not isinstance(row, str)]
    if any(isinstance(row, int | float) and row == row for _, row in odd):
        return InputError(
            f"The histories in `{argument}` are numbers, not text." + _restore_zeros(argument)
        )
    return InputError(f"`{argument}` has no history in rows {listing(row for row, _ in odd)}.")


def _restore_zeros(argument: str) -> str:
    return (
        " Histories read as numbers lose their leading zeros. Read them as text, as in"
        f" pd.read_csv(file, dtype={{'{argument}': str}}), or restore the zeros with"
        " .astype(str).str.zfill(number_of_occasions)."
    )
