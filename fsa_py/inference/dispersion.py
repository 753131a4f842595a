"""How far the counts of histories lie from a fitted model's, and how far chance would put them."""

from dataclasses import dataclass, replace

import numpy as np

from fsa_py.core.arrays import Floats, distinct, sum_by
from fsa_py.core.errors import InputError
from fsa_py.data.histories import NOT_SAMPLED, Histories
from fsa_py.inference.estimate import Estimate, estimate, one_thread
from fsa_py.inference.objective import Objective
from fsa_py.inference.optimise.constraints import Lagrangian
from fsa_py.inference.optimise.starts import first_start, made_possible, shrink_towards_start
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.by_history import ByHistory
from fsa_py.likelihoods.captures import history_chances
from fsa_py.likelihoods.closed import CLOSED
from fsa_py.likelihoods.counts import saturated_histories
from fsa_py.likelihoods.model import Captures
from fsa_py.likelihoods.popan import POPAN
from fsa_py.likelihoods.simulation import drawn


def fitted_captures(problem: Problem, beta: Floats) -> tuple[Histories, Captures]:
    """The pooled histories of a problem, and the process that its betas give them."""
    if isinstance(problem.data, Histories):
        data = problem.data.pooled(problem.data.covariates)
        objective = Objective(replace(problem, data=data))
        with np.errstate(all="ignore"):
            captures = objective.likelihood.captures(objective.reals(beta))
        if captures is not None:
            return data, captures
    raise InputError(
        f"Model {problem.model.name} does not give the chance of each encounter history, "
        "so c-hat cannot be estimated in this way. Use bootstrap_chat for encounter histories."
    )


@dataclass(frozen=True)
class Pearson:
    """Pearson's statistic over every possible history, and Fletcher's c-hat from it.

    With y observed and E expected in H `histories`, which make up M `multinomials`,

        X² = Σ (y − E)² / E,   s̄ = (Σ y / E − H) / (H − M),   ĉ = X² / df / (1 + s̄).

    A history that was not observed adds its E to X², so only those observed are visited.
    """

    chi_square: float
    histories: float
    multinomials: int
    df: float
    observed_over_expected: float

    @property
    def s_bar(self) -> float:
        return (self.observed_over_expected - self.histories) / (self.histories - self.multinomials)

    @property
    def fletcher(self) -> float:
        # Not through s̄, which in a long study is −1 to many digits.
        excess = self.observed_over_expected - self.multinomials
        free = self.histories - self.multinomials
        return self.chi_square / excess * (free / self.df) if excess > 0 else np.nan


def pearson(problem: Problem, fit: Estimate, as_mark: bool = False) -> Pearson:
    """The statistic of a fit with no losses on capture, by MARK's conventions but for one.

    CJS and the models with a superpopulation have a multinomial for each release cohort,
    and the others one for each group. With individual covariates each row of the data is
    compared with its own expectation. For model Closed MARK expects n P(history) of the n
    animals seen; unless `as_mark` we take n P(history | seen), whose total is n.
    """
    if isinstance((objective := Objective(problem)).likelihood, ByHistory):
        return _pearson_by_history(objective, objective.likelihood, fit, as_mark)
    data, captures = fitted_captures(problem, fit.beta)
    parameters = fit.rank
    chances, y = history_chances(data, captures), data.animals
    cohort, sampled = (data.codes > 0).argmax(axis=1), data.codes != NOT_SAMPLED
    by_cohort = captures.first is None or problem.model.family == POPAN.family
    log_chance = chances.after_first + (0.0 if by_cohort else chances.first)
    if problem.model.family == CLOSED.family:
        if as_mark:
            log_chance = log_chance + chances.ever_seen
        else:
            parameters = _parameters_of_histories(problem, fit)
    _, total = distinct([data.group, *sampled.T, *([cohort] if by_cohort else [])])
    n = y if data.covariates else sum_by(total, y, len(y))[total]
    with np.errstate(over="ignore"):
        ratio = y / n * np.exp(-log_chance)

    if captures.first is None:
        later = (sampled & (np.arange(data.occasions) > cohort[:, None])).sum(axis=1)
        counted = cohort < data.occasions - 1
        rows, _ = distinct([data.group, cohort, *sampled.T])
        possible = 2.0 ** later[rows[counted[rows]]]
        ratio_sum = ratio.sum() if data.covariates else ratio[counted].sum()
    else:
        rows, _ = distinct([data.group, *sampled.T])
        possible, ratio_sum = 2.0 ** sampled[rows].sum(axis=1) - 1, ratio.sum()
    histories = float(possible.sum())
    return Pearson(
        max(float(y @ ratio - y.sum()), 0.0),
        histories,
        len(possible),
        histories - len(possible) - parameters,
        float(ratio_sum),
    )


