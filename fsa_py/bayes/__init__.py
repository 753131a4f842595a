"""Posteriors of any likelihood fit. Sampling needs the extra `bayes`."""

from fsa_py.bayes.fitting import posterior
from fsa_py.bayes.result import Posterior

__all__ = ["Posterior", "posterior"]
