"""The ways in which encounter histories are written. A model declares which it takes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.collation import r_sort_key
from fsa_py.core.errors import InputError, listing
from fsa_py.data.dimensions import Dimensions
from fsa_py.data.histories import NOT_SAMPLED, parse_histories

Codes = NDArray[np.int8]

ALIVE, DEAD, ALIVE_THEN_DEAD, NOT_SAMPLED_THEN_DEAD = 1, 2, 3, 4
"""The codes of the live-dead pairs 10, 01, 11 and .1; 00 is 0 and .0 is `NOT_SAMPLED`."""


@dataclass(frozen=True)
class Encoding:
    """One character for each occasion: 1 if the animal was seen, and 0 if not."""

    has_states: ClassVar[bool] = False
    has_sessions: ClassVar[bool] = False
    ends_with_interval: ClassVar[bool] = False  # whether the last occasion has an interval too

    def states(self, histories: Iterable[object], labels: Sequence[str] | None) -> tuple[str, ...]:
        """The labels of the states: those given, checked, or else those that occur."""
        return ()

    def read(
        self, histories: Any, symbols: str, states: Sequence[str] = (), argument: str = "ch"
    ) -> Codes:
        """The (rows, occasions) codes of history strings. `symbols` is `Model.symbols`."""
        return parse_histories(histories, symbols, argument)

    def write(self, codes: Codes, dimensions: Dimensions) -> list[str]:
        """The history strings of (rows, occasions) codes."""
        # NOT_SAMPLED is −1, and so picks the last spelling.
        spelled = np.array(self._spellings(dimensions), "S")[codes]
        return [row.tobytes().decode() for row in spelled]

    def _spellings(self, dimensions: Dimensions) -> Sequence[str]:
        return "0", "1", "."

    def alive(self, codes: Codes) -> Codes:
        """The codes with only the live encounters left."""
        return np.maximum(codes, 0)

    def with_dots(self, codes: Codes, dots: Bools) -> Codes:
        """The codes had there been no sampling at the `dots`."""
        return np.where(dots, NOT_SAMPLED, codes).astype(np.int8)

    def interval_count(self, occasions: int) -> int:
        return occasions - (not self.ends_with_interval)

    def dimensions(self, occasions: int, intervals: Floats) -> Dimensions:
        """The occasions and sessions of codes of this width."""
        return Dimensions(occasions)


class States(Encoding):
    """A letter or digit for the state in which the animal was seen, and 0 if it was not."""

    has_states = True

    def states(self, histories: Iterable[object], labels: Sequence[str] | None) -> tuple[str, ...]:
        found = set("".join(row for row in histories if isinstance(row, str))) - {"0", "."}
        chosen = sorted(found, key=r_sort_key) if labels is None else list(labels)
        usable = [each for each in chosen if isinstance(each, str) and each.isascii()]
        usable = [each for each in usable if len(each) == 1 and each.isalnum() and each != "0"]
        if odd := [repr(each) for each in chosen if each not in usable]:
            raise InputError(
                f"A state is written as one letter or as a digit from 1 to 9, not {listing(odd)}."
            )
        if len(set(chosen)) < len(chosen):
            raise InputError(f"The labels of the states repeat: {listing(chosen, 30)}.")
        if unknown := sorted(found - set(chosen)):
            raise InputError(
                f"The histories hold {listing(unknown)}, but the states are {listing(chosen, 30)}. "
                "Name every state in `strata_labels`."
            )
        return tuple(chosen)

    def read(
        self, histories: Any, symbols: str, states: Sequence[str] = (), argument: str = "ch"
    ) -> Codes:
        return parse_histories(histories, symbols.replace("1", "".join(states)), argument)

    def _spellings(self, dimensions: Dimensions) -> Sequence[str]:
        return "0", *dimensions.states, "."


class LiveDead(Encoding):
    """Two characters for each occasion: seen alive on it, and found dead before the next."""

    ends_with_interval = True

    def read(
        self, histories: Any, symbols: str, states: Sequence[str] = (), argument: str = "ch"
    ) -> Codes:
        both = parse_histories(histories, symbols, argument)
        if both.shape[1] % 2:
            raise InputError(
                f"The histories in `{argument}` have {both.shape[1]} characters, but this model "
                "takes a pair for each occasion: 10 if alive, 11 if it then died, 00 if unknown."
            )
        live, dead = both[:, ::2], both[:, 1::2] > 0
        died = np.where(live == NOT_SAMPLED, NOT_SAMPLED_THEN_DEAD, DEAD + live)
        return np.where(dead, died, live).astype(np.int8)

    def _spellings(self, dimensions: Dimensions) -> Sequence[str]:
        return "00", "10", "01", "11", ".1", ".0"

    def alive(self, codes: Codes) -> Codes:
        return np.isin(codes, (ALIVE, ALIVE_THEN_DEAD)).astype(np.int8)

    def with_dots(self, codes: Codes, dots: Bools) -> Codes:
        dotted = np.where(codes >= DEAD, NOT_SAMPLED_THEN_DEAD, NOT_SAMPLED)
        return np.where(dots, dotted, codes).astype(np.int8)


class Sessions(Encoding):
    """As `Encoding`, and an interval of 0 joins two occasions in one closed session."""

    has_sessions = True

    def dimensions(self, occasions: int, intervals: Floats) -> Dimensions:
        sizes = np.diff([0, *(np.flatnonzero(intervals > 0) + 1), occasions])
        if len(sizes) < 2 or (sizes < 2).any():
            single = f"sessions {listing(np.flatnonzero(sizes < 2) + 1)} have one occasion"
            raise InputError(
                "A robust design needs at least two sessions, each of at least two occasions, but "
                f"by its time intervals {single if len(sizes) > 1 else 'there is one session'}. "
                "An interval is 0 within a session and above 0 between sessions: two sessions of "
                "three occasions have time_intervals=[0, 0, 1, 0, 0]."
            )
        return Dimensions(len(sizes), tuple(sizes.tolist()))


def look_paired(seen: Bools, animals: Floats) -> bool:
    """Whether (rows, places) 0/1 histories are live-dead pairs, more surely than by chance.

    Pairs all begin in an odd place, and none goes on after an even one.
    """
    if seen.shape[1] % 2 or seen.shape[1] < 4 or animals.sum() < 20 or not seen[:, 1::2].any():
        return False
    if (seen.argmax(axis=1) % 2).any() or not seen[:, 2::2].any():
        return False
    after_death = np.logical_or.accumulate(seen[:, 1::2], axis=1)[:, :-1]
    return not (after_death & (seen[:, 2::2] | seen[:, 3::2])).any()


BINARY, STATES, LIVE_DEAD, SESSIONS = Encoding(), States(), LiveDead(), Sessions()
