"""Robust designs, several states, known fates, and live and dead encounters."""

from functools import partial

import pandas as pd

from fsa_py.core.errors import InputError
from fsa_py.io.spelling import option
from fsa_py.reporting import goodness
from fsa_py.reporting.candidates import additive, history_fitter, optional, processed
from fsa_py.reporting.designs.model_sets import MARKS, analyse_sets, count_captures
from fsa_py.reporting.designs.open_population import quote_latest_abundance, state_end_constraint
from fsa_py.reporting.findings import Block, Findings, Table
from fsa_py.reporting.study import Study

_NEVER = {"formula": "~1", "fixed": 0}


def _animal_terms(study: Study) -> list[str]:
    """The choice of no term for animals, of the groups', or of all."""
    group = ["group"] * bool(study.groups)
    return optional(*dict.fromkeys([*group, " + ".join([*group, *study.effects])]))


def robust(study: Study) -> Findings:
    """No, random and Markovian temporary emigration, each with three forms of capture."""
    found, calendar = Findings(), study.calendar()
    if calendar.intervals.all() or not calendar.intervals.any():
        raise InputError(
            "A robust design needs its sessions, as a time of 0 between the occasions of each: "
            f"{option('time_intervals', [0, 0, 1, 0, 0])}."
        )
    count_captures(study, calendar, found)
    data, sessions = processed(study, "RDHuggins", calendar), len(calendar.names)
    goodness.closure(data, found, "Consider shorter sessions.")
    animals = _animal_terms(study)
    capture = additive(["session", "session * time", "session + c"], animals[-1:])
    capture += additive([""], animals[-1:])
    common: Block = {
        "model": "RDHuggins",
        "S": additive(optional("time" * (sessions > 2)), animals),
        "p": [{"formula": each, "share": True} for each in capture],
    }
    stays = {"GammaDoublePrime": [_NEVER]} | ({"GammaPrime": [_NEVER]} if sessions > 2 else {})
    blocks = [common | stays]
    if sessions > 2:
        blocks.append(common | {"GammaDoublePrime": [{"formula": "~1", "share": True}]})
    if sessions > 3:
        blocks.append(common | {"GammaDoublePrime": ["~1"], "GammaPrime": ["~1"]})
    found.assumptions += [
        MARKS,
        "The population is closed within each session. Abundance counts the animals present, and "
        "not those that are away for a time.",
        "Animals do not differ in catchability beyond the models' terms. If they do, abundance is "
        "too low.",
    ]
    fitter = history_fitter(study, calendar)
    analyse_sets(
        study, calendar, blocks, fitter, partial(goodness.from_fits, study.settings, found), found
    )
    quote_latest_abundance(found)
    return found


def multistate(study: Study) -> Findings:
    found, calendar = Findings(), study.calendar()
    count_captures(study, calendar, found)
    tested = goodness.multistate(processed(study, "Multistrata", calendar), found)
    varying = len(calendar.labels) > 3
    survival = additive(optional("stratum"), optional("time"), _animal_terms(study))
    capture = additive(optional("stratum", "stratum + period" * varying), _animal_terms(study)[-1:])
    block = {
        "model": "Multistrata",
        "S": survival,
        "p": capture,
        "Psi": ["~-1 + stratum:tostratum"],
    }
    found.assumptions += [
        MARKS,
        "States are recorded without error. Survival depends on the state at the start of an "
        "interval, and counts leaving all the states for good as death.",
    ]
    if not study.blocks:
        found.assumptions.append("The probabilities of moving are the same in every interval.")
        if len(set(calendar.intervals.round(1))) > 1:
            found.warnings.append(
                "The intervals are unequal. Survival allows for that, but each probability of "
                "moving is for one interval, however long."
            )
    if named := [f"{v} is {k}" for k, v in study.attrs.get("states", {}).items() if k != v]:
        found.choices.append(f"Of the states, {', '.join(named)}.")
    sets = analyse_sets(
        study,
        calendar,
        [block],
        history_fitter(study, calendar),
        lambda fits: tested if tested.source else goodness.from_fits(study.settings, found, fits),
        found,
    )
    state_end_constraint(sets[0], found)
    return found


def known_fate(study: Study) -> Findings:
    survival = additive(optional("Time", "time"), _animal_terms(study))
    assumption = "An animal that is lost from view fares like those that are still followed."
    return _live_and_dead(study, {"model": "Known", "S": survival}, assumption)


def live_dead(study: Study) -> Findings:
    block = {
        "model": "Burnham",
        "S": additive(optional("time"), _animal_terms(study)),
        "p": additive(optional("time")),
        "r": ["~1"],
        "F": ["~1", {"formula": "~1", "fixed": 1}],
    }
    assumption = "A death is as likely to be reported wherever the animal has gone."
    return _live_and_dead(study, block, assumption)


def _live_and_dead(study: Study, block: Block, assumption: str) -> Findings:
    found, calendar = Findings(assumptions=[MARKS, assumption]), study.calendar(pairs=True)
    text, animals = study.data["ch"].to_numpy(str), study.data["freq"].abs().to_numpy()
    counts = animals @ (text.view("U1").reshape(len(text), -1) == "1")
    table = pd.DataFrame({"occasion": calendar.labels, "alive": counts[::2], "died": counts[1::2]})
    found.tables.append(Table("captures", "Animals seen alive, and deaths after", table, "data"))
    fitter = history_fitter(study, calendar)
    analyse_sets(
        study, calendar, [block], fitter, partial(goodness.from_fits, study.settings, found), found
    )
    return found
