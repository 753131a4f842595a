"""Which way a column of marks reads, in a table without tags.

The first sample's value may mean "new", so that the other marks recaptures. Or it may mean
"has a mark", as all of that sample do when released, so that it marks recaptures itself.
Two samples fit both readings equally. With more, the marked share of the catch must follow the
marks at large: m_t is binomial(n_t, M_t / N), where M_t = Σ_{s<t} (n_s − m_s).
"""

import numpy as np

from fsa_py.core.arrays import Bools, Ints
from fsa_py.io.doubts import doubt, question
from fsa_py.io.tables import names
from fsa_py.io.tables.statuses import LN_100, Levels, recapture_hint

_SIZES = np.geomspace(1.001, 1000, 200)  # N, as a multiple of the most marks at large


def ways(levels: Levels, later: Bools, occasion: Ints) -> list[Bools]:
    """The sets of levels that may mean recaptured, likeliest first.

    The first sample lacks the `later` levels.
    """
    if len(later) > 2 or recapture_hint(levels).any():
        return [later]
    usual, reverse = [later, ~later], [~later, later]
    named_new = _says_new(levels.column)
    if levels.yes[later].any():
        return reverse if named_new else [later]
    first, other = (levels.labels[int(at.argmax())] for at in (~later, later))
    if _says_new(first) or (named_new and levels.yes.any()):
        return [later]
    if _says_new(other):
        return [~later]
    rows = later[levels.codes]
    gain = _log_likelihood(rows, occasion) - _log_likelihood(~rows, occasion)
    suspect = levels.yes.any() or (first.upper(), other.upper()) == ("M", "U")
    if gain > (LN_100 if suspect else 1):
        return [later]
    # Deaths and arrivals also spoil Schnabel's fit, so a poor one only raises the question.
    return reverse if suspect or gain < -LN_100 else usual


def choose_way(source: str, levels: Levels, later: Bools, occasion: Ints) -> Bools:
    """The levels that mean recaptured. No number is given if the first sample may say "marked"."""
    likeliest, *others = ways(levels, later, occasion)
    if not others:
        return likeliest
    readings = {
        f"If it means {meaning}": {"recapture": levels.status(yes)}
        for yes in (likeliest, *others)
        for meaning in ["a new animal" if yes is later else "that the animal has a mark"]
    }
    text = f"{source}: {levels.said(~later)} throughout the first sample."
    if likeliest is not later:
        raise question(f"{text} What does that mean in the later ones?", readings)
    doubt(f"{text} Animals were taken as recaptures where {levels.said(later)}.", readings)
    return later


def _says_new(text: str) -> bool:
    return bool(names.SAYS_NEW.match(names.key(text)))


def _log_likelihood(recaptured: Bools, occasion: Ints) -> float:
    """Schnabel's, at its best N. More recaptures than marks are all but impossible."""
    n = np.bincount(occasion)
    m = np.bincount(occasion, recaptured)[n > 0]
    n, m[0] = n[n > 0], 0
    marks = np.cumsum(n - m)[:-1]
    n, m = n[1:], m[1:]
    share = marks / (_SIZES[:, None] * marks[-1])
    fit = (m * np.log(share) + (n - m) * np.log1p(-share)).sum(axis=1).max()
    return float(fit - LN_100 * (m - marks).clip(0).sum())
