"""Fit a capture-recapture model by maximum likelihood, as RMark's mark() does.

FILE holds capture histories: one row per capture, history strings, a 0/1 column
for each occasion, or MARK's .inp. A parameter with no formula is constant.
Formulas can use time, Time, age, cohort, group and the file's own columns: a
column of text makes groups, and one of numbers is an individual covariate.

Example:
    fsa-py fit dipper.inp --groups male,female --formula "Phi~time+group"
    fsa-py fit salmon.csv --model POPAN --formula "Phi~time" --formula "pent~time"
    fsa-py fit salmon.csv --model POPAN --fixed pent=0 --fixed "p[time=3]=0" --out results
    fsa-py fit captures.csv --model Multistrata --state site
    fsa-py fit captures.csv --model RDHuggins --sessions year --pool day
    fsa-py fit captures.csv --model Burnham --recovered fate=dead
"""

import argparse
import functools
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.cli._bayes import add_bayes_options, posterior_options, report_posterior
from fsa_py.cli._estimates import choice
from fsa_py.cli._options import (
    add_history_options,
    add_output_options,
    add_repeated,
    names,
    numbers,
    reader_options,
)
from fsa_py.cli._report import Report
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.design.design_data import CLOCKS, find_parameter
from fsa_py.design.syntax import names_in, parse_formula
from fsa_py.io.doubts import question
from fsa_py.io.reading import Reading
from fsa_py.io.shapes.any_shape import read_shapes
from fsa_py.io.spelling import quoted
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.registry import MODELS
from fsa_py.results.fit import Fit
from fsa_py.results.plots import ABUNDANCE
from fsa_py.rmark import make_design_data, mark, process_data
from fsa_py.rmark.processed import ProcessedData

_FIGURES = ("lnl", "npar", "npar.unadjusted", "n", "AICc", "deviance", "converged")
_AXES = ("stratum", "tostratum", "session", "mixture")
_FIXED = r"(\w+)\s*(?:\[\s*(?:(\w+)\s*=)?([^\]]+)\])?\s*=(.+)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, repeated = parser.add_argument, partial(add_repeated, parser)
    add("--model", default="CJS", metavar="NAME", help=f"{', '.join(MODELS)} (CJS)")
    repeated("--formula", "P~TERMS", "a formula, such as Phi~time; one for each parameter")
    repeated("--fixed", "P=VALUE", "such as pent=0, p[time=3,4]=0, Psi[stratum=A,tostratum=B]=0")
    repeated("--link", "P=LINK", "logit, log, identity, sin, loglog, cloglog or mlogit")
    add("--share", action="store_true", help="p's formula also covers c, and Gamma'' covers Gamma'")
    repeated("--shared", "P", "share this parameter's formula alone: p or GammaDoublePrime")
    add("--mixtures", type=int, default=1, metavar="N", help="mixture models: the classes (2)")
    add("--nodes", type=int, metavar="N", help="CJSRandom: the points of its quadrature")
    add("--strata-labels", type=names, metavar="A,B", help="Multistrata: all states, seen or not")
    add("--subtract-stratum", type=names, metavar="B,A", help="each state's Psi got by subtraction")
    add("--by", type=names, metavar="A,B", help="the columns whose combinations are the groups")
    add(
        "--time-intervals",
        "--intervals",
        type=numbers,
        metavar="1,2",
        help="the time between occasions (from the file's dates, or else 1)",
    )
    add("--begin-time", type=float, default=1, metavar="T", help="the first occasion's time (1)")
    add("--age-var", metavar="COLUMN", help="the group that gives the age at first capture")
    add("--initial-ages", type=numbers, metavar="0,1", help="that age, for each of its levels")
    add("--chat", type=float, metavar="C", help="overdispersion: multiply variances by C")
    add("--profile-int", action="store_true", help="profile-likelihood limits for the reals")
    add("--retry", type=int, default=0, metavar="N", help="search from N more starting points")
    add("--no-adjust", action="store_true", help="AICc counts only the betas that are determined")
    repeated(
        "--released-unmarked",
        "N,N",
        "POPAN: animals counted and let go untagged; one for each group",
    )
    add_bayes_options(parser)
    add_history_options(parser)
    add_output_options(parser)


