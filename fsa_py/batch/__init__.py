"""Survival, capture and abundance from batch marks."""

from fsa_py.batch.extbatch.calls import (
    batchMarkHmmLL,
    batchMarkOptim,
    batchMarkUnmarkHmmLL,
    batchMarkUnmarkOptim,
)
from fsa_py.batch.extbatch.results import BatchMarkOptim, BatchMarkUnmarkOptim
from fsa_py.batch.fitting import fit, loglik, make_design_data
from fsa_py.batch.goodness import BatchGof, gof
from fsa_py.batch.tables import collapse
from fsa_py.io.shapes.batch import read_batch as read_table

__all__ = [
    "BatchGof",
    "BatchMarkOptim",
    "BatchMarkUnmarkOptim",
    "batchMarkHmmLL",
    "batchMarkOptim",
    "batchMarkUnmarkHmmLL",
    "batchMarkUnmarkOptim",
    "collapse",
    "fit",
    "gof",
    "loglik",
    "make_design_data",
    "read_table",
]
