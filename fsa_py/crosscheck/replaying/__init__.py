"""Redo recorded calls and refit saved models in Python, with no R."""

from fsa_py.crosscheck.replaying.paths import replay
from fsa_py.crosscheck.replaying.recorded import replay_record

__all__ = ["replay", "replay_record"]
