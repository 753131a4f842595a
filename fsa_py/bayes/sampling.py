"""Chains of nutpie's No-U-Turn sampler, each with the quantities of its draws."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsa_py.bayes.extra import require
from fsa_py.bayes.quantities import Drawn, quantities
from fsa_py.bayes.target import Target
from fsa_py.core.arrays import Floats
from fsa_py.core.parallel import each
from fsa_py.core.progress import bar

_STATISTICS = {"energy": "energy", "lp": "logp", "n_steps": "n_steps", "step_size": "step_size"}
_FAR = 20.0  # an impossible point further out than this is a true divergence
_DISPERSION = 1.5  # of the starting points, in posterior standard deviations


@dataclass(eq=False)
class Chain:
    """One chain. The sampler moves in x, where y = centre + root · x.

    Attributes
    ----------
    x, y, gradient, prior_gradient : (draws, size)
        Once it has run: the draws, and the gradients in x of the log-posterior and log-prior.
    statistics : name → (draws,)
    drawn
        Each draw's quantities.
    """

    target: Target
    centre: Floats
    root: Floats
    draws: int
    tune: int
    target_accept: float
    seed: np.random.SeedSequence

    def steps(self) -> Iterator[None]:
        """Run the chain, yielding once for each iteration and once for each draw's quantities."""
        target, random = self.target, np.random.default_rng(self.seed)
        target.restart()
        self._done, self._stopped, shown = 0, False, 0
        nutpie = require("nutpie")
        sampler = nutpie.sample(
            self._model(self._start(random)),
            draws=self.draws,
            tune=self.tune,
            chains=1,
            cores=1,
            seed=int(random.integers(2**63)),
            target_accept=self.target_accept,
            store_gradient=True,
            save_warmup=False,
            progress_bar=False,
            blocking=False,
        )
        trace = None
        try:
            while trace is None:
                try:
                    trace = sampler.wait(timeout=0.1)
                except TimeoutError:
                    trace = None
                done = self._done
                yield from [None] * (done - shown)
                shown = done
        finally:
            if trace is None:
                sampler.cancel()
        self._keep(trace)
        self.y, self.prior_gradient = self.centre + self.x @ self.root.T, np.empty(self.x.shape)
        self.drawn: list[Drawn] = []
        for at, drawn in enumerate(quantities(target, self.y, random)):
            with np.errstate(all="ignore"):
                self.prior_gradient[at] = target.log_prior(self.y[at])[1] @ self.root
            self.drawn.append(drawn)
            yield None

    def _log_density(self, x: Floats) -> tuple[float, Floats]:
        y = self.centre + self.root @ x
        with np.errstate(all="ignore"):
            allowed = not (self.target.slack(y) < 0).any()
            value, gradient = self.target.log_density(y) if allowed else (-np.inf, 0 * x)
        self._stopped |= value == -np.inf and np.abs(x).max() < _FAR
        return value, gradient @ self.root

    def _record(self, x: Floats) -> dict[str, Any]:
        """A draw, and whether its trajectory ended at the edge of the allowed values."""
        stopped, self._stopped = self._stopped, False
        self._done += 1
        return {"x": x.copy(), "stopped": np.array([float(stopped)])}

    def _start(self, random: np.random.Generator) -> Floats:
        x = random.normal(0, _DISPERSION, len(self.centre))
        least = self._log_density(0 * x)[0] - 10 * len(x) - 20
        while not self._log_density(x)[0] > least:
            x /= 2
        return x

    def _model(self, start: Floats) -> Any:
        return require("nutpie.compiled_pyfunc").from_pyfunc(
            len(start),
            lambda: self._log_density,
            lambda *_: self._record,
            [np.dtype("float64")] * 2,
            [start.shape, (1,)],
            ["x", "stopped"],
            make_initial_point_fn=lambda _: start,
        )

    def _keep(self, trace: Any) -> None:
        found = trace.sample_stats
        self.x, self.gradient = trace.posterior["x"].values[0], found["gradient"].values[0]
        self.statistics = {name: found[key].values[0] for name, key in _STATISTICS.items()}
        # To the sampler an edge is a divergence. But it rejects the step, and the draw is sound.
        stopped = trace.posterior["stopped"].values[0, :, 0] > 0
        self.statistics["diverging"] = found["diverging"].values[0].astype(bool) & ~stopped


def run(chains: list[Chain], n_jobs: int, progress: bool) -> list[Chain]:
    """The chains once they have run. They do not depend on `n_jobs`."""
    if n_jobs != 1 and len(chains) > 1:
        return list(each(_finished, chains, n_jobs, "Chains" if progress else None))
    steps = (step for chain in chains for step in chain.steps())
    for _ in bar(steps, "Posterior", sum(one.tune + 2 * one.draws for one in chains), progress):
        pass
    return chains


def _finished(chain: Chain) -> Chain:
    for _ in chain.steps():
        pass
    return chain
