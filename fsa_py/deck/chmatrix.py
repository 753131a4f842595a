"""The data of a MARK job: `proc chmatrix` and the encounter histories after it."""

import re
from dataclasses import replace

import numpy as np

from fsa_py.core import limits
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.data.dimensions import Dimensions
from fsa_py.data.histories import Histories
from fsa_py.deck.statements import Statements, numbers, option, whole
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.registry import MODELS, alternatives

_MOST_ANIMALS = 10**12
_OPTIONS = re.compile(
    r"(occasions|groups|etype|icovar|hist|nodes|mixtures|strata)\s*=\s*\S+|icmeans|nohist",
    re.IGNORECASE,
)


def read_chmatrix(statements: Statements) -> tuple[Model, Histories, list[str]]:
    """The model, the histories and the labels of the groups."""
    if statements.at("proc title"):  # RMark lets a title hold semicolons
        while statements and not statements.at("proc chmatrix"):
            statements.take()
    if not statements.at("proc chmatrix"):
        raise InputError(
            "This is not a MARK job, which opens with 'proc chmatrix'. A file of encounter "
            "histories alone is read by convert_inp or by the command fit."
        )
    header = statements.take()
    model = _model(option(header, "etype") or "")
    if unknown := _OPTIONS.sub("", " ".join(header.split()[2:])).split():
        warn(
            f"The option {listing(unknown)} of proc chmatrix is unknown here, and was passed "
            "over. Check that the fit does not depend on it.",
            DataWarning,
        )
    encoding = model.encoding
    least = 2 - encoding.ends_with_interval
    occasions = whole(option(header, "occasions") or "", "occasions", least, limits.OCCASIONS)
    needed, given_states = encoding.interval_count(occasions), None
    groups = whole(option(header, "groups") or "1", "groups", most=len(statements))
    intervals, names, labels = np.ones(needed), [], dict[int, str]()
    while True:
        if statements.at("time interval"):
            intervals = numbers(" ".join(statements.take().split()[2:]), "time interval")
        elif statements.at("icovariates"):
            names = statements.take().split()[1:]
        elif statements.at("strata"):
            given_states = statements.take().partition("=")[2].split()
        elif statements.at("glabel"):
            labels[len(labels)] = statements.take().partition("=")[2].strip()
        else:
            break
    # RMark gives a closed model one interval for each occasion, or none; they mean nothing.
    if model.closed:
        intervals = np.ones(occasions - 1)
    if len(intervals) != needed or (intervals < 0).any():
        raise InputError(f"{occasions} occasions need {needed} time intervals, none negative.")
    covariates = whole(option(header, "icovar") or "0", "icovar", least=0, most=10**4)
    names = names or [f"var{number + 1}" for number in range(covariates)]
    if len(set(names)) != covariates:
        raise InputError(f"icovar is {covariates}, but icovariates names {listing(names)}.")

    histories, table = _rows(statements, groups + covariates)
    stated = option(header, "hist")
    if stated is not None and len(histories) > whole(stated, "hist"):
        raise InputError(f"The job declares {stated} histories, but holds {len(histories)}.")
    states = encoding.states(histories, given_states)
    codes = encoding.read(histories, model.symbols, states, "the job")
    if codes.shape[1] != occasions:
        raise InputError(f"The histories have {codes.shape[1]} occasions, not {occasions}.")
    row, group = np.nonzero(table[:, :groups])
    if not len(row):
        raise InputError("The job holds no animals: every frequency is 0.")
    frequency = table[row, group]
    limits.within(np.abs(frequency).max(), _MOST_ANIMALS, "animals with one history")
    if not model.losses and (frequency < 0).any():
        raise InputError(f"Data type {model.data_type} does not allow losses on capture.")
    empty = np.setdiff1d(np.arange(groups), group) + 1
    if empty.size and model.has_abundance:
        warn(
            f"No animal is in group {listing(empty)}. That counts as a catch of none, and pulls "
            "on any abundance that it shares with other groups. Leave it out if it does not exist.",
            DataWarning,
        )
    values = {name: table[row, groups + column] for column, name in enumerate(names)}
    # MARK's interface states the mixtures and nodes whatever the data type.
    mixtures = (option(header, "mixtures") or "2") if model.mixtures > 1 else "1"
    dimensions = replace(
        encoding.dimensions(occasions, intervals),
        states=states,
        mixtures=whole(mixtures, "mixtures", most=20),
        nodes=whole(option(header, "nodes") or "0", "nodes", 0, 1001) or Dimensions.nodes,
    )
    declared = None if dimensions == Dimensions(occasions) else dimensions
    data = Histories(
        codes[row], np.abs(frequency), frequency < 0, group, groups, intervals, values, declared
    )
    return model, data, [labels.get(index) or f"Group {index + 1}" for index in range(groups)]


def _model(data_type: str) -> Model:
    known = {model.data_type: model for model in MODELS.values() if model.data_type}
    for name, model in known.items():
        if name.lower() == data_type.lower():
            return model
    raise InputError(
        f"MARK's data type '{data_type[:40]}' is not supported.{alternatives(data_type, known)}"
    )


def _rows(statements: Statements, width: int) -> tuple[list[str], Floats]:
    """Each history, and its frequencies and covariates as a (rows, width) table."""
    histories, rows = list[str](), list[Floats]()
    while statements and not statements.at("proc"):
        history, *rest = statements.take().split()
        if len(rest) != width:
            raise InputError(
                f"History {len(rows) + 1}, '{history[:40]}', is followed by {len(rest)} numbers, "
                f"but the groups and covariates need {width}."
            )
        histories.append(history)
        rows.append(numbers(" ".join(rest), f"History {len(rows) + 1}"))
    return histories, np.array(rows).reshape(len(rows), width)
