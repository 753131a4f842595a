"""A report's figures, as SVG images that a page can hold."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.estimate_plot import draw_estimates
from fsa_py.core.plotting import plain
from fsa_py.reporting.findings import Findings, Table
from fsa_py.results.prediction.keys import keys_of

_MOST_DRAWINGS = 6
_CLOCKS = {"occasion": "Occasion", "session": "Session", "interval": "Interval"}
# Text stays text, so that the browser finds a font for any script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "report"}


@dataclass(frozen=True)
class Image:
    caption: str
    source: str
    width: int


def images(found: Findings) -> list[Image]:
    import matplotlib.pyplot as plt

    made = []
    with plt.style.context(["default", _STYLE]), plt.ioff(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The plot's font lacks|Glyph .* missing|.*not support")
        for caption, draw in _drawings(found):
            figure, text = np.ravel(draw())[0].figure, io.BytesIO()
            try:
                if len(figure.axes) == 1:
                    labels = figure.axes[0].get_xticklabels()
                    slant = max([0, *(len(x.get_text()) for x in labels if x.get_rotation())])
                    figure.set_size_inches(7.2, 3.4 + 0.05 * min(slant, 40))
                figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
            finally:
                plt.close(figure)
            source = f"data:image/svg+xml;base64,{base64.b64encode(text.getvalue()).decode()}"
            made.append(Image(caption, source, round(96 * figure.get_figwidth())))
    return made


def _drawings(found: Findings) -> Iterator[tuple[str, Callable[[], Any]]]:
    for table in found.tables:
        if table.x is not None and len(table.frame) > 1 and table.frame["estimate"].notna().any():
            what = "its 95% band" if table.curve else "95% intervals"
            dotted = table.frame["note"].str.contains("confounded|boundary|doubtful|recapt").any()
            caption = f"{table.title}, with {what}. {table.caption.partition('Extreme')[0]}".strip()
            caption += " A value on a dotted line has no interval to trust." * bool(dotted)
            yield caption, partial(_draw, table)
    if len(found.drawings) <= _MOST_DRAWINGS:
        yield from found.drawings


def _draw(table: Table) -> Any:
    frame, ticks = table.frame, None
    keys = [name for name in keys_of(frame) if name not in _CLOCKS]
    # A site whose estimate does not vary with a key is at every place of it.
    for name in (each for each in keys if frame[each].isna().any()):
        levels = frame[name].dropna().unique().tolist() if name == table.x else ["all"]
        filled = [
            levels if missing else [x]
            for x, missing in zip(frame[name], frame[name].isna(), strict=True)
        ]
        frame = frame.assign(**{name: pd.Series(filled, frame.index)}).explode(name)
    x = table.x or ("to" if "to" in keys else keys[0])
    xlabel = plain(x[:1].upper() + x[1:])
    if x == "time":
        clock = next(name for name in _CLOCKS if name in frame)
        named = table.frame[["time", clock]].dropna()
        ticks = {
            at: name.replace(" to ", "\N{EN DASH}" + "\n" * (len(name) > 8))
            for at, name in named.itertuples(index=False)
        }
        xlabel = _CLOCKS[clock]
    elif not table.curve:  # a site's number is a name, not a place on a scale
        frame = frame.assign(**{x: frame[x].map(lambda each: f"{each}\N{ZERO WIDTH SPACE}")})
    return draw_estimates(
        frame,
        x,
        [name for name in keys if name != x],
        plain(table.title.partition(" against ")[0]),
        curve=table.curve,
        xlabel=xlabel,
        ticks=ticks,
        probability=table.kind == "probability",
    )
