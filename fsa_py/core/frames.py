"""Tables and columns of polars and pyarrow, as pandas holds them."""

from typing import Any

_LIBRARIES = ("polars", "pyarrow")
_TABULAR = ("DataFrame", "LazyFrame", "Table", "RecordBatch", "Series", "ChunkedArray")


def as_pandas(value: Any) -> Any:
    """A polars or pyarrow table or column in its pandas form; anything else as it is.

    polars' own conversion needs pyarrow, so the columns are copied one by one.
    """
    kind = type(value)
    if kind.__name__ not in _TABULAR or kind.__module__.partition(".")[0] not in _LIBRARIES:
        return value
    import narwhals as nw
    import pandas as pd

    if kind.__name__ == "RecordBatch":
        return value.to_pandas()
    data = nw.from_native(value, allow_series=True)
    if isinstance(data, nw.Series):
        return _column(data)
    if isinstance(data, nw.LazyFrame):
        data = data.collect()
    return pd.DataFrame({name: _column(data[name]) for name in data.columns})


def _column(column: Any) -> Any:
    import narwhals as nw
    import pandas as pd

    name, dtype = column.name or None, column.dtype
    if dtype == nw.Enum:
        levels = column.cat.get_categories().to_list()
        return pd.Series(pd.Categorical(column.to_list(), levels), name=name)
    if dtype.is_integer() and column.null_count():
        whole = pd.Series(pd.array(column.to_list(), "Int64"), name=name)
        # A float would round a long tag.
        return whole if (whole.abs() > 2**53).any() else whole.astype(float)
    if dtype.is_integer() or dtype.is_float():
        return pd.Series(column.to_numpy(), name=name)
    return pd.Series(column.to_list(), name=name)
