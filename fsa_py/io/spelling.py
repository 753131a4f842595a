"""An option in a message, spelled as its reader would type it: in Python or in a shell."""

import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

# From options to the user's own command with those options; None if it cannot take them.
Rewrite = Callable[[Mapping[str, object]], str | None]

_SHELL: ContextVar[Rewrite | None] = ContextVar("shell", default=None)


@contextmanager
def command_line(rewrite: Rewrite = lambda options: None) -> Iterator[None]:
    """Within this block, options are spelled for the command line."""
    token = _SHELL.set(rewrite)
    try:
        yield
    finally:
        _SHELL.reset(token)


def shell() -> Rewrite | None:
    """How to write a whole command; None in Python."""
    return _SHELL.get()


def option(name: str, value: object) -> str:
    """The option `name` set to `value`.

    >>> option("sheet", "2019")
    "sheet='2019'"
    >>> with command_line():
    ...     option("lost", {"Fate code": ["D", "K"]}), option("dayfirst", False)
    ('--lost "Fate code=D,K"', '--monthfirst')
    """
    if shell() is None:
        return f"{name}={value!r}"
    if name == "dayfirst":
        return "--dayfirst" if value else "--monthfirst"
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"--{flag}" if value else f"--no-{flag}"
    if isinstance(value, Mapping):
        texts = [f"{column}={_commas(values)}" for column, values in value.items()]
    else:
        texts = [_commas(value) or "none" if isinstance(value, list) else str(value)]
    return " ".join(f"--{flag}{'=' if text[:1] == '-' else ' '}{word(text)}" for text in texts)


def _commas(values: list[object]) -> str:
    texts = map(str, values)
    return ",".join('"' + t.replace('"', '""') + '"' if re.search('[,"]', t) else t for t in texts)


def word(text: str) -> str:
    """One word of a command. Double quotes serve both Windows and Unix, where they are safe."""
    if re.fullmatch(r"[\w.,:/=+@-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`!]|\\(?:\\|$)', text) else f'"{text}"'


def quoted(cell: object) -> str:
    """A file's own text in a message: short, on one line, and with no control characters."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(number: float, noun: str) -> str:
    """A number and its noun, such as "1 group" or "1,200 animals"."""
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"
