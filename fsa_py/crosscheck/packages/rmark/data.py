"""RMark's functions for files, processed data and design data, and its tests of fit."""

import re
from dataclasses import replace
from typing import Any

from fsa_py.crosscheck.mirrors import Case, Fault, Mirror, Mismatch
from fsa_py.crosscheck.values import NULL, RValue


def _trimmed_labels(r: RValue, python: Any) -> tuple[RValue, Any]:
    """A row that RMark names by its comment keeps the spaces around it."""
    if r.attributes.get("row.names", NULL).type != "character":
        return r, python
    labels = RValue("character", tuple(str(label).strip() for label in r.attribute("row.names")))
    return replace(r, attributes={**r.attributes, "row.names": labels}), python


def _within_releases_error(case: Case, mismatch: Mismatch) -> bool:
    """Each component, of one degree of freedom or more, is off by up to 0.009."""
    if mismatch.aspect != "value" or mismatch.field == "df" or mismatch.row is None:
        return False
    r, ours = case.r().iloc[mismatch.row - 1], case.python.iloc[mismatch.row - 1]
    return bool(0 < abs(r["Chi.square"] - ours["Chi.square"]) <= 0.009 * r["df"])


_GROUP_CODES = Fault(
    "rmark-allgroups-labels",
    "with allgroups, RMark labels groups by the numbers of their levels",
    "*freq$(column names)",
    lambda case, mismatch: case.argument("allgroups") and re.fullmatch(r"(\D+\d+)+", mismatch.r),
)
_RELEASE_FAULTS = (
    Fault(
        "release-windows",
        "RMark runs RELEASE only on Windows",
        "",
        lambda case, _: case.call.result.type == "NULL",
    ),
    Fault(
        "release-inverse",
        "RELEASE turns Fisher's P into a chi-square only approximately",
        "*",
        _within_releases_error,
    ),
)

MIRRORS = (
    Mirror("convert.inp", "convert_inp", view=_trimmed_labels, reads="inp.filename"),
    Mirror("import.chdata", "import_chdata", view=_trimmed_labels, reads="filename"),
    Mirror("export.chdata", "export_chdata", writes="filename"),
    Mirror("process.data", "process_data", faults=(_GROUP_CODES,)),
    Mirror("make.design.data", "make_design_data"),
    Mirror("add.design.data", "add_design_data"),
    Mirror("merge_design.covariates", "merge_design_covariates"),
    Mirror("find.possible.transitions", "find_possible_transitions"),
    Mirror("transition.pairs", "transition_pairs"),
    Mirror("release.gof", "release_gof", faults=_RELEASE_FAULTS),
)
