"""Tables with one row for each animal, or for each history with its frequency."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fsa_py.core import limits
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.io.doubts import Readings, doubt, question
from fsa_py.io.formats.cells import ROUNDED, is_missing, mark
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.shapes.captures import described
from fsa_py.io.shapes.found import Found
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.fates import death_hint
from fsa_py.io.tables.selection import rows_where
from fsa_py.io.tables.statuses import varying
from fsa_py.io.tables.table import Table
from fsa_py.io.tables.totals import without_totals


def history_like(table: Table) -> list[str]:
    """The columns whose every cell could be a history of 0, 1 and dots."""
    return [
        column
        for column in table.free
        if (texts := table.filled(column))
        and all(re.fullmatch(r"[01.]+", text) for text in texts)
        and not all(re.fullmatch(r"1[01]\.[01]", text) for text in texts)  # such as temperatures
        and any(mark(text) is None and not re.fullmatch(r"[01]\.[01]*", text) for text in texts)
    ]


def from_strings(table: Table, column: str, reading: Reading) -> Found:
    """Histories written out, as 0110."""
    reading.allow("ch zfill freq ignore lost tag codes", table.source, "history strings")
    table = table.settle(column)
    if table.blank(column).any() or not table[column][-1][:1].isdigit():
        numeric = [name for name in table.columns if name != column and table.is_numeric(name)]
        table = without_totals(table, numeric, reading)
    codes, texts = table.distinct(column)

    def refuse(wrong: list[bool], problem: str, readings: Readings | None = None) -> None:
        if any(wrong):
            raise table.fault(column, np.array(wrong)[codes], problem, readings)

    texts = [text.replace(" ", "") for text in texts]
    refuse(
        [bool(ROUNDED.fullmatch(text)) for text in texts],
        "is a history that was stored as a number, and has lost digits. Go back to the "
        "original, and keep the column as text.",
    )
    refuse(
        [is_missing(t) or not re.fullmatch(r"[0-9A-Za-z.]+", t) for t in texts], "is not a history."
    )
    texts = _restored(texts, reading.zfill)
    lengths = np.array([len(text) for text in texts])
    if len(set(lengths)) > 1 and all(text.isdigit() and text[0] != "0" for text in texts):
        longest = int(lengths.max())
        refuse(
            list(lengths < longest),
            "is shorter than the longest history, and none starts with 0: the file has lost its "
            "leading zeros.",
            {f"If there were {longest} occasions": {"zfill": longest}},
        )
    usual = int(np.bincount(lengths[codes]).argmax())
    refuse(
        list(lengths != usual),
        f"differs in length from most histories, which have {usual} occasions.",
    )
    reading = reading.but(shape="strings", ch=column)
    found = per_animal(table.without([column]), np.array(texts, object)[codes], reading)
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


def per_animal(rest: Table, ch: NDArray[np.object_], reading: Reading) -> Found:
    """The histories, with the frequencies, losses and covariates in the `rest` of the table."""
    counter = _frequency_column(rest, ch, reading)
    freq = np.ones(len(rest)) if counter is None else _frequencies(rest, counter)
    reading = reading.but(freq=counter, lost=_loss_status(rest, reading))
    rest = rest.settle(*as_list(counter), *as_list(reading.lost))
    lost = rows_where(rest, reading.lost) | (freq < 0)
    unseen = {history for history in set(ch) if not history.strip("0.")}
    never = np.array([history in unseen for history in ch]) & (freq != 0)
    if never.any():
        warn(
            f"{rest.source}: the animals of {rest.where(never)} were never caught, and were left "
            "out. If they were caught, correct their histories.",
            DataWarning,
        )
    keep = (freq != 0) & ~never
    rest = rest.without([name for name in (counter, reading.lost) if isinstance(name, str)])
    rest = rest.leave_out(never, "never caught").leave_out((freq == 0)[~never], "no animals")
    if counter is None:
        _warn_of_repeated_tags(rest, reading)
    details = [f"Frequencies: column {counter}"] * bool(counter)
    details += [f"Losses on capture: {described(reading.lost)}"] * bool(reading.lost)
    covariates = {
        name: rest.labels(name) if names.key(name) in names.TAG else rest.values(name)
        for name in rest.columns
    }
    used = {"histories": int((keep & ~lost).sum()), "losses on capture": int((keep & lost).sum())}
    signed = np.where(lost, -np.abs(freq), freq)[keep]
    return Found(reading, rest, ch[keep], signed, covariates, details, used=used)


def _warn_of_repeated_tags(table: Table, reading: Reading) -> None:
    """An animal entered on two rows counts as two, and its recapture is lost."""
    tags = table.find(names.TAG | names.ID) if reading.tag is None else [str(reading.tag)]
    if not tags or len(table.distinct(tags[0])[1]) == len(table):
        return
    # Numbers may start again at each site, and a short list of codes is a kind of tag, not a tag.
    codes, texts = table.distinct(tags[0])
    keys = {
        name: table.distinct(name)[0]
        for name in [*tags, *table.find(names.GROUPING, settled=True), *(reading.by or [])]
    }
    again = pd.DataFrame(keys).duplicated().to_numpy() & ~np.array([*map(is_missing, texts)])[codes]
    if 0 < again.sum() <= len(table) / 2:
        warn(
            f"{table.source}: column {quoted(tags[0])} repeats an earlier tag in "
            f"{table.where(again)}, and each row was read as its own animal. If they are one "
            "animal, merge their rows.",
            DataWarning,
        )


def _loss_status(table: Table, reading: Reading) -> object:
    """The status of losses on capture. A death may also have come later, so it is only doubted."""
    if reading.lost is not None or (named := table.sole(names.LOST, "lost")):
        return reading.lost or named
    for levels in varying(table):
        if dead := death_hint(table, levels):
            doubt(
                f"{table.source}: every animal was taken as released, though in some rows "
                f"{dead[0].said(dead[1])}.",
                {
                    "If those died on their last capture": {"lost": dead[0].status(dead[1])},
                    "If not": reading.ignoring(levels.column),
                },
            )
    return None


def _frequencies(table: Table, column: str) -> Floats:
    freq = table.numbers(column, blank=None, whole=True)
    limits.within(np.abs(freq).max(), 10**15, f"animals in one row of {table.source}")
    return freq


def _frequency_column(table: Table, ch: NDArray[np.object_], reading: Reading) -> str | None:
    """A frequency taken for a covariate would count each history once, so doubt is voiced."""
    if reading.freq is not None:
        return str(reading.freq)
    if (named := table.sole(names.FREQUENCY, "freq")) and not _counts_captures(table, named, ch):
        return named
    numeric = [name for name in table.free if name != named and _could_count(table, name, ch)]
    others = [table[name] for name in table.columns if name not in numeric]
    identified = bool(table.find(names.TAG | names.ID, settled=True)) or reading.tag is not None
    distinct = not identified and len(set(zip(ch, *others, strict=True))) == len(ch)
    # So many single animals would hardly all have different histories.
    crowded = len(set(ch)) ** 2 >= 2 ** len(ch[0])
    likely = [name for name in numeric if names.key(name) in names.COUNT or not table.named]
    if column := table.only(likely, "freq"):
        # Without a header, numbers that never repeat may as well be tags.
        if distinct and (table.named or len(set(table[column])) < len(ch) or crowded):
            return column
        raise question(
            f"{table.source}: column {quoted(column)} may count the animals of each row.",
            {"If it does": {"freq": column}, "If not": reading.ignoring(column)},
        )
    if numeric and distinct and crowded:
        doubt(
            f"{table.source}: each row was read as one animal, though no history is repeated.",
            {f"If {name} counts the animals": {"freq": name} for name in numeric[:3]}
            | {"If each row is one": reading.ignoring(*numeric)},
        )
    return None


def _counts_captures(table: Table, column: str, ch: NDArray[np.object_]) -> bool:
    """Whether a column gives the times that each animal was caught, more surely than by chance."""
    if len(ch) < 5 or not table.is_numeric(column):
        return False
    values = table.numbers(column, whole=True)
    captures = (len(history) - history.count("0") - history.count(".") for history in ch)
    slips = 0
    for value, count in zip(values, captures, strict=True):
        if (slips := slips + (value != count)) > len(ch) / 20:
            return False
    return bool((values > 1).sum() > 1 + slips)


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
