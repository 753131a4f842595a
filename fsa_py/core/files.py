"""Output files that appear whole or not at all."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fsa_py.core import lazy
from fsa_py.core.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


class Savable:
    """A result that offers `fsa_py.save` as a method."""

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Keep this in a JSON file, which `fsa_py.load` opens."""
        lazy.load("save")(self, path, overwrite)


@contextmanager
def replacing(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """Yield a draft beside `path`, which takes its name once it is written in full."""
    target = Path(path)
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Choose another name, or ask to overwrite it.")
    # The suffix stays last, since writers such as savefig choose their format by it.
    draft = target.with_name(f".{target.stem}.{secrets.token_hex(4)}.part{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        if os.path.exists(draft):
            draft.unlink()


def remove_drafts(folder: Path) -> None:
    """Delete the drafts that a killed process left in a folder, and nothing else."""
    for path in folder.glob(".*.part*"):
        if re.fullmatch(r"\..+\.[0-9a-f]{8}\.part(\.\w+)?", path.name):
            with suppress(OSError):
                path.unlink()


def write_text(path: PathLike, text: str, overwrite: bool = False) -> None:
    """Write UTF-8 text with the same line ends on every platform."""
    with replacing(path, overwrite) as draft:
        draft.write_text(text, encoding="utf-8", newline="\n")


def write_csv(
    path: PathLike, table: "pd.DataFrame", overwrite: bool = False, index: bool = False
) -> None:
    """Write a table in which a spreadsheet will take no label for a formula."""
    whole = table.reset_index() if index else table
    safe = whole.astype(object)
    for place, kind in enumerate(whole.dtypes):
        if kind.kind not in "biuf":
            safe.isetitem(place, safe.iloc[:, place].map(_as_text).array)
    safe.columns = safe.columns.map(_as_text)
    write_text(path, safe.to_csv(index=False, lineterminator="\n"), overwrite)


def _as_text(cell: object) -> object:
    if not isinstance(cell, str) or not cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell
    try:
        float(cell)
    except ValueError:
        return "'" + cell
    return cell
