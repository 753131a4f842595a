"""Read the text of a MARK job into the problem that it states."""

import re
from dataclasses import dataclass, field

import numpy as np

from fsa_py.core import limits
from fsa_py.core.arrays import Floats, Ints
from fsa_py.core.errors import InputError, listing
from fsa_py.deck.chmatrix import read_chmatrix
from fsa_py.deck.pims import Pims
from fsa_py.deck.statements import Statements, numbers, option, whole
from fsa_py.inference.common_link import common_link
from fsa_py.inference.expressions import covariates_in
from fsa_py.inference.links import link_kind
from fsa_py.inference.problem import Design, Problem, split_entries

_HARMLESS = re.compile(
    r"link\s*=\s*\S+|varest\s*=\s*(2ndpart|hessian)|noloop|simanneal|nostanddm|nostandardize"
    r"|nodetail|(threads|ndigits|maxfn)\s*=\s*\S+",
    re.IGNORECASE,
)
_BY_REAL = "parm-specific"
_LABEL = re.compile(r"([brd])label\s*\(\s*(\d{1,9})\s*\)\s*=(.*)", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True, eq=False)
class Job:
    """What a job file asks for.

    Attributes
    ----------
    link
        The one link that the job names for every real, or "parm-specific".
    profile
        The reals, from 0, that are to get profile-likelihood limits, with c-hat `chat`.
    """

    problem: Problem
    title: str
    group_labels: list[str]
    link: str
    initial: Floats | None = None
    profile: tuple[int, ...] = ()
    chat: float = 1.0


@dataclass
class _Estimation:
    """The statements of `proc estimate`, gathered as they come."""

    link: str
    pims: Pims
    title: str = ""
    entries: list[list[str]] | None = None
    identity: int = 0
    links: list[str] | None = None
    fixed: dict[int, float] = field(default_factory=dict)
    labels: dict[tuple[str, int], str] = field(default_factory=dict)
    initial: Floats | None = None
    icvalues: Floats | None = None
    profile: tuple[int, ...] = ()
    chat: float = 1.0


def parse(text: str) -> Job:
    """The job in the text of a MARK input file."""
    statements = Statements(text)
    model, data, group_labels = read_chmatrix(statements)
    stated = _read_estimate(statements, Pims(model, data))
    data, indices = stated.pims.data_and_indices()
    design = _design(stated, indices)
    for entry in design.covariates:
        covariates_in(entry, data.covariates)
    values = data.covariate_means()
    if stated.icvalues is not None:
        if len(stated.icvalues) != len(values):
            raise InputError(f"icvalues has {len(stated.icvalues)} values, not {len(values)}.")
        values = dict(zip(values, stated.icvalues.tolist(), strict=True))
    if any(not 0 <= row < len(design.links) for row in stated.profile):
        raise InputError("Profile intervals are asked for a parameter that the model lacks.")
    problem = Problem(stated.pims.model, data, indices, design, values)
    # RMark knows a lone real's link by its own name.
    link = stated.link if not stated.links else _BY_REAL if stated.links[1:] else stated.links[0]
    return Job(
        problem, stated.title, group_labels, link, stated.initial, stated.profile, stated.chat
    )


def _read_estimate(statements: Statements, pims: Pims) -> _Estimation:
    header = statements.take("proc estimate")
    if unknown := _HARMLESS.sub("", " ".join(header.split()[2:])).split():
        raise InputError(f"The option {listing(unknown)} of proc estimate is not supported.")
    stated = _Estimation((option(header, "link") or "sin").lower(), pims)
    while statements and not statements.at("proc"):
        text = statements.take()
        word = re.split(r"[\s=(]", text.lower(), maxsplit=1)[0]
        rest = text[len(word) :].strip().lstrip("=")
        if word == "model":
            stated.title = " ".join(rest.strip().strip("{}").split())
        elif word == "group":
            pims.read(text, statements)
        elif word == "design":
            _read_design(text, statements, stated)
        elif word == "links":
            count = whole(rest, "links", most=len(statements))
            stated.links = ["".join(statements.take().lower().split()) for _ in range(count)]
        elif word == "fixed":
            for _ in range(whole(rest, "fixed", least=0, most=len(statements))):
                _read_fixed(statements.take("parm"), stated)
        elif label := _LABEL.fullmatch(text):
            stated.labels[label[1].lower(), int(label[2]) - 1] = label[3].strip()
        elif word == "initial":
            stated.initial = numbers(rest, "initial")
        elif word == "icvalues":
            stated.icvalues = numbers(rest.replace(",", " "), "icvalues")
        elif word == "profile":
            _read_profile(text, stated)
        else:
            raise InputError(f"The statement '{text[:60]}' is not supported.")
    if statements and not statements.at("proc stop"):
        raise InputError(
            f"Only one model is fitted for each file, but '{statements.take()[:40]}' follows it."
        )
    return stated


