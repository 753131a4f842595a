"""FSA's conventions for options, formulas and labels."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import FsaWarning, InputError, suggestion, warn
from fsa_py.core.frames import as_pandas
from fsa_py.core.rformat import as_character, r_round
from fsa_py.data.counts import as_level, as_number

P = ParamSpec("P")
R = TypeVar("R")
Options = str | Iterable[str]

_VARIABLE = re.compile(r"`([^`]+)`|([\w.]+)")


def as_list(values: Any) -> list[Any]:
    """One value or several, as a list."""
    return [values] if isinstance(values, str) or not np.iterable(values) else list(values)


def match_several(values: Options, choices: Sequence[str], argument: str) -> list[str]:
    """The choices that one or more prefixes name, in the order given."""
    matched = [match_arg(value, choices, argument) for value in as_list(values)]
    if not matched:
        raise InputError(f"`{argument}` is empty.")
    return list(dict.fromkeys(matched))


def decimals(digits: object) -> int:
    return round(as_number(digits, "digits"))


def chosen_level(level: float | None, conf_level: float) -> float:
    """The confidence level of a `confint` method, which has two names for it."""
    if level is None:
        return as_level(conf_level)
    if conf_level not in (0.95, level):
        raise InputError("`level` and `conf_level` are the same thing; give one.")
    return as_level(level, "level")


def warn_of_fixed_level(fixed: float, function: str, *asked: float | None) -> None:
    """For limits that were computed with the fit, so that `confint` cannot change their level."""
    if any(level not in (None, fixed) for level in asked):
        warn(
            f"These limits are at the level {fixed:g}. For another, give `conf_level` to"
            f" {function}().",
            FsaWarning,
        )


def limit_labels(level: float) -> list[str]:
    percent = as_character(r_round(100 * level, 1))
    return [f"{percent}% LCI", f"{percent}% UCI"]


def from_one(rows: int) -> pd.RangeIndex:
    """R's labels for rows that have no names."""
    return pd.RangeIndex(1, rows + 1)


def unlabelled(labels: "pd.Index[Any]") -> bool:
    """Whether the labels are only those that pandas counts from 0."""
    return labels.dtype.kind == "i" and labels.equals(pd.RangeIndex(len(labels)))


def table(rows: Any, columns: Sequence[str], index: Sequence[str] | None = None) -> pd.DataFrame:
    """A numeric matrix under R's labels."""
    cells = np.array(rows, dtype=float).reshape(-1, len(columns))
    labels = from_one(len(cells)) if index is None else pd.Index(index)
    return pd.DataFrame(cells, index=labels, columns=list(columns))


def as_frame(data: Any, argument: str) -> pd.DataFrame:
    """A table in any usual form; columns without names get R's V1, V2, ..."""
    if not isinstance(data, pd.DataFrame):
        if isinstance(data, str) or not np.iterable(data):
            raise InputError(
                f"`{argument}` must be a table, not a {type(data).__name__}. Read a file first,"
                " with pandas.read_csv or fsa_py.io.read_histories."
            )
        if not isinstance(data, Mapping) and not hasattr(data, "shape"):
            data = list(data)
            widths = [len(row) if isinstance(row, list | tuple | np.ndarray) else 0 for row in data]
            odd = next((row for row, width in enumerate(widths) if width != widths[0]), None)
            if odd is not None:
                raise InputError(
                    f"The rows of `{argument}` differ in length: row 1 has {widths[0]} values,"
                    f" and row {odd + 1} has {widths[odd]}."
                )
        try:
            data = pd.DataFrame(dict(data) if isinstance(data, Mapping) else data)
        except (ValueError, TypeError) as error:
            raise InputError(f"`{argument}` cannot be read as a table: {error}.") from None
    frame: pd.DataFrame = data
    if unlabelled(frame.columns):
        return frame.set_axis([f"V{place}" for place in from_one(frame.shape[1])], axis=1)
    return frame


def column(frame: pd.DataFrame, name: object, argument: str) -> "pd.Series[Any]":
    """The one column of that name."""
    names = [str(label) for label in frame.columns]
    if str(name) not in names:
        raise InputError(
            f"`{argument}`: there is no column '{name}'.{suggestion(str(name), names)}"
        )
    if names.count(str(name)) > 1:
        raise InputError(f"`{argument}`: several columns are named '{name}'.")
    return frame.iloc[:, names.index(str(name))]


def looked_up(value: Any, data: pd.DataFrame | None, argument: str) -> Any:
    """The column of `data` that `value` names, or `value` itself if it is not a name."""
    if not isinstance(value, str):
        return value
    if data is None:
        raise InputError(f"`{argument}` is the text '{value}'. Give numbers, or `data=` as well.")
    return column(data, value, argument)


def formula_variables(formula: str, model: str) -> list[str]:
    """The column names in a formula that has the shape of `model`, such as "catch~effort"."""
    sides = [side.strip() for side in formula.split("~")]
    found = [_VARIABLE.fullmatch(side) for side in sides if side not in ("", "1")]
    names = [match[1] or match[2] for match in found if match]
    if len(sides) != 2 or not len(names) == len(found) == len(model.strip("~").split("~")):
        raise InputError(
            f"The formula '{formula}' must have the form '{model}', with plain column names."
            " Compute any expression as a column first, and give groups in `by=`."
        )
    return names


def data_follows_formula(function: Callable[P, R]) -> Callable[P, R]:
    """Let `data` come second when a formula comes first, as in R's formula methods."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> R:
        if len(args) > 1 and isinstance(args[0], str):
            if (
                isinstance(data := as_pandas(args[1]), pd.DataFrame | Mapping)
                and "data" not in kwargs
            ):
                args, kwargs = (args[0], *args[2:]), {**kwargs, "data": data}
            if len(args) > 1 and "~" in args[0]:
                names = list(inspect.signature(function).parameters)
                later = dict(zip(names[names.index("method") :], args[1:], strict=False))
                return function(args[0], **later, **kwargs)
        return function(*args, **kwargs)

    return call
