"""The base of the models that are a hidden Markov chain, given each animal's release.

A model gives the initial, transition and observation arrays, and how a gradient in them turns
into one in the reals. The kernel does the rest, and simulates from the same arrays.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints, distinct, sum_by
from fsa_py.data.encodings import Codes
from fsa_py.kernels import hidden_markov as kernel
from fsa_py.kernels.hidden_markov import Chain, Sequences
from fsa_py.likelihoods.by_history import ByHistory
from fsa_py.likelihoods.counts import first_and_last
from fsa_py.likelihoods.model import Loglik, Reals
from fsa_py.likelihoods.multinomials import Multinomials, of_histories, possible_sequences

ChainPullback = Callable[[Chain], Reals]

NO_SYMBOL = -1


class HiddenMarkov(ByHistory):
    """An animal's sequence starts at its release, and ends with the study or with its loss."""

    @abstractmethod
    def chain(self, reals: Reals) -> tuple[Chain, ChainPullback]:
        """The chain at these `shaped` reals, and from a gradient in it to one in them."""

    def symbols(self) -> Codes:
        """What was observed at each step, (rows, steps), or `NO_SYMBOL`."""
        return self.data.codes

    def starts(self) -> Ints:
        """For each symbol, the row of `Chain.initial` that follows a release with it."""
        return np.zeros(2, np.int64)

    def reveals_state(self) -> Bools:
        """For each symbol, whether the animal is then as if newly released."""
        return np.array([False, True])

    def prepare(self) -> None:
        self.sample_size = self.released_before_last()

    @cached_property
    def _observed(self) -> tuple[Codes, Ints, Ints]:
        """The symbols, and each row's start and last step."""
        symbols = self.symbols()
        steps = symbols.shape[1]
        last = np.where(self.data.lost, first_and_last(symbols > 0)[1], steps - 1)
        return symbols, self.starts()[symbols[np.arange(len(last)), self.release]], last

    def _sequences(self, rows: Ints, first: Ints, last: Ints, weight: Floats) -> Sequences:
        symbols = self._observed[0][rows]
        at_release = np.arange(len(rows)), first
        start = self.starts()[symbols[at_release]]
        symbols[at_release] = NO_SYMBOL
        return Sequences(symbols, first, last, self.pattern[rows], start, weight)

    @cached_property
    def whole_histories(self) -> Sequences:
        return self._sequences(
            np.arange(len(self.release)), self.release, self._observed[2], self.weight
        )

    @cached_property
    def sequences(self) -> Sequences:
        """The histories, cut wherever the state is known, so that their number stops growing."""
        symbols, _, last = self._observed
        if self.data.covariates or not self.reveals_state().any():
            return self.whole_histories
        known = np.append(self.reveals_state(), False)[symbols]
        row, first = np.nonzero(known)
        goes_on = np.append(row[1:] == row[:-1], False)
        end = np.where(goes_on, np.roll(first, -1), last[row])
        # Two pieces are the same if their ends are, unless something lies between those.
        between = np.where(known, 0, symbols)
        so_far = np.cumsum(between != 0, axis=1, dtype=np.int32)
        other = np.where(so_far[row, end] > so_far[row, first], distinct(between.T)[1][row], -1)
        keys = [self.pattern[row], first, end, symbols[row, first], symbols[row, end], other]
        kept, which = distinct(keys)
        weight = sum_by(which, self.weight[row], len(kept))
        return self._sequences(row[kept], first[kept], end[kept], weight)

    @cached_property
    def cost(self) -> float:  # type: ignore[override]
        states = max(len(self.dimensions.states) + 1, 3)
        return float(self.sequences.tree.bounds[-1] * states * (states + 4) / 16)

    def evaluate(self, reals: Reals) -> tuple[Loglik, Reals]:
        chain, pull = self.chain(reals)
        loglik, gradient = kernel.loglik(chain, self.sequences)
        return loglik, pull(gradient)

    def impossible(self, reals: Reals) -> Bools:
        chain = self.chain(self.shaped(reals))[0]
        return np.asarray(kernel.log_probabilities(chain, self.whole_histories) == -np.inf)

    def multinomials(self, reals: Reals, inside: Reals) -> Multinomials | None:
        """One for each group, release, first state and set of dots."""
        rows, chain = self.whole_histories, self.simulated_chain(inside)
        symbols, start, _ = self._observed
        sampled = symbols != NO_SYMBOL
        sampled |= np.arange(sampled.shape[1]) <= self.release[:, None]

        def possible(row: int) -> float:
            initial, moves, shows = (x[self.pattern[row] % len(x)] for x in vars(chain).values())
            step = self.release[row]
            return possible_sequences(
                initial[start[row]], moves[step:], shows[step + 1 :], sampled[row, step + 1 :]
            )

        logs = kernel.log_probabilities(self.chain(reals)[0], rows)
        return of_histories(self.data, [self.release, start, *sampled.T], logs, possible)

    def simulated_chain(self, reals: Reals) -> Chain:
        """The chain without any symbol that only stands for several others."""
        return self.chain(reals)[0]

    def draw(self, reals: Reals, rows: Ints, seen: bool, random: np.random.Generator) -> Codes:
        """The symbols drawn, which are the codes unless a subclass says otherwise."""
        chain = Chain(*(each.clip(0) for each in vars(self.simulated_chain(reals)).values()))
        symbols, start, _ = self._observed
        release = self.release[rows]
        drawn = kernel.simulate(chain, self.pattern[rows], start[rows], release, random)[1]
        drawn[np.arange(len(rows)), release] = symbols[rows, release]
        return np.maximum(drawn, 0).astype(np.int8)


def mortal(survives: Floats, moves: Floats) -> Floats:
    """Transitions among the live states and death, which is last: (..., states + 1, states + 1).

    An animal `survives`, (..., states), in the state that it leaves, and then `moves`.
    """
    *leading, states = survives.shape
    transition = np.zeros((*leading, states + 1, states + 1))
    transition[..., :-1, :-1] = survives[..., None] * moves
    transition[..., :-1, -1] = 1 - survives
    transition[..., -1, -1] = 1.0
    return transition


def mortal_gradient(gradient: Floats, survives: Floats, moves: Floats) -> tuple[Floats, Floats]:
    """From a gradient in `mortal`'s transitions to those in its two arguments."""
    alive = gradient[..., :-1, :-1]
    return (alive * moves).sum(axis=-1) - gradient[..., :-1, -1], alive * survives[..., None]


def sighted(p: Floats, states: int, symbol: Ints | int = 1) -> Floats:
    """Observations, (..., steps, states, symbols), from `p`, (..., steps − 1, observable states).

    Those states come first, and each is seen as its `symbol`. Symbol 0 is not being seen.
    """
    *leading, steps, observable = p.shape
    observation = np.zeros((*leading, steps + 1, states, int(np.max(symbol)) + 1))
    observation[..., 0] = 1.0
    observation[..., 1:, :observable, 0] -= p
    observation[..., 1:, np.arange(observable), symbol] = p
    return observation


def sighted_gradient(gradient: Floats, observable: int, symbol: Ints | int = 1) -> Floats:
    """From a gradient in `sighted`'s observations to one in its `p`."""
    seen = gradient[..., 1:, np.arange(observable), symbol]
    return np.asarray(seen - gradient[..., 1:, :observable, 0])
