"""Which column says who was caught, and which says when. Names propose; the content decides.

An animal is caught at most once on an occasion, so equal tags avoid one another within
occasions. Equal lengths, weights or sexes do not. With a share p_j of the rows on occasion j,
two rows meet with probability s = Σ p_j², and c equal values all avoid one another with
probability about Π_{i<c} (1 − i s).
"""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Bools, Ints
from fsa_py.io.doubts import ShapeError, doubt, question
from fsa_py.io.formats.cells import mark
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.dates import is_date
from fsa_py.io.tables.order import family
from fsa_py.io.tables.table import Table

_CONVINCING = 3.0  # −ln of the chance that values of another kind would behave so
_SAMPLE = 500  # distinct values enough to tell what a column's cells look like
_MOST_OCCASIONS = 200


@dataclass(frozen=True)
class TagEvidence:
    """How a column's values fall among the occasions.

    Attributes
    ----------
    values, repeated
        Its distinct values, and those that come more than once.
    clashing, expected
        The values that come twice on one occasion, and how many would by chance.
    surprise
        −ln of the chance that the other values would all avoid that.
    """

    values: int
    repeated: int
    clashing: int
    expected: float
    surprise: float

    @property
    def possible(self) -> bool:
        return self.repeated > 0 and self.clashing <= 0.3 * self.expected

    @property
    def convincing(self) -> bool:
        return self.possible and self.surprise >= _CONVINCING


def tag_evidence(table: Table, column: str, occasion: Ints) -> TagEvidence:
    """The evidence that a column holds tags, given each row's occasion."""
    filled = ~table.blank(column)
    codes, texts = table.distinct(column)
    # A few words among numbered tags are notes.
    words = np.array([text.replace(" ", "").isalpha() for text in texts])
    filled &= ~(words[codes] & (words.mean() < 0.2))
    codes, when = codes[filled], occasion[filled]
    if not len(codes):
        return TagEvidence(0, 0, 0, 0.0, 0.0)
    times = np.bincount(codes)
    clashes = np.bincount(codes, _again(codes, when)) > 0
    meeting = float(((np.bincount(when) / len(when)) ** 2).sum())
    steps = np.log((1 - meeting * np.arange(times.max())).clip(0.02))
    log_apart = np.cumsum(steps)[times.clip(1) - 1]
    return TagEvidence(
        values=int((times > 0).sum()),
        repeated=int((times > 1).sum()),
        clashing=int(clashes.sum()),
        expected=float((1 - np.exp(log_apart)).sum()),
        surprise=float(-log_apart[~clashes].sum()),
    )


def _again(codes: Ints, occasion: Ints) -> Bools:
    """The rows whose value has already come on their occasion."""
    return pd.Series(codes * (occasion.max() + 1) + occasion).duplicated().to_numpy()


def named_tags(table: Table) -> list[str]:
    """The columns whose names speak of a tag. One in which nothing repeats is last."""
    ranks = [table.find(keys) for keys in (names.TAG, names.ANIMAL, names.ID)]
    if not ranks[0] and not ranks[1]:
        ranks.append([name for name in table.free if names.suggests_tag(name)])
    # "Tag: yes/no" identifies nobody.
    ranks = [[n for n in rank if any(mark(t) is None for t in table.filled(n))] for rank in ranks]
    ranks = [[name for name in rank if not _holds_days(table, name)] for rank in ranks]
    repeating = [n for rank in ranks for n in rank if len(table.distinct(n)[1]) < len(table)]
    return list(dict.fromkeys(repeating)) or next((rank for rank in ranks if rank), [])


def holds_dates(table: Table, column: str) -> bool:
    """Whether a column holds dates and nothing else. Eight digits may as well be a tag."""
    texts = table.filled(column)
    return bool(texts) and all(not text.isdigit() and is_date(text) for text in texts)


def _holds_days(table: Table, column: str) -> bool:
    """Whether a column named as a tag holds a few dates, as German's "Tag" does."""
    return len(table.filled(column)) <= len(table) / 3 and holds_dates(table, column)


def date_columns(table: Table) -> list[str]:
    """The columns named as dates or, failing that, those that hold nothing else."""
    identifiers = names.TAG | names.ANIMAL | names.ID
    return [name for name in table.find(names.DATE) if table.filled(name)] or [
        name
        for name in table.free
        if (_holds_days if names.key(name) in identifiers else holds_dates)(table, name)
    ]


