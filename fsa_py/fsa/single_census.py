"""The Petersen family: one marking, and one sample that follows it."""

import itertools
import string
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.arrays import Bools, Floats
from fsa_py.core.errors import DataWarning, FsaWarning, InputError, listing, warn
from fsa_py.core.plotting import axes, plain
from fsa_py.core.rformat import as_character, r_round
from fsa_py.data.counts import as_counts, flag, fractional, refuse, same_length
from fsa_py.estimators import closed
from fsa_py.estimators.intervals import z_value
from fsa_py.estimators.mark_loss import widened
from fsa_py.fsa import drawing, tag_loss
from fsa_py.fsa.conventions import as_list, chosen_level, decimals, limit_labels, table
from fsa_py.fsa.distributions import BINOMIAL, POISSON, check_hypergeometric
from fsa_py.fsa.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DISTRIBUTIONS = ("suggested", "binomial", "hypergeometric", "normal", "Poisson")


class MrClosed1(Result):
    """A two-sample estimate, or one for each of several groups.

    Attributes
    ----------
    N
        The estimate, M1 n1/m1 − cf.
    M, n, m, M1, n1, m1, cf
        The counts, the same after the method's adjustment, and its final correction.
    labels, method, methodLbl
        The groups' names, and the method's name and description.
    losses, M_given
        Only with tag loss or handling mortality: their rates, and `M` before the correction.
    """

    r_class = "mrClosed1"

    def _counts(self) -> Floats:
        """(3, groups): M, n and m."""
        return np.array([self.M, self.n, self.m], float).reshape(3, -1)

    def _labels(self) -> list[str] | None:
        return None if self.labels is None else [as_character(x) for x in as_list(self.labels)]

    def _loss_covariance(self) -> Floats:
        """(groups, groups): the relative error that lost marks add to the estimates."""
        M = np.maximum(self._counts()[0], 1)
        given = np.atleast_1d(self.get("M.given", M))
        of_marks = tag_loss.retention(self.get("losses")).covariance(given)
        return np.asarray(of_marks / np.outer(M, M))

    @np.errstate(invalid="ignore")
    def _se(self) -> Floats:
        M, n, m = self._counts()
        variance = closed.two_sample_variance(M, n, m, self.method)
        if "losses" in self:
            variance = variance + np.square(self.N) * self._loss_covariance().diagonal()
        return np.sqrt(variance)

    def _shared_variance(self) -> float:
        """What the groups' common rates of loss add to the variance of their total."""
        if "losses" not in self:
            return 0.0
        between = np.outer(self.N, self.N) * self._loss_covariance()
        return float(2 * np.triu(between, 1).sum())

    @checked(incl_inputs="verbose")
    def summary(
        self, digits: int = 0, incl_SE: bool = False, incl_all: bool = True, verbose: bool = False
    ) -> pd.DataFrame:
        """N to `digits` decimals, and if `incl_SE` its standard error to one more.

        With several groups, `incl_all` adds their total as the row "All". `verbose` first prints
        the method and its inputs.
        """
        digits, labels = decimals(digits), self._labels()
        if flag(verbose, "verbose"):
            print(f"Estimated by {self.methodLbl} from:")
            for label, counts in zip(labels or [""], self._counts().T, strict=True):
                M, n, m = map(as_character, counts)
                print(f"  {label}{': ' * bool(label)}M={M}, n={n}, m={m}")
            if "losses" in self:
                print(tag_loss.described(self.losses))
        N, se = r_round(np.atleast_1d(self.N), digits), r_round(self._se(), digits + 1)
        if flag(incl_all, "incl_all") and len(N) > 1:
            # As in FSA, the total is that of the rounded figures.
            of_total = r_round(np.sqrt(se @ se + self._shared_variance()), digits + 1)
            N, se = np.append(N, N.sum()), np.append(se, of_total)
            labels = [*(labels or []), "All"]
        if flag(incl_SE, "incl_SE"):
            return table(np.column_stack([N, se]), ["N", "SE"], labels)
        return table(N, ["N"], labels)

    @checked(ci_type="type", incl_inputs="verbose")
    def confint(
        self,
        parm: object = None,
        level: float | None = None,
        conf_level: float = 0.95,
        digits: int = 0,
        type: str = "suggested",
        bin_type: str = "wilson",
        poi_type: str = "exact",
        incl_all: bool = True,
        verbose: bool = False,
    ) -> pd.DataFrame:
        """The limits of N, to `digits` decimals.

        `type` is "binomial", "hypergeometric", "normal", "Poisson", or "suggested" for Seber's
        choice among them; `bin_type` and `poi_type` are as in `binCI` and `poiCI`. With several
        groups, `incl_all` adds normal limits for their total. `verbose` prints what was used.
        """
        warn_of_parm(parm)
        level, labels = chosen_level(level, conf_level), self._labels()
        methods = {
            "binomial": match_arg(bin_type, BINOMIAL, "bin_type"),
            "Poisson": match_arg(poi_type, POISSON, "poi_type"),
        }
        used = self._distributions(match_arg(type, DISTRIBUTIONS, "type"))
        self._check_counts_suit(used)
        limits = self._limits(level, used, methods)
        warn_of_limits(np.atleast_1d(self.N), limits, labels)
        if flag(incl_all, "incl_all") and len(used) > 1:
            N, se = self.summary(incl_SE=True).iloc[-1]
            limits = np.vstack([limits, [N - z_value(level) * se, N + z_value(level) * se]])
            labels, used = [*(labels or []), "All"], [*used, "normal"]
        if flag(verbose, "verbose"):
            for label, name in zip(labels or [""], used, strict=True):
                variant = f" ({methods[name]} method)" if name in methods else ""
                print(f"{label}{': ' * bool(label)}Limits from the {name}{variant} distribution.")
        return table(r_round(limits, decimals(digits)), limit_labels(level), labels)

    def _distributions(self, asked: str) -> list[str]:
        return [
            closed.suggested_distribution(n, m) if asked == "suggested" else asked
            for _, n, m in self._counts().T
        ]

    def _counts_for(self, distributions: list[str]) -> list[tuple[Floats, str]]:
        """Each group's counts and distribution; a hypergeometric one needs whole marks left."""
        counts = self._counts()
        if "losses" in self:
            whole = np.array(distributions) == "hypergeometric"
            counts[0] = np.where(whole, np.rint(counts[0]), counts[0])
        return list(zip(counts.T, distributions, strict=True))

    def _check_counts_suit(self, distributions: list[str]) -> None:
        for (M, n, m), name in self._counts_for(distributions):
            discrete = {"hypergeometric": [M, n, m], "binomial": [n, m], "Poisson": [m]}
            if fractional(np.array(discrete.get(name, []))).any():
                raise InputError(f"The {name} limits need whole counts; use type='normal'.")
            if name == "hypergeometric":
                check_hypergeometric(M, n, m)

    def _limits(self, level: float, distributions: list[str], methods: dict[str, str]) -> Floats:
        limits = np.array(
            [
                closed.two_sample_limits(counts, self.method, level, name, methods.get(name, ""))
                for counts, name in self._counts_for(distributions)
            ]
        )
        if "losses" not in self:
            return limits
        cv = np.sqrt(self._loss_covariance().diagonal())
        return widened(np.atleast_1d(self.N), limits, cv, z_value(level))

    @checked()
    def coef(self) -> "pd.Series[float]":
        """The unrounded estimate, named "N" or by group."""
        return pd.Series(np.atleast_1d(self.N), index=self._labels() or ["N"], copy=True)

    def to_frame(self, conf_level: float = 0.95) -> pd.DataFrame:
        """One row a group: parameter, group if there are labels, estimate, se, lcl, ucl."""
        usual = {"binomial": "wilson", "Poisson": "exact"}
        limits = self._limits(
            chosen_level(None, conf_level), self._distributions("suggested"), usual
        )
        group = {} if self.labels is None else {"group": self._labels()}
        estimates = {"estimate": np.atleast_1d(self.N), "se": self._se()}
        return pd.DataFrame(
            {"parameter": "N", **group, **estimates, "lcl": limits[:, 0], "ucl": limits[:, 1]}
        )

    def _title(self) -> str:
        return f"{self.method} estimate with 95% limits"

    @checked()
    def plot(self, *, ax: "Axes | None" = None, **frame: Any) -> "Axes":
        """Each group's estimate with its suggested 95% interval."""
        ax, rows = axes(ax), self.to_frame()
        note = np.where(np.atleast_1d(self.m) == 0, "no recaptures", "")
        drawing.error_bars(ax, rows.index, rows["estimate"], rows["lcl"], rows["ucl"], note)
        ax.set_xticks(rows.index, [plain(label) for label in self._labels() or ["All"]])
        xlim = (-0.5, len(rows) - 0.5)
        return drawing.finish(
            ax, frame, xlab="Group", ylab="Abundance (N)", main=self._title(), xlim=xlim
        )