def _pearson_by_history(
    objective: Objective, likelihood: ByHistory, fit: Estimate, as_mark: bool
) -> Pearson:
    """From the model's own multinomials, for which the data must be pooled."""
    problem = objective.problem
    if as_mark and problem.model.has_abundance:
        raise InputError(f"`as_mark` is for model Closed, not {problem.model.name}.")
    betas = fit.beta, objective.basis @ first_start(objective)
    with np.errstate(all="ignore"):
        cells = likelihood.multinomials(*(likelihood.shaped(objective.reals(x)) for x in betas))
        if cells is None:
            raise InputError(
                f"With dots, model {problem.model.name} does not give the chance of each "
                "encounter history. Use bootstrap_chat."
            )
        ratio = cells.observed * np.exp(-cells.log_expected)
    chi_square = max(float(cells.observed @ (ratio - 1)), 0.0)
    parameters = _parameters_of_histories(problem, fit) if "f0" in problem.indices else fit.rank
    df = cells.outcomes - cells.count - parameters
    return Pearson(chi_square, float(cells.outcomes), cells.count, float(df), float(ratio.sum()))


def _parameters_of_histories(problem: Problem, fit: Estimate) -> int:
    """The estimable parameters but for f0, which says nothing of the histories given capture."""
    design, rows = problem.design, problem.indices["f0"].ravel()
    free = design.matrix[rows[np.isnan(design.fixed[rows])]]
    return fit.estimable - (int(np.linalg.matrix_rank(free)) if free.size else 0)


def deviance(data: Histories, captures: Captures) -> float:
    """2 Σ y ln(y / E) over the histories, given the animals seen or, in CJS, those released."""
    chances = history_chances(data, captures)
    saturated, _ = saturated_histories(data, given_first=captures.first is None)
    return max(float(-2 * data.animals @ (chances.after_first + chances.first) - saturated), 0.0)


def fitted_deviance(problem: Problem, beta: Floats) -> float:
    """The deviance that a bootstrap compares: the model's own, or else that of its `Captures`."""
    objective = Objective(problem)
    with np.errstate(all="ignore"):
        own = objective.likelihood.deviance(objective.reals(beta))
    return deviance(*fitted_captures(problem, beta)) if own is None else max(own, 0.0)


@dataclass(frozen=True, eq=False)
class Replicate:
    """One draw of a parametric bootstrap. It holds its own seed, so it can run anywhere."""

    problem: Problem
    beta: Floats
    seed: np.random.SeedSequence


def refit(job: Replicate) -> tuple[float, str]:
    """The deviance of the model refitted to simulated data; or NaN, and why there is none."""
    truth, random = Objective(job.problem), np.random.default_rng(job.seed)
    data = drawn(truth.likelihood, job.problem.data, truth.reals(job.beta), random)
    problem = replace(job.problem, data=data)
    try:
        beta, converged = _maximum(Objective(problem), job.beta)
    except (ValueError, ArithmeticError) as error:
        return np.nan, str(error) or type(error).__name__
    value = fitted_deviance(problem, beta)
    return (value, "") if converged and np.isfinite(value) else (np.nan, "did not converge")


def _maximum(objective: Objective, truth: Floats) -> tuple[Floats, bool]:
    """The best betas for data drawn from `truth`, and whether the search converged.

    The truth is so good a start that restarts, which cost many times more, are kept for failures.
    """
    with one_thread(), np.errstate(all="ignore"):
        start = first_start(objective)
        theta = shrink_towards_start(objective, objective.theta_of(truth), start, 3.0)
        search = Lagrangian(objective)
        minimum = search.finish(made_possible(search, theta[None], start)[0])
    if minimum.converged:
        return objective.basis @ minimum.theta, True
    fit = estimate(objective, truth)
    return fit.beta, fit.converged
