"""The posterior density, in coordinates that suit a sampler.

A point is y = (t, z, ln σ). `coordinates` turn t into betas. A random effect is ε = s z, where
s = (1/σ² + I)^(−1/2) is its spread given σ and the information I that the data have on it. So z
has much the same spread whether the data or σ decide it, which removes the usual funnel.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fsa_py.bayes.coordinates import Coordinates
from fsa_py.bayes.distributions import Distribution, HalfNormal, distribution
from fsa_py.bayes.extensions import with_free_retention, with_time_effects
from fsa_py.bayes.priors import Prior
from fsa_py.bayes.rows import design_rows, on_links, with_unbounded_links
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError
from fsa_py.data.batch import BatchMarks
from fsa_py.inference.links import Links, link_kind
from fsa_py.inference.objective import Objective
from fsa_py.inference.predictor import predict
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.batch.marked import MarkedCohorts
from fsa_py.likelihoods.model import Likelihood, Reals

_COMPILED_CELLS = 15  # of a batch table, from which compiled passes repay their loading
_FARTHEST = 5.0  # how far a start may lie from the model's rough estimates, on the link scale
_TRIALS = 100  # random points at which a design is tried for symmetry in its classes


class Target:
    """A problem with its priors. With overdispersion, ln L is divided by `chat`.

    Attributes
    ----------
    problem
        The problem that is sampled, with any retention and random effects added.
    sigmas : name → distribution
        The prior of each random effect's standard deviation.
    """

    def __init__(
        self, problem: Problem, priors: Mapping[str, Any], random: Sequence[str], chat: float
    ) -> None:
        chosen, self._fitted, self.chat = dict(priors), problem, chat
        self.sigmas: dict[str, Distribution] = {
            name: distribution(chosen.pop(name), name) if name in chosen else HalfNormal()
            for name in (f"sigma {each}" for each in random)
        }
        if "retention" in chosen and isinstance(problem.data, BatchMarks):
            problem = with_free_retention(problem)
        with_time_effects(problem, random)  # refuses a link before the next lines replace it
        likelihood = problem.model.likelihood(problem.data)
        self._rows = rows = design_rows(problem, likelihood)
        if not rows.matrix.any():
            raise InputError("Every parameter of this fit is fixed, so there is nothing to sample.")
        self._own_links = problem.design.links
        problem = with_unbounded_links(problem, rows, chosen)
        self._links = Links(problem.design.links, rows.row, rows.pattern)
        self.prior = Prior(problem, likelihood, rows, chosen)
        logit = np.array([link_kind(link) == "logit" for link in problem.design.links])
        self._coordinates, self._betas = Coordinates(rows, logit[rows.row]), rows.matrix.shape[1]
        self._rough = self._rough_reals(problem, likelihood)
        effects = with_time_effects(problem, random)
        self.problem, self._owner = effects.problem, effects.owner
        self._information = np.zeros(len(self._owner))
        self._ends = self._coordinates.size, self._coordinates.size + len(self._owner)
        self.size = self._ends[1] + len(random)
        self.restart()
        self._by_group = self._class_order()

    def restart(self) -> None:
        """Forget earlier evaluations, on which a likelihood's last digits may depend."""
        self.objective = Objective(self.problem)
        kind = type(likelihood := self.objective.likelihood)
        for each in likelihood.chains() if isinstance(likelihood, MarkedCohorts) else ():
            each.compiled = len(each.cells.first) >= _COMPILED_CELLS
        self._constrained = kind.constraints is not Likelihood.constraints

    def _class_order(self) -> bool | None:
        """Whether each group's classes are put in order apart, or all together; None for neither.

        An order loses nothing only if the design can relabel every point to meet it. It cannot
        do so by group if the groups share pi, nor at all if one class has a fixed value.
        """
        if self.problem.dimensions.mixtures == 1:
            return None
        objective, random = self.objective, np.random.default_rng(0)

        def reals(beta: Floats) -> Reals:
            return objective.points.spread(objective.predictor(beta)[0])

        def reached(wanted: Reals) -> bool:
            found = reals(objective.basis @ objective.theta_near(wanted))
            return all(np.allclose(found[name], wanted[name], atol=1e-5) for name in wanted)

        trials = [reals(self.beta(y)) for y in random.normal(size=(_TRIALS, self.size))]
        trials = [each for each in trials if (self._constraints(objective.outline, each) > 0).all()]
        for by_group in (True, False):
            moved = [x for each in trials if (x := objective.outline.relabelled(each, by_group))]
            if moved and all(map(reached, moved)):
                return by_group
        return None

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name != "objective"}

    def _parts(self, y: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The betas, z, σ, and each effect's s."""
        a, b = self._ends
        sigma = np.exp(y[..., b:])
        spread = (sigma[..., self._owner] ** -2 + self._information) ** -0.5
        return self._coordinates.beta(y[..., :a]), y[..., a:b], sigma, spread

    def beta(self, y: Floats) -> Floats:
        """The betas of `problem`."""
        if not self.sigmas:
            return self._coordinates.beta(y)
        beta, z, _, spread = self._parts(y)
        return np.append(beta, z * spread)

    def reported(self, ys: Floats) -> tuple[Floats, Floats]:
        """From (draws, size): the betas on the fit's own links, with any effects; and each σ."""
        betas, z, sigma, spread = self._parts(ys)
        betas = on_links(betas, self._rows, self.problem.design.links, self._own_links)
        return np.c_[betas, z * spread], sigma

    def log_prior(self, y: Floats) -> tuple[float, Floats]:
        """The priors of the betas and of each σ."""
        a, b = self._ends
        coordinates, gradient = self._coordinates, np.zeros(self.size)
        value, slope = self.prior(coordinates.beta(y[:a]))
        stretch, d_stretch = coordinates.log_jacobian(y[:a])
        value, gradient[:a] = value + stretch, coordinates.pull(y[:a], slope) + d_stretch
        for at, prior in enumerate(self.sigmas.values(), b):
            log, slope = prior(sigma := np.exp(y[at : at + 1]))
            value, gradient[at] = value + log[0] + y[at], (slope * sigma)[0] + 1
        return value, gradient

    def log_density(self, y: Floats) -> tuple[float, Floats]:
        """The log-posterior, up to a constant and before `slack`, and its gradient."""
        value, gradient = self.log_prior(y)
        if not np.isfinite(value):
            return -np.inf, np.zeros(self.size)
        neg2lnl, slope = self.objective.value_and_gradient(self.beta(y))
        value, slope = value - neg2lnl / (2 * self.chat), slope / (-2 * self.chat)
        (a, b), fixed = self._ends, self._betas
        gradient[:a] += self._coordinates.pull(y[:a], slope[:fixed])
        if self.sigmas:
            # ε ~ N(0, σ²) makes z ~ N(0, 1 / r), where r = s² / σ² = ∂ ln s / ∂ ln σ.
            _, z, sigma, spread = self._parts(y)
            r, d_z = (spread / sigma[self._owner]) ** 2, slope[fixed:] * spread
            value += (np.log(r) - r * z * z).sum() / 2
            gradient[a:b] = d_z - r * z
            gradient[b:] += np.bincount(self._owner, d_z * z * r + (r - 1) * (1 - r * z * z))
        if not np.isfinite(value + gradient.sum()):
            return -np.inf, np.zeros(self.size)
        return float(value), gradient

    def slack(self, y: Floats) -> Floats:
        """Values that must not be negative: the model's constraints, and its order of classes."""
        if not self._constrained and self._by_group is None:
            return np.empty(0)
        likelihood, reals = self.objective.likelihood, self.objective.reals(self.beta(y))
        if self._by_group is not None and likelihood.relabelled(reals, self._by_group):
            return -np.ones(1)
        return self._constraints(likelihood, reals)

    @staticmethod
    def _constraints(likelihood: Likelihood, reals: Reals) -> Floats:
        found = likelihood.constraints(reals)
        return np.empty(0) if found is None else np.ravel(found[0]) + 1e-12

    def _rough_reals(self, problem: Problem, likelihood: Likelihood) -> Floats:
        reals, group = np.full(len(problem.design.links), np.nan), likelihood.patterns.group
        for name, values in likelihood.start().items():
            reals[problem.indices[name]] = np.mean(values)
            reals[problem.indices[name][group[:, None], likelihood.cells[name]]] = values
        return np.asarray(np.nan_to_num(reals, nan=0.1)[self._rows.row])

    def starts(self, estimate: Floats) -> list[Floats]:
        """Points from the fit's `estimate` towards the model's rough one, and beside them."""
        rows, fitted = self._rows, self._fitted
        reals = predict(fitted.design, estimate, fitted.covariate_values).reals
        reals = np.where(rows.row < len(reals), reals.take(rows.row, mode="clip"), self._rough)
        best, rough = (
            np.nan_to_num(self._links.predictors(self.prior.within_support(each)))
            for each in (reals, self._rough)
        )
        rough = rough.clip(-30, 30)
        best, found = best.clip(rough - _FARTHEST, rough + _FARTHEST), []
        for share in (0.0, 0.05, 0.3, 1.0):
            beta = self._coordinates.nearest_beta(best + share * (rough - best))
            t = self._coordinates.of(self.prior.supported_betas(beta))
            sigma = [
                np.clip(0.3, *np.multiply(each.support, (1.1, 0.9)))
                for each in self.sigmas.values()
            ]
            found.append(np.r_[t, np.zeros(len(self._owner)), np.log(sigma)])
        return found

    def measure_information(self, y: Floats) -> None:
        """Set each effect's I from the likelihood's curvature at `y`, where the effects are 0."""
        beta, fixed = self.beta(y), self._betas
        slope = self.objective.value_and_gradient(beta)[1]
        for at in range(fixed, len(beta)):
            moved = self.objective.value_and_gradient(beta + 1e-4 * (np.arange(len(beta)) == at))[1]
            curvature = (moved[at] - slope[at]) / 2e-4 / self.chat
            self._information[at - fixed] = curvature if 0 < curvature < np.inf else 0.0
