"""A study or a design, as a TOML file describes it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.files import PathLike
from fsa_py.io.formats.text import read_text
from fsa_py.study.scenarios import SETTINGS, grid

RUN = ("methods", "replicates", "seed")
DESIGN = ("cv", "solve_for", "parameter", "occasion")

# What word processors and web pages put in place of TOML's spaces and quotes.
_TYPESET = str.maketrans({"\xa0": " ", "\u202f": " ", "“": '"', "”": '"', "‘": "'", "’": "'"})


def read_description(path: PathLike) -> tuple[bool, dict[str, Any]]:
    """Whether the file has a `[design]` table, and the arguments for `design` or else `run`."""
    name, given = Path(path).name, _parsed(path)
    is_design, goal = "design" in given, given.pop("design", {})
    if not isinstance(goal, dict):
        raise InputError(f"{name}: `design` must be a table, begun by the line [design].")
    # A line added at the end of the file lands in [design], and means the same there.
    for key in goal.keys() & given.keys():
        raise InputError(f"{name} sets `{key}` twice.")
    given |= goal
    known = (*SETTINGS, *RUN, *DESIGN)
    for key in given:
        if key not in known:
            raise InputError(f"{name} has no setting `{key}`.{suggestion(key, (*known, 'design'))}")
        if key in DESIGN and not is_design:
            raise InputError(f"{name}: `{key}` belongs under a line [design].")
    settings = {key: given.pop(key) for key in list(given) if key in SETTINGS}
    try:
        return is_design, given | (
            _single(settings) if is_design else {"scenarios": grid(**settings)}
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _single(settings: dict[str, Any]) -> dict[str, Any]:
    """The one scenario of a design, in which `p` may be what is sought."""
    scenarios = grid(**{"p": 0.5} | settings)
    if len(scenarios) > 1:
        raise InputError(
            f"A design takes one scenario, and the lists here make {len(scenarios)}. A rate that "
            "changes over time has double brackets, as in phi = [[0.9, 0.8, 0.7]]."
        )
    return {key: value for key, value in scenarios[0].items() if key != "p" or "p" in settings}


def _parsed(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_TYPESET))
    except (ValueError, RecursionError) as error:
        lines, found = text.split("\n"), re.search(r"at line (\d+)", str(error))
        line = f" That line is: {lines[int(found[1]) - 1].strip()[:80]}" if found else ""
        raise InputError(
            f"{Path(path).name} is not valid TOML: {error}. Write lines such as phi = 0.8, with a "
            f"decimal point, lists in [brackets] and words in quotes.{line}"
        ) from None
