"""RMark's readers and writer of encounter histories."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import limits
from fsa_py.core.arguments import checked, positions
from fsa_py.core.errors import InputError, listing
from fsa_py.core.files import PathLike, write_text
from fsa_py.core.rformat import as_character
from fsa_py.design.factors import as_factor
from fsa_py.io.formats.inp import read_inp, without_comments
from fsa_py.io.formats.text import read_text
from fsa_py.io.spelling import counted, quoted
from fsa_py.rmark.processed import ProcessedData, processed

_FIELD = re.compile(r'"([^"]*)"|\'([^\']*)\'|(#.*)|([^\s;#]+)')


def _found(filename: PathLike) -> PathLike:
    """The file, whose `.inp` may be left off."""
    if isinstance(filename, str | os.PathLike):
        for suffix in ("", ".inp", ".INP"):
            if os.path.isfile(candidate := os.path.expanduser(f"{os.fspath(filename)}{suffix}")):
                return candidate
    return filename


def _names(given: str | Sequence[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else [] if given is None else list(given)


def _row_names(comments: Sequence[str]) -> list[Any]:
    """Each row's comment, or else its number."""
    if not any(comments):
        return list(range(1, len(comments) + 1))
    return [comment or str(row) for row, comment in enumerate(comments, 1)]


def _unique(table: pd.DataFrame) -> pd.DataFrame:
    if table.index.has_duplicates:
        twice = quoted(table.index[table.index.duplicated()][0])
        raise InputError(
            f"The comments cannot name the rows, since {twice} recurs. Use use_comments=False."
        )
    return table


@checked()
def convert_inp(
    inp_filename: PathLike,
    group_df: Any = None,
    covariates: str | Sequence[str] | None = None,
    use_comments: bool = False,
) -> pd.DataFrame:
    """Read one of MARK's .inp files into a table with `ch`, `freq`, groups and covariates.

    Parameters
    ----------
    group_df
        A table or dict with a row for each frequency column, that says which group it counts.
    covariates
        Names for the columns after the frequencies.
    use_comments
        Whether each record's comment becomes its row label.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fish.inp")
    ...     _ = path.write_text("110 3 0; 011 1 -2;")
    ...     convert_inp(path, group_df={"stage": ["adult", "jack"]})
          ch  freq  stage
    1:1  110   3.0  adult
    1:2  011   1.0  adult
    2:2  011  -2.0   jack
    """
    records, names = read_inp(_found(inp_filename)), _names(covariates)
    levels = _group_table(group_df)
    rows, groups = len(records.histories), max(len(levels), 1)
    if records.values.shape[1] != groups + len(names):
        raise InputError(
            f"{records.name} has {counted(records.values.shape[1], 'column')} after each history, "
            f"but you named {counted(groups, 'group')} and {counted(len(names), 'covariate')}. "
            "Name the groups as in group_df={'sex': ['M', 'F']}, and the rest in `covariates`."
        )
    if len({"ch", "freq", *levels.columns, *names}) < 2 + levels.shape[1] + len(names):
        raise InputError("ch, freq, the groups and the covariates must all have different names.")
    freq = records.values[:, :groups].T.ravel()
    if np.isnan(freq).any():
        line = records.lines[int(np.isnan(freq).argmax()) % rows]
        raise InputError(f"{records.name}, line {line}: a frequency is missing.")
    group, row = np.divmod(np.flatnonzero(freq), rows)
    own = _row_names(records.comments if use_comments else [""] * rows)
    labels = [own[each] for each in row]
    if groups > 1 and not use_comments:
        labels = [f"{number + 1}:{label}" for number, label in zip(group, labels, strict=True)]
    columns: dict[Any, Any] = {
        "ch": [records.histories[each] for each in row],
        "freq": freq[freq != 0],
        **{name: column.array.take(group) for name, column in levels.items()},
        **dict(zip(names, records.values[row, groups:].T, strict=True)),
    }
    return _unique(pd.DataFrame(columns, index=labels))


def _group_table(group_df: Any) -> pd.DataFrame:
    if group_df is None or isinstance(group_df, pd.DataFrame | Mapping):
        try:
            return pd.DataFrame(group_df)
        except ValueError:
            pass
    raise InputError(
        "`group_df` must be a table with a row for each group, such as {'sex': ['M', 'F']}."
    )


