"""The logistic function and its inverse, as in `scipy.special`.

Importing that takes several times as long as a small fit, and the stand-in for MARK starts a
process for each. So the modules on its path write `import scipy`, which loads the rest when used.
"""

from typing import Any

import numpy as np


def expit(eta: Any) -> Any:
    """1 / (1 + exp(−η)).

    >>> expit(np.array([-np.inf, 0, 800])).tolist()
    [0.0, 0.5, 1.0]
    """
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(np.negative(eta)))


def logit(p: Any) -> Any:
    """ln(p / (1 − p)), and NaN outside [0, 1].

    >>> logit(np.array([0, 0.5, 1, 2])).tolist()
    [-inf, 0.0, inf, nan]
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(p / np.subtract(1, p))
