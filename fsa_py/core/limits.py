"""Sizes, well above real use, past which input is refused before it can exhaust memory."""

from fsa_py.core.errors import InputError

OCCASIONS = 2_000
ANIMALS = 20_000_000
DESIGN_CELLS = 100_000_000
FORMULA_DEPTH = 30
COMBINED_CATCH = 1_000_000  # unmarked animals on one occasion, in the combined batch model
DRAWS = 1_000_000  # of a posterior, over all its chains

FILE_BYTES = 200_000_000
UNPACKED_BYTES = 250_000_000  # of a workbook or an R file
R_OBJECTS = 3_000_000  # list elements and distinct strings in an R file
TABLE_ROWS = 5_000_000
TABLE_COLUMNS = 5_000
TABLE_CELLS = 50_000_000
HISTORY_CELLS = 500_000_000  # animals × occasions, when built from one row per capture
SAVED_PARTS = 10_000_000  # lists and objects in a saved result; a column or an array is a few
SAVED_DEPTH = 100


def within(size: float, limit: int, what: str) -> None:
    """Refuse a size past its limit; `what` is a plural such as "occasions"."""
    if size > limit:
        raise InputError(f"There are {size:,.0f} {what}; the limit is {limit:,}.")
