"""A saved RMark model as a `Fit`: its problem from its design matrix, its figures as they are.

The formulas are kept as text and never evaluated, since RMark does not save the
columns that a user added to the design data.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError
from fsa_py.core.rlist import RList
from fsa_py.design.design_data import DesignData, with_subtracted
from fsa_py.design.factors import as_factor
from fsa_py.inference.common_link import common_link
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.expressions import covariates_in
from fsa_py.inference.identifiability import Ridge, structural_ridge
from fsa_py.inference.links import link_kind
from fsa_py.inference.mark_conventions import as_in_mark
from fsa_py.inference.objective import Objective, checked_betas
from fsa_py.inference.optimise.local import flatness, hessian
from fsa_py.inference.optimise.starts import first_start
from fsa_py.inference.problem import Design, Problem, split_entries
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.registry import MODELS, alternatives
from fsa_py.results.description import design_frame
from fsa_py.results.fit import Fit, make_fit
from fsa_py.rmark.processed import ProcessedData

COLUMNS = ["estimate", "se", "lcl", "ucl"]

# R has no scalars, so these must be kept from becoming one when they hold one value.
_VECTORS = ("time.intervals", "initial.ages", "pim.translation", "nocc.secondary")
_LISTS = ("group.labels", "covariates", "real.labels", "singular", "strata.labels")
_FIGURES = ("lnl", "deviance", "deviance.df", "npar", "n", "AICc")


def restore(saved: RList, workspace: Mapping[str, Any]) -> Fit:
    """The fit that `saved` describes. `workspace` may hold the data that it only names."""
    fields = _scalars(saved)
    model = _model(fields)
    if not isinstance(fields.get("results"), RList):
        raise InputError("It has no results: it was not run, or MARK failed on it.")
    data = fields.data
    if isinstance(data, str):
        data = _scalars(workspace.get(data))
    if not isinstance(data, RList):
        raise InputError("Its processed data were not saved with it.")
    results = fields.pop("results")
    fields.data = _processed(data, model)
    fields.design_data = DesignData({n: _factors(t) for n, t in fields.design_data.items()})
    for pim in (each for parameter in fields.pims.values() for each in parameter):
        cells = np.atleast_2d(pim.pim).astype(np.int64)
        rows, columns = (pd.RangeIndex(1, size + 1) for size in cells.shape)
        pim.pim = pd.DataFrame(cells, rows, columns)
        pim.update({key: int(pim[key]) for key in ("group", "session") if key in pim})
    fields.simplify.pim_translation = fields.simplify.pim_translation.astype(np.int64)
    fields.nocc, fields.number_of_groups = int(fields.nocc), int(fields.number_of_groups)
    for parameter in fields.parameters.values():
        parameter.setdefault("formula", None)
    fields.setdefault("chat", None)

    objective = as_in_mark(_problem(model, fields, results))
    fields.design_matrix = design_frame(objective.problem.design)
    fit = make_fit(objective, _estimate(objective, results), fields, quiet=True)
    _put_back(fit.results, results)
    return fit


def with_figures(fit: Fit, results: RList) -> Fit:
    """`fit` as RMark has it: with MARK's `results`, and nothing known to be confounded."""
    objective = Objective(fit.problem)
    copy = make_fit(objective, _as_stated(objective, results), fit, quiet=True)
    copy["profile.chat"] = fit.get("profile.chat")
    _put_back(copy.results, results)
    return copy


def _scalars(value: Any, name: str = "") -> Any:
    """A copy with each of R's vectors of one as a number or a string."""
    if isinstance(value, RList):
        return RList({key: _scalars(each, key) for key, each in value.items()})
    if isinstance(value, list):
        return [_scalars(each) for each in value]
    if isinstance(value, pd.Series) and (len(value) == 1 or name in _VECTORS + _LISTS):
        value = value.to_numpy()
    if not isinstance(value, np.ndarray) or value.ndim > 1 or name in _VECTORS:
        return value
    return value.tolist() if name in _LISTS else value.item() if value.size == 1 else value


