"""R inside this process, through rpy2. No other module touches rpy2.

Only `initr`, `baseenv` and the vector classes of `rpy2.rinterface` are used, which are
the same in rpy2 3.5 and 3.6. Values cross as data, never as R code.
"""

import functools
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from fsa_py.core.errors import InputError
from fsa_py.crosscheck.recording.decoding import Decoder
from fsa_py.crosscheck.recording.recorder import R_CODE, find_rscript
from fsa_py.crosscheck.records import Call, parse_call
from fsa_py.crosscheck.values import RValue, Unsupported


class RUnavailableError(InputError):
    """R, rpy2 or an R package is missing; the message says what to install."""


@dataclass(frozen=True)
class Held:
    """An object that is already in R."""

    sexp: Any


def why_unavailable(package: str = "base") -> str | None:
    """What must be installed before `package` can be called live, or None if nothing.

    Examples
    --------
    >>> why_unavailable("notInstalled")
    '... install...'
    """
    session = _start()
    if isinstance(session, str):
        return session
    problem = session.run("load_problem", session.text(package))[0]
    if problem:
        return f'R cannot load {package} ({problem}). In R, run install.packages("{package}").'
    return None


def session_for(package: str) -> "Session":
    """The R session, with `package` loaded."""
    if problem := why_unavailable(package):
        raise RUnavailableError(problem)
    session = _start()
    assert isinstance(session, Session)
    return session


@functools.cache
def _start() -> "Session | str":
    """The one R session of this process, or the reason why there can be none."""
    try:
        find_rscript()
    except InputError:
        return "Live checks need R: install it from r-project.org, and put it on the PATH."
    try:
        version = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return 'Live checks need rpy2. Run: pip install "fsa-py[r]"'
    # An rpy2 that does not suit this R may end the process, so it is first tried in another.
    if "rpy2.rinterface" not in sys.modules:
        trial = [sys.executable, "-P", "-c", "import rpy2.rinterface as r; r.initr()"]
        tried = subprocess.run(trial, capture_output=True, text=True, errors="replace")
        if tried.returncode:
            said = tried.stderr.strip().rpartition("\n")[2]
            return (
                f"rpy2 {version} cannot start this R ({said}). The latest rpy2 needs a recent R: "
                'upgrade R, or run: pip install "rpy2==3.5.17"'
            )
    return Session()


class Session:
    """Calls the functions of r/live.R."""

    def __init__(self) -> None:
        libraries = os.environ.get("LD_LIBRARY_PATH")
        import rpy2.rinterface

        self._r = rpy2.rinterface
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Environment variable .* redefined by R")
            self._r.initr()  # does nothing if the user has started R already
        # R's library path would make this program's workers load the system's libpython.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if libraries is not None:
            os.environ["LD_LIBRARY_PATH"] = libraries
        base = self._r.baseenv
        self._code = base["new.env"](parent=base)
        for part in ("encode.R", "live.R"):
            base["sys.source"](self.text(str(R_CODE / part)), self._code)

    def run(self, function: str, *arguments: Any) -> Any:
        return self._code[function](*arguments)

    def text(self, *texts: str) -> Any:
        return self._r.StrSexpVector(list(texts))

    def formals(self, package: str, name: str) -> list[str]:
        """The names of an R function's arguments."""
        return list(self.run("formal_names", self.text(package), self.text(name)))[1:]

    def call(
        self, package: str, name: str, arguments: Sequence[tuple[str, RValue | Held]]
    ) -> tuple[Call, Held]:
        """Make a call in R. An argument's name is empty if it has none."""
        names = self.text(*(name for name, _ in arguments))
        values = self._list([value for _, value in arguments])
        with tempfile.TemporaryDirectory() as folder:
            where = self.text(package), self.text(name)
            made = self.run("call_live", *where, names, values, self.text(folder))
        return parse_call(json.loads(made[0][0]), Decoder()), Held(made[1])

    def _list(self, values: Sequence[RValue | Held]) -> Any:
        return self._r.baseenv["list"](*map(self._send, values))

    def _send(self, value: RValue | Held) -> Any:
        if isinstance(value, Held):
            return value.sexp
        if value.type == "NULL":
            return self._r.NULL
        if value.type == "language":
            formula = self.run("build_formula", self.text(*value.values))
            if formula.typeof == self._r.RTYPES.NILSXP:
                raise Unsupported(f"R is not given the formula {value.values[0]!r}")
            return formula
        cells = value.values
        if value.type == "list":
            vector = self._list(cells)
        elif value.type == "character":
            vector = self.text(*(cell or "" for cell in cells))
        else:
            vector = self._r.FloatSexpVector([float(cell or 0) for cell in cells])
        absent = self._r.IntSexpVector([i for i, cell in enumerate(cells, 1) if cell is None])
        labels = self.text(*value.attributes), self._list(list(value.attributes.values()))
        return self.run("build", self.text(value.type), vector, absent, *labels)
