"""Wald confidence limits, on the scales that MARK uses."""

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.core.logistic import expit, logit

Z = 1.96
"""MARK and RMark round the 97.5% point of the normal distribution to this."""


def normal_limits(estimate: Floats, se: Floats, z: float = Z) -> tuple[Floats, Floats]:
    return estimate - z * se, estimate + z * se


def lognormal_limits(
    estimate: Floats, se: Floats, floor: Floats | float = 0.0, z: float = Z
) -> tuple[Floats, Floats]:
    """floor + (x / C, x C), with x = estimate − floor and C = exp(z √ln(1 + se² / x²))."""
    excess = estimate - floor
    with np.errstate(all="ignore"):
        factor = np.exp(z * np.sqrt(np.log1p((se / excess) ** 2)))
        limits = floor + excess / factor, floor + excess * factor
    return _where(excess > 0, limits, normal_limits(estimate, se, z))


def logit_limits(estimate: Floats, se: Floats, z: float = Z) -> tuple[Floats, Floats]:
    """Limits symmetric on the logit scale, or plain ones where the estimate is outside (0, 1)."""
    with np.errstate(all="ignore"):
        centre, reach = logit(estimate), z * se / (estimate * (1 - estimate))
        limits = expit(centre - reach), expit(centre + reach)
    return _where(
        (estimate > 0) & (estimate < 1) & (se != 0), limits, normal_limits(estimate, se, z)
    )


def _where(
    condition: object, then: tuple[Floats, Floats], otherwise: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    chosen = np.asarray(condition)
    return np.where(chosen, then[0], otherwise[0]), np.where(chosen, then[1], otherwise[1])
