"""Observed sequences of a hidden Markov chain, merged into a prefix tree."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.intp]


@dataclass(frozen=True)
class PrefixTree:
    """One node for each distinct prefix, numbered level by level. Level 0 holds the roots."""

    bounds: tuple[int, ...]  # level d is the nodes bounds[d] to bounds[d + 1]
    parents: tuple[Ints, ...]  # for each level after the roots, places in the level before
    pattern: Ints  # (nodes,)
    step: Ints  # (nodes,)
    symbol: Ints  # (nodes,)
    start: Ints  # (roots,)
    end: Ints  # (sequences,): the node at which each sequence ends


class Sequences:
    """The data of a hidden Markov model, built once.

    Sequence i runs over the steps `first[i]` to `last[i]` inclusive, and starts from
    `initial[pattern[i], start[i]]`. It emits `symbols[i, step]` at each of those steps, the first
    too, except that the symbol −1 emits nothing. Weights may be fractional, zero or negative.
    """

    def __init__(
        self,
        symbols: ArrayLike,
        first: ArrayLike,
        last: ArrayLike,
        pattern: ArrayLike,
        start: ArrayLike,
        weight: ArrayLike,
    ) -> None:
        self.symbols = np.asarray(symbols)
        count, self.steps = self.symbols.shape
        self.first, self.last, self.pattern, self.start = (
            np.broadcast_to(np.asarray(values, np.intp), count).copy()
            for values in (first, last, pattern, start)
        )
        self.weight = np.broadcast_to(np.asarray(weight, float), count).copy()
        if ((self.first < 0) | (self.first > self.last) | (self.last >= self.steps)).any():
            raise ValueError("Each sequence needs 0 <= first <= last < steps.")
        if (self.pattern < 0).any() or (self.start < 0).any():
            raise ValueError("Patterns and starts are counted from 0.")
        self.tree = self._prefix_tree()
        if (self.tree.symbol < -1).any():
            raise ValueError("The only negative symbol is -1.")
        # The least lengths of a chain's axes that these sequences need.
        self.n_patterns = int(self.pattern.max(initial=-1)) + 1
        self.n_starts = int(self.start.max(initial=-1)) + 1
        self.n_symbols = int(self.tree.symbol.max(initial=-1)) + 1

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def by_tree(self) -> tuple[NDArray[np.int32], Ints]:
        """The nodes root by root, in order of pattern, and the node at which each sequence ends.

        The nodes are (nodes, 5): the place within its tree, the place of its parent or for a
        root its start, and the pattern, step and symbol.
        """
        tree, roots = self.tree, self.tree.bounds[1]
        root, parent = np.arange(tree.bounds[-1]), np.zeros(tree.bounds[-1], np.intp)
        levels = zip(tree.bounds, pairwise(tree.bounds[1:]), tree.parents, strict=False)
        for before, (low, high), parents in levels:
            parent[low:high] = before + parents
            root[low:high] = root[before + parents]
        moved = np.empty_like(root)
        moved[np.argsort(root, kind="stable")] = np.arange(len(root))
        place = moved - moved[root]
        parent = place[parent]
        parent[:roots] = tree.start
        nodes = np.empty((len(root), 5), np.int32)
        for column, values in enumerate((place, parent, tree.pattern, tree.step, tree.symbol)):
            nodes[moved, column] = values
        return nodes, moved[tree.end]

    def _prefix_tree(self) -> PrefixTree:
        rows, end = np.arange(len(self)), np.zeros(len(self), np.intp)
        radix = int(self.symbols.max(initial=0)) + 2
        node = (self.pattern * (self.start.max(initial=0) + 1) + self.start) * self.steps
        node += self.first
        bounds, parents, members, steps = [0], [], list[Ints](), []
        while len(rows) or not members:
            step = self.first[rows] + len(members)
            key = node * radix + self.symbols[rows, step].astype(np.intp) + 1
            _, member, child = np.unique(key, return_index=True, return_inverse=True)
            parents.append(node[member])
            members.append(rows[member])
            steps.append(step[member])
            end[rows] = bounds[-1] + child
            bounds.append(bounds[-1] + len(member))
            goes_on = step < self.last[rows]
            rows, node = rows[goes_on], child[goes_on]
        row, step = np.concatenate(members), np.concatenate(steps)
        return PrefixTree(
            tuple(bounds),
            tuple(parents[1:]),
            self.pattern[row],
            step,
            self.symbols[row, step].astype(np.intp),
            self.start[members[0]],
            end,
        )
