"""The estimate of a batch-marking problem, with the steps that its method adds to the search."""

from dataclasses import replace

import numpy as np

from fsa_py.batch.tables import SLIP
from fsa_py.core import limits
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.inference.delta import slopes_at
from fsa_py.inference.estimate import Estimate, estimate
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem
from fsa_py.inference.side_by_side import FirmFits, Stack, estimate_stack
from fsa_py.likelihoods.batch.combined import MarkedAndUnmarked
from fsa_py.likelihoods.batch.population import WholePopulation
from fsa_py.likelihoods.batch.pseudo import IndependentCounts


def solve(objective: Objective, initial: object = None, restarts: int = 0) -> Estimate:
    """`estimate`, for any of the methods."""
    if isinstance(objective.likelihood, WholePopulation):
        _require_recaptures(objective.problem)
    if objective.problem.model.likelihood is MarkedAndUnmarked:
        _require_prompt(objective.problem.data.unmarked)
    found = estimate(objective, initial, restarts)
    if isinstance(objective.likelihood, IndependentCounts):
        return _with_sandwich(objective, found)
    return found


def solve_stack(stack: Stack) -> tuple[FirmFits, dict[int, Estimate]]:
    """`estimate_stack`, for any of the methods."""
    firm, others = estimate_stack(stack)
    if not isinstance(equations := firm.likelihood, IndependentCounts):
        return firm, others
    if len(firm.sets):
        slopes = firm.slopes(lambda likelihood, reals: np.asarray(likelihood.expected(reals)))
        vcv = equations.sandwich(firm.reals, slopes)
        firm = replace(firm, root=np.asarray(np.linalg.cholesky(vcv), float))
    return firm, {at: _with_sandwich(stack.objectives[at], found) for at, found in others.items()}


def _require_recaptures(problem: Problem) -> None:
    """With no recapture to anchor p, model-based abundance would grow without end."""
    recaptured, rows = np.triu(problem.data.counts, 1).any(axis=(1, 2)), problem.indices["p"]
    anchored = np.isin(rows, rows[recaptured]) | (problem.design.fixed[rows] > 0)
    if (adrift := ~anchored.any(axis=1)).any():
        where = f" in group {listing(np.flatnonzero(adrift) + 1)}" if len(rows) > 1 else ""
        raise InputError(
            f"No marked animal was recaptured{where}, so abundance has no upper limit and the "
            "model cannot be fitted. Fix p at a known value, or share it among groups."
        )


def _require_prompt(unmarked: Ints) -> None:
    """The combined model's cost grows with abundance, which one stray catch makes enormous."""
    for caught in unmarked:
        second, at = np.argsort(caught)[-2:]
        most = min(limits.COMBINED_CATCH, SLIP * max(caught[second], SLIP))
        if caught[at] > most:
            raise InputError(
                f"{caught[at]:,} unmarked animals were caught on occasion {at + 1}; the limit of "
                f"the combined model is {limits.COMBINED_CATCH:,}, and {SLIP} times the next "
                "largest catch. Correct the count, or use method='joint'."
            )


def _with_sandwich(objective: Objective, found: Estimate) -> Estimate:
    """The estimate with the covariance of estimating equations, and no likelihood."""
    equations = objective.likelihood
    assert isinstance(equations, IndependentCounts)
    # Only the directions that the data determine, each scaled to a unit step on the link.
    axes = found.root
    axes /= np.linalg.norm(np.linalg.lstsq(objective.basis, axes, rcond=None)[0], axis=0)
    slopes = slopes_at(
        lambda betas: equations.expected(objective.reals_of(betas)), found.beta, axes
    )[1]
    vcv = axes @ equations.sandwich(objective.reals(found.beta), slopes) @ axes.T
    return replace(found, vcv=vcv, neg2lnl=np.nan)
