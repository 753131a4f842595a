"""`process_data`: histories, groups and occasions, checked once and ready for any model."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import DataWarning, InputError, listing, suggestion, warn
from fsa_py.data.encodings import look_paired
from fsa_py.design.factors import from_codes, level_text
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.registry import find_model
from fsa_py.rmark.groups import assign_groups, group_ages, group_columns, group_factor
from fsa_py.rmark.processed import ProcessedData, checked_intervals, finite_numbers
from fsa_py.rmark.unmarked import unmarked_counts


@checked(unmarked="released_unmarked")
def process_data(
    data: Any,
    begin_time: Any = 1,
    model: str = "CJS",
    mixtures: int = 1,
    groups: str | Sequence[str] | None = None,
    allgroups: bool = False,
    age_var: int | str | None = None,
    initial_ages: Any = 0,
    age_unit: float = 1,
    time_intervals: Any = None,
    nocc: int | None = None,
    strata_labels: Any = None,
    counts: Any = None,
    reverse: bool = False,
    areas: Any = None,
    events: Any = None,
    released_unmarked: Any = None,
) -> ProcessedData:
    """Check encounter histories, and say what model, groups and times they are for.

    Parameters
    ----------
    data
        A table with the histories, as text, in `ch`. `freq` counts the animals of each row, and
        is negative for losses on capture. Other columns are groups or individual covariates.
    begin_time
        The time of the first occasion, for all groups or for each.
    model
        CJS, CJSMixture, CJSRandom, POPAN, LinkBarker, Pradrec, Pradlambda, Pradsen, Jolly;
        Closed, Huggins, HetClosed, FullHet, HugHet, HugFullHet; Multistrata; Robust, RDHuggins;
        or Known and Burnham, whose histories have a live-dead pair for each occasion.
    mixtures
        The number of latent classes in a mixture model; 2 by default.
    groups
        The columns whose combinations are the groups; the first varies fastest.
    allgroups
        Whether to keep combinations that have no animals.
    age_var, initial_ages, age_unit
        Which of `groups` (by name, or position from 1) gives the age at first capture, the age
        for each of its levels, and the age gained per unit of time. A group called `age` is
        taken for `age_var`.
    time_intervals
        The time from each occasion to the next; 1 by default. In a robust design it is 0 within
        a session. Live-dead data have an interval after the last occasion too. `"read"` takes
        those that `io.read_histories` found, as a robust design read with sessions does by itself.
        The labels of the occasions that it found become the result's `occasion_labels`.
    strata_labels
        The states of Multistrata, with any that are never seen; by default those in `ch`.
    released_unmarked
        For POPAN, the animals counted and released with no tag on each occasion. With groups, a
        row for each, or a dict by group label. Those that a reader found are the default.
    nocc, counts, reverse, areas, events
        RMark's arguments for other models, which must keep their defaults.

    Examples
    --------
    >>> process_data({"ch": ["110", "011", "101"], "sex": ["F", "M", "F"]}, groups="sex")
    Data processed for the CJS model: 3 animals, 3 occasions
    Intervals: 1, 1
    Groups: sexF (2), sexM (1)
    Columns of data: ch, sex, group
    """
    chosen, table = find_model(model), _table(data)
    name, encoding = chosen.name, chosen.encoding
    unused = {"counts": counts, "areas": areas, "events": events, "reverse": reverse or None}
    unused["strata_labels"] = None if encoding.has_states else strata_labels
    unused["mixtures"] = None if chosen.mixtures > 1 or mixtures == 1 else mixtures
    if given := [key for key, value in unused.items() if value is not None]:
        raise InputError(f"The {name} model has no use for {listing(given)}.")
    states = encoding.states(table["ch"], _labels(strata_labels))
    _check_codes(table, chosen)
    codes = encoding.read(table["ch"], chosen.symbols, states)
    occasions = codes.shape[1]
    if encoding.interval_count(occasions) < 1:
        raise InputError("The histories have one occasion; a model needs at least two.")
    if nocc not in (None, occasions):
        raise InputError(f"`nocc` is {nocc}, but the histories have {occasions} occasions.")
    intervals = checked_intervals(_intervals(time_intervals, table, chosen), occasions, encoding)
    dimensions = encoding.dimensions(occasions, intervals)
    signed, names = _frequencies(table), group_columns(table, groups)
    unsettled = not encoding.ends_with_interval and not table.attrs.get("codes")
    if unsettled and not encoding.has_states and look_paired(codes > 0, np.abs(signed)):
        warn(
            "The histories look like pairs of live and dead encounters (LDLD), but the "
            f"{name} model takes each place for an occasion. See the models Burnham and Known.",
            DataWarning,
        )
    if encoding.ends_with_interval:
        _warn_of_dotted_deaths(table["ch"], chosen)
    if names:
        table = table.assign(**{each: group_factor(table[each]) for each in names})
        group, covariates = assign_groups(table, names, signed, allgroups)
        limits.within(len(table) * len(covariates), limits.DESIGN_CELLS, "rows times groups")
        matrix = np.zeros((len(table), len(covariates)))
        matrix[np.arange(len(table)), group] = signed
        labels = [".".join(map(str.__add__, names, row)) for row in covariates.to_numpy()]
        if "group" not in names:
            places = map(str, range(1, len(labels) + 1))
            table["group"] = group + 1 if allgroups else from_codes(group, places)
    else:
        covariates, matrix, labels = None, signed[:, None].copy(), ["group1"]
        table["freq"] = signed
    if name == "POPAN" and released_unmarked is None and (bare := _released_bare(table)).any():
        released_unmarked = dict(zip(labels, (-matrix[bare].T @ codes[bare]).tolist(), strict=True))
        released_unmarked = released_unmarked if names else released_unmarked["group1"]
        table, matrix = table[~bare], matrix[~bare]
    begin = finite_numbers(begin_time, "begin_time")
    if len(begin) not in (1, len(labels)):
        raise InputError(f"`begin_time` has {len(begin)} values for {len(labels)} groups.")
    unit = finite_numbers(age_unit, "age_unit")
    if len(unit) != 1 or unit[0] <= 0:
        raise InputError("`age_unit` must be one number above 0.")
    result = ProcessedData(
        {
            "data": table,
            "model": name,
            "mixtures": _mixtures(mixtures, chosen.mixtures),
            "freq": pd.DataFrame(matrix, pd.RangeIndex(1, len(table) + 1), labels, copy=False),
            "nocc": dimensions.occasions,
            "nocc.secondary": np.array(dimensions.sessions) if dimensions.sessions else None,
            "time.intervals": intervals,
            "begin.time": begin.item() if len(begin) == 1 else begin,
            "age.unit": unit.item(),
            "initial.ages": group_ages(initial_ages, age_var, covariates),
            "group.covariates": covariates,
            "nstrata": len(states) or 1,
            "strata.labels": list(states) or None,
            "counts": None,
            "reverse": False,
            "areas": None,
            "events": None,
        }
    )
    if released_unmarked is not None:
        groups = result.group_labels()
        result["released.unmarked"] = unmarked_counts(released_unmarked, groups, occasions)
    result.histories()
    return result


def _warn_of_dotted_deaths(histories: "pd.Series[str]", model: Model) -> None:
    """A dot in the second place of a pair is read as 0, as if a death could be seen."""
    recoveries = any(each.name == "r" for each in model.parameters)
    pattern = re.compile(r"(..)*1(..)*\." if recoveries else r"(..)*1\.")
    if odd := [each for each in dict.fromkeys(histories) if "." in each and pattern.match(each)]:
        remedy = "fix r at 0 there" if recoveries else "write 00 for that pair"
        warn(
            f"The histories {listing(odd)} have a dot in the second place of a pair. It counts as "
            f"0: deaths were looked for, and none was found. If they were not, {remedy}.",
            DataWarning,
        )


def _released_bare(table: pd.DataFrame) -> Bools:
    """The rows that a reader made for animals released without a tag, which are no losses."""
    reading = table.attrs.get("read", {}).get("reading", {})
    if reading.get("untagged") != "unmarked" or not {reading.get("tag"), "freq"} <= {*table}:
        return np.zeros(len(table), bool)
    return np.asarray(table[reading["tag"]].isna() & (table["freq"] < 0), bool)


def _check_codes(table: pd.DataFrame, model: Model) -> None:
    """Refuse histories that a reader made for another kind of model."""
    codes = table.attrs.get("codes")
    if codes in ("live-dead", "known-fate") and not model.encoding.ends_with_interval:
        raise InputError(
            f"These histories are pairs of live and dead encounters, which the {model.name} model "
            "does not take. See the models Burnham and Known, or read them with codes='live'."
        )
    if model.encoding.has_states or not isinstance(table["ch"].iloc[0] if len(table) else 0, str):
        return
    sample = "".join(each for each in table["ch"].iloc[:1000] if isinstance(each, str))
    states = sorted(set(sample) - {"0", "."})
    more_than_slips = sum(map(sample.count, states)) > 1.1 * sample.count("1") + 2
    if len(states) > 1 and all(map(str.isalnum, states)) and more_than_slips:
        raise InputError(
            f"The histories hold state codes ({listing(states)}), and those of the "
            f"{model.name} model may hold only 0 and 1. See the model Multistrata."
        )


def _intervals(given: Any, table: pd.DataFrame, model: Model) -> Any:
    """The intervals given, or those that a reader found."""
    read = table.attrs.get("time_intervals", ())
    if isinstance(given, str) and given == "read":
        if not len(read):
            raise InputError("time_intervals='read', but no intervals were read with this table.")
        return read
    if given is None and model.encoding.has_sessions and table.attrs.get("sessions"):
        return read
    if given is None and len(set(read)) > 1 and not model.closed:
        warn(
            f"The dates of these histories are unequally spaced ({listing(read)}), but every "
            "interval is taken as 1. Give time_intervals='read', or data.attrs['time_intervals'].",
            DataWarning,
        )
    return given


def _labels(given: Any) -> list[str] | None:
    return None if given is None else [level_text(label) for label in np.ravel(given).tolist()]


def _mixtures(given: Any, default: int) -> int:
    """As in RMark, 1 stands for the model's default."""
    if not isinstance(given, numbers.Real) or given not in range(1, 21):
        raise InputError(f"`mixtures` must be a whole number from 2 to 20, not {given!r:.40}.")
    return default if given == 1 else int(float(given))


