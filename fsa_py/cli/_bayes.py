"""`--bayes`: the posterior of a fit, for the commands `fit` and `batch`."""

import argparse
from functools import partial

from fsa_py.cli._options import names
from fsa_py.cli._report import Report
from fsa_py.core.errors import InputError
from fsa_py.results.fit import Fit
from fsa_py.results.plots import ABUNDANCE


def add_bayes_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("posterior").add_argument
    add("--bayes", action="store_true", help="also sample the posterior (needs the extra bayes)")
    add("--prior", action="append", metavar="P=FORM", help='replace a prior, as in "Phi=beta(8,2)"')
    add("--random", type=names, metavar="P,P", help="the parameters with random time effects")
    add("--draws", type=int, metavar="N", help="draws kept from each chain (1000)")
    add("--chains", type=int, metavar="N", help="chains (4)")
    add("--tune", type=int, metavar="N", help="draws that only tune each chain (300)")
    add("--target-accept", type=float, metavar="P", help="nearer 1 for shorter steps (0.8)")
    add("--seed", type=int, default=1, metavar="N", help="the seed of any random draws (1)")
    add("--jobs", type=int, default=1, metavar="N", help="processes to use; -1 for all (1)")


def posterior_options(args: argparse.Namespace, report: Report) -> dict[str, object] | None:
    """The arguments of `posterior`, or None without --bayes. It is called before the fit."""
    flags = ("prior", "random", "draws", "chains", "tune", "target_accept")
    given = {name: value for name in flags if (value := getattr(args, name)) is not None}
    if not args.bayes:
        if given:
            raise InputError(f"--{next(iter(given)).replace('_', '-')} needs --bayes.")
        return None
    from fsa_py.bayes.extra import require

    require("nutpie")
    report.reserve("posterior.csv", "posterior_beta.csv", "draws.csv")
    priors: dict[str, str] = {}
    for text in given.pop("prior", ()):
        name, _, form = (part.strip() for part in text.rpartition("="))
        if not name or name in priors:
            raise InputError(
                f'Give --prior once for a parameter, as in "Phi=beta(8,2)", not {text[:80]!a}.'
            )
        priors[name] = form
    return given | {"priors": priors, "seed": args.seed, "n_jobs": args.jobs}


def report_posterior(report: Report, fit: Fit, options: dict[str, object] | None) -> None:
    """The printed posterior; tables of its estimates, betas and draws; and plots over time."""
    if options is None:
        return
    from fsa_py.bayes import posterior

    found = posterior(fit, **options)  # type: ignore[arg-type]
    report.text(found.format(warnings=False))
    figures = {name: found[name] for name in ("rhat", "ess", "divergences", "seed", "priors")}
    report.value("posterior", figures | {"p_value": found.check and found.check.p_value})
    table = found.to_frame()
    report.table("posterior", table, text="")
    report.table("posterior_beta", found.coef(), text="")
    if report.out is not None:  # only as a file, since they would swamp a JSON document
        report.file("draws.csv", found.draws_frame().to_csv(index=False, lineterminator="\n"))
    drawn = {each.name: each.name for each in fit.problem.model.parameters if each.covers != "once"}
    drawn |= {"abundance": ABUNDANCE} if ABUNDANCE in fit.derived_values else {}
    drawn |= {"check": "check"} if found.check else {}
    for name, parameter in drawn.items():
        if parameter == "check" or (table["parameter"] == parameter).any():
            report.plot(f"posterior_{name}", partial(found.plot, parameter))
