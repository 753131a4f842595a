"""`release_gof` and `release_tests`: goodness of fit of the Cormack-Jolly-Seber model."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, ndtr

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.errors import InputError, listing, warn
from fsa_py.core.plotting import axes, legend, plain
from fsa_py.core.rformat import format_table, html_table
from fsa_py.core.rlist import RList
from fsa_py.data.histories import NOT_SAMPLED, Histories
from fsa_py.estimators import release
from fsa_py.estimators.contingency import TableTest, is_sparse
from fsa_py.likelihoods.counts import first_and_last
from fsa_py.likelihoods.registry import find_model
from fsa_py.rmark.processed import ProcessedData, processed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RULES = {"RELEASE": release.release_components, "R2ucare": release.ucare_components}
_ORDER = ("3.SR", "3.Sm", "2.C", "2.Ct", "2.Cl")
_DECIMALS = 4
_OTHERWISE = "For c-hat, fit a model and use fletcher_chat or bootstrap_chat."


class ComponentTests(RList):
    """A result whose `components` are chi-square tests, by occasion, that add up."""

    def _sections(self) -> dict[str, pd.DataFrame]:
        """The printed tables, by caption."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(f"{name}\n{format_table(t)}" for name, t in self._sections().items())

    def _repr_html_(self) -> str:
        return "\n".join(html_table(table, name) for name, table in self._sections().items())

    def to_frame(self) -> pd.DataFrame:
        """The components, one row for each test, group and occasion."""
        return pd.DataFrame(self.components.copy())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Each occasion's chi-square per degree of freedom, over the range that chance allows."""
        ax = axes(ax)
        tested = self.components[self.components["df"] > 0].dropna(subset="occasion")
        tested = tested.astype({"occasion": int})
        df = tested.groupby("occasion")["df"].sum()
        low, high = chdtri(df, 0.975) / df, chdtri(df, 0.025) / df
        ax.bar(df.index, high - low, 0.8, low, color="0.88", label="95% range if\nthe model holds")
        below = pd.Series(0.0, df.index)
        for name, part in tested.groupby("test", sort=False):
            share = (
                part.groupby("occasion")["Chi.square"].sum().reindex(df.index, fill_value=0) / df
            )
            ax.bar(df.index, share, 0.4, below, label=name)
            below = below + share
        ax.axhline(1, color="0.3", linewidth=0.8)
        ax.set(xlabel="Occasion", ylabel="Chi-square / df", title=plain(self.title))
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        legend(ax)
        return ax


class ReleaseTests(ComponentTests):
    """Tests 2 and 3 in full.

    Attributes
    ----------
    table
        RMark's table, not rounded: `Chi.square`, `df` and `P` of TEST2, TEST3 and their Total.
    chat
        The total chi-square over its degrees of freedom.
    tests
        Each kind of component, summed over occasions and groups.
    components
        Each test by group and occasion (from 1), with its `method`, and whether every expected
        count is 2 or more (`sufficient`).
    tables
        The counts tested, after pooling, as `tables[group]["3.SR2"]`.
    directional
        The tests for transience (one-sided) and trap dependence (two-sided), by group.
    """

    def _sections(self) -> dict[str, pd.DataFrame]:
        heading = f"{self.title}: tests 2 and 3 by the rules of {self.method}"
        sections = {
            f"{heading}; c-hat = {self.chat:.4f}": self.table,
            "Components, summed over occasions and groups": self.tests,
            "Directional tests (z > 0: transients, or trap-shy animals)": self.directional,
        }
        return {caption: table.round(_DECIMALS) for caption, table in sections.items()}


