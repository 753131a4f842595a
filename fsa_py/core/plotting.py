"""What every plot shares. matplotlib loads only when one is drawn."""

import re
from typing import TYPE_CHECKING, Any

from fsa_py.core.errors import DataWarning, listing, warn
from fsa_py.core.files import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""Okabe and Ito's colours, which readers with any common colour blindness can tell apart."""


def colour(number: int) -> str:
    """The colour of a series, counted from 0."""
    return PALETTE[number % len(PALETTE)]


def axes(ax: "Axes | None" = None) -> "Axes":
    """The caller's axes, or those of a new figure."""
    return panels(1)[0] if ax is None else ax


def panels(count: int, same_scale: bool = True) -> "list[Axes]":
    """The axes of a new figure, row by row."""
    import matplotlib.pyplot as plt

    columns = count if count < 4 else 2 if count == 4 else 3 if count < 10 else 4
    rows = -(-count // columns)
    size = (6.4, 4.2) if count == 1 else (min(2.4 + 2.6 * columns, 11), 1.0 + 2.2 * rows)
    figure = plt.figure(figsize=size, layout="constrained")
    made: list[Axes] = []
    for place in range(count):
        first = made[0] if made else None
        ax = figure.add_subplot(rows, columns, place + 1, sharex=first)
        if first is not None and same_scale:
            ax.sharey(first)
            ax.tick_params(labelleft=place % columns == 0)
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_prop_cycle(color=PALETTE)
        made.append(ax)
    return made


def legend(ax: "Axes", handles: Any = None, title: str | None = None) -> None:
    """A legend to the right of the axes, where it covers no data."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    if not handles:
        return
    first = ax.get_legend() is None
    made = ax.legend(
        handles=handles,
        title=title,
        frameon=False,
        loc="upper left",
        bbox_to_anchor=(1.0, 1.0),
        alignment="left",
        fontsize="small",
        title_fontsize="small",
        ncols=-(-len(handles) // 18),
    )
    figure = ax.figure.figure
    if figure.get_layout_engine() is None and first:
        # Nothing else will make room in the caller's figure.
        box, width = ax.get_position(), made.get_window_extent().width / figure.bbox.width
        ax.set_position((box.x0, box.y0, max(box.width - width, box.width / 2), box.height))


def plain(label: object) -> str:
    """A user's label, which matplotlib will neither typeset as mathematics nor hide."""
    text = re.sub(r"[\x00-\x09\x0b-\x1f]", " ", str(label))
    if not text.isascii():
        _warn_of_missing_glyphs(text)
    text = text.replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def _warn_of_missing_glyphs(text: str) -> None:
    from matplotlib import font_manager, rcParams

    lacking = [letter for letter in dict.fromkeys(text) if not letter.isspace()]
    for family in rcParams["font.family"]:
        font = font_manager.get_font(
            font_manager.findfont(font_manager.FontProperties(family=[family]))
        )
        lacking = [letter for letter in lacking if not font.get_char_index(ord(letter))]
    if lacking:
        warn(
            f"The plot's font lacks {listing(lacking)}, so the label '{text:.40}' will show "
            "boxes. Name a font that has them in matplotlib.rcParams['font.family'].",
            DataWarning,
        )


def save_figure(figure: "Figure | SubFigure", path: PathLike, overwrite: bool = False) -> None:
    """Save a figure, whole or not at all, and close it."""
    import matplotlib.pyplot as plt

    whole = figure.figure
    with replacing(path, overwrite) as draft:
        whole.savefig(draft, dpi=200)
    plt.close(whole)