def run(args: argparse.Namespace, report: Report) -> None:
    model = MODELS[choice(args.model, list(MODELS), "--model")]
    parameters, table = model_parameters(args, model), _read(args, model)
    report.read(table.attrs["read"])
    intervals = args.time_intervals
    if intervals is None and not model.closed and "time_intervals" in table.attrs:
        intervals, reading = table.attrs["time_intervals"], table.attrs["read"]["reading"]
        unit = str(table.attrs["time_unit"])
        dated = unit in ("day", "week", "month", "year") and unit != reading.get("occasion")
        report.say(
            f"The intervals, from the {'dates' if dated else 'labels'}, are "
            f"{listing((f'{x:g}' for x in intervals), 30)}; rates are per {unit.removesuffix('s')}."
        )
    if model.encoding.has_states or model.encoding.has_sessions or model.mixtures > 1:
        # In a formula these are the design's, whatever the file has under their names.
        table = table.drop(columns=[x for x in _AXES if x in table and x not in table.attrs["by"]])
    groups = _groups(table, table.attrs["by"], parameters, args.age_var)
    data = process_data(
        table,
        begin_time=args.begin_time,
        model=model.name,
        groups=groups or None,
        age_var=args.age_var,
        initial_ages=args.initial_ages,
        time_intervals=intervals,
        released_unmarked=[names(each) for each in args.released_unmarked] or None,
        mixtures=args.mixtures,
        strata_labels=args.strata_labels,
    )
    if set(groups) - {"group"}:
        report.say(f"Groups: {listing(data.group_labels(), 30)}.")
    report.reserve("real.csv", "beta.csv", "estimates.csv")
    bayes = posterior_options(args, report)
    fit = mark(
        data,
        _design_data(data, args),
        model_parameters=parameters,
        chat=args.chat,
        profile_int=args.profile_int,
        retry=args.retry,
        adjust=not args.no_adjust,
        **({} if args.nodes is None else {"nodes": args.nodes}),
    )
    report.value("model", fit.model)
    report.value("model_name", fit.model_name)
    for name in _FIGURES:
        report.value(name.replace(".", "_"), fit.results.get(name, fit.results.npar))
    report.value("chat", args.chat or 1.0)
    report_fit(report, fit)
    report_posterior(report, fit, bayes)


def _by_axes(fixed: str) -> bool:
    """Whether a `--fixed` chooses its cells by a state, session or mixture, or by several keys."""
    keys = re.findall(r"[\[,]\s*(\w+)\s*=", fixed.partition("]")[0])
    return len(keys) > 1 or bool(set(keys) & set(_AXES))


def _design_data(data: ProcessedData, args: argparse.Namespace) -> Any:
    """The design data, if an option changes them."""
    fixed = [text for text in args.fixed if _by_axes(text)]
    if not fixed and not args.subtract_stratum:
        return None
    subtracted = args.subtract_stratum and {"Psi": {"subtract_stratum": args.subtract_stratum}}
    ddl, example = make_design_data(data, subtracted), '"Psi[stratum=A,tostratum=B]=0"'
    for name, where, text in _parts(fixed, r"(\w+)\s*\[([^\]]+)\]\s*=(.+)", "--fixed", example):
        cells = ddl[find_parameter(MODELS[data.model], name).name]
        rows = np.ones(len(cells), bool)
        for key, values in re.findall(r"(\w+)\s*=([^=]*?)(?=,\s*\w+\s*=|$)", where):
            if key not in cells:
                raise InputError(f"--fixed {name}: there is no '{key}'.{suggestion(key, cells)}")
            rows &= cells[key].astype(str).isin(names(values)).to_numpy()
        if not rows.any():
            raise InputError(f"--fixed {name}[{where}] matches no estimated parameter.")
        try:
            cells["fix"] = np.where(rows, float(text), cells.get("fix", np.nan))
        except ValueError:
            raise InputError(
                f"--fixed {name}[{where}] takes one number, not {text[:80]!a}."
            ) from None
    return ddl


def _read(args: argparse.Namespace, model: Model) -> pd.DataFrame:
    options, by = reader_options(args), list(args.by or ())
    # Outside an .inp file, --groups can only mean what `groups` means in RMark.
    if not args.file.lower().endswith(".inp"):
        by += options.pop("groups", [])
    if model.encoding.ends_with_interval and not options.get("reading"):
        options.setdefault("codes", "known-fate" if model.name == "Known" else "live-dead")
    if model.encoding.has_states and not options.get("reading"):
        options.setdefault("codes", "states")
    given_release = "given release" in model.family or model.encoding.ends_with_interval
    purpose = "survival" if given_release or not model.losses else "model"
    purpose = "states" if model.encoding.has_states else "counted" if model.closed else purpose
    reading = Reading.of(options | {"by": by or None}, purpose)
    table: pd.DataFrame = read_shapes(args.file, reading, ["histories"])
    found = table.attrs["read"]["reading"]
    if model.encoding.has_sessions and "sessions" not in found and args.time_intervals is None:
        periods = ("year", "month", "week") if "date" in found and "occasion" not in found else ()
        raise question(
            f"The {model.name} model needs its sessions: give --sessions, or --time-intervals "
            "with 0 within a session.",
            {f"For a session each {period}": {"sessions": period} for period in periods},
        )
    if "sessions" in found and not model.encoding.has_sessions and not model.closed:
        raise question(
            f"Sessions are for the robust design, not the {model.name} model.",
            {"For the robust design": {"model": "RDHuggins"}},
        )
    return table


