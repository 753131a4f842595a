"""`mark`: process the data, build the model and fit it."""

import copy
import os
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fsa_py.core import progress
from fsa_py.core.arguments import checked, positions
from fsa_py.core.errors import DataWarning, InputError, listing, warn
from fsa_py.core.files import PathLike, write_text
from fsa_py.inference.estimate import estimate
from fsa_py.inference.objective import Objective
from fsa_py.results.description import cell_label
from fsa_py.results.fit import Fit, make_fit
from fsa_py.rmark.ddl import make_design_data
from fsa_py.rmark.model import MarkModel, specify, unfitted
from fsa_py.rmark.processed import ProcessedData
from fsa_py.rmark.processing import process_data

_OWN_FILE = "Results from fsa_py\n\n"


@checked(unmarked="released_unmarked")
def mark(
    data: Any,
    ddl: Mapping[str, Any] | None = None,
    begin_time: Any = 1,
    model_name: str | None = None,
    model: str = "CJS",
    title: str = "",
    model_parameters: Mapping[str, Any] | None = None,
    initial: Any = None,
    design_parameters: Mapping[str, Any] | None = None,
    right: bool = True,
    groups: str | Sequence[str] | None = None,
    age_var: int | str | None = None,
    initial_ages: Any = 0,
    age_unit: float = 1,
    time_intervals: Any = None,
    nocc: int | None = None,
    output: bool = True,
    invisible: bool = True,
    adjust: bool = True,
    mixtures: int = 1,
    se: bool = False,
    filename: PathLike | None = None,
    prefix: str = "mark",
    default_fixed: bool = True,
    silent: bool = False,
    retry: int = 0,
    options: str | None = None,
    brief: bool = False,
    realvcv: bool = False,
    delete: bool = False,
    external: bool = False,
    profile_int: Any = False,
    chat: float | None = None,
    reverse: bool = False,
    run: bool = True,
    input_links: Sequence[str] | None = None,
    parm_specific: bool = False,
    mlogit0: bool = True,
    threads: int = -1,
    hessian: bool = False,
    accumulate: bool = True,
    allgroups: bool = False,
    strata_labels: Any = None,
    counts: Any = None,
    icvalues: Any = None,
    wrap: bool = True,
    events: Any = None,
    nodes: int = 101,
    useddl: bool = False,
    check_model: bool = False,
    released_unmarked: Any = None,
) -> Any:
    """Fit a capture-recapture model by maximum likelihood.

    Parameters
    ----------
    data
        The result of `process_data`, or a table to give it along with `model`, `groups`,
        `begin_time`, `time_intervals`, `age_var`, `initial_ages`, `age_unit`, `allgroups`,
        `mixtures`, `strata_labels` and `released_unmarked`.
    ddl
        Design data. By default, those of `make_design_data` with `design_parameters` and `right`.
    model_parameters
        By parameter, a formula such as "~time", or a dict of `formula`, `fixed`, `link`,
        `share`, `remove_intercept` and `contrasts`. What is left out is constant.
    model_name, title
        Labels for the fit.
    initial
        One more place to start the search from: betas in order or by name, or an earlier fit.
    retry
        The least number of further starts. The search restarts by itself when in doubt.
    adjust
        Whether AICc counts every beta, or only those that the fit determines.
    chat
        The overdispersion c-hat, by which reported variances are multiplied.
    profile_int
        Whether the limits of the reals come from the profile likelihood; or for which rows of
        `results.real`, by label or position from 1.
    icvalues
        The individual covariates, in order or by name, at which to report the reals; by
        default their means.
    realvcv
        Whether `results.real_vcv` holds the covariance of the reals.
    output, invisible, se, brief
        With `output` and `invisible=False`, the summary is printed: with errors if `se`, and in
        one line if `brief`.
    filename, delete
        The results are written to `filename` + ".out", unless `delete`.
    run
        If False, the model is returned unfitted, as from `make_mark_model`.
    input_links, parm_specific
        A link for every row of design data; and whether `links` always lists every real's.
    useddl
        Whether the fit's `design_data` are `ddl` as edited.
    nodes
        The number of Gauss-Hermite nodes for each random effect of CJSRandom.
    silent
        Whether a long fit hides its progress.
    prefix, options, external, threads, hessian, accumulate, wrap
        These steer MARK, and have no effect here. Nor have `default_fixed`, `mlogit0` and
        `check_model`.

    Returns
    -------
    Fit
        With the tables in `results`, and `summary`, `coef`, `to_frame` and `plot`.

    Examples
    --------
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fit = mark(fish, model="CJS", model_parameters={"Phi": "~1", "p": "~1"})
    >>> fit.results.real[["estimate", "se"]].round(3)
                     estimate     se
    Phi g1 c1 a0 t1     0.688  0.059
    p g1 c1 a1 t2       0.805  0.076
    """
    processing: dict[str, Any] = {
        "begin_time": begin_time, "model": model, "mixtures": mixtures, "groups": groups,
        "allgroups": allgroups, "age_var": age_var, "initial_ages": initial_ages,
        "age_unit": age_unit, "time_intervals": time_intervals, "nocc": nocc,
        "strata_labels": strata_labels, "counts": counts, "reverse": reverse, "events": events,
        "released_unmarked": released_unmarked,
    }  # fmt: skip
    if isinstance(data, ProcessedData):
        _warn_of_unused(data, processing)
    elif ddl is not None:
        raise InputError(
            "With `ddl`, `data` must be the result of process_data from which `ddl` was made."
        )
    else:
        data = process_data(data, **processing)
    if design_parameters and ddl is not None:
        raise InputError("Give `design_parameters` to make_design_data, or leave out `ddl`.")
    if design_parameters:
        ddl = make_design_data(data, design_parameters, right=right)
    fields, structure = specify(
        data, ddl, model_parameters, title=title, model_name=model_name, initial=initial,
        profile_int=profile_int, chat=chat, input_links=input_links, parm_specific=parm_specific,
        icvalues=icvalues, useddl=useddl, nodes=nodes,
    )  # fmt: skip
    if not run:
        return unfitted(fields, structure)
    with progress.hidden(silent):
        fit = _fit(fields, adjust, realvcv, retry, None if delete else filename)
    if output and not invisible:
        results = fit.results
        line = f"Model: {fit.model_name}  npar= {results.npar}  lnl =  {results.lnl:.7g}"
        print(f"{line} AICc = {results.AICc:.7g}" if brief else fit.summary(se=se))
    return fit


