"""−2 ln L with its gradient and Hessian from compiled kernels, for very many distinct animals."""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints, distinct, sum_by
from fsa_py.data.histories import Histories
from fsa_py.inference.expressions import evaluate
from fsa_py.inference.links import LINKS, link_kind, mlogit_sets
from fsa_py.inference.predictor import Predictor
from fsa_py.inference.problem import Design, Problem
from fsa_py.kernels import animals
from fsa_py.likelihoods import by_animal, by_animal_stages
from fsa_py.likelihoods.cjs import CormackJollySeber
from fsa_py.likelihoods.cjs_mixture import SurvivalMixture
from fsa_py.likelihoods.closed_mixtures import ConstantHugginsMixture, HugginsMixture
from fsa_py.likelihoods.huggins import Conditional, horvitz_thompson
from fsa_py.likelihoods.model import Likelihood, Parameter, Quantity, Reals
from fsa_py.likelihoods.multistate import Multistate
from fsa_py.likelihoods.popan import Popan
from fsa_py.likelihoods.robust import RobustHuggins

LARGE = 120_000
"""Patterns × `work` from which one fit saves about the time that loading numba takes."""

_SAMPLE = 1_000
_STEP = 1e-5  # in η, for the curvature of POPAN's small term for the animals never seen


def compiled_evaluator(problem: Problem, likelihood: Likelihood) -> "Evaluator | None":
    """The evaluator of a large problem with individual covariates, if its model has one.

    The choice rests on the problem alone, so that a fit repeats exactly.
    """
    # Not isinstance: a user's subclass may have another likelihood.
    if type(likelihood) not in _EVALUATORS or not problem.design.covariates:
        return None
    if problem.data.impossible is not None:
        return None
    kind, tracks = _EVALUATORS[type(likelihood)]
    if len(likelihood.patterns) * kind.work(problem) < LARGE or not kind.serves(problem):
        return None
    return kind(problem, likelihood, tracks(likelihood, problem.indices))


