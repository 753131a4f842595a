"""Estimate survival, capture and abundance from batch marks.

FILE holds the counts in one of four layouts: a square table of cohort by occasion
with the releases on its diagonal; extBatchMarking's, with the catches in row 1 and
the releases in column 1; a column of releases and then the recaptures; or the
columns cohort, occasion and count.

Example:
    fsa-py batch marks.csv
    fsa-py batch marks.csv --formula "Phi~time" --profile-int --gof 200 --out results
    fsa-py batch marks.csv --method joint --catch 306,219,189,207
    fsa-py batch marks.csv --bayes --prior "retention=beta(95,5)"
"""

import argparse
from functools import partial
from typing import Any

from fsa_py import batch
from fsa_py.batch.design import METHODS
from fsa_py.cli._bayes import add_bayes_options, posterior_options, report_posterior
from fsa_py.cli._options import (
    add_file_options,
    add_output_options,
    add_repeated,
    names,
    numbers,
    reader_options,
)
from fsa_py.cli._report import Report
from fsa_py.cli.fit import model_parameters, report_fit
from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError
from fsa_py.io.reading import facts_of
from fsa_py.io.shapes.batch import LAYOUTS

_FIGURES = ("lnl", "npar", "n", "AICc", "converged")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, repeated = parser.add_argument, partial(add_repeated, parser)
    add("--method", default="likelihood", metavar="NAME", help=f"{', '.join(METHODS)} (likelihood)")
    repeated("--formula", "P~TERMS", "a formula, such as Phi~time; one for each parameter")
    repeated("--fixed", "P=VALUE", "fix a parameter, or part of it: Phi=1, p[time=3]=0")
    repeated("--link", "P=LINK", "logit, log, identity, sin, loglog or cloglog")
    repeated("--covariate", "NAME=1,2", "a covariate's value on each occasion, or each interval")
    add(
        "--catch", type=numbers, metavar="N,N", help="each occasion's catch, if not all were marked"
    )
    add(
        "--removed", type=numbers, metavar="N,N", help="the unmarked animals that were not released"
    )
    add("--groups", "--by", type=names, metavar="A,B", help="the columns that name the groups")
    add(
        "--time-intervals", "--intervals", type=numbers, metavar="1,2", help="between occasions (1)"
    )
    add("--begin-time", type=float, default=1, metavar="T", help="the first occasion's time (1)")
    add("--retention", type=float, default=1, metavar="P", help="marks kept per unit of time (1)")
    add("--retention-se", type=float, default=0, metavar="SE", help="that rate's standard error")
    add("--chat", type=float, metavar="C", help="overdispersion: multiply variances by C")
    add("--profile-int", action="store_true", help="profile-likelihood limits for the reals")
    add("--gof", type=int, metavar="N", help="test the fit with N bootstrap tables")
    add("--layout", choices=LAYOUTS, default="auto", help="the file's layout, if it is misread")
    add_bayes_options(parser)
    add_file_options(parser)
    add_output_options(parser)
    parser.set_defaults(share=False)


def run(args: argparse.Namespace, report: Report) -> None:
    method = match_arg(args.method.lower(), list(METHODS), "--method")
    parameters: dict[str, Any] = model_parameters(args, METHODS[method])
    table = batch.read_table(args.file, args.layout, **reader_options(args))
    facts = facts_of(table)
    report.read(facts)
    groups = facts["reading"].get("groups")
    if groups and args.catch:
        raise InputError("With --groups, put each group's catches in a row labelled catch.")
    report.reserve("real.csv", "beta.csv", "estimates.csv")
    bayes = posterior_options(args, report)
    fit = batch.fit(
        table,
        method=method,
        catch=args.catch,
        removed=args.removed,
        time_intervals=args.time_intervals,
        begin_time=args.begin_time,
        groups=groups,
        covariates=dict(map(_covariate, args.covariate)) or None,
        retention=args.retention,
        retention_se=args.retention_se,
        profile_int=args.profile_int,
        chat=args.chat,
        **parameters,
    )
    check = None if args.gof is None else batch.gof(fit, args.gof, args.seed, args.jobs)
    for name, value in {"method": method, "model_name": fit.model_name}.items():
        report.value(name, value)
    for name in _FIGURES:
        report.value(name, fit.results[name])
    report_fit(report, fit)
    report_posterior(report, fit, bayes)
    if check is not None:
        figures = ("statistic", "p_value", "chat", "failed")
        report.value("gof", {name: check[name] for name in figures})
        report.table("residuals", check.to_frame(), text=repr(check))
        report.plot("residuals", check.plot)


def _covariate(text: str) -> tuple[str, list[float]]:
    name, _, values = text.partition("=")
    try:
        return name.strip(), numbers(values)
    except argparse.ArgumentTypeError:
        raise InputError(f"--covariate is written as in flow=3,5,4, not {text[:80]!a}.") from None
