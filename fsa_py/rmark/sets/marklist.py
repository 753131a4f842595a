"""A set of fits with its model table, and the calls that make one set from another."""

import copy
import numbers
import textwrap
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg, positions
from fsa_py.core.errors import EstimateWarning, InputError, listing, warn
from fsa_py.core.rformat import format_table, html_table, html_text
from fsa_py.core.rlist import RList
from fsa_py.results.fit import Fit
from fsa_py.results.plots import plot_parameter
from fsa_py.results.tables import aicc
from fsa_py.rmark.reals import fitted
from fsa_py.rmark.sets.members import FAILED, TABLE, members
from fsa_py.rmark.sets.plots import plot_weights
from fsa_py.rmark.sets.predictions import predictions_of
from fsa_py.rmark.sets.table import model_table, of_type

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MarkList(RList):
    """RMark's `marklist`: each fit under its name, and then `model_table`.

    A fit is also found by its number from 1, which is its row label in the table:
    `fits[fits.model_table.index[0]]` is `fits.best`.
    """

    def __getitem__(self, name: str | int) -> Any:
        if isinstance(name, str):
            return super().__getitem__(name)
        fits = self.models
        if not isinstance(name, numbers.Real) or name < 0:
            raise InputError("Choose one model, by its name or its number from 1.")
        return list(fits.values())[positions(name, list(fits), "the model")[0]]

    @property
    def models(self) -> dict[str, Fit]:
        """The fits alone, by name."""
        return {name: each for name, each in self.items() if isinstance(each, Fit)}

    @property
    def best(self) -> Fit:
        """The fit with the most weight."""
        table = self.to_frame()
        return self.models[table["name"].iloc[int(table["weight"].to_numpy().argmax())]]

    @property
    def failed(self) -> dict[str, str]:
        """Why each model that `mark_wrapper` could not fit failed, by name."""
        return dict(self.get(FAILED, {}))

    def doubts(self) -> pd.DataFrame:
        """Every warning of every fit, in the order of the table."""
        table, fits = self.to_frame(), self.models
        rows = [
            (number, name, weight, text)
            for number, name, weight in table[["name", "weight"]].itertuples()
            for text in fits[name].results.warnings
        ]
        return pd.DataFrame(rows, columns=["number", "name", "weight", "warning"])

    def to_frame(self) -> pd.DataFrame:
        """The model table, with each fit's `name` in the set and whether it `converged`."""
        table: pd.DataFrame = self[TABLE] if TABLE in self else model_table(self)
        fits, rows = self.models, table.index.to_numpy(np.int64) - 1
        converged = [fit.results.converged for fit in fits.values()]
        return table.assign(name=np.take(list(fits), rows), converged=np.take(converged, rows))

    @checked()
    def plot(
        self,
        parameter: str | None = None,
        ax: "Axes | None" = None,
        x: str | None = None,
        most: int = 15,
        newdata: Any = None,
    ) -> "Axes":
        """Draw the weights of the `most` best models, or the model average of `parameter`.

        That is a real parameter or a derived quantity, with unconditional 95% intervals.
        `x` and `newdata` are as in a single fit's `plot`.
        """
        if parameter is None:
            return plot_weights(self.to_frame(), most, ax)
        return plot_parameter(predictions_of(self, "x"), parameter, x, newdata, ax)

    def _shown(self) -> pd.DataFrame:
        table: pd.DataFrame = self[TABLE]
        return table.iloc[:, list(table.columns).index("model") :] if "model" in table else table

    def _notes(self) -> list[str]:
        astray = [name for name, fit in self.models.items() if not fit.results.converged]
        notes = [f"Did not converge: {listing(astray)}."] if astray else []
        if TABLE not in self:
            notes.insert(0, f"A set without a model table: {listing(self.models, 30)}.")
        return notes + [f"Failed, see .failed: {listing(self.failed)}."] * bool(self.failed)

    @checked()
    def format(self, digits: int = 7) -> str:
        """The table as RMark prints it, and under it any models that failed or went astray."""
        table = [format_table(self._shown(), digits)] if TABLE in self else []
        return "\n".join(table + [textwrap.fill(note, 80) for note in self._notes()])

    def __repr__(self) -> str:
        return self.format()

    def _repr_html_(self) -> str:
        table = [html_table(self._shown())] if TABLE in self else []
        return "\n".join(table + [html_text(note) for note in self._notes()])

    __eq__ = object.__eq__


def _set(fits: Mapping[str, Fit], table: bool = True, adjust: bool = True) -> MarkList:
    return MarkList({**fits, **({TABLE: model_table(fits, adjust=adjust)} if table else {})})


@checked()
def collect_models(
    lx: Any = None,
    type: str | Sequence[str] | None = None,
    table: bool = True,
    adjust: bool = True,
    external: bool = False,
) -> MarkList:
    """Gather fits to the same data into a set.

    Parameters
    ----------
    lx
        The fits, from `mark` or `batch.fit`, in a dict by name or in a list.
    type
        The kinds of model to keep, such as "CJS".
    table, adjust
        Whether to rank them in `model_table`, and whether it counts every beta.
    external
        Whether RMark keeps the fits in files; it has no effect here.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fits = {"dot": mark(fish), "time": mark(fish, model_parameters={"p": "~time"})}
    >>> collect_models(fits).best.model_name
    'Phi(~1)p(~1)'
    """
    return _set(of_type(members(lx, "lx"), type), table, adjust)


