"""R's named list: each element is an attribute and a key."""

from collections.abc import Callable, Iterator, Mapping, MutableMapping
from functools import partial
from typing import Any

import numpy as np

from fsa_py.core.errors import suggestion
from fsa_py.core.files import Savable
from fsa_py.core.rformat import html_element, html_text


class Deferred:
    """An element that is built when first read. It pickles if its function and arguments do.

    >>> RList({"total": Deferred(sum, [1, 2])}).total
    3
    """

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call: Callable[[], Any] | None = partial(function, *arguments)
        self._value: Any = None

    def value(self) -> Any:
        if self._call is not None:
            self._value, self._call = self._call(), None
        return self._value


class RList(MutableMapping[str, Any], Savable):
    """Elements under R's names, in R's order.

    >>> x = RList({"methodB.top": 1})
    >>> x.methodB_top, x["methodB.top"], x["methodB_top"]
    (1, 1, 1)
    """

    _elements: dict[str, Any]

    def __init__(self, elements: Mapping[str, Any] | None = None) -> None:
        self._elements = dict(elements or {})

    def _r_name(self, name: str) -> str:
        if name in self._elements or not isinstance(name, str):
            return name
        wanted = name.replace(".", "_")
        return next((key for key in self._elements if key.replace(".", "_") == wanted), name)

    def _absent(self, name: str) -> str:
        return f"{type(self).__name__} has no element '{name}'.{suggestion(str(name), self)}"

    def __getitem__(self, name: str) -> Any:
        key = self._r_name(name)
        if key not in self._elements:
            raise KeyError(self._absent(name))
        element = self._elements[key]
        return element.value() if type(element) is Deferred else element

    def __setitem__(self, name: str, value: Any) -> None:
        self._elements[self._r_name(name)] = value

    def __delitem__(self, name: str) -> None:
        del self._elements[self._r_name(name)]

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self._r_name(name) in self._elements

    def __iter__(self) -> Iterator[str]:
        return iter(self._elements)

    def __len__(self) -> int:
        return len(self._elements)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name not in self:
            raise AttributeError(self._absent(name))
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("_"):
            super().__setattr__(name, value)
        else:
            self[name] = value

    def __eq__(self, other: object) -> bool:
        """Whether every element is the same, with NaN equal to NaN as in R's `identical`."""
        return _same(self, other) if isinstance(other, Mapping) else NotImplemented

    def __copy__(self) -> "RList":
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__, _elements=dict(self._elements))
        return twin

    def __dir__(self) -> list[str]:
        names = (name.replace(".", "_") for name in self)
        return [*super().__dir__(), *filter(str.isidentifier, names)]

    def _leaves(self, above: str = "") -> Iterator[tuple[str, Any]]:
        """Each element under R's path to it, such as `$pimtypes$Phi$pim.type`."""
        for name, value in self.items():
            if isinstance(value, RList) and value and type(value).__repr__ is RList.__repr__:
                yield from value._leaves(f"{above}${name}")
            else:
                yield f"{above}${name}", value

    def __repr__(self) -> str:
        return "\n\n".join(f"{path}\n{value}" for path, value in self._leaves())

    def _repr_html_(self) -> str:
        return "\n".join(
            html_text("", path) + html_element(value) for path, value in self._leaves()
        )


def _same(a: Any, b: Any) -> bool:
    if a is b:
        return True
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        return set(a) == set(b) and all(_same(a[name], b[name]) for name in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(_same, a, b))
    if hasattr(type(a), "equals") or hasattr(type(b), "equals"):  # pandas
        return type(a) is type(b) and bool(a.equals(b))
    if isinstance(a, np.ndarray) or isinstance(b, np.ndarray):
        return np.shape(a) == np.shape(b) and _same(np.ravel(a).tolist(), np.ravel(b).tolist())
    equal = a == b
    return isinstance(equal, bool | np.bool_) and bool(equal or (a != a and b != b))