@checked()
def release_gof(
    data: Any,
    invisible: bool = True,
    title: str = "Release-gof",
    view: bool = False,
    *,
    method: str = "RELEASE",
) -> pd.DataFrame:
    """Tests 2 and 3 of program RELEASE, as RMark's table. `release_tests` gives their components.

    Parameters
    ----------
    data
        The result of `process_data`, with at least 4 occasions. Each group is tested apart.
    invisible
        Accepted for RMark's sake; no window opens and no file is written.
    title, view
        With `view`, a report of that title is printed, with every component.
    method
        Whose rules for sparse tables to follow: "RELEASE" or "R2ucare".

    Examples
    --------
    >>> from fsa_py.rmark import process_data
    >>> ch = ["1111", "1110", "1101", "1100", "1011", "1010", "1001", "0111", "0110", "0101"]
    >>> freq = [20, 25, 10, 60, 12, 14, 8, 22, 20, 9]
    >>> data = process_data({"ch": [*ch, "0100", "0011", "0010"], "freq": [*freq, 140, 30, 120]})
    >>> release_gof(data)
           Chi.square  df       P
    TEST2      0.2489   1  0.6179
    TEST3     36.0870   3  0.0000
    Total     36.3359   4  0.0000
    """
    tests = release_tests(data, method, title)
    if view:
        print(tests, format_table(tests.components.round(_DECIMALS), row_names=False), sep="\n\n")
    return pd.DataFrame(tests.table.round(_DECIMALS))


@checked()
def release_tests(data: Any, method: str = "RELEASE", title: str = "Release-gof") -> ReleaseTests:
    """Tests 2 and 3 with their components and tables, the directional tests, and c-hat.

    Parameters
    ----------
    data
        The result of `process_data`, with at least 4 occasions. Each group is tested apart.
    method
        "RELEASE" has the components 3.SR, 3.Sm and 2.C. "R2ucare" splits the last into
        2.Ct and 2.Cl, and has its own rules for sparse tables.

    Examples
    --------
    >>> from fsa_py.rmark import process_data
    >>> ch = ["1111", "1110", "1101", "1100", "1011", "1010", "1001", "0111", "0110", "0101"]
    >>> freq = [20, 25, 10, 60, 12, 14, 8, 22, 20, 9]
    >>> data = process_data({"ch": [*ch, "0100", "0011", "0010"], "freq": [*freq, 140, 30, 120]})
    >>> tests = release_tests(data)
    >>> tests.tables["Group 1"]["3.SR2"]
                   seen again  never
    marked before          55     60
    new                    51    140
    """
    method = match_arg(method, list(_RULES), "method")
    _check_live_captures(processed(data))
    histories, labels = data.histories(), data.group_labels()
    check_testable(histories, "Tests 2 and 3", 4)
    counts = {}
    for group, label in enumerate(labels):
        rows = histories.group == group
        seen, animals = histories.codes[rows] > 0, histories.animals[rows].astype(np.int64)
        counts[label] = release.futures(seen, animals, histories.lost[rows])
    found = {
        label: sorted(_RULES[method](each), key=lambda component: _ORDER.index(component[0]))
        for label, each in counts.items()
    }
    components = _components(found)
    table = sums(components, "TEST" + components["test"].str[0], ["TEST2", "TEST3"], total=True)
    chi_square, df, _ = table.to_numpy()[-1]
    warn_if_sparse(components, "Tests 2 and 3")
    return ReleaseTests(
        {
            "title": str(title),
            "method": method,
            "table": table,
            "chat": float(chi_square / df) if df else np.nan,
            "tests": sums(components, components["test"], components["test"].unique().tolist()),
            "components": components,
            "tables": {
                label: {f"{name}{i}": _labelled(name, test) for name, i, test in each}
                for label, each in found.items()
            },
            "directional": _directional(counts),
        }
    )


def _check_live_captures(data: ProcessedData) -> None:
    """Refuse histories whose occasions do not mean what they do in the CJS model."""
    encoding = find_model(data.model).encoding
    codes = data.histories().codes
    if encoding.has_states and len(np.unique(codes[codes > 0])) > 1:
        raise InputError(
            "Tests 2 and 3 are for one state, and these animals were seen in several. Use"
            " multistate_gof. To ignore the states, write each as 1 and process the data as CJS."
        )
    if encoding.has_sessions:
        raise InputError(
            "Tests 2 and 3 do not apply to the occasions within sessions. Pool each session into"
            " one occasion and process the data as CJS, and test the sessions with closure_test."
        )


