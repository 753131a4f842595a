"""The models that a saved fit may name."""

from fsa_py.batch.design import METHODS
from fsa_py.deck.pims import showing_n
from fsa_py.likelihoods.batch.marked import with_retention
from fsa_py.likelihoods.registry import MODELS

_BATCH = (*METHODS.values(), *map(with_retention, METHODS.values()))

NAMED = {
    **MODELS,
    **{model.name: model for model in _BATCH},
    **{
        f"{name}, showing N": showing_n(model)
        for name, model in MODELS.items()
        if model.closed and model.has_abundance
    },
}
