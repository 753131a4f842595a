"""Marks that are shed, or whose bearers die of handling, before the next sample.

Each of M marks is still at large with probability k = (1 − tag loss)(1 − handling mortality),
so an estimator is given kM marks. Two errors are added to its own: the binomial one of the
number left, Mk(1 − k), and that of the estimate of k.
"""

from dataclasses import dataclass

import numpy as np

from fsa_py.core.arrays import Floats


@dataclass(frozen=True)
class Retention:
    """The share k of marks still at large, and the variance of its estimate."""

    share: float = 1.0
    variance: float = 0.0

    @classmethod
    def of(cls, loss: float, loss_se: float, mortality: float, mortality_se: float) -> "Retention":
        """From two rates whose estimates are independent."""
        kept, alive = 1 - loss, 1 - mortality
        variance = (alive * loss_se) ** 2 + (kept * mortality_se) ** 2
        return cls(kept * alive, variance + (loss_se * mortality_se) ** 2)

    def covariance(self, marked: Floats) -> Floats:
        """(strata, strata): of the errors in k × `marked`. All strata share the estimate of k."""
        binomial = np.abs(marked) * self.share * (1 - self.share)
        return np.diag(binomial) + self.variance * np.outer(marked, marked)


@np.errstate(all="ignore")
def widened(estimate: Floats, limits: Floats, cv: Floats, z: float) -> Floats:
    """(estimates, 2) `limits`, with an independent relative error `cv` added on the log scale.

    Each limit's log distance d from the estimate becomes √(d² + z² cv²). A limit that is not
    positive and finite stays as it is.
    """
    centre = estimate[:, None]
    distance = np.hypot(np.log(limits / centre), z * cv[:, None])
    wider = centre * np.exp(distance * np.array([-1.0, 1.0]))
    # Without an estimate, as with no recaptures, the limit itself is moved.
    wider = np.where(np.isfinite(centre), wider, limits * np.exp(z * np.outer(cv, [-1.0, 1.0])))
    return np.where((limits > 0) & np.isfinite(wider), wider, limits)


def double_tag_rates(both: float, alone: Floats, doubled: float) -> tuple[Floats, Floats]:
    """Rates of loss, and their standard errors, from recaptures of animals given two tags.

    `both` kept the two. `alone` is (1,), those with one of two like tags, or (2,), those with
    only the first and only the second kind. Tags are shed independently. Like tags are each lost
    with probability L = alone/(alone + 2 both); otherwise L₁ = alone₂/(alone₂ + both), and
    likewise L₂.

    The last rate is that of a marked animal losing every tag, when the share `doubled` were
    given two, and the rest the first kind alone: doubled L₁ L₂ + (1 − doubled) L₁.
    """
    if len(alone) == 1:
        seen = alone[0] + 2 * both
        rates = alone / seen
        slopes = np.array([[-2 * alone[0], 2 * both]]) / seen**2
        first = second = rates[0]
        of_all = np.array([2 * doubled * first + 1 - doubled])
    else:
        seen = alone[::-1] + both
        first, second = rates = alone[::-1] / seen
        slopes = np.array([[-alone[1], 0, both], [-alone[0], both, 0]]) / seen[:, None] ** 2
        of_all = np.array([doubled * second + 1 - doubled, doubled * first])
    slopes = np.vstack([slopes, of_all @ slopes])
    # The rates are ratios of counts, so Poisson and multinomial counts give the same variance.
    variance = slopes**2 @ np.r_[both, alone]
    return np.r_[rates, doubled * first * second + (1 - doubled) * first], np.sqrt(variance)
