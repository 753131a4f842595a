"""The reading of a table: which column plays which role, and every other choice."""

import csv
import dataclasses
import os
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError, UnknownArgumentError, suggestion
from fsa_py.core.files import PathLike, write_text
from fsa_py.io.doubts import ShapeError
from fsa_py.io.formats.text import read_text
from fsa_py.io.spelling import option

Column = str | int
Columns = Column | Sequence[Column]
# A yes/no column; or a column and the values that mean yes, also written "fate=dead,killed".
Status = Column | Mapping[str, Sequence[object]]
DateOrder = bool | Literal["year"] | None

# Each shape of table, and the kind of data that it gives.
SHAPES = {
    **dict.fromkeys(("captures", "lists", "dates", "strings", "wide", "inp"), "histories"),
    **dict.fromkeys(("counts", "marks"), "counts"),
    **dict.fromkeys(("passes", "series", "fish"), "catches"),
    "batch": "batch",
    "method_b": "method_b",
}
CHOICES = {
    "shape": tuple(SHAPES),
    "pool": ("day", "week", "month", "year"),
    "tag_case": ("ignore", "keep"),
    "tag_spelling": ("ignore", "keep"),
    "label_spelling": ("ignore", "keep"),
    "untagged": ("drop", "keep", "blank", "unmarked", "marked"),
    "trust": ("tags", "flag", "either"),
    "totals": ("drop", "keep"),
    "select_by": ("rows", "animals"),
    "codes": ("binary", "states", "live", "live-dead", "known-fate", "known-fate-checks"),
}
FILE_OPTIONS = ("sheet", "encoding", "sep", "decimal", "header")
# The options that apply to a table of any shape.
GENERAL = (
    *FILE_OPTIONS,
    *("shape", "select", "exclude", "classes", "by", "covariates", "ignore", "fill", "totals"),
    *("dayfirst", "yearfirst", "swap_dates", "label_spelling"),
)


@dataclass(frozen=True)
class Reading:
    """The options of every reader, each None unless it was given.

    docs/input-formats.md gives their meanings. Inference proposes only what is None,
    and looks only at columns that no option names.

    Attributes
    ----------
    purpose
        No option, but what the caller will estimate, which decides what is worth a question:
        "closed" from counts of marked and unmarked animals; "counted" from 0/1 histories, with
        no use for intervals; "model" from those with intervals; "survival" from a model that
        conditions on first capture; "states" from one that has states; "any" for whatever
        suits the data.
    """

    shape: str | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header: int | None = None

    select: Any = None
    exclude: Any = None
    select_by: str | None = None
    classes: Any = None
    fill: Any = None
    totals: str | None = None
    label_spelling: str | None = None

    ch: Any = None
    zfill: int | None = None
    freq: Any = None
    tag: Any = None
    other_tag: Any = None
    tags_within: Any = None
    tag_case: str | None = None
    tag_spelling: str | None = None
    untagged: str | None = None

    date: Any = None
    occasion: Any = None
    occasions: Any = None
    sessions: Any = None
    pool: str | None = None
    breaks: Any = None
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    swap_dates: bool | None = None

    recapture: Any = None
    trust: str | None = None
    seen: Any = None
    lost: Any = None
    recovered: Any = None
    state: Any = None
    states: Any = None
    codes: str | None = None

    marked: Any = None
    caught: Any = None
    unmarked: Any = None
    recaptured: Any = None
    released: Any = None
    new_marks: Any = None

    catch: Any = None
    effort: Any = None
    tally: Any = None
    passes_made: int | None = None
    layout: str | None = None

    groups: Any = None
    by: Any = None
    strata: Any = None
    covariates: Any = None
    ignore: Any = None

    purpose: str | None = None

    @classmethod
    def of(cls, options: Mapping[str, Any], purpose: str | None = None) -> "Reading":
        """The reading of these keywords, over any saved one that "reading" holds or names."""
        given = {name: value for name, value in options.items() if value is not None}
        given = load_reading(given.pop("reading", {})) | given
        for name in given.keys() - set(OPTIONS):
            raise UnknownArgumentError(
                f"The readers have no argument `{name}`.{suggestion(name, OPTIONS)}"
            )
        for name in given.keys() & CHOICES.keys():
            given[name] = match_arg(given[name], CHOICES[name], name)
        for name in given.keys() & {"dayfirst", "yearfirst", "swap_dates"}:
            if given[name] not in (True, False):
                raise InputError(f"`{name}` must be True or False, not {given[name]!r}.")
        return cls(**given, purpose=purpose)

    @property
    def date_order(self) -> DateOrder:
        return "year" if self.yearfirst else self.dayfirst

    def given(self) -> dict[str, Any]:
        """The options that are set."""
        return {name: value for name in OPTIONS if (value := getattr(self, name)) is not None}

    def but(self, **options: Any) -> "Reading":
        return dataclasses.replace(self, **options)

    def ignoring(self, *columns: str) -> dict[str, Any]:
        """The option that leaves out these columns, and those that are left out already."""
        every = [*as_list(self.ignore), *columns]
        return {"ignore": every[0] if len(every) == 1 else every}

    def allow(self, names: str, source: str, shape: str) -> None:
        """Refuse any option but those `names` and the general ones: it would have no effect."""
        for name, value in self.given().items():
            if name not in (*names.split(), *GENERAL):
                raise ShapeError(f"{option(name, value)} does not apply: {source} holds {shape}.")


