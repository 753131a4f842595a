"""The multistate model of Arnason and Schwarz: survival, movement and capture, given release.

Over interval j an animal in state r survives with Sⱼʳ ^ intervalⱼ, then moves to state s with
Psiⱼʳˢ, and is seen there with pⱼ₊₁ˢ. One Psi of each origin is 1 less the others: by default
that of staying. The chain's states are the model's own, and then death.
"""

from collections.abc import Mapping

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints, distinct
from fsa_py.data.encodings import STATES
from fsa_py.kernels.hidden_markov import Chain
from fsa_py.likelihoods.counts import saturated_classes
from fsa_py.likelihoods.hidden_markov import (
    ChainPullback,
    HiddenMarkov,
    mortal,
    mortal_gradient,
    sighted,
    sighted_gradient,
)
from fsa_py.likelihoods.model import Model, Parameter, Pullback, Reals
from fsa_py.likelihoods.terms import over_intervals

_CLOCKS = ("cohort", "age", "time", "occ", "occ.cohort")
S = Parameter(
    "S", "logit", "intervals", by_cohort=True, formula="~stratum", default=1.0, compounds=True,
    axes=("stratum",), clocks=_CLOCKS,
)  # fmt: skip
P = Parameter(
    "p", "logit", "intervals", first=1, by_cohort=True, formula="~stratum", default=0.0,
    axes=("stratum",), clocks=_CLOCKS,
)  # fmt: skip
PSI = Parameter(
    "Psi", "mlogit", "intervals", by_cohort=True, formula="~-1+stratum:tostratum", default=0.0,
    axes=("stratum", "tostratum"), sums_over="tostratum", clocks=_CLOCKS,
)  # fmt: skip


class Multistate(HiddenMarkov):
    batched = True
    parameters = (S, P, PSI)
    encoding = STATES
    multimodal = True

    def prepare(self) -> None:
        super().prepare()
        self.states = np.arange(len(self.dimensions.states))
        cells = PSI.cells(self.dimensions)
        blocks = (cells.cohort == 0) & (cells.column == 0)
        self.origin, self.destination = (cells.axes[axis][blocks] for axis in PSI.axes)
        self.implied = self.dimensions.subtracted_states

    def starts(self) -> Ints:
        return np.append(0, self.states)

    def reveals_state(self) -> Bools:
        return np.append(False, self.states >= 0)

    def chain(self, reals: Reals) -> tuple[Chain, ChainPullback]:
        states, (origin, destination) = self.states, (self.origin, self.destination)
        survival, slope = over_intervals(reals["S"], self.intervals)
        survival, size = survival.swapaxes(-1, -2), len(states)
        moves = np.zeros((*survival.shape, size))
        moves[..., origin, destination] = reals["Psi"].swapaxes(-1, -2)
        moves[..., states, self.implied] = 1 - moves.sum(axis=-1)
        observation = sighted(reals["p"].swapaxes(-1, -2), size + 1, states + 1)

        def pull(gradient: Chain) -> Reals:
            d_survival, d_moves = mortal_gradient(gradient.transition, survival, moves)
            d_psi = d_moves[..., origin, destination] - d_moves[..., origin, self.implied[origin]]
            return {
                "S": d_survival.swapaxes(-1, -2) * slope,
                "p": sighted_gradient(gradient.observation, size, states + 1).swapaxes(-1, -2),
                "Psi": d_psi.swapaxes(-1, -2),
            }

        return Chain(np.eye(size, size + 1)[None], mortal(survival, moves), observation), pull

    def constraints(self, reals: Reals) -> tuple[Floats, Pullback] | None:
        """The subtracted Psi. An mlogit link keeps it above 0, unless another Psi is fixed."""
        size, psi = len(self.states), reals["Psi"]
        if size < 3:
            return None
        by_origin = psi.reshape(*psi.shape[:-1], size, size - 1, -1)

        def pull(weights: Floats) -> Reals:
            weights = weights.reshape(*psi.shape[:-1], size, 1, -1)
            return {"Psi": -np.broadcast_to(weights, by_origin.shape).reshape(psi.shape)}

        return 1 - by_origin.sum(axis=-2).reshape(*psi.shape[:-2], -1), pull

    def saturated(self) -> tuple[float, int]:
        """MARK's: a multinomial for each group, occasion and state of first release.

        Animals that were lost have one of their own, and a dot is one more outcome.
        """
        data = self.data
        state = data.codes[np.arange(len(self.first)), self.first].astype(np.int64)
        classes = [data.group, self.first, state]
        neg2lnl, histories = saturated_classes(data, [*classes, data.lost])
        released = (self.first < data.occasions - 1) & ~data.lost
        return neg2lnl, histories - len(distinct([each[released] for each in classes])[0])

    def start(self) -> dict[str, Floats | float]:
        survival, p = self.rough_rates(self.data.codes > 0)
        return {"S": survival, "p": p, "Psi": self._as_psi(self._observed_moves())}

    def further_starts(self) -> list[Mapping[str, Floats | float]]:
        """An animal that was missed may have stayed, or have gone where it is seldom seen."""
        usual, size = self.start(), len(self.states)
        if size == 1:
            return []
        columns = self.dimensions.occasions - 1
        starts = [usual | {"Psi": self._as_psi(1.1 - np.eye(size))}]
        for state in self.states[:4]:
            p = np.repeat(np.where(self.states == state, 0.1, 0.8), columns)
            moves = self._observed_moves() + (self.states == state)
            starts.append(usual | {"p": p, "Psi": self._as_psi(moves)})
        return list(starts)

    def _observed_moves(self) -> Floats:
        """The shares, (origin, destination), of the animals seen on two occasions in a row."""
        codes, size = np.maximum(self.data.codes, 0).astype(np.int64), len(self.states) + 1
        pairs = codes[:, :-1] * size + codes[:, 1:]
        counts = np.bincount(pairs.ravel(), np.repeat(self.weight, pairs.shape[1]), size * size)
        moves = counts.reshape(size, size)[1:, 1:] + 0.5
        return np.asarray(moves / moves.sum(axis=1, keepdims=True))

    def _as_psi(self, moves: Floats) -> Floats:
        shares = (moves / moves.sum(axis=1, keepdims=True))[self.origin, self.destination]
        return np.repeat(shares, self.dimensions.occasions - 1)


MULTISTRATA = Model(
    name="Multistrata",
    data_type="Multistrata",
    parameters=Multistate.parameters,
    likelihood=Multistate,
    family="recaptures and states, given release",
    symbols="01.",
    encoding=STATES,
)
