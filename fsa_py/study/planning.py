"""`design`: the precision to expect from a planned study, and the effort that a CV takes."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.cluster import connected
from fsa_py.core.errors import InputError, listing, warn
from fsa_py.core.parallel import check_workers
from fsa_py.core.plotting import axes
from fsa_py.core.rformat import html_table
from fsa_py.core.rlist import RList
from fsa_py.data.counts import as_count, as_number
from fsa_py.study import plots
from fsa_py.study.effort import LADDERS, MOST_FAILURES, Search
from fsa_py.study.estimates import PARAMETERS
from fsa_py.study.methods import BuiltIn
from fsa_py.study.precision import precision_table, relevant
from fsa_py.study.replicates import Plan, plan_of, run_scenarios

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EFFORTS = {"p": "capture probability", "k": "number of occasions"}


class StudyDesign(RList):
    """What to expect from a planned study.

    Attributes
    ----------
    precision
        At the planned effort, by parameter and method: the `cv`; the median `reported_cv`, which
        is standard error over estimate; the `coverage` of 95% intervals; counts of `boundary`
        fits and `failures`; and the `efficiency` against POPAN. None if `p` was not given.
    effort
        By method, the least `p` or `k` that reaches the wanted CV, and the precision there.
        Where `reached` is False, the row is that of the greatest effort. None without `cv`.
    trials
        The same for every effort that the search tried.
    settings
        The scenario, methods, replicates, seed and goal, as plain data.
    """

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def summary(self) -> pd.DataFrame:
        """The same as `to_frame`."""
        return self.to_frame()

    def to_frame(self) -> pd.DataFrame:
        """`effort` if a CV was asked for, and otherwise `precision`."""
        return pd.DataFrame((self.precision if self.effort is None else self.effort).copy())

    @checked()
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The CV against effort, or else by parameter, with 95% Monte Carlo intervals."""
        ax, goal = axes(ax), self.settings
        if self.effort is None:
            plots.cv_by_parameter(ax, self.precision)
        else:
            plots.cv_by_effort(ax, self.trials, goal["solve_for"], goal["cv"])
            ax.set_xlabel(f"{_EFFORTS[goal['solve_for']].capitalize()} ({goal['solve_for']})")
            ax.set_ylabel(f"CV of {plots.NAMES[goal['parameter']].lower()}")
        return ax

    def tables(self) -> dict[str, tuple[str, pd.DataFrame]]:
        """Whichever of `precision` and `effort` there are, each with its title."""
        goal, found = self.settings, {}
        basis = f"{goal['replicates']} replicates, seed {goal['seed']}"
        basis += f", occasion {goal['occasion']}" if goal["occasion"] else ""
        if self.precision is not None:
            plan = ", ".join(f"{name} = {value}" for name, value in goal["scenario"].items())
            found["precision"] = f"Precision with {plan} ({basis})", self.precision
        if self.effort is not None:
            wanted = f"a CV of {goal['cv']:g} for {goal['parameter']}"
            title = f"Least {_EFFORTS[goal['solve_for']]} that gives {wanted} ({basis})"
            found["effort"] = title, self.effort
        return found

    def __repr__(self) -> str:
        return "\n\n".join(
            f"{title}\n{table.to_string(index=False, float_format=plots.figure_text, na_rep='NA')}"
            for title, table in self.tables().values()
        )

    def _repr_html_(self) -> str:
        return "\n".join(
            html_table(table.set_index(table.columns[0]), title, digits=3)
            for title, table in self.tables().values()
        )


