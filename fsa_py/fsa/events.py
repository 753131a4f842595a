"""Records of one capture each: their animals, and their occasions in the right order."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Ints
from fsa_py.core.collation import r_sort_key
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.core.rformat import as_character
from fsa_py.data.counts import places, refuse
from fsa_py.fsa.conventions import as_list

_NUMBER = re.compile(r"(\d+)")


def read_events(
    ids: "pd.Series[Any]", events: "pd.Series[Any]", event_ord: Any, dayfirst: bool | None
) -> tuple[list[str], list[str], Bools]:
    """The animals' labels, the occasions' labels, and (occasions, animals) captures."""
    animal, tags = _levels(ids)
    occasion, labels = _levels(events)
    _warn_of_twin_tags(tags)
    if event_ord is not None:
        ordered = as_labels(as_list(event_ord))
        if len(set(ordered)) < len(ordered):
            raise InputError("`event_ord` has the same occasion more than once.")
    elif events.dtype == "category" or not any(isinstance(x, str) for x in events.unique()):
        ordered = labels
    else:
        ordered, doubt = in_time_order(labels, dayfirst, str(events.name))
        if doubt:
            warn(
                f"The occasions in '{events.name}' were put {doubt}: {listing(ordered, 12)}."
                " Give `event_ord` to settle their order in time.",
                DataWarning,
            )
    occasion = pd.Index(ordered).get_indexer(pd.Index(labels))[occasion]
    if (occasion < 0).any():
        absent = [label for label in labels if label not in ordered]
        raise InputError(
            f"`event_ord` lacks {listing(absent)}, the occasion of {places(occasion < 0, 'row')}."
            " Add it, or remove those rows."
        )
    limits.within(len(ordered), limits.OCCASIONS, "occasions")
    limits.within(len(ordered) * len(tags), 10 * limits.DESIGN_CELLS, "cells in the histories")
    seen = np.zeros((len(ordered), len(tags)), np.bool_)
    seen[occasion, animal] = True
    if np.count_nonzero(seen) < len(animal):
        again = pd.Index(animal * len(ordered) + occasion).duplicated()
        first = int(again.argmax())
        warn(
            f"Some animals are recorded twice on one occasion, such as '{tags[animal[first]]}' on"
            f" '{ordered[occasion[first]]}' ({places(again, 'row')}). Each counts as one capture;"
            " check that no tag was misread.",
            DataWarning,
        )
    return tags, ordered, seen


def _warn_of_twin_tags(tags: list[str]) -> None:
    """One tag in two spellings turns a recapture into a new animal."""
    twins = pd.Index([tag.strip().casefold() for tag in tags]).duplicated(keep=False)
    if twins.any():
        warn(
            "Some tags differ only in letter case or spaces, and count as different animals: "
            f"{listing(repr(tags[at]) for at in np.flatnonzero(twins))}. If they are one, apply"
            " .str.strip().str.upper() to the column first.",
            DataWarning,
        )


def _levels(cells: "pd.Series[Any]") -> tuple[Ints, list[str]]:
    """Codes and labels, as R's factor() would give them."""
    factor = pd.Categorical(cells)
    if cells.dtype != "category" and any(isinstance(level, str) for level in factor.categories):
        in_r_order = sorted(factor.categories, key=lambda level: r_sort_key(_label(level)))
        factor = factor.reorder_categories(in_r_order)
    codes, labels = factor.codes.astype(np.int64), as_labels(list(factor.categories))
    blank = np.array([not label.strip() for label in labels] + [True])[codes]
    refuse(blank, f"The column '{cells.name}' has no value", "row")
    # The number 7 and the text "7" are one tag, as they would be in a column of R.
    merged, distinct = pd.factorize(np.array(labels, dtype=object))
    return merged[codes], list(distinct)


def as_labels(values: list[Any]) -> list[str]:
    """Tags or occasions as text."""
    return [_label(value) for value in values]


def _label(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) >= 1e15:
        return str(int(value))  # fifteen figures would merge neighbouring tags
    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    text = as_character(value)
    return text if isinstance(value, str) else text.removesuffix(" 00:00:00")


def in_time_order(labels: list[str], dayfirst: bool | None, name: str) -> tuple[list[str], str]:
    """Alphabetical labels in the order that their dates or numbers imply, and any doubt of it."""
    from fsa_py.io.tables.dates import (
        date_order,  # the readers are too many to load with the package
    )

    by_date = date_order(labels, dayfirst, f"the column '{name}'")
    if by_date is not None:
        return [labels[place] for place in by_date], ""
    if all(re.fullmatch(r"\s*-?\d+(\.\d+)?\s*", label) for label in labels):
        ordered = sorted(labels, key=float)
    elif len({_NUMBER.sub("0", label) for label in labels}) == 1:
        ordered = sorted(labels, key=lambda label: [int(n) for n in _NUMBER.findall(label)])
    else:
        words = any(len(_NUMBER.sub("", label)) > 1 for label in labels)
        return labels, "in alphabetical order" * words
    doubt = "in the order of their numbers, where R sorts them as text"
    return ordered, doubt if ordered != labels else ""
