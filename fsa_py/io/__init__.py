"""Readers for field data, as people keep it."""

from fsa_py.io.formats.rvalues import read_r
from fsa_py.io.reading import save_reading
from fsa_py.io.shapes.any_shape import read
from fsa_py.io.shapes.batch import read_batch
from fsa_py.io.shapes.catches import read_catches
from fsa_py.io.shapes.counts import read_counts
from fsa_py.io.shapes.histories import read_histories
from fsa_py.io.shapes.method_b import read_method_b
from fsa_py.io.shapes.strata import read_strata
from fsa_py.io.tables.sources import read_table

__all__ = [
    "read",
    "read_batch",
    "read_catches",
    "read_counts",
    "read_histories",
    "read_method_b",
    "read_r",
    "read_strata",
    "read_table",
    "save_reading",
]
