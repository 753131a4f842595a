"""Rows and columns of totals, known by their sums whatever they are called."""

import itertools

import numpy as np

from fsa_py.core.arrays import Bools, Floats
from fsa_py.io.doubts import doubt
from fsa_py.io.formats.cells import is_missing, number
from fsa_py.io.reading import Reading
from fsa_py.io.tables.dates import is_date
from fsa_py.io.tables.table import Table

_SCANNED = 3_000  # in a longer table, only the first and last rows are tried
# A sum s is met by chance about once in s tries, so matches are weighed by their product.
_BEYOND_CHANCE = 300
_SUGGESTIVE = 40
_FOOTER = 5  # rows of sums, means and the like


def without_totals(table: Table, columns: list[str], reading: Reading) -> Table:
    """The table without rows that, in these `columns` of counts, add up other rows.

    Such a row may be a grand total at either end, or a subtotal below its rows.
    """
    if reading.totals == "keep" or len(table) < 3 or not columns:
        return table
    values = np.column_stack([_numbers(table, name) for name in columns])
    labels = table.without(columns)
    if (subtotals := _labelled_subtotals(labels, values)).any():
        return without_totals(table.leave_out(subtotals, "totals"), columns, reading)
    totals = np.zeros(len(table), bool)
    start, last = 0, len(table) - 1
    sums = np.vstack([np.zeros(len(columns)), np.nancumsum(values, axis=0)])
    for row in [*(range(2, last + 1) if last < _SCANNED else [last]), 0]:
        blocks = [sums[row] - sums[start]] if row - start > 1 else []
        if row in (0, last):
            blocks.append(sums[-1] - np.nansum(values[totals], axis=0) - np.nan_to_num(values[row]))
        weight = max((_weight(values[row], block) for block in blocks), default=0)
        if weight <= 1:
            continue
        at_end = row == last and len(table) > 3 and not totals.any()
        tries = 1 if row in (0, last) else len(table)
        several = (values[row] > 0).sum() > 1
        # Small sums are often met by chance, so within a table they need their first labels.
        keys = labels.columns if row == last or weight >= _SUGGESTIVE else labels.columns[:2]
        if _stands_apart(labels, keys, row) or (several and weight >= _BEYOND_CHANCE * tries):
            totals[row], start = True, row + 1
        elif at_end and weight >= _SUGGESTIVE and reading.totals == "drop":
            totals[row] = True
        elif at_end and weight >= _SUGGESTIVE:
            doubt(
                f"{table.source}, {table.where(np.arange(len(table)) == row)} equals the sum of "
                "the rows above it, and was read as data.",
                {"If it is a total": {"totals": "drop"}, "If it is data": {"totals": "keep"}},
            )
    return table.leave_out(totals | _statistics(labels, values, totals), "totals")


def _labelled_subtotals(labels: Table, values: Floats) -> Bools:
    """The rows of one label, such as "total" or "both", if they add up the rows between them.

    Together they are beyond chance, though small sums are not so one by one.
    """
    sums = np.vstack([np.zeros(values.shape[1]), np.nancumsum(values, axis=0)])
    for name, last in itertools.product(labels.columns if len(labels) < _SCANNED else (), (-1, -2)):
        codes = labels.distinct(name)[0]
        rows = np.flatnonzero(codes == codes[last])
        starts = np.r_[0, rows[:-1] + 1]
        if len(rows) < 2 or (rows - starts).min() < 1 or (rows - starts).mean() < 1.5:
            continue
        weights = np.array(list(map(_weight, values[rows], sums[rows] - sums[starts])))
        # A slip in one sum of many does not make its row data.
        if (weights > 0).mean() >= 0.8 and np.log(weights.clip(1)).sum() > 2 * np.log(
            _BEYOND_CHANCE
        ):
            return np.isin(codes, codes[last])
    return np.zeros(len(labels), bool)


def _statistics(labels: Table, values: Floats, totals: Bools) -> Bools:
    """The rows of a footer that stand apart, and follow a total or hold the columns' means."""
    rows = np.arange(len(labels))
    for first in range(max(len(labels) - _FOOTER, 3), len(labels)):
        data = (rows < first) & ~totals
        counted = (~np.isnan(values[data])).sum(axis=0).clip(1)
        off = np.abs(values[first] - np.nansum(values[data], axis=0) / counted)
        is_mean = (off <= 0.5).sum() > 1 and not (off > 0.5).any()
        if (totals[first] or is_mean) and all(
            _stands_apart(labels.rows(data | (rows == row)), labels.columns, -1)
            for row in rows[first:]
        ):
            return rows >= first
    return np.zeros(len(labels), bool)


def _numbers(table: Table, column: str) -> Floats:
    codes, texts = table.distinct(column)
    read = [number(text, table.decimal or "point") for text in texts]
    return np.array([np.nan if each is None else each for each in read])[codes]


def _weight(row: Floats, sums: Floats) -> float:
    """The product of the sums that a row matches; 0 unless it matches wherever it is filled."""
    filled = ~np.isnan(row)
    matches = np.abs(row - sums)[filled] < 1e-6
    # One column of several, such as the marks at large, may hold something other than its sum.
    if (~matches).sum() > (matches.sum() > 1):
        return 0
    return float(np.prod(row[filled][matches].clip(1, 1e6)[:20]))


def _stands_apart(labels: Table, columns: list[str], row: int) -> bool:
    """Whether a row has a blank or a word where all rows but such have a label, date or number."""
    for name in columns:
        codes, texts = labels.distinct(name)
        kinds = np.array([_kind(text) for text in texts])[codes]
        usual = np.bincount(kinds).argmax()
        if kinds[row] < usual and (kinds == usual).mean() > 0.6:
            return True
    return False


def _kind(text: str) -> int:
    if is_missing(text):
        return 0
    return 2 if any(map(str.isdigit, text)) or is_date(text) else 1


def is_total_column(table: Table, columns: list[str]) -> bool:
    """Whether the last of these columns adds up the others in every row."""
    if len(columns) < 3 or len(columns) + len(table) < 5:
        return False
    values = np.nan_to_num(np.column_stack([_numbers(table, name) for name in columns]))
    adds_up: Bools = np.abs(values[:, :-1].sum(axis=1) - values[:, -1]) < 1e-6
    return bool(adds_up.all() and (values[:, :-1] > 0).sum(axis=1).max() > 1)
