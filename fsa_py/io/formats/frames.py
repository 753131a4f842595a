"""Tables that are already typed: data frames in memory, and Parquet files."""

import datetime
import importlib.util
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.errors import InputError
from fsa_py.core.frames import as_pandas
from fsa_py.io.formats.cells import clean
from fsa_py.io.formats.grid import Grid, within_limits


def frame_grid(data: Any, source: str = "the table") -> Grid:
    """The cells of a pandas, polars or pyarrow table, or of a dict of columns."""
    frame = as_pandas(data)
    if isinstance(frame, Mapping | pd.Series):
        try:
            frame = pd.DataFrame(dict(frame) if isinstance(frame, Mapping) else frame)
        except ValueError:
            raise InputError("The columns of the table must be lists of one length.") from None
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"Expected the name of a file, or a table, not a {type(data).__name__}.")
    within_limits(*frame.shape, source)
    counted = frame.columns.equals(pd.RangeIndex(frame.shape[1]))
    heads = ["" if counted else _head(label) for label in frame.columns]
    columns = [column for _, column in frame.items()]
    # Row labels are data unless they only number the rows, as they do after a filter.
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        heads = [str(name or "") for name in frame.index.names] + heads
        index = map(frame.index.get_level_values, range(frame.index.nlevels))
        columns = [pd.Series(level) for level in index] + columns
    cells = np.empty((len(frame) + 1, len(columns)), object)
    levels = {}
    for at, (head, column) in enumerate(zip(heads, columns, strict=True)):
        try:
            codes, values = pd.factorize(column)
        except TypeError:
            raise InputError(f"{source}, column '{head}' holds lists, not single values.") from None
        cells[0, at] = clean(head)
        cells[1:, at] = np.array([*(clean(as_text(each)) for each in values), ""], object)[codes]
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels = (clean(as_text(each)) for each in column.cat.categories)
            levels[clean(head)] = list(dict.fromkeys(filter(None, labels)))
    rows = np.flatnonzero((cells != "").any(axis=1) | (np.arange(len(cells)) == 0))
    widths = np.full(len(rows), len(columns))
    return Grid(source, cells[rows], rows, widths, named=True, levels=levels)


def _head(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    # pandas calls a column without a name "Unnamed: 3".
    return " ".join(text for part in parts if not (text := as_text(part)).startswith("Unnamed: "))


def as_text(value: object) -> str:
    """A typed cell as a person would write it: a time in its own zone, and 2.0 as 2."""
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        # Past 2^53 a float has lost digits, and the exponent lets later checks say so.
        return f"{value:.14E}" if abs(float(value)) > 2**53 else str(value).removesuffix(".0")
    return str(value)


def parquet_grid(data: bytes, name: str) -> Grid:
    """The table of a Parquet file."""
    if importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"{name} is a Parquet file. To read it: pip install 'fsa-py[parquet]'")
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        about = file.metadata
        within_limits(about.num_rows, about.num_columns, name)
        size = sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups))
        limits.within(size, limits.UNPACKED_BYTES, f"bytes in {name}, once unpacked")
        frame = file.read().to_pandas(integer_object_nulls=True)
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{name} is a damaged Parquet file.") from error
    return frame_grid(frame, name)
