"""How to say which R functions have a Python twin, and how the two are compared.

A field is named as in R, without the leading dollar: `df$N`, `results$real$se`. The
result itself is the empty name, and a column of a matrix counts as a field. Patterns
may use `*`.
"""

import importlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from fnmatch import fnmatchcase
from typing import Any, Literal

from fsa_py.core.errors import InputError
from fsa_py.crosscheck.records import Call
from fsa_py.crosscheck.tolerances import CLOSED_FORM, Tolerance
from fsa_py.crosscheck.values import RValue, Unsupported, to_python

# Fields that stand for what is not part of the result.
R_STOPS = "(R stops)"
PYTHON_STOPS = "(Python refuses)"
PYTHON_FAILS = "(Python fails)"
PRINTED = "(printed)"
WRITTEN = "(file written)"


@dataclass(frozen=True)
class Mismatch:
    """One place where the two results differ. `row` counts from 1, as in R."""

    field: str
    r: Any
    python: Any
    aspect: Literal["value", "labels", "shape", "absent", "outcome"] = "value"
    row: int | None = None
    label: str | None = None


@dataclass(frozen=True)
class Case:
    """What the condition of a known fault may look at. `python` is None unless `returned`."""

    call: Call
    python: Any
    returned: bool = True
    _known: dict[object, Any] = field(default_factory=dict, repr=False, compare=False)

    def once(self, key: object, work: Callable[[], Any]) -> Any:
        """`work()`, kept under `key`, since a condition is asked about every mismatch."""
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def argument(self, name: str, default: Any = None) -> Any:
        """An argument by R's name, as plain Python data with R's values."""
        given = self.call.arguments
        return to_python(given[name]) if name in given else default

    def r(self, *path: str) -> Any:
        """R's result, or the element of it at `path`, as plain Python data."""
        value = self.call.result
        for name in path:
            value = value.elements[name]
        return to_python(value)


class Excuse(Enum):
    """Why a figure may differ although neither side is wrong."""

    NEGLIGIBLE = "it follows from where the two searches stopped"
    ARBITRARY = "the data do not determine it"


@dataclass(frozen=True)
class Fault:
    """A known fault of R, which excuses a mismatch in `field` only when `when` holds of it.

    `entry` is the anchor of its row in docs/differences.md. Let `when` check the very
    values that the fault gives, so that it can hide no other difference. It must rest on R's
    inputs and outputs, never on Python's flags or messages. No fault excuses a refusal by Python.
    """

    entry: str
    summary: str
    field: str
    when: Callable[[Case, Mismatch], object]


@dataclass(frozen=True)
class Optimum:
    """What R minimised: if Python's `objective` is lower, numbers in `moves` may differ.

    A wrong likelihood may be lower too. `confirms` is asked about each such number, and
    should check that Python's objective at R's estimates is R's.
    """

    objective: str
    moves: tuple[str, ...]
    confirms: Callable[[Case, Mismatch], object] | None = None


Arguments = dict[str, Any]


@dataclass(frozen=True)
class Mirror:
    """One R function or S3 method, and its twin.

    Attributes
    ----------
    r
        The name in R's namespace: `mrOpen`, `summary.mrOpen`, `removal.default`.
    python
        The twin's name in the package's module, or `.name` for a method of the first argument.
    tolerances
        Field pattern to tolerance; the first that matches holds, else `CLOSED_FORM`.
    omitted
        Field pattern to the reason why it is not compared.
    printed
        Whether what the call prints is compared too, word by word or number by number.
    ignored
        R's arguments that are not passed on, such as those about MARK's console.
    labels
        Arguments that only label the result, though in other functions their names mean files.
    arrange
        Rewrites the arguments where Python's differ from R's. It is given them under
        Python's names, and the scanned variables. Results of earlier calls are opaque.
    view
        Reshapes (R's result, Python's) before they are compared.
    reads, writes
        The argument that names a file which the call reads, or writes.
    scans
        What the function looks for among its caller's variables.
    dots
        The R function that `...` is passed to, against which its names are completed.
    draws
        The call draws a plot, which cannot be compared.
    arbitrary
        The `Excuse` for a mismatch, if it has one.
    audit
        Mismatches that the two results do not show side by side, such as those of Python's
        arithmetic at R's estimates.
    for_r
        Rewrites the arguments of a live call, by R's names, where Python takes a form that R
        would misread.
    """

    r: str
    python: str
    tolerances: Mapping[str, Tolerance] = field(default_factory=dict)
    faults: tuple[Fault, ...] = ()
    optimum: Optimum | None = None
    omitted: Mapping[str, str] = field(default_factory=dict)
    printed: Literal["", "words", "numbers"] = ""
    ignored: tuple[str, ...] = ()
    arrange: Callable[[Arguments, Arguments], Arguments] | None = None
    view: Callable[[RValue, Any], tuple[RValue, Any]] | None = None
    reads: str = ""
    writes: str = ""
    scans: Literal["", "models", "specifications"] = ""
    dots: str = ""
    draws: bool = False
    labels: tuple[str, ...] = ()
    arbitrary: Callable[[Case, Mismatch], object] | None = None
    audit: Callable[[Case], Iterable[Mismatch]] | None = None
    for_r: Callable[[Arguments], Arguments] | None = None

    def tolerance(self, name: str) -> Tolerance:
        found = (each for pattern, each in self.tolerances.items() if fnmatchcase(name, pattern))
        return next(found, CLOSED_FORM)

    def omits(self, name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in self.omitted)


@dataclass(frozen=True)
class Package:
    """An R package, the version of it that is mirrored, and the Python module that does so.

    `adopt` copies R's figures into Python's result. Where the two rightly differ, a call
    that draws on one is checked on such a copy. `lacks` says, from R's arguments alone,
    whether a call asks for something that fsa_py does not claim to do, such as another model.
    """

    name: str
    version: str
    module: str
    mirrors: tuple[Mirror, ...]
    adopt: Callable[[RValue, Any], Any] | None = None
    lacks: Callable[[Call], bool] | None = None

    def __post_init__(self) -> None:
        names = [mirror.r for mirror in self.mirrors]
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"{self.name}::{min(twice)} is declared twice")

    def mirror(self, r_name: str) -> Mirror | None:
        return next((mirror for mirror in self.mirrors if mirror.r == r_name), None)

    def function(self, mirror: Mirror) -> Callable[..., Any]:
        """The twin itself."""
        if mirror.python.startswith("."):
            return lambda x, /, *rest, **named: getattr(x, mirror.python[1:])(*rest, **named)
        twin: Callable[..., Any] = getattr(importlib.import_module(self.module), mirror.python)
        return twin


@contextmanager
def as_declared() -> Iterator[None]:
    """Quietly run a mirror's hook, which may take for granted the shapes that R gives."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        raise Unsupported(str(error)) from error
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        raise Unsupported(f"it has not the expected form ({error!r})") from error
