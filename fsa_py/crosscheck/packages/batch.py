"""extBatchMarking's likelihoods and fits, and the faults in what its fits report."""

from typing import Any

import numpy as np
from scipy.special import logit

from fsa_py import batch
from fsa_py.crosscheck.mirrors import R_STOPS, Case, Fault, Mirror, Mismatch, Optimum, Package
from fsa_py.crosscheck.tolerances import CURVATURE, MAXIMUM, OPTIMISED, Tolerance

# R works these out from estimates rounded to four places, which may round the other way.
FROM_ROUNDED = Tolerance("from rounded estimates", 2e-3, 5e-3)
_EDGE, _VAST = 1e-3, 10  # a distance from a boundary, and an error on the link scale
_FIT = {
    **dict.fromkeys(("ll", "AIC"), MAXIMUM),
    **dict.fromkeys(("exp_rgt*", "rgt_error*", "M", "N", "*_clean*", "z_ave"), FROM_ROUNDED),
    "SE*": CURVATURE,
    "*": OPTIMISED,
}


def _close(r: Any, ours: Any) -> bool:
    """Whether R's numbers are these, wherever both have one."""
    r, ours = np.ravel(np.asarray(r, float)), np.ravel(np.asarray(ours, float))
    both = np.isfinite(r) & np.isfinite(ours)
    return bool(np.allclose(r[both], ours[both], rtol=1e-2, atol=2e-4))


def _in_par_order(case: Case, prefix: str = "") -> Any:
    names = ("p", "phi") if case.argument("choiceModel") == "model2" else ("phi", "p")
    return np.hstack([case.r(prefix + name) for name in names])


def _gives_ll_of_r(case: Case) -> bool:
    """Whether our likelihood, at R's estimates, is R's."""
    least = 2.5e-5  # what R has rounded to 0
    par = logit(np.clip(_in_par_order(case), least, 1 - least))
    names = ("data", "covariate_phi", "covariate_p", "choiceModel")
    given = {name: case.argument(name) for name in names if name in case.call.arguments}
    if "gam" in case.call.result.elements:
        par = np.r_[par, np.log(np.maximum([case.r("lambda"), case.r("gam")], least))]
        bins = case.argument("Umax", 1800), case.argument("nBins", 20)
        ours = batch.batchMarkUnmarkHmmLL(par, Umax=bins[0], nBins=bins[1], **given)
    else:
        ours = batch.batchMarkHmmLL(par, **given)
    # Rounding the estimates matters more, the further they are from the maximum.
    return bool(abs(ours - case.r("ll")) <= 0.005 + 0.05 * (case.r("ll") - case.python.ll))


_OPTIMUM = Optimum("ll", ("*",), lambda case, _: case.once("ll", lambda: _gives_ll_of_r(case)))


def _covariate_left_out(case: Case, mismatch: Mismatch) -> bool:
    """R's probabilities are the inverse logits of `par` alone, and all else follows from them."""
    given = any(case.argument(name) is not None for name in ("covariate_phi", "covariate_p"))
    reported = _in_par_order(case)
    bare = 1 / (1 + np.exp(-case.python.par[: len(reported)]))
    return given and mismatch.field not in ("ll", "AIC") and _close(reported, bare)


def _slopes_out_of_order(case: Case, _: Mismatch) -> bool:
    """In model2, the errors of `par` (p first) meet the slopes of the link with p last."""
    values = np.hstack([case.r("phi"), case.r("p")])
    errors = case.python.SE_par[: len(values)] * values * (1 - values)
    return case.argument("choiceModel") == "model2" and _close(_in_par_order(case, "SE_"), errors)


def _next_capture(case: Case, _: Mismatch) -> bool:
    """Each expected count has the next occasion's p, and the last occasion has none."""
    p, theirs = np.asarray(case.r("p")), np.asarray(case.r("exp_rgt"), float)
    phi = np.broadcast_to(case.r("phi"), p.shape)
    released = np.asarray(case.argument("data"), float)[1:, :1]
    alive = np.triu(released * np.where(np.tri(len(p), k=-1), 1.0, phi).cumprod(axis=1))
    return bool(np.isnan(theirs[:, -1]).all()) and _close(theirs[:, :-1], alive[:, :-1] * p[1:])


def _is_on_the_ridge(case: Case, mismatch: Mismatch) -> bool:
    """Whether it is the last survival or capture of model1, where marks fix only their product."""
    name = mismatch.field.removeprefix("SE_")
    both_vary = np.size(case.r("phi")) > 1 and np.size(case.r("p")) > 1
    return both_vary and name in ("phi", "p") and mismatch.row == np.size(case.r(name))


def _along_the_ridge(case: Case, mismatch: Mismatch) -> bool:
    if "gam" in case.call.result.elements or not _is_on_the_ridge(case, mismatch):
        return False
    ours = case.python
    return _close(case.r("phi")[-1] * case.r("p")[-1], ours.phi[-1] * ours.p[-1])


def _last_error_dropped(case: Case, mismatch: Mismatch) -> bool:
    """R's own `SE` has them all: each survival, each capture, and then lambda and gam."""
    every = case.r("SE")[len(case.r("phi")) : -2]
    complete = len(every) == len(case.python.SE_p)
    return mismatch.aspect == "shape" and complete and _close(case.r("SE_p"), every[:-1])


def _no_error_to_give(case: Case, mismatch: Mismatch) -> bool:
    """R's own estimate is on the ridge or a boundary, or R's own error is vast for its link."""
    if mismatch.aspect != "value" or mismatch.row is None or not np.isnan(mismatch.python):
        return False
    names = ("phi", "p", "lambda", "gam") if mismatch.field == "SE" else (mismatch.field[3:],)
    cells = [(name, value) for name in names for value in np.ravel(case.r(name))]
    name, estimate = cells[mismatch.row - 1]
    slope = estimate * (1 - estimate) if name in ("phi", "p") else estimate
    return bool(slope < _EDGE or mismatch.r > _VAST * slope or _along_the_ridge(case, mismatch))


_FAULTS = (
    Fault("batch-covariates", "R reports without the covariate", "*", _covariate_left_out),
    Fault("batch-model2-errors", "R misorders model2's errors", "SE*", _slopes_out_of_order),
    Fault("batch-singular", "the parameter is not estimable", "SE*", _no_error_to_give),
    Fault("batch-singular", "the parameter is not estimable", "p*", _along_the_ridge),
    Fault(
        "batch-nelder-mead",
        "R's Nelder-Mead option stops",
        R_STOPS,
        lambda case, mismatch: "'maxit' not found" in str(mismatch.r),
    ),
)
_SHIFTED = tuple(
    Fault("batch-expected", "R's expected counts take the next p", field, _next_capture)
    for field in ("exp_rgt*", "rgt_error*")
)
_SHORT = Fault("batch-last-error", "R drops the last p's error", "SE_p", _last_error_dropped)

PACKAGE = Package(
    "extBatchMarking",
    "1.1.0",
    "fsa_py.batch",
    (
        Mirror("batchMarkHmmLL", "batchMarkHmmLL"),
        Mirror("batchMarkUnmarkHmmLL", "batchMarkUnmarkHmmLL"),
        Mirror("batchMarkOptim", "batchMarkOptim", _FIT, (*_FAULTS, *_SHIFTED), _OPTIMUM),
        Mirror("batchMarkUnmarkOptim", "batchMarkUnmarkOptim", _FIT, (*_FAULTS, _SHORT), _OPTIMUM),
        Mirror("plot.batchMarkOptim", ".plot", draws=True),
        Mirror("plot.batchMarkUnmarkOptim", ".plot", draws=True),
    ),
)
