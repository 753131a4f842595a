"""Profile-likelihood limits for reals.

A limit is the value of a real at which the best −2 ln L has risen by ĉ · χ²₁(0.95).
The real is held near a target by a spring, ½ K (g(θ) − target)², where g is its
value on a link scale. Wherever the spring comes to rest is exactly on the profile.
"""

from collections.abc import Iterable

import numpy as np
import scipy

from fsa_py.core import progress
from fsa_py.core.arrays import Floats, Ints
from fsa_py.inference.estimate import Estimate, one_thread
from fsa_py.inference.links import link_kind, mlogit_sets
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.starts import first_start, made_possible, shrink_towards_start
from fsa_py.inference.predictor import Predictor
from fsa_py.inference.thresholds import THRESHOLDS

# For each link: the span of g that is searched, and the real's limits at its two ends.
_SPANS = {
    "logit": (-16.0, 16.0, 0.0, 1.0),
    "loglog": (-2.8, 16.0, 0.0, 1.0),
    "cloglog": (-16.0, 2.8, 0.0, 1.0),
    "log": (-16.0, 22.0, 0.0, np.inf),
    "mlogit": (-16.0, -1e-7, 0.0, 1.0),
    "sin": (1e-7, 1 - 1e-7, 0.0, 1.0),
    "identity": (1e-7, 1e9, 0.0, np.inf),
}


def profile_limits(
    objective: Objective, fit: Estimate, rows: Iterable[int], chat: float = 1.0, level: float = 0.95
) -> Floats:
    """The lower and upper limits, (rows, 2), of these rows of the design.

    Where the likelihood never falls far enough, the limit is the end of the real's range.
    """
    ceiling = fit.neg2lnl + chat * float(scipy.special.chdtri(1, 1 - level))
    with progress.working("Profiling"), one_thread(), np.errstate(all="ignore"):
        start = first_start(objective)
        profiles = [_Profile(objective, fit, start, row) for row in rows]
        limits = [[each.limit(ceiling, side) for side in (-1, 1)] for each in profiles]
    return np.array(limits).reshape(-1, 2)


class _Profile:
    def __init__(self, objective: Objective, fit: Estimate, start: Floats, row: int) -> None:
        design = objective.problem.design
        self.objective, self.fit, self.start = objective, fit, start
        self.kind = link_kind(design.links[row])
        sets = mlogit_sets(design.links)
        rows: Ints = np.flatnonzero(sets == sets[row]) if sets[row] >= 0 else np.array([row])
        self.place = rows == row
        values = objective.problem.covariate_values
        self.predictor = Predictor(design, rows, np.zeros_like(rows), values)
        self.slopes: Floats = self.predictor.matrix @ objective.basis  # ∂η/∂θ
        self.best = objective.theta_of(fit.beta)

    def real(self, theta: Floats) -> float:
        return float(self.predictor.through_links(self.slopes @ theta)[0][self.place][0])

    def held(self, thetas: Floats) -> tuple[Floats, Floats]:
        """g and its gradient in η: η itself, but ln(real) for mlogit and the real for sin."""
        eta, unit = self.slopes @ thetas.T, np.outer(self.place, np.ones(len(thetas)))
        if self.kind not in ("mlogit", "sin"):
            return eta[self.place][0], unit
        reals, chain = self.predictor.through_links(eta)
        real, slope = reals[self.place][0], chain(unit)
        return (real, slope) if self.kind == "sin" else (np.log(real), slope / real)

    def limit(self, ceiling: float, side: int) -> float:
        from scipy.optimize import brentq

        low, high, *ends = _SPANS[self.kind]
        held, slopes = self.held(self.best[None])
        centre, slope = float(held[0]), self.predictor.matrix.T @ slopes[:, 0]
        if np.abs(slope @ self.objective.aliased).max(initial=0) > 1e-4:
            return ends[side > 0]  # no animal bears on this real
        error = float(np.linalg.norm(np.nan_to_num(slope @ self.fit.root)))
        # Along a flat direction the error is mere rounding, and would make the spring too stiff.
        if np.linalg.norm(slope @ self.fit.flat.directions) > THRESHOLDS.moves:
            error = np.inf
        step = error if low < centre < high and 0 < error < 1 else min(1.0, (high - low) / 20)
        inner, end = float(np.clip(centre, low, high)), high if side > 0 else low
        rested = {inner: self.best}

        def excess(target: float) -> float:
            """How far above the ceiling the profile is where a spring at `target` rests."""
            if target == inner and low < centre < high:
                return self.fit.neg2lnl - ceiling
            nearest = rested[min(rested, key=lambda known: abs(known - target))]
            rested[target] = self._rest(target, 1e4 / step**2, nearest)
            return min(float(self.objective.evaluate(rested[target][None])[0][0]) - ceiling, 1e6)

        below, reach = inner, 2 * step
        while below != end:
            beyond = float(np.clip(below + side * reach, low, high))
            if excess(beyond) > 0:
                if below == inner and excess(below) > 0:
                    return self.real(self.best)
                root = brentq(excess, below, beyond, xtol=1e-5 * step)
                return self.real(rested[min(rested, key=lambda known: abs(known - root))])
            below, reach = beyond, 1.5 * reach
        return ends[side > 0]

    def _rest(self, target: float, stiffness: float, nearest: Floats) -> Floats:
        def spring(thetas: Floats) -> tuple[Floats, Floats]:
            held, slope = self.held(thetas)
            pull = stiffness * (held - target)
            return pull * (held - target) / 2, (pull * slope).T @ self.slopes

        # Parameters stuck far out on their links must be free to come back in.
        starts, objective = [nearest], self.objective
        if self.fit.flat.directions.size or self.kind == "sin":
            distance = 0.5 if self.kind == "sin" else 3.0
            starts.append(shrink_towards_start(objective, nearest, self.start, distance))
        possible = made_possible(Lagrangian(objective), np.array(starts), self.start)
        thetas, values = Lagrangian(objective, len(starts), spring).search(possible)
        return np.asarray(thetas[values.argmin()])
