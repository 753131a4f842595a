"""Every type that a file may hold, under a name that never changes.

A file can only choose from these lists. When a class moves or is renamed, change its place
here and keep its name. When its parts change, add a step to `migrations.py`.
"""

import dataclasses
import enum
import functools
import pkgutil
from typing import Any

import pandas as pd

from fsa_py.core.rlist import RList
from fsa_py.saving import arrays, scalars
from fsa_py.saving.kind import Kind, Unsavable, expect

# Places are text, so that opening one result imports only the code that it needs.
PLACES = {
    "RList": "core.rlist:RList",
    # FSA and sampling
    "CapHist": "fsa.cap_hist:CapHist",
    "ResultsByGroup": "fsa.grouping:ByGroup",
    "MrOpen": "fsa.mr_open:MrOpen",
    "MrClosed1": "fsa.single_census:MrClosed1",
    "MrClosed2": "fsa.multiple_census:MrClosed2",
    "Removal": "fsa.removal_fit:Removal",
    "Depletion": "fsa.depletions:Depletion",
    "Regression": "fsa.regression:Regression",
    "RegressionSummary": "fsa.regression:RegressionSummary",
    "Figures": "sampling.figures:Figures",
    # Data and design
    "ProcessedData": "rmark.processed:ProcessedData",
    "DesignData": "design.design_data:DesignData",
    "Factor": "design.factors:Factor",
    "Histories": "data.histories:Histories",
    "BatchMarks": "data.batch:BatchMarks",
    # Fits
    "MarkModel": "rmark.model:MarkModel",
    "UnusableModel": "rmark.saved:UnusableModel",
    "Fit": "results.fit:Fit",
    "Summary": "results.summary:Summary",
    "RealsByGroup": "results.reals:ByGroup",
    "Model": "likelihoods.model:Model",
    "Quantity": "likelihoods.model:Quantity",
    "Problem": "inference.problem:Problem",
    "Design": "inference.problem:Design",
    "Estimate": "inference.estimate:Estimate",
    "Ridge": "inference.ridges:Ridge",
    "Values": "inference.delta:Values",
    "PopanDerived": "rmark.popan_result:PopanDerived",
    "BatchMarkOptim": "batch.extbatch.results:BatchMarkOptim",
    "BatchMarkUnmarkOptim": "batch.extbatch.results:BatchMarkUnmarkOptim",
    # Sets of fits, and goodness of fit
    "MarkList": "rmark.sets.marklist:MarkList",
    "Averaged": "rmark.sets.result_types:Averaged",
    "AveragedFigures": "rmark.sets.result_types:AveragedFigures",
    "Predictions": "rmark.sets.result_types:Predictions",
    "ReleaseTests": "rmark.release:ReleaseTests",
    "FletcherChat": "rmark.overdispersion:FletcherChat",
    "BootstrapChat": "rmark.overdispersion:BootstrapChat",
    "BatchGof": "batch.goodness:BatchGof",
    # Studies
    "Study": "study.running:Study",
    "Cowen2014": "study.cowen:Cowen2014",
    "StudyDesign": "study.planning:StudyDesign",
    # Checks against R
    "Report": "crosscheck.verdicts:Report",
    "Comparison": "crosscheck.verdicts:Comparison",
    "Verdict": "crosscheck.verdicts:Verdict",
    "Mismatch": "crosscheck.mirrors:Mismatch",
    "Call": "crosscheck.records:Call",
    "File": "crosscheck.records:File",
    "RValue": "crosscheck.values:RValue",
}

# What a list or dict keeps beside its elements: its name in the file, and its attribute.
_BESIDE = {"r_class": "_r_class", "names": "names"}
_NOT_KEPT = {"_elements", "_pooled"}  # the second is a cache

_NAMES = {f"fsa_py.{place}": name for name, place in PLACES.items()}
_BUILT_IN = (*scalars.KINDS, *arrays.KINDS, *arrays.FAMILIES)
_BY_NAME = {kind.name: kind for kind in _BUILT_IN}


def named(name: str) -> Kind | None:
    """The kind that a file calls `name`, if this release has it."""
    return _own(name) if name in PLACES else _BY_NAME.get(name)


@functools.cache
def of_type(cls: type) -> Kind:
    """The kind of values of this very class: a subclass could hold more than would be saved."""
    if name := _NAMES.get(f"{cls.__module__}:{cls.__qualname__}"):
        return _own(name)
    for kind in _BUILT_IN:
        if cls is kind.type or (kind in arrays.FAMILIES and issubclass(cls, kind.type)):
            return kind
    raise Unsavable(f"a {cls.__name__}")


@functools.cache
def _own(name: str) -> Kind:
    cls = pkgutil.resolve_name(f"fsa_py.{PLACES[name]}")
    if name == "Model":
        return Kind(name, cls, _split_model, _join_model)
    if issubclass(cls, pd.Categorical):
        return arrays.categorical(name, cls)
    if issubclass(cls, enum.Enum):
        return Kind(name, cls, lambda member: {"name": member.name}, lambda name: cls[name])
    if issubclass(cls, RList | dict):
        return Kind(name, cls, _split_mapping, functools.partial(_join_mapping, cls))
    fields = [field.name for field in dataclasses.fields(cls)]
    return Kind(name, cls, lambda value: {each: getattr(value, each) for each in fields}, cls)


def _split_mapping(value: Any) -> dict[str, Any]:
    held = vars(value)
    if unknown := held.keys() - _NOT_KEPT - set(_BESIDE.values()):
        raise Unsavable(f"the attribute {min(unknown)} of a {type(value).__name__}")
    beside = {name: held[attribute] for name, attribute in _BESIDE.items() if attribute in held}
    return {"elements": dict(value.items()), **beside}


def _join_mapping(cls: type, /, elements: dict[Any, Any], **beside: Any) -> Any:
    value = cls(expect(elements, dict))
    vars(value).update({_BESIDE[name]: part for name, part in beside.items()})
    return value


def _split_model(model: Any) -> dict[str, str]:
    """A model's likelihood is code, so the file has only its name."""
    from fsa_py.saving.models import NAMED

    for name, known in NAMED.items():
        if model == known:
            return {"name": name}
    raise Unsavable(f"the model {model.name}, which is not one of this package's")


def _join_model(name: str) -> Any:
    from fsa_py.saving.models import NAMED

    if name not in NAMED:
        raise ValueError(f"there is no model {name!r:.40}")
    return NAMED[name]
