"""mrClosed: mark-recapture estimates for a closed population."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Ints
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.data.counts import as_level, as_vector, flag, same_length
from fsa_py.estimators.closed import ADJUSTMENTS
from fsa_py.fsa import count_checks
from fsa_py.fsa.cap_hist import CapHist, is_grouped, tabulate_histories
from fsa_py.fsa.conventions import as_frame, column, looked_up
from fsa_py.fsa.grouping import Groups, Row, tabulate
from fsa_py.fsa.multiple_census import MrClosed2, multiple_census
from fsa_py.fsa.result import ESTIMATE_COLUMNS
from fsa_py.fsa.single_census import MrClosed1, single_census, warn_of_limits
from fsa_py.fsa.tag_loss import loss_rates

METHODS = (*ADJUSTMENTS, "Schnabel", "SchumacherEschmeyer")
_COLUMNS = ["N", "N.se", "N.LCI", "N.UCI"]


@checked(type="method")
def mrClosed(
    M: Any = None,
    n: Any = None,
    m: Any = None,
    R: Any = None,
    method: str = "Petersen",
    labels: Any = None,
    chapman_mod: bool = True,
    *,
    data: Any = None,
    by: Any = None,
    conf_level: float | None = None,
    tag_loss: Any = 0,
    tag_loss_se: float = 0,
    handling_mortality: float = 0,
    handling_mortality_se: float = 0,
) -> Any:
    """Estimate the abundance of a closed population from marks and recaptures.

    Parameters
    ----------
    M
        The marked animals at large before each sample, or the result of `capHistSum`.
    n, m
        The animals caught, and the marked among them. Vectors are groups for the two-sample
        methods, and successive samples for the others.
    R
        For a series of samples, in place of `M`: the marked animals released after each.
    method
        "Petersen", "Chapman", "Ricker" or "Bailey" for two samples; "Schnabel" or
        "SchumacherEschmeyer" for a series.
    labels
        The names of the groups of a two-sample method.
    chapman_mod
        Whether Schnabel's estimate adds 1 to the total of recaptures.
    data
        A table whose columns `M`, `n`, `m` and `R` name. Columns with those very names need not
        be named.
    by
        The columns that name the sites or years, or one label for each row. `M` may then also
        be a table of capture histories.
    conf_level
        The level of the suggested limits that `by` reports; 0.95 by default.
    tag_loss, handling_mortality, tag_loss_se, handling_mortality_se
        The shares of newly marked animals that lose their mark, and that die of handling, before
        the next sample, and the standard errors of those shares. `tag_loss` may be the result of
        `double_tags`. The estimate leaves out the animals that died.

    Returns
    -------
    MrClosed1, MrClosed2 or DataFrame
        With `by`, one row a group: N, N.se, N.LCI and N.UCI, unrounded, and the `reason` for a
        missing or doubtful estimate.

    Examples
    --------
    >>> mrClosed(M=346, n=184, m=49, method="Chapman").summary(incl_SE=True)
            N     SE
    1  1283.0  142.1
    >>> mrClosed(n=[20, 25, 30], m=[0, 4, 9], R=[20, 25, 0], method="Schnabel").summary()
           N
    1  124.0
    """
    method, chapman = match_arg(method, METHODS, "method"), flag(chapman_mod, "chapman_mod")
    if labels is not None and method not in ADJUSTMENTS:
        warn(f"`labels` was not used: {method} gives one estimate. See `by=`.", DataWarning)
    losses = loss_rates(tag_loss, tag_loss_se, handling_mortality, handling_mortality_se)
    counts = {"M": M, "n": n, "m": m, "R": R}
    frame = None if data is None else as_frame(data, "data")
    _refuse_misplaced_method(counts, frame)
    if frame is None and _is_table_of_counts(M) and n is None and m is None:
        frame, counts["M"] = as_frame(M, "M"), None
    counts = _from_data(counts, frame, method)
    count_checks.warn_of_misalignment(**counts, by=by)
    if by is not None or is_grouped(M):
        if labels is not None and method in ADJUSTMENTS:
            raise InputError("Give `labels` or `by`, not both.")
        level = as_level(0.95 if conf_level is None else conf_level)
        return _by_group(counts, frame, by, method, chapman, level, losses)
    if conf_level is not None:
        raise InputError("Without `by`, give `conf_level` to confint(), not to mrClosed().")
    fit = _fit(counts, method, labels, chapman, losses)
    if method not in ADJUSTMENTS:
        count_checks.warn_of_row_order(frame, len(fit.n))
    return fit


def _refuse_misplaced_method(counts: dict[str, Any], frame: pd.DataFrame | None) -> None:
    for name, value in counts.items():
        if frame is None and isinstance(value, str) and any(x.startswith(value) for x in METHODS):
            first = "M, n, m" if counts["m"] is not None and name != "m" else "x"
            raise InputError(
                f"'{value}' was given in the place of `{name}`. Name it, as in"
                f" mrClosed({first}, method='{value}')."
            )


def _is_table_of_counts(M: Any) -> bool:
    return isinstance(M, pd.DataFrame | dict) and "n" in M and "m" in M


def _from_data(counts: dict[str, Any], frame: pd.DataFrame | None, method: str) -> dict[str, Any]:
    found = {name: looked_up(value, frame, name) for name, value in counts.items()}
    if frame is None:
        return found
    needed = ["n", "m"]
    if found["M"] is None and found["R"] is None:
        needed.append("R" if method not in ADJUSTMENTS and "M" not in frame else "M")
    return found | {name: column(frame, name, name) for name in needed if found[name] is None}


def _fit(
    counts: dict[str, Any], method: str, labels: Any, chapman: bool, losses: dict[str, float]
) -> MrClosed1 | MrClosed2:
    M, n, m, R = counts.values()
    if isinstance(M, CapHist):
        if any(x is not None for x in (n, m, R)):
            warn("`n`, `m` and `R` were not used: the histories hold the counts.", DataWarning)
        M, n, m, R = _from_histories(M, method)
    elif n is None or m is None:
        raise InputError("Give `n` and `m` too, or summarised histories: mrClosed(capHistSum(df)).")
    if method not in ADJUSTMENTS:
        return multiple_census(M, n, m, R, method, chapman, losses)
    if M is None:
        raise InputError(f"{method} needs `M`. For a series of samples, give method='Schnabel'.")
    if R is not None:
        warn(f"`R` was not used by {method}. For a series, give method='Schnabel'.", DataWarning)
    return single_census(M, n, m, method, labels, losses)


def _from_histories(histories: CapHist, method: str) -> tuple[Any, Any, Any, Any]:
    """M, n, m and R, as the method takes them."""
    counts = histories["sum"]
    if method in ADJUSTMENTS:
        if len(counts) > 1:
            warn(
                f"{method} is a two-sample method, so each of these {len(counts)} occasions became"
                " a group, and their total means nothing. Give method='Schnabel'."
            )
        return counts["M"], counts["n"], counts["m"], None
    if len(counts) > 1:
        return None, counts["n"], counts["m"], counts["R"]
    M, n, m = counts.iloc[0]
    return None, [M, n], [0, m], [M, 0]


def _by_group(
    counts: dict[str, Any],
    frame: pd.DataFrame | None,
    by: Any,
    method: str,
    chapman: bool,
    level: float,
    losses: dict[str, float],
) -> pd.DataFrame:
    def estimate(part: dict[str, Any]) -> list[Row]:
        fit = _fit(dict.fromkeys(counts) | part, method, None, chapman, losses)
        tidy = fit.to_frame(level)
        if len(tidy) > 1:
            raise InputError(
                f"{method} takes one M, n and m for a group, but this has {len(tidy)} samples."
                " For a series, give method='Schnabel'."
            )
        if not np.any(fit.M * fit.n):
            raise InputError("Nothing was marked, or nothing caught afterwards: no estimate.")
        if not np.isfinite(fit.N):
            raise InputError(f"There are no recaptures, so the {method} estimate is infinite.")
        values = tidy[ESTIMATE_COLUMNS].to_numpy(float)
        warn_of_limits(values[:, 0], values[:, 2:])
        return [dict(zip(_COLUMNS, values[0], strict=True))]

    if counts["n"] is None and counts["m"] is None and counts["M"] is not None:
        return tabulate_histories(counts["M"], by, lambda x: estimate({"M": x}), _COLUMNS)
    given = {name: as_vector(x, name, missing=True) for name, x in counts.items() if x is not None}
    if not {"n", "m"} < given.keys():
        raise InputError("Give `n`, `m`, and `M` or `R`.")
    same_length(**given)
    groups = Groups(by, frame, len(given["n"]))

    def estimate_rows(rows: Ints) -> list[Row]:
        if method not in ADJUSTMENTS:
            count_checks.warn_of_row_order(frame, len(given["n"]), rows)
        return estimate({name: values[rows] for name, values in given.items()})

    return tabulate(groups.labels, groups.rows, estimate_rows, _COLUMNS)
