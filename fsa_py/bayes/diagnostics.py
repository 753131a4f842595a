"""Whether the chains agree, and whether the data or the prior decide an estimate."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri

from fsa_py.bayes.extra import require
from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import ConvergenceWarning, EstimateWarning, FsaWarning, listing
from fsa_py.likelihoods.model import SIZES

MOST_RHAT, LEAST_ESS, LEAST_P_VALUE = 1.01, 400, 0.01
_PRIOR_SHARE = 0.5
_PRIOR_SHIFT, _MATERIAL_SHIFT = 0.75, 0.1  # in standard deviations, and on the log scale


def summarise(samples: Floats) -> pd.DataFrame:
    """A row for each quantity of (chains, draws, quantities), with central 95% limits."""
    arviz, flat = require("arviz"), samples.reshape(-1, samples.shape[2])
    with np.errstate(all="ignore"):
        varies = np.isfinite(flat).all(axis=0) & (np.ptp(flat, axis=0) > 0)
        lower, upper = np.quantile(flat, [0.025, 0.975], axis=0)
        mean = np.where(np.ptp(flat, axis=0) == 0, flat[0], flat.mean(axis=0))
        sd = (flat - mean).std(axis=0, ddof=1)
        rhat, ess = np.full((2, len(mean)), np.nan)
        for at in np.flatnonzero(varies):
            draws = samples[..., at]
            # R-hat needs two chains, and a lone one can at least be compared with itself.
            halves = draws if len(draws) > 1 else draws[0, : draws.size // 2 * 2].reshape(2, -1)
            rhat[at], ess[at] = arviz.rhat(halves), arviz.ess(draws)
    columns = {"estimate": mean, "se": sd, "lcl": lower, "ucl": upper, "rhat": rhat, "ess": ess}
    return pd.DataFrame(columns)


def follows_prior(values: Floats, x: Floats, prior: Floats, total: Floats | None) -> Bools:
    """Which of (draws, quantities) the prior decides more than the data do.

    Let g be a quantity's normal scores, a = Cov(x, g), and Σ = Cov(x). With the log-prior's
    gradient q at each draw, the prior supplies the share −Cov(aᵀq, g) / aᵀΣ⁻¹a of the precision
    of g, and moves it by aᵀ E q standard deviations. For the log-posterior's gradient, `total`,
    these are 1 and 0 unless a prior cuts values off; if it is given, the shortfall is the prior's.
    """
    draws = len(x)
    with np.errstate(all="ignore"):
        varies = np.isfinite(values).all(axis=0) & (np.ptp(values, axis=0) > 0)
        scores = ndtri((values.argsort(axis=0).argsort(axis=0) + 0.5) / draws)
        centred = x - x.mean(axis=0)
        a = centred.T @ scores / draws
        explained = (a * np.linalg.lstsq(centred, scores, None)[0]).sum(axis=0)
        pull = (prior if total is None else prior - total) @ a
        share = (total is not None) - (pull * scores).mean(axis=0) / explained
        shift = np.abs(pull.mean(axis=0))
        material = shift * np.log(np.abs(values)).std(axis=0) > _MATERIAL_SHIFT
    return np.asarray(varies & ((share > _PRIOR_SHARE) | ((shift > _PRIOR_SHIFT) & material)))


def posterior_warnings(
    table: pd.DataFrame, betas: pd.DataFrame, diverging: Bools, p_value: float
) -> Iterator[FsaWarning]:
    every = pd.concat([table.set_axis(place_names(table)), betas])
    if divergences := int(diverging.sum()):
        yield ConvergenceWarning(
            f"{divergences} of the {diverging.size} draws followed a divergence, so the sampler "
            "may have missed part of the posterior. Raise `target_accept` towards 0.99, or give "
            "tighter priors."
        )
    if every["rhat"].max() > MOST_RHAT:
        yield ConvergenceWarning(
            f"The chains disagree: R-hat is {every['rhat'].max():.3f} for "
            f"{every['rhat'].idxmax()}, and should be at most {MOST_RHAT}. Raise `draws` and "
            "`tune`; if it stays high, simplify the model."
        )
    if every["ess"].min() < LEAST_ESS:
        yield ConvergenceWarning(
            f"The effective sample size is only {every['ess'].min():.0f} for "
            f"{every['ess'].idxmin()}; limits need {LEAST_ESS}. Raise `draws`."
        )
    name = table["parameter"]
    sizes = name.str.endswith("Population Size") | name.isin([*SIZES, "Superpopulation"])
    if (led := sizes & (name != "f0") & (table["note"] == "prior")).any():
        yield EstimateWarning(
            "Abundance follows its prior more than the data for "
            f"{listing(np.array(place_names(table))[led], 4)}. Those rows have the note 'prior'. "
            "Try other priors before you report them, or share parameters among occasions."
        )
    if p_value < LEAST_P_VALUE:
        yield EstimateWarning(
            f"The model fits badly: the posterior predictive P-value is {p_value:.3f}, so its "
            "limits are too narrow. Let p or Phi vary with time, in the formula or by `random`."
        )


def place_names(table: pd.DataFrame, with_parameter: bool = True) -> list[str]:
    """A name for each row, from its parameter and whatever tells that parameter's rows apart."""
    places, names = table.loc[:, :"estimate"].columns[1:-1], pd.Series("", table.index)
    for parameter, rows in table.groupby("parameter", sort=False):
        telling = [each for each in places if rows[each].nunique() > 1]
        for at, row in zip(rows.index, rows[telling].to_numpy(object), strict=True):
            texts = (f"{x:.10g}" if isinstance(x, float) else str(x) for x in row)
            place = ", ".join(map(" ".join, zip(telling, texts, strict=True)))
            whole = f"{parameter} ({place})" if place else str(parameter)
            names[at] = whole if with_parameter else place
    return list(names)
