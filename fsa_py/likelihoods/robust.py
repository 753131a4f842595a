"""The robust design: closed sessions, between which animals die and leave for a time.

Within session t an animal is caught with p until its first capture and with c after that, which
gives its history the chance wₜ, and it is caught at all with p*ₜ = 1 − Π(1 − p). Between sessions
it survives with S ^ interval. If present it then leaves with Gamma'', and if absent it stays away
with Gamma'. So the sessions in which it is seen are a chain over (present, absent, dead), and

    ln L = the chain, with capture chance p*, given the first session + Σ ln(wₜ / p*ₜ)

over the sessions in which it is seen. That is RDHuggins, where Nₜ = Σ 1 / p*ₜ. Robust has
Nₜ = Mₜ + f0ₜ for Mₜ animals seen, and adds ln Nₜ! − ln f0ₜ! + Mₜ ln p*ₜ + f0ₜ ln(1 − p*ₜ).
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
import scipy

from fsa_py.core.arrays import Bools, Floats, Ints, distinct
from fsa_py.core.errors import EstimateWarning, FsaWarning
from fsa_py.data.encodings import SESSIONS, Codes
from fsa_py.kernels import hidden_markov as kernel
from fsa_py.kernels.hidden_markov import Chain
from fsa_py.likelihoods.closed_captures import C, P
from fsa_py.likelihoods.closed_session import (
    FIRST_CAPTURE,
    MISSED_AGAIN,
    NO_EVENT,
    NOT_YET_CAUGHT,
    RECAPTURE,
    capture_events,
    draw_captures,
    ever_caught,
    first_capture,
    rough_capture,
)
from fsa_py.likelihoods.counts import saturated_classes, saturated_histories
from fsa_py.likelihoods.hidden_markov import (
    ChainPullback,
    HiddenMarkov,
    mortal,
    mortal_gradient,
    sighted,
    sighted_gradient,
)
from fsa_py.likelihoods.huggins import horvitz_thompson
from fsa_py.likelihoods.model import Loglik, Model, Parameter, Quantity, Reals
from fsa_py.likelihoods.multinomials import Multinomials, of_histories
from fsa_py.likelihoods.terms import (
    bernoulli,
    flattened,
    log_term,
    never_seen,
    over_intervals,
    padded,
)

LEAVES, STAYS_AWAY = "GammaDoublePrime", "GammaPrime"
_PARAMETERS = (
    Parameter("S", "logit", "intervals", by_cohort=True, default=1.0, compounds=True),
    Parameter(LEAVES, "logit", "intervals", by_cohort=True, default=0.0, label="Gamma''"),
    Parameter(
        STAYS_AWAY, "logit", "later intervals", first=1, by_cohort=True, formula=None,
        shares=LEAVES, default=0.0, indicator=False, label="Gamma'",
    ),
    replace(P, axes=("session",), clocks=("time",)),
    replace(C, axes=("session",), clocks=("time",)),
)  # fmt: skip
F0 = Parameter("f0", "log", "once", formula="~session", probability=False, axes=("session",))


class RobustHuggins(HiddenMarkov):
    batched = True
    parameters: ClassVar[tuple[Parameter, ...]] = _PARAMETERS
    encoding = SESSIONS
    splits_by_dots = True

    def prepare(self) -> None:
        data, session = self.data, self.dimensions.open_occasion
        sizes = np.array(self.dimensions.sessions)
        self.opens = np.cumsum(sizes) - sizes
        # Sessions are padded to one length, (sessions, longest), with occasions not sampled.
        self.inside = np.arange(sizes.max()) < sizes[:, None]
        self.column = np.where(self.inside, self.opens[:, None] + np.arange(sizes.max()), 0)
        self.in_session: Bools = np.add.reduceat(data.codes > 0, self.opens, axis=1) > 0
        events = capture_events(data, self.opens)
        events[~self.in_session[:, session]] = NO_EVENT
        kinds = (FIRST_CAPTURE, NOT_YET_CAUGHT, RECAPTURE, MISSED_AGAIN)
        counts = [self.by_pattern(events == kind) for kind in kinds]
        self.later = np.setdiff1d(np.arange(data.occasions), self.opens)
        self.first_counts, self.again_counts = counts[:2], [n[:, self.later] for n in counts[2:]]
        self.seen = self.by_pattern(self.in_session)  # (patterns, sessions)
        self.sample_size = float(data.animals @ ((data.codes > 0).sum(axis=1) - data.lost))

    def symbols(self) -> Codes:
        return self.in_session.astype(np.int8)

    def _by_session(self, p: Floats) -> Floats:
        """(..., patterns, occasions) chances as (..., patterns, sessions, longest)."""
        return np.asarray((p * self.sampled)[..., self.column] * self.inside)

    def chain(self, reals: Reals) -> tuple[Chain, ChainPullback]:
        """Its gradient is in p*, as `caught`, and not yet in p."""
        caught = reals["caught"] if "caught" in reals else self.ever_caught(reals)[0]
        survival, slope = over_intervals(reals["S"], self.intervals)
        away = np.stack([reals[LEAVES], padded(reals[STAYS_AWAY], before=0.0)], axis=-1)
        survival, moves = np.stack([survival] * 2, axis=-1), np.stack([1 - away, away], axis=-1)

        def pull(gradient: Chain) -> Reals:
            d_survival, d_moves = mortal_gradient(gradient.transition, survival, moves)
            d_away = d_moves[..., 1] - d_moves[..., 0]
            return {
                "S": d_survival.sum(axis=-1) * slope,
                LEAVES: d_away[..., 0],
                STAYS_AWAY: d_away[..., 1:, 1],
                "caught": padded(sighted_gradient(gradient.observation, 1)[..., 0], before=0.0),
            }

        observation = sighted(caught[..., 1:, None], 3)
        return Chain(np.eye(1, 3)[None], mortal(survival, moves), observation), pull

    def ever_caught(self, reals: Reals) -> tuple[Floats, Floats]:
        """p*, (..., patterns, sessions), and the slope of its session's in each p."""
        caught, slope = ever_caught(self._by_session(reals["p"]))
        return caught, slope[..., self.inside] * self.sampled

    def evaluate(self, reals: Reals) -> tuple[Loglik, Reals]:
        caught, slope = self.ever_caught(reals)
        between, gradient = super().evaluate({**reals, "caught": caught})
        first, d_p = bernoulli(self.first_counts[0], self.first_counts[1], reals["p"])
        again, gradient["c"] = bernoulli(self.again_counts[0], self.again_counts[1], reals["c"])
        unseen, d_caught = self.unseen(reals, caught, gradient)
        d_caught = d_caught + gradient.pop("caught")
        gradient["p"] = d_p + d_caught[..., self.dimensions.open_occasion] * slope
        return between + first + again + unseen, gradient

    def unseen(self, reals: Reals, caught: Floats, gradient: Reals) -> tuple[Floats, Floats]:
        """The term for the animals not seen in a session, and its gradient in p*."""
        given, d_given = log_term(self.seen, caught)
        return -given, -d_given

    def _within_sessions(self, reals: Reals) -> Floats:
        """The factors, (rows, occasions), of each w; 1 in a session where it was not seen."""
        events, p = capture_events(self.data, self.opens), reals["p"][self.pattern]
        c = np.full(p.shape, 0.5)
        c[:, self.later] = reals["c"][self.pattern]
        chance = np.choose(np.maximum(events, 0), [1 - p, p, 1 - c, c])
        counts = (events >= 0) & self.in_session[:, self.dimensions.open_occasion]
        return np.where(counts, chance, 1.0)

    def impossible(self, reals: Reals) -> Bools:
        return super().impossible(reals) | (self._within_sessions(reals) <= 0).any(axis=1)

    def multinomials(self, reals: Reals, inside: Reals) -> Multinomials:
        """One for each group, first session and set of dots."""
        caught = np.where(self.in_session, self.ever_caught(reals)[0][self.pattern], 1.0)
        logs = kernel.log_probabilities(self.chain(reals)[0], self.whole_histories)
        logs = logs + np.log(self._within_sessions(reals)).sum(axis=1) - np.log(caught).sum(axis=1)
        since = self.dimensions.open_occasion - self.release[:, None]
        sampled = (self.sampled & (inside["p"] > 0))[self.pattern] & (since >= 0)

        def possible(row: int) -> float:
            first = sampled[row, since[row] == 0].sum()
            return float((2.0**first - 1) * 2.0 ** (sampled[row].sum() - first))

        return of_histories(self.data, [self.release, *sampled.T], logs, possible)

    def start(self) -> dict[str, Floats | float]:
        p, survival = rough_capture(*self.again_counts), self.rough_rates(self.in_session)[0]
        return {"S": survival, LEAVES: 0.2, STAYS_AWAY: 0.3, "p": p, "c": p}

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        caught = self.ever_caught(reals)[0]
        return horvitz_thompson(self.patterns.group, self.data.groups, self.seen, caught)

    def saturated(self) -> tuple[float, int]:
        """MARK's: one multinomial for each group, and a second for its animals that were lost."""
        data = self.data
        if data.covariates:
            return 0.0, round(data.animals.sum())
        return saturated_classes(data, [data.group, data.lost])

    def deviance(self, reals: Reals) -> float:
        """Given each animal's first session, which the saturated model of MARK does not take."""
        cohorts = replace(self.data, group=distinct([self.data.group, self.release])[1])
        loglik = RobustHuggins(self.data).loglik(reals)[0]
        return -2 * float(loglik) - saturated_histories(cohorts, given_first=False)[0]

    def draw(self, reals: Reals, rows: Ints, seen: bool, random: np.random.Generator) -> Codes:
        pattern, release = self.pattern[rows], self.release[rows]
        chain = self.chain(reals)[0]
        present = kernel.simulate(chain, pattern, 0, release, random)[0] == 0
        c = np.zeros(reals["p"].shape)
        c[:, self.later] = reals["c"]
        p, c = (self._by_session(each)[pattern] for each in (reals["p"], c))
        given = seen & (release[:, None] == np.arange(self.dimensions.occasions))
        codes = draw_captures(p, c[..., 1:], given, random) * present[..., None]
        return np.asarray(codes[:, self.inside], np.int8)


