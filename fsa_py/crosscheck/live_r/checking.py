"""Make the same call in Python and in live R, and compare."""

import contextlib
import dataclasses
import inspect
import io
import os
import shutil
import sys
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from fsa_py.core import generics
from fsa_py.core.arguments import interceptor
from fsa_py.core.errors import FsaWarning, InputError, warn
from fsa_py.crosscheck.comparing.calls import (
    Outcome,
    attempt,
    compare_outcome,
    departure,
    rechecked,
)
from fsa_py.crosscheck.comparing.fields import mismatches
from fsa_py.crosscheck.live_r.bridge import Held, Session, session_for
from fsa_py.crosscheck.live_r.sending import r_class, to_r
from fsa_py.crosscheck.mirrors import Mirror, Package, as_declared
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.replaying.plans import python_name
from fsa_py.crosscheck.values import RValue, Unsupported
from fsa_py.crosscheck.verdicts import Comparison, Report, Verdict

# RMark's functions that hand their work to another program.
_PROGRAMS = {"mark": "mark", "release.gof": "rel32"}


class CrosscheckWarning(FsaWarning):
    """Python's result differs from R's."""


@dataclasses.dataclass(frozen=True)
class _Twin:
    """R's own result of the call that gave a Python result, and how the two then differed."""

    held: Held
    value: RValue
    mirror: Mirror
    departure: Comparison | None
    state: str


_twins: dict[int, _Twin] = {}


