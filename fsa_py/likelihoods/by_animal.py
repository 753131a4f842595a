"""CJS, POPAN and Huggins written animal by animal, in the terms of `kernels.animals`.

With continuous individual covariates every animal is its own pattern, so counts save nothing.
For an animal first caught at f and last at l, each model's P(history) is a few runs:

    CJS       Π φⱼ P(seen or not at j + 1), from f to l,  times χ_l
    POPAN     the same, times ψ_f p_f
    Huggins   Π P(seen or not at j), by p up to f and by c afterwards,  over p*
"""

from collections.abc import Mapping

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.data.histories import Histories
from fsa_py.kernels.animals import Cell, Run, Tracks, of_cells
from fsa_py.likelihoods.cjs import CormackJollySeber
from fsa_py.likelihoods.counts import first_and_last
from fsa_py.likelihoods.huggins import Conditional
from fsa_py.likelihoods.jolly_seber import first_captures
from fsa_py.likelihoods.model import Reals
from fsa_py.likelihoods.popan import Popan
from fsa_py.likelihoods.terms import never_seen, over_intervals, padded


def cjs_tracks(likelihood: CormackJollySeber, indices: Mapping[str, Ints]) -> Tracks:
    """One track φ₁ p₂ φ₂ ... for each group and release cohort."""
    data = likelihood.data
    first, last = first_and_last(data.codes > 0)
    intervals = data.occasions - 1
    cohort = np.arange(intervals)[:, None]
    since_release = np.maximum(np.arange(intervals) - cohort, 0)
    cells = cohort * intervals - cohort * (cohort - 1) // 2 + since_release
    rows = np.stack([indices["Phi"][:, cells], indices["p"][:, cells]], axis=-1)
    return of_cells(
        _marked_cells(data),
        rows.reshape(-1, 2 * intervals),
        [Run(2 * first, 2 * last), _never_again(data, last, 0)],
        data.group * intervals + np.minimum(first, intervals - 1),
        data.codes,
    )


def popan_tracks(likelihood: Popan, indices: Mapping[str, Ints]) -> Tracks:
    """One track for each group: p₁ and that of CJS, then ψ backwards, then the sum of the odds.

    The cells of pent hold the odds wⱼ = exp(ηⱼ) of its mlogit set, so that entry is in proportion
    to 1, w₁, w₂, ... and ψ is divided by 1 + Σ w.
    """
    data = likelihood.data
    first, last = first_and_last(data.codes > 0)
    phi, p, odds = indices["Phi"], indices["p"], indices["pent"]
    intervals, enters = data.occasions - 1, Cell(1, 0, b1=1)
    cells = [_capture(0), *_marked_cells(data)]
    marked = len(cells)
    for j in reversed(range(intervals)):
        cells += [enters, Cell(0, 1, power=data.intervals[j]), Cell(1, -1)]
    unmarked = len(cells)
    cells += [enters] * intervals
    rows = [
        p[:, :1],
        np.stack([phi, p[:, 1:]], axis=-1).reshape(data.groups, -1),
        np.stack([odds, phi, p[:, :-1]], axis=-1)[:, ::-1].reshape(data.groups, -1),
        odds,
    ]
    runs = [
        Run(2 * first, 2 * last + 1),
        _never_again(data, last, 1),
        Run(marked + 3 * (intervals - first), unmarked, terminal=1.0),
        Run(unmarked, len(cells), terminal=1.0, sign=-1.0),
    ]
    return of_cells(cells, np.hstack(rows), runs, data.group, data.codes)


def popan_unseen(likelihood: Popan, reals: Reals) -> tuple[float, Reals]:
    """The rest of POPAN's ln L, that of the animals never seen, from the reals of the groups."""
    phi, phi_slope = over_intervals(reals["Phi"], likelihood.data.intervals)
    entry = padded(reals["pent"], before=0.0)
    entry[:, 0] = 1 - reals["pent"].sum(axis=1)
    first, pull = first_captures(entry, phi, reals["p"])
    ever_caught = first.sum(axis=1, keepdims=True)
    loglik, d_f0, d_caught = never_seen(likelihood.seen, reals["N"][:, 0], ever_caught)
    d_entry, d_phi, d_p = pull(np.broadcast_to(d_caught, first.shape))
    d_pent = d_entry[:, 1:] - d_entry[:, :1]
    gradient = {"Phi": d_phi * phi_slope, "p": d_p, "pent": d_pent, "N": d_f0[:, None]}
    return float(loglik) - likelihood.log_orderings, gradient


EVER_CAUGHT = 0
"""The run of each of Huggins's models that gives −ln p*."""


def huggins_tracks(likelihood: Conditional, indices: Mapping[str, Ints]) -> Tracks:
    """One track for each group: p for p*, p for the history, and then c."""
    data = likelihood.data
    first, last = first_and_last(data.codes > 0)
    k = data.occasions
    cells = [Cell(1, -1, b1=1, occasion=j) for j in range(k)]
    cells += [_capture(j) for j in (*range(k), *range(1, k))]
    runs = [
        Run(0, k, terminal=0.0, sign=-1.0),
        Run(k, k + first + 1),
        Run(2 * k + first, 2 * k + np.where(data.lost, last, k - 1)),
    ]
    return of_cells(
        cells, np.hstack([indices["p"], indices["p"], indices["c"]]), runs, data.group, data.codes
    )


def _capture(occasion: int) -> Cell:
    return Cell(1, -1, occasion=occasion, observed=True)


def _marked_cells(data: Histories) -> list[Cell]:
    """φ₁ p₂ φ₂ ... pₖ. In a recursion an animal that dies, 1 − φ, is never seen again."""
    lengths: Floats = data.intervals
    return [
        cell
        for j, length in enumerate(lengths)
        for cell in (Cell(0, 1, b0=1, b1=-1, power=length), _capture(j + 1))
    ]


def _never_again(data: Histories, last: Ints, offset: int) -> Run:
    """χ after the last capture, which an animal lost on capture does not have."""
    start = offset + 2 * last
    return Run(start, np.where(data.lost, start, offset + 2 * (data.occasions - 1)), terminal=1.0)
