"""Read a MARK job file, and run it."""

from dataclasses import dataclass
from functools import cached_property

from fsa_py.core.arguments import checked
from fsa_py.core.files import PathLike
from fsa_py.deck.reader import Job, parse
from fsa_py.inference.estimate import estimate
from fsa_py.inference.mark_conventions import as_in_mark
from fsa_py.inference.objective import Objective
from fsa_py.io.formats.text import read_text
from fsa_py.results.fit import Fit, make_fit


@dataclass(frozen=True, eq=False)
class Deck:
    """A MARK job, ready to be evaluated or fitted."""

    job: Job

    @cached_property
    def objective(self) -> Objective:
        return as_in_mark(self.job.problem)

    def neg2lnl(self, beta: object) -> float:
        """−2 ln L at these betas, given in the order of the design matrix's columns."""
        return self.objective.neg2lnl(beta)

    def run(self) -> Fit:
        """Fit the job. As in MARK, AICc counts only the parameters that the fit determines."""
        job, problem = self.job, self.objective.problem
        return make_fit(
            self.objective,
            estimate(self.objective, job.initial),
            {
                "model.name": job.title,
                "time.intervals": problem.data.intervals,
                "number.of.groups": problem.data.groups,
                "group.labels": job.group_labels,
                "nocc": problem.dimensions.occasions,
            },
            adjust=False,
            realvcv=True,
            profile=job.profile,
            chat=job.chat,
        )

    def __repr__(self) -> str:
        problem = self.job.problem
        return (
            f"MARK job {self.job.title}: {problem.model.data_type}, "
            f"{problem.data.animals.sum():g} animals, {problem.data.occasions} occasions, "
            f"{problem.data.groups} groups, {len(problem.design.beta_labels)} betas"
        )


@checked()
def read(path: PathLike, encoding: str | None = None) -> Deck:
    """Read the job file that RMark or MARK's own interface writes for one model.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("mark001.inp").write_text('''
    ...     proc chmatrix occasions=3 groups=1 etype=Live hist=4;
    ...     111 20; 110 15; 101 5; 100 25;
    ...     proc estimate link=Logit;
    ...     group=1 Phi rows=2 cols=2 Triang; 1 1; 1;
    ...     group=1 p rows=2 cols=2 Triang; 2 2; 2;
    ...     proc stop;''')
    >>> round(read("mark001.inp").neg2lnl([0, 0]), 2)
    207.58
    """
    return Deck(parse(read_text(path, encoding=encoding)))


@checked()
def run(path: PathLike, encoding: str | None = None) -> Fit:
    """Fit a MARK job file. The result is that of `mark`, with MARK's way of counting parameters.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("mark002.inp").write_text('''
    ...     proc chmatrix occasions=2 groups=1 etype=Huggins; 11 20; 10 20; 01 20;
    ...     proc estimate link=Logit;
    ...     group=1 p rows=1 cols=2 Square; 1 1; group=1 c rows=1 cols=1 Square; 1;
    ...     proc stop;''')
    >>> run("mark002.inp").results.derived["N Population Size"].estimate.round(2).tolist()
    [80.0]
    """
    return read(path, encoding).run()