def against_r(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Comparison:
    """Make one call in Python and in R, and compare every field and label of the results.

    Needs R, the R package, and the extra `r` (rpy2); `RUnavailableError` says which is missing.

    Parameters
    ----------
    function
        A mirrored function, a generic such as `summary`, or a result's method.
    *args, **kwargs
        Its arguments, as Python takes them.

    Returns
    -------
    Comparison
        True if the results agree. Its `python` is Python's result.

    Examples
    --------
    >>> from fsa_py import removal
    >>> from fsa_py.crosscheck import why_unavailable
    >>> if not why_unavailable("FSA"):
    ...     assert against_r(removal, [77, 50, 37], method="Zippin").verdict == "same"
    """
    return check(PACKAGES, function, args, kwargs)


def check(
    packages: Sequence[Package], function: Any, args: Sequence[Any], kwargs: Mapping[str, Any]
) -> Comparison:
    """`against_r`, among the given packages."""
    if getattr(function, "__module__", "") == generics.__name__ and args:
        function, args = getattr(args[0], function.__name__, function), args[1:]
    if inspect.ismethod(function):
        function, args = function.__func__, (function.__self__, *args)
    found = _find(packages, function, args, kwargs)
    if found is None:
        name = getattr(function, "__qualname__", repr(function))
        raise InputError(f"{name} mirrors no R function, so there is nothing to compare it with.")
    session = session_for(found[0].name)
    # A checked function says under which present names it was given its arguments.
    seen: list[Mapping[str, Any]] = []

    def run(inner: Callable[..., Any], args: Sequence[Any], given: Mapping[str, Any]) -> Any:
        seen.append(given)
        with _intercepting(None):
            return inner(*args, **given)

    with _intercepting(run):
        outcome = attempt(function, args, dict(kwargs))
    return _compare(session, *found, args, seen[0] if seen else kwargs, outcome)


@contextlib.contextmanager
def live(packages: Sequence[Package] = PACKAGES) -> Iterator[Report]:
    """Check against R every mirrored call inside the `with` block.

    The calls return, print and raise as they always do. One that differs from R also
    warns with `CrosscheckWarning`.

    Yields
    ------
    Report
        It gains one `Comparison` with each call.

    Examples
    --------
    >>> from fsa_py import confint, removal
    >>> from fsa_py.crosscheck import why_unavailable
    >>> if not why_unavailable("FSA"):
    ...     with live() as report:
    ...         limits = confint(removal([77, 50, 37]))
    ...     assert report.counts["same"] == 2
    """
    session_for("base")
    report = Report()

    def run(function: Callable[..., Any], args: Sequence[Any], given: Mapping[str, Any]) -> Any:
        with _intercepting(None):  # the calls that this one makes are not the user's
            found = _find(packages, function, args, given)
            if found is None:
                return function(*args, **given)
            session = session_for(found[0].name)
            result, error, console = None, None, _Echo(sys.stdout)
            try:
                with contextlib.redirect_stdout(console):
                    result = function(*args, **given)
            except Exception as raised:
                error = raised
            outcome = Outcome(result, error, console.getvalue())
            report.comparisons.append(_compare(session, *found, args, given, outcome))
        if report[-1].verdict in (Verdict.DIFFERENT, Verdict.REFUSED):
            warn(
                f"{report[-1]!r}. Its entry in the report lists every difference.",
                CrosscheckWarning,
            )
        if error:
            raise error
        return result

    with _intercepting(run):
        yield report


class _Echo(io.StringIO):
    """Keeps what is printed, and passes it on."""

    def __init__(self, console: Any) -> None:
        super().__init__()
        self._console = console

    def write(self, text: str) -> int:
        self._console.write(text)
        return super().write(text)


@contextlib.contextmanager
def _intercepting(run: Callable[..., Any] | None) -> Iterator[None]:
    token = interceptor.set(run)
    try:
        yield
    finally:
        interceptor.reset(token)


def _find(
    packages: Sequence[Package], function: Any, args: Sequence[Any], kwargs: Mapping[str, Any]
) -> tuple[Package, Mirror] | None:
    """The R function, or the S3 method that R would dispatch to."""
    first = args[0] if args else next(iter(kwargs.values()), None)
    twin = _twins.get(id(first))
    classes = [*(twin.value.classes if twin else ()), r_class(first), type(first).__name__]
    classes += ["formula"] if isinstance(first, str) and "~" in first else ["list", "default"]
    name, found = getattr(function, "__name__", ""), []
    for package in packages:
        for mirror in package.mirrors:
            ends = [str(each).lower() == mirror.r.rpartition(".")[2].lower() for each in classes]
            if mirror.python == f".{name}" and any(ends[:-1]):
                found.append((ends.index(True), package, mirror))
            elif mirror.python == name and _is_twin(package.function(mirror), function):
                found.append(([*ends, True].index(True), package, mirror))
    return min(found, key=lambda each: each[0])[1:] if found else None


def _is_twin(twin: Callable[..., Any], function: Callable[..., Any]) -> bool:
    return bool(inspect.unwrap(twin) is inspect.unwrap(function))


def _compare(
    session: Session,
    package: Package,
    mirror: Mirror,
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
    outcome: Outcome,
) -> Comparison:
    result, error = outcome.result, outcome.error
    shown = mirror.python.lstrip(".")
    try:
        _require_callable(mirror)
        arguments = _named(session, package, mirror, args, kwargs)
        if mirror.for_r and error is None and all(name for name, _ in arguments):
            with _intercepting(None), as_declared():
                arguments = list(mirror.for_r(dict(arguments)).items())
        twins = [_unchanged_twin(value) for _, value in arguments]
        sent = [
            (name, twin.held if twin else _sent(name, value, mirror))
            for (name, value), twin in zip(arguments, twins, strict=True)
        ]
        call, held = session.call(package.name, mirror.r, sent)
        call = dataclasses.replace(call, function=shown)
        comparison = compare_outcome(call, package, mirror, outcome)
        departures = [twin.departure for twin in twins if twin]
        if not comparison and package.adopt and any(departures):
            checked = _on_figures_of_r(call, package, mirror, args, kwargs)
            comparison = rechecked(comparison, checked, departures)
    except Unsupported as reason:
        call = Call(shown, mirror.r, package.name, package.version)
        return Comparison(call, Verdict.UNSUPPORTED, str(reason), python=result, returned=not error)
    if call.result.elements and not call.result.is_frame and hasattr(result, "__weakref__"):
        state = _state(call.result, result, mirror)
        _twins[id(result)] = _Twin(held, call.result, mirror, departure(comparison), state)
        weakref.finalize(result, _twins.pop, id(result), None)
    return comparison


def _on_figures_of_r(
    call: Call, package: Package, mirror: Mirror, args: Sequence[Any], kwargs: Mapping[str, Any]
) -> Comparison:
    """Python's call once more, with R's figures in each fit that it is given."""

    def adopted(value: Any) -> Any:
        twin = _unchanged_twin(value)
        return package.adopt(twin.value, value) if twin and package.adopt else value

    with _intercepting(None), as_declared():
        given = [*map(adopted, args)], {name: adopted(value) for name, value in kwargs.items()}
        return compare_outcome(call, package, mirror, attempt(package.function(mirror), *given))


def _require_callable(mirror: Mirror) -> None:
    if mirror.draws:
        raise Unsupported("plots are not compared")
    if mirror.writes or mirror.arrange or mirror.scans:
        raise Unsupported("it cannot be called live; check it with `fsa-py record`")
    if mirror.r in _PROGRAMS and not shutil.which(_PROGRAMS[mirror.r]):
        raise Unsupported(f"R needs the program `{_PROGRAMS[mirror.r]}` on the PATH for it")


def _named(
    session: Session,
    package: Package,
    mirror: Mirror,
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
) -> list[tuple[str, Any]]:
    """The arguments under R's names. The order of arguments is R's, so the rest go unnamed."""
    formals = session.formals(package.name, mirror.r)
    formals += session.formals(package.name, mirror.dots) if mirror.dots else []
    r_names = {python_name(name): name for name in formals}
    places = [name for name in formals if name != "..."]
    arguments = [(places[i] if i < len(places) else "", value) for i, value in enumerate(args)]
    for name, value in kwargs.items():
        if python_name(name) not in r_names:
            # R's `...` would swallow it, and answer another question.
            raise Unsupported(f"R's {mirror.r} has no argument `{name}`")
        arguments.append((r_names[python_name(name)], value))
    return arguments


def _sent(name: str, value: Any, mirror: Mirror) -> RValue:
    reads = name == mirror.reads and isinstance(value, str | os.PathLike)
    return to_r(os.path.abspath(value) if reads else value, name)


def _unchanged_twin(value: Any) -> _Twin | None:
    twin = _twins.get(id(value))
    return twin if twin and twin.state == _state(twin.value, value, twin.mirror) else None


def _state(r: RValue, python: Any, mirror: Mirror) -> str:
    """Something that changes when the user edits a result."""
    names = list(python) if isinstance(python, Mapping) else []
    r, python = mirror.view(r, python) if mirror.view else (r, python)
    return repr([names, *mismatches(r, python, mirror)])
