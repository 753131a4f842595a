"""`popan_derived`: abundance by group and occasion, its sums over groups, and gross entries."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats, sum_by
from fsa_py.core.errors import InputError, listing, warn
from fsa_py.core.rlist import RList
from fsa_py.inference.delta import Values
from fsa_py.inference.intervals import lognormal_limits, normal_limits
from fsa_py.results.derived import above_catch, animals_caught
from fsa_py.results.fit import Fit
from fsa_py.results.reals import chat_of
from fsa_py.rmark.popan_result import PopanDerived
from fsa_py.rmark.processed import ProcessedData, processed
from fsa_py.rmark.sets.estimates import check_occasions
from fsa_py.rmark.sets.pooling import Pooled, weighted

_SOURCES = ("N Population Size", "B* Gross Births")

Sums = Mapping[str, tuple[Floats, Floats]]
"""A table's name → its estimates and their covariance."""


@checked()
def popan_derived(
    x: ProcessedData,
    model: Any,
    revised: bool = True,
    normal: bool = True,
    N: bool = True,
    NGross: bool = True,
    drop: bool = False,
) -> PopanDerived:
    """Abundance at each occasion from a POPAN fit, allowing for any losses on capture.

    Parameters
    ----------
    x, model
        The processed data, and a fit or a set of fits to average.
    revised, drop
        How errors are averaged over a set of models, and whether doubtful ones are left out.
    normal
        Whether limits are normal or lognormal.
    N, NGross
        Whether to give abundance, and gross entries.

    Returns
    -------
    `N` by group and occasion, and `Nbyocc` summed over groups; `NGross`, all the animals of a
    group that ever entered, and `BiGross`, those that had by each occasion. Each has its
    covariance, such as `N_vcv`. `to_frame()` has them in one table, and `plot()` draws them.

    Examples
    --------
    >>> from fsa_py.rmark import mark, process_data
    >>> histories = ["111", "110", "101", "100", "011", "010", "001"]
    >>> data = process_data({"ch": histories, "freq": [20, 15, 5, 25, 12, 9, 18]}, model="POPAN")
    >>> popan_derived(data, mark(data)).N.round(1)
       Occasion     N   se   LCL   UCL
    1         1  77.9  8.5  61.2  94.6
    2         2  70.4  6.5  57.6  83.2
    3         3  65.3  7.5  50.5  80.1
    """
    fits, weights = weighted(model, "model")
    shape = (len(processed(x, "x").group_labels()), x.nocc)
    each = [_sums(fit) for fit in fits.values()]
    if any(shape != (fit.number_of_groups, fit.nocc) for fit in fits.values()):
        raise InputError("`x` has other groups or occasions than the data of `model`.")
    check_occasions(fits)
    sums, notes, occasions = {}, {}, range(1, x.nocc + 1)
    for name in each[0]:
        pooled = Pooled(fits, weights, [found[name] for found in each], revised, drop)
        sums[name] = pooled.estimate, pooled.vcv()
        notes[name] = pooled.notes()
        if name == ("N" if N else "BiGross"):
            groups = x.group_labels()
            pooled.warn_of_doubts(
                [f"{name} ({g}, occasion {j})" for g in groups for j in occasions]
            )
    result = popan_tables(x, sums, normal, N, NGross)
    if NGross and not isinstance(model, Fit):
        result = _with_limits(result, normal)
    estimates = pd.concat([_tidy(x, name, sums, notes[name], normal) for name in sums])
    caught = np.concatenate(list(_caught(next(iter(fits.values()))).values()))
    shown = estimates["parameter"].isin(list(result)).to_numpy()
    estimates = _checked_against_catch(
        estimates[shown].reset_index(drop=True), caught[shown], result
    )
    for name, remarks in notes.items():
        if isinstance(result.get(name), pd.DataFrame) and any(remarks):
            result[name]["note"] = remarks
    return PopanDerived({**result, "estimates": estimates})


def _caught(fit: Fit) -> dict[str, Floats]:
    """The animals caught of each of the `_sums`."""
    data, name = fit.problem.data, _SOURCES[0]
    caught = animals_caught(fit.problem, name, fit.derived_values[name][0])
    first = (data.codes > 0).cumsum(axis=1) > 0
    entered = sum_by(data.group, first * data.animals[:, None], data.groups)
    by_occasion = caught.reshape(entered.shape).sum(axis=0)
    return {
        "N": caught,
        "Nbyocc": by_occasion,
        "NGross": entered[:, -1],
        "BiGross": entered.ravel(),
    }


