"""What MARK and RMark get wrong in the figures of a whole fit: its deviance, count and AICc."""

import numpy as np
from scipy.special import gammaln

from fsa_py.crosscheck.mirrors import Case, Fault, Mismatch
from fsa_py.crosscheck.packages.rmark.audit import counted
from fsa_py.crosscheck.packages.rmark.fits import Pair, has_criterion, locate
from fsa_py.crosscheck.tolerances import SAME_MAXIMUM

_HUGGINS = ("Huggins", "HugHet", "HugFullHet", "RDHuggins")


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
