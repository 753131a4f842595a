"""`export_MARK` and `cleanup`: RMark's calls about MARK's own files."""

import os
from typing import Any

import pandas as pd

from fsa_py.core.arguments import checked, positions
from fsa_py.core.errors import FsaWarning, InputError, listing, warn
from fsa_py.core.files import PathLike, write_text
from fsa_py.core.rformat import format_numbers
from fsa_py.core.rlist import RList
from fsa_py.data.counts import as_number, flag
from fsa_py.likelihoods.registry import find_model
from fsa_py.results.fit import Fit
from fsa_py.results.job_file import job_text
from fsa_py.rmark.files import export_chdata
from fsa_py.rmark.processed import processed
from fsa_py.rmark.sets.members import members


@checked()
def export_MARK(
    x: Any,
    project_name: PathLike,
    model: Any = None,
    replace: bool = False,
    chat: float = 1.0,
    title: str = "",
    ind_covariates: Any = "all",
) -> None:
    """Write processed data as the .Rinp and .inp files of MARK's "RMark Import".

    Parameters
    ----------
    x, project_name
        The processed data, and the name of both files without its ending.
    model
        A fit or a set. RMark copies MARK's output files, which fits here do not have. Each is
        written as a job for MARK to run, from its estimates: `project_name`-001.inp and on.
    replace
        Whether an existing project may be replaced.
    chat, title
        The project's c-hat and title.
    ind_covariates
        The individual covariates: their names, None, or "all" for every column of numbers.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from fsa_py.rmark import process_data
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     export_MARK(process_data(["110", "011"]), pathlib.Path(folder, "fish"))
    ...     sorted(path.name for path in pathlib.Path(folder).iterdir())
    ['fish.Rinp', 'fish.inp']
    """
    chosen, replace = find_model(processed(x).model), flag(replace, "replace")
    if not isinstance(project_name, str | os.PathLike):
        raise InputError(f"`project_name` must be the name of a file, not {project_name!r:.60}.")
    project, histories = (os.fspath(project_name) + end for end in (".Rinp", ".inp"))
    if os.path.exists(project) and not replace:
        raise InputError(f"{project} exists. Choose another name, or use replace=True.")
    if os.path.exists(histories) and not os.path.exists(project):
        raise InputError(f"{histories} exists, and is no part of a project. Choose another name.")
    if chosen.data_type is None:
        raise InputError(f"MARK has no data type for the {chosen.name} model.")
    if any(end in str(title) for end in "\r\n"):
        raise InputError("`title` must be one line.")
    covariates, states = _covariates(x.data, ind_covariates), x.strata_labels or ["NA"]
    lines = [
        chosen.data_type,
        x.mixtures,
        x.histories().occasions,
        len(covariates),
        *covariates,
        len(states),
        *(f"{label}:Stratum{number}" for number, label in enumerate(states, 1)),
        " ".join(format_numbers([each])[0] for each in x.time_intervals),
        x.freq.shape[1],
        *x.freq.columns,
        len(x.freq),
        format_numbers([as_number(chat, "chat")])[0],
        title or "NA",
    ]
    jobs = {} if model is None else _jobs(model, os.fspath(project_name))
    if not replace and (taken := [name for name in jobs if os.path.exists(name)]):
        raise InputError(f"{taken[0]} exists. Choose another name, or use replace=True.")
    export_chdata(x, histories, covariates or None, replace)
    write_text(project, "".join(f"{line}\n" for line in lines), replace)
    for name, text in jobs.items():
        write_text(name, text, replace)
    if jobs:
        warn(
            "Only the data can be imported: these fits have no MARK output files to append. They "
            f"were written as the jobs {listing(jobs, 3)}, which MARK can run to make those.",
            FsaWarning,
        )


def _jobs(model: Any, project: str) -> dict[str, str]:
    """The text of each model's job, by the name of its file."""
    models = [model] if isinstance(model, RList) and "model.name" in model else None
    jobs = {}
    for number, each in enumerate(models or members(model, "model").values(), 1):
        beta = each.estimate.beta if isinstance(each, Fit) else None
        groups = each.get("group.labels") or ["Group 1"]
        jobs[f"{project}-{number:03}.inp"] = job_text(each.problem, each.model_name, groups, beta)
    return jobs


def _covariates(table: pd.DataFrame, asked: Any) -> list[str]:
    numeric = [str(name) for name, column in table.items() if column.dtype.kind in "biuf"]
    if isinstance(asked, str) and asked == "all":
        return [name for name in numeric if name not in ("freq", "group")]
    at = [] if asked is None else positions(asked, list(table.columns), "ind_covariates")
    names = [str(table.columns[each]) for each in at]
    for name in (name for name in names if name not in numeric):
        raise InputError(f"MARK's individual covariates are numbers, and '{name}' is not.")
    return names


@checked()
def cleanup(lx: Any = None, ask: bool = True, prefix: str = "mark") -> None:
    """Do nothing. RMark's deletes MARK's work files, and fits here leave none.

    Examples
    --------
    >>> cleanup(ask=False)
    """
