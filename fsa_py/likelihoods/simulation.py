"""New histories from any model that says how its histories arise."""

from typing import Any

import numpy as np

from fsa_py.core.errors import InputError
from fsa_py.data.histories import Histories
from fsa_py.likelihoods import captures
from fsa_py.likelihoods.model import Likelihood, Reals


def drawn(
    likelihood: Likelihood, data: Any, reals: Reals, random: np.random.Generator
) -> Histories:
    """Histories for as many animals as `data` holds, with their groups and covariates."""
    if not isinstance(data, Histories):
        raise InputError("Batch marks have no histories to simulate; see study.simulate.")
    if (data.animals % 1).any():
        raise InputError("Histories can be simulated only where the frequencies are whole numbers.")
    with np.errstate(all="ignore"):
        process = likelihood.captures(reals)
        found = captures.simulate(data, process, random) if process else None
        found = found or likelihood.simulate(reals, random)
    if found is None:
        raise InputError("This model does not say how its histories arise, so cannot simulate.")
    return found