def single_census(
    M: Any, n: Any, m: Any, method: str, labels: Any, losses: dict[str, float] | None = None
) -> MrClosed1:
    M, n, m = as_counts(M, "M"), as_counts(n, "n"), as_counts(m, "m")
    same_length(M=M, n=n, m=m)
    names = _letters(len(M)) if labels is None and len(M) > 1 else labels
    if names is not None:
        names = as_list(names)
        if len(names) != len(M):
            raise InputError(f"`labels` has {len(names)} names for {len(M)} groups.")
    refuse(m > n, "There are more recaptures (`m`) than animals caught (`n`)", "row")
    # Bailey's model samples with replacement, so one mark may be seen several times.
    excess = m > M if method != "Bailey" else (m > 0) & (M == 0)
    refuse(excess, "There are more recaptures (`m`) than marked animals (`M`)", "row")
    if (m > M).any():
        warn(
            f"There are more recaptures than marks{_where(m > M, names)}, which is possible only"
            " if animals were counted more than once. Check `M` and `m`.",
            DataWarning,
        )
    if (m == 0).any():
        warn(
            f"There are no recaptures{_where(m == 0, names)}, so the data set no upper bound on N,"
            " whatever the estimate and its limits say. Report only the lower limit, or sample"
            " again."
        )
    given = M
    if losses:
        groups = [f"group {name}" for name in names] if names else ["the second sample"]
        # Bailey's recaptures may count an animal twice, and so set no least number of marks.
        M = tag_loss.marks_left(M, m * (method != "Bailey"), tag_loss.retention(losses), groups)
    a, b, c = closed.ADJUSTMENTS[method]
    fields: dict[str, Any] = {"M": M, "n": n, "m": m, "M1": M + a, "n1": n + b, "m1": m + b}
    fields |= {"cf": np.full(len(M), float(c)), "N": closed.two_sample_estimate(M, n, m, method)}
    fields |= {"M.given": given} if losses else {}
    if len(M) == 1:
        fields, names = {key: float(x[0]) for key, x in fields.items()}, names and names[0]
    form = "the 'naive'" if method == "Petersen" else f"{method}'s modification of the"
    about = {"labels": names, "method": method, "methodLbl": f"{form} Petersen method"}
    return MrClosed1(fields | about | ({"losses": losses} if losses else {}))


def _letters(count: int) -> list[str]:
    """A to Z, then AA, AB, ..."""
    words = (
        "".join(word)
        for size in itertools.count(1)
        for word in itertools.product(string.ascii_uppercase, repeat=size)
    )
    return list(itertools.islice(words, count))


def _where(doubtful: Bools, labels: list[Any] | None) -> str:
    return f" in group {listing(itertools.compress(labels, doubtful))}" if labels else ""


def warn_of_parm(parm: object) -> None:
    if parm is not None and as_list(parm) != ["N"]:
        warn("`parm` was not used: N is the only parameter. Name other options.", FsaWarning)


def warn_of_limits(N: Floats, limits: Floats, labels: list[str] | None = None) -> None:
    """Warn unless each of (groups, 2) `limits` is a positive, finite interval around its N."""
    lower, upper = limits.T
    sound = (lower >= 0) & (lower <= N * (1 + 1e-9)) & (upper > N) & np.isfinite(upper)
    if not sound.all():
        warn(
            f"The interval{_where(~sound, labels)} is not a finite, positive range around the"
            " estimate: its approximation fails on these counts. Try another `type`; a negative"
            " upper limit means that there is none."
        )
