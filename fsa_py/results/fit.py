"""The result of every likelihood fit, whether from `mark`, a MARK job or batch marks."""

import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import warn
from fsa_py.core.rformat import html_table, html_text
from fsa_py.core.rlist import Deferred, RList
from fsa_py.inference.delta import Values, derived_values, real_values
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem
from fsa_py.inference.profile import profile_limits
from fsa_py.likelihoods.model import Quantity
from fsa_py.results import tables
from fsa_py.results.derived import results_table
from fsa_py.results.fit_warnings import fit_warnings
from fsa_py.results.plots import plot_parameter
from fsa_py.results.prediction.table import FitPredictions
from fsa_py.results.simulation import simulate_fit
from fsa_py.results.summary import Summary, coefficients, summarise, table_text
from fsa_py.results.tables import FitResults
from fsa_py.results.tidy import noted_reals, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Fit(RList):
    """A fitted model, with the elements of RMark's `mark` object.

    Each is an attribute, and a key under R's name: `fit.model_name` is `fit["model.name"]`.

    Attributes
    ----------
    results
        The figures and tables.
    chat, profile_chat
        The overdispersion c-hat, if one was given, and that with which profiles were found.
    problem, estimate
        What was fitted, and the fit in numbers alone.
    real_values, derived_values
        The reals and the derived quantities with their covariances, before any c-hat.
    parameters, design_data, design_matrix, pims, simplify, links, fixed, covariates
        RMark's description of the model. A MARK job has no formulas, and so none of these.
    data
        The processed data of a fit from `mark`.
    """

    model: str
    model_name: str
    title: str
    nocc: int
    time_intervals: Floats
    begin_time: float | Floats
    number_of_groups: int
    group_labels: list[str]
    chat: float | None
    profile_chat: float | None
    results: FitResults
    problem: Problem
    estimate: Estimate
    real_values: Values
    derived_values: dict[str, tuple[Quantity, Values]]

    data: RList
    parameters: RList
    design_data: RList
    design_matrix: pd.DataFrame
    pims: RList
    simplify: RList
    links: str | list[str]
    fixed: pd.DataFrame | None
    covariates: list[str] | None

    @checked()
    def summary(
        self,
        se: bool = False,
        vc: bool = False,
        showall: bool = True,
        show_fixed: bool | None = None,
        brief: bool = False,
    ) -> Summary:
        """RMark's summary: the figures of the fit, its betas and its reals.

        Parameters
        ----------
        se
            Whether the reals come in long tables with their errors, or else by time.
        vc
            Whether to include the covariance of the betas.
        showall
            With `se`, whether a real is repeated for every row of design data that has it.
        show_fixed
            Whether fixed reals are shown; by default, only with `se`.
        brief
            Whether to leave out the reals.
        """
        return summarise(self, se, vc, showall, se if show_fixed is None else show_fixed, brief)

    @checked()
    def coef(self) -> pd.DataFrame:
        """The betas, with errors and limits that allow for c-hat."""
        return coefficients(self)

    def real(self) -> pd.DataFrame:
        """The reals, with errors and limits that allow for c-hat, and a `note`."""
        return noted_reals(self)

    def to_frame(self) -> pd.DataFrame:
        """Every real and derived estimate, by parameter, group and time.

        A model's states, sessions or mixtures are further columns, and the Psi or pi that is 1
        less the others has a row too. `cohort` is NaN where cohorts do not differ. Errors and
        limits allow for c-hat, and `note` says whether a value is fixed, confounded or on a
        boundary.
        """
        return tidy(self)

    @checked()
    def simulate(self, seed: int | np.random.Generator | None = None) -> pd.DataFrame:
        """New histories at the estimates, for as many animals as were seen.

        They keep their groups, covariates and, where the model takes it as given, their release.
        """
        return simulate_fit(self, seed)

    @checked()
    def plot(
        self,
        parameter: str | None = None,
        ax: "Axes | None" = None,
        x: str | None = None,
        newdata: Any = None,
    ) -> "Axes":
        """Draw a parameter or a derived quantity, with 95% intervals.

        Each combination of the model's factors is a series. Many series get panels, unless `ax`
        is given, and the axes of the first panel are returned.

        Parameters
        ----------
        parameter
            By default abundance, or the first parameter of a model that has no abundance.
        x
            What to draw it against; by default time. A covariate gets a curve with a band.
        newdata
            Values of the other variables, as in `fsa_py.predict`.
        """
        return plot_parameter(FitPredictions([self]), parameter, x, newdata, ax)

    def _tables(self) -> dict[str, pd.DataFrame]:
        """The reals, and the derived quantities that MARK would report."""
        found, table = {"Real parameters": self.real()}, tidy(self).set_index("parameter")
        for name in list(self.derived_values)[: self.problem.model.mark_derived or 1]:
            rows = table.loc[[name]]
            idle = [key for key in ("group", "cohort", "time") if rows[key].nunique() < 2]
            found[name] = rows.drop(columns=idle).set_axis(range(1, len(rows) + 1))
        return {name: _readable(rows) for name, rows in found.items()}

    def format(self, warnings: bool = True) -> str:
        """The fit as it prints: its figures, betas, reals, derived values and warnings."""
        parts = [repr(self.summary(brief=True))]
        parts += [f"{name}\n{table_text(table)}" for name, table in self._tables().items()]
        if warnings:
            parts += [textwrap.fill(f"Warning: {text}", 80) for text in self.results.warnings]
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self.format()

    def _repr_html_(self) -> str:
        parts = [self.summary(brief=True)._repr_html_()]
        parts += [html_table(table, name) for name, table in self._tables().items()]
        parts += [html_text(text, "Warning:") for text in self.results.warnings]
        return "\n".join(parts)

    # A fit holds tables, which have no single truth value to compare by.
    __eq__ = object.__eq__
    __hash__ = object.__hash__


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """Without an empty `note`, or the 1e-13 of a boundary, which makes a column scientific."""
    if (table["note"] == "").all():
        return table.drop(columns="note")
    return table.mask(table["note"].str.contains("boundary"), table.round(5), axis=0)


