"""Capture-recapture analysis with the calls and numbers of FSA, RMark and extBatchMarking."""

from typing import TYPE_CHECKING

from fsa_py._version import __version__
from fsa_py.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    EstimabilityWarning,
    EstimateWarning,
    FsaWarning,
    InputError,
)
from fsa_py.core.generics import anova, coef, confint, plot, rSquared, summary
from fsa_py.core.lazy import load as __getattr__  # noqa: F401
from fsa_py.core.lazy import names as __dir__  # noqa: F401

if TYPE_CHECKING:
    from fsa_py.analysis.abundance import abundance
    from fsa_py.analysis.prediction import predict
    from fsa_py.bayes import posterior
    from fsa_py.fsa import (
        binCI,
        capHistConvert,
        capHistSum,
        depletion,
        double_tags,
        headtail,
        hyperCI,
        is_CapHist,
        jolly,
        lencat,
        mrClosed,
        mrOpen,
        pcumsum,
        poiCI,
        rcumsum,
        removal,
        stratified,
    )
    from fsa_py.reporting.running import report
    from fsa_py.saving import load, save

__all__ = [
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataWarning",
    "EstimabilityWarning",
    "EstimateWarning",
    "FsaWarning",
    "InputError",
    "__version__",
    "abundance",
    "anova",
    "binCI",
    "capHistConvert",
    "capHistSum",
    "coef",
    "confint",
    "depletion",
    "double_tags",
    "headtail",
    "hyperCI",
    "is_CapHist",
    "jolly",
    "lencat",
    "load",
    "mrClosed",
    "mrOpen",
    "pcumsum",
    "plot",
    "poiCI",
    "posterior",
    "predict",
    "rSquared",
    "rcumsum",
    "removal",
    "report",
    "save",
    "stratified",
    "summary",
]