def series_columns(table: Table) -> list[str]:
    """The free columns that could number occasions: 1, 2, 3; years; "Runde 1"; dates."""
    described = names.MEASURED | names.TRAIT | names.GROUPING | names.COUNT | names.CATCH
    found = []
    for name in table.free:
        texts = table.filled(name)
        if not 2 <= len(texts) <= min(_MOST_OCCASIONS, len(table) / 2) or table.blank(name).any():
            continue
        kinds = set(map(family, texts))
        if names.key(name) in described or len(kinds) > 1 or None in kinds:
            continue
        if kinds != {"#"} or _counts_occasions(texts, table.distinct(name)[0]):
            found.append(name)
    return found


def _counts_occasions(texts: list[str], codes: Ints) -> bool:
    if not all(re.fullmatch(r"\d{1,8}(?:[.,]0)?", text) for text in texts):
        return False
    values = sorted(int(re.split("[.,]", text)[0]) for text in texts)
    # Lengths are as close together, but neither begin at 1 nor come in blocks of rows.
    dense = values[-1] - values[0] < 3 * len(values) and values[0] <= 2
    dense = dense or bool((np.diff(codes) >= 0).all())
    serial = values[0] >= 30_000 and values[-1] < 60_000
    return (dense and values != [0, 1]) or serial or 1900 <= values[0] <= values[-1] <= 2100


def could_be_tags(table: Table, column: str) -> bool:
    """Whether a column's cells look like tags: many, and neither measurements, dates nor prose."""
    texts = table.filled(column)[:_SAMPLE]
    if len(texts) < 3 or names.key(column) in names.MEASURED | names.TRAIT | names.GROUPING:
        return False
    unlike = sum(bool(re.fullmatch(r"-?\d{1,4}[.,]\d+|\d\d?:\d\d.*|.* .* .* .*", t)) for t in texts)
    return unlike < len(texts) / 5 and not holds_dates(table, column)


def is_code(table: Table, column: str) -> bool:
    """Whether a column's cells mix digits with letters, or are too long for measurements."""
    texts = table.filled(column)[:_SAMPLE]
    coded = sum(bool(re.search(r"\d\D|\D\d|\d{5}|^0\d", text)) for text in texts)
    return coded > 0.8 * len(texts)


def restarts_each_occasion(table: Table, column: str, occasion: Ints) -> bool:
    """Whether a column numbers the rows of each occasion from 1, as a field sheet does."""
    codes, texts = table.distinct(column)
    sizes = np.bincount(occasion)
    sizes = sizes[sizes > 0]
    if len(texts) != sizes.max() or len(set(sizes)) < 2 or sizes.min() < 3 or len(table) < 20:
        return False
    if not all(text.isdecimal() and len(text) < 9 for text in texts):
        return False
    place = pd.Series(occasion).groupby(occasion).cumcount().to_numpy() + 1
    return bool((np.array([int(text) for text in texts])[codes] == place).all())


def _numbers_rows(table: Table, column: str, occasion: Ints) -> bool:
    # Where every animal is listed again each time, seen or not, the sheets only grow.
    rising = (np.diff(np.bincount(occasion)) >= 0).all()
    return not rising and restarts_each_occasion(table, column, occasion)


def tags_by_content(table: Table, occasion: Ints) -> tuple[str | None, list[str]]:
    """The free column that plainly holds tags, if any; and all that may, likeliest first."""
    columns = [name for name in table.free if could_be_tags(table, name)]
    columns = [name for name in columns if not _numbers_rows(table, name, occasion)]
    found = {name: tag_evidence(table, name, occasion) for name in columns}
    likely = [
        name
        for name, each in found.items()
        if each.possible or (each.repeated and each.values > 10 and is_code(table, name))
    ]
    likely.sort(key=lambda name: (-found[name].convincing, -found[name].values))
    if not likely or not found[likely[0]].convincing:
        return None, likely
    # A trap holds one animal a night, and so behaves like a tag; but it does not keep its sex.
    best = likely[0]
    rivals = [
        name
        for name in likely[1:]
        if (found[name].convincing or found[name].values > found[best].values)
        and not _determines(table, best, name)
    ]
    return None if rivals else best, likely


def _determines(table: Table, column: str, other: str) -> bool:
    """Whether nearly all rows with one value of `column` share their value of `other`."""
    filled = ~table.blank(column) & ~table.blank(other)
    first, second = (table.distinct(name)[0][filled] for name in (column, other))
    if not len(first):
        return False
    changes = (~_again(first, second)).sum() - len(np.unique(first))
    return bool(changes <= 0.05 * (len(first) - len(np.unique(first))))


