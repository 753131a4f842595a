"""FSA's abundance functions."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.crosscheck.mirrors import Arguments, Mirror
from fsa_py.crosscheck.packages.fsa import faults as known
from fsa_py.crosscheck.tolerances import EXACT, Tolerance
from fsa_py.crosscheck.values import RValue, Unsupported, to_python
from fsa_py.fsa.capture_table import read_captures, select_columns
from fsa_py.fsa.conventions import as_frame

ROUNDED = {"*": EXACT}
# R's optimize() stops within 1.2e-4 of Moran's or Schnute's No, which p and p1 inherit.
PROFILED = Tolerance("estimate from R's optimize()", 1e-5)
# Where the minimum lies at the total catch, -ln L is still sloping when the search stops.
MINIMUM = Tolerance("minimum from R's optimize()", 1e-8, 1e-6)

_LM_INTERNALS = dict.fromkeys(
    ("lm$effects", "lm$assign", "lm$qr", "lm$xlevels", "lm$call", "lm$terms", "call", "terms"),
    "R's own machinery for lm(), which is no result",
)
_REMOVAL = {"profile$No": PROFILED, "profile$p*": PROFILED, "profile$*": EXACT, "min.*": MINIMUM}


def _removal_view(r: RValue, python: Any) -> tuple[RValue, Any]:
    """Set Moran's and Schnute's estimates apart, as `profile`, to have their own tolerance.

    The notes on their limits are in fsa_py's own words, so only their presence is compared.
    """
    if "min.nlogLH" not in r.elements:
        return r, python
    theirs, ours = r.elements, dict(python)
    est = theirs.pop("est")
    numbers = tuple(RValue("double", (value,)) for value in est.values)
    # With named catches, R's arithmetic turns Schnute's p and p1 into p.x and p1.x.
    first = (theirs["catch"].labels or [""])[0]
    mended = {f"{name}.{first}": name for name in ("p", "p1")}
    labels = tuple(mended.get(name, name) for name in est.labels or ())
    theirs["profile"] = RValue("list", numbers, {"names": RValue("character", labels)})
    ours["profile"] = ours["est"]
    for note in ("LCImsg", "UCImsg"):
        theirs[note] = RValue("logical", (theirs[note].type == "character",))
        ours[note] = isinstance(ours[note], str)
    names = RValue("character", tuple(theirs))
    return RValue("list", tuple(theirs.values()), {"names": names}), ours


def _in_columns(arguments: Arguments) -> Arguments:
    """History strings as FSA needs them: a row for each animal, and a column for each occasion."""
    frame = as_frame(arguments["df"], "df")
    used = select_columns(frame, arguments.get("cols2use"), arguments.get("cols2ignore"))
    if "ch" not in used and used.shape[1] > 1:
        return arguments
    captures = read_captures(used)
    animals = 1 if captures.frequency is None else captures.frequency
    if np.min(animals) < 0:
        raise Unsupported("FSA's capHistSum cannot be given losses on capture")
    return {"df": pd.DataFrame(np.repeat(captures.seen.T, animals, axis=0).astype(int))}


def with_figures_of_r(r: RValue, python: Any) -> Any:
    """A copy of Python's removal estimate that holds R's, which may be by another method."""
    if "removal" not in r.classes:
        return python
    theirs = copy.copy(python)
    theirs.update({name: to_python(r.elements[name]) for name in ("est", "method", "lbl")})
    return theirs


MIRRORS = (
    Mirror("capHistConvert", "capHistConvert", ROUNDED, known.CONVERTING),
    Mirror("capHistSum", "capHistSum", ROUNDED, known.SUMMING, for_r=_in_columns),
    Mirror("is.CapHist", "is_CapHist"),
    Mirror("mrOpen", "mrOpen", ROUNDED, (known.FORMER,)),
    Mirror("jolly", "jolly", ROUNDED, (known.FORMER,), dots="mrOpen"),
    Mirror("summary.mrOpen", ".summary", ROUNDED),
    Mirror("confint.mrOpen", ".confint", ROUNDED),
    Mirror(
        "mrClosed",
        "mrClosed",
        faults=(known.FORMER, known.SERIES_LOST, known.LETTERS, known.NAMES),
    ),
    Mirror("summary.mrClosed1", ".summary", ROUNDED, (known.LETTERS,)),
    Mirror("summary.mrClosed2", ".summary", ROUNDED, (known.FROM_SERIES_LOST,)),
    Mirror(
        "confint.mrClosed1",
        ".confint",
        ROUNDED,
        (known.POISSON_BRACKET, known.LEVEL, known.LETTERS, known.NO_CATCH, known.WILSON),
    ),
    Mirror(
        "confint.mrClosed2",
        ".confint",
        ROUNDED,
        (known.POISSON_BRACKET, known.LEVEL, known.FROM_SERIES_LOST),
    ),
    Mirror("removal.default", "removal", _REMOVAL, known.REMOVING, view=_removal_view),
    Mirror("removal.formula", "removal", _REMOVAL, known.REMOVING, view=_removal_view),
    # These only quote `est`, which is held to its own method's tolerance above.
    Mirror("summary.removal", ".summary", {"*": PROFILED}, (known.UNNAMED_SE, known.MISNAMED)),
    Mirror("confint.removal", ".confint", {"*": PROFILED}),
    Mirror("coef.removal", ".coef", {"*": PROFILED}, (known.MISNAMED,)),
    Mirror("depletion.default", "depletion", faults=(known.NAMES,), omitted=_LM_INTERNALS),
    Mirror("depletion.formula", "depletion", omitted=_LM_INTERNALS),
    Mirror("summary.depletion", ".summary", omitted=_LM_INTERNALS),
    Mirror("confint.depletion", ".confint", faults=(known.LEVEL,)),
    Mirror("coef.depletion", ".coef", faults=(known.DELURY_COEF,)),
    Mirror("anova.depletion", ".anova"),
    Mirror("rSquared.depletion", ".rSquared", ROUNDED),
    Mirror("binCI", "binCI"),
    Mirror("hyperCI", "hyperCI", ROUNDED),
    Mirror("poiCI", "poiCI", faults=(known.POISSON_BRACKET,)),
    Mirror("plot.CapHist", ".plot", draws=True),
    Mirror("plot.mrClosed2", ".plot", draws=True),
    Mirror("plot.depletion", ".plot", draws=True),
)
