"""Describe the public interface of the fsa_py that Python imports.

    python tests/released/interface.py > tests/released/VERSION.json

Run it once for each release, and never edit the list that it writes.

Public means: what the API reference lists, every path that the manual imports, the methods
of results, and the commands with their flags.
"""

import argparse
import importlib
import inspect
import json
import pkgutil

from fsa_py.cli._main import commands
from fsa_py.core import limits
from fsa_py.core.rlist import RList
from fsa_py.saving import kinds

PACKAGES = "batch cli crosscheck deck fsa io rmark sampling saving study"
IN_THE_MANUAL = [
    "data.examples:par_pond",
    "likelihoods.jolly_seber:P",
    "likelihoods.jolly_seber:PHI",
    "likelihoods.model:Likelihood",
    "likelihoods.model:Model",
    "likelihoods.model:Parameter",
    "likelihoods.pradel:FAMILY",
    "likelihoods.pradel:GivenCapture.growth",
    "results.fit:Fit",
    "rmark.sets.marklist:MarkList",
    "rmark.processed:ProcessedData",
    "design.design_data:DesignData",
    *(f"core.limits:{name}" for name in vars(limits) if name.isupper()),
]


def arguments(function):
    """Each argument as [name, kind] or [name, kind, default]."""
    found = []
    for each in inspect.signature(function).parameters.values():
        default = [] if each.default is each.empty else [repr(each.default).split(" at 0x")[0]]
        found.append([each.name, each.kind.name.lower(), *default])
    return found


def describe(path, value, constructor=True):
    """Path → arguments, or None where there is only a name; for a class, its members too."""
    if not inspect.isclass(value):
        return {path: arguments(value) if inspect.isfunction(value) else None}
    own = constructor and inspect.isfunction(value.__init__)
    found = {path: arguments(value) if own else None}
    for base in value.__mro__:
        if base.__module__.startswith("fsa_py"):
            for name in [name for name in vars(base) if name[0] != "_"]:
                member = getattr(value, name)
                found[f"{path}.{name}"] = (
                    arguments(member) if inspect.isroutine(member) and callable(member) else None
                )
    return found


def flags(command):
    """Each flag's, and each positional argument's, description."""
    parser = argparse.ArgumentParser()
    importlib.import_module(f"fsa_py.cli.{command.replace('-', '_')}").add_arguments(parser)
    found, place = {}, 0
    for action in parser._actions:
        place += not action.option_strings
        for flag in action.option_strings or [f"argument {place}"]:
            found[flag] = {
                "values": action.nargs,
                "required": action.required,
                "default": repr(action.default),
                "choices": action.choices and [str(choice) for choice in action.choices],
            }
    return found


def interface(stored_types):
    modules = ["fsa_py", *(f"fsa_py.{name}" for name in PACKAGES.split())]
    paths = [f"{m}:{name}" for m in modules for name in importlib.import_module(m).__all__]
    found = {}
    for path in [*paths, *(f"fsa_py.{path}" for path in IN_THE_MANUAL)]:
        found |= describe(path, pkgutil.resolve_name(path))
    # A result's class may move, so it goes by its name in saved files.
    for name in stored_types:
        if issubclass(cls := kinds.named(name).type, RList | dict):
            found |= describe(f"result:{name}", cls, constructor=False)
    for command in commands():
        found |= {f"command:{command}:{flag}": each for flag, each in flags(command).items()}
    return found


if __name__ == "__main__":
    from fsa_py.saving.schema import SCHEMA

    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(interface(SCHEMA).items())]
    print("{\n" + ",\n".join(lines) + "\n}")
