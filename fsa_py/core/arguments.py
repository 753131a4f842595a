"""R's conventions for arguments: option prefixes, former names, positions from 1."""

import functools
import inspect
import numbers
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar, cast

from fsa_py.core.errors import InputError, UnknownArgumentError, listing, suggestion
from fsa_py.core.frames import as_pandas

P = ParamSpec("P")
R = TypeVar("R")

interceptor: ContextVar[Callable[..., Any] | None] = ContextVar("interceptor", default=None)
"""If set, it makes every `checked` call, given (function, args, kwargs); cross-checks use it."""


def match_arg(value: object, choices: Sequence[str], argument: str) -> str:
    """The choice that `value` spells out, or is a unique prefix of."""
    if not isinstance(value, str):
        raise InputError(f"`{argument}` must be one of {listing(choices, 30)}, not {value!r}.")
    if value in choices:
        return value
    matches = [choice for choice in choices if value and choice.startswith(value)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"`{argument}`='{value}' could mean {listing(matches)}; spell it out.")
    raise InputError(f"`{argument}` cannot be '{value}'.{suggestion(value, choices)}")


def checked(**renamed: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Decorate a public function so that no argument is swallowed.

    An unknown keyword is an error that suggests the nearest one. `renamed` maps
    a former name to the present one, and R's dotted spelling (`conf.level`,
    passed through a dict) is accepted for the underscored. A table of polars or
    pyarrow arrives as one of pandas.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        parameters = inspect.signature(function).parameters
        takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
        names = [name for name in parameters if name != "self"]

        @functools.wraps(function)
        def call(*args: Any, **kwargs: Any) -> R:
            given: dict[str, Any] = {}
            for key, value in kwargs.items():
                name = key.replace(".", "_")
                name = renamed.get(name, name)
                if name not in parameters:
                    if not takes_any:
                        raise UnknownArgumentError(
                            f"{function.__name__}() has no argument `{key}`."
                            + suggestion(key, names)
                        )
                    name = key
                if name in given:
                    raise InputError(f"`{name}` was given twice, under two of its names.")
                given[name] = as_pandas(value)
            args = cast(Any, tuple(map(as_pandas, args)))
            if (intercept := interceptor.get()) is not None:
                return cast(R, intercept(function, args, given))
            return function(*args, **given)

        return call

    return decorate


def positions(selection: object, labels: Sequence[object], argument: str) -> list[int]:
    """Python's indices for R's selection from `labels`.

    A selection is names, positions from 1, negative positions to drop, or one
    truth value for each label.
    """
    single = isinstance(selection, str) or not isinstance(selection, Iterable)
    items: list[Any] = [selection] if single else list(selection)  # type: ignore[call-overload]
    if items and all(type(item).__name__ in ("bool", "bool_") for item in items):
        if len(items) != len(labels):
            raise InputError(f"`{argument}` has {len(items)} truth values for {len(labels)} items.")
        return [index for index, keep in enumerate(items) if keep]
    names = [str(label) for label in labels]
    kept, dropped = [], set()
    for item in items:
        if isinstance(item, str):
            if item not in names:
                raise InputError(f"`{argument}`: there is no '{item}'.{suggestion(item, names)}")
            kept.append(names.index(item))
        elif not isinstance(item, numbers.Real) or not float(item).is_integer():
            raise InputError(f"`{argument}` takes names or whole positions, not {item!r}.")
        elif (position := int(float(item))) == 0:
            raise InputError(
                f"`{argument}`: there is no position 0; positions start at 1, as in R."
            )
        elif abs(position) > len(names):
            raise InputError(f"`{argument}`: position {position} is beyond the last, {len(names)}.")
        elif position > 0:
            kept.append(position - 1)
        else:
            dropped.add(-position - 1)
    if kept and dropped:
        raise InputError(f"`{argument}` cannot mix positions to keep with negative ones to drop.")
    return [index for index in range(len(names)) if index not in dropped] if dropped else kept
