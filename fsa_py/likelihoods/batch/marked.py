"""The likelihood of batch marks given their release, with Horvitz-Thompson abundance.

Cohort i's recaptures follow `cohorts`, with φᵢⱼ = (Phiᵢⱼ · retention) ^ intervalⱼ. A retention
rate from another experiment enters as one more observation, normal about its parameter, so
that its error reaches every estimate. Abundance is Nⱼ = nⱼ / pⱼ for the catch nⱼ, whose own
variance adds nⱼ(1 − pⱼ) / pⱼ² to that from p (Huggins, Wang and Kearns 2010).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import BoundaryWarning, EstimateWarning, FsaWarning, listing
from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.chains import Chains
from fsa_py.likelihoods.batch.cohorts import Cohorts
from fsa_py.likelihoods.batch.saddle import Cells
from fsa_py.likelihoods.batch.small_cohorts import MOST_RELEASED, SmallCohorts
from fsa_py.likelihoods.model import (
    Likelihood,
    Loglik,
    Model,
    Parameter,
    Patterns,
    Quantity,
    Reals,
    Stacked,
)
from fsa_py.likelihoods.terms import flattened, over_intervals, padded, stack, takes_trials

ABUNDANCE = "N Population Size"
RETENTION = Parameter("retention", "logit", "once")


@dataclass(frozen=True, eq=False)
class Chances:
    """One marked animal's chances, each (groups, cells) over the table's upper triangle.

    Attributes
    ----------
    phi, p
        Of lasting the cell's interval with its mark, and of capture at the interval's end.
    alive
        Of lasting from release until then.
    """

    phi: Floats
    p: Floats
    alive: Floats

    @property
    def caught(self) -> Floats:
        return self.alive * self.p


class MarkedCohorts(Likelihood):
    """The recaptures of every cohort.

    Attributes
    ----------
    cohort, interval : (cells,)
        The upper triangle, row by row; interval j ends at occasion j + 1.
    released, recaptures, used : (groups, cells)
        A cell is used if its cohort has any animals.
    """

    batched = True
    patience = 1  # rival maxima are rare here, and the first restart finds them

    def __init__(self, data: BatchMarks) -> None:
        self.data = data
        self.cohort, self.interval = _upper_triangle(data.occasions - 1)
        self.released = data.released[:, self.cohort]
        self.recaptures = data.counts[:, self.cohort, self.interval + 1]
        self.used, self.catch = self.released > 0, data.catch.astype(float)
        self.patterns = Patterns(np.arange(data.groups))
        self.sample_size = float(data.released[:, :-1].sum())
        widths = self._widths() | ({"retention": 1} if data.retention_se else {})
        self.cells = {name: np.tile(np.arange(n), (data.groups, 1)) for name, n in widths.items()}
        self._lengths = data.intervals[self.interval]

    def _widths(self) -> dict[str, int]:
        return {"Phi": len(self.cohort), "p": len(self.cohort)}

    def _by_cell(self, reals: Reals) -> tuple[Floats, Floats]:
        """Phi and p, each (groups, cells)."""
        return reals["Phi"], reals["p"]

    @cached_property
    def cohorts(self) -> Cohorts:
        used = self.used
        first = np.broadcast_to(self.cohort == self.interval, used.shape)
        return Cohorts(Cells(self.released[used], self.recaptures[used], first[used]))

    def chains(self) -> list[Chains]:
        """The sums over hidden numbers that this likelihood takes."""
        return [self.cohorts.chains]

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        rate, p = self._by_cell(reals)
        retention = reals.get("retention", self.data.retention)
        phi, slope = over_intervals(rate * retention, self._lengths)
        loglik, d_phi, d_p = self._recaptures(phi, p)
        d_phi *= slope
        gradient = {"Phi": d_phi * retention, "p": d_p}
        if "retention" in reals:
            # Every group has the same retention, which was measured once.
            se = self.data.retention_se
            z = (reals["retention"][..., 0, 0] - self.data.retention) / se
            loglik = loglik - z * z / 2
            gradient["retention"] = (d_phi * rate).sum(axis=-1, keepdims=True)
            gradient["retention"][..., 0, 0] -= z / se
        return loglik, gradient

    def _recaptures(self, phi: Floats, p: Floats) -> tuple[Loglik, Floats, Floats]:
        """ln L and its derivatives in each cell's φ and p."""
        smoothed = self.cohorts.smooth(phi[..., self.used], p[..., self.used])
        return smoothed.loglik, self.unpacked(smoothed.d_phi), self.unpacked(smoothed.d_p)

    def stacked(self, each: Sequence[Any]) -> Stacked | None:
        released = np.array([one.data.released[0, :-1] for one in each])
        plain = type(self) is MarkedCohorts and self.data.groups == 1 and not self.data.retention_se
        if not plain or released.max() > MOST_RELEASED:
            return None
        small = SmallCohorts(released, np.triu([one.data.counts[0, :-1, 1:] for one in each]))
        return partial(_StackedCohorts, each, small, stack(each, "released", "catch"))

    def unpacked(self, values: Floats) -> Floats:
        """The used cells' values as (groups, cells), with 0 in the others."""
        every = np.zeros((*values.shape[:-1], *self.used.shape))
        every[..., self.used] = values
        return every

    def square(self, values: Floats | Ints, below: float = 0.0) -> Floats:
        """(groups, cells) as (groups, cohort, interval)."""
        size = self.data.occasions - 1
        table = np.full((*values.shape[:-1], size, size), below)
        table[..., self.cohort, self.interval] = values
        return table

    def triangle(self, table: Floats) -> Floats:
        """The inverse of `square`."""
        return table[..., self.cohort, self.interval]

    def by_occasion(self, values: Floats) -> Floats:
        """(groups, cells) summed over cohorts, (groups, occasions); the first holds no marks."""
        return padded(self.square(values).sum(axis=-2), before=0.0)

    def chances(self, reals: Reals) -> Chances:
        rate, p = self._by_cell(reals)
        phi = (rate * reals.get("retention", self.data.retention)) ** self._lengths
        return Chances(phi, p, self.alive(phi))

    def cohort_rates(self, reals: Reals) -> tuple[Floats, Floats]:
        """φ and p as `cohorts` takes them."""
        rate, p = self._by_cell(reals)
        phi = over_intervals(rate * reals.get("retention", self.data.retention), self._lengths)[0]
        return phi[..., self.used], p[..., self.used]

    def alive(self, phi: Floats) -> Floats:
        return self.triangle(self.square(phi, 1.0).cumprod(axis=-1))

    def start(self) -> dict[str, Floats | float]:
        """From the share of animals caught one and two occasions after release."""
        first, second = (
            (self.recaptures[:, at].sum() + 0.5) / (self.released[:, at].sum() + 1)
            for at in (self.interval == self.cohort, self.interval == self.cohort + 1)
        )
        phi = float(np.clip(second / first, 0.15, 0.9))
        rate = min(phi ** (1 / self.data.intervals.mean()), 1 - 1e-6)
        retention = min(max(self.data.retention, 0.01), 0.999)
        rough = {"Phi": rate, "p": min(first / phi, 0.9), "retention": retention}
        return {name: value for name, value in rough.items() if name in self.cells}

    def expected(self, reals: Reals) -> Floats:
        """An animal's chance of capture on each occasion, and on each two in a row."""
        chances = self.chances(reals)
        twice = chances.p[..., :-1] * chances.caught[..., 1:]
        paired = self.used[:, 1:] & (np.diff(self.cohort) == 0)
        retention = [flattened(reals["retention"])] if "retention" in reals else []
        parts = chances.caught[..., self.used], twice[..., paired], *retention
        return np.concatenate(parts, axis=-1)

    def counts_and_moments(self, reals: Reals) -> tuple[Floats, Floats, Floats]:
        """Every count that the model describes, with its mean and its variance."""
        chance = self.chances(reals).caught[self.used]
        mean = self.released[self.used] * chance
        return self.recaptures[self.used].astype(float), mean, mean * (1 - chance)

    def draw(self, reals: Reals, random: np.random.Generator) -> BatchMarks:
        """Data that the same releases might have given."""
        return self.draw_recaptures(reals, self.data.released, random)

    def draw_recaptures(
        self, reals: Reals, released: Ints, random: np.random.Generator
    ) -> BatchMarks:
        """The data, with a table drawn for these releases, (groups, occasions)."""
        chances, data = self.chances(reals), self.data
        phi, p = self.square(chances.phi, 1.0), self.square(chances.p)
        counts, alive = released[..., None] * np.eye(data.occasions, dtype=int), released[:, :-1]
        for j in range(data.occasions - 1):
            alive = random.binomial(alive, phi[..., j])
            counts[:, : j + 1, j + 1] = random.binomial(alive, p[..., j])[:, : j + 1]
        retention = random.normal(
            np.mean(reals.get("retention", data.retention)), data.retention_se
        )
        return replace(data, counts=counts, retention=float(retention))

    def drawn_marked(self, reals: Reals, random: np.random.Generator) -> Floats:
        """The marked animals alive, (groups, occasions), drawn given all the recaptures."""
        alive = self.cohorts.draw(*self.cohort_rates(reals), random)
        return self.by_occasion(self.unpacked(alive.astype(float)))

    def realised(self, reals: Reals, random: np.random.Generator) -> dict[str, Floats]:
        """One draw of the numbers that `derived` estimates, given the reals and the counts.

        Nothing models the U unmarked animals here. With a prior of 1 / U, those missed are
        negative binomial given their catch u, and U has the Horvitz-Thompson mean u / p.
        """
        caught, p = self.data.unmarked, self.capture(reals)
        known = p > 1e-12
        missed = random.negative_binomial(np.maximum(caught, 1), np.where(known, p.clip(0, 1), 1.0))
        unmarked = np.where(known, caught + missed * (caught > 0), np.nan)
        return {ABUNDANCE: self.drawn_marked(reals, random) + unmarked}

    def capture(self, reals: Reals) -> Floats:
        """The chance of capture of any animal, (groups, occasions).

        Where cohorts differ it is their mean, by the numbers expected alive. No recapture
        bears on the first occasion, so that is known only if all the others are equal.
        """
        chances = self.chances(reals)
        weight = self.released * chances.alive + 1e-12
        p = self.by_occasion(weight * chances.p)
        p[..., 1:] /= self.by_occasion(weight)[..., 1:]
        most = chances.p.max(axis=-1, keepdims=True)
        equal = ((chances.p == most) | ~(chances.p > 0)).all(axis=-1)
        p[..., 0] = np.where(equal, most[..., 0], np.nan)
        return p

    def horvitz_thompson(self, p: Floats) -> Quantity:
        catch = self.catch
        return Quantity(catch / p, floor=catch, variance=catch * np.maximum(1 - p, 0) / p**2)

    @takes_trials
    def derived(self, reals: Reals) -> dict[str, Quantity]:
        return {ABUNDANCE: self.horvitz_thompson(self.capture(reals))}

    def capture_warnings(self, reals: Reals) -> list[FsaWarning]:
        """Where capture is at a boundary."""
        found, catch = list[FsaWarning](), self.data.catch
        p, chances = self.capture(reals), self.chances(reals)
        marked = self.by_occasion(self.released.astype(float))
        marked[:, 0] = marked[:, 1]
        expected = (self.released * chances.caught).sum(axis=1)
        if ((expected < 1e-2) & self.used.any(axis=1)).any():
            found.append(
                BoundaryWarning(
                    "No marked animal was recaptured"
                    + (" in some group" if self.data.groups > 1 else "")
                    + ", so survival or capture runs to the boundary at 0 and abundance has no "
                    "upper limit. The figures shown are arbitrary: mark more animals, or sample "
                    "harder."
                )
            )
        elif (unseen := ((p * np.maximum(marked, 1) < 1e-2) & (catch > 0)).any(axis=0)).any():
            found.append(
                BoundaryWarning(
                    f"Capture is at its boundary of 0 on occasions {_numbers(unseen)}, where no "
                    "marked animal was recaptured. Abundance is the catch divided by p, so it is "
                    "infinite there: the data set no upper limit. Share p among occasions to get "
                    "an estimate."
                )
            )
        # A p of exactly 1 was fixed there by the user.
        if (certain := ((p > 1 - 1e-3) & (p < 1)).any(axis=0)).any():
            found.append(
                BoundaryWarning(
                    f"Capture is at its boundary of 1 on occasions {_numbers(certain)}, so "
                    "abundance there is just the catch, and its limits are far too narrow. For an "
                    "upper limit, divide the catch by p's lower limit from `profile_int=True`."
                )
            )
        return found

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        found, p, chances = self.capture_warnings(reals), self.capture(reals), self.chances(reals)
        if (empty := ((self.catch == 0) & (p > 0)).any(axis=0)).any():
            found.append(
                EstimateWarning(
                    f"Nothing was caught on occasions {_numbers(empty)}, so the Horvitz-Thompson "
                    "abundance there is 0 with no error. If they were not sampled, fix their p at "
                    "0."
                )
            )
        if (np.abs(chances.p - p[:, self.interval + 1]) > 1e-9)[self.used].any():
            found.append(
                EstimateWarning(
                    "Capture differs among cohorts, so abundance takes unmarked animals to be as "
                    "catchable as the average marked one. If marking changes capture, do not "
                    "report it."
                )
            )
        return found