@checked()
def merge_mark(*models: Any, table: bool = True) -> MarkList:
    """Join sets, dicts of fits and single fits. A name that repeats gets its model's number.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fits = collect_models({"dot": mark(fish)})
    >>> list(merge_mark(fits, {"time": mark(fish, model_parameters={"p": "~time"})}))
    ['dot', 'time', 'model.table']
    """
    fits: dict[str, Fit] = {}
    for given in models:
        named = {f"model.{len(fits) + 1}": given} if isinstance(given, Fit) else given
        for name, fit in members(named, "models").items():
            while name in fits:
                name += f".{len(fits) + 1}"
            fits[name] = fit
    return _set(members(fits, "models"), table)


@checked()
def remove_mark(marklist: Any, model_numbers: Any) -> MarkList | None:
    """A set without some of its models, or None if none is left.

    `model_numbers` are their names, or their numbers from 1: the row labels of the table,
    not their ranks. The rest are numbered afresh.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fits = {"dot": mark(fish), "time": mark(fish, model_parameters={"p": "~time"})}
    >>> list(remove_mark(collect_models(fits), 1).models)
    ['time']
    """
    fits = members(marklist, "marklist")
    if any(isinstance(each, numbers.Real) and each < 0 for each in np.ravel(model_numbers)):
        raise InputError("`model_numbers` are those of the models to remove, none negative.")
    gone = positions(model_numbers, list(fits), "model_numbers")
    kept = {name: fit for place, (name, fit) in enumerate(fits.items()) if place not in gone}
    return _set(kept) if kept else None


@checked()
def adjust_chat(chat: float = 1, model_list: Any = None) -> Any:
    """A set, or a single fit, with the overdispersion ĉ.

    The table then ranks by QAICc, and every error that is read from a fit or averaged is
    √ĉ times as large. As in RMark, the tables in `results` stay as they are.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fits = adjust_chat(1.5, [mark(fish), mark(fish, model_parameters={"p": "~time"})])
    >>> fits.model_table[["model", "QAICc", "weight", "chat"]].round(2)
                 model   QAICc  weight  chat
    1     Phi(~1)p(~1)  133.02    0.73   1.5
    2  Phi(~1)p(~time)  135.03    0.27   1.5
    """
    return _adjusted("chat", chat, model_list)


@checked()
def adjust_value(field: str = "n", value: float | None = None, model_list: Any = None) -> Any:
    """A set, or a single fit, with another effective sample size "n", or another "chat".

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> adjust_value("n", 86, [mark(fish)])[1].results.n
    86
    """
    return _adjusted(match_arg(field, ("n", "chat"), "field"), value, model_list)


def _adjusted(field: str, value: Any, model_list: Any) -> Any:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        order = " It comes first, and then the set." if isinstance(value, Mapping) else ""
        shown = "a set or a fit" if order else f"{value!r:.40}"
        raise InputError(f"`{field}` must be one number above 0, not {shown}.{order}")
    if field == "chat" and value < 1:
        warn(
            f"A c-hat of {float(value):g} makes every standard error smaller than the model says. "
            "An estimate below 1 is usually set to 1.",
            EstimateWarning,
        )
    fits = {name: _twin(fit) for name, fit in members(model_list, "model_list").items()}
    for fit in fits.values():
        (fit if field == "chat" else fit.results)[field] = value
    return next(iter(fits.values())) if isinstance(model_list, Fit) else _set(fits)


def _twin(fit: Fit) -> Fit:
    """A copy whose own elements, and those of its `results`, can be replaced."""
    return Fit({**fit, "results": copy.copy(fit.results)})


@checked()
def adjust_parameter_count(model: Fit, npar: int) -> Fit:
    """A fit whose AICc counts `npar` parameters; the first count stays in `npar_unadjusted`.

    `results.npar_estimable` is usually the right count: it leaves out what is confounded,
    and keeps what is only on a boundary.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> results = adjust_parameter_count(mark(fish), 1).results
    >>> results.npar, results.npar_unadjusted
    (1, 2)
    """
    fit = _twin(fitted(model))
    results = fit.results
    if not isinstance(npar, numbers.Real) or not (npar >= 0 and float(npar).is_integer()):
        raise InputError(f"`npar` must be a whole number, not {npar!r:.40}.")
    if npar > len(results.beta):
        warn(
            f"The count stays {results.npar}: the model has only {len(results.beta)} betas, so it "
            f"cannot have {npar} parameters.",
            EstimateWarning,
        )
    elif npar != results.npar:
        results.setdefault("AICc.unadjusted", results.AICc)
        results.setdefault("npar.unadjusted", results.npar)
        results.update(npar=int(npar), AICc=aicc(results.lnl, npar, results.n))
    return fit
