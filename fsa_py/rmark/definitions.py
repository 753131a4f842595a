"""`setup_model` and `setup_parameters`: what each model declares, in RMark's terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError, suggestion
from fsa_py.core.rlist import RList
from fsa_py.data.counts import as_count, flag
from fsa_py.likelihoods.registry import find_model
from fsa_py.results.description import declared_fields

_N = ["N Population Size"]
_LAMBDA = ["Lambda Population Change", "log(Lambda) Population Change"]

# MARK's own number for each model, and its labels for what it derives. Nothing is fitted by them.
_IN_MARK: dict[str, tuple[int, list[str]]] = {
    "CJS": (1, []),
    "Burnham": (3, []),
    "Known": (4, ["S Overall Survival"]),
    "Closed": (5, _N),
    "Robust": (7, _N),
    "Multistrata": (9, []),
    "Jolly": (11, []),
    "Huggins": (12, _N),
    "RDHuggins": (13, _N),
    "Pradsen": (15, _LAMBDA),
    "Pradlambda": (16, _LAMBDA),
    "Pradrec": (17, _LAMBDA),
    "POPAN": (19, ["B* Gross Births", "B Net Births", *_N, "Gross N* Population Size"]),
    "HetClosed": (22, _N),
    "FullHet": (23, _N),
    "HugHet": (25, _N),
    "HugFullHet": (26, _N),
    "LinkBarker": (31, _LAMBDA),
    "CJSMixture": (130, []),
    "CJSRandom": (135, []),
}
_ANY_OCCASIONS = 10  # the width of a PIM less the occasions is the same for any number of them


@checked()
def setup_model(model: str, nocc: int, mixtures: int = 1) -> RList:
    """A model's definition, for histories of `nocc` characters.

    `etype` is its data type in MARK. There are `nocc` occasions of `divisor` characters each,
    and `nocc` + `num` intervals. `mixtures=1` stands for the model's default.

    Examples
    --------
    >>> found = setup_model("Burnham", 10)
    >>> found.etype, found.nocc
    ('Both', 5.0)
    """
    chosen, classes = find_model(model), as_count(mixtures, "mixtures", 1)
    encoding, (number, derived) = chosen.encoding, _IN_MARK.get(model, (None, []))
    divisor = 1 + encoding.ends_with_interval
    return RList(
        {
            "MarkNumber": number,
            "model": model,
            "etype": chosen.data_type,
            "robust": encoding.has_sessions,
            "closed": chosen.closed,
            "occupancy": False,
            "derived": chosen.mark_derived > 0,
            "num": 0 if encoding.has_sessions or encoding.ends_with_interval else -1,
            "divisor": divisor,
            "strata": encoding.has_states,
            "mixtures": chosen.mixtures if classes == 1 else classes,
            "nocc": as_count(nocc, "nocc", 1) / divisor,
        }
        | ({"derived_labels": [list(derived)]} if derived else {})
    )


@checked()
def setup_parameters(
    model: str,
    parameters: Mapping[str, Any] | None = None,
    nocc: int | None = None,
    check: bool = False,
    number_of_groups: int = 1,
) -> Any:
    """A model's parameters with their defaults, over which `parameters` takes precedence.

    With `check`, only their names. A PIM begins at occasion 1 + `begin` and has `nocc` + `num`
    columns; where that is always one column, `num` needs `nocc`.

    Examples
    --------
    >>> setup_parameters("POPAN", check=True)
    ['Phi', 'p', 'pent', 'N']
    >>> setup_parameters("POPAN", nocc=6).pent.link
    'mlogit'
    """
    chosen, given = find_model(model), dict(parameters or {})
    names = [each.name for each in chosen.parameters]
    if flag(check, "check"):
        return names
    for name in given.keys() - names:
        raise InputError(f"{model} has no parameter '{name}'.{suggestion(str(name), names)}")
    occasions, found = _ANY_OCCASIONS if nocc is None else as_count(nocc, "nocc", 2), RList()
    for each in chosen.parameters:
        shape = declared_fields(chosen, each, occasions)
        if nocc is None and each.covers == "once" and "session" not in each.axes:
            shape["num"] = np.empty(0)
        sharer = next(
            (other.name for other in chosen.parameters if other.shares == each.name), None
        )
        fields = {name: shape.pop(name) for name in ("begin", "num", "default", "type")}
        fields |= {"pim.type": "all", "link": each.link, "formula": each.formula}
        fields |= {"share": False if sharer else None, "pair": sharer or each.shares, **shape}
        own = given.get(each.name, {})
        if not isinstance(own, str | Mapping):
            raise InputError(f"The specification of {each.name} must be a formula or a dict.")
        found[each.name] = described = RList({"formula": own} if isinstance(own, str) else own)
        described.update({k: x for k, x in fields.items() if x is not None and k not in described})
    return found
