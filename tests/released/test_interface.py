"""A program written against a release keeps working. See `interface.py`."""

import enum
import functools
import json
import pkgutil
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pytest

from fsa_py import load
from fsa_py.saving import kinds
from tests.examples import MAKERS, example
from tests.released.interface import arguments, flags
from tests.saving.add_samples import SAMPLES

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
POSITIONAL = ("positional_only", "positional_or_keyword")


def broken_arguments(then, now):
    """Why a call that suited the arguments `then` might not mean the same `now`."""
    places = {each[0]: place for place, each in enumerate(now)}
    for place, (name, kind, *default) in enumerate(then):
        if kind.startswith("var_"):
            if kind not in [each[1] for each in (now[place:][:1] if "pos" in kind else now)]:
                yield f"no longer takes *{name}"
        elif name not in places:
            yield f"has lost `{name}`"
        else:
            _, new_kind, *new_default = now[places[name]]
            if new_kind not in (kind, "positional_or_keyword"):
                yield f"`{name}` is now {new_kind}"
            if kind in POSITIONAL and places[name] != place:
                yield f"`{name}` has moved"
            if default and default != new_default:
                yield f"the default of `{name}` was {default[0]}"
    for name, kind, *default in now:
        if not (default or kind.startswith("var_") or name in [each[0] for each in then]):
            yield f"the new `{name}` needs a default"


def broken_flag(then, now):
    if now["values"] not in {None: (None, "?", "+", "*"), "+": "+*", "?": "?*"}.get(
        then["values"], (then["values"],)
    ):
        yield "takes another number of values"
    if now["required"] > then["required"]:
        yield "is now required"
    if not then["required"] and now["default"] != then["default"]:
        yield f"its default was {then['default']}"
    if now["choices"] and not (then["choices"] and set(then["choices"]) <= set(now["choices"])):
        yield "has fewer choices"


def broken(path, then, flags_of):
    home, _, name = path.partition(":")
    try:
        if home == "command":
            command, flag = name.split(":")
            return list(broken_flag(then, flags_of(command)[flag]))
        if home == "result":
            stored, *member = name.split(".")
            value = functools.reduce(getattr, member, kinds.named(stored).type)
        else:
            value = pkgutil.resolve_name(path)
    except (AttributeError, ImportError, KeyError):
        return ["is gone"]
    # An enumeration's constructor is Python's own, and changes with it.
    if then is None or isinstance(value, enum.EnumType):
        return []
    return list(broken_arguments(then, arguments(value)))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_names_arguments_and_flags_are_kept(release):
    listed, flags_of = json.loads(release.read_text()), functools.cache(flags)
    assert [f"{k} {why}" for k, then in listed.items() for why in broken(k, then, flags_of)] == []
    for command in {path.split(":")[1] for path in listed if path.startswith("command:")}:
        needed = [flag for flag, each in flags_of(command).items() if each["required"]]
        assert all(f"command:{command}:{flag}" in listed for flag in needed)


@pytest.mark.parametrize(
    ("later", "breaks"),
    [
        (lambda a, b=1, c=2, *, d=3: 0, False),
        (lambda a, c=2, b=1: 0, True),
        (lambda a, b=2: 0, True),
        (lambda a, *, b=1: 0, True),
        (lambda x, b=1: 0, True),
        (lambda a, b=1, *, c: 0, True),
    ],
)
def test_a_break_is_noticed(later, breaks):
    assert any(broken_arguments(arguments(lambda a, b=1: 0), arguments(later))) == breaks


def names(result, above=""):
    """The path to each element and column."""
    if isinstance(result, pd.DataFrame):
        return {f"{above}${column}" for column in result.columns}
    if not isinstance(result, Mapping):
        return set()
    paths = {f"{above}${key}": value for key, value in result.items()}
    return set(paths).union(*(names(value, path) for path, value in paths.items()))


@pytest.mark.filterwarnings("ignore::fsa_py.FsaWarning")
@pytest.mark.parametrize("name", [x for x in MAKERS if (SAMPLES / f"1/{x}.json").exists()])
def test_results_keep_their_elements_and_columns(name):
    then = load(SAMPLES / f"1/{name}.json")
    assert isinstance(example(name), type(then))
    assert names(then) - names(example(name)) == set()
