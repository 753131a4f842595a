"""Known fates, as with radio tags: each interval at risk is a trial with the chance S ^ interval.

    ln L = Σⱼ survivedⱼ ln Sⱼ + diedⱼ ln(1 − Sⱼ)

The pair 10 is an interval survived and 11 a death. With 00 the animal was not followed, so it
may enter late, be censored, and enter again.
"""

from typing import Any

import numpy as np

from fsa_py.core.arrays import Bools, Ints, sum_by
from fsa_py.core.errors import DataWarning, FsaWarning, InputError, listing
from fsa_py.data.encodings import ALIVE, ALIVE_THEN_DEAD, LIVE_DEAD, Codes
from fsa_py.likelihoods.by_history import ByHistory
from fsa_py.likelihoods.model import Loglik, Model, Parameter, Quantity, Reals
from fsa_py.likelihoods.multinomials import Multinomials
from fsa_py.likelihoods.terms import bernoulli, over_intervals


class KnownFate(ByHistory):
    parameters = (Parameter("S", "logit", "occasions", first=1, default=1.0, compounds=True),)
    encoding = LIVE_DEAD
    batched = True

    def prepare(self) -> None:
        codes = self.data.codes
        self.at_risk = LIVE_DEAD.alive(codes) > 0
        if (odd := ((codes > 0) & ~self.at_risk).any(axis=1)).any():
            raise InputError(
                f"The histories {self._named(odd)} hold a death in an interval that the animal "
                "did not begin alive. With known fates a pair is 10 (survived), 11 (died) or 00 "
                "(not followed). For animals found dead later, use model Burnham."
            )
        self.survived, self.died = (self.by_pattern(codes == x) for x in (ALIVE, ALIVE_THEN_DEAD))
        self.sample_size = float(self.data.animals @ self.at_risk.sum(axis=1))

    def _named(self, rows: Any) -> str:
        return listing(dict.fromkeys(LIVE_DEAD.write(self.data.codes[rows], self.dimensions)))

    def evaluate(self, reals: Reals) -> tuple[Loglik, Reals]:
        survival, slope = over_intervals(reals["S"], self.intervals)
        loglik, gradient = bernoulli(self.survived, self.died, survival)
        return loglik, {"S": gradient * slope}

    def impossible(self, reals: Reals) -> Bools:
        survival, codes = reals["S"][self.pattern], self.data.codes
        ruled_out = np.where(codes == ALIVE, survival <= 0, survival >= 1) & self.at_risk
        return np.asarray(ruled_out.any(axis=1))

    def start(self) -> dict[str, float]:
        share = (self.survived.sum() + 0.5) / (self.sample_size + 1)
        return {"S": float(share ** (1 / self.intervals.mean()))}

    def derived(self, reals: Reals) -> dict[str, Quantity]:
        whole = (reals["S"][: self.data.groups] ** self.intervals).prod(axis=1, keepdims=True)
        return {"S Overall Survival": Quantity(whole, first=None, interval="logit")}

    def saturated(self) -> tuple[float, int]:
        """A binomial for each group and interval."""
        if self.data.covariates:
            return 0.0, round(self.data.animals.sum())
        fates = (self.data.codes == each for each in (ALIVE, ALIVE_THEN_DEAD))
        group, animals, groups = self.data.group, self.data.animals[:, None], self.data.groups
        survived, died = (sum_by(group, animals * fate, groups) for fate in fates)
        at_risk = survived + died
        share = survived / np.where(at_risk > 0, at_risk, 1.0)
        return -2 * float(bernoulli(survived, died, share)[0]), int((at_risk > 0).sum())

    def multinomials(self, reals: Reals, inside: Reals) -> Multinomials:
        """A binomial for each pattern and interval, unless S is fixed at 0 or 1 there."""
        at_risk, survival = self.survived + self.died, reals["S"] ** self.intervals
        varies = (at_risk > 0) & (inside["S"] > 0) & (inside["S"] < 1)
        observed = np.stack([self.survived, self.died])[:, varies]
        expected = (at_risk * np.stack([survival, 1 - survival]))[:, varies]
        seen, count = observed > 0, int(varies.sum())
        return Multinomials(observed[seen], np.log(expected[seen]), count, 2.0 * count)

    def deviance(self, reals: Reals) -> float:
        return -2 * float(self.loglik(reals)[0]) - self.saturated()[0]

    def draw(self, reals: Reals, rows: Ints, seen: bool, random: np.random.Generator) -> Codes:
        """An animal is followed when it was; one that died would have been, as its group was.

        New animals, which are not yet `seen`, are followed to the end.
        """
        codes = self.data.codes
        died = np.cumsum(codes == ALIVE_THEN_DEAD, axis=1) > 0
        anyone = sum_by(self.data.group, 1.0 * self.at_risk, self.data.groups) > 0
        followed = (self.at_risk | died & anyone[self.data.group])[rows]
        followed |= (np.arange(codes.shape[1]) >= self.first[rows, None]) & (not seen)
        survival = reals["S"][self.pattern[rows]] ** self.intervals
        dies = followed & (random.random(survival.shape) > survival)
        alive = followed & (np.cumsum(dies, axis=1) - dies == 0)
        return np.asarray(alive * np.where(dies, ALIVE_THEN_DEAD, ALIVE), np.int8)

    def fit_warnings(self, reals: Reals) -> list[FsaWarning]:
        died = self.data.codes == ALIVE_THEN_DEAD
        if not (odd := (self.at_risk & (np.cumsum(died, axis=1) > died)).any(axis=1)).any():
            return []
        return [
            DataWarning(
                f"The histories {self._named(odd)} go on after a death (11). Every pair was "
                "counted as it stands. Correct them, with 00 after the death."
            )
        ]


KNOWN = Model(
    name="Known",
    data_type="Known",
    parameters=KnownFate.parameters,
    likelihood=KnownFate,
    family="known fates",
    symbols="01.",
    mark_derived=1,
    encoding=LIVE_DEAD,
)
