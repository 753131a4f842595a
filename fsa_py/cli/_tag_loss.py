"""The options for tag loss and handling mortality, which `closed` and `stratified` share."""

import argparse
from typing import Any

from fsa_py.cli._options import numbers
from fsa_py.cli._report import Report
from fsa_py.core.errors import InputError
from fsa_py.fsa.tag_loss import RATES, described, double_tags, loss_rates


def add_loss_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("marks lost before the next sample").add_argument
    add(
        "--tag-loss", type=float, metavar="P", help="the share of marked animals that lose the mark"
    )
    add("--tag-loss-se", type=float, metavar="SE", help="its standard error")
    add("--handling-mortality", type=float, metavar="P", help="the share that die of handling")
    add("--handling-mortality-se", type=float, metavar="SE", help="its standard error")
    add(
        "--double-tags",
        type=numbers,
        metavar="BOTH,ONE",
        help="estimate tag loss from recaptures with two tags and one (or BOTH,FIRST,SECOND)",
    )
    add(
        "--share-doubled",
        type=float,
        metavar="P",
        help="the share of marked animals with two tags (1)",
    )


def loss_options(args: argparse.Namespace, report: Report) -> dict[str, Any]:
    """The estimator's keywords. The rates, and any estimate from double tags, are reported."""
    given = [getattr(args, name) for name in RATES]
    if args.double_tags is not None:
        if args.tag_loss is not None or len(args.double_tags) not in (2, 3):
            raise InputError("--double-tags takes two or three counts, in place of --tag-loss.")
        doubled = 1 if args.share_doubled is None else args.share_doubled
        both, *one = args.double_tags
        given[0] = found = double_tags(both, one, share_doubled=doubled, conf_level=args.conf_level)
        report.table("tag_loss", found.to_frame(), text=repr(found))
    elif args.share_doubled is not None:
        raise InputError("--share-doubled goes with --double-tags.")
    if rates := loss_rates(*given):
        report.value("losses", rates)
        report.say(described(rates), gap=True)
    return dict(rates)
