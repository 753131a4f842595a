"""`run`: methods compared over scenarios, and the study that results."""

from contextlib import closing
from typing import TYPE_CHECKING, Any

import pandas as pd

from fsa_py.core.arguments import checked, match_arg
from fsa_py.core.errors import InputError, listing, warn
from fsa_py.core.files import PathLike
from fsa_py.core.parallel import check_workers
from fsa_py.core.rformat import html_table
from fsa_py.core.rlist import RList
from fsa_py.data.counts import as_count
from fsa_py.study import plots
from fsa_py.study.estimates import PARAMETERS, WHOLE_STUDY
from fsa_py.study.folder import Folder
from fsa_py.study.performance import performance
from fsa_py.study.replicates import FAILED, Plan, plan_of, run_scenarios, sample_of
from fsa_py.study.scenarios import SETTINGS, scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = ["truth", "bias", "rmse", "rmse_mcse", "mean_se", "coverage", "boundary", "failures"]
_MOST_SHOWN = 60


class Study(RList):
    """The results of a simulation study.

    Attributes
    ----------
    scenarios
        The settings of each scenario, numbered from 1.
    replicates
        Every estimate, by scenario, method, replicate, parameter and occasion, with its truth,
        standard error and 95% limits. A fit that failed has one row, with the `reason`.
    performance
        What `summary` returns.
    settings
        The scenarios, methods, number of replicates and seed, as plain data.
    """

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    @checked()
    def summary(self, parameter: str | None = None) -> pd.DataFrame:
        """Bias, RMSE, coverage and mean standard error, each with its Monte Carlo error.

        There is a row for each scenario, method, parameter and occasion. It also counts the
        `estimates`, those with `intervals`, those on a `boundary` or `confounded`, and the
        `failures`: replicates that gave no finite estimate.
        """
        table: pd.DataFrame = self.performance
        if parameter is not None:
            table = table[table["parameter"] == match_arg(parameter, PARAMETERS, "parameter")]
        return table.reset_index(drop=True).copy()

    def to_frame(self) -> pd.DataFrame:
        """Every replicate, beside the settings of its scenario."""
        return _with_settings(self.replicates, self.scenarios)

    def failures(self) -> pd.DataFrame:
        """How many fits failed, by scenario, method and reason."""
        failed = self.replicates[self.replicates["note"] == FAILED]
        counts = failed.groupby(["scenario", "method", "reason"], sort=False).size()
        return pd.DataFrame(counts.rename("fits").reset_index())

    @checked()
    def histories(self, scenario: int, replicate: int) -> pd.DataFrame:
        """One replicate's data, as from `simulate`; both numbers start at 1."""
        return _histories(self.settings, scenario, replicate)

    @checked()
    def plot(
        self, parameter: str | None = None, occasion: int | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Box plots of the estimates by scenario and method, with a line at the truth.

        By default they are of abundance, on the middle occasion.
        """
        return plots.study_boxes(self.replicates, self.settings, parameter, occasion, ax)

    def _title(self) -> str:
        count, methods = len(self.scenarios), listing(self.settings["methods"])
        return (
            f"Simulation study of {methods}: {count} scenario{'s' * (count > 1)}, "
            f"{self.settings['replicates']} replicates, seed {self.settings['seed']}"
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        """The scenarios, and the performance on the middle occasion of each."""
        table = self.performance
        middle = table["occasion"].isna() | (table["occasion"] == (table["k"] + 1) // 2)
        keys = ["scenario", "method", "parameter", "occasion"]
        shown = table.loc[middle.astype(bool), keys + _SHOWN].astype({"occasion": "string"})
        shown = shown.fillna({"occasion": ""})
        shown[_SHOWN[:6]] = shown[_SHOWN[:6]].map(plots.figure_text)
        return {"Scenarios": self.scenarios.reset_index(), "Performance": shown}

    def __repr__(self) -> str:
        tables = (
            table.to_string(index=False, max_rows=_MOST_SHOWN) for table in self._tables().values()
        )
        more = "Of the occasions, only the middle one is shown; the summary has them all."
        by_occasion = bool(self.performance["occasion"].notna().any())
        return "\n\n".join([self._title(), *tables, *[more] * by_occasion])

    def _repr_html_(self) -> str:
        scenarios, shown = self._tables().values()
        return html_table(scenarios.set_index("scenario"), self._title()) + html_table(
            shown.set_index("scenario"), "Performance, of the occasions only the middle one"
        )


def _histories(settings: dict[str, Any], number: Any, replicate: Any) -> pd.DataFrame:
    number, replicate = as_count(number, "scenario", 1), as_count(replicate, "replicate", 1)
    if number > len(settings["scenarios"]) or replicate > settings["replicates"]:
        raise InputError(
            f"The study has {len(settings['scenarios'])} scenarios of "
            f"{settings['replicates']} replicates."
        )
    chosen = scenario(settings["scenarios"][number - 1])
    return sample_of(chosen, settings["seed"], replicate).to_frame()


@checked(reps="replicates")
def run(
    scenarios: Any,
    methods: Any = ("POPAN", "likelihood", "pseudo"),
    replicates: int = 100,
    seed: int = 1,
    *,
    out: PathLike | None = None,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: bool = True,
) -> Study:
    """Simulate each scenario many times, and analyse every data set by each method.

    Parameters
    ----------
    scenarios
        A dict of `simulate`'s arguments, in which lists of alternatives are crossed as by
        `grid`; or a list or table with the arguments of each scenario.
    methods
        A list, or a dict by label, of: "POPAN"; the batch methods "likelihood", "joint", "pseudo"
        and "combined"; Jolly-Seber with "Jolly", "Manly" or "Manly1984" intervals; a method of
        `mrClosed` or `removal`, such as "Chapman" or "Zippin"; "removal"; "stratified"; a name
        with options, as in {"method": "POPAN", "Phi": "~time"} or {"method": "Chapman",
        "tag_loss": 0.1}; or a function of the histories.
        By default a rate has `~time` where its truth varies, and `~1` elsewhere. A function
        returns a fit from `mark`, `batch.fit` or `mrOpen`, a dict of estimates of phi, p or N,
        or a table with columns parameter, estimate and any of occasion, se, lcl and ucl.
    replicates, seed
        A seed gives a scenario the same data, whatever else is run and on however many workers.
    out
        A folder that keeps each scenario as it finishes. The same call resumes from it.
    n_jobs
        The cores to use; −1 is all of them.
    scheduler
        The address of a Dask scheduler, or a client, whose workers are to be used instead.
    progress
        Whether a terminal shows a progress bar.

    Examples
    --------
    >>> pond = {"N": 400, "k": 5, "phi": 0.8, "p": [0.3, 0.6]}
    >>> found = run(pond, "POPAN", replicates=5, n_jobs=1)
    >>> found.summary("phi")[["p", "method", "truth", "estimates", "failures"]]
         p method  truth  estimates  failures
    0  0.3  POPAN    0.8          5         0
    1  0.6  POPAN    0.8          5         0
    """
    plan = plan_of(scenarios, methods, replicates, seed)
    check_workers(n_jobs, scheduler)
    folder = None if out is None else Folder(out, plan.settings())
    done = folder.finished() if folder else {}
    left = [number for number in range(1, len(plan.scenarios) + 1) if number not in done]
    if folder:
        folder.start()
    title = "Simulating" if progress else None
    with closing(run_scenarios(plan, left, n_jobs, scheduler, title)) as results:
        for number, table in results:
            done[number] = table
            if folder:
                folder.save(number, table)
    study = assembled(plan, pd.concat([done[n] for n in sorted(done)], ignore_index=True))
    _warn_of_doubts(study, plan)
    return study


def assembled(plan: Plan, replicates: pd.DataFrame) -> Study:
    """The study of these replicates, in which an estimate for the whole study has no occasion."""
    settings = plan.settings()
    used = [name for name in SETTINGS if any(name in each for each in settings["scenarios"])]
    scenarios = pd.DataFrame(
        [[plots.setting(each, name) for name in used] for each in plan.scenarios],
        pd.RangeIndex(1, len(plan.scenarios) + 1, name="scenario"),
        used,
    )
    summary = performance(replicates, list(plan.methods), plan.replicates)
    for table in (summary, replicates):
        table["occasion"] = table["occasion"].astype("Int64").mask(table["occasion"] == WHOLE_STUDY)
    return Study(
        {
            "scenarios": scenarios,
            "replicates": replicates,
            "performance": _with_settings(summary, scenarios),
            "settings": settings,
        }
    )


def _with_settings(table: pd.DataFrame, scenarios: pd.DataFrame) -> pd.DataFrame:
    return scenarios.reset_index().merge(table, on="scenario")


def _warn_of_doubts(study: Study, plan: Plan) -> None:
    if len(failed := study.failures()):
        worst = failed.iloc[int(failed["fits"].argmax())]
        total = len(plan.scenarios) * len(plan.methods) * plan.replicates
        warn(
            f"{failed['fits'].sum():,} of {total:,} fits failed. The summary counts them as "
            "`failures`, and its other figures describe only the fits that worked. Most were of "
            f"{worst['method']} in scenario {worst['scenario']}: {worst['reason']}"
        )
    fits = study.replicates
    unbounded = fits["note"].str.contains("boundary") & fits["se"].isna()
    unbounded &= fits["estimate"] > 100 * fits["truth"]  # at p = 1, too, there may be no error
    if len(endless := fits[unbounded & fits["parameter"].isin(["N", "superpopulation"])]):
        warn(
            f"Abundance had no upper limit in some fits of {_cases(endless)}. Its mean, bias and "
            "RMSE there are arbitrary: use its `median`."
        )
    table = study.performance
    if len(blind := table[table["confounded"] > table["estimates"] / 2]):
        warn(
            f"Some parameters were confounded in most fits of {_cases(blind)}. Their bias and RMSE "
            "are arbitrary: see `confounded` in the summary, and leave those rows out or choose "
            "simpler formulas."
        )


def _cases(rows: pd.DataFrame) -> str:
    cases = (f"{row.method} in scenario {row.scenario}" for row in rows.itertuples())
    return listing(dict.fromkeys(cases), 4)