@checked()
def run_mark_model(
    model: MarkModel,
    invisible: bool = False,
    adjust: bool = True,
    filename: PathLike | None = None,
    prefix: str = "mark",
    realvcv: bool = False,
    delete: bool = False,
    external: bool = False,
    threads: int = -1,
    ignore_stderr: bool = False,
) -> Fit:
    """Fit a model from `make_mark_model`. The other arguments are those of `mark`.

    Examples
    --------
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> run_mark_model(mark(fish, run=False)).results.npar
    2
    """
    if not isinstance(model, MarkModel):
        raise InputError("`model` must be a model from make_mark_model, not yet fitted.")
    fields = dict(model) | {"simplify": copy.copy(model.simplify)}
    fields["design.matrix"] = fields["simplify"].pop("design.matrix")
    return _fit(fields, adjust, realvcv, 0, None if delete else filename)


def _fit(
    fields: dict[str, Any], adjust: bool, realvcv: bool, retry: Any, filename: PathLike | None
) -> Fit:
    if not isinstance(retry, int | float | np.integer) or not 0 <= retry <= 1000:
        raise InputError(f"`retry` must be a number from 0 to 1000, not {retry!r:.40}.")
    objective, profile = Objective(fields["problem"]), fields["profile.int"]
    labels = objective.problem.design.real_labels
    if profile is None or isinstance(profile, bool | np.bool_):
        rows = list(range(len(labels))) if profile else []
    else:
        rows = positions(profile, labels, "profile_int")
    found = estimate(objective, fields["initial"], int(retry), partial(cell_label, fields))
    chat = fields["chat"] or 1.0
    fit = make_fit(
        objective, found, fields, adjust=adjust, realvcv=realvcv, profile=rows, chat=chat
    )
    if filename is not None:
        _write(Path(f"{os.fspath(filename)}.out"), fit)
    return fit


def _write(path: Path, fit: Fit) -> None:
    """Write the results. A failure must not cost the fit, nor a rerun destroy MARK's output."""
    try:
        ours = False
        if path.is_file():
            with path.open(errors="replace") as old:
                ours = old.read(len(_OWN_FILE)) == _OWN_FILE
        write_text(path, f"{_OWN_FILE}{fit}\n", overwrite=ours)
    except (InputError, OSError) as error:
        warn(
            f"The results were not written to {path}; give another `filename`. {error}", DataWarning
        )


def _warn_of_unused(data: ProcessedData, given: Mapping[str, Any]) -> None:
    """Arguments of `process_data` come too late here, which matters if they say otherwise."""
    defaults = {"begin_time": 1, "model": "CJS", "initial_ages": 0, "age_unit": 1, "mixtures": 1}
    groups = [] if data.group_covariates is None else list(data.group_covariates.columns)
    unused = []
    for name in (*defaults, "time_intervals", "groups", "strata_labels", "released_unmarked"):
        value = np.ravel(given[name]).tolist()
        held = groups if name == "groups" else np.ravel(data.get(name, ())).tolist()
        agrees = set(held) <= set(value) if name == "initial_ages" else value == held
        if value != [defaults.get(name)] and not agrees:
            unused.append(name)
    if unused:
        warn(
            f"mark() did not use {listing(unused)}, since the data were already processed with "
            "other values. Give them to process_data.",
            DataWarning,
        )