def make_fit(
    objective: Objective,
    estimate: Estimate,
    elements: Mapping[str, Any] | None = None,
    *,
    adjust: bool = True,
    realvcv: bool = False,
    profile: Iterable[int] = (),
    chat: float = 1.0,
    quiet: bool = False,
) -> Fit:
    """Label an estimate, and give its warnings unless `quiet`.

    `elements` are the caller's own, such as "model.name". `profile` lists the reals,
    from 0, whose limits are to come from the profile likelihood; only these
    use `chat`, since RMark applies it to the others when they are read.
    """
    problem, likelihood = objective.problem, objective.likelihood
    design = problem.design
    reals, derived = real_values(objective, estimate), derived_values(objective, estimate)
    figures = tables.figures(estimate, likelihood.sample_size, likelihood.saturated(), adjust)
    rows = [row for row in profile if np.isnan(design.fixed[row])]
    limits = profile_limits(objective, estimate, rows, chat) if rows else None
    fields = {"model": problem.model.name, **(elements or {})}
    found = list(fit_warnings(objective, estimate, reals, derived, figures["npar"], fields))
    labels, values = tables.distinct_labels(design.real_labels), problem.covariate_values
    # A table takes a millisecond, and most of those in a set of models are never looked at.
    results = {
        **figures,
        "beta": Deferred(
            tables.beta_table, design, estimate, np.linalg.norm(objective.basis, axis=1)
        ),
        "real": Deferred(tables.real_table, design, reals, rows, limits),
        "beta.vcv": estimate.vcv,
        "derived": RList({x: Deferred(results_table, problem, derived, x) for x in derived}),
        "derived.vcv": RList({x: Deferred(getattr, derived[x][1], "known_vcv") for x in derived}),
        "covariate.values": Deferred(tables.covariate_table, values) if values else None,
        "singular": (estimate.singular + 1).tolist() or None,
        "real.vcv": reals.known_vcv if realvcv else None,
        "converged": estimate.converged,
        "npar.estimable": estimate.estimable,
        "confounded": labels[reals.confounded].tolist(),
        "boundary": labels[reals.boundary].tolist(),
        "warnings": [message for _, message in found],
    }
    fields |= {name: value for name, value in _defaults(problem).items() if name not in fields}
    fields |= {"profile.chat": chat if rows else None, "results": FitResults(results)}
    numbers = {"estimate": estimate, "real_values": reals, "derived_values": derived}
    fit = Fit({**fields, "problem": problem, **numbers})
    for category, message in [] if quiet else found:
        warn(message, category)
    return fit


def _defaults(problem: Problem) -> dict[str, Any]:
    """The fields that every fit has, whichever route made it."""
    data = problem.data
    return {
        "model.name": problem.model.name,
        "title": "",
        "nocc": data.occasions,
        "time.intervals": getattr(data, "intervals", np.ones(data.occasions - 1)),
        "begin.time": 1,
        "number.of.groups": data.groups,
        "group.labels": [f"Group {group + 1}" for group in range(data.groups)],
        "chat": None,
    }
