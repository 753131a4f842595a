"""Batch marks: the joint model where the catches are known, and else that of the marks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fsa_py import batch
from fsa_py.core.arguments import match_arg
from fsa_py.core.errors import InputError, suggestion
from fsa_py.reporting import goodness
from fsa_py.reporting.candidates import additive, optional, with_terms
from fsa_py.reporting.designs.model_sets import MARKS, analyse_sets, check_recaptures
from fsa_py.reporting.designs.open_population import quote_latest_abundance, state_end_constraint
from fsa_py.reporting.findings import Findings, Table
from fsa_py.reporting.study import Study, calendar
from fsa_py.results.fit import Fit

_PARAMETERS = ("Phi", "p", "B")


def analyse(study: Study) -> Findings:
    found, table, settings = Findings(), study.data, study.settings
    counts, catch = table.to_numpy(float), table.attrs.get("catch")
    dates = calendar({"occasions": list(table.columns)}, settings, len(table), len(table) - 1)
    asked = settings.method or ("likelihood" if catch is None else "joint")
    method = match_arg(asked, ("joint", "likelihood"), "method")
    recaptured = np.triu(counts, 1).sum(axis=0)
    observed = {"marked before": recaptured, "newly marked": counts.diagonal()}
    observed = observed if catch is None else {"caught": np.ravel(catch), **observed}
    frame = pd.DataFrame({"occasion": dates.labels, **observed})
    found.tables.append(Table("captures", "Animals caught on each occasion", frame, "data"))
    check_recaptures(recaptured.sum(), found)
    found.assumptions += [
        MARKS,
        "Apparent survival counts leaving for good as death.",
        "For abundance, unmarked animals are as catchable as marked ones.",
    ]
    if catch is None:
        found.choices.append(
            "The file gives no total catches, so every unmarked animal caught is taken to have "
            "been marked. If not, add a row labelled catch."
        )
    elif method == "joint":
        found.assumptions.append("Unmarked animals that were not given a mark were released.")
    ddl = batch.make_design_data(table, method, time_intervals=dates.intervals)
    ddl = with_terms(ddl, merge_first=method == "joint")

    def fit(model: str, parameters: Mapping[str, Any]) -> Fit:
        for name in parameters.keys() - set(_PARAMETERS):
            raise InputError(
                f"Batch marks have no parameter '{name}'.{suggestion(name, _PARAMETERS)}"
            )
        if model != "batch":
            raise InputError(f'Batch marks need model = "batch", not {model}.')
        return batch.fit(
            table, method=method, time_intervals=dates.intervals, ddl=ddl, **parameters
        )

    def dispersion(fits: Mapping[str, Fit]) -> goodness.Dispersion:
        # With free entries the unmarked catches fit almost exactly, and cost far more to refit.
        general = batch.fit(table, "~time", "~time")
        check = batch.gof(general, settings.bootstrap, settings.seed)
        if not len(check.bootstrap):
            return goodness.Dispersion()
        row = "Pearson, by bootstrap", "recaptures that a model by time does not expect"
        goodness.add_tests(found, [(*row, check.statistic, np.nan, check.p_value)])
        found.drawings.append(
            ("The residuals of the recaptures, with survival and capture by time.", check.plot)
        )
        return goodness.Dispersion(
            check.chat,
            "Pearson's statistic of the recaptures, with survival and capture by time, over its "
            "mean in "
            f"{len(check.bootstrap)} simulated tables, with seed {settings.seed}",
        )

    block = {
        "model": "batch",
        "Phi": additive(optional("time" * (len(table) > 2))),
        "p": additive(optional("period" * (len(table) > 3))),
    }
    sets = analyse_sets(study, dates, [block], fit, dispersion, found)
    state_end_constraint(sets[0], found)
    quote_latest_abundance(found)
    return found
