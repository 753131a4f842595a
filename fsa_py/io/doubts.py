"""A file that allows several readings, put to the user with the way to ask for each.

A reading is a phrase and its options. The option "command" names another command.
"""

from collections.abc import Mapping

from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.io.spelling import option, shell

Readings = Mapping[str, Mapping[str, object]]

_IN_PYTHON = {
    "closed": "io.read_counts(path, {})",
    "removal": "io.read_catches(path, {})",
    "stratified": "fsa_py.stratified(marked, caught, recaptured)",
}


class ShapeError(InputError):
    """A table that does not hold the kind of data wanted, though another sheet may."""


def offered(readings: Readings) -> str:
    """The readings, to end a message: whole commands in a shell, and keywords in Python.

    >>> offered({"If they died": {"lost": "Dead"}, "If not": {"ignore": "Dead"}})
    " If they died: lost='Dead'. If not: ignore='Dead'."
    """
    if (rewrite := shell()) is None:
        return "".join(f" {phrase}: {_keywords(options)}." for phrase, options in readings.items())
    commands = {phrase: rewrite(options) for phrase, options in readings.items()}
    return "".join(f"\n  {phrase}:\n    {line}" for phrase, line in commands.items() if line)


def _keywords(options: Mapping[str, object]) -> str:
    text = ", ".join(option(name, value) for name, value in options.items() if name != "command")
    return _IN_PYTHON.get(str(options.get("command")), "{}").format(text)


def question(text: str, readings: Readings, kind: type[InputError] = InputError) -> InputError:
    """The error that stops until the user chooses a reading."""
    return kind(text + offered(readings))


def doubt(text: str, readings: Readings) -> None:
    """Warn that one reading was taken, and that others are plausible."""
    warn(text + offered(readings), DataWarning)


def each_of(name: str, values: list[str], most: int = 6) -> Readings:
    """One reading for each value of an option."""
    return {f"For {value}": {name: value} for value in values[:most]}
