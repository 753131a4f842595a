"""The models with states or classes written animal by animal, as the stages of `kernels.animals`.

They equal each model's own `chain`, which with individual covariates would hold every matrix of
every animal at once. An animal starts in state 0, from which its first stage takes it.
"""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any, cast

import numpy as np

from fsa_py.core.arrays import Ints, distinct
from fsa_py.data.histories import NOT_SAMPLED
from fsa_py.kernels.animals import Move, Run, Stage, Tracks, of_stages
from fsa_py.likelihoods.by_history import ByHistory
from fsa_py.likelihoods.closed_mixtures import HugginsMixture
from fsa_py.likelihoods.closed_session import (
    FIRST_CAPTURE,
    MISSED_AGAIN,
    NO_EVENT,
    NOT_YET_CAUGHT,
    RECAPTURE,
    capture_events,
)
from fsa_py.likelihoods.multistate import Multistate
from fsa_py.likelihoods.robust import LEAVES, STAYS_AWAY, RobustHuggins

_UNSEEN = (NO_EVENT, NOT_YET_CAUGHT)


def multistate_tracks(likelihood: Multistate, indices: Mapping[str, Ints]) -> Tracks:
    """Survival, movement and sighting for each interval; then a release on each occasion."""
    track, rows = _rows(likelihood, indices)
    dead, moves = len(likelihood.states), []
    implied = likelihood.implied.tolist()
    for real, (origin, to) in enumerate(
        zip(likelihood.origin, likelihood.destination, strict=True)
    ):
        moves += [Move(origin, to, 0, 1, real), Move(origin, implied[origin], 0, -1, real)]
    moves += [Move(origin, to) for origin, to in enumerate([*implied, dead])]
    stages = []
    for j, length in enumerate(likelihood.intervals):
        stages += [
            _survival(rows["S"][..., j], length),
            Stage(moves, rows["Psi"][..., j], members=max(dead - 1, 1)),
            _sighting(rows["p"][..., j], j + 1, range(1, dead + 1)),
        ]
    release = len(stages) + likelihood.first
    for j in range(likelihood.data.occasions):
        seen_in = [Move(0, state, column=j, code=state + 1) for state in range(dead)]
        stages.append(Stage(seen_in, rows["p"][:, :0, 0]))
    runs = [Run(release, release + 1, sign=0), _after_release(likelihood, 3)]
    return of_stages(stages, runs, track, likelihood.data.codes)


def survival_mixture_tracks(likelihood: ByHistory, indices: Mapping[str, Ints]) -> Tracks:
    """Survival and sighting for each interval; then the choice of a class."""
    track, rows = _rows(likelihood, indices)
    seen, stages = [1] * likelihood.dimensions.mixtures, []
    for j, length in enumerate(likelihood.intervals):
        stages += [
            _survival(rows["Phi"][..., j], length),
            _sighting(rows["p"][..., j], j + 1, seen),
        ]
    runs = [Run(len(stages), len(stages) + 1, sign=0), _after_release(likelihood, 2)]
    return of_stages([*stages, _classes(rows["pi"])], runs, track, likelihood.data.codes)


def huggins_mixture_tracks(likelihood: HugginsMixture, indices: Mapping[str, Ints]) -> Tracks:
    """First p*, and then the history."""
    track, rows = _rows(likelihood, indices)
    k = likelihood.data.occasions
    p = np.broadcast_to(rows["p"], (*rows["p"].shape[:2], k))
    c = np.concatenate([p[..., :1], rows["c"]], axis=-1) if "c" in rows else p
    ever = [_classes(rows["pi"]), *_ever_caught(p, range(k), k)]
    history = [_classes(rows["pi"]), *(_event(p[..., j], c[..., j], j) for j in range(k))]
    runs = [Run(0, len(ever), sign=-1), Run(len(ever), len(ever) + len(history))]
    codes = np.hstack([likelihood.events, likelihood.data.codes == NOT_SAMPLED])
    return of_stages(ever + history, runs, track, codes)


