"""`closure_test`: whether animals arrived or left during a study taken to be closed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.errors import InputError, warn
from fsa_py.estimators import closure
from fsa_py.rmark.processed import ProcessedData
from fsa_py.rmark.processing import process_data
from fsa_py.rmark.release import ComponentTests, check_testable, p_values, sums

_ORDER = ("NR vs JS", "Mt vs NM", "NM vs JS", "Mt vs NR")
_FEWEST_SPANS = 10


class ClosureTests(ComponentTests):
    """The tests of closure.

    Attributes
    ----------
    table
        `Chi.square`, `df` and `P` of Stanley and Burnham's overall test, "Closure", and of its
        parts. "NR vs JS" and "Mt vs NM" detect additions; "NM vs JS" and "Mt vs NR" losses.
    otis
        The test of Otis and others, by session: `z`, its one-sided `P`, and the `animals` used.
    components
        The parts by group and, where they have one, occasion (from 1).
    """

    def _sections(self) -> dict[str, pd.DataFrame]:
        detects = ["either", "additions", "additions", "losses", "losses"]
        return {
            f"{self.title}: Stanley and Burnham's, if capture varies only with time": (
                self.table.round(4).assign(detects=detects)
            ),
            "The test of Otis and others, if capture varies only between animals": self.otis.round(
                4
            ),
        }


@checked()
def closure_test(data: Any, title: str = "Test of closure") -> ClosureTests:
    """Test that no animal arrived or left, by Stanley and Burnham's test and that of Otis.

    A small P is evidence against closure, or against that test's model of capture: a trap
    response misleads both.

    Parameters
    ----------
    data
        The result of `process_data`, or histories as it takes them, with at least 3 occasions.
        Each group is tested apart, and so is each session of a robust design.

    Examples
    --------
    >>> ch = ["1100", "0110", "0011", "1110", "0111", "1010", "0101", "1000", "0100", "0001"]
    >>> tests = closure_test({"ch": ch, "freq": [20, 18, 22, 9, 8, 5, 6, 40, 20, 40]})
    >>> bool(tests.table.P["Closure"] < 0.001), bool(tests.otis.P.iloc[0] < 0.001)
    (True, True)
    """
    data = data if isinstance(data, ProcessedData) else process_data(data)
    histories = data.histories()
    check_testable(histories, "The tests of closure", 3)
    animals, every = histories.animals.astype(np.int64), np.arange(histories.occasions)
    within = histories.intervals == 0
    sessions = np.split(every, np.flatnonzero(~within) + 1) if within.any() else [every]
    rows: list[tuple[Any, ...]] = []
    spans = {}
    for number, occasions in enumerate(sessions, 1):
        session = f"Session {number}" if len(sessions) > 1 else "All"
        seen = histories.codes[:, occasions] > 0
        lost = histories.lost & ~(histories.codes[:, occasions[-1] + 1 :] > 0).any(axis=1)
        patterns: dict[bytes, Bools] = {}
        for group, label in enumerate(data.group_labels()):
            chosen = (histories.group == group) & seen.any(axis=1)
            sampled = seen[chosen].any(axis=0)
            if sampled.sum() >= 3:
                name = label if len(sessions) == 1 else f"{label}, session {number}"
                given = seen[chosen][:, sampled], animals[chosen], lost[chosen]
                rows += _parts(name, occasions[sampled] + 1, closure.stanley_burnham(*given))
            # A span cut short by a loss on capture says nothing about closure.
            looked = (histories.codes[chosen][:, occasions] >= 0).any(axis=0) & seen.any(axis=0)
            patterns[looked.tobytes()] = patterns.get(looked.tobytes(), False) | (chosen & ~lost)
        spans[session] = _otis(seen, animals, patterns)
    columns = ["test", "group", "occasion", "Chi.square", "df", "method"]
    if not rows:
        raise InputError("The tests of closure need captures on at least 3 occasions in a session.")
    components = pd.DataFrame(rows, columns=columns).astype({"occasion": "Int64"})
    components.insert(5, "P", p_values(components["Chi.square"], components["df"]))
    table = sums(components, components["test"], _ORDER)
    overall = table.loc[["NR vs JS", "Mt vs NR"]]
    table = pd.concat([sums(overall, pd.Series("Closure", overall.index), ["Closure"]), table])
    otis = pd.DataFrame(spans.values(), list(spans), ["z", "animals"])
    otis.insert(1, "P", ndtr(otis["z"]))
    if (few := otis["animals"] < _FEWEST_SPANS).any():
        where = f" in {', '.join(otis.index[few]).lower()}" * (len(sessions) > 1)
        warn(
            f"Fewer than {_FEWEST_SPANS} animals were caught more than once but not every time"
            f"{where}. The tests of closure can then neither reject nor support it."
        )
    elements = {"title": str(title), "table": table, "otis": otis, "components": components}
    return ClosureTests(elements)


def _parts(group: str, occasions: Ints, found: closure.StanleyBurnham) -> Iterator[tuple[Any, ...]]:
    totals = []
    for name, tests in (("NR vs JS", found.additions), ("NM vs JS", found.losses)):
        for occasion, test in zip(occasions[1:-1], tests, strict=True):
            yield name, group, occasion, test.chi_square, test.df, test.method
        totals.append(np.sum([(test.chi_square, test.df) for test in tests], axis=0))
    yield "Mt vs NR", group, None, *found.closed, "Chi-square"
    chi_square, df = totals[0] + found.closed - totals[1]
    # A difference of Pearson statistics can fall just below 0.
    yield "Mt vs NM", group, None, max(chi_square, 0) * (df > 0), max(int(df), 0), "Difference"


def _otis(seen: Bools, animals: Ints, patterns: dict[bytes, Bools]) -> tuple[float, int]:
    """Groups sampled on the same occasions are tested as one, and any others added as z values."""
    found = [
        closure.otis(seen[rows][:, np.frombuffer(looked, bool)], animals[rows])
        for looked, rows in patterns.items()
        if rows.any()
    ]
    z = [each for each, used in found if used]
    return (sum(z) / np.sqrt(len(z)) if z else np.nan), sum(used for _, used in found)
