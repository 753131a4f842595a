"""Processed data: what `process_data` returns, and what models take from it."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.core.rlist import RList
from fsa_py.data.dimensions import Dimensions
from fsa_py.data.encodings import BINARY, Encoding
from fsa_py.data.histories import Histories
from fsa_py.design.design_data import Survey
from fsa_py.likelihoods.registry import find_model
from fsa_py.rmark.unmarked import with_unmarked


@dataclass(frozen=True, eq=False)
class _Pooled:
    """Pooled histories, with copies of what they were made from, since users edit that in R."""

    histories: Histories
    settings: tuple[str, Dimensions]
    ch: "pd.Series[Any]"
    freq: Floats
    freq_column: "pd.Series[Any] | None"


class ProcessedData(RList):
    """RMark's processed data: `data`, `model`, `freq`, `nocc`, `time_intervals` and so on.

    Equal histories are pooled once, so that a model without individual covariates
    costs the same however many animals there are.
    """

    _pooled: _Pooled | None = None

    def survey(self) -> Survey:
        """The occasions and groups."""
        encoding = find_model(self.model).encoding
        intervals = checked_intervals(self.time_intervals, self._columns(), encoding)
        dimensions = replace(
            encoding.dimensions(self._columns(), intervals),
            states=tuple(map(str, np.ravel(self.strata_labels))) if encoding.has_states else (),
            mixtures=int(self.get("mixtures") or 1),
        )
        return Survey(
            intervals,
            np.asarray(self.begin_time, dtype=float),
            np.asarray(self.initial_ages, dtype=float),
            self.age_unit,
            self.group_covariates,
            None if dimensions == Dimensions(len(intervals) + 1) else dimensions,
        )

    def _columns(self) -> int:
        """The occasions in a history, which in a robust design are more than `nocc`."""
        secondary = self.get("nocc.secondary")
        return int(self.nocc if secondary is None else np.sum(secondary))

    @property
    def occasion_labels(self) -> list[str] | None:
        """The occasions as the file named or dated them, if a reader found that."""
        labels = self.data.attrs.get("occasions")
        return None if labels is None else list(labels)

    def group_labels(self) -> list[str]:
        """Each group's name in printed results, such as "sexFemale"."""
        return ["Group 1"] if self.group_covariates is None else list(self.freq.columns)

    def histories(self, covariates: Sequence[str] = (), shifted: str | None = None) -> Histories:
        """The pooled histories, with the individual covariates named.

        A time-varying covariate may be missing for animals not yet caught. Those cells get
        its mean; or for the one that is `shifted`, another value, to see whether they matter.
        """
        survey = self.survey()
        known, settings = self._pooled, (self.model, survey.dimensions)
        ch, column, freq = self.data["ch"], self.data.get("freq"), self.freq.to_numpy(float)
        if known and column is not None and not _unchanged(column, known.freq_column):
            self._check_counts_agree(column)
            known = None
        if covariates:
            return self._with_unmarked(self._pool(covariates, shifted))
        if not (
            known
            and known.settings == settings
            and _unchanged(ch, known.ch)
            and np.array_equal(freq, known.freq)
        ):
            column = None if column is None else column.copy()
            known = _Pooled(self._pool(()), settings, ch.copy(), freq.copy("K"), column)
            self._pooled = known
        return self._with_unmarked(replace(known.histories, intervals=survey.intervals))

    def _with_unmarked(self, data: Histories) -> Histories:
        return with_unmarked(data, self.model, self.get("released.unmarked"), self.group_labels())

    def _check_counts_agree(self, column: "pd.Series[Any]") -> None:
        if not np.array_equal(column, self.freq.sum(axis=1)):
            raise InputError(
                "The column `freq` changed after process_data, but models count the animals in "
                "the element `freq`. Process the data again."
            )

    def _pool(self, covariates: Sequence[str], shifted: str | None = None) -> Histories:
        model, freq = find_model(self.model), self.freq.to_numpy(float)
        survey = self.survey()
        codes = model.encoding.read(self.data["ch"], model.symbols, survey.dimensions.states)
        if codes.shape != (len(freq), self._columns()):
            raise InputError("The histories changed after process_data; process them again.")
        # np.nonzero is several times slower on a wide table of floats.
        rows, group = np.divmod(np.flatnonzero(freq != 0), freq.shape[1])
        signed, codes = freq[rows, group], codes[rows]
        if (never := rows[codes.max(axis=1) < 1]).size:
            raise InputError(
                f"The animals in rows {listing(never + 1)} were never seen: their histories hold "
                "no capture. Leave them out."
            )
        if not model.losses and (signed < 0).any():
            raise InputError(
                f"The {model.name} model does not allow losses on capture, which rows "
                f"{listing(rows[signed < 0] + 1)} mark with a negative frequency."
            )
        late = codes[:, 0] < 1
        values = {
            name: _covariate(
                self.data[name], rows, abs(signed), late & name[-1].isdigit(), name == shifted
            )
            for name in covariates
        }
        each = Histories(
            codes, abs(signed), signed < 0, group, freq.shape[1], survey.intervals, values,
            survey.declared,
        )  # fmt: skip
        return each.pooled(covariates)

    def __repr__(self) -> str:
        animals = self.freq.abs().sum().set_axis(self.group_labels())
        lost = -self.freq.clip(upper=0).to_numpy().sum()
        lines = [
            f"Data processed for the {self.model} model: {animals.sum():,.10g} animals, "
            f"{self._columns()} occasions" + (f", {lost:,.10g} lost on capture" if lost else ""),
            "Intervals: " + listing((f"{each:g}" for each in self.time_intervals), 20),
            *self._dimension_lines(),
            "Groups: " + listing((f"{name} ({n:,.10g})" for name, n in animals.items()), 20),
            "Columns of data: " + listing(self.data.columns, 20),
        ]
        return "\n".join(lines)

    def _dimension_lines(self) -> list[str]:
        sizes = self.survey().dimensions
        parts = {"Occasions in each session": sizes.sessions, "States": sizes.states}
        parts["Mixtures"] = (sizes.mixtures,) * (sizes.mixtures > 1)
        return [f"{name}: {listing(values, 30)}" for name, values in parts.items() if values]

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def _unchanged(column: "pd.Series[Any]", copy: "pd.Series[Any] | None") -> bool:
    """Whether a column still equals its copy, in a few milliseconds for a million rows."""
    if copy is None or column.dtype != copy.dtype or len(column) != len(copy):
        return False
    if not isinstance(column.array, pd.arrays.NumpyExtensionArray):
        return bool(column.array.equals(copy.array))
    now, then = np.asarray(column), np.asarray(copy)
    # A string cannot change, and the copy keeps it alive: the same address is the same text.
    return now.tobytes() == then.tobytes() if now.dtype == object else np.array_equal(now, then)


