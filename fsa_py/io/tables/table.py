"""A table of text cells that knows where each came from, and reads them as numbers."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import DataWarning, InputError, listing, suggestion, warn
from fsa_py.io.doubts import Readings, ShapeError, each_of, offered, question
from fsa_py.io.formats import cells as cell
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.spelling import option, quoted
from fsa_py.io.tables.account import account, facts
from fsa_py.io.tables.names import key


@dataclass(frozen=True, eq=False)
class Table:
    """The data rows of a file or sheet, as text.

    Attributes
    ----------
    source
        The file, and its sheet, as messages name them.
    columns
        Distinct names; an unnamed column is V1, V2, ... by its place, as in R.
    cells : (rows, columns)
        Text without stray spaces; a blank is "".
    lines : (rows,)
        Each row's line in the file.
    named
        Whether the file had a header.
    skipped
        The lines left out as titles, units, totals or notes.
    left_out
        The lines left out since then, with the reason for each set.
    height
        The rows of the file, other than its header and empty rows.
    settled
        The columns that have a role, and that inference must leave alone.
    chosen
        The options that reading has settled so far, shared with every table made from this.
    above
        What the upper row of a two-row header says of each column.
    whole
        The table before rows were selected, if any were.
    """

    source: str
    columns: list[str]
    cells: NDArray[np.object_]
    lines: Ints
    named: bool
    skipped: list[int]
    sep: str | None = None
    decimal: str | None = None
    unnamed: frozenset[str] = frozenset()
    levels: Mapping[str, list[str]] = field(default_factory=dict)
    left_out: tuple[tuple[str, Ints], ...] = ()
    height: int = 0
    settled: frozenset[str] = frozenset()
    chosen: dict[str, Any] = field(default_factory=dict)
    above: Mapping[str, str] = field(default_factory=dict)
    whole: "Table | None" = None
    _factored: dict[str, tuple[Ints, list[str]]] = field(default_factory=dict, init=False)
    _filled: dict[str, list[str]] = field(default_factory=dict, init=False)

    def __getitem__(self, column: str) -> NDArray[np.object_]:
        return self.cells[:, self.columns.index(column)]

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def free(self) -> list[str]:
        """The columns that have no role yet."""
        return [name for name in self.columns if name not in self.settled]

    def rows(self, keep: Bools) -> "Table":
        """The table of those rows."""
        if keep.all():
            return self
        return replace(self, cells=self.cells[keep], lines=self.lines[keep])

    def leave_out(self, rows: Bools, reason: str) -> "Table":
        """The table without those rows, which go into its account under that reason."""
        if not rows.any():
            return self
        return replace(self.rows(~rows), left_out=(*self.left_out, (reason, self.lines[rows])))

    def without(self, columns: Collection[str]) -> "Table":
        """The table without those columns."""
        keep = [at for at, name in enumerate(self.columns) if name not in columns]
        if len(keep) == len(self.columns):
            return self
        return self._same_rows(columns=[self.columns[at] for at in keep], cells=self.cells[:, keep])

    def settle(self, *columns: str) -> "Table":
        """The table in which those columns have a role."""
        return self._same_rows(settled=self.settled | set(columns))

    def _same_rows(self, **changes: Any) -> "Table":
        table = replace(self, **changes)
        for cache in ("_factored", "_filled"):
            object.__setattr__(table, cache, getattr(self, cache))
        return table

    def with_column(
        self, column: str, texts: NDArray[np.object_], levels: list[str] | None = None
    ) -> "Table":
        """The table with other cells in a column."""
        cells = self.cells.copy()
        cells[:, self.columns.index(column)] = texts
        return replace(
            self, cells=cells, levels={**self.levels, **({column: levels} if levels else {})}
        )

    def distinct(self, column: str) -> tuple[Ints, list[str]]:
        """Each row's code, and the texts that the codes stand for, in order of appearance."""
        if column not in self._factored:
            codes, texts = pd.factorize(self[column])
            self._factored[column] = codes.astype(np.int64), list(texts)
        return self._factored[column]

    def filled(self, column: str) -> list[str]:
        """A column's distinct texts, without the missing."""
        if column not in self._filled:
            texts = self.distinct(column)[1]
            self._filled[column] = [text for text in texts if text.lower() not in cell.MISSING]
        return self._filled[column]

    def blank(self, column: str) -> Bools:
        """The rows in which a column is missing."""
        codes, texts = self.distinct(column)
        if len(self.filled(column)) == len(texts):
            return np.zeros(len(self), bool)
        return np.array([cell.is_missing(text) for text in texts], bool)[codes]

    def find(self, keys: Collection[str], settled: bool = False) -> list[str]:
        """The free columns, or any if `settled`, whose name folded by `names.key` is in `keys`."""
        return [name for name in (self.columns if settled else self.free) if key(name) in keys]

    def sole(self, keys: Collection[str], argument: str, choice: object = None) -> str | None:
        """The column that the user chose, or else the only one with such a name, if any."""
        if choice is not None:
            return self.column(choice, argument)
        return self.only([name for name in self.find(keys) if self.filled(name)], argument)

    def only(self, candidates: list[str], argument: str) -> str | None:
        """The one candidate, if any; between several, the user must choose."""
        if len(candidates) > 1:
            raise question(
                f"{self.source}: any of the columns {listing(map(quoted, candidates))} could be "
                "meant. Choose one.",
                each_of(argument, candidates),
            )
        return candidates[0] if candidates else None

    def column(self, choice: object, argument: str) -> str:
        """The column that the user chose, by name in any letter case or by position from 1."""
        return choose_column(self.columns, choice, argument, self.source)

    def select(self, choice: object, argument: str) -> list[str]:
        """The columns that the user chose; `"first:last"` is a range."""
        chosen = []
        for item in as_list(choice):
            if isinstance(item, str) and item not in self.columns and item.count(":") == 1:
                ends = [self.columns.index(self.column(end, argument)) for end in item.split(":")]
                chosen += self.columns[min(ends) : max(ends) + 1]
            else:
                chosen.append(self.column(item, argument))
        return list(dict.fromkeys(chosen))

    def where(self, rows: Bools) -> str:
        """Those rows' places in the file, as "lines 3, 8"."""
        lines = self.lines[rows]
        return f"{'line' if self.sep else 'row'}{'s' * (len(lines) > 1)} {listing(lines, 5)}"

    def fault(
        self, column: str, where: Bools, problem: str, readings: Readings | None = None
    ) -> InputError:
        """An error that names the column, the first cell at fault, and the lines of the rest."""
        first = np.arange(len(self)) == where.argmax()
        text, rest = self[column][first][0], where & ~first
        return InputError(
            f"{self.source}, {self.where(first)}, column {quoted(column)}: "
            f"{quoted(text) if text else 'a blank'} {problem}"
            + (f" See also {self.where(rest)}." if rest.any() else "")
            + offered(readings or {})
        )

    def blank_fault(self, column: str, where: Bools, problem: str) -> InputError:
        """The `fault` of cells that place a row in time, with the ways to read on past them."""
        readings: dict[str, dict[str, object]] = {}
        texts = list(dict.fromkeys(text or "NA" for text in self[column][where]))
        if set(self[column][where]) == {""} and not where[0] and where.mean() > 0.2:
            readings["If a blank repeats the value above"] = {"fill": column}
        if len(texts) <= 8 and not where.all():
            readings["To leave out those rows"] = {"exclude": {column: texts}}
        return self.fault(column, where, problem, readings)

    def numbers(
        self, column: str, blank: float | None = np.nan, counts: bool = False, whole: bool = False
    ) -> Floats:
        """A column's numbers. A missing one becomes `blank`, or is an error if that is None.

        `counts` must be whole and not negative. In those, and in numbers that
        are expected to be `whole`, 1,234 is a thousand and more.
        """
        codes, texts = self.distinct(column)
        decimal = self._decimal(column, counts or whole)
        read = [blank if cell.is_missing(text) else cell.number(text, decimal) for text in texts]
        if None in read:
            wrong = np.array([value is None for value in read])[codes]
            raise self.fault(column, wrong, "is not a count." if counts else "is not a number.")
        values: Floats = np.array(read, np.float64)[codes]
        if counts and (wrong := (values < 0) | (values % 1 > 0)).any():
            raise self.fault(column, wrong, "is not a count: counts are whole, and not negative.")
        return values

    def is_numeric(self, column: str) -> bool:
        """Whether a column holds numbers, and nothing else but blanks."""
        texts = self.filled(column)
        return bool(texts) and all(map(cell.is_number, texts))

    def labels(self, column: str) -> NDArray[np.object_]:
        """A column's text, None where missing; labels that differ only in case become one."""
        codes, texts = self.distinct(column)
        spelling: dict[str, str] = {}
        for at in np.argsort(-np.bincount(codes), kind="stable"):
            spelling.setdefault(texts[at].casefold(), texts[at])
        read = [None if cell.is_missing(text) else spelling[text.casefold()] for text in texts]
        merged = [(a, b) for a, b in zip(texts, read, strict=True) if b is not None and a != b]
        if merged:
            warn(
                f"{self.source}, column {quoted(column)}: labels that differ only in letter case "
                f"were read as one: {listing(f'{quoted(a)} as {quoted(b)}' for a, b in merged)}. "
                "If they are distinct, rename them.",
                DataWarning,
            )
        return np.array(read, object)[codes]

    def values(self, column: str) -> Any:
        """A column as numbers if it holds numbers, and as labels otherwise.

        Codes such as 007, and digits too many for a number, stay labels. An R factor stays one.
        """
        if column in self.levels:
            levels = pd.Index(self.levels[column])
            return pd.Categorical.from_codes(levels.get_indexer(pd.Index(self[column])), levels)
        texts = self.filled(column)
        coded = any(t.isdigit() and (len(t) > 15 or (t[0] == "0" and len(t) > 1)) for t in texts)
        if coded or not self.is_numeric(column):
            return self.labels(column)
        values = self.numbers(column)
        whole = ((values % 1 == 0) & (np.abs(values) < 1e15)).all()
        return values.astype(np.int64) if whole else values

    def to_frame(self) -> pd.DataFrame:
        """Every column, as `values` reads it."""
        return pd.DataFrame({name: self.values(name) for name in self.columns})

    def unused(self, reading: Reading) -> str:
        """For the summary, a line that names every column without a role."""
        columns = [x for x in self.columns if x in (reading.covariates or ()) or x in self.free]
        return f"Columns unused in reading: {listing(columns, 60)}" * bool(columns)

    def facts(
        self,
        summary: str,
        *details: str,
        reading: Reading | None = None,
        used: Mapping[str, int] | None = None,
        **more: object,
    ) -> dict[str, Any]:
        """The facts of what was read: `used` says what the table's rows became.

        In the record of the `reading`, every column without a role is a covariate.
        """
        options = self.chosen | (reading.given() if reading else {})
        options["sheet"] = self.chosen.get("sheet")
        if len(marks := self.chosen.get("decimal marks", ())) == 1:
            options.setdefault("decimal", *marks)
        if reading and reading.shape not in ("batch", "method_b", None):
            options["covariates"] = [*(reading.covariates or []), *self.free]
        skipped = ("titles, totals or notes", np.array(self.skipped, np.int64))
        entries = account(used or {"read": len(self)}, [skipped, *self.left_out])
        noun = "line" if self.sep else "row"
        more["skipped_lines"] = self.skipped
        return facts(self.source, summary, details, options, self.height, entries, noun, **more)

    def _decimal(self, column: str, counts: bool) -> str:
        texts = [text for text in self.distinct(column)[1] if "." in text or "," in text]
        mark = self._decimal_of(column, texts, counts)
        if texts:
            self.chosen.setdefault("decimal marks", set()).add(mark)
        return mark

    def _decimal_of(self, column: str, texts: list[str], counts: bool) -> str:
        if mark := self.decimal or cell.decimal_mark(texts):
            return mark
        unsure = [text for text in texts if cell.reads_either_way(text)]
        if not unsure:
            return "point"
        if self.sep in (None, ",") and counts and all("," in text for text in unsure):
            return "point"
        if self.sep != ";" and not counts and all("." in text for text in unsure):
            return "point"
        if mark := cell.decimal_mark(text for name in self.columns for text in self.filled(name)):
            return mark
        point, comma = cell.number(unsure[0]), cell.number(unsure[0], "comma")
        raise self.fault(
            column,
            self[column] == unsure[0],
            f"is {point:g} with {option('decimal', 'point')}, and {comma:g} with "
            f"{option('decimal', 'comma')}. Say which.",
            {f"For {point:g}": {"decimal": "point"}, f"For {comma:g}": {"decimal": "comma"}},
        )


def choose_column(columns: list[str], choice: object, argument: str, source: str) -> str:
    """The one of `columns` that `choice` names, loosely, or counts to from 1."""
    text = str(choice)
    if isinstance(choice, str):
        if text in columns:
            return text
        if len(alike := [name for name in columns if key(name) == key(text)]) == 1:
            return alike[0]
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(columns):
        return columns[int(text) - 1]
    hint = " Positions start at 1." if text == "0" else suggestion(text, columns)
    raise ShapeError(f"{option(argument, choice)}: {source} has no such column.{hint}")
