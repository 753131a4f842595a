"""The problem that every route builds: data, parameter indices, design matrix, links."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsa_py.core.arrays import Floats, Ints
from fsa_py.data.dimensions import Dimensions
from fsa_py.likelihoods.model import Model


@dataclass(frozen=True, eq=False)
class Design:
    """How betas give real parameters: real = link⁻¹(matrix · beta), unless fixed.

    Attributes
    ----------
    matrix : (reals, betas)
    links : (reals,)
        "logit", "log", "identity", "sin", "loglog", "cloglog", or "mlogit(n)" for set n.
    fixed : (reals,)
        NaN where the real is estimated.
    covariates : expression → (entries, 2)
        The row and column of each entry of `matrix` that is multiplied by an individual
        covariate, or by one of MARK's functions of them such as "product(weight,sex)".
    """

    matrix: Floats
    links: Sequence[str]
    fixed: Floats
    real_labels: Sequence[str]
    beta_labels: Sequence[str]
    covariates: Mapping[str, Ints] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Problem:
    """A model to fit.

    Attributes
    ----------
    data
        What `model.likelihood` takes: `Histories`, or a table of batch marks.
    indices : name → (groups, cells)
        The PIMs: each cell's row of the design, from 0, in the order of `Parameter.cells`.
    covariate_values
        The individual covariates at which reals are reported, such as their means.
    """

    model: Model
    data: Any
    indices: Mapping[str, Ints]
    design: Design
    covariate_values: Mapping[str, float] = field(default_factory=dict)

    @property
    def dimensions(self) -> Dimensions:
        return getattr(self.data, "declared", None) or Dimensions(self.data.occasions)


def split_entries(entries: Sequence[Sequence[str]]) -> tuple[Floats, dict[str, Ints]]:
    """`Design.matrix` and `Design.covariates` of a design matrix written as MARK's text.

    >>> matrix, covariates = split_entries([["1", "weight"], ["1", "0"]])
    >>> matrix.tolist(), covariates["weight"].tolist()
    ([[1.0, 1.0], [1.0, 0.0]], [[0, 1]])
    """
    text = np.asarray(entries, dtype=str)
    distinct, which = np.unique(text, return_inverse=True)
    which = which.reshape(text.shape)
    numbers, covariates = np.ones(len(distinct)), {}
    for index, entry in enumerate(distinct.tolist()):
        try:
            numbers[index] = float(entry)
        except ValueError:
            covariates[entry] = np.argwhere(which == index)
    return numbers[which], covariates
