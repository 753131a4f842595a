"""Whether a number that changes from pass to pass is the effort.

Under Leslie's model the catch of pass i is Poisson with mean q e_i (N − K_i), where K_i is the
catch before it. A column may be e if it explains the catches far better than equal effort does.
"""

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import listing
from fsa_py.io.doubts import doubt, question
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import quoted
from fsa_py.io.tables import names

_SIZES = np.geomspace(1.001, 100, 120)  # N, as a multiple of the total catch
_MOST_SERIES = 100


def ask_of_effort(
    source: str,
    catch: Floats,
    series: Ints,
    candidates: dict[tuple[str, ...], Floats],
    reading: Reading,
) -> None:
    """Ask about each candidate, the (passes,) values of some columns, that may be the effort."""
    rows = list(pd.Series(series).groupby(series).indices.values())[:_MOST_SERIES]
    rows = [each for each in rows if len(each) > 1 and catch[each].sum() > 0]
    suspects, sure = [], False
    for columns, effort in candidates.items() if rows else ():
        key = names.key(columns[0])
        if names.SAYS_CONDITIONS.search(key) or not all((effort[each] > 0).all() for each in rows):
            continue
        spread = float(np.mean([effort[each].max() / effort[each].min() for each in rows]))
        if spread < 1.1:
            continue
        equal = sum(_fit(catch[each], np.ones(len(each)))[0] for each in rows)
        deviance, size = np.array([_fit(catch[each], effort[each]) for each in rows]).T
        # Biomass or another species also follows the catch, but then nothing is depleted.
        depleted, left = bool(np.median(size) < 5), deviance.sum()
        explains = depleted and left < min(equal - 4, equal / 2)
        hinted = bool(names.SAYS_EFFORT.search(key))
        # An effort that falls steadily looks like depletion, and fits no better than none.
        # Gear is counted in whole numbers, so a smaller fall in those is suspect too.
        dwindles = not (effort % 1).any() and all((np.diff(effort[at]) <= 0).all() for at in rows)
        varies = spread >= (1.5 if dwindles else 2)
        as_well = depleted and varies and left < equal + 2 * (catch.sum() >= 100)
        if explains or as_well or (hinted and spread >= 1.5):
            suspects.append(list(columns))
            sure |= explains and hinted
    if not suspects:
        return
    every = [name for columns in suspects for name in columns]
    text = (
        f"{source}: {listing(map(quoted, every))} changes from pass to pass, and may be the effort."
    )
    readings = {f"If {each[0]} is the effort": {"effort": each} for each in suspects[:4]}
    readings["If the effort was equal"] = reading.ignoring(*every)
    if sure:
        raise question(text, readings)
    doubt(f"{text} The effort was taken as equal.", readings)


def _fit(catch: Floats, effort: Floats) -> tuple[float, float]:
    """The least Poisson deviance, and its N as a multiple of the total catch."""
    total = catch.sum()
    exposure = effort * (_SIZES[:, None] * total - (np.cumsum(catch) - catch))
    mean = exposure * (total / exposure.sum(axis=1, keepdims=True))
    deviance = 2 * (catch * np.log(np.maximum(catch, 1e-300) / mean)).sum(axis=1)
    return float(deviance.min()), float(_SIZES[deviance.argmin()])
