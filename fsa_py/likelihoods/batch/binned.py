"""The combined model on a coarse grid of abundances, as extBatchMarking 1.1.0 computes it.

The states 0 … Umax − 1 fall in bins of equal width. Every bin stands at its midpoint n: it
moves to a bin with that bin's share of Bin(n, φ) + Poisson(γn), and yields the catch u with
probability Bin(u; n, p) if u < n. As in that package, the last interval's φ serves them all.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammaln, pdtr, xlog1py, xlogy

from fsa_py.core.arrays import Floats, Ints
from fsa_py.data.batch import BatchMarks
from fsa_py.likelihoods.batch.branching import Unmarked
from fsa_py.likelihoods.batch.combined import BATCH_COMBINED, MarkedAndUnmarked
from fsa_py.likelihoods.model import Model, Quantity, Reals

_TINY = 1e-300


def binned_model(most: int, width: int) -> Model:
    """The combined model with abundances below `most`, in bins of `width`."""
    likelihood = partial(BinnedCombined, edges=np.arange(0, most + 1, width))
    return replace(BATCH_COMBINED, name="BatchBinned", likelihood=likelihood)


class BinnedCombined(MarkedAndUnmarked):
    def __init__(self, data: BatchMarks, edges: Ints) -> None:
        super().__init__(data)
        self.edges, self.middle = edges, (edges[:-1] + edges[1:]) / 2

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        return {}

    def _first(self, initial: float) -> Floats:
        return np.asarray(np.diff(pdtr(self.edges[1:] - 1, initial), prepend=0.0))

    def _catches(self, p: Floats) -> Floats:
        """The chance of each occasion's catch in each bin, (occasions, bins)."""
        caught = self.data.unmarked[0, :, None]
        return np.where(caught < self.middle, _binomial(caught, self.middle, p[:, None]), 0.0)

    def _moves(self, phi: float, gamma: float) -> Floats:
        """The transition matrix and its derivatives in φ and γ, (3, bins, bins)."""
        most, width, middle = self.edges[-1], self.edges[1], self.middle[:, None]
        survivors = np.arange(most)[::-1]
        survival = np.where(survivors <= middle, _binomial(survivors, middle, phi), 0.0)
        score = survivors / max(phi, _TINY) - (middle - survivors) / max(1 - phi, _TINY)
        weights = np.stack([survival, survival * np.where(survival > 0, score, 0.0)], axis=2)
        recruits = np.hstack([np.zeros(survival.shape), _poisson(survivors[::-1], gamma * middle)])
        in_bin = _running_sums(recruits[:, 1:], int(width))
        # By bin left, bin reached and survivors: the chance that recruits fill the gap.
        gaps = sliding_window_view(in_bin, most, axis=1)[:, ::width]
        # A Poisson's cumulative chance falls with its mean by the chance of its last value.
        lasts = sliding_window_view(recruits, most, axis=1)[:, ::width]
        moves = np.empty((3, len(middle), len(middle)))
        for row, size in enumerate(self.middle):
            some = slice(most - 1 - int(size), None)
            moves[:2, row] = (gaps[row, :, some].copy() @ weights[row, some]).T
            below = lasts[row, :, some] @ survival[row, some]
            moves[2, row] = size * (below[:-1] - below[1:])
        return moves

    def _unmarked(self, reals: Reals) -> list[Unmarked]:
        phi, p, initial, gamma = self.rates(reals)[0]
        caught, catches = self.data.unmarked[0], self._catches(p)
        moves, d_phi, d_gamma = self._moves(phi[-1], gamma[-1])
        forward, backward = np.empty_like(catches), np.ones_like(catches)
        totals, arriving = np.empty(len(p)), self._first(initial)
        for t, chance in enumerate(catches):
            totals[t] = arriving @ chance
            forward[t] = arriving * chance / totals[t]
            arriving = forward[t] @ moves
        ahead = catches / totals[:, None]
        for t in reversed(range(1, len(p))):
            ahead[t] *= backward[t]
            backward[t - 1] = moves @ ahead[t]
        pairs, mean = forward[:-1].T @ ahead[1:], (forward * backward) @ self.middle
        last = np.arange(len(phi)) == len(phi) - 1
        d_first = -np.diff(_poisson(self.edges[1:] - 1, initial), prepend=0.0)
        return [
            Unmarked(
                float(np.log(totals).sum()) if (totals > 0).all() else -np.inf,
                mean,
                (forward * backward) @ self.middle**2 - mean**2,
                d_phi=last * (pairs * d_phi).sum(),
                d_p=caught / np.maximum(p, _TINY) - (mean - caught) / np.maximum(1 - p, _TINY),
                d_initial=float(d_first @ (ahead[0] * backward[0])),
                d_recruitment=last * (pairs * d_gamma).sum(),
            )
        ]

    def likeliest_path(self, reals: Reals) -> Floats:
        """The midpoints of the likeliest sequence of bins, by Viterbi's algorithm."""
        phi, p, initial, gamma = self.rates(reals)[0]
        with np.errstate(divide="ignore"):
            catches, moves = np.log(self._catches(p)), np.log(self._moves(phi[-1], gamma[-1])[0])
            best = [np.log(self._first(initial)) + catches[0]]
        for chance in catches[1:]:
            best.append((best[-1][:, None] + moves).max(axis=0) + chance)
        path = [int(best[-1].argmax())]
        for earlier in best[-2::-1]:
            path.append(int((earlier + moves[:, path[-1]]).argmax()))
        return np.asarray(self.middle[path[::-1]])


def _running_sums(values: Floats, width: int) -> Floats:
    """The sums of `width` neighbours in a row, by halves: a cumulative sum would lose the tails."""
    if width == 1:
        return values
    half = _running_sums(values, width // 2)
    sums = half[:, : -(width // 2)] + half[:, width // 2 :]
    return sums[:, :-1] + values[:, width - 1 :] if width % 2 else sums


def _binomial(count: Ints, size: Floats | float, chance: Floats | float) -> Floats:
    """The binomial's formula, for a size that may end in a half."""
    rest = np.maximum(size - count, 0.0)
    ways = gammaln(count + rest + 1) - gammaln(count + 1) - gammaln(rest + 1)
    return np.asarray(np.exp(ways + xlogy(count, chance) + xlog1py(rest, -chance)))


def _poisson(count: Ints, mean: Floats | float) -> Floats:
    return np.asarray(np.exp(xlogy(count, mean) - mean - gammaln(count + 1)))
