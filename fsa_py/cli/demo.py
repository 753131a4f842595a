"""Run the worked examples, on data inside the package.

The tables, plots and a report are saved in a new folder, demo-output (or demo-output-2, and
so on), unless --out names another.

Example:
    fsa-py demo --out examples
"""

import argparse
import importlib
import itertools
import os
import pkgutil
import tempfile
import warnings
from pathlib import Path

from fsa_py.cli import demos
from fsa_py.cli._options import add_output_options
from fsa_py.cli._report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output_options(parser)


def run(args: argparse.Namespace, report: Report) -> None:
    sections = [
        importlib.import_module(f"{demos.__name__}.{module.name}")
        for module in pkgutil.iter_modules(demos.__path__)
    ]
    for section in sorted(sections, key=lambda section: section.ORDER):
        with warnings.catch_warnings(record=True) as caught:
            section.run(report)
        # Warnings are printed last, far from the example that gave them.
        for each in caught:
            warnings.warn(f"{section.NAME}: {each.message}", each.category, stacklevel=1)
    report.out = report.out or _new_folder(args.overwrite)


def _new_folder(reuse: bool) -> Path:
    """A folder here that holds nobody's files, or a temporary one if none can be made."""
    numbered = (f"demo-output-{number}" for number in itertools.count(2))
    names = itertools.chain(["demo-output"], numbered)
    folder = Path(next(name for name in names if reuse or not os.path.lexists(name)))
    try:
        folder.mkdir(exist_ok=reuse)
    except OSError:
        return Path(tempfile.mkdtemp(prefix="fsa-py-demo-"))
    return folder
