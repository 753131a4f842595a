"""What MARK and RMark get wrong in the figures of a whole fit: its deviance, count, AICc and N."""

import numpy as np
from scipy.special import gammaln

from fsa_py.crosscheck.mirrors import Case, Fault, Mismatch
from fsa_py.crosscheck.packages.rmark.audit import counted
from fsa_py.crosscheck.packages.rmark.fits import AT_R, Pair, cell, has_criterion, locate
from fsa_py.crosscheck.tolerances import AT_BETAS, CURVATURE, SAME_MAXIMUM
from fsa_py.inference.objective import Objective

_HUGGINS = ("Huggins", "HugHet", "HugFullHet", "RDHuggins")
_DIFFERENCING_STEP = 5e-4  # MARK's, as a share of 1 + |beta|


def _agreeing(case: Case, mismatch: Mismatch) -> tuple[Pair, str]:
    """The fits and the figure in question, if the two likelihoods agree."""
    pair, (part, *_) = locate(case, mismatch)
    if not pair.gain >= -SAME_MAXIMUM:
        raise LookupError("the likelihoods differ")
    return pair, part


def _keeps_factorials(case: Case, mismatch: Mismatch) -> bool:
    """R's deviance is too large by Σ 2 ln M!, M being the animals of a group and session."""
    pair, part = _agreeing(case, mismatch)
    if pair.fit.model not in _HUGGINS:
        return False
    data = pair.fit.problem.data
    sessions = np.split(data.codes == 1, np.cumsum(data.dimensions.sessions)[:-1].astype(int), 1)
    animals = [np.bincount(data.group, data.animals * seen.any(axis=1)) for seen in sessions]
    return pair.differs_by(part, 2 * gammaln(np.add(animals, 1)).sum())


def _left_a_beta_displaced(case: Case, mismatch: Mismatch) -> bool:
    """R's N is the one at its betas with the last a differencing step too low."""
    pair, path = locate(case, mismatch)
    if pair.fit.model != "RDHuggins" or not abs(pair.gain) <= SAME_MAXIMUM:
        return False
    table, row, column = cell([each.removesuffix(f" {AT_R}") for each in path], mismatch)
    beta = pair.theirs.stated("beta")[:, 0]
    beta[-1] -= _DIFFERENCING_STEP * (1 + abs(beta[-1]))
    displaced = Objective(pair.fit.problem).derived(beta)[table].values.ravel()[row]
    if pair.theirs.gives_estimate(table, row) or not pair.ours.gives_estimate(table, row):
        return False
    # The error and limits move with it, and about as little.
    near = column == "estimate" or CURVATURE.allows(mismatch.r, mismatch.python)
    return near and AT_BETAS.allows(pair.theirs.stated(table)[row, 0], displaced)


def _counts_the_last_occasion(case: Case, mismatch: Mismatch) -> bool:
    """R's sample size for CJSMixture exceeds ours by the animals caught on the last occasion."""
    pair, part = _agreeing(case, mismatch)
    r, ours, data = pair.r, pair.python, pair.fit.problem.data
    if pair.fit.model != "CJSMixture" or r.n == ours.n:
        return False
    if not np.isclose(r.n - ours.n, data.animals @ (data.codes[:, -1] > 0)):
        return False
    if part == "AICc":
        return r.npar == ours.npar and all(has_criterion(x, part, r.npar) for x in (r, ours))
    return part == "n" or (part == "AICc.unadjusted" and pair.counts_hold(part))


def _negative_correction(case: Case, mismatch: Mismatch) -> bool:
    pair, part = _agreeing(case, mismatch)
    npar = pair.r.npar if part == "AICc" else counted(pair.r)
    too_many = npar > pair.r.n - 1
    return too_many and has_criterion(pair.r, part, npar) and mismatch.python == np.inf


def _miscounts(case: Case, mismatch: Mismatch) -> bool:
    """MARK's count is not one that the curvature at its betas could give."""
    pair, part = _agreeing(case, mismatch)
    follows = part in ("npar.unadjusted", "AICc.unadjusted", "singular", "deviance.df")
    return follows and counted(pair.r) not in pair.theirs.counts and pair.counts_hold(part)


def _other_count_in_aicc(case: Case, mismatch: Mismatch) -> bool:
    """R's AICc rests on MARK's count, or on the betas that MARK moved from 0."""
    pair, part = _agreeing(case, mismatch)
    r, ours = pair.r, pair.python
    if part not in ("npar", "AICc") or r.npar == ours.npar:
        return False
    if case.argument("adjust", True):
        counts = (r.npar, ours.npar) == (np.count_nonzero(r.beta["estimate"]), len(r.beta))
    else:
        counts = (r.npar, ours.npar) == (counted(r), counted(ours)) and pair.counts_hold(part)
    criteria = has_criterion(r, "AICc", r.npar) and has_criterion(ours, "AICc", ours.npar, False)
    return counts and criteria


def _aicc_of_the_second_count(case: Case, mismatch: Mismatch) -> bool:
    pair = _agreeing(case, mismatch)[0]
    r, ours = pair.r, pair.python
    if "AICc.unadjusted" in r or r.npar != ours.npar or not pair.count_in_aicc < r.npar:
        return False
    return len(pair.theirs.counts) > 1 and has_criterion(ours, "AICc", ours.npar, as_r=False)


def _spoiled_error(case: Case, mismatch: Mismatch) -> bool:
    return _agreeing(case, mismatch)[0].has_spoiled_error(locate(case, mismatch)[1], mismatch)


NEGATIVE = "rmark-negative-aicc", "R's AICc has a negative correction: too many parameters"
_COUNT = "mark-count", "MARK counts a beta that has no effect, or leaves out one that has"
FAULTS = (
    Fault(
        "mark-huggins-deviance",
        "MARK's deviance of a Huggins model is too large by 2 ln M!",
        "*results$deviance",
        _keeps_factorials,
    ),
    Fault(
        "mark-displaced-beta",
        "MARK gave N with its last beta still a step away from the estimate",
        "*results$derived$*",
        _left_a_beta_displaced,
    ),
    Fault(
        "mark-mixture-sample-size",
        "MARK's sample size for CJSMixture counts the last occasion, unlike that for CJS",
        "*results$*",
        _counts_the_last_occasion,
    ),
    Fault(
        "mark-singular-errors",
        "a parameter that cannot be estimated has spoiled MARK's error for one that can",
        "*results$*",
        _spoiled_error,
    ),
    Fault(
        "rmark-two-counts",
        "RMark has one of MARK's two counts of parameters, and the AICc of the other",
        "*results$AICc",
        _aicc_of_the_second_count,
    ),
    Fault(*NEGATIVE, "*results$AICc*", _negative_correction),
    Fault(*_COUNT, "*results$*", _miscounts),
    Fault(*_COUNT, "*results$*", _other_count_in_aicc),
)
