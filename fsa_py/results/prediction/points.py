"""One fit's reals at many points, in time and memory that are linear in the points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import InputError
from fsa_py.core.rlist import RList
from fsa_py.inference.delta import Values
from fsa_py.inference.expressions import evaluate
from fsa_py.inference.links import Links, mlogit_sets
from fsa_py.inference.predictor import Predictor
from fsa_py.results.prediction import variables
from fsa_py.results.reals import chat_of

_CHUNK_CELLS = 1_000_000  # of a design matrix at a time
_NEAR_EDGE = 1e-3


@dataclass(frozen=True, eq=False)
class Points:
    """Where to predict; every array is (points,).

    Attributes
    ----------
    index
        The all-different index, from 0.
    covariates
        Individual covariates; one that is left out is at its mean.
    changes
        Values that replace those in the design data of `parameter`.
    """

    index: Ints
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    changes: Mapping[str, Any] = field(default_factory=dict)
    parameter: str = ""


def values_at_points(fit: RList, points: Points, covariance: bool = False) -> Values:
    """The reals as their links give them, so that POPAN's N is f0; errors allow for c-hat.

    Unless the `covariance` is wanted, `root` has no columns and `variance` holds it all.
    """
    evaluator = Evaluator(fit, points)
    parts = []
    for chunk in evaluator.chunks():
        part = evaluator.values(chunk)
        if not covariance:
            variance = part.variance + (part.root**2).sum(axis=1)
            part = replace(part, root=np.zeros((len(variance), 0)), variance=variance)
        parts.append(part)
    joined = {name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])}
    return Values(**joined).inflated(chat_of(fit))


class Evaluator:
    """A fit's reals at `points`, a chunk at a time.

    A member of an mlogit set depends on all the others, so each point is expanded to its
    *entries*: itself, or its whole set. A changed covariate that is the same throughout a set,
    such as a year's rain, changes in every entry. One that differs within the set, such as the
    distance to each state, changes in the point's own entry alone.
    """

    def __init__(self, fit: RList, points: Points) -> None:
        self._fit, self._points, self._design = fit, points, fit.problem.design
        self._translation = np.asarray(fit.simplify.pim_translation, np.int64) - 1
        self._real = self._translation[points.index]
        means = fit.problem.covariate_values
        self._covariates = {name: x for name, x in points.covariates.items() if name in means}
        used = variables.formula_names(fit, points.parameter) if points.changes else []
        self._changes = {name: x for name, x in points.changes.items() if name in used}
        self._varies = bool(self._covariates or self._changes)
        self._root = fit.estimate.root

        sets, reals = mlogit_sets(self._design.links), len(self._design.links)
        self._set = np.where(sets >= 0, reals + sets, np.arange(reals))
        self._members = np.argsort(self._set, kind="stable")
        self._first = np.searchsorted(self._set[self._members], self._set)
        self._size = np.bincount(self._set)[self._set]
        if self._changes:
            self._prepare_formula()

    def _prepare_formula(self) -> None:
        fit, name = self._fit, self._points.parameter
        self._formula = variables.fitted_formula(fit, name)
        self._table = variables.edited_design_data(fit, name)
        index = variables.all_different(fit, name)
        self._offset, reals = int(index[0]), self._translation[index]
        self._row_of_real = np.full(len(self._design.links), -1)
        self._row_of_real[reals] = np.arange(len(reals))
        betas = {label: place for place, label in enumerate(self._design.beta_labels)}
        owner = variables.formula_owner(fit, name)
        self._betas = np.array([betas.get(f"{owner}:{n}", -1) for n in self._formula.fitted.names])
        shared = np.isin(self._set, self._set[reals])
        own = sum(label.startswith(f"{owner}:") for label in betas)
        if own != (self._betas >= 0).sum() or (self._row_of_real[shared] < 0).any():
            raise InputError(
                f"The design matrix of {name} cannot be rebuilt from its formula, so only "
                "individual covariates can take new values. Fit the model again with mark()."
            )
        within = self._table[list(self._changes)].groupby(self._set[reals]).nunique()
        self._whole_set = (within.max() <= 1).to_dict()

    def chunks(self) -> list[slice]:
        """Runs of points whose design matrix is of a bounded size."""
        entries = self._size[self._real] if self._varies else np.ones(len(self._real), np.int64)
        most = max(_CHUNK_CELLS // max(self._design.matrix.shape[1], 20), 2_000)
        starts = np.unique(np.cumsum(entries) // most, return_index=True)[1].tolist()
        return [slice(*ends) for ends in zip(starts, [*starts[1:], None], strict=True)]

    def reals(self, chunk: slice) -> "_Reals":
        """The chunk's reals as a function of the betas."""
        real = self._real[chunk]
        size = self._size[real]
        point = np.repeat(np.arange(len(real)), size)
        place = np.arange(len(point)) - (np.cumsum(size) - size)[point]
        entry = self._members[self._first[real][point] + place]
        own = entry == real[point]
        covariates = {
            name: self._covariates[name][chunk]
            if name in self._covariates
            else np.full(len(real), mean)
            for name, mean in self._fit.problem.covariate_values.items()
        }
        if self._changes:
            matrix, unknown = self._changed_matrix(chunk, point, entry, own, covariates)
        else:
            matrix = Predictor(self._design, entry, point, covariates).matrix
            unknown = np.zeros(len(point), bool)
        links = Links(self._design.links, entry, point)
        return _Reals(matrix, links, own, self._design.fixed[real], np.bincount(point, unknown) > 0)

    def _changed_matrix(
        self, chunk: slice, point: Ints, entry: Ints, own: Bools, covariates: Mapping[str, Floats]
    ) -> tuple[Floats, Bools]:
        row = self._row_of_real[entry]
        row[own] = self._points.index[chunk] - self._offset
        changes = {}
        for name, values in self._changes.items():
            new, old = pd.Series(values[chunk][point]), pd.Series(self._table[name].array[row])
            changes[name] = (new if self._whole_set[name] else new.where(own, old)).array
        block, unknown = self._formula.rows(self._points.parameter, row, changes)
        values = block.values.copy()
        for column, each in block.per_animal.items():
            for text, at in pd.Series(each.texts).groupby(list(each.texts)).indices.items():
                if values[at, column].any():
                    animals = {name: x[point[at]] for name, x in covariates.items()}
                    values[at, column] *= evaluate(str(text), animals)
        matrix = np.zeros((len(row), self._design.matrix.shape[1]))
        matrix[:, self._betas[self._betas >= 0]] = values[:, self._betas >= 0]
        return matrix, unknown & np.isnan(self._design.fixed[entry])

    def values(self, chunk: slice) -> Values:
        """The chunk's values, before any c-hat."""
        real, fitted = self._real[chunk], self._fit.estimate
        known = Values(**{name: x[real] for name, x in vars(self._fit.real_values).items()})
        known = replace(known, estimate=known.estimate - known.floor, floor=0 * known.floor)
        if not self._varies:
            return known
        reals, probability = self.reals(chunk), known.scale == "logit"
        with np.errstate(all="ignore"):
            at, root = reals(fitted.beta), reals.root(fitted.beta, self._root)
            # What is doubtful at the means need not be at other values, and the reverse.
            gap = np.abs(np.where(probability, np.minimum(at, 1 - at), at))
            edge = (gap < _NEAR_EDGE) & np.isnan(reals.fixed)
            drifts = fitted.flat.drift(reals) > 0.02 * gap
            still = known.boundary & np.isclose(at, known.estimate, 0.5, _NEAR_EDGE)
            boundary = (still & (edge | known.undetermined)) | (edge & drifts)
            undetermined = (fitted.flat.moves(reals, probability) & ~edge) | reals.unknown
            confounded = (undetermined & ~boundary) | (known.confounded & (not self._changes))
            if self._changes and fitted.redundant is not None:
                confounded |= fitted.redundant.moves(reals, probability)
        flags = {"boundary": boundary, "confounded": confounded, "undetermined": undetermined}
        return replace(known, estimate=at, root=root, **flags)


@dataclass(frozen=True, eq=False)
class _Reals:
    """The reals of some points: the `own` rows of `matrix`, (entries, betas), through `links`.

    `fixed` is NaN where a point is estimated, and `unknown` where no data could determine it.
    """

    matrix: Any
    links: Links
    own: Bools
    fixed: Floats
    unknown: Bools

    def __call__(self, beta: Floats) -> Floats:
        free = self.links.reals(self.matrix @ beta)[self.own]
        return np.where(np.isnan(self.fixed), free, self.fixed)

    def root(self, beta: Floats, beta_root: Floats) -> Floats:
        """The Jacobian times a square root of the betas' covariance, (points, rank)."""
        eta = self.matrix @ beta
        free, root = self.links.reals(eta), np.zeros((len(self.fixed), beta_root.shape[1]))
        for column, step in enumerate((self.matrix @ beta_root).T):
            root[:, column] = self.links.chain(eta, free, step)[self.own]
        root[~np.isnan(self.fixed)] = 0.0
        return root
