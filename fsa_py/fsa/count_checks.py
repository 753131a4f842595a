"""Checks for counts that are arranged wrongly and would give a plausible, wrong estimate."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, listing, warn
from fsa_py.data.counts import places

_NUMBERS_SAMPLES = ("pass", "run", "sample", "occasion")


def warn_of_misalignment(**given: Any) -> None:
    """Vectors pair by position, as in R, where pandas would pair Series by label."""
    series = [(name, x.index) for name, x in given.items() if isinstance(x, pd.Series)]
    for name, labels in series[1:]:
        first, order = series[0]
        if not labels.equals(order) and set(labels) == set(order):
            warn(
                f"`{first}` and `{name}` have the same labels in different orders, and were paired"
                f" by position. To pair them by label, give {name}.reindex({first}.index).",
                DataWarning,
            )


def warn_of_row_order(data: pd.DataFrame | None, length: int, rows: Ints | None = None) -> None:
    """The `rows` of `data` are taken as successive samples, which a column of it may deny."""
    if data is None or len(data) != length:
        return
    for name, cells in data.items():
        if str(name).lower() in _NUMBERS_SAMPLES:
            chosen = cells if rows is None else cells.iloc[rows]
            steps = np.diff(pd.to_numeric(chosen.astype(str), errors="coerce").to_numpy(float))
            if steps.any() and (steps <= 0).any():
                warn(
                    f"The rows were taken as successive samples, but the column '{name}' runs"
                    f" {listing(chosen)}. Sort by it, with one row for each; give `by=` for"
                    " several sites.",
                    DataWarning,
                )


def not_passes(labels: Iterable[object]) -> list[str]:
    """Those of a row's labels, such as year or total, that cannot be a pass's."""
    texts = [label for label in labels if isinstance(label, str)]
    if not texts:
        return []
    from fsa_py.io.tables import names  # the readers are too many to load with the package
    from fsa_py.io.tables.order import family

    known = names.GROUPING | names.TIME | names.ID | names.EFFORT | {"total", "sum"}
    unnumbered = names.PASS | {"catch", "last", "final"}
    numbered = any(stem and size > 1 for stem, size in Counter(map(family, texts)).items())

    def stands_apart(label: str) -> bool:
        return numbered and not family(label) and names.key(label) not in unnumbered

    return [label for label in texts if names.key(label) in known or stands_apart(label)]


def warn_of_marks_at_large(M: Floats, unmarked: Floats, m: Floats) -> None:
    """Warn if M counts each sample's own new marks, or is not a running total."""
    added = np.diff(M, prepend=0)
    fits_same_day = M[0] > 0 and (added <= unmarked).all()
    outruns_day_before = (added[1:] > unmarked[:-1]).any()
    new_marks = M[:-1] if M[0] > 0 else M[1:]
    if len(M) > 2 and m[0] == 0 and added[2:].any() and _nearly_all(new_marks, unmarked[:-1]):
        totals = listing(f"{count:g}" for count in (0, *np.cumsum(new_marks)))
        slip = f"seems to count only the new marks of one sample, not all at large: M = {totals}"
    elif len(M) > 1 and fits_same_day and (outruns_day_before or M[0] == unmarked[0]):
        shifted = listing(f"{count:g}" for count in (0, *M[:-1]))
        slip = (
            f"starts at {M[0]:g} and seems to count each sample's own new marks, which inflates"
            f" N. It should count the marks at large before each sample: M = {shifted}"
        )
    else:
        return
    warn(f"`M` {slip}. Or give `R` instead.", DataWarning)


def _nearly_all(marked: Floats, unmarked: Floats) -> bool:
    """Whether each count is its sample's unmarked catch, less a few deaths."""
    return bool(unmarked[0] > 0 and ((0.8 * unmarked <= marked) & (marked <= unmarked)).all())


def warn_of_releases(R: Floats, n: Floats, m: Floats) -> None:
    """Warn if R is a running total, or leaves out the recaptures. Its last value is not used."""
    if (excess := (n < R)[:-1]).any():
        warn(
            f"More animals are released (`R`) than were caught (`n`) in {places(excess, 'sample')}."
            " `R` counts one sample's releases; give a running total of marks as `M`.",
            DataWarning,
        )
    elif m[:-1].sum() > 2 and (n - m == R)[:-1].all():  # one or two may as well be deaths
        warn(
            "`R` equals the unmarked catch of each sample, as if no recaptured animal went back,"
            " which lowers N. If they did go back, count them too: give R + m.",
            DataWarning,
        )
