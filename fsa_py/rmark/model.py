"""`make_mark_model`: a model that is specified, and not yet fitted."""

import copy
import html
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import DataWarning, InputError, listing, suggestion, warn
from fsa_py.core.rlist import RList
from fsa_py.data.dimensions import Dimensions
from fsa_py.design.structure import Structure, build_structure
from fsa_py.design.syntax import names_in, parse_formula
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Problem
from fsa_py.likelihoods.registry import find_model
from fsa_py.results.description import describe, design_frame
from fsa_py.rmark.processed import ProcessedData, finite_numbers, missing_covariate, processed


class MarkModel(RList):
    """A model that `run_mark_model` can fit, with RMark's fields.

    As in RMark, `design_matrix` has a row for every row of design data until the model is
    fitted, and the simplified one is `simplify.design_matrix`.
    """

    def summary(self) -> "MarkModel":
        """The model itself, which prints as RMark's input summary."""
        return self

    def __repr__(self) -> str:
        title = f"Title: {self.title}\n" if self.title else ""
        return f"Input summary for {self.model} model\n{title}Name : {self.model_name}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@checked()
def make_mark_model(
    data: ProcessedData,
    ddl: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    title: str = "",
    model_name: str | None = None,
    initial: Any = None,
    call: Any = None,
    default_fixed: bool = True,
    options: str | None = None,
    profile_int: Any = False,
    chat: float | None = None,
    simplify: bool = True,
    input_links: Sequence[str] | None = None,
    parm_specific: bool = False,
    mlogit0: bool = True,
    hessian: bool = False,
    accumulate: bool = True,
    icvalues: Any = None,
    wrap: bool = True,
    nodes: int = 101,
    useddl: bool = False,
    check_model: bool = False,
) -> MarkModel:
    """Build a model's parameter indices and design matrix, without fitting it.

    The arguments are those of `mark`, where `parameters` is `model_parameters`. With
    `simplify=False`, `links` has one for each row of design data, as `input_links` takes them.

    Examples
    --------
    >>> from fsa_py.rmark import make_design_data, process_data
    >>> data = process_data(["110", "011", "101"])
    >>> make_mark_model(data, make_design_data(data), {"Phi": "~time"}).simplify.design_matrix
                     Phi:(Intercept)  Phi:time2  p:(Intercept)
    Phi g1 c1 a0 t1              1.0        0.0            0.0
    Phi g1 c1 a1 t2              1.0        1.0            0.0
    p g1 c1 a1 t2                0.0        0.0            1.0
    """
    fields, structure = specify(
        data, ddl, parameters, title=title, model_name=model_name, initial=initial,
        profile_int=profile_int, chat=chat, input_links=input_links, parm_specific=parm_specific,
        icvalues=icvalues, useddl=useddl, nodes=nodes,
    )  # fmt: skip
    if not simplify:
        fields["links"] = fields["simplify"].get("links", fields["links"])
    return unfitted(fields, structure)


def unfitted(fields: dict[str, Any], structure: Structure) -> MarkModel:
    """The model with its design matrices where RMark keeps them before a fit."""
    model = MarkModel(fields)
    model.simplify["design.matrix"] = model.design_matrix
    model.design_matrix = design_frame(structure.unsimplified())
    return model


def specify(
    data: ProcessedData,
    ddl: Mapping[str, Any] | None,
    parameters: Mapping[str, Any] | None,
    *,
    title: str,
    model_name: str | None,
    initial: Any,
    profile_int: Any,
    chat: float | None,
    input_links: Sequence[str] | None,
    parm_specific: bool,
    icvalues: Any,
    useddl: bool,
    nodes: Any = Dimensions.nodes,
) -> tuple[dict[str, Any], Structure]:
    """A model's RMark fields, among which `problem` and `initial` are what a fit needs."""
    model, parameters = find_model(processed(data).model), copy.deepcopy(parameters)
    individual = dict.fromkeys(name for name in data.data.columns if isinstance(name, str))
    structure = build_structure(model, data.survey(), ddl, parameters, individual, input_links)
    _warn_of_variables(data, ddl or structure.design_data, structure)
    declared = structure.survey.declared
    if nodes != Dimensions.nodes:
        if np.ndim(nodes) or nodes not in range(1, 1002):
            raise InputError(f"`nodes` must be a whole number from 1 to 1001, not {nodes!r:.40}.")
        declared = replace(structure.survey.dimensions, nodes=int(nodes))
    histories = replace(data.histories(structure.covariates), declared=declared)
    values = _covariate_values(icvalues, histories.covariate_means())
    if chat is not None and not (isinstance(chat, numbers.Real) and 0 < float(chat) < np.inf):
        raise InputError(f"`chat` must be a number above 0, not {chat!r:.40}.")
    by_real = parm_specific or input_links is not None
    fields = {"data": data, **describe(model, structure, data.group_labels(), by_real)}
    fields |= {"title": str(title), "model.name": model_name or structure.name}
    if useddl and ddl is not None:
        fields["design.data"] = copy.deepcopy(ddl)
    problem = Problem(model, histories, structure.indices, structure.design, values)
    _check_missing_cells(data, problem, structure.covariates)
    return fields | {
        "profile.int": profile_int,
        "chat": chat,
        "model.parameters": parameters or {},
        "initial": _initial(initial, structure),
        "problem": problem,
    }, structure