class _StackedCohorts(MarkedCohorts):
    """The likelihood of one of `each` at every trial point, as `sets` numbers them."""

    batched = True

    def __init__(
        self,
        each: Sequence[MarkedCohorts],
        small: SmallCohorts,
        counts: Callable[[Ints], MarkedCohorts],
        sets: Ints,
    ) -> None:
        vars(self).update(vars(counts(sets)))
        self._each, self._small, self._sets = each, small, sets

    def _recaptures(self, phi: Floats, p: Floats) -> tuple[Loglik, Floats, Floats]:
        tables = (self.square(rate[:, 0], 0.5) for rate in (phi, p))
        loglik, *slopes = self._small.loglik(self._sets, *tables)
        d_phi, d_p = (self.triangle(slope)[:, None] for slope in slopes)
        for at in np.flatnonzero(np.isnan(loglik)):
            loglik[at], d_phi[at], d_p[at] = self._each[self._sets[at]]._recaptures(phi[at], p[at])
        return loglik, d_phi, d_p


@lru_cache(maxsize=8)
def _upper_triangle(size: int) -> tuple[Ints, Ints]:
    cohort, interval = np.triu_indices(size)
    return cohort, interval


def _numbers(occasions: object) -> str:
    return listing(np.flatnonzero(np.asarray(occasions)) + 1)


def with_retention(model: Model) -> Model:
    """The model for data whose mark retention has a standard error."""
    return replace(model, name=f"{model.name}Retention", parameters=(*model.parameters, RETENTION))


BATCH = Model(
    name="Batch",
    data_type=None,
    parameters=(
        Parameter("Phi", "logit", "intervals", by_cohort=True, default=1.0, compounds=True),
        Parameter("p", "logit", "intervals", first=1, by_cohort=True, default=0.0),
    ),
    likelihood=MarkedCohorts,
    family="batch marks given release",
    losses=False,
)
