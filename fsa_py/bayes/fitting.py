"""`posterior`: draws of the betas of any likelihood fit, and of all that follows from them."""

import copy
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fsa_py.batch.goodness import count_places
from fsa_py.bayes.diagnostics import follows_prior, posterior_warnings, summarise
from fsa_py.bayes.extra import require
from fsa_py.bayes.laplace import centre_and_root
from fsa_py.bayes.result import Posterior
from fsa_py.bayes.sampling import Chain, run
from fsa_py.bayes.target import Target
from fsa_py.core import limits
from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import InputError, warn
from fsa_py.core.parallel import check_workers
from fsa_py.core.rlist import RList
from fsa_py.inference.estimate import one_thread
from fsa_py.likelihoods.batch.marked import MarkedCohorts
from fsa_py.likelihoods.batch.pseudo import IndependentCounts
from fsa_py.results.fit import Fit
from fsa_py.results.reals import chat_of
from fsa_py.results.tidy import places

_LEAST_DRAWS = 10


@checked(prior="priors", warmup="tune")
def posterior(
    fit: Fit,
    draws: int = 1000,
    chains: int = 4,
    seed: int | None = 1,
    *,
    priors: Mapping[str, Any] | None = None,
    random: str | Sequence[str] | None = None,
    tune: int = 300,
    target_accept: float | None = None,
    n_jobs: int = 1,
    progress: bool = True,
) -> Posterior:
    """Sample the posterior of a fitted model. It needs the extra `bayes`.

    Parameters
    ----------
    fit
        From `mark`, `batch.fit` or `deck.run`. Its c-hat, if it has one, divides ln L.
    draws, chains, tune
        The draws kept from each chain, the chains, and the draws of each that only tune it.
    seed
        The same seed gives the same draws with any `n_jobs`. None gives fresh ones.
    priors
        By the name of a parameter, the label of a real or of a beta, or as in "sigma Phi":
        a distribution of scipy.stats, or text such as "beta(8, 2)". A prior for "retention"
        replaces a batch fit's `retention` and `retention_se`. By default a probability is uniform.
    random
        The parameters that get a normal effect for each time, on their link scale.
    target_accept
        Nearer 1, the sampler takes shorter steps. By default 0.8, or 0.95 with `random`.
    n_jobs
        The processes that run the chains; -1 is one for each core.
    progress
        Whether to show a bar in a terminal or a notebook.

    Examples
    --------
    >>> from fsa_py import batch
    >>> table = [[21, 16, 9, 11], [0, 22, 15, 12], [0, 0, 17, 4], [0, 0, 0, 6]]
    >>> found = posterior(batch.fit(table), chains=2, priors={"Phi": "beta(8, 2)"})
    >>> found.summary()[["parameter", "estimate"]][:2].round(1)
      parameter  estimate
    0       Phi       0.9
    1         p       0.7
    """
    require("nutpie")
    require("arviz")
    names = [random] if isinstance(random, str) else [] if random is None else random
    _check(fit, priors, names, target_accept)
    counts = {"draws": draws, "tune": tune, "chains": chains, "seed": 0 if seed is None else seed}
    for (name, value), least in zip(
        counts.items(), (_LEAST_DRAWS, _LEAST_DRAWS, 1, 0), strict=True
    ):
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
            raise InputError(
                f"`{name}` must be a whole number, {least} or more, not {value!r:.40}."
            )
    limits.within(chains * (draws + tune), limits.DRAWS, "draws in all")
    check_workers(n_jobs)
    accept = target_accept or (0.95 if names else 0.8)
    with one_thread(), np.errstate(all="ignore"):
        target = Target(fit.problem, priors or {}, list(dict.fromkeys(names)), chat_of(fit))
        centre, root = centre_and_root(target, fit.estimate.beta)
        seeds = np.random.SeedSequence(seed).spawn(chains)
        jobs = [Chain(target, centre, root, draws, tune, accept, each) for each in seeds]
        elements = _elements(fit, target, run(jobs, n_jobs, progress))
    p_value = np.nan if elements["check"] is None else elements["check"].p_value
    diverging = elements["sample.stats"]["diverging"]
    found = list(posterior_warnings(elements["table"], elements["beta"], diverging, p_value))
    for each in found:
        warn(str(each), type(each))
    settings = {"seed": seed, "tune": tune, "target.accept": accept, "chat": target.chat}
    return Posterior(elements | settings | {"warnings": list(map(str, found))})


def _check(fit: Any, priors: Any, random: Any, target_accept: Any) -> None:
    if not isinstance(fit, Fit):
        raise InputError(
            "`fit` must be one model from mark, batch.fit or deck.run, not a "
            f"{type(fit).__name__}. From a set of models, choose one."
        )
    if fit.problem.model.likelihood is IndependentCounts:
        raise InputError(
            "The pseudo-likelihood is no likelihood, so it has no posterior. "
            "Use method='likelihood'."
        )
    if not isinstance(priors, Mapping | None) or not all(isinstance(x, str) for x in priors or ()):
        raise InputError("`priors` must be a dict, such as {'Phi': 'beta(8, 2)'}.")
    if not isinstance(random, list | tuple) or not all(isinstance(x, str) for x in random):
        raise InputError("`random` must name parameters, as in 'Phi' or ['Phi', 'p'].")
    if not (target_accept is None or (isinstance(target_accept, float) and 0 < target_accept < 1)):
        raise InputError(f"`target_accept` must be between 0 and 1, not {target_accept!r:.40}.")