def _check_missing_cells(data: ProcessedData, problem: Problem, covariates: Sequence[str]) -> None:
    """A covariate may be missing only where the likelihood never uses it."""
    rows = np.flatnonzero(data.freq.to_numpy().any(axis=1)) if covariates else np.arange(0)
    for name in (name for name in covariates if data.data[name].iloc[rows].isna().any()):
        other = replace(data.histories(covariates, name), declared=problem.data.declared)
        # Small betas keep every link from saturating, which would hide the covariate's effect.
        largest = max(np.abs(values).max() for values in other.covariates.values())
        count = problem.design.matrix.shape[1]
        beta = np.random.default_rng(0).uniform(0.05, 0.15, count) / (1 + largest)
        one, two = (
            Objective(replace(problem, data=x)).neg2lnl(beta) for x in (problem.data, other)
        )
        if not abs(one - two) <= 1e-11 * abs(one) < np.inf:
            raise missing_covariate(data.data[name], rows)


def _warn_of_variables(data: ProcessedData, ddl: Mapping[str, Any], structure: Structure) -> None:
    """Warn of a variable in a formula that does not mean what the user takes it to."""
    groups = [] if data.group_covariates is None else list(data.group_covariates.columns)
    for name, specification in structure.specifications.items():
        for variable in names_in(parse_formula(specification.formula or "~1")):
            both = variable in ddl[name].columns and variable in data.data.columns
            if both and variable not in (*groups, "group"):
                warn(
                    f"In the formula for {name}, '{variable}' is the column of the design data, "
                    "not the individual covariate of that name. To use the covariate, rename it.",
                    DataWarning,
                )
            if variable in ddl[name].columns and variable not in structure.design_data[name]:
                _warn_if_all_zero(variable, name, ddl, specification.share)


def _warn_if_all_zero(variable: str, name: str, ddl: Mapping[str, Any], shared: bool) -> None:
    """As in RMark such a column gets no beta, which hides a selection that matched no row."""
    tables = [each for each in ddl.values() if isinstance(each, pd.DataFrame)] if shared else []
    columns = [table[variable] for table in (ddl[name], *tables) if variable in table.columns]
    if all(column.dtype.kind in "biuf" and not column.any() for column in columns):
        warn(
            f"In the formula for {name}, '{variable}' is 0 in every row of the design data, so it "
            "has no effect. Check how its rows were chosen: time, age and cohort are factors, "
            "which == and .isin() compare with numbers but NumPy's functions see as text.",
            DataWarning,
        )


def _covariate_values(icvalues: Any, means: dict[str, float]) -> dict[str, float]:
    """Where reals are reported: at the means, or at values given in order or by name."""
    if icvalues is None or not means:
        return means
    if isinstance(icvalues, pd.Series | Mapping):
        named = dict(icvalues.items())
        for name in named.keys() - means.keys():
            raise InputError(
                f"`icvalues`: the model does not use '{name}'.{suggestion(str(name), means)}"
            )
        icvalues = list((means | named).values())
    values = finite_numbers(icvalues, "icvalues")
    if len(values) != len(means):
        raise InputError(f"`icvalues` needs one value for each of {listing(means, 30)}.")
    return dict(zip(means, values.tolist(), strict=True))


def _initial(initial: Any, structure: Structure) -> Floats | None:
    """Starting betas from an earlier fit or by name (0 for the rest), in order, or all alike."""
    labels = list(structure.design.beta_labels)
    if initial is None:
        return None
    if isinstance(initial, MarkModel):
        raise InputError("`initial` is a model that has not been fitted.")
    if hasattr(initial, "results"):
        return _by_name(initial.results.beta["estimate"], labels)
    if isinstance(initial, Mapping):
        initial = pd.Series(dict(initial))
    if isinstance(initial, pd.Series) and initial.index.isin(labels).any():
        return _by_name(initial, labels)
    values = finite_numbers(initial, "initial")
    if len(values) in (1, len(labels)):
        return np.resize(values, len(labels))
    # RMark counts the betas of fixed parameters too, before it drops them.
    every = list(structure.unsimplified().beta_labels)
    if len(values) == len(every):
        return _by_name(pd.Series(values, every), labels)
    raise InputError(
        f"`initial` has {len(values)} values for {len(labels)} betas: {listing(labels, 20)}."
    )


def _by_name(values: "pd.Series[Any]", labels: list[str]) -> Floats:
    given = dict(values.items())
    return finite_numbers([given.get(label, 0.0) for label in labels], "initial")