def _covariate(
    column: "pd.Series[Any]", rows: Ints, animals: Floats, may_lack: Bools, shifted: bool
) -> Floats:
    column = column.infer_objects()
    if column.dtype.kind not in "biuf":
        raise InputError(
            f"The individual covariate '{column.name}' is not numeric. Name it in `groups`, "
            "or code it as columns of 0 and 1."
        )
    values = column.to_numpy(float, na_value=np.nan)[rows]
    if not (known := np.isfinite(values)).all():
        if not known.any() or (~known & ~may_lack).any() or np.isinf(values).any():
            raise missing_covariate(column, rows)
        stand_in = np.average(values[known], weights=animals[known])
        values[~known] = stand_in + shifted * (1 + np.ptp(values[known]))
    return values


def missing_covariate(column: "pd.Series[Any]", rows: Ints) -> InputError:
    """The error for a covariate that some of these rows lack."""
    known = np.isfinite(column.to_numpy(float, na_value=np.nan)[rows])
    return InputError(
        f"The individual covariate '{column.name}' is missing in rows "
        f"{listing(rows[~known] + 1)}. Fill it in, or leave those animals out."
    )


def processed(data: object, argument: str = "data") -> ProcessedData:
    """`data`, if `process_data` made it."""
    if not isinstance(data, ProcessedData):
        raise InputError(
            f"`{argument}` must be the result of process_data, not a {type(data).__name__}."
        )
    return data


def finite_numbers(given: Any, argument: str) -> Floats:
    try:
        values = np.array(given, dtype=float).ravel()
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.isfinite(values).all():
        raise InputError(f"`{argument}` must hold numbers, none of them missing: {given!r:.80}.")
    return values


def checked_intervals(given: Any, occasions: int, encoding: Encoding = BINARY) -> Floats:
    needed = encoding.interval_count(occasions)
    intervals = np.ones(needed) if given is None else finite_numbers(given, "time_intervals")
    if len(intervals) != needed:
        raise InputError(
            f"`time_intervals` has {len(intervals)} values, but histories of {occasions} "
            f"occasions have {needed} intervals."
        )
    if (odd := np.flatnonzero(intervals < 0 if encoding.has_sessions else intervals <= 0)).size:
        hint = " Intervals of 0 mark the sessions of the models Robust and RDHuggins."
        raise InputError(
            f"`time_intervals` must be above 0; those at {listing(odd + 1)} are not."
            + hint * bool(intervals.min() == 0)
        )
    return intervals
