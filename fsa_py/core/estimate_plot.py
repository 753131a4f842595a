"""Draw a table of estimates: a series for each combination of its factors, in panels if many.

The table has `estimate`, `lcl`, `ucl` and `note`. A value whose interval means nothing gets a
mark of its own on a dotted line as tall as the plot, so that it never looks precise.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats
from fsa_py.core.plotting import PALETTE, colour, legend, panels, plain
from fsa_py.core.rformat import as_character

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOUBTS = {"confounded": "x", "boundary": "o", "no upper limit": "^", "no interval": "d"}
_DOUBTS |= {"no recaptures": "v", "doubtful": "o"}
_MARKS = _DOUBTS | {"fixed": "s"}
_SHAPES, _DASHES = "oDsvP*X", ("-", "--", "-.", ":")
_MOST_SERIES, _MOST_PANELS, _MOST_TICKS = 4, 40, 12
_HEADROOM = 4  # an upper limit beyond this many times the largest estimate runs off the plot


def draw_estimates(
    table: pd.DataFrame,
    x: str | None,
    factors: Sequence[str],
    ylabel: str,
    ax: "Axes | None" = None,
    *,
    curve: bool = False,
    joined: bool = True,
    xlabel: str | None = None,
    ticks: Mapping[float, str] | None = None,
    probability: bool = False,
) -> "Axes":
    """Draw the estimates against the column `x`, and return the axes of the first panel.

    Parameters
    ----------
    factors
        The columns that may tell series apart. One that follows from `x` and the others does not.
    ax
        The caller's axes, which then hold every series.
    curve
        Whether to draw lines with bands, or else points with bars.
    joined
        Whether a line joins the points of a series along a numeric `x`.
    ticks
        Labels for values of `x`, such as the dates of the occasions.
    """
    table = table.reset_index(drop=True)
    position, names = _positions(table, x)
    factors = _distinguishing(table, position, factors)
    rows = table[["estimate", "lcl", "ucl"]].astype(float).assign(x=position, kind=_kinds(table))
    rows["profile"] = table["note"].str.contains("profile")
    coloured, split = (factors, []) if ax is not None else _arrangement(table, factors)
    rows["series"], series = _combinations(table, coloured, len(coloured) > 1)
    rows["panel"], titles = _combinations(table, split, True)
    tops = [_top(own) for _, own in rows.groupby("panel")]
    same_scale = probability or max(tops) <= 3 * min(tops)
    every = [ax] if ax is not None else panels(len(titles), same_scale)
    graded = len(series) > len(PALETTE) and len(coloured) == 1 and _is_ordered(table[coloured[0]])
    styles = [
        {**style, "label": label}
        for style, label in zip(_styles(len(series), graded), series, strict=True)
    ]
    step = np.diff(np.unique(position)).min(initial=np.ptp(position) or 1.0)
    gap = 0.0 if curve else step * min(0.12, 0.5 / len(series))

    for (_, own), panel, title in zip(rows.groupby("panel"), every, titles, strict=True):
        top = _scale(panel, rows if same_scale else own, probability)
        for number, line in own.sort_values("x", kind="stable").groupby("series"):
            place = int(str(number))
            if curve:
                _draw_curve(panel, line, styles[place])
            else:
                # Series stand a little apart, so that their bars do not hide each other.
                shifted = line.assign(x=line["x"] + gap * (place - (len(series) - 1) / 2))
                _draw_points(panel, shifted, styles[place], top, joined and names is None)
        _label_x(panel, position, names, ticks, len(every))
        panel.set_title(title, fontsize="medium", loc="left")
    _label_axes(every, plain(x or "") if xlabel is None else xlabel, ylabel)
    shown = np.unique(np.linspace(0, len(series) - 1, 6 if graded else len(series)).round())
    handles = [_handle(styles[n], curve) for n in shown.astype(int) if coloured]
    handles += [_doubt_handle(kind, curve) for kind in _MARKS if (rows["kind"] == kind).any()]
    columns = every[0].get_gridspec().ncols if len(every) > 1 else 1  # type: ignore[union-attr]
    legend(every[columns - 1], handles, plain(coloured[0]) if len(coloured) == 1 else None)
    return every[0]


def _numbers(column: "pd.Series[Any]") -> Floats:
    codes, values = pd.factorize(column)
    numbers = pd.to_numeric(np.asarray(values, dtype=object), errors="coerce")
    return np.append(np.asarray(numbers, float), np.nan)[codes]


def _is_ordered(column: "pd.Series[Any]") -> bool:
    return column.dtype.kind != "b" and bool(np.isfinite(_numbers(column)).all())


def _levels(column: "pd.Series[Any]") -> tuple[Any, list[str]]:
    """Each value's level, in a factor's own order, by size, or else as they come."""
    ordered = column.dtype == "category" or column.dtype.kind in "biuf"
    codes, values = pd.factorize(column, sort=ordered, use_na_sentinel=False)
    return codes, [each if isinstance(each, str) else as_character(each) for each in values]


def _positions(table: pd.DataFrame, x: str | None) -> tuple[Floats, list[str] | None]:
    """Where each row stands, and the names of the places if they are not numbers."""
    if x is None:
        return np.zeros(len(table)), [""]
    if _is_ordered(table[x]):
        return _numbers(table[x]), None
    codes, names = _levels(table[x])
    return codes.astype(float), names


def _distinguishing(table: pd.DataFrame, position: Floats, factors: Sequence[str]) -> list[str]:
    def count(names: Sequence[str]) -> int:
        return table.groupby([position, *names], observed=True, dropna=False).ngroups

    kept = list(factors)
    for name in kept[::-1]:
        if count(rest := [each for each in kept if each != name]) == count(kept):
            kept = rest
    return kept


def _arrangement(table: pd.DataFrame, factors: Sequence[str]) -> tuple[list[str], list[str]]:
    """The factors that get colours, and those that get panels."""

    def count(names: Sequence[str]) -> int:
        return len(table[list(names)].drop_duplicates()) if names else 1

    if count(factors) <= _MOST_SERIES:
        return list(factors), []
    by_size = sorted(factors, key=lambda name: (count([name]), -factors.index(name)))
    many = by_size[-1]
    # A scale of colours suits many times or ages, and panels suit many sites.
    if _is_ordered(table[many]) and count([many]) > 12:
        coloured = [many]
    else:
        coloured = by_size[:1] if count(by_size[:1]) <= _MOST_SERIES else []
    split = [name for name in factors if name not in coloured]
    return (coloured, split) if count(split) <= _MOST_PANELS else (list(factors), [])


def _combinations(table: pd.DataFrame, names: Sequence[str], named: bool) -> tuple[Any, list[str]]:
    """Each row's combination of these columns, from 0, and the label of each combination."""
    if not names:
        return 0, [""]
    codes, levels = zip(*(_levels(table[name]) for name in names), strict=True)
    distinct, which = np.unique(np.column_stack(codes), axis=0, return_inverse=True)
    labels = [
        ", ".join(
            # A word such as "Female" explains itself; a number, a letter or a bin does not.
            f"{name} {own[code]}" if named and not _is_word(own[code]) else own[code]
            for name, own, code in zip(names, levels, row, strict=True)
        )
        for row in distinct
    ]
    return which.ravel(), [plain(label) for label in labels]


