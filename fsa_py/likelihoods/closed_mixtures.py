"""Closed populations whose animals fall into latent classes, each with its own p and c.

With wₘ(h) the chance of history h in class m, and p*ₘ that of being caught at all,

    P(h) = Σₘ piₘ wₘ(h),   p* = Σₘ piₘ p*ₘ.

The full likelihood is ln N! − ln f0! + f0 ln(1 − p*) + Σ ln P(h), with N = n + f0. Huggins's form
is Σ ln[P(h) / p*], with N = Σ 1 / p*. In HetClosed and HugHet a class has one chance of capture
throughout. The chain's state is the class, which never changes.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
import scipy

from fsa_py.core.arrays import Bools, Floats, Ints
from fsa_py.core.errors import EstimateWarning, FsaWarning, InputError, listing
from fsa_py.data.encodings import Codes
from fsa_py.kernels import hidden_markov as kernel
from fsa_py.kernels.hidden_markov import Chain, Sequences
from fsa_py.likelihoods import mixtures
from fsa_py.likelihoods.by_history import ByHistory
from fsa_py.likelihoods.closed import CLOSED
from fsa_py.likelihoods.closed_captures import C, P
from fsa_py.likelihoods.closed_session import (
    MISSED_AGAIN,
    RECAPTURE,
    capture_events,
    draw_captures,
    ever_caught,
    rough_capture,
)
from fsa_py.likelihoods.counts import saturated_histories
from fsa_py.likelihoods.huggins import HUGGINS, horvitz_thompson
from fsa_py.likelihoods.model import Loglik, Model, Parameter, Pullback, Quantity, Reals
from fsa_py.likelihoods.multinomials import Multinomials, of_histories
from fsa_py.likelihoods.terms import flattened, log_term, never_seen, padded

_PI = replace(mixtures.PI, clocks=())
_CONSTANT = (_PI, replace(P, covers="once", axes=("mixture",), clocks=("time",)))
_VARYING = (_PI, replace(P, axes=("mixture",)), replace(C, axes=("mixture",)))
_F0 = CLOSED.parameters[-1]

_HARDLY_CAUGHT = 0.3  # a class's chance of being caught at all
_DRIVES_N = 0.25  # the share of N that its animals never caught make up


class HugginsMixture(ByHistory):
    batched = True
    parameters: ClassVar[tuple[Parameter, ...]] = _VARYING
    splits_by_dots = True
    multimodal = True
    simpler: ClassVar[str] = "Huggins"

    def prepare(self) -> None:
        self.events = capture_events(self.data)
        end = self.data.occasions - 1
        self.sequences = Sequences(self.events, 0, end, self.pattern, 0, self.weight)
        self.seen = self.by_pattern(np.ones(len(self.weight)))
        self.sample_size = float(self.data.animals.sum() * self.data.occasions)
        self.rates = [each.name for each in self.parameters if each.name in ("p", "c")]

    def chances(self, reals: Reals) -> tuple[Floats, Floats]:
        """p and c, each (..., patterns, classes, occasions)."""
        if "c" in reals:
            return reals["p"], padded(reals["c"], before=0.0)
        p = np.repeat(reals["p"], self.data.occasions, axis=-1)
        return p, p

    def chain(self, reals: Reals) -> Chain:
        p, c = (each.swapaxes(-1, -2) for each in self.chances(reals))
        classes, steps = self.dimensions.mixtures, self.data.occasions
        stays = np.broadcast_to(np.eye(classes), (1, steps - 1, classes, classes))
        observation = np.stack([1 - p, p, 1 - c, c], axis=-1)
        return Chain(mixtures.shares(reals["pi"])[..., None, :], stays, observation)

    def caught_by_class(self, reals: Reals) -> tuple[Floats, Floats]:
        """p*ₘ, (..., patterns, classes), and its gradient in p."""
        sampled = self.sampled[:, None]
        caught, slope = ever_caught(self.chances(reals)[0] * sampled)
        return caught, slope * sampled

    def caught(self, reals: Reals) -> Floats:
        """p*, (..., patterns)."""
        return np.asarray((mixtures.shares(reals["pi"]) * self.caught_by_class(reals)[0]).sum(-1))

    def evaluate(self, reals: Reals) -> tuple[Loglik, Reals]:
        seen, slopes = kernel.loglik(self.chain(reals), self.sequences)
        shares, (by_class, slope) = mixtures.shares(reals["pi"]), self.caught_by_class(reals)
        unseen, d_caught, gradient = self.unseen(reals, (shares * by_class).sum(axis=-1))
        d_caught, events = d_caught[..., None], slopes.observation.swapaxes(-2, -3)
        gradient["pi"] = mixtures.shares_gradient(slopes.initial[..., 0, :] + d_caught * by_class)
        d_p = events[..., 1] - events[..., 0] + (d_caught * shares)[..., None] * slope
        d_c = events[..., 3] - events[..., 2]
        if "c" in reals:
            return seen + unseen, gradient | {"p": d_p, "c": d_c[..., 1:]}
        return seen + unseen, gradient | {"p": (d_p + d_c).sum(axis=-1)}

    def unseen(self, reals: Reals, caught: Floats) -> tuple[Floats, Floats, Reals]:
        """The term for the animals never seen, and its gradients in p* and in other reals."""
        given, d_given = log_term(self.seen, caught)
        return -given, -d_given, {}

    def constraints(self, reals: Reals) -> tuple[Floats, Pullback] | None:
        return mixtures.last_share(reals)

    def impossible(self, reals: Reals) -> Bools:
        logs = kernel.log_probabilities(self.chain(self.shaped(reals)), self.sequences)
        return np.asarray(logs == -np.inf)

    def _start(self, pi: Floats | float, spread: float) -> dict[str, Floats | float]:
        counts = (self.by_pattern(self.events == kind) for kind in (RECAPTURE, MISSED_AGAIN))
        p = mixtures.spread(rough_capture(*counts), self.dimensions.mixtures, spread)
        columns = {name: self.cells[name].shape[1] // len(p) for name in self.rates}
        return {"pi": pi, **{name: np.repeat(p, size) for name, size in columns.items()}}

    def start(self) -> dict[str, Floats | float]:
        return self._start(1 / self.dimensions.mixtures, 1.5)

    def further_starts(self) -> list[Mapping[str, Floats | float]]:
        shares = mixtures.rival_shares(self.dimensions.mixtures)
        return [self._start(pi, spread) for pi in shares for spread in (2.0, 5.0)]

    def relabelled(self, reals: Reals, by_group: bool = False) -> Reals | None:
        return mixtures.in_order(self.shaped(reals), self.rates, self.patterns.group * by_group)

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        caught = self.caught(self.shaped(reals))
        return horvitz_thompson(self.patterns.group, self.data.groups, self.seen, caught)

    def saturated(self) -> tuple[float, int]:
        return saturated_histories(self.data, given_first=False)

    def multinomials(self, reals: Reals, inside: Reals) -> Multinomials:
        """One for each group and set of dots, given that the animal was seen."""
        sampled = self.sampled[self.pattern]
        logs = kernel.log_probabilities(self.chain(reals), self.sequences)
        logs = logs - np.log(self.caught(reals))[self.pattern]
        return of_histories(self.data, [*sampled.T], logs, lambda i: 2.0 ** sampled[i].sum() - 1)

    def deviance(self, reals: Reals) -> float:
        reals = self.shaped(reals)
        histories = kernel.loglik(self.chain(reals), self.sequences)[0]
        loglik = histories - log_term(self.seen, self.caught(reals))[0]
        return -2 * float(loglik) - saturated_histories(self.data, given_first=False)[0]

    def draw(self, reals: Reals, rows: Ints, seen: bool, random: np.random.Generator) -> Codes:
        pattern = self.pattern[rows]
        weights = mixtures.shares(reals["pi"]).clip(0) * self.caught_by_class(reals)[0] ** seen
        below = np.cumsum(weights / weights.sum(axis=1, keepdims=True), axis=1)[pattern, :-1]
        member = (below < random.random((len(rows), 1))).sum(axis=1)
        p, c = (each[pattern, member] * self.sampled[pattern] for each in self.chances(reals))
        return draw_captures(p, c[:, 1:], np.full(len(rows), seen), random)

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        reals = self.shaped(reals)
        if collapsed := mixtures.collapse_warnings(reals, self.rates, self.simpler):
            return collapsed
        by_class = self.caught_by_class(reals)[0]
        stands_for = self.seen / np.maximum(self.caught(reals), 1e-300)
        members = mixtures.shares(reals["pi"]) * stands_for[:, None]
        size, caught = self.by_group(members), self.by_group(members * by_class)
        hardly = caught < _HARDLY_CAUGHT * size
        drives = hardly & (size - caught > _DRIVES_N * size.sum(axis=1, keepdims=True))
        if not drives.any():
            return []
        group, member = np.argwhere(drives)[0]
        return [
            EstimateWarning(
                f"Abundance rests on class {member + 1}, which is hardly ever caught: only "
                f"{caught[group, member] / size[group, member]:.1%} of its animals are seen at "
                f"all, yet it makes up {size[group, member] / size[group].sum():.0%} of N. Other "
                "mixtures could fit as well with a very different N, and the limits do not allow "
                f"for that. Compare model {self.simpler}, which gives a lower bound."
            )
        ]


class FullMixture(HugginsMixture):
    batched = True
    parameters: ClassVar[tuple[Parameter, ...]] = (*_VARYING, _F0)
    simpler = "Closed"

    def prepare(self) -> None:
        if self.data.covariates:
            raise InputError(
                f"This model cannot use the individual covariates {listing(self.data.covariates)}, "
                "since the animals never caught have none. Use model HugHet or HugFullHet."
            )
        super().prepare()
        # Any varied histories show whether the parameters can move without changing their chances.
        steps, patterns = self.data.occasions, np.arange(len(self.patterns))
        random = np.random.default_rng(0)
        caught = random.random((300, steps)) < random.random((300, 1))
        caught = np.unique(np.r_[np.eye(steps, dtype=bool), caught[caught.any(axis=1)]], axis=0)
        probes = replace(self.data, codes=caught.astype(np.int8), lost=np.zeros(len(caught), bool))
        events = np.tile(capture_events(probes), (len(patterns), 1))
        self._probes = Sequences(events, 0, steps - 1, np.repeat(patterns, len(caught)), 0, 1.0)

    def unseen(self, reals: Reals, caught: Floats) -> tuple[Floats, Floats, Reals]:
        term, d_f0, d_caught = never_seen(self.seen, reals["f0"][..., 0], caught[..., None])
        return term, d_caught[..., 0], {"f0": d_f0[..., None]}

    def _start(self, pi: Floats | float, spread: float) -> dict[str, Floats | float]:
        rough = super()._start(pi, spread)
        reals = {name: np.broadcast_to(x, self.cells[name].shape) for name, x in rough.items()}
        caught = self.caught(self.shaped(reals)).clip(0.02)
        return rough | {"f0": (1 + self.seen * (1 - caught) / caught)[:, None]}

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        seen = self.seen[:, None]
        return {"N Population Size": Quantity(seen + reals["f0"], first=None, floor=seen)}

    def expected(self, reals: Reals) -> Floats:
        logs = kernel.log_probabilities(self.chain(self.shaped(reals)), self._probes)
        chances = np.exp(logs).reshape(*reals["f0"].shape[:-1], -1)
        return flattened((self.seen[:, None] + reals["f0"]) * chances)

    def saturated(self) -> tuple[float, int]:
        neg2lnl, histories = super().saturated()
        return neg2lnl - 2 * float(scipy.special.gammaln(self.seen + 1).sum()), histories


class ConstantHugginsMixture(HugginsMixture):
    batched = True
    parameters = _CONSTANT


class ConstantFullMixture(FullMixture):
    batched = True
    parameters = (*_CONSTANT, _F0)


def _mixed(name: str, simpler: Model, likelihood: type[HugginsMixture]) -> Model:
    """In the family of the model that it contains, so that their AICc can be compared."""
    return replace(
        simpler,
        name=name,
        data_type=name,
        parameters=likelihood.parameters,
        likelihood=likelihood,
        mixtures=2,
    )


HET_CLOSED = _mixed("HetClosed", CLOSED, ConstantFullMixture)
FULL_HET = _mixed("FullHet", CLOSED, FullMixture)
HUG_HET = _mixed("HugHet", HUGGINS, ConstantHugginsMixture)
HUG_FULL_HET = _mixed("HugFullHet", HUGGINS, HugginsMixture)
