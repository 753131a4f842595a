"""stratified: two samples, each divided by time or place."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import InputError, warn
from fsa_py.data.counts import as_level
from fsa_py.estimators import strata as arithmetic
from fsa_py.estimators.darroch import Sizes
from fsa_py.estimators.intervals import z_value
from fsa_py.estimators.strata import Counts, Pools
from fsa_py.fsa.conventions import as_frame, column, looked_up
from fsa_py.fsa.result import ESTIMATE_COLUMNS
from fsa_py.fsa.strata_counts import SIDES, Strata, as_pools, as_strata
from fsa_py.fsa.stratified_fit import ALPHA, Stratified
from fsa_py.fsa.tag_loss import loss_rates, marks_left, retention

METHODS = ("Chapman", "Petersen", "Bailey", "Darroch")


@checked()
def stratified(
    marked: Any = "marked",
    caught: Any = "caught",
    recaptured: Any = "recaptured",
    *,
    data: Any = None,
    labels: Any = None,
    method: str | None = None,
    pool: Any = None,
    pool_release: Any = None,
    pool_recovery: Any = None,
    tag_loss: Any = 0,
    tag_loss_se: float = 0,
    handling_mortality: float = 0,
    handling_mortality_se: float = 0,
    conf_level: float = 0.95,
) -> Stratified:
    """Estimate abundance from two samples that are stratified by time or place.

    Parameters
    ----------
    marked
        The marked animals released in each stratum.
    caught
        The animals caught in each stratum of the second sample, recaptures included.
    recaptured
        A vector, if animals are recaptured in the stratum of their release. Otherwise a table,
        with a row for each release stratum and a column for each recovery stratum.
    data
        A table with a row for each stratum, whose columns the arguments above and `labels` name.
        It may come first, and may be any result of `io.read_strata`.
    labels
        The strata's names, or a pair of lists for releases and recoveries. By default they are
        the labels of pandas inputs, or 1, 2, ...
    method
        "Chapman", "Petersen" or "Bailey" estimates each stratum alone; "Darroch" lets animals
        move. The default is Darroch's if any recapture has moved, and otherwise Chapman's.
    pool, pool_release, pool_recovery
        Strata to join, in both samples or in one: "1+2,5+6", [[1, 2], [5, 6]], or a key for
        every stratum, such as [1, 1, 2, 3, 4, 4].
    tag_loss, handling_mortality, tag_loss_se, handling_mortality_se
        The shares of marked animals that lose their mark, and that die of handling, before the
        second sample, and the standard errors of those shares. `tag_loss` may be the result of
        `double_tags`. The estimate leaves out the animals that died.

    Examples
    --------
    >>> weeks = stratified([100, 100, 100, 100], [200, 900, 1500, 300], [20, 10, 5, 15])
    >>> round(weeks.total.estimate), round(weeks.pooled.estimate), weeks.pooling_safe
    (36402, 22809, False)
    >>> stratified([200, 300], [500, 400], [[40, 10], [15, 45]]).summary()
              N     SE
    1    1818.0  350.8
    2    2182.0  339.0
    All  4000.0  321.1
    """
    level = as_level(conf_level)
    losses = loss_rates(tag_loss, tag_loss_se, handling_mortality, handling_mortality_se)
    given = as_strata(*_columns(marked, caught, recaptured, labels, data))
    pools = _pools(given, pool, pool_release, pool_recovery)
    strata = given.pooled(*pools)
    method = _method(method, strata.counts)
    kept, observed = retention(losses), strata.counts
    places = [f"stratum {name}" for name in strata.labels["release"]]
    left = marks_left(observed.marked, observed.recaptured.sum(axis=1), kept, places)
    counts = replace(observed, marked=left)
    if not counts.recaptured.any():
        raise InputError("There are no recaptures in any stratum, so there is no estimate.")

    def advice() -> str:
        return _advice(given, pools, arithmetic.mending_pools(counts, method))

    if undefined := arithmetic.unidentified(counts, method):
        raise InputError(f"{_why_undefined(strata, method, undefined)} {advice()}")
    sizes = arithmetic.sizes(counts, method)
    if doubts := arithmetic.doubtful(counts, method, sizes):
        warn(f"{_why_doubtful(strata, method, doubts, sizes)} {advice()}")

    z, of_marks = z_value(level), kept.covariance(observed.marked)
    tables = {
        side: _by_stratum(side, strata, counts, method, each, of_marks, z, doubts)
        for side, each in sizes.items()
    }
    first = next(iter(sizes.values()))
    form = "Chapman" if method == "Darroch" else method
    whole = arithmetic.sizes(counts.whole(), form)["release"]
    tests = _tests(observed, first.chi_square)
    rows, columns = strata.labels.values()
    return Stratified(
        {
            "total": _total(counts, first, of_marks, z),
            "pooled": _total(counts, whole, of_marks.sum(keepdims=True), z),
            "strata": tables,
            "tests": tests,
            "pooling.safe": not (tests.p_value.drop("fit", errors="ignore") < ALPHA).all(),
            "marked": pd.Series(observed.marked, rows),
            "caught": pd.Series(observed.caught, columns),
            "recaptured": pd.DataFrame(observed.recaptured, rows, columns),
            "method": method,
            "conf.level": level,
            "losses": losses,
        }
    )


def _columns(marked: Any, caught: Any, recaptured: Any, labels: Any, data: Any) -> list[Any]:
    if data is None and isinstance(marked, pd.DataFrame) and isinstance(caught, str):
        data, marked = marked, "marked"
    frame = None if data is None else as_frame(data, "data")
    if frame is not None and "caught" in frame.index and "marked" in frame:
        table = frame.drop(index="caught", columns="marked")
        return [frame["marked"].drop("caught"), frame.loc["caught"].drop("marked"), table, labels]
    given = {"marked": marked, "caught": caught, "recaptured": recaptured}
    if frame is None and any(isinstance(x, str) and x == name for name, x in given.items()):
        raise InputError("Give `marked`, `caught` and `recaptured`, or a table of them as `data`.")
    if frame is not None and isinstance(labels, str):
        labels = column(frame, labels, "labels")
    return [*(looked_up(value, frame, name) for name, value in given.items()), labels]


def _pools(given: Strata, both: Any, release: Any, recovery: Any) -> tuple[Pools, Pools]:
    rows, columns = given.labels.values()
    if both is None:
        return as_pools(release, rows, "pool_release"), as_pools(recovery, columns, "pool_recovery")
    if release is not None or recovery is not None:
        raise InputError("Give `pool`, or `pool_release` and `pool_recovery`, not both.")
    return as_pools(both, rows, "pool"), as_pools(both, columns, "pool")


def _method(asked: str | None, counts: Counts) -> str:
    if asked is None:
        return "Chapman" if counts.diagonal else "Darroch"
    method = match_arg(asked, METHODS, "method")
    if method != "Darroch" and not counts.diagonal:
        raise InputError(
            f"{method}'s estimate of each stratum needs every recapture in the stratum of its"
            " release. Give method='Darroch', or pool the strata between which animals moved."
        )
    return method


def _why_undefined(strata: Strata, method: str, where: dict[str, Bools]) -> str:
    if method != "Darroch":
        lack = "recaptures" if method == "Petersen" else "marked animals"
        return f"There are no {lack} in {strata.named(where, False)}, so there is no estimate."
    side = min(where, key=lambda each: where[each].sum())
    cells = strata.counts.recaptured if side == "release" else strata.counts.recaptured.T
    if (empty := cells.sum(axis=1) == 0).any():
        return f"The table is singular: there are no recaptures in {strata.named({side: empty})}."
    return (
        f"The table is singular: the recaptures of {strata.named({side: where[side]})} are"
        " proportional, or combinations of one another."
    )


def _why_doubtful(
    strata: Strata, method: str, where: dict[str, Bools], sizes: dict[str, Sizes]
) -> str:
    if method != "Darroch":
        return (
            f"There are fewer than {arithmetic.FEWEST_RECAPTURES} recaptures in"
            f" {strata.named(where, False)}, so the estimate is likely to be too low, and its"
            " limits too narrow."
        )
    negative = {side: each.estimate < 0 for side, each in sizes.items() if min(each.estimate) < 0}
    if negative:
        return f"The estimate is negative in {strata.named(negative)}, so the total is unreliable."
    return (
        f"The counts imply a capture probability above 1 in {strata.named(where)}, so the"
        " estimate is unreliable."
    )


def _advice(given: Strata, used: tuple[Pools, Pools], more: tuple[Pools, Pools] | None) -> str:
    """The pooling to ask for: `more` of the pools already `used`, in the user's own labels."""
    from fsa_py.io.spelling import option  # the readers are too many to load with the package

    if more is None:
        return "No pooling mends that; more recaptures are needed."
    texts = {
        side: ",".join(
            "+".join(given.labels[side][i] for i in members)
            for members in (sorted(i for at in pool for i in old[at]) for pool in new)
            if len(members) > 1
        )
        for side, old, new in zip(SIDES, used, more, strict=True)
    }
    options = {f"pool_{side}": text for side, text in texts.items() if text}
    if texts["release"] == texts["recovery"]:
        options = {"pool": texts["release"]}
    spelled = " and ".join(option(name, text) for name, text in options.items())
    return f"Pooling mends that: give {spelled}."


