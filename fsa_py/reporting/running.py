"""`report`: read, choose, analyse each site, and write."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core import lazy
from fsa_py.core.errors import InputError, listing, suggestion, warn
from fsa_py.core.files import PathLike, replacing
from fsa_py.core.rlist import RList
from fsa_py.io.reading import facts_of
from fsa_py.reporting import density, planning, sources
from fsa_py.reporting.designs import (
    batch_marks,
    closed_forms,
    closed_population,
    further,
    open_population,
    own_fits,
    removal,
)
from fsa_py.reporting.findings import Findings, Table, joined, site_name
from fsa_py.reporting.output.page import page_text
from fsa_py.reporting.output.workbook import sheets, write_workbook
from fsa_py.reporting.settings import Settings, load_settings, settings_text
from fsa_py.reporting.study import Study, recording
from fsa_py.results.fit import Fit
from fsa_py.results.prediction.keys import NUMBERS
from fsa_py.results.prediction.newdata import new_table

PAGE, WORKBOOK, SETTINGS = "report.html", "tables.xlsx", "analysis.toml"
_DESIGNS: dict[str, Callable[[Study], Findings]] = {
    "open": open_population.analyse,
    "closed": closed_population.analyse,
    "robust": further.robust,
    "multistate": further.multistate,
    "known-fate": further.known_fate,
    "live-dead": further.live_dead,
    "removal": removal.analyse,
    "stratified": closed_forms.stratified_samples,
    "batch": batch_marks.analyse,
    "fits": own_fits.analyse,
}
_SAME_DOUBT = 70  # characters; later ones are the commands that it offers
_OF_FITS = {"data", "title", "design", "labels", "area", "length", "checksum"}


@dataclass(frozen=True)
class Analysis:
    """What was `found` with these `settings`, and the reader's `facts` if a table was read."""

    settings: Settings
    found: Findings
    facts: Mapping[str, Any] | None


def report(
    source: Any, out: PathLike | None = None, *, overwrite: bool = False, **options: Any
) -> dict[str, pd.DataFrame]:
    """Analyse a study, and write report.html, tables.xlsx and analysis.toml.

    Parameters
    ----------
    source
        A file or table of data; an analysis.toml; or a fit, a set of fits or the result of an
        estimator. What is in memory is saved beside the report, so that it can be made again.
    out
        The folder. By default it is that of the analysis.toml, or else "report".
    overwrite
        Whether to replace an earlier report. One is always replaced from its own analysis.toml.
    **options
        The keys of analysis.toml, such as `design`, `by`, `group_by`, `chat` and `area`, and the
        options of `io.read`. The page on reports lists them.

    Returns
    -------
    The tables of the workbook, by the name of their sheet.

    Examples
    --------
    >>> passes = {"pass": [1, 2, 3], "catch": [77, 50, 37]}
    >>> tables = report(passes, "reach-report", length="100 m")
    >>> tables["summary"][["quantity", "estimate"]]
            quantity  estimate
    0      Abundance    233.00
    1  Density per m      2.33
    """
    analysis, _ = write_report(source, out, overwrite, options)
    return sheets(analysis.found, analysis.facts)


def write_report(
    source: Any, out: PathLike | None, overwrite: bool, options: Mapping[str, Any]
) -> tuple[Analysis, list[Path]]:
    """The analysis and its files, of which none appears until all are complete."""
    is_path = isinstance(source, str | os.PathLike)
    from_toml = is_path and os.fspath(source).lower().endswith(".toml")
    folder = Path(out) if out is not None else Path(source).parent if from_toml else Path("report")
    own = from_toml and _same_file(Path(source), folder / SETTINGS)
    given = load_settings(Path(source)) if from_toml else Settings()
    settings = given.overridden(options)
    kept = "" if is_path else "fits.json" if _holds_fits(source) else "data.csv"
    _check_free(folder, [PAGE, WORKBOOK, SETTINGS, *[kept] * bool(kept)], overwrite or own)
    with ExitStack() as stack:
        if kept:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()), kept)
            settings = _stored(source, scratch, settings)
        elif not from_toml:
            settings = settings.but(data=os.path.abspath(source))
        elif "data" in options:
            settings = settings.but(data=os.path.abspath(settings.data))
        analysis = analyse(settings, source if kept == "fits.json" else None)
        settings, found = analysis.settings, analysis.found
        texts = {PAGE: page_text(found, settings, analysis.facts)}
        settings = settings.but(data=os.path.abspath(folder / kept)) if kept else settings
        # The user's own comments stay, unless the file would no longer describe the report.
        if not (own and settings == given):
            used = listing(f"{chat:.4g}" for chat in dict.fromkeys(found.chat))
            texts[SETTINGS] = settings_text(settings, folder, {"chat": f"It was {used}."})
        names = [PAGE, WORKBOOK, *list(texts)[1:], *[kept] * bool(kept)]
        drafts = {name: stack.enter_context(replacing(folder / name, True)) for name in names}
        for name, text in texts.items():
            drafts[name].write_text(text, encoding="utf-8", newline="\n", errors="replace")
        write_workbook(drafts[WORKBOOK], sheets(found, analysis.facts))
        if kept:
            drafts[kept].write_bytes(scratch.read_bytes())
    for text in found.warnings:
        warn(text)
    return analysis, [folder / name for name in names]


def _same_file(a: Path, b: Path) -> bool:
    return a.is_file() and b.is_file() and a.samefile(b)


