"""A study's folder, from which an interrupted run resumes.

Format 1 holds `study.json`, the settings, and `scenarios/0001.csv` and so on, the replicates
of each finished scenario. The first line of those is a checksum of the settings, the
scenario's number and the rest of the file. No result is ever changed or deleted.
"""

import hashlib
import io
import json
from pathlib import Path
from typing import Any

import pandas as pd

from fsa_py._version import __version__
from fsa_py.core.errors import FsaWarning, InputError, listing, warn
from fsa_py.core.files import PathLike, remove_drafts, write_text

FORMAT = 1
SETTINGS_FILE = "study.json"
COLUMNS: dict[str, Any] = {
    "scenario": "int64",
    "method": str,
    "replicate": "int64",
    "parameter": str,
    "occasion": "int64",
    **dict.fromkeys(("truth", "estimate", "se", "lcl", "ucl"), "float64"),
    "note": str,
    "reason": str,
}

_KIND = "fsa_py study"
_UNTOUCHED = "Nothing in it was changed."


class Folder:
    """The folder of a study with these settings. Any other that holds files is refused."""

    def __init__(self, path: PathLike, settings: dict[str, Any]) -> None:
        if not isinstance(path, str | Path) and not hasattr(path, "__fspath__"):
            raise InputError(f"`out` must be the path of a folder, not {path!r:.40}.")
        self.path, self.settings = Path(path), settings
        self._digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
        self._version = __version__
        try:
            self._check()
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from error

    def start(self) -> None:
        """Claim the folder if it is new, and clear what an interrupted run left half written."""
        remove_drafts(self.path)
        remove_drafts(self.path / "scenarios")
        if not (self.path / SETTINGS_FILE).exists():
            head = {"kind": _KIND, "format": FORMAT, "fsa_py": __version__}
            text = json.dumps(head | {"settings": self.settings}, indent=1)
            write_text(self.path / SETTINGS_FILE, text + "\n", overwrite=True)

    def finished(self) -> dict[int, pd.DataFrame]:
        """The replicates of each scenario that is done, by its number from 1."""
        numbers = range(1, len(self.settings["scenarios"]) + 1)
        bodies = {n: self._body(n) for n in numbers if self._file(n).exists()}
        if damaged := [self._file(n) for n, body in bodies.items() if body is None]:
            raise InputError(
                f"These results are damaged, edited or from another study: {listing(damaged)}. "
                "Move them out of the folder, and only their scenarios will be run again."
            )
        if 0 < len(bodies) < len(numbers) and self._version != __version__:
            warn(
                f"{self.path} was begun with fsa_py {self._version}, and is being finished with "
                f"{__version__}. To have every scenario from one version, use a new folder.",
                FsaWarning,
            )
        return {number: _parsed(body) for number, body in bodies.items() if body}

    def save(self, number: int, replicates: pd.DataFrame) -> None:
        body = replicates.to_csv(index=False, lineterminator="\n")
        text = f"{self._seal(number, body)}\n{body}"
        # A second run of the same study may have written the same bytes, or cleared our draft.
        try:
            write_text(self._file(number), text, overwrite=True)
        except InputError:
            write_text(self._file(number), text, overwrite=True)

    def _file(self, number: int) -> Path:
        return self.path / "scenarios" / f"{number:04}.csv"

    def _seal(self, number: int, body: str) -> str:
        digest = self._digest.copy()
        digest.update(f"{number}\n{body}".encode())
        return f"# sha256 {digest.hexdigest()}"

    def _body(self, number: int) -> str | None:
        try:
            seal, _, body = self._file(number).read_text(encoding="utf-8").partition("\n")
        except (OSError, UnicodeError):
            return None
        return body if seal == self._seal(number, body) else None

    def _check(self) -> None:
        if not self.path.exists():
            return
        if not self.path.is_dir():
            raise InputError(f"The study needs a folder, and {self.path} is a file.")
        if (self.path / SETTINGS_FILE).exists():
            self._compare(self._stored_settings())
        elif held := sorted(each.name for each in self.path.iterdir() if each.name[0] != "."):
            raise InputError(
                f"{self.path} holds {listing(held, 3)} but no {SETTINGS_FILE}, so it is not a "
                f"study's folder. {_UNTOUCHED} Choose a new or empty folder."
            )

    def _stored_settings(self) -> dict[str, Any]:
        file = self.path / SETTINGS_FILE
        try:
            stored = json.loads(file.read_text(encoding="utf-8-sig"))
            ours, later = stored["kind"] == _KIND, stored["format"] > FORMAT
            settings = {} if later else dict(stored["settings"])
        except (ValueError, TypeError, KeyError, RecursionError):
            ours = False
        if not ours:
            raise InputError(
                f"{file} is damaged, or is not a study's. The folder was left as it is. "
                "Restore the file, or choose a new folder."
            )
        if later:
            raise InputError(
                f"{self.path} has format {stored['format']}, and this fsa_py reads up to format "
                f"{FORMAT}. {_UNTOUCHED} Upgrade fsa_py, or choose a new folder."
            )
        self._version = str(stored.get("fsa_py"))
        return settings

    def _compare(self, stored: dict[str, Any]) -> None:
        differences = [
            f"`{name}` was {stored.get(name)} and is now {value}"
            if isinstance(value, int)
            else f"the {name} differ"
            for name, value in self.settings.items()
            if stored.get(name) != value
        ]
        if differences:
            raise InputError(
                f"{self.path} holds a study with other settings: {'; '.join(differences)}. "
                f"{_UNTOUCHED} Use the settings in its {SETTINGS_FILE}, or a new folder."
            )


def _parsed(body: str) -> pd.DataFrame:
    """Read as text first: some pandas versions round a last digit, and a label may be "NA"."""
    table = pd.read_csv(io.StringIO(body), dtype=object, keep_default_na=False)
    for name in (name for name, kind in COLUMNS.items() if kind == "float64"):
        table[name] = [float(text or "nan") for text in table[name]]
    return table.astype(COLUMNS)
