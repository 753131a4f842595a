"""Captures while a population is closed: with chance p until the first, and with c after it.

The last axis of every array is the occasions, and c has none for the first.
"""

import numpy as np

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.data.encodings import Codes
from fsa_py.data.histories import NOT_SAMPLED, Histories
from fsa_py.likelihoods.counts import first_and_last
from fsa_py.likelihoods.terms import padded

NO_EVENT, NOT_YET_CAUGHT, FIRST_CAPTURE, MISSED_AGAIN, RECAPTURE = range(-1, 4)


def capture_events(data: Histories, opens: Ints | None = None) -> Codes:
    """What befell each row on each occasion; `opens` are the first occasions of its sessions.

    There is no event at a dot, or after a loss on capture.
    """
    seen, occasion = data.codes > 0, np.arange(data.occasions)
    before = np.cumsum(seen, axis=1, dtype=np.int16) - seen
    if opens is not None:
        before -= before[:, opens[np.searchsorted(opens, occasion, "right") - 1]]
    gone = data.lost[:, None] & (occasion > first_and_last(seen)[1][:, None])
    events = seen + np.int8(MISSED_AGAIN) * (before > 0)
    return np.where(gone | (data.codes == NOT_SAMPLED), NO_EVENT, events).astype(np.int8)


def _missed_before(p: Floats) -> Floats:
    return padded(np.cumprod(1 - p[..., :-1], axis=-1, dtype=float), before=1.0)


def first_capture(p: Floats) -> Floats:
    """The chance of first capture on each occasion."""
    return _missed_before(p) * p


def ever_caught(p: Floats) -> tuple[Floats, Floats]:
    """p* = 1 − Π(1 − p), and its gradient in p. As a sum it stays accurate when p is tiny."""
    before, after = _missed_before(p), _missed_before(p[..., ::-1])[..., ::-1]
    return (before * p).sum(axis=-1), before * after


def rough_capture(recaptured: Floats, missed_again: Floats) -> float:
    """The share of marked animals caught, to start from."""
    again = recaptured.sum()
    return float(np.clip((again + 1) / (again + missed_again.sum() + 2), 0.02, 0.9))


def draw_captures(p: Floats, c: Floats, seen: Bools, random: np.random.Generator) -> Codes:
    """A 0/1 history for each row of `p`; where `seen`, given that it has a capture."""
    by_then = np.cumsum(first_capture(p), axis=-1)
    draw = random.random(seen.shape) * np.where(seen, by_then[..., -1], 1.0)
    since = np.arange(p.shape[-1]) - (by_then <= draw[..., None]).sum(axis=-1, keepdims=True)
    again = random.random(p.shape) < padded(c, before=0.0)
    return np.asarray((since == 0) | (since > 0) & again, np.int8)
