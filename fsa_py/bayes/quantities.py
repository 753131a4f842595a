"""From draws of the betas to draws of every real and derived quantity."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fsa_py.batch.goodness import pearson
from fsa_py.bayes.target import Target
from fsa_py.core.arrays import Floats
from fsa_py.inference.predictor import Predictor
from fsa_py.likelihoods.batch.marked import MarkedCohorts
from fsa_py.likelihoods.model import Quantity, Reals

_CHECKS = 200  # replicate tables in each chain
_COUNTABLE = 1e15


@dataclass(frozen=True, eq=False)
class Drawn:
    """One draw.

    Attributes
    ----------
    reals : (rows of the design,)
    derived : name → (groups, m)
        With the sampling variation that remains when the parameters are known.
    expected
        The same without it, up to a constant.
    check
        For batch marks, in some draws: the counts of a replicate table, then Pearson's statistic
        of the data and of that table.
    """

    reals: Floats
    derived: dict[str, Floats]
    expected: dict[str, Floats]
    check: Floats | None


def quantities(target: Target, ys: Floats, random: np.random.Generator) -> Iterator[Drawn]:
    problem, objective = target.problem, target.objective
    likelihood, rows = objective.likelihood, np.arange(len(problem.design.links))
    predictor = Predictor(problem.design, rows, 0 * rows, problem.covariate_values)
    for at, y in enumerate(ys):
        with np.errstate(all="ignore"):
            beta, check = target.beta(y), None
            reals = objective.reals(beta)
            found = likelihood.derived(reals)
            drawn = {}
            if isinstance(likelihood, MarkedCohorts):
                drawn = likelihood.realised(reals, random)
                if at % -(-len(ys) // _CHECKS) == 0:
                    check = _replicate(target, likelihood, reals, random)
            derived = {
                name: drawn[name] if name in drawn else _with_sampling_error(each, random)
                for name, each in found.items()
            }
            expected = {name: each.values for name, each in found.items()}
            values = predictor(beta)[0]
        yield Drawn(values, derived, expected, check)


def _with_sampling_error(quantity: Quantity, random: np.random.Generator) -> Floats:
    """A draw with the quantity's own variance, as a Horvitz-Thompson estimate has.

    The animals missed are negative binomial with that mean and variance, which is their exact
    distribution under a prior of 1 / N when all are equally catchable.
    """
    excess, variance = np.broadcast_arrays(quantity.values - quantity.floor, quantity.variance)
    noisy = (variance > 0) & (excess > 0) & (variance < _COUNTABLE**2) & (excess < _COUNTABLE)
    if not noisy.any():
        return quantity.values
    mean, variance, drawn = excess[noisy], variance[noisy], excess.copy()
    counted = variance > mean * (1 + 1e-9)
    scale = variance / mean - counted
    rate = random.gamma(mean / scale, scale)
    drawn[noisy] = np.where(counted, random.poisson(rate), rate)
    return np.asarray(drawn + quantity.floor)


def _replicate(
    target: Target, likelihood: MarkedCohorts, reals: Reals, random: np.random.Generator
) -> Floats:
    data = likelihood.draw(reals, random)
    replicate = target.problem.model.likelihood(data)
    assert isinstance(replicate, MarkedCohorts)
    observed, again = pearson(likelihood, reals), pearson(replicate, reals)
    # A replicate may leave a cohort empty, so its counts are taken at the data's places.
    counts = np.append(replicate.recaptures[likelihood.used], again[0][replicate.used.sum() :])
    statistics = np.nansum(observed[2] ** 2) / target.chat, np.nansum(again[2] ** 2)
    return np.append(counts.astype(float), statistics)
