"""Try the commands that a message offers, so that each one shown runs as it stands."""

import os
import re
import shlex
from collections.abc import Callable

from fsa_py.core.errors import InputError
from fsa_py.io.doubts import ShapeError

_OFFER = re.compile(r"\n  (.*):\n    (fsa-py .*)")
_MOST_TRIALS = 30
_DEEPEST = 3
# Each trial reads the file again, which is too slow for a large one.
_TEXT_BYTES, _PACKED_BYTES = 1_000_000, 120_000


def has_offers(message: str) -> bool:
    return bool(_OFFER.search(message))


class Trials:
    """Tries commands with `attempt`, which raises what a command would stop with."""

    def __init__(self, attempt: Callable[[list[str]], object], file: object) -> None:
        self._attempt, self._left = attempt, _MOST_TRIALS if _is_small(file) else 0

    def checked(self, message: str) -> str:
        """The message, with each offer that meets another question replaced by its answers."""
        return _OFFER.sub(lambda offer: self._tried(offer[1], offer[2], 1), message)

    def _tried(self, phrase: str, command: str, depth: int) -> str:
        try:
            if self._left > 0 and depth <= _DEEPEST:
                self._left -= 1
                self._attempt(shlex.split(command)[1:])
        except InputError as error:
            further = _OFFER.findall(str(error))
            lines = [
                self._tried(f"{phrase}, and {then[0].lower()}{then[1:]}", line, depth + 1)
                for then, line in further
                if line != command
            ]
            if runs := "".join(filter(has_offers, lines)):
                return runs
            # The right reading may fail on a bad cell, and must not vanish for that.
            cause = str(error).partition("\n")[0]
            return "" if isinstance(error, ShapeError) else f"\n  {phrase}, this stops it: {cause}"
        return f"\n  {phrase}:\n    {command}"


def _is_small(file: object) -> bool:
    if not isinstance(file, str) or not os.path.isfile(file):
        return False
    is_text = file.lower().endswith((".csv", ".txt", ".tsv", ".inp", ".dat"))
    return os.path.getsize(file) <= (_TEXT_BYTES if is_text else _PACKED_BYTES)