def check_testable(data: Histories, tests: str, fewest: int) -> None:
    """Refuse data whose counts the `tests` cannot compare, such as those of too few occasions."""
    if len(data.intervals) == data.occasions:
        raise InputError(f"{tests} are for live captures, not for live-dead pairs. {_OTHERWISE}")
    if data.occasions < fewest:
        raise InputError(
            f"{tests} need at least {fewest} occasions, and the histories have {data.occasions}. "
            + _OTHERWISE
        )
    if (data.animals % 1).any():
        raise InputError(f"{tests} compare counts, so every frequency must be a whole number.")
    first, last = first_and_last(data.codes > 0)
    occasion, dot = np.arange(data.occasions), data.codes == NOT_SAMPLED
    at_large = (first[:, None] < occasion) & ~(data.lost[:, None] & (last[:, None] < occasion))
    for group in np.unique(data.group[dot.any(axis=1)]):
        marked = at_large & (data.group == group)[:, None]
        if (mixed := (marked & dot).any(axis=0) & (marked & ~dot).any(axis=0)).any():
            raise InputError(
                f"On occasions {listing(occasion[mixed] + 1)}, some marked animals of group "
                f"{group + 1} were not sampled (a dot) and others were. {tests} need them "
                "all to be equally catchable: make a group of each, or use bootstrap_chat."
            )


def p_values(chi_square: Any, df: Any) -> Any:
    """With no degrees of freedom there is no test, and so no P."""
    return np.where(df > 0, chdtrc(np.maximum(df, 1), chi_square), np.nan)


def _components(found: dict[str, list[release.Component]]) -> pd.DataFrame:
    rows = [
        (name, label, i, test.chi_square, test.df, test.method, not is_sparse(test.table))
        for label, each in found.items()
        for name, i, test in each
    ]
    columns = ["test", "group", "occasion", "Chi.square", "df", "method", "sufficient"]
    table = pd.DataFrame(rows, columns=columns)
    table.insert(5, "P", p_values(table["Chi.square"], table["df"]))
    return table


def sums(
    components: pd.DataFrame, by: "pd.Series[str]", order: Sequence[str], total: bool = False
) -> pd.DataFrame:
    sums = (
        components[["Chi.square", "df"]]
        .groupby(by)
        .sum()
        .reindex(list(order), fill_value=0)
        .rename_axis(None)
    )
    if total:
        sums.loc["Total"] = sums.sum()
    return sums.astype({"df": int}).assign(P=p_values(sums["Chi.square"], sums["df"]))


def _labelled(name: str, test: TableTest) -> pd.DataFrame:
    rows = ["marked before", "new"] if name.startswith("3") else ["missed", "caught"]
    columns = [f"next seen {n + 1}" for n in range(test.table.shape[1])]
    if name == "3.SR":
        columns = ["seen again", "never"]
    elif len(columns) == 2:
        columns = ["seen sooner", "seen later"]
    return pd.DataFrame(test.table, rows, columns)


def _directional(counts: dict[str, list[release.Futures]]) -> pd.DataFrame:
    tests = {label: list(release.ucare_components(each)) for label, each in counts.items()}
    pooled = [component for each in tests.values() for component in each]
    groups = [*tests.items(), *([("All groups", pooled)] if len(tests) > 1 else [])]

    def rows() -> Iterator[tuple[str, str, float, int, float]]:
        for effect, wanted in (("transience", "3.SR"), ("trap dependence", "2.Ct")):
            for label, each in groups:
                z, tables = release.directional(test for name, _, test in each if name == wanted)
                yield effect, label, z, tables, ndtr(-z) if wanted == "3.SR" else 2 * ndtr(-abs(z))

    table = pd.DataFrame(rows(), columns=["test", "group", "z", "tables", "P"])
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def warn_if_sparse(components: pd.DataFrame, tests: str) -> None:
    tested = components[components["df"] > 0]
    sparse = tested[~tested["sufficient"]]
    if tested.empty:
        warn(
            f"{tests} have no degrees of freedom: too few animals were recaptured for any "
            "table to be tested. This says nothing about fit. Use fewer groups or fewer occasions."
        )
    elif 4 * sparse["df"].sum() > tested["df"].sum():
        where = sparse["test"] + sparse["occasion"].astype(str)
        if components["group"].nunique() > 1:
            where += " in " + sparse["group"]
        warn(
            f"{len(sparse)} of the {len(tested)} tables tested have an expected count below 2 "
            f"({listing(where.unique(), 5)}). With data this sparse the tests miss lack of fit, "
            "and their c-hat is too low. Compare it with fletcher_chat or bootstrap_chat."
        )
