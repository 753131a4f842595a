"""One reader for a table of any shape, and for each command the shapes that it takes."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

from fsa_py.core.arguments import checked
from fsa_py.io.doubts import ShapeError
from fsa_py.io.reading import SHAPES, Reading
from fsa_py.io.shapes.batch import looks_like_batches, table_batches
from fsa_py.io.shapes.catches import table_catches
from fsa_py.io.shapes.counts import table_counts
from fsa_py.io.shapes.histories import inp_histories, table_histories, table_marks
from fsa_py.io.shapes.method_b import has_bottom, method_b
from fsa_py.io.spelling import option
from fsa_py.io.tables import names
from fsa_py.io.tables.sources import joined_errors, read_as
from fsa_py.io.tables.table import Table

CLOSED = ("counts", "histories", "marks")
OPEN = ("method_b", "histories")
_EVERY = ("method_b", "batch", *CLOSED, "catches")


@checked(sheet_name="sheet", delimiter="sep", dec="decimal")
def read(source: Any, **options: Any) -> Any:
    """Histories, counts, catches, batch marks or a Method B table: whichever `source` holds.

    Parameters
    ----------
    source
        A file of any format; or a pandas, polars or pyarrow table.
    **options
        Those of the other readers, and these, which they take too:

        - `reading`: a saved reading, as a dict or a TOML file; other options override it.
        - `select`, `exclude`: rows to keep or drop, as `{"lake": ["A"]}` or `"lake=A"`.
        - `classes`: size classes to group by, as `{"length": [100, 200]}`.
        - `by`, `covariates`, `ignore`: columns that make groups, that describe the animals
          and draw no question, or that are left out.
        - `seen`, `recapture`, `lost`, `recovered`: a yes/no column, or a column and the
          values that mean yes.
        - `state`, `states`, `sessions`, `codes`: multistate, robust-design and
          live-dead histories.

        The page on input formats lists the rest, which messages offer when they are needed.

    Returns
    -------
    DataFrame, or a pair of them for a Method B table
        What the reader of that kind returns. Its `attrs["read"]` has the `"kind"`, the
        `"reading"` as options that read the file again with nothing guessed, and the
        `"account"` of the file's `"rows"`.

    Examples
    --------
    >>> fish = read({"tag": ["a", "b", "a", "c"], "year": [2020, 2020, 2021, 2021]})
    >>> fish.attrs["read"]["kind"], fish.attrs["read"]["reading"]["occasion"]
    ('histories', 'year')
    """
    return read_shapes(source, Reading.of(options, purpose="any"), _EVERY)


def read_shapes(source: Any, reading: Reading, kinds: Sequence[str]) -> Any:
    """The first of these kinds of data that the table holds."""
    readers: dict[str, Callable[[Table, Reading], Any]] = {
        "method_b": lambda table, reading: method_b(table, source, reading),
        "batch": table_batches,
        "counts": table_counts,
        "histories": table_histories,
        "marks": table_marks,
        "catches": table_catches,
    }

    def interpret(table: Table, reading: Reading) -> Any:
        errors = []
        for kind in _likely(table, reading, kinds):
            try:
                # The doubts of a reading that fails are no concern of the next.
                with warnings.catch_warnings(record=True) as doubts:
                    warnings.simplefilter("always")
                    found = readers[kind](table, reading)
            except ShapeError as error:
                errors.append(error)
                continue
            for each in doubts:
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            return found
        if not errors:
            raise ShapeError(f"{option('shape', reading.shape)} is not what this analysis takes.")
        raise joined_errors(errors, "Or: ")

    return read_as(source, interpret, reading, inp_histories if "histories" in kinds else None)


def _likely(table: Table, reading: Reading, kinds: Sequence[str]) -> list[str]:
    if reading.shape is not None:
        kind = "marks" if reading.shape == "marks" else SHAPES[reading.shape]
        return [kind] if kind in kinds else []
    if "method_b" in kinds and has_bottom(table):
        return ["method_b"]
    if "batch" in kinds and looks_like_batches(table):
        return ["batch"]
    rest = [kind for kind in kinds if kind not in ("method_b", "batch")]
    # Tags beside passes make no histories unless some come again.
    if "catches" in rest and table.find(names.PASS) and not table.find(names.HISTORY):
        tags = table.find(names.TAG | names.ANIMAL | names.ID)
        if tags and all(len(table.filled(tag)) == (~table.blank(tag)).sum() for tag in tags):
            rest.remove("histories")
    # Without a column named for tags, one that repeats beside a catch is effort, not a tag.
    untagged = not table.find(names.TAG | names.ANIMAL | names.ID | names.HISTORY)
    if "catches" in rest and untagged and reading.tag is None and table.find(names.CATCH):
        rest.sort(key=lambda kind: kind in ("histories", "marks"))
    return rest
