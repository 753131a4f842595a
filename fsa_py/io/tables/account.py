"""What became of every row of a file, and the facts that a reader reports."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fsa_py.core.arrays import Ints
from fsa_py.core.errors import listing
from fsa_py.io.reading import SHAPES, record

_LINES_KEPT = 20  # pandas copies `attrs` at every step, so they must stay small


def account(used: Mapping[str, int], left_out: Sequence[tuple[str, Ints]]) -> list[dict[str, Any]]:
    """An entry for each use of the rows, and for each reason for leaving some out."""
    entries: list[dict[str, Any]] = [
        {"what": what, "rows": int(rows), "used": True, "lines": []}
        for what, rows in used.items()
        if rows
    ]
    for why in dict.fromkeys(why for why, lines in left_out if len(lines)):
        lines = np.sort(np.concatenate([lines for reason, lines in left_out if reason == why]))
        kept = lines[:_LINES_KEPT].tolist()
        entries.append({"what": why, "rows": len(lines), "used": False, "lines": kept})
    return entries


def facts(
    source: str,
    summary: str,
    details: Sequence[str],
    reading: Mapping[str, Any],
    rows: int,
    entries: list[dict[str, Any]],
    noun: str = "line",
    **more: object,
) -> dict[str, Any]:
    """What a reader keeps in `attrs["read"]`: a `text` for people, and the rest for programs."""
    parts = " + ".join(_entry(entry, noun) for entry in entries)
    lines = [f"Read {source}: {summary}", *filter(None, details), f"Rows: {rows:,} = {parts}"]
    return {
        "text": "\n  ".join(lines),
        "source": source,
        "kind": SHAPES.get(reading.get("shape", ""), "table"),
        **more,
        "rows": rows,
        "account": entries,
        "reading": record(reading),
    }


def _entry(entry: Mapping[str, Any], noun: str) -> str:
    if entry["used"]:
        return f"{entry['rows']:,} {entry['what']}"
    lines = listing(entry["lines"][:5]) + ", ..." * (entry["rows"] > 5)
    return (
        f"{entry['rows']:,} left out ({entry['what']}: {noun}{'s' * (entry['rows'] > 1)} {lines})"
    )
