"""A fit as MARK's binary .vcv file.

The file is a run of Fortran records: a length, a label of eight bytes, the numbers,
and the length again. After a header come the betas, the reals and each derived
quantity, every one as four columns (estimate, error, limits) and a covariance matrix.
"""

import struct
from collections.abc import Iterator

import numpy as np
import pandas as pd

from fsa_py.core.arrays import Floats
from fsa_py.inference.predictor import predict
from fsa_py.results.fit import Fit

_UNKNOWN_SE = 100.0
"""On the link scale, wide enough to give limits that span a parameter's range."""

# The format has no place for a remark, so it stands as the labels of a last, empty table.
_SIGNATURE = ("made by ", "fsa_py, ", "not by  ", "MARK    ")


def vcv_bytes(fit: Fit) -> bytes:
    """The file's content, with the derived quantities that MARK itself reports."""
    results = fit.results
    derived = list(results.derived)[: fit.problem.model.mark_derived]
    longest = max((len(results.derived[name]) for name in derived), default=0)
    sizes = len(results.beta), len(results.real), fit.problem.data.groups, longest
    # In this file MARK gives f0 for POPAN's N, though with the limits of N.
    real = results.real.assign(estimate=results.real["estimate"] - fit.real_values.floor)
    records = [
        _record("BINARY", struct.pack("<4i", *sizes)),
        *_table("BETA", results.beta, beta_covariance(fit)),
        *_table("REAL", real, fit.real_values.vcv),
    ]
    for number, name in enumerate(derived, 1):
        table = results.derived[name]
        records.append(_record(f"DERIVED{number if number > 1 else ''}", _whole(len(table))))
        records += _table("DERV", table, fit.derived_values[name][1].vcv)
    return b"".join([*records, _record("fsa_py", _whole(0)), *map(_record, _SIGNATURE)])


def beta_covariance(fit: Fit) -> Floats:
    """The covariance, made vast along each direction in which confounded reals can slide.

    RMark works out errors anew from this matrix, and drops a model from its averages if
    any entry is NaN. A generalised inverse alone would give a confounded real a small
    error that looks sound. What is estimable does not move that way, and keeps its error.
    """
    estimate, problem = fit.estimate, fit.problem
    adrift = fit.real_values.undetermined & fit.real_values.confounded
    if not adrift.any():
        return estimate.vcv
    at = predict(problem.design, estimate.beta, problem.covariate_values)
    movement = at.jacobian @ estimate.flat.directions / (np.abs(at.reals) + 0.01)[:, None]
    _, sizes, axes = np.linalg.svd(np.nan_to_num(movement[adrift]), full_matrices=False)
    ridge = estimate.flat.directions @ axes[sizes > 1e-3].T
    return np.asarray(estimate.vcv + _UNKNOWN_SE**2 * ridge @ ridge.T)


def _table(kind: str, table: pd.DataFrame, covariance: Floats) -> Iterator[bytes]:
    for label, column in {"PAR": "estimate", "SE": "se", "LCI": "lcl", "UCI": "ucl"}.items():
        yield _record(f"{kind} {label}", table[column].to_numpy("<f8").tobytes())
    for number, row in enumerate(covariance, 1):
        yield _record(f"ROW{number:5d}", row.astype("<f8").tobytes())


def _record(label: str, content: bytes = b"") -> bytes:
    length = _whole(8 + len(content))
    return length + label.ljust(8).encode("ascii") + content + length


def _whole(number: int) -> bytes:
    return struct.pack("<i", number)