def _is_word(text: str) -> bool:
    return len(text) > 2 and text[0].isalpha() and text not in ("TRUE", "FALSE")


def _kinds(table: pd.DataFrame) -> Any:
    """For each row one of `_MARKS`, or "" if its interval is sound."""
    note, upper = table["note"].astype(str).str, table["ucl"].to_numpy(float)
    estimate = table["estimate"].to_numpy(float)
    boundary = note.contains("boundary").to_numpy(bool)
    endless = np.isinf(upper) | np.isinf(estimate) | note.contains("unbounded").to_numpy(bool)
    tests = {
        "": np.isnan(estimate),
        "fixed": note.startswith("fixed"),
        "no recaptures": note.contains("no recaptures"),
        "confounded": note.contains("confounded"),
        "no upper limit": endless | (boundary & (estimate > 1) & ~(upper < 1e3 * estimate)),
        "boundary": boundary,
        "no interval": np.isnan(upper),
        "doubtful": note.contains("doubtful"),
    }
    return np.select([np.asarray(test, bool) for test in tests.values()], list(tests), "")


def _top(rows: pd.DataFrame) -> float:
    """The highest value worth showing; an arbitrary one must not flatten the rest."""
    sound = rows[(rows["kind"].isin(["", "fixed"]) | rows["profile"]) & rows["estimate"].notna()]
    finite = rows.loc[np.isfinite(rows["estimate"]) & (rows["kind"] != "no upper limit")]
    largest = (sound if len(sound) else finite)["estimate"].max()
    if np.isnan(largest):
        return float(max(np.nan_to_num(rows["lcl"].max(), posinf=0) * _HEADROOM, 1.0))
    values = np.concatenate([sound["ucl"], finite["estimate"]])
    most = _HEADROOM * largest if largest > 0.25 else max(1.0, _HEADROOM * abs(largest))
    return float(max(min(np.nanmax(values), most), 0.01 if largest < 1e-6 else 0))


def _scale(ax: "Axes", rows: pd.DataFrame, probability: bool) -> float:
    """Set the vertical scale, and give the height at which whatever is beyond it is drawn."""
    top = _top(rows)
    if probability and 0.4 < top <= 1:
        top = 1.0
    elif rows["kind"].isin(list(_DOUBTS)).any():
        top *= 1.1
    lowest = rows["estimate"].min()
    bottom = min(lowest, rows["lcl"].min()) if lowest < 0 else 0.0
    ax.set_ylim(bottom - 0.03 * (top - bottom), top + 0.04 * (top - bottom))
    return top