@checked(Phi="phi", reps="replicates")
def design(
    N: int,
    k: int,
    phi: Any = None,
    p: Any = None,
    pent: Any = None,
    *,
    losses: Any = 0.0,
    retention: Any = 1.0,
    time_intervals: Any = None,
    strata: Any = None,
    catchability: Any = None,
    movement: Any = None,
    cv: float | None = None,
    solve_for: str = "p",
    parameter: str = "N",
    occasion: int | None = None,
    methods: Any = ("POPAN", "likelihood"),
    replicates: int = 200,
    seed: int = 1,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: bool = True,
) -> StudyDesign:
    """Simulate a planned study, to learn its precision or the effort that it needs.

    The CV is the root mean squared error over the true value, so it includes any bias. By
    default individual tags (POPAN) are compared with batch marks (the exact likelihood).

    Parameters
    ----------
    N, k, phi, p, pent, losses, retention, time_intervals, strata, catchability, movement
        The planned study, as in `simulate`. When solving for `p`, it may be left out.
    cv
        The wanted CV, such as 0.1.
    solve_for
        "p", from 0.01 to 0.99; or "k", from 3 to 20, with as many entrants before each
        occasion as `N` and `k` imply.
    parameter
        Whose CV it is: "N", "phi", "p" or "superpopulation".
    occasion
        The occasion of interest. By default, abundance is judged over all but the first and last.
    methods, replicates, seed, n_jobs, scheduler, progress
        As in `run`.

    Examples
    --------
    >>> plan = design(N=1000, k=5, phi=0.8, p=0.5, replicates=10, n_jobs=1)
    >>> efficiency = plan.precision.set_index(["method", "parameter"])["efficiency"]
    >>> bool(efficiency["likelihood", "p"] < 1)
    True
    """
    solve_for = match_arg(solve_for, list(LADDERS), "solve_for")
    parameter = match_arg("phi" if parameter == "Phi" else parameter, PARAMETERS, "parameter")
    if p is None and (cv is None or solve_for != "p"):
        raise InputError("Give `p`, or a `cv` for which to find it.")
    if cv is not None and not 0 < (cv := as_number(cv, "cv")) < 1:
        raise InputError(f"`cv` must lie between 0 and 1, such as 0.1 for 10%, not {cv:g}.")
    given = {"N": N, "k": k, "phi": phi, "p": 0.5 if p is None else p, "pent": pent}
    given |= {"losses": losses, "retention": retention, "time_intervals": time_intervals}
    given |= {"strata": strata, "catchability": catchability, "movement": movement}
    plan = plan_of([given], methods, replicates, seed)
    settings = plan.scenarios[0]
    if occasion is not None and (occasion := as_count(occasion, "occasion", 1)) > settings.k:
        raise InputError(f"`occasion` is {occasion}, but there are only {settings.k}.")
    check_workers(n_jobs, scheduler)

    precision = effort = trials = None
    with connected(scheduler) as client:

        def simulate(part: Plan) -> pd.DataFrame:
            title = (
                f"{listing(part.methods)}, {solve_for} = {part.scenarios[0].settings()[solve_for]}"
            )
            return dict(run_scenarios(part, [1], n_jobs, client, title if progress else None))[1]

        if cv is not None:
            effort, trials = Search(plan, solve_for, cv, parameter, occasion, simulate).solve()
        if p is not None:
            rows = relevant(simulate(plan), settings.k, occasion)
            precision = precision_table(rows, list(plan.methods), _tags(plan), plan.replicates)

    planned = {name: x for name, x in settings.settings().items() if name != "p" or p is not None}
    goal = {"cv": cv, "solve_for": solve_for, "parameter": parameter, "occasion": occasion}
    record = {name: value for name, value in plan.settings().items() if name != "scenarios"}
    found = {"precision": precision, "effort": effort, "trials": trials}
    result = StudyDesign(found | {"settings": {"scenario": planned} | record | goal})
    _warn_of_doubts(result, plan.replicates)
    return result


def _tags(plan: Plan) -> str | None:
    """The label of the method that stands for individual tags."""
    methods = plan.methods.items()
    return next(
        (label for label, m in methods if isinstance(m, BuiltIn) and m.name == "POPAN"), None
    )


def _warn_of_doubts(result: StudyDesign, count: int) -> None:
    if result.effort is not None and not result.effort["reached"].all():
        short = result.effort.loc[~result.effort["reached"], "method"]
        warn(
            f"{listing(short)} cannot reach the wanted CV. The row shows the precision at the "
            "greatest effort, which is no recommendation."
        )
    for name, (_, table) in result.tables().items():
        shaky = (table["boundary"] + table["failures"] > MOST_FAILURES * count) | (
            table["cv_mcse"] > table["cv"] / 4
        )
        if (shaky := shaky & np.asarray(table.get("reached", True))).any():
            warn(
                f"In `{name}`, the CV of {listing(table.loc[shaky, 'method'].unique())} is only a "
                "rough guide: many fits failed or lay on a boundary, or a few replicates decide "
                "it. Use more `replicates`, or plan for more recaptures."
            )