def report_fit(report: Report, fit: Fit) -> None:
    """The printed fit; tables of its betas, reals and all estimates; and plots over time."""
    report.text(fit.format(warnings=False))
    estimates = fit.to_frame()
    report.table("beta", fit.coef(), text="")
    report.table("real", fit.real(), text="")
    report.table("estimates", estimates, text="")
    parameters = fit.problem.model.parameters_in(fit.problem.dimensions)
    drawn = {each.name: each.name for each in parameters if each.covers != "once"}
    if ABUNDANCE in fit.derived_values:
        drawn["abundance"] = ABUNDANCE
        rows = estimates[estimates["parameter"] == ABUNDANCE]
        report.table("abundance", rows.drop(columns=["parameter", "cohort"]), text="")
    for name, parameter in drawn.items():
        report.plot(name, functools.partial(fit.plot, parameter))


def _parts(texts: list[str], pattern: str, flag: str, example: str) -> Iterator[tuple[Any, ...]]:
    for text in texts:
        if not (match := re.fullmatch(pattern, text.strip().strip("'"))):
            raise InputError(f"{flag} is written as in {example}, not {text[:80]!a}.")
        yield match.groups()


def model_parameters(args: argparse.Namespace, model: Model) -> dict[str, dict[str, Any]]:
    """The options as `model_parameters`."""
    parameters: dict[str, dict[str, Any]] = {}

    def put(name: str, key: str, value: object) -> None:
        own = parameters.setdefault(find_parameter(model, name).name, {})
        if key in own:
            raise InputError(f"--{key} is given twice for {name}.")
        own[key] = value

    for name, terms in _parts(args.formula, r"(\w+)\s*=?\s*(~.*)", "--formula", '"Phi~time"'):
        put(name, "formula", terms)
    for name, link in _parts(args.link, r"(\w+)\s*=\s*(\w+)", "--link", "Phi=sin"):
        put(name, "link", link)
    plain = [text for text in args.fixed if not ("subtract_stratum" in args and _by_axes(text))]
    for name, key, where, text in _parts(plain, _FIXED, "--fixed", 'pent=0 or "p[time=3]=0"'):
        try:
            values = numbers(text)
            places = where and (names(where) if key == "group" else numbers(where))
        except argparse.ArgumentTypeError as error:
            raise InputError(f"--fixed {name}: {error}.") from None
        put(name, "fixed", {key or "index": places, "value": values} if where else values)
    owners = [each.shares for each in model.parameters if each.shares]
    chosen = [find_parameter(model, name).name for name in getattr(args, "shared", ())]
    if (args.share and not owners) or set(chosen) - set(owners):
        raise InputError(
            f"Sharing is for p in closed models, and Gamma'' in robust designs; {model.name} has "
            f"{listing(owners) or 'neither'}."
        )
    for name in owners if args.share else dict.fromkeys(chosen):
        put(name, "share", True)
    return parameters


def _groups(
    table: pd.DataFrame, by: list[str], parameters: dict[str, dict[str, Any]], age_var: str | None
) -> list[str]:
    """The columns of --by, an .inp file's groups, and any column of text in a formula."""
    formulas = (each.get("formula", "~1") for each in parameters.values())
    used = [name for formula in formulas for name in names_in(parse_formula(formula))]
    labels = [name for name in table.columns if table[name].dtype.kind not in "biuf"]
    labels = [name for name in labels if name not in ("ch", *CLOCKS)]
    implied = [name for name in used if name in labels or (name == "group" and not by)]
    for name in implied:
        if name not in (*by, "group"):
            _check_is_text(table[name])
    if table.attrs["read"].get("groups", 1) > 1:
        implied.append("group")
    implied += [age_var] if age_var else []
    return list(dict.fromkeys([*by, *(name for name in implied if name in table)]))


def _check_is_text(column: "pd.Series[Any]") -> None:
    """One stray cell must not turn a covariate into dozens of groups."""
    cells = column.dropna().astype(str)
    stray = cells[~np.isfinite(pd.to_numeric(cells, errors="coerce").astype(float))]
    if 0 < len(stray) < len(cells) / 2:
        raise InputError(
            f"{column.name} holds numbers, but also {listing(map(quoted, stray.unique()))}. "
            f"Correct those cells, or if its values are groups add --by {column.name}."
        )
