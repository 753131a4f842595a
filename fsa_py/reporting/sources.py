"""Read a report's data, whichever kind they are."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd

from fsa_py.core.errors import InputError, listing
from fsa_py.io import read, read_strata
from fsa_py.io.reading import facts_of
from fsa_py.io.spelling import option
from fsa_py.reporting.settings import Settings
from fsa_py.reporting.study import messages, recording

_MOST_STATES = 8
CODES = {"multistate": "states", "known-fate": "known-fate", "live-dead": "live-dead"}


def read_data(settings: Settings, warnings: list[str]) -> Any:
    """The data, with every column that the settings name. The reader's doubts join `warnings`."""
    options = dict(settings.reading)
    if settings.design in CODES and "state" not in options:
        options.setdefault("codes", CODES[settings.design])
    if settings.design == "batch":
        options.setdefault("shape", "batch")
    named = [*(settings.by or ()), *(settings.group_by or ())]
    if named and "shape" not in options:
        options["by"] = named
    if settings.effects and not str(settings.data).lower().endswith(".inp"):
        options.setdefault("covariates", settings.effects)
    if settings.design == "stratified":
        options |= {"strata": settings.strata, "by": settings.by or options.get("by")}
        return _read(settings.data, options, warnings, reader=read_strata)
    try:
        return _read(settings.data, options, warnings)
    except InputError as error:
        if settings.design is None and not options.keys() & {"shape", "codes", "occasions"}:
            with suppress(InputError):
                return _read(settings.data, options | {"shape": "batch"}, warnings, _has_cohorts)
            with suppress(InputError):
                data = _read(settings.data, options | {"codes": "states"}, warnings, _has_states)
                warnings.append(
                    f"The codes {listing(data.attrs['states'])} were read as states. "
                    f"If they count captures instead, give {option('codes', 'binary')}."
                )
                return data
            with suppress(InputError):
                return _read(settings.data, options, warnings, _has_recoveries, read_strata)
        raise error


def for_new_data(settings: Settings, warnings: list[str]) -> Settings:
    """The settings for another file than they were written for, which may have more occasions."""
    reading = dict(settings.reading)
    if "breaks" in reading:
        warnings.append("The data have changed. Check that the dates in `breaks` still cover them.")
    if (before := reading.pop("occasions", None)) is None:
        return settings
    try:
        now = facts_of(read_data(settings.but(reading=reading), []))["reading"].get("occasions")
    except InputError:
        return settings
    if now is None or not (added := [each for each in now if each not in before]):
        return settings
    warnings.append(
        f"The data have occasions that the settings lacked, now used: {listing(added)}."
    )
    return settings.but(reading=reading)


def _read(
    path: str,
    options: dict[str, Any],
    warnings: list[str],
    fits: Callable[[Any], bool] | None = None,
    reader: Callable[..., Any] = read,
) -> Any:
    with recording() as caught:
        data = reader(path, **options)
    if fits is not None and not fits(data):
        raise InputError("The table is not of this kind.")
    warnings += messages(caught)
    return data


def _has_recoveries(data: pd.DataFrame) -> bool:
    return bool(facts_of(data)["shape"] == "recoveries")


def _has_cohorts(table: Any) -> bool:
    """Whether a table is too large to have the triangle of batch marks by chance."""
    return isinstance(table, pd.DataFrame) and len(table) >= 4


def _has_states(data: Any) -> bool:
    """Whether the codes are common enough to be states, and not a slip of the finger."""
    states = getattr(data, "attrs", {}).get("states", {}).values()
    counts = [data["ch"].str.count(state) @ data["freq"].abs() for state in states]
    return 1 < len(counts) <= _MOST_STATES and min(counts) >= max(0.02 * sum(counts), 10)
