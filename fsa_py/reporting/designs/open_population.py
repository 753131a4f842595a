"""Open populations: survival and abundance from 0/1 histories."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fsa_py.analysis.abundance import abundance
from fsa_py.core.errors import InputError
from fsa_py.reporting import goodness
from fsa_py.reporting.candidates import additive, history_fitter, optional, processed
from fsa_py.reporting.cautions import warn_of_estimates
from fsa_py.reporting.designs.model_sets import MARKS, analyse_sets, count_captures
from fsa_py.reporting.findings import Block, Findings, Table, is_usable
from fsa_py.reporting.study import Calendar, Study
from fsa_py.results.fit import Fit
from fsa_py.results.plots import ABUNDANCE
from fsa_py.results.prediction.keys import keys_of
from fsa_py.results.prediction.variables import formula_names
from fsa_py.rmark.sets.marklist import MarkList

_MOST_CROSSED = 40  # groups times occasions, beyond which their interaction has too many betas
_MATTERS = 0.25  # of the weight
ASSUMED_END = "see the warnings"


def analyse(study: Study) -> Findings:
    found, calendar = Findings(), study.calendar()
    if len(calendar.labels) < 3:
        raise InputError("An open population needs at least three occasions.")
    count_captures(study, calendar, found)
    found.assumptions += [
        MARKS,
        "Sampling is brief, and an animal that leaves does not return. Apparent survival counts "
        "leaving for good as death.",
    ]

    whole, residents = goodness.single_state(processed(study, "CJS", calendar), found)

    def dispersion(fits: Mapping[str, Fit]) -> goodness.Dispersion:
        if residents and all("marked" in formula_names(fit, "Phi") for fit in fits.values()):
            return residents
        return (
            whole
            if np.isfinite(whole.estimate)
            else goodness.from_fits(study.settings, found, fits)
        )

    defaults = _candidates(study, len(calendar.labels), residents is not None)
    sets = analyse_sets(
        study, calendar, defaults, history_fitter(study, calendar), dispersion, found
    )
    sized = next((fits for fits in sets if ABUNDANCE in fits.best.derived_values), None)
    if sized is None and study.settings.abundance and sets[0].best.model == "CJS":
        _horvitz_thompson(sized := sets[0], calendar, found)
    if sized is not None:
        found.assumptions.append("For abundance, unmarked animals are as catchable as marked ones.")
    state_end_constraint(sized or sets[0], found)
    quote_latest_abundance(found)
    if residents is not None:
        _warn_of_transients(sets[0], sized is not None, found)
    return found


def _candidates(study: Study, occasions: int, transients: bool) -> list[Block]:
    """No model lets groups share N, and none is confounded at the first or last occasion."""
    group = "group" * bool(study.groups)
    count = len(study.data[study.groups].drop_duplicates()) if group else 1
    crossed = bool(group) and count * occasions <= _MOST_CROSSED
    period = "period" * (occasions > 3)
    survival = optional("time"), optional(group)
    capture = optional(period), optional(group)
    general = {"Phi": ["~group * time"], "p": [f"~group{' * period' * bool(period)}"]}
    blocks: list[Block] = []
    if transients or study.effects or not study.settings.abundance:
        marked, effects = ["marked" * transients], optional(" + ".join(study.effects))
        phi, p = additive(marked, *survival, effects), additive(*capture, effects)
        blocks.append({"model": "CJS", "Phi": phi, "p": p})
        if crossed:
            phi = ["~group * time" + " + marked" * transients]
            blocks.append({"model": "CJS", **general, "Phi": phi})
    if study.settings.abundance and not study.effects:
        entry = ["~time", f"~group {'*' if crossed else '+'} time"] if group else ["~1", "~time"]
        popan = {"model": "POPAN", "Phi": additive(*survival), "p": additive(*capture)}
        blocks.append(popan | {"pent": entry, "N": [f"~{group or 1}"]})
        if crossed:
            blocks.append({**blocks[-1], **general, "pent": entry[1:]})
    return blocks


def _horvitz_thompson(fits: MarkList, calendar: Calendar, found: Findings) -> None:
    table = abundance(fits)
    idle = [name for name in keys_of(table) if name != "time" and table[name].nunique() == 1]
    labelled = len(keys_of(table)) > 2  # the groups' own columns follow their label
    table = table.drop(columns=[*idle, *["group"] * labelled], errors="ignore")
    table = calendar.named(table, "time", spans=False)
    found.tables.insert(
        0, Table("abundance", "Abundance", table, kind="animals", x="time", hidden=("time",))
    )
    warn_of_estimates("Abundance", table, "animals", found)
    found.methods.append(
        "Abundance is the Horvitz–Thompson estimate from each animal's capture probability."
    )


def state_end_constraint(fits: MarkList, found: Findings) -> None:
    """Say which estimates rest on the term `period`, and mark those of abundance."""
    table = fits.to_frame()
    uses = ["period" in formula_names(fits.models[name], "p") for name in table["name"]]
    if not any(uses):
        return
    both = not fits.best.problem.model.parameters[0].by_cohort
    ends = "the first two occasions, and on the last two" if both else "the last two occasions"
    found.methods.append(f"Where capture varied with time it was set equal on {ends}.")
    if table.loc[uses, "weight"].sum() < _MATTERS:
        return
    affected = "survival in the last interval"
    if any(each.name == "abundance" for each in found.tables):
        affected += ", abundance at the ends and the total" if both else " and the last abundance"
    found.warnings.append(
        "Capture probability may vary with time, and the data cannot then tell it at the "
        f"{'ends' if both else 'end'} of the study. It was taken to be equal on {ends}. If it was "
        f"not, {affected} can be off by more than the intervals show."
    )
    for row in found.headline:
        row["note"] = row["note"] or ASSUMED_END * (row["kind"] == "animals")
    for place, own in enumerate(found.tables):
        if own.name == "abundance" and "time" in own.frame:
            time, note = own.frame["time"], own.frame["note"]
            at_end = (time == time.max()) | ((time == time.min()) & both)
            note = note.mask(at_end & is_usable(own.frame), ASSUMED_END)
            found.tables[place] = replace(own, frame=own.frame.assign(note=note))


def quote_latest_abundance(found: Findings) -> None:
    """Head the report with the last abundance that the data determine in every group."""
    for table in (each.frame for each in found.tables if each.name == "abundance"):
        sound = is_usable(table) & (table["note"] != ASSUMED_END)
        times = sound.groupby(table["time"]).all()
        rows: pd.DataFrame = table[
            table["time"] == (times[times] if times.any() else times).index[-1]
        ]
        noun, when = ("session", "in") if "session" in table else ("occasion", "on")
        keys = [name for name in keys_of(table) if name not in ("time", noun)]
        later, found.headline = found.headline, []
        label = rows[noun].iloc[0]
        numbered = label.isdigit() and len(label) < 4
        found.quote(
            f"Abundance {when} {noun} {label}" if numbered else f"Abundance, {label}",
            rows,
            "animals",
            keys,
        )
        found.headline += sorted(later, key=lambda row: row["kind"] != "animals")


def _warn_of_transients(fits: MarkList, sized: bool, found: Findings) -> None:
    text = (
        "Newly marked animals are seen again less often than others, as when some are passing "
        "through or die of marking. "
    )
    if "marked" in formula_names(fits.best, "Phi"):
        text += "Survival is given for each kind; quote that of animals marked before."
    else:
        text += "The models ignore that, so survival is too low for residents."
    found.warnings.append(
        text + " Abundance does not allow for it and may be biased, most of all the total." * sized
    )