class Evaluator:
    """CJS, and what the other models share with it. Every derivative is in beta."""

    has_hessian = True

    def __init__(self, problem: Problem, likelihood: Any, tracks: animals.Tracks) -> None:
        self.problem, self.likelihood = problem, likelihood
        data: Histories = problem.data
        self._design = _sparse(problem.design)
        self._covariates = _expressions(problem.design, data.covariates, len(data.animals))
        self._animals = animals.Animals(self._design, tracks, data.animals, self._covariates)
        self._last: tuple[bytes, tuple[float, Floats, Floats]] | None = None

    @staticmethod
    def work(problem: Problem) -> int:
        """What one pattern adds to the time of a fit by NumPy."""
        return int(problem.data.occasions)

    @classmethod
    def serves(cls, problem: Problem) -> bool:
        """Whether its links alone keep the model's sums within 1, so that no constraint binds.

        The reals of a sum must be one whole mlogit set, apart from any that are fixed at 0.
        """
        design = problem.design
        sets, free = mlogit_sets(design.links), np.isnan(design.fixed)
        sizes = np.r_[np.bincount(sets[sets >= 0]), 0]
        for parameter in problem.model.parameters:
            rows = problem.indices[parameter.name]
            if not rows.size:
                continue
            if parameter.link != "mlogit" and not parameter.sums_over:
                if (sets[rows[free[rows]]] >= 0).any():
                    return False
                continue
            sums = parameter.cells(problem.dimensions).sets
            rows = rows[:, np.argsort(sums, kind="stable")].reshape(-1, (sums == 0).sum())
            rows = np.sort(rows[free[rows].any(axis=1)], axis=1)
            own, members = np.where(free[rows], sets[rows], -1).max(axis=1), free[rows]
            belongs = np.where(members, sets[rows] == own[:, None], design.fixed[rows] == 0)
            repeats = members[:, 1:] & (np.diff(rows, axis=1) == 0)
            whole = belongs.all(axis=1) & ~repeats.any(axis=1) & (members.sum(axis=1) == sizes[own])
            alone = parameter.sums_over is not None and rows.shape[1] == 1
            if not (whole | alone & (own < 0)).all():
                return False
        return True

    def value_and_gradient(self, beta: Floats) -> tuple[float, Floats]:
        """−2 ln L, which is +∞ where the data are impossible, and its gradient."""
        loglik, gradient, _ = self._remembered(beta, 1)
        return -2 * loglik if np.isfinite(loglik) else np.inf, -2 * gradient

    def hessian(self, beta: Floats) -> Floats:
        """The exact Hessian of −2 ln L, if it `has_hessian`. It costs two gradients or so."""
        return -2 * self._remembered(beta, 2)[2]

    def _remembered(self, beta: Floats, derivatives: int) -> tuple[float, Floats, Floats]:
        key, last = beta.tobytes(), self._last
        if last is None or last[0] != key or (derivatives == 2 and not last[1][2].size):
            with np.errstate(all="ignore"):
                self._last = last = key, self._loglik(beta, derivatives)
        return last[1]

    def _loglik(self, beta: Floats, derivatives: int) -> tuple[float, Floats, Floats]:
        return self._animals.loglik(beta, derivatives)

    def derived(self, beta: Floats) -> dict[str, Quantity]:
        """The likelihood's derived quantities."""
        return {}

    def reals(self, beta: Floats) -> Reals:
        """The reals of every pattern, in the shape that the likelihood takes."""
        patterns, design, sparse = self.likelihood.patterns, self.problem.design, self._design
        values = _expressions(design, patterns.covariates, len(patterns))
        row_of = np.repeat(np.arange(len(design.links)), np.diff(sparse.bounds))
        slopes = np.zeros((len(values), len(design.links)))
        np.add.at(slopes, (sparse.covariate, row_of), sparse.value * beta[sparse.column])
        reals = {}
        for parameter in self.problem.model.parameters:
            pim = self.problem.indices[parameter.name]
            rows = pim.take(self.likelihood.cells[parameter.name].T + pim.shape[1] * patterns.group)
            eta = slopes[0].take(rows)
            for used in np.flatnonzero(slopes[1:, pim].any(axis=(1, 2))) + 1:
                eta += slopes[used].take(rows) * values[used]
            with np.errstate(all="ignore"):
                reals[parameter.name] = self._through_links(parameter, rows, eta).T
        return reals

    def _through_links(self, parameter: Parameter, rows: Ints, eta: Floats) -> Floats:
        """Turn η into reals in place; it and the design's `rows` are (cells, patterns)."""
        design = self._design
        for link in (links := np.unique(design.link[self.problem.indices[parameter.name]])):
            name = animals.LINKS[link]
            where: Any = design.link.take(rows) == link if len(links) > 1 else ...
            if name == "fixed":
                eta[where] = design.fixed.take(rows[where])
            elif name != "mlogit":
                eta[where] = LINKS[name].real(eta[where])
            else:
                cells = parameter.cells(self.problem.dimensions)
                sums = cells.sets[cells.cohort == 0]
                for number in np.unique(sums):
                    member = design.link.take(rows[sums == number]) == link
                    free = np.where(member, eta[sums == number], -np.inf)
                    shares = np.exp(free - np.logaddexp.reduce(free, axis=0, initial=0.0))
                    eta[sums == number] = np.where(member, shares, eta[sums == number])
        return eta

    @cached_property
    def sample(self) -> Histories:
        """A few rows that span the same design as all do, weighted to stand for them.

        A random sample could miss a rare cohort or value, whose beta would then seem to be aliased.
        So each group and cohort also gives the rows that a pivoted QR of its covariates picks.
        """
        from scipy.linalg import qr

        data: Histories = self.problem.data
        size = len(data.animals)
        members, cohort = distinct([data.group, (data.codes > 0).argmax(axis=1)])
        order = np.argsort(cohort, kind="stable")
        values = self._covariates.take(order, axis=1)
        kept = [np.random.default_rng(0).choice(size, min(size, _SAMPLE), replace=False)]
        for low, high in pairwise(np.r_[0, np.cumsum(np.bincount(cohort))]):
            moves = values[1:, low:high] - values[1:, low : low + 1]
            moves /= np.maximum(np.abs(moves).max(axis=1, keepdims=True), np.finfo(float).tiny)
            pivots = qr(moves, mode="r", pivoting=True, check_finite=False)[1]
            kept.append(order[low + np.r_[0, pivots[: len(moves)]]])
        rows = np.unique(np.concatenate(kept))
        share = sum_by(cohort, data.animals, len(members))
        share /= sum_by(cohort[rows], data.animals[rows], len(members))
        return replace(data.rows(rows), animals=data.animals[rows] * share[cohort[rows]])


class _Huggins(Evaluator):
    def derived(self, beta: Floats) -> dict[str, Quantity]:
        data = self.problem.data
        caught = np.exp(-self._animals.run_logs(beta, by_animal.EVER_CAUGHT))
        return horvitz_thompson(data.group, data.groups, data.animals, caught)


