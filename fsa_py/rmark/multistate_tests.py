"""`multistate_gof`: goodness of fit of the multistate model."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing, warn
from fsa_py.estimators.contingency import is_sparse
from fsa_py.estimators.multistate_tests import TESTS, Component, components
from fsa_py.rmark.processed import processed
from fsa_py.rmark.release import ComponentTests, check_testable, p_values, sums, warn_if_sparse


class MultistateTests(ComponentTests):
    """The tests of Pradel, Wintrebert and Gimenez in full.

    Attributes
    ----------
    table
        `Chi.square`, `df` and `P` of 3G.SR, 3G.Sm, WBWA, M.ITEC, M.LTEC and their Total.
    chat
        The total chi-square over its degrees of freedom.
    components
        Each table's test by group, occasion (from 1) and state of release, with its `method`,
        and whether every expected count is 2 or more (`sufficient`).
    tables
        The counts tested, after pooling, one for each row of `components`.
    """

    def _sections(self) -> dict[str, pd.DataFrame]:
        heading = f"{self.title}: tests of the Jolly-Movement model; c-hat = {self.chat:.4f}"
        return {heading: self.table.round(4)}


@checked()
def multistate_gof(data: Any, title: str = "Multistate goodness of fit") -> MultistateTests:
    """Test whether the future of an animal depends only on its present state, and give c-hat.

    3G.SR detects transients, WBWA memory of earlier states, M.ITEC and M.LTEC a trap response,
    and 3G.Sm what remains. They are the tests of U-CARE and R2ucare.

    Parameters
    ----------
    data
        The result of `process_data(model="Multistrata")`, with at least 3 occasions. Each group
        is tested apart.

    Examples
    --------
    >>> from fsa_py.rmark import process_data
    >>> ch = ["AAA", "AAB", "BAA", "BAB", "AA0", "BA0", "0AA", "0AB", "0A0"]
    >>> freq = [30, 10, 10, 30, 40, 40, 20, 20, 40]
    >>> data = process_data({"ch": ch, "freq": freq}, model="Multistrata")
    >>> multistate_gof(data).table.loc["WBWA"].round(3).tolist()
    [20.0, 1.0, 0.0]
    """
    histories = processed(data).histories()
    states = list(data.get("strata.labels") or ())
    seen = np.unique(histories.codes[(histories.codes > 0) & (histories.animals > 0)[:, None]])
    if not states or len(seen) < 2:
        raise InputError(
            "multistate_gof needs animals seen in two or more states, processed with"
            " model='Multistrata'. For one state, use release_gof."
        )
    check_testable(histories, "The multistate tests", 3)
    if unseen := [name for code, name in enumerate(states, 1) if code not in seen]:
        warn(
            f"No animal was seen in state {listing(unseen)}. If animals can be there unobserved,"
            " M.ITEC and M.LTEC show that as lack of fit: take c-hat from the other three tests."
        )
    codes = np.where(histories.codes > 0, np.searchsorted(seen, histories.codes) + 1, 0)
    names = ["", *(states[code - 1] for code in seen)]
    found: list[tuple[str, Component]] = []
    for group, label in enumerate(data.group_labels()):
        rows = histories.group == group
        counts = histories.animals[rows].astype(np.int64)
        parts = components(codes[rows].astype(np.int8), counts, histories.lost[rows], len(seen))
        found += [(label, part) for part in sorted(parts, key=lambda x: TESTS.index(x.name))]
    each = pd.DataFrame(
        [
            (
                name,
                label,
                occasion,
                names[state],
                x.chi_square,
                x.df,
                x.method,
                not is_sparse(x.table),
            )
            for label, (name, occasion, state, x) in found
        ],
        columns=["test", "group", "occasion", "state", "Chi.square", "df", "method", "sufficient"],
    )
    each.insert(6, "P", p_values(each["Chi.square"], each["df"]))
    table = sums(each, each["test"], TESTS, total=True)
    chi_square, df, _ = table.to_numpy()[-1]
    warn_if_sparse(each, "The multistate tests")
    return MultistateTests(
        {
            "title": str(title),
            "table": table,
            "chat": float(chi_square / df) if df else np.nan,
            "components": each,
            "tables": [np.ascontiguousarray(part.test.table) for _, part in found],
        }
    )
