"""RMark's views of movement between states: in the histories, and in a fitted Psi."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, listing
from fsa_py.core.rlist import RList
from fsa_py.data.encodings import STATES, Codes
from fsa_py.design.factors import as_factor
from fsa_py.inference.intervals import Z


@checked()
def TransitionMatrix(x: Any, vcv_real: Any = None) -> Any:
    """The whole matrix of Psi for one time, age and group, with the subtracted values filled in.

    Parameters
    ----------
    x
        Rows of `get_real(fit, "Psi", se=True)`: one for each transition that has a parameter.
    vcv_real
        The `vcv_real` of `get_real(fit, "Psi", vcv=True)`, for errors and limits.

    Returns
    -------
    A table of origin by destination. With `vcv_real`, a list of that as `TransitionMat`, and
    `se_TransitionMat`, `lcl_TransitionMat` and `ucl_TransitionMat`.

    Examples
    --------
    >>> from fsa_py.rmark import get_real, mark
    >>> birds = ["AAA", "AAB", "ABB", "BBA", "BBB", "A0A", "B0B", "A00", "B00"] * 9
    >>> psi = get_real(mark(birds, model="Multistrata"), "Psi", se=True)
    >>> TransitionMatrix(psi[psi["time"] == 1]).sum(axis=1).round(9).tolist()
    [1.0, 1.0]
    """
    needed = ["stratum", "tostratum", "estimate", *(["par.index", "se"] * (vcv_real is not None))]
    if not isinstance(x, pd.DataFrame) or not set(needed) <= set(x.columns):
        raise InputError("`x` must be rows of get_real(fit, 'Psi', se=True) of a multistate fit.")
    origins = as_factor(x["stratum"])
    states = origins.categories
    origin, destination = origins.codes, states.get_indexer(pd.Index(as_factor(x["tostratum"])))
    given = np.zeros((len(states), len(states)), int)
    np.add.at(given, (origin, destination), 1)
    if (odd := (given.sum(axis=1) != len(states) - 1) | (given > 1).any(axis=1)).any():
        raise InputError(
            f"`x` must hold each transition once, but has {listing(given.sum(axis=1)[odd])} rows "
            f"from {listing(states[odd])}, not {len(states) - 1}. Choose the rows of one group, "
            "cohort and time, as with x[(x['cohort'] == 1) & (x['time'] == 1)]."
        )
    estimate, se = np.zeros((2, *given.shape))
    estimate[origin, destination] = x["estimate"]
    estimate[given == 0] = 1 - estimate.sum(axis=1)
    if vcv_real is None:
        return pd.DataFrame(estimate, states, states)
    index = x["par.index"].to_numpy()
    if not isinstance(vcv_real, pd.DataFrame) or not np.isin(index, vcv_real.index).all():
        raise InputError("`vcv_real` must be that of get_real(fit, 'Psi', vcv=True) of this fit.")
    once = ~vcv_real.index.duplicated()
    covariance = vcv_real.loc[once, once].loc[index, index].to_numpy()
    se[origin, destination] = x["se"]
    own = (origin == state for state in range(len(states)))
    se[given == 0] = [np.sqrt(np.maximum(covariance[np.ix_(at, at)].sum(), 0)) for at in own]
    with np.errstate(all="ignore"):
        centre, reach = logit(estimate), Z * se / (estimate * (1 - estimate))
        parts = {"": estimate, "se.": se}
        parts |= {"lcl.": expit(centre - reach), "ucl.": expit(centre + reach)}
    return RList({f"{k}TransitionMat": pd.DataFrame(v, states, states) for k, v in parts.items()})


@checked()
def find_possible_transitions(ch: Any) -> pd.DataFrame:
    """1 where two states occur in one history, in either order, and NaN where they never do.

    Examples
    --------
    >>> find_possible_transitions(["A0B", "0CC"])
         A    B    C
    A  1.0  1.0  NaN
    B  1.0  1.0  NaN
    C  NaN  NaN  1.0
    """
    codes, states = _read(ch)
    visited = np.array([(codes == code + 1).any(axis=1) for code in range(len(states))])
    return pd.DataFrame(np.where(visited @ visited.T, 1.0, np.nan), states, states)


@checked()
def transition_pairs(ch: Any) -> pd.DataFrame:
    """How often a sighting in one state (row) was followed by the next in another (column).

    Each history counts once, whatever its frequency. A pair that never occurs is NaN.

    Examples
    --------
    >>> transition_pairs(["A0B", "ABB"])
         B
    A  2.0
    B  1.0
    """
    codes, states = _read(ch)
    row, occasion = np.nonzero(codes > 0)
    seen, follows = codes[row, occasion] - 1, row[1:] == row[:-1]
    if not follows.any():
        raise InputError("No animal was seen twice, so there are no transitions.")
    counts = np.zeros((len(states), len(states)))
    np.add.at(counts, (seen[:-1][follows], seen[1:][follows]), 1)
    table = pd.DataFrame(np.where(counts > 0, counts, np.nan), states, states)
    return table.dropna(how="all").dropna(axis=1, how="all")


def _read(ch: Any) -> tuple[Codes, list[str]]:
    if np.ndim(ch) != 1:
        raise InputError("`ch` must be a list or column of histories, such as data['ch'].")
    states = STATES.states(ch, None)
    return STATES.read(ch, "01.", states), list(states)
