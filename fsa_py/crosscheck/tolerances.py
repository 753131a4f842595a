"""How close Python must come to R, named for each kind of quantity."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerance:
    """Two numbers agree if |Python − R| ≤ absolute + relative · |R|."""

    name: str
    relative: float
    absolute: float = 0.0

    def allows(self, r: float, python: float) -> bool:
        gap = abs(python - r)
        return r == python or gap <= self.absolute + self.relative * abs(r) < float("inf")


# Counts, and whatever R rounds: the same digits, give or take the last bits of a double.
EXACT = Tolerance("count or rounded", 1e-14)
# The absolute part is for a difference that is zero but for rounding error.
CLOSED_FORM = Tolerance("closed form", 1e-8, 1e-12)
# A likelihood is flat at its maximum, so R's optimisers settle it far better than the estimates.
MAXIMUM = Tolerance("log-likelihood at a maximum", 1e-7, 1e-4)
OPTIMISED = Tolerance("estimate from an optimiser", 1e-3, 1e-4)
CURVATURE = Tolerance("standard error from a numerical Hessian", 1e-2, 1e-4)
# A difference of two criteria is known no better than they are, however small it is.
DIFFERENCE = Tolerance("difference between maxima", 1e-6, 1e-3)
# Arithmetic at R's own betas, which MARK prints to seven places.
ROUNDED_BETAS = Tolerance("log-likelihood at printed betas", 1e-7, 2e-3)
AT_BETAS = Tolerance("estimate at printed betas", 1e-5, 1e-6)
TABLE_ARITHMETIC = Tolerance("model table from its own models", 1e-7, 1e-4)
# Two searches that end this near each other have found one maximum: a step of z standard
# errors from it raises −2 ln L by z² or more.
SAME_MAXIMUM = 0.002
STANDARD_ERRORS = 0.05