def _elements(fit: Fit, target: Target, chains: list[Chain]) -> dict[str, Any]:
    x, y, prior, total = (
        np.vstack([getattr(chain, name) for chain in chains])
        for name in ("x", "y", "prior_gradient", "gradient")
    )
    betas, sigmas = target.reported(y)
    labels, drawn, expected, fixed = _by_row(fit, target, chains, sigmas)
    # Many rows repeat one real, which is summarised and stored once.
    seen: dict[bytes, int] = {}
    column = np.array([seen.setdefault(each.tobytes(), len(seen)) for each in drawn.T])
    first = np.unique(column, return_index=True)[1]
    samples = np.ascontiguousarray(drawn[:, first]).reshape(len(chains), -1, len(first))
    led = follows_prior(expected[:, first], x, prior, total if target.prior.truncates else None)
    table = pd.concat([labels, summarise(samples).iloc[column].reset_index(drop=True)], axis=1)
    note = np.select([fixed, led[column]], ["fixed", "prior"], "").tolist()
    table.insert(len(table.columns) - 2, "note", note)
    betas = betas.reshape(len(chains), -1, betas.shape[1])
    beta = summarise(betas).set_axis(list(target.problem.design.beta_labels))
    statistics = {
        name: np.array([chain.statistics[name] for chain in chains])
        for name in chains[0].statistics
    }
    priors = target.prior.table.to_numpy().tolist()
    priors += [[name, each.text] for name, each in target.sigmas.items()]
    both = pd.concat([table, beta])
    return {
        "model": fit.model,
        "model.name": fit.get("model.name") or "",
        "table": table,
        "beta": beta,
        "priors": pd.DataFrame(priors, columns=["parameter", "prior"]),
        "divergences": int(statistics["diverging"].sum()),
        "rhat": float(both["rhat"].max()),
        "ess": float(both["ess"].min()),
        "check": _predictive_check(fit, target, chains),
        "samples": samples,
        "column": column,
        "beta.samples": betas,
        "sample.stats": statistics,
    }


def _by_row(
    fit: Fit, target: Target, chains: list[Chain], sigmas: Floats
) -> tuple[pd.DataFrame, Floats, Floats, Bools]:
    """The table's labels; its (draws, rows), with and without sampling variation; what is fixed."""
    sampled = copy.copy(fit)
    sampled.problem = target.problem
    where, every = places(sampled), [each for chain in chains for each in chain.drawn]
    reals = np.array([each.reals for each in every])
    is_fixed, floors = (
        ~np.isnan(target.problem.design.fixed),
        target.objective.likelihood.reported_floor(),
    )
    drawn, expected = np.empty((2, len(every), len(where)))
    fixed = np.zeros(len(where), bool)
    for name, own in where.groupby("parameter", sort=False):
        at, rows = own.index.to_numpy(), own["row"].to_numpy()
        if name in fit.derived_values:
            drawn[:, at] = [each.derived[str(name)].ravel()[rows] for each in every]
            expected[:, at] = [each.expected[str(name)].ravel()[rows] for each in every]
            continue
        floor = floors[str(name)][own["group.index"]] if name in floors else 0.0
        drawn[:, at], fixed[at] = reals[:, rows] + floor, is_fixed[rows]
        for implied in at[rows < 0]:
            members = where["less"][implied]
            drawn[:, implied] = np.maximum(1 - reals[:, members].sum(axis=1), 0.0)
            fixed[implied] = is_fixed[members].all()
        expected[:, at] = drawn[:, at]
    labels = where.drop(columns=["group.index", "row", "less"])
    if target.sigmas:
        more = pd.DataFrame({"parameter": list(target.sigmas), "group": "all"})
        labels = pd.concat([labels, more], ignore_index=True)
    fixed = np.append(fixed, np.zeros(sigmas.shape[1], bool))
    return labels, np.c_[drawn, sigmas], np.c_[expected, sigmas], fixed


def _predictive_check(fit: Fit, target: Target, chains: list[Chain]) -> RList | None:
    """The share of replicate tables that fit their draw's parameters as badly as the data do."""
    likelihood = target.objective.likelihood
    if not isinstance(likelihood, MarkedCohorts):
        return None
    found = np.array(
        [[one.check for one in chain.drawn if one.check is not None] for chain in chains]
    )
    replicates, statistics = found[..., :-2].astype(np.int64), found[..., -2:]
    lower, upper = np.quantile(replicates, [0.025, 0.975], axis=(0, 1))
    observed = likelihood.counts_and_moments(target.objective.reals(target.beta(chains[0].y[0])))[0]
    counts = count_places(fit, likelihood).assign(
        observed=observed.astype(np.int64),
        expected=replicates.mean(axis=(0, 1)),
        lcl=lower,
        ucl=upper,
    )
    p_value = float((statistics[..., 1] >= statistics[..., 0]).mean())
    parts = {"counts": counts, "replicates": replicates, "statistics": statistics}
    return RList({"p.value": p_value, **parts})
