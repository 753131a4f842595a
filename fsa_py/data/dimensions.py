"""The sizes that shape a model's parameters: occasions, sessions, states and mixtures."""

from dataclasses import dataclass

import numpy as np

from fsa_py.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Dimensions:
    """What a study and its model consist of.

    Attributes
    ----------
    occasions
        The occasions between which the population is open: in a robust design, the sessions.
    sessions
        In a robust design, the number of secondary occasions in each session.
    states
        The one-character label of each state, which RMark calls a stratum.
    subtracted
        For each state, the destination (from 0) whose Psi is 1 less the others; by default itself.
    mixtures
        The number of latent classes.
    nodes
        The number of points in a quadrature over a random effect.
    """

    occasions: int
    sessions: tuple[int, ...] = ()
    states: tuple[str, ...] = ()
    subtracted: tuple[int, ...] = ()
    mixtures: int = 1
    nodes: int = 101

    @property
    def subtracted_states(self) -> Ints:
        """`subtracted` with its default filled in, (states,)."""
        return np.array(self.subtracted or range(len(self.states)), np.int64)

    @property
    def open_occasion(self) -> Ints:
        """For each column of a history, its place among `occasions`."""
        return np.repeat(np.arange(self.occasions), self.sessions or 1)

    def open_intervals(self, intervals: Floats) -> Floats:
        """The intervals between `occasions`, which leaves out those within sessions."""
        return intervals[np.diff(self.open_occasion) > 0] if self.sessions else intervals
