"""Put a `mark` executable where RMark will find it."""

import os
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike

# RMark wants the first number of this line to be 11.2 or more.
VERSION_LINE = "fsa_py, not Program MARK: a stand-in that takes the calls of MARK 11.2"

_WINDOWS = os.name == "nt"
_NAMES = ("mark", "mark.exe", "mark32.exe", "mark64.exe")
_ENTRY_POINT = "fsa-py-mark.exe"
# A job has no use for Arrow, which pandas would otherwise load if it is installed.
_START = (
    'import gc, sys; gc.disable(); sys.modules["pyarrow"] = None; '
    "from fsa_py.deck.standin import launch; launch()"
)


@checked()
def install_mark(folder: PathLike) -> Path:
    """Write a `mark` executable that answers RMark's calls with this package's engine.

    Parameters
    ----------
    folder
        Where it goes; R must have this folder on its PATH. No file in it is replaced.

    Returns
    -------
    Path
        The executable. It runs the Python that installed it.

    Examples
    --------
    >>> install_mark("bin").stem
    'mark'
    """
    place = Path(os.path.abspath(os.path.expanduser(folder)))
    for name in _NAMES:
        if os.path.lexists(place / name):
            raise InputError(
                f"{place / name} exists, and is never replaced. Choose another folder, or "
                "delete that file yourself if it is a stand-in that you no longer want."
            )
    target = place / ("mark.exe" if _WINDOWS else "mark")
    content = _launcher() if _WINDOWS else _script()
    try:
        place.mkdir(parents=True, exist_ok=True)
        with open(target, "xb", opener=lambda path, flags: os.open(path, flags, 0o755)) as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    return target


def _script() -> bytes:
    """RMark asks for the version each time it loads, so the shell answers that at once.

    With -P, Python imports nothing from R's working folder. Threads that the fit
    would never use are not started.
    """
    lines = (
        "#!/bin/sh",
        "# Written by `fsa-py install-mark`. This is not Program MARK.",
        f'if [ "$1" = -v ]; then echo {shlex.quote(VERSION_LINE)}; exit; fi',
        "export OPENBLAS_NUM_THREADS=1",
        f'exec {shlex.quote(sys.executable)} -P -c {shlex.quote(_START)} "$@"',
    )
    return os.fsencode("\n".join(lines) + "\n")


def _launcher() -> bytes:
    """On Windows RMark takes only an .exe: a copy of the one made for our entry point."""
    schemes = (sysconfig.get_default_scheme(), sysconfig.get_preferred_scheme("user"))
    places = [Path(sysconfig.get_path("scripts", scheme), _ENTRY_POINT) for scheme in schemes]
    found = next((path for path in places if path.is_file()), shutil.which(_ENTRY_POINT))
    if found is None:
        raise InputError(f"{_ENTRY_POINT} is missing. Install fsa-py again with pip, then retry.")
    return Path(found).read_bytes()
