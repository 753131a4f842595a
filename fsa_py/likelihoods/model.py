"""What a model is: its parameters, and a likelihood built once from the data.

Three words recur. A *cell* is one place in a parameter's index matrix (PIM) for
one group, such as the survival of the second cohort over the third interval. A
*pattern*, short for covariate pattern, is a set of animals with the same value in
every cell: a group, or with individual covariates the animals of a group that share
them. *Reals* are parameter values on their natural scale.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import FsaWarning
from fsa_py.data.dimensions import Dimensions
from fsa_py.data.encodings import BINARY, Encoding
from fsa_py.likelihoods.parameters import Parameter as Parameter

SIZES = ("N", "f0", "N1")
"""The names of the parameters that count animals."""

Reals = dict[str, Floats]
"""Parameter name → values, shaped like that parameter's `Likelihood.cells`."""

Loglik = float | Floats
"""ln L: one number, or (trials,) for reals with a leading axis of trial points."""

Pullback = Callable[[Floats], Reals]
"""Given weights w on some function's values v, the gradient of Σ w·v in the reals."""


@dataclass(frozen=True, eq=False)
class Patterns:
    """The group and the individual covariates, each (patterns,), of every pattern."""

    group: Ints
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.group)


@dataclass(frozen=True, eq=False)
class Quantity:
    """A function of the reals, whose errors come by the delta method.

    Attributes
    ----------
    values : (groups, m)
    first
        The occasion, from 0, of the first column; None for one value over the whole study.
    interval
        The scale on which limits are symmetric.
    floor : (groups, 1)
        What is known for certain, such as the animals seen; lognormal limits apply to the excess.
    variance : (groups, m)
        Sampling variance that remains when the parameters are known, as in Horvitz-Thompson.
    """

    values: Floats
    first: int | None = 0
    interval: Literal["lognormal", "normal", "logit"] = "lognormal"
    floor: Floats | float = 0.0
    variance: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class Captures:
    """How the histories of each pattern arise: what goodness of fit needs of a model.

    Attributes
    ----------
    phi, p : (patterns, intervals)
        A marked animal's chance of surviving the whole interval, and of capture at its end.
    first : (patterns, occasions)
        The chance of first capture on each occasion, up to a factor. None if first capture
        is given, in which case each release cohort is a pattern.
    """

    phi: Floats
    p: Floats
    first: Floats | None = None


@dataclass(frozen=True)
class Equivalent:
    """A formulation that is easier to fit, and how its reals and derived values give ours.

    Its `shared` parameters keep our design; the others are left free in every cell.
    """

    model: "Model"
    shared: tuple[str, ...]
    translate: Callable[[Reals, dict[str, Quantity]], Reals]


