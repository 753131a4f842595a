"""lencat: the length class of each animal."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.core.limits import within
from fsa_py.core.rformat import as_character, r_round
from fsa_py.data.counts import as_floats, as_number, flag, refuse
from fsa_py.design.factors import from_codes
from fsa_py.fsa.conventions import as_frame, column, formula_variables, unlabelled

_MOST_CLASSES = 1_000_000


@checked(drop_levels="droplevels")
def lencat(
    x: Any,
    w: Any = 1,
    startcat: float | None = None,
    breaks: Any = None,
    right: bool = False,
    use_names: bool = False,
    as_fact: bool | None = None,
    droplevels: bool = False,
    *,
    data: Any = None,
    vname: str | None = None,
) -> Any:
    """The class of each length, named by its lower bound.

    Parameters
    ----------
    x
        The lengths; or a formula such as "~length", followed by `data`.
    w, startcat
        The width of the classes, and where the first begins; by default at a multiple of `w`.
    breaks
        The lower bounds, in place of `w`. A dict or Series gives them names.
    right
        Whether a length on a bound belongs to the class below it.
    use_names, as_fact, droplevels
        Whether classes get the names of `breaks`; whether the result is categorical, as it is by
        default with names; and whether empty classes are dropped from it.
    data, vname
        With a formula, the result is a copy of `data` with the classes in a new column `vname`,
        by default LCat.

    Examples
    --------
    >>> lencat([93, 100, 148, 212], w=50).tolist()
    [50.0, 100.0, 100.0, 200.0]
    >>> list(lencat([93, 212], breaks={"small": 0, "large": 150}, use_names=True))
    ['small', 'large']
    """
    options = right, use_names, as_fact, droplevels
    if not isinstance(x, str):
        if data is not None or vname is not None:
            raise InputError("`data` and `vname` go with a formula, as in lencat('~length', data).")
        classes = _classes(x, w, startcat, breaks, *options)
        return pd.Series(classes, x.index) if isinstance(x, pd.Series) else classes
    if data is None and isinstance(w, pd.DataFrame | Mapping):
        if startcat is not None:
            raise InputError("After a formula and its data, name the options, as in w=10.")
        data, w = w, 1
    if data is None:
        raise InputError(f"The formula '{x}' needs `data`.")
    frame = as_frame(data, "data").copy()
    lengths = column(frame, formula_variables(x, "~length")[0] if "~" in x else x, "x")
    stem = vname or "LCat"
    names = [stem, *(f"{stem}{number}" for number in range(1, frame.shape[1] + 102))]
    taken = [at for at, name in enumerate(names[:-1]) if name in frame.columns]
    frame[names[max(taken, default=-1) + 1]] = _classes(lengths, w, startcat, breaks, *options)
    return frame


def _classes(
    x: Any, w: Any, startcat: Any, breaks: Any, right: bool, named: bool, factor: Any, drop: bool
) -> Any:
    lengths = as_floats(x, "x")
    if lengths.ndim > 1 and lengths.shape[1:] != (1,):
        raise InputError("`x` must be a vector, or a table of one column.")
    lengths, named = lengths.ravel(), flag(named, "use_names")
    factor = named if factor is None else flag(factor, "as_fact")
    refuse(np.isinf(lengths), "`x` is infinite")
    known = ~np.isnan(lengths)
    if not known.any():
        warn("Every length is missing, and so is every class.", DataWarning)
        return from_codes(np.full(len(lengths), -1), []) if factor else lengths
    names = None
    if breaks is None:
        bounds = _even_bounds(lengths[known], as_number(w, "w"), startcat)
        top = len(bounds) - 1
    else:
        bounds, names = _given_bounds(breaks, lengths[known].min())
        top = len(bounds)
    codes = np.searchsorted(bounds, lengths, "left" if flag(right, "right") else "right") - 1
    codes = np.where(known, np.clip(codes, 0, top - 1), -1)
    if named and names is None:
        warn("`use_names` was not used, since `breaks` has no names.", DataWarning)
    labels = names if named and names else [as_character(each) for each in bounds[:top]]
    if factor:
        classes = from_codes(codes, labels)
        return classes.remove_unused_categories() if flag(drop, "droplevels") else classes
    if named and names:
        return np.array([*labels, None], object)[codes]
    return np.append(bounds, np.nan)[codes]


def _decimals(value: float) -> int:
    return len(
        np.format_float_positional(value, 10, fractional=False).partition(".")[2].rstrip("0")
    )


def _even_bounds(lengths: Floats, width: float, startcat: Any) -> Floats:
    """The bounds of classes of one width, the last of which is above every length."""
    if width <= 0:
        raise InputError(f"`w` must be above 0, not {width:g}.")
    least, digits = lengths.min(), _decimals(width)
    start = np.floor(least / width) * width if startcat is None else as_number(startcat, "startcat")
    if start < 0:
        raise InputError("The first class cannot begin below 0. For negative values give `breaks`.")
    if start > least + 1e-9 * width:
        raise InputError(f"`startcat` is {start:g}, which is above the least length, {least:g}.")
    if _decimals(start) > digits:
        raise InputError(f"`startcat` ({start:g}) cannot have more decimals than `w` ({width:g}).")
    steps = int((lengths.max() + width - start) / width + 1e-10)
    within(steps, _MOST_CLASSES, "length classes")
    return r_round(start + width * np.arange(steps + 1), digits)


def _given_bounds(breaks: Any, least: float) -> tuple[Floats, list[str] | None]:
    bounds = as_floats(breaks, "breaks").ravel()
    names = list(breaks) if isinstance(breaks, Mapping) else None
    if isinstance(breaks, pd.Series) and not unlabelled(breaks.index):
        names = list(breaks.index)
    kept = np.flatnonzero(~np.isnan(bounds))
    if not kept.size or (np.diff(bounds[kept]) <= 0).any():
        raise InputError("`breaks` must be numbers in rising order.")
    if least < bounds[kept[0]]:
        raise InputError(
            f"The lowest break, {bounds[kept[0]]:g}, is above the least length, {least:g}."
        )
    return bounds[kept], names and [str(names[at]) for at in kept]
