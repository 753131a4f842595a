"""The models that `mark` and MARK's job files can name."""

import re
from collections.abc import Collection

from fsa_py.core.errors import InputError, listing, suggestion
from fsa_py.likelihoods.burnham import JOLLY
from fsa_py.likelihoods.cjs import CJS
from fsa_py.likelihoods.cjs_mixture import CJS_MIXTURE
from fsa_py.likelihoods.cjs_random import CJS_RANDOM
from fsa_py.likelihoods.closed import CLOSED
from fsa_py.likelihoods.closed_mixtures import FULL_HET, HET_CLOSED, HUG_FULL_HET, HUG_HET
from fsa_py.likelihoods.huggins import HUGGINS
from fsa_py.likelihoods.known_fate import KNOWN
from fsa_py.likelihoods.linkbarker import LINK_BARKER
from fsa_py.likelihoods.live_dead import BURNHAM
from fsa_py.likelihoods.model import Model
from fsa_py.likelihoods.multistate import MULTISTRATA
from fsa_py.likelihoods.popan import POPAN
from fsa_py.likelihoods.pradlambda import PRADLAMBDA
from fsa_py.likelihoods.pradrec import PRADREC
from fsa_py.likelihoods.pradsen import PRADSEN
from fsa_py.likelihoods.robust import RD_HUGGINS, ROBUST

MODELS = {
    model.name: model
    for model in (
        *(CJS, POPAN, LINK_BARKER, PRADREC, PRADLAMBDA, PRADSEN, JOLLY, CLOSED, HUGGINS),
        *(MULTISTRATA, ROBUST, RD_HUGGINS, HET_CLOSED, FULL_HET, HUG_HET, HUG_FULL_HET),
        *(CJS_MIXTURE, CJS_RANDOM, KNOWN, BURNHAM),
    )
}

# For the models that we lack, the nearest that we have, by the first pattern that its name fits.
_NEAREST = {
    "Occ|Density|MR": None,
    "^RD.*MS|^MS|CRDMS|ORDMS|HidMarkov": "Multistrata",
    "^RD.*Hug|^RDH": "RDHuggins",
    "^RD": "Robust",
    "Nest": "Known",
    "Barker|Recovery|Brownie|BTO|Dead|Burnham": "Burnham",
    "Prad": "Pradlambda",
    "POPAN": "POPAN",
    "Hug": "HugFullHet",
    "Het|Closed": "FullHet",
    "CJS|Live": "CJS",
}


def find_model(name: str) -> Model:
    """The model of this name in RMark."""
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"Model '{name}' is not supported.{alternatives(str(name), MODELS)}")
    return MODELS[name]


def alternatives(name: str, known: Collection[str]) -> str:
    """What to try in place of a model or data type that is not among those `known`."""
    fitting = (nearest for pattern, nearest in _NEAREST.items() if re.search(pattern, name))
    if nearest := next(fitting, None):
        return f" The nearest model that is supported is {nearest}. All are: {listing(known, 30)}."
    hint = suggestion(name, known)
    return hint if "choices" in hint else f"{hint} The models are {listing(known, 30)}."
