"""The likelihood of a hidden Markov chain, its gradient, and simulation from it.

With initial weights δ, transition matrices Γ_t and E_t the diagonal matrix of the chances of the
symbol seen at step t, a sequence over the steps f to l has the probability

    P = δ E_f (Γ_f E_f+1) ... (Γ_l−1 E_l) 1.

The forward pass keeps α_t = α_t−1 Γ_t−1 E_t / c_t, scaled to sum to 1, so that ln P = Σ ln c_t.
The backward pass keeps b_t = Γ_t E_t+1 b_t+1 / c_t+1 from b_l = 1. Then

    ∂ ln P / ∂Γ_t−1 = α_t−1 ⊗ E_t b_t / c_t,     ∂ ln P / ∂E_t = (α_t−1 Γ_t−1) b_t / c_t,

which divide by no entry of the chain, and so hold where an entry is 0. Sequences with a common
prefix share its α, and b is linear in their weights, so both passes run once over the prefix tree.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from fsa_py.core.arrays import Floats
from fsa_py.core.threads import in_threads
from fsa_py.kernels.sequences import Ints
from fsa_py.kernels.sequences import Sequences as Sequences

LARGE = 150_000
"""The work, in multiplications, from which NumPy takes milliseconds and numba is worth loading."""

_LEVEL = 2_000  # what NumPy's calls for one level of the tree cost, in the same units
_PART = 400_000  # the work for a thread at a time


@dataclass(frozen=True)
class Chain:
    """A hidden Markov chain for each pattern. An array with one pattern serves them all.

    For `loglik` and `log_probabilities`, any array may also have a leading axis of trial points.
    """

    initial: Floats  # (patterns, starts, states): weights at the first step; need not sum to 1
    transition: Floats  # (patterns, steps − 1, states, states): from, to
    observation: Floats  # (patterns, steps, states, symbols)


def loglik(
    chain: Chain, sequences: Sequences, weight: ArrayLike | None = None
) -> tuple[float | Floats, Chain]:
    """Σ weight × ln P, and its gradient in each array of the chain.

    `weight` replaces the sequences' own, for weights that depend on the parameters. An impossible
    sequence makes the sum −inf, unless its weight is 0, and adds nothing to the gradient.
    """
    weights = sequences.weight if weight is None else np.asarray(weight, float)
    if _is_large(chain, sequences):
        logs, gradient = _compiled(chain, sequences, weights)
    else:
        forward = _Forward(chain, sequences)
        logs = forward.log_probabilities()
        gradient = forward.gradient(np.where(logs == -np.inf, 0.0, weights))
    total = (weights * np.where(logs == -np.inf, 0.0, logs)).sum(axis=-1)
    total = np.where(((logs == -np.inf) & (weights != 0)).any(axis=-1), -np.inf, total)
    return total if total.ndim else float(total), gradient


def log_probabilities(chain: Chain, sequences: Sequences) -> Floats:
    """ln P of each sequence as it was given, and −inf where it is impossible."""
    if _is_large(chain, sequences):
        return _compiled(chain, sequences, None)[0]
    return _Forward(chain, sequences).log_probabilities()


def _by_trial(chain: Chain) -> tuple[tuple[int, ...], list[Floats]]:
    """The shape of the trials axis, which is () without one, and the arrays, each with it."""
    arrays = [(chain.initial, 3), (chain.transition, 4), (chain.observation, 4)]
    trials = max(array.shape[:-axes] for array, axes in arrays)
    return trials, [
        array if array.shape[:-axes] == trials else np.broadcast_to(array, (*trials, *array.shape))
        for array, axes in arrays
    ]


def simulate(
    chain: Chain,
    pattern: ArrayLike,
    start: ArrayLike,
    first: ArrayLike,
    random: np.random.Generator,
) -> tuple[Ints, Ints]:
    """States and symbols, each (n, steps), from step `first` to the end, and −1 before it.

    Each row of the chain is taken in proportion to its sum.
    """
    pattern, start, first = np.broadcast_arrays(*map(np.atleast_1d, (pattern, start, first)))
    states, symbols = np.full((2, len(first), chain.observation.shape[1]), -1, np.intp)

    def draw(array: Floats, rows: Ints, *place: Ints | int) -> Ints:
        below = array[(pattern[rows] * (len(array) > 1), *place)].cumsum(axis=1)
        if not (below[:, -1] > 0).all():
            raise ValueError("The chain reached a row with no positive chance.")
        drawn: Ints = (below <= random.random((len(rows), 1)) * below[:, -1:]).sum(axis=1)
        return drawn

    for step in range(states.shape[1]):
        new, old, begun = map(np.flatnonzero, (first == step, first < step, first <= step))
        states[new, step] = draw(chain.initial, new, start[new])
        if step:
            states[old, step] = draw(chain.transition, old, step - 1, states[old, step - 1])
        symbols[begun, step] = draw(chain.observation, begun, step, states[begun, step])
    return states, symbols


def _check_shapes(chain: Chain, sequences: Sequences) -> None:
    _, starts, states = chain.initial.shape
    arrays = (chain.initial, chain.transition, chain.observation)
    if (
        chain.transition.shape[1:] != (sequences.steps - 1, states, states)
        or chain.observation.shape[1:3] != (sequences.steps, states)
        or chain.observation.shape[3] < sequences.n_symbols
        or starts < sequences.n_starts
        or any(len(array) != 1 and len(array) < sequences.n_patterns for array in arrays)
    ):
        shapes = [array.shape for array in arrays]
        raise ValueError(f"A chain with the shapes {shapes} does not fit these sequences.")


def _is_large(chain: Chain, sequences: Sequences) -> bool:
    """The choice rests on the problem alone, so that a fit repeats exactly."""
    bounds = sequences.tree.bounds
    return bool(bounds[-1] * chain.initial.shape[-1] ** 2 + _LEVEL * len(bounds) >= LARGE)


def _compiled(chain: Chain, sequences: Sequences, weight: Floats | None) -> tuple[Floats, Chain]:
    """ln P of each sequence, and with a `weight` the gradient."""
    from fsa_py.kernels.compiling import call
    from fsa_py.kernels.hidden_markov_compiled import add_trees

    trials, stacked = _by_trial(chain)
    if trials:
        each = [_compiled(Chain(*one), sequences, weight) for one in zip(*stacked, strict=True)]
        parts = zip(*(vars(gradient).values() for _, gradient in each), strict=True)
        return np.array([logs for logs, _ in each]), Chain(*map(np.array, parts))
    _check_shapes(chain, sequences)
    nodes, end = sequences.by_tree
    arrays = [
        np.require(array, float, ["C", "W"])
        for array in (chain.initial, chain.transition, chain.observation)
    ]
    ending = np.zeros(0) if weight is None else _gather(end, weight, (len(nodes),))
    logs = np.empty(len(nodes))
    slopes = [np.zeros(array.shape if len(ending) else (0,) * array.ndim) for array in arrays]
    # Parts hold whole patterns, so threads meet only in an array that all patterns share.
    patterns = nodes[:, 2]
    every = max(_PART // chain.initial.shape[2] ** 2, 1)
    cuts = sorted({0, len(nodes), *(bisect_left(patterns, each) for each in patterns[::every])})

    def part(rows: slice) -> list[Floats]:
        own = [np.zeros_like(each) if len(each) == 1 else each for each in slopes]
        call(add_trees, nodes[rows], ending[rows], *arrays, logs[rows], *own)
        return own

    for found in in_threads(part, [slice(*pair) for pair in pairwise([0, *cuts])]):
        for total, more in zip(slopes, found, strict=True):
            if more is not total:
                total += more
    return logs[end], Chain(*slopes)


class _Places:
    """Where each node of the tree finds its entries in the flattened arrays of a chain.

    Nodes are the last axis, so that NumPy's inner loops are long.
    """

    def __init__(self, chain: Chain, sequences: Sequences) -> None:
        _check_shapes(chain, sequences)
        tree, roots = sequences.tree, sequences.tree.bounds[1]
        state = np.arange(chain.initial.shape[2])[:, None]

        def places(array: Floats, nodes: slice, *index: Ints) -> Ints:
            pattern = tree.pattern[nodes] * (len(array) > 1)
            return np.asarray(np.ravel_multi_index((pattern, *index), array.shape))

        self.initial = places(chain.initial, slice(roots), tree.start, state)
        self.transition = places(
            chain.transition, slice(roots, None), tree.step[roots:] - 1, state[:, None], state
        )
        # A symbol of −1 reads a 1 that is appended to the observations.
        self.emission = np.where(
            tree.symbol < 0,
            chain.observation.size,
            places(chain.observation, slice(None), tree.step, state, np.maximum(tree.symbol, 0)),
        )
        edges = tree.bounds
        self.levels = [
            (slice(low, high), slice(low - roots, high - roots), parent + before, before, low)
            for before, low, high, parent in zip(
                edges, edges[1:], edges[2:], tree.parents, strict=False
            )
        ]
        self.parent = np.concatenate([np.zeros(0, np.intp), *(level[2] for level in self.levels)])
        self.to_parent = [
            (state * (low - before) + parent - before).ravel()
            for _, _, parent, before, low in self.levels
        ]


_PLACES: WeakKeyDictionary[Sequences, dict[object, _Places]] = WeakKeyDictionary()


class _Forward:
    """The forward pass over the prefix tree, one level at a time. Any trials are the last axis."""

    def __init__(self, chain: Chain, sequences: Sequences) -> None:
        trials, arrays = _by_trial(chain)
        self.trials = trials
        self.shapes = shapes = tuple(array.shape[len(trials) :] for array in arrays)
        known = _PLACES.setdefault(sequences, {})
        if shapes not in known:
            known[shapes] = _Places(Chain(*(x[0] if trials else x for x in arrays)), sequences)
        self.tree, self.places = sequences.tree, known[shapes]
        initial, transition, observation = (
            np.ascontiguousarray(array.reshape(*trials, -1).T) for array in arrays
        )
        self.transition = transition.take(self.places.transition, axis=0)
        observation = np.concatenate([observation, np.ones((1, *trials))])
        self.emission = observation.take(self.places.emission, axis=0)
        self.arrives, self.alpha = np.empty((2, *self.emission.shape))
        self.scale = np.empty(self.emission.shape[1:])
        roots = slice(self.tree.bounds[1])
        self.arrives[:, roots] = initial.take(self.places.initial, axis=0)
        self._emit(roots)
        for nodes, moves, parent, _, _ in self.places.levels:
            before, step = self.alpha.take(parent, axis=1), self.transition[:, :, moves]
            np.einsum("i...,ij...->j...", before, step, out=self.arrives[:, nodes])
            self._emit(nodes)

    def _emit(self, nodes: slice) -> None:
        alpha = self.arrives[:, nodes] * self.emission[:, nodes]
        scale = np.add.reduce(alpha, out=self.scale[nodes])
        np.divide(alpha, np.maximum(scale, _TINY), out=self.alpha[:, nodes])

    def log_probabilities(self) -> Floats:
        logs = np.full(self.scale.shape, -np.inf)
        np.log(self.scale, out=logs, where=~(self.scale < _TINY))
        for nodes, _, parent, _, _ in self.places.levels:
            logs[nodes] += logs[parent]
        return logs[self.tree.end].T

    def gradient(self, weight: Floats) -> Chain:
        places, roots, trials = self.places, self.tree.bounds[1], self.trials
        inverse = 1 / np.maximum(self.scale, _TINY)
        onward = self.emission * inverse
        back = np.empty_like(onward)
        back[:] = _gather(self.tree.end, weight.T, inverse.shape[:1], trials)
        for (nodes, moves, _, before, low), to_parent in zip(
            places.levels[::-1], places.to_parent[::-1], strict=True
        ):
            onward[:, nodes] *= back[:, nodes]
            earlier = np.einsum("ij...,j...->i...", self.transition[:, :, moves], onward[:, nodes])
            back[:, before:low] += _gather(to_parent, earlier, (len(back), low - before), trials)
        onward[:, :roots] *= back[:, :roots]
        moves_taken = self.alpha.take(places.parent, axis=1)[:, None] * onward[:, roots:]
        emitted, size = self.arrives * back * inverse, math.prod(self.shapes[2])
        sums = (
            _gather(places.initial, onward[:, :roots], self.shapes[0], trials),
            _gather(places.transition, moves_taken, self.shapes[1], trials),
            _gather(places.emission, emitted, (size + 1,), trials)[:-1].reshape(
                *self.shapes[2], *trials
            ),
        )
        return Chain(*(np.moveaxis(each, -1, 0) if trials else each for each in sums))


# A step whose chance is below the least normal number counts as impossible.
_TINY = float(np.finfo(float).tiny)


def _gather(
    places: Ints, values: Floats, shape: tuple[int, ...], trials: tuple[int, ...] = ()
) -> Floats:
    """An array of this shape that holds the sum of the values at each flat place, by trial."""
    if trials:
        places = places[..., None] * trials[0] + np.arange(trials[0])
    sums = np.bincount(places.ravel(), values.ravel(), math.prod(shape + trials))
    return sums.astype(float, copy=False).reshape(shape + trials)
