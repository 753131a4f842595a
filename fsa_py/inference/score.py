"""Rao's score test of whether cells that share a real should each have their own."""

import numpy as np
import scipy

from fsa_py.core.arrays import Bools, Floats
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.objective import Objective

_STEP = 1e-5


def score_test(objective: Objective, fit: Estimate, name: str, places: list[Bools]) -> float:
    """The P value for adding a free δᵢ to the parameter `name` in each of these `places`.

    A place is a mask over the parameter's (patterns, m) reals. With U the score of δ at 0, and
    I the observed information, Uᵀ (I_δδ − I_δβ vcv I_βδ)⁻¹ U is chi-square. It needs no
    second fit, only two gradients for each place.
    """
    if objective.evaluator:
        objective = Objective(objective.problem, objective.likelihood, compiled=False)
    values, pull = objective.predictor(fit.beta)
    reals = objective.points.spread(values)

    def score(change: Floats | float) -> Floats:
        gradient = objective.likelihood.loglik(reals | {name: reals[name] + change})[1]
        in_beta = pull(objective.points.collect(gradient))
        return np.append([gradient[name][place].sum() for place in places], in_beta)

    size, steps = len(places), [_STEP * reals[name][place].mean() for place in places]
    information = np.array(
        [
            (score(-step * place) - score(step * place)) / (2 * step)
            for step, place in zip(steps, places, strict=True)
        ]
    )
    if not np.isfinite(information).all():
        return np.nan
    own, cross = information[:, :size], information[:, size:] @ fit.root
    efficient = own - cross @ cross.T
    # Far from the larger model's maximum this may not be positive. I_δδ alone understates.
    for matrix in (efficient, own):
        curvature, axes = np.linalg.eigh((matrix + matrix.T) / 2)
        if curvature.min() > 1e-6 * np.abs(own).max():
            return float(
                scipy.special.chdtrc(size, ((score(0.0)[:size] @ axes) ** 2 / curvature).sum())
            )
    return np.nan
