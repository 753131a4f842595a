"""Options that several commands share."""

import argparse
import math
from typing import Any

from fsa_py.io.reading import CHOICES, OPTIONS, split_values

_COUNTS = {
    "marked": "marked animals at large before the sample (M)",
    "caught": "animals caught (n)",
    "unmarked": "unmarked animals among those, if the file has no n",
    "recaptured": "marked animals among those (m)",
    "released": "marked animals released (R)",
    "new_marks": "animals newly marked and released",
}
# Commands give these names meanings of their own, and pass them on themselves.
_OWN = ("by", "layout", "catch", "effort", "tally", *_COUNTS)


def names(text: str) -> list[str]:
    """An option's type: `a,b,c`."""
    return split_values(text)


def numbers(text: str) -> list[float]:
    """An option's type: `1,1.5,2`."""
    try:
        values = [float(part) for part in names(text)]
    except ValueError:
        values = []
    if not values or not all(map(math.isfinite, values)):
        raise argparse.ArgumentTypeError(f"expected numbers such as 1,1.5,2, not '{text}'")
    return values


def add_repeated(parser: argparse.ArgumentParser, flag: str, metavar: str, text: str) -> None:
    """An option that may be given many times, and gathers its values in a list."""
    parser.add_argument(flag, action="append", default=[], metavar=metavar, help=text)


def add_output_options(parser: argparse.ArgumentParser) -> None:
    """`--json`, `--out` and `--overwrite`, which the `Report` obeys."""
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON document in place of the tables")
    add("--out", metavar="DIR", help="write the tables as CSV files, and the plots, in DIR")
    add("--overwrite", action="store_true", help="replace files that DIR already holds")


def add_file_options(parser: argparse.ArgumentParser) -> None:
    """`FILE`, and the options of `io.read_table`."""
    parser.add_argument(
        "file", metavar="FILE", help="text, a workbook, .inp, .rds, .RData or Parquet"
    )
    add = parser.add_argument_group("rows and columns").add_argument
    add(
        "--select",
        action="append",
        default=[],
        metavar="COLUMN=A,B",
        help="keep the rows with these values",
    )
    add("--exclude", action="append", metavar="COLUMN=A,B", help="drop the rows with these values")
    add(
        "--classes",
        action="append",
        metavar="COLUMN=100,200",
        help="group by size, at these bounds",
    )
    add("--ignore", type=names, metavar="A,B", help="columns to leave out")
    add("--save-reading", metavar="FILE", help="keep every column's role in a TOML file")
    add("--reading", metavar="FILE", help="read as that file says, guessing nothing")
    add = parser.add_argument_group("the file (needed only if a message asks)").add_argument
    add("--sheet", metavar="NAME", help="a workbook's sheet, or an R file's object")
    add("--encoding", metavar="NAME", help="the text's encoding, such as cp1250")
    add("--sep", metavar="CHAR", help="what separates the columns: , ; | tab or space")
    add("--decimal", choices=["point", "comma"], help="the decimal mark")
    add("--header", type=int, metavar="LINE", help="the line of the column names; 0 for none")
    add(
        "--fill", type=names, metavar="A,B", help="columns in which a blank repeats the value above"
    )
    add("--totals", choices=CHOICES["totals"], help="what to do with a row that may be a total")
    add(
        "--label-spelling",
        choices=CHOICES["label_spelling"],
        help="whether the groups Trout and Truot are one",
    )
    add("--shape", choices=CHOICES["shape"], metavar="NAME", help=", ".join(CHOICES["shape"]))


