"""The data of one site, with what a report knows of its occasions and groups."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any
from warnings import WarningMessage, catch_warnings, simplefilter

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import FsaWarning, InputError
from fsa_py.reporting.findings import Block
from fsa_py.reporting.settings import Settings

# A rate per day is unreadable when occasions are a year apart.
_LONGER_UNITS = {"day": (("year", 365.25), ("30 days", 30), ("week", 7)), "month": (("year", 12),)}


@dataclass(frozen=True, eq=False)
class Calendar:
    """The occasions' names and the `intervals` between them, in the `unit` that rates are per."""

    labels: list[str]
    intervals: Floats
    unit: str = "interval"
    begin: float = 1.0

    @property
    def names(self) -> dict[float, str]:
        """By each time the name of its occasion, or of the first occasion of its session."""
        times = (self.begin + np.r_[0, np.cumsum(self.intervals)]).round(8).tolist()
        if not self.intervals.all() and self.labels == _numbered(len(self.labels)):
            return {time: str(n) for n, time in enumerate(dict.fromkeys(times), 1)}
        labels = [*self.labels, "the end"][: len(times)]
        return dict(sorted(dict(zip(times[::-1], labels[::-1], strict=True)).items()))

    @property
    def noun(self) -> str:
        return "occasion" if self.intervals.all() else "session"

    def starts(self, times: "pd.Series[Any]", ending: bool) -> "pd.Series[float]":
        """Times as numbers; if they are those `ending` intervals, the times that began them."""
        numbers, known = pd.to_numeric(times.astype(object)).round(8), list(self.names)
        return numbers.map(dict(zip(known[1:], known, strict=False))) if ending else numbers

    def named(
        self, table: pd.DataFrame, column: str, spans: bool, ending: bool = False
    ) -> pd.DataFrame:
        """The table with a numeric `time` for its `column`, and the `occasion` or `interval`."""
        names, time = self.names, self.starts(table[column], ending)
        if spans:
            ends = [*list(names.values())[1:], "the end"]
            names = {t: f"{a} to {b}" for (t, a), b in zip(names.items(), ends, strict=True)}
        place = list(table.columns).index(column)
        table = table.drop(columns=column)
        label = time.map(lambda at: names.get(at, f"{at:g}"), na_action="ignore")
        table.insert(place, "interval" if spans else self.noun, label)
        table.insert(place, "time", time)
        return table


def _numbered(count: int) -> list[str]:
    return [str(number) for number in range(1, count + 1)]


def calendar(attrs: Any, settings: Settings, occasions: int, intervals: int) -> Calendar:
    """From the settings, or else from what was read."""
    labels = settings.labels or attrs.get("occasions") or _numbered(occasions)
    years = [re.fullmatch(r"[A-Za-z]+[_. ]?((?:19|20)\d\d)", str(label)) for label in labels]
    if not settings.labels and all(years):  # columns such as y1998
        labels = [year[1] for year in years if year]
    if len(labels) != occasions:
        raise InputError(f"`labels` has {len(labels)} names for {occasions} occasions.")
    steps, unit = settings.time_intervals, "unit of time"
    if steps is not None and len(steps) != intervals:
        raise InputError(f"`time_intervals` has {len(steps)} values for {intervals} intervals.")
    if steps is None:
        steps, unit = attrs.get("time_intervals"), str(attrs.get("time_unit") or "unit of time")
        if steps is not None and len(steps) == intervals - 1:  # the last is as long as the rest
            steps = [*steps, float(np.median(steps))]
    if steps is None or len(steps) != intervals:
        steps, unit = np.ones(intervals), "interval"
    lengths, unit = np.asarray(steps, float), unit.lower().removesuffix("s")
    typical = np.median(lengths[lengths > 0]) if lengths.any() else 0
    for longer, size in _LONGER_UNITS.get(unit, ()):
        if typical >= 0.8 * size:
            lengths, unit = (lengths / size).round(6), longer
            break
    return Calendar([str(label) for label in labels], lengths, unit)


@dataclass(frozen=True, eq=False)
class Study:
    """One site's `data`, as a reader gives them; `blocks` are the user's models, if any."""

    data: Any
    settings: Settings
    attrs: dict[Any, Any] = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)

    @property
    def groups(self) -> list[str]:
        """The grouping columns that vary here."""
        return [name for name in self.settings.group_by or () if self.data[name].nunique() > 1]

    @property
    def effects(self) -> list[str]:
        return list(self.settings.effects or ())

    def calendar(self, pairs: bool = False) -> Calendar:
        """That of histories, which with `pairs` end in an interval."""
        occasions = len(self.data["ch"].iloc[0]) // (1 + pairs)
        return calendar(self.attrs, self.settings, occasions, occasions - (not pairs))


@contextmanager
def recording() -> Iterator[list[WarningMessage]]:
    """Hold back the warnings of a block, so that the report can put them in its own words."""
    with catch_warnings(record=True) as caught:
        simplefilter("always", FsaWarning)
        yield caught


def messages(caught: list[WarningMessage]) -> list[str]:
    ours = (str(each.message) for each in caught if issubclass(each.category, FsaWarning))
    return list(dict.fromkeys(ours))
