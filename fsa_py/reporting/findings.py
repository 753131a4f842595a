"""What an analysis found, before it is laid out, and how the findings of several sites join."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from fsa_py.results.prediction.keys import NUMBERS

Section = Literal["estimates", "data", "tests", "models", "workbook"]
Block = dict[str, Any]
"""A `model` and a list of specifications for each parameter, to be fitted in all combinations."""

UNUSABLE = "confounded|boundary|unbounded|no recaptures|not estimated|doubtful"
"""The notes of values that are never headline figures."""


@dataclass(frozen=True, eq=False)
class Table:
    """A sheet of the workbook, and a table in one `section` of the page.

    A table of estimates has its keys, then `estimate`, `se`, `lcl`, `ucl` and `note`.

    Attributes
    ----------
    name
        The sheet's name.
    kind
        Whether the estimates are of animals, which round to whole ones and have densities.
    x
        The column to draw the estimates against: "" for the first key, and None for no figure.
    curve
        Whether the figure has a line with a band.
    hidden
        Columns that only the workbook shows.
    """

    name: str
    title: str
    frame: pd.DataFrame
    section: Section = "estimates"
    caption: str = ""
    kind: Literal["animals", "probability", "other"] = "other"
    x: str | None = None
    curve: bool = False
    hidden: tuple[str, ...] = ()


@dataclass
class Findings:
    """Everything that a report says. Text is plain, and is escaped when it is laid out.

    Attributes
    ----------
    headline
        The few figures to quote: `quantity`, `of` (the group), the numbers, their `kind`, and any
        `site`.
    choices
        What was assumed because the file could not tell, each with the option that changes it.
    blocks, chat
        The candidate models that were fitted, and the c-hat that was used, for the settings.
    drawings
        Further figures, as (caption, function that draws and returns axes).
    failure
        Why there is no estimate, if there is none.
    """

    headline: list[dict[str, Any]] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    choices: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    methods: list[str] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    chat: list[float] = field(default_factory=list)
    drawings: list[tuple[str, Any]] = field(default_factory=list)
    failure: str = ""

    def quote(self, quantity: str, rows: pd.DataFrame, kind: str, keys: Sequence[str] = ()) -> None:
        """Put these rows in the headline. One that cannot be trusted shows only its note."""
        for row in rows.to_dict("records"):
            of = ", ".join(level_name(key, row[key]) for key in keys if pd.notna(row[key]))
            usable = is_usable(pd.DataFrame([row])).iloc[0]
            numbers = {name: row[name] if usable else np.nan for name in NUMBERS}
            note = row["note"] if usable or row["note"] else "not estimated"
            self.headline.append(
                {"quantity": quantity, "of": of, **numbers, "note": note, "kind": kind}
            )


def is_usable(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Whether each estimate is finite, has finite limits, and has no note against it."""
    finite = np.isfinite(rows[["estimate", "lcl", "ucl"]].to_numpy(float)).all(axis=1)
    return pd.Series(~rows["note"].str.contains(UNUSABLE) & finite)


def level_name(column: str, value: object) -> str:
    """A level, with its column's name unless it is a word that explains itself."""
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    is_word = len(text) > 2 and text[0].isalpha() and text not in ("True", "False")
    return text if is_word and column not in ("from", "to") else f"{column} {text}"


def joined(parts: Sequence[tuple[Mapping[str, Any], Findings]]) -> Findings:
    """The findings of several sites, each given with the values of the columns that name it."""
    if len(parts) == 1 and not parts[0][0]:
        return parts[0][1]
    whole, names = Findings(), [site_name(labels) for labels, _ in parts]
    by_name: dict[str, list[Table]] = {}
    for (labels, part), site in zip(parts, names, strict=True):
        whole.headline += [{**row, "site": dict(labels)} for row in part.headline]
        whole.chat += part.chat
        whole.drawings += [(f"{site}: {caption}", draw) for caption, draw in part.drawings]
        for table in part.tables:
            front = {
                f"{name} (site)" if name in table.frame or name in NUMBERS else name: value
                for name, value in labels.items()
            }
            frame = table.frame.assign(**front)[[*front, *table.frame.columns]]
            by_name.setdefault(table.name, []).append(replace(table, frame=frame))
    whole.tables = list(map(_stacked, by_name.values()))
    estimated = sum(bool(part.methods) for _, part in parts)
    for kind in ("warnings", "choices", "assumptions", "methods"):
        sites: dict[str, list[str]] = {}
        for (_, part), site in zip(parts, names, strict=True):
            for text in dict.fromkeys(getattr(part, kind)):
                sites.setdefault(text, []).append(site)
        everywhere = len(parts) if kind == "warnings" else estimated
        texts = [
            text if len(where) >= everywhere else f"{listed(where, 12)}: {text}"
            for text, where in sites.items()
        ]
        setattr(whole, kind, texts)
    whole.blocks = _shared_blocks([part.blocks for _, part in parts], names)
    return whole


def listed(places: Sequence[str], most: int) -> str:
    """Names that may themselves hold commas."""
    return "; ".join(places[:most]) + f"; and {len(places) - most} more" * (len(places) > most)


def site_name(labels: Mapping[str, Any]) -> str:
    return ", ".join(level_name(name, value) for name, value in labels.items())


def _stacked(tables: Sequence[Table]) -> Table:
    """One table, in which a key that only some sites have still comes before the estimates."""
    frames = [table.frame for table in tables]
    columns = list(max(frames, key=lambda frame: frame.shape[1]).columns)
    for frame in frames:
        for before, name in zip([None, *frame.columns], frame.columns, strict=False):
            if name not in columns:
                columns.insert(0 if before is None else columns.index(before) + 1, name)
    captions = " ".join(dict.fromkeys(table.caption for table in tables))
    frame = pd.concat(frames, ignore_index=True)[columns]
    x = max((table.x for table in tables), key=lambda each: (each is not None, bool(each)))
    return replace(tables[0], frame=frame, caption=captions, x=x)


def _shared_blocks(by_site: Sequence[list[Block]], names: Sequence[str]) -> list[Block]:
    """Each block once, with the `sites` that it served unless that is all of them."""
    distinct: list[Block] = []
    for block in (each for blocks in by_site for each in blocks):
        distinct += [block] * (block not in distinct)
    shared = []
    for block in distinct:
        sites = [name for name, own in zip(names, by_site, strict=True) if block in own]
        shared.append(block if len(sites) == sum(map(bool, by_site)) else {**block, "sites": sites})
    return shared