def _read_design(header: str, statements: Statements, stated: _Estimation) -> None:
    rows = whole(option(header, "constraints") or "", "constraints")
    if option(header, "covariates") == "0":
        raise InputError("Every parameter is fixed, so there is nothing to estimate.")
    columns = whole(option(header, "covariates") or "", "covariates")
    limits.within(rows * columns, limits.DESIGN_CELLS, "cells in the design matrix")
    if header.lower().endswith("identity"):
        if rows != columns:
            raise InputError(f"An identity design matrix cannot be {rows} by {columns}.")
        stated.identity = rows
        return
    stated.entries = []
    for row in range(1, rows + 1):
        entries = re.sub(r"\s*,\s*", ",", statements.take()).split()
        if len(entries) != columns:
            raise InputError(
                f"Row {row} of the design matrix has {len(entries)} entries, not {columns}."
            )
        stated.entries.append(entries)


def _read_fixed(text: str, stated: _Estimation) -> None:
    parts = re.fullmatch(r"parm\s*\((.*)\)\s*=\s*(\S+)", text, re.IGNORECASE)
    if parts is None:
        raise InputError(f"'{text[:60]}' should read parm(number)=value.")
    stated.fixed[whole(parts[1], "parm") - 1] = float(numbers(parts[2], text[:60])[0])


def _read_profile(text: str, stated: _Estimation) -> None:
    # RMark writes a c-hat that was never set as NULL.
    chat = (option(text, "chat") or "1").replace("NULL", "1")
    stated.chat = float(numbers(chat, "chat")[0])
    if stated.chat <= 0:
        raise InputError("The chat of Profile Intervals must be above 0.")
    listed = re.sub(r"profile\s+intervals?|chat\s*=\s*\S+", "", text, flags=re.IGNORECASE)
    stated.profile = tuple(whole(each, "Profile Intervals") - 1 for each in listed.split())


def _design(stated: _Estimation, indices: dict[str, Ints]) -> Design:
    needed = max(int(pim.max(initial=0)) for pim in indices.values()) + 1
    if stated.entries is None:
        size = stated.identity or needed
        limits.within(size * size, limits.DESIGN_CELLS, "cells in the design matrix")
        matrix, covariates = np.eye(size), dict[str, Ints]()
    else:
        matrix, covariates = split_entries(stated.entries)
    rows, columns = matrix.shape
    if needed > rows or max(stated.fixed, default=0) >= rows:
        raise InputError(f"A PIM or a fixed value names a parameter beyond the design's {rows}.")
    if stated.link == _BY_REAL and not stated.links:
        raise InputError("The job has link=Parm-Specific, but no `links` statement.")
    links = stated.links or common_link(stated.link, stated.pims.model, indices, rows)
    if len(links) != rows:
        raise InputError(f"There are {len(links)} links for {rows} parameters.")
    if not np.isfinite(matrix).all():
        raise InputError("The design matrix holds a value that is not finite.")
    for link in set(links):
        link_kind(link)
    fixed = np.full(rows, np.nan)
    fixed[list(stated.fixed)] = list(stated.fixed.values())
    names = stated.pims.names
    return Design(
        matrix,
        links,
        fixed,
        [stated.labels.get(("r", i)) or f"{names.get(i, 'real')} {i + 1}" for i in range(rows)],
        [stated.labels.get(("b", i)) or f"beta {i + 1}" for i in range(columns)],
        covariates,
    )
