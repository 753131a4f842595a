"""A fit as text, in the columns and under the headings by which RMark reads MARK's output."""

import re
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fsa_py._version import __version__
from fsa_py.core.plain_text import as_ascii
from fsa_py.deck.reader import Job
from fsa_py.inference.delta import Values
from fsa_py.results.fit import Fit
from fsa_py.results.tables import notes

SIGNATURE = f"Made by fsa_py {__version__}, not by Program MARK"

# RMark searches the whole file for each of these, so no label or warning may hold one.
_SOUGHT = re.compile(
    r"effective sample size|number of estimated|deviance |aicc|-2logl|real function|proc stop"
    r"|attempted ordering|variable *value|(logit|log|sin|identity|specific) link",
    re.IGNORECASE,
)
_HEADS = "".join(f"{head:>16}" for head in ("Estimate", "Standard Error", "Lower 95%", "Upper 95%"))
_BETA_MARGIN, _REAL_MARGIN = 26, 27
_PER_LINE = 25


def fit_text(job: Job, fit: Fit, warnings: Sequence[str]) -> str:
    """The output file of a job that was fitted."""
    name = "{ " + _label(job.title).replace("{", "(").replace("}", ")") + " }"
    parts = (
        _opening("WARNING", warnings),
        _figures(job, fit, name),
        _betas(job, fit, name),
        _reals(fit, name),
        _derived(fit),
        _ordering(fit),
        ["", " proc stop;", f" {SIGNATURE}.", ""],
    )
    return "\n".join(line for part in parts for line in part)


def failure_text(message: str) -> str:
    """The output file of a job that was refused."""
    return "\n".join([*_opening("ERROR", [message]), ""])


def _unsought(text: str) -> str:
    """Text in ASCII, with an underscore in any phrase that RMark would take for a heading."""

    def broken(found: re.Match[str]) -> str:
        phrase = found[0]
        return phrase.replace(" ", "_") if " " in phrase else f"{phrase[:-1]}_{phrase[-1]}"

    return _SOUGHT.sub(broken, as_ascii(" ".join(text.split())).replace("\\", "?"))


def _label(text: str) -> str:
    # R reads the tables with read.table, to which these open a string or a comment.
    return re.sub(r"""['"#\\]""", "_", _unsought(text))


def _opening(kind: str, messages: Sequence[str]) -> Iterator[str]:
    yield f" {SIGNATURE}."
    for message in messages:
        yield ""
        yield from (f" {line}" for line in textwrap.wrap(f"{kind}: {_unsought(message)}", 98))


def _figures(job: Job, fit: Fit, name: str) -> Iterator[str]:
    results, data = fit.results, job.problem.data
    yield ""
    yield (
        f" Data type {job.problem.model.data_type}: {data.animals.sum():.15g} animals, "
        f"{data.occasions} occasions, {data.groups} groups"
    )
    yield f" -2logL(saturated) = {results.lnl - results.deviance:.12g}"
    yield f" Effective Sample Size = {results.n:.15g}"
    figures = {
        "-2logL": results.lnl,
        "Number of Estimated Parameters": results.npar,
        "DEVIANCE": results.deviance,
        "DEVIANCE Degrees of Freedom": results.deviance_df,
        "AIC": results.lnl + 2 * results.npar,
        "AICc": results.AICc,
    }
    for label, value in figures.items():
        yield f" {label} {name} = {_number(value, 20)}"


def _number(value: float, width: int) -> str:
    """As many digits as fit, with R's spelling of what is not finite."""
    if not np.isfinite(value):
        return "NaN" if np.isnan(value) else "Inf" if value > 0 else "-Inf"
    texts = (f"{value:.{digits}g}".upper() for digits in range(13, 0, -1))
    return next(text for text in texts if len(text) <= width)


def _rows(table: pd.DataFrame, margin: int, remarks: Sequence[str] = ()) -> Iterator[str]:
    yield f"{' Parameter':<{margin}}{_HEADS}"
    yield " " + "-" * (margin - 1) + "  --------------" * 4
    cells = table[["estimate", "se", "lcl", "ucl"]].to_numpy()
    for row, (label, values) in enumerate(zip(table.index, cells, strict=True)):
        head = f" {row + 1:{margin - 22}d}:{_label(str(label))}"[:margin].ljust(margin)
        numbers = "".join(f"{_number(value, 15):>16}" for value in values)
        yield f"{head}{numbers}  {remarks[row] if remarks else ''}".rstrip()


def _betas(job: Job, fit: Fit, name: str) -> Iterator[str]:
    beta = fit.results.beta
    # RMark leaves a beta of exactly 0 out of its parameter count.
    counted = beta.assign(estimate=beta.estimate.replace(0.0, 1e-30))
    yield ""
    yield f"{'':22}{job.link.upper()} Link Function Parameters of {name}"
    yield from _rows(counted, _BETA_MARGIN)


def _reals(fit: Fit, name: str) -> Iterator[str]:
    yield ""
    yield f"{'':22}Real Function Parameters of {name}"
    if values := fit.problem.covariate_values:
        yield "      at these values of the individual covariates:"
        # RMark 3.0.0 wants this very heading, and the value in columns 21 to 35. Later versions
        # take the last 15 columns.
        yield f"{'':10}Variable   Value"
        yield f"{'':10}{'-' * 9}  {'-' * 14}"
        for covariate, value in values.items():
            yield f"{'':10}{_label(covariate.upper())[:10]:<10}{_number(value, 14):>15}"
    real = fit.results.real
    remarks = [
        fixed.strip() or note.title() for fixed, note in zip(real.fixed, real.note, strict=True)
    ]
    yield from _rows(real, _REAL_MARGIN, remarks)


def _derived(fit: Fit) -> Iterator[str]:
    for title, (quantity, values) in fit.derived_values.items():
        groups, columns = quantity.values.shape
        places = [
            f"group {group + 1}"
            + ("" if quantity.first is None else f" occasion {quantity.first + column + 1}")
            for group in range(groups)
            for column in range(columns)
        ]
        yield ""
        yield f"{'':22}Derived: {title}"
        yield from _rows(fit.results.derived[title].set_axis(places), 32, _remarks(values))


def _remarks(values: Values) -> list[str]:
    return [note.title() for note in notes(values)]


def _ordering(fit: Fit) -> Iterator[str]:
    """RMark takes the betas that come after the estimated number of them as singular."""
    singular = fit.results.singular or []
    order = [n for n in range(1, len(fit.results.beta) + 1) if n not in singular] + singular
    yield ""
    yield " Attempted ordering of parameters, with those that could not be estimated last:"
    for start in range(0, len(order), _PER_LINE):
        yield "  " + " ".join(map(str, order[start : start + _PER_LINE]))
