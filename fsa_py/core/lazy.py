"""Names that load on first use, so that `import fsa_py` stays light."""

import importlib
import sys
from typing import Any

_SUBPACKAGES = ("batch", "crosscheck", "deck", "io", "rmark", "sampling", "study")
# The module of each public function that is not one of FSA's.
_HOMES = {
    "abundance": "analysis.abundance",
    "load": "saving",
    "posterior": "bayes",
    "predict": "analysis.prediction",
    "report": "reporting.running",
    "save": "saving",
}


def load(name: str) -> Any:
    """The package's `__getattr__`: a subpackage or a public function.

    >>> load("sampling").__name__, load("mrOpen").__name__
    ('fsa_py.sampling', 'mrOpen')
    """
    if name in _SUBPACKAGES:
        return importlib.import_module(f"fsa_py.{name}")
    if name not in sys.modules["fsa_py"].__all__:
        raise AttributeError(f"module 'fsa_py' has no attribute '{name}'")
    return getattr(importlib.import_module(f"fsa_py.{_HOMES.get(name, 'fsa')}"), name)


def names() -> list[str]:
    """The package's `__dir__`, for completion in notebooks."""
    package = sys.modules["fsa_py"]
    return sorted({*vars(package), *package.__all__, *_SUBPACKAGES})
