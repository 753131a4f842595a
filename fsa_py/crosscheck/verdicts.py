"""What a comparison comes to: one of six verdicts, with its evidence."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import pandas as pd

from fsa_py.core.files import Savable
from fsa_py.core.plain_text import as_ascii
from fsa_py.core.rformat import NOT_MATHEMATICS, html_text
from fsa_py.crosscheck.mirrors import (
    Mismatch,
)
from fsa_py.crosscheck.records import Call


class Verdict(StrEnum):
    SAME = "same"
    KNOWN_FAULT = "known fault of R"
    BETTER = "better optimum"
    DIFFERENT = "different"
    UNSUPPORTED = "not supported"
    REFUSED = "Python refuses"


# Calls that are the same, but are no evidence that Python's numbers are R's or MARK's.
BOTH_REFUSE = "refused by both"
ON_STAND_IN = "same on fsa_py's own fit"


@dataclass(frozen=True, repr=False)
class Comparison(Savable):
    """One call, made in both languages. It is true if Python's result can stand for R's.

    `mismatches` are those that nothing explains, and `explained` the rest. `faults` are
    the entries in docs/differences.md that apply. `python` is Python's result, if it `returned`,
    and `warnings` are those that it gave. `stand_in` says that the call made or used a fit for
    which fsa_py stood in for MARK.
    """

    call: Call
    verdict: Verdict
    detail: str = ""
    mismatches: tuple[Mismatch, ...] = ()
    explained: tuple[Mismatch, ...] = ()
    faults: tuple[str, ...] = ()
    python: Any = field(default=None, compare=False)
    returned: bool = False
    warnings: tuple[str, ...] = ()
    stand_in: bool = False

    def __bool__(self) -> bool:
        return self.verdict not in (Verdict.DIFFERENT, Verdict.UNSUPPORTED, Verdict.REFUSED)

    @property
    def counted_as(self) -> str:
        """The verdict, or one of the two kinds of sameness that are counted apart."""
        if self.verdict is Verdict.SAME and self.call.error is not None:
            return BOTH_REFUSE
        return ON_STAND_IN if self.verdict is Verdict.SAME and self.stand_in else self.verdict.value

    @property
    def summary(self) -> str:
        """The verdict and its reason."""
        return f"{self.verdict}: {self.detail}" if self.detail else self.verdict.value

    def __repr__(self) -> str:
        parts = (self.call.place, self.call.function, self.summary)
        return one_line(": ".join(part for part in parts if part))

    def _repr_html_(self) -> str:
        table = _html(self.to_frame()) if self.mismatches or self.explained else ""
        warned = (html_text(one_line(text), "Warning:") for text in self.warnings)
        return html_text(repr(self)) + table + "".join(warned)

    def to_frame(self) -> pd.DataFrame:
        """One row for each place where the two results differ."""
        return pd.DataFrame(self._rows(), columns=["field", "R", "Python", "explained"])

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {"field": where(m), "R": _plain(m.r), "Python": _plain(m.python), "explained": known}
            for known, group in ((False, self.mismatches), (True, self.explained))
            for m in group
        ]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        about = ("file", "line", "source", "package", "version", "function")
        return {name: getattr(self.call, name) for name in about} | {
            "verdict": self.verdict.value,
            "counted_as": self.counted_as,
            "detail": self.detail,
            "warnings": list(self.warnings),
            "faults": list(self.faults),
            "differences": self._rows(),
        }


@dataclass(repr=False)
class Report(Savable):
    """The comparisons of many calls. It is true if some were made, and none differs or is
    refused by Python alone.
    """

    comparisons: list[Comparison] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[Comparison]:
        return iter(self.comparisons)

    def __len__(self) -> int:
        return len(self.comparisons)

    def __getitem__(self, index: int) -> Comparison:
        return self.comparisons[index]

    def __bool__(self) -> bool:
        return any(self) and all(each or each.verdict is Verdict.UNSUPPORTED for each in self)

    @property
    def counts(self) -> dict[str, int]:
        """The number of calls with each verdict; see `Comparison.counted_as`."""
        counted = Counter(each.counted_as for each in self)
        same, *others = (verdict.value for verdict in Verdict)
        return {kind: counted[kind] for kind in (same, ON_STAND_IN, BOTH_REFUSE, *others)}

    def _ending(self) -> list[str]:
        counts = ", ".join(f"{n} {verdict}" for verdict, n in self.counts.items() if n)
        total = f"{len(self)} call{'' if len(self) == 1 else 's'}{': ' if counts else ''}{counts}."
        if warned := sum(bool(each.warnings) for each in self):
            total += f" Python warned of {warned}."
        empty = all(each.verdict is Verdict.UNSUPPORTED for each in self)
        return [*map(one_line, self.notes), total + " Nothing could be compared." * empty]

    def __repr__(self) -> str:
        return "\n".join([*self._lines(), *self._ending()])

    def _lines(self) -> Iterator[str]:
        """A line for each call. A warning is spelled out where it is first given."""
        first: dict[str, Comparison] = {}
        for each in self:
            yield repr(each)
            for text in each.warnings:
                earlier = first.setdefault(text, each)
                again = f"as for {earlier.call.function} at {earlier.call.place}"
                yield "    Warning: " + one_line(text if earlier is each else again)

    def _repr_html_(self) -> str:
        return _html(self.to_frame()) + "".join(map(html_text, self._ending()))

    def to_frame(self) -> pd.DataFrame:
        """One row for each call."""
        columns = ["file", "line", "package", "function", "verdict", "detail", "warnings"]
        rows = [each.to_dict() | {"warnings": " ".join(each.warnings)} for each in self]
        return pd.DataFrame(rows, columns=columns)

    def to_dict(self) -> dict[str, Any]:
        """Plain data, fit for JSON."""
        calls = [each.to_dict() for each in self]
        return {"agrees": bool(self), "counts": self.counts, "notes": self.notes, "calls": calls}


def _html(table: pd.DataFrame) -> str:
    return table.to_html(index=False, classes=NOT_MATHEMATICS)


def where(mismatch: Mismatch) -> str:
    """A mismatch's place, as R would index it."""
    index = f'"{mismatch.label}"' if mismatch.label else mismatch.row
    return (mismatch.field or "result") + (f"[{index}]" if index else "")


def describe(mismatch: Mismatch) -> str:
    """The field and both values."""

    def show(value: Any) -> str:
        if isinstance(value, float) and math.isfinite(value):
            return f"{value:.12g}"
        text = "NA" if value is None else str(_plain(value))
        return text if len(text) <= 200 else text[:197] + "..."

    return f"{where(mismatch)}: R {show(mismatch.r)}, Python {show(mismatch.python)}"


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Inf" if value > 0 else "-Inf"
    return value if value is None or isinstance(value, int | float | str) else str(value)


def one_line(text: str) -> str:
    """Text from a record as one line of ASCII, with nothing that a terminal would obey."""
    return as_ascii(" ".join(text.split()))
