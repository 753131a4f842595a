"""Groups or covariates: what the numbers after an .inp history stand for.

The format does not say. The user may, or the file's opening comment; failing
those, the numbers decide where they allow only one reading.
"""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Ints
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.doubts import doubt, question
from fsa_py.io.formats.inp import InpFile
from fsa_py.io.reading import Reading
from fsa_py.io.shapes.found import Found
from fsa_py.io.spelling import counted, option

_WORDS = ("one", "two", "three", "four", "five", "six", "seven", "eight")
_DECLARED = (r"\bgroups\s*[=:]\s*(\d{1,4})\b", rf"\b(\d{{1,4}}|{'|'.join(_WORDS)}) groups?\b")


def from_records(records: InpFile, reading: Reading) -> tuple[Found, Ints]:
    """One row for each record and group that has animals, group by group; and its record."""
    reading.allow("groups codes", records.name, "MARK's .inp records")
    labels = _names(reading.groups, "", "groups")
    names = _names(reading.covariates, "cov", "covariates")
    columns = records.values.shape[1]
    if labels is None and records.labels:
        labels = [records.labels.get(at) or str(at) for at in range(1, max(records.labels) + 1)]
        labels = labels if len(set(labels)) == len(labels) else _names(len(labels), "", "groups")
    if labels is None and names is None:
        groups = _groups(records)
    else:
        groups = columns - len(names or []) if labels is None else len(labels)
    if not 1 <= groups <= columns or (names is not None and groups + len(names) != columns):
        raise InputError(
            f"{records.name} has {counted(columns, 'number')} after each history: a frequency for "
            "each group, then the covariates. Those given do not add up to that."
        )
    labels = labels or [str(each + 1) for each in range(groups)]
    names = names or [f"cov{each + 1}" for each in range(columns - groups)]

    frequencies = records.values[:, :groups]
    if (dotted := np.isnan(frequencies).any(axis=1)).any():
        line = records.lines[int(dotted.argmax())]
        raise InputError(f"{records.name}, line {line}: a frequency is a dot; write 0 for none.")
    if (idle := ~frequencies.any(axis=1) & records.values.any(axis=1)).any():
        warn(
            f"{records.name}: lines {listing(np.array(records.lines)[idle])} have no animals in "
            f"{counted(groups, 'group')}, and were left out. The file may have more groups.",
            DataWarning,
        )
    group, row = np.nonzero(frequencies.T)
    covariates = {name: records.values[row, groups + at] for at, name in enumerate(names)}
    details = []
    if groups > 1 or (reading.groups is not None and reading.shape is None) or labels != ["1"]:
        covariates = {"group": pd.Categorical.from_codes(group, pd.Index(labels)), **covariates}
        sizes = zip(labels, np.abs(frequencies).sum(axis=0), strict=True)
        details = ["Groups: " + listing(f"{name} ({counted(n, 'animal')})" for name, n in sizes)]
    histories = np.array(records.histories, object)
    reading = reading.but(shape="inp", groups=labels, covariates=names)
    found = Found(reading, None, histories[row], frequencies[row, group], covariates, details)
    return found, row


def _names(given: object, stem: str, argument: str) -> list[str] | None:
    """Names as given, or numbered ones if only their number is."""
    if given is None:
        return None
    many = isinstance(given, Iterable) and not isinstance(given, str)
    names = [str(each) for each in given] if many else [str(given)]  # type: ignore[attr-defined]
    if len(names) == 1 and re.fullmatch(r"[0-9]{1,4}", names[0]):
        return [f"{stem}{each + 1}" for each in range(int(names[0]))]
    if isinstance(given, dict | pd.DataFrame) or len(set(names)) < len(names):
        raise InputError(f"`{argument}` takes a number, or a list of distinct names.")
    if stem and (taken := {"ch", "freq", "group"} & set(names)):
        raise InputError(f"A covariate cannot be named {listing(sorted(taken))}.")
    return names


def _groups(records: InpFile) -> int:
    values = records.values
    # Frequencies are whole, and every record has an animal in some group.
    most = max(int(np.cumprod((values % 1 == 0).all(axis=0)).sum()), 1)
    fewest = min(int((values != 0).argmax(axis=1).max()) + 1, most)
    declared = _declared(records.preamble)
    if declared is not None and fewest <= declared <= values.shape[1]:
        return declared
    if fewest == most:
        return most
    text = (
        f"{records.name} has {values.shape[1]} numbers after each history, and does not say which "
        "are group frequencies and which are covariates."
    )
    counts = sorted({*range(fewest, min(most, fewest + 4)), most})
    readings = {f"For {counted(count, 'group')}": {"groups": count} for count in counts}
    # Covariates describe single animals; a list of distinct histories with counts has none.
    distinct = len(set(records.histories)) == len(values)
    if distinct and most == values.shape[1] and np.mean(np.abs(values[:, 0]) > 1) > 0.5:
        doubt(f"{text} All were read as frequencies, of {most} groups.", readings)
        return most
    span = f"from {option('groups', fewest)} to {option('groups', most)}"
    raise question(f"{text} Give the number of groups, {span}, or their names.", readings)


def _declared(comment: str) -> int | None:
    for pattern in _DECLARED:
        if len(found := set(re.findall(pattern, comment.lower()))) == 1:
            word = found.pop()
            return _WORDS.index(word) + 1 if word in _WORDS else int(word)
    return None
