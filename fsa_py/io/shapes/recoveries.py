"""A table of recaptures with a row for each release stratum and a column for each recovery one."""

import re

import numpy as np
import pandas as pd

from fsa_py.core.arguments import match_arg
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.io.doubts import ShapeError, question
from fsa_py.io.reading import Reading
from fsa_py.io.spelling import quoted
from fsa_py.io.tables import names
from fsa_py.io.tables.table import Table

LAYOUTS = ("totals", "SPAS", "lags")

# What a margin is called, as `names.key` folds it. The first that fits a name holds.
_MARGINS = {
    "missed": r".*(not|never)(re|seen|caught).*|unrecovered|unseen",
    "unmarked": r".*un(marked|tagged|clipped).*|u2?",
    "marked": r"(n|no|number|total|fish)?(marked|marks|tagged|clipped|released|releases)+|n1",
    "caught": r"(n|no|number|total|fish)?(caught|catch|captured|examined|inspected)|n2",
    "total": r"totals?|sum|all|total(recap|recover).*",
}
_RECAPTURES = re.compile(
    r"((recap|recover)[a-z]*|[mrx]|m2)?(in)?(week|wk|day|lag|stratum|site)?\d+"
)


def margin(name: str) -> str | None:
    """Which margin a row or column of this name is, if any."""
    return next(
        (role for role, words in _MARGINS.items() if re.fullmatch(words, names.key(name))), None
    )


def table_recoveries(table: Table, reading: Reading) -> pd.DataFrame:
    """The recaptures, with the releases in a last column "marked" and the catch in a row "caught".

    The catch may be a labelled row, or a column of a table that is square or counts by lag.
    """
    layout = reading.layout and match_arg(reading.layout, LAYOUTS, "layout")
    chosen = {role: getattr(reading, role) for role in ("marked", "caught", "unmarked")}
    chosen["marked"] = chosen["marked"] or reading.released
    roles = {name: role for role, name in chosen.items() if name}
    roles |= {
        x: role
        for x in table.columns
        if (role := margin(x)) and not chosen.get(role) and x not in roles
    }
    others = [name for name in table.columns if name not in roles]
    if reading.recaptured or len(table) < 2 or not others:
        raise ShapeError(f"{table.source} is no table of releases by recoveries.")
    worded = [name for name in others if not table.is_numeric(name) and table.filled(name)]
    label = next((x for x in worded if {"caught", "unmarked"} & {*map(margin, table[x])}), None)
    if label is not None:
        return _with_catch_row(table, reading, label, roles, [x for x in others if x != label])
    labelled = [name for name in others[1:] if name in set(table[others[0]])]
    cells = (
        labelled
        if len(labelled) > 1
        else [x for x in others if _RECAPTURES.fullmatch(names.key(x))]
    )
    if len(cells) > 1 and {"caught", "unmarked"} & set(roles.values()):
        label = next((name for name in others if name not in cells), None)
        return _with_catch_column(table, reading, label, roles, cells, layout)
    bare = not roles and not worded and table[others[-1]][-1] in ("", "0", "NA")
    if bare and len(others) > 1 and (layout or (not table.named and len(others) > 2)):
        return _bare(table, reading, layout)
    raise ShapeError(
        f"{table.source} is no table of releases by recoveries, which has a column 'marked' and a"
        " last row 'caught' or 'unmarked'."
    )


def _numbers(table: Table, columns: list[str], blank: float | None) -> Floats:
    return np.column_stack([table.numbers(name, blank, counts=True) for name in columns])


def _recaptures(table: Table, columns: list[str], by_lag: bool = False) -> Floats:
    """A blank or a dash is 0, unless it stands where a count is due and zeros are written out."""
    counts = _numbers(table, columns, np.nan)
    plain = np.column_stack([np.isin(table[name], ("", "-")) for name in columns])
    # No animal is recaptured before its release, and counts by lag end with the study.
    beyond = np.add.outer(range(len(table)), range(len(columns))) >= len(table)
    impossible = beyond if by_lag else np.tri(len(table), len(columns), -1, bool)
    unknown = np.isnan(counts) & ~impossible & (~plain | (counts == 0).any())
    for at in np.flatnonzero(unknown.any(axis=0)):
        raise table.fault(columns[at], unknown[:, at], "is not a count; write 0 for none.")
    return np.nan_to_num(counts)


def _first(roles: dict[str, str], *wanted: str) -> tuple[str, str] | None:
    return next(((x, role) for role in wanted for x in roles if roles[x] == role), None)


def _marked(table: Table, roles: dict[str, str], recaptured: Floats) -> tuple[Floats, str]:
    if (found := _first(roles, "marked", "missed")) is None:
        raise InputError(f"{table.source} has no column of the marked animals. Name it 'marked'.")
    name, role = found
    counts = _numbers(table, [name], None)[:, 0] + (role == "missed") * recaptured.sum(axis=1)
    return counts, f"{name} ({'marked' if role == 'marked' else 'marked, and never recaptured'})"