def _se(variance: Floats) -> Floats:
    # Rounding can take the variance of a complete census just below 0.
    return np.sqrt(np.where(variance > -1e-6, np.maximum(variance, 0), np.nan))


def _total(counts: Counts, sizes: Sizes, of_marks: Floats, z: float) -> "pd.Series[float]":
    estimate, se = sizes.estimate.sum(), _se(sizes.with_marks(of_marks).sum())
    seen = counts.marked.sum() + counts.caught.sum() - counts.recaptured.sum()
    figures = estimate, se, *arithmetic.limits(estimate, se, seen, z)
    return pd.Series([float(each) for each in figures], ESTIMATE_COLUMNS)


def _by_stratum(
    side: str,
    strata: Strata,
    counts: Counts,
    method: str,
    sizes: Sizes,
    of_marks: Floats,
    z: float,
    doubts: dict[str, Bools],
) -> pd.DataFrame:
    se = _se(sizes.with_marks(of_marks).diagonal())
    if method == "Darroch":
        seen = counts.marked if side == "release" else counts.caught
        note = np.where(sizes.estimate < 0, "negative", "capture probability above 1")
        note = np.where(sizes.inadmissible, note, "")
        se = np.where(sizes.inadmissible & (not counts.square), np.nan, se)
    else:
        seen = counts.marked + counts.caught - counts.recaptured.diagonal()
        note = np.where(doubts.get("release", False), "too few recaptures", [""] * len(seen))
    lcl, ucl = arithmetic.limits(sizes.estimate, se, seen, z)
    figures = {"estimate": sizes.estimate, "se": se, "lcl": lcl, "ucl": ucl}
    return pd.DataFrame(
        {"stratum": strata.labels[side], "sample": side, **figures, "note": note.tolist()}
    )


def _tests(counts: Counts, lack_of_fit: float) -> pd.DataFrame:
    from scipy.special import chdtrc

    tables = arithmetic.pooling_tables(counts)
    if counts.diagonal:  # animals that stay where they were marked do not mix
        del tables["mixing"]
    rows = {name: arithmetic.independence(table) for name, table in tables.items()}
    if not counts.square:
        rows["fit"] = lack_of_fit, abs(len(counts.marked) - len(counts.caught)), np.nan
    tests = pd.DataFrame(rows.values(), list(rows), ["chi_square", "df", "least_expected"])
    tests.insert(2, "p_value", chdtrc(tests.df, tests.chi_square))
    if "fit" in rows and tests.p_value["fit"] < 0.01:
        warn(
            f"Darroch's model does not fit (chi-square {lack_of_fit:.1f} on {rows['fit'][1]} df):"
            " capture probability varies within the strata of the shorter side, so the estimate"
            " may be biased and its error too small. Use more strata on that side, if you can."
        )
    return tests
