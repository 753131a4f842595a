"""From the schema to the functions that take each type apart and put it together again."""

import copy
import enum
import functools
import pkgutil
from typing import Any

import pandas as pd

from fsa_py.core.rlist import RList
from fsa_py.saving import arrays, scalars
from fsa_py.saving.kind import Kind, Unsavable, expect
from fsa_py.saving.schema import SCHEMA, Stored

# What a list or dict keeps beside its elements: its name in the file, and its attribute.
_BESIDE = {"r_class": "_r_class", "names": "names"}

_NAMES = {f"fsa_py.{stored.place}": name for name, stored in SCHEMA.items()}
_BUILT_IN = (*scalars.KINDS, *arrays.KINDS, *arrays.FAMILIES)
_BY_NAME = {kind.name: kind for kind in _BUILT_IN}


def named(name: str) -> Kind | None:
    """The kind that a file calls `name`, if this release has it."""
    return _own(name) if name in SCHEMA else _BY_NAME.get(name)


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
    stored = SCHEMA[name]
    cls = pkgutil.resolve_name(f"fsa_py.{stored.place}")
    if name == "Model":
        return Kind(name, cls, _split_model, _join_model)
    if issubclass(cls, pd.Categorical):
        return arrays.categorical(name, cls)
    if issubclass(cls, enum.Enum):
        members = {key: cls[member] for key, member in stored.attributes().items()}
        keys = {member: key for key, member in members.items()}
        return Kind(name, cls, lambda member: {"name": keys[member]}, lambda name: members[name])
    return (_mapping if issubclass(cls, RList | dict) else record)(name, cls, stored)


def record(name: str, cls: type, stored: Stored) -> Kind:
    """The kind of a dataclass."""
    attributes, defaults = stored.attributes(), stored.defaults()

    def split(value: Any) -> dict[str, Any]:
        return {key: getattr(value, attribute) for key, attribute in attributes.items()}

    def join(**parts: Any) -> Any:
        if unknown := parts.keys() - attributes.keys():
            raise ValueError(f"a {name} has no field {min(unknown)!r:.40}")
        parts = copy.deepcopy(defaults) | parts
        return cls(**{attributes[key]: part for key, part in parts.items()})

    return Kind(name, cls, split, join)


def _mapping(name: str, cls: type, stored: Stored) -> Kind:
    """The kind of an R list or a dict."""
    known = {"_elements", *stored.unsaved.split(), *_BESIDE.values()}

    def split(value: Any) -> dict[str, Any]:
        held = vars(value)
        if unknown := held.keys() - known:
            raise Unsavable(f"the attribute {min(unknown)} of a {cls.__name__}")
        beside = {key: held[attribute] for key, attribute in _BESIDE.items() if attribute in held}
        return {"elements": dict(value.items()), **beside}

    def join(elements: dict[Any, Any], **beside: Any) -> Any:
        lacking = {k: v for k, v in stored.defaults().items() if k not in expect(elements, dict)}
        value = cls(expect(elements, dict) | copy.deepcopy(lacking))
        vars(value).update({_BESIDE[key]: part for key, part in beside.items()})
        return value

    return Kind(name, cls, split, join)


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