def choose_tag(table: Table, occasion: Ints, reading: Reading) -> str:
    """The column of tags."""
    if reading.tag is not None:
        return str(reading.tag)
    named = named_tags(table)
    if len(named) > 1:
        # An id that many animals share on one occasion belongs to a site or a sample.
        named = [name for name in named if not _is_shared(table, name, occasion)] or named
    if len(named) > 1:
        readings = {f"For {name}": {"tag": name} for name in named[:5]}
        both = {"If they are an animal's several tags": {"tag": named[0], "other_tag": named[1:]}}
        text = f"any of the columns {', '.join(map(quoted, named))} could be the tag."
        raise question(f"{table.source}: {text}", {**readings, **both})
    if named and not (fault := _fault_as_tags(table, named[0], occasion)):
        return named[0]
    sure, likely = tags_by_content(table.settle(*named), occasion)
    if not named and not likely:
        sure = _tags_within_places(table, occasion, reading)
    if sure is not None:
        if not named:
            table.chosen["by content"] = True
        return sure
    readings = {f"For {name}": {"tag": name} for name in [*likely[:4], *named]}
    if not named:
        text = f"{table.source}: name the column of tags, with {option('tag', 'NAME')}."
        raise question(text, readings, ShapeError)
    text = f"{table.source}: column {quoted(named[0])} {fault}"
    if "restarts" in fault:
        raise question(f"{text}, so it may not be a tag.", readings, ShapeError)
    if any(tag_evidence(table, name, occasion).repeated > 1 for name in likely):
        doubt(f"{text}, yet was taken for the tag.", readings)
    return named[0]


def _tags_within_places(table: Table, occasion: Ints, reading: Reading) -> str | None:
    """Tags that start again in each lake meet on one occasion, but not within a lake."""
    few = [name for name in table.free if 1 < len(table.distinct(name)[1]) <= 12]
    for name in [*(reading.tags_within or reading.by or []), *few][:6]:
        codes, texts = table.distinct(name)
        if sure := tags_by_content(table.settle(name), occasion * len(texts) + codes)[0]:
            return sure
    return None


def _is_shared(table: Table, column: str, occasion: Ints) -> bool:
    filled = ~table.blank(column)
    codes = table.distinct(column)[0][filled]
    again = _again(codes, occasion[filled])
    # One placeholder, however common, does not count against a column.
    return bool(again.sum() - np.bincount(codes, again).max() > len(codes) / 3)


def _fault_as_tags(table: Table, column: str, occasion: Ints) -> str:
    if len(table.filled(column)) == (~table.blank(column)).sum():
        return "never repeats"
    few = len(table.free) > 1 and len(table.filled(column)) < len(table) / 3
    if few and _is_shared(table, column, occasion):
        return "repeats within occasions"
    if _numbers_rows(table, column, occasion):
        return "restarts from 1 on each occasion"
    return ""


def choose_series(table: Table, reading: Reading) -> str | None:
    """The column of occasions, in a table whose names and dates do not tell it."""
    tags = [str(reading.tag)] if reading.tag is not None else named_tags(table)[:1]
    fitting = {}
    for name in series_columns(table):
        occasion, rest = table.distinct(name)[0], table.settle(name)
        sure, likely = tags_by_content(rest, occasion)
        known = [t for t in tags if t != name and tag_evidence(table, t, occasion).possible]
        guesses = [] if reading.tag is not None else [sure] if sure else likely
        for tag in (known or guesses)[:1]:
            if len(table.filled(tag)) > len(table.filled(name)):
                convincing = tag_evidence(table, tag, occasion).convincing and bool(known or sure)
                # A count of each animal's captures has every animal at its first value.
                sizes = np.bincount(occasion)
                counts = sizes[0] == len(table.filled(tag)) and (np.diff(sizes) < 0).all()
                fitting[name] = tag, convincing and not counts
    if len(fitting) == 1 and next(iter(fitting.values()))[1]:
        table.chosen["by content"] = True
        return next(iter(fitting))
    if fitting:
        raise question(
            f"{table.source}: it is not plain which columns say who was caught, and when.",
            {
                f"For {tag} by {name}": {"tag": tag, "occasion": name}
                for name, (tag, _) in list(fitting.items())[:6]
            },
            ShapeError,
        )
    return None
