"""Readers for field data, as people keep it."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

# Each reader loads on first use, since the stand-in for MARK needs only `formats.text`.
_HOMES = {
    "read_r": "formats.rvalues",
    "save_reading": "reading",
    "read": "shapes.any_shape",
    "read_batch": "shapes.batch",
    "read_catches": "shapes.catches",
    "read_counts": "shapes.counts",
    "read_histories": "shapes.histories",
    "read_method_b": "shapes.method_b",
    "read_strata": "shapes.strata",
    "read_table": "tables.sources",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
