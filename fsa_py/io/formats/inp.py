"""MARK's encounter-history files.

A record is a history, a frequency for each group, any covariates, and a
semicolon. `/* Comments */` may stand anywhere, and often hold the animal's tag.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fsa_py.core import limits
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike
from fsa_py.io.formats.text import read_text
from fsa_py.io.spelling import counted, quoted

_HISTORY = re.compile(r"[0-9A-Za-z.]+")
_LABEL = re.compile(r"glabel\s*\(\s*(\d{1,4})\s*\)\s*=([^;\n]*);", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class InpFile:
    """The records of an .inp file, before groups are told from covariates.

    Attributes
    ----------
    name
        The file's name, for messages.
    histories : (rows,)
        All of one length.
    values : (rows, columns)
        The numbers after each history; a dot is NaN.
    comments : (rows,)
        The trimmed text of the first comment on each record's lines, or "".
    lines : (rows,)
        The line on which each record starts.
    preamble
        The text of the comments above the first record.
    labels
        The groups' names by their numbers, from statements such as `glabel(1)=Upstream;`.
    """

    name: str
    histories: list[str]
    values: Floats
    comments: list[str]
    lines: list[int]
    preamble: str
    labels: dict[int, str]


def is_inp(text: str, name: str) -> bool:
    """Whether a file is in MARK's format, by its name or by how it begins."""
    opening = (
        r"\s*(?:/\*|(?i:glabel) ?\(|[0-9A-Z.]{2,}(?:[ \t]+-?[\d.]+)+[ \t]*;[ \t]*(?:\n|/\*|$))"
    )
    return name.lower().endswith(".inp") or bool(re.match(opening, text[:10_000]))


def read_inp(path: PathLike, encoding: str | None = None) -> InpFile:
    """The records of an .inp file."""
    return parse_inp(read_text(path, encoding), Path(path).name)


def parse_inp(text: str, name: str = "the .inp text") -> InpFile:
    """The records in the text of an .inp file.

    >>> records = parse_inp("/* A7 */ 0110 1 0 ;  1.01 0 -2;")
    >>> records.histories, records.values.tolist(), records.comments[0]
    (['0110', '1.01'], [[1.0, 0.0], [0.0, -2.0]], 'A7')
    """
    limits.within(text.count("\n"), limits.TABLE_ROWS, f"lines in {name}")
    limits.within(text.count(";"), limits.TABLE_ROWS, f"records in {name}")
    bare, comments = without_comments(text, name)
    labels = {int(number): label.strip() for number, label in _LABEL.findall(bare)}
    records, lines, last_lines = _records(_LABEL.sub("", bare) if labels else bare, name)
    if not records:
        raise InputError(f"{name} holds no encounter histories.")
    _check_shapes(records, lines, name)
    return InpFile(
        name=name,
        histories=[record[0] for record in records],
        values=_values(records, lines, name),
        comments=[
            comments.get(first) or comments.get(last, "")
            for first, last in zip(lines, last_lines, strict=True)
        ],
        lines=lines,
        preamble="\n".join(note for line, note in comments.items() if line < lines[0]),
        labels=labels,
    )


def without_comments(text: str, name: str) -> tuple[str, dict[int, str]]:
    """The text with its lines kept in place, and the first comment that starts on each line."""
    kept, comments = [], dict[int, str]()
    at, line = 0, 1
    while (start := text.find("/*", at)) >= 0:
        line += text.count("\n", at, start)
        end = text.find("*/", start + 2)
        if end < 0:
            raise InputError(f"{name}, line {line}: a comment opens with /* and is never closed.")
        comment = text[start + 2 : end]
        # An unclosed comment would swallow the records up to the next one's end.
        if "/*" in comment and re.search(r"\d[ \t]{0,20};", comment):
            raise InputError(f"{name}, line {line}: a comment is not closed before the next opens.")
        comments.setdefault(line, comment.strip())
        kept += [text[at:start], " " + "\n" * comment.count("\n")]
        at, line = end + 2, line + comment.count("\n")
    return "".join([*kept, text[at:]]), comments


def _records(text: str, name: str) -> tuple[list[list[str]], list[int], list[int]]:
    """Each record's fields, first line and last line. With no semicolons, a line is a record."""
    end = ";" if ";" in text else "\n"
    records, first_lines, last_lines = [], [], []
    line, cells = 1, 0
    for piece in text.split(end):
        breaks = piece.count("\n")
        if fields := piece.split(maxsplit=limits.TABLE_COLUMNS):
            cells += len(fields)
            limits.within(cells, limits.TABLE_CELLS, f"or more values in {name}")
            records.append(fields)
            first_lines.append(line + breaks - piece.lstrip().count("\n"))
            last_lines.append(line + breaks)
        line += breaks + (end == "\n")
    return records, first_lines, last_lines


def _check_shapes(records: list[list[str]], lines: list[int], name: str) -> None:
    if records[0][0].lower() == "proc":
        raise InputError(f"{name} is a whole MARK job, not a file of histories: see `fsa-py deck`.")
    usual_width = int(np.bincount([len(record) for record in records]).argmax())
    lengths, counts = np.unique([len(record[0]) for record in records], return_counts=True)
    usual_length = int(lengths[counts.argmax()])
    limits.within(usual_length, limits.OCCASIONS, f"occasions in {name}")
    for (history, *values), line in zip(records, lines, strict=True):
        if not _HISTORY.fullmatch(history):
            fault = f"{quoted(history)} is not an encounter history"
        elif not values:
            fault = f"no frequency follows the history {quoted(history)}"
        elif len(values) + 1 != usual_width:
            fault = (
                f"{quoted(history)} is followed by {counted(len(values), 'value')}, "
                f"and most histories by {usual_width - 1}"
                + ("; a semicolon may be missing" if len(values) >= 2 * usual_width - 1 else "")
            )
        elif len(history) != usual_length:
            fault = f"{quoted(history)} has {len(history)} occasions, and most have {usual_length}"
        else:
            continue
        raise InputError(f"{name}, line {line}: {fault}.")


def _values(records: list[list[str]], lines: list[int], name: str) -> Floats:
    known = {".": np.nan}
    for record, line in zip(records, lines, strict=True):
        for field in record[1:]:
            if field in known:
                continue
            try:
                known[field] = float(field.replace("\u2212", "-").replace("_", "?"))
            except ValueError:
                known[field] = np.inf
            if not abs(known[field]) < np.inf:
                raise InputError(f"{name}, line {line}: {quoted(field)} is not a number.")
    return np.array([[known[field] for field in record[1:]] for record in records])
