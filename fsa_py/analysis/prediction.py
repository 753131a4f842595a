"""`predict`: a parameter at chosen values of any covariate, from a fit or averaged over a set."""

from typing import Any

import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.results.prediction.keys import distinct_estimates
from fsa_py.rmark.sets.predictions import predictions_of


@checked()
def predict(fit_or_set: Any, parameter: str, newdata: Any = None) -> pd.DataFrame:
    """Estimates of one parameter, with the variables that tell them apart.

    A set is averaged as by `model_average`. Time and memory are linear in the rows.

    Parameters
    ----------
    fit_or_set
        A fit, or a set, dict or list of fits.
    parameter
        A real parameter such as "Phi", or a derived quantity such as "abundance".
    newdata
        A table or dict. A covariate, of the design data or of animals, takes the values given,
        and a factor such as `sex` or `time` selects. Each row is predicted at every level of
        the models' other variables. An individual covariate that is left out is at its mean.

    Returns
    -------
    DataFrame
        The variables, then `estimate`, `se`, 95% limits `lcl` and `ucl`, and a `note` that says
        which values are fixed, confounded or on a boundary. Errors allow for c-hat, and N
        includes the animals caught. A variable is missing in a row where it makes no difference.

    Examples
    --------
    >>> from fsa_py.rmark import mark
    >>> fish = {"ch": ["111", "110", "101", "100", "011", "010"], "freq": [20, 15, 5, 25, 12, 9]}
    >>> fit = mark(fish | {"mass": [3, 1, 1, 2, 2, 2]}, model_parameters={"Phi": "~mass"})
    >>> predict(fit, "Phi", {"mass": [1, 2, 3]}).round(3)
       mass  estimate     se    lcl    ucl note
    0     1     0.481  0.085  0.322  0.644
    1     2     0.666  0.052  0.558  0.759
    2     3     0.811  0.056  0.678  0.898
    """
    predictions = predictions_of(fit_or_set, "fit_or_set")
    name = predictions.full_name(parameter)
    table = predictions.table(name, newdata)
    if newdata is None and predictions.has_design(name):
        return distinct_estimates(table)
    return table
