"""Burnham's model of live recaptures and dead recoveries together, given release.

Over interval j an animal survives with Sⱼ ^ intervalⱼ wherever it is, and if it dies it is
reported with rⱼ. A survivor in the study area stays there with the fidelity Fⱼ, and is then
seen with pⱼ₊₁. One that leaves never returns. The chain has a step for each occasion and one
for the end of the last interval, and a death is observed at the step that follows it.
"""

import numpy as np

from fsa_py.core.arrays import Bools, Ints, distinct
from fsa_py.core.errors import InputError, listing
from fsa_py.data.encodings import DEAD, LIVE_DEAD, NOT_SAMPLED_THEN_DEAD, Codes
from fsa_py.data.histories import NOT_SAMPLED
from fsa_py.kernels.hidden_markov import Chain
from fsa_py.likelihoods.counts import saturated_classes
from fsa_py.likelihoods.hidden_markov import ChainPullback, HiddenMarkov
from fsa_py.likelihoods.model import Model, Parameter, Reals
from fsa_py.likelihoods.multinomials import Multinomials
from fsa_py.likelihoods.terms import over_intervals, padded

_INSIDE, _OUTSIDE, _REPORTED, _GONE = range(4)  # the states
_NOTHING, _SEEN, _RECOVERED, _NOT_RECOVERED = range(4)  # the symbols; the last is at a dot


class LiveAndDead(HiddenMarkov):
    batched = True
    parameters = (
        Parameter("S", "logit", "occasions", by_cohort=True, default=1.0, compounds=True),
        Parameter("p", "logit", "intervals", first=1, by_cohort=True, default=0.0),
        Parameter("r", "logit", "occasions", by_cohort=True, default=0.0),
        Parameter("F", "logit", "intervals", by_cohort=True, default=1.0),
    )
    encoding = LIVE_DEAD

    def prepare(self) -> None:
        codes = self.data.codes
        self.alive, self.died = LIVE_DEAD.alive(codes) > 0, codes >= DEAD
        after_death = np.cumsum(self.died, axis=1) > self.died
        unreleased = ~self.alive[np.arange(len(codes)), self.first]
        if (odd := unreleased | (after_death & (codes > 0)).any(axis=1)).any():
            named = listing(dict.fromkeys(LIVE_DEAD.write(codes[odd], self.dimensions)))
            raise InputError(
                f"The histories {named} hold a recovery before any release, or an encounter after "
                "a recovery. Each occasion has a pair: seen alive, then found dead before the next."
            )
        self.sample_size = float(self.data.animals @ self.alive.sum(axis=1))

    def symbols(self) -> Codes:
        symbols = np.zeros((len(self.alive), self.data.occasions + 1), np.int8)
        dots = np.isin(self.data.codes, (NOT_SAMPLED, NOT_SAMPLED_THEN_DEAD))
        occasion = np.arange(self.data.occasions)
        ends = np.where(self.data.lost, self.last + 1, self.data.occasions)
        dots &= (self.first[:, None] < occasion) & (occasion < ends[:, None])
        symbols[:, :-1] = _SEEN * self.alive + _NOT_RECOVERED * dots
        symbols[:, 1:][self.died] = _RECOVERED
        return symbols

    def starts(self) -> Ints:
        return np.zeros(4, np.int64)

    def reveals_state(self) -> Bools:
        return np.equal(np.arange(4), _SEEN)

    def chain(self, reals: Reals) -> tuple[Chain, ChainPullback]:
        survival, slope = over_intervals(reals["S"], self.intervals)
        r, stays, p = reals["r"], padded(reals["F"], after=1.0), padded(reals["p"], 0.0, 0.0)
        transition = np.zeros((*survival.shape, 4, 4))
        transition[..., _INSIDE, _INSIDE] = survival * stays
        transition[..., _INSIDE, _OUTSIDE] = survival * (1 - stays)
        transition[..., _OUTSIDE, _OUTSIDE] = survival
        transition[..., :_REPORTED, _REPORTED] = ((1 - survival) * r)[..., None]
        transition[..., :_REPORTED, _GONE] = ((1 - survival) * (1 - r))[..., None]
        transition[..., _REPORTED:, _GONE] = 1.0
        observation = np.zeros((*p.shape, 4, 4))
        observation[..., _INSIDE, _NOTHING], observation[..., _INSIDE, _SEEN] = 1 - p, p
        observation[..., [_OUTSIDE, _GONE], _NOTHING] = 1.0
        observation[..., _REPORTED, _RECOVERED] = 1.0
        observation[..., [_INSIDE, _OUTSIDE, _GONE], _NOT_RECOVERED] = 1.0

        def pull(gradient: Chain) -> Reals:
            moves, inside = gradient.transition, gradient.observation[..., 1:-1, _INSIDE, :]
            stay, leave = moves[..., _INSIDE, _INSIDE], moves[..., _INSIDE, _OUTSIDE]
            reported, gone = (moves[..., :_REPORTED, to].sum(axis=-1) for to in (_REPORTED, _GONE))
            lives = stay * stays + leave * (1 - stays) + moves[..., _OUTSIDE, _OUTSIDE]
            return {
                "S": (lives - reported * r - gone * (1 - r)) * slope,
                "p": inside[..., _SEEN] - inside[..., _NOTHING],
                "r": (reported - gone) * (1 - survival),
                "F": ((stay - leave) * survival)[..., :-1],
            }

        return Chain(np.eye(1, 4)[None], transition, observation), pull

    def simulated_chain(self, reals: Reals) -> Chain:
        chain = self.chain(reals)[0]
        return Chain(chain.initial, chain.transition, chain.observation[..., :_NOT_RECOVERED])

    def multinomials(self, reals: Reals, inside: Reals) -> Multinomials | None:
        """None with dots, since a death hides which later occasions were sampled."""
        if np.isin(self.data.codes, (NOT_SAMPLED, NOT_SAMPLED_THEN_DEAD)).any():
            return None
        return super().multinomials(reals, inside)

    def saturated(self) -> tuple[float, int]:
        """A multinomial for each group and cohort, and as in Multistrata one for those lost."""
        data = self.data
        neg2lnl, histories = saturated_classes(data, [data.group, self.first, data.lost])
        released = distinct([each[~data.lost] for each in (data.group, self.first)])[0]
        return neg2lnl, histories - len(released)

    def start(self) -> dict[str, float]:
        survival, p = self.rough_rates(self.alive) if self.data.occasions > 1 else (0.6, 0.5)
        reported = (self.weight @ self.died.any(axis=1) + 0.5) / (self.weight.sum() + 1)
        return {"S": survival**0.7, "p": p, "r": min(1.5 * float(reported), 0.9), "F": 0.85}

    def draw(self, reals: Reals, rows: Ints, seen: bool, random: np.random.Generator) -> Codes:
        symbols = super().draw(reals, rows, seen, random)
        seen_alive, recovered = symbols[:, :-1] == _SEEN, symbols[:, 1:] == _RECOVERED
        return np.asarray(seen_alive + DEAD * recovered, np.int8)


BURNHAM = Model(
    name="Burnham",
    data_type="Both",
    parameters=LiveAndDead.parameters,
    likelihood=LiveAndDead,
    family="recaptures and recoveries, given release",
    symbols="01.",
    encoding=LIVE_DEAD,
)