def _model(fields: RList) -> Model:
    if fields.model not in MODELS:
        others = alternatives(str(fields.model), MODELS)
        raise InputError(f"RMark's model {fields.model!s:.40} is not supported.{others}")
    model = MODELS[fields.model]
    if not set(fields.pims) <= {each.name for each in model.parameters}:
        raise InputError(f"Its parameters are not those that RMark 3 gives {model.name}.")
    return model


def _processed(saved: RList, model: Model) -> ProcessedData:
    data = ProcessedData(saved)
    data.nocc, data.data = int(data.nocc), _factors(data.data)
    data.data["ch"] = data.data["ch"].astype(str)
    data.freq = pd.DataFrame(data.freq)
    data["group.covariates"] = _factors(data.get("group.covariates"))
    if model.closed:
        data.time_intervals = np.ones(data.nocc - 1)
    return data


def _factors(table: Any) -> Any:
    """A table whose factors compare with numbers, as those of `make_design_data` do."""
    if not isinstance(table, pd.DataFrame):
        return table
    factors = table.select_dtypes("category")
    return table.assign(**{str(name): as_factor(column) for name, column in factors.items()})


def _problem(model: Model, fields: RList, results: RList) -> Problem:
    survey = with_subtracted(model, fields.data.survey(), _subtracted(fields))
    data = replace(fields.data.histories(fields.get("covariates") or ()), declared=survey.declared)
    design, translation = _design(fields, results), fields.simplify.pim_translation - 1
    if translation.min() < 0 or translation.max() >= len(design.links):
        raise InputError("Its PIMs name parameters that its design matrix lacks.")
    for entry in design.covariates:
        covariates_in(entry, data.covariates)
    indices: dict[str, Ints] = {}
    for parameter in model.parameters:
        cells = parameter.cells(data.dimensions)
        pims = [each.pim.to_numpy() for each in fields.pims.get(parameter.name, ())]
        stated = np.concatenate([np.zeros(0, np.int64), *(pim[pim > 0] for pim in pims)])
        if (len(pims), len(stated)) != (data.groups * len(cells.by_pim), data.groups * len(cells)):
            raise InputError(f"Its PIMs of {parameter.name} do not match its data.")
        indices[parameter.name] = translation[stated.reshape(data.groups, len(cells)) - 1]
    if isinstance(fields.links, str):
        links = common_link(fields.links.lower(), model, indices, len(design.links))
        design = replace(design, links=links)
    return Problem(model, data, indices, design, _covariate_values(data.covariate_means(), results))


def _subtracted(fields: RList) -> dict[str, Any]:
    """The design options that say which transitions have no parameter."""
    chosen = {name: each.get("subtract.stratum") for name, each in fields.parameters.items()}
    return {name: {"subtract_stratum": x} for name, x in chosen.items() if x is not None}


def _design(fields: RList, results: RList) -> Design:
    matrix, covariates = split_entries(np.asarray(fields.design_matrix, dtype=str).tolist())
    if matrix.shape != (len(results.real), len(results.beta)) or not np.isfinite(matrix).all():
        raise InputError("Its design matrix does not match its results.")
    links = [link.lower() for link in np.broadcast_to(fields.links, len(matrix))]
    for link in set(links):
        link_kind(link)
    fixed = np.full(len(matrix), np.nan)
    if (table := fields.get("fixed")) is not None:
        index = table["index"].to_numpy(np.int64) - 1
        fixed[fields.simplify.pim_translation[index] - 1] = table["value"]
    labels = ([str(label) for label in results[name].index] for name in ("real", "beta"))
    return Design(matrix, links, fixed, next(labels), next(labels), covariates)


def _covariate_values(means: dict[str, float], results: RList) -> dict[str, float]:
    """Where MARK reported the reals: at the means, which it rounded, unless told otherwise."""
    if not means or results.get("covariate.values") is None:
        return means
    stated = zip(means.items(), results.covariate_values["Value"].astype(float), strict=True)
    return {name: mean if abs(value - mean) < 1e-6 else value for (name, mean), value in stated}


