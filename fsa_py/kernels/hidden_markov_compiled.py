"""The forward and backward passes of `hidden_markov` for large problems, one tree at a time."""

from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.kernels.compiling import compiled

_TINY = float(np.finfo(float).tiny)


@compiled()
def add_trees(
    nodes: Any,
    weight: Floats,
    initial: Floats,
    transition: Floats,
    observation: Floats,
    logs: Floats,
    d_initial: Floats,
    d_transition: Floats,
    d_observation: Floats,
) -> None:
    """Set each node's ln P in `logs`, and add to the gradients unless `weight` is empty.

    `nodes` are whole trees, as in `Sequences.by_tree`. `weight` is that of the sequences
    that end at each node.
    """
    states, largest = initial.shape[2], 0
    for node in range(len(nodes)):
        largest = max(largest, nodes[node, 0] + 1)
    arrives, alpha, back = (
        np.empty((largest, states)), np.empty((largest, states)), np.empty((largest, states)),
    )  # fmt: skip
    inverse = np.empty(largest)

    root = 0
    while root < len(nodes):
        pattern, start = nodes[root, 2], nodes[root, 1]
        of_initial = pattern if len(initial) > 1 else 0
        of_transition = pattern if len(transition) > 1 else 0
        of_observation = pattern if len(observation) > 1 else 0
        size = 0
        while size == 0 or (root + size < len(nodes) and nodes[root + size, 0] > 0):
            node = root + size
            parent, step, symbol = nodes[node, 1], nodes[node, 3], nodes[node, 4]
            scale = 0.0
            for to in range(states):
                if size == 0:
                    chance = initial[of_initial, start, to]
                else:
                    chance = 0.0
                    for origin in range(states):
                        move = transition[of_transition, step - 1, origin, to]
                        chance += alpha[parent, origin] * move
                arrives[size, to] = chance
                if symbol >= 0:
                    chance *= observation[of_observation, step, to, symbol]
                alpha[size, to] = chance
                scale += chance
            inverse[size] = 0.0 if scale < _TINY else 1 / scale
            log = -np.inf if scale < _TINY else np.log(scale)
            logs[node] = log + logs[root + parent] if size else log
            ends = weight[node] if len(weight) and logs[node] != -np.inf else 0.0
            for to in range(states):
                alpha[size, to] *= inverse[size]
                back[size, to] = ends
            size += 1

        for place in range(size - 1 if len(weight) else -1, -1, -1):
            node = root + place
            parent, step, symbol = nodes[node, 1], nodes[node, 3], nodes[node, 4]
            for to in range(states):
                onward = back[place, to] * inverse[place]
                if symbol >= 0:
                    d_observation[of_observation, step, to, symbol] += arrives[place, to] * onward
                    onward *= observation[of_observation, step, to, symbol]
                if place == 0:
                    d_initial[of_initial, start, to] += onward
                elif onward != 0:
                    for origin in range(states):
                        move = transition[of_transition, step - 1, origin, to]
                        back[parent, origin] += move * onward
                        taken = alpha[parent, origin] * onward
                        d_transition[of_transition, step - 1, origin, to] += taken
        root += size
