"""`replay`: whatever a path holds, be it records or saved models."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from fsa_py.core.files import PathLike
from fsa_py.crosscheck.mirrors import (
    Package,
)
from fsa_py.crosscheck.packages import PACKAGES
from fsa_py.crosscheck.records import Record, read_record, record_files
from fsa_py.crosscheck.replaying.recorded import replay_record
from fsa_py.crosscheck.replaying.saved import replay_saved
from fsa_py.crosscheck.verdicts import Report


def replay(path: PathLike, packages: Sequence[Package] = PACKAGES) -> Report:
    """Redo in Python the calls recorded at `path`, and compare each with R's result.

    Parameters
    ----------
    path
        A record, or a folder of them, from `fsa-py record`; or RMark models saved in an
        .rds, .rda or .RData file, which are refitted.
    packages
        The R packages that are mirrored.

    Returns
    -------
    Report
        One `Comparison` for each call. It is true if none differs.

    Examples
    --------
    >>> from fsa_py.crosscheck import EXAMPLE
    >>> replay(EXAMPLE)
    analysis.R:10: capHistSum: known fault of R: ...
    analysis.R:11: mrOpen: same
    ...
    6 calls: 4 same, 1 known fault of R, 1 not supported. Python warned of 1.
    """
    if str(path).lower().endswith((".rds", ".rda", ".rdata")) and not Path(path).is_dir():
        return replay_saved(path)
    report = Report()
    for file in record_files(path):
        record = read_record(file)
        report.comparisons += replay_record(record, packages)
        report.notes += _notes(record, packages)
    return report


def _notes(record: Record, packages: Sequence[Package]) -> Iterator[str]:
    if record.label:
        yield f"{record.script}: {record.label}."
    if record.failure:
        yield f"{record.script} stopped early in R, so later calls are missing: {record.failure}"
    for package in packages:
        used = {call.version for call in record.calls if call.package == package.name}
        for other in sorted(used - {package.version}):
            yield f"{record.script} used {package.name} {other}; fsa_py mirrors {package.version}."
