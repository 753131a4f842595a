"""What the fits of an average must share, and the indices and covariates that choose its reals."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import DataWarning, EstimateWarning, InputError, listing, suggestion, warn
from fsa_py.core.rlist import RList
from fsa_py.results.fit import Fit
from fsa_py.results.reals import design_variables, seen_by_index

_OPPOSITE = 1e-3  # a product of contrasts; 0.045 between two classes in both fits reaches it


def check_layout(fits: Mapping[str, Fit], parameter: str | None = None) -> list[str]:
    """The label of each all-different real, or of one parameter's, if every fit has the same."""
    found: dict[str, list[str]] = {}
    for name, fit in fits.items():
        if "pims" not in fit:
            raise InputError(f"'{name}' has no design data, by which to match its parameters.")
        labels = fit.simplify.real_labels
        if parameter is not None:
            rows = fit.design_data[parameter]["model.index"] if parameter in fit.design_data else []
            labels = [labels[int(row) - 1] for row in rows]
        found[name] = list(labels)
    (first, standard), *others = found.items()
    for name, labels in others:
        if labels != standard:
            pairs = zip([*standard, "nothing"], [*labels, "nothing"], strict=False)
            ours, theirs = next(pair for pair in pairs if pair[0] != pair[1])
            raise InputError(
                f"The parameters of '{first}' and '{name}' do not match: where one has {ours}, "
                f"the other has {theirs}. Fit every model to the same processed data, with the "
                "same pim_type."
            )
    if parameter is None or _is_by_class(fits[first], parameter):
        _warn_of_swapped_classes(fits)
    return standard


def _is_by_class(fit: Fit, parameter: str) -> bool:
    return any(x.name == parameter and "mixture" in x.axes for x in fit.problem.model.parameters)


def _class_contrasts(fit: Fit) -> dict[str, Floats]:
    """How far each latent class lies from their mean in each rate: (groups, classes)."""
    problem, found = fit.problem, {}
    for each in problem.model.parameters:
        if "mixture" in each.axes and not each.sums_over:
            values = fit.real_values.estimate[problem.indices[each.name]]
            means = values.reshape(len(values), problem.dimensions.mixtures, -1).mean(axis=-1)
            found[each.name] = means - means.mean(axis=1, keepdims=True)
    return found


def _warn_of_swapped_classes(fits: Mapping[str, Fit]) -> None:
    """Each fit orders its classes by the rates in which they differ, and two fits may disagree."""
    contrasts = {name: _class_contrasts(fit) for name, fit in fits.items()}
    for (a, ours), (b, theirs) in itertools.combinations(contrasts.items(), 2):
        shared = [
            name for name in ours if name in theirs and ours[name].shape == theirs[name].shape
        ]
        agreement = sum((ours[name] * theirs[name]).sum(axis=1) for name in shared)
        if np.min(agreement) < -_OPPOSITE:
            warn(
                f"The latent classes of '{a}' and '{b}' come in opposite orders, so an average by "
                "class mixes different animals. Report the classes of one model. Averages of "
                "abundance are not affected.",
                EstimateWarning,
            )
            return


def check_occasions(fits: Mapping[str, Fit]) -> None:
    """Refuse fits whose derived values are not of the same groups at the same times."""
    layouts = {
        name: (
            fit.get("group.labels", fit.problem.data.groups),
            fit.problem.data.intervals.tolist(),
        )
        for name, fit in fits.items()
    }
    first = next(iter(layouts))
    if odd := [name for name, layout in layouts.items() if layout != layouts[first]]:
        raise InputError(
            f"The groups or time intervals of {listing(odd)} are not those of '{first}'. Fit "
            "every model to the same processed data."
        )


def all_different(indices: Any, size: int, argument: str = "indices") -> Ints:
    """Checked all-different indices, from 1."""
    values = pd.to_numeric(np.ravel(indices), errors="coerce").astype(float)
    if not len(values) or not ((values >= 1) & (values <= size) & (values % 1 == 0)).all():
        raise InputError(
            f"`{argument}` must hold whole numbers from 1 to {size}: the `model.index` of the "
            "design data. Positions start at 1, as in R."
        )
    return np.asarray(values, dtype=np.int64)


def covariate_table(data: Any) -> pd.DataFrame:
    """`data` as a table whose rows are numbered from 1, unless they have labels."""
    if isinstance(data, RList) or not isinstance(data, pd.DataFrame | Mapping):
        raise InputError("`data` must be a table of individual covariates, not processed data.")
    try:
        table = pd.DataFrame(data if any(np.ndim(data[name]) for name in data) else [data])
    except ValueError:
        raise InputError("The columns of `data` differ in length.") from None
    if table.empty:
        raise InputError("`data` has no rows, or no columns.")
    plain = table.index.equals(pd.RangeIndex(len(table)))
    return table.set_axis(pd.RangeIndex(1, len(table) + 1)) if plain else table


def covariate_columns(table: pd.DataFrame, fits: Mapping[str, Fit]) -> dict[str, Floats]:
    """The columns that some model uses. A misspelt one would quietly give way to the mean."""
    used = dict.fromkeys(name for fit in fits.values() for name in fit.problem.covariate_values)
    found = {
        name: pd.to_numeric(table[name].to_numpy(object), errors="coerce").astype(float)
        for name in used
        if name in table
    }
    if odd := [name for name, values in found.items() if not np.isfinite(values).all()]:
        raise InputError(f"In `data`, {listing(odd)} must be numbers, none of them missing.")
    idle = [name for name in table.columns if name not in used and name != "index"]
    absent = [name for name in used if name not in found]
    if not absent and found:
        idle = [name for name in idle if any(design_variables(x, [name]) for x in fits.values())]
    if idle:
        means = f" The mean stands in for {listing(absent)}." if absent else ""
        warn(
            f"No model has the individual covariate {listing(idle)}, so that has no effect."
            f"{means}{suggestion(str(idle[0]), absent)} Covariates of the design data, such as "
            "time or group, are chosen by index, or set with fsa_py.predict.",
            DataWarning,
        )
    return found


def real_scales(fit: Fit, index: Ints) -> Any:
    """Where RMark makes each real's limits symmetric: "log", "identity", or else "logit"."""
    links = np.char.lower(fit.problem.design.links)[fit.simplify.pim_translation[index - 1] - 1]
    return np.where(np.isin(links, ("log", "identity")), links, "logit")


def fixed_column(fit: Fit, index: Ints, boundary: Any) -> Any:
    """RMark's "Fixed", "Boundary" or nothing, for each real."""
    fixed = ~np.isnan(fit.problem.design.fixed[fit.simplify.pim_translation[index - 1] - 1])
    return np.select([fixed, boundary], ["Fixed", "Boundary"], "")


def with_seen(
    numbers: Mapping[str, Floats], fit: Fit, index: Ints, add_seen: bool
) -> dict[str, Floats]:
    """The estimates and limits with POPAN's f0 turned into N; or else a warning that it is f0."""
    seen = seen_by_index(fit)[index - 1]
    if seen.any() and not add_seen:
        caught = listing(f"{count:.10g}" for count in dict.fromkeys(seen[seen > 0]))
        warn(
            "As in RMark, these estimates and limits of N count only the animals never caught. "
            f"For the whole population, use add_seen=True, which adds {caught}."
        )
    return {name: numbers[name] + seen * add_seen for name in ("estimate", "lcl", "ucl")}
