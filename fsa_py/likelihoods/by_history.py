"""The base of the models that take each history in turn, since they have no simpler statistics."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints, distinct, sum_by
from fsa_py.data.encodings import BINARY, Codes, Encoding
from fsa_py.data.histories import IMPOSSIBLE, NOT_SAMPLED, Histories
from fsa_py.likelihoods.captures import loss_rates
from fsa_py.likelihoods.counts import count, first_and_last, require_captures, saturated_histories
from fsa_py.likelihoods.model import Likelihood, Loglik, Parameter, Patterns, Reals
from fsa_py.likelihoods.multinomials import Multinomials
from fsa_py.likelihoods.recaptures import rough_rates


class ByHistory(Likelihood):
    """A subclass names its `parameters`, and works on reals that `shaped` has laid out.

    The first patterns are the groups, in order, at the mean covariates.

    Attributes
    ----------
    first, last : (rows,)
        The columns of each history's first and last encounter.
    release : (rows,)
        Its release cohort: `first`, or in a robust design the session.
    pattern, weight : (rows,)
        The weight is its animals, or 0 if it is marked as impossible.
    sampled : (patterns, occasions)
        Whether the pattern could be caught; all true unless the model sets `splits_by_dots`.
    """

    parameters: ClassVar[tuple[Parameter, ...]]
    encoding: ClassVar[Encoding] = BINARY
    splits_by_dots: ClassVar[bool] = False

    def __init__(self, data: Histories, cohorts: Ints | None = None) -> None:
        """`cohorts`, (groups, occasions), is the cohort whose cells each cohort uses."""
        require_captures(data)
        self.data, self.dimensions = data, data.dimensions
        self.intervals = self.dimensions.open_intervals(data.intervals)
        self.first, self.last = first_and_last(data.codes > 0)
        self.release = self.dimensions.open_occasion[self.first]
        excluded = np.zeros(len(self.first), bool) if data.impossible is None else data.impossible
        self.weight = data.animals * ~excluded
        self._constant = IMPOSSIBLE * float(data.animals @ excluded)
        cohort = self.release * any(each.by_cohort for each in self.parameters)
        self._find_patterns(cohort if cohorts is None else cohorts[data.group, cohort])
        self.prepare()

    def _find_patterns(self, cohort: Ints) -> None:
        data, groups = self.data, np.arange(self.data.groups)
        dots = (data.codes == NOT_SAMPLED) & self.splits_by_dots
        apart = [cohort, *data.covariates.values(), *dots.T[dots.any(axis=0)]]
        rows, which = distinct([data.group, *apart])
        if data.covariates or dots.any() or cohort.any():
            self.pattern = which + data.groups
        else:
            self.pattern, rows = data.group, rows[:0]
        covariates = {
            name: np.r_[np.full(data.groups, value), data.covariates[name][rows]]
            for name, value in self.group_covariates().items()
        }
        self.patterns = Patterns(np.r_[groups, data.group[rows]], covariates)
        never = np.array([dots[data.group == group].all(axis=0) for group in groups])
        self.sampled = ~np.vstack([never & dots.any(axis=0), dots[rows]])
        self._tables = {each.name: each.cells(self.dimensions) for each in self.parameters}
        self._cohorts = np.r_[0 * groups, cohort[rows]]

    @cached_property
    def cells(self) -> Mapping[str, Ints]:  # type: ignore[override]
        """Built on request, since a compiled fit of very many animals never needs them."""
        return {name: table.of_cohorts(self._cohorts) for name, table in self._tables.items()}

    def group_covariates(self) -> Mapping[str, float]:
        """The individual covariates of the first patterns."""
        return self.data.covariate_means()

    @abstractmethod
    def prepare(self) -> None:
        """Reduce the data, and set `sample_size`."""

    @abstractmethod
    def evaluate(self, reals: Reals) -> tuple[Loglik, Reals]:
        """ln L and its gradient, with the reals and the gradient `shaped`."""

    @abstractmethod
    def draw(self, reals: Reals, rows: Ints, seen: bool, random: np.random.Generator) -> Codes:
        """Histories for animals that enter as these rows did; if `seen`, given that they are."""

    def shaped(self, reals: Reals) -> Reals:
        """Each parameter as (..., patterns, blocks, columns), with a block for each state or class.

        One without axes, or by session, stays (..., patterns, columns).
        """
        found = dict(reals)
        for name, table in self._tables.items():
            if table.axes and "session" not in table.axes and name in reals:
                columns = table.parameter.columns(self.dimensions.occasions)
                *leading, size = reals[name].shape
                found[name] = reals[name].reshape(*leading, size // columns, columns)
        return found

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        loglik, gradient = self.evaluate(self.shaped(reals))
        flat = {name: part.reshape(reals[name].shape) for name, part in gradient.items()}
        return loglik + self._constant, flat

    def pooled(self, equal: Mapping[str, Ints]) -> "ByHistory":
        """A cohort whose reals are those of the first cohort uses the first cohort's cells."""
        differs = np.zeros((self.data.groups, self.dimensions.occasions), bool)
        for name, table in self._tables.items():
            group, cell = np.nonzero(equal[name] != equal[name][:, table.in_first_cohort])
            differs[group, table.cohort[cell]] = True
        if differs[:, 1:-1].all() or not self.release.any():
            return self
        return type(self)(self.data, np.where(differs, np.arange(differs.shape[1]), 0))

    def by_pattern(self, values: Floats | Bools) -> Floats:
        """Sum (rows, ...) values, for each animal, into (patterns, ...)."""
        return sum_by(self.pattern, (values.T * self.weight).T, len(self.patterns))

    def by_group(self, values: Floats) -> Floats:
        """Sum (patterns, ...) values into (groups, ...)."""
        return sum_by(self.patterns.group, values, self.data.groups)

    def released_before_last(self) -> float:
        """MARK's sample size for a model that conditions on release."""
        data = self.data
        lost = data.lost & (self.last < data.occasions - 1)
        return float(data.animals @ ((data.codes[:, :-1] > 0).sum(axis=1) - lost))

    def rough_rates(self, seen: Bools) -> tuple[float, float]:
        """Crude survival and capture, from (rows, occasions) sightings."""
        plain = Histories(
            seen.astype(np.int8), self.data.animals, self.data.lost, 0 * self.data.group, 1,
            self.intervals[: seen.shape[1] - 1],
        )  # fmt: skip
        return rough_rates(count(plain))

    def saturated(self) -> tuple[float, int]:
        return saturated_histories(self.data, given_first=True)

    def multinomials(self, reals: Reals, inside: Reals) -> Multinomials | None:
        """The counts and their expectations, if the data are pooled and have no losses.

        The reals are `shaped`. Those `inside` are at 0 or 1 only where they are fixed there,
        and so show which histories the model rules out.
        """
        return None

    def deviance(self, reals: Reals) -> float:
        saturated = saturated_histories(self.data, given_first=True)[0]
        return -2 * float(self.loglik(reals)[0]) - saturated

    def simulate(self, reals: Reals, random: np.random.Generator, seen: bool = True) -> Histories:
        """New histories for the animals of the data, whose frequencies are whole numbers.

        They keep their release, covariates and dots, and are lost at the observed rates.
        Unless `seen`, an animal of a closed session may be missed, and then is left out.
        """
        rows = np.repeat(np.arange(len(self.first)), np.rint(self.weight).astype(np.int64))
        animals = self.data.rows(rows)
        codes = self.draw(self.shaped(reals), rows, seen, random)
        codes = self.encoding.with_dots(codes, animals.codes == NOT_SAMPLED)
        alive = self.encoding.alive(codes)
        again = np.cumsum(alive > 0, axis=1) > 1
        rates = loss_rates(replace(self.data, codes=self.encoding.alive(self.data.codes)))
        rate = np.where(again, rates[1, animals.group], rates[0, animals.group])
        removed = (alive > 0) & (random.random(codes.shape) < rate)
        times = np.cumsum(removed, axis=1)
        codes = np.where(times == 0, codes, np.where(removed & (times == 1), alive, 0))
        drawn = replace(
            animals,
            codes=codes.astype(np.int8),
            animals=np.asarray((codes > 0).any(axis=1), float),
            lost=removed.any(axis=1),
        )
        return drawn.pooled(drawn.covariates)