def _styles(count: int, graded: bool) -> list[dict[str, Any]]:
    from matplotlib import colormaps

    if graded:
        shades = colormaps["viridis"](np.linspace(0, 0.9, count))
        return [{"color": tuple(shade), "marker": "o", "linestyle": "-"} for shade in shades]
    return [
        {
            "color": colour(number),
            "marker": _SHAPES[(number + number // len(PALETTE)) % len(_SHAPES)],
            "linestyle": _DASHES[number % len(_DASHES)],
        }
        for number in range(count)
    ]


def _draw_points(
    ax: "Axes", rows: pd.DataFrame, style: Mapping[str, Any], top: float, joined: bool
) -> None:
    x, kind, ink = rows["x"].to_numpy(), rows["kind"].to_numpy(), style["color"]
    y = np.minimum(rows["estimate"].to_numpy(), top)
    barred = (kind == "") | (rows["profile"].to_numpy() & (kind == "boundary"))
    if joined:
        along = np.where(np.isin(kind, ("", "fixed", "boundary")), y, np.nan)
        ax.plot(x, along, color=ink, linestyle=style["linestyle"], linewidth=1)
    lower, upper = rows["lcl"].to_numpy(), rows["ucl"].to_numpy()
    ax.vlines(x[barred], lower[barred], upper[barred], color=ink, linewidth=1.2)
    if (cut := barred & (upper > ax.get_ylim()[1])).any():
        ax.plot(x[cut], np.full(cut.sum(), ax.get_ylim()[1]), "2", color=ink, clip_on=False)
    size = 5 if len(x) < 30 else 3
    ax.plot(x[kind == ""], y[kind == ""], style["marker"], color=ink, ms=size, label=style["label"])
    for place in x[np.isin(kind, list(_DOUBTS)) & ~barred]:
        ax.axvline(place, color=ink, linestyle=":", linewidth=1, alpha=0.7)
    for each, marker in _MARKS.items():
        if (which := kind == each).any():
            ax.plot(x[which], y[which], marker, color=ink, markerfacecolor="white", markersize=6)


def _draw_curve(ax: "Axes", rows: pd.DataFrame, style: Mapping[str, Any]) -> None:
    x, y, ink = rows["x"].to_numpy(), rows["estimate"].to_numpy(), style["color"]
    sound = ~rows["kind"].isin(list(_DOUBTS)).to_numpy()
    lower, upper = rows["lcl"].to_numpy(), rows["ucl"].to_numpy()
    ax.fill_between(x, lower, upper, sound, color=ink, alpha=0.16, linewidth=0)
    ax.plot(x, np.where(sound, y, np.nan), **{**style, "marker": ""})
    if not sound.all():
        ax.plot(x, np.where(sound, np.nan, y), color=ink, linestyle=":", linewidth=1)
        ax.fill_between(
            x, *ax.get_ylim(), ~sound, facecolor="none", edgecolor="0.85", hatch="//", linewidth=0
        )


def _handle(style: Mapping[str, Any], curve: bool) -> Any:
    from matplotlib.lines import Line2D

    shape = {"marker": ""} if curve else {"markersize": 5, "linewidth": 1}
    return Line2D([], [], **{**style, **shape})


def _doubt_handle(kind: str, curve: bool) -> Any:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if curve and kind in _DOUBTS:
        return Patch(facecolor="none", edgecolor="0.7", hatch="///", label=kind)
    return Line2D([], [], marker=_MARKS[kind], linestyle="", color="0.3", mfc="white", label=kind)


def _label_x(
    ax: "Axes",
    position: Floats,
    names: list[str] | None,
    ticks: Mapping[float, str] | None,
    count: int,
) -> None:
    from matplotlib.ticker import MaxNLocator

    places = np.unique(position)
    if names is not None:
        ax.set_xlim(-0.5, len(names) - 0.5)
    elif ticks and all(round(place, 8) in ticks for place in places):
        # Labels are kept apart, since occasions may crowd together.
        least, kept = np.ptp(places) / (_MOST_TICKS * (1.5 if count == 1 else 0.7)), [places[0]]
        for place in places[1:]:
            kept += [place] * bool(place - kept[-1] >= least)
        places, names = np.array(kept), [ticks[round(place, 8)] for place in kept]
    elif (places == places.round()).all():
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        ax.ticklabel_format(axis="x", useOffset=False)
    if names is not None:
        crowded = len(names) * (2 + max(map(len, "\n".join(names).split("\n")))) > (
            60 if count == 1 else 30
        )
        slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        ax.set_xticks(places, [plain(name) for name in names], **slant)


def _label_axes(every: "Sequence[Axes]", xlabel: str, ylabel: str) -> None:
    if len(every) == 1:
        every[0].set(xlabel=xlabel, ylabel=ylabel)
        return
    rows, columns = every[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    for ax in every[-columns:]:
        ax.set_xlabel(xlabel)
    if rows == 1:
        every[0].set_ylabel(ylabel, wrap=True)
    else:
        every[0].set_ylabel(ylabel, visible=False)
        every[0].figure.supylabel(ylabel, fontsize="medium")
