"""RMark's tools for histories, definitions, indices and process variance."""

import numpy as np

from fsa_py.crosscheck.mirrors import R_STOPS, Case, Fault, Mirror, Mismatch
from fsa_py.crosscheck.tolerances import MAXIMUM, Tolerance


def _one_history_lost(case: Case, mismatch: Mismatch) -> bool:
    """With one such row, R takes its row and column for two positions in the whole matrix."""
    if not case.argument("marray") or mismatch.aspect != "value":
        return False
    freq = case.argument("x")["freq"]
    lost = (np.asarray(freq) < 0).sum(axis=0)
    return bool(1 in lost or lost.sum() == 1)


_ONE_LOSS = Fault(
    "rmark-marray-one-loss",
    "RMark miscounts the releases when just one history is a loss on capture",
    "*Released",
    _one_history_lost,
)
_NO_BRACKET = Fault(
    "rmark-variance-bracket",
    "RMark stops when the variance or a limit lies outside the range that it searches",
    R_STOPS,
    lambda _, mismatch: "not of opposite sign" in mismatch.r or "root still could" in mismatch.r,
)
_ALWAYS_STOPS = Fault(
    "rmark-nat-surv",
    "RMark's nat.surv stops on every model",
    R_STOPS,
    lambda _, mismatch: 'argument "what" is missing' in mismatch.r,
)
# R finds the logarithm of a variance to 1e-4, and stops anywhere on its way to that of 0.
_VARIANCE = Tolerance("variance from an optimiser", 1e-3, 1e-9)
_UNUSED = {
    "*$leave.unused": "it concerns how RMark writes MARK's input",
}

MIRRORS = (
    Mirror("splitCH", "splitCH", labels=("prefix",)),
    Mirror("collapseCH", "collapseCH", labels=("prefix",)),
    Mirror("summary_ch", "summary_ch", faults=(_ONE_LOSS,)),
    Mirror("setup.model", "setup_model"),
    Mirror("setup.parameters", "setup_parameters", omitted=_UNUSED),
    Mirror("export.MARK", "export_MARK", writes="project.name", ignored=("model",)),
    Mirror("cleanup", "cleanup", ignored=("lx", "prefix")),
    Mirror("extract.indices", "extract_indices"),
    Mirror("find.covariates", "find_covariates"),
    Mirror("fill.covariates", "fill_covariates"),
    Mirror("pop.est", "pop_est"),
    Mirror("logitCI", "logitCI"),
    Mirror("nat.surv", "nat_surv", faults=(_ALWAYS_STOPS,)),
    Mirror("compute.Sn", "compute_Sn", faults=(_ALWAYS_STOPS,)),
    Mirror("var.components", "var_components", faults=(_NO_BRACKET,)),
    Mirror(
        "var.components.reml",
        "var_components_reml",
        {"neglnl": MAXIMUM, "AICc": MAXIMUM, "*": _VARIANCE},
    ),
)
