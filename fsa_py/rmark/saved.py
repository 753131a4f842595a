"""`load`: the models and sets of models that RMark's users have saved."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fsa_py.core.arguments import checked
from fsa_py.core.errors import DataWarning, InputError, warn
from fsa_py.core.files import PathLike
from fsa_py.core.rlist import RList
from fsa_py.io.formats.rvalues import read_r
from fsa_py.results.fit import Fit
from fsa_py.rmark.restoring import restore
from fsa_py.rmark.sets.marklist import MarkList
from fsa_py.rmark.sets.members import TABLE


class UnusableModel(RList):
    """A saved model's elements as they were read, and the `reason` why it is not a `Fit`."""


@checked()
def load(path: PathLike) -> Any:
    """Read RMark models from an .rds, .rda or .RData file, with neither R nor MARK.

    Nothing is refitted, and no code in the file is run. `results` holds MARK's own
    figures, and `summary`, `get_real`, `model_average` and the rest work from those.

    Returns
    -------
    Fit, MarkList or RList
        For an .rds file, its one model or set. For the others, each object by its name
        in R. A model of a kind that is not supported keeps its elements, with a warning.

    Examples
    --------
    >>> from fsa_py.crosscheck import EXAMPLE
    >>> fits = load(EXAMPLE / "models.rds")
    >>> list(fits.models)
    ['Phi.dot', 'Phi.time']
    >>> fits["Phi.dot"].results.npar
    2
    """
    saved, name, found = read_r(path), Path(path).name, list[Any]()
    loaded = _loaded(saved, saved if isinstance(saved, Mapping) else {}, found)
    if not found:
        raise InputError(
            f"{name} holds no RMark model. If its models were made with external=TRUE, load "
            "the files mark001.rda and so on. Other R data is read by fsa_py.io.read_r."
        )
    for reason in dict.fromkeys(m.reason for m in found if isinstance(m, UnusableModel)):
        warn(f"A model in {name} was read as a plain list. {reason}", DataWarning)
    return loaded


def _loaded(saved: Any, workspace: Mapping[str, Any], found: list[Any]) -> Any:
    """The object with every model in it restored, and noted in `found`."""
    if isinstance(saved, list):
        return [_loaded(each, workspace, found) for each in saved]
    if not isinstance(saved, RList):
        return saved
    classes = getattr(saved, "_r_class", ())
    if "mark" in classes:
        found.append(_model(saved, workspace))
        return found[-1]
    elements = {name: _loaded(each, workspace, found) for name, each in saved.items()}
    fits = [each for name, each in elements.items() if name != TABLE]
    if "marklist" in classes and fits and all(isinstance(each, Fit) for each in fits):
        return MarkList(elements)
    return RList(elements)


def _model(saved: RList, workspace: Mapping[str, Any]) -> Fit | UnusableModel:
    try:
        return restore(saved, workspace)
    except InputError as error:
        reason = str(error)
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        reason = f"It lacks the form that RMark gives a model: {str(error).strip()[:150]}"
    return UnusableModel({**saved, "reason": reason})