def robust_huggins_tracks(likelihood: RobustHuggins, indices: Mapping[str, Ints]) -> Tracks:
    """First each session's p*. Then the history, over the states present, absent and dead."""
    track, rows = _rows(likelihood, indices)
    data, k, (present, absent, dead) = likelihood.data, likelihood.data.occasions, range(3)
    p, c = rows["p"], rows["p"].copy()
    c[..., likelihood.later] = rows["c"]
    sessions = [range(*ends) for ends in pairwise([*likelihood.opens, k])]
    stages = [stage for session in sessions for stage in _ever_caught(p, session, k)]
    opens, closes = [], []
    for t, session in enumerate(sessions):
        if t:
            # No animal is absent yet in the first interval, which so has no Gamma'.
            away = [rows[LEAVES][..., t - 1], *([rows[STAYS_AWAY][..., t - 2]] if t > 1 else [])]
            moves = [Move(state, present, 1, -1, state) for state in range(len(away))]
            moves += [Move(state, absent, 0, 1, state) for state in range(len(away))]
            stages.append(_survival(rows["S"][:, [0, 0], t - 1], likelihood.intervals[t - 1]))
            stages.append(Stage([*moves, Move(dead, dead)], np.hstack(away)))
        opens.append(len(stages))
        stages += [_event(p[..., j], c[..., j], j, hidden=(absent, dead)) for j in session]
        closes.append(len(stages))
    release, ever = likelihood.release, session_stages(likelihood)
    last = np.where(data.lost, likelihood.dimensions.open_occasion[likelihood.last], -1)
    runs = [
        Run(ever[release], ever[release + 1], sign=-1),
        Run(np.take(opens, release), np.take(closes, last)),
    ]
    codes = np.hstack([capture_events(data, likelihood.opens), data.codes == NOT_SAMPLED])
    return of_stages(stages, runs, track, codes)


def session_stages(likelihood: RobustHuggins) -> Ints:
    """Where the stages of each session's p* begin, and where the last ends."""
    return np.cumsum([0, *np.add(likelihood.dimensions.sessions, 1)])


def _rows(likelihood: ByHistory, indices: Mapping[str, Ints]) -> tuple[Ints, dict[str, Ints]]:
    """Each animal's track, and each parameter's rows of the design, (tracks, blocks, columns)."""
    group, dimensions = likelihood.data.group, likelihood.dimensions
    cohort = likelihood.release * any(each.by_cohort for each in likelihood.parameters)
    member, track = distinct([group, cohort])
    rows = {}
    for each in likelihood.parameters:
        cells = each.cells(dimensions).of_cohorts(cohort[member])
        rows[each.name] = indices[each.name][group[member, None], cells]
    shaped: Any = likelihood.shaped(cast(Any, rows))
    return track, {name: x if x.ndim == 3 else x[:, None] for name, x in shaped.items()}


def _after_release(likelihood: ByHistory, stages_each: int) -> Run:
    end = np.where(likelihood.data.lost, likelihood.last, likelihood.data.occasions - 1)
    return Run(stages_each * likelihood.first, stages_each * end)


def _survival(rows: Ints, length: float) -> Stage:
    dead = rows.shape[1]
    lives = [Move(state, state, 0, 1, state) for state in range(dead)]
    dies = [Move(state, dead, 1, -1, state) for state in range(dead)]
    return Stage([*lives, *dies, Move(dead, dead)], rows, power=length)


def _sighting(rows: Ints, occasion: int, seen_as: Iterable[int]) -> Stage:
    dead = rows.shape[1]
    moves = [Move(state, state, column=occasion, code=NOT_SAMPLED) for state in range(dead + 1)]
    for state, code in enumerate(seen_as):
        moves.append(Move(state, state, 0, 1, state, occasion, code))
        moves.append(Move(state, state, 1, -1, state, occasion, 0))
    return Stage([*moves, Move(dead, dead, column=occasion, code=0)], rows)


def _classes(pi: Ints) -> Stage:
    """The last class has what the others leave."""
    last = pi.shape[1]
    moves = [Move(0, to, 0, rise, m) for m in range(last) for to, rise in ((m, 1), (last, -1))]
    return Stage([*moves, Move(0, last)], pi[..., 0], members=max(last, 1))


def _ever_caught(p: Ints, occasions: range, dots: int) -> list[Stage]:
    """p*: one more state collects the animals that are caught, and it alone is kept at the end.

    From column `dots` on, the codes say for each occasion whether it was not sampled.
    """
    caught, stages = p.shape[1], []
    for j in occasions:
        moves = [Move(state, state) for state in range(caught + 1)]
        for m in range(caught):
            moves += [Move(m, m, 0, -1, m, dots + j), Move(m, caught, 0, 1, m, dots + j)]
        stages.append(Stage(moves, p[..., j]))
    return [*stages, Stage([Move(caught, caught)], p[:, :0, 0])]


def _event(p: Ints, c: Ints, occasion: int, hidden: Iterable[int] = ()) -> Stage:
    """An occasion of a closed session, on which animals in `hidden` states cannot be caught."""
    classes = p.shape[1]
    moves = [Move(m, m, 1, 0, -1, occasion, code) for m in hidden for code in _UNSEEN]
    for m in range(classes):
        moves += [
            Move(m, m, 1, 0, -1, occasion, NO_EVENT),
            Move(m, m, 1, -1, m, occasion, NOT_YET_CAUGHT),
            Move(m, m, 0, 1, m, occasion, FIRST_CAPTURE),
            Move(m, m, 1, -1, classes + m, occasion, MISSED_AGAIN),
            Move(m, m, 0, 1, classes + m, occasion, RECAPTURE),
        ]
    return Stage(moves, np.hstack([p, c]))