def add_history_options(parser: argparse.ArgumentParser) -> None:
    """`FILE`, and the options of `io.read_histories`."""
    add_file_options(parser)
    add = parser.add_argument_group("histories (needed only if a message asks)").add_argument
    add("--ch", metavar="COLUMN", help="the column of history strings")
    add("--zfill", type=int, metavar="K", help="restore leading zeros, to K occasions")
    add("--freq", metavar="COLUMN", help="the column that counts the animals of each row")
    add("--occasions", type=names, metavar="A,B", help="the 0/1 columns, or FIRST:LAST")
    add("--lost", metavar="STATUS", help="losses on capture: a yes/no COLUMN, or COLUMN=A,B")
    add("--groups", type=names, metavar="A,B", help=".inp: a label for each frequency column")
    add("--covariates", type=names, metavar="A,B", help="columns with no other role; .inp: names")
    add("--codes", choices=CHOICES["codes"], metavar="NAME", help=", ".join(CHOICES["codes"]))
    add("--states", type=names, metavar="A,B", help="the states, or their letters: Upper=U,Lower=L")

    add = parser.add_argument_group("one row per capture").add_argument
    add("--tag", metavar="COLUMN", help="the column that identifies the animal")
    add("--other-tag", type=names, metavar="A,B", help="columns of its second, old or new tags")
    add("--tags-within", type=names, metavar="A,B", help="columns within which tags start again")
    add("--tag-case", choices=CHOICES["tag_case"], help="whether a12 and A12 are one tag")
    add("--tag-spelling", choices=CHOICES["tag_spelling"], help="whether 0-12 and 12 are one tag")
    add("--untagged", choices=CHOICES["untagged"], help="what to do with placeholder tags")
    add("--date", metavar="COLUMN", help="the column of dates, or YEAR,MONTH,DAY")
    add("--occasion", metavar="COLUMN", help="the column of occasions")
    add("--pool", choices=CHOICES["pool"], help="pool dates into occasions")
    add("--breaks", type=names, metavar="D1,D2", help="the first date of each occasion")
    add("--sessions", metavar="COLUMN", help="robust design: a column, or year, month or week")
    add("--state", metavar="COLUMN", help="multistate: the column of states")
    add("--seen", metavar="STATUS", help="the rows that are captures, if others are listed too")
    add("--recapture", metavar="STATUS", help="the rows that are recaptures")
    add("--recovered", metavar="STATUS", help="the rows of animals found dead")
    add("--trust", choices=CHOICES["trust"], help="which is right where tags and a status differ")
    add("--select-by", choices=CHOICES["select_by"], help="animals: select by the first capture")
    add_date_options(parser)


def add_count_options(parser: argparse.ArgumentParser) -> None:
    """The options of `io.read_counts`."""
    add = parser.add_argument_group("counts (needed only if a message asks)").add_argument
    for role, meaning in _COUNTS.items():
        add(f"--{role.replace('_', '-')}", metavar="COLUMN", help=meaning)
    _pass_on(parser, *_COUNTS)


def add_catch_options(parser: argparse.ArgumentParser) -> None:
    """The options of `io.read_catches`."""
    add = parser.add_argument_group("catches (needed only if a message asks)").add_argument
    add("--catch", type=names, metavar="A,B", help="the column of catch, or one for each pass")
    add("--effort", type=names, metavar="A,B", help="the column of effort, or one for each pass")
    add(
        "--tally",
        type=names,
        nargs="?",
        const=True,
        default=False,
        metavar="A,B",
        help="the rows are fish: count them by pass (within these columns, or --by's)",
    )
    add("--passes-made", type=int, metavar="N", help="rows of fish: the passes at every site")
    if "--occasion" not in parser._option_string_actions:
        add("--occasion", "--pass", metavar="COLUMN", help="the column of passes")
        add("--occasions", type=names, metavar="A,B", help="the passes' labels, in order")
        add("--covariates", type=names, metavar="A,B", help="columns with no other role")
    _pass_on(parser, "catch", "effort", "tally")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """`FILE`, and the options of `io.read`, which takes a table of any shape."""
    add_history_options(parser)
    add_count_options(parser)
    add_catch_options(parser)


def _pass_on(parser: argparse.ArgumentParser, *options: str) -> None:
    parser.set_defaults(reader_takes=(*(parser.get_default("reader_takes") or ()), *options))


def add_date_options(parser: argparse.ArgumentParser) -> None:
    """`--dayfirst`, `--monthfirst`, `--yearfirst` and `--swap-dates`."""
    group = parser.add_argument_group("dates")
    group.add_argument(
        "--swap-dates",
        action=argparse.BooleanOptionalAction,
        help="whether a spreadsheet has swapped day and month where it could",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add("--yearfirst", action="store_const", const=True, help="21-03-04 is 4 March 2021")
    add("--dayfirst", action="store_const", const=True, help="1/2/2020 is 1 February")
    add(
        "--monthfirst",
        action="store_const",
        const=False,
        dest="dayfirst",
        help="1/2/2020 is 2 January",
    )


def reader_options(args: argparse.Namespace) -> dict[str, Any]:
    """The reader's keywords for those of the options above that the user gave."""
    wanted = [name for name in OPTIONS if name not in _OWN]
    wanted += ["reading", *getattr(args, "reader_takes", ())]
    given = {name: getattr(args, name, None) for name in wanted}
    given |= {name: given.get(name) or None for name in ("select", "tally")}
    return {name: value for name, value in given.items() if value is not None}
