"""Tables with one row for each animal, or for each history with its frequency."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fsa_py.core import limits
from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.io.formats.cells import is_missing, mark
from fsa_py.io.shapes.choices import Choices, Found
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.table import Table

ROUNDED = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d+")


def history_like(table: Table) -> list[str]:
    """The columns whose every cell could be a history of 0, 1 and dots."""
    return [
        column
        for column in table.columns
        if (texts := table.filled(column))
        and all(re.fullmatch(r"[01.]+", text) for text in texts)
        and any(mark(text) is None and not re.fullmatch(r"[01]\.[01]*", text) for text in texts)
    ]


def from_strings(table: Table, column: str, choices: Choices) -> Found:
    """Histories written out, as 0110."""
    choices.allow("ch zfill freq ignore lost tag", table.source, "history strings")
    codes, texts = table.distinct(column)

    def refuse(wrong: list[bool], problem: str) -> None:
        if any(wrong):
            raise table.fault(column, np.array(wrong)[codes], problem)

    texts = [text.replace(" ", "") for text in texts]
    refuse(
        [bool(ROUNDED.fullmatch(text)) for text in texts],
        "is a history that was stored as a number, and has lost digits. Go back to the "
        "original, and keep the column as text.",
    )
    refuse(
        [is_missing(t) or not re.fullmatch(r"[0-9A-Za-z.]+", t) for t in texts], "is not a history."
    )
    texts = _restored(texts, choices.zfill)
    lengths = np.array([len(text) for text in texts])
    if len(set(lengths)) > 1 and all(text.isdigit() and text[0] != "0" for text in texts):
        longest = int(lengths.max())
        refuse(
            list(lengths < longest),
            f"is shorter than the longest history, and none starts with 0: the file has lost its "
            f"leading zeros. If there were {longest} occasions, {option('zfill', longest)} "
            "restores them.",
        )
    usual = int(np.bincount(lengths[codes]).argmax())
    refuse(
        list(lengths != usual),
        f"differs in length from most histories, which have {usual} occasions.",
    )
    found = per_animal(
        table.without([column]), np.array(texts, object)[codes], "history strings", choices
    )
    found.details.insert(0, f"Histories: column {column}")
    return found


def _restored(texts: list[str], zfill: int | None) -> list[str]:
    """Histories without the harm of having been numbers: 101.0 for 0101."""
    bare = [re.sub(r"^([1-9]\d*)\.0$", r"\1", text) for text in texts]
    # Where any history could not be a number, the dots are occasions not sampled.
    if all(text.isdigit() for text in bare) and bare != texts:
        if not zfill and len(set(map(len, texts))) == 1:
            warn(
                f"Every history ends in .0, as does {quoted(texts[0])}; that was taken for a "
                "number's decimal point and removed. If it was an occasion not sampled, "
                "use an .inp file.",
                DataWarning,
            )
        texts = bare
    if zfill is None:
        return texts
    if not isinstance(zfill, int | np.integer) or zfill < max(map(len, texts)):
        raise InputError(
            f"{option('zfill', zfill)} must be no less than the longest history's length."
        )
    limits.within(zfill, limits.OCCASIONS, "occasions")
    return [text.zfill(zfill) for text in texts]


def per_animal(rest: Table, ch: NDArray[np.object_], shape: str, choices: Choices) -> Found:
    """The histories, with the frequencies, losses and covariates in the `rest` of the table."""
    counter = _frequency_column(rest, ch, choices)
    freq = np.ones(len(rest)) if counter is None else _frequencies(rest, counter)
    loser, lost = losses(rest, choices)
    unseen = {history for history in set(ch) if not history.strip("0.")}
    never = np.array([history in unseen for history in ch]) & (freq != 0)
    if never.any():
        warn(
            f"{rest.source}: the animals of {rest.where(never)} were never caught, and were left "
            "out. If they were caught, correct their histories.",
            DataWarning,
        )
    keep = (freq != 0) & ~never
    rest = rest.without([name for name in (counter, loser) if name]).rows(keep)
    if counter is None:
        _warn_of_repeated_tags(rest, choices)
    details = [f"Frequencies: column {counter}"] * bool(counter)
    details += [f"Losses on capture: column {loser}"] * bool(loser)
    covariates = {
        name: rest.labels(name) if names.key(name) in names.TAG else rest.values(name)
        for name in rest.columns
    }
    return Found(shape, ch[keep], np.where(lost, -np.abs(freq), freq)[keep], covariates, details)


def _warn_of_repeated_tags(table: Table, choices: Choices) -> None:
    """An animal entered on two rows counts as two, and its recapture is lost."""
    tags = table.find(names.TAG | names.ID) if choices.tag is None else [str(choices.tag)]
    if not tags or len(table.distinct(tags[0])[1]) == len(table):
        return
    # Numbers may start again at each site, and a short list of codes is a kind of tag, not a tag.
    codes, texts = table.distinct(tags[0])
    keys = {name: table.distinct(name)[0] for name in [*tags, *table.find(names.GROUPING)]}
    again = pd.DataFrame(keys).duplicated().to_numpy() & ~np.array([*map(is_missing, texts)])[codes]
    if 0 < again.sum() <= len(table) / 2:
        warn(
            f"{table.source}: column {quoted(tags[0])} repeats an earlier tag in "
            f"{table.where(again)}, and each row was read as its own animal. If they are one "
            "animal, merge their rows.",
            DataWarning,
        )


def losses(table: Table, choices: Choices) -> tuple[str | None, Bools]:
    """The column that marks losses on capture, if any, and the rows that it marks."""
    column = table.sole(names.LOST, "lost", choices.lost)
    if column is None:
        for name in table.find(names.MAYBE_LOST):
            if 1 in map(mark, table.filled(name)):
                warn(
                    f"{table.source}: every animal was taken as released. If column {quoted(name)} "
                    f"marks losses on capture, give {option('lost', name)}; if not, "
                    f"{option('ignore', name)}.",
                    DataWarning,
                )
        return None, np.zeros(len(table), bool)
    return column, marked(table, column)


def marked(table: Table, column: str) -> Bools:
    """The rows in which a yes/no column says yes; a blank is no."""
    codes, texts = table.distinct(column)
    marks = [0 if is_missing(text) else mark(text) for text in texts]
    if None in marks:
        wrong = np.array([each is None for each in marks])[codes]
        raise table.fault(column, wrong, "is neither 0 nor 1, neither yes nor no.")
    return np.array(marks, bool)[codes]


def _frequencies(table: Table, column: str) -> Floats:
    freq = table.numbers(column, blank=None, whole=True)
    limits.within(np.abs(freq).max(), 10**15, f"animals in one row of {table.source}")
    return freq


def _frequency_column(table: Table, ch: NDArray[np.object_], choices: Choices) -> str | None:
    """A frequency taken for a covariate would count each history once, so doubt is voiced."""
    if named := table.sole(names.FREQUENCY, "freq", choices.freq):
        return named
    numeric = [name for name in table.columns if _could_count(table, name, ch)]
    others = [table[name] for name in table.columns if name not in numeric]
    identified = bool(table.find(names.TAG | names.ID)) or choices.tag is not None
    distinct = not identified and len(set(zip(ch, *others, strict=True))) == len(ch)
    # So many single animals would hardly all have different histories.
    crowded = len(set(ch)) ** 2 >= 2 ** len(ch[0])
    likely = [name for name in numeric if names.key(name) in names.COUNT or not table.named]
    if column := table.only(likely, "freq"):
        # Without a header, numbers that never repeat may as well be tags.
        if distinct and (table.named or len(set(table[column])) < len(ch) or crowded):
            return column
        raise InputError(
            f"{table.source}: column {quoted(column)} may count the animals of each row, or may "
            f"not. Give {option('freq', column)} if it does, or {option('ignore', column)}."
        )
    if numeric and distinct and crowded:
        warn(
            f"{table.source}: each row was read as one animal, though no history is repeated. If "
            f"column {quoted(numeric[0])} counts them, give {option('freq', numeric[0])}.",
            DataWarning,
        )
    return None


def _could_count(table: Table, column: str, ch: NDArray[np.object_]) -> bool:
    key = names.key(column)
    if key in names.TAG | names.ID | names.TRAIT | names.TIME | names.GROUPING:
        return False
    texts = table.filled(column)
    if key not in names.COUNT and not all(re.fullmatch(r"-?\d+(?:[.,]0)?", t) for t in texts):
        return False
    if not table.is_numeric(column):
        return False
    values = table.numbers(column, whole=key in names.COUNT)
    if key not in names.COUNT and (set(values) <= {0, 1} or _counts_rows(values)):
        return False
    # `n` beside repeated histories is often the number of times each animal was caught.
    captures = all(value == history.count("1") for value, history in zip(values, ch, strict=True))
    return not ((captures and len(set(ch)) < len(ch)) or (values == 1).all())


def _counts_rows(values: Floats) -> bool:
    return len(values) > 2 and bool((np.diff(values) == 1).all())
