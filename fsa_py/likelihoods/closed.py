"""The closed-population full likelihood, with f0 animals never caught and N = n + f0.

    ln L = ln N! − ln f0! + f0 ln Π(1 − pⱼ) + the histories seen

(Otis, Burnham, White and Anderson, "Statistical inference from capture data on
closed animal populations").
"""

import scipy

from fsa_py.core.arrays import Floats
from fsa_py.core.errors import InputError, listing
from fsa_py.data.histories import Histories
from fsa_py.likelihoods.closed_captures import C, ClosedCaptures, P
from fsa_py.likelihoods.counts import saturated_histories
from fsa_py.likelihoods.model import Loglik, Model, Parameter, Quantity, Reals
from fsa_py.likelihoods.terms import never_seen


class FullLikelihood(ClosedCaptures):
    batched = True
    parameters = (P, C, Parameter("f0", "log", "once", probability=False))

    def __init__(self, data: Histories) -> None:
        if data.covariates:
            raise InputError(
                f"Model Closed cannot use the individual covariates {listing(data.covariates)}, "
                "since the animals never caught have none. Use model Huggins."
            )
        super().__init__(data)

    def loglik(self, reals: Reals) -> tuple[Loglik, Reals]:
        loglik, gradient = self.histories(reals)
        missing, d_f0, d_p = never_seen(self.seen, reals["f0"][..., 0], reals["p"])
        gradient["p"] += d_p
        return loglik + missing, {**gradient, "f0": d_f0[..., None]}

    def start(self) -> dict[str, Floats | float]:
        p = self.rough_capture()
        unseen = (1 - p) ** self.data.occasions
        return {"p": p, "c": p, "f0": 1 + self.seen[:, None] * unseen / (1 - unseen)}

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        seen = self.seen[:, None]
        return {"N Population Size": Quantity(seen + reals["f0"], first=None, floor=seen)}

    def expected(self, reals: Reals) -> Floats:
        return self.first_and_again(reals, self.seen[:, None] + reals["f0"])

    def saturated(self) -> tuple[float, int]:
        neg2lnl, histories = saturated_histories(self.data, given_first=False)
        return neg2lnl - 2 * float(scipy.special.gammaln(self.seen + 1).sum()), histories


CLOSED = Model(
    name="Closed",
    data_type="Closed",
    parameters=FullLikelihood.parameters,
    likelihood=FullLikelihood,
    family="closed population",
    closed=True,
    mark_derived=1,
)