class Likelihood(ABC):
    """One model on one data set, reduced to sufficient statistics.

    Attributes
    ----------
    patterns
        The patterns, each of which has its own reals.
    cells : name → (patterns, m)
        The cells that each pattern needs, as positions in `Parameter.cells`.
    sample_size
        The effective sample size of AICc.
    patience
        The most restarts in a row that may fail; fewer suit a model with few rival maxima.
    multimodal
        Whether it has rival maxima even with ample data, and so always needs several starts.
    batched
        Whether `loglik`, `constraints` and `expected` also take reals with a leading axis of
        trial points, (trials, patterns, m), and give each result that axis; and whether ln L is
        a sum over groups. It is not inherited.
    level_ridges
        Whether curvature shows every ridge inside the boundaries, so that `expected` is needed
        only for a fit on one.
    cost
        The arithmetic of one evaluation beyond that of its cells, in units of one cell's.
    """

    patterns: Patterns
    cells: Mapping[str, Ints]
    sample_size: float
    patience: int = 32
    multimodal: bool = False
    batched: bool = False
    level_ridges: bool = False
    cost: float = 0.0

    def __init_subclass__(cls) -> None:
        """A model may use either name of `fit_warnings`; `doubts` is the older one."""
        cls.batched = vars(cls).get("batched", False)
        for name, alias in (("fit_warnings", "doubts"), ("doubts", "fit_warnings")):
            if name in vars(cls) and alias not in vars(cls):
                setattr(cls, alias, vars(cls)[name])

    def __getattr__(self, name: str) -> Any:
        """Likewise `strata` is the older name of `patterns`."""
        alias = {"strata": "patterns", "patterns": "strata"}.get(name, name)
        return object.__getattribute__(self, alias)

    @abstractmethod
    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        """ln L and its gradient in every real. Impossible values give −∞ or NaN, not an error."""

    @abstractmethod
    def start(self) -> Mapping[str, Floats | float]:
        """Rough reals, away from any boundary, that broadcast to `cells`."""

    def further_starts(self) -> list[Mapping[str, Floats | float]]:
        """Reals like those of `start`, near the rival maxima that this model is known to have."""
        return []

    def relabelled(self, reals: Reals, by_group: bool = False) -> Reals | None:
        """The same fit with its classes in a stable order, or None if they are in order.

        The first group sets the order of all, unless each is ordered apart, `by_group`.
        """
        return None

    def pooled(self, equal: Mapping[str, Ints]) -> "Likelihood":
        """The same likelihood with fewer patterns, for a design that does not tell them apart.

        `equal` gives each parameter's (groups, cells) numbers, the same for cells whose reals
        are always the same. Release cohorts then cost nothing unless the design uses them.
        """
        return self

    def stacked(self, each: Sequence[Any]) -> "Stacked | None":
        """These likelihoods, of one design's data sets, as one that serves them side by side.

        It suits a `batched` model with no further starts, whose constraints the links ensure.
        """
        return None

    def equivalent(self) -> Equivalent | None:
        """A model whose fit is a second place to start from."""
        return None

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        """The derived quantities under RMark's labels; those that MARK reports come first."""
        return {}

    def constraints(self, reals: Reals) -> tuple[Floats, Pullback] | None:
        """Values, of order one, that must not be negative and that no link can keep so."""
        return None

    def expected(self, reals: Reals) -> Floats | None:
        """Expected statistics that together fix the distribution of the data.

        Parameters that can move without moving these are confounded (Catchpole
        and Morgan, "Detecting parameter redundancy"). A model with N in its
        likelihood needs this: its ridges slope gently, so curvature misses them.
        """
        return None

    def captures(self, reals: Reals) -> Captures | None:
        """The process behind 0/1 histories; with it, c-hat can be estimated and data simulated."""
        return None

    def simulate(self, reals: Reals, random: np.random.Generator) -> Any:
        """New data for the animals that were seen, if `captures` cannot describe the model."""
        return None

    def deviance(self, reals: Reals) -> float | None:
        """2 Σ y ln(y / E) over the histories, given what `simulate` keeps; a bootstrap needs it."""
        return None

    def impossible(self, reals: Reals) -> Bools | None:
        """The rows of the data that have no chance, if the model honours `Histories.impossible`."""
        return None

    def saturated(self) -> tuple[float, int]:
        """−2 ln L of the saturated model, and its number of parameters."""
        return np.nan, 0

    def reported_floor(self) -> Mapping[str, Floats]:
        """What to add, by group, to a real when reporting it: POPAN estimates f0 but shows N."""
        return {}

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        """What a user should be told about this model at these estimates, in whole sentences."""
        return []

    doubts = fit_warnings


Strata = Patterns

Stacked = Callable[[Ints], Likelihood]
"""A data set's number for each trial point → a likelihood whose counts have that axis too."""


@dataclass(frozen=True)
class Model:
    """A model, under RMark's name.

    Attributes
    ----------
    data_type
        Its name in MARK's job files, if it has one.
    likelihood
        Builds the likelihood from the data, which need `occasions` and `groups`.
    family
        Models of one family describe the same observations, so their AICc can be compared.
    symbols
        What its histories may hold; with a dot, it allows occasions not sampled.
    losses
        Whether it allows losses on capture.
    closed
        Whether the population is closed, so that time between occasions has no meaning.
    mark_derived
        How many of its derived quantities MARK also reports.
    encoding
        How its histories are written.
    mixtures
        Its default number of latent classes.
    """

    name: str
    data_type: str | None
    parameters: tuple[Parameter, ...]
    likelihood: Callable[[Any], Likelihood]
    family: str
    symbols: str = "01"
    losses: bool = True
    closed: bool = False
    mark_derived: int = 0
    encoding: Encoding = BINARY
    mixtures: int = 1

    @property
    def has_abundance(self) -> bool:
        """Whether the size of each group is among its parameters."""
        return any(each.name in SIZES for each in self.parameters)

    def parameters_in(self, dimensions: Dimensions) -> tuple[Parameter, ...]:
        """Those that have cells: a study of two sessions has no Gamma', and one state no Psi."""
        return tuple(each for each in self.parameters if len(each.cells(dimensions)))