@checked()
def import_chdata(
    filename: PathLike,
    header: bool = True,
    field_names: Sequence[str] | None = None,
    field_types: str | Sequence[str] | None = None,
    use_comments: bool = True,
) -> pd.DataFrame:
    r"""Read a text file whose columns are parted by spaces or tabs, with the histories first.

    Parameters
    ----------
    header, field_names
        Whether the first line names the columns, or else their names. The first is `ch`.
    field_types
        For each column after `ch`: "f" for a factor, "n" for a number, "s" to skip it. By
        default all are factors, but for `freq`.
    use_comments
        Whether a line's /* comment */ becomes its row label.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fish.txt")
    ...     _ = path.write_text("ch sex length\n011 F 31.5\n110 M 28\n")
    ...     import_chdata(path, field_types=["f", "n"])
        ch sex  length
    1  011   F    31.5
    2  110   M    28.0
    """
    source = _found(filename)
    text, name = read_text(source), Path(source).name
    limits.within(text.count("\n"), limits.TABLE_ROWS, f"lines in {name}")
    bare, comments = without_comments(text, name)
    lines = {
        number: fields
        for number, line in enumerate(bare.split("\n"), 1)
        if (fields := [a + b + c for a, b, remark, c in _FIELD.findall(line) if not remark])
    }
    names = _names(field_names)
    # Names given beside a header line replace it.
    if lines and ((header and not names) or next(iter(lines.values()))[0] == "ch"):
        first = lines.pop(next(iter(lines)))
        names = names or first
    if not lines:
        raise InputError(f"{name} holds no histories.")
    names = names or ["ch"]
    if names[0] != "ch" or len(set(names)) < len(names):
        raise InputError(
            f"The columns of {name} need different names, the first of them `ch`, not "
            f"{listing(map(quoted, names))}. If it has no header, give `field_names`."
        )
    for number, fields in lines.items():
        if len(fields) != len(names):
            raise InputError(
                f"{name}, line {number}: {counted(len(fields), 'field')} for the columns "
                f"{listing(names)}."
            )
    table = pd.DataFrame(list(lines.values()), list(lines), names)
    table = _typed(table, _names(field_types), name)
    labels = _row_names([comments.get(number, "") * use_comments for number in lines])
    return _unique(table.set_axis(labels))


def _typed(table: pd.DataFrame, types: list[str], name: str) -> pd.DataFrame:
    """Columns of text, indexed by line, as factors and numbers."""
    others = list(table.columns[1:])
    types = types or ["n" if column in ("freq", "Freq") else "f" for column in others]
    if len(types) != len(others) or not set(types) <= {"f", "n", "s"}:
        raise InputError(f"`field_types` needs 'f', 'n' or 's' for each of {listing(others)}.")
    columns: dict[str, Any] = {"ch": table["ch"]}
    for column, kind in zip(others, types, strict=True):
        text = table[column].mask(table[column] == "NA")
        if kind == "f":
            columns[column] = as_factor(text)
        elif kind == "n":
            columns[column] = pd.to_numeric(text, errors="coerce").astype(float)
            if len(odd := text[columns[column].isna() & text.notna() & (text != ".")]):
                raise InputError(
                    f"{name}, line {odd.index[0]}: {column} is {quoted(odd.iloc[0])}, not a number."
                )
    return pd.DataFrame(columns)


@checked()
def export_chdata(
    data: ProcessedData,
    filename: PathLike,
    covariates: str | Sequence[str] | None = None,
    replace: bool = False,
) -> None:
    """Write processed data as an .inp file, with a frequency column for each group.

    Parameters
    ----------
    filename
        The file's name; `.inp` is added if it is not there.
    covariates
        The columns to write after the frequencies, or "all".
    replace
        Whether an existing file may be replaced.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from fsa_py.rmark import process_data
    >>> data = process_data({"ch": ["110", "011"], "sex": ["F", "M"]}, groups="sex")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     export_chdata(data, pathlib.Path(folder, "fish"))
    ...     print(pathlib.Path(folder, "fish.inp").read_text())
    110 1 0;
    011 0 1;
    """
    table, names = processed(data).data, _names(covariates)
    if not isinstance(filename, str | os.PathLike):
        raise InputError(f"`filename` must be the name of a file, not {filename!r:.60}.")
    if names == ["all"]:
        names = [name for name in table.columns if name != "ch"]
    chosen = table.iloc[:, positions(names, list(table.columns), "covariates")]
    columns = [table["ch"], *(column for part in (data.freq, chosen) for _, column in part.items())]
    texts = []
    for column in columns:
        codes, values = pd.factorize(column)
        spelled = values if column is columns[0] else map(as_character, values)
        texts.append(np.array([*spelled, "NA"], dtype=object)[codes])
    path = os.fspath(filename)
    path += "" if path.lower().endswith(".inp") else ".inp"
    if os.path.exists(path) and not replace:
        raise InputError(f"{path} exists. Choose another name, or use replace=True.")
    write_text(path, "".join(" ".join(row) + ";\n" for row in zip(*texts, strict=True)), replace)