def _as_stated(objective: Objective, results: RList) -> Estimate:
    """RMark does not record whether MARK converged, so that is taken on trust."""
    beta = checked_betas(results.beta["estimate"].to_numpy(), objective.problem.design, "beta")
    vcv: Floats = np.asarray(results.beta_vcv, float).reshape(len(beta), len(beta))
    vcv = np.where(np.isfinite(vcv), vcv, 0.0)
    singular = np.ravel(results.get("singular") or ())
    return Estimate(
        beta=beta,
        neg2lnl=float(results.lnl),
        vcv=(vcv + vcv.T) / 2,
        converged=True,
        rank=int(results.get("npar.unadjusted", results.npar)),
        estimable=objective.basis.shape[1],
        flat=Ridge(beta, np.zeros((len(beta), 0))),
        redundant=None,
        singular=singular[(singular >= 1) & (singular <= len(beta))].astype(np.int64) - 1,
        undetermined=np.zeros(len(beta), bool),
    )


def _estimate(objective: Objective, results: RList) -> Estimate:
    """MARK's estimate, with what our likelihood shows to be confounded in it."""
    stated = _as_stated(objective, results)
    redundant = structural_ridge(objective, first_start(objective))
    estimable = stated.estimable - (redundant.directions.shape[1] if redundant else 0)
    flat = _flat(objective, stated.beta)
    return replace(stated, estimable=estimable, flat=flat, redundant=redundant)


def _flat(objective: Objective, beta: Floats) -> Ridge:
    """The directions without curvature at the saved betas, which show what is confounded."""
    basis = objective.basis

    def nearby(step: Floats) -> tuple[float, Floats]:
        value, gradient = objective.value_and_gradient(beta + basis @ step)
        return value, basis.T @ gradient

    curvature, axes = np.linalg.eigh(hessian(nearby, np.zeros(basis.shape[1])))
    return Ridge(beta, basis @ axes[:, np.abs(curvature) <= flatness(curvature)])


def _put_back(results: RList, saved: RList) -> None:
    """MARK's figures in place of ours. Our notes stay, as does what MARK does not derive."""
    for name in ("npar.unadjusted", "AICc.unadjusted"):
        results.pop(name, None)
    results.update({name: float(saved.get(name, np.nan)) for name in _FIGURES})
    results.update({name: float(saved[name]) for name in saved if name.endswith(".unadjusted")})
    for name in ("npar", "npar.unadjusted", "n", "deviance.df"):
        if name in results and results[name].is_integer():
            results[name] = int(results[name])
    for name in ("beta", "real"):
        results[name][COLUMNS] = _numbers(saved[name])
    for name in ("beta.vcv", "real.vcv"):
        if saved.get(name) is not None:
            results[name] = np.atleast_2d(np.asarray(saved[name], float))
    for name, vcv in _derived(saved, "derived.vcv", results).items():
        results.derived_vcv[name] = np.atleast_2d(np.asarray(vcv, float))
    for name, table in _derived(saved, "derived", results).items():
        # RMark 2 keeps no errors with the N of a model that has f0, only their covariance.
        if "se" not in table:
            table = table.assign(se=np.sqrt(np.diag(results.derived_vcv[name]).clip(0)))
        results.derived[name][COLUMNS] = _numbers(table)


def _numbers(table: pd.DataFrame) -> Floats:
    """Where MARK printed stars or words for a number, R kept a column of text."""
    columns = [pd.to_numeric(table[name].astype(object), errors="coerce") for name in COLUMNS]
    return np.column_stack(columns).astype(float)


def _derived(saved: RList, field: str, results: RList) -> dict[str, Any]:
    """Older RMark keeps one table without a name, which is the first that MARK gives."""
    tables: Any = saved.get(field)
    if isinstance(tables, pd.DataFrame | np.ndarray):
        tables = dict(zip(results.derived, [tables], strict=False))
    return {name: tables[name] for name in results.derived if name in (tables or ())}
