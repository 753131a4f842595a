"""The packages of the extra `bayes`, imported when they are first needed."""

import importlib
import warnings
from typing import Any

from fsa_py.core.errors import InputError


class MissingExtraError(InputError, ImportError):
    """A package that posteriors need is not installed."""


def require(name: str) -> Any:
    """nutpie or arviz."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # ArviZ announces its next version
            return importlib.import_module(name)
    except ImportError as error:
        raise MissingExtraError(
            'Posteriors need nutpie and ArviZ. Install them with: pip install "fsa-py[bayes]"'
        ) from error
