"""The Cormack-Jolly-Seber model with latent classes, each with its own survival and capture.

An animal belongs to class m with chance piₘ at its first release, and stays in it:

    P(h) = Σₘ piₘ P_CJS(h; Phiₘ, pₘ).

The chain's states are the classes, and then death.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import FsaWarning
from fsa_py.kernels.hidden_markov import Chain
from fsa_py.likelihoods import mixtures
from fsa_py.likelihoods.cjs import CJS
from fsa_py.likelihoods.hidden_markov import (
    ChainPullback,
    HiddenMarkov,
    mortal,
    mortal_gradient,
    sighted,
    sighted_gradient,
)
from fsa_py.likelihoods.model import Pullback, Reals
from fsa_py.likelihoods.terms import over_intervals, padded

_RATES = ("p", "Phi")


class SurvivalMixture(HiddenMarkov):
    batched = True
    parameters = (
        mixtures.PI,
        *(replace(each, formula="~mixture", axes=("mixture",)) for each in CJS.parameters),
    )
    multimodal = True

    def reveals_state(self) -> Bools:
        return np.zeros(2, bool)

    def chain(self, reals: Reals) -> tuple[Chain, ChainPullback]:
        classes = self.dimensions.mixtures
        survival, slope = over_intervals(reals["Phi"], self.intervals)
        survival, stays = survival.swapaxes(-1, -2), np.eye(classes)
        initial = padded(mixtures.shares(reals["pi"]), after=0.0)[..., None, :]
        observation = sighted(reals["p"].swapaxes(-1, -2), classes + 1)

        def pull(gradient: Chain) -> Reals:
            d_survival = mortal_gradient(gradient.transition, survival, stays)[0]
            return {
                "pi": mixtures.shares_gradient(gradient.initial[..., 0, :-1]),
                "Phi": d_survival.swapaxes(-1, -2) * slope,
                "p": sighted_gradient(gradient.observation, classes).swapaxes(-1, -2),
            }

        return Chain(initial, mortal(survival, stays), observation), pull

    def constraints(self, reals: Reals) -> tuple[Floats, Pullback] | None:
        return mixtures.last_share(reals)

    def _start(self, pi: Floats | float, in_phi: float, in_p: float) -> dict[str, Floats | float]:
        classes, columns = self.dimensions.mixtures, self.dimensions.occasions - 1
        phi, p = self.rough_rates(self.data.codes > 0)
        usual = float(self.intervals.mean())
        phi_by_class = mixtures.spread(phi**usual, classes, in_phi) ** (1 / usual)
        return {
            "pi": pi,
            "Phi": np.repeat(phi_by_class, columns),
            "p": np.repeat(mixtures.spread(p, classes, in_p), columns),
        }

    def start(self) -> dict[str, Floats | float]:
        return self._start(1 / self.dimensions.mixtures, 1.0, 1.5)

    def further_starts(self) -> list[Mapping[str, Floats | float]]:
        shares = mixtures.rival_shares(self.dimensions.mixtures)
        return [self._start(pi, in_phi, 2.5) for pi in shares for in_phi in (-2.5, 2.5)]

    def relabelled(self, reals: Reals, by_group: bool = False) -> Reals | None:
        return mixtures.in_order(self.shaped(reals), _RATES, self.patterns.group * by_group)

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        return mixtures.collapse_warnings(self.shaped(reals), _RATES, CJS.name)


CJS_MIXTURE = replace(
    CJS,
    name="CJSMixture",
    data_type="CJSMixture",
    parameters=SurvivalMixture.parameters,
    likelihood=SurvivalMixture,
    mixtures=2,
)
