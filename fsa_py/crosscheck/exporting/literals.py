"""Python source for plain data. Text is only ever written through `ascii`, so it stays text."""

import io
import keyword
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

WIDTH = 88


def quoted(text: str) -> str:
    """A string literal, in double quotes where that needs no further escape."""
    literal = ascii(text)
    return f'"{literal[1:-1]}"' if '"' not in text and "'" not in text else literal


def enclosed(opening: str, items: Iterable[str], closing: str) -> str:
    """Items between brackets: on one line if they fit, else indented and filled."""
    items = list(items)
    joined = ", ".join(items)
    if len(opening + joined) < WIDTH - 16 and "\n" not in joined:
        return opening + joined + closing
    short = all(len(item) < 24 and "=" not in item for item in items)
    lines = [""]
    for item in items:
        if lines[-1] and not (short and len(lines[-1] + item) < WIDTH - 16):
            lines.append("")
        lines[-1] += item + ", "
    body = "".join("\n" + line.rstrip() for line in lines).replace("\n", "\n    ")
    return f"{opening}{body}\n{closing}"


def call_source(function: str, positional: Iterable[str], named: Mapping[str, str]) -> str:
    """A call. An argument whose name Python cannot spell goes in a dict."""
    usable = [n for n in named if n.isascii() and n.isidentifier() and not keyword.iskeyword(n)]
    items = [*positional, *(f"{name}={named[name]}" for name in usable)]
    if others := [f"{quoted(name)}: {text}" for name, text in named.items() if name not in usable]:
        items.append(enclosed("**{", others, "}"))
    return enclosed(f"{function}(", items, ")")


def literal(value: Any, inner: Callable[[Any], str] | None = None) -> str:
    """An expression that gives `value`. `inner` spells what a list or dict holds."""
    inner = inner or literal
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, float) and not math.isfinite(value):
        return "np.nan" if math.isnan(value) else "np.inf" if value > 0 else "-np.inf"
    if value is None or isinstance(value, int | float):
        return repr(value)
    if isinstance(value, pd.Timestamp) or value is pd.NaT:
        return f"pd.Timestamp({quoted(str(value).removesuffix(' 00:00:00'))})"
    if isinstance(value, dict):
        return enclosed("{", (f"{literal(k)}: {inner(v)}" for k, v in value.items()), "}")
    if isinstance(value, list | tuple | pd.Index):
        return enclosed("[", map(inner, value), "]")
    if isinstance(value, pd.Categorical):
        return call_source("pd.Categorical", [literal(list(value))], _levels(value.dtype))
    if isinstance(value, np.ndarray):
        return call_source("np.array", [literal(value.tolist())], {})
    index = {} if isinstance(value.index, pd.RangeIndex) else {"index": literal(value.index)}
    if isinstance(value, pd.Series):
        return call_source("pd.Series", [literal(_cells(value))], index)
    if not value.columns.is_unique:
        rows = literal(value.astype(object).to_numpy().tolist())
        return call_source("pd.DataFrame", [rows], index | {"columns": literal(value.columns)})
    columns = {name: _cells(value[name]) for name in value.columns}
    return call_source("pd.DataFrame", [literal(columns)], index)


def _cells(column: "pd.Series[Any]") -> Any:
    return column.array if isinstance(column.dtype, pd.CategoricalDtype) else column.tolist()


def _levels(dtype: pd.CategoricalDtype) -> dict[str, str]:
    return {"categories": literal(dtype.categories)} | (
        {"ordered": "True"} if dtype.ordered else {}
    )


def as_csv(table: pd.DataFrame) -> tuple[str, dict[str, str]] | None:
    """A table's CSV text, and the source of the `read_csv` options that give it back.

    None if CSV cannot hold it exactly, or a spreadsheet would take a label in it for a formula.
    """
    text_columns = [name for name, dtype in table.dtypes.items() if dtype.kind == "O"]
    if not table.columns.is_unique or table.empty:
        return None
    labels = [*table.columns, *table.index, *(x for n in text_columns for x in table[n].unique())]
    if any(isinstance(x, str) and x.lstrip().startswith(("=", "+", "-", "@")) for x in labels):
        return None

    labelled = not isinstance(table.index, pd.RangeIndex)
    types: dict[Any, Any] = {n: table[n].dtype for n in text_columns}
    types = {
        n: kind if isinstance(kind, pd.CategoricalDtype) else "str" for n, kind in types.items()
    }
    options: dict[str, Any] = {"index_col": 0} if labelled else {}
    if types:
        options["dtype"] = types
    if dates := [name for name, dtype in table.dtypes.items() if dtype.kind == "M"]:
        options["parse_dates"] = dates
    text = table.to_csv(index=labelled, lineterminator="\n")
    exact = {"keep_default_na": False, "na_values": [""]}
    for tried in (options, options | exact):
        if _same_table(table, text, tried):
            return text, {name: _option(value) for name, value in tried.items()}
    return None


def _option(value: Any) -> str:
    if isinstance(value, pd.CategoricalDtype):
        return call_source("pd.CategoricalDtype", [], _levels(value))
    return literal(value, _option)


def _same_table(table: pd.DataFrame, text: str, options: dict[str, Any]) -> bool:
    try:
        read = pd.read_csv(io.StringIO(text), **options)
    except (ValueError, TypeError, LookupError):
        return False
    return (
        list(read.columns) == list(table.columns)
        and list(map(str, read.index)) == list(map(str, table.index))
        and [dtype.kind for dtype in read.dtypes] == [dtype.kind for dtype in table.dtypes]
        and all(read[n].isna().tolist() == table[n].isna().tolist() for n in table)
        and all(_same_cells(read[n].dropna(), table[n].dropna()) for n in table)
    )


def _same_cells(read: "pd.Series[Any]", written: "pd.Series[Any]") -> bool:
    if written.dtype.kind == "f":  # pandas 2 may misread the last bit
        return np.allclose(read, written, rtol=1e-15, atol=0)
    return read.tolist() == written.tolist()
