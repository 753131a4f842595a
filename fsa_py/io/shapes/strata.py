"""The counts of two stratified samples, from a table of any shape that holds them."""

import contextlib
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.core.rformat import as_character
from fsa_py.io.doubts import ShapeError, question
from fsa_py.io.reading import Reading, as_list
from fsa_py.io.shapes.any_shape import CLOSED, read_shapes
from fsa_py.io.shapes.catches import telling_apart
from fsa_py.io.shapes.count_roles import ROLES
from fsa_py.io.shapes.counts import table_counts
from fsa_py.io.shapes.recoveries import margin, table_recoveries
from fsa_py.io.tables.sources import joined_errors, read_as
from fsa_py.io.tables.table import Table

COUNTS = ["marked", "caught", "recaptured"]


@checked()
def read_strata(path: Any, *, strata: Any = None, by: Any = None, **options: Any) -> pd.DataFrame:
    """The counts of two stratified samples, as `stratified` takes them.

    Parameters
    ----------
    path
        A row for each stratum, with its marked, caught (or unmarked) and recaptured animals; a
        table of releases by recoveries; or the animals or histories of two samples.
    strata
        The columns that name the strata; rows with the same names are added. By default they are
        the time and any size `classes`.
    by
        The columns that name separate studies, which the result keeps.
    **options
        As in `read`. `layout` is "SPAS" or "totals" for a table of numbers alone, or "lags" for
        recaptures in columns by the strata since release.

    Returns
    -------
    DataFrame
        By stratum, `marked`, `caught` and `recaptured`; or the recaptures of each release stratum
        by recovery stratum, with a last column "marked" and a last row "caught".

    Examples
    --------
    >>> read_strata({"week": [1, 2], "marked": [90, 80], "unmarked": [480, 700], "recaps": [20, 9]})
       marked  caught  recaptured
    1      90     500          20
    2      80     709           9
    """
    reading = Reading.of(options | {"by": by, "strata": strata}, purpose="closed")
    by, strata = as_list(reading.by), reading.strata
    reading = reading.but(by=[*by, *as_list(strata)] or None, strata=None)
    try:
        data: pd.DataFrame = read_as(path, _counts, reading)
    except ShapeError as not_counts:
        try:
            data = _animals(path, reading)
        except ShapeError as not_animals:
            raise joined_errors([not_counts, not_animals], "Or: ") from None
    if data.attrs["read"]["shape"] == "recoveries":
        return data
    # The reader gives the columns their exact names, and adds those of any size classes.
    named = list(data.attrs["by"])
    studies, chosen = named[: len(by)], named[len(by) :]
    if _has_states(data):
        found = _from_states(data, named)
    else:
        counts = _from_histories(data) if "ch" in data else _from_counts(data)
        rest = data.drop(columns=[*ROLES, *COUNTS, "ch", "freq"], errors="ignore")
        if "ch" in data:
            chosen = chosen or _groups_of_animals(rest, studies)
        elif strata is None:
            chosen = _naming_rows(rest, studies, chosen, data.attrs.get("time"))
        found = _summed(counts, rest, studies, chosen)
    facts = data.attrs["read"]
    said = f"\n  Strata: {listing(chosen)}" * bool(chosen)
    roles = {"by": studies, "strata": [] if strata is None else chosen}
    kept = {name: x for name, x in (facts["reading"] | roles).items() if x != []}
    text = facts["text"] + said
    if _is_dotted(data):  # its characters are neither occasions nor states
        text = re.sub(r"\n  States: .*", "", text)
        text = text.replace(f" {facts['occasions']} occasions", " 2 occasions", 1)
        facts = facts | {"occasions": 2}
    found.attrs = {"read": facts | {"text": text, "reading": kept}, "by": studies}
    return found


def _counts(table: Table, reading: Reading) -> pd.DataFrame:
    try:
        return table_recoveries(table, reading)
    except ShapeError as not_recoveries:
        # Whatever they are called, a stratum's marks are those released in it.
        marks = reading.marked or reading.released or reading.new_marks
        marks = marks or table.only([x for x in table.columns if margin(x) == "marked"], "marked")
        marks = marks or ("M" if "M" in table.columns else None)
        try:
            return table_counts(
                table.settle(*as_list(marks)),
                reading.but(marked=marks, released=None, new_marks=None, purpose="any"),
            )
        except ShapeError as not_rows:
            raise joined_errors([not_rows, not_recoveries], "Or: ") from None


def _animals(path: Any, reading: Reading) -> pd.DataFrame:
    """Histories, whose states are strata if they have any; or the counts of untagged animals."""
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        if _has_states(read_shapes(path, reading.but(purpose="states"), ["histories"])):
            reading = reading.but(purpose="states")
    data: pd.DataFrame = read_shapes(path, reading, [kind for kind in CLOSED if kind != "counts"])
    return data


def _has_states(data: pd.DataFrame) -> bool:
    return "ch" in data and not set("".join(data["ch"].unique())) <= set("01.")


