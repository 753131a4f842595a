"""Maximum-likelihood estimates, their covariance, and what the data cannot determine."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fsa_py.core import progress
from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.inference.identifiability import Ridge, confounded, flat_ridge, structural_ridge
from fsa_py.inference.impossible import Cell
from fsa_py.inference.objective import Objective, checked_betas
from fsa_py.inference.optimise.local import Minimum, flatness
from fsa_py.inference.optimise.multistart import maximise
from fsa_py.inference.optimise.starts import first_start
from fsa_py.inference.problem import Problem
from fsa_py.inference.thresholds import THRESHOLDS


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted problem, in numbers alone.

    Attributes
    ----------
    beta : (betas,)
    vcv : (betas, betas)
        A generalised inverse of the information; right for whatever is estimable.
    rank
        The directions of beta in which the likelihood is curved. Like MARK's count,
        it leaves out a parameter that has run to the end of its link.
    estimable
        The parameters that the data determine, those on a boundary included.
    flat
        The directions without curvature at the estimate.
    redundant
        The directions that no data from this design could determine, if the model can tell.
    singular
        Betas, from 0, without which the rest would be determined.
    undetermined : (betas,)
        The betas that move along a flat direction, and so have no standard error.
    reached : (starts,)
        The −2 ln L at which the search from each start ended; empty if that is not known.
    vcv_root : (betas, rank)
        R with R Rᵀ = vcv, if known. With year³ in a design it keeps digits that `vcv` loses.
    """

    beta: Floats
    neg2lnl: float
    vcv: Floats
    converged: bool
    rank: int
    estimable: int
    flat: Ridge
    redundant: Ridge | None
    singular: Ints
    undetermined: Bools
    reached: tuple[float, ...] = ()
    vcv_root: Floats | None = None

    @property
    def root(self) -> Floats:
        """A square root of `vcv`, (betas, rank)."""
        known, variance = self.vcv_root, self.vcv.diagonal()
        # A caller may have replaced `vcv`, as with a sandwich estimate.
        if (
            known is not None
            and (np.abs((known**2).sum(axis=1) - variance) <= 1e-12 * variance).all()
        ):
            return known
        return covariance_root(self.vcv)

    @property
    def starts_best(self) -> int:
        """How many starts reached the best maximum."""
        best = min(self.reached, default=0.0)
        return sum(value <= best + THRESHOLDS.rival for value in self.reached)


def covariance_root(vcv: Floats) -> Floats:
    """R, (betas, rank), with R Rᵀ = vcv, found on the correlations so that scale cannot matter."""
    se = np.sqrt(np.where(np.diag(vcv) > 0, np.diag(vcv), 1.0))
    spread, axes = np.linalg.eigh(vcv / np.outer(se, se))
    kept = spread > 1e-15 * len(se)
    return np.asarray(se[:, None] * axes[:, kept] * np.sqrt(spread[kept]))


def estimate(
    problem: Problem | Objective,
    initial: object = None,
    restarts: int | None = None,
    label: Callable[[Cell], str] | None = None,
) -> Estimate:
    """Fit a problem.

    `initial` betas are one more place to start from, and `restarts` is the least
    number of further starts; neither is normally needed. If fixed values make the
    data impossible, `label` names their cells.
    """
    objective = problem if isinstance(problem, Objective) else Objective(problem)
    with progress.working("Fitting"), one_thread(), np.errstate(all="ignore"):
        start, given = first_start(objective, label), None
        if initial is not None:
            given = objective.theta_of(checked_betas(initial, objective.problem.design, "initial"))
        best, reached = maximise(objective, start, given, restarts or 0)
        return assess(objective, best, start, reached)


def one_thread() -> AbstractContextManager[object]:
    """Threads only slow matrices this small, and would let the last digits vary with the cores."""
    limit: AbstractContextManager[object] = _thread_pools().limit(limits=1)
    return limit


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def assess(objective: Objective, minimum: Minimum, start: Floats, reached: list[float]) -> Estimate:
    """The estimate at a minimum, with what the data cannot determine."""
    basis, curvature = objective.basis, minimum.curvature
    beta, axes, curved = (
        basis @ minimum.theta,
        basis @ minimum.axes,
        curvature > flatness(curvature),
    )
    # The Hessian of −2 ln L is twice the information.
    root = axes[:, curved] * np.sqrt(2 / curvature[curved])
    flat = flat_ridge(objective, minimum)
    firm = (curvature > THRESHOLDS.firm_curvature).sum() == basis.shape[1]
    lost = confounded(objective, flat).shape[1]
    # A search can stop where a ridge meets a boundary, and from there it looks like no ridge.
    inside = lost == flat.directions.shape[1] and not objective.design.covariates
    shown = inside and objective.likelihood.level_ridges
    redundant = None if shown else structural_ridge(objective, start, firm)
    if redundant is not None:
        lost = max(lost, redundant.directions.shape[1])

    unit = np.linalg.norm(np.hstack([basis, objective.aliased]), axis=1)[:, None]
    null = np.hstack([flat.directions, objective.aliased]) / unit
    # A beta that reaches no animal, such as that of an empty cohort, may still set a real.
    if confounded(objective, Ridge(beta, objective.aliased)).size:
        flat = Ridge(beta, np.c_[flat.directions, objective.aliased])
    return Estimate(
        beta=beta,
        neg2lnl=float(objective.evaluate(minimum.theta[None])[0][0]),
        vcv=root @ root.T,
        converged=minimum.converged,
        rank=int(curved.sum()),
        estimable=basis.shape[1] - lost,
        flat=flat,
        redundant=redundant,
        singular=_spare_betas(null),
        undetermined=np.linalg.norm(null, axis=1) > THRESHOLDS.moves,
        reached=tuple(reached),
        vcv_root=root,
    )


def _spare_betas(null: Floats) -> Ints:
    """A beta for each of these directions, the later by preference, that would pin them down."""
    if not null.size:
        return np.zeros(0, np.int64)
    from scipy.linalg import qr

    order = qr(null[::-1].T, mode="r", pivoting=True)[1]
    return np.sort(len(null) - 1 - order[: null.shape[1]]).astype(np.int64)