OPTIONS = tuple(each.name for each in fields(Reading) if each.name != "purpose")


def as_list(value: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def split_values(text: str) -> list[str]:
    """The parts of `a,b,"c, d"`."""
    parts = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return [part.strip() for part in parts if part.strip()]


def record(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options as plain data that TOML and JSON can hold, in the order of `Reading`."""
    return {name: _plain(options[name]) for name in OPTIONS if options.get(name) is not None}


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.number | np.bool_ | np.str_) else value
    return value if isinstance(value, str | int | float) else str(value)


def load_reading(saved: Any) -> dict[str, Any]:
    """The options in a mapping, or in the table [reading] of a TOML file."""
    if isinstance(saved, Mapping):
        return dict(saved)
    if not isinstance(saved, str | os.PathLike):
        raise InputError("`reading` is a saved reading: a dict of options, or its TOML file.")
    try:
        document = tomllib.loads(read_text(saved))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{saved} is not a saved reading, in TOML: {error}.") from None
    options = document.get("reading", document)
    if not isinstance(options, dict):
        raise InputError(f"{saved} has no table [reading].")
    return options


def reading_text(options: Mapping[str, Any]) -> str:
    """A reading as the text of a TOML file."""
    import tomli_w

    return tomli_w.dumps({"reading": record(options)})


def save_reading(data: Any, path: PathLike, overwrite: bool = False) -> None:
    """Keep the reading of `data`, a reader's result, in a TOML file for any reader's `reading=`.

    Examples
    --------
    >>> from fsa_py import io
    >>> fish = io.read_histories({"tag": ["a", "b", "a"], "year": [2020, 2020, 2021]})
    >>> save_reading(fish, "fish.toml")
    >>> io.read({"tag": ["c", "c"], "year": [2022, 2023]}, reading="fish.toml")["ch"].tolist()
    ['11']
    """
    write_text(path, reading_text(facts_of(data)["reading"]), overwrite)


def facts_of(data: Any) -> dict[str, Any]:
    """`attrs["read"]` of any reader's result, which may be a pair or a dict of tables."""
    tables = list(data.values()) if isinstance(data, dict) else data
    first = tables[0] if isinstance(tables, list | tuple) and tables else tables
    if "read" not in getattr(first, "attrs", {}):
        raise InputError("`data` must be what one of the readers of fsa_py.io returned.")
    facts: dict[str, Any] = first.attrs["read"]
    return facts
