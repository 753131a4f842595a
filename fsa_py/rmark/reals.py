"""Real parameters and their indices, by group, cohort and time."""

from typing import Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import EstimateWarning, InputError, warn
from fsa_py.core.rlist import RList
from fsa_py.results import reals
from fsa_py.results.fit import Fit
from fsa_py.results.summary import table_text
from fsa_py.results.tables import notes, without_empty_note
from fsa_py.rmark.model import MarkModel


def fitted(model: object, argument: str = "model") -> Fit:
    """`model`, if it is a fit."""
    if isinstance(model, MarkModel):
        raise InputError(f"`{argument}` has not been fitted; give it to run_mark_model first.")
    if not isinstance(model, Fit):
        raise InputError(f"`{argument}` must be a fit from mark(), not a {type(model).__name__}.")
    return model


@checked()
def get_real(
    model: Fit,
    parameter: str,
    beta: Any = None,
    se: bool = False,
    design: Any = None,
    data: Any = None,
    vcv: bool = False,
    show_fixed: bool = True,
    expand: bool = False,
    pim: bool = True,
) -> Any:
    """The estimates of one parameter.

    Parameters
    ----------
    beta, design, data
        Other betas, another design matrix, or a table at whose mean individual covariates to
        compute them. For covariates of the design data, see `fsa_py.predict`.
    se
        Whether to give errors and limits, in a row for each row of the design data.
    vcv, expand
        Whether to give their covariance too: of the distinct reals, or if `expand` of every row.
    show_fixed
        Whether fixed values are shown, or are NaN.
    pim
        Whether estimates without errors are laid out by time.

    Returns
    -------
    A table of group by time; or, for a parameter that also varies by cohort, each group's `pim`.
    With `se`, one long table; with `vcv`, that as `estimates`, and `vcv_real`.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> get_real(mark(fish), "Phi", se=True)[["estimate", "se", "cohort", "time"]].round(3)
                     estimate     se cohort time
    Phi g1 c1 a0 t1     0.688  0.059      1    1
    Phi g1 c1 a1 t2     0.688  0.059      1    2
    Phi g1 c2 a0 t2     0.688  0.059      2    2
    """
    fit = fitted(model)
    name = reals.check_parameter(fit, parameter)
    if beta is not None and (se or vcv):
        raise InputError("Errors belong to the fitted betas: leave out `beta`, or `se` and `vcv`.")
    if vcv:
        return _with_covariance(fit, name, design, data, show_fixed, expand)
    asked = not (beta is None and design is None and data is None)
    values = reals.values_at(fit, beta, design, data) if asked else None
    if values is None or (beta is None and design is None and not fit.covariates):
        table = reals.real_table(fit)
    else:
        table = reals.reported(fit, values)
    if se:
        return reals.long_form(fit, name, table, show_fixed)
    if pim and beta is None:
        return reals.pim_form(fit, name, table["estimate"].to_numpy(), show_fixed)
    long = reals.long_form(fit, name, table[["estimate"]], show_fixed)
    long = long.rename(columns={"all.diff.index": "all.index"})
    # RMark labels these rows only when `beta` is all that is given.
    labelled = beta is not None and design is None and data is None
    return long if labelled else long.set_axis(range(1, len(long) + 1))


def _with_covariance(
    fit: Fit, name: str, design: Any, data: Any, show_fixed: bool, expand: bool
) -> RList:
    values, rows = reals.values_at(fit, None, design, data), reals.real_rows(fit, name)
    if fit.real_values.floor[rows].any():
        warn(
            f"With vcv=True, as in RMark, the estimates and limits of {name} count only the "
            "animals never caught. Add each group's number caught, or use se=True.",
            EstimateWarning,
        )
    table = reals.link_table(fit, values).drop(columns="fixed").assign(note=notes(values))
    if design is None and (data is None or not fit.covariates):
        table = reals.with_profiles(fit, table, seen=False)
    rows = rows if expand else np.unique(rows)
    covariance = pd.DataFrame(values.known_vcv[np.ix_(rows, rows)], rows + 1, rows + 1)
    estimates = reals.long_form(fit, name, without_empty_note(table), show_fixed, seen=False)
    return RList({"estimates": estimates, "vcv.real": covariance})


@checked()
def compute_real(
    model: Fit,
    beta: Any = None,
    design: Any = None,
    data: Any = None,
    se: bool = True,
    vcv: bool = False,
) -> Any:
    """Every real, in the order of `results.real`, from betas and a design matrix.

    As in RMark, each is as its link gives it: POPAN's N is the number never caught.

    Parameters
    ----------
    beta, design, data
        Other betas, another design matrix, or a table at whose mean covariates to compute them.
    se, vcv
        Whether to give errors and limits; and whether to give a list with the covariance too.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> compute_real(mark(fish), beta=[0, 0], se=False)["real"].tolist()
    [0.5, 0.5]
    """
    fit = fitted(model)
    values = reals.values_at(fit, beta, design, data)
    table = reals.link_table(fit, values)
    if vcv:
        names = ("real", "se.real", "lcl", "ucl", "fixed")
        columns = (column.to_numpy() for _, column in table.items())
        return RList({**dict(zip(names, columns, strict=True)), "vcv.real": values.known_vcv})
    if values.confounded.any():
        table["note"] = notes(values)
    return table if se else table[["estimate"]].set_axis(["real"], axis=1)


@checked()
def PIMS(model: RList, parameter: str, simplified: bool = True, use_labels: bool = True) -> None:
    """Print a parameter's index matrices: one for each group, and each state or session.

    Parameters
    ----------
    simplified
        Whether the indices are rows of `results.real`, or else all different, as in `model.pims`.
    use_labels
        Whether rows and columns are labelled by cohort and time, or numbered.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> PIMS(mark(["1101", "0111"], model_parameters={"Phi": "~age"}, run=False), "Phi")
    group = Group 1
      1 2 3
    1 1 2 3
    2   1 2
    3     1
    """
    model = model if isinstance(model, MarkModel) else fitted(model)
    name, translation = reals.check_parameter(model, parameter), model.simplify.pim_translation
    indices = translation if simplified else np.arange(1, len(translation) + 1)
    for place, about in enumerate(model.pims[name]):
        about = {**about, "group": model.group_labels[about.group - 1]}
        heading = ";".join(f"{key} = {value}" for key, value in about.items() if key != "pim")
        pim = reals.labelled_pim(model, name, place, indices)
        if not use_labels:
            pim.index, pim.columns = (pd.RangeIndex(1, size + 1) for size in pim.shape)
        print(f"{heading} \n{table_text(pim, 15, blank=True)}")