def _is_dotted(data: pd.DataFrame) -> bool:
    """Whether two dots part the stratum of release from that of recovery, as in 04..11."""
    return _has_states(data) and bool(data["ch"].str.fullmatch(r"\w+\.\.\w+").all())


def _from_counts(data: pd.DataFrame) -> pd.DataFrame:
    if "M" not in data:
        raise question(
            "The counts of two samples need the marked animals of each stratum.",
            {"To name their column": {"marked": "NAME"}},
        )
    return data[["M", "n", "m"]].set_axis(COUNTS, axis=1)


def _two_samples(data: pd.DataFrame) -> tuple[Any, Any, Any, Any]:
    """Each history's two characters, its animals, and those of them released after the first."""
    if _is_dotted(data):
        parts = (
            data["ch"].str.split("..", regex=False, expand=True).replace("^0+$", "0", regex=True)
        )
        first, second = parts[0], parts[1]
    elif (occasions := len(data["ch"].iloc[0])) == 2:
        first, second = (data["ch"].str[at].replace(".", "0") for at in (0, 1))
    else:
        raise InputError(
            f"A stratified estimate is for two samples, and the histories have {occasions}. Choose"
            " two with `occasions` or `select`, or pool the dates with `breaks`."
        )
    animals = data["freq"].abs()
    return (
        first,
        second,
        animals,
        animals * ((first != "0") & ((data["freq"] > 0) | (second != "0"))),
    )


def _from_histories(data: pd.DataFrame) -> pd.DataFrame:
    _, second, animals, marked = _two_samples(data)
    counts = marked, animals * (second != "0"), marked * (second != "0")
    return pd.DataFrame(dict(zip(COUNTS, counts, strict=True)))


def _from_states(data: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
    if groups:
        raise InputError(f"The states are the strata here, so {listing(groups)} cannot be too.")
    first, second, animals, marked = _two_samples(data)
    table = (
        marked.groupby([first, second]).sum().unstack(fill_value=0).drop(index="0", errors="ignore")
    )
    caught = animals.groupby(second).sum().drop("0", errors="ignore")
    table = table.reindex(columns=caught.index, fill_value=0).assign(marked=table.sum(axis=1))
    table.loc["caught"] = caught
    return pd.DataFrame(table.rename_axis(index=None, columns=None))


def _groups_of_animals(rest: pd.DataFrame, studies: list[str]) -> list[str]:
    if "group" in rest and "group" not in studies:
        return ["group"]
    others = [str(name) for name in rest.columns if name not in studies]
    few = [name for name in others if 1 < rest[name].nunique() <= max(len(rest) // 2, 2)]
    raise question(
        "Say which column names the strata, or make size `classes`."
        + ("" if few else suggestion("", others)),
        {f"For {name}": {"strata": name} for name in few[:6]},
    )


def _naming_rows(
    rest: pd.DataFrame, studies: list[str], classes: list[str], when: Any
) -> list[str]:
    """The columns that give each row of a study a name of its own; none if the rows have none."""
    chosen = [*classes, *(name for name in as_list(when) if name not in [*studies, *classes])]
    if chosen and not rest.duplicated([*studies, *chosen]).any():
        return chosen
    others = [name for name in rest.columns if name not in [*studies, *chosen]]
    more = telling_apart(rest, others, [*studies, *chosen]) or []
    if chosen:
        readings = {"To add up the rows of a stratum": {"strata": chosen}}
        if more:
            readings = {
                "For separate studies": {"by": [*studies, *more]},
                "For one total over them all": {"strata": [*more, *chosen]},
            } | readings
        raise question(f"Several rows have the same {' and '.join(chosen)}.", readings)
    return more or [name for name in others[:1] if not rest.duplicated([*studies, name]).any()]


def _summed(
    counts: pd.DataFrame, rest: pd.DataFrame, studies: list[str], chosen: list[str]
) -> pd.DataFrame:
    if (blank := rest[[*studies, *chosen]].isna().any()).any():
        raise InputError(f"Column '{blank.idxmax()}' has blanks, so some rows have no stratum.")
    keys = [rest[name] for name in [*studies, *chosen]]
    if not chosen:
        places = (
            rest.groupby(studies, observed=True).cumcount() if studies else np.arange(len(rest))
        )
        keys.append(pd.Series(places + 1, rest.index))
    # Size classes have an order of their own; other strata keep that of the file.
    ordered = all(isinstance(key.dtype, pd.CategoricalDtype) for key in keys)
    sums = counts.groupby(keys, observed=True, sort=ordered).sum()
    labels = sums.index.to_frame(index=False)
    names = [
        " / ".join(map(as_character, row))
        for row in labels.iloc[:, len(studies) :].itertuples(False)
    ]
    found = pd.concat([labels.iloc[:, : len(studies)], sums.reset_index(drop=True)], axis=1)
    return found.set_axis(names)
