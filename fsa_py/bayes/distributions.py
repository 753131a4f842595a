"""One prior distribution: a default, one of SciPy's, or text such as "beta(8, 2)"."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing

# Each family's arguments, in R's order, and the SciPy distribution that they give.
_FAMILIES: dict[str, tuple[str, Callable[..., tuple[Any, ...]]]] = {
    "beta": ("a, b", lambda a, b: ("beta", a, b)),
    "uniform": ("low, high", lambda low, high: ("uniform", low, high - low)),
    "normal": ("mean, sd", lambda mean, sd: ("norm", mean, sd)),
    "lognormal": ("meanlog, sdlog", lambda mean, sd: ("lognorm", sd, 0, np.exp(mean))),
    "gamma": ("shape, rate", lambda shape, rate: ("gamma", shape, 0, 1 / rate)),
    "halfnormal": ("sd", lambda sd: ("halfnorm", 0, sd)),
    "exponential": ("rate", lambda rate: ("expon", 0, 1 / rate)),
}


class Distribution(Protocol):
    """A density, up to a factor."""

    @property
    def text(self) -> str: ...

    @property
    def support(self) -> tuple[float, float]: ...

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        """The log-density and its slope."""


@dataclass(frozen=True)
class Uniform:
    text = "uniform(0, 1)"
    support = 0.0, 1.0

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        return np.where((x >= 0) & (x <= 1), 0.0, -np.inf), np.zeros(len(x))


@dataclass(frozen=True)
class LogNormal:
    meanlog: float
    sdlog: float
    support = 0.0, np.inf

    @property
    def text(self) -> str:
        return f"lognormal({self.meanlog:.3g}, {self.sdlog:g})"

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        log = np.log(x)
        z = (log - self.meanlog) / self.sdlog
        return -log - z * z / 2, -(1 + z / self.sdlog) / x


@dataclass(frozen=True)
class HalfNormal:
    text = "halfnormal(1)"
    support = 0.0, np.inf

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        return -x * x / 2, -x


@dataclass(frozen=True, eq=False)
class Chosen:
    """A user's distribution, whose slope comes from differences."""

    frozen: Any
    text: str
    support: tuple[float, float]
    spread: float

    def __call__(self, x: Floats) -> tuple[Floats, Floats]:
        step = 1e-5 * np.minimum(self.spread, np.minimum(x - self.support[0], self.support[1] - x))
        below, here, above = self.frozen.logpdf(np.array([x - step, x, x + step]))
        slope = (above - below) / (2 * step)
        return here, np.where(np.isfinite(slope), slope, 0.0)


def distribution(given: Any, name: str) -> Chosen:
    """The prior that the user gave for `name`.

    >>> distribution("uniform(0.5, 0.9)", "Phi").support
    (0.5, 0.9)
    """
    forms = listing(f"{family}({arguments})" for family, (arguments, _) in _FAMILIES.items())
    frozen = _from_text(given) if isinstance(given, str) else given
    if not all(hasattr(frozen, each) for each in ("logpdf", "dist", "args")):
        raise InputError(
            f"The prior for {name} cannot be {given!r:.40}. Give a continuous distribution of "
            f"scipy.stats, such as scipy.stats.beta(8, 2), or one of these as text: {forms}."
        )
    arguments = [*map(str, frozen.args), *(f"{key}={x}" for key, x in frozen.kwds.items())]
    text = (
        given.strip() if isinstance(given, str) else f"{frozen.dist.name}({', '.join(arguments)})"
    )
    with np.errstate(all="ignore"):
        support = frozen.support()
        spread = np.nan if np.ndim(support[0]) else frozen.ppf(0.75) - frozen.ppf(0.25)
    if not 0 < spread < np.inf:
        raise InputError(f"The prior for {name}, {text}, is not one proper distribution.")
    return Chosen(frozen, text, (float(support[0]), float(support[1])), float(spread))


def _from_text(text: str) -> Any:
    from scipy import stats

    found = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if not found or found[1].lower() not in _FAMILIES:
        return None
    try:
        with np.errstate(all="ignore"):
            numbers = np.array(found[2].split(","), dtype=float)
            family, *arguments = _FAMILIES[found[1].lower()][1](*numbers)
    except (TypeError, ValueError):
        return None
    return getattr(stats, family)(*arguments)
