"""What happens to animals once they are marked: the part that all open models share."""

import numpy as np

from fsa_py.core.arrays import Floats
from fsa_py.likelihoods.counts import Counts
from fsa_py.likelihoods.model import Loglik
from fsa_py.likelihoods.terms import backward, bernoulli, forward, log_term, padded

_BLOCK = 2048  # patterns at a time, so that the working arrays stay in the processor's cache


def recaptures(counts: Counts, phi: Floats, p: Floats) -> tuple[Loglik, Floats, Floats]:
    """ln L of the histories given first capture, and its gradients in `phi` and `p`.

    Both are (patterns, intervals): φⱼ is survival over the whole of interval j, and
    pⱼ₊₁ is capture at its end. With χⱼ the chance of never being seen after j,

        χₖ = 1,   χⱼ = 1 − φⱼ + φⱼ (1 − pⱼ₊₁) χⱼ₊₁,
        ln L = Σⱼ survivedⱼ ln φⱼ + recapturedⱼ ln pⱼ + missedⱼ ln(1 − pⱼ) + last_releasedⱼ ln χⱼ.

    An animal lost on capture has no χ.
    """
    if len(counts.patterns) <= _BLOCK:
        return _block(counts, slice(None), phi, p)
    loglik: Loglik = 0.0
    d_phi, d_p = np.empty(phi.shape, order="F"), np.empty(p.shape, order="F")
    for start in range(0, len(counts.patterns), _BLOCK):
        rows = slice(start, start + _BLOCK)
        at = np.s_[..., rows, :]
        more, d_phi[at], d_p[at] = _block(counts, rows, phi[at], p[at])
        loglik += more
    return loglik, d_phi, d_p


def _block(counts: Counts, rows: slice, phi: Floats, p: Floats) -> tuple[Loglik, Floats, Floats]:
    if counts.sampled is not None:
        p = p * counts.sampled[rows, 1:]
    survives_unseen = phi * (1 - p)
    chi = backward(survives_unseen, padded(1 - phi, after=1.0))
    survival, d_phi = log_term(counts.survived[..., rows, :], phi)
    capture, d_p = bernoulli(counts.recaptured[..., rows, 1:], counts.missed[..., rows, 1:], p)
    vanishing, d_chi = log_term(counts.last_released[..., rows, :], chi)
    d_chi = forward(survives_unseen, d_chi)[..., :-1]
    d_phi += d_chi * ((1 - p) * chi[..., 1:] - 1)
    d_p -= d_chi * phi * chi[..., 1:]
    if counts.sampled is not None:
        d_p *= counts.sampled[rows, 1:]
    return survival + capture + vanishing, d_phi, d_p


def m_array(phi: Floats, p: Floats) -> Floats:
    """The chance that an animal released at i is next caught at j, (patterns, pairs i < j)."""
    cells, at_large = [], np.ones_like(phi)
    for lag in range(phi.shape[-1]):
        arrives = at_large[..., : phi.shape[-1] - lag] * phi[..., lag:]
        cells.append(arrives * p[..., lag:])
        at_large = arrives * (1 - p[..., lag:])
    return np.concatenate(cells, axis=-1)


def rough_rates(counts: Counts) -> tuple[float, float]:
    """Survival per unit of time and capture probability, constant and crude, to start from.

    p is the share caught of those known to be alive. The share r ever seen again
    after release then gives φ, since r = φp / (1 − φ(1 − p)) in a long study.
    """
    caught = counts.caught
    returning = (caught - counts.last_released - counts.lost)[:, :-1].sum()
    between = (counts.recaptured[:, 1:-1].sum(), counts.missed.sum())
    again = (returning + 0.5) / ((caught - counts.lost)[:, :-1].sum() + 1)
    # Each final capture is a recapture by construction, so it says nothing about p.
    inner = max(between[0] * again, 0.0)
    p = float(np.clip((inner + 0.5) / (inner + between[1] + 1), 0.03, 0.9))
    phi = float(np.clip(again / (p + again * (1 - p)), 0.1, 0.9))
    usual = float(counts.intervals.mean()) or 1.0
    return float(np.clip(phi ** (1 / usual), 1e-12, 1 - 1e-9)), p
