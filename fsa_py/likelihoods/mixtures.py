"""What finite mixtures share: the share pi of each latent class, their order, and their warnings.

`pi` is (..., patterns, classes − 1, 1), and the last class has what is left.
"""

from collections.abc import Iterable

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import EstimabilityWarning, FsaWarning, listing
from fsa_py.likelihoods.model import Parameter, Pullback, Reals

PI = Parameter("pi", "logit", "once", default=0.0, axes=("mixture",), sums_over="mixture")

_ALIKE = 0.01  # on the logit scale
_EMPTY = 1e-4


def shares(pi: Floats) -> Floats:
    """The share of every class, (..., patterns, classes)."""
    return np.concatenate([pi[..., 0], 1 - pi.sum(axis=-2)], axis=-1)


def shares_gradient(gradient: Floats) -> Floats:
    """From a gradient in `shares` to one in pi."""
    return np.asarray((gradient[..., :-1] - gradient[..., -1:])[..., None])


def last_share(reals: Reals) -> tuple[Floats, Pullback] | None:
    """The constraint that RMark's logit link leaves open with more than two classes."""
    pi = reals["pi"]
    if pi.shape[-1] < 2:
        return None
    return 1 - pi.sum(axis=-1), lambda w: {"pi": -np.broadcast_to(w[..., None], pi.shape)}


def spread(probability: float, classes: int, by: float) -> Floats:
    """A value for each class, falling through `probability` over `by` on the logit scale."""
    odds = probability / (1 - probability) * np.exp(np.linspace(by / 2, -by / 2, classes))
    return np.asarray(odds / (1 + odds))


def rival_shares(classes: int) -> list[Floats]:
    """Values of pi with a rare first class, and with a rare last class."""
    rising = 6.0 ** np.arange(classes)
    return [(each / each.sum())[:-1] for each in (rising, rising[::-1])]


def in_order(shaped: Reals, by: Iterable[str], leader: Ints) -> Reals | None:
    """The reals with the classes in falling order of the first of `by` that tells them apart.

    MARK's fits usually come out so. Each pattern takes the order of the pattern that is its
    `leader`. The result is None if they are in order already.
    """
    keys = [-shaped[name].mean(axis=-1).round(6)[leader] for name in by]
    order = np.lexsort(keys[::-1])
    if (np.diff(order) > 0).all():
        return None
    own = np.arange(len(order))[:, None]
    moved = {
        name: x[own, order] if x.ndim == 3 else x for name, x in shaped.items() if name != "pi"
    }
    moved["pi"] = shares(shaped["pi"])[own, order[:, :-1]]
    return {name: values.reshape(len(values), -1) for name, values in moved.items()}


def collapse_warnings(shaped: Reals, by: Iterable[str], simpler: str) -> list[FsaWarning]:
    """A warning if two classes have the same values of every parameter in `by`, or one is empty."""
    values = np.concatenate([shaped[name] for name in by], axis=-1).clip(1e-4, 1 - 1e-4)
    logits = np.log(values / (1 - values))
    gaps = np.abs(logits[:, :, None] - logits[:, None]).max(axis=(0, 3))
    alike = [f"{a + 1} and {b + 1}" for a, b in np.argwhere(np.triu(gaps < _ALIKE, 1))]
    empty = np.flatnonzero(shares(shaped["pi"]).max(axis=0) < _EMPTY) + 1
    if not alike and not len(empty):
        return []
    what = f"classes {listing(alike)} are alike" if alike else f"class {listing(empty)} is empty"
    return [
        EstimabilityWarning(
            f"The mixture has collapsed: {what}, so pi means nothing and AICc counts too many "
            "parameters. If no formula has the term `mixture`, add it; otherwise these data "
            f"support fewer classes, as in model {simpler}."
        )
    ]