class _Popan(Evaluator):
    @cached_property
    def _at_means(self) -> Predictor:
        rows = np.arange(len(self.problem.design.links))
        means = self.problem.data.covariate_means()
        return Predictor(self.problem.design, rows, np.zeros_like(rows), means)

    def _group_reals(self, values: Floats) -> Reals:
        return {name: values[rows] for name, rows in self.problem.indices.items()}

    def _unseen(self, beta: Floats) -> tuple[float, Floats]:
        values, pull = self._at_means(beta)
        loglik, slopes = by_animal.popan_unseen(self.likelihood, self._group_reals(values))
        gradient = np.zeros(len(values))
        for name, rows in self.problem.indices.items():
            np.add.at(gradient, rows, slopes[name])
        return loglik, pull(gradient)

    @cached_property
    def _unit_steps(self) -> tuple[Floats, Floats]:
        """Steps in beta, (m, betas), that move η by 1, and the coordinates of beta in them."""
        matrix: Any = self._at_means.matrix
        matrix = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        scale = np.where(matrix.any(axis=0), np.abs(matrix).max(axis=0), 1.0)
        _, sizes, axes = np.linalg.svd(matrix / scale, full_matrices=False)
        kept = sizes > 1e-12 * sizes[0]
        return axes[kept] / scale / sizes[kept, None], axes[kept] * scale * sizes[kept, None]

    def _loglik(self, beta: Floats, derivatives: int) -> tuple[float, Floats, Floats]:
        loglik, gradient, hessian = super()._loglik(beta, derivatives)
        unseen, slope = self._unseen(beta)
        if derivatives == 2:
            steps, coordinates = self._unit_steps
            changes = [self._unseen(beta + h)[1] - self._unseen(beta - h)[1] for h in _STEP * steps]
            curvature = steps @ np.transpose(changes) / (2 * _STEP)
            hessian += coordinates.T @ (curvature + curvature.T) @ coordinates / 2
        return loglik + unseen, gradient + slope, hessian

    def derived(self, beta: Floats) -> dict[str, Quantity]:
        found: dict[str, Quantity] = self.likelihood.derived(
            self._group_reals(self._at_means(beta)[0])
        )
        return found


class _Staged(Evaluator):
    """A model with states or classes."""

    has_hessian = False

    @staticmethod
    def work(problem: Problem) -> int:
        """These models always get several starts, and their Hessians come from differences."""
        dimensions = problem.dimensions
        return 6 * dimensions.occasions * max(len(dimensions.states), dimensions.mixtures)


class _HugginsMixture(_Staged, _Huggins):
    pass


class _RobustHuggins(_Staged):
    @staticmethod
    def work(problem: Problem) -> int:
        return 2 * int(problem.data.occasions)

    def derived(self, beta: Floats) -> dict[str, Quantity]:
        data, ends = self.problem.data, by_animal_stages.session_stages(self.likelihood)
        logs = [self._animals.run_logs(beta, by_animal.EVER_CAUGHT, at) for at in pairwise(ends)]
        seen = self.likelihood.in_session * data.animals[:, None]
        return horvitz_thompson(data.group, data.groups, seen, np.exp(-np.transpose(logs)))


_EVALUATORS: dict[type, tuple[type[Evaluator], Any]] = {
    CormackJollySeber: (Evaluator, by_animal.cjs_tracks),
    Conditional: (_Huggins, by_animal.huggins_tracks),
    Popan: (_Popan, by_animal.popan_tracks),
    Multistate: (_Staged, by_animal_stages.multistate_tracks),
    SurvivalMixture: (_Staged, by_animal_stages.survival_mixture_tracks),
    RobustHuggins: (_RobustHuggins, by_animal_stages.robust_huggins_tracks),
    HugginsMixture: (_HugginsMixture, by_animal_stages.huggins_mixture_tracks),
    ConstantHugginsMixture: (_HugginsMixture, by_animal_stages.huggins_mixture_tracks),
}


def _expressions(design: Design, covariates: Any, size: int) -> Floats:
    """A row of ones, and then the values of each of the design's covariate expressions."""
    values = np.ones((len(design.covariates) + 1, size))
    for number, expression in enumerate(design.covariates, 1):
        values[number] = evaluate(expression, covariates)
    return values


def _sparse(design: Design) -> animals.SparseDesign:
    """The design's nonzero entries."""
    free = np.isnan(design.fixed)
    row, column = np.nonzero((design.matrix != 0) & free[:, None])
    covariate: Ints = np.zeros(design.matrix.shape, np.int32)
    for number, entries in enumerate(design.covariates.values(), 1):
        covariate[entries[:, 0], entries[:, 1]] = number
    code = {name: animals.LINKS.index(link_kind(name)) for name in set(design.links)}
    return animals.SparseDesign(
        np.searchsorted(row, np.arange(len(free) + 1)).astype(np.int64),
        np.array(column, np.int64),
        covariate[row, column].astype(np.int64),
        np.array(design.matrix[row, column], float),
        np.array([code[name] for name in design.links], np.int64) * free,
        np.array(design.fixed, float),
    )
