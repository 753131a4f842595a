"""What every design with likelihood models does: fit, set c-hat, rank, average and describe."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from fsa_py.core.errors import InputError
from fsa_py.reporting import goodness
from fsa_py.reporting.averages import summarise
from fsa_py.reporting.candidates import Fitter, fit_blocks, ranked
from fsa_py.reporting.findings import Block, Findings, Table
from fsa_py.reporting.study import Calendar, Study
from fsa_py.results.fit import Fit
from fsa_py.rmark.sets.marklist import MarkList

FEW_RECAPTURES = 10
MARKS = "Marks are neither lost nor overlooked, and marking does not harm the animals."
DESCRIPTIONS = {
    "CJS": "Cormack–Jolly–Seber models (Lebreton et al. 1992)",
    "POPAN": "Jolly–Seber models in the superpopulation form (POPAN; Schwarz and Arnason 1996)",
    "Huggins": "closed-population models conditional on capture (Huggins 1989)",
    "HugHet": "finite mixtures of animals that differ in catchability (Pledger 2000)",
    "Closed": "closed-population models (Otis et al. 1978)",
    "Multistrata": "multistate models (Brownie et al. 1993)",
    "Robust": "robust-design models (Kendall et al. 1997)",
    "RDHuggins": "robust-design models (Kendall et al. 1997) conditional on capture (Huggins 1989)",
    "Known": "known-fate models",
    "Burnham": "Burnham's models of live recaptures and dead recoveries",
}
DESCRIPTIONS |= dict.fromkeys(("HugFullHet", "HetClosed", "FullHet"), DESCRIPTIONS["HugHet"])
_BATCH = {
    "likelihood": "batch-marking models conditional on release (Cowen et al. 2014)",
    "joint": "batch-marking models (Cowen et al. 2014) joined to a Poisson model of new entries",
    "pseudo": "batch-marking models by pseudo-likelihood (see Cowen et al. 2014)",
    "combined": "batch-marking models of marked and unmarked animals, as in extBatchMarking",
}


def analyse_sets(
    study: Study,
    calendar: Calendar,
    defaults: Sequence[Block],
    fitter: Fitter,
    dispersion: Callable[[Mapping[str, Fit]], goodness.Dispersion],
    found: Findings,
) -> list[MarkList]:
    """Each set of comparable models. A quantity comes from the first set that has it."""
    found.blocks = list(study.blocks or defaults)
    families, sets = fit_blocks(found.blocks, fitter, strict=bool(study.blocks)), []
    for fits in families:
        label = next(iter(fits.values())).model * (len(families) > 1)
        found.methods.append(fitting_sentence(fits))
        chat = goodness.chosen_chat(study.settings.chat, dispersion(fits), found, label)
        sets.append(ranked(fits, chat, found, label))
        found.methods += averaging_sentences(sets[-1])
        summarise(sets[-1], calendar, found)
    return sets


def fitting_sentence(fits: Mapping[str, Fit]) -> str:
    kinds = dict.fromkeys(
        _BATCH.get(fit.get("method", "")) or DESCRIPTIONS.get(fit.model, f"{fit.model} models")
        for fit in fits.values()
    )
    how = "" if any("pseudo" in kind for kind in kinds) else " by maximum likelihood"
    count = "One model was" if len(fits) == 1 else f"{len(fits)} models were"
    return f"{count} fitted{how}, from among {' and '.join(kinds)}."


def averaging_sentences(fits: MarkList) -> list[str]:
    if len(fits.models) == 1:
        return []
    criterion = next(name for name in fits.model_table.columns if name.endswith("AICc"))
    return [
        f"Estimates were averaged by {criterion} weight, with standard errors and 95% intervals "
        "that allow for the choice of model (Burnham and Anderson 2002)."
    ]


def count_captures(study: Study, calendar: Calendar, found: Findings) -> None:
    """The catch of each occasion. Without recaptures there is nothing to estimate."""
    text = study.data["ch"].to_numpy(str)
    seen = ~np.isin(text.view("U1").reshape(len(text), -1), ["0", "."])
    animals, earlier = study.data["freq"].abs().to_numpy(), np.cumsum(seen, axis=1) > seen
    last = seen & (np.cumsum(seen[:, ::-1], axis=1)[:, ::-1] == 1)
    counts = {
        "caught": animals @ seen,
        "marked before": animals @ (seen & earlier),
        "not released": (animals * (study.data["freq"] < 0)).to_numpy() @ last,
    }
    table = pd.DataFrame({"occasion": calendar.labels, **counts})
    found.tables.append(Table("captures", "Animals caught on each occasion", table, "data"))
    check_recaptures(table["marked before"].sum(), found)
    if (empty := table.loc[table["caught"] == 0, "occasion"]).size:
        found.warnings.append(
            f"No animal was caught on occasion {', '.join(empty)}. If there was no sampling then, "
            "leave that occasion out, since models with a constant capture probability are wrong."
        )


def check_recaptures(count: float, found: Findings) -> None:
    if not count:
        raise InputError("No animal was recaptured.")
    if count < FEW_RECAPTURES:
        found.warnings.append(
            f"There are fewer than {FEW_RECAPTURES} recaptures. "
            "Estimates from so few may be far off, and their intervals are only rough."
        )