def _table(data: Any) -> pd.DataFrame:
    if isinstance(data, ProcessedData):
        raise InputError("`data` is already processed; its table is `data.data`.")
    if isinstance(data, list | tuple | np.ndarray | pd.Series) and np.ndim(data) == 1:
        data = {"ch": data}
    if isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError as error:
            raise InputError(f"The columns of `data` do not make a table: {error}.") from None
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"`data` must be a table with a column `ch`, not a {type(data).__name__}. "
            "Read a file with convert_inp, import_chdata or fsa_py.io.read_histories."
        )
    if data.columns.has_duplicates:
        raise InputError(
            f"`data` repeats the columns {listing(data.columns[data.columns.duplicated()])}."
        )
    if "ch" not in data.columns:
        raise InputError(f"`data` has no column `ch` of histories.{suggestion('ch', data.columns)}")
    if {"freq", "Freq"} <= set(data.columns):
        raise InputError("`data` has both `freq` and `Freq`; keep the one that counts the animals.")
    limits.within(len(data), limits.ANIMALS, "rows of histories")
    return data.rename(columns={"Freq": "freq"}).copy()


def _frequencies(table: pd.DataFrame) -> Floats:
    if "freq" not in table.columns:
        return np.ones(len(table))
    column = table["freq"].infer_objects()
    if column.dtype.kind not in "iuf":
        raise InputError(
            "`freq` must hold numbers. With import_chdata, give it the field type 'n'."
        )
    signed = column.to_numpy(float, na_value=np.nan)
    if (odd := np.flatnonzero(~np.isfinite(signed))).size:
        raise InputError(f"`freq` is missing in rows {listing(odd + 1)}.")
    if not signed.any():
        raise InputError("`freq` is 0 in every row, so there are no animals.")
    return signed
