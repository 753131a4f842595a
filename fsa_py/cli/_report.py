"""The one way a command reports: printed tables or a JSON document, and files in a folder."""

import contextlib
import json
import math
import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO
from warnings import WarningMessage

from fsa_py._version import __version__
from fsa_py.core.errors import InputError, listing
from fsa_py.core.files import PathLike, replacing, write_csv, write_text
from fsa_py.core.plotting import save_figure

if TYPE_CHECKING:
    import pandas as pd


def show(text: str, stream: TextIO, end: str = "\n") -> None:
    """Print, and go on quietly once the reader has gone, as in `fsa-py ... | head`."""
    try:
        print(text, end=end, file=stream, flush=True)
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if not isinstance(error, BrokenPipeError) and os.name != "nt":
            raise InputError(f"Cannot write the output: {error.strerror}.") from error
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Report:
    """Collects what a command has to say.

    Text is printed at once. The JSON document, the warnings and the files of
    `--out` follow when the command has succeeded.
    """

    def __init__(
        self,
        command: str,
        as_json: bool = False,
        out: PathLike | None = None,
        overwrite: bool = False,
        flags: Collection[str] = (),
    ) -> None:
        self._flags = flags
        self.as_json = as_json
        self.out = None if out is None else Path(out)
        self.overwrite = overwrite
        self._stdout = sys.stdout
        self._started = False
        self._written: list[Path] = []
        self._writers: dict[str, Callable[[Path], None]] = {}
        self._document: dict[str, Any] = {
            "command": command,
            "version": __version__,
            "notes": [],
            "tables": {},
        }

    def respell(self, message: str) -> str:
        """A library's advice, such as method='Zippin', as this command's `--method Zippin`."""

        def as_flag(found: re.Match[str]) -> str:
            flag = "--" + found[1].replace("_", "-")
            return f"{flag} {found[2]}" if flag in self._flags else found[0]

        return re.sub(r"(?<![(\w])(?<!, )(\w+)='(\w+)'", as_flag, message)

    def say(self, text: str, gap: bool = False) -> None:
        """A line for the reader, after an empty one if `gap`; in JSON, one of the `notes`."""
        self._document["notes"].append(text)
        self.text(text, gap)

    def text(self, text: str, gap: bool = True) -> None:
        """Text for the terminal alone, such as a result's own printed form."""
        if not self.as_json:
            show("\n" * (gap and self._started) + text, self._stdout)
            self._started = True

    def read(self, facts: Mapping[str, Any]) -> None:
        """Say what was read: a reader's `attrs["read"]`, whose `text` is printed."""
        self._document["read"] = facts
        self.text(facts["text"], gap=False)

    def save_reading(self, path: PathLike) -> None:
        """Write the record of what was read, for `--reading`."""
        from fsa_py.io.reading import reading_text

        write_text(path, reading_text(self._document["read"]["reading"]), self.overwrite)

    def value(self, name: str, value: object) -> None:
        """An entry of the JSON document; nothing is printed."""
        self._document[name] = value

    def table(
        self, name: str, frame: "pd.DataFrame", title: str = "", text: str | None = None
    ) -> None:
        """A table: printed, `tables[name]` in JSON, and `name.csv` under `--out`.

        Row labels are kept, as a first column, unless they merely count the rows.
        `text` is printed in the table's place; an empty one prints nothing.
        """
        labelled = any(frame.index.names) or frame.index.dtype.kind not in "iu"
        if labelled and not any(frame.index.names) and frame.index.nlevels == 1:
            flat = frame.rename_axis("label").reset_index(allow_duplicates=True)
        else:
            flat = frame.reset_index(drop=not labelled, allow_duplicates=True)
        self._document["tables"][name] = flat
        self._writers[f"{name}.csv"] = lambda path: write_csv(path, flat, overwrite=True)
        if text is None and not self.as_json:
            shown = flat if any(frame.index.names) else frame
            text = shown.to_string(index=labelled and shown is frame, na_rep="NA")
        if text:
            self.text(f"{title}\n{text}" if title else text)

    def plot(self, name: str, draw: Callable[[], Any]) -> None:
        """`name.png` under `--out`. `draw` returns axes, and is called only if there is one."""

        def write(path: Path) -> None:
            import matplotlib
            import numpy as np

            matplotlib.use("Agg")
            save_figure(np.ravel(draw())[0].figure, path, overwrite=True)

        self._writers[f"{name}.png"] = write

    def file(self, name: str, text: str | bytes) -> None:
        """Any other file under `--out`."""

        def write(path: Path) -> None:
            path.write_bytes(text if isinstance(text, bytes) else text.encode())

        self._writers[name] = write

    def wrote(self, paths: Iterable[Path]) -> None:
        """Files that the command has written itself, in place of those under `--out`."""
        self._written, self.out = list(paths), None

    def reserve(self, *names: str) -> None:
        """Refuse now, before a long computation, if these files could not be written."""
        if self.out is None:
            return
        if os.path.exists(self.out) and not os.path.isdir(self.out):
            raise InputError(f"--out takes a folder, and {self.out} is a file.")
        if folders := [name for name in names if os.path.isdir(self.out / name)]:
            raise InputError(f"Cannot write {self.out / folders[0]}: it is a folder.")
        taken = [name for name in names if os.path.exists(self.out / name)]
        if taken and not self.overwrite:
            raise InputError(
                f"{self.out} already holds {listing(taken)}. Nothing was written; "
                "add --overwrite, or give --out another folder."
            )

    def finish(self, caught: Iterable[WarningMessage]) -> None:
        """Give the warnings, write the files, and print the JSON document."""
        doubts = dict.fromkeys(
            (each.category.__name__, self.respell(str(each.message))) for each in caught
        )
        if not self.as_json:
            for _, message in doubts:
                show(f"Warning: {message}", sys.stderr)
        written = [*self._written, *self._write_files()]
        if written:
            names = listing((path.name for path in written), 20)
            self.text(f"Wrote {names} in {written[0].parent}")
        if self.as_json:
            self._document["warnings"] = [{"category": c, "message": m} for c, m in doubts]
            self._document["files"] = written
            show(json.dumps(_plain(self._document), indent=2, allow_nan=False), self._stdout)

    def _write_files(self) -> list[Path]:
        if self.out is None:
            return []
        self.reserve(*self._writers)
        # No draft takes its name until every one is complete.
        with contextlib.ExitStack() as drafts:
            for name, write in self._writers.items():
                write(drafts.enter_context(replacing(self.out / name, self.overwrite)))
        return [self.out / name for name in self._writers]


def _plain(value: Any) -> Any:
    """The value in strict JSON's types: missing is null, and infinite is "Inf" or "-Inf"."""
    import numpy as np
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif isinstance(value, np.ndarray | np.generic | pd.Index):
        value = value.tolist()
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if pd.isna(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    return value if isinstance(value, str | int | float) else str(value)
