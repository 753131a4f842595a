"""Every choice of a report, and its file, analysis.toml."""

# ruff: noqa: RUF009 (`_key` is `dataclasses.field`)

import json
import math
import numbers
import os
import re
import textwrap
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError, UnknownArgumentError, suggestion
from fsa_py.design.specification import specifications
from fsa_py.io.formats.text import read_text
from fsa_py.io.reading import OPTIONS, record
from fsa_py.likelihoods.registry import find_model
from fsa_py.reporting.findings import Block

FORMAT = 1
DESIGNS = (
    *("open", "closed", "robust", "multistate", "known-fate", "live-dead"),
    *("removal", "stratified", "batch", "fits"),
)


def _key(comment: str, *types: type) -> Any:
    return field(default=None, metadata={"comment": comment, "types": types})


@dataclass(frozen=True)
class Settings:
    """The keys of analysis.toml. One that is None is left to the report, which records it."""

    data: Any = _key("The data, relative to this file.", str)
    title: Any = _key("The report's heading.", str)
    design: Any = _key(f"The design: {', '.join(DESIGNS[:-1])}.", str)
    by: Any = _key("The columns whose values, such as sites, are analysed apart.", list)
    group_by: Any = _key("The columns whose values, such as sexes, share a set of models.", list)
    effects: Any = _key("The numeric columns, such as length, that models may depend on.", list)
    abundance: Any = _key("Whether every unmarked animal caught was recorded.", bool)
    method: Any = _key("The estimator.", str)
    strata: Any = _key("The columns that name the strata.", list)
    pool_strata: Any = _key('The strata to join, such as "1+2,5+6".', str)
    time_intervals: Any = _key("The time between occasions; 0 within a session.", list)
    labels: Any = _key("The names of the occasions.", list)
    chat: Any = _key('The overdispersion: a number, or "estimate".', float, str)
    bootstrap: Any = _key(
        "The studies to simulate where only that can test the fit; 0 for none.", int
    )
    seed: Any = _key("The seed of any simulation.", int)
    area: Any = _key('The area, such as "2.5 ha"; or its column; or by site.', float, str, dict)
    length: Any = _key('The length, such as "120 m"; or its column; or by site.', float, str, dict)
    checksum: Any = _key("The SHA-256 of the data when this file was written.", str)
    doubts: Any = _key("What was doubtful in reading them. Delete each once it is settled.", list)
    reading: Any = _key("How the file is read; see the page on input formats.", dict)
    models: Any = _key(
        "Each block is fitted in every combination of its formulas. Delete all the blocks to have "
        "them chosen afresh.",
        list,
    )

    def but(self, **changes: Any) -> "Settings":
        return replace(self, **changes)

    def overridden(self, options: Mapping[str, Any]) -> "Settings":
        """With these keywords of `report`, among which may be those of the readers."""
        own, reading = {}, dict(self.reading or {})
        for name, value in options.items():
            if name not in (*KEYS, *OPTIONS):
                known = [*KEYS, *OPTIONS]
                raise UnknownArgumentError(
                    f"report() has no argument `{name}`.{suggestion(name, known)}"
                )
            if value is None:
                continue
            if name == "reading":
                reading["reading"] = value
            elif name in KEYS:
                own[name] = _checked(name, value)
            else:
                reading[name] = value
        # Models that were chosen for one design or grouping do not suit another.
        shaping = ("design", "by", "group_by", "effects", "abundance", "method")
        if any(own.get(name, getattr(self, name)) != getattr(self, name) for name in shaping):
            own.setdefault("models", None)
        if own.get("design", self.design) != self.design:
            own.setdefault("method", None)
        if reading != (self.reading or {}) or "by" in own:
            own.setdefault("doubts", None)
        return self.but(**own, reading=reading)


KEYS = {each.name: each.metadata for each in fields(Settings)}
_KINDS = {str: "text", list: "a list", bool: "true or false", float: "a number", dict: "a table"}


