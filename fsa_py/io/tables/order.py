"""The order in time that the labels of occasions give: dates, numbers, months or ordinals."""

import re
from collections.abc import Sequence

from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.io.formats.cells import number
from fsa_py.io.reading import DateOrder
from fsa_py.io.spelling import quoted
from fsa_py.io.tables.dates import date_order, is_date
from fsa_py.io.tables.months import MONTHS, ROMAN, unaccented

_ORDINALS = "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth"
# As in 1st, 1er, 2e, 2ème, 2do and 1ste: the ending differs within one series.
_ORDINAL_ENDING = re.compile(r"(?<=\d)(?:st|nd|rd|th|er|e?re|e|i?eme|n?de|ste|do|ro|to)\b")
_RANKS = {
    "ordinal": {word: place for place, word in enumerate(_ORDINALS.split(), 1)},
    "month": MONTHS,
    # Winter may open or close a year, so it has no rank.
    "season": {"spring": 1, "summer": 2, "autumn": 3, "fall": 3, "winter": 0},
}


def family(label: str) -> str | None:
    """What a label shares with others of its series; None if it belongs to none.

    >>> [family(label) for label in ("y1998", "Pass 2", "second", "9/1/20", "sex")]
    ['y #', 'pass #', 'ordinal', 'date', None]
    """
    return "date" if is_date(label) else _parts(label)[0]


def rank(label: str) -> int | None:
    """The number in a label such as 2, II, "Pass 2" or "second"; None unless it has just one."""
    kind, ranks = _parts(label)
    if len(ranks) != 1 or ranks[0] % 1 or {"month", "season"} & set(str(kind).split()):
        return None
    return int(ranks[0])


def time_order(labels: Sequence[str], dayfirst: DateOrder, what: str) -> list[int] | None:
    """The indices that sort distinct labels by time, or None if the labels do not tell."""
    if (order := date_order(labels, dayfirst, what)) is not None:
        return order
    families, ranks = zip(*map(_parts, labels), strict=True)
    if len(set(families)) > 1 or families[0] is None or len(set(ranks)) < len(ranks):
        return None
    if "season" in families[0] and any(each[-1] == 0 for each in ranks):
        return None
    return sorted(range(len(labels)), key=ranks.__getitem__)


def checked_order(labels: Sequence[str], dayfirst: DateOrder, what: str) -> list[int]:
    """The order of distinct labels that a file already lists in an order of its own.

    The file's order stands unless the labels overrule it beyond doubt: weeks 51,
    52, 1 are in order as they are.
    """
    listed = list(range(len(labels)))
    try:
        order = time_order(labels, dayfirst, what)
    except InputError:
        readings = [_or_listed(labels, each, what) for each in (True, False)]
        if dayfirst is None and listed not in readings:
            raise
        return listed
    if order is None or order == listed:
        return listed
    if _beyond_doubt(labels, order):
        return order
    warn(
        f"The labels of {what} are out of order ({listing(map(quoted, labels))}), and the "
        "file's order was kept. If that is not the order in time, rearrange the file.",
        DataWarning,
    )
    return listed


def _or_listed(labels: Sequence[str], dayfirst: bool, what: str) -> list[int] | None:
    try:
        return time_order(labels, dayfirst, what)
    except InputError:
        return list(range(len(labels)))


def _beyond_doubt(labels: Sequence[str], order: list[int]) -> bool:
    if all(map(is_date, labels)):
        return True
    name, first = _parts(labels[order[0]])
    if name is None or (name in ("month", "season")):
        return False
    if "ordinal" in name or first[0] >= 1900:
        return True
    # A cycle begun in its middle, as with months 10, 11, 12, 1, ..., 9, is no disorder.
    cycle = order == [*range(order[0], len(order)), *range(order[0])] and len(order) >= 12
    ranks = [_parts(labels[at])[1] for at in order]
    return not cycle and ranks == [(each,) for each in range(1, len(labels) + 1)]


def _parts(label: str) -> tuple[str | None, tuple[float, ...]]:
    """A label's family, and its rank within it: numbers first, then a month or the like."""
    if (value := number(label)) is not None:
        return "#", (value,)
    words, numbers, named = [], [], []
    bare = _ORDINAL_ENDING.sub("", unaccented(label.casefold()))
    for part in re.findall(r"\d{1,9}|[^\W\d_]+", bare):
        if part in ROMAN and not re.search(r"\d", label):
            part = str(ROMAN[part])
        kind = next((kind for kind, ranks in _RANKS.items() if part in ranks), None)
        words.append("#" if part.isdecimal() else kind or part)
        if kind:
            named.append(_RANKS[kind][part])
        elif part.isdecimal():
            numbers.append(int(part))
    numbers.sort(key=lambda value: value < 1900)  # a year leads, wherever it is written
    return " ".join(words) if numbers or named else None, (*numbers, *named)
