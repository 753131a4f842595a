"""report.html: one file, with no script and nothing to fetch."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from fsa_py._version import __version__
from fsa_py.reporting.findings import Findings, Table
from fsa_py.reporting.output.figures import images
from fsa_py.reporting.output.rounding import Shown, shown
from fsa_py.reporting.output.workbook import account, summary
from fsa_py.reporting.references import cited_in
from fsa_py.reporting.settings import Settings

_MOST_ROWS, _MOST_MODELS, _MOST_QUOTED, _MANY = 120, 10, 400, 16
_DESIGNS = {
    "open": "An open population",
    "closed": "A closed population",
    "robust": "A robust design",
    "multistate": "Survival and movement between states",
    "known-fate": "Known fates",
    "live-dead": "Live recaptures and dead recoveries",
    "removal": "Removal sampling",
    "stratified": "Two stratified samples",
    "batch": "Batch marks",
    "fits": "Fitted models",
}


def headline(found: Findings) -> Shown:
    table = summary(found)
    if len(table) > _MANY:  # a list of sites, whose densities have a table of their own
        table = table[~table["quantity"].str.startswith("Density")]
    alike = len(table) > _MANY / 2 and table["quantity"].nunique() == 1
    title, hidden = (table["quantity"].iloc[0], ("quantity",)) if alike else ("", ())
    return shown(Table("summary", title, table, hidden=hidden), _MOST_QUOTED)


def page_text(found: Findings, settings: Settings, facts: Mapping[str, Any] | None) -> str:
    import jinja2

    template = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    name, read, rows = Path(settings.data).name, [], None
    if facts is not None:
        # The folders of the user's machine are no business of the report's reader.
        read = [line.strip() for line in facts["text"].replace(settings.data, name).splitlines()]
        read = [line for line in read if not line.startswith("Rows: ")]
        rows = shown(Table("", f"The file's {facts['rows']:,} rows", account(facts)), _MOST_ROWS)
    methods = " ".join(
        [*dict.fromkeys(found.methods), f"All was computed with fsa_py {__version__}."]
    )
    return environment.from_string(template).render(
        title=settings.title,
        design=_DESIGNS[settings.design],
        headline=headline(found),
        warnings=[text.replace(settings.data, name) for text in dict.fromkeys(found.warnings)],
        choices=found.choices,
        images=images(found),
        tables={
            section: [_shown(table) for table in found.tables if table.section == section]
            for section in ("estimates", "data", "tests", "models")
        },
        read=read,
        rows=rows,
        assumptions=list(dict.fromkeys(found.assumptions)),
        methods=methods,
        references=cited_in(methods),
        version=__version__,
        name=name,
        checksum=settings.checksum,
    )


def _shown(table: Table) -> Shown:
    if table.section != "models":
        return shown(table, _MOST_ROWS)
    sites = list(table.frame.columns[: list(table.frame.columns).index("model")])
    best = (
        table.frame.groupby(sites, sort=False).head(3) if sites else table.frame.head(_MOST_MODELS)
    )
    text = shown(replace(table, frame=best, hidden=("-2 ln L",)), _MOST_ROWS)
    return replace(text, left_out=len(table.frame) - len(text.rows))
