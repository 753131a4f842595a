"""The fits in a set, and whether their likelihoods can be compared."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fsa_py.core.errors import InputError
from fsa_py.data.histories import NOT_SAMPLED, Histories
from fsa_py.results.fit import Fit
from fsa_py.rmark.reals import fitted

TABLE = "model.table"
FAILED = "failed.models"


def members(given: Any, argument: str) -> dict[str, Fit]:
    """The fits, by name, of a set, a dict or a list. Those in a list are named model.1 and on."""
    if isinstance(given, Fit):
        given = [given]
    if isinstance(given, list | tuple) and not any(isinstance(each, str) for each in given):
        given = {f"model.{number}": each for number, each in enumerate(given, 1)}
    if not isinstance(given, Mapping):
        raise InputError(
            f"`{argument}` must hold the fits themselves, as in {{'constant': fit_a, 'by_time': "
            "fit_b}. Unlike R, Python does not look for them among your variables."
        )
    fits = {
        str(name): fitted(each, str(name))
        for name, each in given.items()
        if name not in (TABLE, FAILED) or isinstance(each, Fit)
    }
    if TABLE in fits or FAILED in fits:
        raise InputError(f"No model can be named '{TABLE}' or '{FAILED}'.")
    if not fits:
        raise InputError(f"`{argument}` holds no models.")
    return fits


def check_comparable(fits: Mapping[str, Fit]) -> None:
    """Refuse fits whose likelihoods are not of the same observations."""
    for name, fit in fits.items():
        if np.isnan(fit.results.lnl):
            raise InputError(
                f"'{name}' was fitted by pseudo-likelihood, which gives no likelihood and so no "
                "AICc. Leave it out of the set, or fit it with method='likelihood'."
            )
    (first, standard), *others = fits.items()
    model = standard.problem.model
    # A likelihood with an abundance for each group also describes which group an animal is in.
    by_group = model.has_abundance
    observed = _observations(standard.problem.data, by_group)
    for name, fit in others:
        other = fit.problem.model
        if other.family != model.family:
            raise InputError(
                f"'{first}' and '{name}' cannot share a table: the likelihood of {model.name} "
                f"({model.family}) and that of {other.name} ({other.family}) describe different "
                "observations, so their AICc cannot be compared. Collect each kind apart, as "
                f"with type='{model.name}'."
            )
        sessions = standard.problem.dimensions.sessions, fit.problem.dimensions.sessions
        if sessions[0] != sessions[1]:
            raise InputError(
                f"'{first}' and '{name}' divide the occasions into different sessions, "
                f"{sessions[0]} and {sessions[1]}. Each likelihood is given the session of an "
                "animal's first capture, so their AICc cannot be compared."
            )
        data, sizes = fit.problem.data, (standard.results.n, fit.results.n)
        if _observations(data, by_group) == observed and sizes[0] == sizes[1]:
            continue
        if sizes[0] != sizes[1]:
            how = f"their effective sample sizes are {sizes[0]:g} and {sizes[1]:g}"
        elif _observations(data, False) == _observations(standard.problem.data, False):
            how = (
                f"the animals are grouped differently, which changes a {model.name} likelihood. "
                "Process the data once, with every group, and vary only the formulas"
            )
        else:
            how = "the effective sample sizes agree, but the captures do not"
        raise InputError(
            f"'{first}' and '{name}' were fitted to different data, so their AICc cannot be "
            f"compared: {how}."
        )


def _observations(data: Any, by_group: bool) -> object:
    """What a likelihood is of, whatever the order of rows, groups and states, or the covariates."""
    if not isinstance(data, Histories):
        counts = data.counts.tolist(), data.unmarked.tolist(), data.returned.tolist()
        tables = sorted(zip(*counts, strict=True))
        return tables, (data.retention, data.retention_se) if data.retention_se else None
    if states := data.dimensions.states:
        # NOT_SAMPLED is −1, and so picks the last.
        letters = np.array([0, *map(ord, states), NOT_SAMPLED], np.int8)
        data = replace(data, codes=letters[data.codes])
    pooled = (data if by_group else replace(data, group=0 * data.group)).pooled()
    parts = (pooled.codes, pooled.lost, pooled.animals.round(6))
    rows = (pooled.group == group for group in np.unique(pooled.group))
    untagged = None if data.unmarked is None else sorted(data.unmarked.tolist())
    return sorted([part[each].tobytes() for part in parts] for each in rows), untagged
