"""Warnings for non-convergence, confounding and boundary estimates, each with its remedy."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from fsa_py.core.arrays import Bools
from fsa_py.core.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    EstimabilityWarning,
    EstimateWarning,
    FsaWarning,
    listing,
)
from fsa_py.inference.delta import Values
from fsa_py.inference.estimate import Estimate
from fsa_py.inference.mark_conventions import impossible_warnings
from fsa_py.inference.objective import Objective
from fsa_py.inference.problem import Design
from fsa_py.likelihoods.model import Likelihood, Quantity
from fsa_py.results.assumptions import assumption_warnings
from fsa_py.results.derived import catch_warnings
from fsa_py.results.plots import ABUNDANCE
from fsa_py.results.tables import distinct_labels

FitWarning = tuple[type[FsaWarning], str]


def fit_warnings(
    objective: Objective,
    fit: Estimate,
    reals: Values,
    derived: Mapping[str, tuple[Quantity, Values]],
    npar: int,
    description: Mapping[str, Any],
) -> Iterator[FitWarning]:
    design, likelihood = objective.problem.design, objective.likelihood
    aliased = np.abs(objective.aliased).max(axis=1, initial=0) > 1e-6

    def named(which: Bools) -> str:
        return listing(distinct_labels(design.real_labels)[which], most=12)

    if not fit.converged:
        yield (
            ConvergenceWarning,
            "The search did not converge, so these are not maximum-likelihood estimates. "
            "Try a simpler model, the default links, or more starts with `retry`.",
        )
    elif fit.starts_best == 1 < len(fit.reached):
        best, second = sorted(fit.reached)[:2]
        yield (
            EstimateWarning,
            f"The likelihood has rival maxima, and only 1 of {len(fit.reached)} starts reached the "
            f"best (-2lnL {best:.2f}; the next is {second:.2f}), so a better one may exist. "
            "Ask for more starts with `retry`, or fit a simpler model.",
        )
    if reals.confounded.any():
        count = f" Only {fit.estimable} of the {len(fit.beta)} betas are estimable."
        count *= fit.estimable < len(fit.beta)  # a ridge that ends at a boundary loses none
        yield (
            EstimabilityWarning,
            f"These parameters are confounded, so other values fit as well as those shown: "
            f"{named(reals.confounded)}.{_derived_too(derived)}{count} Fix or constrain some, or "
            "do not report them.",
        )
    elif aliased.any():
        spare = listing(distinct_labels(design.beta_labels)[aliased])
        yield (
            EstimabilityWarning,
            f"The design matrix has more columns than it needs, so these betas are confounded, "
            f"though the real parameters are not: {spare}. Drop the spare terms, or AICc may "
            f"count {len(fit.beta)} parameters where there are {fit.estimable}.",
        )
    if reals.boundary.any():
        yield (
            BoundaryWarning,
            f"These estimates lie on a boundary, where standard errors and limits mean nothing: "
            f"{named(reals.boundary)}. Ask for profile intervals (`profile_int=True`), or fit a "
            "simpler model.",
        )
    with np.errstate(all="ignore"):
        # The reals of very many animals are costly, so a model with no warnings gets none.
        has_own = type(likelihood).fit_warnings is not Likelihood.fit_warnings
        own = likelihood.fit_warnings(objective.reals(fit.beta)) if has_own else []
    explained = _is_endless(reals) or any(isinstance(each, BoundaryWarning) for each in own)
    if ABUNDANCE in derived and _is_endless(derived[ABUNDANCE][1]) and not explained:
        yield (
            BoundaryWarning,
            "The likelihood keeps rising as abundance grows, so the data set no upper limit to it "
            "and the huge figure shown is arbitrary. Do not report it; fit a simpler model.",
        )
    if (separated := fit.undetermined & _covariate_betas(design) & ~aliased).any():
        yield (
            EstimabilityWarning,
            f"The data set no limit to these effects of individual covariates: "
            f"{listing(distinct_labels(design.beta_labels)[separated])}. That happens when all the "
            "animals beyond some value fared alike (separation), or when what they affect is "
            "itself undetermined. Do not use estimates that depend on them; drop the term.",
        )
    improper = (reals.scale == "logit") & (np.abs(reals.estimate - 0.5) > 0.5 + 1e-6)
    if (improper := improper | (reals.estimate < reals.floor - 1e-6)).any():
        yield (
            EstimateWarning,
            f"These estimates are outside their possible range: {named(improper)}. "
            "Use a link that keeps them within it.",
        )
    if likelihood.sample_size <= npar + 1 and not np.isnan(fit.neg2lnl):
        yield (
            EstimateWarning,
            f"AICc is undefined, and shown as infinite: {npar} parameters are too many for an "
            f"effective sample size of {likelihood.sample_size:g}. Fit a simpler model.",
        )
    assumed = assumption_warnings(objective, fit, reals, description)
    own = [*impossible_warnings(objective.problem), *own]
    for each in (*own, *assumed, *catch_warnings(objective.problem, reals, derived)):
        yield type(each), str(each)


def _is_endless(values: Values) -> bool:
    """Whether some value has run off towards infinity."""
    return bool((values.boundary & values.undetermined).any())


def _covariate_betas(design: Design) -> Bools:
    columns = [column for entries in design.covariates.values() for column in entries[:, 1]]
    return np.isin(np.arange(len(design.beta_labels)), columns)


def _derived_too(derived: Mapping[str, tuple[Quantity, Values]]) -> str:
    affected = [name for name, (_, values) in derived.items() if values.confounded.any()]
    if not affected:
        return ""
    return f" So are some values of {listing(affected, 4)}, which `to_frame()` marks."