def _checked_against_catch(estimates: pd.DataFrame, caught: Floats, result: RList) -> pd.DataFrame:
    """The tidy table with no limit below the catch. RMark's tables keep theirs, with a warning."""
    limited = [name for name, table in result.items() if "LCL" in getattr(table, "columns", ())]
    low = estimates[(estimates["lcl"] < caught * (1 - 1e-6)) & estimates["parameter"].isin(limited)]
    if len(low):
        places = [
            f"{name} ({group}{'' if np.isnan(occasion) else f', occasion {occasion:g}'})"
            for name, group, occasion in low[["parameter", "group", "occasion"]].to_numpy()
        ]
        warn(
            f"The lower limit is below the number of animals caught for {listing(places, 4)}. "
            "These tables keep RMark's limits. Report those of `to_frame()`, which are raised "
            "to the catch."
        )
    return above_catch(estimates, caught)


def _tidy(x: ProcessedData, name: str, sums: Sums, notes: list[str], normal: bool) -> pd.DataFrame:
    estimate, vcv = sums[name]
    se = np.sqrt(np.diag(vcv))
    lower, upper = normal_limits(estimate, se) if normal else lognormal_limits(estimate, se)
    groups = ["All groups"] if name == "Nbyocc" else x.group_labels()
    occasions = [np.nan] if name == "NGross" else np.arange(1.0, x.nocc + 1)
    places = {
        "group": np.repeat(groups, len(occasions)),
        "occasion": np.tile(occasions, len(groups)),
    }
    numbers = {"estimate": estimate, "se": se, "lcl": lower, "ucl": upper}
    return pd.DataFrame({"parameter": name, **places, **numbers, "note": notes})


def _sums(fit: Fit) -> dict[str, Values]:
    """What `popan_derived` reports: each is a sum of abundances and gross births."""
    if not all(name in fit.derived_values for name in _SOURCES):
        raise InputError(f"The {fit.model} model does not estimate abundance and births over time.")
    size, births = (fit.derived_values[name][1].inflated(chat_of(fit)) for name in _SOURCES)
    # Each row holds an estimate, its two doubts, and its root of the vcv.
    size_rows, birth_rows = (
        np.column_stack([x.estimate, x.confounded, x.undetermined, x.root]).reshape(
            fit.number_of_groups, length, -1
        )
        for x, length in ((size, fit.nocc), (births, fit.nocc - 1))
    )
    entered = np.concatenate([size_rows[:, :1], birth_rows], axis=1).cumsum(axis=1)
    sums = {"Nbyocc": size_rows.sum(axis=0), "NGross": entered[:, -1], "BiGross": entered}
    found = {"N": size}
    for name, stacked in sums.items():
        rows = stacked.reshape(-1, stacked.shape[-1])
        zeros, (confounded, flat) = np.zeros(len(rows)), rows[:, 1:3].T > 0
        scale = np.full(len(rows), "normal")
        found[name] = Values(
            rows[:, 0], rows[:, 3:], zeros, scale, zeros, flat & ~confounded, confounded, flat
        )
    return found


def _with_limits(result: RList, normal: bool) -> RList:
    """For a set of models, RMark gives the gross entries their errors and limits too."""
    numbered = pd.RangeIndex(1, len(result.NGross) + 1)
    se = np.sqrt(np.diag(result.NGross_vcv))
    result.NGross = pd.DataFrame({"NGross": result.NGross, "se": se}, numbered)
    for table, name in ((result.NGross, "NGross"), (result.BiGross, "estimate")):
        limits = normal_limits if normal else lognormal_limits
        table["LCL"], table["UCL"] = limits(table[name].to_numpy(), table["se"].to_numpy())
    return result


def popan_tables(x: ProcessedData, sums: Sums, normal: bool, N: bool, NGross: bool) -> RList:
    """The sums in RMark's tables."""
    result, groups = RList(), len(x.group_labels())
    occasion = np.arange(1, x.nocc + 1)
    labels = pd.DataFrame(index=range(groups * x.nocc))
    if groups > 1:
        labels = x.group_covariates.iloc[np.repeat(np.arange(groups), x.nocc)]
    # R numbers the repeats of a row 1, 1.1, 1.2 and so on.
    repeats = [
        f"{row}.{n}" if n else str(row) for row in labels.index[:: x.nocc] for n in range(x.nocc)
    ]
    for name in ("N", "Nbyocc") * N + ("NGross", "BiGross") * NGross:
        estimate, vcv = sums[name]
        se, numbered = np.sqrt(np.diag(vcv)), pd.RangeIndex(1, len(estimate) + 1)
        lower, upper = normal_limits(estimate, se) if normal else lognormal_limits(estimate, se)
        occasions = np.resize(occasion, len(estimate))
        abundance = {"Occasion": occasions, "N": estimate, "se": se, "LCL": lower, "UCL": upper}
        if name == "N":
            index = repeats if labels.shape[1] > 1 else numbered
            result[name] = labels.assign(**abundance).set_axis(index)
        elif name == "Nbyocc":
            result[name] = pd.DataFrame(abundance, numbered)
        elif name == "NGross":
            result[name] = estimate
        else:
            table = labels.assign(occasion=occasions, estimate=estimate, se=se)
            result[name] = table.set_axis(repeats if groups > 1 else numbered)
        result[f"{name}.vcv"] = vcv
    return result
