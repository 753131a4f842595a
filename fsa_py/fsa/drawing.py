"""R's graphical arguments, in matplotlib's terms."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError, UnknownArgumentError, suggestion
from fsa_py.core.estimate_plot import draw_estimates
from fsa_py.core.plotting import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "so^+xDvs*DPXPXs" + "so^Do." + "osD^v"  # by pch; the middle run is filled
_LINES = {"blank": "None", "solid": "-", "dashed": "--", "dotted": ":", "dotdash": "-."}
_LINES |= {"longdash": "--", "twodash": "-."}
CORNERS: tuple[str, ...] = ("topleft", "top", "topright", "left", "center", "right")
CORNERS += ("bottomleft", "bottom", "bottomright")
_FRAME = ("main", "xlab", "ylab", "xlim", "ylim")


def colour(name: Any) -> Any:
    """A colour; R's "gray0" to "gray100" are understood."""
    from matplotlib.colors import is_color_like

    if isinstance(name, str) and (grey := re.fullmatch(r"gr[ae]y(\d+)", name)):
        name = str(int(grey[1]) / 100)
    if not is_color_like(name):
        raise InputError(f"{name!r} is not a colour that matplotlib knows.")
    return name


def points(pch: int | str, col: Any = "black", cex: float = 1) -> dict[str, Any]:
    """The style of R's plotting character, or of a matplotlib marker."""
    if not isinstance(pch, str) and pch not in range(len(_MARKERS)):
        raise InputError(f"`pch` must be from 0 to 25, or a matplotlib marker, not {pch!r}.")
    filled = isinstance(pch, str) or 15 <= pch <= 20
    return {
        "marker": pch if isinstance(pch, str) else _MARKERS[pch],
        "color": colour(col),
        "markersize": 6 * cex,
        "fillstyle": "full" if filled else "none",
    }


def line(lty: int | str, lwd: float, col: Any) -> dict[str, Any]:
    """The style of R's line type, by number or name, or of a matplotlib one."""
    style = _LINES.get(lty, lty) if isinstance(lty, str) else [*_LINES.values()][lty % len(_LINES)]
    return {"linestyle": style, "linewidth": 1.25 * lwd, "color": colour(col)}


def error_bars(ax: "Axes", x: Any, estimate: Any, lower: Any, upper: Any, note: Any = "") -> None:
    """Points with their intervals. One with a `note`, or without finite limits, is marked."""
    columns = {"x": x, "estimate": estimate, "lcl": lower, "ucl": upper}
    table = pd.DataFrame({name: np.asarray(each, float) for name, each in columns.items()})
    draw_estimates(table.assign(note=note), "x", [], "", ax, joined=False)


def whole_ticks(ax: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(integer=True))


def name_occasions(ax: "Axes", labels: list[str] | None) -> "Axes":
    """Put the occasions' own names, if they have any, at 1, 2 and so on."""
    if labels:
        step = len(labels) // 20 + 1
        texts = [plain(label) for label in labels[::step]]
        slant = {"rotation": 45, "ha": "right"} if sum(map(len, texts)) > 55 else {}
        ax.set_xticks(range(1, len(labels) + 1, step), texts, **slant)  # type: ignore[arg-type]
    return ax


def finish(ax: "Axes", given: dict[str, Any], **defaults: Any) -> "Axes":
    """Apply R's main, xlab, ylab, xlim and ylim; what the user has `given` comes first."""
    for name in given.keys() - _FRAME:
        raise UnknownArgumentError(f"plot() has no argument `{name}`.{suggestion(name, _FRAME)}")
    frame = defaults | {name: value for name, value in given.items() if value is not None}
    ax.set(xlabel=plain(frame["xlab"]), ylabel=plain(frame["ylab"]))
    if "main" in frame:
        ax.set_title(plain(frame["main"]), fontsize="medium")
    ax.set(**{name: tuple(frame[name]) for name in ("xlim", "ylim") if name in frame})
    return ax


def corner_note(ax: "Axes", text: str, corner: str, cex: float) -> None:
    """Write in one of `CORNERS`, as R's legend() names them."""
    across = next((side for side in ("left", "right") if side in corner), "center")
    up = next((side for side in ("bottom", "top") if side in corner), "center")
    place = {"left": 0.03, "bottom": 0.03, "center": 0.5, "right": 0.97, "top": 0.97}
    ax.text(place[across], place[up], text, ha=across, va=up, size=10 * cex, transform=ax.transAxes)
