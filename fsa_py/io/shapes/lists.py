"""Surveys side by side: a list of tags, or a block of columns, for each occasion."""

import re
from dataclasses import replace

import numpy as np

from fsa_py.io.formats.cells import is_missing, mark
from fsa_py.io.tables import names
from fsa_py.io.tables.keys import could_be_tags, named_tags
from fsa_py.io.tables.order import family
from fsa_py.io.tables.table import Table

OCCASION = "survey"


def stacked(table: Table) -> Table | None:
    """The lists one below another, with a column for their occasion; None if there are none."""
    if not table.named or not (blocks := _repeated_blocks(table) or _lists_of_tags(table)):
        return None
    labels, heads = list(blocks), list(next(iter(blocks.values())))
    parts, lines = [], []
    for label, block in blocks.items():
        cells = np.column_stack([table[name] for name in block.values()])
        filled = ~np.all([table.blank(name) for name in block.values()], axis=0)
        parts.append(np.column_stack([np.full(filled.sum(), label, object), cells[filled]]))
        lines.append(table.lines[filled])
    cells = np.vstack(parts)
    return replace(
        table,
        columns=[OCCASION, *(f"{head}.1" if head == OCCASION else head for head in heads)],
        cells=cells,
        lines=np.concatenate(lines),
        levels={OCCASION: labels},
        height=table.height - len(table) + len(cells),
    )


def tag_column(table: Table) -> str:
    """The tags of stacked lists: named so, or else the first codes, or else the first column."""
    columns = [name for name in table.columns[1:] if could_be_tags(table, name)]
    codes = [name for name in columns if not table.is_numeric(name)]
    return [*named_tags(table), *codes, *columns, table.columns[1]][0]


def _repeated_blocks(table: Table) -> dict[str, dict[str, str]]:
    """For each block's label, its columns under the names that all blocks share."""
    blocks: dict[str, dict[str, str]] = {}
    for name in table.columns:
        if name in table.unnamed:
            continue
        if (label := table.above.get(name)) and name.startswith(f"{label} "):
            head = name.removeprefix(f"{label} ")
        else:
            again = re.fullmatch(r"(.+)\.(\d+)", name)
            repeat = again if again and again[1] in table.columns else None
            head, label = (repeat[1], str(int(repeat[2]) + 1)) if repeat else (name, "1")
        blocks.setdefault(label, {})[head] = name
    if len(blocks) < 2 or len({frozenset(block) for block in blocks.values()}) > 1:
        return {}
    heads = next(iter(blocks.values()))
    if not any(_share_tags(table, [block[head] for block in blocks.values()]) for head in heads):
        return {}
    return {label: {head: block[head] for head in heads} for label, block in blocks.items()}


def _lists_of_tags(table: Table) -> dict[str, dict[str, str]]:
    columns = [name for name in table.columns if table.filled(name)]
    series = len(columns) > 1 and len({family(name) for name in columns} | {None}) == 2
    series = series and all(map(family, columns))
    # Lists differ in length, or hold more than the small numbers that catches are.
    coded = any(not t.isdigit() or len(t) > 4 for name in columns for t in table.filled(name)[:20])
    if not series or not _share_tags(table, columns) or not (coded or len(table) > 10):
        return {}
    if any(names.key(re.sub(r"\d", "", name)) in names.MEASURED for name in columns):
        return {}
    return {name: {"tag": name} for name in columns}


def _share_tags(table: Table, columns: list[str]) -> bool:
    """Whether no value comes twice in a column, and some come in several."""
    lists = [table.filled(name) for name in columns]
    sizes = [int((~table.blank(name)).sum()) for name in columns]
    if sum(map(len, lists)) < 0.95 * sum(sizes) or not any(
        could_be_tags(table, n) for n in columns
    ):
        return False
    every = {text for texts in lists for text in texts if not is_missing(text)}
    return len(every) < sum(map(len, lists)) and any(mark(text) is None for text in every)
