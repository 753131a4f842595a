"""Find the command, run it, and turn its outcome into an exit status."""

import argparse
import ast
import contextlib
import functools
import importlib
import io
import pkgutil
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn, TextIO

from fsa_py._version import __version__
from fsa_py.cli._offers import Trials, has_offers
from fsa_py.cli._report import Report, show
from fsa_py.cli._rewrite import Rewriter
from fsa_py.core.errors import FsaWarning, InputError, suggestion
from fsa_py.io.spelling import command_line

BAD_INPUT = 2
INTERRUPTED = 130

_FOLDER = Path(__file__).parent
_QUICK = ("closed", "jolly", "removal", "stratified")  # cheap enough to try to their end


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message.rstrip('.')}. See `{self.prog} --help`.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run `fsa-py` with these arguments, and return its exit status.

    Examples
    --------
    >>> main(["--version"])
    fsa-py ...
    0
    """
    for stream in (sys.stdout, sys.stderr):
        # A user's label may lie outside the console's code page.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except InputError as error:
        show(f"Error: {error}", sys.stderr)
    except MemoryError:
        show("Error: there is not enough memory for this input.", sys.stderr)
    except KeyboardInterrupt:
        show("Interrupted.", sys.stderr)
        return INTERRUPTED
    return BAD_INPUT


def commands() -> list[str]:
    """The names of the commands."""
    modules = pkgutil.iter_modules([str(_FOLDER)])
    return [m.name.replace("_", "-") for m in modules if not m.ispkg and m.name[0] != "_"]


def _dispatch(words: list[str]) -> int:
    if words[:1] == ["help"]:
        words = [*words[1:2], "--help"]
    if not words or words[0] in ("-h", "--help"):
        show(_overview(), sys.stdout)
        return 0
    if words[0] == "--version":
        show(f"fsa-py {__version__}", sys.stdout)
        return 0
    if words[0] not in commands():
        raise InputError(f"there is no command '{words[0]}'.{suggestion(words[0], commands())}")
    return _run(words[0], words[1:])


def _overview() -> str:
    lines = ["usage: fsa-py COMMAND [options]", "", "Capture-recapture analysis.", "", "commands:"]
    for name in commands():
        source = (_FOLDER / f"{name.replace('-', '_')}.py").read_text(encoding="utf-8")
        summary = (ast.get_docstring(ast.parse(source)) or "").partition("\n")[0]
        lines.append(f"  {name:<14}{summary}")
    lines += ["", "Example:", "    fsa-py demo", "    fsa-py jolly --help"]
    return "\n".join(lines)


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"fsa_py.cli.{name.replace('-', '_')}")


@functools.cache
def _parser(name: str) -> argparse.ArgumentParser:
    module = _module(name)
    description, heading, example = (module.__doc__ or "").partition("Example")
    parser = _Parser(
        prog=f"fsa-py {name}",
        description=description,
        epilog=heading + example,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    module.add_arguments(parser)
    return parser


def _run(name: str, words: list[str]) -> int:
    module, parser = _module(name), _parser(name)
    try:
        args, unknown = parser.parse_known_args(words)
    except SystemExit:  # argparse has printed the help
        show("", sys.stdout, end="")
        return 0
    options = [word for word in parser._option_string_actions if word.startswith("--")]
    if unknown:
        hint = suggestion(unknown[0].partition("=")[0], options) if unknown[0][:1] == "-" else ""
        raise InputError(f"fsa-py {name} does not take '{unknown[0]}'.{hint}")

    as_json = getattr(args, "json", False)
    out, overwrite = getattr(args, "out", None), getattr(args, "overwrite", False)
    report = Report(name, as_json, out, overwrite, options)
    trials = Trials(_attempt, getattr(args, "file", None))
    with _running(name, words, sys.stderr if as_json else sys.stdout) as caught:
        try:
            status = module.run(args, report)
        except InputError as error:
            # A doubt about the reading may be the cause, and its commands the cure.
            doubts = (
                f"Warning: {each.message}" for each in caught if has_offers(str(each.message))
            )
            lines = [report.respell(str(error)), *dict.fromkeys(doubts)]
            raise InputError(trials.checked("\n".join(lines))) from error
        for each in caught:
            each.message = trials.checked(str(each.message))
        if getattr(args, "save_reading", None):
            report.save_reading(args.save_reading)
        report.finish(caught)
    return int(status or 0)


@contextlib.contextmanager
def _running(
    name: str, words: list[str], stdout: TextIO
) -> Iterator[list[warnings.WarningMessage]]:
    rewriter = Rewriter(name, words, lambda each: _parser(each) if each in commands() else None)
    with (
        warnings.catch_warnings(record=True) as caught,
        # Whatever a library prints must not spoil the JSON document.
        contextlib.redirect_stdout(stdout),
        command_line(rewriter),
    ):
        warnings.simplefilter("always", FsaWarning)
        yield caught


class _WasRead(Exception):
    """Ends the trial of a slow command."""


class _Trial(Report):
    """Prints and writes nothing."""

    def read(self, facts: Mapping[str, Any]) -> None:
        if self._document["command"] not in _QUICK:
            raise _WasRead


def _attempt(words: list[str]) -> None:
    name, *rest = words
    with _running(name, rest, io.StringIO()), contextlib.suppress(_WasRead):
        _module(name).run(_parser(name).parse_args(rest), _Trial(name, as_json=True))