def _check_free(folder: Path, names: list[str], overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"The report needs a folder, and {folder} is a file.")
    if folders := [name for name in names if (folder / name).is_dir()]:
        raise InputError(f"Cannot write {folder / folders[0]}: it is a folder.")
    if not overwrite and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds {listing(taken)}. Nothing was written; ask to overwrite, or "
            "give another folder."
        )


def _holds_fits(source: Any) -> bool:
    parts = source.values() if isinstance(source, dict) else source
    many = isinstance(source, dict | list | tuple) and any(isinstance(x, Fit) for x in parts)
    return many or isinstance(source, RList)


def _stored(source: Any, path: Path, settings: Settings) -> Settings:
    """Put what is in memory in a file, and say in the settings what the file cannot."""
    if path.suffix == ".json":
        lazy.load("save")(source, path)
        return settings.but(data=str(path), design="fits")
    attrs = getattr(source, "attrs", {})
    new_table(source, "source").to_csv(path, index=False)
    return settings.but(
        data=str(path),
        labels=settings.labels or attrs.get("occasions"),
        time_intervals=settings.time_intervals or attrs.get("time_intervals"),
    )


def analyse(settings: Settings, fits: Any = None) -> Analysis:
    """Analyse `settings.data`, which holds the `fits` if they are given."""
    said, warnings, facts = list[str](), list[str](), None
    checksum, news = _checksum(settings.data), list[str]()
    changed = settings.checksum not in (None, checksum)
    if settings.design == "fits" or (settings.design is None and settings.data.endswith(".json")):
        data = lazy.load("load")(settings.data) if fits is None else fits
        if unused := [n for n, value in vars(settings).items() if value and n not in _OF_FITS]:
            raise InputError(f"`{unused[0]}` does not apply to fits that are already made.")
        settings = settings.but(design="fits", reading=None)
        said.append("The models and their ĉ are the user's own, and were not fitted again.")
    else:
        settings = sources.for_new_data(settings, news) if changed else settings
        data = sources.read_data(settings, warnings)
        facts = facts_of(data)
        asked, settings = settings, planning.planned(data, settings, said, warnings)
        if settings.design == "stratified" and "marked" not in data:
            data = sources.read_data(asked.but(design="stratified", by=settings.by), [])
            facts = facts_of(data)
            settings = settings.but(reading=facts["reading"])
    # A recorded reading draws no question, so the first reading's doubts are recorded with it.
    kept = [] if changed else settings.doubts or []
    known = {text[:_SAME_DOUBT] for text in kept}
    doubts = [*kept, *(text for text in warnings if text[:_SAME_DOUBT] not in known)]
    said += ["The data are not those for which these settings were first written."] * changed
    with recording():
        parts = [
            (labels, _site(own, labels, data, settings))
            for labels, own in planning.sites(data, settings)
        ]
    if all(part.failure for _, part in parts):
        reasons = listing(dict.fromkeys(part.failure for _, part in parts), 3)
        raise InputError(f"No {' and '.join(parts[0][0])} could be estimated. {reasons}")
    _check_site_names(settings, [name for labels, _ in parts for name in _names(labels)])
    found = joined(parts)
    found.choices[:0], found.warnings[:0] = said, [*news, *doubts]
    title = settings.title or (Path(settings.data).stem if facts else "Capture–recapture analysis")
    settings = settings.but(
        title=title,
        checksum=checksum,
        doubts=doubts or None,
        models=settings.models or found.blocks or None,
    )
    return Analysis(settings, found, facts)


def _checksum(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""  # the reader says what is wrong, and suggests the nearest file


def _names(labels: Mapping[str, Any]) -> list[str]:
    return [site_name(labels), ", ".join(map(str, labels.values())), *map(str, labels.values())]


def _check_site_names(settings: Settings, names: list[str]) -> None:
    for what in ("area", "length"):
        given = getattr(settings, what)
        for name in (x for x in given if x not in names) if isinstance(given, dict) else ():
            raise InputError(f"`{what}`: there is no site '{name}'.{suggestion(name, names)}")


def _site(data: Any, labels: Mapping[str, Any], whole: Any, settings: Settings) -> Findings:
    """One site's findings. Among several, one that cannot be estimated says why."""
    name = site_name(labels)
    extents = {
        what: density.extent(given, what, data, _names(labels))
        for what in ("area", "length")
        if (given := getattr(settings, what)) is not None
    }
    blocks = [
        {key: value for key, value in block.items() if key != "sites"}
        for block in settings.models or ()
        if name in block.get("sites", [name])
    ]
    analyse_site = (
        closed_forms.jolly_seber if isinstance(data, tuple) else _DESIGNS[settings.design]
    )
    attrs = whole.attrs if isinstance(whole, pd.DataFrame) else {}
    try:
        found = analyse_site(Study(data, settings, attrs, blocks))
    except InputError as error:
        if not labels:
            raise
        found = Findings(warnings=[f"No estimate could be made. {error}"], failure=str(error))
        row = pd.DataFrame(np.nan, [0], NUMBERS).assign(note=f"not estimated: {error}")
        sized = settings.design in ("closed", "removal", "stratified")
        found.quote("Abundance" if sized else "Everything", row, "animals")
        if settings.design in ("closed", "removal"):
            found.tables.append(Table("abundance", "Abundance", row, kind="animals", x=""))
        return found
    for what, (size, unit) in extents.items():
        density.add_densities(found, what, size, unit)
    return found
