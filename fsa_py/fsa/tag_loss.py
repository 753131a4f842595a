"""Tag loss and handling mortality as users give them, and tag loss from double tags."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.arrays import Floats
from fsa_py.core.errors import BoundaryWarning, InputError, listing, warn
from fsa_py.core.plotting import axes
from fsa_py.core.rformat import format_table
from fsa_py.data.counts import as_count, as_counts, as_level, as_number
from fsa_py.estimators.intervals import binomial_limits, z_value
from fsa_py.estimators.mark_loss import Retention, double_tag_rates
from fsa_py.fsa import drawing
from fsa_py.fsa.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RATES = ("tag_loss", "tag_loss_se", "handling_mortality", "handling_mortality_se")


class DoubleTags(Result):
    """Tag loss, estimated from animals that were given two tags.

    Attributes
    ----------
    rate, se
        The chance that a marked animal loses every tag, and its standard error.
    estimates
        That rate, after the rate of each kind of tag, with limits.
    """

    def to_frame(self) -> pd.DataFrame:
        """One row a rate: parameter, estimate, se, lcl, ucl."""
        return pd.DataFrame(self.estimates, copy=True)

    def _title(self) -> str:
        return f"Tag loss from double tags, with {100 * self.conf_level:g}% limits"

    def __repr__(self) -> str:
        return f"{self._title()}\n{format_table(self.estimates, 4, row_names=False)}"

    @checked()
    def plot(self, *, ax: "Axes | None" = None, **frame: Any) -> "Axes":
        """Each rate with its limits."""
        ax, rows = axes(ax), self.estimates
        drawing.error_bars(ax, rows.index, rows["estimate"], rows["lcl"], rows["ucl"])
        ax.set_xticks(rows.index, rows["parameter"])
        xlim = (-0.5, len(rows) - 0.5)
        return drawing.finish(ax, frame, xlab="Lost", ylab="Rate", main=self._title(), xlim=xlim)


@checked()
def double_tags(
    both: int, one: Any, *, share_doubled: float = 1, conf_level: float = 0.95
) -> DoubleTags:
    """Estimate tag loss from recaptured animals that were given two tags.

    An animal's tags must be lost independently. Give the result as `tag_loss` to `stratified`
    or `mrClosed`.

    Parameters
    ----------
    both
        The recaptures that still had both tags.
    one
        Those with one tag left. For tags of two kinds, a pair: those with only the first kind,
        and those with only the second.
    share_doubled
        The share of all marked animals that were given two tags. The rest had the first alone.

    Examples
    --------
    >>> round(double_tags(both=81, one=18).rate, 4)
    0.01
    >>> round(double_tags(81, 18, share_doubled=0.2).rate, 4)
    0.082
    """
    pairs, alone = as_count(both, "both"), as_counts(one, "one", whole=True)
    doubled, level = as_number(share_doubled, "share_doubled"), as_level(conf_level)
    if len(alone) > 2:
        raise InputError(f"`one` is one count, or one for each of two tags, not {len(alone)}.")
    if not 0 <= doubled <= 1:
        raise InputError(f"`share_doubled` must lie between 0 and 1, not {doubled:g}.")
    if pairs == 0:
        raise InputError("No recapture kept both tags, so the rate of loss cannot be estimated.")
    rates, se = double_tag_rates(pairs, alone, doubled)
    bounds = np.array([binomial_limits(x, x + pairs, level, "wilson") for x in alone[::-1]])
    if len(alone) == 1:
        bounds = bounds / (2 - bounds)  # the share with one tag is 2L/(1 + L)
    # Two rates are not both at their limits at once, so their product has limits of its own.
    of_all = doubled * bounds[0] * bounds[-1] + (1 - doubled) * bounds[0]
    if len(alone) == 2 and rates[-1] > 0:
        spread = z_value(level) * se[-1] / (rates[-1] * (1 - rates[-1]))
        of_all = 1 / (1 + (1 / rates[-1] - 1) * np.exp([spread, -spread]))
    if not alone.all():
        warn(
            "No recapture had lost a tag" + " of one kind" * bool(alone.any()) + ", so that rate"
            " and its standard error are 0. Try the upper limit as `tag_loss` too.",
            BoundaryWarning,
        )
    names = ["one tag"] if len(alone) == 1 else ["first tag", "second tag"]
    lcl, ucl = np.vstack([bounds, of_all]).T
    rows = {"parameter": [*names, "every tag"], "estimate": rates, "se": se, "lcl": lcl, "ucl": ucl}
    figures = {"rate": float(rates[-1]), "se": float(se[-1]), "estimates": pd.DataFrame(rows)}
    return DoubleTags(figures | {"conf.level": level})


def loss_rates(loss: Any, loss_se: Any, mortality: Any, mortality_se: Any) -> dict[str, float]:
    """The checked rates and errors under the names of `RATES`; empty if there is no loss."""
    if isinstance(loss, DoubleTags):
        if loss_se:
            raise InputError("The result of double_tags() has its error; leave out `tag_loss_se`.")
        loss, loss_se = loss.rate, loss.se
    given = zip(RATES, (loss, loss_se, mortality, mortality_se), strict=True)
    rates = {name: 0.0 if value is None else as_number(value, name) for name, value in given}
    for name, value in rates.items():
        if not 0 <= value < 1:
            raise InputError(
                f"`{name}` must be at least 0 and below 1, such as 0.05 for 5%, not {value:g}."
            )
        if name.endswith("_se") and value and not rates[name[:-3]]:
            raise InputError(f"`{name}` was given without `{name[:-3]}`.")
    return rates if any(rates.values()) else {}


def retention(rates: dict[str, float] | None) -> Retention:
    return Retention.of(*(rates[name] for name in RATES)) if rates else Retention()


def described(rates: dict[str, float]) -> str:
    """A sentence such as "Corrected for tag loss of 0.05 (SE 0.01)."."""
    parts = [
        f"{name.replace('_', ' ')} of {rates[name]:.4g} (SE {rates[name + '_se']:.3g})"
        for name in RATES[::2]
        if rates[name]
    ]
    return f"Corrected for {' and '.join(parts)}."


def marks_left(marked: Floats, recaptured: Floats, kept: Retention, places: list[str]) -> Floats:
    """The marks expected to be at large, but no fewer than were seen again."""
    left = marked * kept.share
    if (short := left < np.minimum(recaptured, marked) - 1e-9).any():
        warn(
            f"More marks were recaptured in {listing(np.array(places)[short])} than the rates of"
            " loss would leave, so the recaptures were taken as all that were left. Check the"
            " rates."
        )
    return np.maximum(left, np.minimum(recaptured, marked))
