"""The simulation study of Cowen, Besbeas, Morgan and Schwarz (2014), beside its printed results."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from fsa_py.core.arguments import checked
from fsa_py.core.errors import InputError
from fsa_py.core.files import PathLike
from fsa_py.core.rformat import html_table
from fsa_py.study import cowen_figures, published
from fsa_py.study.published import CELL
from fsa_py.study.running import Study, run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SCENARIOS = {
    "N": published.SIZES,
    "k": published.OCCASIONS,
    "phi": published.RATES,
    "p": published.RATES,
}
METHODS = dict(zip(published.METHODS, ("POPAN", "likelihood", "pseudo"), strict=True))
JOINT = {"J": "joint"}  # the model that the paper proposes, and did not fit
TABLES = {
    2: ("boundary", "Fits in 100 with p or phi on a boundary"),
    3: ("rmse_p", "Root mean squared error of p"),
    4: ("rmse_phi", "Root mean squared error of phi"),
}
NEAR = 1.35  # the factor within which an RMSE counts as near the published one


class Cowen2014(Study):
    """The paper's study: a `Study` that also gives the paper's tables and figures."""

    def results(self) -> pd.DataFrame:
        """By N, phi, p and method: the fits on a `boundary`, `rmse_p` and `rmse_phi`."""
        return self._cells()[[*CELL, "boundary", "rmse_p", "rmse_phi"]]

    def _cells(self) -> pd.DataFrame:
        p, phi = (
            self.summary(name)
            .set_index(CELL)[["boundary", "failures", "rmse", "rmse_mcse"]]
            .rename(columns={"rmse": f"rmse_{name}", "rmse_mcse": f"rmse_{name}_mcse"})
            for name in ("p", "phi")
        )
        return p.join(phi.iloc[:, 2:]).reset_index()

    def _with_joint(self, paper: pd.DataFrame) -> pd.DataFrame:
        """The paper's figures, with empty rows for the joint model if it was fitted."""
        if not self.replicates["method"].isin(JOINT).any():
            return paper
        empty = paper.loc[paper["method"] == "L", CELL].assign(method="J")
        return pd.concat([paper, empty], ignore_index=True)

    @checked()
    def table(self, number: int) -> pd.DataFrame:
        """Table 2, 3 or 4, with a row for each cell: our `value`, and the `published` one.

        `z` is their difference over its Monte Carlo error, which both studies contribute to.
        The joint model, J, has nothing published.
        """
        if number not in TABLES:
            raise InputError(f"The paper's results are Tables 2, 3 and 4, not {number!r}.")
        name, count = TABLES[number][0], self.settings["replicates"]
        cells = self._with_joint(published.tables()).merge(
            self._cells(), "left", CELL, suffixes=("_paper", "")
        )
        ours, theirs = cells[name], cells[f"{name}_paper"]
        both = (1 + count / published.REPLICATES) ** 0.5
        if name == "boundary":
            pooled = (ours + theirs) / (count + published.REPLICATES)
            ours, error = 100 * ours / count, 100 * np.sqrt(pooled * (1 - pooled) / count)
            more = {
                "failures": cells["failures"],
                "z": ((ours - theirs) / (both * error)).fillna(0).where(theirs.notna()),
            }
        else:
            # On the log scale, the error of an RMSE does not depend on its size.
            error = cells[f"{name}_mcse"]
            z = np.log(ours / theirs) / (both * error / ours)
            more = {"mcse": error, "ratio": ours / theirs, "z": z}
        return cells[["N", "method", "p", "phi"]].assign(value=ours, published=theirs, **more)

    def abundance(self) -> pd.DataFrame:
        """Abundance at occasion 3, in the two scenarios for which the paper gives figures."""
        third = self.to_frame().query("parameter == 'N' and occasion == 3")
        error = third.groupby(CELL)["estimate"].sem().rename("mean_mcse")
        found = self.summary("N").query("occasion == 3").join(error, CELL)
        means = ["truth", "mean", "mean_mcse", "published_mean"]
        errors = ["mean_se", "mean_se_mcse", "published_se", "rmse", "coverage"]
        return self._with_joint(published.abundance()).merge(found, "left", CELL)[
            CELL + means + errors
        ]

    def agreement(self) -> dict[str, Any]:
        """How the 108 RMSEs compare with the paper's, and how often its ordering holds."""
        tables = pd.concat({number: self.table(number) for number in (3, 4)}, names=["table"])
        ratio = tables.loc[tables["published"].notna(), "ratio"]
        rmse = tables.reset_index().pivot(
            index=["table", "N", "phi", "p"], columns="method", values="value"
        )
        return {
            "rmses": len(ratio),
            "near": int(ratio.between(1 / NEAR, NEAR).sum()),
            "median_ratio": float(ratio.median()),
            "comparisons": len(rmse),
            "cmas_beats_l": int((rmse["CMAS"] < rmse["L"]).sum()),
            "l_beats_h": int((rmse["L"] < rmse["H"]).sum()),
        } | ({"j_beats_l": int((rmse["J"] < rmse["L"]).sum())} if "J" in rmse else {})

    @checked()
    def figure(self, number: int, N: int = 200) -> "Figure":
        """Figure 1 (capture), 2 (survival) or 3 (abundance); N=1000 gives the supplement's."""
        if number not in (1, 2, 3) or N not in published.SIZES:
            raise InputError("The figures are 1, 2 and 3, for N = 200 or 1000.")
        rows = self.to_frame().query("N == @N")
        if number == 3:
            return cowen_figures.abundance(rows, N)
        return cowen_figures.rates(rows, "p" if number == 1 else "phi", N)

    def _tables(self) -> dict[str, pd.DataFrame]:
        found = {}
        for number, (_, title) in TABLES.items():
            table, form = (
                self.table(number),
                "{:.0f} ({:.0f})" if number == 2 else "{:.3f} ({:.3f})",
            )
            table["text"] = list(map(form.format, table["value"], table["published"]))
            table["text"] = table["text"].str.removesuffix(" (nan)")
            wide = table.pivot(index=["N", "method", "p"], columns="phi", values="text")
            wide = wide.reindex([*METHODS, *JOINT], level="method").add_prefix("phi = ")
            found[f"Table {number}. {title} (published in brackets)"] = wide.rename_axis(
                columns=None
            ).reset_index()
        shown = self.abundance().drop(columns=["mean_mcse", "mean_se_mcse"])
        rounded = shown.round(dict.fromkeys(["truth", "mean", "mean_se", "rmse"], 1)).round(2)
        return found | {"Abundance at occasion 3": rounded}

    def _verdict(self) -> str:
        agreement = self.agreement()
        return (
            "{near} of {rmses} RMSEs are within a factor of {factor} of the published ones, and "
            "the median ratio is {median_ratio:.2f}.\nIn {comparisons} comparisons, CMAS beats L "
            "{cmas_beats_l} times and L beats H {l_beats_h} times."
            + " The joint model, J, beats L {j_beats_l} times."
            * ("j_beats_l" in agreement)
        ).format(factor=NEAR, **agreement)

    def __repr__(self) -> str:
        tables = (f"{title}\n{t.to_string(index=False)}" for title, t in self._tables().items())
        return "\n\n".join([self._title(), *tables, self._verdict()])

    def _repr_html_(self) -> str:
        tables = (html_table(t.set_index("N"), title) for title, t in self._tables().items())
        return "\n".join([*tables, f"<p>{self._verdict()}</p>"])


@checked(reps="replicates")
def cowen2014(
    replicates: int = published.REPLICATES,
    seed: int = 1,
    *,
    joint: bool = False,
    out: PathLike | None = None,
    n_jobs: int = -1,
    scheduler: Any = None,
    progress: bool = True,
) -> Cowen2014:
    """Repeat the paper's 18 scenarios, with POPAN (CMAS) and two batch-marking methods (L, H).

    With `joint`, the joint batch model (J) is fitted too. The other arguments are those of `run`.

    Examples
    --------
    >>> cowen2014(replicates=2, n_jobs=1).table(3).iloc[:2, [0, 1, 2, 3, 5]]
         N method    p  phi  published
    0  200   CMAS  0.2  0.2      0.704
    1  200   CMAS  0.2  0.5      0.282
    """
    workers = {"n_jobs": n_jobs, "scheduler": scheduler, "progress": progress}
    methods = METHODS | JOINT if joint else METHODS
    return Cowen2014(run(SCENARIOS, methods, replicates, seed, out=out, **workers))
