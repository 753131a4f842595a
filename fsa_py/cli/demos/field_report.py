"""A whole report, from the field sheet of the simulated spawning run."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from fsa_py.cli._report import Report
from fsa_py.cli.demos.popan import FISH, spawning_run
from fsa_py.cli.report import as_text
from fsa_py.core.files import write_csv
from fsa_py.reporting.output.page import headline
from fsa_py.reporting.running import write_report

ORDER = 40
NAME = "Report"


def field_sheet() -> pd.DataFrame:
    """A row for each capture, on Mondays from 2 September 2024."""
    fish, week = np.nonzero(np.array([list(history) for history in spawning_run()[0]]) == "1")
    dates = np.datetime64("2024-09-02") + np.timedelta64(7, "D") * week
    sheet = pd.DataFrame({"tag": [f"A{each + 1:04}" for each in fish], "date": dates.astype(str)})
    return sheet.sort_values("date", kind="stable")


def run(report: Report) -> None:
    report.say("== A whole report: fsa-py report salmon.csv ==", gap=True)
    report.say(f"The same run of {FISH:,} salmon, as a field sheet. Open report.html in a browser.")
    with tempfile.TemporaryDirectory() as folder:
        sheet = Path(folder, "salmon.csv")
        write_csv(sheet, field_sheet())
        analysis, files = write_report(sheet, folder, False, {"title": "A simulated salmon run"})
        for path in (sheet, *files):
            report.file(path.name, path.read_bytes())
    report.text(as_text(headline(analysis.found)))