class RobustFull(RobustHuggins):
    batched = True
    parameters = (*_PARAMETERS, F0)

    def group_covariates(self) -> Mapping[str, float]:
        """Those of the first record, which MARK gives to the animals never seen."""
        return {name: float(values[0]) for name, values in self.data.covariates.items()}

    def prepare(self) -> None:
        super().prepare()
        self.seen_by_group = self.by_group(self.seen)

    def unseen(self, reals: Reals, caught: Floats, gradient: Reals) -> tuple[Floats, Floats]:
        groups = self.data.groups
        f0, chance = (flattened(each[..., :groups, :]) for each in (reals["f0"], caught))
        term, d_f0, d_chance = never_seen(self.seen_by_group.ravel(), f0, chance[..., None])
        gradient["f0"], d_caught = np.zeros((2, *caught.shape))
        shape = (*caught.shape[:-2], groups, -1)
        gradient["f0"][..., :groups, :] = d_f0.reshape(shape)
        d_caught[..., :groups, :] = d_chance.reshape(shape)
        return term, d_caught

    def start(self) -> dict[str, Floats | float]:
        rough = super().start()
        missed = (1 - rough["p"]) ** np.array(self.dimensions.sessions)
        return rough | {"f0": 1 + self.seen_by_group[self.patterns.group] * missed / (1 - missed)}

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        seen = self.seen_by_group
        return {"N Population Size": Quantity(seen + reals["f0"][: self.data.groups], floor=seen)}

    def expected(self, reals: Reals) -> Floats:
        """Each session's first captures and c, and the chance of being next seen in each."""
        reals = {name: values[..., :200, :] for name, values in reals.items()}
        p = (reals["p"] * self.sampled[:200])[..., self.column] * self.inside
        size = self.seen_by_group[self.patterns.group[:200]] + reals["f0"]
        caught = ever_caught(p)[0]
        chain = self.chain({**reals, "caught": caught})[0]
        parts = [(size[..., None] * first_capture(p))[..., self.inside], reals["c"]]
        unseen = chain.transition[..., 0, :]  # by session of release, one interval on
        for lag in range(1, self.dimensions.occasions):
            parts.append(unseen[..., 0] * caught[..., lag:])
            missed = (unseen * chain.observation[..., lag:, :, 0])[..., :-1, :]
            unseen = np.einsum("...i,...ij->...j", missed, chain.transition[..., lag:, :, :])
        return flattened(*parts)

    def saturated(self) -> tuple[float, int]:
        neg2lnl, histories = super().saturated()
        orders = 2 * float(scipy.special.gammaln(self.seen_by_group + 1).sum())
        return neg2lnl - orders * (not self.data.covariates), histories

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        group = self.patterns.group
        caught_then = self.seen[:, self.dimensions.open_occasion] > 0
        found = []
        if not all(np.array_equal(reals[name], reals[name][group]) for name in ("p", "f0")):
            found.append(
                "The Robust model has no individual covariates for the animals never seen, so as "
                "in MARK they all get those of the first record. f0 and N then depend on which "
                "record that is, and should not be used. Fit model RDHuggins instead."
            )
        if (caught_then & (self.sampled != self.sampled[group])).any():
            found.append(
                "Only some animals of a group have a dot on some occasion. The Robust model takes "
                "the animals never seen to have been sampled then, so f0 and N are too low. Fit "
                "model RDHuggins, or make a group of the animals with dots."
            )
        return list(map(EstimateWarning, found))


ROBUST = Model(
    name="Robust",
    data_type="Robust",
    parameters=RobustFull.parameters,
    likelihood=RobustFull,
    family="robust design",
    symbols="01.",
    mark_derived=1,
    encoding=SESSIONS,
)
RD_HUGGINS = replace(
    ROBUST,
    name="RDHuggins",
    data_type="RDHuggins",
    parameters=RobustHuggins.parameters,
    likelihood=RobustHuggins,
    family="robust design, given one capture",
)