def _checked(name: str, value: Any) -> Any:
    types = KEYS[name]["types"]
    if list in types:
        value = [value] if isinstance(value, str | Mapping) else value
        value = [_python(each) for each in value] if hasattr(value, "__iter__") else value
    value = _python(value)
    kind = float if type(value) is int and float in types else type(value)
    if kind not in types:
        wanted = " or ".join(_KINDS.get(each, "a whole number") for each in types)
        raise InputError(f"`{name}` must be {wanted}, not {value!r:.60}.")
    if name == "design":
        return match_arg(value, DESIGNS, name)
    if name == "chat" and not (value == "estimate" or (kind is float and 1 <= value < math.inf)):
        raise InputError(f'`chat` must be a number from 1 up, or "estimate", not {value!r:.40}.')
    if name in ("seed", "bootstrap") and value < 0:
        raise InputError(f"`{name}` cannot be negative.")
    if name == "time_intervals" and not all(map(_is_interval, value)):
        raise InputError("`time_intervals` must be numbers, none of them negative.")
    if name in ("by", "group_by", "effects", "labels", "doubts"):
        return [str(each) for each in value]
    return [_checked_block(each) for each in value] if name == "models" else value


def _is_interval(value: object) -> bool:
    return isinstance(value, numbers.Real) and 0 <= float(value) < math.inf


def _python(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _python(each) for key, each in value.items()}
    return value.item() if getattr(value, "shape", None) == () else value


def _checked_block(block: Any) -> Block:
    if not isinstance(block, dict) or "model" not in block:
        hint = suggestion("model", block) if isinstance(block, dict) and block else ""
        raise InputError(
            'Each block of `models` needs the key `model`, as in model = "CJS".'
            + (f" It has {hint.split()[-1].rstrip('?')}." if "mean" in hint else "")
        )
    checked: Block = {}
    for key, given in block.items():
        checked[key] = given if key == "model" or isinstance(given, list) else [given]
        if not checked[key]:
            raise InputError(f"In `models`, {key} is empty.")
    if block["model"] != "batch":
        model = find_model(block["model"])
        for key in checked.keys() - {"model", "sites"}:
            for each in checked[key]:
                specifications(model, {key: each})
    return checked


def load_settings(path: Path) -> Settings:
    """The settings in a file, with `data` made absolute."""
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.") from None
    if (version := document.pop("format", FORMAT)) != FORMAT:
        raise InputError(f"{path} has format {version!r:.20}; update fsa_py to read it.")
    reading = document.get("reading")
    for where, given, known in (("", document, KEYS), (" under [reading]", reading, OPTIONS)):
        for key in (each for each in given if each not in known) if isinstance(given, dict) else ():
            hint = " It belongs above [reading]." if key in KEYS else suggestion(key, known)
            raise InputError(f"{path} has the unknown key '{key}'{where}.{hint}")
    if "data" not in document:
        raise InputError(f'{path} names no data. Add a first line such as data = "captures.csv".')
    try:
        settings = Settings(**{name: _checked(name, value) for name, value in document.items()})
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return settings.but(data=os.path.abspath(path.parent / settings.data))


def settings_text(settings: Settings, folder: Path, remarks: Mapping[str, str]) -> str:
    """The text of analysis.toml in `folder`. `remarks` add to the comments on some keys."""
    lines = ["# The choices behind report.html. Edit them, and run: fsa-py report analysis.toml"]
    lines.append(f"format = {FORMAT}")
    values: dict[str, Any] = vars(settings) | {"data": _relative(settings.data, folder)}
    for name, value in values.items():
        if value is None or (name in ("doubts", "reading", "models") and not value):
            continue
        comment = f"{KEYS[name]['comment']} {remarks.get(name, '')}"
        lines += ["", *textwrap.wrap(comment, 98, initial_indent="# ", subsequent_indent="# ")]
        if name == "reading":
            lines += ["[reading]", *_pairs(record(value))]
        elif name == "models":
            lines.append("\n\n".join("\n".join(["[[models]]", *_pairs(each)]) for each in value))
        else:
            lines += _pairs({name: value})
    return "\n".join(lines) + "\n"


def _relative(path: str, folder: Path) -> str:
    """Relative if the data lie near the report, so that the two can be moved together."""
    try:
        near = Path(os.path.relpath(os.path.realpath(path), os.path.realpath(folder)))
    except ValueError:  # on another drive
        return Path(path).as_posix()
    return (near if near.parts.count("..") <= 2 else Path(path)).as_posix()


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _toml(key)} = {_toml(value)}"
        for key, value in table.items()
    ]


def _toml(value: Any) -> str:
    """A value on one line, so that each list of formulas reads at a glance."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(_pairs(value)) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