def _with_catch_row(
    table: Table, reading: Reading, label: str, roles: dict[str, str], cells: list[str]
) -> pd.DataFrame:
    kinds = np.array([margin(text) or "" for text in table[label]])
    kind = "caught" if "caught" in kinds else "unmarked"
    if (kinds == kind).sum() > 1:
        raise InputError(
            f"{table.source} has several rows of catches ({table.where(kinds == kind)}). Choose one"
            " study with `select`."
        )
    foot = table.rows(kinds == kind)
    sums = [margin(x) is not None or names.key(x) in names.RECAPTURED for x in table[label]]
    body = table.rows(~np.array(sums))
    # A year describes the releases, and a column of all recaptures adds up the others.
    aside = names.GROUPING | names.TIME | names.RECAPTURED
    cells = [x for x in cells if names.key(x) not in aside]
    cells = [x for x in cells if table.is_numeric(x) or foot.is_numeric(x)]
    if not cells or not len(body):
        raise InputError(f"{table.source} has a row of catches, but no recaptures above it.")
    recaptured = _recaptures(body, cells)
    caught = _numbers(foot, cells, None)[0] + (kind == "unmarked") * recaptured.sum(axis=0)
    marked, said = _marked(body, roles, recaptured)
    detail = f"Margins: column {said}, row {quoted(foot[label][0])} ({kind})"
    return _frame(table, reading, recaptured, marked, caught, list(body[label]), cells, detail)


def _with_catch_column(
    table: Table,
    reading: Reading,
    label: str | None,
    roles: dict[str, str],
    cells: list[str],
    layout: str | None,
) -> pd.DataFrame:
    if label is not None:
        table = table.leave_out(np.array([margin(x) == "total" for x in table[label]]), "totals")
    rows = [str(at + 1) for at in range(len(table))] if label is None else list(table[label])
    from_zero = re.sub(r"\D", "", cells[0]) in ("0", "00") and "0" not in rows
    by_lag = layout == "lags" or (layout is None and from_zero)
    counts, size = _recaptures(table, cells, by_lag), len(table)
    if by_lag:
        recaptured = np.zeros((size, size + len(cells)))
        recaptured[np.arange(size)[:, None], np.add.outer(range(size), range(len(cells)))] = counts
        if (late := recaptured[:, size:].sum(axis=1) > 0).any():
            raise InputError(
                f"{table.source}, {table.where(late)}: there are recaptures after the last stratum."
                " Add a row for each later one, with its catch and 0 marked."
            )
        recaptured, how = recaptured[:, :size], "by the strata since release"
    elif len(cells) == size:
        order = [cells.index(x) for x in rows] if sorted(cells) == sorted(rows) else slice(None)
        recaptured, how = counts[:, order], "by recovery stratum"
    else:
        raise question(
            f"{table.source} has {size} strata, but {len(cells)} columns of recaptures"
            f" ({listing(cells)}). Give the catch of each as a last row 'caught'.",
            {"If they count the strata since release, from 0": {"layout": "lags"}},
        )
    name, kind = _first(roles, "caught", "unmarked") or ("", "")
    caught = _numbers(table, [name], None)[:, 0] + (kind == "unmarked") * recaptured.sum(axis=0)
    marked, said = _marked(table, roles, recaptured)
    detail = f"Columns: {said}, {name} ({kind}), {listing(cells)} (recaptured, {how})"
    # The last strata often have a catch, and no releases.
    kept = max(np.flatnonzero(marked + recaptured.sum(axis=1)), default=0) + 1
    return _frame(
        table, reading, recaptured[:kept], marked[:kept], caught, rows[:kept], rows, detail
    )


def _bare(table: Table, reading: Reading, layout: str | None) -> pd.DataFrame:
    """Numbers alone: the margins are the last row and column, and the corner is empty."""
    last, (*cells, side) = np.arange(len(table)) == len(table) - 1, table.columns
    body = table.rows(~last)
    recaptured, marked = _recaptures(body, cells), _numbers(body, [side], None)[:, 0]
    caught = _numbers(table.rows(last), cells, None)[0]
    by_row, by_column = recaptured.sum(axis=1), recaptured.sum(axis=0)
    if layout not in ("totals", "SPAS"):
        raise question(
            f"{table.source} does not say what its last row and column count.",
            {
                "If the unmarked catch, and the marks never recaptured": {"layout": "SPAS"},
                "If the whole catch, and all the marks released": {"layout": "totals"},
            },
        )
    detail = "Margins: the last column (marked) and row (caught)"
    if layout == "SPAS":
        marked, caught = marked + by_row, caught + by_column
        detail = "Margins: the last column (marked, and never recaptured) and row (unmarked)"
    rows, columns = ([str(at + 1) for at in range(size)] for size in recaptured.shape)
    return _frame(table, reading, recaptured, marked, caught, rows, columns, detail)


def _frame(
    table: Table,
    reading: Reading,
    recaptured: Floats,
    marked: Floats,
    caught: Floats,
    rows: list[str],
    columns: list[str],
    detail: str,
) -> pd.DataFrame:
    reading.allow("marked released caught unmarked layout", table.source, "releases by recoveries")
    if reading.by:
        raise InputError(f"{table.source} is one table of releases by recoveries, with no groups.")
    # Columns such as "week 1" and "recap_1" are the strata that the rows call 1.
    ends = [re.sub(r"^\D+", "", name) for name in columns]
    if (
        not set(columns) & set(rows)
        and set(ends) & set(rows)
        and len(set(ends) - {""}) == len(ends)
    ):
        columns = ends
    cells = np.vstack([np.column_stack([recaptured, marked]), np.r_[caught, np.nan]])
    frame = pd.DataFrame(cells, [*rows, "caught"], [*columns, "marked"])
    summary = f"recaptures from {len(rows)} release strata in {len(columns)} recovery strata"
    frame.attrs["read"] = table.facts(summary, detail, reading=reading, shape="recoveries")
    return frame
